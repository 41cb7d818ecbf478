//! What one core can do at best: its memory bandwidth and its FMA peak, with the widest vectors that it has.

use std::hint::black_box;

use pulp::{Arch, Simd, WithSimd};

use crate::seconds;

/// Numbers read for each one that is read and written: about the operator's mix at degree 4.
const READS: usize = 12;
/// Numbers written. With the reads that is 416 MiB, far beyond any cache.
const LEN: usize = 1 << 22;

/// Adds `READS` sources to a sum.
pub struct Stream {
    sources: Vec<f64>,
    sums: Vec<f64>,
}

impl Stream {
    pub fn new() -> Self {
        Self { sources: vec![1.0; READS * (LEN + Pass::GAP)], sums: vec![1.0; LEN] }
    }

    /// Prefetchers differ in how many streams suit them, so this is the best of several ways to lay out the sources.
    pub fn bytes_a_second(&mut self) -> f64 {
        let time = |streams| {
            let pass = Pass { sources: black_box(&self.sources), sums: black_box(&mut self.sums), streams };
            seconds(|| Arch::new().dispatch(pass))
        };
        (8 * (READS + 2) * LEN) as f64 / [1, 2, 4, READS].map(time).into_iter().fold(f64::INFINITY, f64::min)
    }
}

struct Pass<'a> {
    sources: &'a [f64],
    sums: &'a mut [f64],
    streams: usize,
}

impl Pass<'_> {
    /// Numbers between streams, which keep them off the same cache sets.
    const GAP: usize = 72;
}

impl WithSimd for Pass<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (sources, sums) = (S::as_simd_f64s(self.sources).0, S::as_mut_simd_f64s(self.sums).0);
        let (run, stream_len) = (READS / self.streams, sources.len() / self.streams);
        for (index, sum) in sums.iter_mut().enumerate() {
            let mut total = *sum;
            for stream in 0..self.streams {
                for &source in &sources[stream * stream_len + index * run..][..run] {
                    total = simd.add_f64s(total, source);
                }
            }
            *sum = total;
        }
    }
}

pub fn flops_a_second() -> f64 {
    let mut flops = 0;
    let time = seconds(|| flops = Arch::new().dispatch(MultiplyAdds));
    flops as f64 / time
}

struct MultiplyAdds;

impl WithSimd for MultiplyAdds {
    /// The flops done.
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        // Enough independent chains to hide the latency of two FMA units, and few enough for AVX2's registers.
        const CHAINS: usize = 12;
        const STEPS: usize = 10_000_000;
        let (factor, term) = (simd.splat_f64s(black_box(0.5)), simd.splat_f64s(black_box(1.0)));
        let mut chains = black_box([term; CHAINS]);
        for _ in 0..STEPS {
            for chain in &mut chains {
                *chain = simd.mul_add_f64s(*chain, factor, term);
            }
        }
        black_box(chains);
        2 * S::F64_LANES * CHAINS * STEPS
    }
}
