//! A planet's departure along the rays of one column, a few hundred at a time.
//!
//! Where no relief cuts a formula's shells, the rays share their radii and go as a bundle. Elsewhere each goes alone.

use glam::DVec3;
use kernel::Vectors;

use super::meridians::Cell;
use crate::space::Space;
use base::element::Rule;
use base::error::Result;
use model::body::bundle::Bundle;
use model::body::planet::Planet;
use model::body::ray::Ray;

/// Enough to pay for finding the terms of a formula that matter there, and few enough for the cache.
const MOST_RAYS: usize = 384;
/// Partial sums of a dot product, which fill a vector or two.
const LANES: usize = 16;

/// One number a ray.
type Row = [f64; MOST_RAYS];

/// A part of a shell within which neither the model nor a grid has a row.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub layer: usize,
    pub span: [f64; 2],
}

pub(super) struct Rays<'a> {
    planet: &'a Planet,
    space: &'a Space,
    rule: &'a Rule,
    bundled: &'a [Stretch],
    alone: &'a [Stretch],
    vectors: Vectors,
    ray: Ray<'a>,
    directions: Vec<DVec3>,
    /// `[axis][node]`: the basis across the column. The first axis's has the ray's solid angle in it.
    across: [Vec<Row>; 2],
    /// `[layer][k]`: ∫ δρ r² ξᵏ dr; empty while that is zero for all the rays.
    powers: Vec<Vec<Row>>,
}

impl<'a> Rays<'a> {
    pub fn new(planet: &'a Planet, space: &'a Space, rule: &'a Rule, [bundled, alone]: [&'a [Stretch]; 2]) -> Self {
        Self {
            planet,
            space,
            rule,
            bundled,
            alone,
            vectors: Vectors::available()[0],
            ray: Ray::new(planet),
            directions: Vec::new(),
            across: [(); 2].map(|()| vec![[0.0; MOST_RAYS]; space.across.len()]),
            powers: vec![Vec::new(); space.mesh.layers.len()],
        }
    }

    /// The ray is in the column's `moments`, `[layer][power][j][i]`, by the next [`Self::flush`].
    pub fn push(&mut self, cell: &Cell, direction: DVec3, solid_angle: f64, moments: &mut [Vec<f64>]) -> Result<()> {
        let index = self.directions.len();
        self.directions.push(direction);
        for ((rows, at), scale) in self.across.iter_mut().zip(cell.coordinates(direction)).zip([solid_angle, 1.0]) {
            let [values] = &self.space.across.basis.at::<1>(at);
            rows.iter_mut().zip(values).for_each(|(row, value)| row[index] = scale * value);
        }
        if !self.alone.is_empty() {
            self.ray.aim(direction)?;
            self.alone.iter().for_each(|&stretch| self.add_alone(stretch, index));
        }
        if self.directions.len() == MOST_RAYS { self.flush(moments) } else { Ok(()) }
    }

    /// The inner and outer radius of a stretch's layer.
    fn shell(&self, stretch: Stretch) -> [f64; 2] {
        self.space.mesh.layers[stretch.layer].shell().expect("only shells have stretches")
    }

    fn add_alone(&mut self, stretch @ Stretch { layer, span: [mut from, end] }: Stretch, index: usize) {
        let ([inner, outer], powers) = (self.shell(stretch), &mut self.powers[layer]);
        let (middle, rate) = (0.5 * (inner + outer), 2.0 / (outer - inner));
        for to in self.ray.tops.iter().copied().filter(|&top| top < end).chain([end]) {
            if let Some(departure) = (to > from).then(|| self.ray.departure(0.5 * (from + to))).flatten() {
                powers.resize_with(self.space.across.len(), || [0.0; MOST_RAYS]);
                for (radius, weight) in self.rule.on(from, to) {
                    let (mut term, xi) = (departure(radius) * radius * radius * weight, (radius - middle) * rate);
                    for row in powers.iter_mut() {
                        row[index] += term;
                        term *= xi;
                    }
                }
            }
            from = from.max(to);
        }
    }

    #[inline(always)]
    fn add_bundled(&mut self, stretch @ Stretch { span: [from, to], .. }: Stretch, bundle: &Bundle) {
        let layer = self.planet.model.layers.partition_point(|layer| layer.outer <= 0.5 * (from + to));
        if layer == self.planet.model.layers.len() {
            return;
        }
        let ([inner, outer], powers) = (self.shell(stretch), &mut self.powers[stretch.layer]);
        powers.resize_with(self.space.across.len(), || [0.0; MOST_RAYS]);
        let (radii, weights): (Vec<f64>, Vec<f64>) = self.rule.on(from, to).unzip();
        let departures = bundle.departures(layer, &radii);
        for ((departures, radius), weight) in departures.chunks(departures.len() / radii.len()).zip(radii).zip(weights)
        {
            let (mut term, xi) = (radius * radius * weight, (2.0 * radius - inner - outer) / (outer - inner));
            for row in powers.iter_mut() {
                for (power, departure) in row.iter_mut().zip(&departures[..self.directions.len()]) {
                    *power += term * departure;
                }
                term *= xi;
            }
        }
    }

    pub fn flush(&mut self, moments: &mut [Vec<f64>]) -> Result<()> {
        let is_bundled = !self.bundled.is_empty() && !self.directions.is_empty();
        let bundle = is_bundled.then(|| Bundle::new(self.planet, &self.directions)).transpose()?;
        // The powers are zero beyond the rays.
        let (len, n) = (self.directions.len().next_multiple_of(LANES), self.space.across.len());
        self.vectors.compile(
            #[inline(always)]
            || {
                for bundle in bundle.iter() {
                    for &stretch in self.bundled {
                        self.add_bundled(stretch, bundle);
                    }
                }
                let ([along_u, along_v], mut weighted) = (&self.across, [0.0; MOST_RAYS]);
                for (moments, powers) in moments.iter_mut().zip(&mut self.powers) {
                    for (slab, power) in moments.chunks_mut(n * n).zip(powers.iter()) {
                        for (row, v) in slab.chunks_mut(n).zip(along_v) {
                            for ((weighted, power), v) in weighted[..len].iter_mut().zip(power).zip(v) {
                                *weighted = power * v;
                            }
                            for (moment, u) in row.iter_mut().zip(along_u) {
                                *moment += dot(&weighted[..len], u);
                            }
                        }
                    }
                    powers.clear();
                }
            },
        );
        self.directions.clear();
        Ok(())
    }
}

#[inline(always)]
fn dot(left: &[f64], right: &[f64]) -> f64 {
    let mut sums = [0.0; LANES];
    for (left, right) in left.as_chunks::<LANES>().0.iter().zip(right.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += left[lane] * right[lane];
        }
    }
    sums.iter().sum()
}
