//! The load: each node's share of the mass. Density enters the problem nowhere else.

mod cells;
mod dipoles;
mod facets;
mod followed;
mod memory;
pub(crate) mod meridians;
mod moments;
mod planet;
mod powers;
mod radial;
mod rays;
mod solids;
mod volumes;
mod voxels;

use std::rc::Rc;

use glam::DVec3;
use model::body::index::BodyIndex;
use model::body::{Body, Solid};

use crate::mesh::boxed::BoxMesh;
use crate::mesh::{Mesh, Region};
use crate::space::{Column, FIXED, Space};
use base::element::{Axis, Hexahedron};
use base::error::{Error, Result};
use base::formula::{Formula, Points};
use base::spool::paced;
pub use dipoles::Dipoles;
pub use memory::InputBytes;
pub use moments::Moments;
use solids::SolidsInBox;
use volumes::VolumesInBox;
pub use voxels::add_voxel_integrals;

/// A density that can be put on a mesh.
pub trait Source {
    /// Adds the integrals over this rank's elements. Not collective.
    fn integrate(&self, space: &Space, masses: &mut Load) -> Result<()>;

    /// kg/m³ at a region's `points`, for the output.
    fn densities(&self, mesh: &Mesh, region: &Region, points: &[DVec3]) -> Vec<f64>;

    /// What it holds and builds beyond what [`InputBytes::of`] counts for its body.
    fn bytes(&self) -> InputBytes {
        InputBytes::default()
    }
}

/// The way that a body of mass is put in a box about `centre`, or without one on a mesh that follows it.
pub fn source_of(body: &Body, boxed: Option<BoxMesh>, centre: DVec3) -> Rc<dyn Source> {
    let solids = |solids: &[Solid], boxed| Rc::new(SolidsInBox::new(solids, boxed, centre));
    match (body, boxed) {
        (Body::Planet(planet), _) => Rc::new(planet.clone()),
        (Body::Mesh(mesh), None) => Rc::new(mesh.clone()),
        (_, None) => Rc::new(followed::Followed(BodyIndex::new(body.clone()))),
        (Body::Voxels(voxels), _) => Rc::new(voxels.clone()),
        (Body::Mesh(mesh), Some(boxed)) => solids(&mesh.solids(), boxed),
        (Body::Solids { solids: own, .. }, Some(boxed)) => solids(own, boxed),
        (_, Some(boxed)) => Rc::new(VolumesInBox { index: BodyIndex::new(body.clone()), boxed }),
    }
}

/// ∫ w ρ dV for the basis function w of each node, in kg. For a magnetisation M it is −∫ M·∇w dV, in A m.
pub struct Load {
    /// A local vector.
    pub nodes: Vec<f64>,
    /// The mass that the solver does not get, such as that of the nodes where the potential is given.
    pub fixed: f64,
    /// About the mesh's centre.
    pub moments: Moments,
    /// ∫ M dV, in A m².
    pub magnetic_moment: DVec3,
    /// While a term of a magnetisation is added: the vector that its density multiplies, and the elements' axis.
    dipole: Option<(DVec3, Axis)>,
}

impl Load {
    /// Afterwards `nodes` holds the owned nodes, whole, and the rest is summed over the ranks. Collective.
    pub fn of(source: &dyn Source, space: &Space) -> Result<Self> {
        Self::gathered(space, |load| source.integrate(space, load))
    }

    /// That of a load on the surface, of which only the mass is reported.
    pub fn of_mass(mass: f64) -> Self {
        let moments = Moments { mass, ..Moments::default() };
        Self { nodes: Vec::new(), fixed: 0.0, moments, magnetic_moment: DVec3::ZERO, dipole: None }
    }

    fn gathered(space: &Space, integrate: impl FnOnce(&mut Self) -> Result<()>) -> Result<Self> {
        let (nodes, moments) = (vec![0.0; space.layout.len()], Moments::default());
        let mut masses = Self { nodes, fixed: 0.0, moments, magnetic_moment: DVec3::ZERO, dipole: None };
        space.comm.agree(integrate(&mut masses).and(base::watch::check()))?;
        masses.magnetic_moment = masses.magnetic_moment.map(|part| space.comm.sum(part));
        space.add_to_owners(&mut masses.nodes);
        masses.nodes.truncate(space.layout.owned());
        Ok(Self { fixed: space.comm.sum(masses.fixed), moments: masses.moments.summed(&space.comm), ..masses })
    }

    /// Adds an element's masses, `[k][j][i]`.
    pub fn add(&mut self, nodes: &[u32], points: &[DVec3], masses: &[f64]) {
        match &self.dipole {
            Some((vector, axis)) => {
                self.magnetic_moment += vector * masses.iter().sum::<f64>();
                self.deposit(nodes, &dipoles::charges(axis, points, masses, *vector));
            }
            None => {
                self.deposit(nodes, masses);
                self.moments += Moments::of(points.iter().copied().zip(masses.iter().copied()));
            }
        }
    }

    fn deposit(&mut self, nodes: &[u32], shares: &[f64]) {
        for (&node, share) in nodes.iter().zip(shares) {
            *if node == FIXED { &mut self.fixed } else { &mut self.nodes[node as usize] } += share;
        }
    }

    pub fn add_layer(&mut self, column: &Column, layer: usize, masses: &[f64]) {
        self.add(&column.nodes(layer), &column.hexahedron(layer).points, masses);
    }

    /// Adds a density that is smooth enough to be sampled at the nodes, in every element outside the shells.
    pub fn add_sampled(&mut self, space: &Space, densities: impl Fn(&[DVec3]) -> Vec<f64>) {
        let mut add = |nodes: Vec<u32>, element: Hexahedron| {
            let mut masses = element.volumes();
            masses.iter_mut().zip(densities(&element.points)).for_each(|(mass, density)| *mass *= density);
            self.add(&nodes, &element.points, &masses);
        };
        space.core_elements().for_each(|element| add(element.nodes(), element.hexahedron()));
        for column in space.columns() {
            let blends = space.mesh.finite_layers().iter().enumerate().filter(|(_, layer)| layer.shell().is_none());
            blends.for_each(|(layer, _)| add(column.nodes(layer), column.hexahedron(layer)));
        }
    }
}

/// A node on a piece's face shows the piece's side of it.
fn just_inside(points: &[DVec3]) -> impl Iterator<Item = DVec3> {
    let middle = points[0].midpoint(points[points.len() - 1]);
    paced(points).map(move |point| point.lerp(middle, 1e-7))
}

fn finite_densities(formula: &Formula, points: impl Iterator<Item = DVec3>) -> Result<Vec<f64>> {
    let points = Points::new(points);
    let densities = formula.eval_many(&points, &[1.0], 0.0);
    match densities.iter().position(|density| !density.is_finite()).map(|index| points.point(index)) {
        Some(point) => {
            Err(Error::input(format!("the density \"{formula}\" is not finite at (x, y, z) = {point:.3} m")))
        }
        None => Ok(densities),
    }
}
