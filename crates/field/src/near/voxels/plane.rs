//! Stations in one plane of equal z or equal y. They share the sums across it, and in each of their rows along x
//! those along the remaining axis.

use std::array::from_fn;
use std::ops::Range;

use base::extent::{bounds_of, range_of};
use glam::DVec3;

use super::factors::{Factors, reached};
use super::{RUN, VoxelSums};
use crate::near::lanes::{add_scaled, vectorised};
use crate::value::Derivatives;

/// A cell of a shared sheet costs about as much as this many of a station's own.
const SHARED_COST: usize = 2;

pub struct Station {
    /// Among the points that were asked for.
    pub index: usize,
    pub point: DVec3,
    /// The width in metres from which on no Gaussian is summed.
    pub narrowest: f64,
    pub sums: Derivatives,
}

impl Station {
    pub fn new(index: usize, point: DVec3, narrowest: f64) -> Self {
        Self { index, point, narrowest, sums: Derivatives::default() }
    }

    #[inline(always)]
    pub fn add(&mut self, terms: &Derivatives, scale: f64) {
        let sums = self.sums.as_flattened_mut().as_flattened_mut().iter_mut();
        sums.zip(terms.as_flattened().as_flattened()).for_each(|(sum, term)| *sum += term * scale);
    }
}

/// Arrays that serve one Gaussian after another.
#[derive(Default)]
pub struct Work {
    pub factors: [Factors; 3],
    /// For each distinct x.
    columns: Vec<Factors>,
    /// `[row][run][order across the plane]`.
    sheet: Vec<[f64; RUN]>,
    /// `[cell along x][order across the plane][order across the row]`.
    line: Vec<[[f64; 3]; 3]>,
}

/// The axis from row to row of a plane, and the one across it.
#[derive(Clone, Copy)]
pub struct Axes([usize; 2]);

impl Axes {
    /// Sorts stations into the planes of which they fill the fewer, and those into rows.
    pub fn sort(stations: &mut [Station]) -> Self {
        let count = |axis: usize| distinct(stations.iter().map(|station| station.point[axis])).len();
        let [row, across] = if count(2) <= count(1) { [1, 2] } else { [2, 1] };
        let order = |a: &Station, b: &Station, axis: usize| a.point[axis].total_cmp(&b.point[axis]);
        stations.sort_by(|a, b| order(a, b, across).then(order(a, b, row)));
        Self([row, across])
    }

    pub fn are_in_one_plane(self, a: &Station, b: &Station) -> bool {
        a.point[self.0[1]] == b.point[self.0[1]]
    }
}

/// Rising.
fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

pub struct Plane<'a> {
    sums: &'a VoxelSums,
    axes: [usize; 2],
    bounds: [DVec3; 2],
    /// The stations' distinct x, and each station's place among them.
    xs: Vec<f64>,
    columns: Vec<usize>,
}

impl<'a> Plane<'a> {
    /// None if the stations are too few to share anything.
    pub fn of(sums: &'a VoxelSums, Axes(axes): Axes, stations: &[&mut Station]) -> Option<Self> {
        if stations.len() <= SHARED_COST {
            return None;
        }
        let points = || stations.iter().map(|station| station.point);
        let xs = distinct(points().map(|point| point.x));
        let columns = points().map(|point| xs.partition_point(|&x| x < point.x)).collect();
        Some(Self { sums, axes, bounds: bounds_of(points()), xs, columns })
    }

    /// Along x and from row to row, for points between two corners.
    fn cells(&self, [low, high]: [DVec3; 2], width: f64) -> [Range<usize>; 2] {
        [0, self.axes[0]].map(|axis| reached(&self.sums.edges[axis], [low[axis], high[axis]], width))
    }

    /// Whether one sheet under all the stations costs less than their own sums.
    pub fn is_dense(&self, width: f64) -> bool {
        let area = |corners| {
            let [along, rows] = self.cells(corners, width);
            along.len().next_multiple_of(RUN) * rows.len()
        };
        SHARED_COST * area(self.bounds) < self.columns.len() * area([self.bounds[0].midpoint(self.bounds[1]); 2])
    }

