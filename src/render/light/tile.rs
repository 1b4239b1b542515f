//! Lights the blocks of a tile that show meshes, all together, with the sun, the sky and the lamps each sampled as
//! sparsely as it allows.
//!
//! Light comes from the baked field, which is smoother than the triangles. So a bevel or a brick's edge needs no
//! samples of its own: it takes its neighbours' shadow, and only its normal is its own.

use glam::Vec3;

use super::adaptive::{Adaptive, BATCH, Guide, Pixel, Quantity, Sampled};
use super::lighting::{Direct, Footprint, LIFT, Light, LightSource, Lighting, Samples};
use super::upsample::facing_key;
use crate::geometry::{Aabb, Boxes};
use crate::render::candidates::hits::{Hits, ShadingPoints};
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::quadratic::{PROBE_X, PROBE_Y};
use crate::render::view::settings::Occlusion;
use crate::render::view::tile::{BLOCK, BLOCKS, BLOCKS_ACROSS, Rows, block_at};
use crate::render::visibility::raster::Raster;
use crate::scene::{Scene, SolidId};
use crate::simd::{Float, LANES, Mask, Vector, packets, set_bits, transpose};

/// A sample stands for a disc of this radius, in multiples of the distance to the next.
const FOOTPRINT: f32 = 0.55;
/// A slant widens that disc, but a cosine below this counts as this. Meshes have too many bevels to afford less.
const LEAST_COSINE: f32 = 0.35;
/// A sample of occlusion can stand for a disc of this many metres, or pixels if that is more.
const SMOOTH_SKY: f32 = 0.18;
const SMOOTH_SKY_PIXELS: f32 = 3.0;
/// A pixel with more than this share of the sun counts as lit.
const SUNLIT: f32 = 0.7;
/// The field's surface can be this many voxels from where it should be.
pub const FIELD_ERROR: f32 = 0.35;

/// What the pixels of a tile have hit.
#[derive(Clone, Copy)]
pub struct TileHits<'t> {
    pub scene: &'t Scene,
    pub camera: &'t Camera,
    pub tile: Quad,
    pub hits: &'t [Rows<Hits>],
    pub raster: &'t Raster<'t>,
}

/// Which way a sample's normal points.
#[derive(Clone, Copy, PartialEq)]
enum Normal {
    Smooth,
    /// Leaning to the field's own. Along the normal of a small bevel, taps would be occluded by the face beside it.
    OfField,
}

impl TileHits<'_> {
    /// Up to eight pixels, ready to be lit. Those on triangles are moved out onto the field's surface.
    #[inline(always)]
    fn samples(&self, pixels: &[Pixel], spacing: usize, kind: Normal) -> Samples {
        let Self { scene, camera, tile, hits, raster } = *self;
        let Some(last) = pixels.last() else { return Samples::default() };
        // Each pixel's values go in one vector, and a transpose sorts them by kind.
        let (mut seen, mut pull) = ([Float::ZERO; LANES], [Float::ZERO; LANES]);
        for (index, (seen, pull)) in seen.iter_mut().zip(&mut pull).enumerate() {
            let pixel = pixels.get(index).unwrap_or(last);
            let (x, y) = (usize::from(pixel.x), usize::from(pixel.y));
            let (block, row, lane) = (block_at(x, y), y % BLOCK, x % BLOCK);
            let hits = &hits[block][row];
            let (normal, solid) = (hits.normal.lane(lane), hits.solid.lane(lane));
            let face = if raster.touched >> block & 1 == 0 { 0 } else { raster.blocks[block].faces[row][lane] };
            let (face, voxel) =
                (&raster.faces.list[face as usize], scene.solid(SolidId(solid.max(0) as usize)).body.voxel);
            *seen = Float::new([
                normal.x,
                normal.y,
                normal.z,
                hits.depth.lane(lane),
                x as f32,
                y as f32,
                solid as f32,
                voxel,
            ]);
            *pull = Float::new([face.normal.x, face.normal.y, face.normal.z, face.swell, 0.0, 0.0, 0.0, 0.0]);
        }
        let ([normal_x, normal_y, normal_z, depth, x, y, solid, voxel], pull) = (transpose(seen), transpose(pull));
        let (smooth, swell, pull) =
            (Vector::new(normal_x, normal_y, normal_z), pull[3], Vector::new(pull[0], pull[1], pull[2]));
        let of_field = smooth.fast_mul_add((1.0 - pull.length()).max(0.0), pull).fast_normalize();
        let active = Float::RAMP.lt(pixels.len() as f32) & depth.lt(f32::INFINITY);
        let (depth, direction) = (
            depth.lt(f32::INFINITY).keep(depth),
            camera.directions(x + (tile.x as f32 + 0.5), y + (tile.y as f32 + 0.5)),
        );
        let (pixel, cosine) = (depth * camera.pixel, direction.fast_dot(of_field).abs().max(LEAST_COSINE));
        let radius =
            if spacing == 1 { Float::ZERO } else { pixel * cosine.fast_recip() * (spacing as f32 * FOOTPRINT) };
        let normal = if kind == Normal::Smooth { smooth } else { of_field };
        let shading = ShadingPoints {
            point: normal.fast_mul_add(swell, camera.points(direction, depth)),
            normal,
            solid: solid.to_int(),
            lift: voxel * FIELD_ERROR,
            active,
        };
        // Only the way to the eye is sure to cross no other triangle.
        let to_drawn = direction.fast_mul_add(-LIFT, normal * -swell);
        Samples { shading, footprint: Footprint { radius, pixel, to_drawn } }
    }
}

