//! Makes a distance bound from a field that is steeper in some places than in others.
//!
//! Dividing by the steepest slope anywhere is safe, but then one cliff shortens every step and darkens all occlusion.
//! Dividing by the slope at the point is not safe, because the divisor's own change adds to the quotient's.

use crate::simd::Float;

/// A bound is kept this far under another, in metres, so that where they cross is not on the surface, whose normals it
/// would crease.
pub const CREASE_MARGIN: f32 = 0.02;

/// A bound on how fast a field changes, at eight points.
#[derive(Clone, Copy)]
pub struct Slope {
    pub here: Float,
    /// The most by which `here` changes for each unit that a point moves.
    pub drift: f32,
    /// The most that it is anywhere.
    pub steepest: f32,
}

impl Slope {
    pub fn constant(slope: f32) -> Self {
        Self { here: slope.into(), drift: 0.0, steepest: slope }
    }

    /// A field with the sign of `value` that changes no faster than the point moves.
    ///
    /// Near the surface it is the `f` that solves `|value| = here f + drift f² / 2`. Differentiating that gives
    /// `(here + drift f) ∇f = ∇|value| - f ∇here`, whose right side is no longer than `here + drift f`.
    #[inline(always)]
    pub fn flatten(&self, value: Float) -> Float {
        let size = value.abs();
        let divisor = (self.here + (self.here.squared() + size * (2.0 * self.drift)).sqrt()) * 0.5;
        value / divisor.min(self.steepest)
    }
}

/// Like [`Slope::flatten`], from a `gentleness` that is at most one over the slope of `value`, and itself changes by at
/// most `drift` for each unit that a point moves. That recovers from the steepest place within `1 / drift`, but the
/// result is never greater than that either.
///
/// The result is `gentleness g(|value|)`, whose slope is at most `g' + drift g`. For this `g`, that is at most 1.
#[inline(always)]
pub fn flatten_nearby(value: Float, gentleness: Float, drift: f32) -> Float {
    let spent = value.abs() * drift;
    value * gentleness / (spent * (spent + 1.0) + 1.0).sqrt()
}
