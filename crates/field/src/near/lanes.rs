//! Vectors of single or double precision, as wide as the processor has them.

use std::ops::{Add, Mul, Sub};
use std::slice::from_ref;

use bytemuck::{Pod, cast_slice};
use pulp::{Arch, Simd};

/// Runs `work` compiled for the widest vectors. Mark the closure `#[inline(always)]`.
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    Arch::new().dispatch(work)
}

/// `sums + factor · values`, in plain arithmetic that [`vectorised`] turns into vectors.
#[inline(always)]
pub fn add_scaled<const N: usize>(mut sums: [f64; N], values: &[f64], factor: f64) -> [f64; N] {
    for (sum, value) in sums.iter_mut().zip(&values[..N]) {
        *sum += value * factor;
    }
    sums
}

pub trait Real: Pod + Send + Sync + Into<f64> {
    type Vector<S: Simd>: Pod;
    /// Where erfc(r) falls below this precision's needs: 10⁻⁷ or 10⁻⁹. Units of a.
    const CUTOFF: f64;
    /// Terms of the polynomials that reach so far.
    const TERMS: usize;

    fn rounded(value: f64) -> Self;
    fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;
    fn add<S: Simd>(simd: S, terms: [Self::Vector<S>; 2]) -> Self::Vector<S>;
    fn sub<S: Simd>(simd: S, terms: [Self::Vector<S>; 2]) -> Self::Vector<S>;
    fn mul<S: Simd>(simd: S, factors: [Self::Vector<S>; 2]) -> Self::Vector<S>;
    fn mul_add<S: Simd>(simd: S, terms: [Self::Vector<S>; 3]) -> Self::Vector<S>;
    /// The third where the first is below the second, and otherwise zero.
    fn if_below<S: Simd>(simd: S, terms: [Self::Vector<S>; 3]) -> Self::Vector<S>;
    fn inverse_root<S: Simd>(simd: S, vector: Self::Vector<S>) -> Self::Vector<S>;
}

macro_rules! real {
    ($real:ty, $cutoff:expr, $terms:expr, $vector:ident, $splat:ident, $add:ident, $sub:ident, $mul:ident,
     $mul_add:ident, $less:ident, $select:ident, $div:ident, $sqrt:ident) => {
        impl Real for $real {
            type Vector<S: Simd> = S::$vector;
            const CUTOFF: f64 = $cutoff;
            const TERMS: usize = $terms;

            #[inline(always)]
            fn rounded(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$vector {
                simd.$splat(value)
            }
            #[inline(always)]
            fn add<S: Simd>(simd: S, [a, b]: [S::$vector; 2]) -> S::$vector {
                simd.$add(a, b)
            }
            #[inline(always)]
            fn sub<S: Simd>(simd: S, [a, b]: [S::$vector; 2]) -> S::$vector {
                simd.$sub(a, b)
            }
            #[inline(always)]
            fn mul<S: Simd>(simd: S, [a, b]: [S::$vector; 2]) -> S::$vector {
                simd.$mul(a, b)
            }
            #[inline(always)]
            fn mul_add<S: Simd>(simd: S, [a, b, c]: [S::$vector; 3]) -> S::$vector {
                simd.$mul_add(a, b, c)
            }
            #[inline(always)]
            fn if_below<S: Simd>(simd: S, [a, b, c]: [S::$vector; 3]) -> S::$vector {
                simd.$select(simd.$less(a, b), c, simd.$splat(0.0))
            }
            #[inline(always)]
            fn inverse_root<S: Simd>(simd: S, vector: S::$vector) -> S::$vector {
                simd.$div(simd.$splat(1.0), simd.$sqrt(vector))
            }
        }
    };
}
#[rustfmt::skip]
real!(f32, 3.8, 15, f32s, splat_f32s, add_f32s, sub_f32s, mul_f32s, mul_add_e_f32s, less_than_f32s, select_f32s,
      div_f32s, sqrt_f32s);
#[rustfmt::skip]
real!(f64, 4.3, 22, f64s, splat_f64s, add_f64s, sub_f64s, mul_f64s, mul_add_e_f64s, less_than_f64s, select_f64s,
      div_f64s, sqrt_f64s);

/// Two vectors, with the arithmetic of a number. Each works while the other waits for its last result.
#[derive(Clone, Copy)]
pub struct Lanes<T: Real, S: Simd>(S, [T::Vector<S>; 2]);

impl<T: Real, S: Simd> Lanes<T, S> {
    /// Of one vector.
    pub const WIDTH: usize = size_of::<T::Vector<S>>() / size_of::<T>();

    #[inline(always)]
    pub fn splat(simd: S, value: T) -> Self {
        Self::splat_each(simd, [value; 2])
    }

    #[inline(always)]
    pub fn splat_each(simd: S, [first, second]: [T; 2]) -> Self {
        Self(simd, [T::splat(simd, first), T::splat(simd, second)])
    }

    /// Vector number `index` of each list.
    #[inline(always)]
    pub fn load(simd: S, [first, second]: [&[T]; 2], index: usize) -> Self {
        Self(simd, [cast_slice(first)[index], cast_slice(second)[index]])
    }

    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        Self::splat(self.0, T::rounded(value))
    }

    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        let (Self(simd, a), b, c) = (self, factor.1, term.1);
        Self(simd, [T::mul_add(simd, [a[0], b[0], c[0]]), T::mul_add(simd, [a[1], b[1], c[1]])])
    }

    /// Zero where `key` is not below `limit`.
    #[inline(always)]
    pub fn if_below(self, key: Self, limit: f64) -> Self {
        let (Self(simd, a), b, c) = (key, self.constant(limit).1, self.1);
        Self(simd, [T::if_below(simd, [a[0], b[0], c[0]]), T::if_below(simd, [a[1], b[1], c[1]])])
    }

    /// The divider works beside the polynomials, which keep the multipliers busy.
    #[inline(always)]
    pub fn inverse_root(self) -> Self {
        Self(self.0, [T::inverse_root(self.0, self.1[0]), T::inverse_root(self.0, self.1[1])])
    }

    /// Lowest power first. Even and odd powers apart, which halves the chain of operations that wait for each other.
    #[inline(always)]
    pub fn polynomial(self, coefficients: &[T]) -> Self {
        let (square, mut sums) = (self * self, [self; 2]);
        for power in (0..coefficients.len()).rev() {
            let term = Self::splat(self.0, coefficients[power]);
            sums[power % 2] =
                if power + 2 >= coefficients.len() { term } else { sums[power % 2].mul_add(square, term) };
        }
        sums[1].mul_add(self, sums[0])
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        cast_slice::<_, T>(from_ref(&T::add(self.0, self.1))).iter().map(|&lane| lane.into()).sum()
    }
}

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl<T: Real, S: Simd> $name for Lanes<T, S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let (Self(simd, a), b) = (self, other.1);
                Self(simd, [T::$method(simd, [a[0], b[0]]), T::$method(simd, [a[1], b[1]])])
            }
        }
    };
}
operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
