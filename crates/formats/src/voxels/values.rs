//! The values of a model's cells: their unit, and which of them mean an empty cell.

use std::path::Path;

use base::error::{Error, Result};
use base::spool::{Spool, scan, scan_mut};
use base::units::{G_CM3, Unit};

/// What programs write for air and for unknown cells.
const NO_DATA: [f64; 14] = [
    -99.0, -99.99, -100.0, -999.0, -999.25, -999.99, -9999.0, 9999.0, -32767.0, -32768.0, -99999.0, 99999.0, -1e5, 1e5,
];
/// So is everything from this magnitude on: 999999, 1e30, the largest number of single precision.
const HUGE: f64 = 999_999.0;
/// In g/cm³, above that of osmium.
pub const DENSEST_IN_GRAMS: f64 = 25.0;
/// In kg/m³. Between these a mark may also be a contrast or a density, and is read as one.
const PLAUSIBLE: [f64; 2] = [-9e3, DENSEST_IN_GRAMS * G_CM3];
/// What UBC-GIF's magnetic programs write for air.
const AIR_SUSCEPTIBILITY: f64 = -1.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Property {
    Density,
    Susceptibility,
    Magnetization,
}

impl Property {
    pub(crate) fn name(self) -> &'static str {
        self.names()[0]
    }

    /// What files call it, in lower-case letters.
    pub(super) fn names(self) -> &'static [&'static str] {
        match self {
            Self::Density => &["density", "rho", "dens", "densitycontrast", "drho"],
            Self::Susceptibility => &["susceptibility", "magneticsusceptibility", "chi", "kappa", "sus", "susc"],
            Self::Magnetization => &["magnetization"],
        }
    }
}

/// What is known of a model besides its values.
#[derive(Clone, Copy)]
pub struct Remarks {
    /// That of the case, for messages.
    pub table: &'static str,
    pub inactive: Option<f64>,
    /// Of a density, in kg/m³: the one that the case or the file gives, and that of the format.
    pub unit: Option<f64>,
    pub usual_unit: f64,
}

pub struct CellValues {
    /// In SI, with NaN in empty cells.
    pub values: Spool<f64>,
    /// Whether each cell has three: east, north and up.
    pub is_vector: bool,
    pub description: String,
    pub(crate) warnings: Vec<String>,
}

/// The mark may have passed through single precision.
fn matches(value: f64, mark: f64) -> bool {
    (value - mark).abs() <= 1e-6 * mark.abs()
}

fn may_be_mark(value: f64) -> bool {
    value.abs() >= HUGE || NO_DATA.iter().any(|&mark| matches(value, mark))
}

fn seems_in_grams(values: &[f64]) -> bool {
    let is_small = |value: &f64| value.abs() <= DENSEST_IN_GRAMS;
    scan(values).all(|value| is_small(value) || value.is_nan() || may_be_mark(*value))
        && scan(values).any(|value| is_small(value) && *value != 0.0)
}

impl CellValues {
    pub fn new(mut values: Spool<f64>, (property, is_vector): (Property, bool), remarks: Remarks) -> Result<Self> {
        let Remarks { table, inactive, usual_unit: usual, .. } = remarks;
        let stated = if property == Property::Density { remarks.unit } else { Some(1.0) };
        let (unit, is_susceptibility) = (stated.unwrap_or(usual), property == Property::Susceptibility && !is_vector);
        let plausible = match property {
            // Beside values that look like g/cm³, −100 is no contrast.
            Property::Density if stated.is_none() && seems_in_grams(&values) => {
                -DENSEST_IN_GRAMS * unit..=DENSEST_IN_GRAMS * unit
            }
            Property::Density => PLAUSIBLE[0]..=PLAUSIBLE[1],
            _ => -DENSEST_IN_GRAMS..=DENSEST_IN_GRAMS,
        };
        let is_mark = |value: f64| {
            is_susceptibility && value == AIR_SUSCEPTIBILITY
                || !plausible.contains(&(value * unit)) && may_be_mark(value)
        };
        let (mut empty, mut undeclared, mut example) = (0, 0, 0.0);
        let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
        for value in scan_mut(&mut values) {
            if value.is_nan() || inactive.is_some_and(|mark| matches(*value, mark)) {
                (empty, *value) = (empty + 1, f64::NAN);
            } else if is_mark(*value) {
                (undeclared, example, *value) = (undeclared + 1, *value, f64::NAN);
            } else {
                (least, most, *value) = (least.min(*value), most.max(*value), *value * unit);
            }
        }
        if least > most {
            return Err(Error::input("every cell of the model is nan, inactive or without data"));
        }
        if is_susceptibility && least < -1.0 {
            return Err(Error::input(format!(
                "a cell has the susceptibility {least}, and none is below −1; if that marks air, set `inactive = {least:?}`"
            )));
        }
        let per_cell = if is_vector { 3 } else { 1 };
        let (empty, undeclared, mut warnings) = (empty / per_cell, usize::div_ceil(undeclared, per_cell), Vec::new());
        if undeclared > 0 {
            warnings.push(format!(
                "{undeclared} cells hold a no-data value such as {example:?} and are taken as empty; \
                 `inactive = {example:?}` in [{table}] says so"
            ));
        }
        let largest = most.max(-least);
        if unit == G_CM3 && largest > DENSEST_IN_GRAMS {
            warnings.push(format!(
                "values from {least} to {most} are read as g/cm³, denser than any rock; for a model in kg/m³ set \
                 `density_unit = \"kg/m3\"` in [{table}], and name a no-data value with `inactive`"
            ));
        }
        if stated.is_none() && unit == 1.0 && largest > 0.0 && largest < DENSEST_IN_GRAMS {
            warnings.push(format!(
                "values from {least} to {most} have no unit and are read as kg/m³; for a model in g/cm³ set \
                 `density_unit = \"g/cm3\"` in [{table}]"
            ));
        }
        let range = match property {
            Property::Density => format!("densities {least} to {most} {}", Unit::Density(unit)).replace("m3", "m³"),
            Property::Susceptibility if is_vector => {
                format!("vectors of effective susceptibility, {least} to {most} SI")
            }
            Property::Susceptibility => format!("susceptibilities {least} to {most} SI"),
            Property::Magnetization => format!("vectors of magnetisation, {least} to {most} A/m"),
        };
        Ok(Self { values, is_vector, description: format!("{} of them empty, {range}", empty + undeclared), warnings })
    }

    /// Gives the warnings about their file.
    pub fn warned(self, path: &Path) -> Self {
        self.warnings.iter().for_each(|warning| tracing::warn!("{}: {warning}", path.display()));
        self
    }
}
