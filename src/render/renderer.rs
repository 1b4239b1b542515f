//! The stages of a frame, and what is kept from one frame to the next.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use glam::Vec3;

use super::bounce::cache::LightCache;
use super::light::merging::wants_merged_field;
use super::light::setup::LightSetup;
use super::merged::upkeep::{Demand, MergedCache};
use super::pipeline::{Buffers, FrameSetup, Outputs, Pipeline, TileReport};
use super::post::antialias::Antialiaser;
use super::post::bloom::{Bloom, Glare};
use super::post::exposure::{adapted, exposure_for};
use super::schedule::sort_by_cost;
use super::view::camera::{Camera, Quad};
use super::view::image::{Image, Size};
use super::view::settings::Settings;
use super::view::stats::{Stats, Work};
use super::view::tile::{TILE, TiledPicture};
use crate::scene::{Scene, SceneId};

/// A frame counts as lasting between these many seconds, so that light still settles while the game is paused.
const SHORTEST_FRAME: f32 = 1.0 / 120.0;
const LONGEST_FRAME: f32 = 0.1;

/// Draws frames, keeping its buffers, its merged field, its indirect light and its exposure from one to the next.
#[derive(Default)]
pub struct Renderer {
    pub image: Image,
    /// The distance along each pixel's ray, if the settings asked for it; infinity for the sky.
    pub depth: Vec<f32>,
    /// Each pixel's light, if the settings asked for it.
    pub linear: Vec<Vec3>,
    merged: Option<MergedCache>,
    light: Option<LightCache>,
    last: Option<LastFrame>,
    /// The tiles' numbers in the order in which they are to be drawn, and what each reported when it last was.
    order: Vec<usize>,
    tiles: Vec<TileReport>,
    glare: Vec<Glare>,
    antialiaser: Antialiaser,
    bloom: Bloom,
    /// Each thread's own.
    buffers: Vec<Mutex<Buffers>>,
}

#[derive(Clone, Copy)]
struct LastFrame {
    scene: SceneId,
    time: f32,
    /// What the next frame is to have, if exposure adapts.
    exposure: Option<f32>,
}

/// What one thread did in a frame.
struct ThreadReport {
    work: Work,
    /// With their numbers.
    tiles: Vec<(usize, TileReport)>,
    glare: Vec<Glare>,
}