struct Sampler<'s, 'a> {
    seen: TileHits<'s>,
    lighting: &'s mut Lighting<'a>,
    batch: &'s mut [Samples; BATCH / LANES],
}

impl Sampler<'_, '_> {
    /// Fills the batch, finds what may shade it, and says how many packets are in use.
    #[inline(never)]
    fn prepare(&mut self, pixels: &[Pixel], spacing: usize, source: LightSource) -> usize {
        let (used, kind) =
            (pixels.len().div_ceil(LANES), if source == LightSource::Sky { Normal::OfField } else { Normal::Smooth });
        for (samples, pixels) in self.batch.iter_mut().zip(pixels.chunks(LANES)) {
            *samples = self.seen.samples(pixels, spacing, kind);
        }
        self.batch[used..].iter_mut().for_each(|spare| spare.shading.active = Mask::NONE);
        self.lighting.gather_only(source, &self.batch[..used]);
        used
    }

    /// The light of the sun or of the lamps.
    #[inline(always)]
    fn direct<const C: usize>(
        &mut self,
        used: usize,
        sampled: &mut [Sampled<C>],
        values: impl Fn(&Direct) -> [Float; C],
    ) {
        let mut keep = |direct: &[Direct]| {
            for (sampled, direct) in sampled.iter_mut().zip(direct) {
                *sampled = Sampled { values: values(direct), undersampled: direct.undersampled };
            }
        };
        match used {
            ..=2 => keep(&self.lighting.direct(&self.batch.as_chunks::<2>().0[0])),
            3..=4 => keep(&self.lighting.direct(&self.batch.as_chunks::<4>().0[0])),
            5..=7 => keep(&self.lighting.direct(&self.batch.as_chunks::<7>().0[0])),
            _ => keep(&self.lighting.direct(self.batch)),
        }
    }
}

struct SunSampler<'s, 'a>(Sampler<'s, 'a>);
struct SkySampler<'s, 'a>(Sampler<'s, 'a>);
struct LampSampler<'s, 'a>(Sampler<'s, 'a>);
struct BounceSampler<'s, 'a>(Sampler<'s, 'a>);

/// Makes small shares `gain` times larger, and leaves 0 and 1 where they are. One over the gain undoes it. In a dark
/// room the first tenth of the sun is already white, so that is where a shadow's edge has to be sampled.
#[inline(always)]
fn stretched(share: Float, gain: f32) -> Float {
    if gain == 1.0 { share } else { share * gain / share.fast_mul_add(gain - 1.0, 1.0) }
}

impl Quantity<1> for SunSampler<'_, '_> {
    const TOLERANCES: [f32; 3] = [0.6, 0.3, 0.15];
    const HAS_KEYS: bool = false;

    #[inline(always)]
    fn measure(values: &[Float; 1]) -> Float {
        values[0]
    }

    #[inline(never)]
    fn sample(&mut self, pixels: &[Pixel], spacing: usize, sampled: &mut [Sampled<1>]) {
        let used = self.0.prepare(pixels, spacing, LightSource::Sun);
        let exposure = self.0.lighting.setup.exposure;
        self.0.direct(used, sampled, |direct| [stretched(direct.sun, exposure)]);
    }
}

impl Quantity<1> for SkySampler<'_, '_> {
    const TOLERANCES: [f32; 3] = [0.4, 0.22, 0.1];
    const CREASE_LIMITS: [f32; 3] = [0.5, 0.75, 0.95];
    const HAS_KEYS: bool = false;

    #[inline(always)]
    fn measure(values: &[Float; 1]) -> Float {
        values[0]
    }

