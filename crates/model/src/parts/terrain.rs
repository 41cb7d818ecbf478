//! A terrain as the surfaces round it, or as the columns under its ground.
//!
//! A cell that the coast, where the ground meets the base level, runs through is cut along it.

use std::ops::Range;
use std::sync::Arc;

use glam::{DMat3, DVec3};

use super::{PartPoint, Parts, Places, Traits};
use crate::body::sphere::point_and_steps;
use crate::body::terrain::{GroundSurface, Terrain};

pub struct TerrainParts {
    terrain: Arc<Terrain>,
    origin: DVec3,
    is_volume: bool,
    list: Vec<TerrainPart>,
}

#[derive(Clone, Copy)]
struct TerrainPart {
    cell: [u32; 2],
    /// The shares of the cell's width between which it lies.
    span: [f32; 2],
    /// Whether it bounds ground above the base level, rather than missing mass below.
    is_above: bool,
    kind: Kind,
}

#[derive(Clone, Copy)]
enum Kind {
    Ground(Side),
    /// The base level under the same.
    Base(Side),
    /// The base level under 2ⁿ × 2ⁿ whole cells.
    WideBase(u8),
    /// On the cell's low face across an axis.
    Wall(u8),
}

/// Of the coast, along y.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Both,
    South,
    North,
}

impl TerrainParts {
    pub fn columns(terrain: Arc<Terrain>, origin: DVec3) -> Self {
        let cells = terrain.edges.each_ref().map(|edges| 0..edges.len() - 1);
        Self::columns_of(terrain, origin, cells)
    }

    /// Those of some `cells` along x and y.
    pub fn columns_of(terrain: Arc<Terrain>, origin: DVec3, [along, across]: [Range<usize>; 2]) -> Self {
        let mut parts = Self { terrain, origin, is_volume: true, list: Vec::new() };
        across.for_each(|j| along.clone().for_each(|i| parts.add_ground([i as u32, j as u32])));
        parts
    }

    pub fn surfaces(terrain: Arc<Terrain>, origin: DVec3) -> Self {
        let mut parts = Self { is_volume: false, ..Self::columns(terrain, origin) };
        for part in parts.list.clone() {
            if let (Kind::Ground(side), None) = (part.kind, parts.level_side(part.cell)) {
                parts.list.push(TerrainPart { kind: Kind::Base(side), ..part });
            }
        }
        let widest = parts.terrain.edges.iter().map(Vec::len).fold(0, usize::max).next_power_of_two().ilog2() as u8;
        let whole = parts.merge_base([0, 0], widest);
        parts.add_wide_base([0, 0], widest, whole);
        parts.cells_and_rim().for_each(|cell| [0, 1].into_iter().for_each(|axis| parts.add_walls(cell, axis)));
        parts
    }

    /// All cells, and a row and a column beyond them.
    fn cells_and_rim(&self) -> impl Iterator<Item = [u32; 2]> + use<> {
        let [x, y] = self.terrain.edges.each_ref().map(|edges| edges.len() as u32);
        (0..y).flat_map(move |j| (0..x).map(move |i| [i, j]))
    }

    /// A cell's corners above the base level, `[y][x]`: zero without data, or outside the grid.
    fn relief(&self, [i, j]: [u32; 2]) -> [f64; 4] {
        let (cell, terrain) = ([i as usize, j as usize], &self.terrain);
        let is_inside = (0..2).all(|axis| cell[axis] < terrain.edges[axis].len() - 1);
        let corners = is_inside.then(|| terrain.corners(cell)).flatten();
        corners.map_or([0.0; 4], |corners| corners.map(|height| height - terrain.header.reference))
    }

    /// Whether a cell is above the base level, if it has mass and no coast.
    fn level_side(&self, cell: [u32; 2]) -> Option<bool> {
        let relief = self.relief(cell);
        let (is_above, is_below) = (relief.iter().any(|&h| h > 0.0), relief.iter().any(|&h| h < 0.0));
        (is_above != is_below).then_some(is_above)
    }

