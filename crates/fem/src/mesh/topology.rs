//! How blocks and patches meet. Corner `c` of either is on the high side of axis `a` if bit `a` of `c` is set.

use base::spool::scattered;
use std::sync::Arc;

use formats::mesh::cells::Connectivity;

use super::grid::BlockGrid;

#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub corners: [u32; 8],
    /// Elements along each axis.
    pub cells: [u32; 3],
}

/// The columns on one outer face of a block. Its two axes and the outward direction are right-handed.
#[derive(Clone, Copy, Debug)]
pub struct Patch {
    pub corners: [u32; 4],
    pub cells: [u32; 2],
    pub block: usize,
    /// Twice the block's axis that the face is normal to, plus 1 on the high side.
    pub(super) side: usize,
}

impl Block {
    /// The six faces, each as the patch that would stand on it.
    pub fn faces(&self, block: usize) -> [Patch; 6] {
        std::array::from_fn(|side| {
            let [u, v, normal] = face_axes(side);
            let corner = |c: usize| self.corners[(c & 1) << u | (c >> 1) << v | (side & 1) << normal];
            Patch { corners: std::array::from_fn(corner), cells: [self.cells[u], self.cells[v]], block, side }
        })
    }
}

impl Patch {
    /// The place in the block of the place `(u, v)` on the patch.
    pub fn in_block(&self, u: f64, v: f64) -> [f64; 3] {
        let (mut at, axes) = ([(self.side & 1) as f64; 3], face_axes(self.side));
        (at[axes[0]], at[axes[1]]) = (u, v);
        at
    }

    /// The same for both blocks that share the face.
    pub fn key(&self) -> [u32; 4] {
        let mut key = self.corners;
        key.sort_unstable();
        key
    }
}

fn face_axes(side: usize) -> [usize; 3] {
    let (normal, next, last) = (side / 2, (side / 2 + 1) % 3, (side / 2 + 2) % 3);
    if side & 1 == 1 { [next, last, normal] } else { [last, next, normal] }
}

/// The core's blocks. Those of an imported mesh take no memory of this rank's own.
pub struct Blocks {
    connectivity: Arc<Connectivity>,
    /// Each block's elements along each axis, or one entry for them all.
    cells: Vec<[u32; 3]>,
}

impl Blocks {
    pub fn len(&self) -> usize {
        self.connectivity.corners.len()
    }

    pub fn get(&self, block: usize) -> Block {
        Block { corners: self.connectivity.corners[block], cells: self.cells[block.min(self.cells.len() - 1)] }
    }

    /// The most elements along any block's edge.
    pub fn widest(&self) -> u32 {
        self.cells.iter().flatten().copied().fold(1, u32::max)
    }

    #[cfg(test)]
    pub fn iter(&self) -> impl Iterator<Item = Block> {
        (0..self.len()).map(|block| self.get(block))
    }
}

/// Blocks and patches together are "parts", numbered with the blocks first.
pub struct Topology {
    pub blocks: Blocks,
    /// By side, then by block.
    pub patches: Vec<Patch>,
    /// What the blocks were cut from, if they lie in rows.
    pub(super) grid: Option<BlockGrid>,
    /// A vertex and a patch that has it, sorted.
    on_surface: Vec<(u32, u32)>,
}

impl Topology {
    /// Puts a patch on every face that only one of the right-handed `blocks` has.
    pub fn new(blocks: Vec<Block>) -> Self {
        let (corners, cells) = blocks.into_iter().map(|block| (block.corners, block.cells)).unzip();
        Self::of(Blocks { connectivity: Connectivity::new(corners).into(), cells })
    }

    /// The same for hexahedra that each have this many `divisions` along every axis.
    pub(super) fn divided(connectivity: Arc<Connectivity>, divisions: u32) -> Self {
        Self::of(Blocks { connectivity, cells: vec![[divisions; 3]] })
    }

    fn of(blocks: Blocks) -> Self {
        let patch = |&[side, block]: &[u32; 2]| blocks.get(block as usize).faces(block as usize)[side as usize];
        let patches: Vec<Patch> = scattered(&*blocks.connectivity.outer_faces).map(patch).collect();
        let corners = |(patch, index): (&Patch, u32)| patch.corners.map(|vertex| (vertex, index));
        let mut on_surface: Vec<_> = patches.iter().zip(0..).flat_map(corners).collect();
        on_surface.sort_unstable();
        Self { blocks, patches, grid: None, on_surface }
    }

    pub(super) fn cut_from(self, grid: BlockGrid) -> Self {
        Self { grid: Some(grid), ..self }
    }

    pub fn part_count(&self) -> usize {
        self.blocks.len() + self.patches.len()
    }

    pub fn corners(&self, part: usize) -> &[u32] {
        match part.checked_sub(self.blocks.len()) {
            None => &self.blocks.connectivity.corners[part],
            Some(patch) => &self.patches[patch].corners,
        }
    }

    /// The part that stands on a side of a block, if that is an outer face.
    pub(super) fn patch_on(&self, block: usize, side: usize) -> Option<usize> {
        let found = self.patches.binary_search_by_key(&(side, block), |patch| (patch.side, patch.block));
        found.ok().map(|patch| self.blocks.len() + patch)
    }

    /// The parts that have all of `vertices`, which make a vertex, an edge or a face.
    pub fn parts_at<'a>(&'a self, vertices: &'a [u32]) -> impl Iterator<Item = usize> + 'a {
        let from = &self.on_surface[self.on_surface.partition_point(|pair| pair.0 < vertices[0])..];
        let patches =
            from.iter().take_while(|pair| pair.0 == vertices[0]).map(|pair| self.blocks.len() + pair.1 as usize);
        let has_all = |&part: &usize| vertices.iter().all(|vertex| self.corners(part).contains(vertex));
        self.blocks.connectivity.cells_at(vertices).chain(patches.filter(has_all))
    }
}
