//! A stored planet. It keeps what the scans of its formulas found, so that opening it repeats none.

use formats::crust::LAYERS;
use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::arrays::{ArrayReader, Arrays, Checked, require, rises};
use super::{DensityRecord, restore_formula};
use crate::body::features::{Anomaly, Crust, Relief, Values};
use crate::body::gridded::{Graticule, GridHeader, GridLayout, GriddedData, STENCIL};
use crate::body::planet::Planet;
use crate::body::radial::{Profile, RadialLayer, RadialModel};
use crate::body::radial_field::RadialField;
use crate::body::scan::FormulaScan;
use crate::case::{AnomalyKind, ReliefKind};
use base::shared::Shared;

const CRUST_SHAPE: [usize; 4] = [180, 360, 2, LAYERS];

#[derive(Serialize, Deserialize)]
pub struct PlanetRecord {
    layers: Vec<LayerRecord>,
    stretch: [f64; 3],
    anomalies: Vec<AnomalyRecord>,
    reliefs: Vec<ReliefRecord>,
    crust: Option<CrustRecord>,
    ranges: Vec<[f64; 2]>,
    strong_ranges: Vec<[f64; 2]>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_solved_whole: bool,
    description: String,
}

#[derive(Serialize, Deserialize)]
struct LayerRecord {
    radius: f64,
    density: ProfileRecord,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum ProfileRecord {
    Polynomial(Vec<f64>),
    Table(Vec<[f64; 2]>),
    Formula { text: String, scan: ScanRecord },
}

/// JSON has no infinity, and holds null for it.
#[derive(Serialize, Deserialize)]
struct ScanRecord {
    panels: Vec<f64>,
    spheres: Vec<f64>,
    range: [f64; 2],
    degree: Option<f64>,
    steepest_degree: Option<f64>,
    /// Older files have none, and then no term is left out.
    #[serde(default)]
    negligible: f64,
}

#[derive(Serialize, Deserialize)]
struct AnomalyRecord {
    kind: AnomalyKindRecord,
    scale: f64,
    values: ValuesRecord,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum AnomalyKindRecord {
    Relative,
    Added,
    Absolute,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum ValuesRecord {
    Grid(GridRecord),
    Formula { value: DensityRecord, scan: ScanRecord },
}

#[derive(Serialize, Deserialize)]
struct ReliefRecord {
    kind: ReliefKindRecord,
    scale: f64,
    layer: usize,
    grid: GridRecord,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum ReliefKindRecord {
    Radius,
    Height,
    Depth,
}

#[derive(Serialize, Deserialize)]
struct GridRecord {
    is_smooth: bool,
    range: [f64; 2],
    units: Option<String>,
    description: String,
}

#[derive(Serialize, Deserialize)]
struct CrustRecord {
    range: [f64; 2],
}

impl PlanetRecord {
    pub fn of<'a>(planet: &'a Planet, arrays: &mut Arrays<'a>) -> Self {
        let Planet {
            model,
            radial,
            anomalies,
            reliefs,
            crust,
            stretch,
            ranges,
            strong_ranges,
            is_solved_whole,
            deforming: _,
        } = planet;
        arrays.add("segments", &[radial.segments.len(), 8], "", radial.segments.as_flattened());
        crust.iter().for_each(|crust| arrays.add("crust", &CRUST_SHAPE, "", &*crust.cells));
        Self {
            layers: model.layers.iter().map(LayerRecord::of).collect(),
            stretch: stretch.to_array(),
            anomalies: anomalies.iter().enumerate().map(|(index, one)| AnomalyRecord::of(one, index, arrays)).collect(),
            reliefs: reliefs.iter().enumerate().map(|(index, one)| ReliefRecord::of(one, index, arrays)).collect(),
            crust: crust.as_ref().map(|crust| CrustRecord { range: crust.range }),
            ranges: ranges.clone(),
            strong_ranges: strong_ranges.clone(),
            is_solved_whole: *is_solved_whole,
            description: model.description.clone(),
        }
    }

    pub fn restore(self, arrays: &ArrayReader) -> Checked<Planet> {
        let Self { layers, stretch, anomalies, reliefs, crust, ranges, strong_ranges, is_solved_whole, description } =
            self;
        let radii: Vec<f64> = [0.0].into_iter().chain(layers.iter().map(|layer| layer.radius)).collect();
        require(rises(&radii), "its layers' radii do not rise from the centre")?;
        require(stretch.iter().all(|&factor| factor > 0.0), "its stretch is not positive")?;
        require([&ranges, &strong_ranges].iter().all(|list| are_radii(list.as_flattened())), "its ranges do not rise")?;
        require(reliefs.iter().all(|relief| relief.layer < layers.len()), "a relief is on a layer that it has not")?;
        let segments = arrays.finite("segments", &[None, Some(8)])?.as_chunks().0.to_vec();
        let ends: Vec<f64> = segments.iter().flat_map(|segment| [segment[0], segment[1]]).collect();
        require(ends.first() == Some(&0.0) && ends.is_sorted(), "`segments` do not rise from the centre")?;
        let layers = layers.into_iter().zip(radii).map(|(layer, inner)| layer.restore(inner));
        let anomalies = anomalies.into_iter().enumerate().map(|(index, anomaly)| anomaly.restore(index, arrays));
        let reliefs = reliefs.into_iter().enumerate().map(|(index, relief)| relief.restore(index, arrays));
        Ok(Planet {
            model: RadialModel { layers: layers.collect::<Checked<_>>()?, description },
            radial: RadialField::new(segments),
            anomalies: anomalies.collect::<Checked<_>>()?,
            reliefs: reliefs.collect::<Checked<_>>()?,
            crust: crust.map(|crust| crust.restore(arrays)).transpose()?,
            stretch: DVec3::from(stretch),
            ranges,
            strong_ranges,
            is_solved_whole,
            deforming: None,
        })
    }
}

fn are_radii(radii: &[f64]) -> bool {
    radii.is_sorted() && radii.first().is_none_or(|&least| least >= 0.0)
}

impl LayerRecord {
    fn of(layer: &RadialLayer) -> Self {
        let density = match &layer.profile {
            Profile::Polynomial(coefficients) => ProfileRecord::Polynomial(coefficients.clone()),
            Profile::Table(rows) => ProfileRecord::Table(rows.clone()),
            Profile::Formula(formula, scan) => {
                ProfileRecord::Formula { text: formula.to_string(), scan: ScanRecord::of(scan) }
            }
        };
        Self { radius: layer.outer, density }
    }

    fn restore(self, inner: f64) -> Checked<RadialLayer> {
        let outer = self.radius;
        let profile = match self.density {
            ProfileRecord::Polynomial(coefficients) => Profile::Polynomial(coefficients),
            ProfileRecord::Table(rows) => {
                let radii: Vec<f64> = rows.iter().map(|row| row[0]).collect();
                let spans = rises(&radii) && [radii[0], radii[radii.len() - 1]] == [inner, outer];
                require(spans, &format!("the table of the layer that ends at {outer} m does not span it"))?;
                Profile::Table(rows)
            }
            ProfileRecord::Formula { text, scan } => Profile::Formula(restore_formula(&text)?, scan.restore()?),
        };
        Ok(RadialLayer { inner, outer, profile })
    }
}

impl ScanRecord {
    fn of(scan: &FormulaScan) -> Self {
        let FormulaScan { panels, spheres, range, degree, steepest_degree, negligible } = scan.clone();
        Self { panels, spheres, range, degree: Some(degree), steepest_degree: Some(steepest_degree), negligible }
    }

    fn restore(self) -> Checked<FormulaScan> {
        let Self { panels, spheres, range, degree, steepest_degree, negligible } = self;
        require([&panels[..], &spheres, &range].into_iter().all(are_radii), "the radii of a scan do not rise")?;
        let [degree, steepest_degree] = [degree, steepest_degree].map(|degree| degree.unwrap_or(f64::INFINITY));
        Ok(FormulaScan { panels, spheres, range, degree, steepest_degree, negligible })
    }
}

impl AnomalyRecord {
    fn of<'a>(anomaly: &'a Anomaly, index: usize, arrays: &mut Arrays<'a>) -> Self {
        let kind = match anomaly.kind {
            AnomalyKind::Relative => AnomalyKindRecord::Relative,
            AnomalyKind::Added => AnomalyKindRecord::Added,
            AnomalyKind::Absolute => AnomalyKindRecord::Absolute,
        };
        let values = match &anomaly.values {
            Values::Grid(grid) => ValuesRecord::Grid(GridRecord::of(grid, &format!("anomaly_{index}"), arrays)),
            Values::Formula(value, scan) => {
                ValuesRecord::Formula { value: DensityRecord::of(value), scan: ScanRecord::of(scan) }
            }
        };
        Self { kind, scale: anomaly.scale, values }
    }

    fn restore(self, index: usize, arrays: &ArrayReader) -> Checked<Anomaly> {
        let kind = match self.kind {
            AnomalyKindRecord::Relative => AnomalyKind::Relative,
            AnomalyKindRecord::Added => AnomalyKind::Added,
            AnomalyKindRecord::Absolute => AnomalyKind::Absolute,
        };
        let values = match self.values {
            ValuesRecord::Grid(grid) => {
                let name = format!("anomaly_{index}/depths");
                let depths = arrays.finite(&name, &[None])?;
                require(
                    depths.len() >= 2 && depths.is_sorted(),
                    &format!("`{name}` is not two or more sorted values"),
                )?;
                Values::Grid(grid.restore(&format!("anomaly_{index}"), depths, arrays)?.into())
            }
            ValuesRecord::Formula { value, scan } => Values::Formula(value.restore()?, scan.restore()?),
        };
        Ok(Anomaly { values, kind, scale: self.scale })
    }
}

impl ReliefRecord {
    fn of<'a>(relief: &'a Relief, index: usize, arrays: &mut Arrays<'a>) -> Self {
        let kind = match relief.kind {
            ReliefKind::Radius => ReliefKindRecord::Radius,
            ReliefKind::Height => ReliefKindRecord::Height,
            ReliefKind::Depth => ReliefKindRecord::Depth,
        };
        let grid = GridRecord::of(&relief.grid, &format!("relief_{index}"), arrays);
        Self { kind, scale: relief.scale, layer: relief.layer, grid }
    }

