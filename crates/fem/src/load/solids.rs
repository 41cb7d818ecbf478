//! The load of bodies given by their surfaces, in a box.

use glam::DVec3;

use super::facets::{self, Facet, UniformBlock};
use super::powers::OwnBox;
use super::{InputBytes, Load, Source, volumes};
use crate::mesh::boxed::BoxMesh;
use crate::mesh::{Mesh, Region};
use crate::space::Space;
use base::element::Axis;
use base::error::Result;
use base::formula::{Density, Formula};
use model::body::Solid;
use model::parts::SolidColumns;

/// For each facet: its vertices' numbers as they are found for the file, and the columns under it for a formula.
const WRITING_BYTES: f64 = 40.0;
const COLUMN_BYTES: f64 = 1000.0;

/// It copies no facets, so that the ranks of a machine can share them.
pub struct SolidsInBox {
    solids: Vec<Solid>,
    boxed: BoxMesh,
    centre: DVec3,
}

impl SolidsInBox {
    pub fn new(solids: &[Solid], boxed: BoxMesh, centre: DVec3) -> Self {
        Self { solids: solids.to_vec(), boxed, centre }
    }

    /// From the mesh's centre.
    fn facets<'a>(&'a self, solid: &'a Solid, factor: f64) -> impl Iterator<Item = Facet> + 'a {
        solid.facets().map(move |(corners, weight)| Facet {
            corners: corners.map(|corner| corner - self.centre),
            weight: factor * weight,
        })
    }

    /// The facets of all solids of constant density, with the jump across each as its weight.
    fn uniform(&self) -> impl Iterator<Item = Facet> {
        let of = |solid| match solid {
            &Solid { density: Density::Constant(density), .. } => Some(self.facets(solid, density)),
            _ => None,
        };
        self.solids.iter().filter_map(of).flatten()
    }

    fn varying(&self) -> impl Iterator<Item = (&Formula, impl Iterator<Item = Facet>)> {
        self.solids.iter().filter_map(|solid| match &solid.density {
            Density::Formula(formula) => Some((formula, self.facets(solid, 1.0))),
            Density::Constant(_) => None,
        })
    }
}

fn lattice<'a>(axis: &'a Axis, region: &Region, points: &[DVec3]) -> UniformBlock<'a> {
    let width = (points[points.len() - 1] - points[0]) / DVec3::from(region.cells.map(|count| count as f64));
    UniformBlock { axis, low: points[0], width, cells: region.cells }
}

impl Source for SolidsInBox {
    fn integrate(&self, space: &Space, load: &mut Load) -> Result<()> {
        let Some(mut own) = OwnBox::new(&self.boxed, space) else { return Ok(()) };
        let (origin, width) = (own.place(DVec3::ZERO), self.boxed.width);
        let in_elements = |facet: Facet| Facet {
            corners: facet.corners.map(|corner| origin + corner / width),
            weight: facet.weight * width.element_product(),
        };
        facets::integrate(self.uniform().map(in_elements), space.across.len(), &mut own.sums);
        for (formula, facets) in self.varying() {
            let surface: Vec<[DVec3; 3]> = facets.map(|facet| facet.corners).collect();
            volumes::integrate(
                &SolidColumns::new(&surface, formula.clone(), space.mesh.frame.centre),
                false,
                &mut own,
            )?;
        }
        own.add_to(load);
        Ok(())
    }

    fn bytes(&self) -> InputBytes {
        let all: f64 = self.solids.iter().map(|solid| solid.surface.len() as f64).sum();
        let columns = self.varying().map(|(_, facets)| COLUMN_BYTES * facets.count() as f64);
        // A lone rank has a copy of the facets, and so does a mesh's load.
        InputBytes {
            shared: self.solids.iter().map(|solid| solid.bytes() as f64).sum(),
            passing: columns.fold(0.0, f64::max),
            divided: WRITING_BYTES * all,
        }
    }

    fn densities(&self, mesh: &Mesh, region: &Region, points: &[DVec3]) -> Vec<f64> {
        if region.block.is_none() {
            return vec![0.0; points.len()];
        }
        let lattice = lattice(&mesh.spectral, region, points);
        let mut densities = lattice.weights(self.uniform());
        for (formula, facets) in self.varying() {
            for ((density, inside), point) in densities.iter_mut().zip(lattice.weights(facets)).zip(points) {
                let value = (inside > 0.5).then(|| formula.eval((point + mesh.frame.centre).to_array()));
                *density += value.filter(|value| value.is_finite()).unwrap_or(0.0);
            }
        }
        densities
    }
}
