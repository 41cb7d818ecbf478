//! A large variable, read a block of whole chunks at a time.

use std::ops::Range;

use base::error::Result;
use base::spool::{Spool, release};

use super::{NetcdfVariable, Type};

/// About this many values are read at once.
const BLOCK: usize = 1 << 17;

impl NetcdfVariable {
    /// What `convert` makes of the [`Self::numbers`].
    pub(super) fn in_blocks(&self, convert: impl Fn(Vec<f64>) -> Vec<f64>) -> Result<Spool<f64>> {
        let (shape, mut block) = (self.shape(), self.chunk());
        let count = shape.iter().copied().fold(1, usize::saturating_mul);
        // What cannot be read is refused for all of it.
        if count <= BLOCK || count > self.room() || self.stored_as == Type::Text {
            return Ok(convert(self.numbers()?).into());
        }
        if self.chunk.is_none() {
            block.fill(1);
        }
        for axis in (0..shape.len()).rev() {
            block[axis] = block[axis].clamp(1, shape[axis]);
            let more = BLOCK / block.iter().copied().fold(1, usize::saturating_mul).max(1);
            block[axis] = (block[axis] * more.max(1)).min(shape[axis]);
        }
        let mut values = Spool::try_filled(0.0, count).map_err(|_| self.error("it does not fit in memory"))?;
        let starts: Vec<Range<usize>> = shape.iter().zip(&block).map(|(&len, &side)| 0..len.div_ceil(side)).collect();
        for index in places(&starts) {
            let range = |axis: usize| index[axis] * block[axis]..shape[axis].min((index[axis] + 1) * block[axis]);
            let ranges: Vec<_> = (0..shape.len()).map(range).collect();
            let (part, (along, across)) = (convert(self.part(&ranges)?), ranges.split_last().expect("it has values"));
            for (row, place) in part.chunks(along.len()).zip(places(across)) {
                let start = place.iter().zip(&shape[1..]).fold(0, |start, (at, len)| (start + at) * len) + along.start;
                values[start..][..row.len()].copy_from_slice(row);
            }
            release();
        }
        Ok(values)
    }
}

/// Every place within the ranges, the last fastest.
fn places(ranges: &[Range<usize>]) -> impl Iterator<Item = Vec<usize>> {
    (0..ranges.iter().map(Range::len).product()).map(move |mut index: usize| {
        let mut place = vec![0; ranges.len()];
        for (at, range) in place.iter_mut().zip(ranges).rev() {
            (*at, index) = (range.start + index % range.len(), index / range.len());
        }
        place
    })
}
