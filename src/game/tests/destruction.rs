//! Pieces that fall, and foam.

use super::*;
use crate::scene::{Role, SolidId};

/// The height of the highest thing over a square round the origin.
fn skyline(game: &Game, half: i16) -> f32 {
    let columns = (-half * 5..=half * 5)
        .flat_map(|x| (-half * 5..=half * 5).map(move |z| Vec3::new(f32::from(x) * 0.2, 50.0, f32::from(z) * 0.2)));
    columns
        .filter_map(|top| game.scene.cast(top, Vec3::NEG_Y, 60.0))
        .map(|hit| 50.0 - hit.distance)
        .fold(f32::MIN, f32::max)
}

#[test]
fn any_kind_of_pillar_falls_when_it_is_cut_and_comes_to_rest() {
    let pillars = [
        "{ shape = 'box', size = [0.8, 9, 0.8], position = [0, 4.5, 0] }",
        "{ shape = 'cylinder', radius = 0.4, height = 9, position = [0, 4.5, 0] }",
        "{ shape = 'brush', points = [[-0.6, 0, 0], [0.6, 0, 0], [0, 0, -0.9], [0, 9, 0], [0.3, 9, -0.3]] }",
        "{ shape = 'mesh', file = 'column.obj', scale = [1, 1.8, 1] }",
        "{ shape = 'group', parts = [{ shape = 'capsule', radius = 0.3, height = 9, position = [0, 4, 0] }, { shape = 'sphere', radius = 0.7, position = [0, 8, 0], blend = 0.4 }] }",
        "{ shape = 'group', parts = [{ shape = 'sphere', radius = 0.35, blend = 0.2, repeat = { count = 22, step = [0, 0.4, 0] } }] }",
    ];
    for pillar in pillars {
        let mut game = game_with(&[BEDROCK, pillar], "");
        blast(&mut game, Vec3::new(0.0, 1.2, 0.5));
        play(&mut game, "1900");
        let pieces = Vec::from_iter(
            game.scene.movable().filter(|solid| solid.role == Role::Normal).map(|solid| solid.body.bounds),
        );
        assert!(
            !pieces.is_empty() && (0.5..2.0).contains(&skyline(&game, 14)),
            "{pillar}: {pieces:?} up to {}",
            skyline(&game, 14)
        );
        assert!(
            game.scene.level_solids().iter().all(|solid| solid.support != crate::scene::Support::Falling),
            "{pillar}"
        );
    }
}

#[test]
fn two_blasts_in_one_tick_leave_nothing_floating() {
    for heights in [[20.0, 1.5], [1.5, 20.0]] {
        let mut game = game_with(&[BEDROCK, "{ shape = 'box', size = [0.8, 50, 0.8], position = [0, 25, 0] }"], "");
        heights.into_iter().for_each(|height| blast(&mut game, Vec3::new(0.0, height, 0.5)));
        play(&mut game, "10");
        let left = game.scene.solid(SolidId(1));
        let is_there = |height: f32| left.distance_near((Vec3::Y * height).into(), &left.body.bounds).lt(0.0).any();
        assert!(!is_there(10.0) && !is_there(40.0), "{heights:?}");
    }
}

#[test]
fn foam_on_a_floor_has_a_fillet_all_round() {
    let mut game = game_with(&[FLOOR], "");
    play(&mut game, "1 weapon=3 look=-25; 40; 1 fire; 100");
    let middle = game.scene.level_solids()[1].body.bounds.center().with_y(1.0);
    for turn in 0..24_u8 {
        let top = middle + crate::geometry::rotation(Vec3::Y * 15.0 * f32::from(turn)) * Vec3::X * 0.78;
        assert!(game.scene.cast(top, Vec3::NEG_Y, 0.97).is_some(), "{turn}");
    }
}

#[test]
fn a_felled_slab_crushes_an_enemy_and_bridges_a_gap() {
    let banks = "{ shape = 'box', size = [20, 2, 20], position = [0, -1, 8], repeat = { count = 2, step = [0, 0, -26] }, material = 'rock' }";
    let rest = "[exit]\nposition = [99, 0, 0]\n[[enemy]]\nkind = 'stomper'\nposition = [0, 0, -10]";
    let mut game = game_with(&[banks, "{ shape = 'box', size = [1.8, 16, 0.4], position = [0, 8, 0] }"], rest);
    static STATUE: crate::bestiary::Breed = crate::bestiary::Breed { speed: 0.001, ..crate::bestiary::BREEDS[1] };
    game.horde.enemies[0].breed = &STATUE;
    blast(&mut game, Vec3::new(0.0, 1.2, 0.3));
    play(&mut game, "900");
    assert_eq!(Vec::from_iter(game.enemy_positions()), []);
    play(&mut game, "380 forward=1");
    assert!(game.state == State::Playing && feet(&game).z < -9.0 && feet(&game).y > -0.01, "{}", feet(&game));
}

