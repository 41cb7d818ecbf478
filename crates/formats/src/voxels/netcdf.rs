//! A cube in netCDF: a variable over x, y and z or depth, whose coordinates are the cells' centres.

use std::path::Path;

use base::error::{Error, Result};
use base::spool::Spool;
use base::units::Unit;

use super::{Cube, Property, VoxelHints};
use crate::delimited::heading::Heading;
use crate::delimited::quoted;
use crate::netcdf::{Dimension, File, NetcdfVariable, Type};

const AXES: [&[&str]; 3] = [
    &["x", "easting", "east", "xc", "projectionxcoordinate"],
    &["y", "northing", "north", "yc", "projectionycoordinate"],
    &["z", "upward", "elevation", "height", "altitude", "zc", "depth"],
];
/// As many as a VTK file may hold. They take 8 GiB.
const MOST_CELLS: usize = 1 << 30;

/// One of a variable's dimensions.
struct Axis {
    /// 0, 1 or 2 for x, y or z.
    role: usize,
    /// Rising, in metres.
    edges: Vec<f64>,
    is_reversed: bool,
    /// What was guessed about it.
    lacks_unit: bool,
    lacks_bounds: bool,
}

pub(super) fn read(path: &Path, property: Property, hints: &VoxelHints) -> Result<Cube> {
    let file = File::open(path)?;
    let variable = chosen(&file, property, hints.variable.as_deref().filter(|_| property == Property::Density))?;
    if variable.shape().into_iter().fold(1, usize::saturating_mul) > MOST_CELLS {
        let size = spatial(variable).iter().map(|along| along.length.to_string()).collect::<Vec<_>>().join(" × ");
        return Err(Error::input(format!(
            "`{}` has {size} cells, and the limit is {MOST_CELLS}; cut it or average it, as with xarray's `coarsen`",
            variable.name
        )));
    }
    let axes = spatial(variable).into_iter().map(|dimension| Axis::read(&file, dimension, hints));
    let axes = axes.collect::<Result<Vec<_>>>()?;
    let places = [0, 1, 2].map(|role| axes.iter().position(|axis| axis.role == role));
    let [Some(x), Some(y), Some(z)] = places else {
        return Err(Error::input(format!("`{}` must lie over x, y and z, but has one of them twice", variable.name)));
    };
    let (stored, counts) = (variable.unpacked_long()?, [0, 1, 2].map(|place| axes[place].edges.len() - 1));
    let [xs, ys, zs] = [x, y, z].map(|place| {
        let (count, stride) = (counts[place], counts[place + 1..].iter().product::<usize>());
        (0..count)
            .map(|cell| stride * if axes[place].is_reversed { count - 1 - cell } else { cell })
            .collect::<Vec<_>>()
    });
    let (mut values, stored) = (Spool::default(), &*stored);
    for row in zs.iter().flat_map(|z| ys.iter().map(move |y| z + y)) {
        values.extend(xs.iter().map(|x| stored[row + x]));
    }
    let unit = match variable.attributes.text("units").map(|units| (units, Unit::of_grid(units))) {
        Some((_, Some(Unit::Density(_)))) if property != Property::Density => {
            return Err(Error::input(format!(
                "`{}` is a density, and the file has no `susceptibility`",
                variable.name
            )));
        }
        Some((_, unit @ Some(Unit::Density(_)))) => unit,
        Some((units, _)) if hints.density_unit.is_none() && property == Property::Density => {
            let (name, units) = (&variable.name, quoted(units));
            return Err(Error::input(format!(
                "`{name}` is in {units}, which is no known unit of density; choose another `variable`, or set `density_unit`"
            )));
        }
        _ => None,
    };
    if axes.iter().any(|axis| axis.lacks_unit) {
        tracing::warn!(
            "{}: a coordinate has no `units` and is read in metres; `length_unit` in [voxels] gives the unit",
            path.display()
        );
    }
    if axes.iter().any(|axis| axis.lacks_bounds) {
        tracing::warn!(
            "{}: a coordinate is uneven and has no CF `bounds`, so its cells meet midway between their centres",
            path.display()
        );
    }
    let description =
        format!("{}, `{}` in {} × {} × {} cells", file.format, variable.name, xs.len(), ys.len(), zs.len());
    Ok(Cube { edges: [x, y, z].map(|place| axes[place].edges.clone()), values, unit, description })
}

