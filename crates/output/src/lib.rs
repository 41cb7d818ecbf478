//! gravinf's own files: solutions, maps, coefficients and pictures.

mod body;
mod cells;
mod collective;
pub mod copy;
mod flush;
pub mod gfc;
pub mod netcdf;
mod packed;
pub mod plot;
pub mod reader;
mod skeleton;
mod standard_output;
pub mod writer;
mod xdmf;

use std::fs::{File, Metadata};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{ErrorKind::InvalidFilename, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use base::error::{Error, Result};
use parallel::failure::Unfinished;
pub use standard_output::ReservedOutput;

/// The version of the solution file's layout, which `docs/output.md` describes.
pub const FORMAT_VERSION: u32 = 2;

/// Where a solution is written, and how much of it.
#[derive(Clone, Copy, Debug)]
pub struct Destination<'a> {
    pub path: &'a Path,
    pub layout: Layout,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// With the arrays for viewers, and the XDMF file.
    Full,
    /// Only what gravinf itself reads.
    Compact,
}

impl Destination<'_> {
    /// The solution, and the XDMF file beside it if it has one.
    pub fn files(&self) -> Vec<PathBuf> {
        [self.path.to_owned()].into_iter().chain((self.layout == Layout::Full).then(|| view_of(self.path))).collect()
    }

    /// Like [`check_writable`], for each of its files.
    pub fn check(&self) -> Result<()> {
        for path in &self.files() {
            if is_standard_output(path) || path.metadata().is_ok_and(|file| !file.is_file() && !file.is_dir()) {
                return Err(Error::input("cannot be written: a solution needs a regular file").in_file(path));
            }
            check_writable(path)?;
        }
        Ok(())
    }
}

/// Writes a small file so that it appears only when whole. A device, a pipe or standard output is written in place.
pub fn write_whole(path: &Path, content: &[u8]) -> Result<()> {
    if is_standard_output(path) {
        return print(content);
    }
    let written = if path.metadata().is_ok_and(|file| !file.is_file()) {
        std::fs::write(path, content)
    } else {
        let target = behind_links(path);
        let file = Unfinished::new(Unfinished::name_beside(&target));
        std::fs::write(&file.path, content).and_then(|()| file.publish(&target))
    };
    written.map_err(|cause| unwritable(path, cause))
}

/// Writes results to standard output. A reader that has gone, such as `head`, is no failure.
pub fn print(text: impl AsRef<[u8]>) -> Result<()> {
    print_piece(text.as_ref()).map(drop)
}

/// Like [`print`], and tells whether the reader is still there.
pub fn print_piece(text: &[u8]) -> Result<bool> {
    print_to(std::io::stdout().lock(), text)
}

fn print_to(mut output: impl Write, text: &[u8]) -> Result<bool> {
    match output.write_all(text).and_then(|()| output.flush()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::system(format!("standard output: {cause}")))
        }
        written => Ok(written.is_ok()),
    }
}

/// `-`, or another name of the file that standard output goes to.
pub fn is_standard_output(path: &Path) -> bool {
    let own = std::io::stdout().as_fd().try_clone_to_owned().and_then(|own| File::from(own).metadata());
    path == Path::new("-") || is_same_file(path, own)
}

/// Whether `path` exists and is that file, under any name.
pub fn is_same_file(path: &Path, file: std::io::Result<Metadata>) -> bool {
    path.metadata().is_ok_and(|own| file.is_ok_and(|file| (own.dev(), own.ino()) == (file.dev(), file.ino())))
}

/// Where a file of this name belongs, whether or not it exists yet. Renaming onto a link would replace the link.
fn behind_links(path: &Path) -> PathBuf {
    /// As Linux allows.
    const MOST_LINKS: usize = 40;
    let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MOST_LINKS).last().unwrap_or_default()
}

/// Where the XDMF file of this solution belongs.
fn view_of(solution: &Path) -> PathBuf {
    /// In bytes, on the usual file systems.
    const LONGEST_NAME: usize = 255;
    let view = behind_links(solution).with_extension("xdmf");
    let name = view.file_name().unwrap_or_default();
    if name.len() <= LONGEST_NAME {
        return behind_links(&view);
    }
    let start: String = name.to_string_lossy().chars().take(50).collect();
    let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(name);
    behind_links(&view.with_file_name(format!("{start}-{hash:x}.xdmf")))
}

/// The same for every name of one file, whether or not it exists yet.
pub fn true_name(path: &Path) -> PathBuf {
    let path = std::path::absolute(behind_links(path)).unwrap_or_default();
    let in_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    in_folder().unwrap_or(path)
}

/// Finds out early whether a file could be written at `path`, and leaves what is there alone.
pub fn check_writable(path: &Path) -> Result<()> {
    let refuse = |cause: String| Error::input(format!("cannot be written: {cause}")).in_file(path);
    let name = path.file_name().unwrap_or_default();
    match path.metadata() {
        _ if is_standard_output(path) => Ok(()),
        Ok(existing) if existing.is_dir() => Err(refuse("it is a folder".to_owned())),
        Ok(existing) if !existing.is_file() => Ok(()),
        _ if !path.as_os_str().as_encoded_bytes().ends_with(name.as_encoded_bytes()) => {
            Err(refuse("it names a folder".to_owned()))
        }
        _ => {
            let probe = Unfinished::new(Unfinished::name_beside(&behind_links(path)));
            if probe.path.with_file_name(name).metadata().is_err_and(|cause| cause.kind() == InvalidFilename) {
                return Err(refuse("its name is too long".to_owned()));
            }
            std::fs::write(&probe.path, "").map_err(|cause| match cause.kind() {
                std::io::ErrorKind::NotFound => refuse("its folder does not exist".to_owned()),
                std::io::ErrorKind::StorageFull => unwritable(path, cause),
                _ => refuse(cause.to_string()),
            })
        }
    }
}

fn unwritable(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::system(format!("cannot be written: {cause}")).in_file(path)
}
