//! Many imported hexahedra, split without any rank's holding their graph.
//!
//! Each rank takes a run of the parts. Together they halve space until each cell of it, a cluster, is light, and add up
//! the faces between clusters. METIS then splits the graph of the clusters, whose size does not depend on the mesh.

use std::collections::BTreeMap;
use std::ops::Range;

use base::error::{Error, Result};
use base::spool::{self, paced, scattered};
use glam::DVec3;
use parallel::Comm;
use partition::{DualGraph, Face};

use super::{Ownership, push_faces, weight};
use crate::mesh::Mesh;

/// No cluster weighs more than the whole over their count, which is at least the second and the first for each rank.
const CLUSTERS_A_RANK: usize = 32;
const FEWEST_CLUSTERS: usize = 2048;
/// A cut lies this many standard deviations off the mean, where a grid may have a layer of parts.
const OFF_THE_MEAN: f64 = 0.0013;
/// Parts that nearly share a place stay together.
const MOST_HALVINGS: usize = 80;

pub fn count(ranks: usize) -> usize {
    (CLUSTERS_A_RANK * ranks).max(FEWEST_CLUSTERS)
}

/// A node of the tree of cuts.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Node {
    /// The lower of its two children, or 0 for a cluster.
    children: usize,
    axis: usize,
    /// In metres from the mesh's centre.
    cut: f64,
    weight: f64,
}

struct Tree(Vec<Node>);

impl Tree {
    /// `own` are the centres and weights of this rank's parts. Collective.
    fn new(comm: &Comm, own: &[(DVec3, f64)]) -> Self {
        let (mut tree, mut nodes) = (Self(Vec::new()), vec![0; own.len()]);
        let (heaviest, mut width) =
            (comm.sum(own.iter().map(|part| part.1).sum::<f64>()) / count(comm.size()) as f64, 1);
        for halvings in 0..=MOST_HALVINGS {
            // For each node of this level: the parts, their weight, and its first and second moments along each axis.
            let (first, mut sums) = (tree.0.len(), vec![[0.0; 8]; width]);
            for (&node, &(centre, weight)) in nodes.iter().zip(own).filter(|part| *part.0 >= first) {
                let ([x, y, z], [xx, yy, zz]) = ((centre * weight).to_array(), (centre * centre * weight).to_array());
                sums[node - first]
                    .iter_mut()
                    .zip([1.0, weight, x, y, z, xx, yy, zz])
                    .for_each(|(sum, term)| *sum += term);
            }
            let mut next = first + width;
            let node = |&[parts, weight, x, y, z, xx, yy, zz]: &[f64; 8]| {
                let mean = DVec3::new(x, y, z) / weight;
                let variance = DVec3::new(xx, yy, zz) / weight - mean * mean;
                let (axis, is_halved) =
                    (variance.max_position(), weight > heaviest && parts > 1.0 && halvings < MOST_HALVINGS);
                let (children, cut) =
                    (if is_halved { next } else { 0 }, mean[axis] + OFF_THE_MEAN * variance[axis].abs().sqrt());
                next += 2 * usize::from(is_halved);
                Node { children, axis, cut, weight }
            };
            // Ranks might round a sum differently, so all take the first one's cuts.
            let level =
                comm.broadcast_values(comm.sum_each(sums.as_flattened()).as_chunks().0.iter().map(node).collect());
            width = 2 * level.iter().filter(|node| node.children > 0).count();
            tree.0.extend(level);
            if width == 0 {
                break;
            }
            nodes.iter_mut().zip(own).for_each(|(node, part)| *node = tree.child(*node, part.0).unwrap_or(*node));
        }
        tree
    }

    fn child(&self, node: usize, point: DVec3) -> Option<usize> {
        let Node { children, axis, cut, .. } = self.0[node];
        (children > 0).then(|| children + usize::from(point[axis] > cut))
    }

    fn cluster(&self, point: DVec3) -> usize {
        std::iter::successors(Some(0), |&node| self.child(node, point)).last().unwrap_or(0)
    }
}

fn in_turn(mesh: &Mesh, parts: Range<usize>) -> impl Iterator<Item = usize> + use<> {
    let first_patch = mesh.topology.blocks.len().clamp(parts.start, parts.end);
    paced(parts.start..first_patch).chain(scattered(first_patch..parts.end))
}

fn centre(mesh: &Mesh, part: usize) -> DVec3 {
    match part.checked_sub(mesh.topology.blocks.len()).map(|patch| mesh.topology.patches[patch]) {
        Some(patch) => mesh.shape.point(patch.block, patch.in_block(0.5, 0.5)),
        None => mesh.shape.point(part, [0.5; 3]),
    }
}

/// Two clusters and the element faces between them, as far as they bound the `parts` and lead to later ones.
fn borders(mesh: &Mesh, tree: &Tree, parts: Range<usize>, clusters: &[usize]) -> Vec<[u64; 3]> {
    let (topology, mut areas, mut faces) = (&mesh.topology, BTreeMap::<_, u64>::new(), Vec::new());
    for (part, &own) in in_turn(mesh, parts.clone()).zip(clusters) {
        push_faces(mesh, topology, part, &[part], &mut faces);
        for Face { key, area, .. } in faces.drain(..) {
            let vertices = &key[..key.partition_point(|&vertex| vertex != u32::MAX)];
            for other in topology.parts_at(vertices).filter(|&other| other > part) {
                let theirs =
                    clusters.get(other - parts.start).copied().unwrap_or_else(|| tree.cluster(centre(mesh, other)));
                if theirs != own {
                    *areas.entry([own.min(theirs), own.max(theirs)]).or_default() += area;
                }
            }
        }
    }
    areas.into_iter().map(|([low, high], area)| [low as u64, high as u64, area]).collect()
}

/// Collective.
pub fn ownership(comm: &Comm, mesh: &Mesh) -> Result<Ownership> {
    let [first, end] = [0, 1].map(|next| mesh.topology.part_count() * (comm.rank() + next) / comm.size());
    let of_part = |part: usize| (centre(mesh, part), weight(mesh, &mesh.topology, part) as f64);
    let own: Vec<_> = in_turn(mesh, first..end).map(of_part).collect();
    let tree = Tree::new(comm, &own);
    let clusters: Vec<usize> = own.into_iter().map(|part| tree.cluster(part.0)).collect();
    let mut areas = BTreeMap::<_, u64>::new();
    comm.in_turns(borders(mesh, &tree, first..end, &clusters), |borders| {
        borders.into_iter().for_each(|[low, high, area]| *areas.entry([low, high]).or_default() += area);
    });
    let leaves: Vec<usize> =
        (0..tree.0.len()).filter(|&node| tree.0[node].children == 0 && tree.0[node].weight > 0.0).collect();
    let cell = |node: usize| leaves.partition_point(|&leaf| leaf < node);
    let (owners, imbalance, cut) = comm.on_root(|| {
        let weights = leaves.iter().map(|&leaf| tree.0[leaf].weight as u64).collect();
        let faces =
            areas.iter().flat_map(|(&key, &area)| key.map(|node| Face { cell: cell(node as usize), key, area }));
        let split = DualGraph::new(weights, faces).partition(comm.size()).map_err(Error::system)?;
        Ok((split.owners, split.imbalance, split.cut))
    })?;
    let own = clusters.into_iter().map(|cluster| owners[cell(cluster)]).collect();
    Ok(Ownership { ranks: spool::in_files(true, || comm.share_joined(own))?, imbalance, cut })
}
