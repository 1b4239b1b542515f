//! Distance functions, eight lanes wide: primitives, baked volumes and the trees that combine them.
//! Pictures, light and collision all read this one field. Nothing here does I/O.

mod angles;
mod bend;
mod bounds;
pub mod bricks;
mod deform;
mod deformed;
mod heights;
mod hull;
mod material;
mod nearby;
mod noise;
mod operator;
mod piece;
mod placement;
mod primitive;
mod rough;
mod sculpting;
mod sculpture;
mod shape;
mod slope;
mod stretch;
mod surface;
mod terrain;
mod twist;
pub mod volume;
mod warp;

pub use deform::Deformation;
pub use heights::{Heights, Hills};
pub use hull::{Hull, Rays};
pub use material::{MaterialId, MaterialMix};
pub use operator::Operator;
pub use placement::{Cycle, Placement, Travel};
pub use primitive::{Primitive, WORLD_RADIUS};
pub use rough::Roughness;
pub use sculpting::{Sculpting, Unsculptable};
pub use sculpture::TooFine;
pub use shape::{Displacement, Form, Morph, Part, Sculpture, Shape};
pub use terrain::Terrain;
pub use volume::{Lookup, Volume};

use glam::Vec3;

use crate::simd::{Float, Vector, packets};

/// Four points on a tetrahedron `step` wide about each of `points`.
#[inline(always)]
pub fn stencil(points: Vector, step: Float) -> [Vector; 4] {
    const CORNERS: [Vec3; 4] =
        [Vec3::new(1.0, -1.0, -1.0), Vec3::new(-1.0, 1.0, -1.0), Vec3::new(-1.0, -1.0, 1.0), Vec3::ONE];
    packets!(4, |i| points + Vector::from(CORNERS[i]) * step)
}

/// The direction in which a field rises, from its values on a [`stencil`]. Not of unit length.
#[inline(always)]
pub fn stencil_gradient([a, b, c, d]: [Float; 4]) -> Vector {
    Vector::new((a - b) + (d - c), (b - a) + (d - c), (c - a) + (d - b))
}

pub fn gradient(points: Vector, step: Float, field: impl Fn(Vector) -> Float) -> Vector {
    stencil_gradient(stencil(points, step).map(field))
}

#[cfg(test)]
mod sculpting_tests;
#[cfg(test)]
mod tests;
