//! Grids as text with a row for each node: GeoCSV, and xyz with or without a header.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use super::axes::{AxisRole, GridAxis, Metadata};
use super::frame::Frame;
use super::marks::is_marked;
use super::nodes::{self, NodeValue};
use super::remarks::{Remarks, no_data_mark};
use super::stored::{StoredAxis, StoredGrid};
use super::{GridKind, choose};
use crate::delimited::heading::{self, Heading};
use crate::delimited::{self, DELIMITERS, LongTable, Row, is_absent, is_number, quoted};
use crate::text;
use base::error::{Error, Result};
use base::spool::{Spool, scan, scan_mut};

/// Each takes about 90 bytes while it is read. The Earth at 2′ has 58 million.
const MOST_ROWS: usize = 1 << 26;

pub fn refuse_too_many_rows(text: &str) -> Result<()> {
    match text::count(text.as_bytes(), b'\n') {
        ..=MOST_ROWS => Ok(()),
        lines => Err(Error::input(format!(
            "the table has {lines} lines, and the limit is {MOST_ROWS}; convert it to netCDF, as with `gmt xyz2grd`"
        ))),
    }
}

/// GeoCSV's `# key: value` lines, by lower-case key.
struct GeoCsvKeys<'a>(HashMap<String, &'a str>);

impl<'a> GeoCsvKeys<'a> {
    fn of(table: &LongTable<'a>) -> Self {
        let pairs = table.heading.iter().filter_map(|line| delimited::comment(line)?.split_once(':'));
        // A spreadsheet pads these lines with delimiters.
        let clean = |value: &'a str| value.trim_end_matches([',', ';', '\t', ' ', '"']).trim_start_matches(' ');
        Self(pairs.map(|(key, value)| (key.trim().to_lowercase(), clean(value))).collect())
    }

    /// An attribute of the column `name`, as the IRIS EMC writes it.
    fn attribute(&self, name: &str, attribute: &str) -> Option<&'a str> {
        let aliases = self.0.iter().filter(|(_, value)| value.eq_ignore_ascii_case(name));
        let alias = aliases.filter_map(|(key, _)| key.strip_suffix("_column")).min();
        let value =
            |prefix: &str| self.0.get(&format!("{}_{attribute}", prefix.to_lowercase())).map(|value| value.trim());
        value(name).or_else(|| value(alias?)).filter(|value| !value.is_empty())
    }

    /// A column's entry in a list such as `field_unit`.
    fn entry(&self, key: &str, column: usize) -> Option<String> {
        let list = self.0.get(key)?;
        let delimiter = [0, 1, 2, 4, 3].map(|place| DELIMITERS[place]).into_iter().find(|d| d.split(list).len() > 1)?;
        delimiter.split(list).into_iter().nth(column).filter(|entry| !entry.is_empty())
    }
}

/// The columns, if a line of the heading names a longitude and a latitude.
fn labels(table: &LongTable, keys: &GeoCsvKeys) -> Option<Vec<Metadata>> {
    let (width, usual_width) = (table.width(), table.usual_width());
    let from_line = |(place, line): (usize, &&str)| {
        let is_comment = delimited::comment(line).is_some();
        let label = |units_row: &[String], column: usize, cell: &str| {
            let attribute = |name| keys.attribute(cell, name).map(str::to_owned);
            let units = attribute("units").or_else(|| keys.entry("field_unit", column)).or(Heading::parse(cell).unit);
            let under = units_row.get(column).map(|units| units.trim_matches(['(', ')', '[', ']', '-']).to_owned());
            Metadata {
                units: units.or(under.filter(|units| !units.is_empty())),
                positive: attribute("positive"),
                is_said_colatitude: ["long_name", "standard_name"]
                    .into_iter()
                    .filter_map(attribute)
                    .any(|name| Remarks::of([&*name]).say("colat")),
                name: cell.to_owned(),
            }
        };
        let readings = heading::readings(delimited::comment(line).unwrap_or(line)).into_iter().map(|(_, cells)| cells);
        let readings = readings.filter(|cells| !is_comment || cells.len() == width).map(|cells| {
            let next = table.heading.get(place + 1).map(|line| delimited::comment(line).unwrap_or(line));
            let units_row = next.and_then(|line| heading::units_row(line, cells.len())).unwrap_or_default();
            spell_out_greek(cells.iter().enumerate().map(|(column, cell)| label(&units_row, column, cell)).collect())
        });
        let has_axes = |labels: &Vec<Metadata>| {
            [AxisRole::Longitude, AxisRole::Latitude].iter().all(|&role| find(labels, role).is_some())
        };
        readings.filter(has_axes).min_by_key(|labels| labels.len().abs_diff(usual_width))
    };
    table.heading.iter().enumerate().rev().find_map(from_line)
}

