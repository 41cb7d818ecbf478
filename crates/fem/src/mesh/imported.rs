//! The user's own hexahedra as the core: each is a block, and each of their outer faces a patch.

use std::sync::Arc;

use glam::DVec3;
use rustc_hash::FxHashSet;

use super::outline::{Outline, TOLERABLE};
use super::surroundings::{self, Exterior, Poles};
use super::{Layer, Plan, Shape, Size, Topology};
use base::error::Result;
use base::spool::scattered;
use formats::mesh::cells::Cells;
use model::case::{Case, Discretization};

/// The default degree is the highest of these that keeps the core within [`MOST_DEFAULT_NODES`].
const DEFAULT_DEGREES: [usize; 5] = [6, 5, 4, 3, 2];
const MOST_DEFAULT_NODES: f64 = 2.5e6;
/// By default, the elements of a coarse mesh are divided until the core has about this many nodes.
const FEWEST_DEFAULT_NODES: f64 = 2e5;
/// The same, where refinement to an accuracy starts.
const FIRST_NODES: f64 = 1e4;
/// By default they are divided further until gravity far away is this exact, within this many unknowns.
const FAR_ERROR: f64 = 1e-5;
const AFFORDABLE_UNKNOWNS: f64 = 4e6;
/// The cosine of the widest angle between a column and the normal of its face.
const LEAST_UPRIGHT: f64 = 0.15;
/// Columns that lean further than this cosine graze the body.
const GRAZING: f64 = 0.45;
/// Beyond this ratio of an element's edges, a box's elements are the faster way.
const MOST_STRETCHED: f64 = 25.0;

#[derive(Clone)]
struct Hexahedra {
    cells: Arc<Cells>,
    poles: Poles,
}

