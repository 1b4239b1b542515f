//! Everything obeys damage: pickups, the exit, lamps, fittings and water.

use super::*;

const SHELF: &str = "{ shape = 'box', size = [1.2, 0.2, 1.2], position = [0, 2.9, 0] }";
const BACK_WALL: &str = "{ shape = 'box', size = [9, 3, 1], position = [0, 1.5, -1.1], material = 'rock' }";

#[test]
fn pickups_and_the_exit_drop_when_their_ground_goes_unless_they_had_none() {
    let rest = "[exit]\nposition = [0.2, 3, 0]\n[[key]]\nname = 'red'\nposition = [0, 3, 0]\n[[pickup]]\nposition = [0, 3, 1.5]";
    let mut game = game_with(&[BEDROCK, SHELF, BACK_WALL], rest);
    blast(&mut game, Vec3::new(0.0, 3.1, 0.0));
    play(&mut game, "200");
    let heights = Vec::from_iter(game.pickups.iter().map(|pickup| (pickup.spot.position.y * 100.0).round()));
    assert_eq!(heights, [300.0, 0.0]);
    play(&mut game, "150 forward=1");
    assert_eq!((game.state, game.keys.len()), (State::Won, 1));
}

#[test]
fn a_key_that_falls_out_of_the_world_is_given_and_a_fallen_exit_loses() {
    let ledge = "{ shape = 'box', size = [4, 1, 4], position = [0, -0.5, 8], material = 'rock' }";
    for (rest, loss) in [
        ("[exit]\nposition = [0, 3, 0]", Some(Loss::Exit)),
        ("[exit]\nposition = [50, 0, 0]\n[[key]]\nname = 'red'\nposition = [0, 3, 0]", None),
    ] {
        let mut game = game_with(&[ledge, SHELF], rest);
        blast(&mut game, Vec3::new(0.0, 3.1, 0.0));
        play(&mut game, "400");
        assert_eq!((game.loss(), game.keys.len()), (loss, usize::from(loss.is_none())));
    }
}

#[test]
fn a_pickup_rises_out_of_foam() {
    let mut game = game_with(&[FLOOR], "[[pickup]]\nposition = [0, 0, 4]");
    play(&mut game, "1 weapon=3 look=-22; 130 fire; 200");
    let center = game.pickups[0].center();
    assert!(center.y > 1.2 && game.scene.distance(center) > 0.0, "{center}");
}

#[test]
fn a_checkpoint_whose_ground_has_gone_gives_way_to_the_start() {
    let ledge = "{ shape = 'box', size = [4, 1, 4], position = [0, -0.5, 8], material = 'rock' }";
    let plank = "{ shape = 'box', size = [0.8, 0.1, 1.6], position = [0, -0.05, 5.2] }";
    let mut game = game_with(
        &[ledge, plank],
        "[exit]\nposition = [50, 0, 0]\n[[checkpoint]]\nposition = [0, 0, 5]\nsize = [1, 1, 1]",
    );
    play(&mut game, "50 forward=1; 30");
    assert!(game.checkpoint.is_some() && game.scene.add_crater(Vec3::Z * 5.0, 1.5));
    play(&mut game, "600");
    assert_eq!((game.tally.deaths, feet(&game).round()), (1, Vec3::Z * 8.0));
}

#[test]
fn a_lamp_goes_out_with_its_fixture_and_not_otherwise() {
    let globe = "{ shape = 'sphere', radius = 0.2, position = [0, 6, 0], material = 'globe' }";
    let pole = "{ shape = 'box', size = [0.2, 6, 0.2], position = [0, 3, 0] }";
    let rest = "[materials.globe]\nglow = 3\n[[light]]\nposition = [0, 6, 0]\n[[light]]\nposition = [1, 5.5, 0]";
    for (place, stays_lit) in [([0.3, 6.0, 0.0], false), ([0.3, 1.0, 0.0], false), ([2.5, 6.0, 0.0], true)] {
        let mut game = game_with(&[BEDROCK, globe, pole], rest);
        blast(&mut game, place.into());
        play(&mut game, "30");
        assert_eq!(Vec::from_iter(game.scene.lamps().iter().map(|lamp| lamp.is_lit())), [stays_lit, true], "{place:?}");
    }
}

