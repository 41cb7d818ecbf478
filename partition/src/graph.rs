//! The weighted dual graph: a vertex for each cell, an edge for each shared face.

/// One side of a face.
#[derive(Clone, Copy, Debug)]
pub struct Face<K> {
    /// The cell that the face bounds.
    pub cell: usize,
    /// Equal for the two cells that share the face, and for no other.
    pub key: K,
    /// What it costs to put a border here.
    pub area: u64,
}

/// Cells weighted by their work, joined where they share a face.
#[derive(Clone, Debug)]
pub struct DualGraph {
    pub(crate) weights: Vec<u64>,
    /// Cell `c` has the edges `starts[c]..starts[c + 1]`.
    pub(crate) starts: Vec<usize>,
    /// The neighbour, and the area shared with it.
    pub(crate) edges: Vec<(usize, u64)>,
}

impl DualGraph {
    /// Joins the cells whose faces have equal keys. `weights` has one entry a cell.
    pub fn new<K: Ord>(weights: Vec<u64>, faces: impl IntoIterator<Item = Face<K>>) -> Self {
        let mut faces: Vec<_> = faces.into_iter().collect();
        faces.sort_unstable_by(|a, b| a.key.cmp(&b.key).then(a.cell.cmp(&b.cell)));
        let mut links = Vec::with_capacity(faces.len());
        for pair in faces.windows(2).filter(|pair| pair[0].key == pair[1].key && pair[0].cell != pair[1].cell) {
            let area = pair[0].area.max(pair[1].area);
            links.extend([(pair[0].cell, pair[1].cell, area), (pair[1].cell, pair[0].cell, area)]);
        }
        links.sort_unstable();
        links.dedup_by(|later, kept| {
            let same = (later.0, later.1) == (kept.0, kept.1);
            kept.2 += if same { later.2 } else { 0 };
            same
        });
        let starts = (0..=weights.len()).map(|cell| links.partition_point(|link| link.0 < cell)).collect();
        Self { weights, starts, edges: links.into_iter().map(|(_, to, area)| (to, area)).collect() }
    }

    pub(crate) fn neighbours(&self, cell: usize) -> &[(usize, u64)] {
        &self.edges[self.starts[cell]..self.starts[cell + 1]]
    }

    pub(crate) fn loads(&self, owners: &[u32], parts: usize) -> Vec<u64> {
        let mut loads = vec![0; parts];
        for (&owner, weight) in owners.iter().zip(&self.weights) {
            loads[owner as usize] += weight;
        }
        loads
    }
}
