//! Grids in netCDF: the COARDS and CF layout of the IRIS EMC and GMT, and GMT's older one.

use std::ops::Range;
use std::path::Path;

use super::axes::{AxisRole, GridAxis, Metadata};
use super::curvilinear::{Line, is_plane, planes, refuse_rotated};
use super::frame::{Frame, Projection, angle_of};
use super::raster::{LARGEST_TILE, Raster, refuse_long_axis, refuse_too_many};
use super::remarks::Remarks;
use super::stored::{Packing, StoredAxis, StoredGrid, Values};
use super::{GridKind, choose};
use crate::delimited::heading::Heading;
use crate::netcdf::{Dimension, File, NetcdfVariable, Type};
use base::error::{Error, Result};

/// The attributes that say in words what a file or a variable holds.
const DESCRIPTIONS: [&str; 5] = ["long_name", "standard_name", "description", "comment", "title"];

pub fn from_netcdf(path: &Path, shape: GridKind, wanted: Option<&str>) -> Result<StoredGrid> {
    let file = File::open(path)?;
    if let (GridKind::Surface, Some(z), Some(_)) = (shape, file.variable("z"), file.variable("x_range")) {
        choose(&["z"], wanted)?;
        return from_old_gmt(&file, z);
    }
    let fits = |data: &&NetcdfVariable| {
        let in_planes = || planes(&file, data).is_some() && data.varying().len() == shape.rank();
        data.stored_as != Type::Text && !is_plane(data) && (coordinates(&file, data, shape).is_some() || in_planes())
    };
    let fitting: Vec<_> = file.variables.iter().filter(fits).collect();
    if fitting.is_empty() {
        file.variables.iter().try_for_each(|data| refuse_rotated(&file, data))?;
        return Err(nothing_fits(&file, shape));
    }
    let names: Vec<&str> = fitting.iter().map(|data| data.name.as_str()).collect();
    let data = fitting[choose(&names, wanted)?];
    refuse_rotated(&file, data)?;
    let projection = projection(&file, data);
    let frame = |coordinates: &[Coordinate]| {
        let [x, y] = [&coordinates[0], &coordinates[1]];
        Frame::of_axes([&x.label, &y.label]).or(projection.frame).or_else(|| x.described_frame())
    };
    // Beside 2-D coordinates, those along the dimensions may be mere counts, unless they are a projection's.
    let is_projected = |found: &Vec<Coordinate>| matches!(frame(found), Some(Frame::Projected { .. }));
    let coordinates = match (coordinates(&file, data, shape), planes(&file, data)) {
        (found, Some(planes)) if !found.as_ref().is_some_and(is_projected) => {
            let lines = [Line::of(planes[0])?, Line::of(planes[1])?];
            coordinates_with(&file, data, shape, &lines)
        }
        (found, _) => found,
    };
    let coordinates = coordinates.ok_or_else(|| nothing_fits(&file, shape))?;
    let [x, y] = [&coordinates[0], &coordinates[1]];
    let depths = |vertical: &Coordinate| {
        let mut label = vertical.label.clone();
        label.units = label.units.or(file.attributes.text("geospatial_vertical_units").map(Into::into));
        GridAxis::depths(&label.depths(&vertical.values()?, path)?, &label)
    };
    let title = format!("{}, `{}`", file.format, data.name);
    let mut axes = [x.axis()?, y.axis()?];
    for axis in &mut axes {
        axis.label.units = axis.label.units.take().or(projection.angle_units.clone());
    }
    let values = match shape {
        GridKind::Surface => Values::Unread(Box::new(SurfaceVariable::new(data)?)),
        GridKind::Volume => {
            refuse_too_many(&data.shape(), "cut out a part or thin it, as with `ncks -d`")?;
            data.unpacked_long()?.into()
        }
    };
    let mut grid = StoredGrid {
        depths: coordinates.get(2).map(depths).transpose()?,
        strides: [0, 1, 2].map(|axis| coordinates.get(axis).map_or(0, |coordinate| coordinate.stride)),
        frame: frame(&coordinates),
        ..stored(&file, data, title, axes, values)
    };
    grid.label.units = grid.label.units.or(projection.height_units);
    let comments =
        [&file.attributes, &data.attributes].into_iter().flat_map(|owner| DESCRIPTIONS.map(|name| owner.text(name)));
    Remarks::of(comments.flatten().flat_map(str::lines)).apply(grid, path)
}

/// A variable that varies along just two of its dimensions.
struct SurfaceVariable(NetcdfVariable);

impl SurfaceVariable {
    fn new(data: &NetcdfVariable) -> Result<Self> {
        let surface = Self(data.clone());
        match surface.tile() {
            [rows, columns] if rows.saturating_mul(columns) > LARGEST_TILE => Err(Error::input(format!(
                "`{}` has chunks of {rows} × {columns} values, and the limit is {LARGEST_TILE}; \
                 make them smaller with `nccopy -c`",
                data.name
            ))),
            _ => Ok(surface),
        }
    }
}

