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

mod draw;

pub use view::camera::Camera;
pub use view::image::{Image, Size, mix};
pub use view::settings::{MeshFinish, Mode, Occlusion, Settings, Slice, View};
pub use view::stats::{Stats, Work};

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::scene::Scene;
use draw::antialias::Antialiaser;
use draw::block::Blocks;
use draw::quad::Worker;
use draw::stage::Stage;
use view::tile::{Band, TILE, copy_tile};

/// Draws frames, keeping its buffers from one to the next.
#[derive(Default)]
pub struct Renderer {
    pub image: Image,
    /// The distance along each pixel's ray, if the settings asked for it; infinity for the sky.
    pub depth: Vec<f32>,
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
}

impl Renderer {
    pub fn draw(&mut self, scene: &Scene, camera: &Camera, settings: &Settings) -> Stats {
        let start = Instant::now();
        let Size { width, height } = camera.size;
        let stage = Stage::new(scene, camera, settings);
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
        let reports = rayon::broadcast(|thread| {
            let mut blocks = self.blocks[thread.index()].lock().unwrap_or_else(PoisonError::into_inner);
            let mut worker = Worker::new(&stage, &mut blocks);
            let mut tiles = Vec::with_capacity(schedule.len());
            while let Some(&TileRecord { tile, .. }) = schedule.get(next.fetch_add(1, Ordering::Relaxed)) {
                let start = Instant::now();
                let (x, y) = (tile % columns * TILE, tile / columns * TILE);
                worker.tile.target = Band::take(&pixels[y / TILE], x);
                worker.draw_tile(x, y);
                copy_tile(&worker.tile.pixels, &mut worker.tile.target);
                if let Some(band) = depths.get(y / TILE) {
                    copy_tile(&worker.tile.distances, &mut Band::take(band, x));
                }
                tiles.push(TileRecord { tile, time: start.elapsed(), detailed: worker.tile.detailed });
            }
            ThreadReport { work: worker.work(), tiles }
        });
        drop((pixels, depths));
        let drawn = start.elapsed();

        if settings.antialias && settings.view.is_antialiased() {
            let mut detailed = vec![0; tiles];
            reports.iter().flat_map(|report| &report.tiles).for_each(|record| detailed[record.tile] = record.detailed);
            self.antialiaser.apply(&mut self.image, &detailed);
        }
        let smoothed = start.elapsed();

        let work = reports.iter().fold(Work::default(), |all, report| all + report.work);
        self.schedule = reports.into_iter().flat_map(|report| report.tiles).collect();
        let mean = self.schedule.iter().map(|record| record.time).sum::<Duration>() / tiles as u32;

        self.schedule.sort_unstable_by_key(|record| (Cost::of(record.time, mean), record.tile % columns, record.tile));
        let serial = setup + (start.elapsed() - smoothed);
        Stats { work, serial, tiles: drawn - setup, antialias: smoothed - drawn }
    }
}

#[cfg(test)]
mod tests;
