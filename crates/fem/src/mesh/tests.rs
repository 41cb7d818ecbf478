//! Tests of the meshes, and small ones for other modules' tests.

use std::f64::consts::PI;
use std::path::Path;
use std::rc::Rc;

use glam::UVec3;
use rustc_hash::{FxHashMap, FxHashSet};

use super::boxed::BoxMesh;
use super::topology::Block;
use super::*;
use crate::space::Space;
use base::formula::Density;
use base::shared::Shared;
use model::body::planet::Planet;
use model::body::{Body, Solid};
use model::case::{BodyCase, Case};
use parallel::Comm;
use parallel::testing::on_ranks;

/// Of the planet, in metres.
pub const RADIUS: f64 = 1000.0;
const JUMP: f64 = 600.0;
const BOX: [DVec3; 2] = [DVec3::new(10.0, -20.0, 5.0), DVec3::new(60.0, 10.0, 25.0)];

fn case(degree: usize, resolution: usize, keys: &str) -> Case {
    let text = format!(
        "planet.layers = [{{ radius = {JUMP}, density = 3 }}, {{ radius = {RADIUS}, density = 1 }}]\n\
         discretization.degree = {degree}\ndiscretization.resolution = {resolution}\n{keys}"
    );
    Case::parse(&text, Path::new("a.toml"), &[]).unwrap()
}

pub fn planet(degree: usize, resolution: usize, keys: &str) -> Plan {
    let case = case(degree, resolution, keys);
    let BodyCase::Planet(given) = &case.body else { unreachable!() };
    planet::plan(&case, &Planet::read(&case, given, None).unwrap()).unwrap()
}

pub fn boxed(degree: usize, resolution: usize) -> Plan {
    let solids = [Solid::new(Density::Constant(1.0), Shared::Own(vec![[BOX[0], BOX[1], BOX[0]]]))].into();
    BoxMesh::around(&case(degree, resolution, ""), &Body::Solids { solids, description: String::new() }, 1).unwrap().1
}

/// Each block's corners.
struct Trilinear(Vec<[DVec3; 8]>);

impl Shape for Trilinear {
    fn point(&self, block: usize, at: [f64; 3]) -> DVec3 {
        let weight = |c: usize| (0..3).map(|a| if c >> a & 1 == 1 { at[a] } else { 1.0 - at[a] }).product::<f64>();
        (0..8).map(|corner| self.0[block][corner] * weight(corner)).sum()
    }

    fn ray(&self, block: usize, at: [f64; 3]) -> DVec3 {
        self.point(block, at)
    }
}

/// 4 × 3 × 2 blocks of 1 × 2 × 3 elements, one in each of a cube's 24 orientations, with shuffled vertex numbers.
pub fn turned_blocks(degree: usize) -> Mesh {
    let directions = [DVec3::AXES, DVec3::AXES.map(|axis| -axis)].concat();
    let pairs = directions.iter().flat_map(|&u| directions.iter().map(move |&v| [u, v, u.cross(v)]));
    let mut vertices: Vec<u32> = (0..60).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut vertices);
    let (mut blocks, mut places) = (Vec::new(), Vec::new());
    for (n, axes) in pairs.filter(|axes| axes[2] != DVec3::ZERO).enumerate() {
        let centre = DVec3::from([n % 4, n / 4 % 3, n / 12].map(|index| index as f64 + 0.5));
        let corners: [DVec3; 8] =
            std::array::from_fn(|c| centre + (0..3).map(|a| axes[a] * ((c >> a & 1) as f64 - 0.5)).sum::<DVec3>());
        blocks.push(Block {
            corners: corners.map(|corner| vertices[corner.dot(DVec3::new(1.0, 5.0, 20.0)) as usize]),
            cells: axes.map(|axis| axis.abs().max_position() as u32 + 1),
        });
        places.push(corners.map(|corner| corner - DVec3::new(2.0, 1.5, 1.0)));
    }
    Mesh { topology: Topology::new(blocks), shape: Box::new(Trilinear(places)), ..boxed(degree, 2).build(1) }
}

/// `count`³ blocks of one element, which are sheared and crowd towards one corner.
pub fn graded_blocks(count: u32) -> Mesh {
    let (mut blocks, mut places) = (Vec::new(), Vec::new());
    for cell in 0..count.pow(3) {
        let first = UVec3::new(cell % count, cell / count % count, cell / count / count);
        let corners: [UVec3; 8] = std::array::from_fn(|c| first + UVec3::from([0, 1, 2].map(|a| c as u32 >> a & 1)));
        let vertex = |at: UVec3| (at.z * (count + 1) + at.y) * (count + 1) + at.x;
        blocks.push(Block { corners: corners.map(vertex), cells: [1; 3] });
        let place = |at: UVec3| (at * at).as_dvec3() + 0.1 * f64::from(at.z * at.z) * DVec3::X;
        places.push(corners.map(|at| place(at) - 0.5 * place(UVec3::splat(count))));
    }
    Mesh { topology: Topology::new(blocks), shape: Box::new(Trilinear(places)), ..boxed(2, 2).build(1) }
}

