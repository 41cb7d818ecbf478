//! The near field, where the mesh does not follow the body's surface.
//!
//! There the elements' polynomial is wrong point by point, but its local averages are right, since the load is exact.
//! With a Gaussian K ∝ exp(−r²/a²) and Newton's kernel N = −G/r,
//!
//! Φ = Φ ∗ K + ρ ∗ (N − N ∗ K).
//!
//! The first term is the solution, averaged. The second is −G erfc(r/a)/r summed over the true body within a few a.

mod accuracy;
mod average;
mod bell;
mod clouds;
mod dipoles;
mod fit;
mod kernels;
mod lanes;
mod lines;
mod packet;
mod pieces;
mod polygon;
mod proxies;
mod spread;
mod sums;
#[cfg(test)]
mod tests;
mod transposed;
mod tree;
mod voxels;
mod window;

use std::f64::consts::PI;
use std::sync::{Mutex, OnceLock};

use base::error::Result;
use glam::DVec3;
use model::body::Body;
use model::parts::{self, Zone};

use super::{Elements, FieldValue, Request, SolvedField};
use accuracy::Accuracy;
use average::Average;
use lanes::Real;
use tree::{Cuts, SourceTree};
use voxels::VoxelSums;

/// The points that a thread sums between two looks at the memory.
const BATCH: usize = 256;
/// Ranks take turns with runs of up to this many neighbouring points.
const LONGEST_TURN: usize = 1 << 13;
/// The correction is whole up to the first distance from the body's zone, and fades out by the second. Units of a.
const FADE: [f64; 2] = [3.5, 4.5];
/// Most points are within the first distance of the zone, and need fewer elements averaged. Units of a.
const MARGINS: [f64; 2] = [0.5, FADE[1]];
/// Sums are taken this share of the body's size above a point, and a little aside, so that it lies on no face or edge.
const NUDGE: f64 = 1e-10;
/// At least this share of its distance from the origin, since coordinates are rounded there.
const LEAST_NUDGE: f64 = 2e-13;
/// So little that it stays above any ground up to 89° steep.
const ASIDE: DVec3 = DVec3::new(0.013, 0.0097, 0.0071);

/// How a solution is corrected. It is a part of the solution, since it must suit the mesh.
pub struct NearSettings {
    /// a, in metres.
    pub length: f64,
    /// The error of gravity that one piece of the body may cause, in m/s².
    pub tolerance: f64,
    pub zone: Zone,
}

impl NearSettings {
    /// None if the mesh follows the body, or the solution does not hold it.
    pub fn read(elements: &Elements, body: Option<&Body>) -> Result<Option<Self>> {
        let tables = elements.tables();
        let (Some(body), true) = (body, tables.attributes.contains_key("near_field_length")) else { return Ok(None) };
        let (length, tolerance) = (tables.number("near_field_length")?, tables.number("near_field_tolerance")?);
        let size = body.bounds().map(|corner| corner.distance(elements.centre)).into_iter().fold(0.0, f64::max);
        if !(tolerance > 0.0 && (1e-5..1e3).contains(&(length / size))) {
            return Err(tables.damaged("near_field_length or near_field_tolerance does not suit the body"));
        }
        Ok(Some(Self { length, tolerance, zone: Zone::of(body, elements.centre) }))
    }

    /// Which of the [`MARGINS`] serves a point, by its offset from the mesh's centre.
    fn margin(&self, offset: DVec3) -> usize {
        usize::from(self.zone.distance(offset) > MARGINS[0] * self.length)
    }

    /// How much of the correction a point gets, by its offset from the mesh's centre.
    fn share(&self, offset: DVec3) -> f64 {
        let left = ((FADE[1] - self.zone.distance(offset) / self.length) / (FADE[1] - FADE[0])).clamp(0.0, 1.0);
        left * left * (3.0 - 2.0 * left)
    }
}

/// The highest derivative that must be exact.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Potential,
    Gravity,
    /// With how near a face, in metres, the point may be taken to lie on either side of it.
    Tensor(f64),
}

impl Wanted {
    fn resolution(self) -> Option<f64> {
        if let Self::Tensor(resolution) = self { Some(resolution) } else { None }
    }
}

/// ρ ∗ (N − N ∗ K) of some of a body, with G = 1.
trait ShortRange: Send + Sync {
    /// At neighbouring points, in metres from the mesh's centre.
    fn at(&self, points: &[DVec3], wanted: Wanted) -> Vec<FieldValue>;

    /// How many points a thread should give it at a time.
    fn group(&self) -> usize;

    /// Frees what was kept for earlier points, if that has grown large.
    fn trim(&mut self) {}
}

