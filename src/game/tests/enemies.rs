//! How enemies hunt, and the kinds that have rules of their own.

use super::*;
use crate::scene::Sphere;

fn enemy(kind: &str, place: &str) -> String {
    format!(
        "[[enemy]]\nkind = '{kind}'\nposition = {place}\n[exit]\nposition = [99, 0, 0]\n[materials.melt]\nburn = 40\n"
    )
}

const LONG_WALL: &str = "{ shape = 'box', size = [400, 12, 0.4], position = [0, 0, 2] }";

#[test]
fn every_kind_comes_through_a_door_far_along_a_wall() {
    let gap = "{ shape = 'box', size = [1.2, 2.2, 2], position = [14, 1.1, 2], op = 'subtract' }";
    let door = "{ shape = 'box', size = [1.2, 2.2, 0.2], position = [14, 1.1, 2], door = { offset = [0, 2.2, 0] } }";
    for kind in ["drifter", "stomper", "sentry", "rusher", "splitter"] {
        let mut game = game_with(&[BEDROCK, LONG_WALL, gap, door], &enemy(kind, "[0, 0, -1]"));
        play(&mut game, "1 fire; 3000");
        assert!(game.player.health < MAX_HEALTH, "{kind} is at {}", game.horde.enemies[0].center());
    }
}

#[test]
fn a_hunter_waits_a_minute_and_then_takes_a_fresh_hole() {
    let mut game = game_with(&[BEDROCK, LONG_WALL], &enemy("rusher", "[0, 0, -1]"));
    play(&mut game, "1 fire; 7200");
    assert!(game.horde.enemies[0].is_hunting() && game.player.health == MAX_HEALTH);
    game.scene.add_crater(Vec3::new(-12.0, 1.1, 2.0), 1.5);
    play(&mut game, "1800");
    assert!(game.player.health < MAX_HEALTH, "it is at {}", game.horde.enemies[0].center());
}

#[test]
fn enemies_go_round_molten_metal_and_burn_in_it() {
    let pool = "{ shape = 'box', size = [16, 0.1, 5], material = 'melt' }";
    let mut game = game_with(&[BEDROCK, pool], &enemy("rusher", "[0, 0, -6]"));
    play(&mut game, "900");
    assert!(
        game.player.health < MAX_HEALTH && game.horde.enemies[0].health_share() == 1.0,
        "it is at {}",
        game.horde.enemies[0].center()
    );
    let mut game = game_with(&[BEDROCK, pool], &enemy("sentry", "[0, 0.05, 0]"));
    play(&mut game, "200");
    assert_eq!(game.enemies_left(), 0);
}

#[test]
fn a_splitter_splits_and_its_halves_merge() {
    let mut game = game_with(&[BEDROCK], &enemy("splitter", "[0, 0, -60]"));
    let names = |game: &Game| {
        Vec::from_iter(game.horde.enemies.iter().filter(|enemy| enemy.is_alive()).map(|enemy| enemy.breed.name))
    };
    game.horde.enemies[0].kill(&mut game.events);
    play(&mut game, "2");
    assert_eq!(names(&game), ["splinter"; 2]);
    play(&mut game, "1200");
    assert_eq!(names(&game), ["splitter"]);
}

#[test]
fn the_warden_is_hurt_only_through_a_hole_and_breaks_cover() {
    let mut game = game_with(&[BEDROCK, LONG_WALL], &enemy("warden", "[0, 0, -12]"));
    for (distance, is_hurt) in [(2.8, false), (1.7, false), (1.2, true)] {
        let center = game.horde.enemies[0].center() + Vec3::Z * distance;
        game.horde.enemies[0].wound(10, Vec3::ZERO, Sphere { center, radius: 1.25 }, &mut game.events);
        assert_eq!(game.boss_health() < Some(1.0), is_hurt);
    }
    play(&mut game, "900");
    assert!(!game.scene.craters().is_empty());
}

