//! Values on the nodes of a grid: in longitude, latitude and perhaps depth, or on a map.
//!
//! Each format's reader gives a [`StoredGrid`], which becomes a [`GeographicGrid`] or an [`ElevationGrid`].

mod axes;
mod columns;
mod curvilinear;
mod elevation;
#[cfg(test)]
mod elevation_tests;
mod esri;
mod excerpt;
mod foreign;
mod frame;
mod gdf;
mod geotiff;
mod marks;
#[cfg(test)]
mod meaning_tests;
mod nodes;
mod pixels;
mod poles;
mod raster;
mod remarks;
mod rounding;
mod spherical;
mod srtm;
mod stored;
mod surfer;
#[cfg(test)]
pub(super) mod tests;
mod variables;

use std::path::Path;

use super::{netcdf, text};
use crate::delimited::LongTable;
use crate::icgem::IcgemHeader;
pub use axes::goes_round;
use base::error::{Error, Result};
use base::spool::Spool;
pub(super) use columns::{from_table, names_its_axes, refuse_too_many_rows};
pub use elevation::{ElevationArrays, ElevationGrid, ElevationHints, read_elevation};
pub use excerpt::Excerpt;
pub(crate) use remarks::Remarks;
pub use spherical::ReliefHints;
pub(crate) use stored::StoredGrid;
use variables::from_netcdf;

#[derive(Clone, Debug)]
pub struct GeographicGrid {
    /// Degrees, strictly increasing, at least 2, spanning at most 360.
    pub longitudes: Vec<f64>,
    /// Degrees, strictly increasing, at least 2.
    pub latitudes: Vec<f64>,
    /// Metres down, at least 2 distinct, or none for a surface. A repeated one is a jump, with the shallow side first.
    pub depths: Vec<f64>,
    /// `[latitude][longitude][depth]`: NaN where there is none, never infinite, and at least one finite.
    pub values: Spool<f64>,
    pub units: Option<String>,
    /// One line for the log.
    pub description: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum GridKind {
    Surface,
    Volume,
}

impl GridKind {
    fn rank(self) -> usize {
        if self == Self::Volume { 3 } else { 2 }
    }
}

/// Reads netCDF or GeoCSV. `variable` chooses among several.
pub fn read_volume(path: &Path, variable: Option<&str>) -> Result<GeographicGrid> {
    if netcdf::is_netcdf(path) {
        from_netcdf(path, GridKind::Volume, variable)
    } else {
        text::read_long(path).and_then(|text| {
            refuse_too_many_rows(&text)?;
            from_table(&LongTable::parse(&text, 0)?, GridKind::Volume, variable, path)
        })
    }
    .and_then(|stored| stored.volume(path))
    .map_err(|error| explained(error, path))
}

/// The `error` of a file that was not read, or the name of its format if that is the true cause.
pub(super) fn explained(error: Error, path: &Path) -> Error {
    foreign::name(path).unwrap_or(error).in_file(path)
}

/// The surface in a file, if that has one of the binary formats. A pipe is left unread.
pub(super) fn from_binary(path: &Path, variable: Option<&str>) -> Result<Option<StoredGrid>> {
    if netcdf::is_netcdf(path) {
        return from_netcdf(path, GridKind::Surface, variable).map(Some);
    }
    let Some(start) = crate::source::signature(path) else { return Ok(None) };
    let bytes = || crate::source::open(path).and_then(crate::source::spooled).map_err(text::unreadable);
    let grid = match &start {
        b"II*\0" | b"MM\0*" | b"II+\0" | b"MM\0+" => geotiff::read(path)?,
        b"DSBB" => surfer::from_version_6(&bytes()?)?.beside_projection(path)?,
        b"DSRB" => surfer::from_version_7(&bytes()?)?.beside_projection(path)?,
        _ if srtm::is_tile(path) => srtm::read(&bytes()?, path)?,
        _ => return Ok(None),
    };
    only_variable(grid, variable).map(Some)
}

/// The surface in `text`, if that has the header of ESRI's, Surfer's or ICGEM's grids.
pub(super) fn from_headed_text(text: &str, variable: Option<&str>, path: &Path) -> Result<Option<StoredGrid>> {
    let grid = if surfer::is_text_grid(text) {
        surfer::from_text(text)?
    } else if esri::is_grid(text) {
        esri::parse(text)?
    } else {
        let header = IcgemHeader::of(text).filter(gdf::is_grid);
        return header.map(|header| gdf::parse(text, &header, variable, path)).transpose();
    };
    only_variable(Remarks::above_numbers(text).apply(grid.beside_projection(path)?, path)?, variable).map(Some)
}

fn only_variable(grid: StoredGrid, wanted: Option<&str>) -> Result<StoredGrid> {
    match wanted {
        Some(name) => Err(Error::input(format!("the file holds one unnamed grid, so it has no variable `{name}`"))),
        None => Ok(grid),
    }
}

/// The place among `names` of the one that is wanted, or of the only one.
fn choose(names: &[&str], wanted: Option<&str>) -> Result<usize> {
    let list = names.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
    match wanted {
        None if names.len() == 1 => Ok(0),
        None => Err(Error::input(format!("the file has several variables; set `variable` to one of {list}"))),
        Some(wanted) => (names.iter().position(|name| *name == wanted))
            .or_else(|| names.iter().position(|name| name.eq_ignore_ascii_case(wanted)))
            .ok_or_else(|| Error::input(format!("no variable `{wanted}` fits here; the file offers {list}"))),
    }
}
