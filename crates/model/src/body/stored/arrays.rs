//! The arrays of a stored body, and the checks on those that come from a file.

use std::collections::BTreeMap;

use base::spool::Spool;

/// The error says what is wrong with a stored body.
pub type Checked<T> = Result<T, String>;

/// Gives the array of a name, if it can be read.
pub type ReadArray<'a> = &'a dyn Fn(&str) -> Checked<Array<Vec<f64>>>;

/// The last axis runs fastest.
pub struct Array<T> {
    pub shape: Vec<usize>,
    pub values: T,
}

pub enum ArrayValues<'a> {
    Numbers { numbers: Box<dyn AsRef<[f64]> + 'a>, units: &'static str },
    Indices(Spool<u32>),
}

/// By their names, in which a slash ends the name of a group.
#[derive(Default)]
pub struct Arrays<'a>(pub BTreeMap<String, Array<ArrayValues<'a>>>);

impl<'a> Arrays<'a> {
    pub(super) fn add(&mut self, name: &str, shape: &[usize], units: &'static str, numbers: impl AsRef<[f64]> + 'a) {
        let values = ArrayValues::Numbers { numbers: Box::new(numbers), units };
        self.0.insert(name.to_owned(), Array { shape: shape.to_vec(), values });
    }

    pub(super) fn add_indices(&mut self, name: &str, shape: &[usize], indices: impl Iterator<Item = usize>) {
        let narrow = |index: usize| u32::try_from(index).expect("the readers number vertices and lines in 32 bits");
        let values = ArrayValues::Indices(indices.map(narrow).collect());
        self.0.insert(name.to_owned(), Array { shape: shape.to_vec(), values });
    }
}

/// In a `shape` that is asked of it, `None` allows any length.
pub(super) struct ArrayReader<'a>(pub ReadArray<'a>);

impl ArrayReader<'_> {
    /// NaN marks a gap.
    pub fn with_gaps(&self, name: &str, shape: &[Option<usize>]) -> Checked<Array<Vec<f64>>> {
        let array = self.0(name)?;
        let fits = |(&len, wanted): (&usize, &Option<usize>)| wanted.is_none_or(|wanted| wanted == len);
        if array.shape.len() != shape.len() || !array.shape.iter().zip(shape).all(fits) {
            let wanted: Vec<_> = shape.iter().map(|len| len.map_or("n".to_owned(), |len| len.to_string())).collect();
            return Err(format!("`{name}` has the shape {:?}, not [{}]", array.shape, wanted.join(", ")));
        }
        each(name, &array.values, |value| !value.is_infinite())?;
        Ok(array)
    }

    pub fn finite(&self, name: &str, shape: &[Option<usize>]) -> Checked<Vec<f64>> {
        let values = self.with_gaps(name, shape)?.values;
        each(name, &values, f64::is_finite)?;
        Ok(values)
    }

    /// Into a list of `count` things.
    pub fn indices(&self, name: &str, shape: &[Option<usize>], count: usize) -> Checked<Vec<usize>> {
        let values = self.with_gaps(name, shape)?.values;
        each(name, &values, |value| (0.0..count as f64).contains(&value) && value.fract() == 0.0)?;
        Ok(values.into_iter().map(|value| value as usize).collect())
    }

    /// Two or more places that rise.
    pub fn axis(&self, name: &str) -> Checked<Vec<f64>> {
        let places = self.finite(name, &[None])?;
        require(rises(&places), &format!("`{name}` is not two or more rising values"))?;
        Ok(places)
    }
}

pub(super) fn rises(places: &[f64]) -> bool {
    places.len() >= 2 && places.is_sorted_by(|a, b| a < b)
}

pub(super) fn require(holds: bool, fault: &str) -> Checked<()> {
    if holds { Ok(()) } else { Err(fault.to_owned()) }
}

fn each(name: &str, values: &[f64], is_valid: impl Fn(f64) -> bool) -> Checked<()> {
    let invalid = values.iter().position(|&value| !is_valid(value));
    invalid.map_or(Ok(()), |index| Err(format!("value {index} of `{name}` cannot be {}", values[index])))
}
