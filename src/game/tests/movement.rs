//! Platforms, lintels, ledges and liquids.

use super::*;

#[test]
fn a_jump_keeps_the_speed_of_its_platform() {
    let ferry =
        "{ shape = 'box', size = [2, 1, 2], position = [0, -0.5, 8], move = { offset = [16, 0, 0], period = 12 } }";
    let mut game = game_with(&[ferry], "");
    play(&mut game, "330; 1 jump; 200");
    let middle = game.scene.level_solids()[0].body.bounds.center();
    assert!((feet(&game) - middle - Vec3::Y * 0.5).length() < 0.3, "{} from {middle}", feet(&game));
}

#[test]
fn a_turntable_turns_the_view() {
    let mut game =
        game_with(&["{ shape = 'cylinder', radius = 12, height = 1, position = [0, -0.5, 0], spin = [0, 20, 0] }"], "");
    play(&mut game, "240");
    assert!((game.player.yaw - 40.0).abs() < 0.5, "{}", game.player.yaw);
}

#[test]
fn a_step_under_a_lintel_is_climbed_if_the_player_fits() {
    for step in [0.05, 0.15, 0.3, 0.44] {
        for (opening, passes) in [(1.75, false), (1.85, true), (1.9, true), (1.95, true), (2.1, true)] {
            for pace in ["200 forward=1", "700 forward=0.3"] {
                let floor = format!("{{ shape = 'box', size = [9, {}, 40], position = [0, 0, -20] }}", step * 2.0);
                let lintel =
                    format!("{{ shape = 'box', size = [9, 1, 0.3], position = [0, {}, -0.15] }}", step + opening + 0.5);
                let mut game = game_with(&[BEDROCK, &floor, &lintel], "");
                play(&mut game, pace);
                assert_eq!(feet(&game).z < -0.5, passes, "a step of {step} and an opening of {opening}, at {pace}");
            }
        }
    }
}

#[test]
fn a_ledge_is_climbed_with_jump_held_up_to_twice_a_jump() {
    for (height, passes) in [(2.1, true), (2.5, false)] {
        let mut game = game_with(
            &[BEDROCK, &format!("{{ shape = 'box', size = [9, {}, 90], position = [0, 0, -40] }}", height * 2.0)],
            "",
        );
        play(&mut game, "300 forward=1 jump; 100");
        assert_eq!(feet(&game).y > 2.0, passes, "{}", feet(&game));
    }
}

#[test]
fn the_body_is_as_the_level_says() {
    let things = [BEDROCK, "{ shape = 'box', size = [9, 1.6, 90], position = [0, 0, -40] }"];
    let mut game =
        game_with(&things, "[player]\nposition = [0, 0, 8]\nstep = 0.85\nspeed = 12\njump = 2\nheight = 2.2");
    play(&mut game, "120 forward=1");
    assert!(
        (game.player.walker.velocity.length() - 12.0).abs() < 0.01
            && (game.player.eye().position.y - 2.85).abs() < 0.01
    );
    play(&mut game, "1 jump; 50");
    assert!((feet(&game).y - 2.8).abs() < 0.02, "{}", feet(&game));
}

#[test]
fn deep_water_is_swum_in_and_climbed_out_of() {
    let things = [
        "{ shape = 'plane' }",
        "{ shape = 'box', size = [9, 10, 9], op = 'subtract' }",
        "{ shape = 'box', size = [9, 4.6, 9], position = [0, -2.7, 0], material = 'water' }",
    ];
    let mut game = game_with(&things, "[materials.water]\nliquid = true");
    play(&mut game, "90 forward=1; 240");
    assert!((-4.5..-1.5).contains(&feet(&game).y) && game.player.walker.velocity.y > -0.6, "{}", feet(&game));
    play(&mut game, "600 forward=1 jump; 100");
    assert!(feet(&game).z < -5.0 && feet(&game).y.abs() < 0.01, "{}", feet(&game));
}

#[test]
fn a_brush_is_the_hull_of_its_points() {
    let ramp =
        "{ shape = 'brush', points = [[-2, 0, 4], [2, 0, 4], [-2, 0, -4], [2, 0, -4], [-2, 4, -4], [2, 4, -4]] }";
    let mut game = game_with(&[BEDROCK, ramp], "");
    assert!((game.scene.cast(Vec3::Y * 9.0, Vec3::NEG_Y, 9.0).unwrap().distance - 7.0).abs() < 2e-3);
    play(&mut game, "170 forward=1");
    assert!(feet(&game).y > 2.0 && (feet(&game).y - (2.0 - feet(&game).z * 0.5)).abs() < 0.1, "{}", feet(&game));
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs CONEFIRE_CORPUS")]
fn the_faults_of_movement_are_mended() {
    assert!((feet(&replay_fault("jump-on-platform")).y - 2.0).abs() < 0.01);
    assert!(feet(&replay_fault("step-under-lintel")).distance(Vec3::new(0.0, 0.15, -4.68)) < 0.3);
    let mut trapped = replay_fault("crater-trap");
    let depth = feet(&trapped).y;
    play(&mut trapped, "1 weapon=3 look=-180; 600 fire");
    assert!(trapped.state != State::Playing || feet(&trapped).y > depth + 2.3, "{} from {depth}", feet(&trapped));
}
