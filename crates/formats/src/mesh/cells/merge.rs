//! Joins nodes that lie at one place, as those of blocks that were meshed or saved apart do.

use std::hash::BuildHasher;

use glam::{DVec3, I64Vec3};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::mesh::{ABSENT, MeshFile};
use base::extent::bounds_of;
use base::spool::{Spool, paced, scan, scan_mut};

/// Nodes closer than this part of the shortest edge are one.
const COINCIDENT: f64 = 1e-5;
/// So are those that agree in six digits, up to this part of the shortest edge.
const SIX_DIGITS: f64 = 1e-5;
const MOST_PRINTED: f64 = 1e-3;
/// So are those that differ as single precision does, up to this part.
const MOST_SINGLE: f64 = 0.05;
/// An edge below this part of its cell's longest is a repeated corner, blurred by rounding.
const COLLAPSED: f64 = 1e-10;
/// The width of a bin, in tolerances, unless that is over half an edge. Most nodes are then far from its walls.
const BIN: f64 = 97.3;
/// The nodes of one bin that are tried. Only cells that overlap put more there.
const MOST_TRIED: usize = 64;

/// In the unit of the nodes.
struct Tolerances {
    coincident: f64,
    printed: f64,
    single: f64,
    bin: f64,
}

impl Tolerances {
    fn of(mesh: &MeshFile) -> Self {
        let shortest_of = |corners: [DVec3; 8]| {
            let edges =
                (0..8).flat_map(|from| [1, 2, 4].map(|axis| corners[from].distance_squared(corners[from | axis])));
            let least = COLLAPSED.powi(2) * edges.clone().fold(0.0, f64::max);
            edges.filter(|&length| length > least).fold(f64::MAX, f64::min)
        };
        let cells = scan(&mesh.elements).map(|element| element.corners.map(|node| mesh.nodes[node as usize]));
        let shortest = cells.map(shortest_of).fold(f64::MAX, f64::min).sqrt();
        let [low, high] = bounds_of(scan(&mesh.nodes));
        let largest = low.abs().max(high.abs()).max_element();
        let coincident = COINCIDENT * shortest;
        let printed = (SIX_DIGITS * largest).min(MOST_PRINTED * shortest).max(coincident);
        let single = (2.0 * f64::from(f32::EPSILON) * largest).min(MOST_SINGLE * shortest).max(printed);
        Self { coincident, printed, single, bin: (BIN * single).min(0.487 * shortest) }
    }

    fn bin(&self, point: DVec3) -> I64Vec3 {
        // Off by half, since round coordinates would lie on the walls.
        (point / self.bin + 0.5).floor().as_i64vec3()
    }

    /// Those in which the same node may lie.
    fn bins_near(&self, point: DVec3) -> impl Iterator<Item = I64Vec3> + use<> {
        let (low, high) = (self.bin(point - self.single), self.bin(point + self.single));
        let sides = (0..8).filter(move |side| (0..3).all(|axis| side >> axis & 1 == 0 || low[axis] != high[axis]));
        sides.map(move |side| I64Vec3::from_array([0, 1, 2].map(|axis| [low, high][side >> axis & 1][axis])))
    }

    /// 1 for each node that comes near another. Most do not, and so need no room in a table of bins.
    fn crowded(&self, nodes: &[DVec3]) -> Spool<u8> {
        let of_node = |(node, &point): (usize, &DVec3)| {
            self.bins_near(point).map(move |bin| [FxBuildHasher.hash_one(bin), node as u64])
        };
        let visits = scan(nodes).enumerate().flat_map(of_node).collect::<Spool<_>>().sorted();
        let mut is_crowded = Spool::filled(0, nodes.len());
        let shared = paced(visits.chunk_by(|a, b| a[0] == b[0])).filter(|same| same.len() > 1);
        shared.flatten().for_each(|visit| is_crowded[visit[1] as usize] = 1);
        is_crowded
    }

    fn are_one(&self, a: DVec3, b: DVec3) -> bool {
        let agree = |a: f64, b: f64| {
            let (gap, size) = ((a - b).abs(), a.abs().max(b.abs()));
            // A number of double precision is at most half a step from its rounding. Two of single may be steps apart.
            let steps = match [a, b].map(|value| f64::from(value as f32) == value) {
                [true, true] => 2.0,
                [false, false] => 0.0,
                _ => 0.5,
            };
            gap <= (SIX_DIGITS * size).clamp(self.coincident, self.printed)
                || gap <= (steps * f64::from(f32::EPSILON) * size).min(self.single)
        };
        (0..3).all(|axis| agree(a[axis], b[axis]))
    }
}

/// Makes elements use the first of the nodes at each place, and counts the others. The nodes are as the file has them.
pub(super) fn coincident_nodes(mesh: &mut MeshFile) -> usize {
    let tolerances = Tolerances::of(mesh);
    let MeshFile { nodes, elements, lattices, .. } = mesh;
    let is_crowded = tolerances.crowded(nodes);
    if scan(&is_crowded).all(|&is_crowded| is_crowded == 0) {
        return 0;
    }
    // A bin's nodes are a chain, from its last.
    let (mut last_in, mut earlier) = (FxHashMap::<I64Vec3, u32>::default(), Spool::filled(ABSENT, nodes.len()));
    let (mut kept, mut merged) = (Spool::filled(ABSENT, nodes.len()), 0);
    let corners = scan_mut(elements).flat_map(|element| &mut element.corners);
    for node in corners.chain(scan_mut(lattices).flatten()).filter(|node| is_crowded.get(**node as usize) == Some(&1)) {
        let (point, kept) = (nodes[*node as usize], &mut kept[*node as usize]);
        if *kept == ABSENT {
            let bins = tolerances.bins_near(point);
            let before = |&other: &u32| Some(earlier[other as usize]).filter(|&other| other != ABSENT);
            let mut near =
                bins.flat_map(|bin| std::iter::successors(last_in.get(&bin).copied(), before).take(MOST_TRIED));
            *kept = near.find(|&other| tolerances.are_one(nodes[other as usize], point)).unwrap_or(*node);
            if *kept == *node {
                earlier[*node as usize] = last_in.insert(tolerances.bin(point), *node).unwrap_or(ABSENT);
            } else {
                merged += 1;
            }
        }
        *node = *kept;
    }
    merged
}
