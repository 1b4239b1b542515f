//! Hands the far part of shadow rays over to the merged field.
//!
//! The penumbra widens along a ray. At the handover it is about two voxels wide, and a finer field would add little.
//!
//! ```text
//!                             handover
//! surface o----------------------|----------------------> light
//!          the solids' own fields    the merged field
//! ```

use glam::Vec3;

use super::shadow_march::OVERSTEP;
use super::shadow_rays::{ShadowRays, Shadowing};
use crate::geometry::Aabb;
use crate::render::candidates::list::{Candidate, CandidateList};
use crate::render::candidates::stream::Stream;
use crate::render::merged::bake::TRUE_RANGE;
use crate::render::merged::field::{MergedField, MergedLookup, Reading};
use crate::render::merged::levels::fine_from;
use crate::render::view::stats::EvalCounter;
use crate::scene::SolidId;
use crate::sdf::Hull;
use crate::simd::{Float, Mask, Vector};

/// The field casts the shadow from where the penumbra is this many voxels wide.
const PENUMBRA_VOXELS: f32 = 2.0;
/// It is read at the coarsest level that leaves the penumbra this many voxels wide. So it is less than twice that,
/// which is as far from a surface as the field is true.
const READ_VOXELS: f32 = TRUE_RANGE * 0.5;
/// The [`far_work`] of a ray that takes about as long as marching it through the field.
pub const WORTH_READING: f32 = 4.0;
/// Finding that a packet misses a solid costs this share of marching it past one shape.
const MISS_COST: f32 = 0.02;
/// Where a ray is near its narrowest miss, a step is this share of the distance and of the most that it could overstep.
/// Elsewhere it is the distance, less this share of that miss.
const STEP_SHARE: f32 = 0.4;
const SHORTFALL: f32 = 0.7;
/// Between such steps, the square of a ray's miss can dip by no more than this share.
const DEEPEST_DIP: f32 = 0.2;
const MAX_STEPS: u32 = 128;

/// The last two samples along a ray of its miss, which is its distance as a share of the penumbra.
#[derive(Clone, Copy, Default)]
struct Trail {
    /// The square of the last, and how fast that grew over the step before it.
    squared: Float,
    slope: Float,
    /// The lengths of that step, and of the one that has been taken since. They are 0 until there has been one.
    step_before: Float,
    step: Float,
}

impl Trail {
    /// Takes in the next sample, and returns the narrowest miss that it shows. Past an edge the square of the miss is a
    /// parabola, so three samples give its lowest point. The samples alone would leave bands in the penumbra.
    #[inline(always)]
    fn follow(&mut self, miss: Float, next_step: Float) -> Float {
        let Self { squared, slope: slope_before, step_before, step } = *self;
        let slope = step.gt(0.0).keep((miss.squared() - squared) * step.fast_recip());
        let curve = (slope - slope_before) * (step_before + step).fast_recip();
        let dip = curve.fast_mul_add(step_before, slope_before).squared() * (curve * 4.0).fast_recip();
        *self = Self { squared: miss.squared(), slope, step_before: step, step: next_step };
        (slope_before.lt(0.0) & slope.gt(0.0)).select((squared - dip.min(squared * DEEPEST_DIP)).sqrt(), miss)
    }
}

/// One packet on its way through the field.
struct Passage {
    packet: usize,
    active: Mask,
    /// The rays that the field knows enough about.
    is_served: Mask,
    handover: Float,
    t: Float,
    end: Float,
    trail: Trail,
    lookup: MergedLookup,
}

#[derive(Default)]
pub struct MergedShadows(Stream<Passage>);

impl ShadowRays {
    /// How far along the field that is round `eye` can take over.
    #[inline(always)]
    pub fn handover(&self, eye: Vec3) -> Float {
        fine_from(eye, &self.rays, self.softness * (1.0 / PENUMBRA_VOXELS))
    }
}

/// How many of a solid's `shapes` each ray would be marched past beyond its handover.
#[inline(always)]
pub fn far_work(rays: &ShadowRays, handover: Float, bounds: &Aabb, shapes: u32) -> Float {
    let is_far = (Vector::from(bounds.center()) - rays.rays.origin).fast_dot(rays.rays.direction).gt(handover);
    is_far.keep(rays.may_meet(bounds).select(shapes as f32, MISS_COST))
}

