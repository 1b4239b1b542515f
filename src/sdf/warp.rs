//! What a twist and a bend have in common: each takes a point back to where it was in the straight shape, and says how
//! far the distance that is read there can be trusted. Both work in a space whose Y is the axis that they act along.

use super::slope::Slope;
use crate::geometry::Aabb;
use crate::simd::{Float, Vector};

/// What is known of the straight shape's field. The more that is, the less a warp has to shorten its distances.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Exactness {
    /// The true distance to one cross-section that is drawn out along Y between flat ends.
    Prism,
    /// The true distance.
    Exact,
    /// A lower bound.
    Bound,
}

/// A shape before it is warped.
#[derive(Clone, Copy, Debug)]
pub struct Straight {
    pub bounds: Aabb,
    /// How far it reaches from the Y axis.
    pub radius: f32,
    pub exactness: Exactness,
}

/// A warp that would crush the shape.
#[derive(Clone, Copy, Debug)]
pub struct TooTight {
    /// The greatest angle that would not.
    pub most_degrees: f32,
}

/// Points that have been taken back to the straight shape.
#[derive(Clone, Copy)]
pub struct Unwarped {
    pub points: Vector,
    /// That of the straight shape's field, as it is seen through the warp.
    pub slope: Slope,
    /// The distance to something that holds the warped shape.
    pub floor: Float,
    /// No greater than `floor` wherever `slope` does not hold.
    pub ceiling: Float,
}

impl Unwarped {
    /// The warped shape's distance, from the `straight` one's at [`Self::points`].
    #[inline(always)]
    pub fn distance(&self, straight: Float) -> Float {
        self.slope.flatten(straight).min(self.ceiling).max(self.floor)
    }
}
