//! Models of Cartesian cells: UBC-GIF's pairs of files, and cubes in one file.

mod netcdf;
mod values;

use std::path::Path;

use base::error::{Error, Result};
use base::spool::Spool;
use base::units::Unit;
use glam::DVec3;

use crate::ubc::{self, Octree, TensorMesh};
use crate::{arrays, vtk};
pub use values::DENSEST_IN_GRAMS;
pub use values::{CellValues, Property, Remarks};

/// What the case says about a model. It overrules what the file says.
#[derive(Clone, Debug, Default)]
pub struct VoxelHints {
    pub variable: Option<String>,
    /// The value of an empty cell, as the file has it.
    pub inactive: Option<f64>,
    /// In metres.
    pub length_unit: Option<f64>,
    /// In kg/m³.
    pub density_unit: Option<f64>,
}

impl VoxelHints {
    /// The file may have `stated` a density's unit; without one its format has a usual one.
    pub(crate) fn remarks(&self, stated: Option<f64>, usual_unit: f64) -> Remarks {
        Remarks { table: "voxels", inactive: self.inactive, unit: self.density_unit.or(stated), usual_unit }
    }
}

/// As a file has it, but with z up and every axis rising.
struct Cube {
    /// In metres.
    edges: [Vec<f64>; 3],
    /// `[z][y][x]`, NaN where there is none.
    values: Spool<f64>,
    unit: Option<Unit>,
    description: String,
}

/// Cells, in the order of their models' values.
#[derive(Clone, Debug)]
pub enum Lattice {
    /// `[z][y][x]`.
    Tensor(TensorMesh),
    Octree(Octree),
}

impl Lattice {
    /// Of a tensor mesh, along x, y and z.
    pub(crate) fn counts(&self) -> Option<[usize; 3]> {
        if let Self::Tensor(mesh) = self { Some(mesh.edges.each_ref().map(|edges| edges.len() - 1)) } else { None }
    }

    pub fn count(&self) -> u64 {
        match self {
            Self::Tensor(mesh) => mesh.edges.iter().map(|edges| edges.len() as u64 - 1).product(),
            Self::Octree(octree) => octree.centres().len() as u64,
        }
    }

    pub fn centres(&self) -> Box<dyn Iterator<Item = DVec3> + '_> {
        fn middles(edges: &[f64]) -> impl Iterator<Item = f64> {
            edges.windows(2).map(|pair| pair[0].midpoint(pair[1]))
        }
        match self {
            Self::Octree(octree) => Box::new(octree.centres()),
            Self::Tensor(TensorMesh { edges: [xs, ys, zs], .. }) => Box::new(
                middles(zs)
                    .flat_map(move |z| middles(ys).flat_map(move |y| middles(xs).map(move |x| DVec3::new(x, y, z)))),
            ),
        }
    }

    pub fn description(&mut self) -> &mut String {
        let (Self::Tensor(TensorMesh { description, .. }) | Self::Octree(Octree { description, .. })) = self;
        description
    }
}

/// Reads the models of one body, which all have the same cells.
pub struct Models<'a> {
    hints: &'a VoxelHints,
    has_mesh_file: bool,
    /// None until the first cube is read. Its description grows with each model.
    pub lattice: Option<Lattice>,
}

impl<'a> Models<'a> {
    /// With a UBC-GIF `mesh` the models are UBC-GIF's too. Without one they are cubes, whose content tells their format.
    pub fn new(mesh: Option<&Path>, hints: &'a VoxelHints) -> Result<Self> {
        let lattice = mesh.map(|path| ubc::read_mesh(path, hints.length_unit.unwrap_or(1.0))).transpose()?;
        Ok(Self { hints, has_mesh_file: mesh.is_some(), lattice })
    }

    pub fn read(&mut self, path: &Path, property: Property) -> Result<CellValues> {
        let found = match &self.lattice {
            Some(lattice) if self.has_mesh_file => ubc::read_model(path, lattice, property, self.hints)?,
            _ => self.read_cube(path, property).map_err(|error| error.in_file(path))?,
        };
        self.lattice.iter_mut().for_each(|lattice| *lattice.description() += &format!(", {}", found.description));
        Ok(found)
    }

    fn read_cube(&mut self, path: &Path, property: Property) -> Result<CellValues> {
        let Cube { edges, values, unit, description } = if property == Property::Magnetization {
            return Err(Error::input("a model of vectors must be UBC-GIF's, on a `mesh`"));
        } else if crate::netcdf::is_netcdf(path) {
            netcdf::read(path, property, self.hints)?
        } else if vtk::is_vtk(path) {
            of_vtk(path, property, self.hints)?
        } else {
            // Other formats are named by the reader of text.
            crate::text::read_long(path)?;
            return Err(Error::input(
                "this is neither netCDF nor VTK; a UBC-GIF model needs its `mesh`, and a density is its `model`",
            ));
        };
        if !edges.iter().all(|edges| edges.is_sorted_by(|a, b| a < b && a.abs().max(b.abs()) < 1e30)) {
            return Err(Error::input("a cell has no width, or one beyond double precision"));
        }
        if matches!(&self.lattice, Some(Lattice::Tensor(first)) if first.edges != edges) {
            return Err(Error::input("its cells are not those of the cube in `voxels.file`"));
        }
        self.lattice.get_or_insert(Lattice::Tensor(TensorMesh { edges, description }));
        CellValues::new(values, (property, false), self.hints.remarks(unit.map(Unit::size), 1.0))
    }
}

/// VTK has no units, unless an array's name ends in one.
fn of_vtk(path: &Path, property: Property, hints: &VoxelHints) -> Result<Cube> {
    let vtk::VtkCube { mut edges, values, name, description } = match property {
        Property::Density => vtk::read_cube(path, hints.variable.as_deref())?,
        _ => vtk::read_cube(path, Some(property.name())).or_else(|error| {
            vtk::read_cube(path, None).ok().filter(|cube| !arrays::is_density(&cube.name)).ok_or(error)
        })?,
    };
    edges.iter_mut().flatten().for_each(|edge| *edge *= hints.length_unit.unwrap_or(1.0));
    Ok(Cube { edges, values, unit: arrays::density_unit(&name).map(Unit::Density), description })
}
