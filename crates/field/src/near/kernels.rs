//! Sums of the short-range kernel over many points. Lengths are in units of a, q = r², and G = 1.
//!
//! Newton's kernel smoothed by the Gaussian is erf(r)/r = 2/√π F₀(q), with Boys' functions Fₘ(q) = ∫₀¹ t²ᵐ exp(−q t²) dt.
//! They are entire, so one polynomial each serves up to the cutoff.
//!
//! The arithmetic has no closures, since one that is not inlined would lose the vector instructions.
#![allow(clippy::needless_range_loop, reason = "iterators would bring closures")]

use std::f64::consts::FRAC_2_SQRT_PI;

use base::element::Rule;
use glam::{DMat3, DVec3};
use pulp::{Arch, Simd, WithSimd};

use super::fit::chebyshev_fit;
use super::lanes::{Lanes, Real};
use crate::FieldValue;

/// Points that are stored side by side.
const GROUP: usize = 16;
const MOST_TERMS: usize = f64::TERMS;

#[derive(Clone, Copy)]
pub struct WeightedPoint {
    pub position: DVec3,
    /// A surface's outward area times its jump. A volume's mass is the first.
    pub weight: DVec3,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row<T>([T; GROUP]);

/// Weighted points, laid out for the sums. Spare lanes repeat a point and weigh nothing.
pub struct PointSet<T> {
    /// Positions count from here, so that single precision keeps their distances.
    origin: DVec3,
    len: usize,
    /// `[group][x, y, z, then the weights]`.
    rows: Box<[Row<T>]>,
}

impl<T: Real> PointSet<T> {
    pub fn new(points: &[WeightedPoint], is_volume: bool) -> Self {
        let (origin, width) = (points.first().map_or(DVec3::ZERO, |point| point.position), row_count(is_volume));
        let mut rows = vec![Row([T::zeroed(); GROUP]); points.len().div_ceil(GROUP) * width].into_boxed_slice();
        for (rows, points) in rows.chunks_exact_mut(width).zip(points.chunks(GROUP)) {
            for (lane, WeightedPoint { position, weight }) in points.iter().enumerate() {
                let values = [(position - origin).to_array(), weight.to_array()];
                rows.iter_mut().zip(values.as_flattened()).for_each(|(row, &value)| row.0[lane] = T::rounded(value));
            }
        }
        Self { origin, len: points.len(), rows }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.rows)
    }

    pub fn unpack_into(&self, points: &mut Vec<WeightedPoint>, is_volume: bool) {
        for (group, rows) in self.rows.chunks_exact(row_count(is_volume)).enumerate() {
            points.extend((0..GROUP.min(self.len - group * GROUP)).map(|lane| {
                let at = |row: usize| rows.get(row).map_or(0.0, |row| row.0[lane].into());
                let position = self.origin + DVec3::new(at(0), at(1), at(2));
                WeightedPoint { position, weight: DVec3::new(at(3), at(4), at(5)) }
            }));
        }
    }
}

const fn row_count(is_volume: bool) -> usize {
    if is_volume { 4 } else { 6 }
}

/// Which part of a source's field is summed.
#[derive(Clone, Copy, PartialEq)]
pub enum Range {
    /// Newton's less the smoothed one.
    Short,
    /// Minus the smoothed one, where Newton's has a closed form.
    MinusSmooth,
}

/// The kernel of one kind of source.
pub struct Kernel<T> {
    is_volume: bool,
    /// The smooth part of the potential's kernel, then 2/√π times 2 F₁ and −4 F₂; in t = 2q / CUTOFF² − 1.
    polynomials: [[T; MOST_TERMS]; 3],
}

