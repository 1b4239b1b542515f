//! Doors, lifts, keys, triggers and the rest of a level's logic.

use super::*;

/// A wall across the player's way with a doorway in it, and a door there with the given keys.
fn doorway(door: &str, rest: &str) -> Game {
    let door = format!(
        "{{ shape = 'box', size = [2, 3, 0.2], position = [0, 1.5, 0], name = 'gate', door = {{ offset = [0, 3, 0], {door} }} }}"
    );
    game_with(&[BEDROCK, "{ shape = 'box', size = [9, 9, 0.4], position = [5.5, 0, 0], mirror = 'x' }", &door], rest)
}

fn is_shut(game: &Game) -> bool {
    !game.scene.is_clear(Vec3::new(0.0, 1.0, 1.0), Vec3::new(0.0, 1.0, -1.0))
}

#[test]
fn a_door_opens_for_whoever_is_near_and_shuts_behind_them() {
    let mut game = doorway("wait = 1", "");
    play(&mut game, "400 forward=1");
    assert!(feet(&game).z < -8.0);
    play(&mut game, "400");
    assert!(is_shut(&game));
}

#[test]
fn a_door_does_not_close_through_anyone() {
    let mut game = doorway("opens = 'signal', wait = 0.5", "[[trigger]]\nposition = [0, 0, 7]\ntarget = 'gate'");
    play(&mut game, "130");
    game.player.walker.feet = Vec3::ZERO;
    play(&mut game, "1200");
    assert!(feet(&game).length() < 0.01 && !is_shut(&game), "{}", feet(&game));
    play(&mut game, "60 forward=1; 500");
    assert!(is_shut(&game));
}

#[test]
fn a_locked_door_needs_its_key() {
    let mut game = doorway("key = 'red'", "[[key]]\nname = 'red'\nposition = [0, 0, 12]");
    play(&mut game, "300 forward=1");
    assert!(feet(&game).z > 0.0 && game.message() == Some("You need the red key"));
    play(&mut game, "240 forward=-1; 600 forward=1");
    assert!(feet(&game).z < -3.0);
}

#[test]
fn a_relay_counts_and_delays_and_a_wave_waits_for_it() {
    let button = "{ shape = 'box', size = [1, 1, 1], position = [0, 1.6, 0], button = { offset = [0, 0, -0.1], wait = 0.1, target = 'twice' } }";
    let rest = "[[relay]]\nname = 'twice'\ncount = 2\ndelay = 1\ntarget = 'foes'\n[[enemy]]\nposition = [9, 0, 0]\nwave = 'foes'";
    let mut game = game_with(&[BEDROCK, button], rest);
    play(&mut game, "1 fire; 300; 1 fire; 120");
    assert_eq!((game.enemies_left(), game.state), (0, State::Playing));
    play(&mut game, "30");
    assert_eq!(game.enemies_left(), 1);
}

#[test]
fn a_lift_carries_the_player_and_stops_under_a_ceiling() {
    let lift = "{ shape = 'box', size = [3, 0.2, 3], position = [0, 0.1, 5], lift = { offset = [0, 5, 0] } }";
    let mut game = game_with(&[BEDROCK, lift], "");
    play(&mut game, "50 forward=1; 600");
    assert!((feet(&game).y - 5.2).abs() < 0.01, "{}", feet(&game));
    let mut game = game_with(&[BEDROCK, lift, "{ shape = 'box', size = [9, 0.2, 9], position = [0, 4.1, 5] }"], "");
    play(&mut game, "50 forward=1; 600");
    assert!(feet(&game).y < 2.21, "{}", feet(&game));
}

#[test]
fn teleporters_pads_secrets_and_checkpoints_act() {
    let rest = "[exit]\nposition = [99, 0, 0]\n[[teleporter]]\nposition = [0, 0, 5]\nto = [20, 0, 0]\nyaw = 0\n\
        [[secret]]\nposition = [20, 0, 0]\n[[checkpoint]]\nposition = [20, 0, 0]\n\
        [[jump_pad]]\nposition = [20, 0, -6]\nsize = [2, 0.1, 2]\nvelocity = [5, 11, 0]";
    let mut game = game_with(&[BEDROCK], rest);
    play(&mut game, "125 forward=1; 55");
    // It rises by the square of its speed over twice gravity.
    assert!((feet(&game).y - 2.75).abs() < 0.25 && feet(&game).x > 21.5 && game.tally.secrets == 1, "{}", feet(&game));
    game.player.hurt(1000, Vec3::ZERO, &mut game.events);
    play(&mut game, "1");
    assert_eq!((game.state, game.player.health, feet(&game).round()), (State::Playing, MAX_HEALTH, Vec3::X * 20.0));
}

