//! Bounds on a field throughout a ball, which are what pruning goes by.

use glam::Vec3;

use crate::simd::{Float, Vector};

/// The least and the most that a field can be in each of eight balls.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub low: Float,
    pub high: Float,
}

impl Bounds {
    #[inline(always)]
    pub fn around(middle: Float, spread: impl Into<Float> + Copy) -> Self {
        Self { low: middle - spread, high: middle + spread }
    }

    /// An ellipsoid's formula is only an estimate of its distance. Beside a long or flat one it is far steeper than 1,
    /// and at the centre its slope has no bound. It is `(level - 1) * level / slope`, and these are the bounds that
    /// follow from those of `level` and `slope`.
    pub fn of_ellipsoid(radii: Vec3, p: Vector, reach: Float) -> Self {
        const TINY: f32 = 1e-12;
        let (least, most, scaled) = (radii.min_element(), radii.max_element(), p * radii.recip());
        let level = Self::around(scaled.length(), reach / least);
        let slope = Self::around((scaled * radii.recip()).length(), reach / (least * least));
        let ratios = [level.low / slope.high, level.high / slope.low.max(TINY)].map(|ratio| ratio.clamp(least, most));
        let [low, high] = [level.low, level.high].map(|level| ratios.map(|ratio| (level - 1.0) * ratio));
        Self { low: low[0].min(low[1]).max(-least), high: high[0].max(high[1]).max(-least) }
    }

    /// After a function that never falls as its argument rises.
    #[inline(always)]
    pub fn map(self, rising: impl Fn(Float) -> Float) -> Self {
        Self { low: rising(self.low), high: rising(self.high) }
    }

    /// After a function of the field and the point, which changes no faster than the faster of those. `modify` is that
    /// function at the balls' middles.
    #[inline(always)]
    pub fn modified(self, reach: Float, modify: impl FnOnce(Float) -> Float) -> Self {
        Self::around(modify((self.low + self.high) * 0.5), ((self.high - self.low) * 0.5).max(reach))
    }
}
