//! Makes a distance bound from a field that is steeper in some places than in others.
//!
//! Dividing by the steepest slope anywhere is safe, but then one cliff shortens every step and darkens all occlusion.
//! Dividing by the slope at the point is not safe, because the divisor's own change adds to the quotient's.

use crate::simd::Float;

/// A bound is kept this far under another, in metres, so that where they cross is not on the surface, whose normals it
/// would crease.
pub const CREASE_MARGIN: f32 = 0.02;

/// A field with the sign of `value` that changes no faster than the point moves. `slope` bounds the slope of `value`
/// at each point, and itself changes by at most `drift` for each unit that the point moves.
///
/// The result `f` solves `|value| = slope f + drift f² / 2`. Differentiating that gives
/// `(slope + drift f) ∇f = ∇|value| - f ∇slope`, whose right side is no longer than `slope + drift f`.
#[inline(always)]
pub fn flattened(value: Float, slope: Float, drift: f32) -> Float {
    value * 2.0 / (slope + (slope.squared() + value.abs() * (2.0 * drift)).sqrt())
}
