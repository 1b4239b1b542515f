//! Four ways to step a ray towards one solid. They find the same surface and differ in how many steps it takes.

use crate::geometry::Span;
use crate::render::candidates::field::Field;
use crate::render::candidates::list::TIE;
use crate::render::view::settings::Mode;
use crate::sdf::Rays;
use crate::simd::{Float, Mask, packets};

/// A ray has hit once the surface is nearer than this share of a pixel. Each step is longer by the same amount,
/// which can cross the surface but never leave it behind.
const TOLERANCE: f32 = 0.12;

/// Where the surface has no edges, steps are longer still: by a chord that cuts this many pixels deep into
/// the sharpest curve that the surface can have.
const SAGITTA: f32 = 0.14;
/// A ray this many pixels from the surface has cleared the way for its neighbours too.
const CLEAR_PIXELS: f32 = 3.0;

/// Eight rays on their way.
#[derive(Clone, Copy, Default)]
pub struct March {
    pub rays: Rays,
    pub hit: Mask,
    pub steps: Float,
    /// The nearest that each ray came to a surface that it then left behind, in metres.
    clearance: Float,
    /// The depth up to which each ray stayed [`CLEAR_PIXELS`] from the surface.
    pub open_until: Float,
    active: Mask,
    /// Depth gained for each metre travelled.
    rate: Float,
    t: Float,
    end: Float,
    distance: Float,
    last_t: Float,
    last_distance: Float,
}

impl March {
    #[inline(always)]
    pub fn new(rays: Rays, span: Span) -> Self {
        let active = span.is_open();
        let t = active.keep(span.enter);
        Self {
            rays,
            hit: Mask::NONE,
            steps: Float::ZERO,
            clearance: Float::INFINITY,
            open_until: span.enter,
            active,
            rate: rays.direction.length_squared().fast_recip_sqrt(),
            t,
            end: active.keep(span.exit),
            distance: Float::ZERO,
            last_t: t,
            last_distance: Float::INFINITY,
        }
    }

    /// The rays that hit before they ran out of steps.
    #[inline(always)]
    pub fn has_arrived(&self) -> Mask {
        self.hit & !self.active
    }

    /// The least distance to the surface along a ray that missed, or before its final approach if it hit.
    #[inline(always)]
    pub fn nearest_miss(&self) -> Float {
        self.clearance.min((self.hit | self.steps.eq(0.0)).select(f32::INFINITY, self.distance))
    }

    /// Moves the active rays on by `metres` from a point where the field was `self.distance`. The last step lands
    /// on the end of the span, and a ray stops once that has been sampled.
    #[inline(always)]
    fn advance(&mut self, moving: Mask, metres: Float) {
        self.last_t = moving.select(self.t, self.last_t);
        self.last_distance = moving.select(self.distance, self.last_distance);
        self.t = (self.t + moving.keep(metres * self.rate)).min(self.end);
        self.active &= self.last_t.lt(self.end);
    }
}

pub struct Marcher<'r> {
    pub field: &'r Field<'r>,
    pub pixel: f32,
    pub max_steps: u32,
}

