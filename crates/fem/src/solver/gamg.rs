//! Our defaults for PETSc's algebraic multigrid. `docs/method.md` gives the reasons.

use super::couplings::Order;
use base::error::Result;
use petsc::options::{Defaults, Options};

type Tuning = &'static [(&'static str, &'static str)];

/// Unsmoothed aggregates that follow strong couplings only: along radii in thin layers, sideways in infinite ones.
const ALWAYS: Tuning = &[
    ("pc_gamg_agg_nsmooths", "0"),
    ("pc_gamg_process_eq_limit", "500"),
    ("pc_gamg_coarse_eq_limit", "800"),
    ("pc_mg_cycle_type", "w"),
];
/// Undamped, so it suits only our own choice of SOR or ILU. Any other smoother gets PETSc's Chebyshev steps.
const ONE_SWEEP: Tuning = &[("mg_levels_ksp_type", "richardson"), ("mg_levels_ksp_max_it", "1")];
/// For the least time on a large matrix: ILU copes with more anisotropy than SOR, so aggregates can be large.
const FULL_DEGREE: Tuning = &[
    ("pc_gamg_threshold", "0.01,0.015,0.02,0.03"),
    ("pc_gamg_aggressive_coarsening", "1"),
    ("mg_levels_pc_type", "bjacobi"),
];
/// For the low-order matrix. A W-cycle is cheap only if each level is far smaller than the last.
const LOW_ORDER: Tuning =
    &[("pc_gamg_threshold", "0.12,0.04"), ("pc_gamg_aggressive_coarsening", "3"), ("mg_levels_pc_type", "bjacobi")];
/// Methods that converge only if the preconditioner is close to the true matrix's inverse.
const NEED_TRUE_MATRIX: [&str; 3] = ["preonly", "none", "richardson"];
/// For the best cycle on multigrid's small coarsest matrix.
pub const COARSEST: Tuning =
    &[("pc_gamg_threshold", "0.05"), ("pc_gamg_aggressive_coarsening", "0"), ("mg_levels_pc_type", "bjacobi")];

/// Gives the value of the PETSc option of a name.
pub type Lookup<'a> = &'a dyn Fn(&str) -> Result<Option<String>>;

/// The matrix that the preconditioner of the assembled solver is built from.
pub fn order(option: Lookup) -> Result<Order> {
    let is_on = |value: String| !["0", "false", "no", "off"].contains(&&*value.to_lowercase());
    let is_low = option("pc_type")?.is_none_or(|name| name == "gamg")
        && option("gamg_low_order")?.or(option("gamg_tuning")?).is_none_or(is_on)
        && !option("pc_use_amat")?.is_some_and(is_on)
        && !NEED_TRUE_MATRIX.contains(&&*option("ksp_type")?.unwrap_or_default());
    Ok(if is_low { Order::Low } else { Order::Full })
}

/// Like [`choose`], for the assembled solver. Gives its [`order`].
pub fn choose_outermost(defaults: &mut Defaults, options: &Options) -> Result<Order> {
    // PETSc refuses a value that is no truth value.
    options.is_on("gamg_low_order", true)?;
    let order = order(&|name| options.string(name))?;
    if order == Order::Low {
        // The cycle never touches the true matrix.
        defaults.add(options, &[("pc_use_amat", "0")])?;
    }
    choose(defaults, options, if order == Order::Low { LOW_ORDER } else { FULL_DEGREE }).and(Ok(order))
}

/// Makes GAMG the preconditioner unless the user chose another, and tunes it unless `-gamg_tuning 0` is given.
pub fn choose(defaults: &mut Defaults, options: &Options, tuning: Tuning) -> Result<()> {
    defaults.add(options, &[("pc_type", "gamg")])?;
    if options.string("pc_type")?.as_deref() == Some("gamg") && options.is_on("gamg_tuning", true)? {
        let sweep = if has_own_smoother(options)? { &[] } else { ONE_SWEEP };
        defaults.add(options, &[ALWAYS, sweep, tuning].concat())?;
        if options.string("mg_levels_pc_type")?.as_deref() == Some("bjacobi") {
            defaults.add(
                options,
                &[("mg_levels_sub_pc_type", "ilu"), ("mg_levels_sub_pc_factor_shift_type", "positive_definite")],
            )?;
        }
    }
    Ok(())
}

/// Whether the user chose a smoother, for all levels or for one.
fn has_own_smoother(options: &Options) -> Result<bool> {
    let numbered = (1..10).map(|level| format!("mg_levels_{level}_"));
    for level in numbered.chain(["mg_levels_".into(), "mg_fine_".into()]) {
        for name in ["ksp_type", "pc_type", "sub_pc_type"] {
            if options.within(&level).string(name)?.is_some() {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
