//! The short list of solids, each with its short list of cutters, that a group of rays has to consider.

use super::stats::Tally;
use crate::geometry::{Boxes, Span};
use crate::scene::{Body, Cutter, Fit, Solid, SolidId};
use crate::sdf::Rays;
use crate::simd::{Float, Int, Mask, Vector, packets};

/// Hits closer together than this share of their depth are on coplanar faces.
pub const TIE: f32 = 2e-5;

/// The depths between which view rays can meet something.
#[derive(Clone, Copy, Debug)]
pub struct Depths {
    pub near: f32,
    pub far: f32,
}

impl Depths {
    pub const ANY: Self = Self { near: 0.0, far: f32::INFINITY };
}

#[derive(Clone, Copy)]
pub struct Cut<'a> {
    pub cutter: &'a Cutter,
    pub depths: Depths,
}

#[derive(Clone, Copy)]
pub struct Member<'a> {
    pub solid: &'a Solid,
    pub id: i32,
    pub depths: Depths,
    /// Whether it stopped both of the cones that found it, and so may fill their quad.
    pub stops_cones: bool,
    /// This member's stretch of [`Roster::cuts`].
    pub first_cut: u32,
    pub cut_count: u32,
}

#[derive(Default)]
pub struct Roster<'a> {
    pub members: Vec<Member<'a>>,
    pub cuts: Vec<Cut<'a>>,
}

impl<'a> Roster<'a> {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.members.clear();
        self.cuts.clear();
    }

    /// Adds a solid with those of its cutters that pass `test`.
    #[inline(always)]
    pub fn enrol(&mut self, id: SolidId, solid: &'a Solid, test: impl Fn(&Boxes) -> Mask) {
        let first_cut = self.cuts.len() as u32;
        solid.visit_cutters(test, |cutter| self.cuts.push(Cut { cutter, depths: Depths::ANY }));
        let cut_count = self.cuts.len() as u32 - first_cut;
        self.members.push(Member {
            solid,
            id: id.0 as i32,
            depths: Depths::ANY,
            stops_cones: false,
            first_cut,
            cut_count,
        });
    }

    #[inline(always)]
    pub fn cuts_of(&self, member: &Member) -> &[Cut<'a>] {
        &self.cuts[member.first_cut as usize..][..member.cut_count as usize]
    }

    #[inline(always)]
    pub fn field<'r>(&'r self, member: &Member<'a>, tally: &'r Tally) -> Field<'r> {
        Field { body: &member.solid.body, cuts: self.cuts_of(member), tally }
    }
}

/// Where rays came out of a solid's cutters.
pub struct Skipped {
    pub t: Float,
    /// The cutter that each left last, or -1.
    pub cut: Int,
    pub tests: u32,
}

/// One member's distance function.
#[derive(Clone, Copy)]
pub struct Field<'r> {
    pub body: &'r Body,
    pub cuts: &'r [Cut<'r>],
    pub tally: &'r Tally,
}

impl Field<'_> {
    #[inline(always)]
    pub fn distance(&self, points: Vector) -> Float {
        self.distances(&[points])[0]
    }

    #[inline(always)]
    pub fn distances<const N: usize>(&self, points: &[Vector; N]) -> [Float; N] {
        self.tally.add(self.body.leaves * N as u32);
        let distances = self.body.shape.distances(points);
        if self.cuts.is_empty() { distances } else { self.carve(distances, points) }
    }

    #[inline(never)]
    pub fn carve<const N: usize>(&self, mut distances: [Float; N], points: &[Vector; N]) -> [Float; N] {
        for cut in self.cuts {
            self.tally.add(cut.cutter.body.leaves * N as u32);
            let hole = cut.cutter.body.shape.distances(points);
            distances = packets!(N, |i| distances[i].max(-hole[i]));
        }
        distances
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
        self.tally.add(skipped.tests);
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
