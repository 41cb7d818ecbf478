//! The facets across which a value in each cell jumps.

use glam::DVec3;

use super::Cells;
use super::faces::{CellFace, CellNodes};
use base::error::Result;
use base::shared::{Machine, Shared, read_once};
use base::spool::{Spool, paced};

impl CellNodes for Cells {
    fn points(&self) -> &[DVec3] {
        &self.nodes
    }

    fn nodes_of(&self, cell: usize) -> ([u32; 8], Option<&[u32; 27]>) {
        let element = &self.elements[cell];
        (element.corners, self.lattices.get(element.lattice as usize))
    }
}

impl Cells {
    /// Triangles, and for each the value inside it less that outside, which is not 0. Where a side is empty, that is
    /// the outside. `values` has a finite one for each cell. One process of the `machine` finds them. Collective.
    pub fn jumps(&self, values: &[f64], machine: Option<&dyn Machine>) -> Result<(Shared<[DVec3; 3]>, Shared)> {
        let ((), (triangles, jumps)) = read_once(machine, || Ok(((), self.own_jumps(values))))?;
        Ok((Shared::of(triangles, machine)?, Shared::of(jumps, machine)?))
    }

    fn own_jumps(&self, values: &[f64]) -> (Spool<[DVec3; 3]>, Spool<f64>) {
        let (mut triangles, mut jumps, mut own) = (Spool::default(), Spool::default(), Vec::new());
        let size = self.bounds[0].distance(self.bounds[1]);
        let value = |face: &CellFace| values[face.cell as usize];
        let mut add = |face: &CellFace, outside: f64| {
            if value(face) != outside {
                self.patch(face).triangulate(size, &mut own);
                triangles.extend(own.drain(..));
                jumps.resize(triangles.len(), value(face) - outside);
            }
        };
        for same in paced(self.faces(self.count()).chunk_by(|a, b| a.corners == b.corners)) {
            match same {
                [a, b] if self.have_same_edges([a, b]) => {
                    if value(a) == 0.0 {
                        add(b, 0.0)
                    } else {
                        add(a, value(b))
                    }
                }
                _ => same.iter().for_each(|face| add(face, 0.0)),
            }
        }
        (triangles, jumps)
    }
}
