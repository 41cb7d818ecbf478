//! A few neighbouring points that go through a tree together.

use glam::{DVec3, Mat3A, Vec3A, Vec4};

const VECTORS: usize = 4;

/// `[axis][vector]`, in units of a.
pub struct Packet([[Vec4; VECTORS]; 3]);

/// Some of a packet's points, a bit each.
#[derive(Clone, Copy, PartialEq)]
pub struct Members(u32);

/// Each point's, squared.
pub struct Distances([Vec4; VECTORS]);

impl Packet {
    pub const MOST: usize = 4 * VECTORS;

    pub fn new(points: impl Iterator<Item = DVec3>) -> (Self, Members) {
        let (mut axes, mut all) = ([[Vec4::ZERO; VECTORS]; 3], 0);
        for (index, point) in points.enumerate() {
            (0..3).for_each(|axis| axes[axis][index / 4][index % 4] = point[axis] as f32);
            all |= 1 << index;
        }
        (Self(axes), Members(all))
    }

    /// From the box between two corners, along the axes that `turn` leads onto.
    #[inline]
    pub fn distances(&self, turn: &Mat3A, [low, high]: [Vec3A; 2]) -> Distances {
        let ([xs, ys, zs], mut squares) = (&self.0, [Vec4::ZERO; VECTORS]);
        for axis in 0..3 {
            let (row, [low, high]) = (turn.row(axis), [low[axis], high[axis]].map(Vec4::splat));
            for (vector, square) in squares.iter_mut().enumerate() {
                let place = xs[vector] * row.x + ys[vector] * row.y + zs[vector] * row.z;
                let gap = place - place.max(low).min(high);
                *square += gap * gap;
            }
        }
        Distances(squares)
    }
}

impl Distances {
    #[inline]
    pub fn below(&self, distance: f64) -> Members {
        let square = Vec4::splat((distance * distance) as f32);
        Members((0..VECTORS).map(|vector| self.0[vector].cmplt(square).bitmask() << (4 * vector)).sum())
    }
}

impl Members {
    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub fn for_each(mut self, mut visit: impl FnMut(usize)) {
        while !self.is_empty() {
            visit(self.0.trailing_zeros() as usize);
            self.0 &= self.0 - 1;
        }
    }
}
