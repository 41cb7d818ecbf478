//! The outer surface of imported hexahedra, and the poles from which columns serve it best.

use base::spool::scattered;
use glam::DVec3;

use super::surroundings::Poles;
use super::topology::Patch;
use formats::mesh::cells::Cells;

/// Poles are left at the middle if no column then leans further than this cosine.
const GOOD_ENOUGH: f64 = 0.4;
/// Columns that lean further than this cosine spoil the far field.
pub const TOLERABLE: f64 = 0.25;
/// The search moves the poles by a quarter of the body's extent, and halves its step this often.
const HALVINGS: i32 = 5;
/// Large faces are sampled more finely than 3 × 3, up to about this many points in all.
const SAMPLES: f64 = 5e3;
/// Their samples take about 3 MB.
const MOST_KEPT_FACES: usize = 3500;
/// The factor in [`Outline::far_error`], measured on slopes, wedges and hills.
const FAR_ERROR_FACTOR: f64 = 0.6;

/// A point of the surface, in metres.
#[derive(Clone, Copy)]
pub struct Sample {
    point: DVec3,
    /// Outwards.
    normal: DVec3,
    /// The face's two edges, as they run here.
    edges: [DVec3; 2],
}

pub enum Outline<'a> {
    Kept(Vec<Sample>),
    /// Too many faces to keep their samples, which are made again for each pass.
    Faces(&'a Cells, &'a [Patch]),
}

impl Sample {
    /// The cosine of the widest angle between its column and its normal. It is not positive if columns cross.
    fn upright(&self, poles: &Poles) -> f64 {
        let (way, spread) = (self.point - poles.centre, poles.spread);
        let cosine = |ray: DVec3| self.normal.dot(ray.normalize_or_zero());
        let later = cosine(way * spread / (1.0 + spread)).min(cosine(way));
        if later > 0.0 { cosine(way * spread) } else { later.min(cosine(way * spread)) }
    }

    /// Far away, Φ across a column goes as 1 / |ray|. Its interpolant's error falls as a power of the angle that the
    /// column fills, and a column that leans turns more of that error into gravity.
    fn far_error(&self, poles: &Poles, degree: usize, divisions: usize) -> f64 {
        let (ray, [a, b]) = (poles.ray(self.point), self.edges.map(|edge| edge * poles.spread));
        let angle = a.length().max(b.length()) / ray.length() / divisions as f64;
        let upright = a.cross(b).normalize_or_zero().dot(ray.normalize_or_zero()).abs();
        (0.25 * angle).powi(degree as i32) / upright
    }
}

impl<'a> Outline<'a> {
    pub fn of(cells: &'a Cells, patches: &'a [Patch]) -> Self {
        let faces = Self::Faces(cells, patches);
        if patches.len() <= MOST_KEPT_FACES { Self::Kept(faces.samples().collect()) } else { faces }
    }