/// The short range of a whole body.
#[derive(Default)]
struct Sums {
    sources: Vec<Box<dyn ShortRange>>,
    has_surfaces: bool,
    has_formula: bool,
}

impl Sums {
    /// `tolerance` is that of gravity over G.
    fn of(body: &Body, centre: DVec3, length: f64, tolerance: f64) -> Self {
        if let Body::Voxels(voxels) = body
            && let Some(sums) = Some(VoxelSums::new(voxels, centre, length)).filter(VoxelSums::are_suitable)
        {
            return Self { sources: vec![Box::new(sums)], ..Self::default() };
        }
        let parts = parts::of_body(body, centre, (FADE[1] + f64::CUTOFF) * length);
        let has_surfaces = parts.iter().any(|parts| !parts.traits().is_volume && parts.count() > 0);
        let has_formula = parts.iter().any(|parts| parts.traits().is_formula);
        let cuts = body.sphere().map_or(Cuts::Cartesian, |_| Cuts::Spherical((-centre / length).as_vec3()));
        let sources = parts.into_iter().map(|parts| {
            let accuracy = Accuracy { length, tolerance, traits: parts.traits() };
            sums::of_tree(SourceTree::new(parts, accuracy, cuts), has_surfaces)
        });
        Self { sources: sources.collect(), has_surfaces, has_formula }
    }
}

/// A step of one metre up from a point, and a little aside. Up is away from the `centre_of_sphere`, if there is one.
pub(super) fn upwards(point: DVec3, centre_of_sphere: Option<DVec3>) -> DVec3 {
    let up = centre_of_sphere.and_then(|centre| (point - centre).try_normalize()).unwrap_or(DVec3::Z);
    up + ASIDE.reject_from_normalized(up)
}

pub struct NearField {
    /// For each of the [`MARGINS`].
    averages: [OnceLock<Result<Average>>; 2],
    sources: Mutex<Vec<Box<dyn ShortRange>>>,
    /// The largest that a source asks for.
    group: usize,
    /// Sums over surfaces leave out −πG a² ρ ∗ K of the potential. It is this many m² times the averaged tensor's trace.
    missing_potential: f64,
    has_formula: bool,
    /// Its field is the tensor of the sums.
    is_magnetic: bool,
    gravitational_constant: f64,
    /// In metres.
    nudge: f64,
    /// Where "above" points away from, if the body is round.
    centre_of_sphere: Option<DVec3>,
}

impl NearField {
    fn new(field: &SolvedField, body: &Body, settings: &NearSettings) -> Result<Self> {
        let (centre, length) = (field.elements.centre, settings.length);
        let gravitational_constant = match body.magnetized() {
            Some(_) => 0.25 / PI,
            None => field.tables().number("gravitational_constant")?,
        };
        let tolerance = settings.tolerance / gravitational_constant;
        let Sums { sources, has_surfaces, has_formula } = match body.magnetized() {
            Some(body) => dipoles::sums(body, centre, length, tolerance),
            None => Sums::of(body, centre, length, tolerance),
        };
        Ok(Self {
            averages: Default::default(),
            group: sources.iter().map(|source| source.group()).fold(1, usize::max),
            sources: Mutex::new(sources),
            missing_potential: if has_surfaces { 0.25 * length * length } else { 0.0 },
            has_formula,
            is_magnetic: body.magnetized().is_some(),
            gravitational_constant,
            nudge: field.nudge(),
            centre_of_sphere: body.sphere().map(|_| -centre),
        })
    }

    /// The part that every rank adds, from its own elements.
    fn long_range(&self, average: &Average, offset: DVec3) -> Result<FieldValue> {
        let average = average.at(offset)?;
        let trace = average.tensor.x_axis.x + average.tensor.y_axis.y + average.tensor.z_axis.z;
        Ok(FieldValue { potential: average.potential + self.missing_potential * trace, ..average })
    }

    fn wanted(&self, request: Request) -> Wanted {
        match request {
            _ if request.tensor || self.is_magnetic => Wanted::Tensor(self.nudge),
            Request { rough_gravity: true, .. } => Wanted::Potential,
            _ => Wanted::Gravity,
        }
    }

    /// Where the sums are taken for a point.
    fn nudged(&self, offset: DVec3) -> DVec3 {
        offset + upwards(offset, self.centre_of_sphere) * self.nudge
    }

    /// The part that one rank adds, at neighbouring points that are already [`Self::nudged`].
    fn short_range(&self, sources: &[Box<dyn ShortRange>], points: &[DVec3], request: Request) -> Vec<FieldValue> {
        let mut sums = vec![FieldValue::default(); points.len()];
        for source in sources {
            let parts = sums.iter_mut().zip(source.at(points, self.wanted(request)));
            parts.for_each(|(sum, part)| *sum = *sum + part * self.gravitational_constant);
        }
        sums
    }
}

