//! The multigrid cycle for the displacement: elasticity, with weak springs that stand for gravity.
//!
//! Along a line, a thin element's stiffness parts into the radial component's and two equal ones across. So the smoother
//! turns each node to its line's direction, and then solves with the Laplacian's line solver three times.

use std::cell::RefCell;
use std::rc::Rc;

use base::element::Factors;
use base::error::Result;
use bytemuck::cast_slice_mut;
use glam::{DMat3, DVec3};
use kernel::{Aligned, Vectors};
use petsc::Ksp;
use petsc::options::{Defaults, Options};

use super::assembled::{ABSENT, Rows};
use super::form::Solids;
use super::material::{Element, Interior};
use crate::solver::matrix_free::MatrixFree;
use crate::solver::multigrid::lines::{self, Before, LineSolver, NodeSums};
use crate::solver::multigrid::{Hierarchy, Level, Relaxation, Smoothing, coarser_levels};
use crate::space::{Fineness, Layout, Space};
use model::case::LEAST_ELASTIC_DEGREE;

/// The springs' stiffness for their mass, in units of g/a.
const SPRING: f64 = 0.5;
const SMOOTHING: Smoothing = Smoothing { steps: 3, range: 20.0 };
/// The coarsest matrix is factorised, on every rank, if it has at most this many rows.
const MOST_DIRECT_ROWS: u64 = 12_000;
const COARSE_DIRECT: [(&str, &str); 2] =
    [("redundant_pc_type", "cholesky"), ("redundant_pc_factor_mat_ordering_type", "nd")];
/// A few cycles of smoothed aggregation. Its factorisations follow the lines, whose nodes are numbered in a row. A
/// threshold would leave aggregates too small for their six rigid motions, and the next matrix would be dense.
const COARSE_GAMG: [(&str, &str); 11] = [
    ("ksp_type", "richardson"),
    ("ksp_max_it", "3"),
    ("ksp_norm_type", "none"),
    ("pc_gamg_threshold", "-1"),
    ("pc_gamg_aggressive_coarsening", "1"),
    ("pc_gamg_coarse_eq_limit", "1500"),
    ("pc_gamg_process_eq_limit", "1500"),
    ("mg_levels_ksp_max_it", "3"),
    ("mg_levels_pc_type", "bjacobi"),
    ("mg_levels_sub_pc_type", "icc"),
    ("mg_levels_sub_pc_factor_shift_type", "positive_definite"),
];

pub struct Elasticity<'a>(pub &'a Interior);

impl Elasticity<'_> {
    fn add_springs(&self, element: &Element, springs: &mut [f64]) {
        for ((&node, material), (_, volume)) in element.nodes.iter().zip(&element.materials).zip(&element.geometry) {
            springs[node as usize] += SPRING * material.density * volume * self.0.gravity / self.0.radius;
        }
    }

    /// The owned nodes' sums. Collective.
    fn gathered(space: &Space, mut springs: Vec<f64>) -> Vec<f64> {
        space.halo.accumulate(&space.comm, &space.layout.scalar(), &mut springs, |_| ());
        springs.truncate(space.layout.scalar().owned());
        springs
    }

    /// Adds its matrix, in which the displacement at each local node starts at its number. Collective.
    pub fn add_rows(&self, space: &Space, numbers: &[u64], rows: &mut Rows) {
        let mut springs = vec![0.0; numbers.len()];
        self.0.for_each_element(space, |element| {
            if !element.is_fluid {
                self.add_springs(&element, &mut springs);
                rows.add_solid(self.0, space, &element, |node| (numbers[node], ABSENT));
            }
        });
        for (&first, spring) in numbers.iter().zip(Self::gathered(space, springs)) {
            // A fluid's nodes have no displacement.
            let block = DMat3::IDENTITY * if spring > 0.0 { spring } else { 1.0 };
            (0..3).for_each(|row| rows.add(first + row as u64, (first..).zip(block.col(row).to_array())));
        }
    }
}