    /// Adds one Gaussian to the sums of the `stations` that the plane was made of.
    pub fn add<const ORDERS: usize>(
        &self,
        (width, scale): (f64, f64),
        stations: &mut [&mut Station],
        Work { factors: [_, of_row, of_plane], columns, sheet, line }: &mut Work,
    ) {
        let (edges, [row_axis, across]) = (&self.sums.edges, self.axes);
        of_plane.set(&edges[across], self.bounds[0][across], width);
        if of_plane.integrals.is_empty() {
            return;
        }
        columns.resize_with(columns.len().max(self.xs.len()), Factors::default);
        columns.iter_mut().zip(&self.xs).for_each(|(factors, &x)| factors.set(&edges[0], x, width));
        let (cells, mut own_columns) = (self.cells(self.bounds, width), self.columns.iter());
        let ([left, front], runs) = (cells.each_ref().map(|cells| cells.start), cells[0].len().div_ceil(RUN));
        line.resize(runs * RUN, Default::default());
        vectorised(
            #[inline(always)]
            || {
                let sheet = self.sum_across::<ORDERS>(&cells, of_plane, sheet);
                for row in stations.chunk_by_mut(|a, b| a.point[row_axis] == b.point[row_axis]) {
                    of_row.set(&edges[row_axis], row[0].point[row_axis], width);
                    let along = reached(&edges[0], range_of(row.iter().map(|station| &station.point.x)), width);
                    for run in (along.start - left) / RUN..(along.end - left).div_ceil(RUN) {
                        let rows = sheet.iter().skip((of_row.first - front) * runs + run).step_by(runs);
                        sum_rows(rows, of_row, &mut line[run * RUN..][..RUN]);
                    }
                    for (station, &column) in row.iter_mut().zip(&mut own_columns) {
                        let xs = &columns[column];
                        let terms = sum_along_x::<ORDERS>(&line[xs.first - left..], xs);
                        station.add(&if across == 2 { terms } else { from_fn(|z| from_fn(|y| terms[y][z])) }, scale);
                    }
                }
            },
        );
    }

    /// `[row][run]`, for the [`Self::cells`].
    #[inline(always)]
    fn sum_across<'b, const ORDERS: usize>(
        &self,
        [along, rows]: &[Range<usize>; 2],
        factors: &Factors,
        sheet: &'b mut Vec<[f64; RUN]>,
    ) -> &'b [[[f64; RUN]; ORDERS]] {
        let densities = self.sums.voxels.densities();
        let [row_stride, stride] = self.axes.map(|axis| self.sums.row_start(2 - axis, axis - 1));
        sheet.clear();
        for row in rows.clone() {
            for start in along.clone().step_by(RUN) {
                let mut totals = [[0.0; RUN]; ORDERS];
                for (cell, weights) in factors.cells() {
                    let run = VoxelSums::run(densities, cell * stride + row * row_stride + start);
                    for (total, weight) in totals.iter_mut().zip(weights) {
                        *total = add_scaled(*total, &run, *weight);
                    }
                }
                sheet.extend(totals);
            }
        }
        sheet.as_chunks().0
    }
}

/// Sets a run of the line from that run in each of the sheet's `rows`.
#[inline(always)]
fn sum_rows<'a, const ORDERS: usize>(
    rows: impl Iterator<Item = &'a [[f64; RUN]; ORDERS]>,
    factors: &Factors,
    line: &mut [[[f64; 3]; 3]],
) {
    let mut totals = [[[0.0; RUN]; ORDERS]; ORDERS];
    for (runs, weights) in rows.zip(&factors.integrals) {
        for outer in 0..ORDERS {
            for inner in 0..ORDERS - outer {
                totals[outer][inner] = add_scaled(totals[outer][inner], &runs[outer], weights[inner]);
            }
        }
    }
    for (lane, cell) in line.iter_mut().enumerate() {
        for outer in 0..ORDERS {
            for inner in 0..ORDERS - outer {
                cell[outer][inner] = totals[outer][inner][lane];
            }
        }
    }
}

/// The `line` begins at the first cell that `xs` reaches.
#[inline(always)]
fn sum_along_x<const ORDERS: usize>(line: &[[[f64; 3]; 3]], xs: &Factors) -> Derivatives {
    let mut totals = Derivatives::default();
    for (cell, weights) in line.iter().zip(&xs.integrals) {
        for outer in 0..ORDERS {
            for inner in 0..ORDERS - outer {
                totals[outer][inner] = add_scaled(totals[outer][inner], weights, cell[outer][inner]);
            }
        }
    }
    totals
}
