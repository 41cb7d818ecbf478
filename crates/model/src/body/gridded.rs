//! Values over longitude and latitude, in degrees: a grid, linear between its nodes, or harmonics.

use serde::{Deserialize, Serialize};

use base::extent::range_of;
use base::shared::Shared;
use base::spherical::{self, Coefficients};
use base::spool::{Spool, scan};
use formats::grid::{GeographicGrid, goes_round};

/// Harmonics are evaluated on this many rows for each degree, and interpolated from [`STENCIL`]² nodes.
const ROWS_A_DEGREE: usize = 6;
const FEWEST_ROWS: usize = 180;
/// Beyond this many rows, fewer for each degree serve: the terms are small there, and the memory is not.
const MANY_ROWS: usize = 2160;
const FEWEST_ROWS_A_DEGREE: usize = 4;
pub(super) const STENCIL: usize = 8;
/// What matters of a grid that is linear between nodes lies within this many times its own degree.
const KINKS_REACH: f64 = 4.0;

/// Where data have kinks or steps, or for harmonics how finely they must be sampled. Both lists increase.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Graticule {
    /// Within 360° of the first. If the data wrap, the last is the first plus 360°.
    pub longitudes: Vec<f64>,
    pub latitudes: Vec<f64>,
}

impl Graticule {
    pub fn global(rows: usize) -> Self {
        let lines =
            |count: usize, from: f64| (0..=count).map(|line| from + 180.0 * line as f64 / rows as f64).collect();
        Self { longitudes: lines(2 * rows, -180.0), latitudes: lines(rows, -90.0) }
    }

    /// The spherical-harmonic degree that the data can hold.
    pub fn degree(&self) -> f64 {
        let spacing = |lines: &[f64]| (lines[lines.len() - 1] - lines[0]) / (lines.len() - 1) as f64;
        180.0 / spacing(&self.longitudes).min(spacing(&self.latitudes))
    }

    /// The same meridian, within the 360° from the first line.
    pub fn wrap(&self, longitude: f64) -> f64 {
        self.longitudes[0] + (longitude - self.longitudes[0]).rem_euclid(360.0)
    }
}

/// All of a grid but its values.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GridHeader {
    pub lines: Graticule,
    /// Metres, increasing; a repeated one is a jump. Empty for a surface.
    pub depths: Vec<f64>,
    /// Of the values.
    pub range: [f64; 2],
    pub units: Option<String>,
    pub description: String,
    pub(super) storage: GridLayout,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum GridLayout {
    /// `[row][column][depth]`, NaN where there is no value; then the row and the column of each line.
    Nodes { columns: usize, rows_of_lines: Vec<usize>, columns_of_lines: Vec<usize> },
    /// `[row][column]`: rows at the middles of equal bands from the south, and twice as many columns from longitude 0.
    Smooth { rows: usize },
}

impl GridHeader {
    pub fn of_grid(grid: GeographicGrid) -> (Self, Spool<f64>) {
        let (mut longitudes, latitudes) = (grid.longitudes, grid.latitudes);
        let (columns, rows) = (longitudes.len(), latitudes.len());
        let (mut columns_of_lines, rows_of_lines): (Vec<_>, Vec<_>) = ((0..columns).collect(), (0..rows).collect());
        if goes_round(&longitudes) {
            let gap = longitudes[0] + 360.0 - longitudes[columns - 1];
            if gap > 1e-3 * (longitudes[1] - longitudes[0]) {
                longitudes.push(0.0);
                columns_of_lines.push(0);
            }
            longitudes[columns_of_lines.len() - 1] = longitudes[0] + 360.0;
        }
        let storage = GridLayout::Nodes { columns, rows_of_lines, columns_of_lines };
        let (lines, range) = (Graticule { longitudes, latitudes }, range_of(scan(&grid.values)));
        (
            Self { lines, depths: grid.depths, range, units: grid.units, description: grid.description, storage },
            grid.values,
        )
    }

    pub fn is_harmonics(&self) -> bool {
        matches!(self.storage, GridLayout::Smooth { .. })
    }

    /// The harmonic degree that a mesh should resolve. Kinks between nodes reach far beyond the grid's own degree, and
    /// the steps round a region further still.
    pub fn wanted_degree(&self) -> f64 {
        let Graticule { longitudes, latitudes } = &self.lines;
        let is_global = longitudes[longitudes.len() - 1] - longitudes[0] > 359.999
            && latitudes[latitudes.len() - 1] - latitudes[0] > 179.999;
        match self.storage {
            GridLayout::Smooth { .. } => self.lines.degree(),
            GridLayout::Nodes { .. } if is_global => KINKS_REACH * self.lines.degree(),
            GridLayout::Nodes { .. } => f64::INFINITY,
        }
    }

