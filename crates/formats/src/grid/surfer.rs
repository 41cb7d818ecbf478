//! Surfer's grids: text, and the binary ones of versions 6 and 7. All have rows of nodes from the south.

use super::esri::read_values;
use super::marks::is_marked;
use super::stored::{RESAMPLE, StoredAxis, StoredGrid};
use crate::delimited::records::{self, Record};
use base::error::{Error, Result};
use base::spool::{Spool, scan_mut};

/// This and anything above it is no data.
const BLANK: f64 = 1.70141e38;
/// In lines.
const LONGEST_HEADING: usize = 10;

/// The lines up to `DSAA`, with any title above it.
fn heading_length(text: &str) -> Option<usize> {
    let is_mark = |record: Record| record.words().next().is_some_and(|word| word.eq_ignore_ascii_case("DSAA"));
    records::records(text).take(LONGEST_HEADING).position(is_mark).map(|place| place + 1)
}

pub(super) fn is_text_grid(text: &str) -> bool {
    heading_length(text).is_some()
}

pub(super) fn from_text(text: &str) -> Result<StoredGrid> {
    let (notation, mut lines) =
        (records::notation(text), records::records(text).skip(heading_length(text).unwrap_or(1)));
    let mut pair = |what: &str| {
        let record = lines.next().ok_or_else(|| Error::input(format!("the file ends before the {what}")))?;
        let words: Vec<&str> = record.words().collect();
        let words = match words[..] {
            [first, second] => Some([first, second]),
            [both] => both.split_once(',').map(Into::into),
            _ => None,
        };
        words.map(|words| (record, words)).ok_or_else(|| record.error(format!("the {what} must be two numbers")))
    };
    let range = |(record, [low, high]): (Record, [&str; 2])| -> Result<[f64; 2]> {
        Ok([record.number(low, "least value", &notation)?, record.number(high, "greatest value", &notation)?])
    };
    let (record, [columns, rows]) = pair("size of the grid")?;
    let size = [record.count(columns, "number of columns")?, record.count(rows, "number of rows")?];
    let (x, y, _) = (range(pair("range of x")?)?, range(pair("range of y")?)?, pair("range of z")?);
    let values = read_values(lines, size, &notation)?;
    Ok(grid("Surfer text grid", [StoredAxis::between("x", x, size[0]), StoredAxis::between("y", y, size[1])], values))
}

pub(super) fn from_version_6(bytes: &[u8]) -> Result<StoredGrid> {
    let mut rest = Bytes(&bytes[4..]);
    let size = size([rest.take()?, rest.take()?].map(|count| i16::from_le_bytes(count).into()))?;
    let [west, east, south, north, _, _] = rest.doubles()?;
    let values = rest.values(size, |value| f32::from_le_bytes(value).into())?;
    let axes = [StoredAxis::between("x", [west, east], size[0]), StoredAxis::between("y", [south, north], size[1])];
    Ok(grid("Surfer 6 grid", axes, values))
}

pub(super) fn from_version_7(bytes: &[u8]) -> Result<StoredGrid> {
    let mut rest = Bytes(bytes);
    let version = rest.section(b"DSRB")?.integer()?;
    let mut header = rest.section(b"GRID")?;
    let [rows, columns] = [header.integer()?, header.integer()?];
    let size = size([columns, rows])?;
    let [west, south, x_step, y_step, _, _, rotation, blank] = header.doubles()?;
    if rotation != 0.0 {
        let cause = format!("the grid is rotated by {rotation}°; {RESAMPLE}, as with Surfer's Grid Data");
        return Err(Error::input(cause));
    }
    let is_blank = |value: f64| is_marked(value, blank) || version == 1 && blank > 0.0 && value >= blank;
    let value = |bytes| Some(f64::from_le_bytes(bytes)).filter(|&value| !is_blank(value)).unwrap_or(f64::NAN);
    let values = rest.section(b"DATA")?.values(size, value)?;
    let axes =
        [StoredAxis::regular("x", west, 0.0, x_step, size[0]), StoredAxis::regular("y", south, 0.0, y_step, size[1])];
    Ok(grid("Surfer 7 grid", axes, values))
}

fn grid(title: &str, axes: [StoredAxis; 2], mut values: Spool<f64>) -> StoredGrid {
    scan_mut(&mut values)
        .filter(|value| **value >= BLANK || is_marked(**value, BLANK))
        .for_each(|value| *value = f64::NAN);
    StoredGrid::of_rows(title.into(), axes, values)
}

fn size([columns, rows]: [i32; 2]) -> Result<[usize; 2]> {
    match columns.min(rows) {
        2.. => Ok([columns as usize, rows as usize]),
        _ => Err(Error::input(format!("a grid needs 2 × 2 nodes or more, and this has {columns} × {rows}"))),
    }
}

/// What is still to be read.
struct Bytes<'a>(&'a [u8]);

impl<'a> Bytes<'a> {
    fn run(&mut self, length: usize) -> Result<&'a [u8]> {
        self.0.split_off(..length).ok_or_else(|| Error::input("the Surfer grid is cut short or damaged"))
    }

    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.run(N).map(|bytes| std::array::from_fn(|index| bytes[index]))
    }

    fn integer(&mut self) -> Result<i32> {
        self.take().map(i32::from_le_bytes)
    }

    fn doubles<const N: usize>(&mut self) -> Result<[f64; N]> {
        self.run(8 * N).map(|bytes| std::array::from_fn(|index| f64::from_le_bytes(bytes.as_chunks().0[index])))
    }

    fn values<const N: usize>(&mut self, size: [usize; 2], decode: impl Fn([u8; N]) -> f64) -> Result<Spool<f64>> {
        let bytes = self.run(size.into_iter().fold(N, usize::saturating_mul))?;
        Ok(bytes.as_chunks().0.iter().map(|&value| decode(value)).collect())
    }

    /// The next section with this `tag`. Others, such as those of faults, are passed over.
    fn section(&mut self, tag: &[u8; 4]) -> Result<Self> {
        loop {
            let (found, length) = (self.take()?, u32::from_le_bytes(self.take()?));
            let content = self.run(length as usize)?;
            if found == *tag {
                return Ok(Self(content));
            }
        }
    }
}
