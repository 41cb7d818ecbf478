//! A tensor mesh of cells, each of one density.

use std::ops::Range;

use glam::DVec3;

use base::error::Result;
use base::shared::{Machine, Shared, find_once};
use base::spool::release;
use formats::ubc::TensorMesh;

pub struct Voxels {
    pub tensor: TensorMesh,
    /// `[z][y][x]`; 0 in an empty cell.
    pub(super) values: Shared,
    /// The cells along each axis that hold all the mass.
    support: [Range<usize>; 3],
    /// Whether the densities are one trial of an inversion's. Nothing but the field's values may then depend on them.
    pub is_unknown: bool,
}

impl Voxels {
    /// One process of the `machine` looks for the mass. Collective.
    pub(super) fn new(tensor: TensorMesh, values: Shared, machine: Option<&dyn Machine>) -> Result<Self> {
        let support =
            find_once(machine, || Ok(support(&values, tensor.edges.each_ref().map(|edges| edges.len() - 1))))?;
        Ok(Self { tensor, values, support, is_unknown: false })
    }

    /// The same cells with a trial's densities, `[z][y][x]`. Any of them may have mass.
    pub fn with_trial(&self, densities: Vec<f64>) -> Self {
        let support = self.tensor.edges.each_ref().map(|edges| 0..edges.len() - 1);
        Self { tensor: self.tensor.clone(), values: Shared::Own(densities), support, is_unknown: true }
    }

    /// Of the cells along x, y and z.
    pub fn counts(&self) -> [usize; 3] {
        self.tensor.edges.each_ref().map(|edges| edges.len() - 1)
    }

    pub fn edges_with_mass(&self, axis: usize) -> &[f64] {
        &self.tensor.edges[axis][self.support[axis].start..=self.support[axis].end]
    }

    /// Of the cells with mass.
    pub fn bounds(&self) -> [DVec3; 2] {
        let edges = [0, 1, 2].map(|axis| self.edges_with_mass(axis));
        [edges.map(|edges| edges[0]).into(), edges.map(|edges| edges[edges.len() - 1]).into()]
    }

    /// `[z][y][x]`.
    pub fn densities(&self) -> &[f64] {
        &self.values
    }

    pub fn row(&self, j: usize, k: usize) -> &[f64] {
        let [x, y, _] = self.counts();
        &self.values[(k * y + j) * x..][..x]
    }

    pub fn at(&self, point: DVec3) -> f64 {
        self.cell_at(point).map_or(0.0, |cell| self.values[cell])
    }

    /// Its place among the [`Self::densities`].
    pub fn cell_at(&self, point: DVec3) -> Option<usize> {
        let [x, y, _] = self.counts();
        let cell = |axis: usize| {
            let edges = &self.tensor.edges[axis];
            edges.partition_point(|&edge| edge <= point[axis]).checked_sub(1).filter(|&cell| cell + 1 < edges.len())
        };
        Some((cell(2)? * y + cell(1)?) * x + cell(0)?)
    }
}

/// The cells along each axis that hold all the mass.
fn support(values: &[f64], [x, y, z]: [usize; 3]) -> [Range<usize>; 3] {
    let (mut low, mut high) = ([x, y, z], [0; 3]);
    for (index, row) in values.chunks(x).enumerate() {
        let has_mass = |value: &f64| *value != 0.0;
        if let Some((first, last)) = row.iter().position(has_mass).zip(row.iter().rposition(has_mass)) {
            for (axis, [from, to]) in [[first, last], [index % y; 2], [index / y; 2]].into_iter().enumerate() {
                (low[axis], high[axis]) = (low[axis].min(from), high[axis].max(to + 1));
            }
        }
        if index % y == 0 {
            release();
        }
    }
    // Without any mass the two have stayed at opposite ends.
    [0, 1, 2].map(|axis| low[axis].min(high[axis])..low[axis].max(high[axis]))
}
