//! Terrain, and the modifiers `rough`, `twist` and `bend`.

use std::f32::consts::{PI, TAU};

use glam::{UVec2, Vec3, vec3};

use super::*;
use crate::game::Game;
use crate::geometry::{Aabb, Frame};
use crate::simd::{Float, Vector};
use crate::testing::{FLOOR, level_of, level_with, play, random_point, unbaked_level};

/// A field may seem steeper than 1 by this share, and this many metres, through rounding.
const SLOPE_ROUNDING: f32 = 1e-3;
const ROUNDING: f32 = 2e-5;

/// There is no ellipsoid, whose own field is steeper than 1 off its surface. A modifier keeps a slope of 1, but cannot
/// make one.
const FORMS: [&str; 9] = [
    "shape = 'box', size = [0.8, 3, 0.6]",
    "shape = 'box', size = [0.4, 3, 0.5], round = 0.1, scale = [1.5, 0.7, -1], rotation = [20, 40, 60]",
    "shape = 'cylinder', radius = 0.3, height = 3",
    "shape = 'capsule', radius = 0.35, height = 3, shell = 0.1",
    "shape = 'cone', radius = 0.4, height = 3, scale = 0.5",
    "shape = 'group', parts = [{ shape = 'octahedron', radius = 1, scale = [0.4, 1.5, 0.25] }]",
    "shape = 'terrain', size = [0.8, 0.6, 1], depth = 2.4, seed = 4",
    "shape = 'brush', points = [[0, 1, 0], [0.4, 1, 0], [0, 1, 0.5], [0.1, 4, 0.1]]",
    "shape = 'group', parts = [{ shape = 'box', size = [0.5, 3, 0.5] },
        { shape = 'sphere', radius = 0.3, blend = 0.2, move = { offset = [0, 1, 0.4] } },
        { shape = 'sphere', radius = 0.4, position = [0.2, -1, 0], op = 'subtract' }]",
];
const MODIFIERS: [&str; 8] = [
    "twist = 200",
    "twist = { angle = -40, axis = 'x' }",
    "bend = 90",
    "bend = { angle = -200, toward = 'z' }",
    "bend = { angle = 4, axis = 'x' }",
    "bend = 0.01",
    "rough = { amplitude = 0.1, wavelength = 0.3, seed = 7 }",
    "rough = 0.05, twist = 90, bend = 60",
];

/// The plain formula.
fn shape_of(keys: &str) -> Shape {
    unbaked_level(&format!("{{ {keys} }}")).unwrap().scene.level_solids()[0].body.shape.clone()
}

fn at(shape: &Shape, point: Vec3) -> f32 {
    shape.distance(point.into()).lane(0)
}

fn assert_sound(keys: &str, rng: &mut fastrand::Rng) {
    let mut shape = shape_of(keys);
    let (envelope, mut inside) = (shape.envelope(), 0);
    for round in 0..900 {
        shape.pose(&Frame::IDENTITY, rng.f32() * 9.0);
        let bounds = Aabb::from_support(|axis| shape.support(axis));
        let reach = bounds.size() * 0.5 + [0.0, 0.3, 4.0][round % 3];
        let points = Vector::from_fn(|_| bounds.center() + random_point(rng, 1.0) * reach);
        let distances = shape.distance(points);
        // A step along the gradient finds the steepest slope, and a long one finds a jump.
        let uphill = gradient(points, 1e-3.into(), |p| shape.distance(p));
        for lane in 0..8 {
            let (point, here) = (points.lane(lane), distances.lane(lane));
            assert_eq!(here, at(&shape, point), "{keys}: lanes affect each other at {point}");
            for step in [uphill.lane(lane).normalize_or(Vec3::Y) * 0.01, random_point(rng, 0.2)] {
                let change = (at(&shape, point + step) - here).abs();
                assert!(change <= step.length() * (1.0 + SLOPE_ROUNDING) + ROUNDING, "{keys} is too steep at {point}");
            }
            let way = random_point(rng, 1.0).normalize();
            let is_held = point.dot(way) <= shape.support(way) && bounds.holds(point) && envelope.holds(point);
            assert!(here > 0.0 || is_held, "{keys} escapes at {point}");
            inside += u32::from(here < 0.0);
        }
    }
    assert!(inside > 0, "{keys} is empty");
}

