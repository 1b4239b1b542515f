//! Released demos: they play to the same bits for as long as `RULES_VERSION` stays, and warn once it has gone up.

use std::fmt::Write;
use std::path::Path;

use xxhash_rust::xxh3::Xxh3;

use super::releases::{RELEASES, Release, V1, V2};
use crate::game::{Difficulty, Game, RULES_VERSION};
use crate::testing::random_input;

/// A hash of where everything is at each tick of a release's demos, and of random play on their levels.
fn fingerprint_of_play(release: &Release) -> u64 {
    let (mut hasher, mut rng, mut line) = (Xxh3::new(), fastrand::Rng::with_seed(21), String::new());
    for name in release.played {
        let demo = release.demo_of(name);
        let mashing = (0..100).flat_map(|_| [random_input(&mut rng); 20]).collect();
        for inputs in [demo.inputs().collect::<Vec<_>>(), mashing] {
            let mut game = Game::at(demo.difficulty, release.level(name));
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

fn assert_play_is_kept(release: &Release) {
    let found = fingerprint_of_play(release);
    assert!(
        release.play_by_rules.last() == Some(&found),
        "play has changed: unless RULES_VERSION has gone up since the last release, raise it; then list {found:#018x} for {}",
        release.folder
    );
    assert_eq!(
        release.play_by_rules.len(),
        (release.rules..=RULES_VERSION).count(),
        "each RULES_VERSION has one fingerprint"
    );
}

#[test]
fn the_first_release_s_play_changes_only_with_the_rules_version() {
    assert_play_is_kept(&V1);
}

#[test]
fn the_second_release_s_play_changes_only_with_the_rules_version() {
    assert_play_is_kept(&V2);
}

#[test]
fn released_demos_name_their_level_and_warn_once_the_rules_have_changed() {
    for release in RELEASES {
        for name in release.played {
            let demo = release.demo_of(name);
            assert_eq!(demo.may_drift(), RULES_VERSION > release.rules, "{name}");
            assert_eq!(Path::new(&demo.level.unwrap()).file_stem(), Path::new(name).file_stem());
        }
    }
}

#[test]
fn released_demos_keep_their_difficulty() {
    let found = ["vault.map", "gallery.glb", "works.toml"].map(|name| V2.demo_of(name).difficulty);
    assert_eq!(found, [Difficulty::Easy, Difficulty::Normal, Difficulty::Hard]);
}
