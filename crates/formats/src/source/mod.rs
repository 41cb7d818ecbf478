//! Where a file's bytes come from: the disk, a pipe or the caller's memory.
//!
//! `packed` unpacks a compressed file on the way, and `foreign` names one that no reader takes.

pub(crate) mod foreign;
mod packed;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::text::PROBE_BYTES;
use base::error::Error;
use base::spool::Spool;
pub(crate) use packed::XZ_MEMORY_KIB;
use packed::{Compression, Unpacked};

/// Files in memory, by the paths that they stand for.
pub type MemoryFiles = BTreeMap<PathBuf, Arc<[u8]>>;

thread_local!(static IN_MEMORY: RefCell<MemoryFiles> = const { RefCell::new(BTreeMap::new()) });

/// Runs `work`, whose readers find these files before those on the disk.
pub fn with_files<T>(files: MemoryFiles, work: impl FnOnce() -> T) -> T {
    struct Outer(MemoryFiles);
    impl Drop for Outer {
        fn drop(&mut self) {
            IN_MEMORY.set(std::mem::take(&mut self.0));
        }
    }
    let _outer = Outer(IN_MEMORY.replace(files));
    work()
}

pub(crate) fn in_memory(path: &Path) -> Option<Arc<[u8]>> {
    IN_MEMORY.with_borrow(|files| files.get(path).cloned())
}

pub fn exists(path: &Path) -> bool {
    in_memory(path).is_some() || path.exists()
}

/// An error that `text::unreadable` passes on in these words.
fn refusal(cause: String) -> io::Error {
    io::Error::other(Error::input(cause))
}

fn stored(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(match in_memory(path) {
        Some(bytes) => Box::new(Cursor::new(bytes)),
        None => Box::new(File::open(path)?),
    })
}

fn first_bytes(stream: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    stream.take(PROBE_BYTES as u64).read_to_end(&mut start).and(Ok(start))
}

/// The content of `stream`, unpacked if it is compressed. A format that no reader takes is refused by its name.
pub(crate) fn content(mut stream: Box<dyn Read>) -> io::Result<Box<dyn Read>> {
    let mut start = first_bytes(&mut stream)?;
    if let Some(compression) = Compression::of(&start) {
        stream = Box::new(Unpacked::new(compression, Cursor::new(start).chain(stream)));
        start = first_bytes(&mut stream)?;
    }
    match foreign::unread_format(&start) {
        Some(kind) => Err(refusal(format!("this is {kind}"))),
        // A terminal would wait for a second end of input.
        None if start.len() < PROBE_BYTES => Ok(Box::new(Cursor::new(start))),
        None => Ok(Box::new(Cursor::new(start).chain(stream))),
    }
}

/// The [`content`] of a file or a pipe.
pub(crate) fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    content(stored(path)?)
}

/// All the [`content`] of a file or a pipe.
pub(crate) fn read(path: &Path) -> io::Result<Vec<u8>> {
    let (mut stream, mut bytes) = (open(path)?, Vec::new());
    bytes.try_reserve_exact(path.metadata().map_or(0, |file| file.len() as usize))?;
    stream.read_to_end(&mut bytes).and(Ok(bytes))
}

/// All that is left of a stream, which may be a grid or a mesh.
pub(crate) fn spooled(mut stream: impl Read) -> io::Result<Spool<u8>> {
    let mut bytes = Spool::default();
    io::copy(&mut stream, &mut bytes).and(Ok(bytes))
}

/// For a reader that seeks: the content of a file that is compressed or in memory, and `None` if the disk has it as it is.
pub(crate) fn unless_on_disk(path: &Path) -> io::Result<Option<Arc<[u8]>>> {
    match Compression::of(&first_bytes(&mut stored(path)?)?) {
        Some(_) => read(path).map(|bytes| Some(bytes.into())),
        None => Ok(in_memory(path)),
    }
}

/// The first bytes of a file's content. A pipe is left unread.
pub(crate) fn signature(path: &Path) -> Option<[u8; 4]> {
    let mut start = [0; 4];
    (in_memory(path).is_some() || path.is_file()).then(|| open(path)?.read_exact(&mut start))?.ok().map(|()| start)
}

/// `a/prem.nd` for `a/prem.nd.gz`.
pub fn unpacked_name(path: &Path) -> PathBuf {
    let is_packed = |ending: &OsStr| ["gz", "xz", "zst", "zstd"].iter().any(|known| ending.eq_ignore_ascii_case(known));
    if path.extension().is_some_and(is_packed) { path.with_extension("") } else { path.into() }
}

/// In lower case, and without that of a compression: `nd` for `PREM.ND.gz`.
pub fn ending(path: &Path) -> Option<String> {
    unpacked_name(path).extension().map(|ending| ending.to_string_lossy().to_lowercase())
}
