//! Elements and columns in batches of one a vector lane. The lane is the fastest index of every array.
//!
//! Spare lanes of a last batch have no geometry, so they add zero to node 0.

use crate::element::{Factors, Stiffness};
use crate::solver::simd::Aligned;
use crate::space::{Column, CoreElement, Space};

/// Told each element's nodes, its matrix, and whether it is in a column.
pub type Visitor<'a> = dyn FnMut(&[u32], &Stiffness, bool) + 'a;

pub struct Batches {
    /// `[batch][k][j][i]`: indices into a local vector.
    pub core_nodes: Vec<u32>,
    /// `[batch][k][j][i][6]`.
    pub core_factors: Aligned,
    /// `[batch][2][j][i]`: the feet, then the first node of each line.
    pub column_nodes: Vec<u32>,
    /// `[batch][slab][j][i][6]`: one slab that serves every shell, then the slabs of each other layer.
    pub column_factors: Aligned,
    pub slabs_a_column: usize,
}

impl Batches {
    pub fn new(space: &Space, lanes: usize, core: &[CoreElement], columns: &[Column], visit: &mut Visitor) -> Self {
        let (n, layers) = (space.across.len(), &space.mesh.layers);
        let own_slabs =
            |layer: usize| if layers[layer].shell().is_some() { 0 } else { space.outward_axis(layer).len() };
        let slabs_a_column = 1 + (0..layers.len()).map(own_slabs).sum::<usize>();
        let (core_room, column_room) = (core.len().next_multiple_of(lanes), columns.len().next_multiple_of(lanes));
        let mut batches = Self {
            core_nodes: vec![0; core_room * n * n * n],
            core_factors: Aligned::zeros(core_room * n * n * n * 6),
            column_nodes: vec![0; column_room * 2 * n * n],
            column_factors: Aligned::zeros(column_room * slabs_a_column * n * n * 6),
            slabs_a_column,
        };
        for (index, element) in core.iter().enumerate() {
            let (nodes, stiffness) = (element.nodes(), element.hexahedron().stiffness());
            interleave(&mut batches.core_nodes, lanes, index, &nodes);
            interleave(&mut batches.core_factors, lanes, index, stiffness.factors.as_flattened());
            visit(&nodes, &stiffness, false);
        }
        for (index, column) in columns.iter().enumerate() {
            let starts = column.lines.iter().map(|&line| space.layout.line_start(line as usize) as u32);
            let nodes: Vec<u32> = column.feet.iter().copied().chain(starts).collect();
            interleave(&mut batches.column_nodes, lanes, index, &nodes);
            let mut factors: Vec<Factors> = column.surface.iter().map(|point| point.0).collect();
            for layer in 0..layers.len() {
                let stiffness = column.stiffness(layer);
                factors.extend(&stiffness.factors[..own_slabs(layer) * n * n]);
                visit(&column.nodes(layer), &stiffness, true);
            }
            interleave(&mut batches.column_factors, lanes, index, factors.as_flattened());
        }
        // The kernel relies on this.
        let (len, line_len) = (space.layout.len(), space.layout.line_len);
        assert!(batches.core_nodes.iter().all(|&node| (node as usize) < len));
        let reaches = batches.column_nodes.chunks(n * n * lanes).zip([1, line_len].into_iter().cycle());
        assert!(reaches.into_iter().all(|(nodes, reach)| nodes.iter().all(|&node| node as usize + reach <= len)));
        batches
    }

    /// What one application streams besides the vectors.
    #[cfg(feature = "bench")]
    pub fn bytes(&self) -> usize {
        4 * (self.core_nodes.len() + self.column_nodes.len())
            + 8 * (self.core_factors.len() + self.column_factors.len())
    }
}

/// Puts item `index`'s values in its lane of its batch.
fn interleave<T: Copy>(all: &mut [T], lanes: usize, index: usize, values: &[T]) {
    let batch = &mut all[index / lanes * lanes * values.len()..][..lanes * values.len()];
    batch.chunks_exact_mut(lanes).zip(values).for_each(|(vector, &value)| vector[index % lanes] = value);
}
