//! Ambient occlusion: how much nearer the field is, above a surface, than open air would leave it.

use glam::Vec3;

use super::adaptive::Rate;
use super::samples::{Sampled, Samples};
use super::setup::LightSetup;
use crate::geometry::{Aabb, Boxes};
use crate::render::candidates::field::Field;
use crate::render::candidates::list::CandidateList;
use crate::render::candidates::stream::{Stream, VolumeRays};
use crate::render::view::settings::Occlusion;
use crate::render::view::stats::EvalCounter;
use crate::sdf::Rays;
use crate::simd::{Float, Mask, Vector, packets};

/// The heights of the taps, in metres, and how much each darkens when it lands on a surface.
const HEIGHTS: [f32; 5] = [0.05, 0.13, 0.23, 0.35, TAP_REACH];
const WEIGHTS: [f32; 5] = [0.16, 0.17, 0.18, 0.18, 0.18];
const LAST_TAP: usize = HEIGHTS.len() - 1;
/// Nothing outside the ball of this radius that rests on the surface can occlude it.
const TAP_REACH: f32 = 0.5;
/// A tap finds nothing if the field is this share of its height. The rest is the field's own error.
const OPEN: f32 = 0.96;
/// How far cones reach, in metres.
const CONE_REACH: f32 = 1.6;

/// Where a solid would have to be to occlude any of the points.
#[inline(always)]
pub fn occluded_region(method: Occlusion, batch: &[Samples]) -> Aabb {
    let mut balls = Boxes::empty();
    batch.iter().for_each(|at| balls.include(at.normal.fast_mul_add(TAP_REACH, at.point), at.active));
    balls.union().grown(if method == Occlusion::Cones { TAP_REACH + CONE_REACH } else { TAP_REACH * OPEN })
}

/// The lanes that a solid could occlude. A convex one cannot occlude its own outside.
#[inline(always)]
fn exposed_to(samples: &Samples, field: &Field, id: i32) -> Mask {
    samples.active & !field.is_outer_face(samples.point, samples.solid.eq(id))
}

/// Takes in the `distance` that some `lanes` found at a tap. Returns those that are near anything.
#[inline(always)]
fn take_tap(nearest: &mut Float, distance: Float, lanes: Mask, height: f32) -> Mask {
    *nearest = nearest.min(lanes.select(distance, height));
    distance.lt(height * OPEN)
}

/// Works out the second and the fourth tap from the others. Among flat faces the distance is a concave function of the
/// height, so it lies above the chord between two taps, and below both the upper one and the line through the lower.
#[inline(always)]
fn estimate_skipped(taps: &mut [Float; 5]) {
    for tap in [1, 3] {
        let (lower, upper, [below, height, above]) =
            (taps[tap - 1], taps[tap + 1], [tap - 1, tap, tap + 1].map(|tap| HEIGHTS[tap]));
        let chord = lower.lerp(upper, (height - below) / (above - below));
        taps[tap] = (chord + upper.min(lower * (height / below)).max(chord)) * 0.5;
    }
}

/// One packet's taps in one baked occluder.
struct Pairing<'a> {
    packet: usize,
    occluder: usize,
    /// Those that are still near it.
    lanes: Mask,
    volume: VolumeRays<'a>,
}

#[derive(Default)]
pub struct Occluders<'a> {
    pub list: CandidateList<'a>,
    stream: Stream<Pairing<'a>>,
    /// For each packet, the distance at each tap.
    nearest: Vec<[Float; 5]>,
}

