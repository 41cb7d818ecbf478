//! `/mesh/cells`: the straight cells between the nodes, for viewers. Raw, they are a quarter of a full file.

use std::path::Path;

use base::error::{Error, Result};
use hdf5::Group;
use ndarray::ArrayView2;
use parallel::Comm;

use super::skeleton::{self, Rows, dataset};

pub const NAME: &str = "/mesh/cells";
/// The first rank compresses them alone. With more ranks than this, the others would wait too long for it.
const MOST_RANKS: usize = 4;
/// A chunk then fits in HDF5's cache.
const CELLS_A_CHUNK: usize = 1 << 14;

/// The nodes along each axis of a lattice, and the first of them among all ranks'.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Lattice {
    pub shape: [usize; 3],
    pub first: usize,
}

impl Lattice {
    /// Appends the corners of its cells, in VTK's order.
    pub fn push_cells<T>(self, convert: impl Fn(usize) -> T, corners: &mut Vec<T>) {
        let Self { shape: [x, y, z], first } = self;
        let offsets = [0, 1, x + 1, x, x * y, x * y + 1, x * y + x + 1, x * y + x];
        for row in (0..z - 1).flat_map(|k| (0..y - 1).map(move |j| first + (k * y + j) * x)) {
            (row..row + x - 1).for_each(|node| corners.extend(offsets.map(|offset| convert(node + offset))));
        }
    }
}

pub fn are_compressed(comm: &Comm, total: &Rows) -> bool {
    comm.size() <= MOST_RANKS && !total.is_wide() && hdf5::filters::deflate_available()
}

pub fn create(file: &Group, comm: &Comm, total: &Rows) -> hdf5::Result<()> {
    let shape = [total.cells, 8];
    match (are_compressed(comm, total), total.is_wide()) {
        (true, _) => {
            let builder = file.new_dataset::<i32>().chunk([CELLS_A_CHUNK.min(total.cells), 8]).shuffle().deflate(1);
            builder.shape(shape).create(&NAME[1..])
        }
        (false, true) => dataset::<i64>(file, NAME, &shape, ""),
        (false, false) => dataset::<i32>(file, NAME, &shape, ""),
    }
    .map(drop)
}

/// The first rank writes those of every rank's `own` lattices. Collective.
pub fn compress(
    (path, place): (&Path, &str),
    comm: &Comm,
    own: Vec<Lattice>,
    failure: impl Fn(hdf5::Error) -> Error,
) -> Result<()> {
    let (mut written, mut outcome) = (0, Ok(()));
    let mut write = |lattices: &[Lattice]| {
        let (file, mut corners) = (skeleton::reopen(path)?, Vec::new());
        let cells = file.dataset(&format!("{place}{}", &NAME[1..]))?;
        for (index, lattice) in lattices.iter().enumerate() {
            lattice.push_cells(|node| node as i32, &mut corners);
            let count = corners.len() / 8;
            if count >= CELLS_A_CHUNK || index + 1 == lattices.len() {
                cells.write_slice(ArrayView2::from_shape([count, 8], &corners)?, (written..written + count, ..))?;
                written += count;
                corners.clear();
            }
        }
        drop(cells);
        file.close()
    };
    comm.in_turns(own, |lattices| {
        if outcome.is_ok() && !lattices.is_empty() {
            outcome = write(&lattices).map_err(&failure);
        }
    });
    comm.agree(outcome)
}
