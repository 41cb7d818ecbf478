//! The error of a solution, estimated from its difference to a richer one. No closed form takes part.

use std::path::Path;

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::{Job, Problem, Trial};
use crate::case::{MOST_DEGREE, MOST_OUTWARD_DEGREE};
use crate::error::Result;
use crate::field::{Field, Request};
use crate::output::Attribute;
use crate::phases::{Phase, Phases};
use crate::space::Space;

/// Where the field is smooth the difference is the error. At a corner the richer solution keeps most of it, and the
/// difference is only about a third.
const SAFETY: f64 = 3.0;
/// At the highest degree, the richer mesh has this many times the resolution.
const FINER: f64 = 1.3;
/// The solutions are compared at one point for this many unknowns, and at no fewer than these.
const UNKNOWNS_A_POINT: f64 = 40.0;
const FEWEST_POINTS: f64 = 1e4;

/// The largest errors over all of space, each over the largest value.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Estimate {
    pub gravity: f64,
    pub potential: f64,
    /// Where each is worst, in metres.
    pub gravity_at: [f64; 3],
    pub potential_at: [f64; 3],
}

impl Estimate {
    pub fn attributes(self) -> Vec<(&'static str, Attribute)> {
        vec![
            ("estimated_error_gravity", Attribute::Number(self.gravity)),
            ("estimated_error_potential", Attribute::Number(self.potential)),
            ("estimated_error_gravity_at", Attribute::Numbers(self.gravity_at.into())),
            ("estimated_error_potential_at", Attribute::Numbers(self.potential_at.into())),
        ]
    }
}

impl Job<'_> {
    /// The same problem, one degree higher and two higher outwards.
    pub(super) fn richer(&self, problem: &Problem, phases: &mut Phases) -> Result<Problem> {
        let (size, mut case) = (problem.plan.size(), problem.case.clone());
        let finer = if size.degree == MOST_DEGREE { FINER } else { 1.0 };
        case.discretization.degree = Some((size.degree + 1).min(MOST_DEGREE));
        case.discretization.resolution = Some((finer * problem.plan.resolution() as f64).ceil() as usize);
        case.discretization.outward_degree = Some((size.outward_degree + 2).min(MOST_OUTWARD_DEGREE));
        // Its own solver's error must not hide the other's.
        case.solver.tolerance = (0.3 * case.solver.tolerance).max(1e-13);
        phases.run(Phase::Read, || Problem::read(case, self.comm))
    }

    /// Solves both, and gives the first with its estimate.
    pub(super) fn estimated(&self, problem: &Problem, richer: &Problem, phases: &mut Phases) -> Result<Trial> {
        let mut trial = Trial::run(self.comm, problem, self.output, phases)?;
        let Some(file) = &trial.file else { return Ok(trial) };
        let other = phases.apart(Phase::Estimate, |phases| Trial::run(self.comm, richer, self.output, phases))?;
        let Some(other_file) = &other.file else { return Ok(other) };
        let points = || probes(&trial.space, problem.plan.size().unknowns);
        trial.summary.estimated_error =
            Some(phases.run(Phase::Estimate, || self.compare([file.path(), other_file.path()], &points()))?);
        Ok(trial)
    }

    fn compare(&self, files: [&Path; 2], points: &[DVec3]) -> Result<Estimate> {
        // For gravity and the potential: the largest value, the largest difference, and where that is.
        let mut worst = [(0.0_f64, 0.0, DVec3::ZERO); 2];
        let mut look = || {
            let (own, richer) = (Field::open(files[0])?, Field::open(files[1])?);
            for &point in points {
                let (a, b) = (own.at(point, Request::default())?, richer.at(point, Request::default())?);
                let pairs = [
                    (b.gravity.length(), a.gravity.distance(b.gravity)),
                    (b.potential.abs(), (a.potential - b.potential).abs()),
                ];
                for (worst, (value, difference)) in worst.iter_mut().zip(pairs) {
                    *worst = if difference > worst.1 {
                        (worst.0.max(value), difference, point)
                    } else {
                        (worst.0.max(value), worst.1, worst.2)
                    };
                }
            }
            Ok(())
        };
        self.comm.agree(look())?;
        let [(gravity, gravity_at), (potential, potential_at)] = worst.map(|(value, own, point)| {
            let (comm, difference) = (self.comm, self.comm.max(own));
            let is_here =
                comm.min(if own == difference { comm.rank() } else { comm.size() } as u64) == comm.rank() as u64;
            let share = difference / comm.max(value).max(f64::MIN_POSITIVE);
            (SAFETY * share, point.to_array().map(|part| comm.sum(if is_here { part } else { 0.0 })))
        });
        Ok(Estimate { gravity, potential, gravity_at, potential_at })
    }
}

/// Where this rank's error may be largest: on the corners of blocks, which are the body's; just inside the corners of
/// elements, where a polynomial's slope is worst; and at random inside them.
fn probes(space: &Space, unknowns: f64) -> Vec<DVec3> {
    let (mesh, mut random) = (&space.mesh, fastrand::Rng::with_seed(space.comm.rank() as u64));
    let wanted = (unknowns / UNKNOWNS_A_POINT).max(FEWEST_POINTS) / space.comm.size() as f64;
    let in_core: usize = space.blocks.iter().map(|block| block.cells.iter().product::<usize>()).sum();
    let elements =
        in_core + mesh.layers.len() * space.patches.iter().map(|patch| patch.cells[0] * patch.cells[1]).sum::<usize>();
    let mut places = |count: f64| -> Vec<[f64; 3]> {
        let count = (count + random.f64()) as usize;
        let mut place = || match random.usize(..3) {
            0 => [(); 3].map(|()| random.f64()),
            _ => [(); 3].map(|()| 1e-3 + 0.998 * f64::from(random.bool())),
        };
        (0..count).map(|_| place()).collect()
    };
    let (each, mut points) = (wanted / elements.max(1) as f64, Vec::new());
    for block in &space.blocks {
        let [x, y, z] = block.cells;
        for cell in (0..x * y * z).map(|index| [index % x, index / x % y, index / (x * y)]) {
            points.extend(places(each).into_iter().map(|at| {
                mesh.shape.point(block.block, [0, 1, 2].map(|a| (cell[a] as f64 + at[a]) / block.cells[a] as f64))
            }));
        }
    }
    let mut corners = Vec::new();
    for patch in &space.patches {
        let [x, y] = patch.cells;
        corners.extend(mesh.footprint(patch.patch, [&[0.0, 1.0]; 2]).feet);
        for (cell, layer) in
            (0..x * y).flat_map(|index| mesh.layers.iter().map(move |layer| ([index % x, index / x], layer)))
        {
            for at in places(each) {
                let [u, v] = [0, 1].map(|a| (cell[a] as f64 + at[a]) / patch.cells[a] as f64);
                // Most of the infinite layer's error is near its foot.
                let height = if layer.is_infinite { 2.0 * at[2].powi(3) + 1e-3 } else { at[2] };
                points.extend(layer.points(&mesh.footprint(patch.patch, [&[u], &[v]]), height));
            }
        }
    }
    corners.sort_by(|a, b| a.to_array().partial_cmp(&b.to_array()).unwrap_or(std::cmp::Ordering::Equal));
    corners.dedup();
    points.into_iter().chain(corners).map(|point| point + mesh.frame.centre).collect()
}