pub fn space_on(comm: &Comm, mesh: Mesh) -> Space {
    let ownership = Rc::new(Ownership::new(comm, &mesh).unwrap());
    Space::new(comm, Rc::new(mesh), ownership)
}

fn plans() -> [Plan; 4] {
    [planet(4, 3, ""), planet(2, 9, "exterior.boundary = 'zero'"), planet(1, 1, "exterior.radius = 3000"), boxed(3, 10)]
}

#[test]
fn patches_make_one_closed_surface_that_faces_outwards() {
    let built = plans().into_iter().flat_map(|plan| [plan.build(1), plan.build(40)]);
    for mesh in built.chain([turned_blocks(2)]) {
        let (topology, mut edges) = (&mesh.topology, FxHashMap::default());
        for (index, patch) in topology.patches.iter().enumerate() {
            for (from, to, axis) in [(0, 1, 0), (1, 3, 1), (3, 2, 0), (2, 0, 1)] {
                assert!(edges.insert([patch.corners[from], patch.corners[to]], patch.cells[axis]).is_none());
            }
            assert!(topology.parts_at(&patch.corners).eq([patch.block, topology.blocks.len() + index]));
            let Footprint { feet, rays } = mesh.footprint(index, [&[0.0, 1.0]; 2]);
            assert!((feet[1] - feet[0]).cross(feet[2] - feet[0]).dot(rays.iter().sum()) > 0.0);
        }
        assert!(edges.iter().all(|(&[from, to], cells)| edges.get(&[to, from]) == Some(cells)));
        let vertices: FxHashSet<u32> = edges.keys().map(|edge| edge[0]).collect();
        assert_eq!(vertices.len() + topology.patches.len(), edges.len() / 2 + 2, "Euler's formula");
    }
}

#[test]
fn layers_stack_from_the_core_outwards() {
    for mesh in plans().map(|plan| plan.build(1)) {
        let footprint = mesh.footprint(0, [&[0.0, 0.3, 1.0]; 2]);
        let mut below = footprint.feet.clone();
        for layer in mesh.finite_layers().iter().chain(mesh.layers.last().filter(|layer| layer.is_infinite)) {
            for ((bottom, top), below) in
                layer.points(&footprint, 0.0).zip(layer.points(&footprint, 1.0)).zip(&mut below)
            {
                assert!(bottom.distance(*below) < 1e-14 * top.length() && top.length() > bottom.length(), "{layer:?}");
                *below = top;
            }
        }
        assert!(mesh.finite_layers().iter().all(|layer| !layer.is_infinite));
    }
}

#[test]
fn runs_of_layers_end_on_a_planet_s_jumps() {
    let mesh = planet(4, 4, "exterior.radius = 3000").build(1);
    let tops: Vec<f64> = mesh.runs().into_iter().map(|run| mesh.radii(run)[1]).collect();
    assert_eq!(tops, [JUMP, RADIUS, 3000.0]);
}

#[test]
fn elements_have_positive_jacobians_and_fill_the_body() {
    on_ranks(&[1], |comm| {
        // Of the core, and of all finite elements.
        let volumes = |mesh: Mesh| {
            let sum = |volumes: Vec<f64>| volumes.into_iter().inspect(|&volume| assert!(volume > 0.0)).sum::<f64>();
            let space = space_on(comm, mesh);
            let core: f64 = space.core_elements().map(|element| sum(element.hexahedron().volumes())).sum();
            let layer = |layer| space.columns().map(|column| sum(column.hexahedron(layer).volumes())).sum::<f64>();
            let layers: Vec<f64> = (0..space.mesh.layers.len()).map(layer).collect();
            (core, core + layers[..space.mesh.finite_layers().len()].iter().sum::<f64>())
        };
        let is_near = |found: f64, exact: f64, within: f64| assert!((found / exact - 1.0).abs() < within, "{found}");
        is_near(volumes(planet(6, 4, "").build(1)).1, 4.0 / 3.0 * PI * RADIUS.powi(3), 1e-9);
        is_near(volumes(boxed(3, 10).build(1)).0, (BOX[1] - BOX[0]).element_product(), 1e-12);
        is_near(volumes(turned_blocks(2)).0, 24.0, 1e-12);
        plans().into_iter().for_each(|plan| assert!(volumes(plan.build(1)).0 > 0.0));
    });
}

#[test]
fn the_planned_size_is_that_of_the_built_mesh() {
    on_ranks(&[1, 3], |comm| {
        for plan in plans() {
            let (size, space) = (plan.size, space_on(comm, plan.build(comm.size())));
            let [core, columns, unknowns] =
                [space.core_elements().count(), space.columns().count(), space.layout.owned()]
                    .map(|count| comm.sum(count as f64));
            let (mesh, in_layers) = (&space.mesh, |layers: usize| columns * layers as f64);
            let general = mesh.layers.iter().filter(|layer| layer.shell().is_none()).count();
            assert_eq!([size.core_elements, size.unknowns], [core, unknowns]);
            assert_eq!(size.elements, core + in_layers(mesh.finite_layers().len()));
            assert_eq!(size.infinite_elements, in_layers(mesh.reaches_infinity().into()));
            assert_eq!(size.general_elements, core + in_layers(general));
        }
    });
}