/// The plan, or why these cells cannot be the core. Unless the user `insists`, it is enough that a box does better.
pub fn plan(case: &Case, cells: Arc<Cells>, insists: bool) -> Result<Result<Plan, String>> {
    let Some(hexahedra) = cells.hexahedra().cloned() else {
        return Ok(Err("not all of its elements are hexahedra".to_owned()));
    };
    let (count, [low, high]) = (hexahedra.corners.len() as f64, cells.bounds());
    let fits = |degree: &usize| count * (*degree as f64).powi(3) <= MOST_DEFAULT_NODES;
    let degree = case.discretization.degree.or(DEFAULT_DEGREES.into_iter().find(fits)).unwrap_or(2);
    let nodes = if case.discretization.accuracy.is_some() { FIRST_NODES } else { FEWEST_DEFAULT_NODES };
    let by_default = ((nodes / count).cbrt() / degree as f64).round().max(1.0) as usize;
    let patches = Topology::divided(hexahedra.clone(), 1).patches;
    let (outline, given) = (Outline::of(&cells, &patches), Poles::new(case, [low, high])?);
    let poles = if case.exterior.poles.is_empty() {
        let few = outline.thinned(&given, DEFAULT_DEGREES[0]);
        // The same poles at every degree and resolution, so that refinement changes nothing else.
        let error = |poles: &Poles| few.far_error(poles, DEFAULT_DEGREES[0], 1);
        few.accurate_poles(few.upright_poles(given, [low, high]), [low, high], FAR_ERROR, error)
    } else {
        given
    };
    let (upright, place) = outline.least_upright(&poles);
    if upright < LEAST_UPRIGHT {
        let ([x, y, z], poles) = (place.to_array(), poles.describe());
        let cause = format!("its surface at ({x:.1}, {y:.1}, {z:.1}) m faces towards {poles}, or is nearly edge on");
        return if case.exterior.poles.is_empty() {
            Ok(Err(cause))
        } else {
            Err(case.error_at("exterior.poles", format!("the mesh cannot have these poles: {cause}")))
        };
    }
    let shape = Hexahedra { cells: cells.clone(), poles };
    let faces = patches.len() as f64;
    if patches.iter().flat_map(|patch| patch.corners).collect::<FxHashSet<_>>().len() != patches.len() + 2 {
        return Ok(Err("its elements do not meet face to face in one solid body".to_owned()));
    }
    let anisotropy = cells.anisotropy;
    if anisotropy > MOST_STRETCHED && !insists {
        return Ok(Err(format!("some of its elements are {anisotropy:.0} times longer than thick")));
    }

    let width = scattered(&patches).map(|patch| shape.edges(patch.block).element_product().cbrt()).sum::<f64>() / faces;
    let (radius, shortest_ray) = (outline.radius(&poles), outline.shortest_ray(&poles));
    // Edges from Euler's formula for a ball.
    let (vertices, all_faces) = (hexahedra.vertex_count() as f64, 3.0 * count + 0.5 * faces);
    let divided = |divisions: usize| -> Result<(Vec<Layer>, Size)> {
        let (inner, split) = (divisions as f64 * degree as f64 - 1.0, divisions as f64);
        let exterior =
            Exterior { radius, shortest_ray, width: width / split, cover: 0.0, is_grazed: upright < GRAZING };
        let (layers, outward_degree) = exterior.layers(case, &poles)?;
        let nodes = vertices + inner * (vertices + all_faces - count - 1.0 + inner * (all_faces + inner * count));
        let size = Size::new(count * split.powi(3), nodes, faces * split * split, &layers, [degree, outward_degree]);
        Ok((layers, size))
    };
    let far_error = |divisions: usize| outline.far_error(&poles, degree, divisions);
    let mut divisions = case.discretization.resolution.unwrap_or(by_default);
    if case.discretization.resolution.is_none() && case.discretization.accuracy.is_none() {
        while far_error(divisions) > FAR_ERROR && divided(divisions + 1)?.1.unknowns <= AFFORDABLE_UNKNOWNS {
            divisions += 1;
        }
    }
    let (layers, size) = divided(divisions)?;
    let flaw = if upright < TOLERABLE {
        let [x, y, z] = place.to_array();
        Some(format!("its columns lean far at ({x:.1}, {y:.1}, {z:.1}) m"))
    } else {
        (far_error(divisions) > FAR_ERROR).then(|| "its outer faces are wide for their distance from the poles".into())
    };
    let flaw = flaw.map(|flaw| format!("{flaw}, so gravity far away may be off by more than {FAR_ERROR:e} of itself"));
    // A degree or a resolution is meant for the file's own elements, and an accuracy is checked on them.
    let Discretization { degree: given_degree, resolution, accuracy, .. } = case.discretization;
    let is_free = !insists && case.exterior.poles.is_empty() && given_degree.or(resolution).is_none();
    let flaw = match flaw.filter(|_| accuracy.is_none()) {
        Some(flaw) if is_free => return Ok(Err(flaw)),
        flaw => flaw,
    };
    let anisotropy = anisotropy
        .max(shape.poles.spread.max_element() / shape.poles.spread.min_element())
        .max(surroundings::skew(upright));
    let note = format!(
        "mesh: its own hexahedra, each as {divisions}³ elements, {} layers on them, {}",
        layers.len(),
        shape.poles.describe()
    );
    Ok(Ok(Plan {
        size: Size { blocks: count, ..size },
        resolution: divisions,
        notes: [note].into_iter().chain(flaw).collect(),
        frame: shape.poles.frame(),
        node_spacing: None,
        medium: None,
        layers,
        anisotropy,
        core: Box::new(move |_| {
            (Topology::divided(hexahedra.clone(), divisions.min(1 << 20) as u32), Box::new(shape.clone()))
        }),
    }))
}

impl Hexahedra {
    /// The lengths between opposite faces.
    fn edges(&self, block: usize) -> DVec3 {
        let on_face = |axis: usize, end: f64| {
            self.point(block, std::array::from_fn(|other| if other == axis { end } else { 0.5 }))
        };
        DVec3::from([0, 1, 2].map(|axis| on_face(axis, 1.0).distance(on_face(axis, 0.0))))
    }
}

impl Shape for Hexahedra {
    fn point(&self, block: usize, at: [f64; 3]) -> DVec3 {
        self.cells.point(block, at) - self.poles.centre
    }

    fn ray(&self, block: usize, at: [f64; 3]) -> DVec3 {
        self.point(block, at) * self.poles.spread
    }
}
