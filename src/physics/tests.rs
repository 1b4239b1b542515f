//! The controller, driven through the game as a player would drive it. The player starts at z = 8, facing -Z.

use std::sync::Arc;

use glam::Vec3;

use super::*;
use crate::game::Game;
use crate::testing::{
    FLOOR, assert_clear, box_obj, corpus_level, level_among, level_of, level_with, play, random_input, random_point,
};

const WALL: &str = "{ shape = 'box', size = [40, 4, 0.4], position = [0, 2, 0] }";
const STAIRS: &str = "{ shape = 'mesh', file = 'stairs.obj', resolution = 96, rotation = [0, 90, 0] }";

fn after(objects: &[&str], lines: &str) -> Game {
    let mut game = Game::new(Arc::new(level_of(objects)));
    play(&mut game, lines);
    game
}

fn feet_after(objects: &[&str], lines: &str) -> Vec3 {
    after(objects, lines).player.walker.feet
}

/// The highest that the feet get while `held` is held.
fn peak_while(game: &mut Game, held: &str, ticks: u32) -> f32 {
    (0..ticks).fold(0.0, |peak, _| {
        play(game, &format!("1 {held}"));
        game.player.walker.feet.y.max(peak)
    })
}

/// A slope that starts at z = 0 and rises towards -Z.
fn ramp(degrees: f32) -> String {
    format!("{{ shape = 'plane', rotation = [{degrees}, 0, 0] }}")
}

fn crevice(degrees: f32) -> [String; 2] {
    [degrees, -degrees].map(|lean| format!("{{ shape = 'plane', rotation = [0, 0, {lean}], position = [0, -6, 0] }}"))
}

#[test]
fn runs_at_seven_metres_a_second_and_no_faster_on_a_diagonal() {
    for keys in ["forward=1", "forward=1 right=1"] {
        let walker = after(&[FLOOR], &format!("120 {keys}")).player.walker;
        assert!((walker.velocity.length() - 7.0).abs() < 1e-3 && walker.is_grounded() && walker.feet.y.abs() < 1e-3);
    }
}

#[test]
fn jumps_one_point_one_metres() {
    let mut game = after(&[FLOOR], "1 jump");
    let peak = peak_while(&mut game, "", 120);
    assert!((peak - 1.1).abs() < 0.01 && game.player.walker.is_grounded(), "{peak}");
}

#[test]
fn stops_at_a_wall_slides_along_it_and_rests_in_a_corner() {
    assert!(feet_after(&[FLOOR, WALL], "300 forward=1").distance(Vec3::Z * 0.55) < 0.005);
    let slid = feet_after(&[FLOOR, WALL], "1 turn=30; 300 forward=1");
    assert!((slid.z - 0.55).abs() < 0.005 && slid.x < -7.5, "{slid}");
    let side = "{ shape = 'box', size = [0.4, 4, 40], position = [-6, 2, 0] }";
    let mut game = after(&[FLOOR, WALL, side], "1 turn=45; 400 forward=1");
    let corner = game.player.walker.feet;
    play(&mut game, "7 forward=1");
    assert!(corner.distance(Vec3::new(-5.45, 0.0, 0.55)) < 0.005 && game.player.walker.feet.distance(corner) < 1e-3);
}

#[test]
fn climbs_steps_up_to_the_limit() {
    for (height, expected) in [(0.1, 0.1), (0.3, 0.3), (0.45, 0.45), (0.5, 0.0), (0.75, 0.0)] {
        for pace in ["200 forward=1", "1400 forward=0.15", "1 turn=60; 400 forward=1"] {
            let step = format!("{{ shape = 'box', size = [80, {}, 40], position = [0, 0, -20] }}", height * 2.0);
            let feet = feet_after(&[FLOOR, &step], pace);
            assert!((feet.y - expected).abs() < 0.005, "a step of {height} at `{pace}` ended at {feet}");
        }
    }
}

#[test]
fn takes_stairs_up_and_down_without_leaving_them() {
    let built = "{ shape = 'box', size = [4, 0.3, 0.5], position = [0, 0.15, 1.75], repeat = { count = 8, step = [0, 0.3, -0.5] } }";
    let landing = "{ shape = 'box', size = [4, 2.4, 20], position = [0, 1.2, -12] }";
    for stairs in [built, STAIRS] {
        let mut game = after(&[FLOOR, stairs, landing], "1");
        for (heading, end_height) in [("forward=1", 2.4), ("forward=-1", 0.0)] {
            for _ in 0..230 {
                let eye = game.player.eye().position.y;
                play(&mut game, &format!("1 {heading}"));
                assert!(game.player.walker.is_grounded(), "{stairs}: in the air at {}", game.player.walker.feet);
                assert!((game.player.eye().position.y - eye).abs() < 0.1, "{stairs}: the eye jolts");
            }
            assert!((game.player.walker.feet.y - end_height).abs() < 0.01, "{stairs}: {}", game.player.walker.feet);
        }
    }
}

