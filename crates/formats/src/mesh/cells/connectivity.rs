//! How hexahedra meet. Corner `c` is on the high side of axis `a` if bit `a` of `c` is set.

use base::error::Result;
use base::shared::{Machine, Shared};
use base::spool::{Spool, paced, scan, scan_mut};

#[derive(Debug)]
pub struct Connectivity {
    /// Vertices are numbered densely from 0.
    pub corners: Shared<[u32; 8]>,
    /// The side and the cell of each face that no other cell has, sorted. Side `2a` is the low end of axis `a`.
    pub outer_faces: Shared<[u32; 2]>,
    /// Vertex `v` belongs to the cells `around[starts[v]..starts[v + 1]]`, which rise.
    starts: Shared<usize>,
    around: Shared<u32>,
}

impl Connectivity {
    pub fn new(corners: Spool<[u32; 8]>) -> Self {
        let vertices = scan(corners.as_flattened()).max().map_or(0, |&last| last as usize + 1);
        let (mut starts, mut around) = (Spool::filled(0, vertices + 1), Spool::filled(0, 8 * corners.len()));
        paced(&*corners).flatten().for_each(|&vertex| starts[vertex as usize] += 1);
        let mut end = 0;
        for start in scan_mut(&mut starts) {
            end += *start;
            *start = end;
        }
        for (cell, own) in paced(corners.iter().enumerate().rev()) {
            for &vertex in own {
                starts[vertex as usize] -= 1;
                around[starts[vertex as usize]] = cell as u32;
            }
        }
        let (corners, starts, around) = (corners.into(), starts.into(), around.into());
        let inner = Self { corners, outer_faces: Shared::Own(Vec::new()), starts, around };
        let faces = (0..6).flat_map(|side| (0..inner.corners.len() as u32).map(move |cell| [side, cell]));
        Self { outer_faces: Shared::Own(paced(faces).filter(|&face| inner.is_outer(face)).collect()), ..inner }
    }

    fn is_outer(&self, [side, cell]: [u32; 2]) -> bool {
        const SIDES: [[usize; 4]; 6] =
            [[0, 6, 2, 4], [1, 7, 3, 5], [0, 5, 1, 4], [2, 7, 3, 6], [0, 3, 1, 2], [4, 7, 5, 6]];
        let face = SIDES[side as usize].map(|corner| self.corners[cell as usize][corner]);
        self.cells_at(&face).nth(1).is_none()
    }

    /// The one that the `machine`'s first process has. Collective.
    pub(super) fn shared(self, machine: Option<&dyn Machine>) -> Result<Self> {
        Ok(Self {
            corners: self.corners.share(machine)?,
            outer_faces: self.outer_faces.share(machine)?,
            starts: self.starts.share(machine)?,
            around: self.around.share(machine)?,
        })
    }

    pub fn vertex_count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The cells that have all of `vertices`, which make a vertex, an edge or a face.
    pub fn cells_at<'a>(&'a self, vertices: &'a [u32]) -> impl Iterator<Item = usize> + 'a {
        let (first, corners) = (vertices[0] as usize, &*self.corners);
        let has_all = move |&cell: &usize| vertices[1..].iter().all(|vertex| corners[cell].contains(vertex));
        self.around[self.starts[first]..self.starts[first + 1]].iter().map(|&cell| cell as usize).filter(has_all)
    }
}
