//! Ambient occlusion: how much nearer the field is, above a surface, than open air would leave it.

use glam::Vec3;

use crate::geometry::{Aabb, Boxes};
use crate::render::candidates::field::Field;
use crate::render::candidates::hits::ShadingPoints;
use crate::render::candidates::list::CandidateList;
use crate::render::view::stats::EvalCounter;
use crate::sdf::{Lookup, Rays, Volume};
use crate::simd::{Float, Mask, Vector, packets};

/// The highest tap, in metres. Nothing outside the ball of this radius that rests on the surface can occlude it.
pub const TAP_REACH: f32 = 0.5;
/// The lower taps, in metres.
const TAPS: [f32; 4] = [0.05, 0.13, 0.23, 0.35];
/// How much each lower tap, and then the highest, darkens when it lands on a surface.
const WEIGHTS: [f32; 5] = [0.16, 0.17, 0.18, 0.18, 0.18];
/// Shortfalls below this share of a tap's height are the field's own error.
pub const TAP_SLACK: f32 = 0.04;
/// How far cones reach, in metres.
pub const CONE_REACH: f32 = 1.6;

/// The share of the sky's light that arrives, given the distance at each tap.
#[inline(always)]
fn light_past(nearest: &[Float; 5]) -> Float {
    let mut light = Float::ONE;
    for ((nearest, height), weight) in nearest.iter().zip(TAPS.into_iter().chain([TAP_REACH])).zip(WEIGHTS) {
        let shortfall = nearest.fast_mul_add(-1.0 / height, 1.0 - TAP_SLACK).saturate();
        light = shortfall.fast_mul_add(-weight, light);
    }
    light
}

/// Works out the second and the fourth tap from the others. Among flat faces the distance is a concave function of the
/// height, so it lies above the chord between two taps, and below both the upper one and the line through the lower.
#[inline(always)]
fn with_skipped_taps(nearest: &[Float; 5]) -> [Float; 5] {
    let heights = [TAPS[0], TAPS[1], TAPS[2], TAPS[3], TAP_REACH];
    let mut taps = packets!(5, |tap| nearest[tap].min(heights[tap]));
    for tap in [1, 3] {
        let (lower, upper) = (taps[tap - 1], taps[tap + 1]);
        let chord = lower.lerp(upper, (heights[tap] - heights[tap - 1]) / (heights[tap + 1] - heights[tap - 1]));
        taps[tap] = (chord + upper.min(lower * (heights[tap] / heights[tap - 1])).max(chord)) * 0.5;
    }
    taps
}

/// One packet's taps in one occluder.
struct Pairing<'a> {
    packet: usize,
    occluder: usize,
    lanes: Mask,
    /// The occluder's volume if that is all there is to it, and the normals as rays in its voxels.
    volume: Option<&'a Volume>,
    local: Rays,
    voxel: f32,
    lookup: Lookup,
}

/// [`ShadingPoints::taps`] for many packets among meshes, from three of the taps. Each round of lookups is begun
/// before any is finished.
#[derive(Default)]
pub struct TapBatch<'a> {
    pairings: Vec<Pairing<'a>>,
    /// The places of those that still have a lane near their occluder.
    live: Vec<usize>,
}

impl<'a> TapBatch<'a> {
    #[inline(never)]
    pub fn run<const N: usize>(
        &mut self,
        points: &[impl AsRef<ShadingPoints>],
        occluders: &CandidateList<'a>,
        evals: &EvalCounter,
    ) -> [Float; N] {
        let Self { pairings, live } = self;
        let tap = |packet: usize, height: f32| {
            points[packet].as_ref().normal.fast_mul_add(height, points[packet].as_ref().point)
        };
        pairings.clear();
        for (occluder, candidate) in occluders.solids.iter().enumerate() {
            let (Aabb { min, max }, is_convex) =
                (candidate.solid.body.bounds, occluders.field(candidate, evals).is_convex());
            for (packet, shading) in points.iter().map(AsRef::as_ref).enumerate() {
                let gap = Boxes { min: min.into(), max: max.into() }.distance_squared(tap(packet, TAP_REACH));
                let lanes = shading.active & gap.lt((TAP_REACH * (1.0 - TAP_SLACK)).powi(2));
                let lanes = if is_convex { lanes & !shading.solid.eq(candidate.id) } else { lanes };
                if lanes.any() {
                    let body = &candidate.solid.body;
                    let (volume, voxel) = (body.lone_volume().filter(|_| candidate.cut_count == 0), body.voxel);
                    let local = Rays { origin: shading.point, direction: shading.normal }.local(&body.frame);
                    pairings.push(Pairing { packet, occluder, lanes, volume, local, voxel, lookup: Lookup::default() });
                }
            }
        }
        live.clear();
        live.extend(0..pairings.len());

        // The taps' balls nest, so a lane is done with as soon as one is empty.
        let mut nearest = [[Float::INFINITY; 5]; N];
        for (index, height) in [(4, TAP_REACH), (2, TAPS[2]), (0, TAPS[0])] {
            for &place in live.iter() {
                let Pairing { volume, local, lookup, .. } = &mut pairings[place];
                if let Some(volume) = volume {
                    volume.begin(local.direction.fast_mul_add(height, local.origin), lookup);
                }
            }
            let mut kept = 0;
            for place in 0..live.len() {
                let Pairing { packet, occluder, lanes, volume, voxel, lookup, .. } = &mut pairings[live[place]];
                evals.add(volume.is_some().into());
                let distance = match volume {
                    Some(volume) => volume.finish(lookup) * *voxel,
                    None => {
                        occluders.field(&occluders.solids[*occluder], evals).distance_out_of_line(&tap(*packet, height))
                    }
                };
                *lanes &= distance.lt(height * (1.0 - TAP_SLACK));
                nearest[*packet][index] = nearest[*packet][index].min(lanes.select(distance, height));
                (live[kept], kept) = (live[place], kept + usize::from(lanes.any()));
            }
            live.truncate(kept);
        }
        packets!(N, |packet| if packet < points.len() {
            light_past(&with_skipped_taps(&nearest[packet]))
        } else {
            Float::ONE
        })
    }
}

