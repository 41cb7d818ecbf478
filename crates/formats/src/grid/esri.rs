//! ESRI's ASCII grid: lines of a key and a number, then rows of values from the north.

use super::marks::is_marked;
use super::raster::refuse_too_many;
use super::stored::{StoredAxis, StoredGrid};
use crate::delimited::records::{self, Record};
use crate::delimited::{Notation, is_absent, quoted};
use base::error::{Error, Result};
use base::spool::{Spool, scan_mut};

const KEYS: [&str; 10] =
    ["ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"];

/// A line of the header.
#[derive(Clone, Copy)]
struct Setting<'a> {
    key: &'static str,
    word: &'a str,
    record: Record<'a>,
}

impl<'a> Setting<'a> {
    fn of(record: Record<'a>) -> Option<Self> {
        let (name, rest) = record.text.split_once(|c: char| c.is_whitespace() || ",;=".contains(c))?;
        let name = name.trim_matches('"').to_lowercase().replace("centre", "center");
        let key = KEYS.into_iter().find(|key| *key == name || name == "nodata" && *key == "nodata_value")?;
        Some(Self { key, word: rest.trim_matches(|c: char| c.is_whitespace() || ",;=\"".contains(c)), record })
    }
}

pub(super) fn is_grid(text: &str) -> bool {
    records::records(text).take(KEYS.len()).filter_map(Setting::of).any(|setting| KEYS[..2].contains(&setting.key))
}

/// The lines after any title.
fn from_header(text: &str) -> impl Iterator<Item = Record<'_>> {
    records::records(text).skip_while(|&record| Setting::of(record).is_none())
}

pub(super) fn parse(text: &str) -> Result<StoredGrid> {
    let notation = records::notation(text);
    let header: Vec<Setting> = from_header(text).map_while(Setting::of).collect();
    let mut body = from_header(text).skip(header.len()).peekable();
    let is_key = |record: &&Record| {
        record.text.starts_with(char::is_alphabetic) && !record.words().next().is_some_and(is_absent)
    };
    if let Some(record) = body.peek().filter(is_key) {
        return Err(record.error(format!("{} is no line of an ESRI grid's header", quoted(record.text))));
    }
    let find = |keys: &[&str]| {
        let mut found = header.iter().filter(|setting| keys.contains(&setting.key));
        match (found.next(), found.next()) {
            (Some(first), Some(second)) => {
                Err(second.record.error(format!("`{}` repeats what line {} gives", second.key, first.record.line)))
            }
            (first, _) => first.ok_or_else(|| Error::input(format!("the ESRI grid's header lacks `{}`", keys[0]))),
        }
    };
    let number = |setting: &Setting| setting.record.number(setting.word, setting.key, &notation);
    let count = |key| find(&[key]).and_then(|setting| setting.record.count(setting.word, key));
    let size = [count("ncols")?, count("nrows")?];
    let mark = header.iter().find(|setting| setting.key == "nodata_value" && !is_absent(setting.word));
    let mark = mark.map(number).transpose()?;
    let mut values = read_values(body, size, &notation)?;
    scan_mut(&mut values)
        .filter(|value| mark.is_some_and(|mark| is_marked(**value, mark)))
        .for_each(|value| *value = f64::NAN);

    let axis = |name: &str, count: usize| {
        let (origin, step) = (
            find(&[&format!("{name}llcorner"), &format!("{name}llcenter")])?,
            find(&["cellsize", &format!("d{name}")])?,
        );
        if number(step)? <= 0.0 {
            return Err(step.record.error(format!("`{}` must be above 0", step.key)));
        }
        let inset = if origin.key.ends_with("corner") { 0.5 } else { 0.0 };
        Ok(StoredAxis::regular(name, number(origin)?, inset, number(step)?, count))
    };
    let mut axes = [axis("x", size[0])?, axis("y", size[1])?];
    axes[1].nodes.reverse();
    let is_pixel_registered = header.iter().any(|setting| setting.key.ends_with("corner"));
    Ok(StoredGrid { is_pixel_registered, ..StoredGrid::of_rows("ESRI ASCII grid".into(), axes, values) })
}

/// Just so many values, with lines broken anywhere.
pub(super) fn read_values<'a>(
    body: impl Iterator<Item = Record<'a>>,
    [columns, rows]: [usize; 2],
    notation: &Notation,
) -> Result<Spool<f64>> {
    if columns.min(rows) < 2 {
        return Err(Error::input(format!("a grid needs 2 × 2 nodes or more, and this has {columns} × {rows}")));
    }
    refuse_too_many(&[columns, rows], "convert it to GeoTIFF or netCDF, of which a `region` can be read")?;
    let (mut values, count) = (Spool::default(), columns.saturating_mul(rows));
    for record in body {
        for word in record.words() {
            values.push(if is_absent(word) { f64::NAN } else { record.number(word, "value", notation)? });
        }
        if values.len() > count {
            return Err(record.error(format!("there are more values than the header's {columns} × {rows}")));
        }
    }
    match values.len() {
        found if found < count => {
            Err(Error::input(format!("the file is cut short: it has {found} values of {columns} × {rows}")))
        }
        _ => Ok(values),
    }
}
