//! Ground above and below a base level, from an elevation grid.

use std::ops::Range;

use base::extent::range_of;
use base::formula::Formula;
use base::spool::scan;
use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};

use super::sphere::{direction, place_of};
use base::shared::Shared;

/// Cells along a tile.
const TILE: usize = 128;

pub struct Terrain {
    pub header: TerrainHeader,
    /// `[y][x]` in metres, NaN where there is no data.
    pub heights: Shared,
    /// The least and the greatest of them.
    pub(super) range: [f64; 2],
    /// The lines between cells along each axis.
    pub edges: [Vec<f64>; 2],
    /// Multiplies its densities.
    pub factor: Option<Formula>,
}

/// All of a terrain but its heights.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TerrainHeader {
    /// The nodes' x and y in metres, or longitudes and latitudes in degrees. Both rise, and have two or more.
    /// Longitudes that go all the way round end 360° after their first.
    pub axes: [Vec<f64>; 2],
    /// Of the sphere that a grid in degrees lies on.
    pub radius: Option<f64>,
    pub density: f64,
    /// The height of the base level. Ground below it is missing mass.
    pub reference: f64,
    /// Of what fills the space between such ground and the base level.
    pub water_density: f64,
    pub surface: GroundSurface,
    /// What was understood, for the log.
    pub description: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum GroundSurface {
    /// Bilinear between the nodes, and ending at the outermost.
    Smooth,
    /// A flat-topped prism or tesseroid round each node.
    Steps,
}

impl TerrainHeader {
    /// The lines between cells along an axis: the nodes of smooth ground, or midway between those of steps.
    fn edges(&self, axis: usize) -> Vec<f64> {
        let nodes = &self.axes[axis];
        if self.surface == GroundSurface::Smooth {
            return nodes.clone();
        }
        let (last, limit) = (nodes.len() - 1, if axis == 1 && self.radius.is_some() { 90.0 } else { f64::MAX });
        let middles = nodes.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
        if axis == 0 && self.radius.is_some() && nodes[last] - nodes[0] > 360.0 - 1e-9 {
            // The first meridian is also the last, and each has half of its step.
            return [nodes[0]].into_iter().chain(middles).chain([nodes[last]]).collect();
        }
        let [first, end] = [1.5 * nodes[0] - 0.5 * nodes[1], 1.5 * nodes[last] - 0.5 * nodes[last - 1]];
        [first.max(-limit)].into_iter().chain(middles).chain([end.min(limit)]).collect()
    }
}

impl Terrain {
    pub fn new(header: TerrainHeader, heights: Shared) -> Self {
        Self::with_range(header, range_of(scan(&heights)), heights)
    }

    pub(super) fn with_range(header: TerrainHeader, range: [f64; 2], heights: Shared) -> Self {
        Self { edges: [0, 1].map(|axis| header.edges(axis)), header, heights, range, factor: None }
    }

    /// The place amid the grid.
    pub fn middle(&self) -> DVec2 {
        self.edges.each_ref().map(|edges| edges[0].midpoint(edges[edges.len() - 1])).into()
    }

    /// The point in space of a place on the grid and a height.
    pub fn position(&self, place: DVec3) -> DVec3 {
        let Some(radius) = self.header.radius else { return place };
        direction(place.truncate()) * (radius + place.z)
    }

    /// The inverse of [`Self::position`].
    pub fn place(&self, point: DVec3) -> DVec3 {
        let Some(radius) = self.header.radius else { return point };
        let longitudes = &self.header.axes[0];
        let west = 0.5 * (longitudes[0] + longitudes[longitudes.len() - 1]) - 180.0;
        let place = place_of(point);
        DVec3::new(west + (place.x - west).rem_euclid(360.0), place.y, point.length() - radius)
    }

