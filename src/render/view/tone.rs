//! Between linear light and the levels of a pixel.

use crate::simd::{Float, Vector};

/// The square of the light that the shoulder takes 71% of the way to white.
const KNEE: f32 = 0.8;
/// sRGB is this many levels times the root of the light, less that many times the light. That is within one level of
/// the standard's curve, above the darkest few.
const ROOT_LEVELS: f32 = 290.0;
const LINEAR_LEVELS: f32 = 35.0;
/// A pixel at 255 is taken to be this near white, which is ten times the light of the knee.
const WHITEST: f32 = 0.995;

#[derive(Clone, Copy)]
pub enum Tone {
    /// Through a shoulder that never clips, to sRGB from 0 to 255. Exposure only moves the knee, so it costs nothing.
    Curve {
        knee: f32,
    },
    Linear,
}

impl Tone {
    pub fn exposed(exposure: f32) -> Self {
        Self::Curve { knee: KNEE / (exposure * exposure) }
    }

    #[inline(always)]
    pub fn display(self, linear: Vector) -> Vector {
        #[inline(always)]
        fn channel(c: Float, knee: f32) -> Float {
            let c = c.max(1e-9);
            let toned = c * c.fast_mul_add(c, knee).fast_recip_sqrt();
            toned * toned.fast_recip_sqrt().fast_mul_add(ROOT_LEVELS, -LINEAR_LEVELS)
        }
        let Self::Curve { knee } = self else { return linear };
        Vector::new(channel(linear.x, knee), channel(linear.y, knee), channel(linear.z, knee))
    }

    #[inline(always)]
    pub fn display_all(self, colors: &mut [Vector]) {
        if let Self::Curve { .. } = self {
            colors.iter_mut().for_each(|color| *color = self.display(*color));
        }
    }

    /// The inverse of [`Self::display`]. Since the curve never clips, effects can work on light, though a finished pixel
    /// takes only four bytes.
    #[inline(always)]
    pub fn light(self, levels: Vector) -> Vector {
        #[inline(always)]
        fn channel(level: Float, knee: f32) -> Float {
            let root = level * 2.0
                / (level.fast_mul_add(-4.0 * LINEAR_LEVELS, ROOT_LEVELS * ROOT_LEVELS).sqrt() + ROOT_LEVELS);
            let toned = root.squared().min(WHITEST);
            toned * toned.squared().fast_mul_add(-1.0 / knee, 1.0 / knee).fast_recip_sqrt()
        }
        let Self::Curve { knee } = self else { return levels };
        Vector::new(channel(levels.x, knee), channel(levels.y, knee), channel(levels.z, knee))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_level_survives_the_way_to_light_and_back() {
        for tone in [0.7, 1.0, 8.0].map(Tone::exposed) {
            for level in (0..=255_u8).map(f32::from) {
                assert!((tone.display(tone.light(level.into())).x.lane(0) - level).abs() < 0.7, "{level}");
            }
        }
    }
}
