//! The preconditioner: a V-cycle that lowers the degree, then merges elements, down to an assembled Mat under GAMG.
//!
//! Columns are coarsened only across, and smoothed by solves along them. That suits any ratio of thickness to width, so
//! it serves thin crusts and the needles of the infinite layer alike.

mod laplacian;
pub(super) mod lines;
mod smoother;
mod transfer;

use std::rc::Rc;

use crate::space::{Fineness, Space};
use base::error::{Error, Result};
use kernel::{Real, Vectors};
pub use laplacian::for_laplacian;
use lines::Before;
use petsc::options::Options;
use petsc::{Ksp, Preconditioner};
pub use smoother::{Level, Relaxation, Smoothing, noise};
use smoother::{LevelVectors, Smoother};
pub use transfer::Transfer;

/// Keeps the last residuals of a solve, whose load has norm 1, far above single precision's smallest numbers.
const RESIDUAL_SCALE: f64 = (1_u64 << 30) as f64;

/// What a cycle is built from, for one equation.
pub trait Hierarchy<T> {
    /// The spaces below the finest: at least one.
    fn coarser_levels(&self, finest: &Space) -> Vec<Fineness>;

    fn smoothing(&self, finest: &Space) -> Smoothing;

    /// Collective.
    fn level(&mut self, space: Rc<Space>, vectors: Vectors) -> Result<Level<T>>;

    /// Collective.
    fn coarsest(&self, space: &Space, options: &Options) -> Result<Ksp>;
}

struct MultigridLevel<T> {
    smoother: Smoother<T>,
    to_coarser: Transfer<T>,
    vectors: LevelVectors<T>,
    unknowns: u64,
}

struct Coarsest<T> {
    ksp: Ksp,
    /// Local vectors.
    residual: Vec<T>,
    solution: Vec<T>,
}

pub struct Multigrid<T> {
    /// Finest first.
    levels: Vec<MultigridLevel<T>>,
    smoothing: Smoothing,
    coarsest: Coarsest<T>,
}

impl<T: Real> Multigrid<T> {
    /// `options` are those with the cycle's own prefix. Collective.
    pub fn new(
        hierarchy: &mut impl Hierarchy<T>,
        mut space: Rc<Space>,
        vectors: Vectors,
        options: &Options,
    ) -> Result<Self> {
        let (smoothing, mut levels) = (read_smoothing(options, hierarchy.smoothing(&space))?, Vec::new());
        for fineness in hierarchy.coarser_levels(&space) {
            let coarser = Rc::new(space.with_fineness(fineness));
            let (smoother, level) = Smoother::new(hierarchy.level(space.clone(), vectors)?);
            levels.push(MultigridLevel {
                smoother,
                vectors: level,
                unknowns: space.comm.sum(space.layout.owned() as u64),
                to_coarser: Transfer::new(&space, coarser.clone(), vectors),
            });
            space = coarser;
        }
        let (ksp, zeros) =
            (hierarchy.coarsest(&space, &options.within("coarse_"))?, vec![T::default(); space.layout.len()]);
        Ok(Self { levels, smoothing, coarsest: Coarsest { ksp, residual: zeros.clone(), solution: zeros } })
    }
}

/// From a space's own, those that halve its degree across down to `least`, and then merge its elements. The last has one
/// element a block or patch, and is linear along the columns.
pub fn coarser_levels(space: &Space, least: usize) -> Vec<Fineness> {
    let degree = space.across.degree();
    let widest = space.mesh.topology.blocks.widest();
    let coarser = |&Fineness { across, outward, halvings }: &Fineness| match across {
        _ if across <= least => {
            (widest > 1 << halvings).then_some(Fineness { across, outward, halvings: halvings + 1 })
        }
        _ => Some(Fineness { across: across.div_ceil(2).max(least), outward, halvings }),
    };
    let finest = Fineness { across: degree, outward: degree, halvings: 0 };
    let mut levels: Vec<Fineness> = std::iter::successors(coarser(&finest), coarser).collect();
    let last = levels.pop().unwrap_or(finest);
    levels.push(Fineness { outward: 1, ..last });
    levels
}

