//! Distance functions, eight lanes wide: primitives, baked volumes and the trees that combine them.
//! Pictures, light and collision all read this one field. Nothing here does I/O.

mod hull;
mod placement;
mod primitive;
mod shape;
pub mod volume;

pub use hull::{Hull, Rays};
pub use placement::{Cycle, Placement, Travel};
pub use primitive::{Primitive, WORLD_RADIUS};
pub use shape::{Displacement, Form, MaterialId, Morph, Operator, Part, Shape};
pub use volume::Volume;

use crate::simd::{Float, Vector};
use glam::Vec3;

/// The direction in which `field` rises, from four samples on a tetrahedron `step` wide. Not of unit length.
#[inline(always)]
pub fn gradient(point: Vector, step: Float, field: impl Fn(Vector) -> Float) -> Vector {
    const CORNERS: [Vec3; 4] =
        [Vec3::new(1.0, -1.0, -1.0), Vec3::new(-1.0, 1.0, -1.0), Vec3::new(-1.0, -1.0, 1.0), Vec3::ONE];
    let mut sum = Vector::ZERO;
    for corner in CORNERS {
        sum += Vector::from(corner) * field(point + Vector::from(corner) * step);
    }
    sum
}

#[cfg(test)]
mod tests;