    #[inline(never)]
    fn sample(&mut self, pixels: &[Pixel], spacing: usize, sampled: &mut [Sampled<1>]) {
        let used = self.0.prepare(pixels, spacing, LightSource::Sky);
        let skies: [Float; BATCH / LANES] = self.0.lighting.skies(&self.0.batch[..used]);
        for ((sampled, samples), sky) in sampled.iter_mut().zip(&self.0.batch[..used]).zip(skies) {
            *sampled = Sampled {
                values: [(sky - 1.0).fast_mul_add(self.0.lighting.setup.occlusion_weight(), 1.0)],
                undersampled: samples
                    .footprint
                    .radius
                    .gt((samples.footprint.pixel * SMOOTH_SKY_PIXELS).max(SMOOTH_SKY)),
            };
        }
    }
}

impl Quantity<3> for LampSampler<'_, '_> {
    const TOLERANCES: [f32; 3] = [0.3, 0.12, 0.06];
    const HAS_KEYS: bool = true;

    /// Roughly in proportion to how bright it is on the screen.
    #[inline(always)]
    fn measure([red, green, blue]: &[Float; 3]) -> Float {
        red.max(*green).max(*blue).fast_sqrt()
    }

    #[inline(never)]
    fn sample(&mut self, pixels: &[Pixel], spacing: usize, sampled: &mut [Sampled<3>]) {
        let used = self.0.prepare(pixels, spacing, LightSource::Lamps);
        let exposure = self.0.lighting.setup.exposure;
        self.0.direct(used, sampled, |direct| (direct.lamps * exposure).into())
    }
}

/// Bounced light is shared between pixels whatever their normals. It is divided by this guess at how it varies with the
/// normal before, and multiplied by it after, so that bevels and folds still show in the shade.
#[inline(always)]
fn relief(normal: Vector) -> Float {
    normal.fast_dot(Vec3::new(0.13, 0.3, 0.09)) + 1.0
}

impl Quantity<3> for BounceSampler<'_, '_> {
    const TOLERANCES: [f32; 3] = [0.5, 0.25, 0.12];
    const HAS_KEYS: bool = false;

    #[inline(always)]
    fn measure(values: &[Float; 3]) -> Float {
        LampSampler::measure(values)
    }

    #[inline(never)]
    fn sample(&mut self, pixels: &[Pixel], spacing: usize, sampled: &mut [Sampled<3>]) {
        let Sampler { seen, lighting, .. } = &self.0;
        for (sampled, pixels) in sampled.iter_mut().zip(pixels.chunks(LANES)) {
            let shading = seen.samples(pixels, spacing, Normal::OfField).shading;
            let light = lighting.bounced(&shading) * (relief(shading.normal).fast_recip() * lighting.setup.exposure);
            *sampled = Sampled { values: light.into(), undersampled: Mask::NONE };
        }
    }
}

/// The light across one tile.
pub struct TileLight {
    /// All the pixels that are to be lit, and those of them that face the sun.
    surfaces: Guide,
    sunward: Guide,
    sun: Adaptive<1>,
    sky: Adaptive<1>,
    lamps: Adaptive<3>,
    bounced: Adaptive<3>,
    /// Those two and the sun hold light as it is exposed, so that their tolerances are in terms of the picture.
    exposure: f32,
    /// Likewise, what is held of occlusion is the share of it that shows.
    sky_weight: f32,
    batch: [Samples; BATCH / LANES],
    /// Which of those have been worked out. The others are as in the open.
    has_sun: bool,
    has_sky: bool,
    has_lamps: bool,
    has_bounced: bool,
}

impl TileLight {
    pub fn new() -> Self {
        Self {
            surfaces: Guide::new(),
            sunward: Guide::new(),
            sky_weight: 1.0,
            sun: Adaptive::new(),
            sky: Adaptive::new(),
            lamps: Adaptive::new(),
            bounced: Adaptive::new(),
            exposure: 1.0,
            has_bounced: false,
            batch: Default::default(),
            has_sun: false,
            has_sky: false,
            has_lamps: false,
        }
    }

