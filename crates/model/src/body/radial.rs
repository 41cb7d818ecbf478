//! A planet as concentric layers. Radii are in metres and densities in kg/m³.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::LazyLock;

use super::prem;
use super::scan::FormulaScan;
use crate::case::{Case, LayerCase, PlanetCase, PlanetModel};
use base::element::Rule;
use base::error::{Error, Result, excerpt};
use base::formula::{Density, Formula, Points};

/// Gauss points along each axis of a quarter sphere, for the mean of a formula.
const MEAN_POINTS: usize = 16;
/// A smaller relative step is the rounding of coefficients, as between PREM's polynomials at 600 km depth.
const SMALLEST_JUMP: f64 = 1e-6;

#[derive(Clone, Debug, PartialEq)]
pub struct RadialModel {
    /// From the centre outwards, without gaps. There is at least one.
    pub layers: Vec<RadialLayer>,
    /// What the model is and how it was read, for the log.
    pub description: String,
}

/// A shell with no interface inside it.
#[derive(Clone, Debug, PartialEq)]
pub struct RadialLayer {
    pub inner: f64,
    pub outer: f64,
    pub profile: Profile,
}

/// The density within a layer.
#[derive(Clone, Debug, PartialEq)]
pub enum Profile {
    /// Coefficients of r, lowest power first.
    Polynomial(Vec<f64>),
    /// Rows of radius and density, with strictly increasing radii from `inner` to `outer`; linear between them.
    Table(Vec<[f64; 2]>),
    Formula(Formula, FormulaScan),
}

impl RadialModel {
    /// Builds the model that a case names, reading its file if it has one.
    pub fn from_case(case: &Case, planet: &PlanetCase) -> Result<Self> {
        let model = match &planet.model {
            PlanetModel::Prem => prem::model(),
            PlanetModel::File { path, .. } if !formats::source::exists(path) => {
                let cause =
                    format!("the model file {} does not exist (the built-in model is \"prem\")", path.display());
                return Err(case.error_at("planet.model", cause));
            }
            PlanetModel::File { path, hints } => {
                let table = formats::radial::read(path, hints)?;
                let layers = split_at_jumps(&table.rows).map_err(|error| error.in_file(path))?;
                Self { layers, description: table.description }
            }
            PlanetModel::Layers(given) => Self::of_layers(case, "density", given)?,
        };
        Ok(model)
    }

    /// `key` is that of the layers' values in the case.
    pub(super) fn of_layers(case: &Case, key: &str, given: &[LayerCase]) -> Result<Self> {
        let mut layers: Vec<RadialLayer> = Vec::new();
        for (index, layer) in given.iter().enumerate() {
            let (inner, outer) = (layers.last().map_or(0.0, |below| below.outer), layer.radius);
            refuse_non_finite(case, &format!("planet.layers.{index}.{key}"), &layer.density, [inner, outer])?;
            let profile = match &layer.density {
                Density::Constant(density) => Profile::Polynomial(vec![*density]),
                Density::Formula(formula) => {
                    let density = |points: &[glam::DVec3]| formula.eval_many_in_shell(points, [inner, outer], 0.0);
                    Profile::Formula(formula.clone(), FormulaScan::of(density, [inner, outer], formula.is_radial()))
                }
            };
            layers.push(RadialLayer { inner, outer, profile });
        }
        Ok(Self { layers, description: "layers given in the case".to_owned() })
    }

    pub fn radius(&self) -> f64 {
        self.layers.last().map_or(0.0, |layer| layer.outer)
    }

    /// The layer that holds a radius: the outer one on an interface, and none from the surface outwards.
    pub fn layer_at(&self, radius: f64) -> Option<&RadialLayer> {
        self.layers.get(self.layers.partition_point(|layer| layer.outer <= radius))
    }

