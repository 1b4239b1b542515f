//! What a benchmark draws: the level's bench path, or a replay.

use std::sync::Arc;

use crate::app::options::{DEFAULT_FOV, Options};
use crate::game::demo::Demo;
use crate::game::{Framing, Game, Input};
use crate::level::Level;
use crate::render::Camera;

const PATH_FRAMES: usize = 600;
const COMPARED_FRAMES: usize = 60;
const FRAME_SECONDS: f32 = 1.0 / 60.0;
const TICKS_PER_FRAME: usize = 2;

#[derive(Debug, thiserror::Error)]
#[error("`--skip {skip}` leaves nothing to time: the demo has {ticks} ticks")]
pub struct SkipPastEnd {
    skip: usize,
    ticks: usize,
}

enum Route {
    BenchPath,
    Replay { inputs: Vec<Input>, played: usize },
}

pub struct Flight<'a> {
    pub game: Game,
    pub frames: usize,
    route: Route,
    options: &'a Options,
}

impl<'a> Flight<'a> {
    pub fn along_path(level: Arc<Level>, options: &'a Options) -> Self {
        let usual = if options.compare { COMPARED_FRAMES } else { PATH_FRAMES };
        let frames = options.frames.map_or(usual, |frames| frames as usize);
        Self { game: Game::new(level), frames, route: Route::BenchPath, options }
    }

    /// Starts with the ticks of `--skip` already played.
    pub fn replaying(level: Arc<Level>, demo: &Demo, options: &'a Options) -> Result<Self, SkipPastEnd> {
        let inputs: Vec<Input> = demo.inputs().collect();
        let (skip, ticks) = (options.skip.unwrap_or(0), inputs.len());
        // An empty demo still has the level's start to show.
        if skip > 0 && skip >= ticks {
            return Err(SkipPastEnd { skip, ticks });
        }
        let most = options.frames.map_or(usize::MAX, |frames| frames as usize);
        let frames = (ticks - skip).div_ceil(TICKS_PER_FRAME).clamp(1, most);
        let route = Route::Replay { inputs, played: 0 };
        let mut flight = Self { game: Game::at(demo.difficulty, level), frames, route, options };
        flight.play(skip);
        Ok(flight)
    }

    pub fn is_replay(&self) -> bool {
        matches!(self.route, Route::Replay { .. })
    }

    /// How many ticks of a replay have been played.
    pub fn tick(&self) -> Option<usize> {
        if let Route::Replay { played, .. } = self.route { Some(played) } else { None }
    }

    fn play(&mut self, ticks: usize) {
        let Route::Replay { inputs, played } = &mut self.route else { return };
        let end = (*played + ticks).min(inputs.len());
        inputs[*played..end].iter().for_each(|input| self.game.tick(input));
        *played = end;
    }

    /// Plays a frame's ticks, and stages it.
    pub fn advance_to(&mut self, frame: usize) -> Camera {
        self.play(TICKS_PER_FRAME);
        self.stage(frame)
    }

    /// Sets the scene for a frame without playing any tick.
    pub fn stage(&mut self, frame: usize) -> Camera {
        let mut framing = Framing { camera: self.options.camera, shows_weapon: self.is_replay(), ..Framing::default() };
        if !self.is_replay() {
            let along = self.game.level.bench_pose(frame as f32 / (self.frames - 1).max(1) as f32);
            framing.camera = framing.camera.or(Some(along));
            framing.time = Some(self.options.time.unwrap_or(0.0) + frame as f32 * FRAME_SECONDS);
        }
        Camera::new(&self.game.stage(&framing), self.options.fov.unwrap_or(DEFAULT_FOV), self.options.size)
    }
}