#[test]
fn modified_shapes_are_lipschitz_and_stay_within_their_bounds() {
    let mut rng = fastrand::Rng::with_seed(5);
    for form in FORMS {
        MODIFIERS.iter().for_each(|modifier| assert_sound(&format!("{form}, {modifier}"), &mut rng));
    }
    for keys in [
        "shape = 'terrain', size = [30, 6, 20], seed = 2",
        "shape = 'terrain', size = [4, 6, 3], octaves = 6, round = 0.2",
        "shape = 'box', size = [0.3, 4, 0.3], bend = 340",
        "shape = 'group', bend = 340, parts = [{ shape = 'cone', radius = 0.3, height = 4 }]",
        "shape = 'group', round = 0.3, parts = [{ shape = 'cone', radius = 1, height = 2, twist = 700 },
            { shape = 'terrain', size = [3, 2, 3], blend = 0.5 }, { shape = 'sphere', radius = 1.5, rough = 0.3 }]",
    ] {
        assert_sound(keys, &mut rng);
    }
}

#[test]
fn angles_match_the_scalar_functions() {
    const ERROR: f32 = 2e-6;
    for step in -400..=400 {
        let turns = step as f32 / 256.0;
        let (ours, (sin, cos)) = (angles::sin_cos(turns.into()), libm::sincosf(turns * TAU));
        assert!((ours.sin.lane(0) - sin).abs() < ERROR && (ours.cos.lane(0) - cos).abs() < ERROR, "{turns}");
        let angle = angles::angle_of(cos.into(), sin.abs().into()).lane(0);
        assert!((angle - libm::atan2f(sin.abs(), cos)).abs() < ERROR, "{turns}");
    }
}

#[test]
fn twists_and_bends_put_the_surface_where_the_manual_says() {
    let (mut rng, half) = (fastrand::Rng::with_seed(6), vec3(0.4, 2.0, 0.2));
    let radius = 4.0 / (PI * 0.5);
    let twist = |p: Vec3| crate::geometry::rotation(Vec3::Y * (p.y / 4.0 * 90.0)) * p;
    let bend = |p: Vec3| {
        let (sin, cos) = libm::sincosf(p.y / radius);
        vec3(radius - (radius - p.x) * cos, (radius - p.x) * sin, p.z)
    };
    let cases: [(&str, &dyn Fn(Vec3) -> Vec3); 4] = [
        ("twist = 90", &twist),
        ("bend = 90", &bend),
        ("bend = -90", &|p| bend(p) * vec3(-1.0, 1.0, 1.0)),
        ("bend = { angle = 90, toward = 'x' }", &bend),
    ];
    for (modifier, moved) in cases {
        // A box alone is known to be a prism, and one in a group is not. The last stands on its origin.
        let grouped = |y: f32| {
            format!("shape = 'group', parts = [{{ shape = 'box', size = [0.8, 4, 0.4], position = [0, {y}, 0] }}]")
        };
        for (form, lift) in
            [("shape = 'box', size = [0.8, 4, 0.4]".into(), 0.0), (grouped(0.0), 0.0), (grouped(2.0), 2.0)]
        {
            let shape = shape_of(&format!("{form}, {modifier}"));
            for _ in 0..300 {
                let point = random_point(&mut rng, 1.0);
                let on_face = moved(point / point.abs().max_element() * half + Vec3::Y * lift);
                assert!(at(&shape, on_face).abs() < ROUNDING, "{form}, {modifier} at {on_face}");
            }
        }
    }
    let arch = shape_of("shape = 'box', size = [4, 0.4, 1], bend = { angle = -180, axis = 'x' }");
    assert!((at(&arch, Vec3::NEG_Y * (4.0 / PI)) - (4.0 / PI - 0.2)).abs() < ROUNDING);
    assert!((at(&arch, Vec3::Y) - 0.8).abs() < ROUNDING);
}

#[test]
fn roughness_moves_the_surface_by_no_more_than_its_amplitude_and_follows_its_seed() {
    let mut rng = fastrand::Rng::with_seed(7);
    let [first, again, other] =
        ["0.2", "{ amplitude = 0.2, wavelength = 1.6, seed = 0 }", "{ amplitude = 0.2, seed = 1 }"]
            .map(|rough| shape_of(&format!("shape = 'sphere', radius = 2, rough = {rough}")));
    let (mut lumps, mut pits, mut changed) = (0, 0, 0);
    for _ in 0..1000 {
        let way = random_point(&mut rng, 1.0).normalize();
        assert!(at(&first, way * 2.201) > 0.0 && at(&first, way * 1.799) < 0.0);
        assert!((at(&first, way * 4.0) - 1.8).abs() < 0.1, "far off, steps are of nearly full length");
        assert_eq!(at(&first, way * 2.0), at(&again, way * 2.0));
        lumps += u32::from(at(&first, way * 2.05) < 0.0);
        pits += u32::from(at(&first, way * 1.95) > 0.0);
        changed += u32::from(at(&first, way * 2.0) != at(&other, way * 2.0));
    }
    assert!(lumps > 50 && pits > 50 && changed > 900, "{lumps} {pits} {changed}");
}