    /// The parts of `[inner, outer]` within the planet on which the density is smooth, each with its layer.
    pub fn smooth_parts(&self, [inner, outer]: [f64; 2]) -> impl Iterator<Item = ([f64; 2], &RadialLayer)> {
        let first = self.layers.partition_point(|layer| layer.outer <= inner);
        self.layers[first..].iter().take_while(move |layer| layer.inner < outer).flat_map(move |layer| {
            let (mut from, to) = (layer.inner.max(inner), layer.outer.min(outer));
            let ends = layer.kinks().filter(move |&radius| radius > inner && radius < to).chain([to]);
            ends.map(move |end| ([std::mem::replace(&mut from, end), end], layer))
        })
    }

    /// The radius, weight and density of `rule`'s points on every smooth part of `span`, along the x axis.
    pub fn samples<'a>(&'a self, span: [f64; 2], rule: &'a Rule) -> impl Iterator<Item = (f64, f64, f64)> + 'a {
        self.smooth_parts(span).flat_map(|([from, to], layer)| {
            rule.on(from, to).map(|(radius, weight)| (radius, weight, layer.density([radius, 0.0, 0.0])))
        })
    }

    /// Whether the density depends on the radius alone.
    pub fn is_radial(&self) -> bool {
        self.layers.iter().all(|layer| !matches!(&layer.profile, Profile::Formula(formula, _) if !formula.is_radial()))
    }

    #[cfg(test)]
    pub fn mass(&self) -> f64 {
        super::radial_field::RadialField::of(self).mass()
    }

    /// The radius of each jump below the surface, and the density above it minus that below.
    /// Where the step varies with direction, it is the largest along the axes and diagonals.
    pub fn jumps(&self) -> Vec<(f64, f64)> {
        let jump = |pair: &[RadialLayer]| {
            let radius = pair[0].outer;
            let sides = (1..27).map(|index| {
                let direction = [index % 3, index / 3 % 3, index / 9].map(|digit| [0.0, 1.0, -1.0][digit]);
                let point = direction.map(|part| radius * part / norm(direction));
                (pair[0].density(point), pair[1].density(point))
            });
            let steps = sides.filter(|(below, above)| (above - below).abs() > SMALLEST_JUMP * below.abs());
            Some((radius, steps.map(|(below, above)| above - below).max_by(|a, b| a.abs().total_cmp(&b.abs()))?))
        };
        self.layers.windows(2).filter_map(jump).collect()
    }
}

impl RadialLayer {
    /// The density at a point, whose radius is first clamped into the layer.
    pub fn density(&self, point: [f64; 3]) -> f64 {
        let radius = || norm(point).clamp(self.inner, self.outer);
        match &self.profile {
            Profile::Polynomial(coefficients) if coefficients.len() == 1 => coefficients[0],
            Profile::Polynomial(coefficients) => {
                let radius = radius();
                coefficients.iter().rfold(0.0, |sum, coefficient| sum * radius + coefficient)
            }
            Profile::Table(rows) => {
                let radius = radius();
                let above = rows.partition_point(|row| row[0] < radius).max(1);
                let ([r0, density0], [r1, density1]) = (rows[above - 1], rows[above]);
                density0 + (density1 - density0) * ((radius - r0) / (r1 - r0))
            }
            Profile::Formula(formula, _) => formula.eval_in_shell(point, self.inner, self.outer),
        }
    }

    /// `[radius][direction]`: the density along unit vectors, at radii that lie within the layer.
    pub fn on_rays(&self, directions: &Points, radii: &[f64]) -> Vec<f64> {
        let count = directions.len();
        match &self.profile {
            Profile::Formula(formula, scan) if !formula.is_radial() => {
                let mut densities = formula.eval_many(directions, radii, scan.negligible);
                for (at, density) in densities.iter_mut().enumerate().filter(|(_, density)| density.is_nan()) {
                    *density = self.density((directions.point(at % count) * radii[at / count]).into());
                }
                densities
            }
            _ => {
                let mut densities = Vec::with_capacity(count * radii.len());
                for &radius in radii {
                    densities.resize(densities.len() + count, self.density([radius, 0.0, 0.0]));
                }
                densities
            }
        }
    }

