//! The short range of a magnetisation, by Poisson's relation: a density times a vector d has ψ = −d·g and H = T d.

use glam::{DMat3, DVec3};
use model::body::magnetized::Magnetized;

use super::{ShortRange, Sums, Wanted};
use crate::FieldValue;

struct Dipoles {
    of_density: Box<dyn ShortRange>,
    vector: DVec3,
}

/// `tolerance` is that of H over G.
pub(super) fn sums(body: &Magnetized, centre: DVec3, length: f64, tolerance: f64) -> Sums {
    // Only the potential of a density lacks a part on surfaces, and it is not used.
    let mut all = Sums::default();
    for (body, vector) in
        body.terms.iter().map(|(body, vector)| (body, DVec3::from(*vector))).filter(|term| term.1 != DVec3::ZERO)
    {
        let own = Sums::of(body, centre, length, tolerance * length / vector.length());
        all.sources.extend(own.sources.into_iter().map(|of_density| Box::new(Dipoles { of_density, vector }) as _));
        all.has_formula |= own.has_formula;
    }
    all
}

/// The weights on a density's field that give these `weights` on the field of its dipoles.
pub(super) fn on_density(weights: FieldValue, vector: DVec3) -> FieldValue {
    let [x, y, z] = vector.to_array().map(|part| weights.gravity * part);
    FieldValue { gravity: vector * -weights.potential, tensor: DMat3::from_cols(x, y, z), ..FieldValue::default() }
}

impl ShortRange for Dipoles {
    fn at(&self, points: &[DVec3], wanted: Wanted) -> Vec<FieldValue> {
        let of_dipoles = |FieldValue { gravity, tensor, .. }| FieldValue {
            potential: -gravity.dot(self.vector),
            gravity: tensor * self.vector,
            ..FieldValue::default()
        };
        self.of_density.at(points, wanted).into_iter().map(of_dipoles).collect()
    }

    fn group(&self) -> usize {
        self.of_density.group()
    }

    fn trim(&mut self) {
        self.of_density.trim();
    }
}