#[test]
fn stairs_do_not_check_a_run() {
    for [rise, tread] in [[0.18, 0.28], [0.3, 0.5], [0.2, 0.33], [0.4, 0.9]] {
        let stairs = format!(
            "{{ shape = 'box', size = [4, {}, 9], position = [0, 0, -0.5], repeat = {{ count = 60, step = [0, {rise}, -{tread}] }} }}",
            rise * 2.0
        );
        let mut game = after(&[FLOOR, &stairs], "30 forward=1");
        for _ in 0..240 {
            play(&mut game, "1 forward=1");
            assert!(game.player.walker.velocity.z < -6.0, "{rise} by {tread}: slowed at {}", game.player.walker.feet);
        }
    }
}

#[test]
fn walks_up_gentle_slopes_stands_on_them_and_is_refused_by_steep_ones() {
    for degrees in [15.0, 45.0] {
        let mut game = after(&[FLOOR, &ramp(degrees)], "260 forward=1; 30");
        let stood = game.player.walker.feet;
        play(&mut game, "120");
        assert!(stood.z < -6.0 && game.player.walker.feet.distance(stood) < 1e-3, "{degrees}: {stood}");
    }
    for degrees in [48.0, 60.0, 80.0] {
        assert!(feet_after(&[FLOOR, &ramp(degrees)], "600 forward=1").y < 0.05, "{degrees}");
        assert!(feet_after(&[FLOOR, &ramp(degrees)], "1200 forward=1 jump").y < 1.8, "{degrees}");
    }
}

#[test]
fn a_steep_crevice_holds_the_player_who_can_still_walk_and_jump() {
    for degrees in [55.0_f32, 70.0, 82.0] {
        let [left, right] = crevice(degrees);
        let mut game = after(&[&left, &right], "240");
        let wedged = game.player.walker.feet;
        let expected = -6.0 + RADIUS / degrees.to_radians().cos() - RADIUS;
        assert!((wedged.y - expected).abs() < 0.03 && game.player.walker.is_grounded(), "{degrees}: {wedged}");
        play(&mut game, "120 forward=1; 30 jump");
        assert!(game.player.walker.feet.z < 2.0 && game.player.walker.feet.y > wedged.y + 0.8, "{degrees}");
    }
}

#[test]
fn passes_a_narrow_doorway_however_it_was_cut() {
    let blended = "{ shape = 'group', parts = [{ shape = 'box', size = [40, 4, 0.4], position = [0, 2, 0] },
        { shape = 'box', size = [0.9, 2, 0.42], position = [0, 1, 0], op = 'subtract', blend = 0.002 }] }";
    let cut =
        |depth: f32| format!("{{ shape = 'box', size = [0.9, 2, {depth}], position = [0, 1, 0], op = 'subtract' }}");
    for objects in [[WALL, &cut(1.0)], [WALL, &cut(0.41)], [WALL, &cut(0.4)], [blended, FLOOR]] {
        for aim in ["1", "1 turn=1.5"] {
            let feet = feet_after(&[objects[0], objects[1], FLOOR], &format!("{aim}; 240 forward=1"));
            assert!(feet.z < -4.0, "{objects:?}: stopped at {feet}");
        }
    }
}

#[test]
fn a_mesh_blocks_where_it_is_and_nowhere_else() {
    let arch = |x: f32| format!("{{ shape = 'mesh', file = 'arch.obj', resolution = 64, position = [{x}, 0, 0] }}");
    assert!(feet_after(&[FLOOR, &arch(0.9)], "240 forward=1").distance(Vec3::Z * -5.65) < 0.1);
    assert!((feet_after(&[FLOOR, &arch(1.8)], "240 forward=1").z - 0.9).abs() < 0.02);
}

