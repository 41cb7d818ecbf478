//! A solution on this rank's nodes.

use crate::space::{FIXED, Space};

/// Φ in m²/s².
pub struct Potential {
    /// A local vector with its ghosts up to date.
    pub values: Vec<f64>,
    /// At the fixed nodes.
    pub on_boundary: f64,
}

impl Potential {
    #[inline]
    pub fn at(&self, node: u32) -> f64 {
        if node == FIXED { self.on_boundary } else { self.values[node as usize] }
    }

    /// Adds a constant, which changes the boundary value and nothing else that the equation sees.
    pub fn shift(&mut self, constant: f64) {
        self.values.iter_mut().chain([&mut self.on_boundary]).for_each(|value| *value += constant);
    }

    /// The reaction at the fixed nodes: 4πG times the mass on all the others (m³/s²). Collective.
    pub fn flux(&self, space: &Space) -> f64 {
        let last = space.mesh.layers.len() - 1;
        let outflow = space.columns().map(|column| {
            let values: Vec<f64> = column.nodes(last).into_iter().map(|node| self.at(node)).collect();
            column.stiffness(last).outflow(&values)
        });
        space.comm.sum(outflow.sum::<f64>())
    }
}
