//! netCDF files of every format, read serially. Errors name no file.
//!
//! `netcdf-reader` decodes them, so neither the netCDF C library nor HDF5 is linked. The CF conventions are here.

mod blocks;
mod filters;
#[cfg(test)]
pub mod fixture;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use hdf5_reader::{Datatype, Hdf5File};
use netcdf_reader::{
    BytesStorage, DynStorage, FileStorage, NcAttrValue, NcAttribute, NcDimension, NcFile, NcFormat, NcMetadataMode,
    NcOpenOptions, NcSliceInfo, NcSliceInfoElem, NcType, NcVariable,
};

use super::{source, text};
use base::error::{Error, Result};
use base::spool::{Spool, scan};
use filters::Filters;

/// Every whole number up to this is exact in an `f64`.
const LARGEST_INTEGER: f64 = (1u64 << 53) as f64;

/// A variable of up to this many values may have had none of them written.
const UNWRITTEN_VALUES: usize = 1 << 24;
/// HDF5's own limit, in bytes.
const LARGEST_CHUNK: usize = u32::MAX as usize;
/// Large variables are read in blocks of whole chunks, so no chunk is needed twice.
const CACHED_BYTES: usize = 1 << 20;
/// Text in an older encoding is sought in this much of a classic file.
const HEADER_BYTES: u64 = 1 << 16;
/// Precedes the name of a variable that is named as a dimension, but is not its coordinate.
const NAME_CLASH: &str = "_nc4_non_coord_";
/// In the order of their codes in a classic file.
const TYPES: [(NcType, Type); 11] = [
    (NcType::Byte, Type::Signed(1)),
    (NcType::Char, Type::Text),
    (NcType::Short, Type::Signed(2)),
    (NcType::Int, Type::Signed(4)),
    (NcType::Float, Type::Float(4)),
    (NcType::Double, Type::Float(8)),
    (NcType::UByte, Type::Unsigned(1)),
    (NcType::UShort, Type::Unsigned(2)),
    (NcType::UInt, Type::Unsigned(4)),
    (NcType::Int64, Type::Signed(8)),
    (NcType::UInt64, Type::Unsigned(8)),
];

/// How a value is stored, with its size in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Text,
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

impl Type {
    fn size(self) -> usize {
        match self {
            Self::Text => 1,
            Self::Signed(size) | Self::Unsigned(size) | Self::Float(size) => size,
        }
    }
}

#[derive(Clone, Debug)]
enum AttributeValue {
    Text(String),
    Numbers(Vec<f64>),
}

#[derive(Clone, Debug, Default)]
pub struct Attributes(BTreeMap<String, AttributeValue>);

impl Attributes {
    /// Those that are text or numbers. The library takes all text for UTF-8, so any other is decoded again, from
    /// the `header` of a classic file or the attributes `written` in a netCDF-4 one.
    fn new(decoded: &[NcAttribute], header: &[u8], written: &[hdf5_reader::Attribute]) -> Self {
        // In a classic header, a short text lies between the last byte of its length and a NUL.
        let texts = || header.split(|&byte| byte == 0).filter_map(|run| run.get(1..));
        let value = |value: &NcAttrValue| match value.as_string() {
            Some(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
                let bytes = texts().find(|bytes| String::from_utf8_lossy(bytes) == text);
                Some(AttributeValue::Text(bytes.map_or(text, string)))
            }
            Some(text) => Some(AttributeValue::Text(string(text.as_bytes()))),
            None => value.as_f64_vec().map(AttributeValue::Numbers),
        };
        let written = written.iter().filter(|found| matches!(found.datatype, Datatype::String { .. }));
        let written = written.map(|found| (found.name.clone(), AttributeValue::Text(string(&found.raw_data))));
        Self(
            written
                .chain(decoded.iter().filter_map(|found| Some((found.name.clone(), value(&found.value)?))))
                .collect(),
        )
    }

    /// Trimmed; none if that leaves nothing.
    pub fn text(&self, name: &str) -> Option<&str> {
        match self.0.get(name)? {
            AttributeValue::Text(text) => Some(text.trim()).filter(|text| !text.is_empty()),
            AttributeValue::Numbers(_) => None,
        }
    }

