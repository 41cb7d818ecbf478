//! The legacy format, to version 5.1: keywords, each followed by its numbers as text or in big-endian binary.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Display;

use super::numbers::{NumberType, number, unsigned};
use super::{Allowance, Dataset, Extent, Geometry, MOST_NUMBERS, Piece, surface_refusal};
use crate::arrays::NamedArray;
use crate::delimited::quoted;
use base::error::{Error, Result};
use base::spool::{Spool, scan};

pub(super) fn parse(bytes: &[u8], is_binary: bool) -> Result<Dataset> {
    let mut cursor = Cursor { bytes, position: 0, start: 0, is_binary, allowance: Allowance(MOST_NUMBERS) };
    cursor.word()?;
    let version = cursor.line().split_whitespace().last().and_then(number).unwrap_or(1.0);
    let remarks = cursor.line().into_owned();
    // The title may be missing, or come after an empty line.
    while !cursor.takes("DATASET") {
        if cursor.position as u64 > super::HEAD_BYTES || cursor.peek().is_empty() {
            return Err(cursor.error("no DATASET follows the title"));
        }
        cursor.word()?;
        cursor.line();
    }
    let kind = cursor.word()?.to_ascii_uppercase();
    if kind == "POLYDATA" {
        return Err(surface_refusal());
    }
    let mut contents = Contents::default();
    while !cursor.peek().is_empty() {
        contents.section(&mut cursor)?;
    }
    let [cell_data, point_data] = std::mem::take(&mut contents.data);
    let piece = Piece::new(contents.geometry(&kind)?, cell_data, point_data)?;
    let format = format!("legacy VTK {version:.1} {}", if is_binary { "binary" } else { "ASCII" });
    Ok(Dataset { format, remarks, pieces: vec![piece] })
}

#[derive(Default)]
struct Contents {
    /// The numbers of the geometry, by their keyword.
    parts: BTreeMap<String, Spool<f64>>,
    /// Of cells and of points.
    data: [Vec<NamedArray>; 2],
    /// Which of the two the arrays now belong to, and their length.
    owner: Option<(usize, usize)>,
}

impl Contents {
    fn section(&mut self, cursor: &mut Cursor) -> Result<()> {
        let keyword = cursor.word()?.to_ascii_uppercase();
        let values = match &*keyword {
            "DIMENSIONS" | "ORIGIN" | "SPACING" | "ASPECT_RATIO" => cursor.words(3)?,
            "EXTENT" => cursor.words(6)?,
            "DIRECTION" => cursor.words(9)?,
            "POINTS" | "X_COORDINATES" | "Y_COORDINATES" | "Z_COORDINATES" => {
                let (count, kind) = (cursor.count()?, cursor.word()?);
                cursor.array(&kind, count, if keyword == "POINTS" { 3 } else { 1 })?
            }
            "CELL_TYPES" => cursor.count().and_then(|count| cursor.array("int", count, 1))?,
            "CELLS" => {
                let (ends, connectivity) = cells(cursor)?;
                self.parts.insert("OFFSETS".into(), ends);
                connectivity
            }
            "CELL_DATA" | "POINT_DATA" => {
                self.owner = Some((usize::from(keyword == "POINT_DATA"), cursor.count()?));
                return Ok(());
            }
            "FIELD" => return self.field(cursor),
            _ => return self.attribute(&keyword, cursor),
        };
        match self.parts.insert(keyword.clone(), values) {
            Some(_) => Err(cursor.error(format!("{keyword} is given twice"))),
            None => Ok(()),
        }
    }

    fn field(&mut self, cursor: &mut Cursor) -> Result<()> {
        cursor.word()?;
        for _ in 0..cursor.count()? {
            if !cursor.takes("NULL_ARRAY") {
                let (name, components, count, kind) =
                    (cursor.word()?, cursor.count()?, cursor.count()?, cursor.word()?);
                self.array(cursor, &name, &kind, count, components)?;
            }
        }
        Ok(())
    }

