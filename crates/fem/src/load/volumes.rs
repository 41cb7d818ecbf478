//! The load of volumes in a box, by Gauss points that lie inside them: tesseroids, or a terrain's or a formula's columns.

use base::error::{Error, Result};
use base::spool::release;
use glam::DVec3;
use kernel::Vectors;
use model::body::index::BodyIndex;
use model::parts::{self, Outline, Parts, for_each_piece};

use super::powers::OwnBox;
use super::{Load, Source};
use crate::mesh::boxed::BoxMesh;
use crate::mesh::{Mesh, Region};
use crate::space::Space;

/// Pieces are no longer than this many node spacings.
const LONGEST: f64 = 3.0;
/// Up to these lengths in node spacings, two and three points integrate the near field's Gaussian to 10⁻⁶.
const FEW_POINTS: [f64; 2] = [0.35, 1.3];

/// A terrain, or tesseroids.
pub struct VolumesInBox {
    pub index: BodyIndex,
    pub boxed: BoxMesh,
}

impl Source for VolumesInBox {
    fn integrate(&self, space: &Space, load: &mut Load) -> Result<()> {
        let Some(mut own) = OwnBox::new(&self.boxed, space) else { return Ok(()) };
        let (body, is_near) = (&self.index.body, own.reaches());
        for volumes in parts::volumes_in_turns(body, space.mesh.frame.centre, is_near) {
            integrate(&*volumes, body.sphere().is_none() && !volumes.traits().is_formula, &mut own)?;
            release();
        }
        own.add_to(load);
        Ok(())
    }

    fn densities(&self, mesh: &Mesh, _: &Region, points: &[DVec3]) -> Vec<f64> {
        super::just_inside(points).map(|point| self.index.density(point + mesh.frame.centre)).collect()
    }
}

/// Adds the volumes' mass. Where they `are_upright`, their lines along w have one density, and are integrated exactly.
pub fn integrate(parts: &dyn Parts, are_upright: bool, own: &mut OwnBox) -> Result<()> {
    let (width, reaches) = (own.boxed.width, own.reaches());
    let (spacing, vectors) = (width.max_element() / own.space.across.degree() as f64, Vectors::available()[0]);
    let is_near = |outline: &Outline| reaches(outline.centre, 2.0 * outline.half_extent().length());
    let (longest, mut fault) = (DVec3::new(LONGEST, LONGEST, if are_upright { f64::INFINITY } else { LONGEST }), None);
    for_each_piece(parts, longest * spacing, is_near, |quadrature, piece, outline| {
        // A line's top moves twice as far as its middle.
        let lengths = (outline.lengths() + f64::from(are_upright) * 4.0 * outline.slack) / spacing;
        let least = quadrature.traits.least_points;
        let [u, v, w] = [0, 1, 2].map(|a| least[a].max(2 + FEW_POINTS.partition_point(|&limit| limit < lengths[a])));
        let points = quadrature.gauss(piece, [u, v, if are_upright { 2 } else { w }]);
        fault = fault.or(points.iter().find(|point| !point.density.is_finite()).map(|point| point.position));
        vectors.compile(
            #[inline(always)]
            || {
                if !are_upright {
                    for point in points {
                        own.sums.add_point(own.place_inside(point.position), point.density * point.measure.x);
                    }
                    return;
                }
                for [first, second] in points.as_chunks::<2>().0 {
                    // Two Gauss points lie 1/√3 of the way from a line's middle to its ends.
                    let middle = own.place_inside(first.position.midpoint(second.position));
                    let half = 0.5 * 3.0_f64.sqrt() * (second.position.z - first.position.z) / width.z;
                    if half != 0.0 {
                        let mass = first.density * first.measure.x / half;
                        own.sums.add_line(middle + DVec3::Z * half, middle, mass);
                        own.sums.add_line(middle - DVec3::Z * half, middle, -mass);
                    }
                }
            },
        );
    });
    let place = fault.map(|point| point + own.space.mesh.frame.centre);
    place
        .map_or(Ok(()), |at| Err(Error::input(format!("the density's formula is not finite at (x, y, z) = {at:.3} m"))))
}
