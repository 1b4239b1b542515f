//! Points at which light is sampled, and what is found there.

use crate::simd::{Float, Int, Mask, Vector};

/// Shadow rays start at least this far above their surface, in metres.
pub const LIFT: f32 = 2e-3;
/// The surface of a baked field can be this many voxels from where it should be.
pub const FIELD_ERROR: f32 = 0.35;

/// Eight points on surfaces.
#[derive(Clone, Copy, Default)]
pub struct Samples {
    pub point: Vector,
    pub normal: Vector,
    pub solid: Int,
    pub active: Mask,
    /// How far above the surface shadow rays have to start, to be clear of the error in its field. In metres.
    pub lift: Float,
    /// From a point that has been moved out onto the surface of a field, back to just in front of its triangle.
    pub to_drawn: Vector,
    /// The radius of the disc that each stands for, and the size of a pixel there. In metres.
    pub radius: Float,
    pub pixel: Float,
}

/// One kind of light at eight points, in `C` channels.
#[derive(Clone, Copy)]
pub struct Sampled<const C: usize> {
    pub values: [Float; C],
    /// Those that cannot stand for their discs.
    pub undersampled: Mask,
}

impl<const C: usize> Sampled<C> {
    pub const DARK: Self = Self::exact([Float::ZERO; C]);
    pub const LIT: Self = Self::exact([Float::ONE; C]);

    #[inline(always)]
    pub const fn exact(values: [Float; C]) -> Self {
        Self { values, undersampled: Mask::NONE }
    }
}

/// All that arrives at eight points.
#[derive(Clone, Copy, Default)]
pub struct Light {
    /// The share of the sun that is in sight.
    pub sun: Float,
    /// The share of the sky's light.
    pub sky: Float,
    /// The light of the lamps and of the probes, already weighted by its angle to the surface.
    pub irradiance: Vector,
}
