//! The one reader of delimited text, as people, spreadsheets and Fortran write it.
//!
//! `delimiter` cuts lines into a [`Row`] of cells, `notation` reads their numbers and `heading` their names.
//! `table` finds the rows under any heading, and `records` gives the words of formats that have no columns.
//! `aligned` finds the blank fields of a table of fixed width.

mod aligned;
mod delimiter;
pub(crate) mod heading;
mod notation;
pub(crate) mod records;
mod table;

use std::borrow::Cow;

pub(crate) use aligned::Alignment;
use base::error::{Error, Result};
pub(crate) use delimiter::{DELIMITERS, Delimiter, first_line, first_record};
pub(crate) use notation::{Notation, is_number};
pub(crate) use table::{LongTable, NumberTable};

/// A line that is not blank, with those that a quoted cell continues on.
#[derive(Clone, Default)]
pub(crate) struct Row<'a> {
    pub line: usize,
    /// Without the mark of a comment line.
    pub text: &'a str,
    pub is_comment: bool,
    /// Up to the last that is not empty. A comment has none.
    pub cells: Box<[Cow<'a, str>]>,
    /// How many follow those.
    pub empty_cells: u32,
    pub notation: Notation,
}

impl Row<'_> {
    /// Empty beyond the row's end.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| cell)
    }

    /// The number of cells, with the empty ones at the end.
    pub fn fields(&self) -> usize {
        self.cells.len() + self.empty_cells as usize
    }

    pub fn number(&self, column: usize, quantity: &str) -> Result<f64> {
        self.notation.read(self.cell(column), quantity).map_err(|error| error.at_line(self.line))
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::input(cause).at_line(self.line)
    }
}

/// Whether a cell says that there is no value.
pub(crate) fn is_absent(cell: &str) -> bool {
    ["", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "--"].iter().any(|mark| cell.eq_ignore_ascii_case(mark))
}

/// A number, or what programs write where a calculation gave none.
pub(crate) fn is_value(cell: &str) -> bool {
    ["nan", "-nan", "inf", "-inf", "infinity", "na", "n/a"].iter().any(|mark| cell.eq_ignore_ascii_case(mark))
        || starts_with_error(cell)
        || is_number(cell)
}

/// Whether a line is neither blank nor a comment.
pub(crate) fn is_content(line: &str) -> bool {
    !is_blank(line) && comment(line).is_none()
}

/// Whether a line is empty, an empty row of a spreadsheet, or the fence around a pasted table.
pub(crate) fn is_blank(line: &str) -> bool {
    line.starts_with("```") || line.chars().all(|c| c.is_whitespace() || matches!(c, ',' | ';' | '|' | '"'))
}

/// Whether `text` starts with what a spreadsheet shows for a failed formula, which is no comment.
pub(crate) fn starts_with_error(text: &str) -> bool {
    ["#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NUM!", "#NAME?", "#NULL!"].iter().any(|error| text.starts_with(error))
}

/// The text of a comment line.
pub(crate) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let line = line.strip_prefix('"').filter(|quoted| quoted.starts_with("# ")).unwrap_or(line);
    let marked = line.starts_with(['#', '%', '!']) || line.starts_with("//");
    (marked && !starts_with_error(line)).then(|| line.trim_start_matches(['#', '%', '!', '/']).trim_start_matches(' '))
}

/// A cell as a message quotes it.
pub(crate) fn quoted(cell: &str) -> String {
    const LONGEST: usize = 60;
    let shown: String = cell.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("\"{shown}{}\"", if cell.chars().count() > LONGEST { "..." } else { "" })
}
