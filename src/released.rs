//! The promises to users, as tests: what a release wrote still opens, and play changes only with its version.
//!
//! `tests/released/` holds each release's files exactly as it wrote them. They are added to, never rewritten.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xxhash_rust::xxh3::Xxh3;

use crate::files::Source;
use crate::game::demo::Demo;
use crate::game::{Framing, Game, RULES_VERSION};
use crate::level::{self, Level};
use crate::render::{Camera, Image, Renderer, Settings};
use crate::testing::{project_file, random_input, read_picture};

/// What [`fingerprint_of_play`] gives under each `RULES_VERSION`, from 1 on. Only the last may be changed, and
/// only until it is released.
const PLAY_BY_RULES: [u64; 3] = [0x54b0_abff_5ddd_de2e, 0x5b37_4717_aca7_99ca, 0x8e7d_df6f_799a_9dde];
const V1_CHECKSUM: u64 = 0xc51b_1c72_1388_9c02;
const V1_DEMOS: [&str; 3] = ["courtyard", "foundry", "spire"];

pub fn v1_file(path: &str) -> PathBuf {
    project_file("tests/released/v1").join(path)
}

fn v1_level(name: &str) -> Arc<Level> {
    Arc::new(level::load(&Source::on_disk(v1_file(&format!("levels/{name}.toml"))), &Default::default()).unwrap())
}

fn v1_demo(name: &str) -> Demo {
    Demo::load(&Source::on_disk(v1_file(&format!("levels/{name}.demo")))).unwrap()
}

fn hash_folder(folder: &Path, hasher: &mut Xxh3) {
    let mut paths: Vec<PathBuf> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    for path in paths {
        hasher.update(path.file_name().unwrap().as_encoded_bytes());
        if path.is_dir() { hash_folder(&path, hasher) } else { hasher.update(&std::fs::read(&path).unwrap()) }
    }
}

#[test]
fn released_files_are_never_rewritten() {
    let mut hasher = Xxh3::new();
    hash_folder(&v1_file(""), &mut hasher);
    assert_eq!(hasher.digest(), V1_CHECKSUM);
}

/// A hash of where everything is at each tick of the first release's demos, and of random play on its levels.
fn fingerprint_of_play() -> u64 {
    let (mut hasher, mut rng, mut line) = (Xxh3::new(), fastrand::Rng::with_seed(21), String::new());
    for name in V1_DEMOS {
        let level = v1_level(name);
        let mashing = (0..100).flat_map(|_| [random_input(&mut rng); 20]).collect();
        for inputs in [v1_demo(name).inputs().collect::<Vec<_>>(), mashing] {
            let mut game = Game::new(level.clone());
            for input in inputs {
                game.tick(&input);
                let places = game.enemy_positions().chain(game.projectile_positions()).chain([game.player.walker.feet]);
                line.clear();
                places.for_each(|place| write!(line, "{place}").unwrap());
                write!(line, "{} {} {:?}", game.player.health, game.scene.craters().len(), game.state).unwrap();
                hasher.update(line.as_bytes());
            }
        }
    }
    hasher.digest()
}

#[test]
fn play_changes_only_with_the_rules_version() {
    assert_eq!(PLAY_BY_RULES.len(), RULES_VERSION as usize, "each RULES_VERSION has one fingerprint");
    let found = fingerprint_of_play();
    assert!(
        PLAY_BY_RULES.last() == Some(&found),
        "play has changed: unless RULES_VERSION has gone up since the last release, raise it; then list {found:#018x}"
    );
}

#[test]
fn released_demos_warn_once_the_rules_have_changed() {
    for name in V1_DEMOS {
        let demo = v1_demo(name);
        assert_eq!((demo.may_drift(), demo.level.as_deref()), (RULES_VERSION > 1, Some(name)));
    }
}

#[test]
fn released_levels_keep_their_look() {
    for name in V1_DEMOS.into_iter().chain(["showcase", "starter"]) {
        let (mut game, then) = (Game::new(v1_level(name)), read_picture(&v1_file(&format!("pictures/{name}.png"))));
        let camera = Camera::new(&game.stage(&Framing::default()), 60.0, then.size);
        let mut renderer = Renderer::default();
        renderer.draw(&game.scene, &camera, &Settings::default());
        let psnr = Image::psnr(renderer.image.squared_error(&then));
        assert!(psnr > 35.0 && game.level.warnings.is_empty(), "{name}: {psnr} dB, {:?}", game.level.warnings);
    }
}
