//! Arrays as large as an input. On several ranks they lie in scratch files, so that the rank that reads holds only the
//! pages that it is working on.

mod mapping;
mod passes;
mod sort;
#[cfg(test)]
mod tests;
mod text;

use std::cell::Cell;
use std::collections::TryReserveError;
use std::fmt::{Debug, Formatter};
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use mapping::Scratch;
pub use mapping::{Mapping, release};
use passes::window_len;
pub use passes::{one_at_a_time, paced, scan, scan_mut, scattered, windows};
pub use text::Text;

/// Smaller arrays stay in memory.
const LEAST_FILE_BYTES: usize = 1 << 20;

thread_local!(static USES_FILES: Cell<bool> = const { Cell::new(false) });

/// Runs `work`. If that is `wanted`, the spools that it makes go to files as they grow.
pub fn in_files<T>(wanted: bool, work: impl FnOnce() -> T) -> T {
    struct Outer(bool);
    impl Drop for Outer {
        fn drop(&mut self) {
            USES_FILES.set(self.0);
        }
    }
    let _outer = Outer(USES_FILES.replace(wanted));
    work()
}

/// Like a `Vec`. Where no file can be made, or the disk is full, it is one.
pub struct Spool<T> {
    store: Store<T>,
    /// It may reach this length before it must look for room, or give pages back.
    free_until: usize,
}

enum Store<T> {
    Memory(Vec<T>),
    /// With the number of values. The rest of the file is zeros.
    File(Scratch, usize),
}

impl<T> Default for Spool<T> {
    fn default() -> Self {
        Self::from(Vec::new())
    }
}

impl<T> From<Vec<T>> for Spool<T> {
    fn from(values: Vec<T>) -> Self {
        Self { store: Store::Memory(values), free_until: 0 }
    }
}

impl<T: Pod> Spool<T> {
    pub fn filled(value: T, len: usize) -> Self {
        let mut spool = Self::default();
        spool.resize(len, value);
        spool
    }

    /// For a length that a file only claims.
    pub fn try_filled(value: T, len: usize) -> Result<Self, TryReserveError> {
        Vec::<T>::new().try_reserve_exact(len).map(|()| Self::filled(value, len))
    }

    /// Never shortens it.
    pub fn resize(&mut self, len: usize, value: T) {
        let before = self.len();
        if len <= before {
            return;
        }
        self.make_room(len);
        match &mut self.store {
            Store::Memory(values) => values.resize(len, value),
            Store::File(_, own) => {
                *own = len;
                if bytemuck::bytes_of(&value).iter().any(|&byte| byte != 0) {
                    scan_mut(&mut self[before..]).for_each(|place| *place = value);
                }
            }
        }
    }

    #[inline]
    pub fn push(&mut self, value: T) {
        self.append(&[value]);
    }

    pub fn extend_from_slice(&mut self, values: &[T]) {
        windows(values).for_each(|window| self.append(window));
    }

    #[inline]
    fn append(&mut self, more: &[T]) {
        self.make_room(self.len() + more.len());
        match &mut self.store {
            Store::Memory(values) => values.extend_from_slice(more),
            Store::File(scratch, len) => {
                scratch.bytes_mut()[*len * size_of::<T>()..][..size_of_val(more)].copy_from_slice(cast_slice(more));
                *len += more.len();
            }
        }
    }

    #[inline]
    fn make_room(&mut self, len: usize) {
        if len > self.free_until {
            self.move_on(len);
        }
    }

    #[cold]
    fn move_on(&mut self, len: usize) {
        let is_new = self.free_until == 0;
        self.free_until = match len * size_of::<T>() < LEAST_FILE_BYTES {
            true => LEAST_FILE_BYTES / size_of::<T>(),
            false => len + window_len::<T>(),
        };
        let bytes = self.free_until * size_of::<T>();
        if !is_new {
            release();
        }
        match &mut self.store {
            Store::Memory(values) if USES_FILES.get() && bytes > LEAST_FILE_BYTES => {
                let scratch = Scratch::new().and_then(|mut scratch| scratch.grow(bytes).map(|()| scratch));
                let Ok(mut scratch) = scratch else { return self.free_until = usize::MAX };
                scratch.bytes_mut()[..size_of_val(&values[..])].copy_from_slice(cast_slice(values));
                self.store = Store::File(scratch, values.len());
            }
            Store::Memory(_) => {}
            Store::File(scratch, _) => {
                let missing = bytes.saturating_sub(scratch.bytes().len());
                if missing > 0 && scratch.grow(missing).is_err() {
                    *self = Self { store: Store::Memory(self.to_vec()), free_until: usize::MAX };
                }
            }
        }
    }

    pub fn into_vec(self) -> Vec<T> {
        match self.store {
            Store::Memory(values) => values,
            Store::File(..) => self.to_vec(),
        }
    }

    /// Its values, or the mapping that begins with so many bytes of them.
    pub(crate) fn into_parts(self) -> Result<Vec<T>, (Arc<Mapping>, usize)> {
        match self.store {
            Store::Memory(values) => Ok(values),
            Store::File(scratch, len) => Err((scratch.into_mapping(), len * size_of::<T>())),
        }
    }
}

impl<T: Pod> Deref for Spool<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match &self.store {
            Store::Memory(values) => values,
            Store::File(scratch, len) => cast_slice(&scratch.bytes()[..len * size_of::<T>()]),
        }
    }
}

impl<T: Pod> DerefMut for Spool<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.store {
            Store::Memory(values) => values,
            Store::File(scratch, len) => cast_slice_mut(&mut scratch.bytes_mut()[..*len * size_of::<T>()]),
        }
    }
}

impl<T: Pod> AsRef<[T]> for Spool<T> {
    fn as_ref(&self) -> &[T] {
        self
    }
}

impl<T: Pod> Extend<T> for Spool<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        match &mut self.store {
            Store::Memory(own) if !USES_FILES.get() => own.extend(values),
            _ => values.into_iter().for_each(|value| self.push(value)),
        }
    }
}

impl<T: Pod> FromIterator<T> for Spool<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut spool = Self::default();
        spool.extend(values);
        spool
    }
}

impl<T: Pod> From<&[T]> for Spool<T> {
    fn from(values: &[T]) -> Self {
        let mut spool = Self::default();
        spool.extend_from_slice(values);
        spool
    }
}

impl<T: Pod + Debug> Debug for Spool<T> {
    fn fmt(&self, formatter: &mut Formatter) -> std::fmt::Result {
        (**self).fmt(formatter)
    }
}

impl<T: Pod> Clone for Spool<T> {
    fn clone(&self) -> Self {
        Self::from(&**self)
    }
}

impl<T: Pod + PartialEq, Other: AsRef<[T]>> PartialEq<Other> for Spool<T> {
    fn eq(&self, other: &Other) -> bool {
        **self == *other.as_ref()
    }
}

/// Appending cannot fail.
impl std::io::Write for Spool<u8> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.append(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
