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
