//! A long table of numbers under any heading, with its delimiter and notation taken from its rows.

use std::collections::BTreeMap;

use super::{Alignment, DELIMITERS, Delimiter, Notation, Row, first_line, is_absent, is_blank, is_content, is_number};
use base::error::{Error, Result};
use base::spool::paced;

/// The first row is sought in this many lines, so that a huge file without one is refused at once.
const HEADING_LINES: usize = 5000;
/// The delimiter is chosen from this many rows.
const SAMPLE_ROWS: usize = 50;

pub(crate) struct NumberTable<'a> {
    /// The lines before the first row, but for blank ones.
    pub heading: Vec<&'a str>,
    /// At least one, and no comments.
    pub rows: Vec<Row<'a>>,
}

/// The same with its rows left in the text, from which each pass reads them again.
pub(crate) struct LongTable<'a> {
    pub heading: Vec<&'a str>,
    /// From the first row on, with that one's line.
    body: (&'a str, usize),
    delimiter: Delimiter,
    /// How many rows have each number of cells.
    widths: BTreeMap<usize, usize>,
    alignment: Option<Alignment>,
    notation: Notation,
}

fn without_remark(line: &str) -> &str {
    line.split_once(" #").map_or(line, |(row, _)| row)
}

fn is_row(line: &str) -> bool {
    let counts = |cell: &str| is_number(cell) && !cell.ends_with(',') || !cell.is_empty() && is_absent(cell);
    let is_mostly_numbers = |delimiter: Delimiter| {
        let cells = delimiter.cells(without_remark(line));
        let numbers = cells.iter().filter(|cell| counts(cell)).count();
        numbers >= 2 && 2 * numbers > cells.len()
    };
    is_content(line) && DELIMITERS.into_iter().any(is_mostly_numbers)
}

/// Whether there are `width` cells, and half of them have digits but no letters.
fn resembles_row(cells: &[String], width: usize) -> bool {
    let is_figure = |cell: &&String| cell.contains(char::is_numeric) && !cell.contains(char::is_alphabetic);
    cells.len() == width && 2 * cells.iter().filter(is_figure).count() >= width
}

impl<'a> NumberTable<'a> {
    pub(crate) fn parse(text: &'a str, skipped: usize) -> Result<Self> {
        LongTable::parse(text, skipped).map(Self::from)
    }
}

impl<'a> From<LongTable<'a>> for NumberTable<'a> {
    fn from(table: LongTable<'a>) -> Self {
        Self { rows: table.rows().collect(), heading: table.heading }
    }
}

impl<'a> LongTable<'a> {
    /// Reads `text` after its first `skipped` lines.
    pub(crate) fn parse(text: &'a str, skipped: usize) -> Result<Self> {
        let lines = || text.lines().skip(skipped);
        let cause = if text.trim().is_empty() { "the file is empty" } else { "no rows of numbers found" };
        let first = lines().take(HEADING_LINES).position(is_row).ok_or_else(|| Error::input(cause))?;
        let content = lines().skip(first).filter(|line| is_content(line));
        let sample: Vec<&str> = content.take(SAMPLE_ROWS).collect();
        let delimiter = Delimiter::fitting(&sample.iter().copied().map(without_remark).collect::<Vec<_>>(), 1);
        // Damaged first rows must be refused, not taken for part of the heading.
        let width = delimiter.cells(sample[0]).len();
        let is_damaged = |line: &str| is_content(line) && resembles_row(&delimiter.split(line), width);
        let first = lines().take(first).position(is_damaged).unwrap_or(first);
        let heading = lines().take(first).filter(|line| !is_blank(line)).collect();
        let body = (0..skipped + first).fold(text, |text, _| first_line(text).1);
        let (mut widths, mut is_in_doubt) = (BTreeMap::new(), false);
        for row in paced(delimiter.rows(body, skipped + first + 1, 1)) {
            if let Row { is_comment: false, cells, .. } = row? {
                *widths.entry(cells.len()).or_default() += 1;
                is_in_doubt |= cells.iter().any(|cell| Notation::is_in_doubt(cell));
            }
        }
        let (body, notation) = ((body, skipped + first + 1), Notation::default());
        let mut table = Self { heading, body, delimiter, widths, alignment: None, notation };
        table.alignment = Alignment::of_widest(&table.widths, table.rows());
        if is_in_doubt {
            table.notation =
                table.rows().fold(notation, |known, row| known.learning(row.cells.iter().map(|cell| &**cell)));
        }
        Ok(table)
    }

    /// At least one, and no comments.
    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> {
        // None fails, since all were read before.
        let rows = paced(self.delimiter.rows(self.body.0, self.body.1, 1)).flatten();
        rows.filter(|row| !row.is_comment).map(|mut row| {
            self.alignment.iter().for_each(|alignment| alignment.fill(&mut row));
            Row { notation: self.notation, ..row }
        })
    }

    pub fn row_count(&self) -> usize {
        self.widths.values().sum()
    }

    /// The most cells in a row.
    pub fn width(&self) -> usize {
        self.widths.keys().next_back().copied().unwrap_or(0)
    }

    /// The cells of the middle row.
    pub fn usual_width(&self) -> usize {
        let middle = (self.widths.len() > 1).then(|| self.rows().nth(self.row_count() / 2)).flatten();
        middle.map_or(self.width(), |row| row.cells.len())
    }
}