    /// The radii inside the layer between which the density is nearly a polynomial, in increasing order.
    pub fn kinks(&self) -> impl Iterator<Item = f64> {
        let (rows, panels): (&[_], &[_]) = match &self.profile {
            Profile::Table(rows) => (&rows[1..rows.len() - 1], &[]),
            Profile::Formula(_, scan) => (&[], &scan.panels),
            Profile::Polynomial(_) => (&[], &[]),
        };
        rows.iter().map(|row| row[0]).chain(panels.iter().copied())
    }

    /// Over the sphere of this radius.
    pub fn mean_density(&self, radius: f64) -> f64 {
        static DIRECTIONS: LazyLock<Vec<([f64; 3], f64)>> = LazyLock::new(|| {
            // In hemispheres, since formulas often have a kink or a step where those meet.
            let rule = Rule::gauss(MEAN_POINTS);
            let halves = |reach: f64| rule.on(-reach, 0.0).chain(rule.on(0.0, reach));
            let direction = |(latitude, u): (f64, f64), (longitude, v): (f64, f64)| {
                let (up, across) = latitude.sin_cos();
                ([across * longitude.cos(), across * longitude.sin(), up], u * v * across / (4.0 * PI))
            };
            halves(FRAC_PI_2)
                .flat_map(|parallel| halves(PI).map(move |meridian| direction(parallel, meridian)))
                .collect()
        });
        match &self.profile {
            Profile::Formula(formula, scan) if !formula.is_radial() => {
                let points: Vec<_> = DIRECTIONS.iter().map(|&(way, _)| glam::DVec3::from(way) * radius).collect();
                let densities = formula.eval_many_in_shell(&points, [self.inner, self.outer], scan.negligible);
                densities.iter().zip(&*DIRECTIONS).map(|(density, (_, weight))| weight * density).sum()
            }
            _ => self.density([radius, 0.0, 0.0]),
        }
    }
}

/// Refuses the formula at `key` if it is not finite somewhere between two radii.
pub fn refuse_non_finite(case: &Case, key: &str, density: &Density, [inner, outer]: [f64; 2]) -> Result<()> {
    let Density::Formula(formula) = density else { return Ok(()) };
    let Some(point) = formula.find_non_finite(inner, outer) else { return Ok(()) };
    let formula = excerpt(&formula.to_string());
    // Adding zero turns -0 into 0.
    let [x, y, z, r] = [point[0], point[1], point[2], norm(point)].map(|length| (length * 1e6).round() / 1e6 + 0.0);
    let cause = format!(
        "`{key}` = \"{formula}\" is not finite at (x, y, z) = ({x}, {y}, {z}) m, r = {r} m, \
         in the layer from {inner} to {outer} m"
    );
    Err(case.error_at(key, cause))
}

/// One layer for each run of rows between jumps. A radius that repeats with another density is a jump.
fn split_at_jumps(rows: &[[f64; 2]]) -> Result<Vec<RadialLayer>> {
    let levels: Vec<_> = rows.chunk_by(|a, b| a[0] == b[0]).collect();
    if levels.len() < 2 || rows[0][0] != 0.0 || !rows.is_sorted_by_key(|row| row[0]) {
        return Err(Error::input("the model's rows must run from the centre to a surface above it"));
    }
    let mut layers = Vec::new();
    let mut run = vec![levels[0][levels[0].len() - 1]];
    for (index, level) in levels.iter().enumerate().skip(1) {
        let (below, above) = (level[0], level[level.len() - 1]);
        run.push(below);
        if below != above || index == levels.len() - 1 {
            let rows = std::mem::replace(&mut run, vec![above]);
            layers.push(RadialLayer { inner: rows[0][0], outer: below[0], profile: Profile::Table(rows) });
        }
    }
    Ok(layers)
}

