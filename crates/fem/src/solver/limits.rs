//! Whether a mesh fits in memory and in PETSc's indices, judged before anything is built.

use super::couplings::Order;
use super::{Method, gamg};
use crate::Problem;
use crate::load::InputBytes;
use crate::mesh::Size;
use base::error::{Error, Result};
use parallel::{Comm, memory};
use petsc::Index;

const FLOAT_BYTES: f64 = 8.0;
/// A local node number.
const NUMBER_BYTES: f64 = 4.0;
/// MPI, PETSc, HDF5 and the writer's buffers.
const LIBRARY_BYTES: f64 = 56e6;
/// For each imported hexahedron: how it meets the others, and its part of the coarsest level and of the solution.
const TOPOLOGY_BYTES: f64 = 80.0;
const COARSEST_BYTES: f64 = 3600.0;
/// The load, the solution and CG's vectors.
const KRYLOV_VECTORS: f64 = 6.0;
/// A multigrid level's residual, step and correction.
const LEVEL_VECTORS: f64 = 3.0;
/// The symmetric metric tensor at a quadrature point.
const METRIC_BYTES: f64 = 6.0 * FLOAT_BYTES;
/// The matrix, GAMG's copy of its graph, and the coarse levels, over the matrix alone.
const GAMG_GROWTH: f64 = 3.2;
/// For each entry of the low-order matrix: itself, its ILU factors, GAMG's graphs and the coarse levels.
const LOW_ORDER_ENTRY_BYTES: f64 = 35.0;
/// While a matrix is assembled: each element's node with its metric and its place in a list, and each row's sum and counts.
const ASSEMBLY_POINT_BYTES: f64 = METRIC_BYTES + 3.0 * NUMBER_BYTES;
const ASSEMBLY_ROW_BYTES: f64 = 40.0;
/// What the displacement adds at each point of an element, and if it is assembled for each entry of the Laplacian.
const ELASTIC_POINT_BYTES: f64 = 660.0;
const ELASTIC_ENTRY_BYTES: f64 = 500.0;
/// The largest rank's share of the mesh, over the mean.
const IMBALANCE: f64 = 1.1;

/// All that decides what a solve needs.
pub struct Demand {
    size: Size,
    method: Method,
    /// Of the matrix that an assembled solver's preconditioner is built from.
    order: Order,
    /// A box's core has no mixed terms.
    has_square_core: bool,
    input: InputBytes,
    /// Whether a node has a displacement too.
    is_deforming: bool,
}

impl Demand {
    /// Of a `problem` on a mesh of this `size`. `option` gives the value of a PETSc option.
    pub fn new(problem: &Problem, size: Size, option: gamg::Lookup) -> Result<Self> {
        let method = Method::choose(&problem.case.solver, option("pc_type")?.as_deref());
        Ok(Self {
            size,
            method,
            // Asking for an option marks it as used.
            order: if method == Method::Assembled && problem.deforming().is_none() {
                gamg::order(option)?
            } else {
                Order::Full
            },
            has_square_core: problem.body.planet().is_none() && size.blocks == 0.0,
            input: InputBytes::of(&problem.body, &*problem.source),
            is_deforming: problem.deforming().is_some(),
        })
    }

    /// Entries of a matrix whose rows have these lengths in a square core, in shells, in other finite elements and in
    /// infinite ones.
    fn entries(&self, lengths: [f64; 4]) -> f64 {
        let Size { unknowns, degree, outward_degree, elements, infinite_elements, core_elements, .. } = self.size;
        let squares = if self.has_square_core { core_elements } else { 0.0 };
        let general = self.size.general_elements - general_infinite_elements(&self.size);
        let infinite = infinite_elements * outward_degree as f64 / degree as f64;
        // In proportion to their nodes.
        let shares = [squares, elements - general, general - squares, infinite];
        let length: f64 = shares.iter().zip(lengths).map(|(share, length)| share * length).sum();
        unknowns * length / (elements + infinite)
    }

