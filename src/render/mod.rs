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
use view::tile::{Band, TILE};

/// Draws frames, keeping its buffers from one to the next.
#[derive(Default)]
pub struct Renderer {
    pub image: Image,
    /// The distance along each pixel's ray, if the settings asked for it; infinity for the sky.
    pub depth: Vec<f32>,
    /// The tiles of the last frame, costliest first, so that no thread is left with a slow one at the end.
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
        let mut depths = self.depth.chunks_mut(width * TILE);
        let band = |pixels| Mutex::new(Band { pixels, depth: depths.next(), width });
        let bands: Vec<Mutex<Band>> = self.image.pixels.chunks_mut(width * TILE).map(band).collect();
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
                worker.draw_tile(x, y);
                worker.tile.copy_to(&mut bands[y / TILE].lock().unwrap_or_else(PoisonError::into_inner), x);
                tiles.push(TileRecord { tile, time: start.elapsed(), detailed: worker.tile.detailed });
            }
            ThreadReport { work: worker.work(), tiles }
        });
        drop(bands);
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
        let urgency = |record: &TileRecord| (record.time > mean * 3 / 2, record.time > mean / 2);
        self.schedule.sort_unstable_by_key(|record| (std::cmp::Reverse(urgency(record)), record.tile));
        let serial = setup + (start.elapsed() - smoothed);
        Stats { work, serial, tiles: drawn - setup, antialias: smoothed - drawn }
    }
}

#[cfg(test)]
mod tests;
