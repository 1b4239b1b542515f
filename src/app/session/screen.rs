//! Draws the scene at its render scale into the window's frame, and keeps count of how long that takes.

use std::fs::File;
use std::io::ErrorKind;
use std::time::Instant;

use super::config::Config;
use super::scaler::Scaler;
use super::stretch::stretch;
use crate::app::picture::write_png;
use crate::geometry::Pose;
use crate::render::{Camera, Image, Renderer, Size, Work};
use crate::scene::Scene;
use crate::ui::{Canvas, FrameGraph, hud};

pub struct Screen {
    pub size: Size,
    /// What the last frame took.
    pub work: Work,
    pub wants_screenshot: bool,
    renderer: Renderer,
    scaler: Scaler,
    /// The share of the width and the height that the last frame was drawn at.
    scale: f32,
    pub graph: FrameGraph,
    /// Seconds from one frame to the next, smoothed.
    interval: f32,
}

impl Screen {
    pub fn new(size: Size) -> Self {
        let (work, renderer, scaler, graph) = Default::default();
        Self { size, work, wants_screenshot: false, renderer, scaler, scale: 1.0, graph, interval: 1.0 / 60.0 }
    }

    pub fn resize(&mut self, size: Size, elapsed: f32) {
        self.size = size;
        self.interval += (elapsed - self.interval) * 0.1;
    }

    /// Work on the frame began at `start`. Unless the scale `may_adapt`, it is the one that the player has chosen.
    pub fn draw(
        &mut self,
        frame: &mut Image,
        scene: &Scene,
        pose: &Pose,
        config: &Config,
        may_adapt: bool,
        start: Instant,
    ) {
        let is_automatic = config.chosen().auto_scale && may_adapt && !self.wants_screenshot;
        self.scale = config.chosen().render_scale as f32 / 100.0 * if is_automatic { self.scaler.scale } else { 1.0 };
        let scaled = |side: usize| ((side as f32 * self.scale).round() as usize).max(1);
        let size = Size { width: scaled(self.size.width), height: scaled(self.size.height) };
        self.work = self.renderer.draw(scene, &Camera::new(pose, config.fov(), size), &config.render).work;
        if size == self.size {
            std::mem::swap(frame, &mut self.renderer.image);
        } else {
            frame.resize(self.size);
            stretch(&self.renderer.image, frame);
        }
        let spent = start.elapsed().as_secs_f32();
        self.graph.push(spent * 1e3);
        if is_automatic {
            self.scaler.observe(spent);
        }
    }

    pub fn draw_readout(&self, canvas: &mut Canvas) {
        /// In seconds, which keeps the rate finite.
        const SHORTEST_INTERVAL: f32 = 1e-4;
        let scale = if self.scale < 1.0 { format!(" at {:.0}%", self.scale * 100.0) } else { String::new() };
        let rate = 1.0 / self.interval.max(SHORTEST_INTERVAL);
        hud::readout(canvas, &format!("{:.1} ms {rate:.0} fps{scale}", self.graph.mean()));
    }
}

/// Saves under the first free name in the working folder, and says what happened.
pub fn save_screenshot(image: &Image) -> String {
    let attempts = (1..).map(|number| format!("conefire-{number:03}.png")).map(|name| (File::create_new(&name), name));
    let mut attempts =
        attempts.filter(|(file, _)| !file.as_ref().is_err_and(|error| error.kind() == ErrorKind::AlreadyExists));
    attempts.next().map_or_else(String::new, |(file, name)| {
        match file.map_err(Into::into).and_then(|file| write_png(file, image)) {
            Ok(()) => format!("saved {name}"),
            Err(error) => format!("warning: {name}: cannot write it: {error}"),
        }
    })
}
