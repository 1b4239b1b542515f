//! Steps shadow rays past a solid, keeping the narrowest angle by which they miss it.

use super::shadow_rays::{ShadowRays, Shadowing};
use crate::geometry::{Aabb, Span};
use crate::render::candidates::field::Field;
use crate::render::candidates::list::Candidate;
use crate::scene::{Body, FieldSource};
use crate::sdf::Hull;
use crate::simd::{Float, Mask, Vector};

/// Marched steps are longer by this share of the penumbra, and a ray that comes as close is fully dark. So a step
/// can cross a thin sheet without leaking light.
pub const OVERSTEP: f32 = 0.12;
/// A ray that leaves its solid at a lower cosine than this would creep along it, and carries little light anyway,
/// so it hurries. A hurried step is longer by no more than the solid's finest detail, so it jumps no wall.
const GRAZING: f32 = 0.3;
/// A ray starts this far along, in metres, when it leaves a solid that has no voxels.
const HEAD_START: f32 = 0.01;
/// Nothing in a mesh is sharper than a voxel, so its penumbra can be interpolated as if it were wider, by this many
/// of its strides.
const VOXEL_BLUR: f32 = 3.0;
/// A ray draws away from its own surface at no less than this share of the rate that its normal gives.
const OWN_SLOPE: f32 = 0.6;
/// In the shadow of a marched solid, gaps up to this many times its finest detail may be missed.
const FORGIVEN_DETAILS: f32 = 4.0;

/// Shadow rays on their way past one solid.
#[derive(Clone, Copy, Default)]
pub struct ShadowMarch {
    pub shadowing: Shadowing,
    pub active: Mask,
    pub t: Float,
    pub end: Float,
    /// A ray that leaves this very solid has its own surface near it, at a distance that grows at this rate.
    pub own_slope: Float,
    /// Steps are longer by this share of `t`, up to `most_hurry` metres.
    pub hurry: Float,
    pub most_hurry: f32,
    pub last_distance: Float,
    pub last_step: Float,
    /// How much of the last step went beyond what was known to be empty.
    pub extra: Float,
}

impl ShadowRays {
    #[inline(always)]
    pub fn point_at(&self, t: Float) -> Vector {
        self.rays.direction.fast_mul_add(t, self.rays.origin)
    }

    /// The rays whose surfaces lie beyond a face of `bounds`, and that leave it too steeply for anything in it to shade
    /// them. So are all those from a floor of flat tiles.
    #[inline(always)]
    pub fn draw_away_from(&self, bounds: &Aabb) -> Mask {
        let (slope, direction) = (self.softness.max(self.facing * OWN_SLOPE), self.rays.direction);
        let above = (self.surface - bounds.max).min(direction - slope);
        let below = (Vector::from(bounds.min) - self.surface).min(-direction - slope);
        above.max(below).max_element().ge(0.0)
    }

    /// Where the rays, with their penumbras, are within the `hull` of `body`.
    #[inline(always)]
    pub fn span_of(&self, body: &Body, hull: &Hull) -> Span {
        let growth = (self.softness * (1.0 / body.frame.least_scale)).into();
        hull.cone_span(&self.rays.local(&body.frame), growth).within(Span::new(0.0, self.length))
    }

    #[inline(always)]
    pub fn start(&self, candidate: &Candidate, span: Span, wanted: Mask) -> ShadowMarch {
        let (leaving, source) = (self.solid.eq(candidate.id), candidate.solid.body.source);
        // A mesh may be a whole building, so a ray that leaves it must neither skip nor hurry past its other walls.
        // It may also be one tile of the floor that the ray leaves.
        let (hurries, is_beside) =
            if source == FieldSource::Baked { (Mask::NONE, Mask::ALL) } else { (leaving, leaving) };
        let (active, start) = (wanted & span.is_open(), span.enter.max(hurries.keep(HEAD_START)));
        ShadowMarch {
            shadowing: Shadowing::CLEAR,
            active,
            t: active.keep(start),
            end: span.exit,
            own_slope: is_beside.select(self.facing * OWN_SLOPE, f32::INFINITY),
            hurry: hurries.keep((GRAZING - self.facing).max(0.0)),
            most_hurry: candidate.solid.body.detail,
            // A ray with a head start has in effect taken a step from its surface.
            last_distance: hurries.select(0.0, f32::INFINITY),
            last_step: hurries.keep(start),
            extra: Float::ZERO,
        }
    }

