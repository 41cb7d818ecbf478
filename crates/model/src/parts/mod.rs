//! A body as smooth parts that can be integrated: the surfaces on which a piecewise constant density jumps, or volumes.
//!
//! A part is a map of the unit square or cube. A piece is a part, halved some times along each axis.

mod columns;
mod facets;
mod piece;
mod planet;
mod scaled;
mod terrain;
mod tesseroids;
mod voxels;

use std::sync::Arc;

use base::formula::{Density, Formula};
use glam::DVec3;

use crate::body::{Body, Solid};
pub use columns::SolidColumns;
pub use piece::{Outline, PartPiece, Quadrature, for_each_piece};
use terrain::TerrainParts;
use tesseroids::TesseroidVolumes;

/// Where a part is sampled along each of its axes, from 0 to 1. A surface takes one place along the third.
pub type Places<'a> = [&'a [f64]; 3];

#[derive(Clone, Copy)]
pub struct PartPoint {
    /// Metres from the origin that the parts were given.
    pub position: DVec3,
    /// Per unit of the part's coordinates: a surface's outward area (m²), or in x a volume (m³), which may be negative.
    pub measure: DVec3,
    /// In a volume, or inside a surface less outside it (kg/m³).
    pub density: f64,
}

pub trait Parts: Send + Sync {
    fn count(&self) -> usize;

    fn traits(&self) -> Traits;

    /// Appends the points `[v][u][w]`. Lines along w are straight.
    fn sample(&self, part: usize, places: Places, points: &mut Vec<PartPoint>);
}

#[derive(Clone, Copy)]
pub struct Traits {
    pub is_volume: bool,
    /// Faces are planar, edges straight and the density constant.
    pub is_flat: bool,
    /// The density is a formula, whose detail is unknown.
    pub is_formula: bool,
    /// A point takes far longer to make than to sum.
    pub is_costly: bool,
    /// Gauss points that a whole part needs along each axis for its own shape and density.
    pub least_points: [usize; 3],
}

impl Traits {
    const FLAT_SURFACE: Self =
        Self { is_volume: false, is_flat: true, is_formula: false, is_costly: false, least_points: [2, 2, 1] };
}

/// Where the density has jumps that a mesh does not follow.
pub enum Zone {
    Box([DVec3; 2]),
    /// Between radii of a planet before it is stretched.
    Shells {
        ranges: Vec<[f64; 2]>,
        stretch: DVec3,
    },
}

impl Zone {
    /// About the origin of the parts.
    pub fn of(body: &Body, origin: DVec3) -> Self {
        match body.planet() {
            Some(planet) => Self::Shells { ranges: planet.jump_ranges(), stretch: planet.stretch },
            None => Self::Box(body.bounds().map(|corner| corner - origin)),
        }
    }

    pub fn distance(&self, point: DVec3) -> f64 {
        match self {
            Self::Box([low, high]) => point.distance(point.clamp(*low, *high)),
            Self::Shells { ranges, stretch } => {
                let radius = (point / stretch).length();
                ranges.iter().map(|&[low, high]| (radius - radius.clamp(low, high)).abs()).fold(f64::MAX, f64::min)
            }
        }
    }
}

/// The density that the solver gets, at least as far as `reach` metres from the body's [`Zone`].
pub fn of_body(body: &Body, origin: DVec3, reach: f64) -> Vec<Box<dyn Parts>> {
    match body {
        Body::Magnetized(body) => of_body(body.form(), origin, reach),
        Body::Terrain(terrain) if terrain.factor.is_some() => volumes(body, origin).into_iter().collect(),
        Body::Tesseroids(tesseroids) if tesseroids.factor.is_some() => volumes(body, origin).into_iter().collect(),
        Body::Planet(planet) => vec![Box::new(planet::PlanetParts::new(planet.clone(), reach))],
        Body::Solids { solids, .. } => of_solids(solids, origin),
        Body::Mesh(mesh) => of_solids(&mesh.solids(), origin),
        Body::Voxels(voxels) => vec![Box::new(voxels::VoxelParts::new(Arc::clone(voxels), origin))],
        Body::Terrain(terrain) => vec![Box::new(TerrainParts::surfaces(terrain.clone(), origin))],
        Body::Tesseroids(body) => vec![Box::new(tesseroids::TesseroidFaces::new(body, origin))],
    }
}

/// Those of a terrain or of tesseroids.
fn volumes(body: &Body, origin: DVec3) -> Option<Box<dyn Parts>> {
    match body {
        Body::Terrain(terrain) => Some(scaled(TerrainParts::columns(terrain.clone(), origin), &terrain.factor, origin)),
        Body::Tesseroids(body) => Some(scaled(TesseroidVolumes { body: body.clone(), origin }, &body.factor, origin)),
        _ => None,
    }
}

/// The same, a terrain's a tile at a time. It leaves out each whose ball, a centre and a radius, is not `wanted`.
pub fn volumes_in_turns<'a>(
    body: &'a Body,
    origin: DVec3,
    wanted: impl Fn(DVec3, f64) -> bool + 'a,
) -> Box<dyn Iterator<Item = Box<dyn Parts>> + 'a> {
    let Body::Terrain(terrain) = body else { return Box::new(volumes(body, origin).into_iter()) };
    let tiles = terrain.tiles().filter(move |&(_, centre, radius)| wanted(centre - origin, radius));
    Box::new(
        tiles.map(move |tile| {
            scaled(TerrainParts::columns_of(terrain.clone(), origin, tile.0), &terrain.factor, origin)
        }),
    )
}

fn scaled(volumes: impl Parts + 'static, factor: &Option<Formula>, origin: DVec3) -> Box<dyn Parts> {
    match factor.clone() {
        Some(formula) => Box::new(scaled::Scaled { volumes: Box::new(volumes), formula, origin }),
        None => Box::new(volumes),
    }
}

fn of_solids(solids: &[Solid], origin: DVec3) -> Vec<Box<dyn Parts>> {
    let (mut uniform, mut parts) = (facets::Facets::default(), Vec::<Box<dyn Parts>>::new());
    for solid @ Solid { density, surface, .. } in solids {
        match density {
            Density::Constant(density) => uniform.extend(solid, *density, origin),
            Density::Formula(formula) => {
                let surface: Vec<_> = surface.iter().map(|corners| corners.map(|corner| corner - origin)).collect();
                parts.push(Box::new(SolidColumns::new(&surface, formula.clone(), origin)));
            }
        }
    }
    parts.push(Box::new(uniform));
    parts
}
