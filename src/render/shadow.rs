//! Soft shadows: the least of `distance / (t * softness)` along a ray to the light.
//!
//! The world is a union, so each solid is handled alone. For a convex one the hull says where the ray passes
//! closest, and a few samples there settle it. Any other is marched.
//!
//! A ray may stand for a disc of its neighbours. It then also reports whether that is safe: whether each solid
//! is either clear of the disc, covers it, or has a penumbra too wide to hide between samples.

use super::roster::{Field, Member, Roster};
use super::stats::Tally;
use crate::geometry::Span;
use crate::scene::Fit;
use crate::sdf::{Hull, Rays};
use crate::simd::{Float, Int, Mask};

/// A penumbra can be interpolated over this share of its width.
const SMOOTH_SHARE: f32 = 0.6;
/// Marched steps are longer by this share of the penumbra, and a ray that comes as close is fully dark. So a step
/// can cross a thin sheet without leaking light.
const OVERSTEP: f32 = 0.12;
const MAX_STEPS: u32 = 64;

#[derive(Clone, Copy)]
pub struct ShadowRays {
    /// Of unit length.
    pub rays: Rays,
    pub length: Float,
    /// The tangent of half the angle that the light covers.
    pub softness: Float,
    /// The cosine between each ray and its surface's normal.
    pub facing: Float,
    pub active: Mask,
    /// The solid that each ray leaves.
    pub solid: Int,
    /// The radius that each ray stands for.
    pub radius: Float,
    /// In the shadow of a marched solid, gaps that fit within this radius are given up.
    pub forgiven: Float,
}

pub struct Shadow {
    /// 0 in full shadow to 1 in full light.
    pub light: Float,
    /// The rays that cannot stand for their discs.
    pub rough: Mask,
}

/// What one solid does to a packet.
struct Pass {
    clearance: Float,
    rough: Mask,
    /// The whole disc is dark, whatever other solids do.
    covered: Mask,
}

/// The lowest point of the parabola through three evenly spaced values, from -1 at the first to 1 at the last.
#[inline(always)]
fn vertex(first: Float, middle: Float, last: Float) -> Float {
    ((first - last) / ((first + last - middle * 2.0) * 2.0).max(1e-12)).clamp(-1.0, 1.0)
}

impl ShadowRays {
    #[inline(always)]
    pub fn cast(&self, casters: &Roster, tally: &Tally) -> Shadow {
        let (mut clearance, mut rough, mut covered) = (Float::ONE, Mask::NONE, !self.active);
        for member in &casters.members {
            let field = casters.field(member, tally);
            let pass = match &field.body.fit {
                Fit::Exact => self.pass_convex(member, &field, &field.body.hull),
                Fit::Rounded { core } if field.cuts.is_empty() => self.pass_convex(member, &field, core),
                _ => self.march(member, &field, !covered),
            };
            if let Some(pass) = pass {
                clearance = clearance.min(pass.clearance);
                rough |= pass.rough;
                covered |= pass.covered;
                if covered.all() {
                    break;
                }
            }
        }
        Shadow { light: self.active.keep(clearance.smoothstep()), rough: rough & !covered }
    }

    #[inline(always)]
    fn width(&self, t: Float) -> Float {
        t.fast_mul_add(self.softness, 1e-6)
    }

    #[inline(always)]
    fn is_sharp(&self, width: Float) -> Mask {
        (width * SMOOTH_SHARE).lt(self.radius)
    }

    #[inline(always)]
    fn pass_convex(&self, member: &Member, field: &Field, core: &Hull) -> Option<Pass> {
        let leaving = self.solid.eq(member.id);
        if field.cuts.is_empty() && (leaving | !self.active).all() {
            return None;
        }
        field.tally.add(1);
        let span = core.span(&self.rays.local(&field.body.frame));
        let through = span.within(Span::new(0.0, self.length));
        let pierces = through.is_open() & self.active & if field.cuts.is_empty() { !leaving } else { Mask::ALL };
        let mut pass = Pass { clearance: Float::ONE, rough: Mask::NONE, covered: Mask::NONE };
        if pierces.any() {
            let deepest = if field.cuts.is_empty() { Float::ZERO } else { self.pass_holes(field, through, pierces) };
            let blocked = pierces & deepest.le(0.0);
            // The shadow of a convex solid is convex: if it holds every sample, it holds all that is between them.
            if field.cuts.is_empty() && (blocked | !self.active).all() {
                return Some(Pass { clearance: Float::ZERO, rough: Mask::NONE, covered: Mask::ALL });
            }
            pass.clearance = pierces.select(deepest, 1.0);
            pass.rough = pierces & self.is_sharp(self.width(through.exit));
            if (pass.rough & blocked).any() {
                let inside = field.distance(self.rays.at(blocked.keep((through.enter + through.exit) * 0.5)));
                pass.covered = blocked & inside.lt(-self.radius);
            }
        }

        // A convex surface cannot shade itself.
        let passing = self.active & !pierces & !leaving;
        if passing.none() {
            return Some(pass);
        }
        // The ray leaves one of the hull's slabs before it enters another, and is closest in between.
        let limit = self
            .length
            .min(field.body.bounds.size().element_sum() + field.body.bounds.distance(self.rays.origin.lane(0)) + 1.0);
        let first = span.enter.min(span.exit).clamp(0.0, limit);
        let last = span.enter.max(span.exit).clamp(0.0, limit);
        let (middle, half) = ((first + last) * 0.5, (last - first) * 0.5);
        let uncut = Field { cuts: &[], ..*field };
        let mut t = middle;
        let mut distance = uncut.distance(self.rays.at(t));
        if (passing & (distance - half).lt(self.width(last) + self.radius)).none() {
            return Some(pass);
        }
        if (passing & half.gt(self.width(t) * 0.1)).any() {
            // Near an edge, the square of the distance is exactly a parabola.
            let square = |t: Float| uncut.distance(self.rays.at(t)).max(0.0).squared();
            t = middle + half * vertex(square(first), distance.max(0.0).squared(), square(last));
            distance = field.distance(self.rays.at(t));
        } else if !field.cuts.is_empty() {
            distance = field.distance(self.rays.at(t));
        }
        let width = self.width(t);
        pass.clearance = passing.select(distance / width, pass.clearance);
        pass.rough |= passing & distance.lt(width + self.radius) & self.is_sharp(width);
        pass.covered |= passing & distance.lt(-self.radius);
        Some(pass)
    }

