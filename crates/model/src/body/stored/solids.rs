//! Solids as a solution file holds them.

use std::collections::HashMap;

use base::formula::Density;
use base::shared::Shared;
use base::spool::{Spool, scan};
use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::arrays::{ArrayReader, Arrays, Checked, require};
use super::{BodyRecord, DensityRecord};
use crate::body::Solid;

/// Of the vertices before, so that memory does not grow with the body. One that was forgotten is stored again.
const MOST_REMEMBERED: usize = 110_000;

#[derive(Serialize, Deserialize)]
pub(super) struct SolidRecord {
    density: DensityRecord,
    /// How many rows of `faces` are its own, after those of the solids before it.
    faces: usize,
    /// Whether it has as many of `weights`, after those of the weighted solids before it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    weighted: bool,
}

pub(super) fn store_solids(solids: &[Solid], description: String, arrays: &mut Arrays) -> BodyRecord {
    let (mut numbers, mut vertices) = (HashMap::new(), Spool::default());
    let number = |corner: &DVec3| {
        if numbers.len() == MOST_REMEMBERED {
            numbers.clear();
        }
        *numbers.entry(corner.to_array().map(f64::to_bits)).or_insert_with(|| {
            vertices.extend(corner.to_array());
            vertices.len() / 3 - 1
        })
    };
    let corners = solids.iter().flat_map(|solid| scan(solid.surface.as_flattened()));
    arrays.add_indices("faces", &[solids.iter().map(|solid| solid.surface.len()).sum(), 3], corners.map(number));
    arrays.add("vertices", &[vertices.len() / 3, 3], "m", vertices);
    let weights: Spool<f64> =
        solids.iter().filter_map(|solid| solid.weights.as_deref()).flat_map(scan).copied().collect();
    if !weights.is_empty() {
        arrays.add("weights", &[weights.len()], "1", weights);
    }
    let record = |solid: &Solid| SolidRecord {
        density: DensityRecord::of(&solid.density),
        faces: solid.surface.len(),
        weighted: solid.weights.is_some(),
    };
    BodyRecord::Solids { solids: solids.iter().map(record).collect(), description }
}

pub(super) fn restore_solids(records: Vec<SolidRecord>, arrays: &ArrayReader) -> Checked<Vec<Solid>> {
    let count = records.iter().fold(0, |count: usize, solid| count.saturating_add(solid.faces));
    require(count > 0, "it has no faces")?;
    let vertices = arrays.finite("vertices", &[None, Some(3)])?;
    let corners = arrays.indices("faces", &[Some(count), Some(3)], vertices.len() / 3)?;
    let mut faces = corners.as_chunks().0.iter().map(|face| face.map(|at| DVec3::from_slice(&vertices[3 * at..])));
    let weighted = records.iter().filter(|solid| solid.weighted).map(|solid| solid.faces).sum();
    let mut weights = if weighted > 0 { arrays.finite("weights", &[Some(weighted)])? } else { Vec::new() }.into_iter();
    let solid = |record: SolidRecord| {
        let density = record.density.restore()?;
        require(!record.weighted || matches!(density, Density::Constant(_)), "a weighted solid has a formula")?;
        Ok(Solid {
            density,
            weights: record.weighted.then(|| Shared::Own(weights.by_ref().take(record.faces).collect())),
            surface: Shared::Own(faces.by_ref().take(record.faces).collect()),
        })
    };
    records.into_iter().map(solid).collect()
}
