//! What has mass. Lengths are in metres and densities in kg/m³.

pub mod bundle;
mod cell_densities;
pub mod cells;
pub mod deforming;
pub mod features;
pub mod gridded;
pub mod index;
pub mod magnetized;
pub mod planet;
mod plumb;
mod prem;
pub mod radial;
pub mod radial_field;
pub mod ray;
pub mod scan;
mod shape;
mod solid;
pub mod sphere;
pub mod stored;
pub mod terrain;
mod terrain_input;
pub mod tesseroids;
pub mod voxels;
mod voxels_input;

use std::sync::Arc;

use base::error::Result;
use base::extent::bounds_of;
use base::spool::scan;
use glam::{DMat3, DVec3};

use crate::case::{BodyCase, Case};
use base::shared::Machine;
use cells::MeshedBody;
use magnetized::Magnetized;
use planet::Planet;
pub use solid::Solid;
use terrain::Terrain;
use tesseroids::Tesseroids;
use voxels::Voxels;

/// A case's body, read and checked. A clone shares the data.
#[derive(Clone)]
pub enum Body {
    Planet(Arc<Planet>),
    /// A shape, or the blocks of a mesh that was read back from a solution file.
    Solids {
        solids: Arc<[Solid]>,
        description: String,
    },
    Voxels(Arc<Voxels>),
    Mesh(Arc<MeshedBody>),
    Terrain(Arc<Terrain>),
    Tesseroids(Arc<Tesseroids>),
    /// It has no mass. Its place, ground and surface are those of its [`Self::form`].
    Magnetized(Arc<Magnetized>),
}

impl Body {
    /// The processes of a `machine` read large inputs together.
    pub fn read(case: &Case, machine: Option<&dyn Machine>) -> Result<Self> {
        Ok(match &case.body {
            BodyCase::Planet(given) => Self::Planet(Planet::read(case, given, machine)?.into()),
            BodyCase::Shape(given) => shape::read(case, given, machine)?,
            BodyCase::Voxels(given) => voxels_input::read(case, given, machine)?,
            BodyCase::Mesh(given) => Self::Mesh(MeshedBody::read(case, given, machine)?.into()),
            BodyCase::Terrain(given) => Self::Terrain(Terrain::read(case, given, machine)?.into()),
            BodyCase::Tesseroids(given) => Self::Tesseroids(Tesseroids::read(case, given, machine)?.into()),
        })
    }

    pub fn magnetized(&self) -> Option<&Magnetized> {
        if let Self::Magnetized(body) = self { Some(body) } else { None }
    }

    /// Itself, unless it is magnetised.
    pub fn form(&self) -> &Self {
        self.magnetized().map_or(self, Magnetized::form)
    }

    pub fn planet(&self) -> Option<&Planet> {
        if let Self::Planet(planet) = self.form() { Some(planet) } else { None }
    }

    /// The radius of the sphere that heights count from, if the body has one. "Up" is then away from the origin.
    pub fn sphere(&self) -> Option<f64> {
        match self.form() {
            Self::Planet(planet) => Some(planet.model.radius()),
            Self::Terrain(terrain) => terrain.header.radius,
            Self::Tesseroids(tesseroids) => Some(tesseroids.radius),
            _ => None,
        }
    }

    /// East, north and up amid a body in degrees; for any other, x, y and z.
    pub fn axes(&self) -> DMat3 {
        match self.form() {
            Self::Terrain(terrain) if terrain.header.radius.is_some() => sphere::compass(terrain.middle()),
            Self::Tesseroids(tesseroids) => sphere::compass(tesseroids.middle()),
            _ => DMat3::IDENTITY,
        }
    }

    /// Like [`Self::bounds`], along its [`Self::axes`].
    pub fn bounds_along_axes(&self) -> [DVec3; 2] {
        let turned = self.axes().transpose();
        match self.form() {
            Self::Terrain(terrain) => bounds_of(terrain.outline().into_iter().map(|point| turned * point)),
            Self::Tesseroids(tesseroids) => bounds_of(tesseroids.outline().map(|point| turned * point)),
            _ => self.bounds(),
        }
    }

    /// The low and the high corner of a box that holds all mass.
    pub fn bounds(&self) -> [DVec3; 2] {
        match self {
            Self::Planet(planet) => [-1.0, 1.0].map(|side| side * planet.top() * planet.stretch),
            Self::Solids { solids, .. } => {
                bounds_of(solids.iter().flat_map(|solid| scan(solid.surface.as_flattened())))
            }
            Self::Voxels(voxels) => voxels.bounds(),
            Self::Mesh(mesh) => mesh.bounds(),
            Self::Terrain(terrain) => bounds_of(terrain.outline()),
            Self::Tesseroids(tesseroids) => tesseroids.bounds(),
            Self::Magnetized(body) => body.form().bounds(),
        }
    }

    /// What was understood, a line each.
    pub fn notes(&self) -> Vec<String> {
        let what = match self {
            Self::Planet(planet) => return planet.notes(),
            Self::Magnetized(body) => return body.notes(),
            Self::Solids { description, .. } => description.clone(),
            Self::Voxels(voxels) => format!("voxels: {}", voxels.tensor.description),
            Self::Terrain(terrain) => format!("terrain: {}", terrain.header.description),
            Self::Tesseroids(body) => format!("tesseroids: {}, on a sphere of {} m", body.description, body.radius),
            Self::Mesh(mesh) => format!("cells: {}", mesh.description),
        };
        let [low, high] = self.bounds();
        let spans = [0, 1, 2].map(|axis| format!("{} {:.1} to {:.1}", ["x", "y", "z"][axis], low[axis], high[axis]));
        vec![what, format!("extent: {} m", spans.join(", "))]
    }
}
