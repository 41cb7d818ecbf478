//! The short-range field of voxels. The kernel is a sum of Gaussians,
//!
//! erfc(r/a)/r = 2/√π ∫₀ᵃ exp(−r²/w²) dw/w²,
//!
//! and each of them separates along the axes. So a cell costs two multiplications a Gaussian, and no tree is needed.

mod factors;
mod plane;

use std::array::from_fn;
use std::f64::consts::{E, FRAC_2_SQRT_PI, PI};
use std::sync::Arc;

use base::element::Rule;
use glam::DVec3;
use model::body::voxels::Voxels;

use super::bell::REACH;
use super::lanes::{add_scaled, vectorised};
use super::{ShortRange, Wanted};
use crate::FieldValue;
use crate::value::Derivatives;
use factors::Factors;
use plane::{Axes, Plane, Station, Work};

/// Gauss points for each factor of e in the width.
const WIDTHS_A_PANEL: usize = 5;
/// Where more cells than this are within reach of a point, a tree is faster.
const MOST_CELLS: usize = 1_000_000;
/// Without the tensor, Gaussians narrower than this share of a add nothing of note.
const NARROWEST: f64 = 1e-9;
/// Cells of a row that are summed side by side.
const RUN: usize = 16;

pub struct VoxelSums {
    voxels: Arc<Voxels>,
    /// In metres from the mesh's centre.
    edges: [Vec<f64>; 3],
    /// a, in metres.
    length: f64,
    rule: Rule,
}

/// The derivatives that a sum needs: all below this order.
const WITH_GRAVITY: usize = 2;
const WITH_TENSOR: usize = 3;

impl VoxelSums {
    pub fn new(voxels: &Arc<Voxels>, centre: DVec3, length: f64) -> Self {
        let edges = from_fn(|a| voxels.tensor.edges[a].iter().map(|edge| edge - centre[a]).collect());
        Self { voxels: voxels.clone(), edges, length, rule: Rule::gauss(WIDTHS_A_PANEL) }
    }

    /// Whether the cells are large enough beside a. Unlike a tree's, these sums are linear, as an inversion needs.
    pub fn are_suitable(&self) -> bool {
        let most_within_reach = |edges: &Vec<f64>| {
            let reach = 2.0 * REACH * self.length;
            let after = |first: usize| edges[first..].partition_point(|&edge| edge < edges[first] + reach);
            (0..edges.len()).map(after).fold(1, usize::max)
        };
        self.voxels.is_unknown || self.edges.iter().map(most_within_reach).product::<usize>() <= MOST_CELLS
    }

    /// Gaussians up to this width lie within the point's own cell, or add nothing of note.
    fn narrowest(&self, point: DVec3, wanted: Wanted) -> f64 {
        let gaps = (0..3).flat_map(|axis| {
            let (edges, place) = (&self.edges[axis], point[axis]);
            let above = edges.partition_point(|&edge| edge < place);
            edges[above.saturating_sub(1)..edges.len().min(above + 1)].iter().map(move |edge| (edge - place).abs())
        });
        let least = wanted.resolution().map_or(NARROWEST * self.length, |resolution| 1e-3 * resolution);
        (gaps.fold(f64::MAX, f64::min) / REACH).max(least)
    }

    /// The widest Gaussian of each panel, without end.
    fn panels(&self) -> impl Iterator<Item = f64> + use<> {
        std::iter::successors(Some(self.length), |widest| Some(widest / E))
    }

    /// The widths and weights of a panel's Gaussians.
    fn gaussians(&self, widest: f64) -> impl Iterator<Item = (f64, f64)> {
        let of_node = move |(logarithm, weight): (f64, f64)| (widest * logarithm.exp(), weight);
        self.rule.on(-1.0, 0.0).map(of_node).map(|(width, weight)| (width, FRAC_2_SQRT_PI * weight / width))
    }

    /// The point's own cell, if it has one, with the integral of the panels from its `narrowest` Gaussian on.
    fn own_cell(&self, point: DVec3, narrowest: f64) -> Option<(usize, f64)> {
        let cell: [_; 3] = from_fn(|axis| self.edges[axis].partition_point(|&edge| edge < point[axis]));
        let is_inside = (0..3).all(|axis| (1..self.edges[axis].len()).contains(&cell[axis]));
        let widest = self.panels().find(|&widest| widest <= narrowest).filter(|_| is_inside)?;
        Some((self.row_start(cell[1] - 1, cell[2] - 1) + cell[0] - 1, PI * widest * widest))
    }

    fn set_factors(&self, factors: &mut [Factors; 3], point: DVec3, width: f64) {
        (0..3).for_each(|axis| factors[axis].set(&self.edges[axis], point[axis], width));
    }

    /// The densities from a cell on. They may go on into the next row, where they have no weights.
    #[inline(always)]
    fn run(densities: &[f64], first: usize) -> [f64; RUN] {
        match densities[first..].first_chunk() {
            Some(run) => *run,
            None => from_fn(|lane| densities.get(first + lane).copied().unwrap_or(0.0)),
        }
    }

    #[inline(always)]
    fn row_start(&self, j: usize, k: usize) -> usize {
        (k * (self.edges[1].len() - 1) + j) * (self.edges[0].len() - 1)
    }

