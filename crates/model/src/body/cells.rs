//! A user's own mesh, with a density for each of its blocks or each of its cells.

use std::borrow::Cow;
use std::sync::Arc;

use base::error::Result;
use base::extent::bounds_of;
use base::formula::Density;
use base::shared::{Machine, Shared, find_once};
use base::spool::scan;
use formats::mesh::BlockChoice;
use formats::mesh::cells::{Cells, ElementBlock, Reading};
use glam::DVec3;

use super::{Solid, cell_densities};
use crate::case::{BodyCase, Case, CellValues, Input, MagneticCase, MeshCase, MeshDensity};

/// A message lists no more blocks.
const MOST_LISTED: usize = 50;

pub struct MeshedBody {
    pub cells: Arc<Cells>,
    /// One line for the log.
    pub description: String,
    densities: Densities,
}

enum Densities {
    ByBlock(Vec<Density>),
    /// In kg/m³, some not 0; the same as one weighted solid; and its bounds.
    ByCell(Shared, Box<Solid>, [DVec3; 2]),
}

impl MeshedBody {
    pub fn read(case: &Case, given: &MeshCase, machine: Option<&dyn Machine>) -> Result<Self> {
        let blocks = match (&given.blocks, &given.density) {
            (Some(name), _) => BlockChoice::Array(name),
            (None, MeshDensity::ByBlock(_)) => BlockChoice::Evident,
            _ if case.magnetic.as_ref().is_some_and(MagneticCase::names_blocks) => BlockChoice::Evident,
            (None, _) => BlockChoice::One,
        };
        let cells = match &given.input {
            Input::File(path) => {
                Arc::new(Cells::read(path, Reading { metres_a_unit: given.length_unit, blocks }, machine)?)
            }
            Input::Arrays(cells) => cells.clone(),
        };
        let from = match &given.density {
            MeshDensity::ByCell(from) => from,
            MeshDensity::InFile if cells.has_arrays() => &CellValues::Array(None),
            _ => {
                let densities = block_densities(case, given, &cells.blocks)?;
                if matches!(given.density, MeshDensity::InFile) {
                    warn_of_grams(given, &cells.blocks);
                }
                return Ok(Self::of_blocks(cells, densities));
            }
        };
        let (description, values) = Shared::read(machine, || cell_densities::read(given, from, &cells))?;
        let body = Self::of_cells(cells, values, machine)?;
        Ok(Self { description: format!("{}; {description}", body.description), ..body })
    }

    pub(super) fn of_blocks(cells: Arc<Cells>, densities: Vec<Density>) -> Self {
        Self { description: cells.description.clone(), densities: Densities::ByBlock(densities), cells }
    }

    /// Collective.
    pub(super) fn of_cells(cells: Arc<Cells>, values: Shared, machine: Option<&dyn Machine>) -> Result<Self> {
        let (surface, jumps) = cells.jumps(&values, machine)?;
        let densities = match surface.is_empty() {
            true => Densities::ByBlock(vec![Density::Constant(0.0); cells.blocks.len()]),
            false => {
                let bounds = find_once(machine, || {
                    let has_gaps = scan(&values).any(|&value| value == 0.0);
                    Ok(if has_gaps { bounds_of(scan(surface.as_flattened())) } else { cells.bounds() }
                        .map(<[f64; 3]>::from))
                })?;
                Densities::ByCell(values, Solid::weighted(surface, jumps).into(), bounds.map(DVec3::from))
            }
        };
        Ok(Self { description: cells.description.clone(), densities, cells })
    }

