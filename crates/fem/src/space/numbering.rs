//! Numbers nodes from topology alone.
//!
//! The nodes inside one vertex, edge, face or volume of a part make an *entity*, and are numbered together, in an
//! order that its vertex numbers fix. Every rank knows who has each part, so all find the same owner unasked.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::halo::{Halo, Span};
use super::{Counts, NodeKind};
use crate::mesh::{Ownership, Topology};

const NO_VERTEX: u32 = u32::MAX;

/// Names an entity, alike from every part that has it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Entity {
    kind: NodeKind,
    /// Sorted, then [`NO_VERTEX`]. A block's volume has none, and the block's number last.
    vertices: [u32; 4],
}

/// A part's points or lines: `[k][j][i]`, with `intervals + 1` nodes along each axis.
pub struct PartNodes<'a> {
    pub part: usize,
    pub corners: &'a [u32],
    /// 0 along a patch's third axis.
    pub intervals: [usize; 3],
    pub kind: NodeKind,
}

/// Where an entity's nodes are in one part's array.
struct Slice {
    entity: Entity,
    first: isize,
    /// Fastest first.
    axes: [Stride; 3],
}

#[derive(Clone, Copy)]
struct Stride {
    count: usize,
    step: isize,
    /// The vertex that this axis leads to.
    towards: u32,
}

impl Slice {
    fn len(&self) -> usize {
        self.axes.iter().map(|axis| axis.count).product()
    }

    fn indices(&self) -> impl Iterator<Item = isize> {
        let along = |from: isize, axis: Stride| (0..axis.count as isize).map(move |n| from + n * axis.step);
        let [fast, middle, slow] = self.axes;
        along(self.first, slow).flat_map(move |slab| along(slab, middle)).flat_map(move |row| along(row, fast))
    }
}

impl PartNodes<'_> {
    fn slices(&self) -> impl Iterator<Item = Slice> + '_ {
        let codes = 0..3_usize.pow(self.corners.len().ilog2());
        codes.map(|code| self.slice([code % 3, code / 3 % 3, code / 9])).filter(|slice| slice.len() > 0)
    }

    /// `sides` is 0 for the low end of an axis, 1 for its inside and 2 for its high end.
    fn slice(&self, sides: [usize; 3]) -> Slice {
        let touches = |corner: &usize| (0..3).all(|a| sides[a] == 1 || sides[a] / 2 == (corner >> a) & 1);
        let own_corners = || (0..self.corners.len()).filter(touches);
        let mut vertices = [NO_VERTEX; 4];
        if sides == [1; 3] {
            vertices[3] = self.part as u32;
        } else {
            vertices.iter_mut().zip(own_corners()).for_each(|(vertex, corner)| *vertex = self.corners[corner]);
            vertices.sort_unstable();
        }

        // The order starts at the lowest vertex, and runs fastest towards the lowest of its neighbours.
        let origin = own_corners().min_by_key(|&corner| self.corners[corner]).unwrap_or(0);
        let (mut first, mut stride, mut axes) = (0, 1, [Stride { count: 1, step: 0, towards: NO_VERTEX }; 3]);
        for (a, intervals) in self.intervals.into_iter().enumerate() {
            let (start, step) = if origin >> a & 1 == 1 { (intervals as isize * stride, -stride) } else { (0, stride) };
            if sides[a] == 1 {
                axes[a] = Stride { count: intervals - 1, step, towards: self.corners[origin ^ 1 << a] };
            }
            first += start + axes[a].step;
            stride *= intervals as isize + 1;
        }
        axes.sort_unstable_by_key(|axis| axis.towards);
        Slice { entity: Entity { kind: self.kind, vertices }, first, axes }
    }
}

/// An entity's nodes on this rank, counted among the owned or among the ghosts.
struct Numbered {
    nodes: Range<usize>,
    is_ghost: bool,
}

/// An entity that other ranks have too.
struct SharedEntity {
    entity: Entity,
    ranks: Vec<usize>,
    owner: usize,
}

/// This rank's points and lines, each numbered with the owned ones first.
#[derive(Default)]
pub struct Numbering {
    pub points: Counts,
    pub lines: Counts,
    entities: FxHashMap<Entity, Numbered>,
    shared: Vec<SharedEntity>,
}

impl Numbering {
    /// `parts` are those of rank `me`.
    pub fn new<'a>(
        topology: &Topology,
        owners: &Ownership,
        me: usize,
        parts: impl Iterator<Item = PartNodes<'a>>,
    ) -> Self {
        let mut this = Self::default();
        let is_alone = base::spool::scan(&owners.ranks).all(|&rank| rank as usize == me);
        for part in parts {
            for slice @ Slice { entity, .. } in part.slices() {
                this.entities.entry(entity).or_insert_with(|| {
                    let shared = if is_alone { None } else { SharedEntity::new(topology, owners, entity) };
                    let is_ghost = shared.as_ref().is_some_and(|shared| shared.owner != me);
                    this.shared.extend(shared);
                    let counts = if entity.kind == NodeKind::Line { &mut this.lines } else { &mut this.points };
                    let count = if is_ghost { &mut counts.ghost } else { &mut counts.owned };
                    *count += slice.len();
                    Numbered { nodes: *count - slice.len()..*count, is_ghost }
                });
            }
        }
        this.shared.sort_unstable_by_key(|shared| shared.entity);
        this
    }

    fn span(&self, entity: Entity) -> Span {
        let Numbered { nodes, is_ghost } = &self.entities[&entity];
        let owned = if entity.kind == NodeKind::Line { self.lines.owned } else { self.points.owned };
        Span { kind: entity.kind, first: nodes.start + if *is_ghost { owned } else { 0 }, len: nodes.len() }
    }

    /// `[k][j][i]`: the number of each of a part's points or lines.
    pub fn numbers(&self, part: &PartNodes) -> Vec<u32> {
        let mut numbers = vec![0; part.intervals.iter().map(|count| count + 1).product()];
        for slice in part.slices() {
            let first = self.span(slice.entity).first;
            slice.indices().enumerate().for_each(|(n, index)| numbers[index as usize] = (first + n) as u32);
        }
        numbers
    }

    pub fn halo(&self, me: usize) -> Halo {
        let mut halo = Halo::default();
        self.shared.iter().for_each(|shared| halo.share(me, shared.owner, &shared.ranks, self.span(shared.entity)));
        halo
    }
}

impl SharedEntity {
    /// None if one rank has it. A line belongs to patches alone.
    fn new(topology: &Topology, ownership: &Ownership, entity: Entity) -> Option<Self> {
        let count = entity.vertices.iter().take_while(|&&vertex| vertex != NO_VERTEX).count();
        let vertices = (count > 0).then_some(&entity.vertices[..count])?;
        let ranks_from = |first_part: usize| {
            let parts = topology.parts_at(vertices).filter(|&part| part >= first_part);
            let mut ranks: Vec<usize> = parts.map(|part| ownership.ranks[part] as usize).collect();
            ranks.sort_unstable();
            ranks.dedup();
            ranks
        };
        let with_patches = ranks_from(topology.blocks.len());
        let ranks = if entity.kind == NodeKind::Line { with_patches.clone() } else { ranks_from(0) };
        // A line and its foot get one owner. By hash rather than by lowest rank, so that the owned counts stay even.
        let candidates = if with_patches.is_empty() { &ranks } else { &with_patches };
        let owner = candidates[(FxBuildHasher.hash_one(entity.vertices) >> 8) as usize % candidates.len()];
        (ranks.len() > 1).then_some(Self { entity, ranks, owner })
    }
}