    /// Those of ∫ ρ exp(−r²/w²) dV, below the order `ORDERS`.
    #[inline(always)]
    fn contract<const ORDERS: usize>(&self, [xs, ys, zs]: &[Factors; 3]) -> Derivatives {
        let (mut totals, densities) = ([[[0.0; 3]; 3]; 3], self.voxels.densities());
        for (start, along) in xs.runs::<RUN>() {
            let mut lines = [[[0.0; RUN]; ORDERS]; ORDERS];
            for (k, up) in zs.cells() {
                let mut across = [[0.0; RUN]; ORDERS];
                for (j, weights) in ys.cells() {
                    let run = Self::run(densities, self.row_start(j, k) + start);
                    for (sums, weight) in across.iter_mut().zip(weights) {
                        *sums = add_scaled(*sums, &run, *weight);
                    }
                }
                for (lines, weight) in lines.iter_mut().zip(up) {
                    for (sums, run) in lines.iter_mut().zip(&across) {
                        *sums = add_scaled(*sums, run, *weight);
                    }
                }
            }
            for (z, y) in (0..ORDERS).flat_map(|z| (0..ORDERS - z).map(move |y| (z, y))) {
                for (sum, weights) in lines[z][y].iter().zip(along) {
                    totals[z][y] = add_scaled(totals[z][y], weights, *sum);
                }
            }
        }
        totals
    }

    /// The transpose of [`Self::contract`], for `weights` with no derivative along y of the order `ORDERS` or above.
    #[inline(always)]
    fn scatter<const ORDERS: usize>(&self, [xs, ys, zs]: &[Factors; 3], weights: &Derivatives, cells: &mut [f64]) {
        for (start, along) in xs.runs::<RUN>() {
            let dot =
                |weights: [f64; 3], lane: usize| along.get(lane).map_or(0.0, |&x| DVec3::from(x).dot(weights.into()));
            let lines: [[[f64; RUN]; 3]; ORDERS] = from_fn(|y| from_fn(|z| from_fn(|lane| dot(weights[z][y], lane))));
            for (k, up) in zs.cells() {
                let mut across = [[0.0; RUN]; ORDERS];
                for (sums, lines) in across.iter_mut().zip(&lines) {
                    for (line, weight) in lines.iter().zip(up) {
                        *sums = add_scaled(*sums, line, *weight);
                    }
                }
                for (j, weights) in ys.cells() {
                    if let Some(run) = cells[self.row_start(j, k) + start..].first_chunk_mut::<RUN>() {
                        for (line, weight) in across.iter().zip(weights) {
                            *run = add_scaled(*run, line, *weight);
                        }
                    }
                }
            }
        }
    }

    /// Room for [`Self::add_transposed`]: the cells, and then what a run may write past them.
    pub fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.voxels.densities().len() + RUN]
    }

    /// Adds the derivative of `weight` · [`ShortRange::at`] by each cell's density.
    pub fn add_transposed(&self, point: DVec3, wanted: Wanted, weight: FieldValue, cells: &mut [f64]) {
        let weights = (weight * -1.0).on_derivatives();
        let has_order = |y: usize| weights.iter().any(|plane| plane[y] != [0.0; 3]);
        let (narrowest, mut factors) = (self.narrowest(point, wanted), Default::default());
        let panels = self.panels().take_while(|&widest| widest > narrowest);
        for (width, scale) in panels.flat_map(|widest| self.gaussians(widest)) {
            self.set_factors(&mut factors, point, width);
            let weights = weights.map(|plane| plane.map(|line| line.map(|weight| weight * scale)));
            vectorised(
                #[inline(always)]
                || match (has_order(2), has_order(1)) {
                    (true, _) => self.scatter::<WITH_TENSOR>(&factors, &weights, cells),
                    (false, true) => self.scatter::<WITH_GRAVITY>(&factors, &weights, cells),
                    (false, false) => self.scatter::<1>(&factors, &weights, cells),
                },
            );
        }
        self.own_cell(point, narrowest).inspect(|&(cell, integral)| cells[cell] += weights[0][0][0] * integral);
    }

    /// Adds every Gaussian to the sums of the stations of one plane, which are sorted into rows.
    fn add_gaussians<const ORDERS: usize>(&self, axes: Axes, stations: &mut [Station], work: &mut Work) {
        for widest in self.panels() {
            let mut reached: Vec<_> = stations.iter_mut().filter(|station| widest > station.narrowest).collect();
            if reached.is_empty() {
                return;
            }
            let plane = Plane::of(self, axes, &reached);
            for gaussian @ (width, scale) in self.gaussians(widest) {
                if let Some(plane) = plane.as_ref().filter(|plane| plane.is_dense(width)) {
                    plane.add::<ORDERS>(gaussian, &mut reached, work);
                    continue;
                }
                for station in &mut reached {
                    self.set_factors(&mut work.factors, station.point, width);
                    let terms = vectorised(
                        #[inline(always)]
                        || self.contract::<ORDERS>(&work.factors),
                    );
                    station.add(&terms, scale);
                }
            }
        }
    }
}

impl ShortRange for VoxelSums {
    fn at(&self, points: &[DVec3], wanted: Wanted) -> Vec<FieldValue> {
        let station = |(index, &point): (usize, &DVec3)| Station::new(index, point, self.narrowest(point, wanted));
        let mut stations: Vec<Station> = points.iter().enumerate().map(station).collect();
        let axes = Axes::sort(&mut stations);
        let (mut work, mut values) = (Work::default(), vec![FieldValue::default(); points.len()]);
        for plane in stations.chunk_by_mut(|a, b| axes.are_in_one_plane(a, b)) {
            match wanted {
                Wanted::Tensor(_) => self.add_gaussians::<WITH_TENSOR>(axes, plane, &mut work),
                _ => self.add_gaussians::<WITH_GRAVITY>(axes, plane, &mut work),
            }
        }
        for Station { index, point, narrowest, mut sums } in stations {
            if let Some((cell, integral)) = self.own_cell(point, narrowest) {
                sums[0][0][0] += self.voxels.densities()[cell] * integral;
            }
            values[index] = FieldValue::of_derivatives(&sums) * -1.0;
        }
        values
    }

    fn group(&self) -> usize {
        super::BATCH
    }
}
