//! What a solve reports: in its file, in `--summary`, and at its close.

use std::collections::BTreeMap;
use std::fmt;

use glam::DVec3;
use serde::Serialize;

use super::Problem;
use crate::case::Operator;
use crate::error::Result;
use crate::load::Moments;
use crate::output::Attribute;
use crate::parallel::{Comm, memory};
use crate::petsc::{self, Convergence};
use crate::phases::{Phase, Phases};
use crate::space::Space;

pub(super) struct Outcome {
    pub operator: Operator,
    pub convergence: Convergence,
    pub moments: Moments,
    pub centre_of_mass: DVec3,
    pub mass_from_flux: f64,
}

impl Outcome {
    pub fn attributes(&self, problem: &Problem) -> Result<Vec<(&'static str, Attribute)>> {
        let (case, (major, minor, patch)) = (&problem.case, hdf5::library_version());
        let mpi = mpi::environment::library_version().unwrap_or_default();
        let own = vec![
            ("case", Attribute::Text(case.text.clone())),
            ("gravitational_constant", Attribute::Number(case.gravitational_constant)),
            ("boundary", Attribute::Text(format!("{:?}", case.exterior.boundary).to_lowercase())),
            ("mass", Attribute::Number(self.moments.mass)),
            ("centre_of_mass", Attribute::Numbers(self.centre_of_mass.to_array().into())),
            ("inertia", Attribute::Numbers(self.moments.inertia().to_cols_array().into())),
            ("mass_from_flux", Attribute::Number(self.mass_from_flux)),
            ("iterations", Attribute::Count(self.convergence.iterations as u32)),
            ("gravinf_version", Attribute::Text(env!("CARGO_PKG_VERSION").to_owned())),
            ("petsc_version", Attribute::Text(petsc::version()?)),
            ("hdf5_version", Attribute::Text(format!("{major}.{minor}.{patch}"))),
            ("mpi_version", Attribute::Text(mpi.split([',', '\n']).next().unwrap_or_default().to_owned())),
        ];
        Ok([own, problem.attributes.clone()].concat())
    }
}

/// `docs/output.md` describes each key.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    ranks: usize,
    degree: usize,
    outward_degree: usize,
    operator: Operator,
    elements: u64,
    infinite_elements: u64,
    unknowns: u64,
    pub iterations: usize,
    pub converged: bool,
    pub reason: String,
    pub relative_residual: f64,
    gravitational_constant: f64,
    mass: f64,
    mass_from_flux: f64,
    centre_of_mass: [f64; 3],
    inertia: [[f64; 3]; 3],
    load_balance: f64,
    cut_faces: u64,
    halo_nodes: Spread,
    neighbours: Spread,
    unknowns_a_rank: Spread,
    peak_memory_bytes: u64,
    seconds: BTreeMap<Phase, f64>,
    seconds_over_ranks: BTreeMap<Phase, Spread>,
}

/// A figure over the ranks.
#[derive(Clone, Copy, Debug, Serialize)]
struct Spread {
    min: f64,
    mean: f64,
    max: f64,
}

impl Spread {
    fn of(comm: &Comm, value: f64) -> Self {
        Self { min: comm.min(value), mean: comm.sum(value) / comm.size() as f64, max: comm.max(value) }
    }
}

impl Summary {
    /// Collective.
    pub(super) fn new(problem: &Problem, space: &Space, outcome: Outcome, phases: &Phases) -> Self {
        let (comm, size) = (&space.comm, problem.plan.size());
        let spreads: BTreeMap<_, _> =
            phases.seconds().into_iter().map(|(phase, own)| (phase, Spread::of(comm, own))).collect();
        Self {
            ranks: comm.size(),
            degree: size.degree,
            outward_degree: size.outward_degree,
            operator: outcome.operator,
            elements: size.elements as u64,
            infinite_elements: size.infinite_elements as u64,
            unknowns: comm.sum(space.layout.owned() as u64),
            iterations: outcome.convergence.iterations,
            converged: outcome.convergence.converged,
            reason: outcome.convergence.reason,
            relative_residual: outcome.convergence.residual_norm,
            gravitational_constant: problem.case.gravitational_constant,
            mass: outcome.moments.mass,
            centre_of_mass: outcome.centre_of_mass.into(),
            inertia: outcome.moments.inertia().to_cols_array_2d(),
            mass_from_flux: outcome.mass_from_flux,
            load_balance: space.ownership.imbalance,
            cut_faces: space.ownership.cut,
            halo_nodes: Spread::of(comm, (space.layout.len() - space.layout.owned()) as f64),
            neighbours: Spread::of(comm, space.halo.neighbours() as f64),
            unknowns_a_rank: Spread::of(comm, space.layout.owned() as f64),
            peak_memory_bytes: comm.max(memory::peak()),
            seconds: spreads.iter().map(|(&phase, spread)| (phase, spread.max)).collect(),
            seconds_over_ranks: spreads,
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seconds: Vec<_> =
            self.seconds.iter().map(|(phase, seconds)| format!("{} {seconds:.2}", phase.name())).collect();
        writeln!(f, "unknowns    {} of degree {}, on {} ranks", self.unknowns, self.degree, self.ranks)?;
        writeln!(f, "iterations  {}, to a relative residual of {:.1e}", self.iterations, self.relative_residual)?;
        writeln!(f, "mass        {:.9e} kg; from the flux {:.9e} kg", self.mass, self.mass_from_flux)?;
        writeln!(f, "seconds     {}", seconds.join(", "))?;
        write!(f, "memory      {} on the largest rank", memory::in_words(self.peak_memory_bytes as f64))
    }
}
