//! The group `/body` of a solution file. One rank writes it.

use base::spool::one_at_a_time;
use std::path::Path;

use field::tables::Attribute;
use hdf5::{Dataset, Group, H5Type, Hyperslab, SliceOrIndex};
use model::body::Body;
use model::body::stored::{Array, ArrayValues, StoredBody};
use ndarray::ArrayViewD;

use super::reader::attribute;
use super::skeleton::{self, attach, dataset};

const GROUP: &str = "body";
const DEFINITION: &str = "definition";
const VALUES_AT_ONCE: usize = 1 << 18;

/// Without the arrays' values, which wait until the disk has room for them.
pub fn create(file: &Group, body: &StoredBody) -> hdf5::Result<()> {
    attach(&*file.create_group(GROUP)?, DEFINITION, &Attribute::Text(body.definition.clone()))?;
    body.arrays.0.iter().try_for_each(|(name, Array { shape, values })| match values {
        ArrayValues::Numbers { units, .. } => dataset::<f64>(file, &format!("{GROUP}/{name}"), shape, units).map(drop),
        ArrayValues::Indices(_) => dataset::<u32>(file, &format!("{GROUP}/{name}"), shape, "").map(drop),
    })
}

pub fn fill((path, place): (&Path, &str), body: &StoredBody) -> hdf5::Result<()> {
    let file = skeleton::reopen(path)?;
    for (name, array) in &body.arrays.0 {
        let dataset = file.dataset(&format!("{place}{GROUP}/{name}"))?;
        match &array.values {
            ArrayValues::Numbers { numbers, .. } => write_slabs(&dataset, (**numbers).as_ref())?,
            ArrayValues::Indices(indices) => write_slabs(&dataset, indices)?,
        }
    }
    file.close()
}

/// A few at a time along the first axis, since the values may be mapped.
fn write_slabs<T: H5Type>(dataset: &Dataset, values: &[T]) -> hdf5::Result<()> {
    let mut shape = dataset.shape();
    let slab = shape[1..].iter().product::<usize>().max(1);
    let slabs = VALUES_AT_ONCE.div_ceil(slab);
    for (first, part) in (0..).step_by(slabs).zip(one_at_a_time(values.chunks(slabs * slab))) {
        shape[0] = part.len() / slab;
        let ranges = shape.iter().enumerate().map(|(axis, &len)| if axis == 0 { first..first + len } else { 0..len });
        let selection = Hyperslab::from(ranges.map(SliceOrIndex::from).collect::<Vec<_>>());
        dataset.write_slice(ArrayViewD::from_shape(&shape[..], part)?, selection)?;
    }
    Ok(())
}

/// No array can have more than `most_values`. The error says what is damaged.
pub fn read(file: &Group, most_values: f64) -> Result<Body, String> {
    let group = file.group(GROUP).map_err(|_| format!("/{GROUP} is missing or unreadable"))?;
    let Some(Attribute::Text(definition)) = attribute(&group, DEFINITION, most_values) else {
        return Err(format!("the attribute {DEFINITION} of /{GROUP} is missing or not text"));
    };
    let read = |name: &str| {
        let dataset = group.dataset(name).map_err(|_| format!("`{name}` is missing or unreadable"))?;
        let shape = dataset.shape();
        if shape.iter().map(|&len| len.max(1) as f64).product::<f64>() > most_values {
            return Err(format!("`{name}` claims the shape {shape:?}, more than the file can hold"));
        }
        Ok(Array { shape, values: dataset.read_raw().map_err(|cause| format!("cannot read `{name}`: {cause}"))? })
    };
    Body::restored(&definition, &read).map_err(|cause| format!("/{GROUP}: {cause}"))
}
