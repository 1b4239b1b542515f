//! Sines and arctangents, eight lanes wide and good to the last bits or so. Space that is bent by a rougher
//! approximation is stretched by its errors, and these have the same bits everywhere.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2};

use crate::simd::Float;

pub struct SinCos {
    pub sin: Float,
    pub cos: Float,
}

/// Of an angle in turns, from Taylor's series for half of it.
#[inline(always)]
pub fn sin_cos(turns: Float) -> SinCos {
    let half = (turns - (turns + 0.5).floor()) * PI;
    let square = half.squared();
    let series = |divisors: [f32; 6]| divisors.iter().fold(Float::ONE, |sum, d| 1.0 - sum * square * (1.0 / d));
    let sin = half * series([156.0, 110.0, 72.0, 42.0, 20.0, 6.0]);
    let cos = series([132.0, 90.0, 56.0, 30.0, 12.0, 2.0]);
    SinCos { sin: sin * cos * 2.0, cos: (cos - sin) * (cos + sin) }
}

/// The angle from the X axis to `(x, y)`, in radians from 0 to π. `y` is not negative.
#[inline(always)]
pub fn angle_of(x: Float, y: Float) -> Float {
    let (short, long) = (x.abs().min(y), x.abs().max(y).max(f32::MIN_POSITIVE));
    // Measured from the nearest axis or diagonal, the angle is small enough for Gregory's series.
    let is_diagonal = short.gt(long * (SQRT_2 - 1.0));
    let tangent = is_diagonal.select(short - long, short) / is_diagonal.select(short + long, long);
    let terms = [15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0_f32];
    let series = terms.iter().fold(Float::ZERO, |sum, term| 1.0 / term - sum * tangent.squared());
    let from_axis = tangent * series + is_diagonal.keep(FRAC_PI_4);
    let acute = y.gt(x.abs()).select(FRAC_PI_2 - from_axis, from_axis);
    x.lt(0.0).select(PI - acute, acute)
}
