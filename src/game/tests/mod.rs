mod breaking;
mod damage;
mod destruction;
mod enemies;
mod lessons;
mod logic;
mod movement;
mod sculpted;

use std::sync::Arc;

use glam::Vec3;

use super::blast::Side;
use super::clock::TICKS_PER_SECOND;
use super::demo::Demo;
use super::*;
use crate::files::{Source, decode};
use crate::level;
use crate::testing::*;

const BEDROCK: &str = "{ shape = 'plane', material = 'rock' }";
const ROCK: &str = "[materials.rock]\nindestructible = true\n";

fn game_with(objects: &[&str], rest: &str) -> Game {
    Game::new(Arc::new(level_with(objects, &format!("{ROCK}{rest}"))))
}

/// Plays the demo of one of the corpus's faults, on its own level or else the first release's courtyard.
fn replay_fault(name: &str) -> Game {
    let own = Some(corpus_file(&format!("faults/{name}/level.toml"))).filter(Source::is_file);
    let source = own.unwrap_or(Source::on_disk(crate::released::v1_file("levels/courtyard.toml")));
    let mut game = Game::new(Arc::new(level::load(&source, &Default::default()).unwrap()));
    Demo::load(&corpus_file(&format!("faults/{name}/walk.demo"))).unwrap().inputs().for_each(|input| game.tick(&input));
    game
}

fn blast(game: &mut Game, place: Vec3) {
    game.explode(Blast { center: place, heading: Vec3::NEG_Z, side: Side::Player });
}

fn feet(game: &Game) -> Vec3 {
    game.player.walker.feet
}

fn has_happened(game: &Game, kind: EventKind) -> bool {
    game.events().iter().any(|event| event.kind == kind)
}

fn assert_same(a: &Game, b: &Game) {
    assert_eq!(
        (&a.player, &a.horde.enemies, &a.projectiles, &a.pickups),
        (&b.player, &b.horde.enemies, &b.projectiles, &b.pickups)
    );
    assert_eq!(
        (a.state, a.ticks, a.scene.craters().len(), &a.events),
        (b.state, b.ticks, b.scene.craters().len(), &b.events)
    );
}

#[test]
fn each_demo_wins_its_level() {
    let mut ticks = 0;
    for name in &level::builtin::NAMES[..level::builtin::CAMPAIGN] {
        let demo = Demo::load(&Source::on_disk(project_file(&format!("levels/{name}.demo")))).unwrap();
        let mut game = Game::new(builtin_level(name));
        for input in demo.inputs() {
            game.tick(&input);
            assert_clear(&game);
        }
        assert!(game.state == State::Won && !demo.may_drift() && game.level.warnings.is_empty(), "{name}");
        assert!(game.scene.craters().len() >= 10, "{name}: {} craters", game.scene.craters().len());
        ticks += game.played;
    }
    assert!(seconds(ticks) >= 360.0, "the campaign lasts {} s", seconds(ticks));
}

#[test]
fn a_recording_replays_to_the_identical_state_whatever_is_drawn_between_ticks() {
    let mut rng = fastrand::Rng::with_seed(5);
    let (mut played, mut demo) = (Game::new(builtin_level("spire")), Demo::new(None, Difficulty::Normal));
    for run in 0..80 {
        let input = Input { restart: run == 30, ..random_input(&mut rng) };
        for _ in 0..rng.u32(1..40) {
            played.tick(&input);
            demo.push(input);
            played.stage(&Framing { lag: rng.f32(), shows_weapon: true, ..Framing::default() });
        }
    }
    let mut replayed = Game::new(builtin_level("spire"));
    Demo::parse(&demo.to_string(), &Source::on_disk("a.demo"))
        .unwrap()
        .inputs()
        .for_each(|input| replayed.tick(&input));
    assert_same(&played, &replayed);
}