fn read_smoothing(options: &Options, usual: Smoothing) -> Result<Smoothing> {
    let read = |name: &str, default: f64, is_valid: fn(f64) -> bool, wanted: &str| match options.string(name)? {
        None => Ok(default),
        Some(text) => (text.parse().ok().filter(|&value| is_valid(value)))
            .ok_or_else(|| Error::input(format!("-{}{name} must be {wanted}, not \"{text}\"", options.prefix))),
    };
    let is_count = |value: f64| value.fract() == 0.0 && (1.0..=100.0).contains(&value);
    Ok(Smoothing {
        steps: read("steps", usual.steps as f64, is_count, "a whole number from 1 to 100")? as usize,
        range: read("range", usual.range, |value| value > 1.0 && value.is_finite(), "a number above 1")?,
    })
}

impl<T: Real> MultigridLevel<T> {
    /// Sets the first level's solution from its residual.
    fn cycle(levels: &mut [Self], smoothing: Smoothing, coarsest: &mut Coarsest<T>) -> Result<()> {
        let Some((Self { smoother, to_coarser, vectors, .. }, coarser)) = levels.split_first_mut() else {
            return coarsest.solve();
        };
        smoother.smooth(smoothing, Before::Nothing, vectors);
        smoother.level.add_product(-1.0, &mut vectors.step, &mut vectors.residual);
        let below = coarser.first_mut().map_or(&mut coarsest.residual[..], |next| &mut next.vectors.residual);
        to_coarser.restrict(&vectors.residual, below);
        Self::cycle(coarser, smoothing, coarsest)?;
        let below = coarser.first_mut().map_or(&mut coarsest.solution[..], |next| &mut next.vectors.solution);
        to_coarser.interpolate(below, &mut vectors.step);
        smoother.level.add_product(-1.0, &mut vectors.step, &mut vectors.residual);
        smoother.smooth(smoothing, Before::Correction, vectors);
        Ok(())
    }
}

impl<T: Real> Coarsest<T> {
    fn solve(&mut self) -> Result<()> {
        let mut residual: Vec<f64> = self.residual[..self.ksp.matrix.rows].iter().map(|&value| value.into()).collect();
        let mut solution = vec![0.0; residual.len()];
        self.ksp.solve(&mut residual, &mut solution)?;
        self.solution.iter_mut().zip(solution).for_each(|(to, from)| *to = T::of(from));
        Ok(())
    }
}

impl<T: Real> Preconditioner for Multigrid<T> {
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let scaled = self.levels[0].vectors.residual.iter_mut().zip(residual);
        scaled.for_each(|(to, from)| *to = T::of(from * RESIDUAL_SCALE));
        MultigridLevel::cycle(&mut self.levels, self.smoothing, &mut self.coarsest)?;
        let solution = self.levels[0].vectors.solution.iter();
        correction.iter_mut().zip(solution).for_each(|(to, &from)| *to = from.into() / RESIDUAL_SCALE);
        Ok(())
    }

    fn describe(&self) -> Vec<(Vec<String>, &Ksp)> {
        let (smoother, Smoothing { steps, range }) = (&self.levels[0].smoother, self.smoothing);
        let mut lines = vec![
            format!(
                "V-cycle, matrix-free with {} vectors, in {} precision",
                smoother.level.operator.vectors.name(),
                T::NAME
            ),
            format!("smoother: {steps} Chebyshev steps on radial line solves, over an eigenvalue range of {range:.2}"),
        ];
        lines.extend(self.levels.iter().enumerate().map(|(index, MultigridLevel { smoother, unknowns, .. })| {
            let degree = smoother.level.operator.space.across.degree();
            format!(
                "level {index}: degree {degree} across, {unknowns} unknowns, eigenvalues to {:.3}",
                smoother.largest
            )
        }));
        lines.push("coarsest level, assembled:".to_owned());
        vec![(lines, &self.coarsest.ksp)]
    }
}
