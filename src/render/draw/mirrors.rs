//! Adds reflections to the metal, polished and wet surfaces of a tile, once it has been drawn.
//!
//! Each sample is a cone through the field, as wide as the surface is rough. Samples are placed like those of light:
//! sparsely, and closer only where their neighbours disagree.

use glam::Vec3;

use super::quad::Worker;
use super::stage::Stage;
use crate::render::candidates::hits::{Coats, Hits, MATERIAL_MASK, NEAREST, ShadingPoints, material_of};
use crate::render::light::adaptive::{Adaptive, Quantity, Sampled};
use crate::render::light::guide::{Guide, Pixel};
use crate::render::light::lighting::{Footprint, Lighting, Samples};
use crate::render::shade::mesh::OwnColors;
use crate::render::shade::shader::Shader;
use crate::render::view::camera::Quad;
use crate::render::view::tile::{BLOCK, BLOCKS, Rows, TILE, block_at, block_in};
use crate::render::visibility::caster::Caster;
use crate::scene::{Material, SolidId, polish};
use crate::sdf::Rays;
use crate::simd::{Float, Int, LANES, Mask, Vector, packets, set_bits};

/// A surface with no gloss widens its cone by this much for each metre.
const WIDEST_CONE: f32 = 0.45;
/// A cone narrower than this is a ray.
const NARROWEST_CONE: f32 = 0.012;
/// A cone sees only the light of the place, and no detail, by the time that its radius is this many metres.
const BLUR_RADIUS: f32 = 1.0;
/// What a surface that is not metal mirrors when it is seen head on.
const BASE_REFLECTANCE: f32 = 0.05;
/// Pure metal gives up this share of its own shading for its reflection, and keeps the rest for its highlights.
const METAL_SHARE: f32 = 0.7;
/// Cones start this many metres, plus voxels, above their surface, and end at the sky after this many metres.
const START: f32 = 0.01;
const START_VOXELS: f32 = 2.0;
const MIRRORED_REACH: f32 = 150.0;

/// The pixels of a tile that are waiting for their reflections.
pub struct Mirrors {
    blocks: u64,
    /// For each of those blocks; pixels that do not mirror are as the sky.
    hits: Vec<Rows<Hits>>,
    /// The share of its own colour that each pixel keeps.
    kept: Vec<Rows<Float>>,
    /// The root colours of those that have the coat of a mesh's own material.
    colors: Vec<Rows<Vector>>,
    guide: Guide,
    light: Adaptive<3>,
}

impl Mirrors {
    pub fn new() -> Self {
        Self {
            blocks: 0,
            hits: vec![[Hits::SKY; BLOCK]; BLOCKS],
            kept: vec![[Float::ONE; BLOCK]; BLOCKS],
            colors: vec![Rows::default(); BLOCKS],
            guide: Guide::new(),
            light: Adaptive::new(),
        }
    }

    /// Notes the pixels of a block that mirror. Props are small and move, and make do with a sheen.
    #[inline(never)]
    pub fn note(&mut self, quad: Quad, hits: &Rows<Hits>, own: Option<&OwnColors>, shader: &Shader) {
        let (block, props) = (block_at(quad.x, quad.y), shader.scene.level_solids().len() as i32);
        for ((hits, noted), kept) in hits.iter().zip(&mut self.hits[block]).zip(&mut self.kept[block]) {
            let (mut left, mut mirrors) =
                (hits.is_surface() & hits.solid.lt(props) & hits.depth.gt(NEAREST), Mask::NONE);
            let coats = Coats::of(hits.paint_key);
            if let Some(own) = own.filter(|_| (left & coats.mirror()).any()) {
                (mirrors, self.colors[block]) = (left & coats.mirror(), own.color);
            }
            (*kept, left) = (mirrors.select(1.0 - coats.metal * METAL_SHARE, 1.0), left & !coats.coated);
            while let Some(lane) = left.first() {
                let (lanes, material) = (
                    left & hits.paint_key.eq(hits.paint_key.lane(lane)),
                    shader.material(material_of(hits.paint_key.lane(lane))),
                );
                left &= !lanes;
                if material.mirrors() {
                    (mirrors, *kept) = (mirrors | lanes, lanes.select(1.0 - material.metal * METAL_SHARE, *kept));
                }
            }
            *noted = Hits { depth: mirrors.select(hits.depth, f32::INFINITY), ..*hits };
            self.blocks |= u64::from(mirrors.any()) << block;
        }
    }
}

struct Reflector<'r, 'a> {
    stage: &'a Stage<'a>,
    tile: Quad,
    hits: &'r [Rows<Hits>],
    colors: &'r [Rows<Vector>],
    caster: &'r mut Caster<'a>,
    lighting: &'r mut Lighting<'a>,
}