#[test]
fn no_bolt_passes_a_centimetre_sheet() {
    let mut rng = fastrand::Rng::with_seed(6);
    let sheets = [
        "shape = 'box', size = [400, 400, 0.01]",
        "shape = 'cylinder', radius = 200, height = 0.01, rotation = [90, 0, 0]",
    ];
    for sheet in sheets {
        let mut game = game_with(&[&format!("{{ {sheet} }}")], "");
        for _ in 0..300 {
            let direction = random_point(&mut rng, 1.0).with_z(-0.05 - rng.f32()).normalize();
            let start = random_point(&mut rng, 2.0).with_z(0.01 + rng.f32());
            game.projectiles = vec![Projectile::new(Kind::Bolt, start, direction * (30.0 + rng.f32() * 900.0))];
            game.events.recent.clear();
            while let Some(bolt) = game.projectiles.first() {
                assert!(bolt.ball.center.z > 0.0);
                game.move_projectiles();
            }
            assert!(has_happened(&game, EventKind::Impact));
        }
    }
}

#[test]
fn a_grenade_opens_a_wall_to_walk_shoot_and_see_through() {
    let walls = [
        "{ shape = 'box', size = [12, 4, 0.5], position = [0, 2, 0] }",
        "{ shape = 'mesh', file = 'arch.obj', resolution = 96, scale = [4, 1, 0.5], position = [7.2, 0, 0] }",
    ];
    for wall in walls {
        let mut game = game_with(&[BEDROCK, wall], "");
        let (here, beyond) = (Vec3::new(0.0, 1.0, 3.0), Vec3::new(0.0, 1.0, -3.0));
        play(&mut game, "200 forward=1; 100 forward=-1; 30");
        assert!(game.player.walker.feet.z > 5.0 && !game.scene.is_clear(here, beyond));
        play(&mut game, "1 weapon=2 look=-4; 1 fire; 120; 1 look=4; 240 forward=1");
        assert!(game.scene.craters().len() == 1 && game.scene.is_clear(here, beyond), "{wall}");
        assert!(game.player.walker.feet.z < -4.0, "{wall}: stopped at {}", game.player.walker.feet);
    }
}

#[test]
fn a_crater_in_the_ground_can_be_walked_into_and_out_of() {
    let mut game = game_with(&[FLOOR], "");
    game.explode(Blast { center: Vec3::Y * 0.1, heading: Vec3::ZERO, side: Side::Player });
    play(&mut game, "143 forward=1");
    assert!(game.player.walker.feet.y < -0.39, "{}", game.player.walker.feet);
    play(&mut game, "60 forward=1");
    assert!(game.player.walker.feet.z < -3.0 && game.player.walker.feet.y > -1e-3);
}

#[test]
fn a_lobbed_grenade_bounces_rolls_and_then_explodes() {
    let mut game = game_with(&[FLOOR], "");
    play(&mut game, "1 weapon=2; 1 fire; 120");
    assert!(has_happened(&game, EventKind::Bounce) && game.scene.craters().is_empty());
    play(&mut game, "121");
    assert!(has_happened(&game, EventKind::Explosion) && game.scene.craters().len() == 1);
}

#[test]
fn enemies_shoot_what_they_see_and_nothing_else() {
    let wall = "{ shape = 'box', size = [90, 20, 1], position = [0, 0, 4], material = 'rock' }";
    for kind in ["drifter", "stomper"] {
        let enemy = format!("[[enemy]]\nkind = '{kind}'\nposition = [0, 0, 0]");
        let (mut open, mut hidden) = (game_with(&[BEDROCK], &enemy), game_with(&[BEDROCK, wall], &enemy));
        play(&mut open, "6000");
        play(&mut hidden, "1200");
        assert_eq!((open.state, open.player.health, hidden.player.health), (State::Lost, 0, MAX_HEALTH), "{kind}");
        play(&mut open, "1 restart");
        assert_eq!((open.state, open.player.health, open.ticks), (State::Playing, MAX_HEALTH, 1));
    }
}

