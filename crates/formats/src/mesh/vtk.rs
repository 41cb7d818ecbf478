//! The cells of VTK's unstructured and structured grids.

use glam::DVec3;

use super::{CellShape, MeshFile, NodeOrder, missing_node};
use crate::arrays::NamedArray;
use crate::delimited::quoted;
use crate::vtk::{Dataset, Geometry, Piece};
use base::error::{Error, Result};
use base::spool::{Spool, scan};

/// By [`CellShape`], as [`NodeOrder::new`] takes them.
pub(super) const ORDERS: [&str; 4] = [
    "01 12 23 03 45 56 67 47 04 15 26 37 0347 1256 0145 2367 0123 4567 01234567",
    "01 12 02 34 45 35 03 14 25 0134 1245 0235",
    "01 12 23 03 04 14 24 34 0123",
    "01 12 02 03 13 23",
];
/// Before VTK 9, two edges of a Lagrange hexahedron came the other way round.
const OLD_LAGRANGE: &str = "01 12 23 03 45 56 67 47 04 15 37 26 0347 1256 0145 2367 0123 4567 01234567";
/// A hexahedron whose corners go along x, then y, then z.
const VOXEL: u8 = 11;

/// A type's shape and the numbers of nodes that are read of it, unless it has no volume.
fn cell_type(code: f64) -> Result<Option<(CellShape, &'static [usize])>, String> {
    use CellShape::{Hexahedron, Pyramid, Tetrahedron, Wedge};
    Ok(Some(match if code == f64::from(code as u8) { code as u8 } else { u8::MAX } {
        0..=9 | 21..=23 | 28 | 30 | 34..=36 | 68..=70 | 75..=77 => return Ok(None),
        10 => (Tetrahedron, &[4]),
        VOXEL | 12 => (Hexahedron, &[8]),
        13 => (Wedge, &[6]),
        14 => (Pyramid, &[5]),
        24 => (Tetrahedron, &[10]),
        25 => (Hexahedron, &[20]),
        26 => (Wedge, &[15]),
        27 => (Pyramid, &[13]),
        29 => (Hexahedron, &[27]),
        32 => (Wedge, &[18]),
        71 => (Tetrahedron, &[4, 10]),
        72 => (Hexahedron, &[8, 27]),
        73 => (Wedge, &[6, 18]),
        42 => return Err(not_read("is a polyhedron")),
        _ => return Err(not_read(&format!("is of VTK's type {code}"))),
    }))
}

fn not_read(what: &str) -> String {
    format!("{what}, which is not read; pyvista's `triangulate()` or ParaView's Tetrahedralize makes tetrahedra of it")
}

pub(super) fn read(dataset: Dataset) -> Result<MeshFile> {
    let mut reader = Reader::default();
    (reader.mesh.format, reader.mesh.title) = (dataset.format, dataset.remarks);
    dataset.pieces.into_iter().try_for_each(|piece| reader.piece(piece).map_err(Error::input))?;
    Ok(reader.mesh)
}

#[derive(Default)]
struct Reader {
    mesh: MeshFile,
    /// By type and number of nodes.
    orders: Vec<((u8, usize), NodeOrder)>,
    /// The cells of earlier pieces. Messages count cells from 0, as VTK does.
    before: usize,
}