#[test]
fn what_is_seen_need_not_be_solid_nor_the_other_way_round() {
    let wall = |key: &str| game_with(&[BEDROCK, &format!("{{ shape = 'box', size = [9, 9, 1], {key} = false }}")], "");
    for (mut game, stops) in [(wall("solid"), false), (wall("visible"), true)] {
        let mut seen = 0;
        game.scene.visit(|_| crate::simd::Mask::ALL, |_, _| seen += 1);
        play(&mut game, "200 forward=1");
        assert_eq!((feet(&game).z > 0.0, seen), (stops, if stops { 1 } else { 2 }));
    }
}

#[test]
fn signals_in_a_circle_neither_hang_nor_grow() {
    let relay = "[[relay]]\nname = 'a'\ntarget = 'a'\n";
    let mut game = game_with(&[BEDROCK], &format!("{relay}{relay}[[trigger]]\nposition = [0, 0, 8]\ntarget = 'a'"));
    play(&mut game, "60");
    assert!(game.signals.has_pending());
}

#[test]
fn the_clock_starts_at_the_first_input_and_difficulty_scales_harm() {
    let level = game_with(&[BEDROCK], "[exit]\nposition = [99, 0, 0]").level;
    for (difficulty, health) in [(Difficulty::Easy, 95), (Difficulty::Normal, 90), (Difficulty::Hard, 84)] {
        let mut game = Game::at(difficulty, level.clone());
        play(&mut game, "100; 1 turn=1; 9");
        game.player.hurt(10, Vec3::ZERO, &mut game.events);
        assert_eq!((game.played, game.player.health), (10, health));
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs CONEFIRE_CORPUS")]
fn a_demo_gets_through_a_quake_map_by_its_doors() {
    let demo = Demo::load(&Source::on_disk(project_file("tests/routes/e0m1.demo"))).unwrap();
    let (mut game, mut machines) = (Game::at(demo.difficulty, corpus_level(autopilot::E0M1)), 0);
    for input in demo.inputs() {
        game.tick(&input);
        machines +=
            game.events().iter().filter(|event| event.kind == EventKind::Machine && event.tick == game.ticks).count();
    }
    assert!(game.state == State::Won && game.keys.len() == 1 && machines >= 4, "{:?} at {}", game.state, feet(&game));
}

const CALLER: &str = "[[trigger]]\nposition = [0, 0, 8]\nonce = false\ntarget = 'gate'";

#[test]
fn a_door_that_is_called_as_it_closes_opens_again() {
    let mut game = doorway("opens = 'signal', wait = 0.5", CALLER);
    play(&mut game, "60; 60 forward=-1; 110");
    game.player.walker.feet = Vec3::Z * 8.0;
    play(&mut game, "80");
    assert!(!is_shut(&game));
}

#[test]
fn a_signal_does_not_open_a_locked_door() {
    let mut game =
        doorway("opens = 'signal', key = 'red'", &format!("{CALLER}\n[[key]]\nname = 'red'\nposition = [9, 0, 9]"));
    play(&mut game, "200");
    assert!(is_shut(&game) && game.message() == Some("You need the red key"));
}

#[test]
fn what_is_removed_calls_nothing() {
    let wave = "[[enemy]]\nposition = [9, 0, 0]\nwave = 'foes'\n[[relay]]\nname = 'alarm'\ntarget = 'foes'";
    for (removed, enemies) in [("gate", 0), ("alarm", 0), ("spare", 1)] {
        let rest =
            format!("{wave}\n[[relay]]\nname = 'spare'\n[[trigger]]\nposition = [0, 0, 8]\nremove = '{removed}'");
        let mut game = doorway("target = 'alarm'", &rest);
        play(&mut game, "200 forward=1");
        assert_eq!(game.enemies_left(), enemies, "{removed}");
    }
}
