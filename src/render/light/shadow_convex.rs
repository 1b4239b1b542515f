//! The shadow of a convex solid, with no marching: its hull says where a ray passes closest, and a few samples there
//! settle it. Only a ray that goes into one of its craters is also marched, for as long as it is in the hull.

use super::shadow_march::OVERSTEP;
use super::shadow_rays::{ShadowRays, Shadowing};
use crate::geometry::Span;
use crate::render::candidates::field::Field;
use crate::render::candidates::list::Candidate;
use crate::scene::Fit;
use crate::sdf::Hull;
use crate::simd::{Float, Mask};

/// Lengths below this are rounding error, in metres.
const ROUNDING: f32 = 1e-4;

/// The lowest point of the parabola through three evenly spaced values, from -1 at the first to 1 at the last.
#[inline(always)]
fn vertex(first: Float, middle: Float, last: Float) -> Float {
    ((first - last) / ((first + last - middle * 2.0) * 2.0).max(1e-12)).clamp(-1.0, 1.0)
}

#[inline(always)]
pub fn convex_core<'r>(field: &Field<'r>) -> Option<&'r Hull> {
    match &field.body.fit {
        Fit::Exact if field.uncarved().has_exact_cuts() => Some(&field.body.hull),
        Fit::Rounded { core } if field.cuts.is_empty() && !field.body.is_stretched => Some(core),
        _ => None,
    }
}

impl ShadowRays {
    #[inline(never)]
    pub fn pass_convex(&self, candidate: &Candidate, field: &Field, core: &Hull, shadowing: &mut Shadowing) {
        let (leaving, wanted) = (self.solid.eq(candidate.id), !shadowing.covered);
        if field.cuts.is_empty() && (wanted & !leaving).none() {
            return;
        }
        field.evals.add(1);
        let span = core.span(&self.rays.local(&field.body.frame));
        let through = span.within(Span::new(0.0, self.length));
        let pierces = through.is_open() & wanted & if field.cuts.is_empty() { !leaving } else { Mask::ALL };
        if pierces.any() {
            // The shadow of a convex solid is convex: if it holds every sample, it holds all that is between them.
            if field.cuts.is_empty() && (through.is_open() & !leaving | !self.active).all() {
                *shadowing = Shadowing { clearance: Float::ZERO, undersampled: Mask::NONE, covered: Mask::ALL };
                return;
            }
            let open =
                if field.cuts.is_empty() { Mask::NONE } else { self.pass_holes(field, through, pierces, shadowing) };
            let blocked = pierces & !open;
            let undersampled = blocked & self.is_sharp(self.width(through.exit));
            // A blocked ray in a wide penumbra is as dark as its neighbours will need it to be.
            let mut covered = blocked & !undersampled;
            if undersampled.any() {
                let inside = field.distance(self.rays.at(blocked.keep((through.enter + through.exit) * 0.5)));
                covered |= blocked & inside.lt(-self.radius);
            }
            shadowing.merge(Shadowing { clearance: blocked.select(0.0, 1.0), undersampled, covered });
        }

        // A convex surface cannot shade itself.
        let passing = wanted & !pierces & !leaving;
        if passing.none() {
            return;
        }
        // The ray leaves one of the hull's slabs before it enters another, and is closest in between.
        let bounds = &field.body.bounds;
        let far_corner = (self.rays.direction * bounds.min).max(self.rays.direction * bounds.max);
        let limit = (far_corner.sum() - self.rays.origin.dot(self.rays.direction)).min(self.length).max(0.0);
        let first = span.enter.min(span.exit).clamp(0.0, limit);
        let last = span.enter.max(span.exit).clamp(0.0, limit);
        let (mut t, half) = ((first + last) * 0.5, (last - first) * 0.5);
        let uncut = Field { cuts: &[], ..*field };
        let mut distance = uncut.distance(self.rays.at(t));
        if (passing & (distance - half).lt(self.width(last) + self.radius)).none() {
            return;
        }
        let is_long = (passing & half.gt(self.width(t) * 0.1)).any();
        if is_long {
            // Near an edge, the square of the distance is exactly a parabola.
            let [at_first, at_last] = uncut.distances(&[self.rays.at(first), self.rays.at(last)]);
            t += half * vertex(at_first.max(0.0).squared(), distance.max(0.0).squared(), at_last.max(0.0).squared());
        }
        if is_long || !field.cuts.is_empty() {
            distance = field.distance(self.rays.at(t));
        }
        shadowing.merge(self.pass_at(t, field.clearance(&self.rays, t, distance), passing));
    }

    /// What comes of passing a solid at `distance` after `t`, for the given `lanes`.
    #[inline(always)]
    fn pass_at(&self, t: Float, distance: Float, lanes: Mask) -> Shadowing {
        let width = self.width(t);
        Shadowing {
            clearance: lanes.select(distance / width, 1.0),
            undersampled: lanes & distance.lt(width + self.radius) & self.is_sharp(width),
            covered: lanes & distance.lt(-self.radius),
        }
    }

    /// Finds which of the rays that pierce a hull get through its holes. A convex hole is tightest where they
    /// enter or leave the hull.
    #[inline(never)]
    fn pass_holes(&self, field: &Field, span: Span, pierces: Mask, shadowing: &mut Shadowing) -> Mask {
        let skipped =
            field.uncarved().skip_holes(&self.rays, Span::new(pierces.select(span.enter, span.exit), span.exit));
        let mut open = pierces & skipped.t.ge(span.exit - ROUNDING);
        if field.is_carved() {
            open |= pierces & field.distance(self.rays.at(pierces.keep(skipped.t))).gt(ROUNDING);
        }
        if open.any() {
            let (enter, exit) = (open.keep(span.enter), open.keep(span.exit));
            let [mut at_entry, mut at_exit] = field.distances(&[self.rays.at(enter), self.rays.at(exit)]);
            if field.is_carved() {
                // These are as dark as a march would find them, or its chance samples would show as bands.
                let marched =
                    |t: Float, distance: Float| (distance - self.width(t) * OVERSTEP) * (1.0 / (1.0 - OVERSTEP));
                (at_entry, at_exit) = (marched(enter, at_entry).max(0.0), marched(exit, at_exit).max(0.0));
            }
            shadowing.merge(self.pass_at(enter, at_entry, open & enter.gt(0.0)));
            shadowing.merge(self.pass_at(exit, at_exit, open));
        }
        open
    }
}
