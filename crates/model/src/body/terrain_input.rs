//! A [`Terrain`] from its table in a case, and the checks that it is a body.

use super::terrain::{Terrain, TerrainHeader};
use crate::case::{Case, Input, TerrainCase};
use base::error::Result;
use base::extent::range_of;
use base::shared::{Machine, Shared, find_once};
use base::spool::{Spool, paced, scan};
use formats::grid::{self, ElevationGrid};

/// The Earth's, in metres: the sphere of a grid in degrees, where the case names none.
const MEAN_RADIUS: f64 = 6_371_000.0;

impl Terrain {
    pub(super) fn read(case: &Case, given: &TerrainCase, machine: Option<&dyn Machine>) -> Result<Self> {
        let ((header, range), heights) = match &given.input {
            Input::File(path) => {
                Shared::read(machine, || grid::read_elevation(path, &given.hints).map(|grid| parts(given, grid)))?
            }
            Input::Arrays(arrays) => {
                let grid = arrays.arranged(given.hints.has_radius).map_err(|error| case.error_at("terrain", error))?;
                let (header, heights) = parts(given, grid);
                (header, heights.into())
            }
        };
        let terrain = Self::with_range(header, range, heights);
        find_once(machine, || terrain.check(case)).map(|()| terrain)
    }

    fn check(&self, case: &Case) -> Result<()> {
        let TerrainHeader { reference, density, water_density, radius, .. } = self.header;
        let [columns, rows] = self.edges.each_ref().map(|edges| edges.len() - 1);
        let cells = paced((0..rows).flat_map(|j| (0..columns).map(move |i| [i, j])));
        let [low, high] = (cells.filter_map(|cell| self.corners(cell)).flatten())
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], height| [low.min(height), high.max(height)]);
        if low > high {
            let cause = "no cell of the grid has data at all four corners, as smooth ground needs; \
                         `surface = \"steps\"` takes each node by itself";
            return Err(case.error_at("terrain.surface", cause));
        }
        if !(high > reference && density != 0.0 || low < reference && water_density != density) {
            let why = match low == reference && high == reference {
                true => format!("all its ground lies at the `reference` height of {reference} m"),
                false => "its contrast in density is 0".to_owned(),
            };
            return Err(case.error_at("terrain", format!("the terrain has no mass: {why}")));
        }
        match radius.map(|radius| (radius, low.min(reference))) {
            Some((radius, lowest)) if radius + lowest <= 0.0 => {
                let cause = format!("a height of {lowest} m lies beyond the centre of a sphere of radius {radius} m");
                Err(case.error_at("terrain.radius", cause))
            }
            _ => Ok(()),
        }
    }
}

/// With the range of the heights.
fn parts(given: &TerrainCase, grid: ElevationGrid) -> ((TerrainHeader, [f64; 2]), Spool<f64>) {
    let TerrainCase { density, reference, water_density, surface, .. } = *given;
    let radius = grid.is_in_degrees.then_some(given.radius.unwrap_or(MEAN_RADIUS));
    let range = range_of(scan(&grid.heights));
    let [low, high] = range.map(|height| height as f32);
    let sphere = radius.map(|radius| format!(", on a sphere of radius {radius} m")).unwrap_or_default();
    let description = format!("{}, heights from {low} to {high} m{sphere}", grid.description);
    let header = TerrainHeader { axes: grid.axes, radius, density, reference, water_density, surface, description };
    ((header, range), grid.heights)
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::body::Body;
    use crate::case::Arrays;
    use formats::grid::ElevationArrays;

    fn read(keys: &str, axes: [&[f64]; 2], heights: &[f64]) -> Result<std::sync::Arc<Terrain>> {
        let arrays = Arrays::Terrain(ElevationArrays::new(axes, heights)?.into());
        let case = Case::with_arrays(&format!("[terrain]\n{keys}"), Path::new("a.toml"), &[], Some(&arrays))?;
        let Body::Terrain(terrain) = Body::read(&case, None)? else { unreachable!() };
        Ok(terrain)
    }

    #[test]
    fn a_globe_goes_round_once() {
        let rings = [&[0.0, 120.0, 240.0][..], &[-180.0, -60.0, 60.0, 180.0], &[-180.0, -170.0, 0.0, 170.0, 180.0]];
        for (longitudes, surface) in rings.into_iter().flat_map(|ring| [(ring, "smooth"), (ring, "steps")]) {
            let keys = format!("density = 1\nradius = 1e3\nsurface = \"{surface}\"");
            let terrain = read(&keys, [longitudes, &[-90.0, 90.0]], &vec![5.0; 2 * longitudes.len()]).unwrap();
            assert_eq!(terrain.edges.each_ref().map(|edges| edges[edges.len() - 1] - edges[0]), [360.0, 180.0]);
        }
    }

    #[test]
    fn what_is_no_body_is_refused() {
        for (keys, heights, cause) in [
            ("", [1.0; 4], "lacks the key `density`"),
            ("density = 1", [1.0, 1.0, 1.0, f64::NAN], "all four corners"),
            ("density = 1", [f64::NAN; 4], "every value is missing"),
            ("density = 1", [1.0, 1.0, 1.0, f64::INFINITY], "infinite"),
            ("density = 1\nreference = 7", [7.0; 4], "at the `reference` height"),
            ("density = 1\nwater_density = 1", [-1.0; 4], "contrast in density is 0"),
            ("density = 1\nradius = 6371", [-7000.0; 4], "line 3: a height of -7000 m lies beyond the centre"),
            ("density = 1\nvariable = \"z\"", [1.0; 4], "applies only to a file"),
        ] {
            let message = read(keys, [&[0.0, 1.0]; 2], &heights).err().unwrap().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
