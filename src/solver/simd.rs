//! The vector instructions that the kernels run on, chosen at run time.

use bytemuck::{Pod, Zeroable};
use pulp::{Arch, Simd, WithSimd};

#[derive(Clone, Copy, Debug)]
pub enum Vectors {
    Native(Arch),
    /// AVX-512's eight lanes on any machine.
    #[cfg(test)]
    Emulated,
}

impl Vectors {
    /// All that this machine runs, widest first.
    pub fn available() -> Vec<Self> {
        let mut all = vec![Arch::new(), Arch::Scalar];
        #[cfg(target_arch = "x86_64")]
        all.splice(1..1, pulp::x86::V3::try_new().map(Arch::V3));
        all.dedup_by_key(|arch| std::mem::discriminant(arch));
        all.into_iter().map(Self::Native).collect()
    }

    pub fn name(self) -> &'static str {
        ["scalar", "neon", "avx2", "avx512"][self.lanes().ilog2() as usize]
    }

    /// How many `f64` a vector holds.
    pub fn lanes(self) -> usize {
        struct Lanes;
        impl WithSimd for Lanes {
            type Output = usize;
            fn with_simd<S: Simd>(self, _: S) -> usize {
                S::F64_LANES
            }
        }
        self.run(Lanes)
    }

    /// Runs `work` compiled for these instructions; all that it calls must be inlined into it.
    pub fn run<Work: WithSimd>(self, work: Work) -> Work::Output {
        match self {
            Self::Native(arch) => arch.dispatch(work),
            #[cfg(test)]
            Self::Emulated => pulp::Scalar512b.vectorize(work),
        }
    }

    /// Like [`Self::run`], for plain loops that the compiler vectorises. Mark the closure `#[inline(always)]`.
    pub fn compile<T>(self, work: impl FnOnce() -> T) -> T {
        self.run(work)
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f64; 8]);

/// Numbers that begin on a cache line, so that no vector straddles two.
pub struct Aligned {
    lines: Vec<CacheLine>,
    len: usize,
}

impl Aligned {
    pub fn zeros(len: usize) -> Self {
        let mut lines = Vec::with_capacity(len.div_ceil(8));
        crate::parallel::memory::prefer_huge_pages(lines.spare_capacity_mut());
        lines.resize(len.div_ceil(8), CacheLine::zeroed());
        Self { lines, len }
    }
}

impl std::ops::Deref for Aligned {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &bytemuck::cast_slice(&self.lines)[..self.len]
    }
}

impl std::ops::DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut bytemuck::cast_slice_mut(&mut self.lines)[..self.len]
    }
}

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a hint, which never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
