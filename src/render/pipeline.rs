//! The stages of a tile. [`Pipeline::draw_tile`] is the one way in which a pixel gets its colour.

use std::time::{Duration, Instant};

use glam::Vec3;

use super::composite::glass::blend_layer;
use super::composite::reflections::{ReflectionBuffer, Reflections};
use super::composite::smoke::Smoke;
use super::composite::soot::{SeenMarks, Soot};
use super::gbuffer::buffer::{DrawnQuad, GBuffer, Storage};
use super::gbuffer::quads::SurfaceFinder;
use super::gbuffer::transparent::TransparentLayers;
use super::light::lighting::Lighting;
use super::light::sampler::LightBuffer;
use super::light::setup::LightSetup;
use super::material::palette::Palette;
use super::post::bloom::{Glare, find_glare};
use super::post::exposure::brightness;
use super::post::overlay::{draw_slice, mark_quads};
use super::shade::blocks::shade_blocks;
use super::shade::patch::shade_patches;
use super::shade::shader::Shader;
use super::shade::sky::shade_sky;
use super::view::camera::{Camera, Quad};
use super::view::settings::{Effects, Occlusion, Settings, View};
use super::view::stats::Work;
use super::view::tile::{TileBuffer, TiledPicture, tile_buffer};
use crate::scene::Scope;
use crate::simd::{Float, Vector, pack_bytes};

/// All that is the same for every tile of a frame.
pub struct FrameSetup<'a> {
    camera: &'a Camera,
    settings: &'a Settings,
    effects: Effects,
    palette: Palette<'a>,
    shader: Shader<'a>,
    light: LightSetup<'a>,
    /// For what is seen in a mirror, which has no occlusion.
    mirrored_light: LightSetup<'a>,
    smoke: Smoke<'a>,
    marks: SeenMarks,
}

impl<'a> FrameSetup<'a> {
    pub fn new(mut light: LightSetup<'a>, camera: &'a Camera, settings: &'a Settings) -> Self {
        light.lamps_shine &= settings.view != View::Indirect;
        Self {
            camera,
            settings,
            effects: settings.effects(light.scene),
            palette: Palette::new(light.scene, settings.overrides.base_color),
            shader: Shader::new(&light, camera, settings),
            mirrored_light: LightSetup { occlusion: Occlusion::Off, scope: Scope::Level, ..light },
            smoke: Smoke::new(&light, camera, settings),
            marks: SeenMarks::new(light.scene, camera),
            light,
        }
    }
}

/// One thread's large buffers, which are kept from frame to frame.
pub struct Buffers {
    gbuffer: Storage,
    light: LightBuffer,
    reflections: ReflectionBuffer,
    soot: Soot,
    /// The tile's linear light, and that of one transparent layer before it is blended in.
    colors: Box<TileBuffer<Vector>>,
    layer: Box<TileBuffer<Vector>>,
    /// Along each pixel's ray to the opaque surface. It is filled in only for tiles that need it.
    distances: Box<TileBuffer<Float>>,
}

impl Buffers {
    pub fn new() -> Self {
        Self {
            gbuffer: Storage::new(),
            light: LightBuffer::new(),
            reflections: ReflectionBuffer::new(),
            soot: Soot::new(),
            colors: tile_buffer(),
            layer: tile_buffer(),
            distances: tile_buffer(),
        }
    }
}

/// Where finished tiles go. The last two are empty unless the settings ask for them.
pub struct Outputs<'o> {
    pub pixels: TiledPicture<'o, u32>,
    pub distances: TiledPicture<'o, f32>,
    pub linear: TiledPicture<'o, Vec3>,
}

/// What the rest of the frame needs to know of a tile.
#[derive(Clone, Copy, Default)]
pub struct TileReport {
    pub time: Duration,
    /// One bit for each block that may hold an edge.
    pub edges: u64,
    /// Its share of the picture's [`brightness`].
    pub brightness: f32,
}

/// One thread's stages, with their working space.
pub struct Pipeline<'a> {
    frame: &'a FrameSetup<'a>,
    finder: SurfaceFinder<'a>,
    layers: TransparentLayers<'a>,
    gbuffer: GBuffer<'a>,
    lighting: Lighting<'a>,
    light: &'a mut LightBuffer,
    reflections: Reflections<'a>,
    soot: &'a mut Soot,
    colors: &'a mut TileBuffer<Vector>,
    layer: &'a mut TileBuffer<Vector>,
    distances: &'a mut TileBuffer<Float>,
    pub glare: Vec<Glare>,
    work: Work,
}

