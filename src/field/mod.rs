//! A solution read back from its file: the potential and gravity at any point of space.
//!
//! Nodal values are read a block or patch at a time, when a point first needs them.

mod blocks;
mod columns;
mod file;
mod geographic;
mod interpolate;
mod lattice;
mod runs;
mod search;
mod sectors;
#[cfg(test)]
mod tests;

use std::num::NonZero;
use std::path::Path;
use std::sync::{Mutex, Once, PoisonError};
use std::thread;

use glam::DVec3;

use crate::element::MAX_NODES;
use crate::error::{Error, Result};
use blocks::Blocks;
use columns::Columns;
use file::SolutionFile;
pub use geographic::Compass;

/// The points that a thread takes at a time.
const BATCH: usize = 1024;

/// The field at a point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Value {
    /// Φ in J/kg: negative near a mass, zero at infinity.
    pub potential: f64,
    /// g = -∇Φ in m/s².
    pub gravity: DVec3,
}

/// An open solution file.
pub struct Field {
    file: SolutionFile,
    blocks: Blocks,
    columns: Columns,
    centre: DVec3,
    exterior: Exterior,
    radius: Option<f64>,
    left_the_mesh: Once,
}

/// The field beyond the finite elements.
#[derive(Clone, Copy, PartialEq)]
enum Exterior {
    Infinite,
    Zero,
    /// GM in m³/s².
    PointMass(f64),
}

impl Field {
    pub fn open(path: &Path) -> Result<Self> {
        let file = SolutionFile::open(path)?;
        let (degree, centre) = (file.count("degree", 1..MAX_NODES)?, file.vector("centre")?);
        let blocks = Blocks::read(&file, degree, centre)?;
        let columns = Columns::read(&file, degree, blocks.size)?;
        let exterior = match (file.word("boundary")?.as_str(), columns.reach_infinity()) {
            ("infinite", true) => Exterior::Infinite,
            ("zero", false) => Exterior::Zero,
            ("exact", false) => Exterior::PointMass(file.number("gravitational_constant")? * file.number("mass")?),
            (word, _) => return Err(file.damaged(format!("the boundary {word:?} does not match /mesh/layers"))),
        };
        let radius = file.has_attribute("radius").then(|| file.number("radius")).transpose()?;
        Ok(Self { file, blocks, columns, centre, exterior, radius, left_the_mesh: Once::new() })
    }

    /// A planet's surface radius, in metres.
    pub fn radius(&self) -> Option<f64> {
        self.radius
    }

    /// The field at `point`, in metres. Between layers it is the upper one's; on other faces, the elements' mean.
    pub fn at(&self, point: DVec3) -> Result<Value> {
        let offset = point - self.centre;
        if !offset.is_finite() {
            return Err(Error::input(format!("the point {point} is not finite")));
        }
        let is_covered = !self.columns.is_empty();
        let mut mean = Mean::default();
        match search::search(&[&self.columns, &self.blocks], offset, is_covered)? {
            Some((region, hits)) => hits.iter().try_for_each(|hit| region.evaluate(hit, offset, &mut mean))?,
            None if is_covered => return Err(self.file.damaged(format!("no element holds the point {point}"))),
            None => {}
        }
        let value = mean.value().unwrap_or_else(|| self.beyond_the_mesh(offset));
        if !(value.potential.is_finite() && value.gravity.is_finite()) {
            return Err(self.file.damaged(format!("the element at {point} is degenerate")));
        }
        Ok(value)
    }

    /// [`Self::at`] for each point, on all available threads.
    pub fn at_all(&self, points: &[DVec3]) -> Result<Vec<Value>> {
        let mut values = vec![Value::default(); points.len()];
        let batches = Mutex::new(points.chunks(BATCH).zip(values.chunks_mut(BATCH)).enumerate());
        let next = || batches.lock().unwrap_or_else(PoisonError::into_inner).next();
        let work = || -> Result<(), (usize, Error)> {
            while let Some((batch, (points, values))) = next() {
                for (&point, value) in points.iter().zip(values) {
                    *value = self.at(point).map_err(|error| (batch, error))?;
                }
            }
            Ok(())
        };
        let threads = thread::available_parallelism().map_or(1, NonZero::get).min(points.len().div_ceil(BATCH));
        let first_failure = thread::scope(|scope| {
            // Where the system refuses a thread, the others take its share.
            let others: Vec<_> = (1..threads).flat_map(|_| thread::Builder::new().spawn_scoped(scope, work)).collect();
            let own = work();
            let joined = others.into_iter().map(|other| other.join().unwrap_or_else(|e| std::panic::resume_unwind(e)));
            joined.chain([own]).filter_map(Result::err).min_by_key(|failure| failure.0)
        });
        first_failure.map_or(Ok(values), |(_, error)| Err(error))
    }

    fn beyond_the_mesh(&self, offset: DVec3) -> Value {
        let (value, name) = match self.exterior {
            Exterior::PointMass(gm) => {
                let radius = offset.x.hypot(offset.y).hypot(offset.z);
                (
                    Value { potential: -gm / radius, gravity: offset / radius * (-gm / radius / radius) },
                    "a point mass's",
                )
            }
            Exterior::Zero | Exterior::Infinite => (Value::default(), "zero"),
        };
        self.left_the_mesh.call_once(|| {
            tracing::warn!("some points are beyond the mesh, which has no infinite layer; the field there is {name}");
        });
        value
    }
}

/// The mean over the elements that hold a point.
#[derive(Default)]
struct Mean {
    sum: Value,
    count: u32,
}

impl Mean {
    fn add(&mut self, value: Value) {
        self.sum.potential += value.potential;
        self.sum.gravity += value.gravity;
        self.count += 1;
    }

    fn value(&self) -> Option<Value> {
        let count = f64::from(self.count);
        (self.count > 0).then(|| Value { potential: self.sum.potential / count, gravity: self.sum.gravity / count })
    }
}
