//! The load of voxels in a box: exact, by one-dimensional integrals.

use std::ops::Range;
use std::sync::Arc;

use base::element::{Axis, Banded, Rule};
use base::error::Result;
use base::spool::one_at_a_time;
use glam::DVec3;
use model::body::voxels::Voxels;

use super::{Load, Source};
use crate::mesh::{Mesh, Region};
use crate::solver::Potential;
use crate::space::{Piece, Space};

/// A block of the box, with the voxels that it meets.
struct Overlap<'a> {
    piece: Piece<'a>,
    points: Vec<DVec3>,
    /// The cells along each axis, and the matrices from their densities to ∫ ρ w and to ∫ ρ w′.
    along: [(Range<usize>, [Banded; 2]); 3],
}

impl<'a> Overlap<'a> {
    /// This rank's.
    fn all(voxels: &Voxels, space: &'a Space) -> impl Iterator<Item = Self> {
        let edges = [0, 1, 2].map(|axis| {
            voxels.tensor.edges[axis].iter().map(|edge| edge - space.mesh.frame.centre[axis]).collect::<Vec<_>>()
        });
        space.pieces().into_iter().filter(|piece| piece.block().is_some()).filter_map(move |piece| {
            let points = piece.points();
            let span = |axis: usize| [points[0][axis], points[points.len() - 1][axis]];
            let along = [0, 1, 2].map(|axis| overlaps(&space.across, piece.cells[axis], span(axis), &edges[axis]));
            along.iter().all(|(cells, _)| !cells.is_empty()).then_some(Self { piece, points, along })
        })
    }

    /// Where each of its rows lies among all the cells.
    fn rows(&self, voxels: &Voxels) -> impl Iterator<Item = Range<usize>> {
        let ([xs, ys, zs], [x, y, _]) = (self.along.each_ref().map(|along| along.0.clone()), voxels.counts());
        one_at_a_time(zs)
            .flat_map(move |k| ys.clone().map(move |j| (k * y + j) * x))
            .map(move |row| row + xs.start..row + xs.end)
    }

    /// The products of matrices, each with its factor, whose sum makes the load of masses or of dipoles.
    fn products(&self, dipole: Option<DVec3>) -> Vec<([&Banded; 3], f64)> {
        let derived =
            |along: Option<usize>| [0, 1, 2].map(|axis| &self.along[axis].1[usize::from(along == Some(axis))]);
        match dipole {
            Some(vector) => (0..3).map(|axis| (derived(Some(axis)), -vector[axis])).collect(),
            None => vec![(derived(None), 1.0)],
        }
    }
}

/// Adds this rank's part of the load's transpose to `cells`: the integral over each voxel of a `potential`, or with a
/// `dipole` of minus its derivative along that vector.
pub fn add_voxel_integrals(
    voxels: &Voxels,
    dipole: Option<DVec3>,
    space: &Space,
    potential: &Potential,
    cells: &mut [f64],
) {
    for overlap in Overlap::all(voxels, space) {
        for (matrices, factor) in overlap.products(dipole) {
            let mut values: Vec<f64> =
                overlap.piece.nodes().into_iter().map(|node| factor * potential.at(node)).collect();
            Banded::transposed_along_each_axis(&matrices, &mut values, &mut Vec::new());
            overlap.rows(voxels).flatten().zip(values).for_each(|(cell, value)| cells[cell] += value);
        }
    }
}

impl Source for Arc<Voxels> {
    fn integrate(&self, space: &Space, load: &mut Load) -> Result<()> {
        let dipole = load.dipole.as_ref().map(|dipole| dipole.0);
        for overlap in Overlap::all(self, space) {
            let nodes = overlap.piece.nodes();
            let product = |matrices: [&Banded; 3]| {
                let mut values = Vec::with_capacity(overlap.along.iter().map(|along| along.0.len()).product());
                overlap.rows(self).for_each(|row| values.extend_from_slice(&Voxels::densities(self)[row]));
                Banded::along_each_axis(&matrices, &mut values, &mut Vec::new());
                values
            };
            let masses = product(overlap.products(None)[0].0);
            let Some(vector) = dipole else {
                load.add(&nodes, &overlap.points, &masses);
                continue;
            };
            // A block's masses are summed where its elements meet, so they cannot tell each element's own derivatives.
            load.magnetic_moment += vector * masses.iter().sum::<f64>();
            for (matrices, factor) in overlap.products(dipole) {
                load.deposit(&nodes, &product(matrices).into_iter().map(|value| factor * value).collect::<Vec<_>>());
            }
        }
        Ok(())
    }

    fn densities(&self, mesh: &Mesh, _: &Region, points: &[DVec3]) -> Vec<f64> {
        super::just_inside(points).map(|point| self.at(point + mesh.frame.centre)).collect()
    }
}

/// The voxels along one axis that a row of `elements` meets, and the integrals over each of each node's polynomial and of
/// its derivative.
fn overlaps(axis: &Axis, elements: usize, [from, to]: [f64; 2], edges: &[f64]) -> (Range<usize>, [Banded; 2]) {
    let between = |low: f64, high: f64| {
        let first = edges.partition_point(|&edge| edge <= low).saturating_sub(1);
        first..edges.partition_point(|&edge| edge < high).min(edges.len() - 1).max(first)
    };
    let (cells, rule, degree) = (between(from, to), Rule::gauss(axis.len() / 2 + 1), axis.degree());
    let end =
        |element: usize| if element == elements { to } else { from + (to - from) * element as f64 / elements as f64 };
    let matrix = |order: usize| {
        let mut rows: Vec<(usize, Vec<f64>)> = vec![(0, Vec::new()); elements * degree + 1];
        for (element, [low, high]) in (0..elements).map(|element| (element, [end(element), end(element + 1)])) {
            let rate = 2.0 / (high - low);
            for cell in between(low, high) {
                for (place, weight) in rule.on(edges[cell].max(low), edges[cell + 1].min(high)) {
                    let values = axis.basis.at::<2>(rate * (place - low) - 1.0)[order];
                    for ((first, run), value) in rows[element * degree..][..=degree].iter_mut().zip(values) {
                        *first = if run.is_empty() { cell - cells.start } else { *first };
                        run.resize(run.len().max(cell - cells.start - *first + 1), 0.0);
                        run[cell - cells.start - *first] += weight * value * [1.0, rate][order];
                    }
                }
            }
        }
        Banded::new(cells.len(), rows)
    };
    (cells.clone(), [0, 1].map(matrix))
}
