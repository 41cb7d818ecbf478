//! The cubed sphere of a deforming planet: shells on every interface and at the kinks of its moduli, thinnest at the top.

use std::f64::consts::FRAC_PI_2;

use base::element::{Lagrange, Rule};
use base::error::Result;
use model::body::deforming::{AtRest, Deforming};
use model::body::planet::Planet;
use model::case::{Case, LEAST_ELASTIC_DEGREE};

use super::Plan;
use super::grid::BlockGrid;
use super::layering::Sphere;
use super::planet::{DEFAULT_DEGREE, DEFAULT_OUTWARD_DEGREE, DEFAULT_VACUUM, cubed_sphere};

/// Nodes along the edge of a face: this many and one for each harmonic degree of the forcing, within these limits.
const BASE_NODES: f64 = 24.0;
const NODES_AN_EDGE: [f64; 2] = [30.0, 72.0];
/// Where refinement to an accuracy starts.
const FIRST_RESOLUTION: usize = 2;
/// With more interfaces than this, only the walls of fluids are sure to get a sphere.
const MOST_INTERFACES: usize = 40;
const MOST_EXTRA_SPHERES: usize = 16;
/// The error of displacement, over its size, that a kink inside a shell may cause.
const LEAST_MISFIT: f64 = 1e-6;
/// Shells thicken by this share of their depth, up to about that share of their radius.
const GROWTH: f64 = 0.6;
const THICKEST: [f64; 2] = [0.35, 0.5];
/// The innermost sphere's largest share of the radius, and of a fluid core's, where ρ′ is only sampled.
const SOLID_CENTRE: f64 = 0.5;
const FLUID_CENTRE: f64 = 0.4;
const BLENDS: usize = 2;

pub fn plan(case: &Case, planet: &Planet) -> Result<Plan> {
    let (deforming, given) = (planet.deforming.as_ref().expect("it was chosen for that"), case.discretization);
    let asked = case.deformation.iter().flat_map(|keys| keys.degrees).flatten().max();
    let degree = given.degree.unwrap_or(DEFAULT_DEGREE.max(asked.unwrap_or(0)));
    if degree < asked.unwrap_or(LEAST_ELASTIC_DEGREE) {
        let cause = format!(
            "a deforming planet needs a degree of at least {LEAST_ELASTIC_DEGREE}, and of those in [deformation]"
        );
        return Err(case.error_at("discretization.degree", cause));
    }
    if !case.exterior.poles.is_empty() {
        return Err(case.error_at("exterior.poles", "a planet's pole is its centre; remove `exterior.poles`"));
    }
    let nodes = (BASE_NODES + deforming.detail()).clamp(NODES_AN_EDGE[0], NODES_AN_EDGE[1]);
    let resolution = given
        .resolution
        .or(given.accuracy.map(|_| FIRST_RESOLUTION))
        .unwrap_or((nodes / degree as f64 - 0.1).ceil() as usize);
    let (surface, angle) = (planet.model.radius(), FRAC_PI_2 / resolution as f64);
    let outer = case.exterior.radius.unwrap_or(DEFAULT_VACUUM * surface);
    if outer < surface {
        return Err(case.error_at(
            "exterior.radius",
            format!("the exterior's radius, {outer} m, is inside the planet's, {surface} m"),
        ));
    }

    let mut fixed = fixed_spheres(deforming, surface);
    let allowed = LEAST_MISFIT.max(0.1 * (0.5 * angle).powi(degree as i32));
    for _ in 0..MOST_EXTRA_SPHERES {
        let spheres = filled(&fixed, surface, angle);
        let spans = [[0.0, spheres[0].radius]]
            .into_iter()
            .chain(spheres.windows(2).map(|pair| [pair[0].radius, pair[1].radius]));
        let worst = spans.filter_map(|span| misfit(planet, deforming, span, degree)).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, radius)) = worst.filter(|worst| worst.0 > allowed * surface) else { break };
        let is_jump = deforming.elastic.interfaces.contains(&radius);
        fixed.insert(fixed.partition_point(|sphere| sphere.radius < radius), Sphere { radius, is_jump });
    }
    fixed.extend((outer > surface * (1.0 + 1e-9)).then_some(Sphere { radius: outer, is_jump: false }));
    let degrees = [degree, given.outward_degree.unwrap_or(DEFAULT_OUTWARD_DEGREE)];
    let mut plan = cubed_sphere(planet, (&filled(&fixed, surface, angle), BLENDS), resolution, degrees, true, blocks);
    let resolved = resolution * degree;
    plan.notes.push(format!("resolves: harmonic degree {}, and degree {resolved} roughly", resolved / 3));
    Ok(plan)
}

/// With few patches, since each is a column of elasticity's coarsest mesh, which is best small enough to factorise. Its
/// quadratic elements still look like a sphere.
fn blocks(cells: [usize; 3], ranks: usize) -> BlockGrid {
    BlockGrid::with_patches(cells, (6 * ranks).max(24) as f64)
}

