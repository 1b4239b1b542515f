//! From linear light to the levels of a pixel.

use crate::simd::{Float, LANES, Vector, pack_bytes};

/// The square of the light that the shoulder takes 71% of the way to white.
const KNEE: f32 = 0.8;
/// sRGB is this many levels times the root of the light, less that many times the light. That is within one level of
/// the standard's curve, above the darkest few.
const ROOT_LEVELS: f32 = 290.0;
const LINEAR_LEVELS: f32 = 35.0;
/// Less light than this is black.
const DARKEST: f32 = 1e-9;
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
        self.levels(linear.max(DARKEST))
    }

    #[inline(always)]
    pub fn pixels(self, linear: Vector) -> [u32; LANES] {
        // No light at all, or less, makes a NaN, which is packed as zero.
        pack_bytes(self.levels(linear)).unsigned()
    }

    #[inline(always)]
    fn levels(self, linear: Vector) -> Vector {
        Vector::new(self.level(linear.x), self.level(linear.y), self.level(linear.z))
    }

    #[inline(always)]
    fn level(self, light: Float) -> Float {
        let toned = light * light.fast_mul_add(light, self.knee).fast_recip_sqrt();
        toned * toned.fast_recip_sqrt().fast_mul_add(ROOT_LEVELS, -LINEAR_LEVELS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::texture::srgb_from_linear;

    #[test]
    fn the_curve_is_srgb_of_its_shoulder_and_no_light_is_black() {
        for (light, exposure) in [(0.03, 1.0), (0.2, 1.0), (0.2, 4.0), (1.5, 1.0), (WHITE, 1.0)] {
            let exposed: f32 = light * exposure;
            let expected = srgb_from_linear(exposed / (exposed * exposed + KNEE).sqrt()) * 255.0;
            let found = Tone::exposed(exposure).pixels(light.into())[0] & 0xff;
            assert!((found as f32 - expected).abs() < 1.5, "{found} for {expected}");
        }
        for light in [0.0, -0.0, -0.01] {
            assert_eq!(Tone::exposed(1.0).pixels(std::hint::black_box(light).into()), [0; LANES]);
        }
    }
}
