//! A smooth surface, interpolated across a quad from its control rays.

use crate::render::candidates::hits::Hits;
use crate::render::candidates::list::Candidate;
use crate::render::view::quadratic::{Quadratic, Quadratics};
use crate::scene::Solid;
use crate::simd::{Float, Int};

/// One solid's surface across a quad.
pub struct Surface<'a> {
    pub solid: &'a Solid,
    id: i32,
    pub paint_key: i32,
    /// One over the depth, which is linear across a plane.
    pub inverse_depth: Quadratic,
    normal: Quadratics,
    /// The control rays' steps, for each control ray.
    pub steps: f32,
}

impl<'a> Surface<'a> {
    #[inline(always)]
    pub fn through(candidate: &Candidate<'a>, controls: &Hits, inverse_depth: Float) -> Self {
        Self {
            solid: candidate.solid,
            id: candidate.id,
            paint_key: controls.paint_key.lane(0),
            inverse_depth: Quadratic::through(inverse_depth),
            normal: Quadratics::through(controls.normal),
            steps: controls.steps.lane(0),
        }
    }

    #[inline(always)]
    pub fn at(&self, x: Float, y: Float) -> Hits {
        Hits {
            depth: 1.0 / self.inverse_depth.at(x, y),
            normal: self.normal.columns(x).at(y).fast_normalize(),
            solid: Int::splat(self.id),
            paint_key: Int::splat(self.paint_key),
            steps: Float::ZERO,
        }
    }
}