    #[inline(never)]
    pub fn solve(&mut self, seen: TileHits, blocks: u64, lighting: &mut Lighting) {
        let setup = lighting.setup;
        (self.has_sun, self.has_sky) = (setup.sun_casts_shadows, setup.occlusion != Occlusion::Off);
        (self.has_bounced, self.exposure) = (setup.probes.is_some(), setup.exposure);
        self.sky_weight = setup.occlusion_weight();
        self.has_lamps = setup.lamps_shine && setup.has_lamps_in(&seen.bounds(blocks));
        for (block, rows) in seen.hits[..BLOCKS].iter().enumerate() {
            let (x, top, is_wanted) =
                (block % BLOCKS_ACROSS * BLOCK, block / BLOCKS_ACROSS * BLOCK, blocks >> block & 1 != 0);
            for (hits, y) in rows.iter().zip(top..) {
                let inverse_depth = if is_wanted { 1.0 / hits.depth } else { Float::ZERO };
                let faces_sun = if is_wanted { hits.normal.fast_dot(setup.sun_direction).gt(0.0) } else { Mask::NONE };
                self.sunward.want(x, y, faces_sun.keep(inverse_depth));
                self.surfaces.want(x, y, inverse_depth);
                if self.has_lamps {
                    self.surfaces.set_keys(x, y, facing_key(hits.normal).to_float());
                }
            }
        }
        let batch = &mut self.batch;
        self.surfaces.spread_depths();
        if self.has_sun {
            self.sunward.spread_depths();
            let (sampler, pixel) = (&mut SunSampler(Sampler { seen, lighting, batch }), seen.camera.pixel);
            self.sun.solve(&self.sunward, blocks, pixel, sampler);
            // A ledge's shadow can be too thin for any lattice to find.
            let uneven = set_bits(blocks & seen.raster.touched).filter(|&block| !seen.raster.blocks[block].is_one_face);
            self.sun.resample(uneven.fold(0, |bits, block| bits | 1 << block), sampler, |x, y, sun| {
                sun.gt(SUNLIT) & self.sunward.is_wanted(x, y) & self.surfaces.under_ledges(x, y, pixel)
            });
        }
        if self.has_sky {
            self.sky.solve(
                &self.surfaces,
                blocks,
                seen.camera.pixel,
                &mut SkySampler(Sampler { seen, lighting, batch }),
            );
        }
        if self.has_lamps {
            self.surfaces.spread_keys();
            self.lamps.solve(
                &self.surfaces,
                blocks,
                seen.camera.pixel,
                &mut LampSampler(Sampler { seen, lighting, batch }),
            );
        }
        if self.has_bounced {
            self.bounced.solve(
                &self.surfaces,
                blocks,
                seen.camera.pixel,
                &mut BounceSampler(Sampler { seen, lighting, batch }),
            );
        }
    }

    /// The light on the row that starts at a pixel of the tile.
    #[inline(always)]
    pub fn row(&self, x: usize, y: usize, normal: Vector) -> Light {
        let lamps = if self.has_lamps { self.lamps.colors(x, y) } else { Vector::ZERO };
        let lamps =
            if self.has_bounced { self.bounced.colors(x, y).fast_mul_add(relief(normal), lamps) } else { lamps };
        Light {
            sun: if self.has_sun { stretched(self.sun.row(x, y, 0), 1.0 / self.exposure) } else { Float::ONE },
            sky: if self.has_sky {
                (self.sky.row(x, y, 0) - 1.0).fast_mul_add(1.0 / self.sky_weight, 1.0)
            } else {
                Float::ONE
            },
            lamps: lamps * (1.0 / self.exposure),
        }
    }
}

impl TileHits<'_> {
    /// A box round all that is seen in `blocks`.
    fn bounds(&self, blocks: u64) -> Aabb {
        let (mut near, mut far) = (Float::INFINITY, Float::ZERO);
        for hits in set_bits(blocks).flat_map(|block| &self.hits[block]) {
            (near, far) = (near.min(hits.depth), far.max(hits.is_surface().keep(hits.depth)));
        }
        let corners = self.tile.directions(self.camera, PROBE_X, PROBE_Y);
        let [near, far] =
            [near.least().min(far.greatest()), far.greatest()].map(|depth| self.camera.points(corners, depth.into()));
        Boxes { min: near.min(far), max: near.max(far) }.union()
    }

    /// Lights every pixel of one block in full.
    #[inline(never)]
    pub fn light_fully(&self, block: usize, lighting: &mut Lighting, light: &mut Rows<Light>) {
        let (left, top) = (block % BLOCKS_ACROSS * BLOCK, block / BLOCKS_ACROSS * BLOCK);
        let row = |y: usize, kind| {
            self.samples(&packets!(LANES, |x| Pixel { x: (left + x) as u8, y: (top + y) as u8 }), 1, kind)
        };
        let (smooth, of_field) =
            (packets!(BLOCK, |y| row(y, Normal::Smooth)), packets!(BLOCK, |y| row(y, Normal::OfField)));
        lighting.gather_only(LightSource::Sky, &of_field);
        let sky: Rows<Float> = lighting.skies(&of_field);
        lighting.gather_block(&packets!(BLOCK, |y| smooth[y].shading), &self.hits[block]);
        let direct = lighting.direct(&smooth);
        for (y, light) in light.iter_mut().enumerate() {
            let (shading, normal) = (&of_field[y].shading, smooth[y].shading.normal);
            let bounced = lighting.bounced(shading) * (relief(normal) / relief(shading.normal));
            *light = Light { sun: direct[y].sun, sky: sky[y], lamps: direct[y].lamps + bounced };
        }
    }
}