    fn attribute(&mut self, keyword: &str, cursor: &mut Cursor) -> Result<()> {
        let unknown = |cursor: &Cursor| cursor.error(format!("found {} in place of a keyword", quoted(keyword)));
        let Some((_, count)) = self.owner else { return Err(unknown(cursor)) };
        let components = match keyword {
            "SCALARS" | "COLOR_SCALARS" | "LOOKUP_TABLE" | "TEXTURE_COORDINATES" => 1,
            "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" => 1,
            "VECTORS" | "NORMALS" => 3,
            "TENSORS6" => 6,
            "TENSORS" => 9,
            _ => return Err(unknown(cursor)),
        };
        let name = cursor.word()?;
        match keyword {
            "SCALARS" => {
                let kind = cursor.word()?;
                let components = if cursor.ends_line() { 1 } else { cursor.count()? };
                if cursor.takes("LOOKUP_TABLE") {
                    cursor.word()?;
                }
                self.array(cursor, &name, &kind, count, components)
            }
            "COLOR_SCALARS" => cursor.count().and_then(|width| cursor.array("unsigned_char", count, width)).map(drop),
            "LOOKUP_TABLE" => cursor.count().and_then(|size| cursor.array("unsigned_char", size, 4)).map(drop),
            _ => {
                let components = if keyword == "TEXTURE_COORDINATES" { cursor.count()? } else { components };
                cursor.word().and_then(|kind| cursor.array(&kind, count, components)).map(drop)
            }
        }
    }

    fn array(&mut self, cursor: &mut Cursor, name: &str, kind: &str, count: usize, components: usize) -> Result<()> {
        let values = cursor.array(kind, count, components)?;
        if let Some((owner, _)) = self.owner.filter(|_| components == 1 && !is_string(kind)) {
            self.data[owner].push(NamedArray { name: unescaped(name), values });
        }
        Ok(())
    }

    fn geometry(mut self, kind: &str) -> Result<Geometry> {
        let ends = self.fixed("EXTENT");
        let ends = ends.or(self.fixed("DIMENSIONS").map(|[x, y, z]| [0.0, x - 1.0, 0.0, y - 1.0, 0.0, z - 1.0]));
        let missing = |keyword: &str| Error::input(format!("the file is cut short: it has no {keyword}"));
        let extent = ends.ok_or_else(|| missing("DIMENSIONS")).and_then(Extent::new);
        if kind == "STRUCTURED_POINTS" {
            return Ok(Geometry::Image {
                extent: extent?,
                origin: self.fixed("ORIGIN").unwrap_or([0.0; 3]),
                spacing: self.fixed("SPACING").or(self.fixed("ASPECT_RATIO")).unwrap_or([1.0; 3]),
                direction: self.fixed("DIRECTION").unwrap_or(glam::DMat3::IDENTITY.to_cols_array()),
            });
        }
        let mut take = |keyword: &str| self.parts.remove(keyword).ok_or_else(|| missing(keyword));
        Ok(match kind {
            "RECTILINEAR_GRID" => Geometry::Rectilinear {
                extent: extent?,
                coordinates: [take("X_COORDINATES")?, take("Y_COORDINATES")?, take("Z_COORDINATES")?],
            },
            "STRUCTURED_GRID" => Geometry::Structured { extent: extent?, points: take("POINTS")? },
            "UNSTRUCTURED_GRID" => Geometry::Unstructured {
                points: take("POINTS")?,
                connectivity: take("CELLS")?,
                ends: take("OFFSETS")?,
                types: take("CELL_TYPES")?,
            },
            _ => return Err(Error::input(format!("a DATASET {} is not read; save it as .vtu", quoted(kind)))),
        })
    }

    fn fixed<const N: usize>(&self, keyword: &str) -> Option<[f64; N]> {
        self.parts.get(keyword)?[..].try_into().ok()
    }
}

/// Where each cell ends, and their nodes.
fn cells(cursor: &mut Cursor) -> Result<(Spool<f64>, Spool<f64>)> {
    let (count, size) = (cursor.count()?, cursor.count()?);
    if cursor.takes("OFFSETS") {
        let offsets = cursor.word().and_then(|kind| cursor.array(&kind, count, 1))?;
        if !cursor.takes("CONNECTIVITY") {
            return Err(cursor.error("no CONNECTIVITY follows the OFFSETS"));
        }
        let connectivity = cursor.word().and_then(|kind| cursor.array(&kind, size, 1))?;
        return Ok((scan(&offsets).skip(1).copied().collect(), connectivity));
    }
    // Before version 5, each cell starts with its number of nodes.
    let (listed, mut ends, mut connectivity) = (cursor.array("int", size, 1)?, Spool::default(), Spool::default());
    let mut rest = &listed[..];
    while let Some((nodes, after)) = rest.split_first().and_then(|(&nodes, rest)| rest.split_at_checked(nodes as usize))
    {
        connectivity.extend(nodes.iter().copied());
        ends.push(connectivity.len() as f64);
        rest = after;
    }
    if ends.len() != count || !rest.is_empty() {
        return Err(cursor.error(format!("the {size} numbers of CELLS do not make the {count} cells announced")));
    }
    Ok((ends, connectivity))
}

