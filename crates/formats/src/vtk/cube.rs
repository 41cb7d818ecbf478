//! An image or a rectilinear grid as a Cartesian cube of cells.

use std::path::Path;

use super::{Dataset, Extent, Geometry, Piece, read_from};
use crate::arrays::{self, NamedArray};
use crate::delimited::quoted;
use crate::source;
use crate::text::unreadable;
use base::error::{Error, Result};
use base::spool::{Spool, scan};

/// How far an image's direction may be from the axes.
const UPRIGHT: f64 = 1e-9;

/// In the file's own units.
#[derive(Debug)]
pub struct VtkCube {
    /// Increasing.
    pub edges: [Vec<f64>; 3],
    /// `[z][y][x]`; NaN in a blanked cell.
    pub values: Spool<f64>,
    /// Of the array.
    pub name: String,
    /// What was understood, for the log.
    pub description: String,
}

/// Reads the array called `variable`, or else the evident one. Values at points become cells centred on them.
pub fn read_cube(path: &Path, variable: Option<&str>) -> Result<VtkCube> {
    let dataset = source::open(path).map_err(unreadable).and_then(read_from);
    dataset.and_then(|dataset| cube(&dataset, variable)).map_err(|error| error.in_file(path))
}

pub(super) fn cube(dataset: &Dataset, variable: Option<&str>) -> Result<VtkCube> {
    let (pieces, first) = (&dataset.pieces, &dataset.pieces[0]);
    let extents = pieces.iter().map(extent).collect::<Result<Vec<_>>>()?;
    let all: Vec<_> = first.cell_data.iter().chain(&first.point_data).map(NamedArray::borrowed).collect();
    let place = arrays::choose(&all, variable).map_err(Error::input)?;
    let (name, at_points) = (all[place].0, place >= first.cell_data.len());

    let low = [0, 1, 2].map(|axis| extents.iter().map(|extent| extent.first[axis]).min().unwrap_or(0));
    let start = |extent: &Extent| [0, 1, 2].map(|axis| (extent.first[axis] - low[axis]) as usize);
    let reach = |axis: usize| extents.iter().map(|extent| start(extent)[axis] + extent.points[axis]).max().unwrap_or(1);
    let whole = Extent { first: low, points: [0, 1, 2].map(reach) };
    let shape = |extent: &Extent| if at_points { extent.points } else { extent.cells() };
    let of_pieces = pieces.iter().map(|piece| {
        let arrays = if at_points { &piece.point_data } else { &piece.cell_data };
        let array = arrays.iter().find(|array| array.name == name).map(|array| &array.values);
        array.ok_or_else(|| Error::input(format!("one of the pieces lacks the array {}", quoted(name))))
    });
    let of_pieces = of_pieces.collect::<Result<Vec<_>>>()?;
    let (counts @ [nx, ny, nz], held) = (shape(&whole), of_pieces.iter().map(|values| values.len()).sum());
    let gaps = || Error::input("the pieces leave gaps in the grid");
    if nx.saturating_mul(ny).saturating_mul(nz) > held {
        return Err(gaps());
    }

    let [x, y, z] = [0, 1, 2].map(|axis| {
        let mut places = vec![f64::NAN; whole.points[axis]];
        for (piece, extent) in pieces.iter().zip(&extents) {
            let own = places[start(extent)[axis]..].iter_mut().take(extent.points[axis]);
            own.enumerate().for_each(|(index, place)| *place = coordinate(piece, axis, index));
        }
        edges(places, at_points, first, axis)
    });
    let axes = [x?, y?, z?];
    let (mut values, mut is_given) = (Spool::filled(f64::NAN, nx * ny * nz), Spool::filled(0_u8, nx * ny * nz));
    for ((piece, extent), own) in pieces.iter().zip(&extents).zip(of_pieces) {
        let ([columns, rows, _], start) = (shape(extent), start(extent));
        if (0..3).any(|axis| !at_points && extent.points[axis] == 1) {
            return Err(Error::input("one of the pieces is flat"));
        }
        for (index, &value) in scan(own).enumerate() {
            let at = [index % columns, index / columns % rows, index / (columns * rows)];
            let [i, j, k] = [0, 1, 2].map(|axis| match axes[axis].1 {
                true => counts[axis] - 1 - start[axis] - at[axis],
                false => start[axis] + at[axis],
            });
            let cell = (k * ny + j) * nx + i;
            if std::mem::replace(&mut is_given[cell], 1) == 0 || at_points || !piece.is_duplicate(index) {
                let is_hidden = if at_points { piece.is_hidden_point(index) } else { is_blanked(piece, extent, index) };
                values[cell] = if is_hidden { f64::NAN } else { value };
            }
        }
    }
    if scan(&is_given).any(|&is_given| is_given == 0) {
        return Err(gaps());
    }
    let centred = if at_points { ", centred on its points" } else { "" };
    let description = format!("{}, {} in {nx} × {ny} × {nz} cells{centred}", dataset.format, quoted(name));
    Ok(VtkCube { edges: axes.map(|axis| axis.0), values, name: name.to_owned(), description })
}

