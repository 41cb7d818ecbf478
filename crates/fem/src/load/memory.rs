//! The memory that a body's data take, with what its load builds from them.

use model::body::Body;

use super::Source;

const VALUE_BYTES: f64 = 8.0;
/// A triangle's corners.
const FACET_BYTES: f64 = 9.0 * VALUE_BYTES;
/// An imported cell, with about one node.
const CELL_BYTES: f64 = 70.0;
/// Its place in the index, and its arrays as they are written.
const PASSING_BYTES_A_TESSEROID: f64 = 110.0;

#[derive(Clone, Copy, Default)]
pub struct InputBytes {
    /// Held once on a machine.
    pub shared: f64,
    /// Held by every rank while it integrates the density, or writes the body.
    pub passing: f64,
    /// The same, but divided between the ranks.
    pub divided: f64,
}

impl InputBytes {
    pub fn of(body: &Body, source: &dyn Source) -> Self {
        let (own, more) = (Self::of_body(body), source.bytes());
        Self {
            shared: own.shared + more.shared,
            passing: own.passing + more.passing,
            divided: own.divided + more.divided,
        }
    }

    /// Of two that are held together, and integrated in turn.
    pub(super) fn then(self, other: Self) -> Self {
        Self {
            shared: self.shared + other.shared,
            passing: self.passing.max(other.passing),
            divided: self.divided.max(other.divided),
        }
    }

    fn of_body(body: &Body) -> Self {
        let (mut shared, mut passing, mut divided) = (0.0, 0.0, 0.0);
        match body {
            Body::Magnetized(body) => return body.bodies().map(Self::of_body).fold(Self::default(), Self::then),
            Body::Planet(_) => {
                let values =
                    body.stored().arrays.0.values().map(|array| array.shape.iter().product::<usize>()).sum::<usize>();
                shared += VALUE_BYTES * values as f64;
            }
            Body::Terrain(terrain) => shared += VALUE_BYTES * terrain.heights.len() as f64,
            Body::Tesseroids(tesseroids) => {
                shared += size_of_val(&*tesseroids.cells) as f64;
                passing += PASSING_BYTES_A_TESSEROID * tesseroids.cells.len() as f64;
            }
            Body::Voxels(voxels) => {
                let cells: f64 = voxels.tensor.edges.iter().map(|edges| edges.len() as f64 - 1.0).product();
                shared += VALUE_BYTES * cells;
                // Those of one piece of the mesh are copied, which on one rank are all.
                divided += VALUE_BYTES * cells;
            }
            Body::Solids { solids, .. } => {
                shared += FACET_BYTES * solids.iter().map(|solid| solid.surface.len() as f64).sum::<f64>();
            }
            Body::Mesh(mesh) => shared += CELL_BYTES * mesh.cells.count() as f64 + mesh.density_bytes() as f64,
        }
        Self { shared, passing, divided }
    }
}