impl Hierarchy<f64> for Elasticity<'_> {
    fn coarser_levels(&self, finest: &Space) -> Vec<Fineness> {
        coarser_levels(finest, LEAST_ELASTIC_DEGREE)
    }

    fn smoothing(&self, _: &Space) -> Smoothing {
        SMOOTHING
    }

    fn level(&mut self, space: Rc<Space>, vectors: Vectors) -> Result<Level<f64>> {
        let len = space.layout.scalar().len();
        let (mut sums, mut springs) = ([(); 2].map(|()| Aligned::zeros(len * NodeSums::LEN)), vec![0.0; len]);
        let mut visit = |element: &Element| {
            self.add_springs(element, &mut springs);
            for (sums, is_radial) in sums.iter_mut().zip([true, false]) {
                lines::add_element(
                    cast_slice_mut(sums),
                    &space,
                    &element.nodes,
                    &line_factors(element, is_radial),
                    element.layer,
                );
            }
        };
        let operator = MatrixFree::of(space.clone(), vectors, &mut Solids::new(self.0, &space, &mut visit)).into();
        let springs = Self::gathered(&space, springs);
        let solvers = sums.map(|mut sums| {
            for (sums, &spring) in cast_slice_mut::<_, NodeSums>(&mut sums).iter_mut().zip(&springs) {
                sums.add_spring(if spring > 0.0 { spring } else { 1.0 });
            }
            LineSolver::new(&space, vectors, sums)
        });
        let springs = springs.into_iter().flat_map(|spring| [spring; 3]).collect();
        Ok(Level { operator, springs, relaxation: Box::new(TurnedLines::new(&space, solvers)) })
    }

    fn coarsest(&self, space: &Space, options: &Options) -> Result<Ksp> {
        let numbers: Vec<u64> = space.global_numbers().into_iter().step_by(3).collect();
        let (mut rows, mut points) = (Rows::new(space, space.layout.owned()), vec![[0.0; 3]; numbers.len()]);
        self.add_rows(space, &numbers, &mut rows);
        for piece in space.pieces() {
            piece
                .nodes()
                .into_iter()
                .zip(piece.points())
                .for_each(|(node, point)| points[node as usize] = point.into());
        }
        let (mut matrix, mut defaults) = (rows.matrix(space, options)?, Defaults::default());
        matrix.set_rigid_motions(&mut points[..space.layout.scalar().owned()])?;
        let is_small = space.comm.sum(space.layout.owned() as u64) <= MOST_DIRECT_ROWS;
        defaults.add(options, &[("pc_type", if is_small { "redundant" } else { "gamg" })])?;
        match options.string("pc_type")?.as_deref() {
            Some("gamg") if options.is_on("gamg_tuning", true)? => defaults.add(options, &COARSE_GAMG)?,
            Some("redundant") => defaults.add(options, &COARSE_DIRECT)?,
            _ => {}
        }
        defaults.add(options, &[("ksp_type", "preonly")])?;
        Ksp::new(matrix, options, None)
    }
}

/// Those of a Laplacian that is as stiff as the radial component, or as the mean of those across. The core has no lines,
/// and takes the mean of all three.
fn line_factors(element: &Element, is_radial: bool) -> Vec<Factors> {
    let of_node = |((gradients, volume), material): (&(DMat3, f64), &super::material::Material)| {
        let (shear, longitudinal) = (material.shear, material.bulk + 4.0 / 3.0 * material.shear);
        let moduli = match (element.layer, is_radial) {
            (None, _) => [(longitudinal + 2.0 * shear) / 3.0; 3],
            (_, true) => [shear, shear, longitudinal],
            (_, false) => [longitudinal.midpoint(shear), longitudinal.midpoint(shear), shear],
        };
        let [u, v, w] = [0, 1, 2].map(|axis| gradients.col(axis).length_squared() * moduli[axis] * volume);
        [u, v, w, 0.0, 0.0, 0.0]
    };
    element.geometry.iter().zip(&element.materials).map(of_node).collect()
}

struct TurnedLines {
    /// For the radial component, and for those across.
    solvers: [LineSolver<f64>; 2],
    /// For each owned point and then each owned line: its direction and two across it, and its number of nodes.
    frames: Vec<([DVec3; 3], usize)>,
    /// Three residuals, their solutions, and one to spare.
    work: RefCell<[Vec<f64>; 7]>,
}

impl TurnedLines {
    fn new(space: &Space, solvers: [LineSolver<f64>; 2]) -> Self {
        let Layout { points, lines, line_len, .. } = space.layout;
        let mut frames = [vec![(DVec3::AXES, 1); points.owned], vec![(DVec3::AXES, line_len); lines.owned]].concat();
        for patch in &space.patches {
            for ((&foot, &line), ray) in patch.feet.iter().zip(&patch.lines).zip(space.footprint(patch).rays) {
                let (first, second) = ray.any_orthonormal_pair();
                if (line as usize) < lines.owned {
                    [foot as usize, points.owned + line as usize]
                        .into_iter()
                        .for_each(|at| frames[at].0 = [ray, first, second]);
                }
            }
        }
        Self { solvers, frames, work: RefCell::new(std::array::from_fn(|_| vec![0.0; space.layout.scalar().owned()])) }
    }

    /// Visits each owned node with its frame.
    #[inline(always)]
    fn for_each_node(&self, mut visit: impl FnMut(usize, &[DVec3; 3])) {
        let mut first = 0;
        for (frame, count) in &self.frames {
            (first..first + count).for_each(|node| visit(node, frame));
            first += count;
        }
    }
}

impl Relaxation<f64> for TurnedLines {
    fn step(&self, alpha: f64, residual: &[f64], before: Before, step: &mut [f64], sum: &mut [f64]) {
        let [a, b, c, x, y, z, spare] = &mut *self.work.borrow_mut();
        self.for_each_node(|node, frame| {
            [a[node], b[node], c[node]] = frame.map(|axis| axis.dot(DVec3::from_slice(&residual[3 * node..])));
        });
        self.solvers[0].step(alpha, a, Before::Nothing, x, spare);
        self.solvers[1].step(alpha, b, Before::Nothing, y, spare);
        self.solvers[1].step(alpha, c, Before::Nothing, z, spare);
        self.for_each_node(|node, [up, first, second]| {
            let change = up * x[node] + first * y[node] + second * z[node];
            before.advance(change.to_array().into_iter(), &mut step[3 * node..][..3], &mut sum[3 * node..][..3]);
        });
    }
}
