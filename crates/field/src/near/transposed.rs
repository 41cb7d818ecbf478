//! The transpose of the near field of voxels.

use base::error::Result;
use base::threads;
use glam::DVec3;
use model::body::Body;

use super::average::Average;
use super::voxels::VoxelSums;
use super::{BATCH, MARGINS, NearField, dipoles, morton_key};
use crate::{Derivative, FieldValue, Request, SolvedField};

/// Each thread adds into a copy of the cells. Together they have at most this many.
const MOST_COPIED_CELLS: usize = 1 << 26;

impl SolvedField {
    /// Adds the transpose of the whole correction at these points. Collective.
    pub(crate) fn correct_transposed(
        &self,
        points: &[DVec3],
        weights: &[FieldValue],
        request: Request,
        derivative: &mut Derivative,
    ) -> Result<()> {
        let (Some(settings), Some(body)) = (&self.near_settings, &self.body) else { return Ok(()) };
        let Body::Voxels(voxels) = body.form() else { return Ok(()) };
        let dipole = body.magnetized().map(|body| DVec3::from(body.terms[0].1));
        let (centre, ranks) = (self.elements.centre, &*self.ranks);
        let mut stations: Vec<_> = points.iter().map(|point| point - centre).zip(weights.iter().copied()).collect();
        stations.sort_by_cached_key(|station| morton_key(station.0 / settings.length));
        let mut add = || {
            let near = self.near.get_or_init(|| NearField::new(self, body, settings)).as_ref().map_err(Clone::clone)?;
            for (index, margin) in MARGINS.into_iter().enumerate() {
                let served: Vec<_> = stations.iter().filter(|(at, _)| settings.margin(*at) == index).copied().collect();
                if !served.is_empty() {
                    let average = near.averages[index].get_or_init(|| Average::new(self, settings, margin));
                    let average = average.as_ref().map_err(Clone::clone)?;
                    average.add_transposed(&served, ranks.threads(), &mut derivative.by_potential)?;
                }
            }
            let sums = VoxelSums::new(voxels, centre, settings.length);
            let copies = ranks.threads().min(MOST_COPIED_CELLS / voxels.densities().len()).max(1);
            let mut cells: Vec<_> = (0..copies).map(|_| std::sync::Mutex::new(sums.zeros())).collect();
            // Fixed turns, so that each copy's sum, and with it the rounding, is the same in every run.
            for round in stations.chunks(BATCH * copies * ranks.size()) {
                let turns = round.chunks(round.len().div_ceil(copies * ranks.size())).skip(ranks.rank() * copies);
                threads::map(copies, &turns.zip(&cells).collect::<Vec<_>>(), |(turn, cells)| {
                    let mut cells = cells.lock().expect("one turn has it");
                    for &(offset, weight) in *turn {
                        let (point, wanted) = (near.nudged(offset), near.wanted(request));
                        let weight = dipole.map_or(weight, |vector| dipoles::on_density(weight, vector));
                        sums.add_transposed(point, wanted, weight * near.gravitational_constant, &mut cells);
                    }
                    Ok(())
                })?;
            }
            derivative.by_voxel = vec![0.0; voxels.densities().len()];
            for copy in cells.iter_mut().flat_map(|copy| copy.get_mut()) {
                derivative.by_voxel.iter_mut().zip(copy).for_each(|(sum, part)| *sum += *part);
            }
            Ok(())
        };
        ranks.agree(add())
    }
}
