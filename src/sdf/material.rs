//! How a shape names what it is made of.

use crate::simd::{Float, Int};

/// An index into the scene's materials.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct MaterialId(pub u16);

/// The two materials that count most at each of eight points.
#[derive(Clone, Copy, Debug)]
pub struct MaterialMix {
    pub first: Int,
    /// The same as `first` where there is no other.
    pub second: Int,
    /// How much of the surface is `second`: from 0 to a half, which is where the two change places.
    pub share: Float,
}

impl MaterialMix {
    #[inline(always)]
    pub fn pure(material: Int) -> Self {
        Self { first: material, second: material, share: Float::ZERO }
    }
}
