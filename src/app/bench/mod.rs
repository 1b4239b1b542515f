//! `--bench`: times whole frames, each drawn in full at the stated size, with no window.

mod report;

use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::ValueEnum;

use super::options::DEFAULT_FOV;
use super::{Failure, Options, write_json};
use crate::game::demo::Demo;
use crate::game::{Framing, Game, Input};
use crate::level::Level;
use crate::render::{Camera, Image, Mode, Renderer, Settings, Stats};
use crate::ui::{Canvas, hud};
use report::{Comparison, Likeness, Report};

const PATH_FRAMES: usize = 600;
const COMPARED_FRAMES: usize = 60;
const WARM_UP_FRAMES: usize = 20;
const FRAME_SECONDS: f32 = 1.0 / 60.0;
const TICKS_PER_FRAME: usize = 2;

struct Frame {
    /// Ticking the game and placing its props.
    game: Duration,
    render: Stats,
    hud: Duration,
    total: Duration,
}

/// One mode's frames.
struct Run {
    settings: Settings,
    renderer: Renderer,
    frames: Vec<Frame>,
    /// Of each frame against `reference`, when modes are compared.
    squared_errors: Vec<f64>,
}

/// The sequence of things to draw.
struct Flight<'a> {
    game: Game,
    inputs: Option<Vec<Input>>,
    frames: usize,
    options: &'a Options,
}

impl Flight<'_> {
    fn stage(&mut self, frame: usize) -> Camera {
        let mut framing =
            Framing { camera: self.options.camera, shows_weapon: self.inputs.is_some(), ..Framing::default() };
        if self.inputs.is_none() {
            let along = self.game.level.bench_pose(frame as f32 / (self.frames - 1).max(1) as f32);
            framing.camera = framing.camera.or(Some(along));
            framing.time = Some(self.options.time.unwrap_or(0.0) + frame as f32 * FRAME_SECONDS);
        }
        Camera::new(&self.game.stage(&framing), self.options.fov.unwrap_or(DEFAULT_FOV), self.options.size)
    }

    /// Each frame is drawn in every mode before the next, so that a busy machine slows them all alike.
    fn fly(&mut self, runs: &mut [Run]) {
        let camera = self.stage(0);
        for run in runs.iter_mut() {
            (0..WARM_UP_FRAMES.min(self.frames))
                .for_each(|_| _ = run.renderer.draw(&self.game.scene, &camera, &run.settings));
        }
        for frame in 0..self.frames {
            let start = Instant::now();
            let due =
                self.inputs.iter().flat_map(|inputs| inputs.iter().skip(frame * TICKS_PER_FRAME).take(TICKS_PER_FRAME));
            due.for_each(|input| self.game.tick(input));
            let camera = self.stage(frame);
            let game = start.elapsed();
            for run in runs.iter_mut() {
                // The other modes have emptied the caches, which would weigh most on the fastest.
                if self.options.compare {
                    run.renderer.draw(&self.game.scene, &camera, &run.settings);
                }
                let start = Instant::now();
                let render = run.renderer.draw(&self.game.scene, &camera, &run.settings);
                let drawn = start.elapsed();
                if self.inputs.is_some() {
                    hud::draw(&mut Canvas::new(&mut run.renderer.image), &self.game);
                }
                let total = start.elapsed();
                run.frames.push(Frame { game, render, hud: total - drawn, total: total + game });
            }
            if let Some(reference) =
                runs.iter().position(|run| run.settings.mode == Mode::Reference).filter(|_| runs.len() > 1)
            {
                for index in 0..runs.len() {
                    let error = runs[index].renderer.image.squared_error(&runs[reference].renderer.image);
                    runs[index].squared_errors.push(error);
                }
            }
        }
    }
}

pub fn run(level: &Arc<Level>, demo: Option<&Demo>, options: &Options) -> Result<(), Failure> {
    let inputs: Option<Vec<Input>> = demo.map(|demo| demo.inputs().collect());
    let asked = options.frames.map(|frames| frames as usize);
    let frames = match &inputs {
        Some(inputs) => inputs.len().div_ceil(TICKS_PER_FRAME).min(asked.unwrap_or(usize::MAX)).max(1),
        None => asked.unwrap_or(if options.compare { COMPARED_FRAMES } else { PATH_FRAMES }),
    };
    let modes = if options.compare { Mode::value_variants() } else { std::slice::from_ref(&options.mode) };
    let start = |&mode: &Mode| Run {
        settings: Settings { mode, ..options.settings(Settings::default()) },
        renderer: Renderer::default(),
        frames: Vec::with_capacity(frames),
        squared_errors: Vec::new(),
    };
    let mut runs: Vec<Run> = modes.iter().map(start).collect();
    Flight {
        game: Game::at(demo.map(|demo| demo.difficulty).unwrap_or_default(), level.clone()),
        inputs,
        frames,
        options,
    }
    .fly(&mut runs);

    let report = |run: &Run| Report {
        likeness: options.compare.then(|| Likeness {
            psnr: Image::psnr(run.squared_errors.iter().sum::<f64>() / frames as f64),
            worst_psnr: Image::psnr(run.squared_errors.iter().copied().fold(0.0, f64::max)),
        }),
        ..Report::new(&level.name, options.size, run.settings.mode, &run.frames)
    };
    let modes: Vec<Report> = runs.iter().map(report).collect();
    let out = &mut std::io::stdout().lock();
    Ok(match (options.compare, options.json) {
        (false, false) => modes[0].write_table(out),
        (false, true) => write_json(out, &modes[0]),
        (true, false) => Comparison { modes }.write_table(out),
        (true, true) => write_json(out, &Comparison { modes }),
    }?)
}
