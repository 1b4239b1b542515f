//! Adds reflections to the metal, polished and wet surfaces of a tile.
//!
//! Each sample is a cone through the field, as wide as the surface is rough. Samples are placed like those of light:
//! sparsely, and closer only where their neighbours disagree.

use std::time::{Duration, Instant};

use glam::Vec3;

use crate::render::candidates::hits::{Hits, NEAREST, NONE};
use crate::render::gbuffer::buffer::GBuffer;
use crate::render::light::adaptive::{Adaptive, Guide, Rate, Tolerances};
use crate::render::light::lighting::Lighting;
use crate::render::light::samples::{Sampled, Samples};
use crate::render::light::setup::LightSetup;
use crate::render::material::palette::Palette;
use crate::render::shade::shader::Shader;
use crate::render::view::pyramid::Pyramid;
use crate::render::view::tile::{Pixel, TileBuffer, row_mask};
use crate::render::visibility::caster::Caster;
use crate::scene::polish;
use crate::sdf::Rays;
use crate::simd::{Float, Int, LANES, Vector, set_bits};

const TOLERANCES: Tolerances =
    Tolerances { spread: [0.6, 0.25, 0.12], exact: [0.0; 3], crease: [0.0; 3], even: 0.06, veil: 0.05 };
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

/// Where a tile's reflections are sampled, and what is found there.
pub struct ReflectionBuffer {
    inverse_depths: Box<Pyramid>,
    materials: Box<Pyramid>,
    light: Adaptive<3>,
}

impl ReflectionBuffer {
    pub fn new() -> Self {
        let light = Adaptive::new(&TOLERANCES);
        Self { inverse_depths: bytemuck::zeroed_box(), materials: bytemuck::zeroed_box(), light }
    }
}

pub struct Reflections<'a> {
    tracer: ConeTracer<'a>,
    buffer: &'a mut ReflectionBuffer,
    pub time: Duration,
}

impl<'a> Reflections<'a> {
    /// `light` is what falls on the things that are mirrored.
    pub fn new(
        shader: &'a Shader<'a>,
        palette: &'a Palette<'a>,
        light: &'a LightSetup<'a>,
        buffer: &'a mut ReflectionBuffer,
    ) -> Self {
        let tracer = ConeTracer { shader, palette, caster: Caster::new(light.scene), lighting: Lighting::new(light) };
        Self { tracer, buffer, time: Duration::ZERO }
    }

    #[inline(never)]
    pub fn add(&mut self, gbuffer: &GBuffer<'a>, colors: &mut TileBuffer<Vector>) {
        let (setup, ReflectionBuffer { inverse_depths, materials, light }) =
            (self.tracer.lighting.setup, &mut *self.buffer);
        if gbuffer.mirrors == 0 || !setup.reflects {
            return;
        }
        let (start, props) = (Instant::now(), setup.scene.level_solids().len() as i32);
        // Props are small and move, and make do with a sheen.
        let mirrors = |block: usize, y: usize| {
            let Hits { solid, depth, .. } = gbuffer.hits[block][y];
            row_mask(gbuffer.materials[block].mirrors, y) & solid.lt(props) & depth.gt(NEAREST)
        };
        let (blocks, hits) = (gbuffer.mirrors, |block: usize, y: usize| &gbuffer.hits[block][y]);
        inverse_depths.fill(blocks, |block, y| mirrors(block, y).keep(1.0 / hits(block, y).depth));
        materials.fill(blocks, |block, y| (hits(block, y).material - NONE).to_float());
        let guide = &Guide { blocks, inverse_depths, keys: Some(materials), pixel: gbuffer.camera.pixel };
        light.solve(guide, Rate::Adaptive, &mut |pixels: &[Pixel], _: usize, out: &mut [Sampled<3>]| {
            for (out, pixels) in out.iter_mut().zip(pixels.chunks(LANES)) {
                *out =
                    Sampled::exact((self.tracer.reflections(gbuffer, &Pixel::packet(pixels)) * setup.exposure).into());
            }
        });
        for block in set_bits(blocks & !light.dark) {
            for (y, color) in colors[block].iter_mut().enumerate() {
                let kept = gbuffer.materials[block].metal.row(y).fast_mul_add(-METAL_SHARE, 1.0);
                let added = Vector::from(light.row(block, y)) * (1.0 / setup.exposure);
                *color = color.replace(mirrors(block, y), color.fast_mul_add(kept, added));
            }
        }
        self.time += start.elapsed();
    }
}