    fn restore(self, index: usize, arrays: &ArrayReader) -> Checked<Relief> {
        let kind = match self.kind {
            ReliefKindRecord::Radius => ReliefKind::Radius,
            ReliefKindRecord::Height => ReliefKind::Height,
            ReliefKindRecord::Depth => ReliefKind::Depth,
        };
        let grid = self.grid.restore(&format!("relief_{index}"), Vec::new(), arrays)?;
        Ok(Relief { grid, layer: self.layer, kind, scale: self.scale })
    }
}

impl GridRecord {
    fn of<'a>(grid: &'a GriddedData, group: &str, arrays: &mut Arrays<'a>) -> Self {
        let GridHeader { lines, depths, range, units, description, storage } = &grid.header;
        let name = |array: &str| format!("{group}/{array}");
        arrays.add(&name("longitudes"), &[lines.longitudes.len()], "degree", &lines.longitudes);
        arrays.add(&name("latitudes"), &[lines.latitudes.len()], "degree", &lines.latitudes);
        let mut shape = match storage {
            GridLayout::Smooth { rows } => vec![*rows, 2 * rows],
            GridLayout::Nodes { columns, rows_of_lines, columns_of_lines } => {
                arrays.add_indices(&name("rows"), &[rows_of_lines.len()], rows_of_lines.iter().copied());
                arrays.add_indices(&name("columns"), &[columns_of_lines.len()], columns_of_lines.iter().copied());
                vec![grid.values.len() / (columns * depths.len().max(1)), *columns]
            }
        };
        if !depths.is_empty() {
            arrays.add(&name("depths"), &[depths.len()], "m", depths);
            shape.push(depths.len());
        }
        arrays.add(&name("values"), &shape, "", &*grid.values);
        let is_smooth = matches!(storage, GridLayout::Smooth { .. });
        Self { is_smooth, range: *range, units: units.clone(), description: description.clone() }
    }

