//! Scene, camera and settings to pixels. `docs/rendering.md` explains the method.
//!
//! [`Renderer::draw`] lists a frame's stages. A frame is cut into tiles that the threads take in turn, and
//! [`draw::quad`] splits a tile until each quad is sky, a patch that can be interpolated, or a block that is drawn
//! pixel by pixel. What a tile shows depends on nothing but its place, so the picture is the same for any number of
//! threads.
//!
//! Each folder uses only those declared before it.

mod view;

mod candidates;

mod visibility;

mod light;

mod shade;

mod bounce;

mod draw;

mod post;

pub use view::camera::Camera;
pub use view::image::{Image, Size, mix};
pub use view::settings::{MeshFinish, Mode, Occlusion, Settings, Slice, Start, View};
pub use view::stats::{Stats, Work};

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use glam::Vec3;

use crate::scene::{Scene, SceneId, Scope};
use crate::simd::LANES;
use bounce::cache::LightCache;
use bounce::probe_rays::UpdateInputs;
use draw::block::Blocks;
use draw::quad::Worker;
use draw::stage::Stage;
use light::setup::LightSetup;
use post::antialias::Antialiaser;
use post::bloom::{Bloom, Glare, find_glare};
use post::exposure::{adapted, metered};
use shade::shader::Shader;
use view::camera::Quad;
use view::tile::{Band, TILE, copy_tile, packet_at};

/// Draws frames, keeping its buffers, its indirect light and its exposure from one to the next.
#[derive(Default)]
pub struct Renderer {
    pub image: Image,
    /// The distance along each pixel's ray, if the settings asked for it; infinity for the sky.
    pub depth: Vec<f32>,
    /// Each pixel's light, if the settings asked for that instead of the picture.
    pub linear: Vec<Vec3>,
    light: Option<LightCache>,
    last: Option<LastFrame>,
    bloom: Bloom,
    /// The tiles of the last frame, by their [`Cost`] and then down each column. No thread is left with a slow one at the end,
    /// a tile finds in the cache what its neighbour has just read, and two that are drawn at once share no line of it.
    schedule: Vec<TileRecord>,
    antialiaser: Antialiaser,
    /// Each thread's working space.
    blocks: Vec<Mutex<Blocks>>,
}

#[derive(Clone, Copy)]
struct TileRecord {
    tile: usize,
    time: Duration,
    /// See [`view::tile::Tile::detailed`].
    detailed: u64,
}

/// How long a tile took beside the others. The slowest sort first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Cost {
    Slow,
    Usual,
    Quick,
}

impl Cost {
    fn of(time: Duration, mean: Duration) -> Self {
        match time {
            _ if time.abs_diff(mean) < mean / 2 => Self::Usual,
            _ if time > mean => Self::Slow,
            _ => Self::Quick,
        }
    }
}

/// What one thread did in a frame.
struct ThreadReport {
    work: Work,
    tiles: Vec<TileRecord>,
    glare: Vec<Glare>,
}

#[derive(Clone, Copy)]
struct LastFrame {
    scene: SceneId,
    time: f32,
    /// What the next frame is to have, if exposure adapts.
    exposure: Option<f32>,
}

/// A frame counts as lasting between these many seconds, so that light still settles while the game is paused.
const SHORTEST_FRAME: f32 = 1.0 / 120.0;
const LONGEST_FRAME: f32 = 0.1;

impl Renderer {
    /// The first frame of a scene takes longer than the rest, since it shows light and exposure that have settled.
    pub fn draw(&mut self, scene: &Scene, camera: &Camera, settings: &Settings) -> Stats {
        // A thread outside the pool would sleep through each stage, and have to be woken to start the next.
        rayon::scope(|_| self.draw_in_pool(scene, camera, settings))
    }

    fn draw_in_pool(&mut self, scene: &Scene, camera: &Camera, settings: &Settings) -> Stats {
        let (start, effects) = (Instant::now(), settings.effects(scene));
        let last = self.last.filter(|last| last.scene == scene.id);
        let seconds = last.map_or(0.0, |last| (scene.time() - last.time).abs()).clamp(SHORTEST_FRAME, LONGEST_FRAME);
        let light = LightSetup::new(scene, settings);
        // What is kept must not depend on what passes, nor on switches that can be turned back.
        let lasting = LightSetup {
            scope: Scope::Level,
            occlusion: Occlusion::Off,
            sun_casts_shadows: true,
            lamps_cast_shadows: true,
            ..light
        };
        let shader = Shader::new(&lasting, camera, &Settings::default());
        let (mut cache, mut budget) =
            (self.light.take().filter(|cache| effects.has_probes && cache.knows(&lasting)), None);
        match &mut cache {
            Some(cache) => budget = Some(cache.publish(&lasting, camera.eye, seconds)),
            None => cache = effects.has_probes.then(|| LightCache::settled(&lasting, &shader, settings.start)),
        }
        let (grid, upkeep) = cache.as_mut().map(|cache| (&cache.grid, &mut cache.updater)).unzip();
        let (light, publishing) = (LightSetup { probes: grid, ..light }, start.elapsed());

        let exposure = match last.and_then(|last| last.exposure) {
            _ if !effects.adapts_exposure => 1.0,
            Some(exposure) => exposure,
            None => self.first_exposure(light, camera, settings),
        };
        let keep_up = || {
            if let (Some(grid), Some(upkeep), Some(budget)) = (grid, upkeep, budget) {
                upkeep.run(UpdateInputs { grid, light: &lasting, shader: &shader }, budget);
            }
        };
        let stats = self.draw_lit(LightSetup { exposure, ..light }, camera, settings, keep_up);
        let next = effects.adapts_exposure.then(|| adapted(exposure, metered(&self.image, exposure), seconds));
        (self.light, self.last) = (cache, Some(LastFrame { scene: scene.id, time: scene.time(), exposure: next }));
        Stats { publishing, serial: stats.serial + publishing, ..stats }
    }

