//! VTK's files, legacy and XML.
//!
//! They are read on quick-xml, not by the vtkio crate: that has only a release candidate of its present line, and binds
//! C libraries for LZ4 and LZMA.

mod cube;
mod encoded;
mod legacy;
mod numbers;
#[cfg(test)]
mod tests;
mod tree;
mod xml;

use std::io::Read;
use std::path::Path;

pub use self::cube::{VtkCube, read_cube};
use crate::arrays::NamedArray;
use crate::source;
use crate::text::{self, unreadable};
use base::error::{Error, Result};
use base::spool::Spool;

/// A file says that it is VTK's within this many bytes.
pub(crate) const HEAD_BYTES: u64 = 4096;
/// In all the arrays of a file. It bounds what a small compressed file can unpack to.
const MOST_NUMBERS: usize = 1 << 30;
/// The array of flags, and those that mark another piece's cell, a blanked cell and a blanked point.
pub(crate) const FLAGS: &str = "vtkGhostType";
const DUPLICATE_CELL: u8 = 1;
const HIDDEN_CELL: u8 = 32;
const HIDDEN_POINT: u8 = 2;

pub(crate) struct Dataset {
    /// For people to read.
    pub format: String,
    /// Its title or comments.
    pub remarks: String,
    /// At least one, all of one kind.
    pub pieces: Vec<Piece>,
}

pub(crate) struct Piece {
    pub geometry: Geometry,
    /// The arrays of one component.
    pub cell_data: Vec<NamedArray>,
    pub point_data: Vec<NamedArray>,
}

/// Points are `[point][axis]`. On a lattice, x runs fastest.
pub(crate) enum Geometry {
    /// `origin` is that of the index 0, and `direction` a matrix by rows.
    Image {
        extent: Extent,
        origin: [f64; 3],
        spacing: [f64; 3],
        direction: [f64; 9],
    },
    Rectilinear {
        extent: Extent,
        coordinates: [Spool<f64>; 3],
    },
    Structured {
        extent: Extent,
        points: Spool<f64>,
    },
    /// A cell's part of `connectivity` reaches to its entry in `ends`.
    Unstructured {
        points: Spool<f64>,
        connectivity: Spool<f64>,
        ends: Spool<f64>,
        types: Spool<f64>,
    },
}

/// The part of a lattice that a piece holds.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub first: [i64; 3],
    pub points: [usize; 3],
}

impl Extent {
    /// From the first and the last index along each axis.
    fn new(ends: [f64; 6]) -> Result<Self> {
        let lengths = [0, 2, 4].map(|at| ends[at + 1] - ends[at] + 1.0);
        if ends.iter().any(|end| end.fract() != 0.0 || end.abs() > 1e12) || lengths.iter().any(|&length| length < 1.0) {
            return Err(Error::input(format!("the extent {ends:?} is not three rising pairs of whole numbers")));
        }
        if lengths.iter().product::<f64>() > MOST_NUMBERS as f64 {
            let [x, y, z] = lengths;
            return Err(Error::input(format!("{x} × {y} × {z} points are more than the limit of {MOST_NUMBERS}")));
        }
        Ok(Self { first: [0, 2, 4].map(|at| ends[at] as i64), points: lengths.map(|length| length as usize) })
    }

    /// VTK counts one cell along an axis of one point.
    pub fn cells(self) -> [usize; 3] {
        self.points.map(|count| (count - 1).max(1))
    }

    /// The points of a cell, x fastest, unless the extent is flat.
    pub fn corners(self, cell: usize) -> [usize; 8] {
        let ([columns, rows, _], [nx, ny, _]) = (self.cells(), self.points);
        let [i, j, k] = [cell % columns, cell / columns % rows, cell / (columns * rows)];
        std::array::from_fn(|corner| ((k + (corner >> 2)) * ny + j + (corner >> 1 & 1)) * nx + i + (corner & 1))
    }

    /// Of all points and all cells.
    fn counts(self) -> [usize; 2] {
        [self.points, self.cells()].map(|counts| counts.iter().product())
    }
}

impl Piece {
    /// Whether a cell only repeats one of another piece.
    pub fn is_duplicate(&self, cell: usize) -> bool {
        has_flag(&self.cell_data, cell, DUPLICATE_CELL)
    }

