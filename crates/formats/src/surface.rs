//! Values over the sphere, as a grid or as harmonics. The content tells the format.

use std::path::Path;

use super::grid::{self, Excerpt, GeographicGrid, GridKind, ReliefHints, StoredGrid};
use super::{harmonics, text};
use crate::delimited::LongTable;
use crate::icgem::IcgemHeader;
use base::error::{Error, Result};
use base::spherical::Coefficients;

#[derive(Debug)]
pub enum SurfaceData {
    Grid(GeographicGrid),
    Harmonics { coefficients: Coefficients, description: String },
}

/// All of a file. `variable` chooses among several in a grid.
pub fn read(path: &Path, variable: Option<&str>) -> Result<SurfaceData> {
    read_relief(path, &ReliefHints { variable: variable.map(Into::into), ..ReliefHints::default() })
}

pub fn read_relief(path: &Path, hints: &ReliefHints) -> Result<SurfaceData> {
    let surface = || match grid::from_binary(path, hints.variable.as_deref())? {
        Some(grid) => grid.relief(hints, path).map(SurfaceData::Grid),
        None => parse(&text::read_long(path)?, hints, path),
    };
    surface().map_err(|error| grid::explained(error, path))
}

pub(super) fn parse(text: &str, hints: &ReliefHints, path: &Path) -> Result<SurfaceData> {
    let variable = hints.variable.as_deref();
    let relief = |grid: StoredGrid| grid.relief(hints, path).map(SurfaceData::Grid);
    if let Some(grid) = grid::from_headed_text(text, variable, path)? {
        return relief(grid);
    }
    grid::refuse_too_many_rows(text)?;
    let (coefficients, description) = if let Some(header) = IcgemHeader::of(text) {
        harmonics::from_icgem(text, &header, path)?
    } else {
        let table = LongTable::parse(text, harmonics::label_length(text))?;
        if grid::names_its_axes(&table) || !harmonics::may_be_series(&table) {
            return relief(grid::from_table(&table, GridKind::Surface, variable, path)?);
        }
        harmonics::from_table(table, path)?
    };
    match variable {
        Some(name) => Err(Error::input(format!("the file holds harmonics, so it has no variable `{name}`"))),
        None if hints.excerpt != Excerpt::default() => {
            Err(Error::input("the file holds harmonics, and `region` and `coarsen` are for a grid"))
        }
        None => Ok(SurfaceData::Harmonics { coefficients, description }),
    }
}
