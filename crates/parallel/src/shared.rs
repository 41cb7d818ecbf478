//! Large read-only arrays held once by the ranks of one machine, as a mapped file.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use bytemuck::Pod;
use serde_json::Value;

use super::Comm;
use super::failure::Unfinished;
use base::error::{Error, Result};
use base::shared::{Machine, Shared};
use base::spool::{Mapping, Spool, windows};

impl Machine for Comm {
    fn on_first(&self, work: &mut dyn FnMut() -> Result<Value>) -> Result<Value> {
        self.on_root(work)
    }

    fn map(&self, bytes: &[u8]) -> Result<Option<Arc<Mapping>>> {
        if self.size() == 1 {
            return Ok(None);
        }
        let mut file = None;
        let path = self.on_root(|| Ok(file.insert(store(bytes)?).path.clone()))?;
        // Its name goes once all ranks have mapped it.
        let mapped = std::fs::File::open(&path).and_then(|file| Mapping::of_finished(&file));
        self.agree(mapped.map(Some).map_err(|cause| Error::system(cause).in_file(&path)))
    }
}

impl Comm {
    /// Every rank's `own` values in the order of the ranks, once on each machine.
    pub fn share_joined<T: Pod>(&self, own: Vec<T>) -> Result<Shared<T>> {
        let (machine, mut all) = (self.on_node(), Spool::default());
        let firsts = self.among(machine.is_root());
        self.in_turns(own, |part| {
            if let Some(firsts) = &firsts {
                all.extend_from_slice(&firsts.broadcast_values(part));
            }
        });
        self.agree(Shared::of(all, Some(&machine)))
    }

    /// Calls `take` once for each rank, with that one's values on the first rank, and with none on the others.
    pub fn in_turns<T: Pod>(&self, mut own: Vec<T>, mut take: impl FnMut(Vec<T>)) {
        for rank in 0..self.size() {
            take(match (self.is_root(), self.rank() == rank) {
                (true, true) => std::mem::take(&mut own),
                (true, false) => self.exchange_sized(&[], &[rank]).remove(0).1,
                (false, true) => self.exchange_sized(&[(0, std::mem::take(&mut own))], &[]).pop().unwrap_or_default().1,
                (false, false) => Vec::new(),
            });
        }
    }
}

/// In memory if there is room there, else in the folder for temporary files.
fn store(bytes: &[u8]) -> Result<Unfinished> {
    let attempt = |folder: PathBuf| {
        let file = Unfinished::new(Unfinished::name_beside(&folder.join("gravinf-grid")));
        let written = std::fs::File::create_new(&file.path)
            .and_then(|mut new| windows(bytes).try_for_each(|window| new.write_all(window)));
        written.map(|()| file).map_err(|cause| {
            Error::system(format!("cannot hold the input for the ranks to share: {cause}")).in_file(&folder)
        })
    };
    attempt("/dev/shm".into()).or_else(|_| attempt(std::env::temp_dir()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::on_ranks;

    #[test]
    fn one_rank_reads_and_all_map_the_same_values() {
        on_ranks(&[3], |comm| {
            let (reader, values) =
                Shared::read(Some(comm), || Ok((comm.rank(), vec![0.5 + comm.rank() as f64; 9].into()))).unwrap();
            assert!(reader == 0 && *values == [0.5; 9] && matches!(values, Shared::Mapped(..)));
            assert!(Shared::<f64>::read::<()>(Some(comm), || Err(Error::input("bad grid"))).is_err());
            for count in [0, 5] {
                let sent: Vec<u32> = (0..count).collect();
                let own = sent.iter().copied().filter(|&value| value as usize / 3 * 2 == comm.rank());
                let shared = comm.share_joined(own.collect()).unwrap();
                assert!(*shared == sent && *shared.part(sent.len() / 2..sent.len()) == sent[sent.len() / 2..]);
            }
        });
    }
}
