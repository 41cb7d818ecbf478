//! What a case adds to a radial model, read and checked: anomalies, relief and a crust.

use glam::DVec3;

use super::gridded::{Graticule, GridHeader, GriddedData};
use super::radial::{RadialModel, refuse_non_finite};
use super::scan::FormulaScan;
use crate::case::{AnomalyCase, AnomalyKind, AnomalyValues, Case, CrustCase, ReliefCase, ReliefKind};
use base::error::{Error, Result};
use base::extent::range_of;
use base::formula::{Density, Points};
use base::shared::{Machine, Shared};
use base::units::Unit;
use formats::{self, crust::LAYERS, grid::ReliefHints, surface::SurfaceData};

/// A relief's radius names the interface that is within this share of it.
const SAME_RADIUS: f64 = 1e-5;

pub struct Anomaly {
    pub values: Values,
    pub kind: AnomalyKind,
    pub scale: f64,
}

pub enum Values {
    Grid(Box<GriddedData>),
    Formula(Density, FormulaScan),
}

impl Anomaly {
    /// Between two radii of a round planet, which `stretch` flattens. `key` is that of its table.
    pub fn read(
        case: &Case,
        key: &str,
        given: &AnomalyCase,
        [bottom, top]: [f64; 2],
        stretch: DVec3,
        machine: Option<&dyn Machine>,
    ) -> Result<Self> {
        let values = match &given.values {
            AnomalyValues::Formula(density) => {
                refuse_non_finite(case, &format!("{key}.formula"), density, [bottom, top * stretch.max_element()])?;
                let is_radial = match density {
                    Density::Constant(_) => true,
                    Density::Formula(formula) => formula.is_radial() && stretch == DVec3::ONE,
                };
                let at = |points: &[DVec3]| {
                    density.at_many(&Points::new(points.iter().map(|point| point * stretch)), &[1.0], 0.0)
                };
                let scan = FormulaScan::of(at, [bottom, top], is_radial);
                Values::Formula(density.clone(), scan)
            }
            AnomalyValues::File { path, variable } => {
                let read = || formats::grid::read_volume(path, variable.as_deref()).map(GridHeader::of_grid);
                let grid = GriddedData::new(Shared::read(machine, read)?);
                let units = grid.header.units.as_deref().unwrap_or_default();
                let is_plain = match given.kind {
                    AnomalyKind::Relative => matches!(units, "" | "1"),
                    AnomalyKind::Added | AnomalyKind::Absolute => {
                        units.is_empty() || Unit::of_grid(units) == Some(Unit::Density(1.0))
                    }
                };
                if given.scale.is_none() && !is_plain {
                    let cause = format!(
                        "the values in {} are in {units}; give the `scale` that turns them into {}",
                        path.display(),
                        if key.starts_with("planet") { "density" } else { "a share of the modulus" }
                    );
                    return Err(case.error_at(&format!("{key}.scale"), cause));
                }
                Values::Grid(Box::new(grid))
            }
        };
        Ok(Self { values, kind: given.kind, scale: given.scale.unwrap_or(1.0) })
    }

    /// The `departure` from a `background` density after this anomaly, which reads `sum` over a share `coverage`.
    #[inline(always)]
    pub(super) fn applied(&self, departure: f64, background: f64, sum: f64, coverage: f64) -> f64 {
        match self.kind {
            AnomalyKind::Relative => departure + background * self.scale * sum,
            AnomalyKind::Added => departure + self.scale * sum,
            AnomalyKind::Absolute => departure * (1.0 - coverage) - background * coverage + self.scale * sum,
        }
    }

    pub fn scan(&self) -> Option<&FormulaScan> {
        if let Values::Formula(_, scan) = &self.values { Some(scan) } else { None }
    }
}

#[derive(Clone)]
pub struct Relief {
    pub grid: GriddedData,
    /// The layer whose top it moves.
    pub layer: usize,
    pub kind: ReliefKind,
    pub scale: f64,
}

