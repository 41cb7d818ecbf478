//! The short-range field of a tree's pieces. A branch that is far from the point acts through a few proxy points, so a
//! point costs the logarithm of the pieces near it.
//!
//! Proxies and Gauss points are made when a point first needs them, and kept for its neighbours. Lengths are in units
//! of a.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use glam::DVec3;
use model::parts::{Outline, PartPiece, Quadrature};

use super::accuracy::{Accuracy, effective_distance};
use super::kernels::{Kernel, PointSet, Range, WeightedPoint};
use super::lanes::Real;
use super::packet::{Members, Packet};
use super::pieces::Gatherer;
use super::proxies::{self, MOST_PROXIES_AN_AXIS};
use super::tree::{Branch, SourceTree};
use super::{ShortRange, Wanted};
use crate::FieldValue;

/// Among facets and cells, interpolation errors cancel to about this share of their bound. In a planet's smooth
/// layers they add up.
const CANCELLATION: f64 = 0.05;
/// A piece acts through the Gauss points that it keeps from this many times its length away.
const PIECE_SEPARATION: f64 = 0.9;
/// A curved piece keeps its halves, this many times over. Smaller ones serve one point alone.
const KEPT_HALVINGS: usize = 2;
/// Nearer than this, the tensor's kernel could overflow in single precision.
const NEAREST: f64 = 1e-5;
/// A branch with up to this many pieces is made straight from them, and is forgotten when memory is short.
const FEW_PIECES: usize = 256;
const TIERS: usize = 4;
const MOST_KEPT_BYTES: usize = 150 << 20;
/// Single precision serves while the pieces within reach, all taken as positive, weigh less than this.
const SINGLE_PRECISION_WEIGHT: f64 = 3e8;

/// `has_surfaces` is that of [`Kernel::new`].
pub fn of_tree(tree: SourceTree, has_surfaces: bool) -> Box<dyn ShortRange> {
    let within_reach = tree.branches.iter().filter(|branch| branch.longest_side < f64::CUTOFF);
    if within_reach.map(|branch| branch.strength).fold(0.0, f64::max) < SINGLE_PRECISION_WEIGHT {
        Box::new(TreeSums::<f32>::new(tree, has_surfaces))
    } else {
        Box::new(TreeSums::<f64>::new(tree, has_surfaces))
    }
}

struct TreeSums<T> {
    tree: SourceTree,
    kernel: Kernel<T>,
    exact_kernel: Kernel<f64>,
    /// For each branch.
    tiers: Vec<Tiers>,
    kept: Vec<OnceLock<Box<Kept<T>>>>,
    kept_bytes: AtomicUsize,
}

struct Kept<T> {
    /// For the distances of [`Tiers`].
    proxies: [OnceLock<PointSet<T>>; TIERS],
    /// A leaf's.
    pieces: OnceLock<Box<[KeptPiece<T>]>>,
}

struct KeptPiece<T> {
    piece: PartPiece,
    /// In metres.
    outline: Outline,
    /// The [`effective_distance`] from which its points serve, and the distance from its centre that ensures it (m).
    separation: f64,
    surely_apart: f64,
    points: OnceLock<PointSet<T>>,
    halves: OnceLock<Box<[KeptPiece<T>]>>,
}

/// What acts on one point.
struct Acting<'a, T> {
    point: DVec3,
    short: Vec<&'a PointSet<T>>,
    minus_smooth: Vec<&'a PointSet<T>>,
    nearest: Gatherer<'a>,
}

/// The distances from which a branch has ever fewer proxies.
#[derive(Clone, Copy)]
struct Tiers([f64; TIERS]);

impl Tiers {
    /// A branch that is longer than a mostly acts only where the kernel has died down, and a heavy one from further off.
    fn of(branch: &Branch, accuracy: &Accuracy) -> Self {
        let usual = match branch.longest_side.max(NEAREST) {
            // Its proxies are made from its children's, and so cost little.
            side @ ..=2.0 if accuracy.traits.is_costly => [side, (1.8 * side).min(2.4), 2.4, 3.0],
            side @ ..=1.0 => [side, 1.8 * side, 3.0, 3.0],
            ..=2.0 => [2.2, 2.2, 3.0, 3.0],
            _ => [f64::INFINITY; TIERS],
        };
        let mut least = usual[0];
        while least < f64::CUTOFF
            && Need::of(branch, accuracy, least).nodes(branch.longest_side) > MOST_PROXIES_AN_AXIS as f64
        {
            least *= 1.2;
        }
        Self(usual.map(|distance| distance.max(least)))
    }

    #[inline]
    fn at(self, distance: f64) -> Option<usize> {
        self.0.into_iter().map(|least| usize::from(least <= distance)).sum::<usize>().checked_sub(1)
    }
}