impl Reader {
    fn piece(&mut self, piece: Piece) -> Result<(), String> {
        let (Geometry::Unstructured { points, .. } | Geometry::Structured { points, .. }) = &piece.geometry else {
            return Err("this VTK file holds a Cartesian grid, which [voxels] reads".to_owned());
        };
        let (first, had_cells) = (self.mesh.nodes.len(), !self.mesh.elements.is_empty());
        if let Some(place) = scan(points).position(|value| !value.is_finite()) {
            return Err(format!("node {} has a coordinate that is not finite", first + place / 3));
        }
        self.mesh.nodes.extend(points.chunks_exact(3).map(DVec3::from_slice));
        // 1 for each cell that counts.
        let mut kept = Spool::<u8>::default();
        match &piece.geometry {
            Geometry::Unstructured { connectivity, ends, types, .. } => {
                for (cell, (&end, &code)) in ends.iter().zip(types.iter()).enumerate() {
                    let start = cell.checked_sub(1).map_or(0.0, |previous| ends[previous]);
                    let nodes = connectivity.get(start as usize..end as usize);
                    let nodes =
                        nodes.ok_or_else(|| format!("the offset of element {} is wrong", self.before + cell))?;
                    kept.push(self.cell(&piece, cell, code, nodes, first)?.into());
                }
            }
            Geometry::Structured { extent, .. } if !extent.points.contains(&1) => {
                for cell in 0..extent.cells().iter().product() {
                    let corners = extent.corners(cell);
                    let is_shown = !corners.iter().any(|&point| piece.is_hidden_point(point));
                    let listed = corners.map(|at| at as f64);
                    kept.push((is_shown && self.cell(&piece, cell, VOXEL.into(), &listed, first)?).into());
                }
            }
            _ => {}
        }
        self.before += kept.len();
        if kept.contains(&1) { self.add_arrays(piece, &kept, had_cells) } else { Ok(()) }
    }

    /// Adds a cell, if it counts. The piece's nodes start at `first`.
    fn cell(&mut self, piece: &Piece, cell: usize, code: f64, listed: &[f64], first: usize) -> Result<bool, String> {
        let id = (self.before + cell) as i64;
        let kind = cell_type(code).map_err(|cause| format!("element {id} {cause}"))?;
        let is_shown = !piece.is_duplicate(cell) && !piece.is_hidden_cell(cell);
        let Some((shape, counts)) = kind.filter(|_| is_shown) else { return Ok(false) };
        let key = (code as u8, listed.len());
        if !counts.contains(&listed.len()) {
            return Err(format!("element {id} {}", not_read(&format!("is of type {code} with {} nodes", key.1))));
        }
        let (mut nodes, known) = ([0; 27], 0.0..(self.mesh.nodes.len() - first) as f64);
        for (node, &given) in nodes.iter_mut().zip(listed) {
            if !known.contains(&given) || given.fract() != 0.0 {
                return Err(missing_node(given as i64, id));
            }
            *node = (first + given as usize) as u32;
        }
        if key.0 == VOXEL {
            [2, 6].into_iter().for_each(|corner| nodes.swap(corner, corner + 1));
        }
        let place = self.orders.iter().position(|known| known.0 == key).unwrap_or_else(|| {
            let orders = [ORDERS[shape as usize], OLD_LAGRANGE];
            let orders = &orders[..if key.0 == 72 { 2 } else { 1 }];
            let order = NodeOrder::fitting(shape, orders, &nodes[..key.1], &self.mesh.nodes);
            self.orders.push((key, order.expect("the types have these numbers of nodes")));
            self.orders.len() - 1
        });
        self.mesh.push(id, 0, &self.orders[place].1, &nodes);
        Ok(true)
    }

    fn add_arrays(&mut self, piece: Piece, kept: &[u8], had_cells: bool) -> Result<(), String> {
        let of_kept = |array: &NamedArray| {
            scan(&array.values).zip(kept).filter(|pair| *pair.1 == 1).map(|pair| *pair.0).collect::<Spool<_>>()
        };
        let mut arrays = piece.cell_data.into_iter().filter(|array| array.name != crate::vtk::FLAGS);
        if !had_cells {
            self.mesh.arrays = arrays.map(|array| NamedArray { values: of_kept(&array), name: array.name }).collect();
            self.mesh.arrays_at_nodes = piece.point_data.into_iter().map(|array| array.name).collect();
            return Ok(());
        }
        for whole in &mut self.mesh.arrays {
            let own = arrays.next().filter(|array| array.name == whole.name);
            let own = own.ok_or_else(|| format!("the pieces differ in the array {}", quoted(&whole.name)))?;
            whole.values.extend_from_slice(&of_kept(&own));
        }
        Ok(())
    }
}
