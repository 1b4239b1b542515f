//! `--bench`: times whole frames, each drawn in full at the stated size, with no window.

mod film;
mod flight;
mod report;
mod timing;

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use clap::ValueEnum;

use super::options::{Options, name_of};
use super::{Failure, write_json};
use crate::files::FileError;
use crate::game::demo::Demo;
use crate::level::Level;
use crate::render::{Image, Mode, Renderer, Settings};
use crate::ui::{Canvas, hud};
use film::Film;
use flight::Flight;
use report::{Comparison, Likeness, Report};
use timing::FrameTiming;

const WARM_UP_FRAMES: usize = 20;

/// One mode's frames.
struct Run {
    settings: Settings,
    renderer: Renderer,
    film: Option<Film>,
    frames: Vec<FrameTiming>,
    /// Of each frame against `reference`, when modes are compared.
    squared_errors: Vec<f64>,
}

impl Run {
    fn new(mode: Mode, frames: usize, options: &Options) -> Result<Self, FileError> {
        let own_folder = |folder: &Path| if options.compare { folder.join(name_of(&mode)) } else { folder.to_owned() };
        Ok(Self {
            settings: Settings { mode, ..options.settings(Settings::default()) },
            renderer: Renderer::default(),
            film: options.film.as_deref().map(|folder| Film::create(own_folder(folder), frames)).transpose()?,
            frames: Vec::with_capacity(frames),
            squared_errors: Vec::new(),
        })
    }
}

/// Each frame is drawn in every mode before the next, so that a busy machine slows them all alike.
fn fly(flight: &mut Flight, runs: &mut [Run]) -> Result<(), FileError> {
    let is_comparing = runs.len() > 1;
    let camera = flight.stage(0);
    for run in runs.iter_mut() {
        (0..WARM_UP_FRAMES.min(flight.frames))
            .for_each(|_| _ = run.renderer.draw(&flight.game.scene, &camera, &run.settings));
    }
    for frame in 0..flight.frames {
        let start = Instant::now();
        let camera = flight.advance_to(frame);
        let game = start.elapsed();
        for run in runs.iter_mut() {
            // The other modes have emptied the caches, which would weigh most on the fastest.
            if is_comparing {
                run.renderer.draw(&flight.game.scene, &camera, &run.settings);
            }
            let start = Instant::now();
            let render = run.renderer.draw(&flight.game.scene, &camera, &run.settings);
            let drawn = start.elapsed();
            if flight.is_replay() {
                hud::draw(&mut Canvas::new(&mut run.renderer.image), &flight.game);
            }
            let total = start.elapsed();
            run.frames.push(FrameTiming { tick: flight.tick(), game, render, hud: total - drawn, total: total + game });
            run.film.iter().try_for_each(|film| film.save(frame, &run.renderer.image))?;
        }
        if is_comparing && let Some(reference) = runs.iter().position(|run| run.settings.mode == Mode::Reference) {
            for index in 0..runs.len() {
                let error = runs[index].renderer.image.squared_error(&runs[reference].renderer.image);
                runs[index].squared_errors.push(error);
            }
        }
    }
    Ok(())
}

pub fn run(level: &Arc<Level>, demo: Option<&Demo>, options: &Options) -> Result<(), Failure> {
    let mut flight = match demo {
        Some(demo) => {
            Flight::replaying(level.clone(), demo, options).map_err(|error| Failure::Other(error.to_string()))?
        }
        None => Flight::along_path(level.clone(), options),
    };
    let frames = flight.frames;
    let modes = if options.compare { Mode::value_variants() } else { std::slice::from_ref(&options.mode) };
    let mut runs = modes.iter().map(|&mode| Run::new(mode, frames, options)).collect::<Result<Vec<_>, _>>()?;
    fly(&mut flight, &mut runs)?;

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
