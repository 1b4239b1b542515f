//! What makes a level's lesson needed, and that the built-in levels need theirs.

use super::*;
use crate::level::PickupKind;

#[test]
fn foam_is_refused_until_its_gun_is_found() {
    let mut game = game_with(&[FLOOR], "[player]\nfoam = false\n[[pickup]]\nkind = 'foam'\nposition = [0, 0, 4]");
    play(&mut game, "1 weapon=2; 1 weapon=3");
    assert_eq!((game.player.weapon, game.player.next_weapon()), (Weapon::Launcher, Weapon::Blaster));
    play(&mut game, "80 forward=1; 1 weapon=3");
    assert_eq!(game.player.weapon, Weapon::Foamer);
}

#[test]
fn an_empty_launcher_refills_only_if_the_level_says_so() {
    for (refill, expected) in [("", [0, 0, 0]), ("refill = 2", [0, 1, 1])] {
        let mut game = game_with(&[FLOOR], &format!("[player]\ngrenades = 0\n{refill}"));
        let counts = ["238", "4", "600"].map(|ticks| {
            play(&mut game, ticks);
            game.player.kit.grenades.unwrap()
        });
        assert_eq!(counts, expected);
    }
}

#[test]
fn a_hint_stays_until_it_is_acted_on_and_an_exit_waits_for_its_cue() {
    let rest = "[exit]\nposition = [0, 0, 8]\nafter = 'done'\n[[trigger]]\nposition = [0, 0, 8]\nmessage = 'Fire'\nuntil = 'done'\n\
        [[trigger]]\nposition = [0, -1, 0]\nsize = [99, 9, 99]\nby = 'blast'\ntarget = 'done'";
    let mut game = game_with(&[FLOOR], rest);
    play(&mut game, "3000");
    assert_eq!((game.hint(), game.open_exit(), game.state), (Some("Fire"), None, State::Playing));
    blast(&mut game, Vec3::X * 20.0);
    play(&mut game, "1 weapon=2; 1 fire; 250");
    assert_eq!((game.hint(), game.state), (None, State::Won));
}

#[test]
fn a_boss_that_has_not_been_met_keeps_the_exit_shut() {
    for (kind, state) in [("warden", State::Playing), ("sentry", State::Won)] {
        let rest = format!(
            "[exit]\nposition = [0, 0, 8]\n[[trigger]]\nposition = [50, 0, 0]\ntarget = 'it'\n[[enemy]]\nkind = '{kind}'\nposition = [0, 0, 0]\nwave = 'it'"
        );
        let mut game = game_with(&[FLOOR], &rest);
        play(&mut game, "10");
        assert_eq!(game.state, state);
    }
}

#[test]
fn either_of_the_foundry_s_ingots_falls_crushes_and_opens_the_pump_room() {
    for rod in [Vec3::new(-4.0, 6.2, -12.8), Vec3::new(7.0, 6.2, -22.8)] {
        let mut game = Game::new(builtin_level("foundry"));
        let is_open = |game: &Game| game.scene.is_clear(Vec3::new(-12.0, 1.0, -13.0), Vec3::new(-15.0, 1.0, -13.0));
        // Neither its door nor its wall gives way to a grenade.
        [-13.0, -18.0].into_iter().for_each(|z| assert!(!game.scene.add_crater(Vec3::new(-13.5, 1.2, z), 1.5)));
        assert!(game.scene.blow(&crater_of(&game.scene, rod)));
        game.answer_crater(rod, Vec3::ZERO);
        play(&mut game, "300");
        assert!(game.scene.distance(rod.with_y(4.1)) > 0.5 && game.tally.kills == 1 && is_open(&game), "{rod}");
    }
}

#[test]
fn no_level_can_be_won_as_it_starts_or_has_foam_before_its_lesson() {
    for name in &level::builtin::NAMES[..level::builtin::CAMPAIGN] {
        let level = builtin_level(name);
        assert!(level.exit.unwrap().after.is_some() && level.kit.refill.is_some(), "{name}");
        assert_eq!(level.kit.has_foam, *name == level::builtin::FINALE, "{name}");
    }
}

#[test]
fn the_chasm_s_foam_gun_comes_down_with_its_arch() {
    let mut game = Game::new(builtin_level("chasm"));
    let height = |game: &Game| game.pickups.iter().find(|it| it.kind == PickupKind::Foam).unwrap().spot.position.y;
    assert!(height(&game) > 9.0);
    blast(&mut game, Vec3::new(9.0, 6.6, -23.4));
    play(&mut game, "900");
    assert!(height(&game) < 2.0 && game.tally.kills >= 2, "{} and {:?}", height(&game), game.tally);
}

#[test]
fn a_grenade_lands_where_its_dot_is() {
    for pitch in [-20, 0, 12, 25] {
        let mut game = game_with(&[BEDROCK, "{ shape = 'box', size = [9, 30, 1], position = [0, 15, -8] }"], "");
        play(&mut game, &format!("1 weapon=2 look={pitch}"));
        let dot = Projectile::landing(&game.player.eye(), &game.scene).unwrap();
        play(&mut game, "1 fire");
        let is_contact = |event: &&Event| matches!(event.kind, EventKind::Bounce | EventKind::Explosion);
        while !game.events().iter().any(|event| is_contact(&event)) {
            play(&mut game, "1");
        }
        let found = game.events().iter().find(is_contact).unwrap().position;
        assert!(found.distance(dot) < 0.5, "{pitch}: {found}, not {dot}");
    }
}

#[test]
fn a_steady_aim_across_a_gap_builds_a_bridge_to_walk_on() {
    let banks = "{ shape = 'box', size = [20, 9, 20], position = [0, -4.5, 17], repeat = { count = 2, step = [0, 0, -30] }, material = 'rock' }";
    for pitch in [-9.0, -10.5, -12.0] {
        let mut game = game_with(&[banks], "[exit]\nposition = [99, 0, 0]");
        play(&mut game, &format!("1 weapon=3 look={pitch}; 900 fire; 260 forward=1"));
        assert!(feet(&game).z < -3.5 && feet(&game).y > -0.01, "{pitch}: {}", feet(&game));
    }
}

#[test]
fn a_death_at_a_checkpoint_is_told_and_keeps_the_weapon_in_hand() {
    let ledge = "{ shape = 'box', size = [4, 1, 4], position = [0, -0.5, 8] }";
    let mut game = game_with(&[ledge], "[exit]\nposition = [50, 0, 0]\n[[checkpoint]]\nposition = [0, 0, 8]");
    play(&mut game, "1 weapon=3; 60 forward=1; 300");
    assert_eq!((game.tally.deaths, game.player.weapon), (1, Weapon::Foamer));
    assert!(game.message().is_some_and(|message| message.starts_with("You died")));
}