#[test]
fn fittings_fall_with_their_wall_and_hold_nothing_up() {
    let wall = "{ shape = 'box', size = [1.4, 7, 0.3], position = [0, 3.5, 0] }";
    let relay = "[[relay]]\nname = 'bell'\nmessage = 'Ding'";
    for keys in
        ["solid = false", "button = { offset = [0, 0, -0.1], target = 'bell' }", "door = { offset = [0, 1, 0] }"]
    {
        for height in [1.0, 5.5] {
            let fitting = format!(
                "{{ shape = 'box', size = [0.6, 0.6, 0.1], position = [0, 5.5, 0.2], material = 'rock', {keys} }}"
            );
            let mut game = game_with(&[BEDROCK, wall, &fitting], relay);
            blast(&mut game, Vec3::new(0.0, height, -1.0 + 0.7 * f32::from(height < 2.0)));
            game.scene.add_crater(Vec3::new(0.0, height, 0.0), 1.2);
            play(&mut game, "30");
            assert_eq!(game.message(), keys.contains("bell").then_some("Ding"), "{keys}, {height}");
            play(&mut game, "1900");
            let mut seen = game.scene.level_solids().iter().filter(|solid| solid.role.is_seen());
            let is_up = |solid: &crate::scene::Solid| {
                solid.distance_near(Vec3::new(0.0, 5.5, 0.2).into(), &solid.body.bounds).lane(0) < 0.1
            };
            assert!(!seen.any(is_up), "{keys}, {height}");
        }
    }
}

#[test]
fn water_fills_the_craters_that_join_it_unless_they_leak() {
    let pit = "{ shape = 'box', size = [8, 4, 8], position = [0, 0, 0], op = 'subtract' }";
    let pool = "{ shape = 'box', size = [8, 1.9, 8], position = [0, -1.05, 0], material = 'water' }";
    let mut game = game_with(&[FLOOR, pit, pool], "[materials.water]\nliquid = true\nopacity = 0.5");
    let depth_at = |game: &Game, x: f32| [-0.05, -0.2].map(|y| game.scene.liquid_at(Vec3::new(x, y, 0.0)).is_some());
    blast(&mut game, Vec3::new(6.4, 0.1, 0.0));
    assert_eq!(depth_at(&game, 6.4), [false, false]);
    blast(&mut game, Vec3::new(4.7, 0.1, 0.0));
    assert_eq!([4.7, 6.4].map(|x| depth_at(&game, x)), [[false, true]; 2]);

    let side = "{ shape = 'box', size = [0.4, 3, 8], position = [4.2, 1.5, 0] }";
    let tank = "{ shape = 'box', size = [8, 2, 8], position = [0, 1, 0], material = 'water' }";
    let mut game = game_with(&[BEDROCK, side, tank], "[materials.water]\nliquid = true");
    blast(&mut game, Vec3::new(4.6, 1.0, 0.0));
    assert!(game.scene.liquid_at(Vec3::new(5.0, 1.0, 0.0)).is_none());
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs CONEFIRE_CORPUS")]
fn the_known_faults_of_play_give_their_right_values() {
    let replay = |name: &str, level: Arc<Level>| {
        let mut game = Game::new(level);
        Demo::load(&corpus_file(&format!("open-faults/play/{name}/run.demo")))
            .unwrap()
            .inputs()
            .for_each(|it| game.tick(&it));
        game
    };
    let own = |name: &str| replay(name, corpus_level(&format!("open-faults/play/{name}/level.toml")));
    assert!(feet(&own("stuck-in-breach")).z < -8.0);
    assert!(own("pickups-hang").pickups.iter().all(|pickup| pickup.spot.position.y < 1.0));
    assert!(!own("lamp-outlives-fixture").scene.lamps()[0].is_lit());
    assert!(own("strafe-never-hit").player.health <= MAX_HEALTH - 5 * 7);
    assert_ne!(replay("citadel-skipped", builtin_level("citadel")).state, State::Won);
}
