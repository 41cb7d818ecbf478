use std::f64::consts::{FRAC_2_SQRT_PI, PI};

use glam::DVec3;

use super::kernels::{Kernel, PointSet, Range, WeightedPoint};
use super::lanes::Real;
use super::window::{REACH, SPACING, STEPS};
use super::{polygon, proxies};
use crate::FieldValue;

fn cloud(count: usize, size: DVec3) -> Vec<WeightedPoint> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut vector = || DVec3::from([(); 3].map(|()| random.f64() - 0.5));
    (0..count).map(|_| WeightedPoint { position: vector() * size, weight: vector() + 0.6 }).collect()
}

fn summed<T: Real>(points: &[WeightedPoint], is_volume: bool, at: DVec3) -> FieldValue {
    Kernel::<T>::new(is_volume, false).sum(&[&PointSet::new(points, is_volume)], at, Range::Short, true)
}

#[test]
fn spreading_filtering_and_reading_make_the_gaussian() {
    for (source, target) in (0..400).map(|n| (0.0137 * f64::from(n % 71), 0.0419 * f64::from(n))) {
        let (spread, read) = (STEPS.spreading.at(source), STEPS.reading[0].at(target.fract()));
        let pairs = (0..64).map(|pair| (pair % 8, pair / 8));
        let term = |(from, to): (usize, usize)| {
            let tap = STEPS.filter.get(target as usize + to + REACH - from);
            spread[from] * tap.unwrap_or(&0.0) * read[to] / SPACING
        };
        let gaussian = (-((target - source) * SPACING).powi(2)).exp() / PI.sqrt();
        assert!((pairs.map(term).sum::<f64>() - gaussian).abs() < 1e-7, "{source} to {target}");
    }
}

#[test]
fn masses_have_the_field_of_erfc_in_both_precisions() {
    // An odd number of groups, and some points beyond the cutoff.
    let (points, at) = (cloud(37, DVec3::splat(6.0)), DVec3::new(0.3, -0.2, 0.1));
    let (mut potential, mut gravity) = (0.0, DVec3::ZERO);
    for WeightedPoint { position, weight } in &points {
        let r = at.distance(*position);
        potential -= weight.x * libm::erfc(r) / r;
        gravity += (position - at) * weight.x * (libm::erfc(r) / r + FRAC_2_SQRT_PI * (-r * r).exp()) / (r * r);
    }
    for (sum, allowed) in [(summed::<f32>(&points, true, at), 3e-6), (summed::<f64>(&points, true, at), 2e-8)] {
        assert!((sum.potential - potential).abs() < allowed && sum.gravity.distance(gravity) < allowed, "{sum:?}");
    }
}

#[test]
fn the_tensor_is_the_derivative_of_gravity() {
    let (points, at, step) = (cloud(50, DVec3::ONE), DVec3::new(0.9, 0.7, -0.8), 1e-4);
    let derivative = |gravity: &dyn Fn(DVec3) -> DVec3| {
        let [x, y, z] = DVec3::AXES.map(|axis| (gravity(at + axis * step) - gravity(at - axis * step)) / (2.0 * step));
        glam::DMat3::from_cols(x, y, z)
    };
    for is_volume in [true, false] {
        // That of an open surface is not symmetric.
        let found = derivative(&|point| summed::<f64>(&points, is_volume, point).gravity);
        assert!(summed::<f64>(&points, is_volume, at).tensor.abs_diff_eq((found + found.transpose()) * 0.5, 1e-5));
    }
}

#[test]
fn the_proxies_of_a_sloping_sheet_are_few_and_act_as_it_does() {
    let (turn, mut points) = (glam::DMat3::from_rotation_x(0.7), cloud(2000, DVec3::new(0.5, 0.5, 1e-4)));
    points.iter_mut().for_each(|point| point.position = turn * point.position);
    let few = proxies::of(points.clone(), false, None, |side| if side > 0.01 { 7.0 } else { 2.0 });
    let [exact, found] = [&points, &few].map(|points| summed::<f64>(points, false, DVec3::splat(0.6)).gravity);
    assert!(few.len() == 98 && found.distance(exact) < 1e-6 * exact.length(), "{} proxies give {found}", few.len());
}

#[test]
fn the_faces_of_a_cube_give_its_potential_and_trace_at_the_centre() {
    let face = |[a, b, c]: [DVec3; 3]| polygon::behind([c - a - b, c + a - b, c + a + b, c - a + b]);
    let [x, y, z] = DVec3::AXES;
    let faces = [[x, y, z], [y, z, x], [z, x, y], [y, x, -z], [z, y, -x], [x, z, -y]].map(face);
    let sum = faces.into_iter().fold(FieldValue::default(), |sum, face| sum + face);
    let exact = 2.0 * PI - 12.0 * (2.0 + 3.0_f64.sqrt()).ln();
    assert!((sum.potential - exact).abs() < 1e-13 && (sum.tensor.diagonal().element_sum() + 4.0 * PI).abs() < 1e-13);
}

#[test]
fn a_sheet_of_masses_keeps_two_proxies_across_it_or_one() {
    let count = |side: f64| (1e-6_f64.ln() / (side / 2.0).ln()).min(6.0);
    for (thickness, sign, most) in [(0.04, 1.0, 72), (5e-4, 1.0, 36), (0.04, -1.0, 144)] {
        let mut points = cloud(4000, DVec3::new(0.4, 0.4, thickness));
        // Weights of both signs leave some lines no sound rule.
        points.iter_mut().filter(|point| point.position.z > 0.0).for_each(|point| point.weight *= sign);
        let few = proxies::of(points.clone(), true, Some(glam::DMat3::IDENTITY), count);
        let [exact, found] = [&points, &few].map(|points| summed::<f64>(points, true, DVec3::splat(0.6)).gravity);
        let is_close = found.distance(exact)
            < 2e-6 * summed::<f64>(&cloud(4000, DVec3::ZERO), true, DVec3::splat(0.6)).gravity.length();
        assert!(few.len() <= most && is_close, "{thickness}: {} proxies give {found} for {exact}", few.len());
    }
}
