//! The gradient of a field, from four samples.

use glam::Vec3;

use crate::simd::{Float, Vector, packets};

/// The corners of a tetrahedron.
pub const STENCIL: [Vec3; 4] =
    [Vec3::new(1.0, -1.0, -1.0), Vec3::new(-1.0, 1.0, -1.0), Vec3::new(-1.0, -1.0, 1.0), Vec3::ONE];

/// Four points on a tetrahedron `step` wide about each of `points`.
#[inline(always)]
pub fn stencil(points: Vector, step: Float) -> [Vector; 4] {
    packets!(4, |i| points + Vector::from(STENCIL[i]) * step)
}

/// The direction in which a field rises, from its values on a [`stencil`]. Not of unit length.
#[inline(always)]
pub fn stencil_gradient([a, b, c, d]: [Float; 4]) -> Vector {
    Vector::new((a - b) + (d - c), (b - a) + (d - c), (c - a) + (d - b))
}

pub fn gradient(points: Vector, step: Float, field: impl Fn(Vector) -> Float) -> Vector {
    stencil_gradient(stencil(points, step).map(field))
}