impl Relief {
    pub fn read(
        case: &Case,
        index: usize,
        given: &ReliefCase,
        model: &RadialModel,
        machine: Option<&dyn Machine>,
    ) -> Result<Self> {
        let distance = |layer: &usize| (model.layers[*layer].outer - given.radius).abs();
        let layer = (0..model.layers.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
        if distance(&layer) > SAME_RADIUS * given.radius {
            let cause = format!(
                "the model has no interface at {} m; the nearest is at {} m",
                given.radius, model.layers[layer].outer
            );
            return Err(case.error_at(&format!("planet.relief.{index}.radius"), cause));
        }
        let level = match given.kind {
            ReliefKind::Height => 0.0,
            ReliefKind::Radius => given.radius,
            ReliefKind::Depth => model.layers[model.layers.len() - 1].outer - given.radius,
        };
        let hints = ReliefHints { variable: given.variable.clone(), excerpt: given.excerpt, level, scale: given.scale };
        let read = || match formats::surface::read_relief(&given.file, &hints)? {
            SurfaceData::Grid(grid) => Ok(GridHeader::of_grid(grid)),
            SurfaceData::Harmonics { coefficients, description } => {
                Ok(GridHeader::of_harmonics(&coefficients, description))
            }
        };
        let grid = GriddedData::new(Shared::read(machine, read)?);
        let units = grid.header.units.as_deref().filter(|units| !matches!(*units, "" | "1"));
        let scale = match (given.scale, units.map(|units| (units, Unit::of_grid(units)))) {
            (Some(scale), _) | (None, Some((_, Some(Unit::Length(scale))))) => scale,
            (None, None) => 1.0,
            (None, Some((units, _))) => {
                let cause = format!(
                    "the values in {} are in {units}; give the `scale` that turns them into metres",
                    given.file.display()
                );
                return Err(case.error_at(&format!("planet.relief.{index}.scale"), cause));
            }
        };
        Ok(Self { grid, layer, kind: given.kind, scale })
    }

    /// The radius, in the unflattened model, that an interface at `current` moves to, where one of its metres is `stretch`.
    pub fn moved(&self, current: f64, value: f64, coverage: f64, surface: f64, stretch: f64) -> f64 {
        match self.kind {
            ReliefKind::Height => current + self.scale * value / stretch,
            ReliefKind::Radius => (1.0 - coverage) * current + self.scale * value / stretch,
            ReliefKind::Depth => (1.0 - coverage) * current + coverage * surface - self.scale * value,
        }
    }
}

/// CRUST1.0's 1° cells.
pub struct Crust {
    /// `[row from the north][column from 180° W][2][layer]`: each layer's top (m above the surface), then its density.
    pub(super) cells: Shared,
    pub lines: Graticule,
    /// The radii of its base and its highest point.
    pub range: [f64; 2],
}

impl Crust {
    pub fn read(case: &Case, given: &CrustCase, surface: f64, machine: Option<&dyn Machine>) -> Result<Self> {
        if given.base >= surface {
            return Err(case.error_at(
                "planet.crust.base",
                format!("the crust's base is a depth, and {} m is past the centre", given.base),
            ));
        }
        let (highest, cells) = Shared::read(machine, || {
            let cells = formats::crust::read(&given.bounds, &given.density)?;
            let layers = |layer: usize| cells.iter().skip(layer).step_by(2 * LAYERS).copied().collect::<Vec<_>>();
            let (mohos, [_, highest]) = (layers(LAYERS - 1), range_of(layers(0)));
            let [deepest, _] = range_of(&mohos);
            if let Some(cell) = mohos.iter().position(|&moho| moho == deepest && -moho > given.base) {
                let (longitude, latitude) = ((cell % 360) as f64 - 179.5, 89.5 - (cell / 360) as f64);
                return Err(Error::input(format!(
                    "the Moho at longitude {longitude}, latitude {latitude} is {} m deep, below the crust's `base` of {} m",
                    -deepest, given.base
                ))
                .in_file(&given.bounds));
            }
            Ok((highest, cells.into()))
        })?;
        Ok(Self { cells, lines: Graticule::global(180), range: [surface - given.base, surface + highest.max(0.0)] })
    }

    /// Each layer's top above the surface and its density, from the bottom up.
    pub fn layers(&self, longitude: f64, latitude: f64) -> impl Iterator<Item = (f64, f64)> {
        let (row, column) =
            (((90.0 - latitude) as usize).min(179), ((longitude + 180.0).rem_euclid(360.0) as usize).min(359));
        let (tops, densities) = self.cells[(row * 360 + column) * 2 * LAYERS..][..2 * LAYERS].split_at(LAYERS);
        tops.iter().copied().zip(densities.iter().copied()).rev()
    }
}