#[test]
fn one_mesh_can_be_both_floor_and_wall() {
    // The player stands on a tread of giant stairs, and runs along and into the next riser from many places.
    let stairs = "{ shape = 'mesh', file = 'stairs.obj', resolution = 128, scale = [4, 4, 4], rotation = [0, 90, 0] }";
    let level = Arc::new(level_with(&[stairs], "[player]\nposition = [0, 1.25, 7.2]"));
    for turn in [-40, -7, 0, 13, 61] {
        let mut game = Game::new(level.clone());
        play(&mut game, &format!("30; 1 turn={turn}"));
        for _ in 0..100 {
            play(&mut game, "1 forward=1");
            let walker = &game.player.walker;
            assert!(walker.is_grounded() && (walker.feet.y - 1.2).abs() < 0.04, "{turn}: {}", walker.feet);
        }
        let slid = -game.player.walker.feet.x / (turn as f32).to_radians().sin();
        assert!(turn == 0 || slid > 4.0, "{turn}: caught on the wall at {}", game.player.walker.feet);
    }
}

#[test]
fn mesh_stairs_can_be_climbed_at_any_resolution_and_angle() {
    for resolution in [48, 64, 80, 112] {
        let level = Arc::new(level_of(&[FLOOR, &STAIRS.replace("96", &resolution.to_string())]));
        for (turn, pace) in [(0, 1.0), (5, 0.93), (-8, 0.5), (3, 0.2)] {
            let mut game = Game::new(level.clone());
            play(&mut game, &format!("1 turn={turn}"));
            let peak = peak_while(&mut game, &format!("forward={pace}"), (180.0 / pace) as u32);
            assert!(peak > 2.35, "{resolution}, {turn}: {}", game.player.walker.feet);
        }
    }
}

#[test]
fn platforms_carry_the_player() {
    let platform = |motion: &str| format!("{{ shape = 'box', size = [20, 1, 20], position = [0, -0.5, 0], {motion} }}");
    let cases = [
        ("move = { offset = [6, 5, 0], period = 4 }", Vec3::new(6.0, 5.0, 8.0)),
        ("move = { offset = [0, -9, 0], period = 4 }", Vec3::new(0.0, -9.0, 8.0)),
        ("spin = [0, 45, 0]", Vec3::X * 8.0),
    ];
    for (motion, expected) in cases {
        let feet = feet_after(&[&platform(motion)], "240");
        assert!(feet.distance(expected) < 0.02, "{motion}: {feet}");
        let blended = format!(
            "{{ shape = 'group', parts = [{{ shape = 'sphere', radius = 1 }}, {}] }}",
            platform(&format!("{motion}, blend = 0.2"))
        );
        assert!(feet_after(&[&blended], "240").distance(expected) < 0.02, "{motion}, in a blend");
    }
}

#[test]
fn a_press_pushes_the_player_out_rather_than_through() {
    let press =
        "{ shape = 'box', size = [3, 1, 3], position = [0.5, 4, 8], move = { offset = [0, -3.4, 0], period = 4 } }";
    assert!(feet_after(&[FLOOR, press], "480").y > -0.01);
}

#[test]
fn a_long_fall_does_not_pass_a_sheet() {
    let level = level_with(&["{ shape = 'box', size = [9, 0.01, 9] }"], "[player]\nposition = [0, 400, 0]");
    let mut game = Game::new(Arc::new(level));
    play(&mut game, "1300");
    assert!(game.player.walker.is_grounded() && game.player.walker.feet.y.abs() < 0.01);
}

#[test]
fn no_input_ends_inside_a_solid() {
    let shapes = [
        "shape = 'box', size = [3, 1, 2]",
        "shape = 'box', size = [4, 0.01, 4]",
        "shape = 'cone', radius = 1.5, height = 3",
        "shape = 'ellipsoid', size = [4, 1, 2]",
        "shape = 'torus', major_radius = 1.5, minor_radius = 0.3",
        "shape = 'box_frame', size = [3, 3, 3], thickness = 0.2, spin = [0, 20, 0]",
        "shape = 'sphere', radius = 1.5, op = 'subtract'",
        "shape = 'sphere', radius = 1, displace = { amplitude = 0.1, speed = 0.3 }",
        "shape = 'mesh', file = 'arch.obj', resolution = 48",
    ];
    for seed in 0..8 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut objects = vec![
            "{ shape = 'box', size = [14, 12, 14], position = [0, 5, 4], shell = 1, material = 'cage' }".to_owned(),
        ];
        for shape in shapes.iter().cycle().take(14) {
            let (place, turn) = (
                random_point(&mut rng, 1.0) * Vec3::new(5.0, 1.0, 5.0) + Vec3::new(0.0, 1.0, 4.0),
                random_point(&mut rng, 90.0),
            );
            objects.push(format!("{{ {shape}, position = {place}, rotation = {turn} }}"));
        }
        objects.rotate_left(1);
        let objects: Vec<&str> = objects.iter().map(String::as_str).collect();
        let mut game = Game::new(Arc::new(level_with(&objects, "[materials.cage]\nindestructible = true")));
        for _ in 0..60 {
            let input = random_input(&mut rng);
            for _ in 0..rng.u32(1..80) {
                game.tick(&input);
                assert_clear(&game);
            }
        }
    }
}