    pub fn of_harmonics(coefficients: &Coefficients, description: String) -> (Self, Spool<f64>) {
        let rows = (ROWS_A_DEGREE * coefficients.degree()).clamp(FEWEST_ROWS, MANY_ROWS);
        let rows = rows.max(FEWEST_ROWS_A_DEGREE * coefficients.degree());
        let latitudes: Vec<f64> = (0..rows).map(|row| (row as f64 + 0.5) * 180.0 / rows as f64 - 90.0).collect();
        let values = spherical::synthesise(coefficients, &latitudes, 2 * rows);
        // Extremes lie between nodes.
        let [low, high] = range_of(&values);
        let range = [low - 0.02 * (high - low), high + 0.02 * (high - low)];
        let lines = Graticule::global(coefficients.degree().max(2));
        (
            Self { lines, depths: Vec::new(), range, units: None, description, storage: GridLayout::Smooth { rows } },
            values.into(),
        )
    }
}

/// An interpolated value. Nodes without data add nothing to it, and lower its coverage from 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    pub sum: f64,
    pub coverage: f64,
}

#[derive(Clone)]
pub struct GriddedData {
    pub header: GridHeader,
    pub(super) values: Shared,
}

impl GriddedData {
    pub fn new((header, values): (GridHeader, Shared)) -> Self {
        Self { header, values }
    }

    /// Fills one reading a depth, or one for a surface.
    pub fn read(&self, longitude: f64, latitude: f64, readings: &mut [Reading]) {
        readings.fill(Reading::default());
        let (lines, width) = (&self.header.lines, readings.len());
        let (columns, rows_of_lines, columns_of_lines) = match &self.header.storage {
            GridLayout::Smooth { rows } => {
                return readings.fill(Reading { sum: self.smooth(*rows, longitude, latitude), coverage: 1.0 });
            }
            GridLayout::Nodes { columns, rows_of_lines, columns_of_lines } => {
                (columns, rows_of_lines, columns_of_lines)
            }
        };
        let Some((along, up)) =
            neighbours(&lines.longitudes, lines.wrap(longitude)).zip(neighbours(&lines.latitudes, latitude))
        else {
            return;
        };
        for (row, row_weight) in up {
            for (column, column_weight) in along {
                let (node, weight) =
                    (rows_of_lines[row] * columns + columns_of_lines[column], row_weight * column_weight);
                for (reading, value) in
                    readings.iter_mut().zip(&self.values[node * width..]).filter(|pair| !pair.1.is_nan())
                {
                    *reading = Reading { sum: reading.sum + weight * value, coverage: reading.coverage + weight };
                }
            }
        }
    }

    fn smooth(&self, rows: usize, longitude: f64, latitude: f64) -> f64 {
        let (per_degree, rows) = (rows as f64 / 180.0, rows as isize);
        let ((column, along), (first_row, up)) =
            (stencil(longitude * per_degree), stencil((latitude + 90.0) * per_degree - 0.5));
        let (columns, mut sums) = (2 * rows as usize, [0.0; STENCIL]);
        let column = if (0..2 * rows).contains(&column) { column } else { column.rem_euclid(2 * rows) };
        for (row, weight) in (first_row..).zip(up) {
            // A meridian goes on over the pole as the opposite one.
            let (row, from) = match row {
                ..0 => (-1 - row, (column + rows) % (2 * rows)),
                _ if row >= rows => (2 * rows - 1 - row, (column + rows) % (2 * rows)),
                _ => (row, column),
            };
            let (values, from) = (&self.values[row as usize * columns..][..columns], from as usize);
            let round = || std::array::from_fn(|node| values[(from + node) % columns]);
            let run: [f64; STENCIL] = values[from..].first_chunk().copied().unwrap_or_else(round);
            sums.iter_mut().zip(run).for_each(|(sum, value)| *sum += weight * value);
        }
        sums.iter().zip(along).map(|(sum, weight)| sum * weight).sum()
    }
}

/// The first of the whole numbers round `place`, and their Lagrange weights.
fn stencil(place: f64) -> (isize, [f64; STENCIL]) {
    /// Π (i − j) over j ≠ i.
    const PRODUCTS: [f64; STENCIL] = [-5040.0, 720.0, -240.0, 144.0, -144.0, 240.0, -720.0, 5040.0];
    let (first, mut weights) = (place.floor() - (STENCIL / 2 - 1) as f64, PRODUCTS.map(f64::recip));
    let (mut left, mut right) = (1.0, 1.0);
    for node in 0..STENCIL {
        weights[node] *= left;
        weights[STENCIL - 1 - node] *= right;
        (left, right) = (left * (place - first - node as f64), right * (place - first - (STENCIL - 1 - node) as f64));
    }
    (first as isize, weights)
}

/// The two of `nodes` round `place`, with their weights; none outside them. At a repeated node, the later side.
pub fn neighbours(nodes: &[f64], place: f64) -> Option<[(usize, f64); 2]> {
    let above = nodes.partition_point(|&node| node <= place).clamp(1, nodes.len() - 1);
    let share = (place - nodes[above - 1]) / (nodes[above] - nodes[above - 1]);
    (0.0..=1.0).contains(&share).then_some([(above - 1, 1.0 - share), (above, share)])
}