fn is_string(kind: &str) -> bool {
    kind.eq_ignore_ascii_case("string") || kind.eq_ignore_ascii_case("utf8_string")
}

/// Spaces and other bytes in a name are written as `%20`.
fn unescaped(name: &str) -> String {
    let mut parts = name.split('%');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(part.bytes().skip(2))),
            None => bytes.extend([b'%'].into_iter().chain(part.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

struct Cursor<'a> {
    bytes: &'a [u8],
    position: usize,
    /// Where the last word or array began.
    start: usize,
    is_binary: bool,
    allowance: Allowance,
}

impl<'a> Cursor<'a> {
    fn error(&self, cause: impl Display) -> Error {
        match self.is_binary {
            true => Error::input(format!("byte {}: {cause}", self.start)),
            false => Error::input(cause).at_line(1 + crate::text::count(&self.bytes[..self.start], b'\n')),
        }
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    /// The next word, which is empty at the end.
    fn peek(&self) -> &'a [u8] {
        self.rest().trim_ascii_start().split(u8::is_ascii_whitespace).next().unwrap_or_default()
    }

    fn word(&mut self) -> Result<Cow<'a, str>> {
        let word = Some(self.peek()).filter(|word| !word.is_empty());
        let word = word.ok_or_else(|| self.error("the file is cut short"))?;
        self.start = self.bytes.len() - self.rest().trim_ascii_start().len();
        self.position = self.start + word.len();
        Ok(String::from_utf8_lossy(word))
    }

    /// Passes the next word if it is `keyword`.
    fn takes(&mut self, keyword: &str) -> bool {
        self.peek().eq_ignore_ascii_case(keyword.as_bytes()) && self.word().is_ok()
    }

    /// What is left of this one.
    fn line(&mut self) -> Cow<'a, str> {
        let line = self.rest().split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        self.position += line.len();
        String::from_utf8_lossy(line.trim_ascii())
    }

    fn ends_line(&self) -> bool {
        self.rest().iter().take_while(|&&byte| byte != b'\n').all(u8::is_ascii_whitespace)
    }

    fn count(&mut self) -> Result<usize> {
        let word = self.word()?;
        word.parse().map_err(|_| self.error(format!("found {} in place of a count", quoted(&word))))
    }

    fn words(&mut self, count: usize) -> Result<Spool<f64>> {
        let mut value = || {
            let word = self.word()?;
            number(&word).ok_or_else(|| self.error(format!("found {} in place of a number", quoted(&word))))
        };
        (0..count).map(|_| value()).collect()
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.start = self.position;
        let bytes = self.rest().get(..length).ok_or_else(|| self.error("the file is cut short in this array"))?;
        self.position += length;
        Ok(bytes)
    }

    /// The numbers after a heading, and its metadata. Strings are skipped.
    fn array(&mut self, kind: &str, tuples: usize, components: usize) -> Result<Spool<f64>> {
        let count = tuples.saturating_mul(components);
        if count / 8 > self.rest().len() {
            return Err(self.error(format!("{count} numbers cannot follow: the file is cut short or damaged")));
        }
        self.allowance.spend(count).map_err(|cause| self.error(cause))?;
        if self.is_binary || is_string(kind) {
            self.line();
        }
        let values = match NumberType::named(kind) {
            Some(kind) if self.is_binary => kind.decode(self.take(kind.bytes(count))?, count, true),
            Some(_) => self.words(count)?,
            None if is_string(kind) => (0..count).try_for_each(|_| self.skip_string()).map(|()| Spool::default())?,
            None => return Err(self.error(format!("{} is not a type of number", quoted(kind)))),
        };
        if self.takes("METADATA") {
            self.line();
            // A component without a name has an empty line, which otherwise ends the metadata.
            if self.takes("COMPONENT_NAMES") {
                (0..=components.min(self.rest().len())).for_each(|_| drop(self.line()));
            }
            while !self.line().is_empty() {}
        }
        Ok(values)
    }

    fn skip_string(&mut self) -> Result<()> {
        if !self.is_binary {
            self.line();
            return Ok(());
        }
        // The first two bits tell how many bytes the length has.
        let width = 8 >> (self.rest().first().unwrap_or(&0) >> 6);
        let length = unsigned(self.take(width)?, true) & u64::MAX >> (66 - 8 * width);
        self.take(length as usize).map(drop)
    }
}