impl Occluders<'_> {
    /// The share of the sky's light that gets past the list to each point.
    #[inline(always)]
    pub fn sample(&mut self, setup: &LightSetup, batch: &[Samples], evals: &EvalCounter, out: &mut [Sampled<1>]) {
        if setup.occlusion == Occlusion::Cones {
            out.iter_mut().zip(batch).for_each(|(out, samples)| *out = Sampled::exact([self.cones(samples, evals)]));
        } else if self.list.solids.is_empty() {
            out.fill(Sampled::LIT);
        } else if setup.rate == Rate::Adaptive {
            self.taps::<2>(batch, evals, out);
        } else {
            self.taps::<1>(batch, evals, out);
        }
    }

    /// From taps along the normal, of which one in `STEP` is taken. The taps' balls nest, so a lane is done with as
    /// soon as one is empty.
    #[inline(never)]
    fn taps<const STEP: usize>(&mut self, batch: &[Samples], evals: &EvalCounter, out: &mut [Sampled<1>]) {
        let Self { list, stream, nearest } = self;
        stream.clear();
        nearest.clear();
        nearest.resize(batch.len(), HEIGHTS.map(Float::splat));
        for (occluder, candidate) in list.solids.iter().enumerate() {
            let (Aabb { min, max }, field) = (candidate.solid.body.bounds, list.field(candidate, evals));
            for (packet, (samples, nearest)) in batch.iter().zip(&mut *nearest).enumerate() {
                let rays = Rays { origin: samples.point, direction: samples.normal };
                let highest = rays.direction.fast_mul_add(TAP_REACH, rays.origin);
                let gap = Boxes { min: min.into(), max: max.into() }.distance_squared(highest);
                let mut lanes = exposed_to(samples, &field, candidate.id) & gap.lt((TAP_REACH * OPEN).powi(2));
                if lanes.any()
                    && let Some(volume) = VolumeRays::new(list, candidate, &rays)
                {
                    stream.push(Pairing { packet, occluder, lanes, volume });
                    continue;
                }
                for tap in (0..=LAST_TAP / STEP).map(|index| LAST_TAP - index * STEP) {
                    if lanes.none() {
                        break;
                    }
                    let distance = field.distance(rays.direction.fast_mul_add(HEIGHTS[tap], rays.origin));
                    lanes &= take_tap(&mut nearest[tap], distance, lanes, HEIGHTS[tap]);
                }
            }
        }
        for tap in (0..=LAST_TAP / STEP).map(|index| LAST_TAP - index * STEP) {
            stream.for_live(|pairing| pairing.volume.begin(HEIGHTS[tap].into()));
            stream.retain(|Pairing { packet, occluder, lanes, volume }| {
                evals.add(1);
                let Samples { point, normal, .. } = &batch[*packet];
                let rest = || (list.field(&list.solids[*occluder], evals), normal.fast_mul_add(HEIGHTS[tap], *point));
                *lanes &= take_tap(&mut nearest[*packet][tap], volume.finish(rest).distance, *lanes, HEIGHTS[tap]);
                lanes.any()
            });
        }
        for (out, taps) in out.iter_mut().zip(nearest) {
            if STEP > 1 {
                estimate_skipped(taps);
            }
            let shortfalls: [Float; 5] =
                packets!(5, |tap| taps[tap].fast_mul_add(-1.0 / HEIGHTS[tap], OPEN).saturate());
            let darken = |light: Float, (shortfall, weight): (Float, f32)| shortfall.fast_mul_add(-weight, light);
            *out = Sampled::exact([shortfalls.into_iter().zip(WEIGHTS).fold(Float::ONE, darken)]);
        }
    }

    /// From six cones of 30 degrees that tile the hemisphere, weighted by their cosines.
    #[inline(never)]
    fn cones(&self, samples: &Samples, evals: &EvalCounter) -> Float {
        const SIN_HALF_ANGLE: f32 = 0.5;
        let helper = Vector::from(Vec3::new(0.13, 0.21, 0.97));
        let across = samples.normal.cross(helper).fast_normalize();
        let along = samples.normal.cross(across);
        let mut light = Float::ZERO;
        for cone in 0..6 {
            let (direction, weight) = if cone == 0 {
                (samples.normal, 0.25)
            } else {
                let (sin, cos) = (cone as f32 * std::f32::consts::TAU / 5.0).sin_cos();
                (samples.normal * 0.55 + (across * cos + along * sin) * 0.835, 0.15)
            };
            let mut open = Float::ONE;
            for candidate in &self.list.solids {
                let field = self.list.field(candidate, evals);
                let lanes = exposed_to(samples, &field, candidate.id);
                for t in [0.12, 0.3, 0.6, CONE_REACH / (1.0 + SIN_HALF_ANGLE)].into_iter().filter(|_| lanes.any()) {
                    let clearance = field.distance(samples.point + direction * t) * (1.0 / (t * SIN_HALF_ANGLE));
                    // Far occluders count for less, so that occlusion fades out rather than ends.
                    let floor = t * 0.7;
                    open = open.min(lanes.select(clearance.saturate() * (1.0 - floor) + floor, 1.0));
                }
            }
            light += open * weight;
        }
        light
    }
}