    /// Also takes a number written as text. Empty if there is no such attribute.
    pub fn numbers(&self, name: &str) -> Vec<f64> {
        match self.0.get(name) {
            Some(AttributeValue::Numbers(numbers)) => numbers.clone(),
            _ => self.text(name).and_then(text::number).into_iter().collect(),
        }
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        self.numbers(name).first().copied()
    }
}

#[derive(Clone, Debug)]
pub struct Dimension {
    pub name: String,
    pub length: usize,
}

#[derive(Clone)]
pub struct NetcdfVariable {
    pub name: String,
    /// The slowest first.
    pub dimensions: Vec<Dimension>,
    pub stored_as: Type,
    pub attributes: Attributes,
    file: Rc<NcFile>,
    /// What the library calls it.
    key: String,
    storage: DynStorage,
    filters: Filters,
    chunk: Option<Vec<u32>>,
}

/// The root group of a file.
pub struct File {
    /// For people to read.
    pub format: &'static str,
    pub dimensions: Vec<Dimension>,
    pub variables: Vec<NetcdfVariable>,
    pub attributes: Attributes,
}

/// Whether `path` starts as a netCDF file does. A pipe is left unread.
pub fn is_netcdf(path: &Path) -> bool {
    matches!(source::signature(path).as_ref(), Some(b"CDF\x01" | b"CDF\x02" | b"CDF\x05" | b"\x89HDF"))
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the netCDF data are damaged, cut short or in use ({cause})"))
}

impl File {
    pub fn open(path: &Path) -> Result<Self> {
        Self::root_group(path).map_err(damaged)
    }

    fn root_group(path: &Path) -> Result<Self, Box<dyn std::error::Error>> {
        // Not mapped: a file that shrank meanwhile would end the process.
        let storage: DynStorage = match source::unless_on_disk(path)? {
            Some(bytes) => Arc::new(BytesStorage::from_shared(bytes)),
            None => Arc::new(FileStorage::open(path)?),
        };
        // An attribute or a type that the library cannot decode must not bar the other variables.
        let options = NcOpenOptions {
            metadata_mode: NcMetadataMode::Lossy,
            max_chunk_bytes: LARGEST_CHUNK,
            chunk_cache_bytes: CACHED_BYTES,
            filter_registry: Some(filters::registry()),
            ..NcOpenOptions::default()
        };
        let file = Rc::new(NcFile::from_storage_with_options(storage.clone(), options)?);
        let (file_size, header) = (storage.len(), storage.read_range(0, storage.len().min(HEADER_BYTES) as usize)?);
        let hdf5 = file.as_classic().is_none().then(|| Hdf5File::from_storage(storage.clone())).transpose()?;
        let end = match &hdf5 {
            Some(hdf5) => hdf5.superblock().eof_address,
            None => file.variables()?.iter().map(classic_end).max().unwrap_or(0),
        };
        if end > file_size {
            return Err(format!("they end at byte {end} of {file_size}").into());
        }
        let dimension = |found: &NcDimension| Dimension { name: found.name.clone(), length: found.size as usize };
        let mut variables = Vec::new();
        for found in file.variables()? {
            let Some(&(_, stored_as)) = TYPES.iter().find(|known| known.0 == found.dtype) else { continue };
            let dataset = hdf5.as_ref().map(|hdf5| hdf5.dataset(&found.name)).transpose()?;
            let filters = hdf5.as_ref().zip(dataset.as_ref()).map(|(hdf5, dataset)| Filters::of(hdf5, dataset));
            let written = dataset.as_ref().map(|dataset| dataset.attributes());
            let mut dimensions: Vec<_> = found.dimensions.iter().map(dimension).collect();
            // Where a file does not name a variable's dimensions, the library guesses them from their lengths.
            let names_dimensions = |found: &hdf5_reader::Attribute| ["CLASS", "DIMENSION_LIST"].contains(&&*found.name);
            if written.as_ref().is_some_and(|written| !written.iter().any(names_dimensions)) {
                dimensions.iter_mut().for_each(|dimension| dimension.name.clear());
            }
            variables.push(NetcdfVariable {
                name: found.name.trim_start_matches(NAME_CLASH).to_owned(),
                dimensions,
                stored_as,
                attributes: Attributes::new(&found.attributes, header.as_ref(), &written.unwrap_or_default()),
                file: file.clone(),
                key: found.name.clone(),
                storage: storage.clone(),
                filters: filters.transpose()?.unwrap_or_default(),
                chunk: dataset.and_then(|dataset| dataset.chunks()),
            });
        }
        let format = match file.format() {
            NcFormat::Classic => "netCDF classic",
            NcFormat::Offset64 => "netCDF 64-bit offset",
            NcFormat::Cdf5 => "netCDF CDF-5",
            NcFormat::Nc4 | NcFormat::Nc4Classic => "netCDF-4",
        };
        let attributes = Attributes::new(file.global_attributes()?, header.as_ref(), &[]);
        Ok(Self { format, dimensions: file.dimensions()?.iter().map(dimension).collect(), variables, attributes })
    }

