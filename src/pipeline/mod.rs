//! The one pipeline: case → body → mesh → partition → space → load → solve → field → file.
//!
//! The commands and the library both run it. Every function is collective.

mod accuracy;
mod deformation;
mod estimate;
pub mod love;
mod probes;
mod summary;
pub mod tables;

use std::rc::Rc;

use base::error::Result;
use fem::Problem;
use fem::phases::{Phase, Phases};
use fem::solver::{PoissonSolver, Potential, WarmStart};
use fem::space::Space;
use field::SolvedField;
use model::case::{Case, SolverSettings};
use output::writer::SolutionWriter;
use output::{Destination, Layout};
use parallel::Comm;
use petsc::options::Options;

pub use summary::Summary;

/// What a job is asked for besides the field, and what it may use.
pub struct Job<'a> {
    pub comm: &'a Comm,
    pub output: Option<Destination<'a>>,
    pub wants_estimate: bool,
    /// Bytes for the ranks of one machine, if that is less than it has.
    pub most_memory: Option<f64>,
}

/// One solve on one mesh. Unless its summary says that it converged, its field means nothing.
pub struct Solved {
    pub problem: Rc<Problem>,
    pub space: Rc<Space>,
    pub field: SolvedField,
    pub summary: Summary,
    potential: Potential,
    writer: Option<SolutionWriter>,
}

/// Reads the body and plans its mesh.
pub fn prepare(comm: &Comm, case: Case, options: Options) -> Result<Problem> {
    comm.agree(base::spool::in_files(comm.size() > 1, || Problem::read(case, options, Some(&comm.on_node()))))
}

impl Job<'_> {
    /// Solves as often as the accuracy needs, and writes the output if the solver converged.
    pub fn run(&self, mut problem: Problem, phases: &mut Phases) -> Result<Solved> {
        for problem in problem.all() {
            let (size, is_estimated) =
                (problem.plan.size, self.wants_estimate || problem.case.discretization.accuracy.is_some());
            problem.check_size(
                &if is_estimated { estimate::richer(size) } else { size },
                self.comm,
                self.most_memory,
            )?;
        }
        let magnetic = problem.magnetic.take();
        let mut solved = self.solve(problem, self.output, phases)?;
        if let Some(problem) = magnetic.filter(|_| solved.summary.convergence.converged) {
            let magnetic = self.solve(*problem, None, phases)?;
            solved.field.magnetic = Some(phases.run(Phase::Write, || magnetic.field_with_materials())?.into());
            solved.summary.add_magnetic(magnetic.summary);
        }
        if let Some(output) = self.output.filter(|_| solved.summary.convergence.converged) {
            phases.run(Phase::Write, || {
                let writer =
                    solved.writer.take().map_or_else(|| begin_file(output, &solved.problem, &solved.space), Ok);
                // B at the nodes is made of H and the materials.
                if output.layout == Layout::Full && solved.problem.dipoles.is_some() {
                    solved.field = solved.field_with_materials()?;
                }
                writer?.finish(&solved.field)
            })?;
        }
        solved.summary.close(self.comm, phases);
        Ok(solved)
    }

    fn solve(&self, problem: Problem, output: Option<Destination>, phases: &mut Phases) -> Result<Solved> {
        let problem = Rc::new(problem);
        match problem.case.discretization.accuracy {
            Some(accuracy) => self.refine(problem, accuracy, phases),
            None if self.wants_estimate => self.estimated(&problem, output, phases),
            None => solve(&problem, problem.space(self.comm, phases)?, None, output, phases),
        }
    }
}

impl Solved {
    /// Its field again, with the tables that a full file needs.
    pub fn field_with_materials(&self) -> Result<SolvedField> {
        let mut tables = self.field.tables().clone();
        tables::add_materials(&mut tables, &self.problem, &self.space);
        SolvedField::new(tables, self.field.body.clone(), Box::new(self.space.comm.clone()))
    }
}

/// In the order of the mathematics. `guess` is a local vector, and the file at `output` is begun before the solve.
fn solve(
    problem: &Rc<Problem>,
    space: Rc<Space>,
    guess: Option<Vec<f64>>,
    output: Option<Destination>,
    phases: &mut Phases,
) -> Result<Solved> {
    if let Some(deforming) = problem.deforming() {
        return deformation::solve(problem, deforming, space, output, phases);
    }
    let (case, constant) = (&problem.case, problem.constant());
    let load = phases.run(Phase::Assemble, || problem.load(&space))?;
    let writer = output.map(|output| phases.run(Phase::Write, || begin_file(output, problem, &space))).transpose()?;

    let mut start = guess.map(|guess| WarmStart::near(&space, &load.nodes, constant, guess));
    let settings = SolverSettings { tolerance: Some(fem::solver::tolerance(problem)?), ..case.solver };
    let mut solver = PoissonSolver::new(space.clone(), &settings, &problem.options, phases)?;
    let (mut potential, convergence) =
        phases.run(Phase::Solve, || solver.solve(&load.nodes, constant, start.as_mut()))?;
    drop((solver, start));

    let summary = Summary::new(problem, &space, &load, &potential, convergence)?;
    potential.shift(problem.boundary_potential);
    let field = phases
        .run(Phase::Write, || tables::field(tables::mesh(problem, &space), problem, &space, &potential, &summary))?;
    Ok(Solved { problem: problem.clone(), space, field, summary, potential, writer })
}

fn begin_file(output: Destination, problem: &Problem, space: &Space) -> Result<SolutionWriter> {
    let mut mesh = tables::mesh(problem, space);
    if output.layout == Layout::Full {
        tables::add_materials(&mut mesh, problem, space);
    }
    SolutionWriter::begin(output, &space.comm, &tables::elements(mesh, space)?, &problem.body, problem.is_departure())
}