fn timed(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

impl Renderer {
    /// The first frame of a scene takes longer than the rest, since it shows light and exposure that have settled.
    pub fn draw(&mut self, scene: &Scene, camera: &Camera, settings: &Settings) -> Stats {
        // A thread outside the pool would sleep through each stage, and have to be woken to start the next.
        rayon::scope(|_| self.draw_frame(scene, camera, settings))
    }

    fn draw_frame(&mut self, scene: &Scene, camera: &Camera, settings: &Settings) -> Stats {
        let (start, effects) = (Instant::now(), settings.effects(scene));
        let last = self.last.filter(|last| last.scene == scene.id);
        let seconds = last.map_or(0.0, |last| (scene.time() - last.time).abs()).clamp(SHORTEST_FRAME, LONGEST_FRAME);

        let light = LightSetup::new(scene, settings);
        let mut merged = self.merged_cache(&light, camera, settings);
        let (field, backlog) = merged.as_mut().map(|cache| (&cache.field, &mut cache.backlog)).unzip();
        let (light, merging) = (LightSetup { merged: field, ..light }, start.elapsed());
        let (lasting, kept) = (light.lasting(), self.light.take());
        let mut cache =
            effects.has_probes.then(|| LightCache::for_frame(kept, &lasting, camera.eye, seconds, settings.start));
        let (probes, updater) = cache.as_mut().map(|cache| (&cache.grid, &mut cache.updater)).unzip();
        let (light, publishing) = (LightSetup { probes, ..light }, start.elapsed() - merging);

        let exposure = match last.and_then(|last| last.exposure) {
            _ if !effects.adapts_exposure => 1.0,
            Some(exposure) => exposure,
            None => self.first_exposure(light, camera, settings),
        };
        let upkeep = || Work {
            merging_time: timed(|| _ = backlog.zip(field).map(|(backlog, field)| backlog.bake(scene, field))),
            indirect_time: timed(|| _ = probes.zip(updater).map(|(probes, updater)| updater.run(probes, &lasting))),
            ..Work::default()
        };
        let stats = self.draw_tiles(LightSetup { exposure, ..light }, camera, settings, upkeep);

        let drawn = Instant::now();
        if settings.antialias && settings.view.is_antialiased() {
            self.antialiaser.apply(&mut self.image, &Vec::from_iter(self.tiles.iter().map(|tile| tile.edges)));
        }
        let antialias = drawn.elapsed();
        self.bloom.apply(&mut self.image, &self.glare);
        let bloom = drawn.elapsed() - antialias;

        let next = effects.adapts_exposure.then(|| adapted(exposure, self.metered(), seconds));
        (self.light, self.last) = (cache, Some(LastFrame { scene: scene.id, time: scene.time(), exposure: next }));
        self.merged = merged;
        Stats { publishing, serial: stats.serial + merging + publishing, antialias, bloom, ..stats }
    }

    /// The merged field, readied for this frame, if there has been a use for it.
    fn merged_cache(&mut self, light: &LightSetup, camera: &Camera, settings: &Settings) -> Option<MergedCache> {
        let (scene, kept) = (light.scene, self.merged.take());
        if !settings.merged && !settings.shows_merged_field() {
            return None;
        }
        let is_wanted =
            settings.shows_merged_field() || wants_merged_field(light, camera.eye, settings.effects(scene).has_probes);
        let demand = match self.last {
            _ if !is_wanted => Demand::None,
            Some(last) if last.scene == scene.id => Demand::Gradual,
            _ => Demand::AtOnce,
        };
        MergedCache::for_frame(kept, scene, camera.eye, demand)
    }

    /// The exposure that suits the tiles that were drawn last.
    fn metered(&self) -> f32 {
        exposure_for(self.tiles.iter().map(|tile| tile.brightness).sum())
    }

    /// Meters a small picture twice, since how much of a highlight counts depends on the exposure.
    fn first_exposure(&mut self, light: LightSetup, camera: &Camera, settings: &Settings) -> f32 {
        let (camera, settings) = (camera.resampled(TILE), Settings { linear: false, ..settings.clone() });
        (0..2).fold(1.0, |exposure, _| {
            self.draw_tiles(LightSetup { exposure, ..light }, &camera, &settings, Work::default);
            self.metered()
        })
    }

    /// One thread does the `upkeep` before it joins the others on the tiles.
    fn draw_tiles(
        &mut self,
        light: LightSetup,
        camera: &Camera,
        settings: &Settings,
        upkeep: impl FnOnce() -> Work + Send,
    ) -> Stats {
        let (start, Size { width, height }) = (Instant::now(), camera.size);
        let frame = FrameSetup::new(light, camera, settings);
        self.image.resize(camera.size);
        self.depth.resize(if settings.depth { width * height } else { 0 }, 0.0);
        self.linear.resize(if settings.linear { width * height } else { 0 }, Vec3::ZERO);
        let outputs = Outputs {
            pixels: TiledPicture::new(&mut self.image.pixels, width),
            distances: TiledPicture::new(&mut self.depth, width),
            linear: TiledPicture::new(&mut self.linear, width),
        };
        let columns = width.div_ceil(TILE);
        self.tiles.resize(columns * height.div_ceil(TILE), TileReport::default());
        if self.order.len() != self.tiles.len() {
            self.order = (0..self.tiles.len()).collect();
        }
        self.buffers.resize_with(rayon::current_num_threads(), || Mutex::new(Buffers::new()));
        let setup = start.elapsed();

        let (next, upkeep) = (AtomicUsize::new(0), Mutex::new(Some(upkeep)));
        let reports = rayon::broadcast(|thread| {
            let job = upkeep.lock().unwrap_or_else(PoisonError::into_inner).take();
            let updating = job.map(|job| job()).unwrap_or_default();
            let mut buffers = self.buffers[thread.index()].lock().unwrap_or_else(PoisonError::into_inner);
            let (mut pipeline, mut tiles) = (Pipeline::new(&frame, &mut buffers), Vec::with_capacity(self.order.len()));
            while let Some(&number) = self.order.get(next.fetch_add(1, Ordering::Relaxed)) {
                let tile = Quad { x: number % columns * TILE, y: number / columns * TILE, size: TILE };
                tiles.push((number, pipeline.draw_tile(tile, &outputs)));
            }
            ThreadReport { work: pipeline.work() + updating, tiles, glare: pipeline.glare }
        });
        let drawn = start.elapsed();

        let mut work = Work::default();
        self.glare.clear();
        for report in reports {
            work = work + report.work;
            report.tiles.into_iter().for_each(|(number, tile)| self.tiles[number] = tile);
            self.glare.extend(report.glare);
        }
        sort_by_cost(&mut self.order, &Vec::<Duration>::from_iter(self.tiles.iter().map(|tile| tile.time)), columns);
        Stats { work, serial: setup + (start.elapsed() - drawn), tiles: drawn - setup, ..Stats::default() }
    }
}
