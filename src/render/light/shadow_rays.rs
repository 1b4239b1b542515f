//! A packet of shadow rays, and what solids do to it.
//!
//! A ray may stand for a disc of its neighbours. It then also reports whether that is safe: whether each solid
//! is either clear of the disc, covers it, or has a penumbra too wide to hide between samples.

use crate::sdf::Rays;
use crate::simd::{Float, Int, Mask, Vector};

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
pub struct Pass {
    pub clearance: Float,
    pub undersampled: Mask,
    /// The whole disc is dark, whatever other solids do.
    pub covered: Mask,
}

impl Pass {
    pub const CLEAR: Self = Self { clearance: Float::ONE, undersampled: Mask::NONE, covered: Mask::NONE };

    #[inline(always)]
    pub fn merge(&mut self, other: Self) {
        self.clearance = self.clearance.min(other.clearance);
        self.undersampled |= other.undersampled;
        self.covered |= other.covered;
    }
}

impl ShadowRays {
    #[inline(always)]
    pub fn width(&self, t: Float) -> Float {
        t.fast_mul_add(self.softness, 1e-6)
    }

    #[inline(always)]
    pub fn is_sharp(&self, width: Float) -> Mask {
        (width * SMOOTH_SHARE).lt(self.radius)
    }
}
