//! A case with its inputs read and its mesh planned: everything that is known before any work is shared out.

use crate::body::radial::RadialModel;
use crate::case::{BodyCase, Boundary, Case, PlanetCase};
use crate::error::{Error, Result};
use crate::load::Source;
use crate::mesh::Plan;
use crate::mesh::planet::PlanetMesh;
use crate::output::Attribute;

/// More jumps than this are counted, not listed.
const MOST_JUMPS_LISTED: usize = 16;

pub struct Problem {
    pub case: Case,
    pub source: Box<dyn Source>,
    pub plan: Box<dyn Plan>,
    /// Φ on the outer surface of a finite mesh (m²/s²).
    pub boundary_potential: f64,
    /// What was understood, a line each.
    pub notes: Vec<String>,
    /// What the solution file records of the body.
    pub attributes: Vec<(&'static str, Attribute)>,
}

impl Problem {
    pub fn new(case: Case) -> Result<Self> {
        let mut problem = match case.body.clone() {
            BodyCase::Planet(planet) => Self::of_planet(case, &planet)?,
        };
        let size = problem.plan.size();
        problem.notes.push(format!(
            "size: {} elements of degree {}, {} infinite elements of outward degree {}, {} unknowns",
            size.elements, size.degree, size.infinite_elements, size.outward_degree, size.unknowns
        ));
        Ok(problem)
    }

    fn of_planet(case: Case, planet: &PlanetCase) -> Result<Self> {
        let model = RadialModel::from_case(&case, planet)?;
        let (plan, mass, jumps) = (PlanetMesh::plan(&case, &model)?, model.mass(), model.jumps());
        let boundary_potential = match case.exterior.boundary {
            Boundary::Exact if !model.is_radial() => {
                let cause = "the boundary \"exact\" needs a density that depends on the radius alone; use \"infinite\"";
                return Err(case.error_at("exterior.boundary", cause));
            }
            Boundary::Exact => -case.gravitational_constant * mass / case.exterior.radius.unwrap_or(model.radius()),
            Boundary::Zero | Boundary::Infinite => 0.0,
        };
        let radii: Vec<String> = jumps.iter().map(|jump| format!("{}", (jump.0 * 1e3).round() / 1e6)).collect();
        let jumps = match radii.len() {
            0 => "no density jump inside".to_owned(),
            1..=MOST_JUMPS_LISTED => format!("density jumps at radii {} km", radii.join(", ")),
            count => format!("{count} density jumps"),
        };
        let notes = vec![
            format!("model: {}", model.description),
            format!("planet: radius {} km, mass {mass:.6e} kg, {jumps}", model.radius() / 1e3),
            format!(
                "mesh: cubed sphere of resolution {}, {} layers on its central cube",
                plan.resolution,
                plan.layers.len()
            ),
        ];
        let attributes = vec![("radius", Attribute::Number(model.radius()))];
        let problem =
            Self { case, source: Box::new(model), plan: Box::new(plan), boundary_potential, notes, attributes };
        problem.checked_mass(mass)?;
        Ok(problem)
    }

    /// Passes a mass on, if it is a number.
    pub fn checked_mass(&self, mass: f64) -> Result<f64> {
        let cause = "the mass is not finite: the density or the size is beyond double precision somewhere";
        if mass.is_finite() { Ok(mass) } else { Err(Error::input(cause).in_file(&self.case.path)) }
    }

    /// Places a refusal of the mesh's size at the key that most decides it.
    pub fn blame_size(&self, error: Error) -> Error {
        self.case.error_at("discretization.resolution", error)
    }
}
