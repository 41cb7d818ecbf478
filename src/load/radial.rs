//! The load of concentric layers. Shells are integrated along each ray through every row and jump of the model.

use std::ops::Range;

use glam::DVec3;

use super::{Masses, Source};
use crate::body::radial::RadialModel;
use crate::element::{Axis, Hexahedron, Rule};
use crate::error::Result;
use crate::mesh::Mesh;
use crate::space::Space;

impl Source for RadialModel {
    fn integrate(&self, space: &Space, masses: &mut Masses) -> Result<()> {
        let (mesh, axis, is_radial) = (&*space.mesh, &space.across, self.is_radial());
        let at_nodes = |masses: &mut Masses, nodes: Vec<u32>, element: Hexahedron| {
            let densities = self.densities(mesh, 0..0, &element.points);
            let shares = element.volumes().into_iter().zip(densities);
            nodes.into_iter().zip(shares).for_each(|(node, (volume, density))| masses.add(node, volume * density));
        };
        space.core_elements().for_each(|element| at_nodes(masses, element.nodes(), element.hexahedron()));

        let rule = Rule::gauss(axis.len() + 2);
        let shells = mesh.finite_layers().iter().map(|layer| layer.shell());
        let along_x: Vec<_> =
            shells.map(|shell| Some((shell?, moments(self, axis, &rule, shell?, DVec3::X)))).collect();
        for column in space.columns() {
            for (layer, shell) in along_x.iter().enumerate() {
                let nodes = column.nodes(layer);
                let Some((shell, along_x)) = shell else {
                    at_nodes(masses, nodes, column.hexahedron(layer));
                    continue;
                };
                for (line, (&ray, (_, solid_angle))) in column.footprint.rays.iter().zip(&column.surface).enumerate() {
                    let own = (!is_radial).then(|| moments(self, axis, &rule, *shell, ray));
                    for (k, moment) in own.as_ref().unwrap_or(along_x).iter().enumerate() {
                        masses.add(nodes[k * column.lines.len() + line], moment * solid_angle);
                    }
                }
            }
        }
        Ok(())
    }

    fn densities(&self, mesh: &Mesh, layers: Range<usize>, points: &[DVec3]) -> Vec<f64> {
        let radii = mesh.radii(layers);
        points.iter().map(|point| self.density_within(point.to_array(), radii)).collect()
    }
}

/// `[k]`: ∫ ρ r² w dr along `ray` through a shell, for the polynomial w of each node (kg per steradian).
fn moments(model: &RadialModel, axis: &Axis, rule: &Rule, [inner, outer]: [f64; 2], ray: DVec3) -> Vec<f64> {
    let mut moments = vec![0.0; axis.len()];
    for ([from, to], layer) in model.smooth_parts([inner, outer]) {
        for (radius, weight) in rule.on(from, to) {
            let mass = layer.density((ray * radius).to_array()) * radius * radius * weight;
            let [values] = axis.basis.at(2.0 * (radius - inner) / (outer - inner) - 1.0);
            moments.iter_mut().zip(values).for_each(|(moment, value)| *moment += mass * value);
        }
    }
    moments
}
