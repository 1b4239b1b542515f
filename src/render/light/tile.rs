//! Lights the blocks of a tile that show meshes, all together, with the sun, the sky and the lamps each sampled as
//! sparsely as it allows.
//!
//! Light comes from the baked field, which is smoother than the triangles. So a bevel or a brick's edge needs no
//! samples of its own: it takes its neighbours' shadow, and only its normal is its own.

use glam::Vec3;

use super::adaptive::{Adaptive, BATCH, Quantity, Sampled};
use super::guide::{Guide, Pixel};
use super::lighting::{Direct, Footprint, LIFT, Light, LightSource, Lighting, Samples};
use super::upsample::facing_key;
use crate::geometry::{Aabb, Boxes};
use crate::render::candidates::hits::{Hits, ShadingPoints};
use crate::render::candidates::list::Depths;
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::quadratic::{CONTROL_X, CONTROL_Y};
use crate::render::view::settings::Occlusion;
use crate::render::view::tile::{BLOCK, BLOCKS, BLOCKS_ACROSS, Rows, block_at};
use crate::render::visibility::faces::{FaceRow, FieldRow};
use crate::render::visibility::projected::HALF;
use crate::render::visibility::visible::Visible;
use crate::scene::{Scene, SolidId};
use crate::simd::{Float, Int, LANES, Mask, Vector, packets, set_bits, transpose};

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
    pub visible: &'t Visible<'t>,
    /// One bit for each block that has triangles alone, and no hits.
    pub unresolved: u64,
}

/// Which way a sample's normal points.
#[derive(Clone, Copy, PartialEq)]
enum Normal {
    Smooth,
    /// Leaning to the field's own. Along the normal of a small bevel, taps would be occluded by the face beside it.
    OfField,
}

