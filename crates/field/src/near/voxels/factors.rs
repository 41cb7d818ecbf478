//! One Gaussian along one axis, integrated over each cell that it reaches.

use std::array::from_fn;
use std::ops::Range;

use crate::near::bell::{BELL, REACH};

#[derive(Default)]
pub struct Factors {
    /// The first cell that it reaches.
    pub first: usize,
    /// `[cell]`: its integral, and that one's first and second derivatives by the point's place.
    pub integrals: Vec<[f64; 3]>,
}

/// The cells between `edges` that Gaussians of this `width` reach, from places between the two given.
pub fn reached(edges: &[f64], [low, high]: [f64; 2], width: f64) -> Range<usize> {
    let first = edges.partition_point(|&edge| edge < low - REACH * width).saturating_sub(1);
    first..edges.partition_point(|&edge| edge < high + REACH * width).min(edges.len() - 1)
}

impl Factors {
    pub fn set(&mut self, edges: &[f64], place: f64, width: f64) {
        let (cells, bell, rate) = (reached(edges, [place; 2], width), &*BELL, width.recip());
        let antiderivatives = |edge: &f64| {
            let u = (edge - place) * rate;
            let (integral, gaussian) = bell.at(u);
            [integral * width, -gaussian, -2.0 * u * gaussian * rate]
        };
        let mut low = antiderivatives(&edges[cells.start]);
        self.first = cells.start;
        self.integrals.clear();
        self.integrals.extend(edges[cells.start + 1..=cells.end].iter().map(antiderivatives).map(|high| {
            let integrals = from_fn(|order| high[order] - low[order]);
            low = high;
            integrals
        }));
    }

    #[inline(always)]
    pub fn cells(&self) -> impl Iterator<Item = (usize, &[f64; 3])> {
        (self.first..).zip(&self.integrals)
    }

    /// The first of each `RUN` cells, with their integrals.
    #[inline(always)]
    pub fn runs<const RUN: usize>(&self) -> impl Iterator<Item = (usize, &[[f64; 3]])> {
        (self.first..).step_by(RUN).zip(self.integrals.chunks(RUN))
    }
}
