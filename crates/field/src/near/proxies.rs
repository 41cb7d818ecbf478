//! A few points that act as many do, seen from a distance.

use std::sync::LazyLock;

use base::element::{Lagrange, Rule};
use base::extent::bounds_of;
use glam::{DMat3, DVec3};

use super::kernels::WeightedPoint;
use super::lanes::{add_scaled, vectorised};
use super::lines;

pub const MOST_PROXIES_AN_AXIS: usize = 8;

/// Of a side, outwards and inwards, when a box is fitted to its weights.
const MOST_SHIFTS: [f64; 2] = [0.15, 0.02];

/// Sums that do not wait for each other.
const ROWS_AT_ONCE: usize = MOST_PROXIES_AN_AXIS / 2;

type Row = [f64; MOST_PROXIES_AN_AXIS];

/// Gauss points, and the coefficients `[power][node]` of their polynomials.
static BASES: LazyLock<Vec<(Vec<f64>, Vec<Row>)>> = LazyLock::new(|| {
    let basis = |count: usize| {
        let (nodes, mut powers) = (Rule::gauss(count).points, vec![Row::default(); count]);
        for (node, coefficients) in Lagrange::new(nodes.clone()).monomials().into_iter().enumerate() {
            powers.iter_mut().zip(coefficients).for_each(|(row, coefficient)| row[node] = coefficient);
        }
        (nodes, powers)
    };
    (1..=MOST_PROXIES_AN_AXIS).map(basis).collect()
});

/// Proxies for `points`, or those if they are fewer. `count` gives the nodes that a side of a box needs, and `turn`
/// leads onto the axes that the box should have, if they are known.
pub fn of(
    mut points: Vec<WeightedPoint>,
    is_volume: bool,
    turn: Option<DMat3>,
    count: impl Fn(f64) -> f64,
) -> Vec<WeightedPoint> {
    if points.is_empty() {
        return points;
    }
    let (centre, covariance) = spread(&points);
    let boxed = |turn: DMat3| {
        let bounds = bounds_of(points.iter().map(|point| turn * point.position));
        (turn, bounds, (bounds[1] - bounds[0]).map(&count))
    };
    let fewest = |a: (_, _, DVec3), b: (_, _, DVec3)| if b.2.element_product() < a.2.element_product() { b } else { a };
    let (turn, [low, high], counts) =
        turn.map_or_else(|| along_sheet(covariance).map(boxed).fold(boxed(DMat3::IDENTITY), fewest), boxed);
    let (thin, mut counts) = (counts.min_position(), counts.to_array().map(|count| count.ceil() as usize));
    let is_sheet = is_volume && counts[thin] <= lines::NODES;
    counts[thin] = if is_sheet { 2 } else { counts[thin] };
    if points.len() <= counts.iter().product() {
        return points;
    }
    counts[thin] = if is_sheet { lines::NODES } else { counts[thin] };
    // Where the weight is nearly even, the Gauss points of the box with its mean and variance gain as many degrees again.
    let (middle, half) =
        (turn * centre, (3.0 * (turn * covariance * turn.transpose()).diagonal()).abs().map(f64::sqrt));
    let [out, into] = MOST_SHIFTS.map(|share| share * (high - low));
    let bounds = [(middle - half).clamp(low - out, low + into), (middle + half).clamp(high - into, high + out)];
    points.iter_mut().for_each(|point| point.position = turn * point.position);
    let mut proxies = if is_volume { interpolated::<1> } else { interpolated::<3> }(&points, bounds, counts, thin);
    if is_sheet {
        proxies = lines::shortened(&proxies, thin, |side| count(side) <= 2.0);
    }
    proxies.iter_mut().for_each(|proxy| proxy.position = turn.transpose() * proxy.position);
    proxies
}

