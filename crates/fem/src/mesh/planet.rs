//! The cubed sphere: a rounded central cube, layers that blend it to a sphere, then shells.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use glam::DVec3;

use super::grading::Grading;
use super::grid::BlockGrid;
use super::layering::Sphere;
use super::{Frame, Layer, Plan, Shape, Size, layering};
use base::error::Result;
use model::body::planet::Planet;
use model::case::{Boundary, Case, THINNEST_LAYER};

pub(super) const DEFAULT_DEGREE: usize = 6;
/// Where refinement to an accuracy starts.
const FIRST_RESOLUTION: usize = 2;
/// Nodes along the edge of a cubed-sphere face, where the case gives no resolution.
const DEFAULT_NODES_AN_EDGE: usize = 36;
/// Nodes along an edge for each harmonic degree of the data, by default, and the most that this asks for.
const NODES_A_DEGREE: f64 = 1.15;
const MOST_DEFAULT_NODES: f64 = 132.0;
/// Beyond the degree of its grids, a planet's detail is resolved within this many unknowns.
const AFFORDABLE_UNKNOWNS: f64 = 6e6;
/// The same if that detail is just the kinks between the nodes of global grids, which are no part of the data.
const UNKNOWNS_FOR_KINKS: f64 = 1.5e6;
/// Where the field outside is not a point mass's: the default vacuum's radius over the planet's, and outward degree.
pub(super) const DEFAULT_VACUUM: f64 = 1.2;
pub(super) const DEFAULT_OUTWARD_DEGREE: usize = 12;
/// A departure from the radial model has no more than this many of its jumps in the mesh.
const MOST_JUMPS_WITH_DATA: usize = 14;
/// Away from data, shells grow to this many widths, and to this share of their radius.
const THICKEST_SHELL: [f64; 2] = [10.0, 0.8];
/// The cube's half-width, as a share of the innermost sphere's radius.
const CUBE_HALF_WIDTH: f64 = 0.55;
/// How far the cube's edges are drawn in. The map stays quadratic, so every degree from 2 follows it exactly.
const CUBE_ROUNDING: f64 = 0.1;
/// Layers from the cube to the innermost sphere, for each unit of resolution.
const BLEND_LAYERS: f64 = 0.42;

pub fn plan(case: &Case, planet: &Planet) -> Result<Plan> {
    let is_free = case.discretization.resolution.is_none() && case.discretization.accuracy.is_none();
    // Relief and a crust are left to the near field, where there is one.
    let detail = planet.detail(case.exterior.boundary != Boundary::Infinite);
    let (needed, wanted) = (detail.of_grids, if is_free { detail.finest.min(MOST_DEFAULT_NODES) } else { 0.0 });
    let finer = std::iter::successors(Some(wanted), |degree| Some(0.95 * degree))
        .take_while(|&degree| degree > needed.max(1.0));
    let mut plans = finer.map_while(|degree| resolving(case, planet, degree).ok());
    let has_only_kinks = detail.finest.is_finite() && planet.scans().next().is_none();
    let affordable = if has_only_kinks { UNKNOWNS_FOR_KINKS } else { AFFORDABLE_UNKNOWNS };
    plans.find(|plan| plan.size.unknowns <= affordable).map_or_else(|| resolving(case, planet, needed), Ok)
}

/// The mesh that resolves a harmonic degree, unless the case sets its own.
fn resolving(case: &Case, planet: &Planet, harmonic_degree: f64) -> Result<Plan> {
    if !case.exterior.poles.is_empty() {
        return Err(case.error_at("exterior.poles", "a planet's pole is its centre; remove `exterior.poles`"));
    }
    let (given, is_infinite) = (case.discretization, case.exterior.boundary == Boundary::Infinite);
    let is_plain =
        planet.ranges.is_empty() && planet.is_round() && (planet.model.is_radial() || given.accuracy.is_none());
    let degree = given.degree.unwrap_or(given.accuracy.map_or(DEFAULT_DEGREE, |accuracy| {
        // One below the highest, which the estimate needs.
        // Refinement raises it for a smooth planet, which can therefore start lower.
        let (lead, least) = if planet.graticules().is_empty() { (1.5, 3.0) } else { (2.5, 4.0) };
        (lead - accuracy.log10()).clamp(least, 7.0) as usize
    }));
    let outward_degree = given.outward_degree.unwrap_or(if is_plain && planet.model.is_radial() {
        degree.max(2)
    } else {
        DEFAULT_OUTWARD_DEGREE
    });
    // The rim of a flattened planet curves more sharply.
    let plain_resolution =
        (DEFAULT_NODES_AN_EDGE as f64 * planet.stretch.x / planet.stretch.z / degree as f64 - 0.1).ceil();
    let for_data = ((NODES_A_DEGREE * harmonic_degree).min(MOST_DEFAULT_NODES) / degree as f64 - 0.1).ceil();
    let resolution = given
        .resolution
        .or(given.accuracy.map(|_| FIRST_RESOLUTION))
        .unwrap_or(plain_resolution.max(for_data) as usize);
    let vacuum = if is_plain || !is_infinite { 1.0 } else { DEFAULT_VACUUM * planet.stretch.x / planet.stretch.z };
    let outer = case.exterior.radius.unwrap_or(planet.top() * vacuum);
    let outer = if (outer / planet.top() - 1.0).abs() < THINNEST_LAYER { planet.top() } else { outer };
    if outer < planet.top() {
        let cause = format!("the exterior's radius, {outer} m, is inside the planet's, {} m", planet.top());
        return Err(case.error_at("exterior.radius", cause));
    }

    let angle = FRAC_PI_2 / resolution as f64;
    let (spheres, core_angle) = if planet.ranges.is_empty() {
        (layering::spheres(planet, outer, degree, angle, given.accuracy), angle)
    } else {
        let mut thickest = (THICKEST_SHELL[0] * angle).min(THICKEST_SHELL[1]).max(angle);
        let mut fixed = layering::fixed_spheres(planet, outer, MOST_JUMPS_WITH_DATA);
        if planet.solves_departure() {
            fixed.retain(|sphere| !sphere.is_jump || matters_to_departure(planet, sphere.radius));
        } else {
            thickest = thickest.min(FRAC_PI_2 / plain_resolution).max(angle);
            fixed = layering::spheres(planet, outer, degree, thickest, given.accuracy);
        }
        let grading = Grading { ranges: &planet.strong_ranges, angle, thickest };
        let spheres = grading.refine(fixed, planet.jump_ranges().first().map(|range| range[0]));
        let core_angle = grading.thickness(spheres[0].radius) / spheres[0].radius;
        (spheres, core_angle)
    };
    let blends = (BLEND_LAYERS * resolution as f64 * (angle / core_angle)).ceil() as usize;
    Ok(cubed_sphere(planet, (&spheres, blends), resolution, [degree, outward_degree], is_infinite, BlockGrid::new))
}

