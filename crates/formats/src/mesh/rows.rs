//! Tables of numbers in free format, as SPECFEM3D and TetGen have them.

use std::path::Path;

use crate::delimited::records::{integer, records};
use crate::delimited::{is_value, quoted};
use crate::text;
use base::error::{Error, Result};
use base::spool::Text;

/// Gives `row` the words of each line that has any before its comment, from the first that starts with a number.
/// Returns what came before that.
pub(super) fn rows(path: &Path, mut row: impl FnMut(&[&str]) -> Result<(), String>) -> Result<String> {
    let mut text = text::read_long(path)?;
    if has_decimal_commas(&text) {
        let mut with_points = Text::default();
        text.split_inclusive('\n').for_each(|line| with_points.push_str(&line.replace(',', ".")));
        text = with_points;
    }
    let (mut words, mut first_line) = (Vec::new(), None);
    for record in records(&text) {
        words.clear();
        words.extend(record.text.split(|c: char| c.is_whitespace() || ",;|\"".contains(c)).filter(|w| !w.is_empty()));
        if words.first().is_some_and(|word| first_line.is_some() || is_value(word)) {
            first_line.get_or_insert(record.line);
            row(&words).map_err(|cause| Error::input(cause).at_line(record.line).in_file(path))?;
        }
    }
    Ok(text.split_inclusive('\n').take(first_line.unwrap_or(1) - 1).collect())
}

/// Whether commas stand within numbers, since something else separates those.
fn has_decimal_commas(text: &str) -> bool {
    let lines = || records(text).map(|record| record.text).filter(|line| !line.starts_with(char::is_alphabetic));
    let has_one = |line: &str| {
        let mut words = line.split([' ', '\t', ';', '|']);
        words.clone().count() > 1 && words.any(|word| word.trim_matches(',').matches(',').count() == 1)
    };
    text::count(text.as_bytes(), b',') > 0 && !lines().any(|line| line.contains('.')) && lines().any(has_one)
}

/// Like [`rows`], after a first line that counts them. `head` gets the rest of that line, and `row` what it gives.
pub(super) fn counted_rows<Head>(
    path: &Path,
    things: &str,
    head: impl Fn(&[&str]) -> Result<Head, String>,
    mut row: impl FnMut(&Head, &[&str]) -> Result<(), String>,
) -> Result<String> {
    let (mut announced, mut found) = (None, 0);
    let heading = rows(path, |words| match &announced {
        None => {
            announced = Some((whole(words[0])?, head(&words[1..])?));
            Ok(())
        }
        Some((count, _)) if found >= *count => Err(format!("there are more than the {count} {things} announced")),
        Some((_, head)) => row(head, words).map(|()| found += 1),
    })?;
    let cause = match announced {
        Some((count, _)) if count == found => return Ok(heading),
        Some((count, _)) => {
            format!("the file is cut short: its first line announces {count} {things}, and {found} follow")
        }
        None => "the file is empty, or has no numbers".to_owned(),
    };
    Err(Error::input(cause).in_file(path))
}

pub(super) fn whole(word: &str) -> Result<i64, String> {
    integer(word).ok_or_else(|| format!("{} is not a whole number", quoted(word)))
}

pub(super) fn real(word: &str) -> Result<f64, String> {
    text::number(word).ok_or_else(|| format!("{} is not a finite number", quoted(word)))
}