/// The centre's, the interfaces, and the ends of each rigidity.
fn fixed_spheres(deforming: &Deforming, surface: f64) -> Vec<Sphere> {
    let elastic = &deforming.elastic;
    let walls: Vec<f64> = elastic.zones.iter().map(|zone| zone.span[1]).collect();
    let mut radii = if elastic.interfaces.len() > MOST_INTERFACES { walls } else { elastic.interfaces.clone() };
    radii.extend(deforming.rigidities.iter().flat_map(|rigidity| rigidity.range).filter(|&radius| radius > 0.0));
    radii.sort_by(f64::total_cmp);
    radii.dedup();
    let first = radii[0].min(elastic.interfaces[0]);
    let centre = match elastic.zones[0].is_fluid {
        true => FLUID_CENTRE * first,
        // The last layer of the solid must be a shell, whose top is its wall.
        false => (0.7 * first).min(SOLID_CENTRE * surface),
    };
    let jumps = radii.into_iter().map(|radius| Sphere { radius, is_jump: true });
    [Sphere { radius: centre, is_jump: false }].into_iter().chain(jumps).collect()
}

/// A harmonic of high degree reaches only as deep as its wavelength, so shells may thicken away from the surface.
fn filled(fixed: &[Sphere], surface: f64, angle: f64) -> Vec<Sphere> {
    const STEPS: usize = 256;
    let thickest = (1.5 * angle).clamp(THICKEST[0], THICKEST[1]);
    let thickness = |radius: f64| (angle * surface + GROWTH * (surface - radius).abs()).min(thickest * radius);
    let mut spheres = vec![fixed[0]];
    for pair in fixed.windows(2) {
        let radius = |step: f64| pair[0].radius * (pair[1].radius / pair[0].radius).powf(step / STEPS as f64);
        let shares = (0..STEPS)
            .map(|step| step as f64)
            .map(|step| (radius(step + 1.0) - radius(step)) / thickness(radius(step + 0.5)));
        let reached: Vec<f64> =
            shares.scan(0.0, |sum, share| Some(*sum + share).inspect(|&next| *sum = next)).collect();
        let count = (reached[STEPS - 1] - 0.1).ceil().max(1.0);
        let step_of = |index: usize| reached.partition_point(|&sum| sum < reached[STEPS - 1] * index as f64 / count);
        spheres.extend(
            (1..count as usize).map(|index| Sphere { radius: radius(step_of(index) as f64 + 0.5), is_jump: false }),
        );
        spheres.push(pair[1]);
    }
    spheres
}

/// The strain follows the compliance, so the displacement misses the integral of what a polynomial misses of that.
/// Gives its largest value in metres for a unit strain, and the knot where it misses most. None without a knot.
fn misfit(
    planet: &Planet,
    deforming: &Deforming,
    span @ [inner, outer]: [f64; 2],
    degree: usize,
) -> Option<(f64, f64)> {
    let (elastic, axis, rule) = (&deforming.elastic, Rule::gauss(degree), Rule::gauss(degree + 1));
    let parts: Vec<[f64; 2]> = elastic.smooth_parts(span).collect();
    if parts.len() < 2 || elastic.zones[elastic.zone_at(inner.midpoint(outer))].is_fluid {
        return None;
    }
    // On Gauss's points the polynomials are orthogonal.
    let basis = Lagrange::new(axis.points.clone());
    let at = |radius: f64| basis.at::<1>(2.0 * (radius - inner) / (outer - inner) - 1.0)[0];
    let samples = parts.iter().flat_map(|&[from, to]| rule.on(from, to));
    let samples: Vec<_> =
        samples.map(|(radius, weight)| (elastic.at(planet, 1.0, radius), weight, at(radius))).collect();
    let properties: [fn(&AtRest) -> f64; 3] =
        [|at| at.shear.max(1e-6 * at.bulk).recip(), |at| at.bulk.recip(), |at| at.density];
    let of_property = |property: fn(&AtRest) -> f64| {
        let mean = samples.iter().map(|(at, weight, _)| property(at) * weight).sum::<f64>() / (outer - inner);
        let nodal = |node: usize| {
            let sum: f64 = samples.iter().map(|(at, weight, basis)| property(at) * weight * basis[node]).sum();
            sum / (0.5 * (outer - inner) * axis.weights[node])
        };
        let nodal: Vec<f64> = (0..degree).map(nodal).collect();
        let (mut integral, mut largest, mut worst) = (0.0_f64, 0.0_f64, (0.0, parts[0][1]));
        for (index, (at, weight, basis)) in samples.iter().enumerate() {
            let missed =
                (property(at) - nodal.iter().zip(basis).map(|(value, weight)| value * weight).sum::<f64>()) / mean;
            integral += missed * weight;
            largest = largest.max(integral.abs());
            let (part, is_last) = (index / rule.points.len(), (index + 1).is_multiple_of(rule.points.len()));
            if is_last && part + 1 < parts.len() && missed.abs() > worst.0 {
                worst = (missed.abs(), parts[part][1]);
            }
        }
        (largest, worst.1)
    };
    properties.map(of_property).into_iter().max_by(|a, b| a.0.total_cmp(&b.0))
}
