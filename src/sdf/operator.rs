//! The ways in which a part joins what comes before it.

use crate::simd::Float;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Intersect,
}

/// The union of two fields, with a fillet `width` wide.
#[inline(always)]
pub fn smooth_min(a: Float, b: Float, width: f32) -> Float {
    if width == 0.0 {
        return a.min(b);
    }
    a.min(b) - (width - (a - b).abs()).max(0.0).squared() * (0.25 / width)
}
