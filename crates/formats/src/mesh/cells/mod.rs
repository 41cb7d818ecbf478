//! The volume elements of a user's mesh: joined, right-handed and free of tangles. A machine holds them once.

mod checked;
mod connectivity;
mod faces;
mod facets;
mod jumps;
mod lattice;
mod merge;
#[cfg(test)]
mod tests;

use std::array::from_fn;
use std::path::Path;
use std::sync::Arc;

use glam::DVec3;
use serde::{Deserialize, Serialize};

pub use self::connectivity::Connectivity;
use crate::arrays;
pub use crate::mesh::ElementBlock;
use crate::mesh::{self, BlockChoice, MeshFile, kilometres};
use base::error::{Error, Result};
use base::shared::{Machine, Shared, read_once};
use base::spool::Spool;

#[derive(Debug)]
pub struct Cells {
    /// Those that have volume elements, by rising number.
    pub blocks: Vec<ElementBlock>,
    /// One line for the log.
    pub description: String,
    /// The greatest ratio of the lengths between a hexahedron's opposite faces.
    pub anisotropy: f64,
    bounds: [DVec3; 2],
    surfaces: Vec<Shared<[DVec3; 3]>>,
    hexahedra: Option<Arc<Connectivity>>,
    nodes: Shared<DVec3>,
    elements: Shared<Element>,
    lattices: Shared<[u32; 27]>,
    names: ArrayNames,
    /// `[array][cell]`.
    values: Shared,
}

/// What a case says of its mesh's file.
#[derive(Clone, Copy, Default)]
pub struct Reading<'a> {
    /// If it says nothing, the unit is the metre.
    pub metres_a_unit: Option<f64>,
    pub blocks: BlockChoice<'a>,
}

#[derive(Debug, Serialize, Deserialize)]
struct ArrayNames {
    in_cells: Vec<String>,
    at_nodes: Vec<String>,
}

#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Element {
    corners: [u32; 8],
    block: u32,
    /// [`mesh::ABSENT`] unless it is quadratic.
    lattice: u32,
}

/// What the process that reads a mesh tells the others.
#[derive(Serialize, Deserialize)]
struct Header {
    blocks: Vec<ElementBlock>,
    description: String,
    bounds: [[f64; 3]; 2],
    anisotropy: f64,
    /// The number of each block's triangles.
    facets: Vec<usize>,
    are_hexahedra: bool,
    names: ArrayNames,
}

/// What it shares with them.
#[derive(Default)]
struct Arrays {
    triangles: Spool<[DVec3; 3]>,
    nodes: Spool<DVec3>,
    elements: Spool<Element>,
    lattices: Spool<[u32; 27]>,
    /// Each element's corners, numbered densely.
    vertices: Spool<[u32; 8]>,
    values: Spool<f64>,
}

impl Cells {
    /// One process of the `machine` reads the file. Collective.
    pub fn read(path: &Path, reading: Reading, machine: Option<&dyn Machine>) -> Result<Self> {
        let read = || {
            let mut mesh = mesh::read(path)?;
            mesh.choose_blocks(reading.blocks).map_err(Error::input)?;
            if reading.metres_a_unit.is_none()
                && let Some(sign) = kilometres::sign(&mesh)
            {
                tracing::warn!(
                    "{}: read as metres, though {sign}; `length_unit = \"km\"` in [mesh] says otherwise",
                    path.display()
                );
            }
            checked::check(mesh, reading.metres_a_unit.unwrap_or(1.0))
        };
        Self::shared(read_once(machine, || read().map_err(|error| error.in_file(path)))?, machine)
    }

    pub(super) fn new(mesh: MeshFile, metres_a_unit: f64) -> Result<Self> {
        Self::shared(checked::check(mesh, metres_a_unit)?, None)
    }

