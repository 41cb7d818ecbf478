//! Which rank has each block and patch. A patch is never split, so a column stays on one rank.
//!
//! A grid of many blocks is split in two steps, so that no rank's graph has them all. The first rank gives merged blocks
//! to √ranks groups, and then the first rank of each group splits that group's own. Many imported hexahedra are
//! first gathered into clusters, by all ranks together.

mod clusters;

use std::ops::Range;

use partition::{DualGraph, Face, Partition};

use super::grid::{BlockGrid, PATCHES_A_RANK};
use super::{Layer, Mesh, Topology};
use base::error::{Error, Result};
use base::shared::Shared;
use parallel::Comm;

/// Merged patches that each group should get, so that METIS can balance them.
const PATCHES_A_GROUP: f64 = 32.0;
/// Fewer imported parts than this for each cluster are split as they are.
const PARTS_A_CLUSTER: usize = 4;

#[derive(Clone, Debug)]
pub struct Ownership {
    /// The rank of each part.
    pub ranks: Shared<u32>,
    /// The most loaded rank's work over the mean.
    pub imbalance: f64,
    /// Element faces between ranks.
    pub cut: u64,
}

impl Ownership {
    /// Collective.
    pub fn new(comm: &Comm, mesh: &Mesh) -> Result<Self> {
        let topology = &mesh.topology;
        if comm.size() == 1 {
            return Ok(Self { ranks: Shared::Own(vec![0; topology.part_count()]), imbalance: 1.0, cut: 0 });
        }
        if let Some(groups) = Groups::new(mesh, comm.size()) {
            return groups.ownership(comm);
        }
        if topology.grid.is_none() && topology.part_count() > PARTS_A_CLUSTER * clusters::count(comm.size()) {
            return clusters::ownership(comm, mesh);
        }
        let mut owners = Vec::new();
        let (imbalance, cut) = comm.on_root(|| {
            let whole = split(mesh, topology, singly(topology), &vec![1; comm.size()])?;
            owners = whole.owners;
            Ok((whole.imbalance, whole.cut))
        })?;
        Ok(Self { ranks: Shared::Own(comm.broadcast_values(owners)), imbalance, cut })
    }
}

/// Groups of consecutive ranks, and the mesh of merged blocks that is split between them.
struct Groups<'a> {
    mesh: &'a Mesh,
    grid: &'a BlockGrid,
    /// Blocks along the edge of a merged one.
    factor: usize,
    merged: Topology,
    ranks: Vec<Range<usize>>,
}

impl<'a> Groups<'a> {
    /// None unless the mesh is a grid with enough blocks to merge.
    fn new(mesh: &'a Mesh, ranks: usize) -> Option<Self> {
        let (grid, count) = (mesh.topology.grid.as_ref()?, ranks.isqrt());
        let factor = (mesh.topology.patches.len() as f64 / (PATCHES_A_GROUP * count as f64)).sqrt() as usize;
        let ranks = (0..count).map(|group| group * ranks / count..(group + 1) * ranks / count).collect();
        (factor > 1 && count > 1).then(|| Self { mesh, grid, factor, merged: grid.merged(factor).topology(), ranks })
    }

    fn ownership(&self, comm: &Comm) -> Result<Ownership> {
        let (groups, between) = comm.on_root(|| self.split_merged().map(|split| (split.owners, split.cut)))?;
        let led = self.ranks.iter().position(|ranks| ranks.start == comm.rank());
        let own = comm.agree(led.map(|group| self.split_group(&groups, group)).transpose())?.unwrap_or_default();
        let mut owners = vec![0; self.mesh.topology.part_count()];
        own.owners.iter().for_each(|(parts, rank)| parts.iter().for_each(|&part| owners[part] = *rank));
        Ok(Ownership {
            ranks: Shared::Own(comm.sum_each(&owners)),
            imbalance: comm.max(own.heaviest) * comm.size() as f64 / comm.sum(own.load),
            cut: between + comm.sum(own.cut),
        })
    }

    fn split_merged(&self) -> Result<Partition> {
        let shares: Vec<usize> = self.ranks.iter().map(Range::len).collect();
        split(self.mesh, &self.merged, singly(&self.merged), &shares)
    }

