//! Lines of words without a header, as Fortran's free format and the geometry formats have them.

use super::{Notation, is_content, quoted, starts_with_error};
use base::error::{Error, Result};
use base::spool::paced;

/// A line that holds words, without its comment.
#[derive(Clone, Copy)]
pub(crate) struct Record<'a> {
    pub text: &'a str,
    pub line: usize,
}

/// The lines of `text` that are neither blank nor comments. `!` and `#` start a comment anywhere.
pub(crate) fn records(text: &str) -> impl Iterator<Item = Record<'_>> + Clone {
    records_from(text, 1)
}

/// Like [`records`], for a part of a file that starts on `first_line`.
pub(crate) fn records_from(text: &str, first_line: usize) -> impl Iterator<Item = Record<'_>> + Clone {
    paced(text.lines()).zip(first_line..).filter_map(|(text, line)| {
        let comment = text.bytes().position(|byte| byte == b'!' || byte == b'#');
        let text = comment.filter(|&at| !starts_with_error(&text[at..])).map_or(text, |at| &text[..at]).trim();
        is_content(text).then_some(Record { text, line })
    })
}

/// How the numbers of `text` are written.
pub(crate) fn notation(text: &str) -> Notation {
    if crate::text::count(text.as_bytes(), b',') > 0 {
        Notation::of(records(text).flat_map(Record::words))
    } else {
        Notation::default()
    }
}

impl<'a> Record<'a> {
    /// A comma separates words at the end of one, or where nothing else does; elsewhere it is part of a number.
    pub(crate) fn words(self) -> impl Iterator<Item = &'a str> + Clone {
        let separates = |c: char| c.is_whitespace() || c == ';';
        let by_commas = self.text.bytes().filter(|&byte| byte == b',').count() >= 2 && !self.text.contains(separates);
        let words = self.text.split(move |c| separates(c) || (by_commas && c == ','));
        words.map(|word| word.trim_matches([',', '"'])).filter(|word| !word.is_empty())
    }

    pub(crate) fn error(self, cause: impl std::fmt::Display) -> Error {
        Error::input(cause).at_line(self.line)
    }

    pub(crate) fn number(self, word: &str, quantity: &str, notation: &Notation) -> Result<f64> {
        notation.read(word, quantity).map_err(|error| error.at_line(self.line))
    }

    /// The first three of `words`.
    pub(crate) fn point<'w>(self, words: impl IntoIterator<Item = &'w str>, notation: &Notation) -> Result<[f64; 3]> {
        let mut words = words.into_iter();
        let mut next = |name| self.number(words.next().unwrap_or(""), name, notation);
        Ok([next("x")?, next("y")?, next("z")?])
    }

    pub(crate) fn count(self, word: &str, quantity: &str) -> Result<usize> {
        let count = integer(word).and_then(|count| count.try_into().ok());
        count.ok_or_else(|| self.error(format!("the {quantity} {} is not a whole number from 0", quoted(word))))
    }
}

/// A whole number, also as a program that knows only real ones writes it: `12.0`, `1.2e+01`.
pub(crate) fn integer(word: &str) -> Option<i64> {
    let real = || crate::text::number(word).filter(|value| value.fract() == 0.0 && value.abs() < 1e15);
    word.parse().ok().or_else(|| real().map(|value| value as i64))
}
