//! Words and numbers of a Gmsh file, in text or in binary, with the place of whatever is wrong.

use std::fmt::Display;

use glam::DVec3;

use crate::delimited::quoted;
use crate::text;
use base::error::{Error, Result};
use base::spool::paced;

/// Bytes in an `int`.
const INT: usize = 4;

pub(super) struct Scanner<'a> {
    bytes: &'a [u8],
    position: usize,
    /// Where the last word or number began.
    start: usize,
    is_binary_file: bool,
    /// Whether numbers are binary here. Some parts of a binary file are text.
    pub in_binary: bool,
    pub is_big_endian: bool,
    /// Bytes in a count or an id: 4 or 8.
    pub size_width: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8], is_binary_file: bool) -> Self {
        Self { bytes, position: 0, start: 0, is_binary_file, in_binary: false, is_big_endian: false, size_width: INT }
    }

    pub fn error(&self, cause: impl Display) -> Error {
        match self.is_binary_file {
            true => Error::input(format!("byte {}: {cause}", self.start)),
            false => Error::input(cause).at_line(1 + text::count(&self.bytes[..self.start], b'\n')),
        }
    }

    fn cut_short(&self) -> Error {
        self.error("the file is cut short")
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    pub fn is_finished(&self) -> bool {
        self.rest().trim_ascii_start().is_empty()
    }

    pub fn word(&mut self) -> Result<&'a [u8]> {
        let rest = self.rest().trim_ascii_start();
        let word = rest.split(u8::is_ascii_whitespace).next().filter(|word| !word.is_empty());
        let word = word.ok_or_else(|| self.cut_short())?;
        self.start = self.bytes.len() - rest.len();
        self.position = self.start + word.len();
        Ok(word)
    }

    pub fn rest_of_line(&mut self) -> &'a [u8] {
        let line = self.rest().split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        self.position += line.len();
        line.trim_ascii()
    }

    /// Refuses more on a line of text than was read.
    pub fn end_line(&mut self) -> Result<()> {
        match self.in_binary || self.rest_of_line().is_empty() {
            true => Ok(()),
            false => Err(self.error("the line has too many numbers, or the one before has too few")),
        }
    }

    /// Reads what follows as binary, if the file is.
    pub fn begin_data(&mut self) -> Result<()> {
        self.end_line()?;
        self.in_binary = self.is_binary_file;
        Ok(())
    }

    pub fn expect(&mut self, wanted: &str) -> Result<()> {
        self.in_binary = false;
        self.parse(wanted, |word| word.eq_ignore_ascii_case(wanted).then_some(()))
    }

    /// Moves to just before `marker`, which ends a line and may be in any letter case.
    pub fn skip_to(&mut self, marker: &str) -> Result<()> {
        let lines = paced(self.rest().split_inclusive(|&byte| byte == b'\n'));
        let is_marker = |end: &[u8]| end.eq_ignore_ascii_case(marker.as_bytes());
        self.position += lines
            .take_while(|line| !line.trim_ascii_end().rchunks(marker.len()).next().is_some_and(is_marker))
            .map(<[u8]>::len)
            .sum::<usize>();
        let line = self.rest().split(|&byte| byte == b'\n').next().unwrap_or_default().trim_ascii_end();
        let before = line.len().checked_sub(marker.len());
        self.position += before.ok_or_else(|| self.error("the file is cut short in the section that starts here"))?;
        Ok(())
    }

    fn parse<T>(&mut self, wanted: &str, parse: impl Fn(&str) -> Option<T>) -> Result<T> {
        let word = self.word()?;
        str::from_utf8(word).ok().and_then(parse).ok_or_else(|| {
            match self.is_finished() && !word.starts_with(b"$End") {
                true => self.cut_short(),
                false => self.error(format!("found {} in place of {wanted}", quoted(&String::from_utf8_lossy(word)))),
            }
        })
    }

    fn bits(&mut self, width: usize) -> Result<u64> {
        self.start = self.position;
        let bytes = self.rest().get(..width).ok_or_else(|| self.cut_short())?.iter();
        self.position += width;
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        Ok(if self.is_big_endian { bytes.fold(0, append) } else { bytes.rfold(0, append) })
    }

    fn integer(&mut self, width: usize) -> Result<i64> {
        match (self.in_binary, width) {
            (true, INT) => Ok(i64::from(self.bits(INT)? as i32)),
            (true, _) => Ok(self.bits(width)? as i64),
            (false, _) => self.parse("a whole number", |word| word.parse().ok()),
        }
    }

    pub fn int(&mut self) -> Result<i64> {
        self.integer(INT)
    }

    pub fn id(&mut self) -> Result<i64> {
        self.integer(self.size_width)
    }

    /// How many `things` follow, each of at least `numbers` numbers.
    pub fn count(&mut self, things: &str, numbers: usize) -> Result<usize> {
        let (count, left) = (self.id()?, self.rest().len());
        let most = left / (numbers * if self.in_binary { INT } else { 2 });
        usize::try_from(count).ok().filter(|&count| count <= most).ok_or_else(|| {
            self.error(format!("{count} {things} cannot be in the {left} bytes left: the file is cut short or damaged"))
        })
    }

    /// A count, then that many `int`s.
    pub fn tags(&mut self) -> Result<Vec<i64>> {
        (0..self.count("tags", 1)?).map(|_| self.int()).collect()
    }

    pub fn skip_reals(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| if self.in_binary { self.bits(8).map(drop) } else { self.word().map(drop) })
    }

    pub fn point(&mut self) -> Result<DVec3> {
        let mut coordinate = || match self.in_binary {
            true => Some(f64::from_bits(self.bits(8)?))
                .filter(|value| value.is_finite())
                .ok_or_else(|| self.error("a coordinate is not finite")),
            false => self.parse("a finite number", text::number),
        };
        Ok(DVec3::new(coordinate()?, coordinate()?, coordinate()?))
    }
}
