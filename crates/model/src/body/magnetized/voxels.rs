//! Magnetised voxels, from their models.

use base::error::Result;
use base::formula::Density;
use base::shared::{Machine, read_once};
use base::spool::Spool;
use formats::voxels::{Lattice, Models, Property};
use glam::DVec3;

use super::Magnetized;
use super::terms::Setting;
use crate::body::voxels_input::{Bulk, split};
use crate::case::{Case, Given, MagneticCase, VoxelsCase};

/// A property's values, NaN in empty cells, and whether each cell has three. None if the case has no model of it.
type Model = Option<(Spool<f64>, bool)>;

pub(super) fn read(
    case: &Case,
    given: &VoxelsCase,
    magnetic: &MagneticCase,
    setting: Setting,
    machine: Option<&dyn Machine>,
) -> Result<Magnetized> {
    let (headers, bulks) = read_once(machine, || {
        let (lattice, models) = models(given, magnetic)?;
        let (susceptibility, remanence) = of_cells(case, &lattice, models, magnetic, setting.strength.length())?;
        let mut bulks = Vec::<Bulk>::new();
        let headers = setting.of_cells(susceptibility, remanence).try_map(|values| {
            let (header, bulk) = split(case, &lattice, values.clone())?;
            bulks.push(bulk);
            Result::<_>::Ok(header)
        })?;
        Ok((headers, bulks))
    })?;
    let mut bulks = bulks.into_iter();
    headers.try_map(|header| header.clone().body(bulks.next().unwrap_or_default(), machine))
}

/// The cells, and the models of susceptibility, remanence and density. The last is read only for its empty cells.
fn models(given: &VoxelsCase, magnetic: &MagneticCase) -> Result<(Lattice, [Model; 3])> {
    match given {
        VoxelsCase::Arrays(arrays) => {
            let model = |values: &Vec<f64>, is_vector| (!values.is_empty()).then(|| (values[..].into(), is_vector));
            let models = [model(&arrays.susceptibility, false), model(&arrays.magnetization, true), None];
            Ok((Lattice::Tensor(arrays.mesh.clone()), models))
        }
        VoxelsCase::Files { mesh, model, hints } => {
            let mut models = Models::new(mesh.as_deref(), hints)?;
            let has_own =
                matches!(magnetic.susceptibility, Given::File(_)) || matches!(magnetic.remanence, Given::File(_));
            let density =
                model.as_ref().filter(|_| !has_own).map(|path| models.read(path, Property::Density)).transpose()?;
            let mut read = |path: Option<&std::path::PathBuf>, property| {
                path.map(|path| Ok(models.read(path, property)?.warned(path))).transpose()
            };
            let susceptibility = read(magnetic.susceptibility.file(), Property::Susceptibility)?;
            let remanence = read(magnetic.remanence.file(), Property::Magnetization)?;
            let found =
                [susceptibility, remanence, density].map(|model| model.map(|found| (found.values, found.is_vector)));
            Ok((models.lattice.expect("a mesh or a cube was read"), found))
        }
    }
}

/// Each cell's χ and remanence. `strength` is |H₀| in A/m.
fn of_cells(
    case: &Case,
    lattice: &Lattice,
    models: [Model; 3],
    magnetic: &MagneticCase,
    strength: f64,
) -> Result<(Spool<f64>, Spool<DVec3>)> {
    /// Some 20 GB, which a mesh without a model can claim in a few bytes.
    const MOST_CELLS: u64 = 300_000_000;
    if lattice.count() > MOST_CELLS {
        return Err(
            case.error_at("voxels", format!("{} cells are more than the limit of {MOST_CELLS}", lattice.count()))
        );
    }
    let value = |(values, is_vector): &(Spool<f64>, bool), cell: usize| {
        if *is_vector { DVec3::from_slice(&values[3 * cell..]) } else { DVec3::splat(values[cell]) }
    };
    let of_cell = |(cell, centre): (usize, DVec3)| {
        if models.iter().flatten().any(|model| value(model, cell).is_nan()) {
            return Ok((0.0, DVec3::ZERO));
        }
        let remanence = match (&models[1], &magnetic.remanence) {
            (Some(model), _) => value(model, cell),
            (_, Given::Everywhere(vector)) => *vector,
            _ => DVec3::ZERO,
        };
        match (&models[0], &magnetic.susceptibility) {
            // An effective susceptibility is the whole magnetisation, over the inducing field's strength.
            (Some(model @ (_, true)), _) => Ok((0.0, remanence + value(model, cell) * strength)),
            (Some((values, false)), _) => Ok((values[cell], remanence)),
            (_, Given::Everywhere(given)) => match Density::at(given, centre.into()) {
                chi if chi > -1.0 && chi.is_finite() => Ok((chi, remanence)),
                chi => Err(case.error_at(
                    "voxels.susceptibility",
                    format!(
                        "the susceptibility is {chi} at (x, y, z) = {centre:.3} m, and must be finite and above −1"
                    ),
                )),
            },
            _ => Ok((0.0, remanence)),
        }
    };
    lattice.centres().enumerate().map(of_cell).collect()
}
