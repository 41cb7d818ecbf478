//! A body given by its surface.

use base::formula::Density;
use base::shared::Shared;
use base::spool::scan;
use glam::DVec3;

/// The inside of closed surfaces, or cells that each have one value.
#[derive(Clone)]
pub struct Solid {
    /// With weights it is a constant, and their factor.
    pub density: Density,
    /// Anticlockwise from outside.
    pub surface: Shared<[DVec3; 3]>,
    pub(super) weights: Option<Shared>,
}

impl Solid {
    pub fn new(density: Density, surface: Shared<[DVec3; 3]>) -> Self {
        Self { density, surface, weights: None }
    }

    /// Cells by the facets between them. A facet's weight is the value inside it less that outside, and is not 0.
    /// Where one side is empty, that is the outside: pictures draw a facet only from there.
    pub fn weighted(surface: Shared<[DVec3; 3]>, weights: Shared) -> Self {
        assert_eq!(surface.len(), weights.len());
        Self { density: Density::Constant(1.0), surface, weights: Some(weights) }
    }

    /// 1 unless it is [`Self::weighted`].
    pub fn weight(&self, facet: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[facet])
    }

    /// Each with its [`Self::weight`].
    pub fn facets(&self) -> impl Iterator<Item = ([DVec3; 3], f64)> {
        scan(&self.surface).enumerate().map(|(facet, &corners)| (corners, self.weight(facet)))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.surface) + self.weights.as_deref().map_or(0, size_of_val)
    }
}
