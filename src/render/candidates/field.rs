//! The distance function of one candidate: its body, less those of its cutters that are in reach.

use super::list::{Candidate, CandidateList, Cut, TIE};
use crate::geometry::Span;
use crate::render::view::stats::EvalCounter;
use crate::scene::{Body, Cutter, Fit};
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

impl<'r> Field<'r> {
    #[inline(always)]
    pub fn is_carved(&self) -> bool {
        self.cuts.last().is_some_and(|cut| cut.cutter.is_carving())
    }

    #[inline(always)]
    pub fn carvings(&self) -> impl Iterator<Item = &'r Cutter> {
        self.cuts[self.uncarved().cuts.len()..].iter().map(|cut| cut.cutter)
    }

    /// With only the cutters that the level gave it.
    #[inline(always)]
    pub fn uncarved(&self) -> Self {
        let last = self.cuts.iter().rposition(|cut| !cut.cutter.is_carving());
        Self { cuts: &self.cuts[..last.map_or(0, |last| last + 1)], ..*self }
    }

    /// Which of the `lanes` of points on this solid are on a convex body's own surface. Nothing of the solid is above that.
    #[inline(always)]
    pub fn is_outer_face(&self, points: Vector, lanes: Mask) -> Mask {
        /// Such a point is less deep in the body than this, in metres.
        const SKIN: f32 = 2e-3;
        if !self.body.is_convex || lanes.none() {
            Mask::NONE
        } else if self.cuts.is_empty() {
            lanes
        } else {
            lanes & Self { cuts: &[], ..*self }.distance_out_of_line(&points).gt(-SKIN)
        }
    }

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
    #[inline(never)]
    pub fn is_uncut(&self, points: Vector) -> Mask {
        self.cuts.iter().fold(Mask::ALL, |uncut, Cut { cutter, .. }| {
            self.evals.add(cutter.body.leaves);
            uncut & cutter.body.shape.distance(points).ge(-cutter.overhang())
        })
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
