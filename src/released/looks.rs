//! Released levels against the pictures that their own release drew of them.

use super::releases::{Release, V1, V2};
use crate::game::{Framing, Game};
use crate::render::{Camera, Image, Renderer, Settings};
use crate::testing::read_picture;

/// Loose enough for the renderer to improve, but not for a level to lose a texture or an object. In decibels.
const LEAST_PSNR: f64 = 35.0;
const FOV: f32 = 60.0;
/// In metres.
const ENEMY_RADIUS: f32 = 1.2;

fn assert_looks_are_kept(release: &Release) {
    for name in release.levels {
        let then = read_picture(&release.file("pictures").join(name).with_extension("png"));
        let mut game = Game::new(release.level(name));
        let camera = Camera::new(&game.stage(&Framing::default()), FOV, then.size);
        let mut renderer = Renderer::default();
        renderer.draw(&game.scene, &camera, &Settings::default());
        // Enemies' figures are not the level's, and may change.
        for (at, pixel) in renderer.image.pixels.iter_mut().enumerate() {
            let [x, y] = [at % then.size.width, at / then.size.width].map(|place| (place as f32).into());
            let ray = camera.directions(x, y).lane(0).normalize();
            if game
                .enemy_positions()
                .any(|enemy| (enemy - camera.eye).reject_from_normalized(ray).length() < ENEMY_RADIUS)
            {
                *pixel = then.pixels[at];
            }
        }
        let psnr = Image::psnr(renderer.image.squared_error(&then));
        assert!(psnr > LEAST_PSNR, "{name}: {psnr} dB");
    }
}

#[test]
fn the_first_release_s_levels_keep_their_look() {
    assert_looks_are_kept(&V1);
}

#[test]
fn the_second_release_s_levels_keep_their_look() {
    assert_looks_are_kept(&V2);
}
