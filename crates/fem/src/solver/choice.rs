//! Which operator and preconditioner a run gets, from its case and PETSc's options.

use base::error::{Error, Result};
use kernel::Vectors;
use model::case::{Operator, SolverSettings};
use petsc::options::Options;

use super::couplings::Order;
use super::gamg;
use crate::Problem;

/// Where nothing is known of the use of a solution.
pub const STRICT_TOLERANCE: f64 = 1e-10;
/// The error of g is then mostly 1e-8 of its peak, and the near field's own is 1e-6.
const NEAR_FIELD_TOLERANCE: f64 = 3e-6;
/// Elsewhere the error of g is up to a third of the residual, and any number of ranks must agree to this.
const LOOSEST_TOLERANCE: f64 = 1e-8;
/// A smooth planet's error of g is about (this / resolution)^degree, and the tolerance is a share of that.
const PLANET_ERROR_SCALE: f64 = 0.4;
const SHARE_OF_ERROR: f64 = 0.03;
/// With fewer unknowns, the last digits cost under a tenth of a second.
const WORTH_STOPPING_EARLY: f64 = 5e5;

/// The case's own, or one that leaves the solver's error in g well below the mesh's.
pub fn tolerance(problem: &Problem) -> Result<f64> {
    let (settings, size) = (&problem.case.solver, &problem.plan.size);
    // Under a weaker preconditioner, a small residual can hide a large error.
    let method = Method::of(settings, &problem.options)?;
    let is_guide = method == Method::Multigrid;
    let is_tuned_gamg = method == Method::Assembled && gamg::order(&|name| problem.options.string(name))? == Order::Low;
    // A whole planet's g is a thousand times the part that the near field is for.
    let is_whole_planet = problem.body.planet().is_some() && !problem.is_departure();
    Ok(match settings.tolerance {
        Some(given) => given,
        None if problem.deforming().is_some() => LOOSEST_TOLERANCE,
        None if is_guide && problem.near_field_length().is_some() && !is_whole_planet => NEAR_FIELD_TOLERANCE,
        None if (is_guide || is_tuned_gamg)
            && problem.body.planet().is_some()
            && problem.dipoles.is_none()
            && size.unknowns >= WORTH_STOPPING_EARLY =>
        {
            let error = (PLANET_ERROR_SCALE / problem.plan.resolution as f64).powi(size.degree as i32);
            (SHARE_OF_ERROR * error).clamp(STRICT_TOLERANCE, LOOSEST_TOLERANCE)
        }
        None => STRICT_TOLERANCE,
    })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Matrix-free, under our multigrid.
    Multigrid,
    /// Matrix-free, with `-pc_type none`.
    Unpreconditioned,
    /// The full-degree Mat, under one of PETSc's preconditioners.
    Assembled,
}

impl Method {
    /// Any of PETSc's preconditioners needs matrix entries, and so gets them.
    pub fn choose(settings: &SolverSettings, pc_type: Option<&str>) -> Self {
        match (settings.operator, pc_type) {
            (Some(Operator::Assembled), _) => Self::Assembled,
            (_, None | Some("shell")) => Self::Multigrid,
            (_, Some("none")) => Self::Unpreconditioned,
            (_, Some(_)) => Self::Assembled,
        }
    }

    pub fn of(settings: &SolverSettings, options: &Options) -> Result<Self> {
        Ok(Self::choose(settings, options.string("pc_type")?.as_deref()))
    }

    pub fn operator(self) -> Operator {
        if self == Self::Assembled { Operator::Assembled } else { Operator::MatrixFree }
    }
}

/// The widest that this machine runs, or those that `-simd` names.
pub fn vectors(options: &Options) -> Result<Vectors> {
    let available = Vectors::available();
    let Some(name) = options.string("simd")? else { return Ok(available[0]) };
    let names: Vec<_> = available.iter().map(|vectors| vectors.name()).collect();
    let named = available.into_iter().find(|vectors| vectors.name() == name);
    named.ok_or_else(|| {
        Error::input(format!("-simd must be one of {} on this machine, not \"{name}\"", names.join(", ")))
    })
}
