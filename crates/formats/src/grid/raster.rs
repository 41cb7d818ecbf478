//! A surface's values, taken from their file a block at a time, so that memory holds only what is kept.

use std::ops::Range;

use super::excerpt::{SampledAxis, Share};
use super::marks::UndeclaredMarks;
use base::error::{Error, Result};
use base::spool::{Spool, release, scan_mut};

/// The most nodes that a grid may have in memory, where they take 2 GiB.
pub(super) const MOST_HELD: usize = 1 << 28;
/// The most that are read for block means: twice the Earth at 15″.
const MOST_READ: usize = 1 << 33;
/// Along one axis: the equator at 0.3″.
const LONGEST_AXIS: usize = 1 << 22;
/// The most values in a piece of a file that must be decoded whole.
pub(super) const LARGEST_TILE: usize = 1 << 27;
/// About this many values are read at once.
pub(super) const BLOCK: usize = 1 << 19;

/// Rows and columns are the file's own.
pub(super) trait Raster {
    /// The rows and columns of the pieces that are decoded whole.
    fn tile(&self) -> [usize; 2];

    /// The most values that a file of this size can hold.
    fn room(&self) -> usize;

    /// `[row][column]`: unpacked, and NaN where the file says that there is none.
    fn read(&mut self, rows: Range<usize>, columns: Range<usize>) -> Result<Vec<f64>>;
}

/// Values that are in memory already, with the length of their rows.
pub(super) struct HeldRaster<'a>(pub &'a [f64], pub usize);

impl Raster for HeldRaster<'_> {
    fn tile(&self) -> [usize; 2] {
        [1, self.1]
    }

    fn room(&self) -> usize {
        usize::MAX
    }

    fn read(&mut self, rows: Range<usize>, columns: Range<usize>) -> Result<Vec<f64>> {
        Ok(rows.map(|row| &self.0[row * self.1..][columns.clone()]).collect::<Vec<_>>().concat())
    }
}

/// Refuses a grid that must be read whole, and is too large for that.
pub(super) fn refuse_too_many(lengths: &[usize], remedy: &str) -> Result<()> {
    if lengths.iter().copied().fold(1, usize::saturating_mul) <= MOST_HELD {
        return Ok(());
    }
    let size = lengths.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ");
    Err(Error::input(format!("the grid has {size} nodes, and the limit is {MOST_HELD}; {remedy}")))
}

pub(super) fn refuse_long_axis(length: usize) -> Result<()> {
    match length {
        ..=LONGEST_AXIS => Ok(()),
        _ => {
            Err(Error::input(format!("the grid claims {length} nodes along an axis, and the limit is {LONGEST_AXIS}")))
        }
    }
}

/// The values at the nodes of `axes`, as `[y][x]`. The raster's rows run along x, unless it `is_transposed`.
/// In a mean, a node with no data counts as `level`.
pub(super) fn sample(
    raster: &mut dyn Raster,
    axes: [&SampledAxis; 2],
    is_transposed: bool,
    level: f64,
    marks: &mut UndeclaredMarks,
) -> Result<Spool<f64>> {
    let size = axes.map(|sampled| sampled.axis.nodes.len());
    refuse_too_many(&size, "set `region` to read a part of it, or `coarsen` to take the means of blocks")?;
    if size[0] * size[1] > raster.room() {
        return Err(Error::input(format!("the file claims {} × {} nodes, too many for its size", size[0], size[1])));
    }
    let [xs, ys] = [axes[0].shares(1), axes[1].shares(size[0])];
    let [wide, high] = [&xs, &ys].map(|shares| shares.chunk_by(|a, b| a.source == b.source).count());
    if wide * high > MOST_READ {
        let cause =
            format!("{wide} × {high} nodes would be read, and the limit is {MOST_READ}; set a smaller `region`");
        return Err(Error::input(cause));
    }
    let (rows, columns) = if is_transposed { (xs, ys) } else { (ys, xs) };
    let level = if axes[0].is_averaged() { level } else { 0.0 };

    let [tile_rows, tile_columns] = raster.tile().map(|length| length.max(1));
    let across = (BLOCK / (tile_rows * tile_columns)).clamp(1, columns[columns.len() - 1].source / tile_columns + 1);
    let width = across * tile_columns;
    let height = tile_rows * (BLOCK / (tile_rows * width)).max(1);
    let span = |shares: &[Share]| shares[0].source..shares[shares.len() - 1].source + 1;
    let mut values = Spool::try_filled(f64::NAN, size[0] * size[1]).map_err(|_| {
        Error::input(format!("{} × {} nodes do not fit in memory; set `region` or `coarsen`", size[0], size[1]))
    })?;
    for rows in rows.chunk_by(|a, b| a.source / height == b.source / height) {
        for columns in columns.chunk_by(|a, b| a.source / width == b.source / width) {
            let (top, left, length) = (rows[0].source, columns[0].source, span(columns).len());
            let mut block = raster.read(span(rows), span(columns))?;
            marks.blank(&mut block, length);
            for row in rows {
                let line = &block[(row.source - top) * length..][..length];
                add_row(&mut values[row.target..], line, columns, left, [row.weight, level]);
            }
            release();
        }
    }
    if level != 0.0 {
        scan_mut(&mut values).for_each(|value| *value += level);
    }
    Ok(values)
}

/// Adds the heights over `level` of a `line` that starts at the column `left`. A sum is NaN until it has a term.
fn add_row(sums: &mut [f64], line: &[f64], columns: &[Share], left: usize, [weight, level]: [f64; 2]) {
    for column in columns {
        let (term, sum) = (weight * column.weight * (line[column.source - left] - level), &mut sums[column.target]);
        if sum.is_nan() {
            *sum = term;
        } else if !term.is_nan() && sum.is_finite() {
            *sum += term;
        }
    }
}
