//! Released levels keep their meaning, whatever becomes of the rules and the renderer.
//!
//! `works.toml`, `vault.map` and `gallery.glb` are one corridor in three formats. Going down it along -Z, the player
//! meets a trigger, a door, a key, a locked door, a grate that is removed, a button, the gate and the wave that it
//! calls, a lift, a secret, a teleporter and a checkpoint.

use glam::Vec3;

use super::releases::{RELEASES, V2};
use crate::game::{Game, MAX_HEALTH, State};
use crate::level::Level;
use crate::level::logic::{Effect, Halt, Opener};
use crate::testing::inputs;

/// Where the corridor's two doors, grate, button and gate stand in the way.
const BARRIERS_Z: [f32; 5] = [2.0, -5.0, -8.0, -11.0, -14.0];

#[test]
fn released_levels_open_without_a_warning() {
    for release in RELEASES {
        for name in release.levels {
            assert_eq!(release.level(name).warnings, [""; 0], "{}: {name}", release.folder);
        }
    }
}

#[derive(Debug, PartialEq)]
struct Contents {
    lamps: usize,
    enemies: usize,
    pickups: usize,
    triangles: usize,
}

#[test]
fn released_levels_hold_what_their_release_counted() {
    let row = |lamps, enemies, pickups, triangles| Contents { lamps, enemies, pickups, triangles };
    for (file, name, counted) in [
        ("courtyard.toml", "Courtyard", row(0, 13, 10, 6684)),
        ("foundry.toml", "Foundry", row(6, 16, 10, 5524)),
        ("spire.toml", "Spire", row(0, 15, 8, 400)),
        ("crypt.toml", "Crypt", row(4, 18, 10, 164)),
        ("citadel.toml", "Citadel", row(0, 14, 12, 164)),
        ("arena.toml", "Arena", row(0, 0, 3, 152)),
        ("showcase.toml", "Showcase", row(1, 0, 0, 6400)),
        ("starter.toml", "My level", row(1, 1, 1, 0)),
        ("works.toml", "Works", row(1, 1, 2, 0)),
        ("vault.map", "Vault", row(3, 1, 2, 198)),
        // The release counted 168, since it baked four tagged copies of a box again.
        ("gallery.glb", "gallery", row(2, 1, 2, 120)),
    ] {
        let level = V2.level(file);
        let found = Contents {
            lamps: level.scene.lamps().len(),
            enemies: level.enemies.len(),
            pickups: level.pickups.len(),
            triangles: level.meshes.iter().map(|mesh| mesh.facts.triangles).sum(),
        };
        assert_eq!((level.name.as_str(), found), (name, counted));
    }
}

#[test]
fn released_levels_keep_their_goals_and_supplies() {
    let next_of = |name: &str| V2.level(name).next.as_ref().map(|next| next.path.clone());
    assert_eq!(next_of("crypt.toml"), Some("citadel".into()));
    assert_eq!(next_of("citadel.toml"), None);
    assert_eq!(next_of("works.toml"), Some(V2.file("levels/vault.map")));
    assert_eq!(next_of("vault.map"), Some(V2.file("levels/vault.map")));
    let works = V2.level("works.toml");
    assert_eq!((works.par, works.kit.grenades), (Some(25.0), Some(3)));
    assert_eq!(V2.level("arena.toml").arena.len(), 4);
    assert!(V2.level("gallery.glb").logic.has(&Effect::Launch(Vec3::new(0.0, 12.0, -2.0))) == 1);
}

/// A door, a button or a lift.
#[derive(Debug, PartialEq)]
struct Slide<'a> {
    opener: Opener,
    key: Option<&'a str>,
    travel_cm: [i32; 3],
    speed: f32,
    halt: Halt,
}

impl<'a> Slide<'a> {
    fn new(opener: Opener, travel_cm: [i32; 3], speed: f32, halt: Halt) -> Self {
        Self { opener, key: None, travel_cm, speed, halt }
    }

    fn locked(self, key: &'a str) -> Self {
        Self { key: Some(key), ..self }
    }