    pub fn is_hidden_cell(&self, cell: usize) -> bool {
        has_flag(&self.cell_data, cell, HIDDEN_CELL)
    }

    pub fn is_hidden_point(&self, point: usize) -> bool {
        has_flag(&self.point_data, point, HIDDEN_POINT)
    }

    /// Refuses arrays of the wrong length, and puts the flags first.
    fn new(geometry: Geometry, mut cell_data: Vec<NamedArray>, mut point_data: Vec<NamedArray>) -> Result<Self> {
        let [points, cells] = match &geometry {
            Geometry::Image { extent, .. } => extent.counts(),
            Geometry::Rectilinear { extent, coordinates } => {
                let mut axes = coordinates.iter().zip(extent.points).zip(["x", "y", "z"]);
                axes.try_for_each(|((values, count), name)| has_length(name, values, count))?;
                extent.counts()
            }
            Geometry::Structured { extent, points } => {
                has_length("points", points, 3 * extent.counts()[0]).map(|()| extent.counts())?
            }
            Geometry::Unstructured { points, ends, types, .. } => {
                has_length("types", types, ends.len()).map(|()| [points.len() / 3, ends.len()])?
            }
        };
        for (arrays, count) in [(&mut cell_data, cells), (&mut point_data, points)] {
            arrays.iter().try_for_each(|array| has_length(&array.name, &array.values, count))?;
            arrays.sort_by_key(|array| array.name != FLAGS);
        }
        Ok(Self { geometry, cell_data, point_data })
    }
}

fn has_flag(arrays: &[NamedArray], index: usize, flag: u8) -> bool {
    arrays.first().is_some_and(|array| array.name == FLAGS && array.values[index] as u8 & flag != 0)
}

fn has_length(name: &str, values: &[f64], wanted: usize) -> Result<()> {
    let (name, found) = (crate::delimited::quoted(name), values.len());
    let cause = || format!("the array {name} has {found} numbers, where {wanted} are needed");
    if found == wanted { Ok(()) } else { Err(Error::input(cause())) }
}

/// Whether a file is one of VTK's, legacy or XML. A pipe is left unread.
pub fn is_vtk(path: &Path) -> bool {
    let mut head = Vec::new();
    source::signature(path).is_some()
        && source::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head)).is_ok()
        && starts_vtk(&head)
}

pub(crate) fn starts_vtk(head: &[u8]) -> bool {
    let head = letters(head);
    is_legacy(&head) || head.starts_with('<') && head.contains("<vtkfile")
}

/// The ASCII of a file's start, in lower case, whatever its encoding.
pub(crate) fn letters(bytes: &[u8]) -> String {
    let kept = bytes.iter().take(HEAD_BYTES as usize).filter(|byte| (1..128).contains(*byte));
    kept.map(|byte| char::from(byte.to_ascii_lowercase())).skip_while(char::is_ascii_whitespace).collect()
}

fn is_legacy(head: &str) -> bool {
    head.split_ascii_whitespace().take(3).eq(["#", "vtk", "datafile"])
}

/// Errors name no file.
pub(crate) fn read_from(stream: impl Read) -> Result<Dataset> {
    let mut bytes = source::spooled(stream).map_err(unreadable)?;
    if !starts_vtk(&bytes) {
        return Err(Error::input("this is not a VTK file"));
    }
    let head = letters(&bytes);
    let is_legacy = is_legacy(&head);
    let is_text = match is_legacy {
        true => !head.lines().skip(1).take(4).any(|line| line.trim() == "binary"),
        // Only UTF-16 has a zero so early.
        false => bytes[..4].contains(&0),
    };
    if is_text {
        bytes = text::read_long_from(&bytes[..])?.into_bytes();
    }
    if is_legacy { legacy::parse(&bytes, !is_text) } else { xml::parse(&bytes) }
}

/// How many more numbers a file may hold.
struct Allowance(usize);

impl Allowance {
    fn spend(&mut self, count: usize) -> Result<(), String> {
        let left = self.0.checked_sub(count);
        self.0 = left.ok_or_else(|| format!("the file's arrays have more than the limit of {MOST_NUMBERS} numbers"))?;
        Ok(())
    }
}

fn surface_refusal() -> Error {
    Error::input(
        "this is VTK's polygonal data, a surface; save it as STL or PLY, with pyvista or ParaView, for [shape]",
    )
}