/// Beside λ, φ is a latitude, and beside θ a longitude. What θ is, the remarks or its values must say.
fn spell_out_greek(mut labels: Vec<Metadata>) -> Vec<Metadata> {
    let column = |names: &[&str]| labels.iter().position(|label| names.contains(&label.plain_name().as_str()));
    let (lambda, phi, theta) = (column(&["lambda", "λ"]), column(&["phi", "φ", "ϕ"]), column(&["theta", "θ"]));
    let [x, y] = [AxisRole::Longitude, AxisRole::Latitude].map(|role| find(&labels, role));
    let renamed = match (x.or(lambda), y) {
        (Some(_), None) if phi.is_some() => [(lambda.filter(|_| x.is_none()), "longitude"), (phi, "latitude")],
        (Some(_), _) => [(lambda.filter(|_| x.is_none()), "longitude"), (theta.filter(|_| y.is_none()), "theta")],
        (None, _) => [(phi, "longitude"), (theta.filter(|_| y.is_none()), "theta")],
    };
    for (column, name) in renamed {
        column.inspect(|&column| labels[column].name = name.into());
    }
    labels
}

/// The column with `role`. A word beats a letter, and a depth beats a height.
fn find(labels: &[Metadata], role: AxisRole) -> Option<usize> {
    let rank = |label: &Metadata| (!label.name.to_lowercase().starts_with("dep"), label.is_letter());
    let found = (0..labels.len()).filter(|&column| labels[column].role() == Some(role));
    let theta = || labels.iter().position(|label| role == AxisRole::Latitude && label.name == "theta");
    found.min_by_key(|&column| rank(&labels[column])).or_else(theta)
}

pub fn names_its_axes(table: &LongTable) -> bool {
    labels(table, &GeoCsvKeys::of(table)).is_some()
}

/// The columns of a table that does not name them.
fn unnamed(table: &LongTable, shape: GridKind, remarks: &Remarks) -> Result<Vec<Metadata>> {
    if shape == GridKind::Volume {
        return Err(Error::input("no line before the rows names the columns longitude, latitude and depth"));
    }
    if let Some(line) = table.heading.last().filter(|line| delimited::comment(line).is_none())
        && heading::readings(line)
            .iter()
            .any(|(_, cells)| cells.len() == 3 && !cells.iter().any(|cell| is_number(cell)))
    {
        let cause = format!("the heading {} does not name a longitude and a latitude, or x and y", quoted(line));
        return Err(Error::input(format!(
            "{cause}; name them, or make that line a # comment if they come first, in that order"
        )));
    }
    Ok(if remarks.put_colatitude_first() { ["y", "x", "z"] } else { ["x", "y", "z"] }.map(Metadata::named).into())
}

pub fn from_table(table: &LongTable, shape: GridKind, wanted: Option<&str>, path: &Path) -> Result<StoredGrid> {
    let (keys, remarks) = (GeoCsvKeys::of(table), Remarks::of(table.heading.iter().copied()));
    let labels = labels(table, &keys).map_or_else(|| unnamed(table, shape, &remarks), Ok)?;
    let marks_of = |(column, label): (usize, &Metadata)| {
        let own =
            ["missing_value", "_fillvalue", "fillvalue"].map(|name| keys.attribute(&label.name, name).map(Into::into));
        let own = own.into_iter().chain([keys.entry("field_missing", column)]).flatten();
        own.filter_map(|mark| text::number(&mark))
            .chain(table.heading.iter().filter_map(|line| no_data_mark(line)))
            .collect()
    };
    let marks = labels.iter().enumerate().map(marks_of).collect();
    let is_geocsv = keys.0.get("dataset").is_some_and(|name| name.to_lowercase().contains("geocsv"));
    let columns = Columns { labels, marks, format: if is_geocsv { "GeoCSV" } else { "table" } };
    remarks.apply(columns.read(table, shape, wanted, path)?, path)
}

