//! Volume meshes: Gmsh, Exodus II, SPECFEM3D, VTK and TetGen.
//!
//! Every element is handed on as a hexahedron. Those of other shapes have some of their corners repeated.

pub mod cells;
mod exodus;
#[cfg(test)]
pub mod fixture;
mod foreign;
mod gmsh;
mod ids;
mod kilometres;
mod layout;
mod rows;
mod scanner;
mod specfem;
#[cfg(test)]
mod tests;
mod tetgen;
mod values;
mod vtk;

use std::collections::BTreeSet;
use std::io::Read;
use std::path::Path;

use glam::DVec3;

use self::ids::Ids;
use self::layout::NodeOrder;
pub use self::layout::{CellShape, corner_place};
pub use self::values::read_values;
use crate::arrays::{self, NamedArray};
use crate::delimited::quoted;
use crate::text::unreadable;
use crate::{netcdf, source};
use base::error::{Error, Result};
use base::spool::{Spool, scan, scan_mut};

/// Stands for a node that an element does not have.
pub const ABSENT: u32 = u32::MAX;

/// A part of the mesh that has one density.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct ElementBlock {
    pub number: i64,
    pub name: Option<String>,
    /// In kg/m³, where the file gives one.
    pub density: Option<f64>,
}

#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct MeshCell {
    /// What the file calls it.
    pub id: i64,
    pub block: usize,
    /// Corner `c` is on the high side of axis `a` if bit `a` of `c` is set.
    pub corners: [u32; 8],
    shape: u32,
    lattice: u32,
}

impl MeshCell {
    pub fn shape(&self) -> CellShape {
        CellShape::ALL[self.shape as usize]
    }

    /// Its place in [`MeshFile::lattices`], if it is quadratic.
    pub fn lattice(&self) -> Option<usize> {
        (self.lattice != ABSENT).then_some(self.lattice as usize)
    }
}

#[derive(Debug, Default)]
pub struct MeshFile {
    /// For people to read.
    pub format: String,
    pub nodes: Spool<DVec3>,
    pub elements: Spool<MeshCell>,
    /// 3 × 3 × 3 nodes, the first axis fastest. The centres of faces and of the body may be [`ABSENT`].
    pub lattices: Spool<[u32; 27]>,
    /// Each has an element. A format that has only arrays leaves them to [`Self::choose_blocks`].
    pub blocks: Vec<ElementBlock>,
    /// What a user should know of how the file was understood.
    pub remark: Option<String>,
    /// Each with a value for every element.
    pub arrays: Vec<NamedArray>,
    /// The names of those with a value at every node, which are not read.
    pub arrays_at_nodes: Vec<String>,
    /// With any comments above the data.
    pub title: String,
}

/// What makes the blocks of a mesh that has arrays in their place.
#[derive(Clone, Copy, Debug, Default)]
pub enum BlockChoice<'a> {
    #[default]
    One,
    /// The array that evidently numbers regions.
    Evident,
    Array(&'a str),
}

/// Reads a file or a SPECFEM3D folder. The content decides the format.
pub fn read(path: &Path) -> Result<MeshFile> {
    let mesh = match specfem::folder_of(path) {
        Some(folder) => specfem::read(folder),
        None => tetgen::pair_of(path).map_or_else(|| read_file(path), |pair| tetgen::read(&pair)),
    };
    let mesh = mesh.map_err(|error| error.in_file(path))?;
    if mesh.elements.is_empty() { Err(Error::input("the mesh has no volume elements").in_file(path)) } else { Ok(mesh) }
}

/// It is opened once, since it may be a pipe.
fn read_file(path: &Path) -> Result<MeshFile> {
    let (mut file, mut head) = (source::open(path).map_err(unreadable)?, Vec::new());
    file.by_ref().take(crate::vtk::HEAD_BYTES).read_to_end(&mut head).map_err(unreadable)?;
    if crate::vtk::starts_vtk(&head) {
        return crate::vtk::read_from(head.chain(file)).and_then(vtk::read);
    }
    let mesh = if netcdf::is_netcdf(path) { exodus::read(path) } else { gmsh::read_from(head.chain(file)) };
    mesh.map_err(|error| foreign::refusal(path, &head).map_or(error, Error::input))
}

