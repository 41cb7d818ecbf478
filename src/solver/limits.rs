//! Whether a mesh fits in memory and in PETSc's indices, judged before anything is built.

use crate::error::{Error, Result};
use crate::mesh::Size;
use crate::parallel::{Comm, memory};
use crate::petsc::Index;

/// MPI, PETSc, HDF5 and the writer's buffers.
const BYTES_A_RANK: f64 = 60e6;

/// Mean entries in a row of the assembled matrix: the nodes of the elements round a node that share an index with it.
fn entries_a_row(degree: usize) -> f64 {
    let reach = degree as f64 + 2.0;
    reach.powi(3) - (reach - 1.0).powi(3)
}

/// The predicted peak of the largest rank, in bytes.
pub fn memory_a_rank(size: &Size, ranks: usize) -> f64 {
    let entry = 8.0 + size_of::<Index>() as f64;
    BYTES_A_RANK + size.unknowns / ranks as f64 * (3.0 * entry * entries_a_row(size.degree) + 300.0)
}

/// Refuses what no amount of memory would allow on this many ranks.
pub fn check_indices(size: &Size, ranks: usize) -> Result<()> {
    let (bits, most) = (Index::BITS, Index::MAX as f64);
    let needed = |count: f64, most: f64| (1.1 * count / most).ceil();
    let entries = size.unknowns * entries_a_row(size.degree);
    let fewest_ranks = needed(entries, most).max(needed(size.unknowns, f64::from(u32::MAX)));
    let cause = if size.unknowns > most {
        format!("this PETSc's {bits}-bit PetscInt counts to {most:.3e}; build against one with --with-64-bit-indices")
    } else if fewest_ranks > ranks as f64 {
        format!("with {bits}-bit PetscInt its indices need at least {fewest_ranks} ranks")
    } else {
        return Ok(());
    };
    Err(Error::input(format!("the mesh is too large: it has {:.3e} unknowns, and {cause}", size.unknowns)))
}

/// Refuses what would not fit on this rank's machine. Collective.
pub fn check_memory(comm: &Comm, size: &Size) -> Result<()> {
    let (each, neighbours) = (memory_a_rank(size, comm.size()), comm.on_node().size() as f64);
    let allowed = (memory::of_machine() as f64).min(memory::of_process() as f64 * neighbours);
    if each * neighbours <= allowed {
        return Ok(());
    }
    let [needed, allowed] = [each * neighbours, allowed].map(memory::in_words);
    Err(Error::input(format!(
        "the mesh is too large for memory: its {:.3e} unknowns need about {needed} on this machine, which allows \
         {allowed}; lower the resolution or the degree, or use more machines",
        size.unknowns
    )))
}
