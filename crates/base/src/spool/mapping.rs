//! Files mapped into memory, and giving their pages back to the system's cache.

use std::fs::File;
use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

use memmap2::{MmapOptions, MmapRaw, UncheckedAdvice};

/// In bytes.
const LEAST_WINDOW: usize = 1 << 20;
/// A pass over all that is mapped gives its pages back at most this often. That bounds the cost where it jumps about.
const MOST_WINDOWS: usize = 256;
/// Each scratch file takes a descriptor.
const MOST_MAPPINGS: usize = 128;

static MAPPINGS: Mutex<Vec<Weak<Mapping>>> = Mutex::new(Vec::new());
static MAPPED_BYTES: AtomicUsize = AtomicUsize::new(0);

/// The whole of a file that gravinf made, and that no other program knows of.
#[derive(Debug)]
pub struct Mapping(MmapRaw);

impl Mapping {
    /// Nobody may write to the file again.
    pub fn of_finished(file: &File) -> io::Result<Arc<Self>> {
        MmapOptions::new().map_raw_read_only(file).map(Self::listed)
    }

    fn listed(map: MmapRaw) -> Arc<Self> {
        MAPPED_BYTES.fetch_add(map.len(), Relaxed);
        let (mapping, mut all) = (Arc::new(Self(map)), MAPPINGS.lock().expect("no panic holds it"));
        all.retain(|other| other.strong_count() > 0);
        all.push(Arc::downgrade(&mapping));
        mapping
    }

    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the file keeps its length, and is written only through a `Scratch`, under its exclusive borrow.
        unsafe { std::slice::from_raw_parts(self.0.as_ptr(), self.0.len()) }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        MAPPED_BYTES.fetch_sub(self.0.len(), Relaxed);
    }
}

/// Takes all mapped pages out of this process's memory. Their content stays, and comes back when it is touched.
pub fn release() {
    if MAPPED_BYTES.load(Relaxed) == 0 {
        return;
    }
    for mapping in MAPPINGS.lock().expect("no panic holds it").iter().filter_map(Weak::upgrade) {
        // SAFETY: the mapping is shared with its file, so no value changes. If the advice fails, the pages stay.
        unsafe { mapping.0.unchecked_advise(UncheckedAdvice::DontNeed) }.ok();
    }
}

/// The bytes to go through between one [`release`] and the next.
pub(super) fn window() -> usize {
    LEAST_WINDOW.max(MAPPED_BYTES.load(Relaxed) / MOST_WINDOWS)
}

/// A file without a name, in the folder for temporary files.
pub(super) struct Scratch {
    file: File,
    mapping: Arc<Mapping>,
}

impl Scratch {
    pub fn new() -> io::Result<Self> {
        if MAPPINGS.lock().expect("no panic holds it").iter().filter(|one| one.strong_count() > 0).count()
            >= MOST_MAPPINGS
        {
            return Err(io::ErrorKind::QuotaExceeded.into());
        }
        let file = tempfile::tempfile()?;
        Ok(Self { mapping: Mapping::listed(MmapRaw::map_raw(&file)?), file })
    }

    /// Appends at least so many zeros. They are written, since a hole on a full disk would end the process when touched.
    pub fn grow(&mut self, bytes: usize) -> io::Result<()> {
        static ZEROS: [u8; 1 << 16] = [0; 1 << 16];
        (0..bytes.div_ceil(ZEROS.len())).try_for_each(|_| self.file.write_all(&ZEROS))?;
        self.mapping = Mapping::listed(MmapRaw::map_raw(&self.file)?);
        Ok(())
    }

    pub fn bytes(&self) -> &[u8] {
        self.mapping.bytes()
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: the mapping is writable, and nothing but `self` lends its bytes until `into_mapping`.
        unsafe { std::slice::from_raw_parts_mut(self.mapping.0.as_mut_ptr(), self.mapping.0.len()) }
    }

    pub fn into_mapping(self) -> Arc<Mapping> {
        self.mapping
    }
}