    /// The clearance of rays that cross a hull which has holes in it. A convex hole is tightest where the ray enters
    /// or leaves the hull; between two holes it has to be marched.
    #[inline(never)]
    fn pass_holes(&self, field: &Field, span: Span, mut active: Mask) -> Float {
        let clearance_at = |t: Float| {
            let distance = field.distance(self.rays.at(t));
            (distance - 2e-4) / self.width(t)
        };
        let mut clearance = clearance_at(active.keep(span.exit));
        active &= clearance.gt(0.0);
        if active.none() {
            return clearance;
        }
        clearance = clearance.min(span.enter.gt(0.0).select(clearance_at(active.keep(span.enter)), 1.0));
        if field.cuts.len() == 1 && field.cuts[0].cutter.body.is_convex {
            return clearance;
        }
        let mut t = active.keep(span.enter);
        for _ in 0..MAX_STEPS {
            active &= clearance.gt(0.0) & t.lt(span.exit);
            if active.none() {
                break;
            }
            let distance = field.distance(self.rays.at(t));
            clearance = (active & distance.lt(0.0)).select(0.0, clearance);
            t += active.keep(distance.max(t * 0.02 + 0.01));
        }
        clearance
    }

    #[inline(never)]
    fn march(&self, member: &Member, field: &Field, wanted: Mask) -> Option<Pass> {
        let body = field.body;
        field.tally.add(1);
        let growth = (self.softness / body.frame.least_scale).into();
        let hull = body.hull.grown(self.radius.greatest() / body.frame.least_scale);
        let span = hull.cone_span(&self.rays.local(&body.frame), growth).within(Span::new(0.0, self.length));
        let mut active = wanted & span.is_open();
        if active.none() {
            return None;
        }
        let leaving = self.solid.eq(member.id);
        // A ray that leaves this solid has its own surface near it, at a distance that grows by `facing`.
        let own_slope = leaving.select(self.facing * 0.6, f32::INFINITY);
        let mut t = active.keep(span.enter.max(leaving.keep(body.voxel * 2.0 + 0.01)));
        let mut pass = Pass { clearance: Float::ONE, rough: Mask::NONE, covered: Mask::NONE };
        let (mut last_distance, mut last_step) = (Float::INFINITY, Float::ZERO);
        for _ in 0..MAX_STEPS {
            let distance = field.distance(self.rays.direction.fast_mul_add(t, self.rays.origin));
            let width = self.width(t);
            // Between two samples, the surface can come no closer than the circle where their spheres meet.
            // Half of that correction takes out the bands without darkening rays that run beside a wall.
            let back = ((distance.squared() - last_distance.squared()) / (last_step * 2.0) + last_step * 0.5).max(0.0);
            let between =
                (distance.squared() - back.min(last_step).squared() * 0.5).max(distance.squared() * 0.7).sqrt();
            let nearest = back.lt(last_step).select(between, distance).min(distance);
            let clearance = (nearest / width - OVERSTEP) * (1.0 / (1.0 - OVERSTEP));
            pass.clearance = active.select(pass.clearance.min(clearance), pass.clearance);
            let is_other = distance.lt(t * own_slope);
            pass.rough |= active & is_other & distance.lt(width + self.radius) & self.is_sharp(width);

            last_step = distance + width * OVERSTEP + body.voxel * 0.25;
            last_distance = distance;
            t += active.keep(last_step);
            active &= clearance.gt(0.0) & t.lt(span.exit);
            if active.none() {
                break;
            }
        }
        let dark = pass.clearance.le(0.0);
        if (dark | !wanted).all() {
            pass.covered = dark & self.radius.le(self.forgiven.max(body.detail * 4.0));
        }
        Some(pass)
    }
}
