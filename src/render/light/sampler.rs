//! Lights the filled blocks of a G-buffer, with the sun, the sky, the lamps and the probes each sampled as sparsely as
//! it allows.
//!
//! Light comes from the field, which for a mesh is smoother than the triangles. So a bevel or a brick's edge needs no
//! samples of its own: it takes its neighbours' shadow, and only its normal is its own.

use glam::Vec3;

use super::adaptive::{Adaptive, BATCH, Guide, Tolerances};
use super::lighting::Lighting;
use super::samples::{FIELD_ERROR, LIFT, Light, Sampled, Samples};
use crate::render::candidates::hits::Hits;
use crate::render::gbuffer::buffer::GBuffer;
use crate::render::view::pyramid::Pyramid;
use crate::render::view::settings::Occlusion;
use crate::render::view::tile::{Pixel, row_mask};
use crate::render::visibility::faces::FieldRow;
use crate::simd::{Float, LANES, Mask, Vector};

const SUN: Tolerances =
    Tolerances { spread: [0.6, 0.3, 0.15], exact: [0.5, 0.11, 0.1], crease: [0.0; 3], even: 0.2, veil: 0.0 };
const SKY: Tolerances =
    Tolerances { spread: [0.4, 0.22, 0.1], exact: [0.3, 0.16, 0.08], crease: [0.5, 0.75, 0.95], ..SUN };
const LAMPS: Tolerances = Tolerances { spread: [0.3, 0.12, 0.06], exact: [0.3, 0.12, 0.06], even: 0.03, ..SUN };
const BOUNCE: Tolerances = Tolerances { spread: [0.5, 0.25, 0.12], exact: [0.3, 0.12, 0.06], ..SUN };
/// A sample stands for a disc of this radius, in multiples of the distance to the next.
const FOOTPRINT: f32 = 0.55;
/// A slant widens that disc, but a cosine below this counts as this. Meshes have too many bevels to afford less.
const LEAST_COSINE: f32 = 0.35;
/// A sample of occlusion can stand for a disc of this many metres, or pixels if that is more.
const SMOOTH_SKY: f32 = 0.18;
const SMOOTH_SKY_PIXELS: f32 = 3.0;
/// A pixel with more than this share of the sun counts as lit.
const SUNLIT: f32 = 0.7;

/// Which way a sample's normal points.
#[derive(Clone, Copy, PartialEq)]
enum Normal {
    Smooth,
    /// Leaning to the field's own. Along the normal of a small bevel, taps would be occluded by the face beside it.
    OfField,
}

struct Batch([Samples; BATCH / LANES]);

impl Batch {
    /// Turns pixels into points to light. Those on triangles are moved out onto the field's surface.
    #[inline(never)]
    fn at(&mut self, gbuffer: &GBuffer, pixels: &[Pixel], spacing: usize, kind: Normal) -> &[Samples] {
        let footprint = if spacing == 1 { 0.0 } else { spacing as f32 * FOOTPRINT };
        for (samples, pixels) in self.0.iter_mut().zip(pixels.chunks(LANES)) {
            let places = &Pixel::packet(pixels);
            let (hits, direction) = (gbuffer.hits_at(places), gbuffer.directions_at(places));
            let FieldRow { normal: pull, swell, voxel } = gbuffer.fields_at(places, &hits);
            let unpulled = (1.0 - pull.fast_dot(pull).fast_sqrt()).max(0.0);
            let of_field = hits.normal.fast_mul_add(unpulled, pull).fast_normalize();
            let normal = if kind == Normal::Smooth { hits.normal } else { of_field };
            let (depth, cosine) = (hits.is_surface().keep(hits.depth), direction.fast_dot(of_field).abs());
            *samples = Samples {
                point: normal.fast_mul_add(swell, gbuffer.camera.points(direction, depth)),
                normal,
                solid: hits.solid,
                active: Float::RAMP.lt(pixels.len() as i32 as f32) & hits.is_surface(),
                lift: voxel * FIELD_ERROR,
                // Only the way to the eye is sure to cross no other triangle.
                to_drawn: direction.fast_mul_add(-LIFT, normal * -swell),
                radius: depth * cosine.max(LEAST_COSINE).fast_recip() * (gbuffer.camera.pixel * footprint),
                pixel: depth * gbuffer.camera.pixel,
            };
        }
        &self.0[..pixels.len().div_ceil(LANES)]
    }
}

/// Makes small shares `gain` times larger, and leaves 0 and 1 where they are. One over the gain undoes it. In a dark
/// room the first tenth of the sun is already white, so that is where a shadow's edge has to be sampled.
#[inline(always)]
fn stretched(share: Float, gain: f32) -> Float {
    if gain == 1.0 { share } else { share * gain * share.fast_mul_add(gain - 1.0, 1.0).fast_recip() }
}