    /// The height of the ground at a place on the grid, where there is any.
    pub fn height(&self, x: f64, y: f64) -> Option<f64> {
        let [along_x, along_y] = [(0, x), (1, y)].map(|(axis, place)| {
            let edges = &self.edges[axis];
            let cell = edges.partition_point(|&edge| edge <= place).clamp(1, edges.len() - 1) - 1;
            Some((cell, (place - edges[cell]) / (edges[cell + 1] - edges[cell])))
                .filter(|at| (0.0..=1.0).contains(&at.1))
        });
        let ((i, u), (j, v)) = along_x.zip(along_y)?;
        let [a, b, c, d] = self.corners([i, j])?;
        Some((a + (b - a) * u) * (1.0 - v) + (c + (d - c) * u) * v)
    }

    /// At a point in space.
    pub fn density(&self, point: DVec3) -> f64 {
        let (place, TerrainHeader { reference, density, water_density, .. }) = (self.place(point), &self.header);
        let factor = || self.factor.as_ref().map_or(1.0, |formula| formula.eval(point.into()));
        match self.height(place.x, place.y) {
            Some(ground) if (*reference..ground).contains(&place.z) => density * factor(),
            Some(ground) if (ground..*reference).contains(&place.z) => (water_density - density) * factor(),
            _ => 0.0,
        }
    }

    /// The heights between which all mass lies.
    pub fn span(&self) -> [f64; 2] {
        [self.range[0].min(self.header.reference), self.range[1].max(self.header.reference)]
    }

    /// Points in space whose convex hull holds the terrain.
    pub fn outline(&self) -> Vec<DVec3> {
        const STEPS: usize = 64;
        let [low, high] = self.span();
        // A sphere bulges between the points.
        let angles = self.edges.iter().map(|edges| (edges[edges.len() - 1] - edges[0]).to_radians() / STEPS as f64);
        let bulge = self
            .header
            .radius
            .map_or(0.0, |radius| (radius + high) * angles.map(|angle| angle * angle / 7.0).sum::<f64>());
        let heights = [low, high + bulge];
        let [xs, ys] = self.edges.each_ref().map(|edges| {
            (0..=STEPS).map(|step| edges[0] + (edges[edges.len() - 1] - edges[0]) * step as f64 / STEPS as f64)
        });
        let places = ys.flat_map(|y| xs.clone().flat_map(move |x| heights.map(|z| DVec3::new(x, y, z))));
        places.map(|place| self.position(place)).collect()
    }

    /// The cells along x and y in squares, each with the centre and the radius of a ball that holds its mass.
    pub fn tiles(&self) -> impl Iterator<Item = ([Range<usize>; 2], DVec3, f64)> {
        let runs = |axis: usize| {
            let count = self.edges[axis].len() - 1;
            (0..count).step_by(TILE).map(move |first| first..count.min(first + TILE))
        };
        runs(1).flat_map(move |across| runs(0).map(move |along| [along, across.clone()])).map(|cells| {
            let ([xs, ys], [low, high]) = (&self.edges, self.span());
            let from = DVec3::new(xs[cells[0].start], ys[cells[1].start], low);
            let half = 0.5 * (DVec3::new(xs[cells[0].end], ys[cells[1].end], high) - from);
            // On a sphere: along a parallel, a meridian and a radius.
            let arcs = |radius: f64| (radius + high) * (half.x + half.y).to_radians() + half.z;
            (cells, self.position(from + half), self.header.radius.map_or(half.length(), arcs))
        })
    }

    /// The heights at a cell's corners, `[y][x]`, unless it has no data.
    pub fn corners(&self, [i, j]: [usize; 2]) -> Option<[f64; 4]> {
        let at = |i: usize, j: usize| self.heights[j * self.header.axes[0].len() + i];
        let corners = match self.header.surface {
            GroundSurface::Smooth => [at(i, j), at(i + 1, j), at(i, j + 1), at(i + 1, j + 1)],
            GroundSurface::Steps => [at(i, j); 4],
        };
        corners.iter().all(|height| !height.is_nan()).then_some(corners)
    }
}
