//! A mesh as one process reads and checks it, before its arrays are shared.

use glam::DVec3;

use super::faces::{CellFace, CellNodes};
use super::lattice::Handedness;
use super::{ArrayNames, Arrays, Element, Header, merge};
use crate::mesh::{ABSENT, CellShape, MeshCell, MeshFile};
use base::error::{Error, Result};
use base::spool::{Spool, paced, scan, scan_mut};

/// In metres. Powers of lengths up to this stay finite.
const FARTHEST: f64 = 1e30;

pub(super) struct CheckedCells {
    pub nodes: Spool<DVec3>,
    pub elements: Spool<MeshCell>,
    lattices: Spool<[u32; 27]>,
    bounds: [DVec3; 2],
    anisotropy: f64,
    /// Whether every cell is a hexahedron whose Jacobian vanishes nowhere.
    are_hexahedra: bool,
}

pub(super) fn check(mut mesh: MeshFile, metres_a_unit: f64) -> Result<(Header, Arrays)> {
    let merged = merge::coincident_nodes(&mut mesh);
    scan_mut(&mut mesh.nodes).for_each(|node| *node *= metres_a_unit);
    let description = describe(&mesh, merged);
    let MeshFile { nodes, elements, lattices, blocks, arrays, arrays_at_nodes, .. } = mesh;
    let in_cells = arrays.iter().map(|array| array.name.clone()).collect();
    let names = ArrayNames { in_cells, at_nodes: arrays_at_nodes };
    let values = arrays.iter().flat_map(|array| scan(&array.values)).copied().collect();
    let mut cells = CheckedCells { nodes, elements, lattices, bounds: NOWHERE, anisotropy: 1.0, are_hexahedra: true };
    paced(0..cells.elements.len()).try_for_each(|cell| cells.admit(cell))?;
    let faces = cells.block_faces()?;
    if cells.are_hexahedra {
        paced(0..cells.elements.len()).for_each(|cell| cells.complete(cell));
    }
    let (triangles, facets) = cells.surfaces(blocks.len(), &faces);
    let CheckedCells { anisotropy, are_hexahedra, .. } = cells;
    let header =
        Header { blocks, description, bounds: cells.bounds.map(Into::into), anisotropy, facets, are_hexahedra, names };
    Ok((header, cells.into_arrays(triangles, values)))
}

impl CheckedCells {
    /// Checks a cell, makes it right-handed, and counts it in the bounds.
    fn admit(&mut self, cell: usize) -> Result<()> {
        let (element, lattice) = (self.elements[cell], self.lattice(cell));
        let refuse = |cause: &str| Err(Error::input(format!("element {} {cause}", element.id)));
        let bounds = lattice.bounds();
        if !bounds.iter().all(|bound| bound.abs().cmplt(DVec3::splat(FARTHEST)).all()) {
            return refuse(&format!("has a node beyond {FARTHEST:e} m"));
        }
        self.bounds = union(self.bounds, bounds);
        let is_hexahedron = (1..8).all(|corner| !element.corners[..corner].contains(&element.corners[corner]));
        let (handedness, is_pinched) = match is_hexahedron {
            true => lattice.handedness(&[0.0, 0.5, 1.0]),
            false if element.lattice().is_none() && element.shape() == CellShape::Tetrahedron => {
                lattice.handedness(&[0.0])
            }
            // Where corners are repeated, the Jacobian vanishes on the boundary.
            false => lattice.handedness(&[0.1, 0.5, 0.9]),
        };
        self.are_hexahedra &= is_hexahedron && !is_pinched;
        if self.are_hexahedra {
            self.anisotropy = self.anisotropy.max(lattice.anisotropy());
        }
        match handedness {
            Handedness::Right => {}
            Handedness::Left => self.mirror(cell),
            Handedness::Mixed => return refuse("is tangled: a part of it is inside out"),
            Handedness::Neither => return refuse("is flat or tangled: it has no volume"),
        }
        Ok(())
    }

    fn mirror(&mut self, cell: usize) {
        let element = &mut self.elements[cell];
        element.corners.chunks_mut(2).for_each(<[u32]>::reverse);
        if let Some(lattice) = element.lattice() {
            self.lattices[lattice].chunks_mut(3).for_each(<[u32]>::reverse);
        }
    }

