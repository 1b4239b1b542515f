//! From linear light to the levels of a pixel.

use crate::simd::{Float, Vector};

/// The square of the light that the shoulder takes 71% of the way to white.
const KNEE: f32 = 0.8;
/// sRGB is this many levels times the root of the light, less that many times the light. That is within one level of
/// the standard's curve, above the darkest few.
const ROOT_LEVELS: f32 = 290.0;
const LINEAR_LEVELS: f32 = 35.0;
/// Exposed light beyond this is all level 255. Bloom and the exposure meter count no more.
pub const WHITE: f32 = 8.9;

/// A shoulder that never clips, then sRGB from 0 to 255. Exposure only moves the knee, so it costs nothing.
#[derive(Clone, Copy)]
pub struct Tone {
    knee: f32,
}

impl Tone {
    pub fn exposed(exposure: f32) -> Self {
        Self { knee: KNEE / (exposure * exposure) }
    }

    #[inline(always)]
    pub fn display(self, linear: Vector) -> Vector {
        Vector::new(self.level(linear.x), self.level(linear.y), self.level(linear.z))
    }

    #[inline(always)]
    fn level(self, light: Float) -> Float {
        let light = light.max(1e-9);
        let toned = light * light.fast_mul_add(light, self.knee).fast_recip_sqrt();
        toned * toned.fast_recip_sqrt().fast_mul_add(ROOT_LEVELS, -LINEAR_LEVELS)
    }
}