    fn add_ground(&mut self, cell: [u32; 2]) {
        if let Some(is_above) = self.level_side(cell) {
            return self.list.push(TerrainPart { cell, span: [0.0, 1.0], is_above, kind: Kind::Ground(Side::Both) });
        }
        let [a, b, c, d] = self.relief(cell);
        for (span, [south, north]) in spans_of_one_sign([[a, b], [c, d]]) {
            let sides: &[_] = if south * north < 0.0 {
                &[(Side::South, south), (Side::North, north)]
            } else {
                &[(Side::Both, south + north)]
            };
            let part = |&(side, height): &(Side, f64)| TerrainPart {
                cell,
                span,
                is_above: height > 0.0,
                kind: Kind::Ground(side),
            };
            self.list.extend(sides.iter().filter(|side| side.1 != 0.0).map(part));
        }
    }

    /// The side of a square of 2ⁿ cells if they all share it. Otherwise its uniform quarters are added.
    fn merge_base(&mut self, [i, j]: [u32; 2], n: u8) -> Option<bool> {
        if n == 0 || i as usize >= self.terrain.edges[0].len() || j as usize >= self.terrain.edges[1].len() {
            return self.level_side([i, j]);
        }
        let quarters = [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[di, dj]| [i + (di << (n - 1)), j + (dj << (n - 1))]);
        let sides = quarters.map(|quarter| self.merge_base(quarter, n - 1));
        if sides.iter().all(|&side| side == sides[0]) {
            return sides[0];
        }
        quarters.into_iter().zip(sides).for_each(|(quarter, side)| self.add_wide_base(quarter, n - 1, side));
        None
    }

    fn add_wide_base(&mut self, cell: [u32; 2], n: u8, side: Option<bool>) {
        self.list.extend(side.map(|is_above| TerrainPart {
            cell,
            span: [0.0, 1.0],
            is_above,
            kind: Kind::WideBase(n),
        }));
    }

    /// The relief at both ends of a cell's low edge across `axis`: in the cell before it, then in its own.
    fn across(&self, cell: [u32; 2], axis: u8) -> [[f64; 2]; 2] {
        let before = [0, 1].map(|other| cell[other].wrapping_sub(u32::from(other == usize::from(axis))));
        let ([_, b, c, d], [e, f, g, _]) = (self.relief(before), self.relief(cell));
        if axis == 0 { [[b, d], [e, g]] } else { [[c, d], [e, f]] }
    }

    fn add_walls(&mut self, cell: [u32; 2], axis: u8) {
        let edges = self.across(cell, axis);
        if edges[0] == edges[1] {
            return;
        }
        for (span, heights) in spans_of_one_sign(edges) {
            let differs = |&is_above: &bool| on_side(heights[0], is_above) != on_side(heights[1], is_above);
            let wall = |is_above| TerrainPart { cell, span, is_above, kind: Kind::Wall(axis) };
            self.list.extend([true, false].into_iter().filter(differs).map(wall));
        }
    }

    /// A place on the grid with its height above the base level, and its derivatives along a part's two axes.
    #[inline]
    fn place(&self, part: &TerrainPart, relief: [f64; 4], [u, v]: [f64; 2]) -> [DVec3; 3] {
        let ([i, j], [xs, ys]) = (part.cell.map(|index| index as usize), &self.terrain.edges);
        let (width, [a, b, c, d]) = (f64::from(part.span[1]) - f64::from(part.span[0]), relief);
        let u = f64::from(part.span[0]) + u * width;
        let (south, north) = (a + (b - a) * u, c + (d - c) * u);
        match part.kind {
            Kind::WideBase(n) => {
                let (dx, dy) = (xs[i + (1 << n)] - xs[i], ys[j + (1 << n)] - ys[j]);
                [DVec3::new(xs[i] + u * dx, ys[j] + v * dy, 0.0), DVec3::X * dx, DVec3::Y * dy]
            }
            // Only the cross product of the derivatives counts, so those of the span along y may be left out.
            Kind::Ground(side) | Kind::Base(side) => {
                let coast = (south / (south - north)).clamp(0.0, 1.0);
                let coast = if coast.is_nan() { 0.5 } else { coast };
                let [from, to] = match side {
                    Side::Both => [0.0, 1.0],
                    Side::South => [0.0, coast],
                    Side::North => [coast, 1.0],
                };
                let (v, dx, dy) = (from + v * (to - from), xs[i + 1] - xs[i], ys[j + 1] - ys[j]);
                let lift = f64::from(matches!(part.kind, Kind::Ground(_)));
                [
                    DVec3::new(xs[i] + u * dx, ys[j] + v * dy, lift * (south + (north - south) * v)),
                    DVec3::new(dx, 0.0, lift * (b - a + (d - c - b + a) * v)) * width,
                    DVec3::new(0.0, dy, lift * (north - south)) * (to - from),
                ]
            }
            Kind::Wall(axis) => {
                // The normal points to the lower side.
                let [before, own] = [south, north].map(|height| on_side(height, part.is_above));
                let (along, [from, to]) = match axis {
                    0 => (DVec3::Y * (ys[j + 1] - ys[j]), [own, before]),
                    _ => (DVec3::X * (xs[i + 1] - xs[i]), [before, own]),
                };
                [DVec3::new(xs[i], ys[j], from + (to - from) * v) + along * u, along * width, DVec3::Z * (to - from)]
            }
        }
    }