#[test]
fn an_arena_brings_wave_after_wave_and_keeps_a_score() {
    let mut game = Game::new(builtin_level("arena"));
    for _ in 0..5 {
        play(&mut game, "240 turn=1");
        for _ in 0..2 {
            game.horde
                .enemies
                .iter_mut()
                .filter(|enemy| enemy.is_alive())
                .for_each(|enemy| enemy.kill(&mut game.events));
            play(&mut game, "1");
        }
    }
    assert!(game.state == State::Playing && game.tally.waves == 5 && game.tally.score > 300, "{:?}", game.tally);
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs CONEFIRE_CORPUS")]
fn stompers_take_doorways_and_stairs() {
    for name in ["stomper-doorway", "stomper-stairs"] {
        let game = replay_fault(name);
        let offset = game.horde.enemies[0].walker().unwrap().feet - feet(&game);
        assert!(game.player.health < MAX_HEALTH && offset.y.abs() < 1.0 && offset.length() < 8.0, "{name}: {offset}");
    }
}

/// Shots pass the fence, which keeps enemies 12 m from the player's line.
const FENCE: &str = "{ shape = 'box', size = [900, 12, 1], position = [0, 6, -2.5], visible = false }";

/// Plays some demo lines with a player who cannot die, and counts the events of a kind.
fn count_events(game: &mut Game, lines: &str, kinds: [EventKind; 2]) -> [usize; 2] {
    let mut counts = [0; 2];
    for input in inputs(lines) {
        game.player.health = MAX_HEALTH;
        game.tick(&input);
        for (count, kind) in counts.iter_mut().zip(kinds) {
            *count += game.events().iter().filter(|event| event.kind == kind && event.tick == game.ticks).count();
        }
    }
    counts
}

#[test]
fn a_player_who_strafes_steadily_is_hit() {
    let row =
        String::from_iter((0..8).map(|it| format!("[[enemy]]\nkind = 'sentry'\nposition = [{}, 0, -4]\n", it * 40)));
    let mut game = game_with(&[BEDROCK, FENCE], &row);
    let [shots, hits] = count_events(&mut game, "5400 right=1", [EventKind::EnemyShot, EventKind::Hurt]);
    assert!(shots > 20 && hits * 5 > shots, "{hits} of {shots}");
}

#[test]
fn every_attack_is_signalled_and_can_be_dodged() {
    for breed in &crate::bestiary::BREEDS {
        let hurts = [false, true].map(|dodges| {
            let mut game = game_with(&[BEDROCK], &enemy(breed.name, "[0, 0, -3]"));
            while !has_happened(&game, EventKind::WindUp) {
                play(&mut game, "1");
                assert!(game.player.health == MAX_HEALTH && game.ticks < 1200, "{}", breed.name);
            }
            // A bite is backed away from. A shot is left to be aimed, and then stepped round.
            let lines = match breed.attack {
                _ if !dodges => "200",
                crate::bestiary::Attack::Bite(_) => "24; 80 forward=-1",
                _ => "56; 140 right=1",
            };
            play(&mut game, lines);
            game.player.health < MAX_HEALTH
        });
        assert!(!hurts[1] && (hurts[0] || breed.halves.is_some()), "{}: {hurts:?}", breed.name);
    }
}

#[test]
fn a_crowd_spreads_out_round_the_player() {
    let crowd =
        String::from_iter((0..4).map(|it| format!("[[enemy]]\nkind = 'sentry'\nposition = [0, 0, {}]\n", -6 - it * 2)));
    let mut game = game_with(&[BEDROCK], &crowd);
    count_events(&mut game, "1200", [EventKind::Hurt; 2]);
    let bearings = Vec::from_iter(game.enemy_positions().map(|place| (place - feet(&game)).with_y(0.0).normalize()));
    let widest = bearings.iter().flat_map(|a| bearings.iter().map(|b| a.dot(*b))).fold(1.0, f32::min);
    assert!(widest < -0.2, "{bearings:?}");
}

#[test]
fn a_pillar_that_the_player_hides_behind_is_shot_away() {
    let pillar = "{ shape = 'box', size = [1.4, 3, 0.8], position = [0, 1.5, 6.5] }";
    let mut game = game_with(&[BEDROCK, FENCE, pillar], &enemy("stomper", "[0, 0, -6]"));
    game.player.walker.feet.x = 3.0;
    play(&mut game, "24");
    game.player.walker.feet.x = 0.0;
    let [_, hits] = count_events(&mut game, "1800", [EventKind::EnemyShot, EventKind::Hurt]);
    assert!(hits > 0 && !game.scene.craters().is_empty(), "{hits} hits");
}

#[test]
fn a_hit_leaves_a_dent_that_closes() {
    let mut game = game_with(&[BEDROCK], &enemy("stomper", "[0, 0, 0]"));
    play(&mut game, "1 look=-3; 1 fire; 24");
    game.stage(&Framing::default());
    assert!(game.scene.props().iter().any(|solid| solid.is_cut()));
    play(&mut game, "240");
    assert_eq!(game.horde.enemies[0].wounds.0, []);
}

#[test]
fn the_arena_s_first_wave_is_a_crowd() {
    let mut game = Game::new(builtin_level("arena"));
    play(&mut game, "240 turn=1");
    assert!(game.tally.waves == 1 && game.enemies_left() >= 4, "{}", game.enemies_left());
}