/// Its dimensions, without those such as one time.
fn spatial(variable: &NetcdfVariable) -> Vec<&Dimension> {
    let is_spatial = |dimension: &&Dimension| dimension.length != 1 || role_of(&dimension.name).is_some();
    variable.dimensions.iter().filter(is_spatial).collect()
}

fn role_of(name: &str) -> Option<usize> {
    let name = Heading::parse(name).name;
    AXES.iter().position(|names| names.contains(&name.as_str()))
}

fn chosen<'a>(file: &'a File, property: Property, name: Option<&str>) -> Result<&'a NetcdfVariable> {
    let is_cube = |variable: &&NetcdfVariable| variable.stored_as != Type::Text && spatial(variable).len() == 3;
    let cubes: Vec<_> = file.variables.iter().filter(is_cube).collect();
    let names = cubes.iter().map(|cube| format!("`{}`", cube.name)).collect::<Vec<_>>().join(", ");
    let fits = |cube: &&&NetcdfVariable| match name {
        Some(name) => cube.name == name,
        None => cubes.len() == 1 || property.names().contains(&Heading::parse(&cube.name).name.as_str()),
    };
    Err(Error::input(match (&cubes.iter().filter(fits).collect::<Vec<_>>()[..], name) {
        ([only], _) => return Ok(only),
        _ if cubes.is_empty() => "no variable has three dimensions; an elevation grid belongs in [terrain]".to_owned(),
        (_, Some(name)) => format!("no cube is called `{name}`; the file has {names}"),
        _ if property == Property::Density => {
            format!("the file has several cubes, {names}; choose one with `variable`")
        }
        _ => format!("the file has several cubes, {names}; the one to read must be called `{}`", property.name()),
    }))
}