    /// The rays whose discs are so small that any gap in the shadow of `body` within them is given up.
    #[inline(always)]
    pub fn is_forgiven(&self, body: &Body) -> Mask {
        self.radius.le(self.forgiven.max(body.detail * FORGIVEN_DETAILS))
    }

    /// What has come of a march that has ended, or has run out of steps.
    #[inline(always)]
    pub fn finish(&self, march: &ShadowMarch, field: &Field) -> Shadowing {
        /// A disc is covered if, this many radii on, the ray is that many deep in the solid.
        const AHEAD: f32 = 1.5;
        const DEPTH: f32 = 0.6;
        let Shadowing { clearance, undersampled, .. } = march.shadowing;
        // A ray that is still creeping along its solid may have a wall ahead, and carries little light.
        let clearance = (!(march.active & self.facing.lt(GRAZING))).keep(clearance);
        let dark = clearance.le(0.0);
        let mut covered = dark & self.is_forgiven(field.body);
        if (dark & !covered & undersampled).any() {
            covered |= dark & field.distance(self.rays.at(march.t + self.radius * AHEAD)).lt(self.radius * -DEPTH);
        }
        Shadowing { clearance, undersampled, covered }
    }

    /// Takes in the distance at the march's present place, and moves it on by `stride` more than that. `miss` is the
    /// [`Field::clearance`] there.
    #[inline(always)]
    pub fn step(&self, march: &mut ShadowMarch, distance: Float, miss: Float, stride: Float) {
        let ShadowMarch { t, active, last_distance, last_step, extra, .. } = *march;
        let width = self.width(t);
        let per_step = (last_step + 1e-9).fast_recip();
        // Between two samples, the surface can come no closer than the circle where their spheres meet.
        // Half of that correction takes out the bands without darkening rays that run beside a wall.
        let back = ((distance.squared() - last_distance.squared()) * per_step + last_step).max(0.0) * 0.5;
        let between = back.squared().fast_mul_add(-0.5, distance.squared()).max(distance.squared() * 0.7).fast_sqrt();
        let nearest = (back.lt(last_step) & extra.le(0.0)).select(between, distance).min(distance);
        let clearance =
            (nearest + (miss - distance)).fast_mul_add(width.fast_recip(), -OVERSTEP) * (1.0 / (1.0 - OVERSTEP));
        march.shadowing.clearance = march.shadowing.clearance.min(active.select(clearance, 1.0));
        march.shadowing.undersampled |= active
            & distance.lt((t * march.own_slope).min(width + self.radius))
            & self.is_sharp(width + stride * VOXEL_BLUR);

        // A ray that is drawing away from the surface bets that it will go on doing so. If the spheres at the two
        // ends of its longer step leave a gap, it has lost, and goes back to where the safe step ended.
        let lost = extra.gt(0.0) & (distance + last_distance).lt(last_step);
        let slope = ((distance - last_distance) * per_step).min(0.7);
        let longest = (self.length - t - distance * 2.0).max(0.0);
        march.extra =
            (!lost & slope.gt(0.0) & distance.gt(width)).keep((distance * slope.fast_mul_add(3.0, 0.6)).min(longest));
        let step =
            distance + width.fast_mul_add(OVERSTEP, stride) + (t * march.hurry).min(march.most_hurry) + march.extra;
        march.last_step = lost.select(last_step - extra, step);
        march.last_distance = lost.select(last_distance, distance);
        march.t += active.keep(lost.select(-extra, step));
        march.active &= miss.gt(width * OVERSTEP) & (march.t - march.extra).lt(march.end);
    }
}
