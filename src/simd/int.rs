//! Eight `i32` lanes, with wrapping arithmetic, and the conversions between them and floats.

use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Shl, Shr, Sub};

use bytemuck::cast;
use wide::{i32x8, u8x32};

use super::{Float, LANES, Mask};

#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Int(pub(super) i32x8);

impl From<i32> for Int {
    #[inline(always)]
    fn from(value: i32) -> Self {
        Self::splat(value)
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident),*) => {$(
        impl<T: Into<Int>> $trait<T> for Int {
            type Output = Int;
            #[inline(always)]
            fn $method(self, other: T) -> Int {
                Int(self.0.$method(other.into().0))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, BitAnd bitand, BitOr bitor, BitXor bitxor);

impl Shl<u32> for Int {
    type Output = Self;
    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        Self(self.0 << bits)
    }
}

/// Keeps the sign.
impl Shr<u32> for Int {
    type Output = Self;
    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(self.0 >> bits)
    }
}

impl Int {
    #[inline(always)]
    pub const fn splat(value: i32) -> Self {
        Self(i32x8::from_array([value; LANES]))
    }

    #[inline(always)]
    pub fn from_unsigned(lanes: [u32; LANES]) -> Self {
        Self(cast(lanes))
    }

    #[inline(always)]
    pub fn unsigned(self) -> [u32; LANES] {
        cast(self.0)
    }

    #[inline(always)]
    pub fn lane(&self, index: usize) -> i32 {
        bytemuck::cast_ref::<_, [i32; LANES]>(&self.0)[index % LANES]
    }

    #[inline(always)]
    pub fn eq(self, other: impl Into<Int>) -> Mask {
        Mask(cast(self.0.simd_eq(other.into().0)))
    }

    #[inline(always)]
    pub fn lt(self, other: impl Into<Int>) -> Mask {
        Mask(cast(self.0.simd_lt(other.into().0)))
    }

    #[inline(always)]
    pub fn max(self, other: impl Into<Int>) -> Self {
        Self(self.0.max(other.into().0))
    }

    /// Shifts each lane right by its own count, which is under 32.
    #[inline(always)]
    pub fn shifted_right(self, counts: Self) -> Self {
        Self(self.0 >> counts.0)
    }

    /// Takes `other` in the lanes that `mask` sets.
    #[inline(always)]
    pub fn replace(self, mask: Mask, other: impl Into<Int>) -> Self {
        mask.select(other.into().as_float_bits(), self.as_float_bits()).to_bits()
    }

    /// The lanes in which each of the four bytes differs by no more than that of `limits`.
    #[inline(always)]
    pub fn bytes_within(self, other: Self, limits: i32) -> Mask {
        let (a, b): (u8x32, u8x32) = (cast(self.0), cast(other.0));
        Self(cast((a.saturating_sub(b) | b.saturating_sub(a)).saturating_sub(cast(i32x8::splat(limits))))).eq(0)
    }

    #[inline(always)]
    pub fn to_float(self) -> Float {
        Float(self.0.round_float())
    }

    #[inline(always)]
    pub fn as_float_bits(self) -> Float {
        Float(cast(self.0))
    }
}

impl Float {
    /// Rounds towards zero. Lanes must fit an `i32`.
    #[inline(always)]
    pub fn to_int(self) -> Int {
        Int(self.0.fast_trunc_int())
    }

    #[inline(always)]
    pub fn to_bits(self) -> Int {
        Int(cast(self.0))
    }
}