    /// `groups` has the group of each merged part.
    fn split_group(&self, groups: &[u32], group: usize) -> Result<GroupSplit> {
        let (topology, ranks, mut bundles) = (&self.mesh.topology, self.ranks[group].clone(), Vec::new());
        let own = || (0..groups.len()).filter(|&merged| groups[merged] as usize == group);
        let load = own().map(|merged| weight(self.mesh, &self.merged, merged) as f64).sum::<f64>();
        // A planet's blocks are many and light. They stay in bundles that weigh no more than a patch usually does.
        let heaviest_bundle = load / (ranks.len() as f64 * PATCHES_A_RANK);
        for merged in own() {
            if let Some(patch) = merged.checked_sub(self.merged.blocks.len()).map(|patch| self.merged.patches[patch]) {
                let blocks = self.grid.within(self.factor, patch.block, self.factor).into_iter().flatten();
                bundles.extend(blocks.filter_map(|block| topology.patch_on(block, patch.side)).map(|part| vec![part]));
            } else {
                let cuts = (weight(self.mesh, &self.merged, merged) as f64 / heaviest_bundle).cbrt().ceil();
                bundles.extend(self.grid.within(self.factor, merged, self.factor.div_ceil(cuts as usize)));
            }
        }
        let split = split(self.mesh, topology, bundles.iter(), &vec![1; ranks.len()])?;
        let owners = bundles.into_iter().zip(split.owners.iter().map(|owner| ranks.start as u32 + owner)).collect();
        Ok(GroupSplit { owners, load, heaviest: split.imbalance * load / ranks.len() as f64, cut: split.cut })
    }
}

#[derive(Default)]
struct GroupSplit {
    /// Bundles of parts, each with its rank.
    owners: Vec<(Vec<usize>, u32)>,
    /// The weight of the group, and of its most loaded rank.
    load: f64,
    heaviest: f64,
    cut: u64,
}

fn product(cells: &[u32]) -> u64 {
    cells.iter().map(|&count| u64::from(count)).product()
}

/// A part weighs as its slabs of nodes.
fn weight(mesh: &Mesh, topology: &Topology, part: usize) -> u64 {
    let slabs = |layer: &Layer| if layer.is_infinite { mesh.infinite.len() } else { mesh.spectral.len() } as u64;
    match part.checked_sub(topology.blocks.len()) {
        None => product(&topology.blocks.get(part).cells) * mesh.spectral.len() as u64,
        Some(patch) => product(&topology.patches[patch].cells) * mesh.layers.iter().map(slabs).sum::<u64>(),
    }
}

/// Each part as a bundle of its own.
fn singly(topology: &Topology) -> impl Iterator<Item = [usize; 1]> {
    (0..topology.part_count()).map(|part| [part])
}

/// Runs METIS on bundles of parts.
fn split(
    mesh: &Mesh,
    topology: &Topology,
    bundles: impl Iterator<Item: AsRef<[usize]>>,
    shares: &[usize],
) -> Result<Partition> {
    let (mut weights, mut faces) = (Vec::new(), Vec::new());
    for (cell, bundle) in bundles.enumerate() {
        weights.push(bundle.as_ref().iter().map(|&part| weight(mesh, topology, part)).sum());
        push_faces(mesh, topology, cell, bundle.as_ref(), &mut faces);
    }
    DualGraph::new(weights, faces).partition_by_shares(shares).map_err(Error::system)
}

