//! The radii of a planet's shells: on its jumps, closer where its density has fine structure, and never far apart.

use crate::body::planet::Planet;
use crate::body::radial::RadialModel;
use crate::element::Rule;

/// A staircase of more steps than this is a smooth profile in disguise: only its largest steps are followed.
const MOST_JUMPS: usize = 48;
/// Spheres added for structure between jumps.
const MOST_EXTRA_SPHERES: usize = 24;
/// The misfit to aim for is this times (half an element's angle)^degree, about the error of the mesh across.
const MISFIT_SCALE: f64 = 0.1;
/// A table's rows are not followed below this share of the largest gravity.
const LEAST_MISFIT: f64 = 2e-7;
/// A formula gets no sphere within this share of its radius of another.
const NEAREST: f64 = 1e-5;

#[derive(Clone, Copy, Debug)]
pub struct Sphere {
    /// Metres.
    pub radius: f64,
    pub is_jump: bool,
}

/// The spheres that bound layers, from the innermost to `outer`. `angle` is an element's width in radians.
pub fn spheres(planet: &Planet, outer: f64, degree: usize, angle: f64) -> Vec<Sphere> {
    let (model, mut fixed) = (&planet.model, fixed_spheres(planet, outer, MOST_JUMPS));
    let allowed = (MISFIT_SCALE * (0.5 * angle).powi(degree as i32)).max(LEAST_MISFIT) * largest_gravity(model);
    for _ in 0..if model.is_radial() { MOST_EXTRA_SPHERES } else { 0 } {
        let spheres = filled(&fixed, angle);
        // The core and the blend count as one layer, whose elements are about this share of its radius.
        let (core_misfit, _) = misfit(model, [0.0, spheres[0].radius], degree + 2);
        let core = (core_misfit * angle.min(1.0).powi(2), core_split(model, spheres[0].radius));
        let shells = spheres.windows(2).map(|pair| misfit(model, [pair[0].radius, pair[1].radius], degree.max(2)));
        let (worst, radius) = shells.fold(core, |worst, next| if next.0 > worst.0 { next } else { worst });
        if worst <= allowed {
            break;
        }
        let is_jump = model.layers.iter().any(|layer| layer.outer == radius);
        fixed.insert(fixed.partition_point(|sphere| sphere.radius < radius), Sphere { radius, is_jump });
    }
    filled(&fixed, angle)
}

/// The model's interfaces, or if it has more than `most` its largest jumps; those that formulas need; and `outer`.
pub fn fixed_spheres(planet: &Planet, outer: f64, most: usize) -> Vec<Sphere> {
    let model = &planet.model;
    let mut jumps: Vec<(f64, f64)> = model.layers.iter().map(|layer| (layer.outer, f64::INFINITY)).collect();
    if jumps.len() > most {
        jumps = model.jumps().into_iter().filter(|jump| jump.0 < model.radius()).collect();
        jumps.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        jumps.truncate(most - 1);
        jumps.push((model.radius(), 0.0));
    }
    let mut fixed: Vec<Sphere> = jumps.iter().map(|&(radius, _)| Sphere { radius, is_jump: true }).collect();
    if outer > model.radius() {
        fixed.push(Sphere { radius: outer, is_jump: false });
    }
    for &radius in planet.surveys().flat_map(|survey| &survey.spheres) {
        if fixed.iter().all(|sphere| (sphere.radius - radius).abs() > NEAREST * radius) {
            fixed.push(Sphere { radius, is_jump: false });
        }
    }
    fixed.sort_by(|a, b| a.radius.total_cmp(&b.radius));
    fixed
}

/// Adds spheres in geometric steps, so that no element is much thicker than wide.
fn filled(fixed: &[Sphere], angle: f64) -> Vec<Sphere> {
    let mut spheres = vec![fixed[0]];
    for pair in fixed.windows(2) {
        let growth = (pair[1].radius / pair[0].radius).ln();
        let count = (growth / angle.ln_1p() - 0.1).ceil().max(1.0);
        let radii = (1..count as usize).map(|index| pair[0].radius * (growth * index as f64 / count).exp());
        spheres.extend(radii.map(|radius| Sphere { radius, is_jump: false }).chain([pair[1]]));
    }
    spheres
}

/// The largest |mass within r| / r², which is gravity over G, sampled at least 32 times.
fn largest_gravity(model: &RadialModel) -> f64 {
    let mut mass = 0.0;
    let gravity = |(r, weight, density): (f64, f64, f64)| {
        mass += density.abs() * r * r * weight;
        mass / (r * r)
    };
    model.samples([0.0, model.radius()], &Rule::gauss(32)).map(gravity).fold(0.0, f64::max)
}

/// The largest part of ∫ρ dr that `terms` polynomial terms miss on the interval, and the radius to split it at.
fn misfit(model: &RadialModel, [inner, outer]: [f64; 2], terms: usize) -> (f64, f64) {
    let samples: Vec<_> = model.samples([inner, outer], &Rule::gauss(terms + 4)).collect();
    let nodes = Rule::gauss(terms);
    let basis = crate::element::Lagrange::new(nodes.points.clone());
    let values = |r: f64| basis.at::<1>(2.0 * (r - inner) / (outer - inner) - 1.0)[0];
    // On Gauss nodes the basis is orthogonal, so the projection needs no solve.
    let mut fit = vec![0.0; terms];
    for &(r, weight, density) in &samples {
        for ((sum, value), (_, norm)) in fit.iter_mut().zip(values(r)).zip(nodes.on(inner, outer)) {
            *sum += weight * density * value / norm;
        }
    }
    let (mut missed, mut worst) = (0.0_f64, (0.0, 0.5 * (inner + outer)));
    for &(r, weight, density) in &samples {
        missed += weight * (density - fit.iter().zip(values(r)).map(|(a, b)| a * b).sum::<f64>());
        if missed.abs() > worst.0 {
            worst = (missed.abs(), r);
        }
    }
    let row = nearest_row(model, [inner, outer], worst.1);
    (worst.0, row.unwrap_or(0.5 * (inner + outer)))
}

fn core_split(model: &RadialModel, radius: f64) -> f64 {
    nearest_row(model, [0.3 * radius, 0.8 * radius], 0.6 * radius).unwrap_or(0.6 * radius)
}

fn nearest_row(model: &RadialModel, [inner, outer]: [f64; 2], radius: f64) -> Option<f64> {
    let margin = 1e-3 * (outer - inner);
    let rows = model.smooth_parts([inner + margin, outer - margin]).skip(1).map(|part| part.0[0]);
    rows.min_by(|a, b| (a - radius).abs().total_cmp(&(b - radius).abs()))
}