impl Axis {
    fn read(file: &File, dimension: &Dimension, hints: &VoxelHints) -> Result<Self> {
        let error = |cause: &str| Error::input(format!("the dimension `{}` {cause}", dimension.name));
        let is_coordinate =
            |found: &&NetcdfVariable| matches!(&found.dimensions[..], [only] if only.name == dimension.name);
        let mut candidates = file.variables.iter().filter(is_coordinate);
        let coordinate = (candidates.clone().find(|found| found.name == dimension.name))
            .or_else(|| candidates.find(|found| role_of(&found.name).is_some()))
            .ok_or_else(|| error("has no coordinate variable to say where its cells are"))?;
        let (attributes, name) = (&coordinate.attributes, Heading::parse(&coordinate.name));
        let units = attributes.text("units").or(name.unit.as_deref());
        let is_angle = units.is_some_and(|units| matches!(Unit::parse(units), Some(Unit::Angle(_))));
        if is_angle || ["lon", "lat", "colat"].iter().any(|start| name.name.starts_with(start)) {
            return Err(error(
                "is an angle, and voxels are Cartesian; a model in degrees belongs in [[planet.anomaly]]",
            ));
        }
        let labels = [attributes.text("axis"), Some(&*coordinate.name), attributes.text("standard_name")];
        let role = (labels.into_iter().flatten().find_map(role_of))
            .or(attributes.text("positive").map(|_| 2))
            .ok_or_else(|| error("is none of x, y, z and depth; rename it, or give it an `axis` attribute"))?;
        let scale = match (hints.length_unit, units.map(Unit::of_grid)) {
            (Some(scale), _) | (_, Some(Some(Unit::Length(scale)))) => scale,
            (_, Some(_)) => return Err(error("is in no known unit of length; set `length_unit`")),
            (_, None) => 1.0,
        };
        let is_depth = [Some(&*name.name), attributes.text("standard_name")].contains(&Some("depth"));
        let is_down = attributes.text("positive").map_or(is_depth, |way| way.eq_ignore_ascii_case("down"));
        let (centres, bounds) =
            (coordinate.unpacked()?, attributes.text("bounds").and_then(|name| file.variable(name)));
        let is_rising = centres.is_sorted_by(|a, b| a < b);
        if centres.is_empty() || !is_rising && !centres.is_sorted_by(|a, b| a > b) {
            return Err(error("must rise or fall throughout"));
        }
        let precision = if coordinate.stored_as == Type::Float(4) { f64::from(f32::EPSILON) } else { 1e-10 };
        let rounding = 2.0 * precision * centres[0].abs().max(centres[centres.len() - 1].abs());
        let even = (centres.len() > 1).then(|| even_edges(&centres, rounding)).flatten();
        let lacks_bounds = bounds.is_none() && even.is_none();
        let mut edges = match (bounds, even) {
            (Some(bounds), _) => edges_of_bounds(&bounds.unpacked()?, &centres, is_rising)
                .ok_or_else(|| error("has `bounds` that leave gaps, overlap or miss the centres"))?,
            (None, Some(edges)) => edges,
            (None, None) if centres.len() == 1 => return Err(error("has one cell, and no `bounds` to say how wide")),
            (None, None) => midway_edges(&centres),
        };
        let is_mirrored = role == 2 && is_down;
        edges.iter_mut().for_each(|edge| *edge *= if is_mirrored { -scale } else { scale });
        let is_reversed = is_rising == is_mirrored;
        if is_reversed {
            edges.reverse();
        }
        Ok(Self { role, edges, is_reversed, lacks_unit: hints.length_unit.is_none() && units.is_none(), lacks_bounds })
    }
}

/// Of two or more centres that are evenly spaced but for `rounding`.
fn even_edges(centres: &[f64], rounding: f64) -> Option<Vec<f64>> {
    let step = (centres[centres.len() - 1] - centres[0]) / (centres.len() - 1) as f64;
    let at = |cells: f64| centres[0] + step * cells;
    let is_even = centres.iter().enumerate().all(|(cell, centre)| (centre - at(cell as f64)).abs() <= rounding);
    is_even.then(|| (0..=centres.len()).map(|edge| at(edge as f64 - 0.5)).collect())
}

fn midway_edges(centres: &[f64]) -> Vec<f64> {
    let (middles, last) = (centres.windows(2).map(|pair| pair[0].midpoint(pair[1])), centres.len() - 1);
    let [first, end] = [(0, 1), (last, last - 1)].map(|(outer, inner)| 1.5 * centres[outer] - 0.5 * centres[inner]);
    [first].into_iter().chain(middles).chain([end]).collect()
}

/// `bounds` has a pair for each centre, in either order.
fn edges_of_bounds(bounds: &[f64], centres: &[f64], is_rising: bool) -> Option<Vec<f64>> {
    let ordered = |&[a, b]: &[f64; 2]| if (a < b) == is_rising { [a, b] } else { [b, a] };
    let pairs: Vec<[f64; 2]> = bounds.as_chunks().0.iter().map(ordered).collect();
    let touch =
        |two: &[[f64; 2]]| (two[0][1] - two[1][0]).abs() <= 1e-6 * (two[0][1].abs() + (two[0][1] - two[0][0]).abs());
    let holds = |([from, to], centre): (&[f64; 2], &f64)| (centre - from) * (centre - to) <= 0.0;
    let fits = bounds.len() == 2 * centres.len() && pairs.windows(2).all(touch) && pairs.iter().zip(centres).all(holds);
    fits.then(|| [pairs[0][0]].into_iter().chain(pairs.iter().map(|pair| pair[1])).collect())
}
