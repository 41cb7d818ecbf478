//! A body's pieces, sorted into a tree of boxes.

use std::collections::VecDeque;
use std::ops::Range;

use glam::{DMat3, DVec3, Mat3A, Vec3, Vec3A};
use model::parts::{Outline, PartPiece, Parts, for_each_piece};

use super::accuracy::Accuracy;
use super::packet::{Distances, Packet};

/// Pieces in a leaf, where they are cheap to sample and where they are not.
const LEAF_PIECES: usize = 16;
const COSTLY_LEAF_PIECES: usize = 4;
/// In units of a.
const LONGEST_PIECE: f64 = 0.7;

pub struct SourceTree {
    pub parts: Box<dyn Parts>,
    pub accuracy: Accuracy,
    /// Each branch's lie together.
    pub pieces: Vec<Stored>,
    /// The root is the first.
    pub branches: Vec<Branch>,
}

/// A piece with its outline, in single precision: there may be many millions.
#[derive(Clone, Copy)]
pub struct Stored {
    pub piece: PartPiece,
    centre: Vec3,
    /// The centre, in the coordinates of the cuts.
    place: Vec3,
    axes: [Vec3; 3],
    slack: f32,
    strength: f32,
}

pub struct Branch {
    /// Onto the axes of its box, and the box's corners along those, in units of a.
    turn: Mat3A,
    bounds: [Vec3A; 2],
    pub longest_side: f64,
    /// The sum of its pieces', in [`Accuracy::unit_of_weight`].
    pub strength: f64,
    pub pieces: Range<usize>,
    pub children: Range<usize>,
}

impl Branch {
    /// None if its axes are just x, y and z.
    pub fn turn(&self) -> Option<DMat3> {
        // Its inverse must be its transpose to all digits.
        let [east, north] = [0, 1].map(|row| self.turn.row(row).as_dvec3().normalize());
        let up = east.cross(north).normalize();
        (self.turn != Mat3A::IDENTITY).then(|| DMat3::from_cols(east, up.cross(east), up).transpose())
    }

    #[inline]
    pub fn distances(&self, packet: &Packet) -> Distances {
        packet.distances(&self.turn, self.bounds)
    }
}

/// The coordinates along which branches are cut. Those of the data leave whole rectangles, whose proxies are the
/// more exact.
#[derive(Clone, Copy)]
pub enum Cuts {
    Cartesian,
    /// Longitude, latitude and radius about a centre, in units of a.
    Spherical(Vec3),
}

impl Cuts {
    fn coordinates(self, point: Vec3) -> Vec3 {
        let Self::Spherical(centre) = self else { return point };
        let offset = point - centre;
        Vec3::new(offset.y.atan2(offset.x), offset.z.atan2(offset.truncate().length()), offset.length())
    }

    /// Of the space between two corners.
    fn lengths(self, [low, high]: [Vec3; 2]) -> Vec3 {
        match self {
            Self::Cartesian => high - low,
            Self::Spherical(_) => (high - low) * Vec3::new(high.z * 0.0_f32.clamp(low.y, high.y).cos(), high.z, 1.0),
        }
    }

    /// Onto the directions of the coordinates at a place.
    fn turn(self, place: Vec3) -> Mat3A {
        let Self::Spherical(_) = self else { return Mat3A::IDENTITY };
        let ((sin, cos), (up, across)) = (place.x.sin_cos(), place.y.sin_cos());
        let (east, up) = (Vec3A::new(-sin, cos, 0.0), Vec3A::new(across * cos, across * sin, up));
        Mat3A::from_cols(east, up.cross(east), up).transpose()
    }
}

impl Stored {
    /// In units of `length`, so that any body fits in single precision.
    fn new(piece: PartPiece, outline: Outline, accuracy: &Accuracy, cuts: Cuts) -> Self {
        let [centre, a, b, c] = [outline.centre, outline.axes[0], outline.axes[1], outline.axes[2]]
            .map(|vector| (vector / accuracy.length).as_vec3());
        let slack = (outline.slack / accuracy.length) as f32 + 4.0 * f32::EPSILON * centre.length();
        Self {
            piece,
            centre,
            place: cuts.coordinates(centre),
            axes: [a, b, c],
            slack,
            strength: (outline.strength / accuracy.unit_of_weight()) as f32,
        }
    }