/// What a header says of a table's columns.
pub(super) struct Columns {
    pub labels: Vec<Metadata>,
    /// Of no data, for each column.
    pub marks: Vec<Vec<f64>>,
    pub format: &'static str,
}

impl Columns {
    pub(super) fn read(
        self,
        table: &LongTable,
        shape: GridKind,
        wanted: Option<&str>,
        path: &Path,
    ) -> Result<StoredGrid> {
        let Self { labels, marks, format } = self;
        let roles = &[AxisRole::Longitude, AxisRole::Latitude, AxisRole::Vertical][..shape.rank()];
        let axes: Vec<usize> = (roles.iter().map(|&role| find(&labels, role)).collect::<Option<_>>())
            .ok_or_else(|| Error::input("no column is named depth, so this is a surface and not a volume"))?;
        let has_numbers = |column: usize| table.rows().any(|row| is_number(row.cell(column)));
        let mut others: Vec<usize> =
            (0..labels.len()).filter(|column| !axes.contains(column) && !labels[*column].name.is_empty()).collect();
        if others.iter().any(|&column| has_numbers(column)) {
            others.retain(|&column| has_numbers(column));
        }
        if others.is_empty() {
            return Err(Error::input("there is no column of values beside the coordinates"));
        }
        // `moho (km)` also answers to `moho`.
        let names: Vec<&str> = others.iter().map(|&column| labels[column].name.as_str()).collect();
        let by_name = |name: &&str| wanted.is_some_and(|wanted| Heading::parse(name).name == wanted.to_lowercase());
        let column = others[choose(&names, wanted).or_else(|error| names.iter().position(by_name).ok_or(error))?];
        let label = &labels[column];

        let frame = Frame::of_axes([&labels[axes[0]], &labels[axes[1]]]);
        let quantities =
            if frame == Some(Frame::Degrees) { ["longitude", "latitude", "depth"] } else { ["x", "y", "depth"] };
        // Remarks after the last column of numbers may be left out.
        let needed = 1 + others.iter().chain(&axes).max().unwrap_or(&0);
        let sample = |row: Row| {
            let mut place = [0.0; 3];
            for (axis, &column) in axes.iter().enumerate() {
                // Adding zero makes one node of 0 and -0.
                place[axis] = row.number(column, quantities[axis])? + 0.0;
            }
            if row.cells.len() > labels.len() || row.cells.len() < needed && row.empty_cells == 0 {
                return Err(row.error(format!(
                    "the row has {} cells, but there are {} columns",
                    row.cells.len(),
                    labels.len()
                )));
            }
            let value = if is_absent(row.cell(column)) { f64::NAN } else { row.number(column, "value")? };
            Ok(NodeValue {
                place,
                value: if marks[column].iter().any(|&mark| is_marked(value, mark)) { f64::NAN } else { value },
                line: row.line,
            })
        };
        let mut samples = table.rows().map(sample).collect::<Result<Spool<_>>>()?;
        if let Some(&vertical) = axes.get(2) {
            let mut levels = BTreeSet::new();
            levels.extend(scan(&samples).map(|sample| sample.place[2].to_bits()));
            let levels = Vec::from_iter(levels);
            let depths = labels[vertical].depths(bytemuck::cast_slice(&levels), path)?;
            for NodeValue { place: [.., depth], .. } in scan_mut(&mut samples) {
                *depth = depths[levels.partition_point(|&level| level < depth.to_bits())];
            }
        }
        let ([longitudes, latitudes, depths], values) = nodes::gather(samples, shape, path)?;
        let axis = |axis: usize, nodes| StoredAxis { nodes, label: labels[axes[axis]].clone() };
        let title = format!("{format}, `{}`", label.name);
        Ok(StoredGrid {
            label: label.clone(),
            frame,
            depths: axes.get(2).map(|&vertical| GridAxis::depths(&depths, &labels[vertical])).transpose()?,
            strides: [depths.len(), depths.len() * longitudes.len(), 1],
            ..StoredGrid::of_rows(title, [axis(0, longitudes), axis(1, latitudes)], values)
        })
    }
}
