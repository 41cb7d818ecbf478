//! Heights on a projected or a geographic grid, from a file of any format or from arrays.

use std::path::Path;

use super::axes::{GridAxis, Metadata};
use super::excerpt::{Excerpt, Measure, SampledAxis, describe_means};
use super::frame::{Frame, length_of};
use super::marks::UndeclaredMarks;
use super::stored::{StoredAxis, StoredGrid, describe_absent};
use super::{GridKind, explained, from_binary, from_headed_text, from_table, refuse_too_many_rows};
use crate::delimited::{LongTable, quoted};
use crate::icgem::IcgemHeader;
use crate::text;
use base::error::{Error, Result};
use base::extent::range_of;
use base::spool::{Spool, scan, scan_mut};

/// Ground whose relief is this many times its width is a grid in degrees that was taken for metres.
const NEEDLE: f64 = 10.0;

#[derive(Clone, Debug)]
pub struct ElevationGrid {
    /// x and y in metres, or longitudes and latitudes. Both rise, and have two nodes or more. Longitudes that go all
    /// the way round end with their first meridian again.
    pub axes: [Vec<f64>; 2],
    pub is_in_degrees: bool,
    /// `[y][x]` in metres: NaN where there is no data, never infinite, and at least one finite.
    pub heights: Spool<f64>,
    /// One line for the log.
    pub description: String,
}

/// What a case says about its grid.
#[derive(Clone, Debug, Default)]
pub struct ElevationHints {
    pub variable: Option<String>,
    /// Means degrees, where the file does not say.
    pub has_radius: bool,
    /// Of x and y, and of the heights, in metres. Each overrides the file's.
    pub length_unit: Option<f64>,
    pub height_unit: Option<f64>,
    pub excerpt: Excerpt,
    /// The height, in metres, of ground that has no mass.
    pub level: f64,
    /// Whether each node has a cell round it, so that the ground goes on beyond the outermost.
    pub is_stepped: bool,
}

pub fn read_elevation(path: &Path, hints: &ElevationHints) -> Result<ElevationGrid> {
    let read = || {
        let variable = hints.variable.as_deref();
        let stored = match from_binary(path, variable)? {
            Some(stored) => stored,
            None => from_text(&text::read_long(path)?, variable, path)?,
        };
        interpret(stored, hints, path)
    };
    read().map_err(|error| explained(error, path))
}

pub(super) fn from_text(text: &str, variable: Option<&str>, path: &Path) -> Result<StoredGrid> {
    match from_headed_text(text, variable, path)? {
        Some(stored) => Ok(stored),
        None if IcgemHeader::of(text).is_some() => {
            Err(Error::input("the file holds harmonics, not a grid; use it as a [[planet.relief]]"))
        }
        None => {
            refuse_too_many_rows(text)?;
            from_table(&LongTable::parse(text, 0)?, GridKind::Surface, variable, path)
        }
    }
}

pub(super) fn interpret(mut stored: StoredGrid, hints: &ElevationHints, path: &Path) -> Result<ElevationGrid> {
    let frame = match (stored.frame, hints.length_unit) {
        (Some(frame), _) if frame != Frame::Degrees && hints.has_radius => {
            return Err(Error::input("the grid is projected, but `radius` is for one in degrees; leave that key out"));
        }
        (Some(Frame::Degrees), Some(_)) => {
            return Err(Error::input("the grid is in degrees, but `length_unit` is for a projected one"));
        }
        (_, Some(unit)) => {
            stored.axes.iter_mut().for_each(|axis| axis.label.units = None);
            Frame::Projected { unit }
        }
        (Some(frame), None) => frame,
        (None, None) if hints.has_radius => Frame::Degrees,
        (None, None) => Frame::METRES,
    };
    let scale = height_scale(&stored, frame, hints, path)?;
    if let Frame::ProjectedInUnknownUnit { system } = frame {
        let cause = format!("the file names the system EPSG:{system}, but not the unit of its x and y");
        if scale.abs() != 1.0 {
            return Err(Error::input(format!("{cause}, and its heights are not in metres; set `length_unit`")));
        }
        tracing::warn!("{}: {cause}, so they are read as metres; `length_unit` says what they are", path.display());
    }
    let (mut grid, marks) = arrange(&mut stored, frame, hints, scale)?;
    marks.report(path);
    scan_mut(&mut grid.heights).for_each(|height| *height *= scale);
    if stored.frame.is_none() && !hints.has_radius && hints.length_unit.is_none() {
        doubt_metres(&grid, path)?;
    }
    Ok(grid)
}

