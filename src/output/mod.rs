//! What gravinf writes.

mod collective;
pub mod gfc;
pub mod netcdf;
mod nodal;
pub mod plot;
mod skeleton;
mod solution;
mod xdmf;

use std::path::Path;

use crate::error::{Error, Result};
use crate::parallel::failure::Unfinished;
pub use skeleton::Attribute;
pub use solution::{Draft, Reference, Unpublished};

/// The version of the solution file's layout, which `docs/output.md` describes.
pub const FORMAT_VERSION: u32 = 1;

/// Writes a small file so that it appears only when whole. A device or a pipe is written in place.
pub fn write_whole(path: &Path, content: &[u8]) -> Result<()> {
    if path.metadata().is_ok_and(|file| !file.is_file()) {
        return std::fs::write(path, content).map_err(|cause| unwritable(path, cause));
    }
    let file = Unfinished::new(Unfinished::name_beside(path));
    std::fs::write(&file.path, content).and_then(|()| file.publish(path)).map_err(|cause| unwritable(path, cause))
}

/// Finds out early whether a file could be written at `path`, and leaves what is there alone.
pub fn check_writable(path: &Path) -> Result<()> {
    let refuse = |cause: String| Error::input(format!("cannot be written: {cause}")).in_file(path);
    match path.metadata() {
        Ok(existing) if existing.is_dir() => Err(refuse("it is a folder".to_owned())),
        Ok(existing) if !existing.is_file() => Ok(()),
        _ => {
            let probe = Unfinished::new(Unfinished::name_beside(path));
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
