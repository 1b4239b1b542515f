//! Small pictures that have been looked at and found right. `tests/pictures/` holds them.

use std::path::PathBuf;

use super::*;
use crate::scene::Surface;
use crate::testing::{project_file, read_picture};

struct Shot {
    level: &'static str,
    /// How far along the level's bench path.
    share: f32,
    surface: Surface,
}

const SHOTS: [Shot; 8] = [
    Shot { level: "courtyard", share: 0.3, surface: Surface::Exact },
    Shot { level: "courtyard", share: 0.3, surface: Surface::Field },
    Shot { level: "foundry", share: 0.4, surface: Surface::Exact },
    Shot { level: "spire", share: 0.2, surface: Surface::Exact },
    Shot { level: "crypt", share: 0.0, surface: Surface::Exact },
    Shot { level: "citadel", share: 0.5, surface: Surface::Exact },
    Shot { level: "arena", share: 0.0, surface: Surface::Exact },
    Shot { level: "showcase", share: 0.0, surface: Surface::Exact },
];

impl Shot {
    fn path(&self) -> PathBuf {
        project_file(&format!("tests/pictures/{}-{:?}.png", self.level, self.surface).to_lowercase())
    }

    fn draw(&self) -> Image {
        let mut game = Game::new(builtin_level(self.level));
        let pose = game.stage(&Framing { camera: Some(game.level.bench_pose(self.share)), ..Framing::default() });
        draw(
            &game.scene,
            pose,
            Size { width: 256, height: 144 },
            &Settings { surface: self.surface, ..Settings::default() },
        )
        .image
    }
}

#[test]
fn pictures_are_as_expected() {
    for shot in SHOTS {
        let (found, expected) = (shot.draw(), read_picture(&shot.path()));
        let (psnr, worst) = (Image::psnr(found.squared_error(&expected)), worst_local_error(&found, &expected));
        // Processors round their quick reciprocals differently, which can move a pixel across an edge.
        assert!(psnr > 45.0 && worst < 20.0, "{}: {psnr} dB, and {worst} levels at worst", shot.path().display());
    }
}

#[test]
#[ignore = "rewrites tests/pictures"]
fn redraw_the_expected_pictures() {
    for shot in SHOTS {
        let (image, kind) = (shot.draw(), image::ColorType::Rgb8);
        image::save_buffer(
            shot.path(),
            &Vec::from_iter(image.rgb_bytes()),
            image.size.width as u32,
            image.size.height as u32,
            kind,
        )
        .unwrap();
    }
}