impl Marcher<'_> {
    #[inline(always)]
    fn tolerance(&self, march: &March) -> Float {
        march.t * (self.pixel * TOLERANCE).max(TIE * 4.0)
    }

    /// Samples the field for all the packets at once.
    #[inline(always)]
    fn sample<const N: usize>(&self, marches: &mut [March; N]) {
        let points = packets!(N, |i| marches[i].rays.direction.fast_mul_add(marches[i].t, marches[i].rays.origin));
        let distances = self.field.distances(&points);
        for (march, distance) in marches.iter_mut().zip(distances) {
            march.distance = march.active.select(distance, march.distance);
            march.steps += march.active.keep(1.0);
        }
    }

    /// Stops those of the `trusted` rays that have arrived.
    #[inline(always)]
    fn settle(&self, march: &mut March, trusted: Mask) {
        // Where a cut is flush with a surface the field touches zero with nothing there, so then a ray has to get inside.
        let may_have_films = self.field.detail() == 0.0;
        let within = if may_have_films { march.t * -TIE } else { self.tolerance(march) };
        let arrived = march.active & trusted & march.distance.lt(within);
        march.hit |= arrived;
        march.active &= !arrived;
    }

    /// A ray that runs out of steps is creeping along a surface, and counts as a hit if it is within a few pixels.
    #[inline(always)]
    fn give_up(&self, march: &mut March) {
        march.hit |= march.active & march.distance.lt(march.t * (self.pixel * 2.0));
    }

    /// Steps the packets to their ends in the way that `mode` names.
    #[inline(always)]
    pub fn run<const N: usize>(&self, mode: Mode, marches: &mut [March; N]) {
        match mode {
            Mode::Patches | Mode::Cones | Mode::Reference => self.plain(marches),
            Mode::Relaxed => marches.iter_mut().for_each(|march| self.relaxed(march)),
            Mode::Accelerated => marches.iter_mut().for_each(|march| self.accelerated(march)),
            Mode::Segment => marches.iter_mut().for_each(|march| self.segment(march)),
        }
    }

    /// How much longer than the distance a step can be without passing through anything.
    #[inline(always)]
    fn overstep(&self, march: &March) -> Float {
        let curve = if self.field.cuts.is_empty() { self.field.body.curve } else { 0.0 };
        (march.t * (self.pixel * SAGITTA * 8.0 * curve)).sqrt().min(curve * 0.7)
    }

    /// Sphere tracing.
    #[inline(never)]
    fn plain<const N: usize>(&self, marches: &mut [March; N]) {
        let mut is_clear = [Mask::ALL; N];
        let oversteps = packets!(N, |i| self.overstep(&marches[i]));
        for _ in 0..self.max_steps {
            if marches.iter().fold(Mask::NONE, |any, march| any | march.active).none() {
                return;
            }
            self.sample(marches);
            for ((march, is_clear), overstep) in marches.iter_mut().zip(&mut is_clear).zip(oversteps) {
                *is_clear &= march.distance.gt(march.t * (self.pixel * CLEAR_PIXELS));
                march.open_until = (*is_clear & march.active).select(march.t, march.open_until);
                let has_passed = march.distance.gt(march.last_distance);
                march.clearance = march.clearance.min(has_passed.select(march.last_distance, f32::INFINITY));
                self.settle(march, Mask::ALL);
                march.advance(march.active, march.distance + overstep.max(self.tolerance(march)));
            }
        }
        marches.iter_mut().for_each(|march| self.give_up(march));
    }

    /// Takes the longer steps that `stride` proposes, and falls back to a plain one whenever the spheres at the two
    /// ends of a step do not overlap, since something could lie in the gap.
    fn with_fallback(&self, march: &mut March, stride: impl Fn(&March) -> Float) {
        let mut overstepped = Mask::NONE;
        for _ in 0..self.max_steps {
            if march.active.none() {
                return;
            }
            self.sample(std::array::from_mut(march));
            let travelled = (march.t - march.last_t) / march.rate;
            let lost = march.active & overstepped & (march.distance + march.last_distance).lt(travelled);
            march.t = lost.select(march.last_t + (march.last_distance + self.tolerance(march)) * march.rate, march.t);
            self.settle(march, !lost);
            let (safe, bold) = (march.distance + self.tolerance(march), stride(march));
            overstepped = march.active & !lost & bold.gt(safe) & (march.t + bold * march.rate).le(march.end);
            march.advance(march.active & !lost, overstepped.select(bold, safe));
        }
        self.give_up(march);
    }

    /// Over-relaxation (Keinert and others, 2014).
    fn relaxed(&self, march: &mut March) {
        self.with_fallback(march, |march| march.distance * 1.2);
    }

    /// The longest step whose spheres would still touch if the surface were a plane (Balint and Valasek, 2018),
    /// held back a little so that rounding does not break the contact.
    fn accelerated(&self, march: &mut March) {
        self.with_fallback(march, |march| {
            let step = (march.t - march.last_t) / march.rate;
            let planar =
                march.distance * step * 2.0 / (step + march.last_distance - march.distance).max(step * 0.1 + 1e-9);
            march.distance.lerp(planar, 0.9)
        });
    }

    /// Segment tracing (Galin and others, 2020): divides by a bound on the slope along the next stretch of the ray.
    fn segment(&self, march: &mut March) {
        let mut stretch = Float::ZERO;
        for _ in 0..self.max_steps {
            if march.active.none() {
                return;
            }
            self.sample(std::array::from_mut(march));
            self.settle(march, Mask::ALL);
            stretch = stretch.max(march.distance * 2.0).max(1e-4);
            let ahead = Rays { origin: march.rays.at(march.t), direction: march.rays.direction * march.rate };
            let mut slope = Float::ONE;
            if self.field.cuts.is_empty() && self.field.body.voxel == 0.0 {
                self.field.evals.add(self.field.body.leaves * 2);
                slope = self.field.body.shape.slope_bound(&ahead, stretch, 1.0);
            }
            let step = (march.distance / slope.max(1e-3)).min(stretch);
            stretch = step * 2.0;
            march.advance(march.active, step + self.tolerance(march));
        }
        self.give_up(march);
    }

    /// Where the line through the last two samples crosses zero, so that depth shows no terraces.
    #[inline(always)]
    pub fn refined_depth(&self, march: &March) -> Float {
        let fall = march.last_distance - march.distance;
        let is_known = fall.gt(0.0) & fall.lt(f32::INFINITY);
        let secant = march.distance * (march.t - march.last_t) / fall.max(1e-12);
        let ahead = self.tolerance(march) * 16.0;
        march.t + is_known.select(secant, march.distance * march.rate).clamp(march.last_t - march.t - ahead, ahead)
    }
}
