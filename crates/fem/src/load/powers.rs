//! The mass in a box's elements, times the powers of their coordinates, which are cheaper than the basis.

use std::array::from_fn;

use base::element::{Axis, Banded};
use base::extent::bounds_of;
use glam::DVec3;

use super::Load;
use crate::mesh::boxed::BoxMesh;
use crate::space::Space;

/// Powers along x lie side by side, in whole vectors.
const LANES: usize = 8;
const MOST_NODES: usize = model::case::MOST_DEGREE + 1;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Row([f64; LANES]);

/// Places count in elements, from the lowest corner of the `cells` that are kept.
pub struct PowerSums {
    pub cells: [usize; 3],
    /// Nodes along an element.
    n: usize,
    /// `[element][power of z][power of y]`, then the powers of x. One more slab holds the shadow that falls on every
    /// element below, and one more layer of elements those from above.
    rows: Vec<Row>,
}

/// This rank's part of a box.
pub struct OwnBox<'a> {
    pub boxed: &'a BoxMesh,
    pub space: &'a Space,
    /// Its lowest corner, in the box's elements.
    low: DVec3,
    pub sums: PowerSums,
}

impl PowerSums {
    pub fn new(cells: [usize; 3], n: usize) -> Self {
        let count = cells[0] * cells[1] * (cells[2] + 1) * (n + 1) * n * n.div_ceil(LANES);
        Self { cells, n, rows: vec![Row::default(); count] }
    }

    /// The first row of an element.
    #[inline(always)]
    fn start(&self, [i, j, k]: [usize; 3]) -> usize {
        ((k * self.cells[1] + j) * self.cells[0] + i) * (self.n + 1) * self.slab_len()
    }

    #[inline(always)]
    fn slab_len(&self) -> usize {
        self.n * self.n.div_ceil(LANES)
    }

    /// Adds to the slabs of a `cell` from number `first` on, each with its factor, at ξ and η from −1 to 1.
    #[inline(always)]
    fn add(&mut self, cell: [usize; 3], first: usize, [xi, eta]: [f64; 2], factors: &[f64]) {
        let (slab_len, start, n) = (self.slab_len(), self.start(cell), self.n);
        let (along, across) = (powers::<{ 2 * LANES }>(xi), powers::<MOST_NODES>(eta));
        for (run, along) in along.as_chunks::<LANES>().0[..n.div_ceil(LANES)].iter().enumerate() {
            for (slab, factor) in (first..).zip(factors) {
                let along = along.map(|power| power * factor);
                for (Row(row), power) in self.rows[start + slab * slab_len + run * n..][..n].iter_mut().zip(across) {
                    *row = from_fn(|lane| row[lane] + along[lane] * power);
                }
            }
        }
    }

    /// A point's `mass`, if it is in these elements.
    #[inline(always)]
    pub fn add_point(&mut self, place: DVec3, mass: f64) {
        let cell = place.floor();
        if cell.cmpge(DVec3::ZERO).all() && (0..3).all(|axis| cell[axis] < self.cells[axis] as f64) {
            let xi = 2.0 * (place - cell) - 1.0;
            let factors = powers::<MOST_NODES>(xi.z).map(|power| power * mass);
            self.add(cell.to_array().map(|index| index as usize), 0, [xi.x, xi.y], &factors[..self.n]);
        }
    }

    /// An upright line from far below up to `top`, with this `mass` in the height of an element. It belongs to the
    /// stack of elements that holds `within`.
    #[inline(always)]
    pub fn add_line(&mut self, top: DVec3, within: DVec3, mass: f64) {
        let cell = within.floor().with_z(top.z.floor().min(self.cells[2] as f64));
        if cell.cmpge(DVec3::ZERO).all() && (0..2).all(|axis| cell[axis] < self.cells[axis] as f64) {
            let (xi, cell, n) = (2.0 * (top - cell) - 1.0, cell.to_array().map(|index| index as usize), self.n);
            let higher = &powers::<{ MOST_NODES + 2 }>(xi.z.min(1.0))[1..];
            let mut factors: [f64; MOST_NODES + 1] = from_fn(|power| {
                let bottom = if power % 2 == 0 { -1.0 } else { 1.0 };
                mass * (higher[power] - bottom) * (0.5 / (power + 1) as f64)
            });
            factors[n] = mass;
            let first = if cell[2] == self.cells[2] { n } else { 0 };
            self.add(cell, first, [xi.x, xi.y], &factors[first..=n]);
        }
    }