#[test]
fn a_ball_bounces_by_its_restitution_and_slides_by_coulombs_law() {
    let (scene, bounce) = (level_of(&[FLOOR]).scene, Bounce { restitution: 0.5, friction: 0.2 });
    let mut ball = Ball { center: Vec3::Y * 0.12, velocity: Vec3::new(6.0, -10.0, 0.0), radius: 0.1 };
    ball.advance(&scene, 0.01, bounce);
    assert!(ball.velocity.distance(Vec3::new(3.0, 5.0, 0.0)) < 0.01, "{}", ball.velocity);

    // It holds on a slope whose tangent is under the coefficient, and runs down a steeper one.
    for (degrees, holds) in [(9.0, true), (20.0, false)] {
        let scene = level_of(&[&ramp(degrees)]).scene;
        let mut ball = Ball { center: Vec3::Y * 0.11, velocity: Vec3::ZERO, radius: 0.1 };
        for _ in 0..240 {
            ball.velocity.y -= 10.0 / 120.0;
            ball.advance(&scene, 1.0 / 120.0, bounce);
        }
        assert_eq!(ball.center.z < 0.05, holds, "{degrees}: {}", ball.center);
    }
}

fn on_mesh(obj: &str, keys: &str, player: &str) -> Game {
    let mesh = format!("{{ shape = 'mesh', file = 'm.obj', {keys} }}");
    Game::new(Arc::new(level_among(&[("m.obj", obj.as_bytes())], &[&mesh], &format!("[player]\n{player}"))))
}

#[test]
fn feet_rest_on_the_drawn_floor_of_a_vast_mesh() {
    let ground = "v -50 0 -50\nv -50 0 50\nv 50 0 50\nv 50 0 -50\nf 1 2 3 4\n".to_owned()
        + &box_obj([-9.0, 0.0, -0.2], [9.0, 3.0, 0.0]);
    let mut game = on_mesh(&ground, "resolution = 128", "position = [0, 0.5, 8]");
    play(&mut game, "300 forward=1");
    assert!(game.player.walker.feet.distance(Vec3::Z * RADIUS) < 0.002, "{}", game.player.walker.feet);
}

#[test]
fn a_sharp_corner_of_one_mesh_holds_the_player_still() {
    for half_width in [1.0, 2.2, 6.0] {
        let walls = format!(
            "v 0 0 0\nv 0 3 0\nv -{half_width} 0 6\nv -{half_width} 3 6\nv {half_width} 0 6\nv {half_width} 3 6\n"
        );
        let mut game =
            on_mesh(&(walls + "f 1 3 4 2\nf 1 2 6 5\nf 1 3 5\n"), "resolution = 48", "position = [0, 0, 5]\nyaw = 4");
        play(&mut game, "240 forward=1");
        let rest = game.player.walker.feet;
        for _ in 0..120 {
            play(&mut game, "1 forward=1");
            assert!(game.player.walker.feet.distance(rest) < 1e-4, "{half_width}");
        }
    }
}

#[test]
fn mesh_stairs_are_walked_down_without_leaving_them() {
    let steps: String =
        (0..10).map(|step| box_obj([-2.0, -5.0, step as f32 * -0.5 - 0.5], [2.0, step as f32 * -0.4, 1.0])).collect();
    for resolution in [24, 128] {
        let mut game = on_mesh(&steps, &format!("resolution = {resolution}"), "position = [0, 0, 0.5]");
        while game.player.walker.feet.z > -4.7 {
            play(&mut game, "1 forward=1");
            assert!(game.player.walker.is_grounded(), "{resolution}: at {}", game.player.walker.feet);
        }
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs CONEFIRE_CORPUS")]
fn grenades_open_a_way_through_a_wall_of_sponza() {
    let mut game = Game::new(corpus_level("levels/sponza.toml"));
    // Down the hall, back, and up against the lion's wall.
    play(&mut game, "30; 290 forward=1; 10 turn=18; 420 forward=1");
    let blocked = game.player.walker.feet;
    play(
        &mut game,
        "120 forward=-1; 30; 1 weapon=2 look=2; 1 fire; 200; 1 look=-4; 1 fire; 200; 1 look=2; 180 forward=1 jump",
    );
    let through = game.player.walker.feet;
    assert!(
        blocked.y.abs() < 0.03 && game.scene.craters().len() == 2 && through.x > blocked.x + 1.5,
        "{blocked}, then {through}"
    );
}