    /// Those that the true matrix stores. A node couples to those in the elements round it that share an index with
    /// it, or two if there are no mixed terms.
    fn stored_entries(&self) -> f64 {
        let width = self.size.degree as f64 + 2.0;
        let planes = |height: f64| width * width * height - (width - 1.0).powi(2) * (height - 1.0);
        let whole =
            self.entries([3.0 * width - 2.0, planes(width), planes(width), planes(self.size.outward_degree as f64)]);
        if self.order == Order::Low { 0.5 * (whole + self.size.unknowns) } else { whole }
    }

    fn operator_bytes(&self) -> f64 {
        let points = self.size.elements * (self.size.degree as f64 + 1.0).powi(3);
        let elastic = match self.method {
            Method::Assembled => ELASTIC_POINT_BYTES * points + ELASTIC_ENTRY_BYTES * self.stored_entries(),
            _ => ELASTIC_POINT_BYTES * points,
        };
        self.laplacian_bytes() + if self.is_deforming { elastic } else { 0.0 }
    }

    fn laplacian_bytes(&self) -> f64 {
        let (size, entry_bytes) = (&self.size, FLOAT_BYTES + size_of::<Index>() as f64);
        match (self.method, self.order) {
            (Method::Assembled, order) => {
                let points_a_node = (1.0 + 1.0 / size.degree as f64).powi(3);
                let assembly = size.unknowns * (ASSEMBLY_ROW_BYTES + ASSEMBLY_POINT_BYTES * points_a_node);
                let infinite = if general_infinite_elements(size) > 0.0 { 19.0 } else { 7.5 };
                let matrix = entry_bytes * self.stored_entries();
                match order {
                    Order::Full => (GAMG_GROWTH * matrix).max(matrix + assembly),
                    Order::Low => matrix + assembly + LOW_ORDER_ENTRY_BYTES * self.entries([7.0, 7.5, 19.0, infinite]),
                }
            }
            (Method::Multigrid | Method::Unpreconditioned, _) => {
                let halved = |degree: f64| if degree > 1.0 { (degree / 2.0).ceil() } else { degree / 2.0 };
                // The levels below a sixteenth are too small to count.
                let degrees = std::iter::successors(Some(size.degree as f64), |&degree| Some(halved(degree)));
                degrees.take_while(|&degree| degree >= 1.0 / 16.0).map(|degree| level_bytes(size, degree)).sum()
            }
        }
    }

    /// The predicted peak of the largest rank in bytes, once the input has been read.
    pub fn memory_a_rank(&self, ranks: usize) -> f64 {
        let Self { size, input, .. } = self;
        let solver =
            self.operator_bytes() + COARSEST_BYTES * size.blocks + KRYLOV_VECTORS * FLOAT_BYTES * size.unknowns;
        // What the load builds is freed before the solver is set up.
        let passing =
            (solver / ranks as f64).max(input.passing + (input.divided + FLOAT_BYTES * size.unknowns) / ranks as f64);
        LIBRARY_BYTES + self.shared_bytes() / ranks as f64 + passing
    }

    /// Of the input, which each machine has once, and of which a rank touches about its share.
    fn shared_bytes(&self) -> f64 {
        self.input.shared + TOPOLOGY_BYTES * self.size.blocks
    }

    /// That of `ranks_here` of the `ranks`, on one machine.
    pub fn memory_together(&self, ranks: usize, ranks_here: usize) -> f64 {
        self.shared_bytes() + (self.memory_a_rank(ranks) - self.shared_bytes() / ranks as f64) * ranks_here as f64
    }

    /// That of a rank while it reads, if reading takes `bytes`.
    pub fn memory_to_read(bytes: f64) -> f64 {
        LIBRARY_BYTES + bytes
    }
}

/// The infinite elements are shells if any others are.
fn general_infinite_elements(size: &Size) -> f64 {
    (size.general_elements - size.elements).max(0.0)
}