struct ConeTracer<'a> {
    shader: &'a Shader<'a>,
    palette: &'a Palette<'a>,
    caster: Caster<'a>,
    lighting: Lighting<'a>,
}

/// The tilt that waves give to a level surface.
#[inline(always)]
fn waves(points: Vector, time: f32) -> Vector {
    let wave =
        |way: Vec3, rate: f32| Vector::from(way.normalize()) * (points.dot(way) + (time * rate).fract()).sin_turns();
    (wave(Vec3::new(0.9, 0.0, 0.5), 0.5) + wave(Vec3::new(-0.7, 0.0, 1.3), 0.7) + wave(Vec3::new(0.4, 0.0, -2.1), 0.9))
        * 0.04
}

impl ConeTracer<'_> {
    fn voxels(&self, hits: &Hits) -> Float {
        Float::from_fn(|lane| self.palette.solid_in(hits, lane).body.voxel)
    }

    /// The light that comes back along rays from what they have hit, at `points`.
    #[inline(never)]
    fn radiance(&mut self, hits: &Hits, points: Vector, directions: Vector) -> Vector {
        let (shader, palette, active, voxel) = (self.shader, self.palette, hits.is_surface(), self.voxels(hits));
        let direct = self.lighting.direct(&Samples {
            point: points,
            normal: hits.normal,
            solid: hits.solid,
            active,
            lift: voxel + START,
            to_drawn: hits.normal * voxel,
            ..Samples::default()
        });
        let sun = direct.sun * hits.normal.dot(shader.sun_direction).max(0.0);
        let falling = Vector::from(shader.sun_light)
            .fast_mul_add(sun, direct.irradiance + self.lighting.ambient(points, hits.normal, active));
        let colors = palette.mean_colors(hits, &points);
        let own =
            colors.albedo.fast_mul_add(falling, colors.emission + palette.mesh_emission(hits, &points, &directions));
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
        let mut light =
            if (is_hit | most_blur.ge(1.0)).all() { Vector::ZERO } else { self.shader.sky_radiance(rays.direction) };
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

    /// What is to be added to eight pixels.
    fn reflections(&mut self, gbuffer: &GBuffer, pixels: &[Pixel; LANES]) -> Vector {
        let (shader, palette, hits) = (self.shader, self.palette, gbuffer.hits_at(pixels));
        let materials = |lane: usize| &gbuffer.materials[pixels[lane].block()];
        let gloss = Float::from_fn(|lane| materials(lane).gloss[pixels[lane].row()].lane(pixels[lane].lane()));
        let metal = Float::from_fn(|lane| materials(lane).metal.row(pixels[lane].row()).lane(pixels[lane].lane()));
        // Samples are too far apart to follow a pattern.
        let albedo = Vector::from_fn(|lane| match hits.material.lane(lane) {
            NONE => materials(lane).albedo[pixels[lane].row()].lane(pixels[lane].lane()).powf(2.0),
            _ => palette.material(hits.material_in(lane)).mean_albedo(),
        });
        let ripple = Float::from_fn(|lane| palette.material(hits.material_in(lane)).ripple);

        let (direction, flat) = (gbuffer.directions_at(pixels), hits.normal);
        let (point, view) = (gbuffer.camera.points(direction, hits.depth), direction.fast_normalize());
        let cosine = (-view.dot(flat)).saturate();
        let normal = if ripple.gt(0.0).any() {
            waves(point, shader.scene.time()).fast_mul_add(ripple * (cosine * 4.0).min(1.0), flat).fast_normalize()
        } else {
            flat
        };
        let lift = self.voxels(&hits) * START_VOXELS + START;
        let mirrored = normal.fast_mul_add(view.dot(normal) * -2.0, view);
        let rays = Rays { origin: flat.fast_mul_add(lift, point), direction: mirrored * (1.0 / mirrored.length()) };
        // A cone that was wider than its angle to the surface would see that surface.
        let spread = ((1.0 - gloss).squared() * WIDEST_CONE).min(cosine * 0.7);
        let light = self.through_cones(&rays, spread, hits.solid);

        // Schlick's approximation.
        let grazing = (1.0 - cosine).squared().squared() * (1.0 - cosine);
        let metal = metal * METAL_SHARE;
        let tint = albedo.fast_lerp(1.0, grazing) * metal;
        let coat = grazing.fast_mul_add(0.7 - BASE_REFLECTANCE, BASE_REFLECTANCE) * polish(gloss) * (1.0 - metal);
        let clear = shader.clear_at(hits.depth * direction.length());
        // The fog that went with the pixel's own colour is put back.
        light * (tint + coat) * clear + shader.fog(clear) * metal
    }
}