impl<'a> Pipeline<'a> {
    pub fn new(frame: &'a FrameSetup<'a>, buffers: &'a mut Buffers) -> Self {
        let FrameSetup { camera, settings, palette, shader, light, mirrored_light, .. } = frame;
        let Buffers { gbuffer, light: light_buffer, reflections, soot, colors, layer, distances } = buffers;
        Self {
            frame,
            finder: SurfaceFinder::new(light.scene, camera, settings),
            layers: TransparentLayers::default(),
            gbuffer: GBuffer::new(camera, palette, gbuffer),
            lighting: Lighting::new(light),
            light: light_buffer,
            reflections: Reflections::new(shader, palette, mirrored_light, reflections),
            soot,
            colors,
            layer,
            distances,
            glare: Vec::new(),
            work: Work::default(),
        }
    }

    pub fn draw_tile(&mut self, tile: Quad, outputs: &Outputs) -> TileReport {
        let start = Instant::now();
        let Self {
            frame, finder, layers, gbuffer, lighting, light, reflections, soot, colors, layer, distances, ..
        } = self;
        let FrameSetup { settings, shader, smoke, marks, .. } = frame;

        finder.find_opaque(tile, gbuffer, &mut layers.solids);
        let has_overlay = !layers.solids.solids.is_empty() || smoke.may_cover(tile);
        if has_overlay || settings.depth || settings.view == View::Slice {
            gbuffer.find_distances(distances);
        }
        if settings.view.is_lit() {
            soot.find(marks, shader.scene, gbuffer);
        }
        shade_patches(shader, lighting, gbuffer, colors);
        light.sample(gbuffer, lighting);
        shade_blocks(shader, gbuffer, light, colors);
        shade_sky(shader, gbuffer, colors);
        reflections.add(gbuffer, colors);
        if settings.view.is_lit() {
            soot.darken(colors);
        }
        let mut edges = gbuffer.edges();
        self.work = self.work + gbuffer.work();
        let subdivision = (settings.view == View::Quads).then(|| gbuffer.subdivision());

        if has_overlay {
            let (start, reflecting) = (Instant::now(), reflections.time);
            while layers.find_next(finder, distances, gbuffer) {
                light.sample(gbuffer, lighting);
                shade_blocks(shader, gbuffer, light, layer);
                blend_layer(gbuffer, layer, colors);
                reflections.add(gbuffer, colors);
                edges |= gbuffer.filled;
            }
            smoke.add(tile, distances, colors);
            self.work.transparency_time += start.elapsed().saturating_sub(reflections.time - reflecting);
        }

        let brightness = self.measure(tile, outputs);
        self.tone(tile, subdivision.as_deref(), outputs);
        TileReport { time: start.elapsed(), edges, brightness }
    }

    /// Takes what is wanted of the tile's linear light before it goes through the tone curve. Returns its brightness.
    fn measure(&mut self, tile: Quad, outputs: &Outputs) -> f32 {
        let FrameSetup { camera, effects, light, .. } = self.frame;
        outputs.distances.write(tile, |block, y| *self.distances[block][y].lanes());
        outputs.linear.write(tile, |block, y| std::array::from_fn(|x| self.colors[block][y].lane(x)));
        if effects.bloom {
            let start = Instant::now();
            find_glare(self.colors, light.exposure, tile, camera.size, &mut self.glare);
            self.work.bloom_time += start.elapsed();
        }
        if effects.adapts_exposure { brightness(self.colors, light.exposure, tile, camera.size) } else { 0.0 }
    }

    /// From linear light to pixels. The views that explain the picture are drawn on it afterwards.
    #[inline(never)]
    fn tone(&mut self, tile: Quad, subdivision: Option<&[DrawnQuad]>, outputs: &Outputs) {
        let FrameSetup { camera, settings, shader, light, .. } = self.frame;
        let (colors, tone) = (&mut *self.colors, shader.tone);
        if matches!(settings.view, View::Shaded | View::Indirect) {
            return outputs.pixels.write(tile, |block, y| tone.pixels(colors[block][y]));
        } else if settings.view.is_lit() {
            colors.as_flattened_mut().iter_mut().for_each(|color| *color = tone.display(*color));
            match subdivision {
                Some(quads) => mark_quads(quads, colors),
                None => {
                    let merged = light.merged.filter(|_| settings.shows_merged_field());
                    draw_slice(light.scene, merged, camera, settings.slice, tile, self.distances, colors);
                }
            }
        }
        outputs.pixels.write(tile, |block, y| pack_bytes(colors[block][y]).unsigned());
    }

    pub fn work(&self) -> Work {
        Work {
            visibility_evals: self.finder.evals.lanes(),
            shadow_evals: self.lighting.shadow_evals.lanes(),
            occlusion_evals: self.lighting.occlusion_evals.lanes(),
            indirect_time: self.lighting.probe_timer.total(),
            reflection_time: self.reflections.time,
            ..self.work
        }
    }
}
