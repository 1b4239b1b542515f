//! Soft shadows: the least of `distance / (t * softness)` along a ray to the light.
//!
//! The world is a union, so each solid is handled alone. A convex one takes a few samples, and any other is marched.

use super::samples::Sampled;
use super::shadow_convex::convex_core;
use super::shadow_rays::{ShadowRays, Shadowing};
use super::shadow_stream::ShadowStream;
use crate::render::candidates::list::CandidateList;
use crate::render::view::stats::EvalCounter;

#[derive(Default)]
pub struct ShadowTracer<'a> {
    /// The packets that are to be traced.
    pub rays: Vec<ShadowRays>,
    shadowings: Vec<Shadowing>,
    stream: ShadowStream<'a>,
}

impl<'a> ShadowTracer<'a> {
    /// Calls `found` with the number of each packet and its light, from 0 in full shadow to 1.
    #[inline(always)]
    pub fn trace(
        &mut self,
        casters: &CandidateList<'a>,
        evals: &EvalCounter,
        mut found: impl FnMut(usize, Sampled<1>),
    ) {
        self.pass_casters(casters, evals);
        for (packet, (rays, shadowing)) in self.rays.iter().zip(&self.shadowings).enumerate() {
            let values = [rays.active.keep(shadowing.clearance.smoothstep())];
            found(packet, Sampled { values, undersampled: shadowing.undersampled & !shadowing.covered });
        }
    }

    #[inline(never)]
    fn pass_casters(&mut self, casters: &CandidateList<'a>, evals: &EvalCounter) {
        let Self { rays, shadowings, stream } = self;
        shadowings.clear();
        shadowings.extend(rays.iter().map(|rays| Shadowing { covered: !rays.active, ..Shadowing::CLEAR }));
        // Convex solids go first: they are cheap, and may leave nothing to march.
        let mut has_others = false;
        for candidate in &casters.solids {
            let field = casters.field(candidate, evals);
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
}
