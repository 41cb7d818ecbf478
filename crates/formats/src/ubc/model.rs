//! A model: for each cell a density in g/cm³, a susceptibility, or a vector east, north and down.

use crate::delimited::records::{notation, records};
use crate::delimited::{is_absent, is_number};
use crate::voxels::{CellValues, Lattice, Property, VoxelHints};
use base::error::{Error, Result};
use base::spool::{Spool, release, scan_mut};
use base::units::G_CM3;

pub(super) fn parse(text: &str, lattice: &Lattice, property: Property, hints: &VoxelHints) -> Result<CellValues> {
    let (values, cells) = (values(text, property)?, lattice.count());
    let is_vector = property != Property::Density && values.len() as u64 == 3 * cells;
    if !is_vector && (values.len() as u64 != cells || property == Property::Magnetization) {
        let size = lattice.counts().map_or("an octree".to_owned(), |[x, y, z]| format!("{x} × {y} × {z}"));
        let each = if property == Property::Magnetization { ", and each needs three" } else { "" };
        let count = values.len();
        return Err(Error::input(format!(
            "the model has {count} values, but its mesh has {cells} cells ({size}){each}"
        )));
    }
    let ordered = match (lattice.counts(), is_vector) {
        (Some(counts), true) => upright::<3>(&values, counts),
        (Some(counts), false) => upright::<1>(&values, counts),
        (None, _) => values,
    };
    let mut found = CellValues::new(ordered, (property, is_vector), hints.remarks(None, G_CM3))?;
    scan_mut(&mut found.values).skip(2).step_by(3).take_while(|_| is_vector).for_each(|down| *down = -*down);
    Ok(found)
}

/// As `[z][y][x]`, from a tensor model's order: from the top down, then eastwards, then northwards.
fn upright<const PARTS: usize>(values: &[f64], [x, y, z]: [usize; 3]) -> Spool<f64> {
    let mut upright = Spool::filled(0.0, values.len());
    let cells = upright.as_chunks_mut::<PARTS>().0;
    for (j, section) in values.as_chunks().0.chunks_exact(x * z).enumerate() {
        for k in 0..z {
            let row = &mut cells[((z - 1 - k) * y + j) * x..][..x];
            row.iter_mut().zip(section[k..].iter().step_by(z)).for_each(|(place, value)| *place = *value);
        }
        release();
    }
    upright
}

/// In the file's order, with NaN where it gives none.
fn values(text: &str, property: Property) -> Result<Spool<f64>> {
    let (notation, mut values) = (notation(text), Spool::default());
    let is_value = |word: &str| is_number(word) || is_absent(word);
    // A title is skipped. Were it a damaged value instead, the count would show it.
    for row in records(text).skip_while(|row| !row.words().next().is_some_and(is_value)) {
        // Nearly every line is one plain number.
        if let Some(value) = row.text.parse().ok().filter(|value: &f64| value.is_finite() && notation.is_plain()) {
            values.push(value);
            continue;
        }
        for word in row.words() {
            values.push(if is_absent(word) { f64::NAN } else { row.number(word, property.name(), &notation)? });
        }
    }
    Ok(values)
}
