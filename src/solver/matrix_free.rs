//! The stiffness matrix applied element by element, and never stored.

use std::cell::RefCell;
use std::rc::Rc;

use kernel::{Aligned, Batches, Layer, Structure, Vectors};

use crate::element::{Factors, Stiffness};
use crate::petsc::Operator;
use crate::space::{Column, CoreElement, Space};

/// Told each element's nodes, its matrix, and whether it is in a column.
type Visitor<'a> = dyn FnMut(&[u32], &Stiffness, bool) + 'a;

pub struct MatrixFree {
    pub space: Rc<Space>,
    pub vectors: Vectors,
    /// Done while ghosts arrive; those that touch ghosts; and those done while ghosts' sums return.
    groups: [Batches; 3],
    /// Two local vectors, for callers who have only the owned part. Multigrid borrows them between products.
    pub spare: RefCell<[Aligned; 2]>,
}

impl MatrixFree {
    /// `visit` sees each element as its geometry is computed. Not collective.
    pub fn new(space: Rc<Space>, vectors: Vectors, visit: &mut Visitor) -> Self {
        let (layout, lanes) = (&space.layout, vectors.lanes());
        let has_ghost = |nodes: &[u32]| nodes.iter().any(|&node| node as usize >= layout.owned());
        let (core_border, core): (Vec<_>, Vec<_>) =
            space.core_elements().partition(|element| has_ghost(&element.nodes()));
        // A line is a ghost just if its foot is.
        let (border, columns): (Vec<_>, Vec<_>) = space.columns().partition(|column| has_ghost(&column.feet));
        let middle = |len: usize| len / (2 * lanes) * lanes;
        let (core, columns) = (core.split_at(middle(core.len())), columns.split_at(middle(columns.len())));
        let groups = [(core.0, columns.0), (&core_border, &border), (core.1, columns.1)]
            .map(|(core, columns)| batches(&space, vectors, core, columns, visit));
        Self { spare: [(); 2].map(|()| Aligned::zeros(layout.len())).into(), space: space.clone(), vectors, groups }
    }

    /// `y += sign · K x` on the owned parts of two local vectors. Their ghosts are working space. Collective.
    pub fn add_product(&self, sign: f64, x: &mut [f64], y: &mut [f64]) {
        let Space { comm, layout, halo, .. } = &*self.space;
        y[layout.owned()..].fill(0.0);
        halo.update(comm, layout, x, |x| self.groups[0].add_product(sign, x, y));
        self.groups[1].add_product(sign, x, y);
        halo.accumulate(comm, layout, y, |y| self.groups[2].add_product(sign, x, y));
    }

    /// The geometry and indices that this rank stores.
    #[cfg(feature = "bench")]
    pub fn bytes(&self) -> usize {
        self.groups.iter().map(Batches::bytes).sum()
    }
}

impl Operator for MatrixFree {
    fn apply(&self, x: &[f64], y: &mut [f64]) {
        if self.space.comm.size() == 1 {
            y.fill(0.0);
            return self.groups.iter().for_each(|group| group.add_product(1.0, x, y));
        }
        let [local_x, local_y] = &mut *self.spare.borrow_mut();
        local_x[..x.len()].copy_from_slice(x);
        local_y.fill(0.0);
        self.add_product(1.0, local_x, local_y);
        y.copy_from_slice(&local_y[..x.len()]);
    }
}

fn batches(space: &Space, vectors: Vectors, core: &[CoreElement], columns: &[Column], visit: &mut Visitor) -> Batches {
    let layer = |layer: usize| {
        let axis = space.outward_axis(layer);
        Layer { slabs: axis.len(), derivative: axis.derivative.clone(), shell: space.shell_scales(layer) }
    };
    let structure = Structure {
        across: space.across.len(),
        derivative: space.across.derivative.clone(),
        layers: (0..space.mesh.layers.len()).map(layer).collect(),
        line_len: space.layout.line_len,
        values: space.layout.len(),
    };
    let mut batches = Batches::new(structure, vectors, core.len(), columns.len());
    for (index, element) in core.iter().enumerate() {
        let (nodes, stiffness) = (element.nodes(), element.hexahedron().stiffness());
        batches.set_element(index, &nodes, &stiffness.factors);
        visit(&nodes, &stiffness, false);
    }
    for (index, column) in columns.iter().enumerate() {
        let mut factors: Vec<Factors> = column.surface.iter().map(|point| point.0).collect();
        for (number, layer) in space.mesh.layers.iter().enumerate() {
            let stiffness = column.stiffness(number);
            if layer.shell().is_none() {
                factors.extend(&stiffness.factors);
            }
            visit(&column.nodes(number), &stiffness, true);
        }
        let starts: Vec<u32> = column.lines.iter().map(|&line| space.layout.line_start(line as usize) as u32).collect();
        batches.set_column(index, &column.feet, &starts, &factors);
    }
    batches
}
