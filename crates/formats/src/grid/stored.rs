//! A grid as a file has it, whatever the format, and its values in our order.

use std::path::Path;

use super::axes::{GridAxis, Metadata};
use super::excerpt::SampledAxis;
use super::frame::{Frame, Projection};
use super::marks::UndeclaredMarks;
use super::raster::{self, HeldRaster, Raster};
use base::error::{Error, Result};
use base::spool::{Spool, release, scan};

/// Ends a message about a grid whose rows and columns are not the map's.
pub(super) const RESAMPLE: &str = "resample it on to a north-up grid first";

pub(super) struct StoredAxis {
    /// In the file's order and units.
    pub nodes: Vec<f64>,
    pub label: Metadata,
}

impl StoredAxis {
    /// `count` nodes `step` apart, of which the first lies `inset` steps from `origin`.
    pub(super) fn regular(name: &str, origin: f64, inset: f64, step: f64, count: usize) -> Self {
        let nodes = (0..count).map(|node| origin + (node as f64 + inset) * step).collect();
        Self { nodes, label: Metadata::named(name) }
    }

    pub(super) fn between(name: &str, [first, last]: [f64; 2], count: usize) -> Self {
        let node = |node: usize| first + (last - first) * node as f64 / (count - 1).max(1) as f64;
        Self { nodes: (0..count).map(node).collect(), label: Metadata::named(name) }
    }
}

/// How the numbers in a file became values.
#[derive(Clone, Copy)]
pub(super) struct Packing {
    pub scale: f64,
    pub offset: f64,
}

impl Packing {
    pub(super) fn unpack(self, number: f64) -> f64 {
        number * self.scale + self.offset
    }
}

/// Unpacked, and NaN where the file says that there is none.
pub(super) enum Values {
    Held(Spool<f64>),
    /// Of a surface only.
    Unread(Box<dyn Raster>),
}

impl<T: Into<Spool<f64>>> From<T> for Values {
    fn from(values: T) -> Self {
        Self::Held(values.into())
    }
}

pub(crate) struct StoredGrid {
    /// The format and the variable.
    pub(super) title: String,
    /// Of the values.
    pub(super) label: Metadata,
    /// Eastwards and northwards.
    pub(super) axes: [StoredAxis; 2],
    pub(super) depths: Option<GridAxis>,
    /// None if the file does not say.
    pub(super) frame: Option<Frame>,
    /// Whether the values belong to cells, with the nodes at their middles.
    pub(super) is_pixel_registered: bool,
    pub(super) values: Values,
    pub(super) packing: Packing,
    /// From one value to the next along each axis, and in depth.
    pub(super) strides: [usize; 3],
}

impl StoredGrid {
    /// A surface whose `values` are `[y][x]`.
    pub(super) fn of_rows(title: String, axes: [StoredAxis; 2], values: impl Into<Values>) -> Self {
        Self {
            title,
            label: Metadata::default(),
            depths: None,
            frame: Frame::of_axes(axes.each_ref().map(|axis| &axis.label)),
            is_pixel_registered: false,
            values: values.into(),
            packing: Packing { scale: 1.0, offset: 0.0 },
            strides: [1, axes[0].nodes.len(), 0],
            axes,
        }
    }

    /// Takes the frame and the units from a `.prj` file beside `path`, if there is one.
    pub(super) fn beside_projection(mut self, path: &Path) -> Result<Self> {
        if let Some(projection) = Projection::beside(path)? {
            (self.frame, self.label.units) = (projection.frame, projection.height_units);
            self.axes.iter_mut().for_each(|axis| axis.label.units = projection.angle_units.clone());
        }
        Ok(self)
    }

    pub(super) fn units(&self) -> Option<&str> {
        self.label.units.as_deref().map(str::trim).filter(|units| !units.is_empty())
    }

    /// The axes as longitudes and latitudes.
    pub(super) fn angles(&self) -> Result<[GridAxis; 2]> {
        let [x, y] = &self.axes;
        Ok([GridAxis::longitudes(&x.nodes, &x.label)?, GridAxis::latitudes(&y.nodes, &y.label)?])
    }

    /// The values as `[y][x][depth]`: never infinite, and at least one finite. In a mean, a node with no data counts
    /// as `level`. Marks of no data that the file does not declare are blanked, and returned for the log.
    pub(super) fn arranged(
        &mut self,
        axes: [&SampledAxis; 2],
        [x_name, y_name]: [&str; 2],
        level: f64,
    ) -> Result<(Spool<f64>, UndeclaredMarks)> {
        let ([xs, ys], strides) = (axes.map(|sampled| &sampled.axis), self.strides);
        let (mut marks, is_transposed) = (UndeclaredMarks::new(self.packing), strides[0] > strides[1]);
        let values = match (&mut self.values, &self.depths) {
            (Values::Unread(raster), _) => raster::sample(&mut **raster, axes, is_transposed, level, &mut marks)?,
            (Values::Held(held), None) => {
                let mut raster = HeldRaster(held, strides[0].max(strides[1]));
                raster::sample(&mut raster, axes, is_transposed, level, &mut marks)?
            }
            (Values::Held(held), Some(depths)) => {
                // Neighbours in the file are neighbours in space, along its two fastest axes.
                let row = strides.into_iter().filter(|&stride| stride > 1).min().unwrap_or(1);
                for block in held.chunks_mut(raster::BLOCK.next_multiple_of(row)) {
                    marks.blank(block, row);
                    release();
                }
                let (held, mut values) = (&**held, Spool::default());
                for (row, column) in ys.sources.iter().flat_map(|row| xs.sources.iter().map(move |at| (row, at))) {
                    let start = column * strides[0] + row * strides[1];
                    values.extend(depths.sources.iter().map(|level| held[start + level * strides[2]]));
                }
                values
            }
        };
        if let Some(place) = scan(&values).position(|value| value.is_infinite()) {
            let node = place / (values.len() / xs.nodes.len() / ys.nodes.len());
            let (x, y) = (xs.nodes[node % xs.nodes.len()], ys.nodes[node / xs.nodes.len()]);
            return Err(Error::input(format!("a value at {x_name} {x}, {y_name} {y} is infinite")));
        }
        if scan(&values).all(|value| value.is_nan()) {
            return Err(Error::input("every value is missing"));
        }
        Ok((values, marks))
    }
}

pub(super) fn describe_absent(values: &[f64]) -> Option<String> {
    let absent = scan(values).filter(|value| value.is_nan()).count();
    (absent > 0).then(|| format!("{absent} nodes without a value"))
}
