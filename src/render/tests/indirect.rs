//! Sky and bounced light, against closed forms and a path tracer, and as it changes from frame to frame.

use super::path_tracer::PathTracer;
use super::*;
use crate::simd::Float;
use crate::testing::corpus_file;

const CHALK: &str = "[materials.chalk]\ncolor = '#d0d0d0'\ngloss = 0\nindestructible = false";
const INDIRECT: &str = "[sky]\nindirect = true";
/// Inside, it is 8 by 3 by 6 with its floor at zero.
const SEALED: &str =
    "{ shape = 'box', size = [8.4, 3.4, 6.4], position = [0, 1.5, 0], shell = 0.2, material = 'chalk' }";
const INSIDE: Pose = Pose { position: Vec3::new(-2.5, 1.6, 2.5), yaw: -50.0, pitch: -5.0, roll: 0.0 };

fn linear_settings() -> Settings {
    Settings { linear: true, ..Settings::default() }
}

fn linear(scene: &Scene, pose: Pose) -> Vec<Vec3> {
    draw(scene, pose, SIZE, &linear_settings()).linear
}

fn mean(light: &[Vec3]) -> f32 {
    light.iter().map(|light| light.element_sum()).sum::<f32>() / light.len() as f32 / 3.0
}

/// Holds the default mode, patches and all, to the path tracer: the mean difference over squares of the picture, as a
/// share of each one's light, has to be under `bound`. A picture that is a tenth too bright has to be over it.
fn assert_near_paths(scene: &Scene, pose: Pose, name: &str, bound: f32) {
    const SQUARE: usize = 16;
    let (found, camera) = (linear(scene, pose), Camera::new(&pose, 60.0, SIZE));
    let quads = draw(scene, pose, SIZE, &Settings { view: View::Quads, ..linear_settings() });
    assert!(quads.linear == found && quads.image.pixels.iter().any(|&pixel| channels(pixel).max_position() == 1));
    let squares =
        (0..SIZE.height / SQUARE).flat_map(|y| (0..SIZE.width / SQUARE).map(move |x| (x * SQUARE, y * SQUARE)));
    let pixels: Vec<(usize, usize)> =
        squares.flat_map(|(x, y)| (0..16).map(move |i| (x + i % 4 * 4 + 2, y + i / 4 * 4 + 2))).collect();
    let ray = |&(x, y): &(usize, usize)| {
        camera.directions(Float::splat(x as f32 + 0.5), Float::splat(y as f32 + 0.5)).lane(0).normalize()
    };
    let expected = PathTracer::new(scene).radiance(pose.position, &Vec::from_iter(pixels.iter().map(ray)), 300);
    let error_at = |gain: f32| {
        let errors = pixels.chunks(16).zip(expected.chunks(16)).filter_map(|(pixels, expected)| {
            let expected: Vec3 = expected.iter().copied().sum::<Option<Vec3>>()?;
            let found: Vec3 = pixels.iter().map(|&(x, y)| found[y * SIZE.width + x] * gain).sum();
            (expected != Vec3::ZERO).then(|| (found - expected).abs().element_sum() / expected.element_sum())
        });
        let errors: Vec<f32> = errors.collect();
        assert!(errors.len() > 50);
        errors.iter().sum::<f32>() / errors.len() as f32
    };
    let (error, traced) = (error_at(1.0), Vec::from_iter(expected.iter().flatten().copied()));
    println!("{name}: error {error}; the path tracer's mean is {}", traced.iter().sum::<Vec3>() / traced.len() as f32);
    assert!(error < bound && error_at(1.1) > bound, "{error}, and {} when brightened", error_at(1.1));
}

