//! A text file with a value for each cell of a mesh.

use std::path::Path;

use crate::delimited::records::{Record, integer, records};
use crate::delimited::{Notation, is_absent, is_value};
use crate::text;
use base::error::{Error, Result};
use base::spool::Spool;

/// One for each of `cells`, in the mesh's order, and NaN where the file gives none.
/// The first line may count them, and each may follow its cell's number.
pub fn read_values(path: &Path, cells: usize) -> Result<Spool<f64>> {
    parse(&text::read_long(path)?, cells).map_err(|error| error.in_file(path))
}

fn parse(text: &str, cells: usize) -> Result<Spool<f64>> {
    let starts_data =
        |row: &Record| row.words().next().is_some_and(is_value) || numbered(*row).is_some_and(|pair| is_value(pair.1));
    let rows = records(text).skip_while(|row| !starts_data(row));
    let counts_them = |row: Record| row.words().map(text::number).eq([Some(cells as f64)]);
    let has_count = rows.clone().count() == cells + 1 && rows.clone().next().is_some_and(counts_them);
    let rows = rows.skip(has_count.into());
    let is_numbered = |first: usize| {
        let is_in_turn = |(row, number): (Record, usize)| numbered(row).is_some_and(|pair| pair.0 == number);
        cells > 1 && rows.clone().count() == cells && rows.clone().zip(first..).all(is_in_turn)
    };
    let values = match is_numbered(0) || is_numbered(1) {
        true => numbers(rows.filter_map(|row| Some((row, numbered(row)?.1))))?,
        false => numbers(rows.flat_map(|row| row.words().map(move |word| (row, word))))?,
    };
    let cause = || format!("the file has {} values, but the mesh has {cells} volume elements", values.len());
    if values.len() == cells { Ok(values) } else { Err(Error::input(cause())) }
}

fn numbers<'a>(words: impl Iterator<Item = (Record<'a>, &'a str)> + Clone) -> Result<Spool<f64>> {
    let notation = Notation::of(words.clone().map(|pair| pair.1));
    words.map(|(row, word)| if is_absent(word) { Ok(f64::NAN) } else { row.number(word, "value", &notation) }).collect()
}

/// The whole number that starts a row, and the one word after it.
fn numbered(row: Record<'_>) -> Option<(usize, &str)> {
    let is_separator = |c: char| c.is_whitespace() || ",;\"".contains(c);
    let (number, rest) = row.text.trim_matches(is_separator).split_once(is_separator)?;
    let word = Some(rest.trim_matches(is_separator)).filter(|word| !word.contains([' ', '\t', ';']))?;
    Some((integer(number)?.try_into().ok()?, word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_layout_gives_the_same_values() {
        for text in [
            "2670.5\n-3\n1e3\n",
            "Density of the cells\n\n3\n2670.5\n-3\n1000\n",
            "2670.5 -3 1000",
            "cell,density\n0,2670.5\n1,-3\n2,1000\n",
            "1;2670,5\n2;-3\n3;1000\n",
        ] {
            assert_eq!(parse(text, 3).unwrap(), [2670.5, -3.0, 1000.0], "{text}");
        }
        assert!(parse("1\nNaN\n", 2).unwrap()[1].is_nan());
        assert!(parse("1\n2\n", 3).unwrap_err().to_string().contains("2 values, but the mesh has 3"));
        assert!(parse("1\nrock\n", 2).unwrap_err().to_string().starts_with("line 2"));
    }
}