/// What a branch must reach from some distance on: this `share` of its field at a typical `distance` in metres.
struct Need<'a> {
    accuracy: &'a Accuracy,
    distance: f64,
    share: f64,
}

impl<'a> Need<'a> {
    fn of(branch: &Branch, accuracy: &'a Accuracy, nearest: f64) -> Self {
        let distance = (nearest + 0.3 * branch.longest_side) * accuracy.length;
        // Polynomials gain less than erfc falls, since it falls ever more steeply.
        let decay = (3.8 * (-nearest * nearest).exp()).min(1.0);
        Self {
            accuracy,
            distance,
            share: accuracy.share(branch.strength * accuracy.unit_of_weight(), distance) / decay,
        }
    }

    /// Proxies along a side.
    fn nodes(&self, side: f64) -> f64 {
        let cancellation = if self.accuracy.traits.is_costly { 1.0 } else { CANCELLATION };
        (self.share / cancellation).ln() / self.accuracy.convergence(side * self.accuracy.length, self.distance).ln()
    }
}

impl<T: Real> ShortRange for TreeSums<T> {
    fn at(&self, points: &[DVec3], wanted: Wanted) -> Vec<FieldValue> {
        points.chunks(Packet::MOST).flat_map(|points| self.at_packet(points, wanted)).collect()
    }

    fn group(&self) -> usize {
        Packet::MOST
    }

    fn trim(&mut self) {
        if *self.kept_bytes.get_mut() > MOST_KEPT_BYTES {
            let small = self.kept.iter_mut().zip(&self.tree.branches).filter(|pair| pair.1.pieces.len() <= FEW_PIECES);
            small.for_each(|(kept, _)| drop(kept.take()));
            *self.kept_bytes.get_mut() = 0;
        }
    }
}

impl<T: Real> TreeSums<T> {
    fn new(tree: SourceTree, has_surfaces: bool) -> Self {
        let is_volume = tree.accuracy.traits.is_volume;
        let (kernel, exact_kernel) = (Kernel::new(is_volume, has_surfaces), Kernel::new(is_volume, has_surfaces));
        let kept = tree.branches.iter().map(|_| OnceLock::new()).collect();
        let tiers = tree.branches.iter().map(|branch| Tiers::of(branch, &tree.accuracy)).collect();
        Self { tree, kernel, exact_kernel, tiers, kept, kept_bytes: AtomicUsize::new(0) }
    }

    fn at_packet(&self, points: &[DVec3], wanted: Wanted) -> impl Iterator<Item = FieldValue> {
        let SourceTree { parts, accuracy, branches, .. } = &self.tree;
        let on_point = |&point: &DVec3| Acting {
            point: point / accuracy.length,
            short: Vec::with_capacity(256),
            minus_smooth: Vec::new(),
            nearest: Gatherer::new(&**parts, *accuracy, point, wanted),
        };
        let mut acting: Vec<_> = points.iter().map(on_point).collect();
        let (packet, all) = Packet::new(acting.iter().map(|acting| acting.point));
        self.visit(0..branches.len().min(1), &packet, all, &mut acting);
        acting.into_iter().map(move |acting| {
            let sum = |sets, range| self.kernel.sum(sets, acting.point, range, wanted.resolution().is_some());
            let of_sets = sum(&acting.short, Range::Short) + sum(&acting.minus_smooth, Range::MinusSmooth);
            accuracy.in_metres(of_sets) + acting.nearest.finish(&self.exact_kernel)
        })
    }

    /// For the `chosen` points of a packet. Each gets the sets that it would get alone.
    fn visit<'a>(
        &'a self,
        branches: std::ops::Range<usize>,
        packet: &Packet,
        chosen: Members,
        acting: &mut [Acting<'a, T>],
    ) {
        for (index, branch) in branches.clone().zip(&self.tree.branches[branches]) {
            let distances = branch.distances(packet);
            let mut nearer = chosen.and(distances.below(T::CUTOFF));
            for (tier, least) in self.tiers[index].0.into_iter().enumerate().rev() {
                let within = nearer.and(distances.below(least));
                if within != nearer {
                    let proxies = self.proxies(index, tier);
                    nearer.without(within).for_each(|point| acting[point].short.push(proxies));
                }
                nearer = within;
            }
            if !branch.children.is_empty() && !nearer.is_empty() {
                self.visit(branch.children.clone(), packet, nearer, acting);
            } else {
                nearer.for_each(|point| self.visit_pieces(self.pieces(index), KEPT_HALVINGS, &mut acting[point]));
            }
        }
    }

