//! The terms of one row of an element's matrix: the true one, or that of linear cells between the same nodes.

use base::element::{Axis, Factors, MAX_NODES, Stiffness};

/// The pairs of directions, in the order of the mixed [`Factors`].
const PAIRS: [[usize; 2]; 3] = [[0, 1], [0, 2], [1, 2]];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// The stiffness matrix. Two nodes couple only if they share an index.
    Full,
    /// A node couples only to those next to it. The energy of any field is within a small factor of the true one.
    Low,
}

impl Order {
    /// A direction is square to the others if no cosine of the metric exceeds this.
    fn square_cosine(self) -> f64 {
        match self {
            // Rounding, in the derivatives of a box's coordinates.
            Self::Full => 1e-13,
            // Such terms cost more time in each cycle than they save in iterations.
            Self::Low => 0.4,
        }
    }
}

/// Derivatives along one direction of an element.
struct Differences {
    len: usize,
    /// How many nodes away a derivative takes values from.
    reach: usize,
    /// `[point][node]`.
    derivative: [[f64; MAX_NODES]; MAX_NODES],
    /// `[point][before, after]`: the share of the point's weight in the cell on that side, over the cell's squared width.
    conductance: [[f64; 2]; MAX_NODES],
}

impl Differences {
    fn new(axis: &Axis, order: Order) -> Self {
        let len = axis.len();
        let (mut derivative, mut conductance) = ([[0.0; MAX_NODES]; MAX_NODES], [[0.0; 2]; MAX_NODES]);
        if order == Order::Full {
            derivative
                .iter_mut()
                .zip(axis.derivative.chunks(len))
                .for_each(|(to, from)| to[..len].copy_from_slice(from));
            return Self { len, reach: len, derivative, conductance };
        }
        // A Gaussian rule's partial sums of weights fall between its points. Splitting each weight at its point thus
        // gives every cell its own width. That holds for Radau points too, whose last cell ends at infinity, ξ = 1.
        let (points, mut covered) = (&axis.rule.points, -1.0);
        for (point, (&xi, &weight)) in points.iter().zip(&axis.rule.weights).enumerate() {
            let share = (xi - covered) / weight;
            covered += weight;
            if point > 0 {
                let width = xi - points[point - 1];
                conductance[point][0] = share / (width * width);
                derivative[point][point - 1] = -share / width;
                derivative[point][point] = share / width;
            }
            if point + 1 < len || axis.is_infinite {
                let width = points.get(point + 1).unwrap_or(&1.0) - xi;
                conductance[point][1] = (1.0 - share) / (width * width);
                derivative[point][point + 1] = (1.0 - share) / width;
                derivative[point][point] -= (1.0 - share) / width;
            }
        }
        Self { len, reach: 1, derivative, conductance }
    }

    fn near(&self, node: usize) -> std::ops::Range<usize> {
        node.saturating_sub(self.reach)..(node + self.reach + 1).min(self.len)
    }
}

/// The differences along each axis that a space's elements have.
pub struct Scheme<'a> {
    order: Order,
    axes: Vec<(&'a Axis, Differences)>,
}

/// An element's matrix under one [`Scheme`].
pub struct Couplings {
    /// The scheme's axes across and outward.
    axes: [usize; 2],
    /// Which of [`PAIRS`] have mixed terms. A direction loses all of its own or none, so the metric stays positive.
    is_mixed: [bool; 3],
}

impl<'a> Scheme<'a> {
    pub fn new(order: Order) -> Self {
        Self { order, axes: Vec::new() }
    }

    pub fn couplings(&mut self, stiffness: &Stiffness<'a>) -> Couplings {
        let axes = [stiffness.across, stiffness.outward].map(|axis| {
            self.axes.iter().position(|known| std::ptr::eq(known.0, axis)).unwrap_or_else(|| {
                self.axes.push((axis, Differences::new(axis, self.order)));
                self.axes.len() - 1
            })
        });
        let mut leans = [false; 3];
        for (pair, [a, b]) in PAIRS.into_iter().enumerate() {
            let is_oblique = |g: &Factors| g[3 + pair].abs() > self.order.square_cosine() * (g[a] * g[b]).sqrt();
            if stiffness.factors.iter().any(is_oblique) {
                (leans[a], leans[b]) = (true, true);
            }
        }
        Couplings { axes, is_mixed: PAIRS.map(|[a, b]| leans[a] && leans[b]) }
    }

    /// Calls `add(column, value)` for the terms of the row of the node at `index`, `[i, j, k]`. A column may come
    /// several times. Without `VALUES`, only the columns mean anything.
    #[inline(always)]
    pub fn row<const VALUES: bool>(
        &self,
        element: &Couplings,
        factors: &[Factors],
        index: [usize; 3],
        mut add: impl FnMut(usize, f64),
    ) {
        let [across, outward] = element.axes.map(|axis| &self.axes[axis].1);
        let (axes, strides) = ([across, across, outward], [1, across.len, across.len * across.len]);
        let node: usize = (0..3).map(|a| index[a] * strides[a]).sum();
        let starts = [0, 1, 2].map(|a| node - index[a] * strides[a]);
        // A plane of mixed terms has the columns of both its lines.
        let is_in_plane =
            |a: usize| PAIRS.iter().zip(element.is_mixed).any(|(pair, is_mixed)| is_mixed && pair.contains(&a));
        for a in (0..3).filter(|&a| VALUES || !is_in_plane(a)) {
            let (axis, own, mut line) = (axes[a], index[a], [0.0; MAX_NODES]);
            let factor = |point: usize| factors[starts[a] + point * strides[a]][a];
            if VALUES && self.order == Order::Full {
                for (point, derivatives) in axis.derivative[..axis.len].iter().enumerate() {
                    let scale = derivatives[own] * factor(point);
                    line.iter_mut().zip(&derivatives[..axis.len]).for_each(|(sum, other)| *sum += scale * other);
                }
            } else if VALUES {
                let [before, after] = axis.conductance[own].map(|conductance| conductance * factor(own));
                line[own] = before + after;
                for other in axis.near(own).filter(|&other| other != own) {
                    let theirs = axis.conductance[other][usize::from(other < own)] * factor(other);
                    line[other] = -theirs - if other < own { before } else { after };
                    line[own] += theirs;
                }
            }
            axis.near(own).for_each(|other| add(starts[a] + other * strides[a], line[other]));
        }
        for (pair, [a, b]) in PAIRS.into_iter().enumerate().filter(|(pair, _)| element.is_mixed[*pair]) {
            // The test function's derivative along a direction is non-zero only on the node's own line.
            let tested = |a: usize, point: usize| match VALUES {
                true => axes[a].derivative[point][index[a]] * factors[starts[a] + point * strides[a]][3 + pair],
                false => 0.0,
            };
            let mut along_a = [0.0; MAX_NODES];
            axes[a].near(index[a]).for_each(|point| along_a[point] = tested(a, point));
            for m in axes[b].near(index[b]) {
                let (along_b, slope_b) = (tested(b, m), axes[b].derivative[index[b]][m]);
                let first = starts[a] + m * strides[b] - index[b] * strides[b];
                for q in axes[a].near(index[a]) {
                    add(first + q * strides[a], along_a[q] * slope_b + along_b * axes[a].derivative[index[a]][q]);
                }
            }
        }
    }
}
