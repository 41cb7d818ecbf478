//! One batch of elements: differentiate, scale, integrate.

use bytemuck::Zeroable;
use pulp::{Simd, WithSimd};

use crate::Slab;
use crate::vectors::prefetch;

/// How far ahead of its use the geometry is asked for.
const PREFETCH_BYTES: usize = 4096;

pub struct Workspace<'a, S: Simd, const N: usize> {
    /// `[point][node]`, across.
    pub slopes: Slab<S::f64s, N>,
    /// The result on the top slab of the layer below, which this one shares.
    pub carried: Slab<S::f64s, N>,
    pub outward_flux: &'a mut [Slab<S::f64s, N>],
    /// The result without its outward term.
    pub partial: &'a mut [Slab<S::f64s, N>],
}

/// Replaces `values` by the element's matrix times them, plus what was carried. Unless this is the last layer, the top
/// slab keeps its values, and its result is carried on.
pub struct Apply<'a, 'b, S: Simd, const N: usize, const SHELL: bool> {
    pub simd: S,
    pub work: &'a mut Workspace<'b, S, N>,
    /// `[k][j][i]`.
    pub values: &'a mut [Slab<S::f64s, N>],
    /// The outward derivative, `[point][node]`.
    pub outward: &'a [f64],
    /// A shell has one slab of factors, and `scales` for each slab.
    pub factors: &'a [Slab<[S::f64s; 6], N>],
    pub scales: &'a [[f64; 3]],
    pub is_last: bool,
}

impl<S: Simd, const N: usize, const SHELL: bool> WithSimd for Apply<'_, '_, S, N, SHELL> {
    type Output = ();

    #[inline(always)]
    fn with_simd<Same: Simd>(self, _: Same) {
        let Self { simd, work, values, outward, factors, scales, is_last } = self;
        let (d, slabs, zeros) = (&work.slopes, values.len(), [S::f64s::zeroed(); N]);
        let (outward_flux, partial) = (&mut work.outward_flux[..slabs], &mut work.partial[..slabs]);
        let mut flux_j = [zeros; N];
        for k in 0..slabs {
            let (outward, factors) = (&outward[k * slabs..][..slabs], &factors[if SHELL { 0 } else { k }]);
            for j in 0..N {
                let (mut along_j, mut along_k, mut flux_i) = (zeros, zeros, zeros);
                for m in 0..slabs {
                    add_row(simd, &mut along_k, simd.splat_f64s(outward[m]), &values[m][j]);
                }
                for m in 0..N {
                    add_row(simd, &mut along_j, d[j][m], &values[k][m]);
                }
                for i in 0..N {
                    let gradient = [dot(simd, &d[i], &values[k][j]), along_j[i], along_k[i]];
                    let mut g = factors[j][i];
                    if SHELL {
                        for (factor, scale) in g.iter_mut().zip([0, 0, 2, 0, 1, 1]) {
                            *factor = simd.mul_f64s(*factor, simd.splat_f64s(scales[k][scale]));
                        }
                    } else {
                        for line in (0..size_of_val(&g)).step_by(64) {
                            prefetch(std::ptr::from_ref(&factors[j][i]).wrapping_byte_add(PREFETCH_BYTES + line));
                        }
                    }
                    flux_i[i] = dot(simd, &[g[0], g[3], g[4]], &gradient);
                    flux_j[j][i] = dot(simd, &[g[3], g[1], g[5]], &gradient);
                    outward_flux[k][j][i] = dot(simd, &[g[4], g[5], g[2]], &gradient);
                }
                let mut sum = if k == 0 { work.carried[j] } else { zeros };
                for m in 0..N {
                    add_row(simd, &mut sum, flux_i[m], &d[m]);
                }
                partial[k][j] = sum;
            }
            for j in 0..N {
                let mut sum = partial[k][j];
                for m in 0..N {
                    add_row(simd, &mut sum, d[m][j], &flux_j[m]);
                }
                partial[k][j] = sum;
            }
        }
        for k in 0..slabs {
            let result = if k + 1 == slabs && !is_last { &mut work.carried } else { &mut values[k] };
            for j in 0..N {
                let mut sum = partial[k][j];
                for (flux, slopes) in outward_flux.iter().zip(outward[k..].chunks(slabs)) {
                    add_row(simd, &mut sum, simd.splat_f64s(slopes[0]), &flux[j]);
                }
                result[j] = sum;
            }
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