/// The tilt that waves give to a level surface.
#[inline(always)]
fn waves(points: Vector, time: f32) -> Vector {
    let wave =
        |way: Vec3, rate: f32| Vector::from(way.normalize()) * (points.dot(way) + (time * rate).fract()).sin_turns();
    (wave(Vec3::new(0.9, 0.0, 0.5), 0.5) + wave(Vec3::new(-0.7, 0.0, 1.3), 0.7) + wave(Vec3::new(0.4, 0.0, -2.1), 0.9))
        * 0.04
}

impl Reflector<'_, '_> {
    /// The light that comes back along rays from what they have hit, at `points`.
    #[inline(never)]
    fn radiance(&mut self, hits: &Hits, points: Vector, directions: Vector) -> Vector {
        let Stage { scene, shader, light, .. } = self.stage;
        let active = hits.is_surface();
        let voxel = Float::from_fn(|lane| scene.solid(SolidId(hits.solid.lane(lane).max(0) as usize)).body.voxel);
        let shading =
            ShadingPoints { point: points, normal: hits.normal, solid: hits.solid, lift: voxel + START, active };
        self.lighting.gather(std::slice::from_ref(&shading));
        let [direct] = self.lighting.direct(&[Samples {
            shading,
            footprint: Footprint { to_drawn: hits.normal * voxel, ..Footprint::default() },
        }]);
        let sun = direct.sun * hits.normal.dot(light.sun_direction).max(0.0);
        let falling = Vector::from(light.sun_light)
            .fast_mul_add(sun, direct.lamps + self.lighting.ambient(points, hits.normal, active));
        let looks = shader.looks(hits, &points);
        let own = looks.albedo.fast_mul_add(falling, looks.emission + shader.mesh_emission(hits, &points, &directions));
        let clear = shader.clear_at(active.keep(hits.depth));
        own.fast_mul_add(clear, shader.fog(clear))
    }

    /// The light within cones about `rays`.
    fn through_cones(&mut self, rays: &Rays, spread: Float, leaving: Int) -> Vector {
        // The sky is smooth already, so only a rough surface blurs it. One that blurs it wholly need not look far.
        let most_blur = spread * (3.0 / WIDEST_CONE);
        let reach = most_blur.ge(1.0).select(BLUR_RADIUS / spread, MIRRORED_REACH);
        let hits = self.caster.cast(rays, reach);
        let (is_hit, end) = (hits.is_surface(), hits.depth.min(reach));
        let mut light = if (is_hit | most_blur.ge(1.0)).all() {
            Vector::ZERO
        } else {
            self.stage.shader.sky_radiance(rays.direction)
        };
        if is_hit.any() {
            light = light.replace(is_hit, self.radiance(&hits, rays.at(end), rays.direction));
        }
        if spread.lt(NARROWEST_CONE).all() {
            return light;
        }
        let touched = self.caster.cast_cones(
            rays,
            spread,
            spread.ge(NARROWEST_CONE).keep(end.min(BLUR_RADIUS / spread)),
            leaving,
        );
        let mut distance = end;
        if touched.cover.gt(0.0).any() {
            light = light.fast_lerp(self.radiance(&touched.hits, touched.point, rays.direction), touched.cover);
            distance = distance.lerp(touched.hits.depth.min(end), touched.cover);
        }
        let blur = (distance * spread * (1.0 / BLUR_RADIUS)).min(most_blur).saturate();
        light.fast_lerp(self.lighting.ambient(rays.origin, rays.direction, blur.gt(0.0)), blur)
    }