    /// Gives a hexahedron of 20 nodes the other 7, so that [`Cells::point`](super::Cells::point) need not work them out.
    fn complete(&mut self, cell: usize) {
        let Some(index) = self.elements[cell].lattice() else { return };
        let lattice = self.lattice(cell);
        for (node, offset) in self.lattices[index].iter_mut().zip(lattice.offsets) {
            if *node == ABSENT {
                *node = self.nodes.len() as u32;
                self.nodes.push(lattice.origin + offset);
            }
        }
    }

    fn into_arrays(self, triangles: Spool<[DVec3; 3]>, values: Spool<f64>) -> Arrays {
        let (mut numbers, mut count) = (Spool::filled(ABSENT, self.nodes.len()), 0);
        let mut number = |node: u32| {
            if numbers[node as usize] == ABSENT {
                (numbers[node as usize], count) = (count, count + 1);
            }
            numbers[node as usize]
        };
        let vertices = scan(&self.elements)
            .take_while(|_| self.are_hexahedra)
            .map(|element| element.corners.map(&mut number))
            .collect();
        let element =
            |cell: &MeshCell| Element { corners: cell.corners, block: cell.block as u32, lattice: cell.lattice };
        let elements = scan(&self.elements).map(element).collect();
        Arrays { nodes: self.nodes, elements, lattices: self.lattices, vertices, triangles, values }
    }

    /// The `faces` as triangles, block by block, and how many each block has.
    fn surfaces(&self, blocks: usize, faces: &[CellFace]) -> (Spool<[DVec3; 3]>, Vec<usize>) {
        let mut bounds = vec![NOWHERE; blocks];
        for element in scan(&self.elements) {
            let corners = element.corners.map(|node| [self.nodes[node as usize]; 2]);
            bounds[element.block] = corners.into_iter().fold(bounds[element.block], union);
        }
        let key = |(place, face): (usize, &CellFace)| [self.elements[face.cell as usize].block, place];
        let (mut triangles, mut counts, mut own) = (Spool::default(), vec![0; blocks], Vec::new());
        for &[block, place] in paced(&*paced(faces).enumerate().map(key).collect::<Spool<_>>().sorted()) {
            self.patch(&faces[place]).triangulate(bounds[block][0].distance(bounds[block][1]), &mut own);
            counts[block] += own.len();
            triangles.extend(own.drain(..));
        }
        (triangles, counts)
    }
}

impl CellNodes for CheckedCells {
    fn points(&self) -> &[DVec3] {
        &self.nodes
    }

    fn nodes_of(&self, cell: usize) -> ([u32; 8], Option<&[u32; 27]>) {
        let element = &self.elements[cell];
        (element.corners, element.lattice().map(|index| &self.lattices[index]))
    }
}

/// The bounds of nothing.
const NOWHERE: [DVec3; 2] = [DVec3::INFINITY, DVec3::NEG_INFINITY];

fn union(a: [DVec3; 2], b: [DVec3; 2]) -> [DVec3; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

fn describe(mesh: &MeshFile, merged: usize) -> String {
    let mut counts = [[0usize; 2]; CellShape::ALL.len()];
    scan(&mesh.elements).for_each(|cell| counts[cell.shape as usize][usize::from(cell.lattice().is_some())] += 1);
    let kinds = CellShape::ALL.into_iter().zip(counts).flat_map(|(shape, counts)| {
        let present = counts.into_iter().zip(["", "quadratic "]).filter(|pair| pair.0 > 0);
        present.map(move |(count, order)| format!("{count} {order}{}", shape.plural()))
    });
    let (kinds, blocks) = (kinds.collect::<Vec<_>>().join(", "), mesh.blocks.len());
    let summary = format!("{}, {kinds} in {blocks} block{}", mesh.format, if blocks == 1 { "" } else { "s" });
    let merged = (merged > 0).then(|| format!("{merged} coincident nodes merged"));
    [Some(summary), merged, mesh.remark.clone()].into_iter().flatten().collect::<Vec<_>>().join("; ")
}