fn norm([x, y, z]: [f64; 3]) -> f64 {
    (x * x + y * y + z * z).sqrt()
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::case::BodyCase;

    fn planet(keys: &str) -> Result<RadialModel> {
        let case = Case::parse(&format!("[planet]\n{keys}"), Path::new("a.toml"), &[])?;
        let BodyCase::Planet(planet) = &case.body else { unreachable!() };
        RadialModel::from_case(&case, planet)
    }

    fn ball(density: &str) -> RadialModel {
        planet(&format!("layers = [{{ radius = 10, density = '{density}' }}]")).unwrap()
    }

    #[test]
    fn masses_match_closed_forms() {
        for (density, mass) in [
            ("-3", -4e3 * PI),
            ("exp(-r^2 * 4)", PI.powf(1.5) / 8.0),
            ("x^2 + x*y*z", 4e5 * PI / 15.0),
            ("abs(sind(latitude)) * longitude^2", 2e3 * PI / 3.0 * 180.0 * 60.0),
        ] {
            assert!((ball(density).mass() / mass - 1.0).abs() < 1e-12, "{density}");
        }
    }

    #[test]
    fn a_table_splits_only_where_the_density_jumps() {
        let rows = [[0., 9.], [0., 8.], [1., 7.], [1., 7.], [2., 6.], [2., 5.], [2., 3.], [4., 3.], [4., 0.]];
        let model = RadialModel { layers: split_at_jumps(&rows).unwrap(), description: String::new() };
        let [core, mantle] = &model.layers[..] else { panic!("{model:?}") };
        assert_eq!(core.profile, Profile::Table(vec![[0.0, 8.0], [1.0, 7.0], [2.0, 6.0]]));
        assert_eq!((core.kinks().collect(), mantle.kinks().count()), (vec![1.0], 0));
        assert_eq!([0.0, 0.5, 1.75, 3.0].map(|r| core.density([0.0, r, 0.0])), [8.0, 7.5, 6.25, 6.0]);
        assert_eq!([0.0, 2.0, 4.0].map(|r| model.layer_at(r)), [Some(core), Some(mantle), None]);
        assert_eq!((model.radius(), model.jumps()), (4.0, vec![(2.0, -3.0)]));
        assert!((model.mass() / (4.0 * PI * (64.0 / 3.0 - 4.0 + 56.0)) - 1.0).abs() < 1e-14);
        assert!(split_at_jumps(&rows[2..]).is_err() && split_at_jumps(&rows[..2]).is_err());
    }

    #[test]
    fn each_entry_is_a_layer_and_holds_its_edge_values_beyond_it() {
        let model = planet(
            "layers = [{ radius = 1, density = 2 }, { radius = 2, density = '2*r' }, { radius = 4, density = 'z' }]",
        )
        .unwrap();
        assert_eq!(model.jumps(), [(2.0, -6.0)]);
        assert_eq!([0.0, 1.5, 9.0].map(|z| model.layers[1].density([0.0, 0.0, z])), [2.0, 3.0, 4.0]);
        assert_eq!(model.layers[2].density([0.0, 0.0, -8.0]), -4.0);
        assert!(!model.is_radial() && ball("r").is_radial());
    }

    #[test]
    fn rounding_at_the_surface_leaves_a_density_defined() {
        for model in [ball("sqrt(1 - (r/10)^2)"), ball("sqrt(100 - x^2 - y^2 - z^2)")] {
            for angle in (0..1000).map(f64::from) {
                assert!(model.layers[0].density([6.0 * angle.cos(), 6.0 * angle.sin(), 8.0]) < 1e-5);
            }
        }
    }

    #[test]
    fn a_pole_or_a_missing_file_is_refused_at_its_line() {
        let text = "layers = [{ radius = 1, density = '1/(r - 2.3)' },\n{ radius = 3, density = '1/(r - 2.3)' }]";
        let message = planet(text).unwrap_err().to_string();
        assert!(message.starts_with("a.toml, line 3: `planet.layers.1.density`") && message.contains("r = 2.3 m"));
        let message = planet("model = 'absent.nd'").unwrap_err().to_string();
        assert!(message.starts_with("a.toml, line 2: the model file absent.nd does not exist"));
    }
}
