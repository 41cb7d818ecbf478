//! This rank's unknowns: their numbering, and their copies on other ranks.
//!
//! A node of the core is a *point*. The nodes above one point of the core's surface are a *line*, stored together from
//! the inside out. A local vector is `[owned points | owned lines | ghost points | ghost lines]`, and its owned part is
//! this rank's part of a PETSc vector. A node's components are stored together.

mod elements;
mod halo;
mod numbering;
mod pieces;
#[cfg(test)]
mod tests;

use std::rc::Rc;

use crate::mesh::{Layer, Mesh, Ownership};
use base::element::Axis;
use base::spool::{paced, scan};
pub use elements::{Column, CoreElement};
pub use halo::Halo;
use numbering::{Numbering, PartNodes};
use parallel::Comm;
pub use pieces::Piece;

/// Stands for a node whose value is given, not solved for.
pub const FIXED: u32 = u32::MAX;

/// One of this rank's blocks.
pub struct BlockNodes {
    pub block: usize,
    pub cells: [usize; 3],
    /// Where the nodes lie along each axis, from 0 to 1.
    pub places: [Vec<f64>; 3],
    /// `[k][j][i]`: local nodes.
    pub nodes: Vec<u32>,
}

/// One of this rank's patches.
pub struct PatchNodes {
    pub patch: usize,
    pub cells: [usize; 2],
    pub places: [Vec<f64>; 2],
    /// `[j][i]`: the points under the lines, as local nodes.
    pub feet: Vec<u32>,
    /// `[j][i]`: the lines' numbers, owned ones first.
    pub lines: Vec<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum NodeKind {
    Point,
    Line,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub owned: usize,
    pub ghost: usize,
}

/// The shape of a local vector. Component `c` of node `n` is its value `n * components + c`.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub points: Counts,
    pub lines: Counts,
    /// A line's nodes, without the foot and a fixed last one.
    pub line_len: usize,
    pub components: usize,
}

impl Layout {
    /// The same nodes, with one value at each.
    pub fn scalar(self) -> Self {
        Self { components: 1, ..self }
    }

    /// Owned values.
    pub fn owned(&self) -> usize {
        (self.points.owned + self.lines.owned * self.line_len) * self.components
    }

    /// Owned and ghost values.
    #[expect(clippy::len_without_is_empty, reason = "it describes vectors, and holds no values")]
    pub fn len(&self) -> usize {
        self.owned() + (self.points.ghost + self.lines.ghost * self.line_len) * self.components
    }

    /// Where the values of some nodes are.
    pub fn values(&self, first_node: usize, nodes: usize) -> std::ops::Range<usize> {
        first_node * self.components..(first_node + nodes) * self.components
    }

    pub fn point_index(&self, point: usize) -> usize {
        if point < self.points.owned { point } else { point + self.lines.owned * self.line_len }
    }

    pub fn line_start(&self, line: usize) -> usize {
        self.points.owned + line * self.line_len + if line < self.lines.owned { 0 } else { self.points.ghost }
    }
}

/// Which of the spaces on a mesh is meant. Only multigrid uses another than the mesh's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fineness {
    /// The degree in the core and across the columns.
    pub across: usize,
    /// The degree along the columns' finite layers.
    pub outward: usize,
    /// How often each part's element counts are halved, rounding up.
    pub halvings: u32,
}

pub struct Space {
    pub comm: Comm,
    pub mesh: Rc<Mesh>,
    pub ownership: Rc<Ownership>,
    /// The direction along the core's axes and across the columns.
    pub across: Axis,
    /// The direction along the columns, in their finite layers.
    upward: Axis,
    pub blocks: Vec<BlockNodes>,
    pub patches: Vec<PatchNodes>,
    pub layout: Layout,
    pub halo: Halo,
}

impl Space {
    /// The scalar space of the mesh's own degree. Needs no communication.
    pub fn new(comm: &Comm, mesh: Rc<Mesh>, ownership: Rc<Ownership>) -> Self {
        let degree = mesh.degree();
        Self::numbered(comm, mesh, ownership, Fineness { across: degree, outward: degree, halvings: 0 })
    }

    /// The same nodes, with this many values at each.
    pub fn with_components(self, components: usize) -> Self {
        Self { layout: Layout { components, ..self.layout }, ..self }
    }

    /// Another space on the same mesh and ranks.
    pub fn with_fineness(&self, fineness: Fineness) -> Self {
        let scalar = Self::numbered(&self.comm, self.mesh.clone(), self.ownership.clone(), fineness);
        scalar.with_components(self.layout.components)
    }

