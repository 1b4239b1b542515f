//! Eight `f32` lanes, and the masks that comparing them gives.

use std::ops::{Add, AddAssign, BitAnd, BitAndAssign, BitOr, BitOrAssign, Div, Mul, Neg, Not, Sub};

use bytemuck::cast;
use serde::{Deserialize, Serialize};
use wide::{f32x8, i32x8, u32x8};

use super::blend::blend;
use super::{LANES, packets, set_bits};

const IS_X86: bool = cfg!(target_arch = "x86_64");

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, bytemuck::Pod, bytemuck::Zeroable)]
#[serde(from = "[f32; LANES]", into = "[f32; LANES]")]
#[repr(transparent)]
pub struct Float(pub(super) f32x8);

#[derive(Clone, Copy, Debug, Default)]
#[repr(transparent)]
pub struct Mask(pub(super) f32x8);

impl From<f32> for Float {
    #[inline(always)]
    fn from(value: f32) -> Self {
        Self::splat(value)
    }
}

impl From<[f32; LANES]> for Float {
    fn from(lanes: [f32; LANES]) -> Self {
        Self::new(lanes)
    }
}

impl From<Float> for [f32; LANES] {
    fn from(value: Float) -> Self {
        *value.lanes()
    }
}

/// Lane `j` of row `i` becomes lane `i` of row `j`.
#[inline(always)]
pub fn transpose(rows: [Float; LANES]) -> [Float; LANES] {
    let columns = f32x8::transpose(packets!(LANES, |i| rows[i].0));
    packets!(LANES, |i| Float(columns[i]))
}

/// The sum of the lanes of each of five values, in the first five lanes.
#[inline(always)]
pub fn totals([a, b, c, d]: [Float; 4], e: Float) -> Float {
    // Each fold halves the lanes of two values, and puts the halves side by side.
    let fold = |first: Float, second: Float, odd: u32, swap: [u32; LANES]| {
        let odd = Mask::from_bits(odd);
        odd.select(second, first) + odd.select(first, second).shuffle(swap)
    };
    let pair = |first, second| fold(first, second, 0b1010_1010, [1, 0, 3, 2, 5, 4, 7, 6]);
    let four = |first, second| fold(first, second, 0b1100_1100, [2, 3, 0, 1, 6, 7, 4, 5]);
    fold(four(pair(a, b), pair(c, d)), four(pair(e, e), pair(e, e)), 0b1111_0000, [4, 5, 6, 7, 0, 1, 2, 3])
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident),*) => {$(
        impl<T: Into<Float>> $trait<T> for Float {
            type Output = Float;
            #[inline(always)]
            fn $method(self, other: T) -> Float {
                Float(self.0.$method(other.into().0))
            }
        }
        impl $trait<Float> for f32 {
            type Output = Float;
            #[inline(always)]
            fn $method(self, other: Float) -> Float {
                Float::splat(self).$method(other)
            }
        }
    )*};
}
arithmetic!(Add add, Sub sub, Mul mul, Div div);

macro_rules! with_other {
    ($($name:ident = $method:ident -> $output:ident),*) => {$(
        #[inline(always)]
        pub fn $name(self, other: impl Into<Float>) -> $output {
            $output(self.0.$method(other.into().0))
        }
    )*};
}

macro_rules! lane_by_lane {
    ($($name:ident = $method:ident),*) => {$(
        #[inline(always)]
        pub fn $name(self) -> Self {
            Self(self.0.$method())
        }
    )*};
}

