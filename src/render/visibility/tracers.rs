//! Five ways to step a ray towards one solid. They find the same surface and differ in how many steps it takes.
//!
//! All of them march their packets together and stop by the same rule, so that they can be compared fairly.

use crate::geometry::Span;
use crate::render::candidates::field::Field;
use crate::render::candidates::list::TIE;
use crate::render::view::settings::Mode;
use crate::scene::FieldSource;
use crate::sdf::Rays;
use crate::simd::{Float, Mask, packets};

/// A ray has hit once the surface is nearer than this share of a pixel. Each step is longer by the same amount,
/// which can cross the surface but never leave it behind.
pub const TOLERANCE: f32 = 0.12;

/// Where the surface has no edges, steps are longer still: by a chord that cuts this many pixels deep into
/// the sharpest curve that the surface can have.
const SAGITTA: f32 = 0.14;
/// But by no more than this share of that curve's radius.
const LONGEST_CHORD: f32 = 0.7;
/// A ray that runs out of steps counts as a hit within this many pixels.
pub const CREEPING_PIXELS: f32 = 2.0;
/// The last, straight-line guess at the depth moves it by at most this many tolerances.
pub const REFINEMENT: f32 = 16.0;

/// The longest chord that cuts no more than [`SAGITTA`] into a curve of this radius, where a pixel is this wide.
#[inline(always)]
pub fn chord(pixel: Float, radius: f32) -> Float {
    (pixel * (SAGITTA * 8.0 * radius)).fast_sqrt().min(radius * LONGEST_CHORD)
}

/// Eight rays on their way.
#[derive(Clone, Copy, Default)]
pub struct March {
    pub rays: Rays,
    pub hit: Mask,
    pub steps: Float,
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

    /// A ray that runs out of steps is creeping along a surface.
    #[inline(always)]
    fn give_up(&self, march: &mut March) {
        march.hit |= march.active & march.distance.lt(march.t * (self.pixel * CREEPING_PIXELS));
    }

    /// Steps the packets to their ends in the way that `mode` names.
    #[inline(always)]
    pub fn run<const N: usize>(&self, mode: Mode, marches: &mut [March; N]) {
        match mode {
            Mode::Patches | Mode::Cones => self.chords(marches),
            Mode::Reference => self.plain(marches),
            Mode::Relaxed => self.relaxed(marches),
            Mode::Accelerated => self.accelerated(marches),
            Mode::Segment => self.segment(marches),
        }
    }

    /// How much longer than the distance a step can be without passing through anything.
    #[inline(always)]
    fn overstep(&self, march: &March) -> Float {
        let curve = if self.field.cuts.is_empty() { self.field.body.curve } else { 0.0 };
        chord(march.t * self.pixel, curve)
    }

    /// Samples the field and calls `step` with each packet's number, until every ray has ended.
    #[inline(always)]
    fn repeat<const N: usize>(&self, marches: &mut [March; N], mut step: impl FnMut(usize, &mut March)) {
        for _ in 0..self.max_steps {
            if marches.iter().fold(Mask::NONE, |any, march| any | march.active).none() {
                return;
            }
            self.sample(marches);
            for (packet, march) in marches.iter_mut().enumerate() {
                step(packet, march);
            }
        }
        marches.iter_mut().for_each(|march| self.give_up(march));
    }

    /// Sphere tracing (Hart, 1996): each step is the distance.
    #[inline(never)]
    fn plain<const N: usize>(&self, marches: &mut [March; N]) {
        self.repeat(marches, |_, march| {
            self.settle(march, Mask::ALL);
            march.advance(march.active, march.distance + self.tolerance(march));
        });
    }

    /// Sphere tracing with each step longer by [`Self::overstep`].
    #[inline(never)]
    fn chords<const N: usize>(&self, marches: &mut [March; N]) {
        let oversteps = packets!(N, |i| self.overstep(&marches[i]));
        self.repeat(marches, |packet, march| {
            self.settle(march, Mask::ALL);
            march.advance(march.active, march.distance + oversteps[packet].max(self.tolerance(march)));
        });
    }

