//! Soft shadows: the least of `distance / (t * softness)` along a ray to the light.
//!
//! The world is a union, so each solid can be handled alone. A convex one takes a few samples, and any other is
//! marched. Where rays would be marched past many, the merged field stands for them all along the far part of the way.

use super::samples::Sampled;
use super::shadow_convex::convex_core;
use super::shadow_merged::{MergedShadows, is_member, is_worth_reading};
use super::shadow_rays::{ShadowRays, Shadowing};
use super::shadow_stream::ShadowStream;
use crate::geometry::{Aabb, Boxes};
use crate::render::candidates::list::CandidateList;
use crate::render::merged::field::MergedField;
use crate::render::view::stats::EvalCounter;
use crate::simd::Float;

#[derive(Default)]
pub struct ShadowTracer<'a> {
    /// The packets that are to be traced.
    pub rays: Vec<ShadowRays>,
    shadowings: Vec<Shadowing>,
    stream: ShadowStream<'a>,
    merged: MergedShadows,
    /// Some of the casters.
    part: CandidateList<'a>,
}

impl<'a> ShadowTracer<'a> {
    /// Calls `found` with the number of each packet and its light, from 0 in full shadow to 1.
    #[inline(always)]
    pub fn trace(
        &mut self,
        casters: &CandidateList<'a>,
        merged: Option<&MergedField>,
        evals: &EvalCounter,
        mut found: impl FnMut(usize, Sampled<1>),
    ) {
        self.shadowings.clear();
        self.shadowings.extend(self.rays.iter().map(|rays| Shadowing { covered: !rays.active, ..Shadowing::CLEAR }));
        match merged.filter(|field| is_worth_reading(field, &self.rays, casters)) {
            Some(field) => self.pass_merged(casters, field, evals),
            None => self.pass_casters(casters, evals),
        }
        for (packet, (rays, shadowing)) in self.rays.iter().zip(&self.shadowings).enumerate() {
            let values = [rays.active.keep(shadowing.clearance.smoothstep())];
            found(packet, Sampled { values, undersampled: shadowing.undersampled & !shadowing.covered });
        }
    }

    #[inline(never)]
    fn pass_casters(&mut self, casters: &CandidateList<'a>, evals: &EvalCounter) {
        let Self { rays, shadowings, stream, .. } = self;
        // Convex solids go first: they are cheap, and may leave nothing to march.
        let mut has_others = false;
        for candidate in &casters.solids {
            let field = casters.field(candidate, evals);
            has_others |= field.is_carved();
            let Some(core) = convex_core(&field) else {
                has_others = true;
                continue;
            };
            for (rays, shadowing) in rays.iter().zip(&mut *shadowings) {
                if (!shadowing.covered & rays.may_meet(&field.body.bounds)).any() {
                    rays.pass_convex(candidate, &field, core, shadowing);
                }
            }
        }
        if has_others {
            stream.march(rays, casters, evals, shadowings);
        }
    }

    #[inline(never)]
    fn pass_merged(&mut self, casters: &CandidateList<'a>, field: &MergedField, evals: &EvalCounter) {
        let (mut part, all) = (std::mem::take(&mut self.part), casters.solids.iter());
        part.clear();
        part.cuts.extend(&casters.cuts);
        part.solids.extend(all.clone().filter(|caster| !is_member(field, caster)));
        self.pass_casters(&part, evals);

        let members = all.filter(|caster| is_member(field, caster));
        let bounds = members.clone().fold(Aabb::EMPTY, |all, member| all.union(member.solid.body.bounds));
        self.merged.march(field, bounds, &mut self.rays, evals, &mut self.shadowings);

        let near = self.reach();
        part.solids.clear();
        part.solids.extend(members.filter(|member| member.solid.body.bounds.overlaps(&near)));
        self.pass_casters(&part, evals);
        self.part = part;
    }

    /// The box round the rays that are not yet dark, with their penumbras and discs.
    #[inline(always)]
    fn reach(&self) -> Aabb {
        let (mut ends, mut margin) = (Boxes::empty(), Float::ZERO);
        for (rays, Shadowing { covered, .. }) in self.rays.iter().zip(&self.shadowings) {
            ends.include(rays.rays.origin, !*covered);
            ends.include(rays.point_at(rays.length), !*covered);
            margin = margin.max((!*covered).keep(rays.width(rays.length) + rays.radius));
        }
        ends.union().grown(margin.greatest())
    }
}
