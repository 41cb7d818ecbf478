//! Makes one grid line of coordinates that differ only by round-off, single precision or the digits printed.

use base::spool::{Spool, paced, scan, scan_mut};
use rustc_hash::FxHashMap;

use super::nodes::NodeValue;

/// Coordinates this close, as a share of the largest, are always one.
const ROUND_OFF: f64 = 1e-12;
/// Four units of the last place in single precision, likewise.
const SINGLE_PRECISION: f64 = 4.0 * f32::EPSILON as f64;
/// A line may be this wide, as a share of the spacing; or the second share, if single precision explains it.
const WIDEST: [f64; 2] = [0.01, 0.25];

/// Whether coordinates of size `largest` that spread over `width` can be one line, of lines `spacing` apart.
pub(super) fn is_one_line(width: f64, spacing: f64, largest: f64) -> bool {
    width <= WIDEST[0] * spacing || width <= (SINGLE_PRECISION * largest).min(WIDEST[1] * spacing)
}

/// The coordinates along one axis.
struct Coordinates {
    /// Each once, and how many rows have it.
    sorted: Vec<f64>,
    counts: Vec<usize>,
    largest: f64,
    /// Each gap up to which they fall into narrow, well-parted runs, from the least.
    tolerances: Vec<f64>,
}

impl Coordinates {
    fn of(samples: &[NodeValue], axis: usize) -> Self {
        let mut counts = FxHashMap::<u64, usize>::default();
        scan(samples).for_each(|sample| *counts.entry(sample.place[axis].to_bits()).or_default() += 1);
        let mut counts: Vec<_> = counts.into_iter().map(|(bits, count)| (f64::from_bits(bits), count)).collect();
        counts.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (sorted, counts): (Vec<f64>, _) = counts.into_iter().unzip();
        let largest = sorted[0].abs().max(sorted[sorted.len() - 1].abs());
        let least = ROUND_OFF * largest;
        let mut gaps: Vec<f64> = sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > least).collect();
        gaps.sort_unstable_by(f64::total_cmp);
        let parts = |pair: &&[f64]| {
            let is_narrow = |run: &[f64]| is_one_line(run[run.len() - 1] - run[0], pair[1], largest);
            is_narrow(&[0.0, pair[0]]) && sorted.chunk_by(|a, b| b - a <= pair[0]).all(is_narrow)
        };
        let tolerances = [least].into_iter().chain(gaps.windows(2).filter(parts).map(|pair| pair[0])).collect();
        Self { sorted, counts, largest, tolerances }
    }

    /// The last coordinate and the median of each run, at the widest tolerance.
    fn runs(&self) -> (Vec<f64>, Vec<f64>) {
        let tolerance = self.tolerances[self.tolerances.len() - 1];
        let mut counts = self.counts.iter();
        let ends = |run: &[f64]| {
            let rows = counts.by_ref().take(run.len()).scan(0, |rows, count| {
                *rows += count;
                Some(*rows)
            });
            let rows: Vec<usize> = rows.collect();
            (run[run.len() - 1], run[rows.partition_point(|&before| before <= rows[run.len() - 1] / 2)])
        };
        self.sorted.chunk_by(|a, b| b - a <= tolerance).map(ends).unzip()
    }
}

/// Moves each sample on to its lines, and returns the increasing lines of each axis.
///
/// Close lines that are meant, as on either side of a cliff, each have their own row at a place, and so stay apart.
pub(super) fn merge_lines(samples: &mut [NodeValue]) -> [Vec<f64>; 3] {
    let mut axes = [0, 1, 2].map(|axis| Coordinates::of(samples, axis));
    loop {
        let runs = axes.each_ref().map(Coordinates::runs);
        let node =
            |sample: &NodeValue| [0, 1, 2].map(|axis| runs[axis].0.partition_point(|&end| end < sample.place[axis]));
        if let Some(axis) = overmerged_axis(samples, &axes, node) {
            axes[axis].tolerances.pop();
            continue;
        }
        for sample in scan_mut(samples) {
            let node = node(sample);
            sample.place = [0, 1, 2].map(|axis| runs[axis].1[node[axis]]);
        }
        return runs.map(|(_, lines)| lines);
    }
}

/// An axis along which two different rows would fall on one `node`.
fn overmerged_axis(
    samples: &[NodeValue],
    axes: &[Coordinates; 3],
    node: impl Fn(&NodeValue) -> [usize; 3],
) -> Option<usize> {
    let widened = || (0..3).filter(|&axis| axes[axis].tolerances.len() > 1);
    widened().next()?;
    let placed = |(row, sample): (usize, &NodeValue)| {
        let [i, j, k] = node(sample);
        [i, j, k, row]
    };
    let placed = scan(samples).enumerate().map(placed).collect::<Spool<_>>().sorted();
    paced(placed.windows(2)).filter(|pair| pair[0][..3] == pair[1][..3]).find_map(|pair| {
        let (first, second) = (&samples[pair[0][3]], &samples[pair[1][3]]);
        let apart = |axis: usize| (first.place[axis] - second.place[axis]).abs() / axes[axis].largest;
        let axis = widened().max_by(|&a, &b| apart(a).total_cmp(&apart(b)))?;
        let is_repeat = first.value.to_bits() == second.value.to_bits();
        (apart(axis) > if is_repeat { SINGLE_PRECISION } else { ROUND_OFF }).then_some(axis)
    })
}