impl ShadingPoints {
    /// Calls `sample` with each solid that could occlude. A convex solid cannot occlude itself.
    #[inline(always)]
    fn for_occluders(&self, candidates: &CandidateList, evals: &EvalCounter, mut sample: impl FnMut(&Field, Mask)) {
        for candidate in &candidates.solids {
            let field = candidates.field(candidate, evals);
            let others = if field.is_convex() { self.active & !self.solid.eq(candidate.id) } else { self.active };
            if others.any() {
                sample(&field, others);
            }
        }
    }

    /// The share of the sky's light that arrives, from taps along the normal.
    #[inline(always)]
    pub fn taps(&self, candidates: &CandidateList, evals: &EvalCounter) -> Float {
        let mut nearest = [Float::INFINITY; 5];
        let mut is_open = true;
        self.for_occluders(candidates, evals, |field, lanes| {
            // The taps' balls nest, so if the largest is empty then all are.
            let highest = self.normal.fast_mul_add(TAP_REACH, self.point);
            let mut top = Field { cuts: &[], ..*field }.distance(highest);
            // Cutters only ever take away.
            if !field.cuts.is_empty() && (lanes & top.lt(TAP_REACH * (1.0 - TAP_SLACK))).any() {
                [top] = field.carve([top], &[highest]);
            }
            let near = lanes & top.lt(TAP_REACH * (1.0 - TAP_SLACK));
            if near.any() {
                is_open = false;
                let lower = field.distances(&packets!(4, |i| self.normal.fast_mul_add(TAPS[i], self.point)));
                nearest = packets!(5, |i| nearest[i].min(near.select(*lower.get(i).unwrap_or(&top), TAP_REACH)));
            }
        });
        if is_open {
            return Float::ONE;
        }
        light_past(&nearest)
    }

    /// The same from six cones of 30 degrees that tile the hemisphere, weighted by their cosines.
    #[inline(never)]
    pub fn cones(&self, candidates: &CandidateList, evals: &EvalCounter) -> Float {
        const SIN_HALF_ANGLE: f32 = 0.5;
        let helper = Vector::from(Vec3::new(0.13, 0.21, 0.97));
        let across = self.normal.cross(helper).fast_normalize();
        let along = self.normal.cross(across);
        let mut light = Float::ZERO;
        for cone in 0..6 {
            let (direction, weight) = if cone == 0 {
                (self.normal, 0.25)
            } else {
                let (sin, cos) = (cone as f32 * std::f32::consts::TAU / 5.0).sin_cos();
                (self.normal * 0.55 + (across * cos + along * sin) * 0.835, 0.15)
            };
            let mut open = Float::ONE;
            self.for_occluders(candidates, evals, |field, lanes| {
                for t in [0.12, 0.3, 0.6, CONE_REACH / (1.0 + SIN_HALF_ANGLE)] {
                    let clearance = field.distance(self.point + direction * t) * (1.0 / (t * SIN_HALF_ANGLE));
                    // Far occluders count for less, so that occlusion fades out rather than ends.
                    let floor = t * 0.7;
                    open = open.min(lanes.select(clearance.saturate() * (1.0 - floor) + floor, 1.0));
                }
            });
            light += open * weight;
        }
        light
    }
}
