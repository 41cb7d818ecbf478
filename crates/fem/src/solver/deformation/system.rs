//! The coupled operator, matrix-free or assembled, and its block preconditioner.

use std::rc::Rc;

use base::error::Result;
use bytemuck::{cast_slice, cast_slice_mut};
use glam::DVec4;
use petsc::options::Options;
use petsc::{Ksp, Mat, Operator, Preconditioner};

use super::assembled::Rows;
use super::elasticity::Elasticity;
use super::material::Interior;
use super::nodal::NodalTerms;
use super::unknowns::Unknowns;
use crate::solver::matrix_free::MatrixFree;

/// All terms but the Laplacian.
pub struct Coupling {
    pub interior: Interior,
    pub unknowns: Unknowns,
    pub solids: MatrixFree,
    pub nodal: NodalTerms,
}

pub struct System {
    pub coupling: Rc<Coupling>,
    pub form: Form,
}

pub enum Form {
    /// With the Laplacian.
    MatrixFree(Rc<MatrixFree>),
    /// All but the terms that bind whole solids and fluids, which would fill the matrix.
    Assembled(Mat),
}

impl Coupling {
    /// The forces of u and φ at the planet's owned nodes. Collective.
    pub fn forces(&self, values: &[DVec4]) -> Vec<DVec4> {
        let mut forces = vec![DVec4::ZERO; values.len()];
        self.solids.apply(cast_slice(values), cast_slice_mut(&mut forces));
        self.nodal.add_own(values, &mut forces);
        self.nodal.add_shared(&self.unknowns.planet, values, &mut forces);
        forces
    }

    /// The global numbers of each local node's first component of u, and of the whole space's φ. Collective.
    fn numbers(&self) -> [Vec<u64>; 2] {
        let (Unknowns { whole, planet, .. }, [of_displacement, count]) = (&self.unknowns, self.unknowns.counts());
        let (first, nodes) = (whole.comm.offset(count as u64), planet.layout.scalar());
        let mut displacement: Vec<u64> = (first..).step_by(3).take(nodes.len()).collect();
        let mut potential: Vec<u64> = (first + of_displacement as u64..).take(whole.layout.len()).collect();
        planet.halo.update(&planet.comm, &nodes, &mut displacement, |_| ());
        whole.update_ghosts(&mut potential);
        [displacement, potential]
    }

    /// Both fields must have the mesh's degree. Collective.
    pub fn assembled(&self, options: &Options) -> Result<Mat> {
        let (Unknowns { whole, planet, .. }, [displacement, potential]) = (&self.unknowns, self.numbers());
        let numbers: Vec<(u64, u64)> =
            displacement.into_iter().zip(self.unknowns.in_whole().map(|node| potential[node])).collect();
        let mut rows = Rows::new(whole, self.unknowns.counts()[1]);
        self.interior.for_each_element(planet, |element| {
            if !element.is_fluid {
                rows.add_solid(&self.interior, planet, &element, |node| numbers[node]);
            }
        });
        for (block, &(u, potential)) in self.nodal.blocks().zip(&numbers) {
            let numbers = [u, u + 1, u + 2, potential];
            (0..4).for_each(|row| rows.add(numbers[row], numbers.into_iter().zip(block.col(row).to_array())));
        }
        rows.add_laplacian(whole, &potential, self.interior.radius.recip());
        rows.matrix(whole, options)
    }

    /// The two blocks that [`Blocks`] inverts roughly, for PETSc's preconditioners. Collective.
    pub fn assembled_blocks(&self, options: &Options) -> Result<Mat> {
        let (whole, [displacement, potential]) = (&self.unknowns.whole, self.numbers());
        let mut rows = Rows::new(whole, self.unknowns.counts()[1]);
        Elasticity(&self.interior).add_rows(&self.unknowns.displacement.space, &displacement, &mut rows);
        rows.add_laplacian(whole, &potential, self.interior.radius.recip());
        rows.matrix(whole, options)
    }
}

impl Operator for System {
    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let (Coupling { interior, unknowns, nodal, .. }, first) = (&*self.coupling, self.coupling.unknowns.counts()[0]);
        let values = unknowns.at_nodes(x);
        match &self.form {
            Form::MatrixFree(laplacian) => {
                unknowns.lower(&self.coupling.forces(&values), y);
                let mut own = vec![0.0; x.len() - first];
                laplacian.apply(&x[first..], &mut own);
                y[first..].iter_mut().zip(own).for_each(|(sum, part)| *sum += part / interior.radius);
            }
            Form::Assembled(matrix) => {
                let (mut forces, mut product) = (vec![DVec4::ZERO; values.len()], vec![0.0; x.len()]);
                nodal.add_shared(&unknowns.planet, &values, &mut forces);
                unknowns.lower(&forces, y);
                // An operator has no way to fail, but the solver then does.
                if matrix.multiply(&mut x.to_vec(), &mut product).is_err() {
                    product.fill(f64::NAN);
                }
                y.iter_mut().zip(product).for_each(|(sum, part)| *sum += part);
            }
        }
    }
}

/// A multigrid cycle for elasticity, and one for the Laplacian.
pub struct Blocks {
    pub cycles: [Box<dyn Preconditioner>; 2],
    /// This rank's values of u.
    pub first: usize,
    pub radius: f64,
}

impl Preconditioner for Blocks {
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let (displacement, potential) = correction.split_at_mut(self.first);
        self.cycles[0].apply(&residual[..self.first], displacement)?;
        self.cycles[1].apply(&residual[self.first..], potential)?;
        potential.iter_mut().for_each(|value| *value *= self.radius);
        Ok(())
    }

    fn describe(&self) -> Vec<(Vec<String>, &Ksp)> {
        let blocks = self.cycles.iter().flat_map(|cycle| cycle.describe()).zip(["displacement:", "potential:"]);
        blocks.map(|((lines, coarsest), name)| ([vec![name.to_owned()], lines].concat(), coarsest)).collect()
    }
}