/// The mean and covariance of the positions, by the sizes of their weights.
fn spread(points: &[WeightedPoint]) -> (DVec3, DMat3) {
    let (origin, mut total, mut first, mut second) = (points[0].position, f64::MIN_POSITIVE, DVec3::ZERO, DMat3::ZERO);
    let outer = |a: DVec3, b: DVec3| DMat3::from_cols(a * b.x, a * b.y, a * b.z);
    for point in points {
        let (offset, size) = (point.position - origin, point.weight.abs().element_sum());
        (total, first, second) = (total + size, first + offset * size, second + outer(offset, offset * size));
    }
    (origin + first / total, second / total - outer(first / total, first / total))
}

/// A sheet that slopes is thin only along such axes. Its normal is the largest eigenvector of the covariance's adjugate.
fn along_sheet(DMat3 { x_axis: x, y_axis: y, z_axis: z }: DMat3) -> impl Iterator<Item = DMat3> {
    let adjugate = DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y));
    let column = adjugate.col(adjugate.diagonal().max_position());
    let normal = (adjugate * column.normalize_or_zero()).try_normalize().unwrap_or(DVec3::Z);
    DVec3::AXES.into_iter().filter(move |axis| axis.dot(normal).abs() < 0.95).map(move |axis| {
        let first = axis.cross(normal).normalize();
        DMat3::from_cols(first, normal.cross(first), normal).transpose()
    })
}

/// Weights on a box's Gauss points that give any polynomial of their degree the same sum as `points` do. Only the first
/// `COMPONENTS` of a weight count. The `slowest` axis comes last in their order.
fn interpolated<const COMPONENTS: usize>(
    points: &[WeightedPoint],
    [low, high]: [DVec3; 2],
    counts: [usize; 3],
    slowest: usize,
) -> Vec<WeightedPoint> {
    // The axis with the most nodes lies along the vectors.
    let mut axes = [0, 1, 2];
    axes.sort_by_key(|&axis| (axis == slowest, std::cmp::Reverse(counts[axis])));
    let (bases, middle, half) = (axes.map(|axis| &BASES[counts[axis] - 1]), low.midpoint(high), 0.5 * (high - low));
    let (scale, rows) = (half.max(DVec3::splat(1e-12)).recip(), counts[axes[1]]);
    // `[point][axis]`: each node's polynomial.
    let mut values = vec![[Row::default(); 3]; points.len()];
    let mut proxies = Vec::with_capacity(counts.iter().product());
    vectorised(
        #[inline(always)]
        || {
            for (values, point) in values.iter_mut().zip(points) {
                let at = (point.position - middle) * scale;
                for ((values, axis), basis) in values.iter_mut().zip(axes).zip(bases) {
                    let (mut sums, place) = (Row::default(), at[axis]);
                    for row in basis.1.iter().rev() {
                        sums = add_scaled(*row, &sums, place);
                    }
                    *values = sums;
                }
            }
            for (k, first) in (0..counts[axes[2]]).flat_map(|k| (0..rows).step_by(ROWS_AT_ONCE).map(move |j| (k, j))) {
                let mut sums = [[Row::default(); COMPONENTS]; ROWS_AT_ONCE];
                for ([along, across, up], point) in values.iter().zip(points) {
                    for (part, weight) in point.weight.to_array().into_iter().enumerate().take(COMPONENTS) {
                        let weighted = add_scaled(Row::default(), along, up[k] * weight);
                        for (sums, across) in sums.iter_mut().zip(&across[first..][..ROWS_AT_ONCE]) {
                            sums[part] = add_scaled(sums[part], &weighted, *across);
                        }
                    }
                }
                for (sums, &v) in sums.into_iter().zip(&bases[1].0[first..]) {
                    proxies.extend(bases[0].0.iter().enumerate().map(|(i, &u)| {
                        let mut at = DVec3::ZERO;
                        (at[axes[0]], at[axes[1]], at[axes[2]]) = (u, v, bases[2].0[k]);
                        let weight = DVec3::from(std::array::from_fn(|part| sums.get(part).map_or(0.0, |row| row[i])));
                        WeightedPoint { position: middle + half * at, weight }
                    }));
                }
            }
        },
    );
    proxies
}