/// Whether reading the field would cost a batch less than marching past its members. One packet speaks for all.
#[inline(never)]
pub fn is_worth_reading(field: &MergedField, batch: &[ShadowRays], casters: &CandidateList) -> bool {
    let Some(rays) = batch[batch.len() / 2..].iter().chain(batch).find(|rays| rays.active.any()) else { return false };
    let (handover, mut work) = (rays.handover(field.eye), Float::ZERO);
    for Candidate { solid, cut_count, .. } in casters.solids.iter().filter(|caster| is_member(field, caster)) {
        work += far_work(rays, handover, &solid.body.bounds, solid.body.leaves + cut_count);
    }
    rays.active.keep(work - WORTH_READING).total() >= 0.0
}

#[inline(always)]
pub fn is_member(field: &MergedField, caster: &Candidate) -> bool {
    field.members.has(SolidId(caster.id as usize))
}

impl MergedShadows {
    /// Casts the shadow of all the members within `bounds` beyond the handover, and ends `rays` there. A ray that comes
    /// to a part of the field that is not known keeps its whole length.
    #[inline(never)]
    pub fn march(
        &mut self,
        field: &MergedField,
        bounds: Aabb,
        rays: &mut [ShadowRays],
        evals: &EvalCounter,
        shadowings: &mut [Shadowing],
    ) {
        let stream = &mut self.0;
        stream.clear();
        for (packet, (rays, so_far)) in rays.iter().zip(&*shadowings).enumerate() {
            let (span, handover) =
                (Hull::Box(bounds).cone_span(&rays.rays, rays.softness.into()), rays.handover(field.eye));
            let (t, end) = (span.enter.max(handover), span.exit.min(rays.length));
            let (active, lookup) = (!so_far.covered & t.lt(end), MergedLookup::default());
            stream.push(Passage {
                packet,
                active,
                is_served: Mask::ALL,
                handover,
                t: active.keep(t),
                end,
                trail: Trail::default(),
                lookup,
            });
        }
        for _ in 0..MAX_STEPS {
            if stream.has_ended() {
                break;
            }
            stream.for_live(|Passage { packet, t, lookup, .. }| {
                let rays = &rays[*packet];
                field.begin(rays.point_at(*t), rays.width(*t) * (1.0 / READ_VOXELS), lookup);
            });
            stream.retain(|passage| {
                evals.add(1);
                passage.step(&rays[passage.packet], &field.finish(&passage.lookup), &mut shadowings[passage.packet]);
                passage.active.any()
            });
        }
        for &Passage { packet, active, is_served, handover, .. } in &stream.all {
            rays[packet].length = (is_served & !active).select(handover, f32::INFINITY).min(rays[packet].length);
        }
    }
}

impl Passage {
    #[inline(always)]
    fn step(&mut self, rays: &ShadowRays, reading: &Reading, shadowing: &mut Shadowing) {
        let (distance, width) = (reading.wall_distance(), rays.width(self.t));
        self.is_served &= !self.active | reading.is_known & width.le(reading.true_range());
        self.active &= self.is_served;

        let narrowest = shadowing.clearance.fast_mul_add(1.0 - OVERSTEP, OVERSTEP) * width;
        let step = (width.fast_mul_add(OVERSTEP, distance) * STEP_SHARE).max(distance - narrowest * SHORTFALL);
        let miss = self.trail.follow(distance * width.fast_recip(), step);
        let clearance = (miss - OVERSTEP) * (1.0 / (1.0 - OVERSTEP));
        let (is_dark, is_sharp) = (self.active & clearance.le(0.0), rays.is_sharp(width));
        shadowing.merge(Shadowing {
            clearance: self.active.select(clearance, 1.0),
            undersampled: self.active & is_sharp & distance.lt(width + rays.radius),
            covered: is_dark & (!is_sharp | rays.radius.le(rays.forgiven)),
        });
        self.t += self.active.keep(step);
        self.active &= !is_dark & self.t.lt(self.end);
    }
}