    /// Lets the shadows fall, and gives a function from an element to the masses of its nodes, `[k][j][i]`.
    pub fn into_masses(mut self, axis: &Axis) -> impl Fn([usize; 3]) -> Vec<f64> + use<> {
        let ([x, y, z], n, slab_len) = (self.cells, self.n, self.slab_len());
        for cell in (0..x * y * z).rev().map(|index| [index % x, index / x % y, index / (x * y)]) {
            let (own, above) = (self.start(cell), self.start([cell[0], cell[1], cell[2] + 1]) + n * slab_len);
            // The means of the even powers; then the shadow goes on downwards.
            for (slab, share) in (0..n).step_by(2).map(|power| (power, 1.0 / (power + 1) as f64)).chain([(n, 1.0)]) {
                for row in 0..slab_len {
                    let (Row(shadow), Row(sums)) =
                        (self.rows[above + row], &mut self.rows[own + slab * slab_len + row]);
                    *sums = from_fn(|lane| sums[lane] + share * shadow[lane]);
                }
            }
        }
        let to_nodes = Banded::new(n, axis.basis.monomials().into_iter().map(|row| (0, row)).collect());
        move |cell| {
            let rows = &self.rows[self.start(cell)..];
            let sum = |[i, j, k]: [usize; 3]| rows[k * slab_len + i / LANES * n + j].0[i % LANES];
            let mut masses: Vec<f64> = (0..n * n * n).map(|at| sum([at % n, at / n % n, at / (n * n)])).collect();
            Banded::along_each_axis(&[&to_nodes; 3], &mut masses, &mut Vec::new());
            masses
        }
    }
}

#[inline(always)]
fn powers<const N: usize>(base: f64) -> [f64; N] {
    let mut all = [1.0; N];
    for power in 1..N {
        all[power] = if power == 1 { base } else { all[power / 2] * all[power - power / 2] };
    }
    all
}

impl<'a> OwnBox<'a> {
    /// None if this rank has no element of the box.
    pub fn new(boxed: &'a BoxMesh, space: &'a Space) -> Option<Self> {
        let mut own = Self { boxed, space, low: DVec3::ZERO, sums: PowerSums::new([0; 3], 1) };
        let corners = space.blocks.iter().flat_map(|block| [0.0, 1.0].map(|at| own.corner(block.block, at)));
        let [low, high] = bounds_of(corners);
        let cells = (!space.blocks.is_empty()).then(|| (high - low).to_array().map(|count| count as usize))?;
        (own.low, own.sums) = (low, PowerSums::new(cells, space.across.len()));
        Some(own)
    }

    /// Tells whether a ball, in metres from the mesh's centre, may reach into it.
    pub fn reaches(&self) -> impl Fn(DVec3, f64) -> bool + use<> {
        let (origin, to_box, width) = (self.place(DVec3::ZERO), self.boxed.axes.transpose(), self.boxed.width);
        let cells = DVec3::from(self.sums.cells.map(|count| count as f64));
        move |centre, radius| {
            let (centre, reach) = (origin + to_box * centre / width, radius / width);
            (centre + reach).cmpge(DVec3::ZERO).all() && (centre - reach).cmple(cells).all()
        }
    }

    fn corner(&self, block: usize, at: f64) -> DVec3 {
        self.place(self.space.mesh.shape.point(block, [at; 3])).round()
    }

    /// Of a point in metres from the mesh's centre.
    #[inline(always)]
    pub fn place(&self, point: DVec3) -> DVec3 {
        (self.boxed.axes.transpose() * point - self.boxed.low) / self.boxed.width - self.low
    }

    /// The same for a point of the body, which rounding must not put outside the box.
    #[inline(always)]
    pub fn place_inside(&self, point: DVec3) -> DVec3 {
        let end = DVec3::from(self.boxed.cells.map(|count| count as f64 - 1e-9));
        self.place(point).clamp(-self.low, end - self.low)
    }

    pub fn add_to(self, load: &mut Load) {
        let first: Vec<DVec3> =
            self.space.core_elements().map(|element| self.corner(element.block.block, 0.0)).collect();
        let masses = self.sums.into_masses(&self.space.across);
        for (element, first) in self.space.core_elements().zip(first) {
            let masses = masses(from_fn(|axis| first[axis] as usize + element.cell[axis]));
            if masses.iter().any(|&mass| mass != 0.0) {
                load.add(&element.nodes(), &element.hexahedron().points, &masses);
            }
        }
    }
}
