//! A packet of shadow rays, and what solids do to it.
//!
//! A ray may stand for a disc of its neighbours. It then also reports whether that is safe: whether each solid
//! is either clear of the disc, covers it, or has a penumbra too wide to hide between samples.

use super::samples::{LIFT, Samples};
use crate::geometry::Aabb;
use crate::sdf::Rays;
use crate::simd::{Float, Int, Mask, Vector};

/// Rays start this many pixels higher than their samples ask for.
const LIFT_PIXELS: f32 = 0.4;
/// In the shadow of a marched solid, gaps of light up to this many pixels wide may be missed.
const FORGIVEN_PIXELS: f32 = 6.0;
/// A penumbra can be interpolated over this share of its width.
const SMOOTH_SHARE: f32 = 0.6;

#[derive(Clone, Copy, Default)]
pub struct ShadowRays {
    /// Of unit length.
    pub rays: Rays,
    /// Just above the drawn surface. The rays start higher, clear of its field.
    pub surface: Vector,
    /// How far above the field's own surface they should be.
    pub lift: Float,
    pub length: Float,
    /// The tangent of half the angle that the light covers.
    pub softness: Float,
    /// The cosine between each ray and its surface's normal.
    pub facing: Float,
    pub active: Mask,
    /// The solid that each ray leaves.
    pub solid: Int,
    /// The radius that each ray stands for.
    pub radius: Float,
    /// In the shadow of a marched solid, gaps that fit within this radius are given up.
    pub forgiven: Float,
}

/// What solids do to a packet.
#[derive(Clone, Copy, Default)]
pub struct Shadowing {
    pub clearance: Float,
    pub undersampled: Mask,
    /// The whole disc is dark, whatever other solids do.
    pub covered: Mask,
}

impl Shadowing {
    pub const CLEAR: Self = Self { clearance: Float::ONE, undersampled: Mask::NONE, covered: Mask::NONE };

    #[inline(always)]
    pub fn merge(&mut self, other: Self) {
        self.clearance = self.clearance.min(other.clearance);
        self.undersampled |= other.undersampled;
        self.covered |= other.covered;
    }
}

impl ShadowRays {
    /// Rays that leave the surface along the unit `direction`, where it faces that way.
    #[inline(always)]
    pub fn new(samples: &Samples, direction: Vector, length: Float, softness: Float) -> Self {
        let (lift, facing) =
            (samples.pixel.fast_mul_add(LIFT_PIXELS, samples.lift + LIFT), samples.normal.fast_dot(direction));
        Self {
            rays: Rays { origin: samples.normal.fast_mul_add(lift, samples.point), direction },
            surface: samples.point + samples.to_drawn,
            lift,
            length,
            softness,
            facing,
            active: samples.active & facing.gt(0.0),
            solid: samples.solid,
            radius: samples.radius,
            forgiven: samples.pixel * FORGIVEN_PIXELS,
        }
    }

    /// The rays whose lines, with their discs and penumbras, come within `bounds`. Seen along a line, a box is a hexagon,
    /// and each component of the cross product is the way across one pair of its sides.
    #[inline(always)]
    pub fn may_meet(&self, bounds: &Aabb) -> Mask {
        let (offset, half) = (Vector::from(bounds.center()) - self.rays.origin, bounds.size() * 0.5);
        let Vector { x, y, z } = self.rays.direction.abs();
        let far = offset.fast_dot(self.rays.direction) + half.element_sum();
        let widths = Vector::new(
            y.fast_mul_add(half.z, z * half.y),
            z.fast_mul_add(half.x, x * half.z),
            x.fast_mul_add(half.y, y * half.x),
        );
        (offset.cross(self.rays.direction).abs() - widths)
            .max_element()
            .lt(far.fast_mul_add(self.softness, self.radius))
    }

    #[inline(always)]
    pub fn width(&self, t: Float) -> Float {
        t.fast_mul_add(self.softness, 1e-6)
    }

    #[inline(always)]
    pub fn is_sharp(&self, width: Float) -> Mask {
        (width * SMOOTH_SHARE).lt(self.radius)
    }
}