fn terrain_of(side: u32, extent: Vec3, height: impl Fn(f32) -> u16) -> Terrain {
    let pixels = Vec::from_iter((0..side * side).map(|index| height((index % side) as f32 / (side - 1) as f32)));
    Terrain::new(&Heights::of_pixels(UVec2::splat(side), &pixels), extent, 1.0)
}

#[test]
fn a_gentle_ramp_of_eight_bits_has_no_terraces() {
    // Sixteen grey levels, each 16 pixels wide, make a slope of 1 in 20.
    let terrain = terrain_of(257, vec3(20.0, 255.0 / 16.0, 20.0), |across| (across * 16.0).round() as u16 * 257);
    let field = |x: f32| terrain.distance(&vec3(x, 0.5 + x * 0.05, 0.0).into()).lane(0);
    for x in (-90..90).map(|step| step as f32 * 0.1) {
        // A terrace would stray by 3 cm, and be level.
        assert!(field(x).abs() < 0.004 && (field(x + 0.1) - field(x)).abs() < 0.001, "{} at {x}", field(x));
    }
}

#[test]
fn a_cliff_does_not_shorten_distances_on_the_plain() {
    let terrain = terrain_of(129, vec3(100.0, 5.0, 100.0), |across| if across > 0.9 { 65_000 } else { 0 });
    let distance = terrain.distance(&vec3(30.0, 0.5, 0.0).into()).lane(0);
    assert!(terrain.steepest() > 5.0 && (0.46..=0.5).contains(&distance), "{distance}");
}

/// The true distance from `point`, as far as rays in many directions can tell.
fn distance_by_rays(shape: &Shape, point: Vec3, rng: &mut fastrand::Rng) -> f32 {
    let march = |_| {
        let rays = Rays { origin: point.into(), direction: Vector::from_fn(|_| random_point(rng, 1.0).normalize()) };
        (0..100).fold(Float::ZERO, |t, _| (t + shape.distance(rays.at(t))).min(2.0)).least()
    };
    (0..150).map(march).fold(f32::INFINITY, f32::min)
}

#[test]
fn the_player_stops_at_the_surface_that_rays_find() {
    const BODY_RADIUS: f32 = 0.35;
    /// Rays miss the nearest point by a little, and the body's spheres are between those that are tried.
    const GAP: f32 = 0.03;
    let mut rng = fastrand::Rng::with_seed(8);
    for keys in [
        "shape = 'box', size = [8, 6, 1], position = [0, 1, 5], twist = 20",
        "shape = 'box', size = [8, 6, 1], round = 0.1, position = [0, 1, 5], bend = { angle = 90, axis = 'x', toward = 'z' }",
        "shape = 'box', size = [30, 8, 1], position = [0, 1, 5], rough = 0.15",
        "shape = 'terrain', size = [30, 1, 8], wavelength = 5, rotation = [90, 0, 0], position = [0, 1, 5]",
    ] {
        let mut game = Game::new(level_of(&[FLOOR, &format!("{{ {keys} }}")]).into());
        play(&mut game, "90 forward=1");
        let (shape, feet) = (shape_of(keys), game.player.walker.feet);
        let spine = (0..12).map(|step| feet + Vec3::Y * (BODY_RADIUS + step as f32 * 0.1));
        let nearest = spine.map(|point| distance_by_rays(&shape, point, &mut rng)).fold(f32::INFINITY, f32::min);
        assert!((nearest - BODY_RADIUS).abs() < GAP, "{keys}: {nearest} at {feet}");
    }
}

#[test]
fn the_player_walks_through_a_tunnel_in_a_terrain() {
    let hill = "{ shape = 'group', position = [0, 3, 0], parts = [{ shape = 'terrain', size = [20, 3, 8], depth = 4 },
        { shape = 'capsule', radius = 1.6, height = 14, position = [0, -2, 0], rotation = [90, 0, 0], op = 'subtract',
          blend = 0.3, rough = 0.1 }] }";
    for (x, gets_through) in [(0, true), (6, false)] {
        let mut game = Game::new(level_with(&[FLOOR, hill], &format!("[player]\nposition = [{x}, 0, 8]")).into());
        play(&mut game, "300 forward=1");
        assert_eq!(game.player.walker.feet.z < -5.0, gets_through, "{}", game.player.walker.feet);
    }
}
