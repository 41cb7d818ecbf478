//! The load: each node's share of the mass. Density enters the problem nowhere else.

mod radial;

use std::ops::Range;

use glam::DVec3;

use crate::error::Result;
use crate::mesh::Mesh;
use crate::space::{FIXED, Space};

/// A density that can be put on a mesh.
pub trait Source {
    /// Adds the integrals over this rank's elements. Not collective.
    fn integrate(&self, space: &Space, masses: &mut Masses) -> Result<()>;

    /// kg/m³ at `points` (from the mesh's centre), which lie in these `layers`, or in the core if there are none.
    fn densities(&self, mesh: &Mesh, layers: Range<usize>, points: &[DVec3]) -> Vec<f64>;
}

/// ∫ w ρ dV for the basis function w of each node, in kg.
pub struct Masses {
    /// A local vector.
    pub nodes: Vec<f64>,
    /// The sum over the nodes where the potential is given.
    pub fixed: f64,
}

impl Masses {
    /// Afterwards `nodes` is whole on each node's owner, and `fixed` is summed over the ranks. Collective.
    pub fn of(source: &dyn Source, space: &Space) -> Result<Self> {
        let mut masses = Self { nodes: vec![0.0; space.layout.len()], fixed: 0.0 };
        space.comm.agree(source.integrate(space, &mut masses))?;
        space.add_to_owners(&mut masses.nodes);
        masses.nodes.truncate(space.layout.owned());
        masses.fixed = space.comm.sum(masses.fixed);
        Ok(masses)
    }

    #[inline]
    pub fn add(&mut self, node: u32, mass: f64) {
        *if node == FIXED { &mut self.fixed } else { &mut self.nodes[node as usize] } += mass;
    }

    /// Collective.
    pub fn total(&self, space: &Space) -> f64 {
        space.comm.sum(self.nodes.iter().sum::<f64>()) + self.fixed
    }
}
