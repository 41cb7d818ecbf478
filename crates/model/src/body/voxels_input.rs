//! The body of a `[voxels]` table: a tensor mesh's cells, or an octree's as the faces between them.

use base::error::Result;
use base::shared::{Machine, Shared, read_once};
use base::spool::{Spool, scan_mut};
use formats::ubc::TensorMesh;
use formats::voxels::{Lattice, Models, Property};
use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::voxels::Voxels;
use super::{Body, Solid};
use crate::case::{Case, VoxelsCase};

/// What the rank that reads tells the others.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Header {
    Tensor(TensorMesh),
    /// What was understood of it.
    Octree(String),
}

/// What it shares with them: an octree's faces, and the values of those or of the cells.
pub(super) type Bulk = (Spool<[DVec3; 3]>, Spool<f64>);

pub(super) fn read(case: &Case, given: &VoxelsCase, machine: Option<&dyn Machine>) -> Result<Body> {
    let (header, bulk) = read_once(machine, || match given {
        VoxelsCase::Arrays(arrays) => split(case, &Lattice::Tensor(arrays.mesh.clone()), arrays.density[..].into()),
        VoxelsCase::Files { mesh, model, hints } => {
            let (mut models, model) = (Models::new(mesh.as_deref(), hints)?, model.as_ref().expect("it has mass"));
            let densities = models.read(model, Property::Density)?.warned(model).values;
            split(case, &models.lattice.expect("a model was read"), densities)
        }
    })?;
    header.body(bulk, machine)
}

/// `values` are NaN in empty cells.
pub(super) fn split(case: &Case, lattice: &Lattice, mut values: Spool<f64>) -> Result<(Header, Bulk)> {
    scan_mut(&mut values).filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
    match lattice {
        Lattice::Tensor(mesh) => Ok((Header::Tensor(mesh.clone()), (Spool::default(), values))),
        Lattice::Octree(octree) => match octree.jumps(&values) {
            jumps if jumps.is_empty() => Err(case.error_at("voxels", "every cell of the octree is 0 or empty")),
            jumps => Ok((Header::Octree(octree.description.clone()), jumps.into_iter().unzip())),
        },
    }
}

impl Header {
    /// Collective.
    pub(super) fn body(self, (faces, values): Bulk, machine: Option<&dyn Machine>) -> Result<Body> {
        let values = Shared::of(values, machine)?;
        Ok(match self {
            Self::Tensor(mesh) => Body::Voxels(Voxels::new(mesh, values, machine)?.into()),
            Self::Octree(description) => {
                let solid = Solid::weighted(Shared::of(faces, machine)?, values);
                Body::Solids { solids: [solid].into(), description: format!("voxels: {description}") }
            }
        })
    }
}