/// Those round a bundle, which is the graph's `cell`. A face weighs as the element faces that it holds.
fn push_faces(mesh: &Mesh, topology: &Topology, cell: usize, bundle: &[usize], faces: &mut Vec<Face<[u32; 4]>>) {
    for &part in bundle {
        let Some(patch) = part.checked_sub(topology.blocks.len()).map(|patch| topology.patches[patch]) else {
            let is_covered = |side| topology.grid.as_ref().is_some_and(|grid| grid.is_covered(part, side, bundle));
            let sides = topology.blocks.get(part).faces(part).into_iter().filter(|face| !is_covered(face.side));
            faces.extend(sides.map(|face| Face { cell, key: face.key(), area: product(&face.cells) }));
            continue;
        };
        faces.push(Face { cell, key: patch.key(), area: product(&patch.cells) });
        for (from, to, axis) in [(0, 1, 0), (2, 3, 0), (0, 2, 1), (1, 3, 1)] {
            let (a, b) = (patch.corners[from], patch.corners[to]);
            let area = u64::from(patch.cells[axis]) * mesh.layers.len() as u64;
            faces.push(Face { cell, key: [a.min(b), a.max(b), u32::MAX, u32::MAX], area });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::tests::{boxed, graded_blocks, planet};
    use parallel::testing::on_ranks;

    fn imbalance(mesh: &Mesh, owners: &[u32], ranks: usize) -> f64 {
        let mut loads = vec![0.0; ranks];
        owners
            .iter()
            .enumerate()
            .for_each(|(part, &rank)| loads[rank as usize] += weight(mesh, &mesh.topology, part) as f64);
        loads.iter().fold(0.0, |most: f64, &load| most.max(load)) * ranks as f64 / loads.iter().sum::<f64>()
    }

    #[test]
    fn groups_split_a_grid_nearly_as_well_as_one_rank_does() {
        for (plan, ranks) in [(planet(4, 110, ""), 400), (planet(4, 40, ""), 131), (boxed(3, 90), 200)] {
            let mesh = plan.build(ranks);
            let (groups, count) = (Groups::new(&mesh, ranks).unwrap(), mesh.topology.part_count());
            let merged = groups.split_merged().unwrap();
            let (mut owners, mut cut, mut largest) = (vec![u32::MAX; count], merged.cut, merged.owners.len());
            for group in 0..groups.ranks.len() {
                let split = groups.split_group(&merged.owners, group).unwrap();
                for (parts, rank) in &split.owners {
                    assert!(parts.iter().all(|&part| std::mem::replace(&mut owners[part], *rank) == u32::MAX));
                }
                (cut, largest) = (cut + split.cut, largest.max(split.owners.len()));
            }
            let whole = split(&mesh, &mesh.topology, singly(&mesh.topology), &vec![1; ranks]).unwrap();
            let found =
                (imbalance(&mesh, &owners, ranks), cut as f64 / whole.cut as f64, largest as f64 / count as f64);
            assert!(
                found.0 < 1.03 * whole.imbalance && (0.9..1.1).contains(&found.1) && found.2 < 0.2,
                "{ranks}: {found:?}"
            );
        }
    }

    #[test]
    fn the_groups_tell_every_rank_all_owners() {
        on_ranks(&[5], |comm| {
            let mesh = planet(2, 14, "").build(64);
            assert!(Groups::new(&mesh, comm.size()).is_some());
            let ownership = Ownership::new(comm, &mesh).unwrap();
            assert!((imbalance(&mesh, &ownership.ranks, 5) - ownership.imbalance).abs() < 1e-12);
            assert!(ownership.imbalance < 1.05 && ownership.cut > 0);
        });
    }

    #[test]
    fn clusters_split_imported_hexahedra_nearly_as_well_as_their_own_graph() {
        on_ranks(&[5], |comm| {
            let mesh = graded_blocks(24);
            assert!(mesh.topology.part_count() > PARTS_A_CLUSTER * clusters::count(5));
            let Ownership { ranks, imbalance: stated, cut } = Ownership::new(comm, &mesh).unwrap();
            let mut faces = Vec::new();
            (0..ranks.len()).for_each(|part| push_faces(&mesh, &mesh.topology, part, &[part], &mut faces));
            faces.sort_by_key(|face| face.key);
            let is_cut = |pair: &&[Face<_>]| pair[0].key == pair[1].key && ranks[pair[0].cell] != ranks[pair[1].cell];
            assert_eq!(faces.windows(2).filter(is_cut).map(|pair| pair[0].area).sum::<u64>(), cut);
            assert!((imbalance(&mesh, &ranks, 5) - stated).abs() < 1e-12 && stated < 1.04, "{stated}");
            let whole = split(&mesh, &mesh.topology, singly(&mesh.topology), &[1; 5]).unwrap();
            assert!((cut as f64) < 1.25 * whole.cut as f64, "{cut} against {}", whole.cut);
        });
    }
}