impl SolvedField {
    /// How far [`upwards`] the sums are taken, in metres.
    pub(super) fn nudge(&self) -> f64 {
        (NUDGE * self.extent.mass_radius).max(LEAST_NUDGE * self.elements.centre.length())
    }

    /// How much of the correction each point gets, from 0 to 1.
    pub(super) fn near_shares(&self, points: &[DVec3], request: Request) -> Vec<f64> {
        let settings = self.near_settings.as_ref().filter(|_| !request.raw);
        let share = |offset: DVec3| settings.filter(|_| offset.is_finite()).map_or(0.0, |near| near.share(offset));
        points.iter().map(|point| share(point - self.elements.centre)).collect()
    }

    /// Turns the elements' `values` at the points into the true field, by their `shares`. Collective.
    pub(super) fn correct(
        &self,
        points: &[DVec3],
        shares: &[f64],
        values: &mut [FieldValue],
        request: Request,
    ) -> Result<()> {
        let mut chosen: Vec<usize> = (0..points.len()).filter(|&index| shares[index] > 0.0).collect();
        let (Some(settings), Some(body), false) = (&self.near_settings, &self.body, chosen.is_empty()) else {
            return Ok(());
        };
        let (centre, ranks) = (self.elements.centre, &*self.ranks);
        let near = self.near.get_or_init(|| NearField::new(self, body, settings)).as_ref().map_err(Clone::clone);
        let near = ranks.agree(near.clone().map(drop)).and(near)?;
        let margin = |index: usize| settings.margin(points[index] - centre);
        let average = |wanted: usize| {
            let made = || near.averages[wanted].get_or_init(|| Average::new(self, settings, MARGINS[wanted]));
            let average = chosen.iter().any(|&index| margin(index) == wanted).then(|| made().as_ref()).transpose();
            ranks.agree(average.map(drop).map_err(Clone::clone)).map(|()| average.unwrap_or(None))
        };
        let averages = [average(0)?, average(1)?];
        let long_range = |&index: &usize| {
            near.long_range(averages[margin(index)].expect("each margin in use has one"), points[index] - centre)
        };
        // Neighbours share proxies and tiles, which then stay in the cache.
        chosen.sort_by_cached_key(|&index| morton_key((points[index] - centre) / settings.length));
        let (mut sources, size, threads) =
            (near.sources.lock().expect("no panic holds it"), ranks.size(), ranks.threads());
        let turn = chosen.len().div_ceil(4 * size).min(LONGEST_TURN);
        for round in chosen.chunks(turn * size) {
            let mut sums = ranks.map(round, long_range)?;
            let own = round.chunks(turn).zip(sums.chunks_mut(turn)).nth(ranks.rank()).unwrap_or_default();
            let mut batches = own.0.chunks(BATCH * threads).zip(own.1.chunks_mut(BATCH * threads));
            ranks.agree(batches.try_for_each(|(batch, sums)| {
                let nudged: Vec<DVec3> = batch.iter().map(|&index| near.nudged(points[index] - centre)).collect();
                let groups: Vec<&[DVec3]> = nudged.chunks(near.group.min(batch.len().div_ceil(threads))).collect();
                let parts =
                    base::threads::map(threads, &groups, |group| Ok(near.short_range(&sources, group, request)))?;
                sums.iter_mut().zip(parts.into_iter().flatten()).for_each(|(sum, part)| *sum = *sum + part);
                sources.iter_mut().for_each(|source| source.trim());
                base::watch::progress().inc((batch.len() * round.len() / own.0.len()) as u64);
                Ok(())
            }))?;
            ranks.sum(bytemuck::cast_slice_mut(&mut sums));
            for (&index, sum) in round.iter().zip(sums) {
                let (raw, share, point) = (values[index], shares[index], points[index]);
                if !sum.potential.is_finite() && near.has_formula {
                    return Err(
                        self.unsuited(format!("the density's formula is not finite close to the point {point}"))
                    );
                }
                values[index] = FieldValue { density: raw.density, ..raw * (1.0 - share) + sum * share };
            }
        }
        Ok(())
    }
}

/// An order of points, in units of a, that keeps neighbours together.
fn morton_key(point: DVec3) -> u64 {
    let cell = (point * 16.0 + f64::from(1 << 15)).as_u16vec3().to_array().map(u64::from);
    (0..48).map(|bit| (cell[bit % 3] >> (bit / 3) & 1) << bit).sum()
}