    /// The position of a place, and the map from steps on the grid to steps in space.
    #[inline]
    fn in_space(&self, place: DVec3) -> (DVec3, DMat3) {
        let height = place.z + self.terrain.header.reference;
        let Some(radius) = self.terrain.header.radius else {
            return (place.with_z(height) - self.origin, DMat3::IDENTITY);
        };
        let (point, steps) = point_and_steps(place.truncate(), radius + height);
        (point - self.origin, steps)
    }
}

fn on_side(height: f64, is_above: bool) -> f64 {
    if is_above { height.max(0.0) } else { height.min(0.0) }
}

/// The spans of 0 to 1 in which neither of two lines, given by their ends, changes sign; with their middle values.
fn spans_of_one_sign(lines: [[f64; 2]; 2]) -> impl Iterator<Item = ([f32; 2], [f64; 2])> {
    let [a, b] = lines.map(|[from, to]| if from * to < 0.0 { (from / (from - to)) as f32 } else { 0.0 });
    let spans = [[0.0, a.min(b)], [a.min(b), a.max(b)], [a.max(b), 1.0]].into_iter().filter(|span| span[1] > span[0]);
    spans.map(move |span| (span, lines.map(|[from, to]| from + (to - from) * 0.5 * f64::from(span[0] + span[1]))))
}

impl Parts for TerrainParts {
    fn count(&self) -> usize {
        self.list.len()
    }

    fn traits(&self) -> Traits {
        let header = &self.terrain.header;
        let is_flat = header.radius.is_none() && header.surface == GroundSurface::Steps;
        Traits {
            is_volume: self.is_volume,
            is_flat,
            least_points: [2, 2, 1 + usize::from(self.is_volume)],
            ..Traits::FLAT_SURFACE
        }
    }

    fn sample(&self, part: usize, [us, vs, ws]: Places, points: &mut Vec<PartPoint>) {
        let (part, header) = (&self.list[part], &self.terrain.header);
        let relief = match part.kind {
            Kind::Wall(axis) => bytemuck::cast(self.across(part.cell, axis)),
            _ => self.relief(part.cell),
        };
        let jump = header.density - if part.is_above { 0.0 } else { header.water_density };
        let density = if matches!(part.kind, Kind::Base(_) | Kind::WideBase(_)) { -jump } else { jump };
        for &v in vs {
            for &u in us {
                let [place, along_u, along_v] = self.place(part, relief, [u, v]);
                let (position, steps) = self.in_space(place);
                if !self.is_volume {
                    points.push(PartPoint { position, measure: (steps * along_u).cross(steps * along_v), density });
                    continue;
                }
                let volume = steps.determinant() * along_u.cross(along_v).z * place.z;
                let radius = header.radius.map_or(f64::INFINITY, |radius| radius + header.reference + place.z);
                points.extend(ws.iter().map(|w| (1.0 - w) * place.z).map(|depth| PartPoint {
                    position: position - steps.z_axis * depth,
                    measure: DVec3::X * volume * (1.0 - depth / radius).powi(2),
                    density,
                }));
            }
        }
    }
}
