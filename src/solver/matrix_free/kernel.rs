//! The sum-factorised element kernel: gather, differentiate, scale, integrate, scatter, one element a lane.
//!
//! There are no closures here, since one that is not inlined would lose the vector instructions.
#![allow(clippy::needless_range_loop, reason = "the indices are the mathematics")]

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::batches::Batches;
use crate::element::{Axis, MAX_NODES};
use crate::solver::simd::prefetch;
use crate::space::Space;

/// `[j][i]`.
type Slab<V, const N: usize> = [[V; N]; N];

/// `y += sign · K x` over some batches, on local vectors.
pub struct Product<'a> {
    pub space: &'a Space,
    pub batches: &'a Batches,
    /// [`Space::shell_scales`] of each layer.
    pub shells: &'a [Option<Vec<[f64; 3]>>],
    pub scratch: &'a mut [f64],
    pub sign: f64,
    pub x: &'a [f64],
    pub y: &'a mut [f64],
}

/// The length of [`Product::scratch`].
pub fn scratch_len(nodes_across: usize, lanes: usize) -> usize {
    3 * MAX_NODES * nodes_across * nodes_across * lanes
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.space.across.len() {
            2 => simd.vectorize(Sized::<2>(self)),
            3 => simd.vectorize(Sized::<3>(self)),
            4 => simd.vectorize(Sized::<4>(self)),
            5 => simd.vectorize(Sized::<5>(self)),
            6 => simd.vectorize(Sized::<6>(self)),
            7 => simd.vectorize(Sized::<7>(self)),
            8 => simd.vectorize(Sized::<8>(self)),
            9 => simd.vectorize(Sized::<9>(self)),
            nodes => unreachable!("no kernel has {nodes} nodes across"),
        }
    }
}

/// A product on elements with `N` nodes across.
struct Sized<'a, const N: usize>(Product<'a>);

impl<const N: usize> WithSimd for Sized<'_, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Product { space, batches, shells, scratch, sign, x, y } = self.0;
        assert!(x.len() == space.layout.len() && y.len() == x.len());
        let slab_len = N * N * S::F64_LANES;
        let most = (0..shells.len()).map(|layer| space.outward_axis(layer).len()).fold(N, usize::max);
        let (values, rest) = slabs_mut::<S::f64s, N>(cast_slice_mut(scratch)).split_at_mut(most);
        let (outward_flux, result) = rest.split_at_mut(most);
        let mut slopes = [[S::f64s::zeroed(); N]; N];
        for (slope, &value) in slopes.as_flattened_mut().iter_mut().zip(&space.across.derivative) {
            *slope = simd.splat_f64s(value);
        }
        let mut element = Element { simd, slopes, values, outward_flux, result };

        let factors = slabs::<[S::f64s; 6], N>(cast_slice::<_, S::f64s>(&batches.core_factors).as_chunks().0);
        for (nodes, factors) in batches.core_nodes.chunks_exact(N * slab_len).zip(factors.chunks_exact(N)) {
            // SAFETY: `Batches::new` checked every index against the length of a local vector.
            unsafe { gather::<S>(x, nodes, 0, element.values[..N].as_flattened_mut().as_flattened_mut()) };
            element.apply::<false>(&space.across, N, factors, &[]);
            // SAFETY: as above.
            unsafe { scatter(simd, y, nodes, 0, sign, element.result[..N].as_flattened().as_flattened()) };
        }

        let factors = slabs::<[S::f64s; 6], N>(cast_slice::<_, S::f64s>(&batches.column_factors).as_chunks().0);
        let columns = batches.column_nodes.chunks_exact(2 * slab_len).zip(factors.chunks_exact(batches.slabs_a_column));
        for (nodes, factors) in columns {
            let ((feet, lines), (surface, mut factors)) = (nodes.split_at(slab_len), factors.split_at(1));
            // SAFETY: as above.
            unsafe { gather::<S>(x, feet, 0, element.values[0].as_flattened_mut()) };
            let mut carried = [[S::f64s::zeroed(); N]; N];
            for (layer, shell) in shells.iter().enumerate() {
                let (outward, height) = (space.outward_axis(layer), space.height(layer));
                let top = outward.len() - 1;
                for k in 1..=top {
                    match height + k <= space.layout.line_len {
                        // SAFETY: `Batches::new` checked that whole lines fit, and this node is on them.
                        true => unsafe { gather::<S>(x, lines, height + k - 1, element.values[k].as_flattened_mut()) },
                        false => element.values[k].as_flattened_mut().fill(S::f64s::zeroed()),
                    }
                }
                match shell {
                    Some(scales) => element.apply::<true>(outward, top + 1, surface, scales),
                    None => {
                        element.apply::<false>(outward, top + 1, factors.split_off(..=top).unwrap_or_default(), &[])
                    }
                }
                // A layer's top slab is the next one's first, and is scattered with it.
                for (sum, part) in element.result[0].as_flattened_mut().iter_mut().zip(carried.as_flattened()) {
                    *sum = simd.add_f64s(*sum, *part);
                }
                (carried, element.values[0]) = (element.result[top], element.values[top]);
                for k in 0..outward.degree() {
                    let (nodes, offset) = if height + k == 0 { (feet, 0) } else { (lines, height + k - 1) };
                    // SAFETY: as above; a line's length is the sum of its layers' degrees, less the foot.
                    unsafe { scatter(simd, y, nodes, offset, sign, element.result[k].as_flattened()) };
                }
            }
        }
    }
}