impl Raster for SurfaceVariable {
    fn tile(&self) -> [usize; 2] {
        let (shape, chunk) = (self.0.shape(), self.0.chunk());
        let mut varying = shape.iter().zip(chunk).filter(|pair| *pair.0 != 1).map(|(&length, side)| side.min(length));
        [0, 1].map(|_| varying.next().unwrap_or(1))
    }

    fn room(&self) -> usize {
        self.0.room()
    }

    fn read(&mut self, rows: Range<usize>, columns: Range<usize>) -> Result<Vec<f64>> {
        let mut varying = [rows, columns].into_iter();
        let range = |length: usize| if length == 1 { 0..1 } else { varying.next().unwrap_or(0..length) };
        self.0.unpacked_part(&self.0.shape().into_iter().map(range).collect::<Vec<_>>())
    }
}

fn stored(file: &File, data: &NetcdfVariable, title: String, axes: [StoredAxis; 2], values: Values) -> StoredGrid {
    let number = |name| data.attributes.number(name);
    StoredGrid {
        label: label_of(data),
        packing: Packing { scale: number("scale_factor").unwrap_or(1.0), offset: number("add_offset").unwrap_or(0.0) },
        is_pixel_registered: is_pixel_registered(file, data),
        ..StoredGrid::of_rows(title, axes, values)
    }
}

pub(super) fn label_of(variable: &NetcdfVariable) -> Metadata {
    // GMT writes `user_x_unit` and the like where it knows none.
    let text = |name| variable.attributes.text(name).filter(|text| !text.starts_with("user_")).map(str::to_owned);
    let units = ["units", "unit", "Units"].into_iter().find_map(text);
    Metadata { units, positive: text("positive"), ..Metadata::named(&variable.name) }
}

/// Of a coordinate, by its units or any of its names.
pub(super) fn role_of(variable: &NetcdfVariable) -> Option<AxisRole> {
    let by = |attribute| Metadata::named(variable.attributes.text(attribute)?).role();
    label_of(variable).role().or_else(|| ["standard_name", "long_name", "axis"].into_iter().find_map(by))
}

/// The variable whose attributes describe the map that `data` lies on.
pub(super) fn grid_mapping<'a>(file: &'a File, data: &NetcdfVariable) -> Option<&'a NetcdfVariable> {
    let named = data.attributes.text("grid_mapping");
    named.into_iter().chain(["grid_mapping", "spatial_ref", "crs"]).find_map(|name| file.variable(name))
}

fn projection(file: &File, data: &NetcdfVariable) -> Projection {
    let Some(mapping) = grid_mapping(file, data) else { return Projection::default() };
    let text = ["crs_wkt", "spatial_ref"].into_iter().find_map(|name| mapping.attributes.text(name));
    let mut projection = text.map(Projection::parse).unwrap_or_default();
    let by_name = |name| if name == "latitude_longitude" { Frame::Degrees } else { Frame::METRES };
    projection.frame = projection.frame.or(mapping.attributes.text("grid_mapping_name").map(by_name));
    projection
}

/// GMT's mark of a grid whose values belong to cells.
fn is_pixel_registered(file: &File, data: &NetcdfVariable) -> bool {
    data.attributes.number("node_offset").or(file.attributes.number("node_offset")) == Some(1.0)
}

struct Coordinate<'a> {
    variable: &'a NetcdfVariable,
    label: Metadata,
    role: AxisRole,
    stride: usize,
    /// Where its nodes lie in a 2-D `variable`.
    line: Option<Line<'a>>,
}

impl<'a> Coordinate<'a> {
    fn of(variable: &'a NetcdfVariable, stride: usize) -> Option<Self> {
        let (mut label, role) = (label_of(variable), role_of(variable)?);
        let remarks = Remarks::of(DESCRIPTIONS.into_iter().filter_map(|name| variable.attributes.text(name)));
        label.is_said_colatitude = role == AxisRole::Latitude && remarks.say("colat");
        if role != AxisRole::Vertical && label.units.is_none() {
            let named = Heading::parse(&label.name).unit.filter(|units| angle_of(units).is_some());
            label.units = named.or(remarks.say_radians().then(|| "radians".into()));
        }
        Some(Self { variable, label, role, stride, line: None })
    }

    fn along(file: &'a File, dimension: &Dimension, stride: usize) -> Option<Self> {
        let runs_along = |variable: &&NetcdfVariable| matches!(&variable.dimensions[..], [only] if only.name == dimension.name && only.length == dimension.length);
        // The variable named after the dimension is the usual one, but `x` may have a `longitude` beside it.
        let found = file.variables.iter().filter(runs_along).filter_map(|variable| Self::of(variable, stride));
        found.min_by_key(|found| {
            (found.role != AxisRole::Vertical && found.label.is_letter(), found.variable.name != dimension.name)
        })
    }