#[test]
fn enemies_find_their_way_round_an_obstacle() {
    for kind in ["drifter", "stomper"] {
        let pillar = "{ shape = 'box', size = [5, 30, 2], position = [0, 0, 2] }";
        let mut game = game_with(&[BEDROCK, pillar], &format!("[[enemy]]\nkind = '{kind}'\nposition = [0, 0, -2]"));
        game.horde.enemies[0].alert();
        play(&mut game, "1500");
        assert!(game.player.health < MAX_HEALTH, "{kind} is stuck at {}", game.horde.enemies[0].center());
    }
}

#[test]
fn the_exit_opens_when_the_level_is_cleared() {
    let mut game = game_with(&[BEDROCK], "[exit]\nposition = [0, 0, 8]\n[[enemy]]\nposition = [0, 0.35, 5]");
    play(&mut game, "1 fire; 8");
    assert!(game.state == State::Playing && game.horde.enemies[0].is_flinching());
    game.explode(Blast { center: Vec3::new(0.0, 1.5, 3.5), heading: Vec3::ZERO, side: Side::Player });
    assert_eq!((game.enemies_left(), game.horde.enemies.len()), (0, 1));
    play(&mut game, "200");
    assert_eq!((game.state, game.played, game.horde.enemies.len()), (State::Won, 10, 0));
}

#[test]
fn falling_kills_in_a_contest_and_only_resets_a_walk() {
    let ledge = "{ shape = 'box', size = [2, 1, 2], position = [0, -0.5, 8] }";
    let (mut contest, mut walk) = (game_with(&[ledge], "[exit]\nposition = [50, 0, 0]"), game_with(&[ledge], ""));
    play(&mut contest, "40 forward=1; 400");
    play(&mut walk, "40 forward=1; 400");
    assert_eq!((contest.state, walk.state, walk.player.walker.feet), (State::Lost, State::Playing, Vec3::Z * 8.0));
}

#[test]
fn hot_ground_burns_and_pickups_are_taken_only_when_needed() {
    let rest = "[materials.hot]\nburn = 20\n[player]\ngrenades = 0\n[exit]\nposition = [50, 0, 0]\n[[pickup]]\nposition = [0, 0, 8]\n[[pickup]]\nkind = 'grenades'\nposition = [0, 0, 2]";
    let mut game = game_with(&["{ shape = 'plane', material = 'hot' }"], rest);
    play(&mut game, "1 weapon=2 fire; 19");
    assert!(has_happened(&game, EventKind::DryFire) && game.pickups.len() == 2);
    play(&mut game, "10; 120 forward=1");
    assert_eq!((game.player.health, game.player.kit.grenades, game.pickups.len()), (80, Some(4), 0));
}

/// Random play, restarting as a player would. Everything that could pile up is bounded at every tick.
fn soak(name: &str, minutes: u64) {
    let mut rng = fastrand::Rng::with_seed(7);
    let mut game = Game::new(builtin_level(name));
    let (mut input, materials) = (Input::default(), game.scene.materials.len());
    for tick in 0..minutes * 60 * u64::from(TICKS_PER_SECOND) {
        if rng.u32(..50) == 0 {
            input = random_input(&mut rng);
        }
        game.tick(&Input { restart: game.over_for > 200, ..input });
        assert_clear(&game);
        assert!(
            game.projectile_positions().all(Vec3::is_finite)
                && game.projectiles.len() < 200
                && game.events().len() < 200
        );
        assert!(game.scene.level_solids().len() < game.level.scene.level_solids().len() + 800);
        // Each may have a lining and a colour of chunks, and a mesh's colours add a few more.
        assert!(game.scene.materials.len() <= materials * 3, "{name}: {} from {materials}", game.scene.materials.len());
        if tick % 16 == 0 {
            for enemy in game.enemy_positions() {
                assert!(game.scene.distance(enemy) > 0.3, "{name}, tick {tick}: an enemy is in a solid at {enemy}");
            }
        }
    }
}

