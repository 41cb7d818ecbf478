//! Spherical prisms, each of one density. Where they overlap, their densities add.

use std::sync::OnceLock;

use base::error::Result;
use base::extent::{bounds_of, range_of};
use base::formula::Formula;
use base::shared::{Machine, Shared};
use formats::tesseroids::Tesseroid;
use glam::{DVec2, DVec3};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::sphere::{direction, place_of};
use crate::case::{Case, TesseroidsCase};

/// A tesseroid is outlined in steps of this many degrees, but in no more than so many.
const OUTLINE_STEP: f64 = 1.0;
const MOST_OUTLINE_STEPS: f64 = 32.0;

/// Over longitude and latitude, with the tesseroid's number.
type Footprint = GeomWithData<Rectangle<[f64; 2]>, usize>;

pub struct Tesseroids {
    pub cells: Shared<Tesseroid>,
    /// Of the sphere that heights count from.
    pub radius: f64,
    pub description: String,
    /// Multiplies its densities.
    pub factor: Option<Formula>,
    bounds: OnceLock<[DVec3; 2]>,
    footprints: OnceLock<RTree<Footprint>>,
}

impl Tesseroids {
    pub(super) fn read(case: &Case, given: &TesseroidsCase, machine: Option<&dyn Machine>) -> Result<Self> {
        let read = || formats::tesseroids::read(&given.file, given.density_unit);
        let (description, cells) =
            Shared::read(machine, || read().map(|(description, cells)| (description, cells.into())))?;
        let (radius, [lowest, _]) = (given.radius, range_of(cells.iter().map(|cell| &cell.ranges[2][0])));
        let file = given.file.display();
        if radius + lowest < 0.0 {
            let cause =
                format!("a height of {lowest} m in {file} lies beyond the centre of a sphere of radius {radius} m");
            return Err(case.error_at("tesseroids.radius", cause));
        }
        if lowest > 0.5 * radius {
            tracing::warn!(
                "{file}: no bottom is below {lowest} m, which is read as a height above a sphere of {radius} m; \
                 if tops and bottoms are radii, subtract `radius` from them"
            );
        }
        Ok(Self::new(cells, radius, description))
    }

    pub(super) fn new(cells: Shared<Tesseroid>, radius: f64, description: String) -> Self {
        Self { cells, radius, description, factor: None, bounds: OnceLock::new(), footprints: OnceLock::new() }
    }

    /// Points in space whose convex hull holds all mass.
    pub fn outline(&self) -> impl Iterator<Item = DVec3> {
        self.cells.iter().flat_map(|&Tesseroid { ranges: [longitudes, latitudes, [bottom, top]], .. }| {
            let [(longitudes, along), (latitudes, across)] = [longitudes, latitudes].map(|[from, to]| {
                let steps = ((to - from) / OUTLINE_STEP).ceil().min(MOST_OUTLINE_STEPS);
                let step = (to - from) / steps;
                ((0..=steps as usize).map(move |index| from + step * index as f64), (0.5 * step).to_radians().cos())
            });
            // The top bulges between the points.
            let radii = [self.radius + bottom, (self.radius + top) / (along * across)];
            let places = latitudes.flat_map(move |y| longitudes.clone().map(move |x| DVec2::new(x, y)));
            places.map(direction).flat_map(move |up| radii.map(|radius| up * radius))
        })
    }

    pub fn bounds(&self) -> [DVec3; 2] {
        *self.bounds.get_or_init(|| bounds_of(self.outline()))
    }

    /// The longitude and latitude amid them.
    pub fn middle(&self) -> DVec2 {
        let [low, high] = self.bounds();
        place_of(low.midpoint(high))
    }

    /// Those over a longitude and latitude, sides included, each with the longitude as it counts it.
    fn over(&self, place: DVec2) -> impl Iterator<Item = (&Tesseroid, f64)> {
        let footprint = |(number, Tesseroid { ranges: [x, y, _], .. }): (usize, &Tesseroid)| {
            Footprint::new(Rectangle::from_corners([x[0], y[0]], [x[1], y[1]]), number)
        };
        let tree =
            self.footprints.get_or_init(|| RTree::bulk_load(self.cells.iter().enumerate().map(footprint).collect()));
        let turns = (-2..=2).map(move |turn| place.x + 360.0 * f64::from(turn));
        turns.flat_map(move |x| tree.locate_all_at_point([x, place.y]).map(move |found| (&self.cells[found.data], x)))
    }

    /// At a point in space.
    pub fn density(&self, point: DVec3) -> f64 {
        // At a pole, just beside it.
        let (place, height) =
            (place_of(point).min(DVec2::new(f64::MAX, 90.0_f64.next_down())), point.length() - self.radius);
        let holds = |(cell, x): &(&Tesseroid, f64)| {
            cell.ranges.iter().zip([*x, place.y, height]).all(|(&[from, to], at)| (from..to).contains(&at))
        };
        let factor = || self.factor.as_ref().map_or(1.0, |formula| formula.eval(point.into()));
        self.over(place).filter(holds).fold(0.0, |sum, (cell, _)| sum + cell.density * factor())
    }

    /// The highest top over a longitude and latitude.
    pub fn top(&self, place: DVec2) -> Option<f64> {
        self.over(place).map(|(cell, _)| cell.ranges[2][1]).reduce(f64::max)
    }
}