/// Checks and joins `hexahedra` as those of a file are. `nodes` are in metres and numbered from 0, corners are in
/// VTK's order, and `blocks` has the number of each hexahedron's block.
pub fn from_hexahedra(nodes: &[[f64; 3]], hexahedra: &[[u32; 8]], blocks: &[i64]) -> Result<cells::Cells> {
    if hexahedra.is_empty() || hexahedra.len() != blocks.len() {
        let counts = format!("{} hexahedra and {} block numbers", hexahedra.len(), blocks.len());
        return Err(Error::input(format!("there are {counts}; a mesh needs as many of each, and at least one")));
    }
    let nodes: Spool<DVec3> = nodes.iter().copied().map(DVec3::from).collect();
    if let Some(node) = nodes.iter().position(|node| !node.is_finite()) {
        return Err(Error::input(format!("node {node} has a coordinate that is not finite")));
    }
    let mut mesh = MeshFile { format: "arrays".into(), nodes, ..MeshFile::default() };
    let order = NodeOrder::new(CellShape::Hexahedron, 8, "").expect("a hexahedron has 8 corners");
    for (corners, id) in hexahedra.iter().zip(0..) {
        if let Some(&node) = corners.iter().find(|&&node| node as usize >= mesh.nodes.len()) {
            return Err(Error::input(missing_node(node.into(), id)));
        }
        mesh.push(id, 0, &order, corners);
    }
    mesh.set_blocks(|cell, _| blocks[cell], |number| ElementBlock { number, name: None, density: None });
    cells::Cells::new(mesh, 1.0)
}

impl MeshFile {
    /// `nodes` are places in [`Self::nodes`], in the file's order.
    fn push(&mut self, id: i64, block: usize, layout: &NodeOrder, nodes: &[u32]) {
        let node = |place: usize| layout.places[place].map_or(ABSENT, |in_file| nodes[in_file]);
        let lattice = layout.is_quadratic.then(|| {
            self.lattices.push(std::array::from_fn(node));
            self.lattices.len() as u32 - 1
        });
        let corners = std::array::from_fn(|corner| node(corner_place(corner)));
        self.elements.push(MeshCell {
            id,
            block,
            corners,
            shape: layout.shape as u32,
            lattice: lattice.unwrap_or(ABSENT),
        });
    }

    fn choose_blocks(&mut self, choice: BlockChoice) -> Result<(), String> {
        let arrays: Vec<_> = self.arrays.iter().map(NamedArray::borrowed).collect();
        let place = match choice {
            BlockChoice::Array(name) => Some(arrays::find(&arrays, name)?),
            _ if !self.blocks.is_empty() => return Ok(()),
            BlockChoice::Evident => arrays::regions(&arrays)?,
            BlockChoice::One => None,
        };
        if let Some((name, values)) = place.map(|place| (quoted(arrays[place].0), arrays[place].1)) {
            if let Some(cell) = scan(values).position(|value| value.fract() != 0.0) {
                let (id, value) = (self.elements[cell].id, values[cell]);
                return Err(format!("the array {name} cannot number blocks: element {id} has {value}"));
            }
            self.remark = Some(format!("the array {name} numbers the blocks"));
        }
        let arrays = std::mem::take(&mut self.arrays);
        let number = |cell: usize, _: &MeshCell| place.map_or(1, |place| arrays[place].values[cell] as i64);
        self.set_blocks(number, |number| ElementBlock { number, name: None, density: None });
        self.arrays = arrays;
        Ok(())
    }

    /// Makes a block of each `number` that an element has, in rising order.
    fn set_blocks(&mut self, number: impl Fn(usize, &MeshCell) -> i64, block: impl Fn(i64) -> ElementBlock) {
        let mut distinct = BTreeSet::new();
        distinct.extend(scan(&self.elements).enumerate().map(|(cell, element)| number(cell, element)));
        let distinct = Vec::from_iter(distinct);
        for (cell, element) in scan_mut(&mut self.elements).enumerate() {
            let number = number(cell, element);
            element.block = distinct.partition_point(|&other| other < number);
        }
        self.blocks = distinct.into_iter().map(block).collect();
    }
}

fn missing_node(id: i64, element: i64) -> String {
    format!("element {element} has node {id}, which is not among the nodes")
}
