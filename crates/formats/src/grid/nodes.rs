//! Finds the grid that rows in any order lie on.

use std::collections::HashSet;
use std::path::Path;

use super::GridKind;
use super::rounding::merge_lines;
use base::error::{Error, Result};
use base::spool::{Spool, paced, scan, scan_mut};

/// Points that fill less than one node in this many are scattered, not gridded.
const SPARSEST: usize = 10;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct NodeValue {
    /// Longitude, latitude, and depth or 0.
    pub place: [f64; 3],
    pub value: f64,
    pub line: usize,
}

/// The increasing nodes of each axis, and the values as `[latitude][longitude][depth]`. `samples` is not empty.
pub(super) fn gather(
    mut samples: Spool<NodeValue>,
    shape: GridKind,
    path: &Path,
) -> Result<([Vec<f64>; 3], Spool<f64>)> {
    let mut axes = merge_lines(&mut samples);
    join_seam(&mut samples, &mut axes[0]);
    let (count, rows) = (axes.iter().map(Vec::len).fold(1, usize::saturating_mul), samples.len());
    if count > SPARSEST * rows || is_askew(&samples, &axes) {
        let [columns, lines, _] = axes.map(|nodes| nodes.len());
        return Err(Error::input(format!(
            "the {rows} rows are not on a grid along x and y: they have {columns} values of x and {lines} of y; \
             grid scattered, rotated or skewed points first, as with `gmt surface`"
        )));
    }
    refuse_cut(&samples, &axes, count)?;

    let map_place = |sample: &NodeValue| [sample.place[1], sample.place[0]];
    let mut samples = samples.sorted_by_key(|sample| (map_place(sample).map(in_order), sample.line));
    let mut jumps = Vec::new();
    for column in paced(samples.chunk_by_mut(|a, b| map_place(a) == map_place(b))) {
        order_downwards(column, shape, &mut jumps)?;
    }
    jumps.sort_unstable_by(f64::total_cmp);
    jumps.dedup();
    axes[2].extend(jumps);
    axes[2].sort_unstable_by(f64::total_cmp);

    let [columns, rows, levels] = axes.each_ref().map(Vec::len);
    let mut values = Spool::filled(f64::NAN, rows * columns * levels);
    let mut absent = count;
    for node in paced(samples.chunk_by(|a, b| a.place == b.place)) {
        let [column, row, level] = [0, 1, 2].map(|axis| axes[axis].partition_point(|&at| at < node[0].place[axis]));
        let start = (row * columns + column) * levels + level;
        values[start] = node[0].value;
        if axes[2].get(level + 1) == Some(&node[0].place[2]) {
            values[start + 1] = node[node.len() - 1].value;
        }
        absent -= 1;
    }
    if absent > 0 {
        tracing::warn!("{}: {absent} of the grid's {count} nodes have no row, and so no value", path.display());
    }
    Ok((axes, values))
}

/// A whole number in the same order as `value`.
fn in_order(value: f64) -> i64 {
    let bits = value.to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

/// Makes one line of the first and last `longitudes` if they are one meridian, and share its rows between them.
/// Round-off does that to angles that are computed: some come out as −180°, and some as 180°.
fn join_seam(samples: &mut [NodeValue], longitudes: &mut Vec<f64>) {
    let [first, _, .., last] = longitudes[..] else { return };
    if ![360.0, std::f64::consts::TAU].iter().any(|turn| ((last - first) / turn - 1.0).abs() < 1e-6) {
        return;
    }
    let rows_on = |meridian: f64| -> HashSet<_> {
        let on_it = scan(samples).filter(|sample| sample.place[0] == meridian);
        on_it.map(|sample| [sample.place[1], sample.place[2]].map(f64::to_bits)).collect()
    };
    if rows_on(first).is_disjoint(&rows_on(last)) {
        scan_mut(samples).filter(|sample| sample.place[0] == last).for_each(|sample| sample.place[0] = first);
        longitudes.pop();
    }
}

/// Whether the points leave holes all through the grid of their coordinates, as those of a rotated or skewed one do.
/// An outline or a few gaps leave most points with a neighbour along each axis.
fn is_askew(samples: &[NodeValue], [xs, ys, _]: &[Vec<f64>; 3]) -> bool {
    let mut is_given = Spool::filled(0_u8, xs.len() * ys.len());
    for NodeValue { place, .. } in scan(samples) {
        is_given[ys.partition_point(|&y| y < place[1]) * xs.len() + xs.partition_point(|&x| x < place[0])] = 1;
    }
    let given = || scan(&is_given).enumerate().filter(|node| *node.1 == 1).map(|node| node.0);
    let has_neighbour = |node: usize, stride: usize, length: usize| {
        let place = node / stride % length;
        length == 1 || place > 0 && is_given[node - stride] == 1 || place + 1 < length && is_given[node + stride] == 1
    };
    let joined = given().filter(|&node| has_neighbour(node, 1, xs.len()) && has_neighbour(node, xs.len(), ys.len()));
    let count = given().count();
    4 * count < 3 * is_given.len() && 2 * joined.count() < count
}

/// Refuses a file that is whole up to its last slab of rows, and stops within it.
fn refuse_cut(samples: &[NodeValue], axes: &[Vec<f64>; 3], count: usize) -> Result<()> {
    let last = &samples[samples.len() - 1];
    for (axis, nodes) in axes.iter().enumerate().filter(|(_, nodes)| nodes.len() > 1) {
        let tail = samples.iter().rev().take_while(|sample| sample.place[axis] == last.place[axis]).count();
        let (slab, before) = (count / nodes.len(), &samples[..samples.len() - tail]);
        if tail < slab
            && before.len() == count - slab
            && scan(before).all(|sample| sample.place[axis] != last.place[axis])
        {
            let cause = format!("the file is cut short by {} rows; write NaN where there is no value", slab - tail);
            return Err(Error::input(cause).at_line(last.line));
        }
    }
    Ok(())
}

/// Sorts the samples under one point of the map, which are in the file's order, and adds the depths that repeat.
fn order_downwards(column: &mut [NodeValue], shape: GridKind, jumps: &mut Vec<f64>) -> Result<()> {
    let depth = |sample: &NodeValue| sample.place[2];
    if depth(&column[0]) > depth(&column[column.len() - 1]) {
        column.reverse();
    }
    let has_sides = shape == GridKind::Volume && column.is_sorted_by_key(depth);
    column.sort_by(|a, b| depth(a).total_cmp(&depth(b)));
    for node in column.chunk_by(|a, b| depth(a) == depth(b)) {
        let first = &node[0];
        let Some(other) = node.iter().find(|other| other.value.to_bits() != first.value.to_bits()) else { continue };
        if !has_sides || node.len() > 2 {
            let hint = if shape == GridKind::Volume { "; a jump is two rows, with the depths in order" } else { "" };
            let cause = format!("line {} gives another value at the same place{hint}", first.line);
            return Err(Error::input(cause).at_line(other.line));
        }
        jumps.push(depth(first));
    }
    Ok(())
}
