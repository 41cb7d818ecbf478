//! UBC-GIF files: tensor and octree meshes, their models, and stations.

mod model;
mod octree;
pub(super) mod stations;
#[cfg(test)]
mod tests;

use std::path::Path;

use serde::{Deserialize, Serialize};

pub use self::octree::Octree;
pub use self::stations::{inducing_field, prediction_heading, push_prediction};
use super::text;
use crate::delimited::records::{Record, notation, records};
use crate::delimited::{is_number, quoted};
use crate::voxels::{CellValues, Lattice, Property, VoxelHints};
use base::error::{Error, Result};

/// Along one axis. It bounds what a few bytes of `n*width` can allocate.
const MOST_CELLS: usize = 1_000_000;
const AXES: [&str; 3] = ["east", "north", "down"];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TensorMesh {
    /// In metres and increasing, with z up.
    pub edges: [Vec<f64>; 3],
    /// What was understood, for the log.
    pub description: String,
}

#[derive(Debug, PartialEq)]
enum UbcMesh {
    Tensor([Vec<f64>; 3]),
    Octree(Octree),
}

/// `length_unit` is in metres.
pub(crate) fn read_mesh(path: &Path, length_unit: f64) -> Result<Lattice> {
    Ok(match parse_mesh(&text::read(path)?).map_err(|error| error.in_file(path))? {
        UbcMesh::Tensor(mut edges) => {
            edges.iter_mut().flatten().for_each(|edge| *edge *= length_unit);
            let [x, y, z] = edges.each_ref().map(|edges| edges.len() - 1);
            Lattice::Tensor(TensorMesh { edges, description: format!("UBC-GIF mesh of {x} × {y} × {z} cells") })
        }
        UbcMesh::Octree(octree) => {
            Lattice::Octree(Octree { corner: octree.corner * length_unit, width: octree.width * length_unit, ..octree })
        }
    })
}

pub(crate) fn read_model(path: &Path, lattice: &Lattice, property: Property, hints: &VoxelHints) -> Result<CellValues> {
    model::parse(&text::read_long(path)?, lattice, property, hints).map_err(|error| error.in_file(path))
}

fn parse_mesh(text: &str) -> Result<UbcMesh> {
    let text = text.split('*').map(|part| part.trim_matches([' ', '\t'])).collect::<Vec<_>>().join("*");
    let notation = notation(&text.replace('*', " "));
    let mut rows = records(&text).skip_while(|row| !row.words().next().is_some_and(is_number));
    let head = rows.next().ok_or_else(|| Error::input("the file has no numbers; expected a UBC-GIF mesh"))?;
    let counts = cell_counts(head)?;
    let corner = rows.next().ok_or_else(|| head.error("the file ends before the mesh's top south-west corner"))?;
    if corner.words().filter(|word| is_number(word)).count() > 3 {
        return Err(
            corner.error(format!("expected x, y and z of the top south-west corner, found {}", quoted(corner.text)))
        );
    }
    let start = corner.point(corner.words(), &notation)?;
    if is_octree(rows.clone(), counts) {
        return Octree::parse(rows, counts, start, &notation).map(UbcMesh::Octree);
    }
    let mut edges = start.map(|start| vec![start]);
    let mut words = rows.flat_map(|row| row.words().map(move |word| (row, word)));
    let mut last = corner;
    for (axis, edges) in edges.iter_mut().enumerate() {
        let (name, count, start, mut length) = (AXES[axis], counts[axis], edges[0], 0.0);
        let announced = format!("line {} announces {count} cells {name}", head.line);
        while edges.len() <= count {
            let short =
                || last.error(format!("{announced}, but the file ends after {} of their widths", edges.len() - 1));
            let (row, word) = words.next().ok_or_else(short)?;
            let (repeats, width) = word.split_once('*').unwrap_or(("1", word));
            let (repeats, width) = (row.count(repeats, "repeat count")?, row.number(width, "cell width", &notation)?);
            if repeats > count + 1 - edges.len() {
                return Err(row.error(format!("{announced}, but {} goes beyond them", quoted(word))));
            }
            for _ in 0..repeats {
                length += width;
                let edge = if axis == 2 { start - length } else { start + length };
                if width <= 0.0 || edge.abs() > 1e30 || edges.last() == Some(&edge) {
                    return Err(row.error(format!("a cell cannot be {width:?} m wide")));
                }
                edges.push(edge);
            }
            last = row;
        }
    }
    if let Some((row, _)) = words.next() {
        let [x, y, z] = counts;
        return Err(
            row.error(format!("there are more widths than the {x} + {y} + {z} that line {} announces", head.line))
        );
    }
    edges[2].reverse();
    Ok(UbcMesh::Tensor(edges))
}

fn cell_counts(head: Record) -> Result<[usize; 3]> {
    let counts = head.words().take_while(|word| is_number(word)).map(|word| head.count(word, "number of cells"));
    match counts.collect::<Result<Vec<_>>>().as_deref() {
        Ok(&[x, y, z]) if [x, y, z].iter().all(|count| (1..=MOST_CELLS).contains(count)) => Ok([x, y, z]),
        _ => Err(head.error(format!(
            "a tensor mesh begins with its numbers of cells east, north and down, each 1 to {MOST_CELLS}; found {}",
            quoted(head.text)
        ))),
    }
}

/// An octree file goes on with three widths, its number of cells, and four numbers for each of them.
/// So may a tensor mesh of few cells, whose widths are then as many as its counts call for.
fn is_octree<'a>(rows: impl Iterator<Item = Record<'a>> + Clone, counts: [usize; 3]) -> bool {
    let mut first = rows.clone();
    let mut has = |width| first.next().is_some_and(|row| row.words().count() == width && !row.text.contains('*'));
    let is_tensor = || counts[0] <= 3 && rows.flat_map(Record::words).count() == counts.iter().sum::<usize>();
    has(3) && has(1) && has(4) && !is_tensor()
}
