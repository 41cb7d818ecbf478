//! Our defaults for PETSc's algebraic multigrid. `docs/method.md` gives the reasons.

use crate::error::Result;
use crate::petsc::options::{Defaults, Options};

/// Unsmoothed aggregates that follow strong couplings only: along radii in thin layers, sideways in infinite ones.
const TUNED: [(&str, &str); 9] = [
    ("pc_gamg_agg_nsmooths", "0"),
    ("pc_gamg_threshold", "0.05"),
    ("pc_gamg_threshold_scale", "0.65"),
    ("pc_gamg_aggressive_coarsening", "0"),
    ("pc_gamg_process_eq_limit", "500"),
    ("pc_gamg_coarse_eq_limit", "800"),
    ("mg_levels_ksp_type", "richardson"),
    ("mg_levels_ksp_max_it", "1"),
    ("mg_levels_pc_type", "sor"),
];

/// Makes GAMG the preconditioner unless the user chose another, and tunes it unless `-gamg_tuning 0` is given.
pub fn choose(defaults: &mut Defaults, options: &Options) -> Result<()> {
    defaults.add(options, &[("pc_type", "gamg")])?;
    if options.string("pc_type")?.as_deref() == Some("gamg") && options.is_on("gamg_tuning", true)? {
        defaults.add(options, &TUNED)?;
        defaults.add(options, &[("pc_mg_cycle_type", "w")])?;
    }
    Ok(())
}