/// The heights stay in the file's unit, which is `scale` metres.
fn arrange(
    stored: &mut StoredGrid,
    frame: Frame,
    hints: &ElevationHints,
    scale: f64,
) -> Result<(ElevationGrid, UndeclaredMarks)> {
    let distances = |StoredAxis { nodes, label }: &StoredAxis, unit: f64| {
        let units = label.units.as_deref().filter(|units| *units != "1");
        let unknown =
            |units| label.error(format!("is in {}, which is no known length; set `length_unit`", quoted(units)));
        GridAxis::distances(
            nodes,
            label,
            units.map_or(Ok(unit), |units| length_of(units).ok_or_else(|| unknown(units)))?,
        )
    };
    let on_a_map = |unit: f64| -> Result<_> {
        Ok(([distances(&stored.axes[0], unit)?, distances(&stored.axes[1], unit)?], ["x", "y"], " m"))
    };
    let (axes, names, unit) = match frame {
        Frame::Degrees => (stored.angles()?, ["longitude", "latitude"], "°"),
        Frame::Projected { unit } => on_a_map(unit)?,
        Frame::ProjectedInUnknownUnit { .. } => on_a_map(1.0)?,
    };
    let is_in_degrees = frame == Frame::Degrees;
    let [xs, ys] = hints.excerpt.cut(axes, is_in_degrees)?;
    let span = |name: &str, nodes: &[f64]| {
        let [first, last] = [nodes[0], nodes[nodes.len() - 1]].map(|node| (node * 1e6).round() / 1e6 + 0.0);
        format!("{name} from {first} to {last}{unit}")
    };
    let size = format!("{} × {} nodes", xs.nodes.len(), ys.nodes.len());
    let mut parts = vec![stored.title.clone(), size, span(names[0], &xs.nodes), span(names[1], &ys.nodes)];
    let factor = hints.excerpt.coarsen.unwrap_or(1);
    let measures = if is_in_degrees { [Measure::Longitude, Measure::Latitude] } else { [Measure::Distance; 2] };
    let mut xs = SampledAxis::new(xs, factor, measures[0], hints.is_stepped);
    let ys = SampledAxis::new(ys, factor, measures[1], hints.is_stepped);
    if is_in_degrees {
        xs.axis.close_ring();
    }
    let (heights, marks) = stored.arranged([&xs, &ys], names, hints.level / scale)?;
    parts.extend(describe_means(factor));
    parts.extend(describe_absent(&heights));
    let axes = [xs.axis.nodes, ys.axis.nodes];
    Ok((ElevationGrid { axes, is_in_degrees, heights, description: parts.join(", ") }, marks))
}

/// What turns the stored values into metres upwards.
fn height_scale(stored: &StoredGrid, frame: Frame, hints: &ElevationHints, path: &Path) -> Result<f64> {
    let size = match (hints.height_unit, stored.units().filter(|units| *units != "1")) {
        (Some(size), _) => size,
        (None, Some(units)) => length_of(units).ok_or_else(|| {
            Error::input(format!("the values are in {}, which is no known length; set `height_unit`", quoted(units)))
        })?,
        (None, None) => {
            if matches!(frame, Frame::Projected { unit } if unit != 1.0) {
                let cause = "x and y are not in metres, but the heights, which have no unit, are read as metres";
                tracing::warn!("{}: {cause}; `height_unit` says what they are", path.display());
            }
            1.0
        }
    };
    if stored.label.positive.is_none() && stored.label.plain_name().starts_with("depth") {
        tracing::warn!("{}: `{}` is read as a height, which counts upwards", path.display(), stored.label.name);
    }
    let is_down = stored.label.positive.as_ref().is_some_and(|direction| direction.eq_ignore_ascii_case("down"));
    Ok(if is_down { -size } else { size })
}

/// The width and the relief of a grid whose x and y could be longitudes and latitudes.
fn size_if_degrees(grid: &ElevationGrid) -> Option<(f64, f64)> {
    let ([west, east], [south, north]) = (range_of(&grid.axes[0]), range_of(&grid.axes[1]));
    let ([low, high], width) = (range_of(scan(&grid.heights)), (east - west).max(north - south));
    (west > -360.01 && east < 360.01 && south > -90.01 && north < 90.01).then_some((width, high - low))
}

/// Objects to a grid that was taken for metres, but may be in degrees.
fn doubt_metres(grid: &ElevationGrid, path: &Path) -> Result<()> {
    let Some((width, relief)) = size_if_degrees(grid) else { return Ok(()) };
    let cause = format!(
        "x and y look like longitude and latitude, and the file does not say whether they are degrees or metres: it is \
         {} wide with {} m of relief; set `radius = 6371000.0` for degrees on the Earth, or `length_unit = \"m\"`",
        width as f32, relief as f32
    );
    if relief > NEEDLE * width {
        return Err(Error::input(cause));
    }
    tracing::warn!("{}: read as metres: {cause}", path.display());
    Ok(())
}

/// A grid in memory. Its case says whether it is in degrees.
#[derive(Debug)]
pub struct ElevationArrays {
    axes: [Vec<f64>; 2],
    heights: Vec<f64>,
}

impl ElevationArrays {
    /// `heights` is `[y][x]` in metres, with NaN where there is no data.
    pub fn new(axes: [&[f64]; 2], heights: &[f64]) -> Result<Self> {
        let [columns, rows] = axes.map(<[f64]>::len);
        if columns.checked_mul(rows) != Some(heights.len()) {
            return Err(Error::input(format!("{columns} × {rows} nodes cannot take {} heights", heights.len())));
        }
        let arrays = Self { axes: axes.map(<[f64]>::to_vec), heights: heights.to_vec() };
        arrange(&mut arrays.stored(), Frame::METRES, &ElevationHints::default(), 1.0).map(|_| arrays)
    }

    pub fn arranged(&self, is_in_degrees: bool) -> Result<ElevationGrid> {
        let frame = if is_in_degrees { Frame::Degrees } else { Frame::METRES };
        let (grid, marks) = arrange(&mut self.stored(), frame, &ElevationHints::default(), 1.0)?;
        marks.report(Path::new("the terrain's heights"));
        if !is_in_degrees && size_if_degrees(&grid).is_some_and(|(width, relief)| relief > width) {
            tracing::warn!(
                "the terrain's x and y are read as metres, but look like longitude and latitude; `radius` makes them degrees"
            );
        }
        Ok(grid)
    }

    fn stored(&self) -> StoredGrid {
        let axis = |axis: usize, name| StoredAxis { nodes: self.axes[axis].clone(), label: Metadata::named(name) };
        StoredGrid::of_rows("arrays".into(), [axis(0, "x"), axis(1, "y")], self.heights.clone())
    }
}
