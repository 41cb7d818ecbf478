//! A cell of any shape and order as a triquadratic map of the unit cube.

use glam::DVec3;

use crate::mesh::ABSENT;
use base::extent::bounds_of;

pub(super) const STRIDES: [usize; 3] = [1, 3, 9];
const CENTRE: usize = 13;
/// A Jacobian counts as zero below this part of what the cell's tangents give at right angles.
const VANISHING: f64 = 1e-12;
/// A Jacobian below this part of the cell's largest is a flattened corner, blurred by the file's rounding.
const PINCHED: f64 = 1e-6;

/// The quadratic Lagrange polynomials of 0, ½ and 1.
pub(super) fn weights(t: f64) -> [f64; 3] {
    [(1.0 - t) * (1.0 - 2.0 * t), 4.0 * t * (1.0 - t), t * (2.0 * t - 1.0)]
}

/// The derivatives of [`weights`].
pub(super) fn slopes(t: f64) -> [f64; 3] {
    [4.0 * t - 3.0, 4.0 - 8.0 * t, 4.0 * t - 1.0]
}

#[inline]
pub(super) fn weigh(value: impl Fn(usize) -> DVec3, weights: [f64; 3]) -> DVec3 {
    value(0) * weights[0] + value(1) * weights[1] + value(2) * weights[2]
}

/// The sum over the lattice's places, with weights along each axis.
#[inline]
pub(super) fn blend(value: impl Fn(usize) -> DVec3, [x, y, z]: [[f64; 3]; 3]) -> DVec3 {
    weigh(|k| weigh(|j| weigh(|i| value(i + 3 * j + 9 * k), x), y), z)
}

pub(super) enum Handedness {
    Right,
    Left,
    Mixed,
    Neither,
}

pub(super) struct QuadraticCell {
    pub origin: DVec3,
    /// From the origin; 3 × 3 × 3, the first axis fastest.
    pub offsets: [DVec3; 27],
    is_quadratic: bool,
}

impl QuadraticCell {
    /// Where a node is absent, the point is the one that the element's own shape functions give.
    pub fn new(nodes: &[u32; 27], points: &[DVec3]) -> Self {
        let origin = points[nodes[0] as usize];
        let mut offsets = nodes.map(|node| if node == ABSENT { DVec3::ZERO } else { points[node as usize] - origin });
        let absent = |place: usize| nodes[place] == ABSENT;
        for [along, u, v] in [[1, 3, 9], [3, 9, 1], [9, 1, 3]] {
            for edge in [0, 2 * u, 2 * v, 2 * (u + v)].map(|start| start + along).into_iter().filter(|&e| absent(e)) {
                offsets[edge] = offsets[edge - along].midpoint(offsets[edge + along]);
            }
        }
        for [across, u, v] in [[1, 3, 9], [3, 9, 1], [9, 1, 3]] {
            for face in [CENTRE - across, CENTRE + across].into_iter().filter(|&face| absent(face)) {
                let sides = [
                    (face - u, face + u, v),
                    (face + u, face - u, v),
                    (face - v, face + v, u),
                    (face + v, face - v, u),
                ];
                let ends = |edge: usize, along: usize| offsets[edge - along] + offsets[edge + along];
                let mut centre: DVec3 =
                    sides.iter().map(|&(edge, _, along)| offsets[edge] / 2.0 - ends(edge, along) / 8.0).sum();
                // A quadrilateral with one side collapsed is a quadratic triangle only with this term.
                if let Some(&(_, base, along)) =
                    sides.iter().find(|&&(edge, _, along)| nodes[edge - along] == nodes[edge + along])
                {
                    centre += ends(base, along) / 8.0 - offsets[base] / 4.0;
                }
                offsets[face] = centre;
            }
        }
        if absent(CENTRE) {
            offsets[CENTRE] = blend(|place| offsets[place], [[0.5, -1.0, 0.5]; 3]);
        }
        Self { origin, offsets, is_quadratic: !absent(1) }
    }

    /// The signs of the Jacobian on the grid of `samples`, and whether it vanishes anywhere on it.
    pub fn handedness(&self, samples: &[f64]) -> (Handedness, bool) {
        let (mut lowest, mut highest, mut scale) = (f64::INFINITY, f64::NEG_INFINITY, 0.0f64);
        for &z in samples {
            let [plane, rise] = [weights(z), slopes(z)]
                .map(|w| std::array::from_fn::<_, 9, _>(|at| weigh(|k| self.offsets[at + 9 * k], w)));
            for &y in samples {
                let lines = [(&plane, weights(y)), (&plane, slopes(y)), (&rise, weights(y))];
                let [a, b, c] = lines.map(|(points, w)| [0, 1, 2].map(|i| weigh(|j| points[i + 3 * j], w)));
                for &x in samples {
                    let (a, b, c) =
                        (weigh(|i| a[i], slopes(x)), weigh(|i| b[i], weights(x)), weigh(|i| c[i], weights(x)));
                    let jacobian = a.cross(b).dot(c);
                    (lowest, highest) = (lowest.min(jacobian), highest.max(jacobian));
                    scale = scale.max(a.length_squared() * b.length_squared() * c.length_squared());
                }
            }
        }
        let largest = highest.max(-lowest);
        let handedness = match (lowest < -PINCHED * largest, highest > PINCHED * largest) {
            _ if largest <= VANISHING * scale.sqrt() => Handedness::Neither,
            (true, true) => Handedness::Mixed,
            (true, false) => Handedness::Left,
            (false, _) => Handedness::Right,
        };
        (handedness, lowest.max(-highest) <= PINCHED * largest)
    }

    /// The longest way between the middles of opposite faces, over the shortest.
    pub fn anisotropy(&self) -> f64 {
        let lengths =
            DVec3::from(STRIDES.map(|step| self.offsets[CENTRE - step].distance(self.offsets[CENTRE + step])));
        (lengths.max_element() / lengths.min_element()).min(f64::MAX)
    }

    /// The bounds of the Bézier control points, which hold the cell.
    pub fn bounds(&self) -> [DVec3; 2] {
        let mut controls = self.offsets;
        for stride in STRIDES.into_iter().filter(|_| self.is_quadratic) {
            for middle in (0..27).filter(|place| place / stride % 3 == 1) {
                controls[middle] =
                    2.0 * controls[middle] - controls[middle - stride].midpoint(controls[middle + stride]);
            }
        }
        bounds_of(controls).map(|bound| self.origin + bound)
    }
}
