//! A magnetised mesh: by its blocks, or by an array of its cells.

use base::error::Result;
use base::formula::Density;
use base::shared::{Machine, Shared, read_once};
use formats::voxels::{CellValues, Property, Remarks};
use glam::DVec3;

use super::Magnetized;
use super::terms::Setting;
use crate::body::Body;
use crate::body::cells::{MeshedBody, by_block};
use crate::case::{BodyCase, Case, Given, MagneticCase};

pub(super) fn read(
    case: &Case,
    form: &MeshedBody,
    magnetic: &MagneticCase,
    setting: Setting,
    machine: Option<&dyn Machine>,
) -> Result<Magnetized> {
    let (cells, BodyCase::Mesh(given)) = (&form.cells, &case.body) else { unreachable!("a mesh has its table") };
    let remanence = each(case, form, "magnetization", &magnetic.remanence, DVec3::ZERO)?;
    let Given::Variable(name) = &magnetic.susceptibility else {
        let susceptibility = each(case, form, "susceptibility", &magnetic.susceptibility, Density::Constant(0.0))?;
        return (setting.of_regions(susceptibility, remanence))
            .try_map(|values| Ok(Body::Mesh(MeshedBody::of_blocks(cells.clone(), values.clone()).into())));
    };
    let refusal =
        |cause: &dyn std::fmt::Display| case.error_at("mesh.susceptibility", format!("{}: {cause}", given.input));
    let (terms, arrays) = read_once(machine, || {
        let values = cells.array(Some(name)).map_err(|cause| refusal(&cause))?.1.into();
        let remarks = Remarks { table: "mesh", inactive: given.inactive, unit: None, usual_unit: 1.0 };
        let found =
            CellValues::new(values, (Property::Susceptibility, false), remarks).map_err(|error| refusal(&error))?;
        let of_cell = |(cell, &chi): (usize, &f64)| {
            if chi.is_nan() { (0.0, DVec3::ZERO) } else { (chi, remanence[cells.block_of(cell)]) }
        };
        let (susceptibility, remanence) =
            found.warned(given.input.to_string().as_ref()).values.iter().enumerate().map(of_cell).unzip();
        let mut arrays = Vec::new();
        let places = setting.of_cells(susceptibility, remanence).try_map(|values| {
            arrays.push(values.clone());
            Result::<_>::Ok(arrays.len())
        })?;
        Ok((places, arrays))
    })?;
    let mut arrays = arrays.into_iter();
    terms.try_map(|_| {
        let values = Shared::of(arrays.next().unwrap_or_default(), machine)?;
        Ok(Body::Mesh(MeshedBody::of_cells(cells.clone(), values, machine)?.into()))
    })
}

/// For each block. One that the case leaves out has `none`.
fn each<T: Clone>(case: &Case, form: &MeshedBody, key: &str, given: &Given<T>, none: T) -> Result<Vec<T>> {
    let blocks = &form.cells.blocks;
    Ok(match given {
        Given::ByBlock(listed) => {
            by_block(case, key, blocks, listed)?.into_iter().map(|one| one.unwrap_or(none.clone())).collect()
        }
        Given::Everywhere(value) => vec![value.clone(); blocks.len()],
        Given::Variable(_) => {
            return Err(case.error_at(&format!("mesh.{key}"), "only a susceptibility can be an array of the file"));
        }
        _ => vec![none; blocks.len()],
    })
}