    fn all_in(level: &'a Level) -> Vec<Self> {
        let slides = level.logic.movers.iter().map(|mover| Self {
            opener: mover.opener,
            key: mover.key.map(|key| level.logic.keys[key].name.as_str()),
            travel_cm: ((mover.stops[1].offset - mover.stops[0].offset) * 100.0).round().as_ivec3().to_array(),
            speed: mover.speed,
            halt: mover.stops[1].halt,
        });
        slides.collect()
    }
}

#[test]
fn released_doors_buttons_and_lifts_keep_their_values() {
    use Halt::{Forever, Seconds};
    use Opener::{Near, Signal, Stand, Touch};
    let works = [
        Slide::new(Near, [0, 300, 0], 6.0, Seconds(1.0)),
        Slide::new(Near, [240, 0, 0], 3.0, Forever).locked("red"),
        Slide::new(Touch, [0, -210, 0], 3.0, Forever),
        Slide::new(Signal, [0, -310, 0], 3.0, Forever),
        Slide::new(Stand, [0, 280, 0], 2.0, Seconds(2.0)),
    ];
    let vault = [
        Slide::new(Near, [0, 275, 0], 6.0, Seconds(1.0)),
        Slide::new(Near, [238, 0, 0], 3.125, Forever).locked("silver"),
        Slide::new(Touch, [0, -206, 0], 3.0, Forever),
        Slide::new(Signal, [0, -306, 0], 3.125, Forever),
        Slide::new(Stand, [0, 275, 0], 2.0, Seconds(3.0)),
    ];
    let gallery = [
        Slide::new(Near, [0, 286, 0], 6.0, Seconds(1.0)),
        Slide::new(Near, [250, 0, 0], 3.0, Seconds(2.0)).locked("blue"),
        Slide::new(Touch, [0, -210, 0], 3.0, Forever),
        Slide::new(Signal, [0, -310, 0], 3.0, Forever),
        Slide::new(Stand, [0, 275, 0], 2.0, Seconds(2.0)),
    ];
    for (name, slides) in [("works.toml", works), ("vault.map", vault), ("gallery.glb", gallery)] {
        assert_eq!(Slide::all_in(&V2.level(name)), slides, "{name}");
    }
}

/// Holds `forward` for twice as long as the corridor needs, and checks what all three formats have in common.
fn walk_the_corridor(name: &str, key: &str) -> Game {
    let mut game = Game::new(V2.level(name));
    let is_barred = |game: &Game, z: f32| game.scene.distance(Vec3::new(0.0, 1.0, z)) < 0.0;
    assert_eq!((BARRIERS_Z.map(|z| is_barred(&game, z)), game.enemies_left()), ([true; 5], 0));
    let mut messages: Vec<String> = Vec::new();
    for input in inputs("2400 forward=1") {
        game.tick(&input);
        messages.extend(game.message().map(str::to_owned));
    }
    messages.dedup();
    let got_key = format!("You have the {key} key");
    let story = ["Welcome", &got_key, "The grate is gone", "The gate opens", "A secret", "A checkpoint"];
    assert!(messages.get(..story.len()).is_some_and(|told| told == story), "{messages:?}");
    assert!(BARRIERS_Z[2..].iter().all(|&z| !is_barred(&game, z)), "the grate, the button and the gate stay away");
    assert_eq!((game.enemies_left(), game.tally.secrets), (1, 1));
    game
}

#[test]
fn a_released_text_level_is_won_by_its_doors_and_triggers() {
    let game = walk_the_corridor("works.toml", "red");
    // Its exit is on a ledge that only the jump pad reaches.
    assert!(game.state == State::Won && game.player.health < MAX_HEALTH);
}

#[test]
fn a_released_map_is_won_by_its_entities() {
    let game = walk_the_corridor("vault.map", "silver");
    assert!(game.state == State::Won && game.player.health < MAX_HEALTH);
}

#[test]
fn a_released_model_s_markers_lead_to_an_exit_that_its_enemy_keeps_shut() {
    let game = walk_the_corridor("gallery.glb", "blue");
    let (feet, exit) = (game.player.walker.feet, game.level.exit.unwrap().position);
    assert!(feet.distance(exit) < 1.0 && game.state == State::Playing, "{feet}");
}