#[test]
fn what_is_held_elsewhere_or_floats_on_purpose_stays_up() {
    let gate = "{ shape = 'box_frame', size = [8, 6, 0.8], thickness = 0.8, position = [0, 2.5, 0] }";
    let (island, post) = (
        "{ shape = 'box', size = [5, 1, 5], position = [0, 9, 0] }",
        "{ shape = 'box', size = [0.3, 6, 0.3], position = [2, 12, 0] }",
    );
    for (things, place, top) in [
        (&[BEDROCK, gate][..], Vec3::new(3.6, 2.0, 0.0), 5.5),
        (&[BEDROCK, island, post], Vec3::new(2.0, 11.0, 0.3), 9.5),
    ] {
        let mut game = game_with(things, "");
        blast(&mut game, place);
        play(&mut game, "1900");
        assert!((top - 0.01..top + 0.7).contains(&skyline(&game, 3)), "{}", skyline(&game, 3));
    }
}

#[test]
fn foam_is_a_way_out_of_a_pit_and_plugs_a_hole() {
    let mut game = game_with(
        &[FLOOR, "{ shape = 'cylinder', radius = 1.5, height = 12, position = [0, 0, 8], op = 'subtract' }"],
        "",
    );
    play(&mut game, "200");
    assert!(feet(&game).y < -5.9);
    play(&mut game, "1 weapon=3 look=-89; 500 fire; 200 forward=1 jump; 100");
    assert!(feet(&game).y.abs() < 0.01, "{}", feet(&game));

    let mut game = game_with(
        &[
            BEDROCK,
            "{ shape = 'box', size = [9, 9, 0.4] }",
            "{ shape = 'box', size = [0.3, 0.3, 2], position = [0.3, 1.65, 0], op = 'subtract' }",
        ],
        "",
    );
    let is_open = |game: &Game| game.scene.is_clear(Vec3::new(0.3, 1.65, 3.0), Vec3::new(0.3, 1.65, -3.0));
    assert!(is_open(&game));
    play(&mut game, "1 weapon=3; 1 fire; 60");
    assert!(!is_open(&game));
}

#[test]
fn a_level_that_needs_destruction_is_not_won_by_its_route_without_it() {
    for name in ["courtyard", "foundry", "spire", "chasm", "crypt"] {
        let mut level = Level::clone(&builtin_level(name));
        level.scene.materials.iter_mut().for_each(|material| material.indestructible = true);
        let (game, step) =
            autopilot::fly(Game::at(Difficulty::Easy, Arc::new(level)), &autopilot::route(name), &mut Demo::default());
        assert!(game.state != State::Won && game.scene.craters().is_empty(), "{name}: {:?} on {step:?}", game.state);
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs CONEFIRE_CORPUS")]
fn the_top_of_a_cut_tree_falls() {
    let mut game = replay_fault("floating-tree");
    play(&mut game, "900");
    let tops = Vec::from_iter(
        game.scene.movable().filter(|solid| solid.body.drive().is_some()).map(|solid| solid.body.bounds.min.y),
    );
    assert!(!tops.is_empty() && tops.iter().all(|&bottom| bottom < 0.5), "{tops:?}");
}

#[test]
fn the_largest_piece_of_a_floating_level_stays_up_whatever_its_size() {
    for length in [20, 44, 48, 52, 60] {
        let island =
            |depth: i32, z: i32| format!("{{ shape = 'box', size = [32, 0.2, {depth}], position = [0, 0.4, {z}] }}");
        let (near, far) = (length / 2 + 2, length / 2 - 2);
        let bridge = "{ shape = 'box', size = [1, 0.2, 5], position = [0, 0.4, 0] }";
        let mut game = game_with(&[&island(near, 2 + near / 2), &island(far, -2 - far / 2), bridge], "");
        blast(&mut game, Vec3::Y * 0.5);
        play(&mut game, "120");
        let is_up = |z: f32| game.scene.cast(Vec3::new(5.0, 1.0, z), Vec3::NEG_Y, 0.6).is_some();
        assert_eq!((is_up(6.0), is_up(-6.0)), (true, false), "{length}");
    }
}