#[test]
fn survives_random_play() {
    crate::level::builtin::NAMES.into_iter().for_each(|name| soak(name, 1));
}

#[test]
#[ignore = "takes a minute or more"]
fn survives_an_hour_of_random_play() {
    crate::level::builtin::NAMES[..=level::builtin::CAMPAIGN].iter().for_each(|name| soak(name, 10));
}

#[test]
fn bad_demos_name_the_line_and_the_cause() {
    let cases = [
        ("", "a.demo:1: this is not a demo"),
        ("conefire-demo 2", "newer"),
        ("conefire-demo 1\n5\nten", "a.demo:3: a line starts with a count"),
        ("conefire-demo 1\n1 forward=2", "from -1 to 1"),
        ("conefire-demo 1\n1 turn=nan", "needs a number"),
        ("conefire-demo 1\n1 turn=0,5", "decimal point"),
        ("conefire-demo 1\n1 weapon=4", "unknown input"),
        ("conefire-demo 1\n99999999999", "limit"),
    ];
    for (text, cause) in cases {
        let error = Demo::parse(text, &Source::on_disk("a.demo")).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert!(Demo::parse("conefire-demo 1\n# rules=0\n1", &Source::on_disk("a.demo")).unwrap().may_drift());
}

#[test]
fn mutated_demos_play_or_are_refused() {
    let mut rng = fastrand::Rng::with_seed(8);
    let level = Arc::new(level_of(&[FLOOR]));
    let text = "conefire-demo 1\n6 # wait\n12 forward=1 right=-0.5\n3 turn=3 look=-0.5\n1 jump fire\n1 weapon=2 fire\n";
    for _ in 0..1500 {
        match Demo::parse(&decode(&mutated(text, &mut rng)), &Source::on_disk("a.demo")) {
            Ok(demo) => {
                let mut game = Game::new(level.clone());
                demo.inputs().take(60).for_each(|input| game.tick(&input));
                assert_clear(&game);
            }
            Err(error) => assert!(error.to_string().starts_with("a.demo:")),
        }
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs CONEFIRE_CORPUS")]
fn walks_among_third_party_meshes() {
    let mut game = Game::new(Arc::new(level::load(&corpus_file("levels/gallery.toml"), &Default::default()).unwrap()));
    game.player.walker.feet = Vec3::new(-4.0, 0.0, -2.0);
    play(&mut game, "150 forward=1");
    assert!(game.player.walker.feet.z < -9.0, "the doorway stopped the player at {}", game.player.walker.feet);

    let mut game =
        Game::new(Arc::new(level::load(&corpus_file("meshes/common3d/spot.obj"), &Default::default()).unwrap()));
    play(&mut game, "1 fire; 10");
    assert!(game.events().iter().any(|event| event.kind == EventKind::Impact && event.position.y > 0.5));
    play(&mut game, "100 forward=1");
    assert!(game.player.walker.feet.z > 1.0, "{}", game.player.walker.feet);

    // The start is a point on the floor of the great hall, whose height the file gives as 10.
    let text = "version = 1\n[player]\nposition = [-3, 10.5, -20]\n[[object]]\nshape = 'mesh'\nfile = 'dungeon.obj'";
    let mut game = Game::new(Arc::new(level::parse(text, &corpus_file("meshes/recast/level.toml"), None).unwrap()));
    play(&mut game, "60");
    let start = game.player.walker.feet;
    for _ in 0..120 {
        play(&mut game, "1 forward=1");
        assert!(
            game.player.walker.is_grounded() && (game.player.walker.feet.y - 10.0).abs() < 0.3,
            "{}",
            game.player.walker.feet
        );
    }
    assert!(game.player.walker.feet.distance(start) > 6.0, "{}", game.player.walker.feet);
}
