//! The cubed sphere: a rounded central cube, layers that blend it to a sphere, then shells.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use glam::DVec3;

use super::grid::Grid;
use super::{Frame, Layer, Mesh, Plan, Shape, Size, layering};
use crate::body::radial::RadialModel;
use crate::case::{Boundary, Case};
use crate::element::Axis;
use crate::error::Result;

const DEFAULT_DEGREE: usize = 6;
/// Nodes along the edge of a cubed-sphere face, where the case gives no resolution.
const DEFAULT_NODES_AN_EDGE: usize = 36;
/// No machine holds the central cube of this resolution at any degree.
const MOST_RESOLUTION: usize = 20_000;
/// The cube's half-width, as a share of the innermost sphere's radius.
const CUBE_HALF_WIDTH: f64 = 0.55;
/// How far the cube's edges are drawn in. The map stays quadratic, so every degree from 2 follows it exactly.
const CUBE_ROUNDING: f64 = 0.1;
/// Layers from the cube to the innermost sphere, for each unit of resolution.
const BLEND_LAYERS: f64 = 0.42;

/// Everything that decides a planet's mesh.
#[derive(Clone, Debug)]
pub struct PlanetMesh {
    pub resolution: usize,
    size: Size,
    pub layers: Vec<Layer>,
    innermost_sphere: f64,
}

impl PlanetMesh {
    pub fn plan(case: &Case, model: &RadialModel) -> Result<Self> {
        let degree = case.discretization.degree.unwrap_or(DEFAULT_DEGREE);
        let outward_degree = case.discretization.outward_degree.unwrap_or(degree.max(2));
        let resolution = case.discretization.resolution.unwrap_or(DEFAULT_NODES_AN_EDGE.div_ceil(degree));
        if resolution > MOST_RESOLUTION {
            let cause = format!("resolution {resolution} is too large for any memory; the limit is {MOST_RESOLUTION}");
            return Err(case.error_at("discretization.resolution", cause));
        }
        let outer = case.exterior.radius.unwrap_or(model.radius());
        if outer < model.radius() {
            let cause = format!("the exterior's radius, {outer} m, is inside the planet's, {} m", model.radius());
            return Err(case.error_at("exterior.radius", cause));
        }

        let spheres = layering::spheres(model, outer, degree, FRAC_PI_2 / resolution as f64);
        let innermost_sphere = spheres[0].radius;
        let blends = (BLEND_LAYERS * resolution as f64).ceil() as usize;
        let level = |index: usize| {
            let share = index as f64 / blends as f64;
            [1.0 - share, share * innermost_sphere]
        };
        let mut layers: Vec<Layer> = (0..blends).map(|index| Layer::between(level(index), level(index + 1))).collect();
        layers.extend(spheres.windows(2).map(|pair| Layer {
            on_jump: pair[0].is_jump,
            ..Layer::between([0.0, pair[0].radius], [0.0, pair[1].radius])
        }));
        if case.exterior.boundary == Boundary::Infinite {
            layers.push(Layer::infinite_from(outer));
        }
        let size = Size::of_grid([resolution; 3], &layers, degree, outward_degree);
        Ok(Self { resolution, size, layers, innermost_sphere })
    }
}

impl Plan for PlanetMesh {
    fn size(&self) -> Size {
        self.size
    }

    fn build(&self, ranks: usize) -> Mesh {
        let grid = Grid::new([self.resolution; 3], ranks);
        let half_width = CUBE_HALF_WIDTH * self.innermost_sphere;
        Mesh {
            topology: grid.topology(),
            shape: Box::new(CubedSphere { grid, resolution: self.resolution as f64, half_width }),
            layers: self.layers.clone(),
            spectral: Axis::spectral(self.size.degree),
            infinite: Axis::infinite(self.size.outward_degree),
            frame: Frame { centre: DVec3::ZERO, ray_ellipsoid: Some(DVec3::ONE) },
        }
    }
}

struct CubedSphere {
    grid: Grid,
    resolution: f64,
    half_width: f64,
}

impl CubedSphere {
    /// The place in the cube [-1, 1]³.
    fn in_cube(&self, block: usize, at: [f64; 3]) -> DVec3 {
        DVec3::from(self.grid.place(block, at)) * (2.0 / self.resolution) - 1.0
    }
}

impl Shape for CubedSphere {
    fn point(&self, block: usize, at: [f64; 3]) -> DVec3 {
        let place = self.in_cube(block, at);
        place * (1.0 - CUBE_ROUNDING * (place.length_squared() - place * place)) * self.half_width
    }

    fn ray(&self, block: usize, at: [f64; 3]) -> DVec3 {
        self.in_cube(block, at).map(|coordinate| (FRAC_PI_4 * coordinate).tan()).normalize()
    }
}
