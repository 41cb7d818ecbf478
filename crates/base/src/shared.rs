//! Large read-only arrays, which the processes of one machine may hold once between them.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::error::{Error, Result};
use crate::spool::{Mapping, Spool};

#[derive(Clone, Debug)]
pub enum Shared<T = f64> {
    Own(Vec<T>),
    /// These bytes of the map.
    Mapped(Arc<Mapping>, Range<usize>),
}

/// Processes that share memory. Both methods are collective.
pub trait Machine {
    /// The first process runs `work`, and all get its result.
    fn on_first(&self, work: &mut dyn FnMut() -> Result<Value>) -> Result<Value>;

    /// One copy of the first process's `bytes`, unless that process is alone.
    fn map(&self, bytes: &[u8]) -> Result<Option<Arc<Mapping>>>;
}

/// One process of the `machine` runs `read`. All get its header, and the others get empty arrays, for [`Shared::share`].
pub fn read_once<Header: Serialize + DeserializeOwned, Arrays: Default>(
    machine: Option<&dyn Machine>,
    read: impl Fn() -> Result<(Header, Arrays)>,
) -> Result<(Header, Arrays)> {
    let Some(machine) = machine else { return read() };
    let mut arrays = Arrays::default();
    let header = machine.on_first(&mut || {
        let header;
        (header, arrays) = read()?;
        serde_json::to_value(header).map_err(Error::system)
    })?;
    Ok((serde_json::from_value(header).map_err(Error::system)?, arrays))
}

/// What one process of the `machine` finds by a pass over shared arrays, so that the others need not touch them all.
pub fn find_once<T: Serialize + DeserializeOwned>(
    machine: Option<&dyn Machine>,
    find: impl Fn() -> Result<T>,
) -> Result<T> {
    read_once(machine, || Ok((find()?, ()))).map(|(found, ())| found)
}

impl<T: Pod> From<Spool<T>> for Shared<T> {
    fn from(values: Spool<T>) -> Self {
        values.into_parts().map_or_else(|(mapping, bytes)| Self::Mapped(mapping, 0..bytes), Self::Own)
    }
}

impl<T: Pod> Shared<T> {
    /// The array that the `machine`'s first process has. Collective.
    pub fn share(self, machine: Option<&dyn Machine>) -> Result<Self> {
        let map = machine.map(|machine| machine.map(bytemuck::cast_slice(&self))).transpose()?.flatten();
        Ok(map.map_or(self, |map| {
            let bytes = 0..map.bytes().len();
            Self::Mapped(map, bytes)
        }))
    }

    /// The same from a spool. Collective.
    pub fn of(values: Spool<T>, machine: Option<&dyn Machine>) -> Result<Self> {
        Self::from(values).share(machine)
    }

    /// Reads a header and an array, once for the whole `machine` if there is one.
    pub fn read<Header: Serialize + DeserializeOwned>(
        machine: Option<&dyn Machine>,
        read: impl Fn() -> Result<(Header, Spool<T>)>,
    ) -> Result<(Header, Self)> {
        let (header, values) = read_once(machine, read)?;
        Ok((header, Self::of(values, machine)?))
    }

    /// Copies nothing that is mapped.
    pub fn part(&self, range: Range<usize>) -> Self {
        match self {
            Self::Own(values) => Self::Own(values[range].to_vec()),
            Self::Mapped(map, bytes) => {
                let [start, end] = [range.start, range.end].map(|index| bytes.start + index * size_of::<T>());
                Self::Mapped(map.clone(), start..end)
            }
        }
    }
}

impl<T: Pod> std::ops::Deref for Shared<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match self {
            Self::Own(values) => values,
            Self::Mapped(map, bytes) => bytemuck::cast_slice(&map.bytes()[bytes.clone()]),
        }
    }
}

impl<T: Pod + PartialEq> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}