    fn visit_pieces<'a>(&'a self, pieces: &'a [KeptPiece<T>], halvings_left: usize, acting: &mut Acting<'a, T>) {
        let (point, is_flat) = (acting.nearest.point, self.tree.accuracy.traits.is_flat);
        for kept @ KeptPiece { piece, outline, .. } in pieces {
            let is_apart = point.distance_squared(outline.centre) > kept.surely_apart * kept.surely_apart
                || effective_distance(outline, point).is_some_and(|distance| distance > kept.separation);
            if is_apart {
                acting.short.push(self.points(kept));
            } else if is_flat && acting.nearest.add_closed_form(*piece) {
                acting.minus_smooth.push(self.points(kept));
            } else if halvings_left > 0 {
                let quadrature = &mut acting.nearest.quadrature;
                let half = |half| self.keep(half, quadrature.outline(half));
                let halves = kept.halves.get_or_init(|| piece.halves(outline.long_axes()).map(half).collect());
                self.visit_pieces(halves, halvings_left - 1, acting);
            } else {
                acting.nearest.add_piece(*piece, outline);
            }
        }
    }

    fn kept(&self, branch: usize) -> &Kept<T> {
        self.kept[branch].get_or_init(|| Box::new(Kept { proxies: Default::default(), pieces: OnceLock::new() }))
    }

    fn pieces(&self, leaf: usize) -> &[KeptPiece<T>] {
        self.kept(leaf).pieces.get_or_init(|| {
            let stored = self.tree.pieces[self.tree.branches[leaf].pieces.clone()].iter();
            stored.map(|stored| self.keep(stored.piece, stored.outline(&self.tree.accuracy))).collect()
        })
    }

    fn keep(&self, piece: PartPiece, outline: Outline) -> KeptPiece<T> {
        self.kept_bytes.fetch_add(size_of::<KeptPiece<T>>(), Relaxed);
        let separation = (PIECE_SEPARATION * outline.lengths().max_element()).max(NEAREST * self.tree.accuracy.length);
        let [a, b, c] = outline.axes;
        let radius = [a + b + c, a + b - c, a - b + c, a - b - c].map(DVec3::length).into_iter().fold(0.0, f64::max);
        let surely_apart = separation + radius + outline.slack - 0.4 * radius.min(separation);
        KeptPiece { piece, outline, separation, surely_apart, points: OnceLock::new(), halves: OnceLock::new() }
    }

    fn points<'a>(&self, kept: &'a KeptPiece<T>) -> &'a PointSet<T> {
        kept.points.get_or_init(|| {
            let (accuracy, mut points) = (&self.tree.accuracy, Vec::new());
            let share = accuracy.share(kept.outline.strength, kept.separation);
            let counts = accuracy.points(kept.piece, kept.outline.lengths(), kept.separation, share);
            accuracy.gather(&mut Quadrature::new(&*self.tree.parts), kept.piece, counts, &mut points);
            self.packed(&points)
        })
    }

    fn packed(&self, points: &[WeightedPoint]) -> PointSet<T> {
        let set = PointSet::new(points, self.tree.accuracy.traits.is_volume);
        self.kept_bytes.fetch_add(set.bytes(), Relaxed);
        set
    }

    fn proxies(&self, index: usize, tier: usize) -> &PointSet<T> {
        self.kept(index).proxies[tier].get_or_init(|| {
            let (accuracy, branch) = (&self.tree.accuracy, &self.tree.branches[index]);
            let nearest = self.tiers[index].0[tier];
            let (need, mut points) = (Need::of(branch, accuracy, nearest), Vec::new());
            self.add_sources(index, nearest, &need, &mut points);
            let count = |side: f64| need.nodes(side).clamp(1.01, MOST_PROXIES_AN_AXIS as f64);
            self.packed(&proxies::of(points, accuracy.traits.is_volume, branch.turn(), count))
        })
    }

    /// Points that stand for a branch from `nearest` on.
    fn add_sources(&self, index: usize, nearest: f64, need: &Need, points: &mut Vec<WeightedPoint>) {
        let SourceTree { parts, accuracy, pieces, branches } = &self.tree;
        let (branch, is_volume) = (&branches[index], accuracy.traits.is_volume);
        // A piece with detail of its own needs about as many points from afar as it keeps.
        let is_plain = accuracy.traits.least_points[0] <= 2;
        if is_plain && (branch.pieces.len() <= FEW_PIECES || branch.children.is_empty()) {
            let mut quadrature = Quadrature::new(&**parts);
            for stored in &pieces[branch.pieces.clone()] {
                let counts =
                    accuracy.points(stored.piece, stored.outline(accuracy).lengths(), need.distance, need.share);
                accuracy.gather(&mut quadrature, stored.piece, counts, points);
            }
        } else if branch.children.is_empty() {
            self.pieces(index).iter().for_each(|kept| self.points(kept).unpack_into(points, is_volume));
        } else {
            for child in branch.children.clone() {
                // One tier serves all of the parent's.
                match self.tiers[child].at(nearest.min(2.2)).or(self.tiers[child].at(nearest)) {
                    Some(tier) => self.proxies(child, tier).unpack_into(points, is_volume),
                    None => self.add_sources(child, nearest, need, points),
                }
            }
        }
    }
}