    fn shared((header, arrays): (Header, Arrays), machine: Option<&dyn Machine>) -> Result<Self> {
        let (triangles, mut end) = (Shared::of(arrays.triangles, machine)?, 0);
        let surface = |&count: &usize| {
            end += count;
            triangles.part(end - count..end)
        };
        let hexahedra = header.are_hexahedra.then(|| Connectivity::new(arrays.vertices).shared(machine).map(Arc::new));
        Ok(Self {
            blocks: header.blocks,
            description: header.description,
            anisotropy: header.anisotropy,
            bounds: header.bounds.map(DVec3::from),
            surfaces: header.facets.iter().map(surface).collect(),
            hexahedra: hexahedra.transpose()?,
            nodes: Shared::of(arrays.nodes, machine)?,
            elements: Shared::of(arrays.elements, machine)?,
            lattices: Shared::of(arrays.lattices, machine)?,
            names: header.names,
            values: Shared::of(arrays.values, machine)?,
        })
    }

    /// The name and the values of the file's array called `wanted`, or else of its evident density.
    /// The error says why there is none.
    pub fn array(&self, wanted: Option<&str>) -> Result<(&str, &[f64]), String> {
        let all: Vec<_> =
            self.names.in_cells.iter().map(String::as_str).zip(self.values.chunks(self.count())).collect();
        let chosen = arrays::choose(&all, wanted).map(|place| all[place]);
        let is_meant = |name: &str| wanted.map_or(arrays::is_density(name), |wanted| wanted.eq_ignore_ascii_case(name));
        match self.names.at_nodes.iter().find(|name| is_meant(name)) {
            Some(name) if !chosen.as_ref().is_ok_and(|array| is_meant(array.0)) => Err(format!(
                "its array \"{name}\" has values at the nodes, and a density needs one in each cell, \
                 which pyvista's `point_data_to_cell_data()` gives"
            )),
            _ => chosen,
        }
    }

    /// Whether the file has any arrays, in cells or at nodes.
    pub fn has_arrays(&self) -> bool {
        !self.names.in_cells.is_empty() || !self.names.at_nodes.is_empty()
    }

    /// The cell's place in [`Self::blocks`].
    pub fn block_of(&self, cell: usize) -> usize {
        self.elements[cell].block as usize
    }

    pub fn count(&self) -> usize {
        self.elements.len()
    }

    /// The low and the high corner of a box that holds every cell, curved faces too.
    pub fn bounds(&self) -> [DVec3; 2] {
        self.bounds
    }

    /// How the cells meet, if all are hexahedra with no collapsed or flattened corner. They are right-handed.
    pub fn hexahedra(&self) -> Option<&Arc<Connectivity>> {
        self.hexahedra.as_ref()
    }

    /// The point at `at` in [0, 1]³ of one of the [`Self::hexahedra`].
    pub fn point(&self, cell: usize, at: [f64; 3]) -> DVec3 {
        let (element, points) = (&self.elements[cell], &*self.nodes);
        // Cells that meet at a corner agree on it to the last bit.
        if at.iter().all(|&share| share == 0.0 || share == 1.0) {
            return points[element.corners[(at[0] + 2.0 * at[1] + 4.0 * at[2]) as usize] as usize];
        }
        // Sums of offsets keep their digits, however far away the mesh lies.
        let origin = points[element.corners[0] as usize];
        let offset = |node: u32| points[node as usize] - origin;
        match self.lattices.get(element.lattice as usize) {
            Some(nodes) => origin + lattice::blend(|place| offset(nodes[place]), at.map(lattice::weights)),
            None => {
                let corners = element.corners.map(offset);
                let [a, b, c, d] = from_fn(|edge| corners[2 * edge].lerp(corners[2 * edge + 1], at[0]));
                origin + a.lerp(b, at[1]).lerp(c.lerp(d, at[1]), at[2])
            }
        }
    }

    /// For each block, the closed surface of its cells, as triangles that are anticlockwise from outside.
    pub fn surfaces(&self) -> &[Shared<[DVec3; 3]>] {
        &self.surfaces
    }
}
