//! A body as a solution file holds it: a definition in JSON, and named arrays. `docs/output.md` describes both.
//!
//! The records in this module are the file's schema, and serve nothing else. To rename a field of one, or to add one
//! without a default, changes the format.

mod arrays;
mod magnetized;
mod planet;
mod solids;
mod tesseroids;
#[cfg(test)]
mod tests;

use base::formula::{Density, Formula};
use formats::ubc::TensorMesh;
use serde::{Deserialize, Serialize};

use super::Body;
use super::terrain::{GroundSurface, Terrain, TerrainHeader};
use super::voxels::Voxels;
pub use arrays::{Array, ArrayValues, Arrays, ReadArray};
use arrays::{ArrayReader, Checked, require};
use base::shared::Shared;
use planet::PlanetRecord;
use solids::{SolidRecord, restore_solids, store_solids};

const AXES: [&str; 3] = ["x", "y", "z"];

pub struct StoredBody<'a> {
    pub definition: String,
    pub arrays: Arrays<'a>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum BodyRecord {
    Planet(PlanetRecord),
    Solids {
        solids: Vec<SolidRecord>,
        description: String,
    },
    Voxels {
        description: String,
    },
    Terrain(TerrainRecord),
    Tesseroids {
        radius: f64,
        description: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        factor: Option<String>,
    },
    Magnetized(Box<magnetized::MagnetizedRecord>),
}

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "a density must be a number or a formula")]
enum DensityRecord {
    Constant(f64),
    Formula(String),
}

#[derive(Serialize, Deserialize)]
struct TerrainRecord {
    radius: Option<f64>,
    density: f64,
    reference: f64,
    water_density: f64,
    surface: SurfaceRecord,
    description: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    factor: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum SurfaceRecord {
    Smooth,
    Steps,
}

impl Body {
    /// Exact, but for a mesh, of which only the blocks' surfaces are kept.
    pub fn stored(&self) -> StoredBody<'_> {
        let (record, arrays) = self.record();
        StoredBody { definition: serde_json::to_string(&record).expect("records have no maps"), arrays }
    }

    fn record(&self) -> (BodyRecord, Arrays<'_>) {
        let mut arrays = Arrays::default();
        let record = match self {
            Self::Magnetized(body) => BodyRecord::Magnetized(magnetized::store(body, &mut arrays).into()),
            Self::Planet(planet) => BodyRecord::Planet(PlanetRecord::of(planet, &mut arrays)),
            Self::Solids { solids, description } => store_solids(solids, description.clone(), &mut arrays),
            Self::Mesh(mesh) => store_solids(&mesh.solids(), format!("cells: {}", mesh.description), &mut arrays),
            Self::Voxels(voxels) => store_voxels(voxels, &mut arrays),
            Self::Terrain(terrain) => BodyRecord::Terrain(TerrainRecord::of(terrain, &mut arrays)),
            Self::Tesseroids(tesseroids) => tesseroids::store(tesseroids, &mut arrays),
        };
        (record, arrays)
    }

    /// The inverse of [`Self::stored`]. It checks all that a user of the body relies on, and says what is wrong.
    pub fn restored(definition: &str, read: ReadArray) -> Checked<Self> {
        let record = serde_json::from_str(definition).map_err(|cause| format!("its definition is invalid: {cause}"))?;
        Self::of_record(record, read)
    }

    fn of_record(record: BodyRecord, read: ReadArray) -> Checked<Self> {
        let arrays = ArrayReader(read);
        Ok(match record {
            BodyRecord::Magnetized(record) => Self::Magnetized(magnetized::restore(*record, read)?.into()),
            BodyRecord::Planet(planet) => Self::Planet(planet.restore(&arrays)?.into()),
            BodyRecord::Solids { solids, description } => {
                Self::Solids { solids: restore_solids(solids, &arrays)?.into(), description }
            }
            BodyRecord::Voxels { description } => Self::Voxels(restore_voxels(description, &arrays)?.into()),
            BodyRecord::Terrain(terrain) => Self::Terrain(terrain.restore(&arrays)?.into()),
            BodyRecord::Tesseroids { radius, description, factor } => {
                Self::Tesseroids(tesseroids::restore(radius, description, factor, &arrays)?.into())
            }
        })
    }
}

impl DensityRecord {
    fn of(density: &Density) -> Self {
        match density {
            Density::Constant(value) => Self::Constant(*value),
            Density::Formula(formula) => Self::Formula(formula.to_string()),
        }
    }

    fn restore(self) -> Checked<Density> {
        match self {
            Self::Constant(value) => Ok(Density::Constant(value)),
            Self::Formula(text) => restore_formula(&text).map(Density::Formula),
        }
    }
}

fn restore_formula(text: &str) -> Checked<Formula> {
    Formula::parse(text).map_err(|cause| format!("the formula {text:?} is invalid: {cause}"))
}

fn store_voxels<'a>(voxels: &'a Voxels, arrays: &mut Arrays<'a>) -> BodyRecord {
    let TensorMesh { edges, description } = &voxels.tensor;
    AXES.iter().zip(edges).for_each(|(name, edges)| arrays.add(name, &[edges.len()], "m", edges));
    arrays.add("density", &[2, 1, 0].map(|axis| edges[axis].len() - 1), "kg m-3", &*voxels.values);
    BodyRecord::Voxels { description: description.clone() }
}

fn restore_voxels(description: String, arrays: &ArrayReader) -> Checked<Voxels> {
    let edges = [arrays.axis("x")?, arrays.axis("y")?, arrays.axis("z")?];
    let values = arrays.finite("density", &[2, 1, 0].map(|axis| Some(edges[axis].len() - 1)))?;
    Voxels::new(TensorMesh { edges, description }, Shared::Own(values), None).map_err(|cause| cause.to_string())
}

impl TerrainRecord {
    fn of<'a>(terrain: &'a Terrain, arrays: &mut Arrays<'a>) -> Self {
        let TerrainHeader { ref axes, radius, density, reference, water_density, surface, ref description } =
            terrain.header;
        let units = if radius.is_some() { "degree" } else { "m" };
        AXES.iter().zip(axes).for_each(|(name, nodes)| arrays.add(name, &[nodes.len()], units, nodes));
        arrays.add("heights", &[axes[1].len(), axes[0].len()], "m", &*terrain.heights);
        let surface = match surface {
            GroundSurface::Smooth => SurfaceRecord::Smooth,
            GroundSurface::Steps => SurfaceRecord::Steps,
        };
        Self {
            radius,
            density,
            reference,
            water_density,
            surface,
            description: description.clone(),
            factor: terrain.factor.as_ref().map(Formula::to_string),
        }
    }

    fn restore(self, arrays: &ArrayReader) -> Checked<Terrain> {
        let Self { radius, density, reference, water_density, surface, description, factor } = self;
        require(radius.is_none_or(|radius| radius > 0.0), "its radius is not positive")?;
        let axes = [arrays.axis("x")?, arrays.axis("y")?];
        let heights = arrays.with_gaps("heights", &[Some(axes[1].len()), Some(axes[0].len())])?.values;
        let surface = match surface {
            SurfaceRecord::Smooth => GroundSurface::Smooth,
            SurfaceRecord::Steps => GroundSurface::Steps,
        };
        let header = TerrainHeader { axes, radius, density, reference, water_density, surface, description };
        let factor = factor.as_deref().map(restore_formula).transpose()?;
        Ok(Terrain { factor, ..Terrain::new(header, Shared::Own(heights)) })
    }
}
