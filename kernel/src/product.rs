//! The loops over batches: gather, apply the elements, scatter.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use crate::element::{Apply, Workspace};
use crate::gather::{gather, gather_lines, prefetch_rows, scatter, scatter_lines};
use crate::{Batches, Slab};

/// `y += sign · K x`.
pub struct Product<'a> {
    pub batches: &'a Batches,
    pub scratch: &'a mut [f64],
    pub sign: f64,
    pub x: &'a [f64],
    pub y: &'a mut [f64],
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.batches.structure.across {
            2 => simd.vectorize(Sized::<2>(self)),
            3 => simd.vectorize(Sized::<3>(self)),
            4 => simd.vectorize(Sized::<4>(self)),
            5 => simd.vectorize(Sized::<5>(self)),
            6 => simd.vectorize(Sized::<6>(self)),
            7 => simd.vectorize(Sized::<7>(self)),
            8 => simd.vectorize(Sized::<8>(self)),
            9 => simd.vectorize(Sized::<9>(self)),
            nodes => panic!("no kernel has {nodes} nodes across"),
        }
    }
}

/// A product on elements with `N` nodes across.
struct Sized<'a, const N: usize>(Product<'a>);

impl<const N: usize> WithSimd for Sized<'_, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Product { batches, scratch, sign, x, y } = self.0;
        let (structure, slab_len, zeros) = (&batches.structure, N * N * S::F64_LANES, [[S::f64s::zeroed(); N]; N]);
        assert!(x.len() == structure.values && y.len() == x.len());
        let scratch: &mut [Slab<S::f64s, N>] =
            cast_slice_mut::<_, S::f64s>(scratch).as_chunks_mut().0.as_chunks_mut().0;
        let (outward_flux, rest) = scratch.split_at_mut(structure.most_slabs());
        let (partial, values) = rest.split_at_mut(structure.most_slabs());
        let work = &mut Workspace { slopes: zeros, carried: zeros, outward_flux, partial };
        for (slope, &value) in work.slopes.as_flattened_mut().iter_mut().zip(&structure.derivative) {
            *slope = simd.splat_f64s(value);
        }

        let factors = factor_slabs::<S, N>(&batches.core_factors);
        let mut later = batches.core_nodes.chunks_exact(N * slab_len).skip(1);
        for (nodes, factors) in batches.core_nodes.chunks_exact(N * slab_len).zip(factors.chunks_exact(N)) {
            let next = later.next().unwrap_or_default();
            prefetch_rows::<S, N>(x, next);
            let (values, outward) = (&mut values[..N], &structure.derivative);
            // SAFETY: `Batches` checked every index against the length of the vectors.
            unsafe { gather::<S>(x, nodes, values.as_flattened_mut().as_flattened_mut()) };
            work.carried = zeros;
            simd.vectorize(Apply::<S, N, false> { simd, work, values, outward, factors, scales: &[], is_last: true });
            prefetch_rows::<S, N>(y, next);
            // SAFETY: as above.
            unsafe { scatter(simd, y, nodes, sign, values.as_flattened().as_flattened()) };
        }

        let (line_len, factors) = (structure.line_len, factor_slabs::<S, N>(&batches.column_factors));
        let columns = batches.column_nodes.chunks_exact(2 * slab_len).zip(factors.chunks_exact(batches.slabs_a_column));
        for (nodes, factors) in columns {
            let ((feet, lines), (surface, mut rest)) = (nodes.split_at(slab_len), factors.split_at(1));
            // SAFETY: as above, for the feet and for whole lines.
            unsafe {
                gather::<S>(x, feet, values[0].as_flattened_mut());
                gather_lines::<S, N>(x, lines, &mut values[1..=line_len]);
            }
            (values[line_len + 1], work.carried) = (zeros, zeros);
            let mut height = 0;
            for (index, layer) in structure.layers.iter().enumerate() {
                let (values, outward) = (&mut values[height..][..layer.slabs], &layer.derivative);
                let is_last = index + 1 == structure.layers.len();
                if let Some(scales) = &layer.shell {
                    simd.vectorize(Apply::<S, N, true> {
                        simd,
                        work,
                        values,
                        outward,
                        factors: surface,
                        scales,
                        is_last,
                    });
                } else {
                    let factors = rest.split_off(..layer.slabs).unwrap_or_default();
                    simd.vectorize(Apply::<S, N, false> { simd, work, values, outward, factors, scales: &[], is_last });
                }
                height += layer.slabs - 1;
            }
            // SAFETY: as above.
            unsafe {
                scatter(simd, y, feet, sign, values[0].as_flattened());
                scatter_lines::<S, N>(simd, y, lines, sign, &values[1..=line_len]);
            }
        }
    }
}

#[inline(always)]
fn factor_slabs<S: Simd, const N: usize>(flat: &[f64]) -> &[Slab<[S::f64s; 6], N>] {
    cast_slice::<_, S::f64s>(flat).as_chunks().0.as_chunks().0.as_chunks().0
}
