//! The density of each cell of a mesh, from the values in a file.

use std::path::Path;

use base::error::{Error, Result};
use base::spool::{Spool, scan_mut};
use formats::mesh::cells::Cells;
use formats::voxels::{self, Property, Remarks};
use formats::{arrays, mesh};

use crate::case::{CellValues, MeshCase};

/// What was understood, and the densities in kg/m³, with 0 in an empty cell.
pub(super) fn read(given: &MeshCase, from: &CellValues, cells: &Cells) -> Result<(String, Spool<f64>)> {
    let mesh_file = given.input.to_string();
    let (file, source, named_unit, values) = match from {
        CellValues::File(path) => (&**path, path.display().to_string(), None, mesh::read_values(path, cells.count())?),
        CellValues::Array(name) => {
            let hint = if name.is_none() { "; or give [mesh] a `density` or a `model`" } else { "" };
            let refusal = |cause| Error::input(format!("{cause}{hint}")).in_file(Path::new(&mesh_file));
            let (name, values) = cells.array(name.as_deref()).map_err(refusal)?;
            (Path::new(&mesh_file), format!("the array \"{name}\""), arrays::density_unit(name), values.into())
        }
    };
    let remarks =
        Remarks { table: "mesh", inactive: given.inactive, unit: given.density_unit.or(named_unit), usual_unit: 1.0 };
    let found =
        voxels::CellValues::new(values, (Property::Density, false), remarks).map_err(|error| error.in_file(file))?;
    let voxels::CellValues { mut values, description, .. } = found.warned(file);
    scan_mut(&mut values).filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
    Ok((format!("from {source}, {description}"), values))
}
