//! `--screenshot`, `--depth` and `--linear`.

use std::fs::File;
use std::path::Path;

use super::options::DEFAULT_FOV;
use super::picture::{pfm_bytes, write_png};
use super::{Failure, Options};
use crate::files::unwritable;
use crate::game::{Framing, Game};
use crate::render::{Camera, Renderer, Settings, View};
use crate::ui::{Canvas, hud};

pub fn run(mut game: Game, path: &Path, options: &Options) -> Result<(), Failure> {
    let framing =
        Framing { time: options.time, shows_weapon: options.hud, camera: options.camera, ..Framing::default() };
    let camera = Camera::new(&game.stage(&framing), options.fov.unwrap_or(DEFAULT_FOV), options.size);
    let mut renderer = Renderer::default();
    renderer.draw(&game.scene, &camera, &options.settings(Settings::default()));
    if options.hud {
        hud::draw(&mut Canvas::new(&mut renderer.image), &game);
    }
    let file = File::create(path).map_err(|error| unwritable(path, error))?;
    write_png(file, &renderer.image).map_err(|error| unwritable(path, error))?;
    if let Some(path) = &options.depth {
        std::fs::write(path, pfm_bytes(&renderer.depth, options.size)).map_err(|error| unwritable(path, error))?;
    }
    if let Some(path) = &options.linear {
        renderer.draw(
            &game.scene,
            &camera,
            &Settings { linear: true, view: View::Shaded, ..options.settings(Settings::default()) },
        );
        let channels: Vec<f32> = renderer.linear.iter().flat_map(|light| light.to_array()).collect();
        std::fs::write(path, pfm_bytes(&channels, options.size)).map_err(|error| unwritable(path, error))?;
    }
    Ok(())
}
