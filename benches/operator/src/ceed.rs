//! The same operator in libCEED: its gallery's Poisson kernels, with quadrature on the GLL nodes.

use gravinf::Bench;
use libceed::prelude::*;
use libceed::{CEED_STRIDES_BACKEND, Ceed, Result};

/// The CPU backends of a build with no further library. The AVX ones are compiled only where they run.
pub fn backends() -> Vec<&'static str> {
    #[cfg(target_arch = "x86_64")]
    let avx = is_x86_feature_detected!("avx").then_some(["/cpu/self/avx/serial", "/cpu/self/avx/blocked"]);
    #[cfg(not(target_arch = "x86_64"))]
    let avx: Option<[&str; 2]> = None;
    let portable = ["/cpu/self/ref/serial", "/cpu/self/ref/blocked", "/cpu/self/opt/serial", "/cpu/self/opt/blocked"];
    portable.into_iter().chain(avx.into_iter().flatten()).collect()
}

pub struct Mesh {
    /// `[element][k][j][i]`. Nodes where Φ is given share one entry past the unknowns, which holds zero.
    pub nodes: Vec<i32>,
    /// `[element][k][j][i][3]`.
    positions: Vec<f64>,
    nodes_an_element: usize,
}

impl Mesh {
    pub fn of(operator: &Bench) -> Self {
        let mut mesh = Self { nodes: Vec::new(), positions: Vec::new(), nodes_an_element: 0 };
        let given = operator.unknowns() as u32;
        operator.for_each_element(|element| {
            mesh.nodes_an_element = element.len();
            mesh.nodes.extend(element.iter().map(|node| node.0.unwrap_or(given) as i32));
            mesh.positions.extend(element.iter().flat_map(|node| node.1));
        });
        mesh
    }
}

pub struct Laplacian {
    operator: Operator<'static>,
    x: Vector<'static>,
    y: Vector<'static>,
}

impl Laplacian {
    pub fn new(backend: &str, mesh: &Mesh, x: &[f64]) -> Result<Self> {
        let ceed = Ceed::init(backend);
        let (points, size, len) = (mesh.nodes.len(), mesh.nodes_an_element, x.len() + 1);
        let (elements, n) = (points / size, (size as f64).cbrt().round() as usize);
        let basis = |components| ceed.basis_tensor_H1_Lagrange(3, components, n, n, QuadMode::GaussLobatto);
        let (scalars, vectors) = (basis(1)?, basis(3)?);
        let of_nodes = ceed.elem_restriction(elements, size, 1, 1, len, MemType::Host, &mesh.nodes)?;
        let of_positions = ceed.strided_elem_restriction(elements, size, 3, 3 * points, [3, 1, 3 * size as i32])?;
        let of_factors = ceed.strided_elem_restriction(elements, size, 6, 6 * points, CEED_STRIDES_BACKEND)?;

        let mut factors = ceed.vector(6 * points)?;
        ceed.operator(&ceed.q_function_interior_by_name("Poisson3DBuild")?, QFunctionOpt::None, QFunctionOpt::None)?
            .field("dx", &of_positions, &vectors, VectorOpt::Active)?
            .field("weights", ElemRestrictionOpt::None, &vectors, VectorOpt::None)?
            .field("qdata", &of_factors, BasisOpt::None, VectorOpt::Active)?
            .apply(&ceed.vector_from_slice(&mesh.positions)?, &mut factors)?;
        let operator = ceed
            .operator(&ceed.q_function_interior_by_name("Poisson3DApply")?, QFunctionOpt::None, QFunctionOpt::None)?
            .field("du", &of_nodes, &scalars, VectorOpt::Active)?
            .field("qdata", &of_factors, BasisOpt::None, &factors)?
            .field("dv", &of_nodes, &scalars, VectorOpt::Active)?;
        Ok(Self { operator, x: ceed.vector_from_slice(&[x, &[0.0]].concat())?, y: ceed.vector(len)? })
    }

    pub fn apply(&mut self) {
        self.operator.apply(&self.x, &mut self.y).expect("libCEED applies an operator that it has built");
    }

    /// The last product, on the unknowns.
    pub fn product(&self) -> Result<Vec<f64>> {
        Ok(self.y.view()?[..self.y.len() - 1].to_vec())
    }
}