    /// Meters a small picture twice, since the first may be too dark to judge by.
    fn first_exposure(&mut self, light: LightSetup, camera: &Camera, settings: &Settings) -> f32 {
        let (camera, settings) = (camera.resampled(TILE), Settings { linear: false, ..settings.clone() });
        (0..2).fold(1.0, |exposure, _| {
            self.draw_lit(LightSetup { exposure, ..light }, &camera, &settings, || {});
            metered(&self.image, exposure)
        })
    }

    /// One thread does `keep_up` before it joins the others on the tiles.
    fn draw_lit(
        &mut self,
        light: LightSetup,
        camera: &Camera,
        settings: &Settings,
        keep_up: impl FnOnce() + Send,
    ) -> Stats {
        let start = Instant::now();
        let Size { width, height } = camera.size;
        let stage = Stage::new(light, camera, settings);
        self.linear.resize(if settings.linear { width * height } else { 0 }, Vec3::ZERO);
        let linear = Band::split(&mut self.linear, width);
        self.image.resize(camera.size);
        self.depth.resize(if stage.keeps_depth { width * height } else { 0 }, 0.0);
        let columns = width.div_ceil(TILE);
        let tiles = columns * height.div_ceil(TILE);
        if self.schedule.len() != tiles {
            self.schedule = (0..tiles).map(|tile| TileRecord { tile, time: Duration::ZERO, detailed: 0 }).collect();
        }
        let (pixels, depths) = (Band::split(&mut self.image.pixels, width), Band::split(&mut self.depth, width));
        self.blocks.resize_with(rayon::current_num_threads(), || Mutex::new(Blocks::new()));
        let setup = start.elapsed();

        let (next, schedule) = (AtomicUsize::new(0), &self.schedule);
        let keep_up = Mutex::new(Some(keep_up));
        let reports = rayon::broadcast(|thread| {
            let (start, job) = (Instant::now(), keep_up.lock().unwrap_or_else(PoisonError::into_inner).take());
            let upkeep_time = job.map_or(Duration::ZERO, |job| {
                job();
                start.elapsed()
            });
            let mut blocks = self.blocks[thread.index()].lock().unwrap_or_else(PoisonError::into_inner);
            let mut worker = Worker::new(&stage, &mut blocks);
            worker.work.indirect_time = upkeep_time;
            let (mut tiles, mut glare) = (Vec::with_capacity(schedule.len()), Vec::new());
            while let Some(&TileRecord { tile, .. }) = schedule.get(next.fetch_add(1, Ordering::Relaxed)) {
                let start = Instant::now();
                let (x, y) = (tile % columns * TILE, tile / columns * TILE);
                worker.tile.target = Band::take(&pixels[y / TILE], x);
                worker.draw_tile(x, y);
                copy_tile(&worker.tile.pixels, &mut worker.tile.target);
                if let Some(band) = depths.get(y / TILE) {
                    copy_tile(&worker.tile.distances, &mut Band::take(band, x));
                }
                for (row, pixels) in linear.get(y / TILE).into_iter().flat_map(|band| Band::take(band, x)).enumerate() {
                    pixels
                        .iter_mut()
                        .enumerate()
                        .for_each(|(x, pixel)| *pixel = worker.tile.exact[packet_at(x, row)].lane(x % LANES));
                }
                if stage.effects.bloom {
                    let start = Instant::now();
                    find_glare(&worker.tile, Quad { x, y, size: TILE }, camera.size, &mut glare);
                    worker.work.bloom_time += start.elapsed();
                }
                tiles.push(TileRecord { tile, time: start.elapsed(), detailed: worker.tile.detailed });
            }
            ThreadReport { work: worker.work(), tiles, glare }
        });
        drop((pixels, depths, linear));
        let drawn = start.elapsed();

        if settings.antialias && settings.view.is_antialiased() {
            let mut detailed = vec![0; tiles];
            reports.iter().flat_map(|report| &report.tiles).for_each(|record| detailed[record.tile] = record.detailed);
            self.antialiaser.apply(&mut self.image, &detailed);
        }
        let smoothed = start.elapsed();
        self.bloom.apply(&mut self.image, reports.iter().flat_map(|report| &report.glare).copied());
        let bloomed = start.elapsed();

        let work = reports.iter().fold(Work::default(), |all, report| all + report.work);
        self.schedule = reports.into_iter().flat_map(|report| report.tiles).collect();
        let mean = self.schedule.iter().map(|record| record.time).sum::<Duration>() / tiles as u32;

        self.schedule.sort_unstable_by_key(|record| (Cost::of(record.time, mean), record.tile % columns, record.tile));
        let serial = setup + (start.elapsed() - bloomed);
        Stats {
            work,
            serial,
            tiles: drawn - setup,
            antialias: smoothed - drawn,
            bloom: bloomed - smoothed,
            publishing: Duration::ZERO,
        }
    }
}

#[cfg(test)]
mod tests;