/// How closely pixels have to face the same way to share their light.
#[derive(Clone, Copy, PartialEq)]
enum Facing {
    /// On a formula they must not have a corner between them. On a baked field, any can.
    Rough,
    /// Wherever they are, for light that is weighted by its angle.
    Close,
}

/// The keys of a row, as [`Guide::keys`] wants them.
#[inline(always)]
fn surface_keys(hits: &Hits, is_baked: Mask, facing: Facing) -> Float {
    /// A float holds this many bits of a solid's number beside the nine of a direction.
    const SOLIDS: i32 = 0x3fff;
    let buckets = if facing == Facing::Close { 2.4 } else { 1.3 };
    let bucket = |component: Float| component.fast_mul_add(buckets, 4.5).to_int();
    let direction = bucket(hits.normal.x) << 6 | bucket(hits.normal.y) << 3 | bucket(hits.normal.z);
    let on_baked = if facing == Facing::Close { direction.to_float() } else { Float::ZERO };
    hits.is_surface().or_nan(is_baked.select(on_baked, -1.0 - ((hits.solid & SOLIDS) << 9 | direction).to_float()))
}

/// Bounced light is shared between pixels whatever their normals. It is divided by this guess at how it varies with the
/// normal before, and multiplied by it after, so that bevels and folds still show in the shade.
#[inline(always)]
fn relief(normal: Vector) -> Float {
    normal.fast_dot(Vec3::new(0.13, 0.3, 0.09)) + 1.0
}

/// The kinds of light that have been sampled. The others are as in the open.
#[derive(Default)]
struct Solved {
    sun: bool,
    sky: bool,
    lamps: bool,
    bounced: bool,
}

/// The light across one tile.
pub struct LightBuffer {
    /// One over the depth of all the pixels that are to be lit, and of those that face the sun.
    surfaces: Box<Pyramid>,
    sunward: Box<Pyramid>,
    keys: Box<Pyramid>,
    batch: Batch,
    solved: Solved,
    sun: Adaptive<1>,
    sky: Adaptive<1>,
    lamps: Adaptive<3>,
    bounced: Adaptive<3>,
    /// Those two and the sun hold light as it is exposed, so that their tolerances are in terms of the picture.
    exposure: f32,
    /// Likewise, what is held of occlusion is this share of it, which is what shows.
    occlusion_weight: f32,
}

impl LightBuffer {
    pub fn new() -> Self {
        Self {
            surfaces: bytemuck::zeroed_box(),
            sunward: bytemuck::zeroed_box(),
            keys: bytemuck::zeroed_box(),
            batch: Batch(Default::default()),
            solved: Solved::default(),
            sun: Adaptive::new(&SUN),
            sky: Adaptive::new(&SKY),
            lamps: Adaptive::new(&LAMPS),
            bounced: Adaptive::new(&BOUNCE),
            exposure: 1.0,
            occlusion_weight: 1.0,
        }
    }

