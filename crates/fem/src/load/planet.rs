//! The load of a planet in 3D: its departure from the radial model, integrated ray by ray through the data's own cells.

use glam::DVec3;

use super::meridians::{Cell, Meridians};
use super::rays::{Rays, Stretch};
use super::{Load, Source, radial};
use crate::mesh::{Mesh, Region};
use crate::space::Space;
use base::element::Rule;
use base::error::Result;
use model::body::bundle::densities;
use model::body::features::Values;
use model::body::gridded::Graticule;
use model::body::planet::Planet;
use model::body::scan::FormulaScan;

impl Source for std::sync::Arc<Planet> {
    fn integrate(&self, space: &Space, masses: &mut Load) -> Result<()> {
        let mesh = &*space.mesh;
        let with_model = !self.solves_departure();
        if with_model || self.overlaps(mesh.radii(0..0)) {
            let radii = mesh.radii(0..0);
            masses.add_sampled(space, |points| densities(self, points, radii, with_model));
        }
        if with_model {
            radial::integrate_shells(&self.model, self.stretch, space, masses);
        }
        if self.ranges.is_empty() { Ok(()) } else { integrate_departure(self, space, masses) }
    }

    fn densities(&self, mesh: &Mesh, region: &Region, points: &[DVec3]) -> Vec<f64> {
        densities(self, points, mesh.radii(region.layers.clone()), true)
    }
}

fn stretches(planet: &Planet, mesh: &Mesh) -> Vec<Stretch> {
    let mut ends: Vec<f64> = planet.model.smooth_parts([0.0, planet.model.radius()]).map(|part| part.0[1]).collect();
    ends.extend(planet.ranges.as_flattened());
    ends.extend(planet.scans().flat_map(|scan| &scan.panels));
    for anomaly in &planet.anomalies {
        if let Values::Grid(grid) = &anomaly.values {
            ends.extend(grid.header.depths.iter().map(|depth| planet.model.radius() - depth));
        }
    }
    ends.sort_by(f64::total_cmp);
    let mut stretches = Vec::new();
    for (layer, shell) in mesh.finite_layers().iter().enumerate() {
        let Some([mut from, outer]) = shell.shell() else { continue };
        for to in ends.iter().copied().filter(|&end| end < outer).chain([outer]) {
            if to > from * (1.0 + 1e-14) && planet.overlaps([0.5 * (from + to); 2]) {
                stretches.push(Stretch { layer, span: [from, to] });
            }
            from = from.max(to);
        }
    }
    stretches
}

fn integrate_departure(planet: &Planet, space: &Space, masses: &mut Load) -> Result<()> {
    let (mesh, n, stretches) = (&*space.mesh, space.across.len(), stretches(planet, &space.mesh));
    let panels = planet.scans().filter_map(FormulaScan::rows).max().map(Graticule::global);
    let meridians = Meridians::new(
        planet.graticules().into_iter().chain(&panels).collect(),
        planet.stretch.z / planet.stretch.x,
        n,
    );
    let has_formula = planet.anomalies.iter().any(|anomaly| anomaly.scan().is_some());
    let rule = Rule::gauss(if has_formula || !planet.model.is_radial() { n + 2 } else { n / 2 + 2 });
    let (monomials, jumps) = (space.across.basis.monomials(), planet.jump_ranges());
    let is_cut = |[from, to]: [f64; 2]| jumps.iter().any(|range| range[0] < to && from < range[1]);
    let (bundled, alone): (Vec<Stretch>, Vec<Stretch>) =
        stretches.iter().partition(|stretch| has_formula && !is_cut(stretch.span));
    let mut rays = Rays::new(planet, space, &rule, [&bundled, &alone]);
    for column in space.columns().take_while(|_| base::watch::check().is_ok()) {
        let cell =
            Cell::new([0, n - 1, n * n - n, n * n - 1].map(|corner| column.footprint.rays[corner] / planet.stretch));
        // `[layer][power][j][i]`: the mass times powers of the outward coordinate, which are cheaper than its basis.
        let mut moments = vec![vec![0.0; n * n * n]; mesh.layers.len()];
        meridians.integrate(&cell, |direction, solid_angle| rays.push(&cell, direction, solid_angle, &mut moments))?;
        rays.flush(&mut moments)?;
        base::spool::release();
        for layer in stretches.chunk_by(|a, b| a.layer == b.layer).map(|in_layer| in_layer[0].layer) {
            let on_node = |node: usize| -> f64 {
                let powers = moments[layer][node % (n * n)..].iter().step_by(n * n);
                powers.zip(&monomials[node / (n * n)]).map(|(moment, coefficient)| moment * coefficient).sum()
            };
            masses.add_layer(&column, layer, &(0..n * n * n).map(on_node).collect::<Vec<_>>());
        }
    }
    Ok(())
}