    pub fn outline(&self, accuracy: &Accuracy) -> Outline {
        Outline {
            centre: self.centre.as_dvec3() * accuracy.length,
            axes: self.axes.map(|axis| axis.as_dvec3() * accuracy.length),
            slack: f64::from(self.slack) * accuracy.length,
            strength: f64::from(self.strength) * accuracy.unit_of_weight(),
        }
    }
}

impl SourceTree {
    pub fn new(parts: Box<dyn Parts>, accuracy: Accuracy, cuts: Cuts) -> Self {
        let mut pieces = Vec::with_capacity(parts.count());
        let has_mass = |outline: &Outline| outline.strength > 0.0 || accuracy.traits.is_formula;
        for_each_piece(&*parts, DVec3::splat(LONGEST_PIECE * accuracy.length), has_mass, |_, piece, outline| {
            pieces.push(Stored::new(piece, outline, &accuracy, cuts))
        });
        let mut tree = Self { parts, accuracy, pieces, branches: Vec::new() };
        let mut waiting = VecDeque::from_iter((!tree.pieces.is_empty()).then_some(0..tree.pieces.len()));
        while let Some(pieces) = waiting.pop_front() {
            let (branch, groups) = tree.branch(pieces, cuts);
            let first = tree.branches.len() + 1 + waiting.len();
            tree.branches.push(Branch { children: first..first + groups.len(), ..branch });
            waiting.extend(groups);
        }
        tree
    }

    /// A branch, and the pieces of its children. It is halved along its long sides, and pieces too large for the
    /// halves get a child of their own.
    fn branch(&mut self, all: Range<usize>, cuts: Cuts) -> (Branch, Vec<Range<usize>>) {
        let widen = |[low, high]: [Vec3; 2], piece: &Stored| [low.min(piece.place), high.max(piece.place)];
        let places = self.pieces[all.clone()].iter().fold([Vec3::INFINITY, Vec3::NEG_INFINITY], widen);
        // Off the middle, where a grid may have a row of pieces.
        let (middle, size) = (places[0].lerp(places[1], 0.5013), cuts.lengths(places));
        let (turn, mut low, mut high, mut strength) = (cuts.turn(middle), Vec3A::INFINITY, Vec3A::NEG_INFINITY, 0.0);
        let half_extent = |piece: &Stored| {
            piece.axes.iter().fold(Vec3A::splat(piece.slack), |sum, &axis| sum + (turn * Vec3A::from(axis)).abs())
        };
        let mut largest = 0.0_f32;
        for piece in &self.pieces[all.clone()] {
            let (centre, half) = (turn * Vec3A::from(piece.centre), half_extent(piece));
            (low, high, largest) = (low.min(centre - half), high.max(centre + half), largest.max(half.max_element()));
            strength += f64::from(piece.strength);
        }
        let longest = (high - low).max_element();
        let branch = Branch {
            turn,
            bounds: [low, high],
            longest_side: longest.into(),
            strength,
            pieces: all.clone(),
            children: 0..0,
        };
        if all.len() <= if self.accuracy.traits.is_costly { COSTLY_LEAF_PIECES } else { LEAF_PIECES } {
            return (branch, Vec::new());
        }
        let is_large = |piece: &Stored| largest > 0.35 * longest && half_extent(piece).max_element() > 0.35 * longest;
        let [large, small] = self.parted(all, is_large);
        let (mut groups, large) = if small.is_empty() { (vec![large], small) } else { (vec![small], large) };
        for axis in (0..3).filter(|&axis| size[axis] > 0.6 * size.max_element()) {
            let halves = |group| self.parted(group, |piece| piece.place[axis] < middle[axis]);
            groups = groups.into_iter().flat_map(halves).collect();
        }
        groups.push(large);
        groups.retain(|group| !group.is_empty());
        (branch, if groups.len() > 1 { groups } else { Vec::new() })
    }

    fn parted(&mut self, range: Range<usize>, is_first: impl Fn(&Stored) -> bool) -> [Range<usize>; 2] {
        let mut end = range.start;
        for index in range.clone() {
            if is_first(&self.pieces[index]) {
                self.pieces.swap(end, index);
                end += 1;
            }
        }
        [range.start..end, end..range.end]
    }
}
