//! One solve, from a case to a file.

mod bodies;
mod planet;
mod problem;
mod summary;

use std::f64::consts::PI;
use std::path::Path;
use std::rc::Rc;

use tracing::info;

use crate::error::Result;
use crate::load::Masses;
use crate::mesh::Ownership;
use crate::output::Draft;
use crate::parallel::Comm;
use crate::petsc::options::Options;
use crate::phases::{Phase, Phases};
use crate::solver::{Method, Solver};
use crate::space::Space;
pub use problem::Problem;
use summary::Outcome;
pub use summary::Summary;

/// Solves, and writes `output` if the solver converged. Collective.
pub fn run(comm: &Comm, problem: &Problem, output: &Path, phases: &mut Phases) -> Result<Summary> {
    let (case, source) = (&problem.case, &*problem.source);
    let mesh = phases.run(Phase::Mesh, || Ok(Rc::new(problem.plan.build(comm.size()))))?;
    let ownership = phases.run(Phase::Partition, || Ownership::new(comm, &mesh).map(Rc::new))?;
    info!(
        "partition: {} ranks, largest load {:.3} of the mean, {} faces cut",
        comm.size(),
        ownership.imbalance,
        ownership.cut
    );
    let space = phases.run(Phase::Mesh, || Ok(Rc::new(Space::new(comm, mesh, ownership))))?;

    let masses =
        phases.run(Phase::Assemble, || Masses::of(source, &space).map_err(|error| error.in_file(&case.path)))?;
    let (known, mut moments) = (problem.known_moments(), masses.moments);
    moments += known;
    Problem::checked_mass(case, moments.mass)?;
    let draft = phases.run(Phase::Write, || Draft::begin(output, &space, source, problem.reference.as_ref()))?;
    let mut solver = Solver::new(space.clone(), &case.solver, &Options::default(), phases)?;
    let (mut potential, convergence) =
        phases.run(Phase::Solve, || solver.solve(&masses, case.gravitational_constant))?;
    drop(solver);

    let mass_from_flux = potential.flux(&space) / (4.0 * PI * case.gravitational_constant) + masses.fixed + known.mass;
    let operator = Method::of(&case.solver, &Options::default())?.operator();
    let outcome = Outcome {
        operator,
        convergence,
        moments,
        centre_of_mass: space.mesh.frame.centre + moments.centre_of_mass(),
        mass_from_flux,
    };
    potential.shift(problem.boundary_potential);
    if outcome.convergence.converged {
        phases.run(Phase::Write, || draft.finish(&potential, outcome.attributes(problem)?))?;
    }
    Ok(Summary::new(problem, &space, outcome, phases))
}