/// With shells between the `spheres`, and so many `blends` from the cube to the first. `blocks` cuts the cube's
/// elements into blocks for a number of ranks.
pub(super) fn cubed_sphere(
    planet: &Planet,
    (spheres, blends): (&[Sphere], usize),
    resolution: usize,
    [degree, outward_degree]: [usize; 2],
    is_infinite: bool,
    blocks: fn([usize; 3], usize) -> BlockGrid,
) -> Plan {
    let (innermost_sphere, outer_radius) = (spheres[0].radius, spheres[spheres.len() - 1].radius);
    let angle = FRAC_PI_2 / resolution as f64;
    let level = |index: usize| {
        let share = index as f64 / blends as f64;
        [1.0 - share, share * innermost_sphere]
    };
    let mut layers: Vec<Layer> = (0..blends).map(|index| Layer::between(level(index), level(index + 1))).collect();
    layers.extend(spheres.windows(2).map(|pair| Layer {
        on_jump: pair[0].is_jump,
        ..Layer::between([0.0, pair[0].radius], [0.0, pair[1].radius])
    }));
    layers.extend(is_infinite.then(|| Layer::infinite_from(outer_radius)));
    let size = Size::of_grid([resolution; 3], &layers, degree, outward_degree);
    let (stretch, half_width) = (planet.stretch, CUBE_HALF_WIDTH * innermost_sphere);
    Plan {
        size,
        resolution,
        notes: notes(planet, resolution, degree, layers.len()),
        frame: Frame { centre: DVec3::ZERO, ray_ellipsoid: Some(stretch) },
        layers,
        node_spacing: planet.jump_ranges().last().map(|[_, top]| angle * top * stretch.x / degree as f64),
        medium: None,
        anisotropy: stretch.x / stretch.z,
        core: Box::new(move |ranks| {
            let grid = blocks([resolution; 3], ranks);
            (grid.topology(), Box::new(CubedSphere { grid, resolution: resolution as f64, half_width, stretch }))
        }),
    }
}

/// Away from the data a departure is smooth across the model's jumps. The surface and the largest stay, for viewers.
fn matters_to_departure(planet: &Planet, radius: f64) -> bool {
    let largest = planet.model.jumps().into_iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
    planet.ranges.iter().any(|range| (range[0]..=range[1]).contains(&radius))
        || [Some(planet.model.radius()), largest.map(|jump| jump.0)].contains(&Some(radius))
}

/// The mesh and what it resolves, a line each.
fn notes(planet: &Planet, resolution: usize, degree: usize, layers: usize) -> Vec<String> {
    let mut notes = vec![format!("mesh: cubed sphere of resolution {resolution}, {layers} layers on its central cube")];
    let resolved = (resolution * degree) as f64;
    let wavelength = 4.0 * FRAC_PI_2 * planet.model.radius() / resolved / 1e3;
    if !planet.ranges.is_empty() {
        notes.push(format!("resolves: harmonic degree {resolved}, a wavelength of {wavelength:.1} km at the surface"));
    }
    if !planet.anomalies.is_empty() && planet.detail(false).finest > 1.05 * resolved {
        notes.push(format!(
            "all mass counts, but the field is smoothed within about {:.1} km of an anomaly's fine detail",
            0.75 * wavelength
        ));
    }
    notes
}

struct CubedSphere {
    grid: BlockGrid,
    resolution: f64,
    half_width: f64,
    /// The flattening's factor along each axis.
    stretch: DVec3,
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
        place * (1.0 - CUBE_ROUNDING * (place.length_squared() - place * place)) * self.half_width * self.stretch
    }

    fn ray(&self, block: usize, at: [f64; 3]) -> DVec3 {
        self.in_cube(block, at).map(|coordinate| (FRAC_PI_4 * coordinate).tan()).normalize() * self.stretch
    }
}
