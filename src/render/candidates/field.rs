//! The distance function of one candidate: its body, less those of its cutters that are in reach.

use super::list::{Candidate, CandidateList, Cut, TIE};
use crate::geometry::Span;
use crate::render::view::stats::EvalCounter;
use crate::scene::{Body, Fit};
use crate::sdf::Rays;
use crate::simd::{Float, Int, Mask, Vector, packets};

/// Where rays came out of a solid's cutters.
pub struct Skipped {
    pub t: Float,
    /// The cutter that each left last, or -1.
    pub cut: Int,
    pub tests: u32,
}

/// One candidate's distance function.
#[derive(Clone, Copy)]
pub struct Field<'r> {
    pub body: &'r Body,
    pub cuts: &'r [Cut<'r>],
    pub evals: &'r EvalCounter,
}

impl<'a> CandidateList<'a> {
    #[inline(always)]
    pub fn field<'r>(&'r self, candidate: &Candidate<'a>, evals: &'r EvalCounter) -> Field<'r> {
        Field { body: &candidate.solid.body, cuts: self.cuts_of(candidate), evals }
    }
}

impl Field<'_> {
    #[inline(always)]
    pub fn distance(&self, points: Vector) -> Float {
        self.distances(&[points])[0]
    }

    #[inline(always)]
    pub fn distances<const N: usize>(&self, points: &[Vector; N]) -> [Float; N] {
        self.evals.add(self.body.leaves * N as u32);
        let distances = self.body.shape.distances(points);
        if self.cuts.is_empty() { distances } else { self.carve(distances, points) }
    }

    #[inline(never)]
    pub fn carve<const N: usize>(&self, mut distances: [Float; N], points: &[Vector; N]) -> [Float; N] {
        for cut in self.cuts {
            self.evals.add(cut.cutter.body.leaves * N as u32);
            let hole = cut.cutter.body.shape.distances(points);
            distances = packets!(N, |i| distances[i].max(-hole[i]));
        }
        distances
    }

    #[inline(never)]
    pub fn distance_out_of_line(&self, points: &Vector) -> Float {
        self.distance(*points)
    }

    /// How narrowly rays miss the solid at `t`, where its field is `distance`. See [`crate::sdf::Shape::clearance`].
    #[inline(always)]
    pub fn clearance(&self, rays: &Rays, t: Float, distance: Float) -> Float {
        if self.body.is_stretched { self.stretched_clearance(rays, t, distance) } else { distance }
    }

    #[inline(never)]
    fn stretched_clearance(&self, rays: &Rays, t: Float, distance: Float) -> Float {
        self.evals.add(self.body.leaves * 6);
        self.body.shape.clearance(rays.at(t), rays.direction).max(distance)
    }

    /// How far rays at `t` can safely go, where the field is `distance`.
    #[inline(always)]
    pub fn safe_step(&self, rays: &Rays, t: Float, distance: Float) -> Float {
        let is_whole = self.body.is_stretched && self.cuts.is_empty();
        if is_whole { self.body.shape.safe_step(rays.at(t), rays.direction, distance) } else { distance }
    }

    /// The lanes whose points are in none of the cutters.
    #[inline(always)]
    pub fn is_uncut(&self, points: Vector) -> Mask {
        self.carve([Float::ZERO], &[points])[0].le(0.0)
    }

    /// Whether the cutters are their own hulls, as [`Self::skip_holes`] needs.
    #[inline(always)]
    pub fn has_exact_cuts(&self) -> bool {
        self.cuts.iter().all(|cut| cut.cutter.body.fit == Fit::Exact)
    }

    /// Moves rays on from the start of `span` until each is outside all the cutters, or past the end.
    #[inline(always)]
    pub fn skip_holes(&self, rays: &Rays, span: Span) -> Skipped {
        let mut skipped = Skipped { t: span.enter, cut: Int::splat(-1), tests: 0 };
        // A skip can land inside any other cutter, so go round until all have been tried since the last one.
        let (mut index, mut untried) = (0, self.cuts.len());
        while untried > 0 && skipped.t.lt(span.exit).any() {
            let (hole, t) = (self.cuts[index].cutter.body.span(rays), skipped.t);
            let inside = hole.enter.le(t.fast_mul_add(1.0 + TIE, TIE)) & t.lt(hole.exit) & t.lt(span.exit);
            skipped = Skipped {
                t: inside.select(hole.exit, t),
                cut: skipped.cut.replace(inside, index as i32),
                tests: skipped.tests + 1,
            };
            untried = if inside.any() { self.cuts.len() } else { untried } - 1;
            index = if index + 1 == self.cuts.len() { 0 } else { index + 1 };
        }
        self.evals.add(skipped.tests);
        skipped
    }

    /// The size below which the surface has no holes or detail; 0 if nothing is known, as wherever it is cut.
    #[inline(always)]
    pub fn detail(&self) -> f32 {
        if self.cuts.is_empty() { self.body.detail } else { 0.0 }
    }

    /// Convex, with nothing cut from the part in view.
    #[inline(always)]
    pub fn is_convex(&self) -> bool {
        self.body.is_convex && self.cuts.is_empty()
    }
}