    /// A surface has no `depths`.
    fn restore(self, group: &str, depths: Vec<f64>, arrays: &ArrayReader) -> Checked<GriddedData> {
        let (Self { is_smooth, range, units, description }, name) = (self, |array: &str| format!("{group}/{array}"));
        let lines =
            Graticule { longitudes: arrays.axis(&name("longitudes"))?, latitudes: arrays.axis(&name("latitudes"))? };
        let shape = [None, None, Some(depths.len())];
        let grid = arrays.with_gaps(&name("values"), &shape[..if depths.is_empty() { 2 } else { 3 }])?;
        let (rows, columns) = (grid.shape[0], grid.shape[1]);
        let storage = if is_smooth {
            let is_whole = rows >= STENCIL && columns == 2 * rows && grid.values.iter().all(|value| !value.is_nan());
            require(is_whole && depths.is_empty(), &format!("`{}` does not cover a sphere", name("values")))?;
            GridLayout::Smooth { rows }
        } else {
            GridLayout::Nodes {
                columns,
                rows_of_lines: arrays.indices(&name("rows"), &[Some(lines.latitudes.len())], rows)?,
                columns_of_lines: arrays.indices(&name("columns"), &[Some(lines.longitudes.len())], columns)?,
            }
        };
        let header = GridHeader { lines, depths, range, units, description, storage };
        Ok(GriddedData::new((header, Shared::Own(grid.values))))
    }
}

impl CrustRecord {
    fn restore(self, arrays: &ArrayReader) -> Checked<Crust> {
        require(are_radii(&self.range), "the radii of its crust do not rise")?;
        let cells = Shared::Own(arrays.finite("crust", &CRUST_SHAPE.map(Some))?);
        Ok(Crust { cells, lines: Graticule::global(CRUST_SHAPE[0]), range: self.range })
    }
}