    #[inline(never)]
    pub fn sample(&mut self, gbuffer: &GBuffer, lighting: &mut Lighting) {
        let (setup, blocks, camera) = (lighting.setup, gbuffer.filled, gbuffer.camera);
        self.solved = Solved::default();
        if blocks == 0 || !setup.is_seen {
            return;
        }
        (self.exposure, self.occlusion_weight) = (setup.exposure, setup.occlusion_weight());
        let (batch, solved, keys) = (&mut self.batch, &mut self.solved, &mut self.keys);
        let hits = |block: usize, y: usize| &gbuffer.hits[block][y];
        self.surfaces.fill(blocks, |block, y| 1.0 / hits(block, y).depth);
        // A formula has sharp edges, so light does not carry over them as it does over those of a baked field.
        let has_formulas = gbuffer.formulas != 0;
        let is_baked = |block: usize, y: usize| row_mask(gbuffer.coverage[block].baked, y);
        if has_formulas {
            keys.fill(blocks, |block, y| surface_keys(hits(block, y), is_baked(block, y), Facing::Rough));
        }
        let guide = Guide {
            blocks,
            inverse_depths: &self.surfaces,
            keys: has_formulas.then_some(&**keys),
            pixel: camera.pixel,
        };

        solved.sun = setup.sun_casts_shadows;
        if solved.sun {
            let faces_sun = |block: usize, y: usize| hits(block, y).normal.fast_dot(setup.sun_direction).gt(0.0);
            self.sunward.fill(blocks, |block, y| faces_sun(block, y).keep(self.surfaces.row(block, y)));
            let guide = &Guide { inverse_depths: &self.sunward, ..guide };
            let source = &mut |pixels: &[Pixel], spacing: usize, out: &mut [Sampled<1>]| {
                lighting.sun(batch.at(gbuffer, pixels, spacing, Normal::Smooth), out);
                out.iter_mut().for_each(|sun| sun.values[0] = stretched(sun.values[0], setup.exposure));
            };
            self.sun.solve(guide, setup.rate, source);
            // A ledge's shadow can be too thin for any lattice to find.
            let uneven = gbuffer.traced & gbuffer.triangles.touched & !self.sun.dark;
            let is_doubtful = |block, y, sun: Float| match sun.gt(SUNLIT) {
                lit if lit.any() => lit & self.surfaces.under_ledges(block, y, camera.pixel),
                none => none,
            };
            self.sun.resample(guide, uneven, source, is_doubtful);
        }
        solved.sky = setup.occlusion != Occlusion::Off;
        if solved.sky {
            self.sky.solve(&guide, setup.rate, &mut |pixels: &[Pixel], spacing: usize, out: &mut [Sampled<1>]| {
                let batch = batch.at(gbuffer, pixels, spacing, Normal::OfField);
                lighting.sky(batch, out);
                for (sky, samples) in out.iter_mut().zip(batch) {
                    sky.values[0] = (sky.values[0] - 1.0).fast_mul_add(self.occlusion_weight, 1.0);
                    sky.undersampled = samples.radius.gt((samples.pixel * SMOOTH_SKY_PIXELS).max(SMOOTH_SKY));
                }
            });
        }
        solved.bounced = setup.probes.is_some();
        if solved.bounced {
            self.bounced.solve(&guide, setup.rate, &mut |pixels: &[Pixel], spacing: usize, out: &mut [Sampled<3>]| {
                for (out, at) in out.iter_mut().zip(batch.at(gbuffer, pixels, spacing, Normal::OfField)) {
                    let scale = relief(at.normal).fast_recip() * setup.exposure;
                    *out = Sampled::exact((lighting.bounced(&at.point, &at.normal, at.active) * scale).into());
                }
            });
        }
        solved.lamps = setup.lamps_shine && setup.has_lamps_in(&gbuffer.bounds());
        if solved.lamps {
            keys.fill(blocks, |block, y| surface_keys(hits(block, y), is_baked(block, y), Facing::Close));
            let guide = &Guide { blocks, inverse_depths: &self.surfaces, keys: Some(keys), pixel: camera.pixel };
            self.lamps.solve(guide, setup.rate, &mut |pixels: &[Pixel], spacing: usize, out: &mut [Sampled<3>]| {
                lighting.lamps(batch.at(gbuffer, pixels, spacing, Normal::Smooth), out);
                out.iter_mut().for_each(|lamps| lamps.values = (Vector::from(lamps.values) * setup.exposure).into());
            });
        }
    }

    /// Whether the sun may reach any pixel of a block.
    #[inline(always)]
    pub fn has_sun(&self, block: usize) -> bool {
        !self.solved.sun || self.sun.dark >> block & 1 == 0
    }

    /// The blocks whose light is so even that their first and last rows tell all.
    pub fn smooth(&self) -> u64 {
        let Self { solved, sun, sky, lamps, bounced, .. } = self;
        let of = |is_solved: bool, uneven: u64| if is_solved { uneven } else { 0 };
        !(of(solved.sun, sun.uneven)
            | of(solved.sky, sky.uneven)
            | of(solved.lamps, lamps.uneven)
            | of(solved.bounced, bounced.uneven))
    }

    /// The light on a row of a block, which has these normals.
    #[inline(always)]
    pub fn read(&self, block: usize, y: usize, normal: Vector) -> Light {
        let (dimming, gain) = (1.0 / self.exposure, 1.0 / self.occlusion_weight);
        let mut light = Light { sun: Float::ONE, sky: Float::ONE, irradiance: Vector::ZERO };
        if self.solved.sun {
            light.sun = if self.has_sun(block) { stretched(self.sun.row(block, y)[0], dimming) } else { Float::ZERO };
        }
        if self.solved.sky {
            light.sky = self.sky.row(block, y)[0].fast_mul_add(gain, 1.0 - gain);
        }
        if self.solved.bounced {
            light.irradiance = Vector::from(self.bounced.row(block, y)) * (relief(normal) * dimming);
        }
        if self.solved.lamps {
            light.irradiance = Vector::from(self.lamps.row(block, y)).fast_mul_add(dimming, light.irradiance);
        }
        light
    }
}
