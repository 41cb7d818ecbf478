//! Splits the magnetisation of regions or cells into the fewest terms of one direction each.

use std::convert::Infallible;

use base::formula::Density;
use base::magnetic::Inducing;
use base::spool::{Spool, paced, scan, scan_mut};
use glam::DVec3;

use super::Magnetized;

/// A remainder below this share of the strongest magnetisation is rounding.
const ROUNDING: f64 = 1e-13;

/// What magnetises a body.
#[derive(Clone, Copy)]
pub(super) struct Setting {
    pub inducing: Option<Inducing>,
    /// H₀ in A/m, along x, y and z.
    pub strength: DVec3,
    pub demagnetization: bool,
}

/// Orthogonal unit vectors that span the `vectors`, each with their parts along it.
fn span(vectors: &[DVec3]) -> Vec<(Spool<f64>, [f64; 3])> {
    let (mut basis, mut least) = (Vec::<DVec3>::new(), 0.0);
    while basis.len() < 3 {
        let left = |vector: DVec3| basis.iter().fold(vector, |left, &unit| left.reject_from_normalized(unit));
        let longest =
            scan(vectors).map(|&vector| left(vector)).max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()));
        let Some(longest) = longest.filter(|longest| longest.length() > least) else { break };
        least = least.max(ROUNDING * longest.length());
        basis.push(left(longest.normalize()).normalize());
    }
    let part = |vector: &DVec3, unit: DVec3| Some(vector.dot(unit)).filter(|part| part.abs() > least).unwrap_or(0.0);
    basis.iter().map(|&unit| (scan(vectors).map(|vector| part(vector, unit)).collect(), unit.into())).collect()
}

impl Setting {
    /// Of cells, each with its χ and remanence.
    pub fn of_cells(self, susceptibility: Spool<f64>, mut vectors: Spool<DVec3>) -> Magnetized<Spool<f64>> {
        scan_mut(&mut vectors).zip(&*susceptibility).for_each(|(vector, chi)| *vector += self.strength * chi);
        let mut terms = span(&vectors);
        if terms.is_empty() {
            terms.push((Spool::filled(0.0, vectors.len()), DVec3::Z.into()));
        }
        let susceptibility =
            Some(susceptibility).filter(|all| self.demagnetization && scan(all).any(|&chi| chi != 0.0));
        let size = |cell: usize| vectors[cell].length().max(susceptibility.as_ref().map_or(0.0, |all| all[cell].abs()));
        let is_missed = |cell: usize| terms[0].0[cell] == 0.0 && size(cell) != 0.0;
        let form = paced(0..vectors.len()).any(is_missed).then(|| (0..vectors.len()).map(size).collect());
        Magnetized { form, terms, susceptibility, inducing: self.inducing }
    }

    /// Of regions, in which χ may be a formula.
    pub fn of_regions(self, susceptibility: Vec<Density>, remanence: Vec<DVec3>) -> Magnetized<Vec<Density>> {
        let constant = |chi: &Density| if let Density::Constant(chi) = chi { Some(*chi) } else { None };
        let constants = susceptibility.iter().map(|chi| constant(chi).unwrap_or(0.0)).collect();
        let uniform = self.of_cells(constants, remanence.into());
        let Ok(mut all) =
            uniform.try_map(|values| Ok::<Vec<_>, Infallible>(values.iter().copied().map(Density::Constant).collect()));
        if susceptibility.iter().all(|chi| constant(chi).is_some()) {
            return all;
        }
        let formulas_or = |others: &[Density]| -> Vec<Density> {
            susceptibility
                .iter()
                .zip(others)
                .map(|(chi, other)| if constant(chi).is_some() { other } else { chi }.clone())
                .collect()
        };
        let none = vec![Density::Constant(0.0); susceptibility.len()];
        all.form = Some(formulas_or(all.form.as_ref().unwrap_or(&all.terms[0].0)));
        all.terms.retain(|term| term.0 != none);
        all.terms.push((formulas_or(&none), self.strength.into()));
        all.susceptibility = self.demagnetization.then_some(susceptibility);
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_terms_are_as_few_as_the_directions_and_add_up_to_the_magnetisation() {
        let setting = Setting { inducing: None, strength: DVec3::new(3.0, 4.0, -12.0), demagnetization: false };
        let (chi, remanent) = (vec![0.1, 0.0, 0.7, 0.3], DVec3::new(0.6, -0.9, 0.4));
        let turning = vec![DVec3::X, DVec3::Y, DVec3::ZERO, remanent];
        for (remanence, count) in [(vec![DVec3::ZERO; 4], 1), (vec![remanent; 4], 2), (turning, 3)] {
            let terms = setting.of_cells(chi.clone().into(), remanence.clone().into()).terms;
            assert_eq!(terms.len(), count);
            for cell in 0..4 {
                let sum: DVec3 = terms.iter().map(|(values, unit)| DVec3::from(*unit) * values[cell]).sum();
                assert!(sum.distance(setting.strength * chi[cell] + remanence[cell]) < 1e-12);
            }
        }
    }
}