    fn numbered(comm: &Comm, mesh: Rc<Mesh>, ownership: Rc<Ownership>, fineness: Fineness) -> Self {
        let (topology, me, across) = (&mesh.topology, comm.rank(), Axis::spectral(fineness.across));
        let halved = |cells: u32| cells.div_ceil(1 << fineness.halvings) as usize;
        let part_nodes = |part: usize, cells: [u32; 3], kind| {
            let intervals = cells.map(|count| halved(count) * fineness.across);
            PartNodes { part, corners: topology.corners(part), intervals, kind }
        };
        let of_block = |block: usize| part_nodes(block, topology.blocks.get(block).cells, NodeKind::Point);
        let of_patch = |patch: usize| {
            let [u, v] = topology.patches[patch].cells;
            [NodeKind::Point, NodeKind::Line].map(|kind| part_nodes(topology.blocks.len() + patch, [u, v, 0], kind))
        };
        let (of_blocks, of_patches) = ownership.ranks.split_at(topology.blocks.len());
        let own = [of_blocks, of_patches].map(|ranks| -> Vec<usize> {
            scan(ranks).enumerate().filter(|owner| *owner.1 as usize == me).map(|owner| owner.0).collect()
        });
        let [blocks, patches] = own.each_ref().map(|parts| paced(parts).copied());
        let parts = blocks.clone().map(of_block).chain(patches.clone().flat_map(of_patch));
        let numbering = Numbering::new(topology, &ownership, me, parts);

        let degree = |layer: &Layer| if layer.is_infinite { mesh.infinite.degree() } else { fineness.outward };
        let line_len = mesh.layers.iter().map(degree).sum::<usize>() - usize::from(!mesh.is_top_free);
        let layout = Layout { points: numbering.points, lines: numbering.lines, line_len, components: 1 };
        let points =
            |part| numbering.numbers(&part).into_iter().map(|n| layout.point_index(n as usize) as u32).collect();
        let blocks = blocks.map(|block| {
            let cells = topology.blocks.get(block).cells.map(halved);
            BlockNodes { block, cells, places: cells.map(|n| across.lattice(n)), nodes: points(of_block(block)) }
        });
        let patches = patches.map(|patch| {
            let (cells, [feet, lines]) = (topology.patches[patch].cells.map(halved), of_patch(patch));
            let places = cells.map(|n| across.lattice(n));
            PatchNodes { patch, cells, places, feet: points(feet), lines: numbering.numbers(&lines) }
        });
        let (blocks, patches, upward) = (blocks.collect(), patches.collect(), Axis::spectral(fineness.outward));
        Self { comm: comm.clone(), mesh, ownership, across, upward, blocks, patches, layout, halo: numbering.halo(me) }
    }

    pub fn outward_axis(&self, layer: usize) -> &Axis {
        if self.mesh.layers[layer].is_infinite { &self.mesh.infinite } else { &self.upward }
    }

    /// How many nodes of a line, its foot included, lie below `layer`'s first.
    pub fn height(&self, layer: usize) -> usize {
        layer * self.upward.degree()
    }

    /// Appends the local indices of the nodes at `height` on `lines`, which stand on `feet`.
    pub fn push_slab(&self, feet: &[u32], lines: &[u32], height: usize, nodes: &mut Vec<u32>) {
        match height {
            0 => nodes.extend(feet),
            _ if height > self.layout.line_len => nodes.extend(lines.iter().map(|_| FIXED)),
            _ => nodes.extend(lines.iter().map(|&line| (self.layout.line_start(line as usize) + height - 1) as u32)),
        }
    }

    /// The number of each local value among all ranks' unknowns. Collective.
    pub fn global_numbers(&self) -> Vec<u64> {
        let first = self.comm.offset(self.layout.owned() as u64);
        let mut numbers: Vec<u64> = (first..).take(self.layout.len()).collect();
        self.update_ghosts(&mut numbers);
        numbers
    }

    /// Copies owned values to their ghosts on other ranks.
    pub fn update_ghosts<T: bytemuck::Pod>(&self, values: &mut [T]) {
        self.halo.update(&self.comm, &self.layout, values, |_| ());
    }

    /// Adds ghost values to their owners on other ranks.
    pub fn add_to_owners<T: bytemuck::Pod + std::ops::AddAssign>(&self, values: &mut [T]) {
        self.halo.accumulate(&self.comm, &self.layout, values, |_| ());
    }
}
