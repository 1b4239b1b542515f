//! Two 16-bit numbers in each lane, for fixed-point work at twice the rate.

use bytemuck::cast;
use wide::i16x16;

use super::Int;

#[derive(Clone, Copy, Debug, Default)]
pub struct Pair(i16x16);

impl Pair {
    /// The two halves of each lane as they stand.
    #[inline(always)]
    pub fn halves(lanes: Int) -> Self {
        Self(cast(lanes.0))
    }

    /// The low 16 bits of each lane, in both halves.
    #[inline(always)]
    pub fn twice(lanes: Int) -> Self {
        Self::halves(lanes & 0xffff | lanes << 16)
    }

    #[inline(always)]
    pub fn lanes(self) -> Int {
        Int(cast(self.0))
    }

    /// From `self` towards `to` by `share` out of 32768.
    #[inline(always)]
    pub fn lerp(self, to: Self, share: Self) -> Self {
        Self(self.0 + (to.0 - self.0).mul_scale_round(share.0))
    }

    /// The sum of the two signed products in each lane.
    #[inline(always)]
    pub fn dot(self, other: Self) -> Int {
        Int(self.0.dot(other.0))
    }
}