fn extent(piece: &Piece) -> Result<Extent> {
    match piece.geometry {
        Geometry::Image { extent, direction, .. } => {
            let is_upright = |(at, entry): (usize, &f64)| (entry.abs() - f64::from(at % 4 == 0)).abs() <= UPRIGHT;
            direction.iter().enumerate().all(is_upright).then_some(extent).ok_or_else(|| {
                Error::input(
                    "the image's Direction rotates it, and voxels lie along x, y and z; \
                     save pyvista's `cast_to_unstructured_grid()` of it as .vtu, for [mesh]",
                )
            })
        }
        Geometry::Rectilinear { extent, .. } => Ok(extent),
        _ => Err(Error::input("this VTK file holds a mesh, not a Cartesian grid; name it as the `file` of [mesh]")),
    }
}

/// Of a piece's point `index` along an axis. An image's goes on beyond the piece.
fn coordinate(piece: &Piece, axis: usize, index: usize) -> f64 {
    match &piece.geometry {
        Geometry::Image { extent, origin, spacing, direction } => {
            origin[axis] + direction[4 * axis].signum() * spacing[axis] * (extent.first[axis] + index as i64) as f64
        }
        Geometry::Rectilinear { coordinates, .. } => coordinates[axis].get(index).copied().unwrap_or(f64::NAN),
        _ => f64::NAN,
    }
}

/// Increasing, and whether the file has them the other way.
fn edges(mut places: Vec<f64>, at_points: bool, piece: &Piece, axis: usize) -> Result<(Vec<f64>, bool)> {
    let name = ["x", "y", "z"][axis];
    if at_points {
        let [first, second] = [places[0], places.get(1).copied().unwrap_or_else(|| coordinate(piece, axis, 1))];
        let mut edges = vec![first - 0.5 * (second - first)];
        edges.extend(places.windows(2).map(|pair| pair[0].midpoint(pair[1])));
        edges.push(2.0 * places[places.len() - 1] - edges[edges.len() - 1]);
        if places.len() > 1 || second.is_finite() {
            places = edges;
        }
    }
    if places.len() < 2 {
        return Err(Error::input(format!("the grid is flat: it has one point along {name}")));
    }
    let is_reversed = places[0] > places[1];
    if is_reversed {
        places.reverse();
    }
    if !places.is_sorted_by(|a, b| a < b && (b - a).is_finite()) {
        return Err(Error::input(format!("the coordinates along {name} are not finite and in strict order")));
    }
    Ok((places, is_reversed))
}

/// By its own flag, or by that of a corner.
fn is_blanked(piece: &Piece, extent: &Extent, cell: usize) -> bool {
    piece.is_hidden_cell(cell) || extent.corners(cell).into_iter().any(|point| piece.is_hidden_point(point))
}
