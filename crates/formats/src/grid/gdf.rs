//! ICGEM's `.gdf` grids: keys, the columns' names and units, `end_of_head`, and a row for each node.

use std::path::Path;

use super::GridKind;
use super::axes::Metadata;
use super::columns::{self, Columns};
use super::stored::StoredGrid;
use crate::delimited::{LongTable, quoted};
use crate::icgem::IcgemHeader;
use base::error::{Error, Result};

pub(super) fn is_grid(header: &IcgemHeader) -> bool {
    ["grid_format", "latlimit_north", "gapvalue", "number_of_gridpoints"].iter().any(|key| header.value(key).is_some())
}

pub(super) fn parse(text: &str, header: &IcgemHeader, wanted: Option<&str>, path: &Path) -> Result<StoredGrid> {
    columns::refuse_too_many_rows(text)?;
    let table = LongTable::parse(text, header.length())?;
    if let Some(line) = table.heading.iter().find(|line| crate::delimited::is_content(line)) {
        return Err(Error::input(format!("{} is not a row of longitude, latitude and value", quoted(line))));
    }
    let rows = table.row_count();
    if let Some(stated) = header.number("number_of_gridpoints").filter(|&stated| stated > rows as f64) {
        let error = Error::input(format!("the file is cut short: it has {rows} of its {stated} grid points"));
        return Err(error.at_line(table.rows().last().map_or(1, |row| row.line)));
    }
    let labels = labels(header, table.rows().next().map_or(0, |row| row.cells.len()));
    let marks = vec![header.number("gapvalue").into_iter().collect(); labels.len()];
    Columns { labels, marks, format: "ICGEM grid" }.read(&table, GridKind::Surface, wanted, path)
}

/// From the line that names the columns and the units under it, or else from the keys.
fn labels(header: &IcgemHeader, width: usize) -> Vec<Metadata> {
    let is_names = |words: &Vec<&str>| {
        let names = |name: &str| words.iter().any(|word| word.eq_ignore_ascii_case(name));
        words.len() == width && names("longitude") && names("latitude")
    };
    let place = header.lines().iter().rposition(is_names);
    let names = place.map_or_else(
        || {
            let value = header.value("functional").unwrap_or("value");
            ["longitude", "latitude"].into_iter().chain((width > 3).then_some("height")).chain([value]).collect()
        },
        |place| header.lines()[place].clone(),
    );
    let units = place.and_then(|place| header.lines()[place + 1..].iter().find(|words| words.len() == width));
    let label = |(column, name): (usize, &&str)| {
        let by_key = match column {
            0 | 1 => header.value("long_lat_unit"),
            _ => header.value("unit").filter(|_| column + 1 == names.len()),
        };
        let units = units.map(|units| units[column].trim_matches(['[', ']', '(', ')'])).or(by_key);
        Metadata { units: units.map(str::to_owned), ..Metadata::named(name) }
    };
    names.iter().enumerate().map(label).collect()
}