#[inline(always)]
fn slabs<V, const N: usize>(flat: &[V]) -> &[Slab<V, N>] {
    flat.as_chunks().0.as_chunks().0
}

#[inline(always)]
fn slabs_mut<V: Pod, const N: usize>(flat: &mut [V]) -> &mut [Slab<V, N>] {
    flat.as_chunks_mut().0.as_chunks_mut().0
}

/// # Safety
/// Each of `nodes`, plus `offset`, is an index into `x`.
#[inline(always)]
unsafe fn gather<S: Simd>(x: &[f64], nodes: &[u32], offset: usize, values: &mut [S::f64s]) {
    for (vector, nodes) in values.iter_mut().zip(nodes.chunks_exact(S::F64_LANES)) {
        let mut lanes = S::f64s::zeroed();
        for (lane, &node) in cast_slice_mut::<_, f64>(std::slice::from_mut(&mut lanes)).iter_mut().zip(nodes) {
            // SAFETY: the caller's promise.
            *lane = unsafe { *x.get_unchecked(node as usize + offset) };
        }
        *vector = lanes;
    }
}

/// # Safety
/// Each of `nodes`, plus `offset`, is an index into `y`.
#[inline(always)]
unsafe fn scatter<S: Simd>(simd: S, y: &mut [f64], nodes: &[u32], offset: usize, sign: f64, values: &[S::f64s]) {
    for (&vector, nodes) in values.iter().zip(nodes.chunks_exact(S::F64_LANES)) {
        let signed = [simd.mul_f64s(vector, simd.splat_f64s(sign))];
        for (lane, &node) in cast_slice::<_, f64>(&signed).iter().zip(nodes) {
            // SAFETY: the caller's promise.
            unsafe { *y.get_unchecked_mut(node as usize + offset) += lane };
        }
    }
}

struct Element<'a, S: Simd, const N: usize> {
    simd: S,
    /// `[point][node]`.
    slopes: Slab<S::f64s, N>,
    /// `[k][j][i]`.
    values: &'a mut [Slab<S::f64s, N>],
    outward_flux: &'a mut [Slab<S::f64s, N>],
    result: &'a mut [Slab<S::f64s, N>],
}

