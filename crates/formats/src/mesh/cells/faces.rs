//! Which faces cells share.

use glam::DVec3;

use super::checked::CheckedCells;
use super::facets::QuadraticFace;
use super::lattice::{QuadraticCell, STRIDES};
use crate::mesh::{ABSENT, corner_place};
use base::error::{Error, Result};
use base::spool::{Spool, paced};

/// The corners and the edges of a face's 3 × 3 places, anticlockwise.
const CORNERS: [usize; 4] = [0, 2, 8, 6];
const EDGES: [usize; 4] = [1, 5, 7, 3];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct CellFace {
    /// Round the face from the lowest, towards the lower of its neighbours. A triangle's last is [`ABSENT`].
    pub corners: [u32; 4],
    /// 1 if that is clockwise from outside the cell.
    is_reversed: u32,
    pub cell: u32,
    side: u32,
}

/// The lattice's places on one of the six sides, 3 × 3, along two axes whose cross product points outwards.
fn places(side: u32) -> [usize; 9] {
    let [across, u, v] = [0, 1, 2].map(|turn| STRIDES[(side as usize / 2 + turn) % 3]);
    let (start, u, v) = if side % 2 == 1 { (2 * across, u, v) } else { (0, v, u) };
    std::array::from_fn(|place| start + place % 3 * u + place / 3 * v)
}

impl CellFace {
    /// `None` if the side has collapsed to an edge or a point.
    fn new(cell: usize, side: u32, round: [u32; 4]) -> Option<Self> {
        let (mut corners, mut count) = ([ABSENT; 4], 0);
        for corner in (0..4).filter(|&corner| round[corner] != round[(corner + 1) % 4]) {
            (corners[count], count) = (round[corner], count + 1);
        }
        let lowest = (0..count).min_by_key(|&corner| corners[corner]).filter(|_| count >= 3)?;
        corners[..count].rotate_left(lowest);
        let is_reversed = corners[1] > corners[count - 1];
        if is_reversed {
            corners[1..count].reverse();
        }
        Some(Self { corners, is_reversed: is_reversed.into(), cell: cell as u32, side })
    }
}

/// The nodes of cells, while they are checked and once they are shared.
pub(super) trait CellNodes {
    fn points(&self) -> &[DVec3];

    /// A cell's corners, and its lattice if it is quadratic.
    fn nodes_of(&self, cell: usize) -> ([u32; 8], Option<&[u32; 27]>);

    /// A cell's nodes on the lattice of 3 × 3 × 3, [`ABSENT`] where it has none.
    fn lattice_nodes(&self, cell: usize) -> [u32; 27] {
        let (corners, lattice) = self.nodes_of(cell);
        lattice.copied().unwrap_or_else(|| {
            let mut nodes = [ABSENT; 27];
            (0..8).for_each(|corner| nodes[corner_place(corner)] = corners[corner]);
            nodes
        })
    }

    fn lattice(&self, cell: usize) -> QuadraticCell {
        QuadraticCell::new(&self.lattice_nodes(cell), self.points())
    }

    /// Every face of the first `cells`. Those with the same corners are neighbours in the list.
    fn faces(&self, cells: usize) -> Spool<CellFace> {
        let sides = [0, 1, 2, 3, 4, 5].map(|side| (side, CORNERS.map(|corner| places(side)[corner])));
        let of_cell = |cell: usize| {
            let nodes = self.lattice_nodes(cell);
            sides
                .into_iter()
                .filter_map(move |(side, round)| CellFace::new(cell, side, round.map(|place| nodes[place])))
        };
        (0..cells).flat_map(of_cell).collect::<Spool<_>>().sorted()
    }

    /// Of faces with the same corners. If their edges differ both must stay, or a gap would open.
    fn have_same_edges(&self, faces: [&CellFace; 2]) -> bool {
        let [a, b] = faces.map(|face| {
            let Some(nodes) = self.nodes_of(face.cell as usize).1 else { return [ABSENT; 4] };
            let mut edges = EDGES
                .map(|edge| nodes[places(face.side)[edge]])
                .map(|node| if face.corners.contains(&node) { ABSENT } else { node });
            edges.sort_unstable();
            edges
        });
        a == b
    }

    fn patch(&self, &CellFace { cell, side, .. }: &CellFace) -> QuadraticFace {
        let (nodes, lattice) = (self.lattice_nodes(cell as usize), self.lattice(cell as usize));
        // Nodes are taken as they are, so that neighbours agree to the last bit.
        QuadraticFace(places(side).map(|place| match nodes[place] {
            ABSENT => lattice.origin + lattice.offsets[place],
            node => self.points()[node as usize],
        }))
    }
}

impl CheckedCells {
    /// A cell that is wholly inside out passes for a left-handed one, but lies on its neighbour's side of their face.
    fn refuse_overlaps(&self, faces: &[CellFace]) -> Result<()> {
        let key = |face: &CellFace| (face.corners, face.is_reversed);
        paced(faces.windows(2)).find(|pair| key(&pair[0]) == key(&pair[1])).map_or(Ok(()), |pair| {
            let [a, b] = [0, 1].map(|index| self.elements[pair[index].cell as usize].id);
            Err(Error::input(format!(
                "elements {a} and {b} are tangled or repeated: they lie on the same side of a face that they share"
            )))
        })
    }

    /// Each face that no other cell of its block has. Cells that overlap are refused.
    pub(super) fn block_faces(&self) -> Result<Spool<CellFace>> {
        let faces = self.faces(self.elements.len());
        self.refuse_overlaps(&faces)?;
        let block = |face: &CellFace| self.elements[face.cell as usize].block;
        let outer = paced(faces.chunk_by(|a, b| a.corners == b.corners))
            .filter(|same| !matches!(same, [a, b] if block(a) == block(b) && self.have_same_edges([a, b])));
        Ok(outer.flatten().copied().collect())
    }
}
