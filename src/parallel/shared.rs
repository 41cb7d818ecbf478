//! Large read-only arrays that the ranks of one machine hold once, as a mapped file.

use std::io::Write;
use std::path::PathBuf;

use memmap2::Mmap;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Comm;
use super::failure::Unfinished;
use crate::error::{Error, Result};

pub enum Shared {
    Own(Vec<f64>),
    Mapped(Mmap),
}

impl Shared {
    /// The first of a `machine`'s ranks runs `read`; all get its small part and its array. Collective, if there are ranks.
    pub fn read<T: Serialize + DeserializeOwned>(
        machine: Option<&Comm>,
        read: impl FnOnce() -> Result<(T, Vec<f64>)>,
    ) -> Result<(T, Self)> {
        let Some(machine) = machine.filter(|machine| machine.size() > 1) else {
            return read().map(|(small, values)| (small, Self::Own(values)));
        };
        let mut file = None;
        let (small, path) = machine.on_root(|| {
            let (small, values) = read()?;
            Ok((small, file.insert(store(&values)?).path.clone()))
        })?;
        // SAFETY: the file is ours, nobody writes to it again, and its name goes once all ranks have mapped it.
        let mapped = std::fs::File::open(&path).and_then(|file| unsafe { Mmap::map(&file) });
        Ok((small, Self::Mapped(machine.agree(mapped.map_err(|cause| Error::system(cause).in_file(&path)))?)))
    }
}

/// In memory if there is room there, else in the folder for temporary files.
fn store(values: &[f64]) -> Result<Unfinished> {
    let attempt = |folder: PathBuf| {
        let file = Unfinished::new(Unfinished::name_beside(&folder.join("gravinf-grid")));
        let written =
            std::fs::File::create_new(&file.path).and_then(|mut new| new.write_all(bytemuck::cast_slice(values)));
        written
            .map(|()| file)
            .map_err(|cause| Error::system(format!("cannot hold a shared grid: {cause}")).in_file(&folder))
    };
    attempt("/dev/shm".into()).or_else(|_| attempt(std::env::temp_dir()))
}

impl std::ops::Deref for Shared {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        match self {
            Self::Own(values) => values,
            Self::Mapped(bytes) => bytemuck::cast_slice(bytes),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parallel::testing::on_ranks;

    #[test]
    fn one_rank_reads_and_all_map_the_same_values() {
        on_ranks(&[3], |comm| {
            let (reader, values) =
                Shared::read(Some(comm), || Ok((comm.rank(), vec![0.5 + comm.rank() as f64; 9]))).unwrap();
            assert!(reader == 0 && *values == [0.5; 9] && matches!(values, Shared::Mapped(_)));
            assert!(Shared::read::<()>(Some(comm), || Err(Error::input("bad grid"))).is_err());
        });
    }
}