    pub fn variable(&self, name: &str) -> Option<&NetcdfVariable> {
        self.variables.iter().find(|variable| variable.name == name)
    }
}

/// The byte after a variable of a classic file. The library checks those that have records.
fn classic_end(variable: &NcVariable) -> u64 {
    let size = if variable.is_record_var { 0 } else { variable.dtype.size().unwrap_or(0) as u64 };
    let size = variable.dimensions.iter().map(|dimension| dimension.size).fold(size, u64::saturating_mul);
    if size == 0 { 0 } else { size.saturating_add(variable.data_offset) }
}

impl NetcdfVariable {
    /// The dimensions whose length is not 1.
    pub fn varying(&self) -> Vec<&Dimension> {
        self.dimensions.iter().filter(|dimension| dimension.length != 1).collect()
    }

    /// The length of each dimension.
    pub fn shape(&self) -> Vec<usize> {
        self.dimensions.iter().map(|dimension| dimension.length).collect()
    }

    /// The shape of the pieces that are best read whole: the chunks, or else runs of the last varying dimension.
    pub fn chunk(&self) -> Vec<usize> {
        let shape = self.shape();
        let fastest = shape.iter().rposition(|&length| length != 1);
        let side = |axis: usize| match &self.chunk {
            Some(chunk) => chunk.get(axis).map_or(1, |&side| side as usize),
            None if Some(axis) == fastest => shape[axis],
            None => 1,
        };
        (0..shape.len()).map(side).collect()
    }

    /// The most values that a file of this size can hold.
    pub fn room(&self) -> usize {
        let bytes = (self.storage.len() as usize).saturating_mul(self.filters.best_compression());
        UNWRITTEN_VALUES.saturating_add(bytes / self.stored_as.size())
    }

    /// The values as stored, with the last dimension fastest.
    pub fn numbers(&self) -> Result<Vec<f64>> {
        if self.stored_as == Type::Text {
            return Err(self.error("it holds text, not numbers"));
        }
        self.read(|file| Ok(file.read_variable_as_f64(&self.key)?.into_raw_vec_and_offset().0))
    }

    /// Refuses a size that the file cannot hold before `values` allocates it.
    fn read<T>(&self, values: impl Fn(&NcFile) -> netcdf_reader::Result<Vec<T>>) -> Result<Vec<T>> {
        self.read_so_many(self.shape().into_iter().fold(1, usize::saturating_mul), values)
    }

    fn read_so_many<T>(
        &self,
        count: usize,
        values: impl Fn(&NcFile) -> netcdf_reader::Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        if let Some(obstacle) = self.filters.obstacle() {
            return Err(self.error(obstacle));
        }
        if count > self.room() {
            return Err(self.error(format!("it claims {count} values, but the file has {} bytes", self.storage.len())));
        }
        match values(&self.file).map_err(|error| self.error(damaged(error)))? {
            values if values.len() == count => Ok(values),
            values => Err(self.error(format!("it has {} values, but its dimensions call for {count}", values.len()))),
        }
    }

    pub fn integers(&self) -> Result<Spool<i64>> {
        let whole = |&value: &f64| match value.fract() == 0.0 && value.abs() < LARGEST_INTEGER {
            true => Ok(value as i64),
            false => Err(self.error(format!("{value} is not a usable whole number"))),
        };
        scan(&self.in_blocks(|numbers| numbers)?).map(whole).collect()
    }