impl TileHits<'_> {
    /// What [`Self::samples`] needs of a pixel that has no face.
    #[inline(always)]
    fn off_triangles(&self, hits: &Hits, lane: usize) -> (Float, Float) {
        let (Vec3 { x, y, z }, solid) = (hits.normal.lane(lane), hits.solid.lane(lane));
        let voxel = self.scene.solid(SolidId(solid.max(0) as usize)).body.voxel;
        (
            Float::new([x, y, z, 1.0 / hits.depth.lane(lane), 0.0, 0.0, 0.0, solid as f32]),
            Float::RAMP.eq(4.0).keep(voxel),
        )
    }

    /// Calls `each` with the place of each row of a block, one over its depths, and its normals, which are of any length.
    #[inline(always)]
    fn visit_rows(&self, block: usize, mut each: impl FnMut(usize, Float, Vector)) {
        if self.unresolved >> block & 1 == 0 {
            return self.hits[block].iter().enumerate().for_each(|(y, hits)| each(y, 1.0 / hits.depth, hits.normal));
        }
        self.visible.visit_rows(
            block,
            #[inline(always)]
            |y, row| each(y, self.visible.blocks[block].inverse_depth[y], row.normal),
        );
    }

    /// Up to eight pixels, ready to be lit. Those on triangles are moved out onto the field's surface.
    #[inline(always)]
    fn samples(&self, pixels: &[Pixel], spacing: usize, kind: Normal) -> Samples {
        let Self { camera, tile, visible, .. } = *self;
        let Some(last) = pixels.last() else { return Samples::default() };
        let places =
            pixels.first_chunk().copied().unwrap_or_else(|| packets!(LANES, |lane| *pixels.get(lane).unwrap_or(last)));
        let along =
            |part: fn(Pixel) -> u8| Int::from_unsigned(places.map(|pixel| part(pixel).into())).to_float() - HALF;
        let (x, y) = (along(|pixel| pixel.x), along(|pixel| pixel.y));
        // Each pixel's values go in one vector, and a transpose sorts them by kind. One over its depth stands in for its paint.
        let (mut seen, mut fields) = ([Float::ZERO; LANES], [Float::ZERO; LANES]);
        for (lane, pixel) in places.iter().enumerate() {
            let (block, row, column) =
                (block_at(pixel.x.into(), pixel.y.into()), usize::from(pixel.y) % BLOCK, pixel.x.into());
            (seen[lane], fields[lane]) = match visible.face_at(block, column, row) {
                Some(face) => {
                    let inverse_depth = visible.blocks[block].inverse_depth[row].lane(column);
                    (Float::RAMP.eq(3.0).select(inverse_depth, face.planes.at(x.lane(lane), y.lane(lane))), face.field)
                }
                None => self.off_triangles(&self.hits[block][row], column),
            };
        }
        let (FaceRow { normal, paint, solid, .. }, FieldRow { normal: pull, swell, voxel }) =
            (transpose(seen).into(), FieldRow::of(fields));
        let smooth = normal.fast_normalize();
        let of_field = smooth.fast_mul_add((1.0 - pull.fast_dot(pull).fast_sqrt()).max(0.0), pull).fast_normalize();
        let active = Float::RAMP.lt(pixels.len() as i32 as f32) & paint.x.gt(0.0);
        let (depth, direction) =
            (paint.x.gt(0.0).keep(1.0 / paint.x), camera.directions(x + tile.center().x, y + tile.center().y));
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
    /// Likewise, what is held of occlusion is this share of it, which is what shows.
    occlusion_weight: f32,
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
            occlusion_weight: 1.0,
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
        self.occlusion_weight = setup.occlusion_weight();
        self.surfaces.clear_outside(blocks);
        self.sunward.clear_outside(blocks);
        for block in set_bits(blocks).map(|block| block % BLOCKS) {
            let (Pixel { x, y: top }, mut sunward) = (Pixel::first_in(block), Mask::NONE);
            seen.visit_rows(
                block,
                #[inline(always)]
                |y, inverse_depth, normal| {
                    let (x, y, faces_sun) =
                        (usize::from(x), usize::from(top) + y, normal.fast_dot(setup.sun_direction).gt(0.0));
                    self.sunward.want(x, y, faces_sun.keep(inverse_depth));
                    self.surfaces.want(x, y, inverse_depth);
                    sunward |= faces_sun;
                },
            );
            self.sunward.blocks &= !(u64::from(sunward.none()) << block);
        }
        self.surfaces.spread_depths();
        self.has_lamps = setup.lamps_shine && setup.has_lamps_in(&seen.bounds(self.surfaces.depths()));
        let (batch, pixel) = (&mut self.batch, seen.camera.pixel);
        if self.has_sun && self.sunward.blocks != 0 {
            self.sunward.spread_depths();
            let sampler = &mut SunSampler(Sampler { seen, lighting, batch });
            self.sun.solve(&self.sunward, pixel, sampler);
            // A ledge's shadow can be too thin for any lattice to find.
            let uneven = self.sunward.blocks & seen.visible.touched & !seen.visible.flat & !self.sun.dark;
            self.sun.resample(uneven, sampler, |x, y, sun| {
                sun.gt(SUNLIT) & self.sunward.is_wanted(x, y) & self.surfaces.under_ledges(x, y, pixel)
            });
        }
        if self.has_sky {
            self.sky.solve(&self.surfaces, pixel, &mut SkySampler(Sampler { seen, lighting, batch }));
        }
        if self.has_lamps {
            for block in set_bits(blocks).map(|block| block % BLOCKS) {
                let Pixel { x, y: top } = Pixel::first_in(block);
                seen.visit_rows(
                    block,
                    #[inline(always)]
                    |y, _, normal| {
                        self.surfaces.set_keys(
                            x.into(),
                            usize::from(top) + y,
                            facing_key(normal.fast_normalize()).to_float(),
                        );
                    },
                );
            }
            self.surfaces.spread_keys();
            self.lamps.solve(&self.surfaces, pixel, &mut LampSampler(Sampler { seen, lighting, batch }));
        }
        if self.has_bounced {
            self.bounced.solve(&self.surfaces, pixel, &mut BounceSampler(Sampler { seen, lighting, batch }));
        }
    }

    /// One bit for each block whose light may not be smooth.
    pub fn uneven(&self) -> u64 {
        let of = |is_there: bool, uneven: u64| if is_there { uneven } else { 0 };
        of(self.has_sun, self.sun.uneven & self.sunward.blocks)
            | of(self.has_sky, self.sky.uneven)
            | of(self.has_lamps, self.lamps.uneven)
            | of(self.has_bounced, self.bounced.uneven)
    }

    /// The light on `N` rows of a block, evenly spaced from its first to its last.
    #[inline(always)]
    pub fn read<const N: usize>(&self, block: usize, normal: impl Fn(usize) -> Vector, light: &mut [Light; N]) {
        let (Pixel { x, y: top }, dimming) = (Pixel::first_in(block), 1.0 / self.exposure);
        let (x, y) = (usize::from(x), |row: usize| usize::from(top) + row * ((BLOCK - 1) / (N - 1)));
        if !self.has_sun || (self.sunward.blocks & !self.sun.dark) >> block & 1 == 0 {
            light.iter_mut().for_each(|light| light.sun = if self.has_sun { Float::ZERO } else { Float::ONE });
        } else {
            (0..N).for_each(|row| light[row].sun = stretched(self.sun.row(x, y(row), 0), dimming));
        }
        let gain = 1.0 / self.occlusion_weight;
        match self.has_sky {
            true => (0..N).for_each(|row| light[row].sky = self.sky.row(x, y(row), 0).fast_mul_add(gain, 1.0 - gain)),
            false => light.iter_mut().for_each(|light| light.sky = Float::ONE),
        }
        match self.has_bounced {
            true => (0..N)
                .for_each(|row| light[row].lamps = self.bounced.colors(x, y(row)) * (relief(normal(row)) * dimming)),
            false => light.iter_mut().for_each(|light| light.lamps = Vector::ZERO),
        }
        if self.has_lamps {
            (0..N).for_each(|row| {
                light[row].lamps = self.lamps.colors(x, y(row)).fast_mul_add(dimming, light[row].lamps)
            });
        }
    }
}

impl TileHits<'_> {
    /// A box round all that the tile shows between these depths.
    fn bounds(&self, Depths { near, far }: Depths) -> Aabb {
        let corners = self.tile.directions(self.camera, CONTROL_X, CONTROL_Y);
        let [near, far] = [near, far].map(|depth| self.camera.points(corners, depth.into()));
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
        let sky = packets!(BLOCK, |y| lighting.sky(&of_field[y].shading));
        lighting.gather_block(&packets!(BLOCK, |y| smooth[y].shading), &self.hits[block]);
        let direct = lighting.direct(&smooth);
        for (y, light) in light.iter_mut().enumerate() {
            let (shading, normal) = (&of_field[y].shading, smooth[y].shading.normal);
            let bounced = lighting.bounced(shading) * (relief(normal) / relief(shading.normal));
            *light = Light { sun: direct[y].sun, sky: sky[y], lamps: direct[y].lamps + bounced };
        }
    }
}