    fn samples(&self) -> Box<dyn Iterator<Item = Sample> + '_> {
        match self {
            Self::Kept(samples) => Box::new(samples.iter().copied()),
            Self::Faces(cells, patches) => {
                Box::new(scattered(*patches).flat_map(|patch| on_face(cells, patch, patches.len())))
            }
        }
    }

    /// Few enough samples for a search that starts from `poles`: of each run of faces, the worst for those.
    pub fn thinned(&self, poles: &Poles, degree: usize) -> Self {
        let &Self::Faces(cells, patches) = self else { return Self::Kept(self.samples().collect()) };
        let worst = |run: &[Patch]| {
            let samples: Vec<Sample> = run.iter().flat_map(|patch| on_face(cells, patch, patches.len())).collect();
            let by = |key: &dyn Fn(&Sample) -> f64| samples.iter().copied().min_by(|a, b| key(a).total_cmp(&key(b)));
            [by(&|sample| sample.upright(poles)), by(&|sample| -sample.far_error(poles, degree, 1))]
        };
        Self::Kept(
            scattered(patches.chunks(patches.len().div_ceil(2 * MOST_KEPT_FACES))).flat_map(worst).flatten().collect(),
        )
    }

    /// The distance of the farthest point from the poles' centre.
    pub fn radius(&self, poles: &Poles) -> f64 {
        self.samples().map(|sample| sample.point.distance(poles.centre)).fold(0.0, f64::max)
    }

    pub fn shortest_ray(&self, poles: &Poles) -> f64 {
        self.samples().map(|sample| poles.ray(sample.point).length()).fold(f64::INFINITY, f64::min)
    }

    /// About the largest relative error of gravity far away, with each face as `divisions`² elements of `degree`.
    pub fn far_error(&self, poles: &Poles, degree: usize, divisions: usize) -> f64 {
        let errors = self.samples().map(|sample| sample.far_error(poles, degree, divisions));
        FAR_ERROR_FACTOR * degree as f64 * errors.fold(0.0, f64::max)
    }

    /// The cosine of the widest angle between a column and its face's normal, and where that is. It is not positive if
    /// columns cross on their way out.
    pub fn least_upright(&self, poles: &Poles) -> (f64, DVec3) {
        let upright = |sample: Sample| (sample.upright(poles), sample.point);
        self.samples().map(upright).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, poles.centre))
    }

    /// Moves `poles` from the middle of `bounds`, which under a mountain is too high, until no column leans far.
    pub fn upright_poles(&self, poles: Poles, bounds: [DVec3; 2]) -> Poles {
        climb(poles, bounds, 1e-3, GOOD_ENOUGH, |poles| self.least_upright(poles).0)
    }

    /// Moves `poles` away from the faces that they see under the widest angles, until the far error is `wanted`.
    pub fn accurate_poles(
        &self,
        poles: Poles,
        bounds: [DVec3; 2],
        wanted: f64,
        error: impl Fn(&Poles) -> f64,
    ) -> Poles {
        let least = self.least_upright(&poles).0.min(TOLERABLE);
        let digits = |poles: &Poles| if self.least_upright(poles).0 < least { f64::MIN } else { -error(poles).log10() };
        climb(poles, bounds, 0.05, -wanted.log10(), digits)
    }
}

/// The samples on one of so many `faces`.
fn on_face<'a>(cells: &'a Cells, patch: &'a Patch, faces: usize) -> impl Iterator<Item = Sample> + 'a {
    let steps = 2 * (0.5 * (SAMPLES / faces as f64).sqrt()).clamp(1.0, 8.0) as usize;
    (0..(steps + 1).pow(2)).map(move |index| {
        let at = |u: f64, v: f64| cells.point(patch.block, patch.in_block(u, v));
        let [u, v] = [index % (steps + 1), index / (steps + 1)].map(|n| 0.01 + 0.98 * n as f64 / steps as f64);
        let edges = [at(u + 0.01, v) - at(u - 0.01, v), at(u, v + 0.01) - at(u, v - 0.01)].map(|way| way / 0.02);
        Sample { point: at(u, v), normal: edges[0].cross(edges[1]).normalize_or_zero(), edges }
    })
}

/// Moves `poles` along the axes while their `score` is below `enough` and a step adds `least_gain` to it.
fn climb(
    mut poles: Poles,
    [low, high]: [DVec3; 2],
    least_gain: f64,
    enough: f64,
    score: impl Fn(&Poles) -> f64,
) -> Poles {
    let mut best = score(&poles);
    for halving in 0..HALVINGS {
        while best < enough {
            let step = (high - low) * 0.25 * 0.5_f64.powi(halving);
            let moves = DVec3::AXES.into_iter().flat_map(|axis| [step * axis, -step * axis]);
            let tried = moves.map(|way| Poles { centre: poles.centre + way, ..poles });
            let scored = tried.map(|poles| (score(&poles), poles)).max_by(|a, b| a.0.total_cmp(&b.0));
            let Some(better) = scored.filter(|(score, _)| *score > best + least_gain) else { break };
            (best, poles) = better;
        }
    }
    poles
}