impl<T: Real> Kernel<T> {
    /// The potential of a surface leaves out −π ρ ∗ K, which the solution knows. That of a volume does so too if the
    /// body `has_surfaces`.
    pub fn new(is_volume: bool, has_surfaces: bool) -> Self {
        let rule = Rule::gauss(32);
        let polynomials = [(0, 1.0), (1, 2.0), (2, -4.0)].map(|(m, factor)| {
            let function = |t: f64| {
                let q = 0.5 * (t + 1.0) * T::CUTOFF * T::CUTOFF;
                let boys: f64 = rule.on(0.0, 1.0).map(|(s, weight)| weight * s.powi(2 * m) * (-q * s * s).exp()).sum();
                FRAC_2_SQRT_PI
                    * factor
                    * (boys + if m == 0 && is_volume && has_surfaces { 0.5 * (-q).exp() } else { 0.0 })
            };
            let (short, long) = (chebyshev_fit::<{ f32::TERMS }>(function), chebyshev_fit::<MOST_TERMS>(function));
            let terms: &[f64] = if T::TERMS == MOST_TERMS { &long } else { &short };
            std::array::from_fn(|power| T::rounded(terms.get(power).copied().unwrap_or(0.0)))
        });
        Self { is_volume, polynomials }
    }

    pub fn sum(&self, sets: &[&PointSet<T>], point: DVec3, range: Range, with_tensor: bool) -> FieldValue {
        if sets.is_empty() {
            return FieldValue::default();
        }
        let job = Job { kernel: self, sets, point, range, with_tensor };
        let [potential, x, y, z, xx, yy, zz, xy, xz, yz] = Arch::new().dispatch(job);
        let tensor = DMat3::from_cols_array(&[xx, xy, xz, xy, yy, yz, xz, yz, zz]);
        FieldValue { potential, gravity: DVec3::new(x, y, z), tensor, density: 0.0 }
    }
}

#[derive(Clone, Copy)]
struct Group<'a, T> {
    rows: &'a [Row<T>],
    /// From its set's origin.
    point: [T; 3],
}

struct Job<'a, T> {
    kernel: &'a Kernel<T>,
    sets: &'a [&'a PointSet<T>],
    point: DVec3,
    range: Range,
    with_tensor: bool,
}

/// Φ, g, and T as xx, yy, zz, xy, xz, yz.
type Sums<V> = [V; 10];

impl<T: Real> WithSimd for Job<'_, T> {
    type Output = Sums<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Sums<f64> {
        match (self.kernel.is_volume, self.with_tensor) {
            (true, true) => self.run::<S, true, true>(simd),
            (true, false) => self.run::<S, true, false>(simd),
            (false, true) => self.run::<S, false, true>(simd),
            (false, false) => self.run::<S, false, false>(simd),
        }
    }
}