    /// What is to be added to up to eight pixels.
    fn reflections(&mut self, pixels: &[Pixel]) -> Vector {
        let Stage { scene, camera, shader, .. } = self.stage;
        let pixel = |lane: usize| pixels[lane.min(pixels.len() - 1)];
        let (x, y) =
            (packets!(LANES, |lane| usize::from(pixel(lane).x)), packets!(LANES, |lane| usize::from(pixel(lane).y)));
        let row = |lane: usize| &self.hits[block_at(x[lane], y[lane])][y[lane] % BLOCK];
        let materials: [&Material; LANES] =
            std::array::from_fn(|lane| shader.material(material_of(row(lane).paint_key.lane(x[lane]))));
        let of = |part: fn(&Material) -> f32| Float::from_fn(|lane| part(materials[lane]));
        let coats = Coats::of(Int::from_unsigned(packets!(LANES, |lane| row(lane).paint_key.lane(x[lane]) as u32)));
        let gloss = coats.coated.select(coats.gloss, of(|material| material.gloss));
        let albedo = Vector::from_fn(|lane| match coats.coated.has(lane) {
            true => self.colors[block_at(x[lane], y[lane])][y[lane] % BLOCK].lane(x[lane]).powf(2.0),
            false => materials[lane].mean_albedo(),
        });
        let solids = packets!(LANES, |lane| row(lane).solid.lane(x[lane]) as u32);

        let centers = |along: [usize; LANES], first: usize| Float::from_fn(|lane| (first + along[lane]) as f32 + 0.5);
        let direction = camera.directions(centers(x, self.tile.x), centers(y, self.tile.y));
        let depth = Float::from_fn(|lane| row(lane).depth.lane(x[lane]));
        let (point, flat) = (camera.points(direction, depth), Vector::from_fn(|lane| row(lane).normal.lane(x[lane])));
        let (ripple, view) = (of(|material| material.ripple), direction.fast_normalize());
        let cosine = (-view.dot(flat)).saturate();
        let normal = if ripple.gt(0.0).any() {
            waves(point, scene.time()).fast_mul_add(ripple * (cosine * 4.0).min(1.0), flat).fast_normalize()
        } else {
            flat
        };
        let lift = Float::from_fn(|lane| scene.solid(SolidId(solids[lane] as usize)).body.voxel) * START_VOXELS + START;
        let mirrored = normal.fast_mul_add(view.dot(normal) * -2.0, view);
        let rays = Rays { origin: flat.fast_mul_add(lift, point), direction: mirrored * (1.0 / mirrored.length()) };
        // A cone that was wider than its angle to the surface would see that surface.
        let spread = ((1.0 - gloss).squared() * WIDEST_CONE).min(cosine * 0.7);
        let light = self.through_cones(&rays, spread, Int::from_unsigned(solids));

        // Schlick's approximation.
        let grazing = (1.0 - cosine).squared().squared() * (1.0 - cosine);
        let metal = coats.coated.select(coats.metal, of(|material| material.metal)) * METAL_SHARE;
        let tint = albedo.fast_lerp(1.0, grazing) * metal;
        let coat = grazing.fast_mul_add(0.7 - BASE_REFLECTANCE, BASE_REFLECTANCE) * polish(gloss) * (1.0 - metal);
        let clear = shader.clear_at(depth * direction.length());
        // The fog that went with the pixel's own colour is put back.
        light * (tint + coat) * clear + shader.fog(clear) * metal
    }
}

impl Quantity<3> for Reflector<'_, '_> {
    const TOLERANCES: [f32; 3] = [0.6, 0.25, 0.12];
    const HAS_KEYS: bool = true;

    #[inline(always)]
    fn measure([red, green, blue]: &[Float; 3]) -> Float {
        // The pixel's own light hides errors in a faint reflection.
        (red.max(*green).max(*blue) + 0.05).fast_sqrt()
    }

    #[inline(never)]
    fn sample(&mut self, pixels: &[Pixel], _: usize, sampled: &mut [Sampled<3>]) {
        for (sampled, pixels) in sampled.iter_mut().zip(pixels.chunks(LANES)) {
            *sampled = Sampled {
                values: (self.reflections(pixels) * self.stage.light.exposure).into(),
                undersampled: Mask::NONE,
            };
        }
    }
}

impl Worker<'_> {
    /// Adds the reflections that have been noted.
    #[inline(never)]
    pub fn draw_mirrors(&mut self, tile: Quad) {
        let (stage, Mirrors { blocks, hits, kept, colors, guide, light }) = (self.stage, &mut self.blocks.mirrors);
        let blocks = std::mem::take(blocks);
        if blocks == 0 {
            return;
        }
        let start = std::time::Instant::now();
        guide.clear_outside(blocks);
        for block in set_bits(blocks) {
            let Pixel { x, y: top } = Pixel::first_in(block);
            for (hits, y) in hits[block].iter().zip(usize::from(top)..) {
                guide.want(x.into(), y, 1.0 / hits.depth);
                guide.set_keys(x.into(), y, (hits.paint_key & MATERIAL_MASK).to_float());
            }
        }
        let (caster, lighting) = (&mut self.caster, &mut self.mirror_lighting);
        guide.spread_depths();
        guide.spread_keys();
        light.solve(guide, stage.camera.pixel, &mut Reflector { stage, tile, hits, colors, caster, lighting });
        let tone = stage.shader.tone;
        for block in set_bits(blocks) {
            let Quad { x, y: top, .. } = block_in(tile, block);
            for (y, (hits, kept)) in (top..).zip(hits[block].iter().zip(kept[block])) {
                let (under, added) =
                    (self.tile.get(x, y), light.colors(x % TILE, y % TILE) * (1.0 / stage.light.exposure));
                self.tile.set(
                    x,
                    y,
                    under.replace(hits.is_surface(), tone.display(tone.light(under).fast_mul_add(kept, added))),
                );
            }
        }
        self.work.reflection_time += start.elapsed();
    }
}
