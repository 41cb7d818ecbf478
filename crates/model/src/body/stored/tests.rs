use std::path::Path;
use std::sync::Arc;

use formats::grid::GeographicGrid;

use super::*;
use crate::body::Solid;
use crate::body::features::{Anomaly, Crust, Relief, Values};
use crate::body::gridded::{Graticule, GridHeader, GriddedData};
use crate::body::planet::Planet;
use crate::body::ray::Ray;
use crate::case::{AnomalyKind, Case, ReliefKind};
use glam::DVec3;

/// Numbers that need all their digits.
fn awkward(count: usize) -> Vec<f64> {
    (1..=count).map(|index| 1e3 * (index as f64).sin()).collect()
}

fn reopened(body: &Body) -> Body {
    let stored = body.stored();
    let read = |name: &str| {
        let Array { shape, values } = stored.arrays.0.get(name).ok_or(name)?;
        let values = match values {
            ArrayValues::Numbers { numbers, .. } => (**numbers).as_ref().to_vec(),
            ArrayValues::Indices(indices) => indices.iter().map(|&index| index.into()).collect(),
        };
        assert_eq!(values.len(), shape.iter().product::<usize>(), "{name}");
        Ok(Array { shape: shape.clone(), values })
    };
    let again = Body::restored(&stored.definition, &read).unwrap();
    assert_eq!((again.notes(), again.bounds()), (body.notes(), body.bounds()));
    assert_eq!(again.stored().definition, stored.definition);
    again
}

/// Round the globe but short of the poles, so that it has more lines than nodes; and with a gap.
fn grid(depths: Vec<f64>) -> GriddedData {
    let mut values = awkward(12 * depths.len().max(1));
    values[5] = f64::NAN;
    let (header, values) = GridHeader::of_grid(GeographicGrid {
        longitudes: vec![0.0, 90.0, 180.0, 270.0],
        latitudes: vec![-60.0, 0.0, 60.0],
        depths,
        values: values.into(),
        units: Some("m".into()),
        description: "a grid".into(),
    });
    GriddedData::new((header, values.into()))
}

#[test]
fn a_planet_has_the_same_density_along_every_ray() {
    let keys = "[planet]\nflattening = 0.03\n\
        layers = [{ radius = 3e5, density = 7e3 }, { radius = 1e6, density = '3e3 + exp(r / 1.3e5)' }]\n\
        anomaly = [{ formula = '1e-7 * x', kind = 'relative' }]";
    let Ok(Body::Planet(planet)) = Body::read(&Case::parse(keys, Path::new("a.toml"), &[]).unwrap(), None) else {
        panic!("no planet")
    };
    let mut planet = Arc::into_inner(planet).unwrap();
    for kind in [AnomalyKind::Added, AnomalyKind::Absolute] {
        let values = Values::Grid(grid(vec![0.0, 2e5, 2e5, 4e5]).into());
        planet.anomalies.push(Anomaly { values, kind, scale: 1.0 / 3.0 });
    }
    for (kind, scale) in [(ReliefKind::Radius, 0.1), (ReliefKind::Depth, 0.7), (ReliefKind::Height, 1.1)] {
        planet.reliefs.push(Relief { grid: grid(Vec::new()), layer: 0, kind, scale });
    }
    let cells = Shared::Own(awkward(180 * 360 * 18));
    planet.crust = Some(Crust { cells, lines: Graticule::global(180), range: [9.9e5, 1.001e6] });
    let planet = Arc::new(planet);
    let Body::Planet(again) = reopened(&Body::Planet(planet.clone())) else { panic!("no planet") };
    assert_eq!((&again.model, &again.radial.segments), (&planet.model, &planet.radial.segments));
    assert_eq!(again.scans().collect::<Vec<_>>(), planet.scans().collect::<Vec<_>>());
    for direction in awkward(90).chunks(3).map(|parts| DVec3::from_slice(parts).normalize()) {
        let along = |planet: &Planet| {
            let mut ray = Ray::new(planet);
            ray.aim(direction).unwrap();
            let densities = [1e5, 5e5, 7e5, 9e5, 9.95e5].map(|radius| ray.departure(radius).map(|at| at(radius)));
            (ray.tops, densities)
        };
        assert_eq!(along(&again), along(&planet));
    }
}

#[test]
fn solids_share_their_vertices_and_keep_their_own_faces() {
    let corners: Vec<DVec3> = awkward(15).chunks(3).map(DVec3::from_slice).collect();
    let tetrahedron = |first: usize, density| {
        let faces = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]];
        Solid::new(density, Shared::Own(faces.map(|face| face.map(|corner| corners[first + corner])).into()))
    };
    let formula = Density::Formula(Formula::parse("2 * z").unwrap());
    let solids = [tetrahedron(0, Density::Constant(0.1 + 0.2)), tetrahedron(1, formula)];
    let body = Body::Solids { solids: solids.clone().into(), description: "two".into() };
    assert_eq!(body.stored().arrays.0["vertices"].shape, [5, 3]);
    let Body::Solids { solids: again, .. } = reopened(&body) else { panic!("no solids") };
    assert!(
        again.iter().map(|one| (&one.density, &one.surface)).eq(solids.iter().map(|one| (&one.density, &one.surface)))
    );
}

#[test]
fn weights_stay_with_their_facets() {
    let facet = |scale: f64| DVec3::AXES.map(|axis| axis * scale);
    let weighted = |scale: f64| Solid::weighted(Shared::Own(vec![facet(scale); 2]), Shared::Own(vec![scale, -0.1]));
    let solids = [weighted(1.0), Solid::new(Density::Constant(7.0), Shared::Own(vec![facet(2.0)])), weighted(3.0)];
    let body = Body::Solids { solids: solids.clone().into(), description: String::new() };
    let Body::Solids { solids: again, .. } = reopened(&body) else { panic!("no solids") };
    assert!(again.iter().flat_map(Solid::facets).eq(solids.iter().flat_map(Solid::facets)));
}

#[test]
fn voxels_keep_their_order() {
    let edges = [vec![0.1, 0.2, 0.7, 0.9], vec![-1.0, 0.0, 1.0 / 3.0], vec![5.0, 6.0]];
    let voxels =
        Voxels::new(TensorMesh { edges: edges.clone(), description: "six".into() }, Shared::Own(awkward(6)), None)
            .unwrap();
    let Body::Voxels(again) = reopened(&Body::Voxels(voxels.into())) else { panic!("no voxels") };
    assert_eq!((&again.tensor.edges, again.row(1, 0)), (&edges, &awkward(6)[3..]));
}

#[test]
fn terrain_keeps_its_gaps() {
    for (surface, radius) in [(GroundSurface::Smooth, None), (GroundSurface::Steps, Some(1e6 / 3.0))] {
        let (axes, description) = ([vec![0.1, 0.2, 0.7], vec![-1.0, 1.0 / 3.0]], "six".into());
        let [density, reference, water_density] = awkward(3).try_into().unwrap();
        let header = TerrainHeader { axes, radius, density, reference, water_density, surface, description };
        let heights = [awkward(5), vec![f64::NAN]].concat();
        let body = Body::Terrain(Terrain::new(header.clone(), Shared::Own(heights.clone())).into());
        let Body::Terrain(again) = reopened(&body) else { panic!("no terrain") };
        assert_eq!(format!("{:?}", (&again.header, &*again.heights)), format!("{:?}", (header, heights)));
    }
}