impl<T: Real> Job<'_, T> {
    /// Sets that are added up before their sum goes into double precision.
    const RUN: usize = 32;

    #[inline(always)]
    fn run<S: Simd, const VOLUME: bool, const TENSOR: bool>(&self, simd: S) -> Sums<f64> {
        let (zero, mut totals, width) = (Lanes::<T, S>::splat(simd, T::zeroed()), [0.0; 10], row_count(VOLUME));
        for sets in self.sets.chunks(Self::RUN) {
            let (mut sums, mut odd) = ([zero; 10], None);
            for set in sets {
                let DVec3 { x, y, z } = self.point - set.origin;
                let point = [T::rounded(x), T::rounded(y), T::rounded(z)];
                for rows in set.rows.chunks_exact(width) {
                    match odd.take() {
                        Some(first) => {
                            self.add_pair::<S, VOLUME, TENSOR>(simd, [first, Group { rows, point }], &mut sums)
                        }
                        None => odd = Some(Group { rows, point }),
                    }
                }
            }
            if let Some(last) = odd {
                // Its partner is beyond the cutoff.
                let partner = Group { point: [T::rounded(20.0); 3], ..last };
                self.add_pair::<S, VOLUME, TENSOR>(simd, [last, partner], &mut sums);
            }
            for part in 0..if TENSOR { 10 } else { 4 } {
                totals[part] += sums[part].sum();
            }
        }
        totals
    }

    #[inline(always)]
    fn add_pair<S: Simd, const VOLUME: bool, const TENSOR: bool>(
        &self,
        simd: S,
        [first, second]: [Group<T>; 2],
        sums: &mut Sums<Lanes<T, S>>,
    ) {
        let rows = [&first.rows[..row_count(VOLUME)], &second.rows[..row_count(VOLUME)]];
        for vector in 0..GROUP / Lanes::<T, S>::WIDTH {
            let mut values = [Lanes::splat(simd, T::zeroed()); 6];
            for row in 0..row_count(VOLUME) {
                values[row] = Lanes::load(simd, [&rows[0][row].0, &rows[1][row].0], vector);
            }
            for axis in 0..3 {
                values[axis] = Lanes::splat_each(simd, [first.point[axis], second.point[axis]]) - values[axis];
            }
            let [x, y, z, a, b, c] = values;
            self.add::<S, VOLUME, TENSOR>([x, y, z], [a, b, c], sums);
        }
    }

    /// The field of sources at the offset `[x, y, z]` to the point, with the weights `[a, b, c]`.
    #[inline(always)]
    fn add<S: Simd, const VOLUME: bool, const TENSOR: bool>(
        &self,
        [x, y, z]: [Lanes<T, S>; 3],
        [a, b, c]: [Lanes<T, S>; 3],
        sums: &mut Sums<Lanes<T, S>>,
    ) {
        let (q, [f0, f1, f2]) = (x.mul_add(x, y.mul_add(y, z * z)), &self.kernel.polynomials);
        let t = q.mul_add(q.constant(2.0 / (T::CUTOFF * T::CUTOFF)), q.constant(-1.0));
        let inverse = if self.range == Range::Short { q.inverse_root() } else { q.constant(0.0) };
        let (cube, f) = (inverse * inverse * inverse, (t.polynomial(&f0[..T::TERMS]) - inverse).if_below(t, 1.0));
        if VOLUME {
            // Φ = m f(r), so g and T follow from −f′/r and its derivative over r.
            let first = a * (t.polynomial(&f1[..T::TERMS]) - cube).if_below(t, 1.0);
            accumulate(&mut sums[..4], [[a, f], [first, x], [first, y], [first, z]]);
            if TENSOR {
                let smooth = t.polynomial(&f2[..T::TERMS]);
                let second = a * (cube * q.constant(3.0)).mul_add(inverse * inverse, smooth).if_below(t, 1.0);
                let [u, v, w] = [second * x, second * y, second * z];
                accumulate(&mut sums[4..], [[u, x], [v, y], [w, z], [u, y], [u, z], [v, z]]);
                accumulate(&mut sums[4..7], [[first, q.constant(1.0)]; 3]);
            }
        } else {
            // The same from the surface round a constant density, by the divergence theorem.
            let flux = a.mul_add(x, b.mul_add(y, c * z)) * q.constant(-0.5);
            accumulate(&mut sums[..4], [[flux, f], [f, a], [f, b], [f, c]]);
            if TENSOR {
                let half = ((cube - t.polynomial(&f1[..T::TERMS])) * q.constant(0.5)).if_below(t, 1.0);
                let [u, v, w] = [half * a, half * b, half * c];
                accumulate(&mut sums[4..], [[u, x], [v, y], [w, z], [u, y], [u, z], [v, z]]);
                accumulate(&mut sums[4..], [[u, x], [v, y], [w, z], [v, x], [w, x], [w, y]]);
            }
        }
    }
}

#[inline(always)]
fn accumulate<T: Real, S: Simd, const N: usize>(sums: &mut [Lanes<T, S>], products: [[Lanes<T, S>; 2]; N]) {
    for part in 0..N {
        sums[part] = products[part][0].mul_add(products[part][1], sums[part]);
    }
}

impl FieldValue {
    /// The same field where lengths are in metres, not in units of `length`, and its potential is `scale` times larger.
    pub(super) fn in_metres(self, length: f64, scale: f64) -> Self {
        let (gravity, tensor) = (self.gravity * (scale / length), self.tensor * (scale / length / length));
        Self { potential: self.potential * scale, gravity, tensor, density: 0.0 }
    }
}