    pub fn density(&self, cell: usize) -> Cow<'_, Density> {
        match &self.densities {
            Densities::ByBlock(densities) => Cow::Borrowed(&densities[self.cells.block_of(cell)]),
            Densities::ByCell(values, ..) => Cow::Owned(Density::Constant(values[cell])),
        }
    }

    /// Each block that has mass by its surface, or every block if none has; or all the cells as one.
    pub fn solids(&self) -> Vec<Solid> {
        let densities = match &self.densities {
            Densities::ByBlock(densities) => densities,
            Densities::ByCell(_, solid, _) => return vec![Solid::clone(solid)],
        };
        let keeps_all = !is_partly_empty(densities);
        let blocks = densities.iter().cloned().zip(self.cells.surfaces());
        let kept = blocks.filter(|(density, _)| keeps_all || !is_empty(density));
        kept.map(|(density, surface)| Solid::new(density, surface.clone())).collect()
    }

    /// Of the [`Self::solids`].
    pub fn bounds(&self) -> [DVec3; 2] {
        match &self.densities {
            Densities::ByCell(.., bounds) => *bounds,
            Densities::ByBlock(densities) if is_partly_empty(densities) => {
                bounds_of(self.solids().iter().flat_map(|solid| scan(solid.surface.as_flattened())))
            }
            _ => self.cells.bounds(),
        }
    }

    /// What a density in each cell takes.
    pub fn density_bytes(&self) -> usize {
        match &self.densities {
            Densities::ByBlock(_) => 0,
            Densities::ByCell(values, solid, _) => size_of_val(&**values) + solid.bytes(),
        }
    }
}

/// Of the materials in the mesh's own files.
fn warn_of_grams(given: &MeshCase, blocks: &[ElementBlock]) {
    let most = blocks.iter().filter_map(|block| block.density).fold(0.0, f64::max);
    if most > 0.0 && most <= formats::voxels::DENSEST_IN_GRAMS && given.density_unit.is_none() {
        let cure = "if they are in g/cm³, set `density_unit = \"g/cm3\"` in [mesh]";
        tracing::warn!("{}: densities up to {most} are read as kg/m³; {cure}", given.input);
    }
}

fn is_partly_empty(densities: &[Density]) -> bool {
    densities.iter().any(is_empty) && !densities.iter().all(is_empty)
}

fn is_empty(density: &Density) -> bool {
    matches!(density, Density::Constant(0.0))
}

fn label(block: &ElementBlock) -> String {
    block.name.as_ref().map_or(block.number.to_string(), |name| format!("{} (\"{name}\")", block.number))
}

/// For each block, the value that `mesh.key` has `listed` under its name or number.
pub(super) fn by_block<T: Clone>(
    case: &Case,
    key: &str,
    blocks: &[ElementBlock],
    listed: &[(String, T)],
) -> Result<Vec<Option<T>>> {
    let BodyCase::Mesh(MeshCase { input: file, .. }) = &case.body else { unreachable!("only a mesh has blocks") };
    let is_called =
        |block: &ElementBlock, name: &str| block.name.as_deref() == Some(name) || name.parse() == Ok(block.number);
    if let Some((name, _)) = listed.iter().find(|(name, _)| !blocks.iter().any(|block| is_called(block, name))) {
        let more = (blocks.len() > MOST_LISTED).then(|| "...".to_owned());
        let known: Vec<String> = blocks.iter().take(MOST_LISTED).map(label).chain(more).collect();
        return Err(case.error_at(
            &format!("mesh.{key}.{name}"),
            format!("{file} has no block `{name}`; its blocks are {}", known.join(", ")),
        ));
    }
    let value = |block: &ElementBlock| {
        let mut named = listed.iter().filter(|(name, _)| is_called(block, name)).map(|pair| pair.1.clone());
        let values = if key == "density" { "densities" } else { "values" };
        let twice =
            || case.error_at(&format!("mesh.{key}"), format!("block {} of {file} is given two {values}", label(block)));
        match (named.next(), named.next()) {
            (value, None) => Ok(value),
            _ => Err(twice()),
        }
    };
    blocks.iter().map(value).collect()
}

fn block_densities(case: &Case, given: &MeshCase, blocks: &[ElementBlock]) -> Result<Vec<Density>> {
    let listed = match &given.density {
        MeshDensity::Everywhere(density) => return Ok(vec![density.clone(); blocks.len()]),
        MeshDensity::ByBlock(listed) => &listed[..],
        MeshDensity::InFile | MeshDensity::ByCell(_) => &[],
    };
    let density = |(block, named): (&ElementBlock, Option<Density>)| {
        let own = block.density.map(|density| Density::Constant(density * given.density_unit.unwrap_or(1.0)));
        let missing =
            || case.error_at("mesh.density", format!("block {} of {} has no density", label(block), given.input));
        named.or(own).ok_or_else(missing)
    };
    blocks.iter().zip(by_block(case, "density", blocks, listed)?).map(density).collect()
}