    /// What the longer names of a bare `x` say.
    fn described_frame(&self) -> Option<Frame> {
        let names = ["standard_name", "long_name"].into_iter().filter_map(|name| self.variable.attributes.text(name));
        names
            .map(|name| Metadata { units: Heading::parse(name).unit, ..Metadata::named(name) })
            .find_map(|label| Frame::of_axes([&label, &label]))
    }

    fn axis(&self) -> Result<StoredAxis> {
        Ok(StoredAxis { nodes: self.values()?, label: self.label.clone() })
    }

    fn values(&self) -> Result<Vec<f64>> {
        // Single precision stands for the decimal that was written: 70.2, not 70.19999695.
        let as_written = |value: f64| match self.variable.stored_as {
            Type::Float(4) => (value as f32).to_string().parse().unwrap_or(value),
            _ => value,
        };
        self.variable.shape().into_iter().try_for_each(refuse_long_axis)?;
        let nodes = self.line.as_ref().map_or_else(|| self.variable.unpacked(), |line| Ok(line.nodes.clone()))?;
        Ok(nodes.into_iter().map(as_written).collect())
    }
}

/// Longitude, latitude and for a volume depth, if `data` varies with just those.
fn coordinates<'a>(file: &'a File, data: &NetcdfVariable, shape: GridKind) -> Option<Vec<Coordinate<'a>>> {
    coordinates_with(file, data, shape, &[])
}

/// The same, where `lines` stand for the coordinates of their dimensions.
fn coordinates_with<'a>(
    file: &'a File,
    data: &NetcdfVariable,
    shape: GridKind,
    lines: &[Line<'a>],
) -> Option<Vec<Coordinate<'a>>> {
    let (mut found, mut stride) = (Vec::new(), 1usize);
    for dimension in data.varying().into_iter().rev() {
        found.push(match lines.iter().find(|line| line.dimension.name == dimension.name) {
            Some(line) => Coordinate { line: Some(line.clone()), ..Coordinate::of(line.plane, stride)? },
            None => Coordinate::along(file, dimension, stride)?,
        });
        stride = stride.saturating_mul(dimension.length);
    }
    found.sort_by_key(|coordinate| coordinate.role as usize);
    found.iter().map(|coordinate| coordinate.role as usize).eq(0..shape.rank()).then_some(found)
}

fn nothing_fits(file: &File, shape: GridKind) -> Error {
    const LISTED: usize = 12;
    let signature = |variable: &NetcdfVariable| {
        let sizes: Vec<_> = variable.dimensions.iter().map(|axis| format!("{} {}", axis.name, axis.length)).collect();
        format!("{}({})", variable.name, sizes.join(", "))
    };
    let listed: Vec<_> = file.variables.iter().take(LISTED).map(signature).collect();
    let listed = if listed.is_empty() { "no variables".into() } else { listed.join(", ") };
    let axes =
        if shape == GridKind::Volume { "longitude, latitude and depth" } else { "longitude and latitude, or x and y" };
    Error::input(format!("no variable varies with just the coordinates {axes}; the file has {listed}"))
}

/// `z` is one run of rows from the north, and other variables give the ranges and the counts.
fn from_old_gmt(file: &File, z: &NetcdfVariable) -> Result<StoredGrid> {
    let pair = |name: &str| {
        let values = file.variable(name).map(NetcdfVariable::numbers).transpose()?.unwrap_or_default();
        <[f64; 2]>::try_from(values).map_err(|_| Error::input(format!("a GMT grid needs two numbers in `{name}`")))
    };
    let units = |name: &str| file.variable(name)?.attributes.text("units").filter(|units| !units.starts_with("user_"));
    let [columns, rows] = pair("dimension")?.map(|count| count as usize);
    refuse_too_many(&z.shape(), "rewrite it with `gmt grdconvert`, so that a `region` can be read")?;
    let values = z.unpacked_long()?;
    let count = values.len();
    if columns.min(rows) < 2 || columns.checked_mul(rows) != Some(count) {
        return Err(Error::input(format!("`z` has {count} values, which is not a grid of {columns} by {rows}")));
    }
    let inset = if is_pixel_registered(file, z) { 0.5 } else { 0.0 };
    let nodes = |[from, to]: [f64; 2], count: usize| -> Vec<f64> {
        (0..count).map(|node| from + (to - from) * (node as f64 + inset) / (count as f64 - 1.0 + 2.0 * inset)).collect()
    };
    let label = |name: &str| Metadata { units: units(name).map(Into::into), ..Metadata::named(name) };
    let [south, north] = pair("y_range")?;
    let axis = |name, range, count| StoredAxis { nodes: nodes(range, count), label: label(name) };
    let axes = [axis("x_range", pair("x_range")?, columns), axis("y_range", [north, south], rows)];
    let mut grid = stored(file, z, "GMT 3 grid".into(), axes, values.into());
    grid.label.units = grid.label.units.or(units("z_range").map(Into::into));
    Ok(grid)
}
