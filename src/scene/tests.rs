use glam::Vec3;

use crate::testing::{FLOOR, level_of, level_with, random_point};

const WALL: &str = "{ shape = 'box', size = [8, 4, 0.4], position = [0, 2, 0] }";

fn assert_near(found: f32, expected: f32, tolerance: f32) {
    assert!((found - expected).abs() <= tolerance, "found {found}, expected {expected}");
}

#[test]
fn a_cutter_cuts_only_what_comes_before_it_and_within_its_group() {
    let cutter = "{ shape = 'sphere', radius = 1, op = 'subtract' }";
    let cube = "{ shape = 'box', size = [4, 4, 4] }";
    let distance = |objects: &[&str]| level_of(objects).scene.distance(Vec3::ZERO);
    assert_near(distance(&[cube, cutter]), 1.0, 1e-4);
    assert_near(distance(&[cutter, cube]), -2.0, 1e-4);
    assert_near(distance(&[cube, &format!("{{ shape = 'group', parts = [{cube}, {cutter}] }}")]), -2.0, 1e-4);
}

#[test]
fn rotations_go_about_fixed_x_then_y_then_z() {
    // X takes +Y to +Z, Y takes that to +X, and Z takes that to +Y.
    let rod = "{ shape = 'group', rotation = [90, 90, 0], scale = 2, parts = [{ shape = 'sphere', radius = 0.25, position = [0, 2, 0] }] }";
    assert_near(level_of(&[rod]).scene.distance(Vec3::X * 4.0), -0.5, 1e-5);
    assert_near(level_of(&[&rod.replace("90, 90, 0", "90, 90, 90")]).scene.distance(Vec3::Y * 4.0), -0.5, 1e-5);
}

#[test]
fn distance_near_a_cut_is_the_true_one() {
    // Two cutters make an arch that is exactly as deep as the wall, the worst case for a lower bound.
    let door = "{ shape = 'box', size = [1, 2, 0.4], position = [0, 1, 0], op = 'subtract' }";
    let top = "{ shape = 'cylinder', radius = 0.5, height = 0.4, position = [0, 2, 0], rotation = [90, 0, 0], op = 'subtract' }";
    let scene = level_of(&[WALL, door, top]).scene;
    assert_near(scene.distance(Vec3::new(0.0, 1.0, 0.0)), 0.5, 0.006);
    assert_near(scene.distance(Vec3::new(0.0, 1.98, 0.1)), 0.5, 0.006);
    assert_near(scene.distance(Vec3::new(0.2, 1.0, 0.6)), 0.5, 0.012);
    assert_near(scene.distance(Vec3::new(2.0, 1.0, 0.6)), 0.4, 1e-3);
}

#[test]
fn the_film_between_two_cuts_is_not_solid() {
    let half =
        |x: f32| format!("{{ shape = 'box', size = [0.6, 2, 1], position = [{x}, 1, 0], op = 'subtract', blend = 0 }}");
    let wall = format!("{{ shape = 'group', round = 1e-7, parts = [{WALL}, {}, {}] }}", half(-0.3), half(0.3));
    assert_near(level_of(&[&wall]).scene.distance(Vec3::Y), 0.6, 0.01);
}

#[test]
fn the_field_is_the_least_of_all_solids() {
    let mut rng = fastrand::Rng::with_seed(4);
    let centers: Vec<Vec3> = (0..200).map(|_| random_point(&mut rng, 20.0)).collect();
    let balls: Vec<String> =
        centers.iter().map(|c| format!("{{ shape = 'sphere', radius = 1, position = {c} }}")).collect();
    let scene = level_of(&balls.iter().map(String::as_str).collect::<Vec<_>>()).scene;
    for _ in 0..300 {
        let point = random_point(&mut rng, 30.0);
        assert_near(
            scene.distance(point),
            centers.iter().map(|c| c.distance(point) - 1.0).fold(f32::MAX, f32::min),
            1e-3,
        );
    }
}

#[test]
fn rays_stop_at_the_first_surface() {
    let scene = level_of(&[FLOOR, WALL]).scene;
    let hit = scene.cast(Vec3::new(0.0, 1.0, 5.0), Vec3::NEG_Z, 50.0).unwrap();
    assert_near(hit.distance, 4.8, 1e-3);
    assert_near(hit.normal.z, 1.0, 1e-3);
    assert!(scene.is_clear(Vec3::new(5.0, 1.0, 5.0), Vec3::new(5.0, 1.0, -5.0)));
}

#[test]
fn craters_spare_indestructible_solids_ride_moving_ones_and_still_cut_after_thousands() {
    let lift = "{ shape = 'box', size = [4, 1, 4], position = [20, 5, 0], move = { offset = [0, 10, 0], period = 2 } }";
    let mut scene =
        level_with(&["{ shape = 'plane', material = 'rock' }", WALL, lift], "[materials.rock]\nindestructible = true")
            .scene;
    scene.add_crater(Vec3::ZERO, 1.5);
    scene.add_crater(Vec3::new(20.0, 5.0, 0.0), 1.0);
    scene.set_time(1.0);
    assert_near(scene.distance(Vec3::Y * 0.3), 0.3, 1e-3);
    assert!(scene.distance(Vec3::new(20.0, 15.0, 0.0)) > 0.5 && scene.distance(Vec3::new(21.5, 15.0, 0.0)) < 0.0);

    let mut scene = level_of(&[FLOOR]).scene;
    let place = |index: u16| Vec3::new(f32::from(index % 50), 0.0, f32::from(index / 50)) * 3.0;
    assert!((0..2000).all(|index| scene.add_crater(place(index), 1.0)));
    assert!([0, 511, 1999].into_iter().all(|index| scene.distance(place(index) - Vec3::Y * 0.5) > 0.4));
    assert!(!scene.add_crater(place(7), 1.0), "a crater that takes nothing was kept");
}