impl<S: Simd, const N: usize> Element<'_, S, N> {
    /// `result` = the element's matrix times `values`. A shell has one slab of factors, and `scales` for each slab.
    #[inline(always)]
    fn apply<const SHELL: bool>(
        &mut self,
        outward: &Axis,
        slabs: usize,
        factors: &[Slab<[S::f64s; 6], N>],
        scales: &[[f64; 3]],
    ) {
        let (simd, d, zeros) = (self.simd, &self.slopes, [S::f64s::zeroed(); N]);
        let (values, outward_flux, result) =
            (&self.values[..slabs], &mut self.outward_flux[..slabs], &mut self.result[..slabs]);
        let mut flux_j = [zeros; N];
        for k in 0..slabs {
            let (outward_slopes, factors) =
                (&outward.derivative[k * slabs..][..slabs], &factors[if SHELL { 0 } else { k }]);
            for j in 0..N {
                let (mut along_j, mut along_k, mut flux_i) = (zeros, zeros, zeros);
                for m in 0..N {
                    add_row(simd, &mut along_j, d[j][m], &values[k][m]);
                }
                for m in 0..slabs {
                    add_row(simd, &mut along_k, simd.splat_f64s(outward_slopes[m]), &values[m][j]);
                }
                for i in 0..N {
                    let gradient = [dot(simd, &d[i], &values[k][j]), along_j[i], along_k[i]];
                    let mut g = factors[j][i];
                    if SHELL {
                        for (factor, scale) in g.iter_mut().zip([0, 0, 2, 0, 1, 1]) {
                            *factor = simd.mul_f64s(*factor, simd.splat_f64s(scales[k][scale]));
                        }
                    }
                    flux_i[i] = dot(simd, &[g[0], g[3], g[4]], &gradient);
                    flux_j[j][i] = dot(simd, &[g[3], g[1], g[5]], &gradient);
                    outward_flux[k][j][i] = dot(simd, &[g[4], g[5], g[2]], &gradient);
                }
                let mut sum = zeros;
                for m in 0..N {
                    add_row(simd, &mut sum, flux_i[m], &d[m]);
                }
                result[k][j] = sum;
            }
            for j in 0..N {
                let mut sum = result[k][j];
                for m in 0..N {
                    add_row(simd, &mut sum, d[m][j], &flux_j[m]);
                }
                result[k][j] = sum;
                if !SHELL {
                    Self::fetch_ahead(&factors[j], slabs, 0);
                }
            }
        }
        for k in 0..slabs {
            for j in 0..N {
                let mut sum = result[k][j];
                for m in 0..slabs {
                    add_row(simd, &mut sum, simd.splat_f64s(outward.derivative[m * slabs + k]), &outward_flux[m][j]);
                }
                result[k][j] = sum;
                if !SHELL {
                    Self::fetch_ahead(&factors[k][j], slabs, 1);
                }
            }
        }
    }

    /// Asks for one half of the next element's factors on this row, so that memory stays busy while this one computes.
    #[inline(always)]
    fn fetch_ahead(row: &[[S::f64s; 6]; N], slabs: usize, half: usize) {
        let (next, lines) =
            (std::ptr::from_ref(row).wrapping_add(slabs * N).cast::<[u8; 64]>(), size_of_val(row).div_ceil(64));
        for line in half * lines / 2..(half + 1) * lines / 2 {
            prefetch(next.wrapping_add(line));
        }
    }
}

#[inline(always)]
fn add_row<S: Simd, const N: usize>(simd: S, sum: &mut [S::f64s; N], weight: S::f64s, row: &[S::f64s; N]) {
    for i in 0..N {
        sum[i] = simd.mul_add_e_f64s(weight, row[i], sum[i]);
    }
}

#[inline(always)]
fn dot<S: Simd, const N: usize>(simd: S, a: &[S::f64s; N], b: &[S::f64s; N]) -> S::f64s {
    let mut sum = simd.mul_f64s(a[0], b[0]);
    for i in 1..N {
        sum = simd.mul_add_e_f64s(a[i], b[i], sum);
    }
    sum
}
