//! The stiffness matrix applied element by element, and never stored.

mod batches;
mod kernel;

use std::cell::RefCell;
use std::rc::Rc;

use super::simd::{Aligned, Vectors};
use crate::petsc::Operator;
use crate::space::Space;
use batches::{Batches, Visitor};
use kernel::Product;

pub struct MatrixFree {
    pub space: Rc<Space>,
    pub vectors: Vectors,
    /// Done while ghosts arrive; those that touch ghosts; and those done while ghosts' sums return.
    groups: [Batches; 3],
    shells: Vec<Option<Vec<[f64; 3]>>>,
    scratch: RefCell<Aligned>,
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
            .map(|(core, columns)| Batches::new(&space, lanes, core, columns, visit));
        Self {
            shells: (0..space.mesh.layers.len()).map(|layer| space.shell_scales(layer)).collect(),
            scratch: Aligned::zeros(kernel::scratch_len(space.across.len(), lanes)).into(),
            spare: [(); 2].map(|()| Aligned::zeros(layout.len())).into(),
            space: space.clone(),
            vectors,
            groups,
        }
    }

    /// `y += sign · K x` on the owned parts of two local vectors. Their ghosts are working space. Collective.
    pub fn add_product(&self, sign: f64, x: &mut [f64], y: &mut [f64]) {
        let Space { comm, layout, halo, .. } = &*self.space;
        y[layout.owned()..].fill(0.0);
        halo.update(comm, layout, x, |x| self.add_group(0, sign, x, y));
        self.add_group(1, sign, x, y);
        halo.accumulate(comm, layout, y, |y| self.add_group(2, sign, x, y));
    }

    fn add_group(&self, group: usize, sign: f64, x: &[f64], y: &mut [f64]) {
        let (space, batches, shells) = (&*self.space, &self.groups[group], &self.shells);
        self.vectors.run(Product { space, batches, shells, scratch: &mut self.scratch.borrow_mut(), sign, x, y });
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
            return (0..self.groups.len()).for_each(|group| self.add_group(group, 1.0, x, y));
        }
        let [local_x, local_y] = &mut *self.spare.borrow_mut();
        local_x[..x.len()].copy_from_slice(x);
        local_y.fill(0.0);
        self.add_product(1.0, local_x, local_y);
        y.copy_from_slice(&local_y[..x.len()]);
    }
}