impl Float {
    pub const ZERO: Self = Self::splat(0.0);
    pub const ONE: Self = Self::splat(1.0);
    pub const INFINITY: Self = Self::splat(f32::INFINITY);
    /// Each lane's own number.
    pub const RAMP: Self = Self::new([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);

    #[inline(always)]
    pub const fn new(lanes: [f32; LANES]) -> Self {
        Self(f32x8::from_array(lanes))
    }

    #[inline(always)]
    pub const fn splat(value: f32) -> Self {
        Self::new([value; LANES])
    }

    #[inline(always)]
    pub fn from_fn(lane: impl FnMut(usize) -> f32) -> Self {
        Self::new(std::array::from_fn(lane))
    }

    /// The eight values from `start` on.
    #[inline(always)]
    pub fn load(values: &[f32], start: usize) -> Self {
        Self::new(*values[start..start + LANES].as_array().expect("the range has eight values"))
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f32], start: usize) {
        values[start..start + LANES].copy_from_slice(self.lanes());
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[f32; LANES] {
        bytemuck::cast_ref(&self.0)
    }

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [f32; LANES] {
        bytemuck::cast_mut(&mut self.0)
    }

    #[inline(always)]
    pub fn lane(&self, index: usize) -> f32 {
        self.lanes()[index % LANES]
    }

    with_other!(
        copysign = copysign -> Float,
        lt = simd_lt -> Mask, le = simd_le -> Mask, gt = simd_gt -> Mask, ge = simd_ge -> Mask, eq = simd_eq -> Mask
    );
    lane_by_lane!(abs = abs, sqrt = sqrt, floor = floor, fast_recip = recip, fast_recip_sqrt = recip_sqrt);

    /// `other` wherever `self` is not less, so for a NaN and between the two zeros too. NEON's own instruction differs there.
    #[inline(always)]
    pub fn min(self, other: impl Into<Float>) -> Self {
        let other = other.into();
        if IS_X86 { Self(self.0.fast_min(other.0)) } else { self.lt(other).select(self, other) }
    }

    #[inline(always)]
    pub fn max(self, other: impl Into<Float>) -> Self {
        let other = other.into();
        if IS_X86 { Self(self.0.fast_max(other.0)) } else { self.gt(other).select(self, other) }
    }

    /// `wide` has reductions too, but they hold a legacy SSE instruction. Among AVX code, some processors stall so long
    /// on it that a frame takes three times as long.
    #[inline(always)]
    fn reduce(self, pick: impl Fn(Self, Self) -> Self) -> f32 {
        let four = pick(self, self.shuffle([4, 5, 6, 7, 0, 1, 2, 3]));
        let two = pick(four, four.shuffle([2, 3, 0, 1, 6, 7, 4, 5]));
        pick(two, two.shuffle([1, 0, 3, 2, 5, 4, 7, 6])).lane(0)
    }

    #[inline(always)]
    pub fn clamp(self, low: impl Into<Float>, high: impl Into<Float>) -> Self {
        self.max(low).min(high)
    }

    #[inline(always)]
    pub fn saturate(self) -> Self {
        self.clamp(0.0, 1.0)
    }

    #[inline(always)]
    pub fn squared(self) -> Self {
        self * self
    }

    /// What is left above the floor: from 0 to 1.
    #[inline(always)]
    pub fn fract(self) -> Self {
        self - self.floor()
    }

    /// The logarithm to base 2 of a positive number: exact at powers of two, and straight between them.
    #[inline(always)]
    pub fn rough_log2(self) -> Self {
        Self(cast::<_, i32x8>(self.0).round_float()) * (1.0 / (1 << 23) as f32) - 127.0
    }

    #[inline(always)]
    pub fn hypot(self, other: Self) -> Self {
        (self * self + other * other).sqrt()
    }

    #[inline(always)]
    pub fn lerp(self, to: Self, share: impl Into<Float>) -> Self {
        self + (to - self) * share
    }

    /// The S-curve from 0 at 0 to 1 at 1, constant beyond.
    #[inline(always)]
    pub fn smoothstep(self) -> Self {
        let x = self.saturate();
        x * x * (3.0 - x * 2.0)
    }

    /// The sine of an angle given in turns, to within 2e-4.
    #[inline(always)]
    pub fn sin_turns(self) -> Self {
        let shifted = self - 0.25;
        let x = (shifted - shifted.floor() - 0.5).abs() * 4.0 - 1.0;
        let x2 = x * x;
        x * (1.570_32 + x2 * (x2 * 0.071_86 - 0.642_11))
    }

    /// The root of a number that is not negative, to about twelve bits.
    #[inline(always)]
    pub fn fast_sqrt(self) -> Self {
        self * self.max(f32::MIN_POSITIVE).fast_recip_sqrt()
    }

    /// `self * factor + addend`, fused where the CPU can.
    #[inline(always)]
    pub fn fast_mul_add(self, factor: impl Into<Float>, addend: impl Into<Float>) -> Self {
        Self(self.0.mul_add(factor.into().0, addend.into().0))
    }

    #[inline(always)]
    pub fn fast_lerp(self, to: Self, share: Self) -> Self {
        (to - self).fast_mul_add(share, self)
    }

    /// Lane `i` of the result is lane `from[i]` of `self`.
    #[inline(always)]
    pub fn shuffle(self, from: [u32; LANES]) -> Self {
        Self(self.0.shuffle(u32x8::from_array(from)))
    }

    #[inline(always)]
    pub fn least(self) -> f32 {
        self.reduce(Self::min)
    }

    #[inline(always)]
    pub fn total(self) -> f32 {
        let [a, b, c, d, e, f, g, h] = *self.lanes();
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    #[inline(always)]
    pub fn greatest(self) -> f32 {
        self.reduce(Self::max)
    }
}

impl Neg for Float {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<T: Into<Float>> AddAssign<T> for Float {
    #[inline(always)]
    fn add_assign(&mut self, other: T) {
        *self = *self + other;
    }
}

impl Mask {
    pub const NONE: Self = Self(f32x8::from_array([0.0; LANES]));
    pub const ALL: Self = Self(f32x8::from_array([f32::from_bits(u32::MAX); LANES]));

    /// Sets the lanes whose bits are set.
    #[inline(always)]
    pub fn from_bits(bits: u32) -> Self {
        let own_bits = i32x8::from_array([1, 2, 4, 8, 16, 32, 64, 128]) & i32x8::splat(bits as i32);
        !Self(cast(own_bits.simd_eq(i32x8::ZERO)))
    }

    #[inline(always)]
    pub fn has(self, lane: usize) -> bool {
        self.bits() >> lane & 1 != 0
    }

    #[inline(always)]
    pub fn select(self, set: impl Into<Float>, clear: impl Into<Float>) -> Float {
        Float(blend(self.0, set.into().0, clear.into().0))
    }

    /// `value` in the set lanes and zero in the others.
    #[inline(always)]
    pub fn keep(self, value: impl Into<Float>) -> Float {
        Float(self.0 & value.into().0)
    }

    /// `value` in the set lanes and a NaN in the others.
    #[inline(always)]
    pub fn or_nan(self, value: Float) -> Float {
        Float(!self.0 | value.0)
    }

    #[inline(always)]
    pub fn bits(self) -> u32 {
        self.0.to_bitmask()
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.bits() != 0
    }

    #[inline(always)]
    pub fn none(self) -> bool {
        self.bits() == 0
    }

    #[inline(always)]
    pub fn all(self) -> bool {
        self.bits() == 0xff
    }

    /// The numbers of the set lanes.
    #[inline(always)]
    pub fn lanes(self) -> impl Iterator<Item = usize> {
        set_bits(self.bits().into()).map(|lane| lane % LANES)
    }

    #[inline(always)]
    pub fn first(self) -> Option<usize> {
        self.lanes().next()
    }
}

macro_rules! logic {
    ($($trait:ident $method:ident $assign_trait:ident $assign:ident),*) => {$(
        impl $trait for Mask {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
        impl $assign_trait for Mask {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = self.$method(other);
            }
        }
    )*};
}
logic!(BitAnd bitand BitAndAssign bitand_assign, BitOr bitor BitOrAssign bitor_assign);

impl Not for Mask {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(!self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sine_matches_the_standard_library() {
        for step in -300..300 {
            let turns = step as f32 * 0.013;
            let error = Float::splat(turns).sin_turns().lane(0) - (turns * std::f32::consts::TAU).sin();
            assert!(error.abs() < 2e-4, "{turns} turns: off by {error}");
        }
    }

    #[test]
    fn nans_and_zeros_compare_alike_on_every_system() {
        for [first, second] in std::hint::black_box([[f32::NAN, 1.0], [1.0, f32::NAN], [0.0, -0.0], [-0.0, 0.0]]) {
            for picked in [Float::splat(first).min(second), Float::splat(first).max(second)] {
                assert_eq!(picked.lane(0).to_bits(), second.to_bits());
            }
        }
        for odd in 0..LANES {
            let values = Float::from_fn(|lane| if lane == odd { f32::NAN } else { lane as f32 });
            assert_eq!(values.least().to_bits(), values.reduce(Float::min).to_bits());
            assert_eq!(values.greatest().to_bits(), values.reduce(Float::max).to_bits());
        }
    }

    #[test]
    fn masks_name_their_lanes() {
        let mask = Float::RAMP.gt(1.5) & Float::RAMP.lt(4.5);
        assert_eq!(mask.lanes().collect::<Vec<_>>(), [2, 3, 4]);
        assert_eq!(mask.select(Float::RAMP, 9.0).least(), 2.0);
        assert!(Mask::ALL.all() && (!Mask::ALL).none());
    }
}