    /// Takes the longer steps that `stride` proposes, and falls back to a plain one whenever the spheres at the two
    /// ends of a step do not overlap, since something could lie in the gap.
    #[inline(never)]
    fn with_fallback<const N: usize>(&self, marches: &mut [March; N], stride: impl Fn(&March) -> Float) {
        let mut overstepped = [Mask::NONE; N];
        self.repeat(marches, |packet, march| {
            let travelled = (march.t - march.last_t) / march.rate;
            let lost = march.active & overstepped[packet] & (march.distance + march.last_distance).lt(travelled);
            march.t = lost.select(march.last_t + (march.last_distance + self.tolerance(march)) * march.rate, march.t);
            self.settle(march, !lost);
            let (safe, bold) = (march.distance + self.tolerance(march), stride(march));
            overstepped[packet] = march.active & !lost & bold.gt(safe) & (march.t + bold * march.rate).le(march.end);
            march.advance(march.active & !lost, overstepped[packet].select(bold, safe));
        });
    }

    /// Over-relaxation (Keinert and others, 2014).
    fn relaxed<const N: usize>(&self, marches: &mut [March; N]) {
        const RELAXATION: f32 = 1.2;
        self.with_fallback(marches, |march| march.distance * RELAXATION);
    }

    /// The longest step whose spheres would still touch if the surface were a plane (Balint and Valasek, 2018).
    fn accelerated<const N: usize>(&self, marches: &mut [March; N]) {
        /// The step is held back to this share of the gain, so that rounding does not break the contact.
        const BOLDNESS: f32 = 0.9;
        /// Bounds the step of a ray that is drawing away from the plane, which is otherwise endless.
        const LEAST_APPROACH: f32 = 0.1;
        self.with_fallback(marches, |march| {
            let step = (march.t - march.last_t) / march.rate;
            let approach = (step + march.last_distance - march.distance).max(step * LEAST_APPROACH + f32::MIN_POSITIVE);
            march.distance.lerp(march.distance * step * 2.0 / approach, BOLDNESS)
        });
    }

    /// Segment tracing (Galin and others, 2020): divides by a bound on the slope along the next stretch of the ray.
    #[inline(never)]
    fn segment<const N: usize>(&self, marches: &mut [March; N]) {
        /// Each stretch is this many times the last step, and at least this many metres.
        const GROWTH: f32 = 2.0;
        const LEAST_STRETCH: f32 = 1e-4;
        const LEAST_SLOPE: f32 = 1e-3;
        let mut stretches = [Float::ZERO; N];
        self.repeat(marches, |packet, march| {
            self.settle(march, Mask::ALL);
            let stretch = stretches[packet].max(march.distance * GROWTH).max(LEAST_STRETCH);
            let ahead = Rays { origin: march.rays.at(march.t), direction: march.rays.direction * march.rate };
            let mut slope = Float::ONE;
            if self.field.cuts.is_empty() && self.field.body.source == FieldSource::Formula && march.active.any() {
                self.field.evals.add(self.field.body.leaves * 2);
                slope = self.field.body.shape.slope_bound(&ahead, stretch, 1.0);
            }
            let step = (march.distance / slope.max(LEAST_SLOPE)).min(stretch);
            stretches[packet] = step * GROWTH;
            march.advance(march.active, step + self.tolerance(march));
        });
    }

    /// Where the line through the last two samples crosses zero, so that depth shows no terraces.
    #[inline(always)]
    pub fn refined_depth(&self, march: &March) -> Float {
        let fall = march.last_distance - march.distance;
        let is_known = fall.gt(0.0) & fall.lt(f32::INFINITY);
        let secant = march.distance * (march.t - march.last_t) / fall.max(1e-12);
        let ahead = self.tolerance(march) * REFINEMENT;
        march.t + is_known.select(secant, march.distance * march.rate).clamp(march.last_t - march.t - ahead, ahead)
    }
}
