//! Released demos: they play to the same bits for as long as `RULES_VERSION` stays, and warn once it has gone up.

use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

use xxhash_rust::xxh3::Xxh3;

use super::releases::{RELEASES, Release, V1, V2};
use crate::game::{Difficulty, Game, Input, RULES_VERSION};
use crate::testing::{level_with, random_input};

/// Hashes where everything is at each tick.
fn hash_play(mut game: Game, inputs: Vec<Input>, hasher: &mut Xxh3) {
    let mut line = String::new();
    for input in inputs {
        game.tick(&input);
        let places = game.enemy_positions().chain(game.projectile_positions()).chain([game.player.walker.feet]);
        line.clear();
        places.for_each(|place| write!(line, "{place}").unwrap());
        write!(line, "{} {} {:?}", game.player.health, game.scene.craters().len(), game.state).unwrap();
        hasher.update(line.as_bytes());
    }
}

fn mashing(rng: &mut fastrand::Rng) -> Vec<Input> {
    (0..100).flat_map(|_| [random_input(rng); 20]).collect()
}

/// Of a release's demos, and of random play on their levels.
fn fingerprint_of_play(release: &Release) -> u64 {
    let (mut hasher, mut rng) = (Xxh3::new(), fastrand::Rng::with_seed(21));
    for name in release.played {
        let demo = release.demo_of(name);
        for inputs in [demo.inputs().collect(), mashing(&mut rng)] {
            hash_play(Game::at(demo.difficulty, release.level(name)), inputs, &mut hasher);
        }
    }
    hasher.digest()
}

/// No released level has a baked group.
#[test]
fn play_on_a_sculpture_changes_only_with_the_rules_version() {
    let lumps = "{ shape = 'sphere', radius = 1.4, position = [-9, -1, -9], blend = 0.6, repeat = { count = 7, step = [3, 0.1, 0] } }";
    let rows =
        format!("{{ shape = 'group', blend = 0.5, parts = [{lumps}], repeat = {{ count = 7, step = [0, 0, 3] }} }}");
    let ground = format!(
        "{{ shape = 'group', parts = [{{ shape = 'box', size = [30, 4, 30], position = [0, -2, 0] }}, {rows}] }}"
    );
    let level = level_with(&[&ground], "[player]\nposition = [1.5, 2, 1.5]");
    assert!(level.scene.level_solids()[0].body.sculpture().is_some());
    let mut hasher = Xxh3::new();
    hash_play(Game::new(Arc::new(level)), mashing(&mut fastrand::Rng::with_seed(3)), &mut hasher);
    assert_eq!((RULES_VERSION, hasher.digest()), (4, 0x1b33_8fbc_1483_d272), "play has changed: see RULES_VERSION");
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