    /// One trimmed string for each run of the last dimension.
    pub fn strings(&self) -> Result<Vec<String>> {
        if self.stored_as != Type::Text {
            return Err(self.error("it holds numbers, not text"));
        }
        let width = self.dimensions.last().map_or(1, |dimension| dimension.length.max(1));
        // The library takes a classic file's text for UTF-8, so its bytes are read directly where they are in one run.
        let bytes = self.read(|file| match (file.as_classic(), file.variable(&self.key)?) {
            (None, _) => file.read_variable_raw_bytes(&self.key),
            (Some(_), found) if found.is_record_var => {
                let padded = |text: String| text.into_bytes().into_iter().chain(std::iter::repeat(0)).take(width);
                Ok(file.read_variable_as_strings(&self.key)?.into_iter().flat_map(padded).collect())
            }
            (Some(_), found) => {
                let len = classic_end(found).saturating_sub(found.data_offset) as usize;
                Ok(self.storage.read_range(found.data_offset, len)?.as_ref().to_vec())
            }
        })?;
        Ok(bytes.chunks(width).map(string).collect())
    }

    /// The values by the CF conventions: unpacked, and NaN where there is none.
    pub fn unpacked(&self) -> Result<Vec<f64>> {
        self.numbers().map(|numbers| self.unpack(numbers))
    }

    /// The same, for a grid or a mesh.
    pub fn unpacked_long(&self) -> Result<Spool<f64>> {
        self.in_blocks(|numbers| self.unpack(numbers))
    }

    /// The same, within one range of each dimension.
    pub fn unpacked_part(&self, ranges: &[Range<usize>]) -> Result<Vec<f64>> {
        self.part(ranges).map(|numbers| self.unpack(numbers))
    }

    fn part(&self, ranges: &[Range<usize>]) -> Result<Vec<f64>> {
        let slice =
            |range: &Range<usize>| NcSliceInfoElem::Slice { start: range.start as u64, end: range.end as u64, step: 1 };
        let part = NcSliceInfo { selections: ranges.iter().map(slice).collect() };
        let count = ranges.iter().map(Range::len).fold(1, usize::saturating_mul);
        let numbers =
            |file: &NcFile| Ok(file.read_variable_slice_as_f64(&self.key, &part)?.into_raw_vec_and_offset().0);
        self.read_so_many(count, numbers)
    }

    fn unpack(&self, mut numbers: Vec<f64>) -> Vec<f64> {
        let attributes = &self.attributes;
        let is_unsigned = attributes.text("_Unsigned").is_some_and(|flag| flag.eq_ignore_ascii_case("true"));
        // Markers are often of a wider type than the values.
        let as_meant = |value: f64| match self.stored_as {
            Type::Signed(size) if is_unsigned && value < 0.0 => value + 256f64.powi(size as i32),
            Type::Float(4) => f64::from(value as f32),
            _ => value,
        };
        let fill = attributes.number("_FillValue").or(self.default_fill().filter(|_| !is_unsigned));
        let markers: Vec<f64> = attributes.numbers("missing_value").into_iter().chain(fill).map(as_meant).collect();
        let scale = attributes.number("scale_factor").unwrap_or(1.0);
        let offset = attributes.number("add_offset").unwrap_or(0.0);
        let unpack = |value: f64| if markers.contains(&value) { f64::NAN } else { value * scale + offset };
        numbers.iter_mut().for_each(|number| *number = unpack(as_meant(*number)));
        numbers
    }

    /// What the netCDF library leaves where nothing was written. Bytes have no such value.
    fn default_fill(&self) -> Option<f64> {
        match self.stored_as {
            Type::Float(_) => Some(9.969_209_968_386_869e36),
            Type::Signed(size @ 2..) => Some(1.0 - 256f64.powi(size as i32) / 2.0),
            Type::Unsigned(size @ 2..) => Some(256f64.powi(size as i32) - 1.0),
            _ => None,
        }
    }

    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::input(format!("variable `{}`: {cause}", self.name))
    }
}

/// The text before the first NUL, trimmed.
fn string(bytes: &[u8]) -> String {
    text::decode_legacy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).trim().to_owned()
}