/// One multigrid level, of this `degree` in the core and across the columns. Along them it keeps the mesh's degree.
/// A degree of 1/n stands for linear elements that merge n of the mesh's in each direction.
fn level_bytes(size: &Size, degree: f64) -> f64 {
    let (radial_degree, edge_points) = (size.degree as f64, degree + degree.min(1.0));
    let column_elements = size.elements - size.core_elements;
    let (outward_degree, general_infinite) = (size.outward_degree as f64, general_infinite_elements(size));

    let core_points = size.core_elements * edge_points.powi(3);
    // Other column elements have a metric that separates, and store next to nothing.
    let general_finite = size.general_elements - general_infinite - size.core_elements;
    let column_points =
        edge_points.powi(2) * (general_finite * (radial_degree + 1.0) + general_infinite * outward_degree);
    let core_nodes = size.core_elements * degree.powi(3);
    let finite_nodes = column_elements * degree.powi(2) * radial_degree;
    let infinite_nodes = size.infinite_elements * degree.powi(2) * outward_degree;

    // The smoother has a diagonal and a numbering in the core, and banded factors along the columns.
    let diagonal = FLOAT_BYTES + NUMBER_BYTES;
    let bands = 2.0 * ((radial_degree + 3.0) * finite_nodes + (outward_degree + 3.0) * infinite_nodes);
    let geometry = METRIC_BYTES * (core_points + column_points) + NUMBER_BYTES * core_points;
    geometry
        + LEVEL_VECTORS * FLOAT_BYTES * (core_nodes + finite_nodes + infinite_nodes)
        + diagonal * core_nodes
        + bands
}

/// Refuses what no amount of memory would allow on this many ranks.
pub fn check_indices(demand: &Demand, ranks: usize) -> Result<()> {
    let Demand { size, method, .. } = *demand;
    let (bits, most) = (Index::BITS, Index::MAX as f64);
    let ranks_for_nonzeros = if method == Method::Assembled { demand.stored_entries() / most } else { 0.0 };
    let ranks_for_nodes = size.unknowns / f64::from(u32::MAX);
    let fewest_ranks = (IMBALANCE * ranks_for_nonzeros.max(ranks_for_nodes)).ceil();
    let cause = if size.unknowns > most {
        format!("this PETSc's {bits}-bit PetscInt counts to {most:.3e}; build against one with --with-64-bit-indices")
    } else if fewest_ranks > ranks as f64 {
        format!("with {bits}-bit PetscInt its indices need at least {fewest_ranks} ranks")
    } else {
        return Ok(());
    };
    Err(Error::input(format!("the mesh is too large: it has {:.3e} unknowns, and {cause}", size.unknowns)))
}

/// Bytes for all the ranks of one machine.
pub struct MemoryBudget {
    pub needed: f64,
    pub allowed: f64,
    ranks_here: usize,
}

/// On this rank's machine, where the user allows `most` bytes. Collective.
pub fn memory_here(comm: &Comm, demand: &Demand, most: Option<f64>) -> MemoryBudget {
    let ranks_here = comm.on_node().size();
    let available = (memory::of_machine() as f64).min(memory::of_process() as f64 * ranks_here as f64);
    let needed = demand.memory_together(comm.size(), ranks_here);
    MemoryBudget { needed, allowed: available.min(most.unwrap_or(f64::MAX)), ranks_here }
}

/// Refuses what would not fit on this rank's machine. Collective.
pub fn check_memory(comm: &Comm, demand: &Demand, most: Option<f64>) -> Result<()> {
    let MemoryBudget { needed, allowed, ranks_here } = memory_here(comm, demand, most);
    if needed <= allowed {
        return Ok(());
    }
    let (unknowns, InputBytes { shared, passing, divided }) = (demand.size.unknowns, demand.input);
    let of_input = shared + (passing + divided / comm.size() as f64) * ranks_here as f64;
    let is_input = of_input > 0.5 * needed;
    let [needed, allowed, of_input] = [needed, allowed, of_input].map(memory::in_words);
    Err(Error::input(match is_input {
        true => format!(
            "the body is too large for memory: its data take {of_input} of the {needed} needed on this machine, which \
             allows {allowed}; coarsen or crop them, or put fewer ranks on a machine"
        ),
        false => format!(
            "the mesh is too large for memory: its {unknowns:.3e} unknowns need about {needed} on this machine, which \
             allows {allowed}; lower the resolution or the degree, or use more machines"
        ),
    }))
}