#[test]
fn a_room_with_one_window_is_near_a_path_tracer() {
    let slab = |min: [f32; 3], max: [f32; 3], material: &str| {
        let (min, max) = (Vec3::from(min), Vec3::from(max));
        format!("{{ shape = 'box', size = {}, position = {}, material = '{material}' }}", max - min, min.midpoint(max))
    };
    let boxes = [
        slab([-4.2, -0.2, -3.2], [4.2, 0.0, 3.2], "chalk"),
        slab([-4.2, 3.0, -3.2], [4.2, 3.2, 3.2], "chalk"),
        slab([-4.2, 0.0, -3.2], [4.2, 3.0, -3.0], "red"),
        slab([-4.2, 0.0, 3.0], [4.2, 3.0, 3.2], "chalk"),
        slab([-4.2, 0.0, -3.0], [-4.0, 3.0, 3.0], "chalk"),
        // The last wall goes round the window.
        slab([4.0, 0.0, -3.0], [4.2, 3.0, -0.5], "chalk"),
        slab([4.0, 0.0, 1.0], [4.2, 3.0, 3.0], "chalk"),
        slab([4.0, 0.0, -0.5], [4.2, 1.0, 1.0], "chalk"),
        slab([4.0, 2.2, -0.5], [4.2, 3.0, 1.0], "chalk"),
    ];
    let rest = format!("{INDIRECT}\n[sun]\nsoftness = 0\n{CHALK}\n[materials.red]\ncolor = '#d04030'\ngloss = 0");
    let level = level_with(&boxes.each_ref().map(String::as_str), &rest);
    assert_near_paths(&level.scene, INSIDE, "window", 0.13);
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs CONEFIRE_CORPUS")]
fn the_cornell_box_is_near_a_path_tracer() {
    let mesh = format!("{{ shape = 'mesh', file = {:?} }}", corpus_file("scenes/cornell/CornellBox-Original.obj").path);
    let level = level_with(&[&mesh], &format!("[sun]\nintensity = 0\n{INDIRECT}\nintensity = 0"));
    assert_near_paths(&level.scene, Pose::new(Vec3::new(0.0, 1.0, 2.7), 0.0, 0.0), "cornell", 0.15);
}

#[test]
fn a_sealed_room_is_black_however_it_stands() {
    let mut rng = fastrand::Rng::with_seed(10);
    for turn in [0.0, 0.0, 17.0, 45.0, 71.0] {
        let shift = crate::testing::random_point(&mut rng, 0.5);
        let room = format!("{{ shape = 'group', position = {shift}, rotation = [0, {turn}, 0], parts = [{SEALED}] }}");
        let level =
            level_with(&["{ shape = 'plane', position = [0, -0.7, 0] }", &room], &format!("{INDIRECT}\n{CHALK}"));
        let mut renderer = Renderer::default();
        for yaw in [20.0, 110.0, 200.0, 290.0] {
            let camera = Camera::new(&Pose::new(shift + Vec3::new(1.0, 1.6, 0.5), yaw, 0.0), 80.0, SIZE);
            renderer.draw(&level.scene, &camera, &Settings::default());
            let brightest = renderer.image.rgb_bytes().max();
            assert!(brightest <= Some(1), "{brightest:?} at {shift}, turned by {turn}, facing {yaw}");
        }
    }
}

#[test]
fn a_glowing_room_reaches_the_sum_of_its_bounces() {
    // Each wall gives off albedo * glow * 0.675 on average, so the light that falls on it is that over 1 - albedo.
    let level = level_with(&[SEALED], &format!("[sun]\nintensity = 0\n{INDIRECT}\nintensity = 0\n{CHALK}\nglow = 1"));
    let albedo = crate::scene::srgb(0xd0d0d0).x;
    let ahead = linear(&level.scene, Pose::new(Vec3::Y * 1.5, 0.0, 0.0))[SIZE.width * SIZE.height / 2].x;
    let expected = albedo * (1.0 + albedo * 0.675 / (1.0 - albedo));
    assert!((ahead / expected - 1.0).abs() < 0.04, "{ahead} for {expected}");
}

#[test]
fn open_ground_has_the_light_of_the_whole_sky() {
    let level =
        level_with(&["{ shape = 'plane', material = 'chalk' }"], &format!("[sun]\nintensity = 0\n{INDIRECT}\n{CHALK}"));
    let expected = crate::scene::srgb(0xd0d0d0) * level.scene.sky.light * level.scene.sky.intensity;
    for light in &linear(&level.scene, EYE)[SIZE.width * 91..] {
        assert!(light.abs_diff_eq(expected, 0.01), "{light} for {expected}");
    }
}

/// Draws half a second of frames, and gives the light of the last as a share of what a fresh start has.
fn share_after_half_a_second(scene: &mut Scene, renderer: &mut Renderer) -> f32 {
    let start = scene.time();
    for frame in 1..=30_u8 {
        scene.set_time(start + f32::from(frame) / 60.0);
        renderer.draw(
            scene,
            &Camera::new(&INSIDE, 60.0, SIZE),
            &Settings { view: View::Indirect, ..linear_settings() },
        );
    }
    mean(&renderer.linear)
        / mean(&draw(scene, INSIDE, SIZE, &Settings { view: View::Indirect, ..linear_settings() }).linear)
}

#[test]
fn a_hole_in_the_roof_floods_the_room_within_half_a_second() {
    let mut scene = level_with(&[FLOOR, SEALED], &format!("{INDIRECT}\n{CHALK}")).scene;
    let mut renderer = draw(&scene, INSIDE, SIZE, &linear_settings());
    assert_eq!(mean(&renderer.linear), 0.0);
    scene.add_crater(Vec3::new(2.0, 3.1, 0.5), 1.3);
    let share = share_after_half_a_second(&mut scene, &mut renderer);
    assert!((0.75..1.2).contains(&share), "{share}");
}

#[test]
fn light_follows_a_moving_solid_and_a_moving_sun() {
    let hole = "{ shape = 'box', size = [3, 1, 3], position = [1, 3.1, 0], op = 'subtract' }";
    let lid =
        "{ shape = 'box', size = [4, 0.3, 4], position = [1, 3.35, 0], move = { offset = [-5, 0, 0], period = 200 } }";
    for (objects, sun) in [
        (&[FLOOR, SEALED, hole, lid][..], ""),
        (&[FLOOR, SEALED, hole], "[sun]\ndirection = [1, 0.02, 0]\nspin = [0, 0, 0.7]"),
    ] {
        let mut scene = level_with(objects, &format!("{sun}\n{INDIRECT}\nintensity = 0.05\n{CHALK}")).scene;
        let mut renderer = draw(&scene, INSIDE, SIZE, &Settings { view: View::Indirect, ..linear_settings() });
        let before = mean(&renderer.linear);
        scene.set_time(100.0);
        let share = share_after_half_a_second(&mut scene, &mut renderer);
        assert!((0.6..1.2).contains(&share) && mean(&renderer.linear) > before * 2.0, "{share} with {sun}");
    }
}

#[test]
fn a_run_through_a_level_keeps_close_to_settled_light() {
    let level = builtin_level("foundry");
    let (mut scene, mut renderer) = (level.scene.clone(), Renderer::default());
    let settings = Settings { view: View::Indirect, adapts_exposure: Some(false), ..Settings::default() };
    // The path is 65 m long, so this is faster than the player runs.
    for frame in 0..=480_u16 {
        let pose = level.bench_pose(f32::from(frame) / 480.0);
        scene.set_time(f32::from(frame) / 60.0);
        let is_checked = frame % 120 == 0;
        renderer.draw(
            &scene,
            &Camera::new(&pose, 60.0, if is_checked { SIZE } else { Size { width: 8, height: 8 } }),
            &settings,
        );
        if is_checked {
            let psnr = Image::psnr(renderer.image.squared_error(&draw(&scene, pose, SIZE, &settings).image));
            assert!(psnr > 30.0, "{psnr} dB at frame {frame}");
        }
    }
}

#[test]
fn a_crowd_of_lamps_gives_the_light_of_each_and_none_through_a_wall() {
    let lamp = |index: u16| {
        format!(
            "[[light]]\nposition = [{}, 2.5, {}]\nrange = 6\nintensity = 0.2\nshadows = true\n",
            index % 20 * 3 + 1,
            f32::from(index / 20) * -3.0 + 15.0
        )
    };
    let rest =
        format!("[sun]\nintensity = 0\n[sky]\nintensity = 0\n{CHALK}\n{}", String::from_iter((0..300).map(lamp)));
    let scene =
        level_with(&["{ shape = 'plane', material = 'chalk' }", "{ shape = 'box', size = [0.2, 9, 90] }"], &rest).scene;
    assert!(scene.lamps().iter().filter(|lamp| lamp.sharp_range.is_some()).count() > 250);
    assert_eq!(mean(&linear(&scene, Pose::new(Vec3::new(-2.0, 1.7, 0.0), 0.0, -70.0))), 0.0);
    let found = linear(&scene, Pose::new(Vec3::new(20.0, 1.7, 0.0), 0.0, -90.0))[SIZE.width * SIZE.height / 2].x;
    let light = |lamp: &crate::scene::Lamp| {
        let squared = lamp.position.distance_squared(Vec3::X * 20.0);
        0.2 * 2.5 / squared.sqrt() * (1.0 - squared / 36.0).max(0.0).powi(2) / (1.0 + squared / 4.0)
    };
    let expected = scene.lamps().iter().map(light).sum::<f32>() * crate::scene::srgb(0xd0d0d0).x;
    assert!((found / expected - 1.0).abs() < 0.2, "{found} for {expected}");
}
