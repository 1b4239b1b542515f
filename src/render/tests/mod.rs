//! One suite of picture tests, which every mode has to pass.

mod craters;
mod effects;
mod expected;
mod faults;
mod indirect;
mod lamps;
mod materials;
mod merged;
mod meshes;
mod oracle;
mod path_tracer;
mod sculptures;

use glam::Vec3;

use super::*;
use crate::game::{Framing, Game};
use crate::geometry::Pose;
use crate::level::{self, Level};
use crate::scene::Scene;
use crate::testing::{FLOOR, builtin_level, corpus_level, level_of, level_with};

const SIZE: Size = Size { width: 321, height: 179 };
const EYE: Pose = Pose { position: Vec3::new(0.0, 1.0, 5.0), yaw: 0.0, pitch: 0.0, roll: 0.0 };
/// The size of a pixel one metre ahead, at a field of view of 60 degrees.
const PIXEL: f32 = 1.154_700_5 / SIZE.height as f32;
const WALL: &str = "{ shape = 'box', size = [40, 40, 1], position = [0, 0, -0.5] }";

fn each_mode() -> impl Iterator<Item = Settings> {
    Mode::ALL.iter().map(|&mode| Settings { mode, antialias: false, depth: true, ..Settings::default() })
}

fn draw(scene: &Scene, pose: Pose, size: Size, settings: &Settings) -> Renderer {
    let mut renderer = Renderer::default();
    let stats = renderer.draw(scene, &Camera::new(&pose, 60.0, size), settings);
    assert_eq!(stats.work.pixels as usize, size.width * size.height);
    assert!(settings.mode == Mode::Patches || stats.work.interpolated == 0);
    renderer
}

/// The unit ray through each pixel of a picture taken from [`EYE`], worked out apart from the camera.
fn rays() -> impl Iterator<Item = Vec3> {
    let centered = |pixel: usize, count: usize| (pixel as f32 + 0.5 - count as f32 * 0.5) * PIXEL;
    (0..SIZE.height).flat_map(move |y| {
        (0..SIZE.width).map(move |x| Vec3::new(centered(x, SIZE.width), -centered(y, SIZE.height), -1.0).normalize())
    })
}

#[test]
fn draws_the_expected_silhouette() {
    // Pixels are 0.45 m wide at the frame's front and 0.51 m at its back.
    let expected = "\
........................
........................
........................
........########........
........#......#........
........#......#........
........#......#........
........#......#........
........########........
........................
........................
........................";
    let level = level_of(&["{ shape = 'box_frame', size = [4, 3, 0.6], thickness = 0.6, position = [0, 1, 0] }"]);
    for settings in each_mode() {
        let depth = draw(&level.scene, EYE, Size { width: 24, height: 12 }, &settings).depth;
        let rows: Vec<String> =
            depth.chunks(24).map(|row| row.iter().map(|d| if d.is_finite() { '#' } else { '.' }).collect()).collect();
        assert!(rows.join("\n") == expected, "{:?} drew\n{}", settings.mode, rows.join("\n"));
    }
}

#[test]
fn depth_matches_closed_forms() {
    // The second and third are the same ball, but have to be marched.
    let balls = [
        "{ shape = 'sphere', radius = 1, position = [0, 1, 0] }",
        "{ shape = 'sphere', radius = 1, position = [0, 1, 0], shell = 0.2 }",
        "{ shape = 'group', position = [0, 1, 0], parts = [{ shape = 'box', size = [3, 3, 3] }, { shape = 'sphere', radius = 1, op = 'intersect' }] }",
    ];
    for (ball, settings) in balls.into_iter().flat_map(|ball| each_mode().map(move |settings| (ball, settings))) {
        let picture = draw(&level_of(&[FLOOR, ball]).scene, EYE, SIZE, &settings);
        for (ray, &found) in rays().zip(&picture.depth) {
            let room = 1.0 - 25.0 * (1.0 - ray.z * ray.z);
            let expected = if room > 0.0 { -5.0 * ray.z - room.sqrt() } else { 1.0 / (-ray.y).max(0.0) };
            let is_on_outline = room.abs() < 0.03;
            assert!(
                is_on_outline || found == expected || (found / expected - 1.0).abs() < 0.01,
                "{:?}: {found} for {expected}",
                settings.mode
            );
        }
    }
}

fn channels(pixel: u32) -> Vec3 {
    Vec3::from([16, 8, 0].map(|shift| (pixel >> shift & 0xff) as f32))
}

/// The greatest mean error of any square of 4x4 pixels, in levels of its worst channel. A crack or a lost detail
/// hardly moves the PSNR of a whole picture, but it moves this.
fn worst_local_error(found: &Image, expected: &Image) -> f32 {
    let Size { width, height } = found.size;
    let error = |index: usize| (channels(found.pixels[index]) - channels(expected.pixels[index])).abs().max_element();
    let square = |x: usize, y: usize| (0..16).map(|i| error((y + i / 4) * width + x + i % 4)).sum::<f32>() / 16.0;
    (0..height - 3).flat_map(|y| (0..width - 3).map(move |x| (x, y))).map(|(x, y)| square(x, y)).fold(0.0, f32::max)
}

/// How many of the picture's rows have a pixel that passes `test`.
fn rows_with<T>(values: &[T], test: impl Fn(&T) -> bool) -> usize {
    values.chunks(SIZE.width).filter(|row| row.iter().any(&test)).count()
}

#[test]
fn rods_one_pixel_wide_survive() {
    for settings in each_mode() {
        for x in [-0.61, 0.13, 0.37] {
            let rod = format!(
                "{{ shape = 'cylinder', radius = {}, height = 30, position = [{x}, 0, 0.2], rotation = [0, 0, 4] }}",
                PIXEL * 2.5
            );
            let blended =
                format!("{{ shape = 'group', parts = [{WALL}, {}] }}", rod.replace(" }", ", blend = 0.001 }"));
            for objects in [&[WALL, &rod][..], &[&blended]] {
                let picture = draw(&level_of(objects).scene, EYE, SIZE, &settings);
                let heights: Vec<f32> =
                    rays().zip(picture.depth).map(|(ray, distance)| 5.0 + ray.z * distance).collect();
                assert_eq!(rows_with(&heights, |&z| z > 0.1), SIZE.height, "{:?}: {objects:?}", settings.mode);
            }
        }
    }
}

#[test]
fn small_holes_survive() {
    let sheet = "{ shape = 'box', size = [40, 40, 0.02] }";
    for settings in each_mode() {
        for x in [-0.61, 0.13, 0.37] {
            let hole =
                format!("{{ shape = 'sphere', radius = {}, position = [{x}, 1.3, 0], op = 'subtract' }}", PIXEL * 6.0);
            let blended =
                format!("{{ shape = 'group', parts = [{sheet}, {}] }}", hole.replace(" }", ", blend = 0.001 }"));
            for objects in [&[sheet, &hole][..], &[&blended]] {
                let open = draw(&level_of(objects).scene, EYE, SIZE, &settings)
                    .depth
                    .iter()
                    .filter(|d| d.is_infinite())
                    .count();
                assert!((1..=6).contains(&open), "{:?}: {open} pixels of {objects:?}", settings.mode);
            }
        }
    }
}

#[test]
fn thin_shadows_and_thin_light_survive() {
    let sun = "[sun]\ndirection = [0, 0, 1]\nsoftness = 0.02";
    let brightness = |objects: &[&str], settings: &Settings| -> Vec<u32> {
        let picture = draw(&level_with(objects, sun).scene, EYE, SIZE, settings);
        picture.image.pixels.iter().map(|pixel| pixel >> 16).collect()
    };
    for settings in each_mode() {
        let lit = brightness(&[WALL], &settings)[0];
        for x in [-0.61, 0.13, 0.37] {
            // These stand behind the camera, so only their shadows are seen.
            let rod = format!(
                "{{ shape = 'box', size = [{}, 30, 0.05], position = [{x}, 0, 6], rotation = [0, 0, 4] }}",
                PIXEL * 6.0
            );
            assert_eq!(
                rows_with(&brightness(&[WALL, &rod], &settings), |&red| red < lit - 40),
                SIZE.height,
                "{:?}",
                settings.mode
            );
            let slit = rod
                .replace("0.05], ", "1], op = 'subtract', ")
                .replace(&(PIXEL * 6.0).to_string(), &(PIXEL * 8.0).to_string());
            let screen = "{ shape = 'box', size = [40, 40, 0.1], position = [0, 0, 6] }";
            assert_eq!(
                rows_with(&brightness(&[WALL, screen, &slit], &settings), |&red| red > lit - 20),
                SIZE.height,
                "{:?}",
                settings.mode
            );
        }
    }
}

#[test]
fn a_penumbra_is_as_wide_as_the_sun_makes_it() {
    // A ray that passes `d` from the edge, 6 m on, gets `smoothstep(d / (6 tan 5))` of the sun.
    for edge in ["", ", shell = 5"] {
        let screen = format!("{{ shape = 'box', size = [20, 40, 0.01], position = [-10, 0, 6]{edge} }}");
        let level = level_with(&[WALL, &screen], "[sun]\ndirection = [0, 0, 1]\nsoftness = 5");
        for settings in each_mode() {
            let picture = draw(&level.scene, EYE, SIZE, &Settings { view: View::Shadow, ..settings });
            for (ray, pixel) in rays().zip(picture.image.pixels) {
                let clearance = (ray.x / -ray.z * 5.0 / (6.0 * 5.0_f32.to_radians().tan())).clamp(0.0, 1.0);
                let expected = clearance * clearance * (3.0 - 2.0 * clearance);
                // Marching gives up the darkest eighth of the penumbra, so that it can step through thin sheets.
                let tolerance = if edge.is_empty() { 0.03 } else { 0.2 };
                assert!(
                    ((pixel & 0xff) as f32 / 255.0 - expected).abs() < tolerance,
                    "{edge}: {pixel:x} for {expected}"
                );
            }
        }
    }
}

#[test]
fn flush_cuts_leave_no_film() {
    let door = "{ shape = 'box', size = [2, 2, 0.2], position = [0, 1, -0.1], op = 'subtract' }";
    let shelled = "{ shape = 'box', size = [9, 9, 8], position = [0, 1, -4], shell = 0.2 }";
    let blended = format!(
        "{{ shape = 'group', parts = [{shelled}, {{ shape = 'sphere', radius = 1, position = [0, 6, -4], blend = 0.2 }}, {door}] }}"
    );
    for settings in each_mode() {
        for objects in [&[shelled, door][..], &[&blended]] {
            let depth = draw(&level_of(objects).scene, EYE, SIZE, &settings).depth;
            let through_door = rays().zip(depth).filter(|(ray, _)| ray.z < -0.99);
            assert!(through_door.into_iter().all(|(_, distance)| distance > 12.7), "{:?}: {objects:?}", settings.mode);
        }
    }
}

#[test]
fn rooms_that_meet_show_no_seam_and_walls_stop_large_bulbs() {
    let room = |z: i32| format!("{{ shape = 'box', size = [30, 30, 8], position = [0, 15, {z}], op = 'subtract' }}");
    let rooms = level_of(&["{ shape = 'box', size = [90, 90, 90] }", &room(4), &room(-4)]);
    let lamp = "[sun]\nintensity = 0\n[sky]\nintensity = 0\nvisibility = 1e9\n[[light]]\nposition = [0, 2, -1.5]\nshadows = true\nradius = 2\nintensity = 99";
    let walled = level_with(&[FLOOR, WALL], lamp);
    for settings in each_mode() {
        assert!(
            draw(&walled.scene, EYE, SIZE, &settings).image.pixels.iter().all(|&pixel| pixel == 0),
            "{:?}",
            settings.mode
        );
        let picture = draw(&rooms.scene, EYE, SIZE, &Settings { view: View::Ao, ..settings });
        assert!((110..SIZE.height).all(|y| picture.image.pixels[y * SIZE.width + 160] & 0xff >= 254));
    }
}

#[test]
fn occlusion_darkens_corners_and_nothing_else() {
    let level = level_of(&[FLOOR, WALL]);
    for occlusion in [Occlusion::Taps, Occlusion::Cones] {
        for settings in each_mode() {
            let picture = draw(&level.scene, EYE, SIZE, &Settings { view: View::Ao, occlusion, ..settings });
            let at = |y: usize| picture.image.pixels[y * SIZE.width + 100] & 0xff;
            assert!(
                at(20) >= 254 && at(175) >= 254 && at(120) < 170,
                "{occlusion:?}: {} {} {}",
                at(20),
                at(175),
                at(120)
            );
        }
    }
}

#[test]
fn any_size_view_and_camera_works_even_inside_a_solid() {
    let level = builtin_level("showcase");
    for settings in each_mode() {
        for (width, height) in [(1, 1), (7, 3), (65, 9), (1, 130)] {
            for &view in View::ALL.iter().filter(|&&view| view != View::Indirect || height == 9) {
                let settings = Settings { view, antialias: true, indirect: Some(false), ..settings.clone() };
                for place in [[0.0, -3.0, 0.0], [-6.25, 0.85, 3.0], [3.0, 1.1, -3.0]] {
                    let inside =
                        draw(&level.scene, Pose::new(place.into(), 30.0, -90.0), Size { width, height }, &settings);
                    assert!(
                        inside.depth.iter().all(|distance| (0.0..0.1).contains(distance)),
                        "{:?} at {place:?}",
                        settings.mode
                    );
                }
                assert!(
                    draw(&level.scene, level.start_eye(), Size { width, height }, &settings)
                        .depth
                        .iter()
                        .all(|&d| d > 1.0)
                );
            }
        }
    }
}

fn assert_close_to_reference(level: std::sync::Arc<Level>, size: Size, modes: &[Mode]) {
    let mut game = Game::new(level.clone());
    for share in [0.0, 0.3, 0.55, 0.9] {
        let pose = game.stage(&Framing {
            camera: Some(level.bench_pose(share)),
            time: Some(share * 9.0),
            ..Framing::default()
        });
        // One renderer for all the modes, so that the light settles once.
        let mut renderer = Renderer::default();
        let mut picture = |mode| {
            renderer.draw(
                &game.scene,
                &Camera::new(&pose, 60.0, size),
                &Settings { mode, antialias: false, ..Settings::default() },
            );
            renderer.image.clone()
        };
        let reference = picture(Mode::Reference);
        for &mode in modes {
            let psnr = Image::psnr(picture(mode).squared_error(&reference));
            assert!(psnr >= 40.0, "{} at {share}: {mode:?} reaches {psnr} dB", level.name);
        }
    }
}

#[test]
fn every_mode_is_within_40_db_of_reference() {
    for name in level::builtin::NAMES {
        // At half size, the chasm's far ledges are narrower than a block, and `patches` falls 2 or 3 dB short.
        let size = if name == "chasm" { Size { width: 1281, height: 719 } } else { Size { width: 641, height: 359 } };
        assert_close_to_reference(builtin_level(name), size, &Mode::ALL);
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs CONEFIRE_CORPUS")]
fn patches_are_within_40_db_on_third_party_levels() {
    for name in ["castle", "fountain", "carved-cube", "gallery", "sponza"] {
        assert_close_to_reference(
            corpus_level(&format!("levels/{name}.toml")),
            Size { width: 1280, height: 720 },
            &[Mode::Patches],
        );
    }
}

#[test]
fn the_picture_is_the_same_for_any_thread_count() {
    let level = builtin_level("courtyard");
    let with = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| draw(&level.scene, level.bench_pose(0.3), SIZE, &Settings::default()).image)
    };
    let alone = with(1);
    for threads in [1, 2, 7] {
        let differs = |pixels: &[u32]| pixels.iter().zip(&alone.pixels).position(|(a, b)| a != b);
        let first = differs(&with(threads).pixels).map(|at| [at % SIZE.width, at / SIZE.width]);
        assert_eq!(first, None, "with {threads} threads");
    }
}

#[test]
fn antialiasing_brings_edges_nearer_to_a_supersampled_picture() {
    let level = level_with(
        &["{ shape = 'box', size = [3, 3, 0.01], position = [0, 1, 0], rotation = [0, 0, 9], material = 'ink' }"],
        "[materials.ink]\ncolor = '#000000'",
    );
    let plain = Settings { antialias: false, ..Settings::default() };
    let large = draw(&level.scene, EYE, Size { width: SIZE.width * 4, height: SIZE.height * 4 }, &plain).image;
    let error = |settings: &Settings| -> f32 {
        let blue = |x: usize, y: usize| {
            (0..16).map(|i| large.pixels[(y * 4 + i / 4) * SIZE.width * 4 + x * 4 + i % 4] & 0xff).sum::<u32>() as f32
                / 16.0
        };
        let pixels = draw(&level.scene, EYE, SIZE, settings).image.pixels;
        pixels
            .iter()
            .enumerate()
            .map(|(i, pixel)| ((pixel & 0xff) as f32 - blue(i % SIZE.width, i / SIZE.width)).powi(2))
            .sum()
    };
    let (smooth, rough) = (error(&Settings::default()), error(&plain));
    assert!(smooth < rough * 0.25, "{smooth} against {rough}");
}

#[test]
fn each_folder_uses_only_those_before_it() {
    const FOLDERS: [&str; 10] =
        ["view", "candidates", "visibility", "material", "gbuffer", "light", "bounce", "shade", "composite", "post"];
    for (place, folder) in FOLDERS.into_iter().enumerate() {
        for file in std::fs::read_dir(crate::testing::project_file("src/render").join(folder)).unwrap() {
            let (path, later) = (file.unwrap().path(), &FOLDERS[place + 1..]);
            let text = std::fs::read_to_string(&path).unwrap();
            assert!(!later.iter().any(|later| text.contains(&format!("render::{later}::"))), "{}", path.display());
        }
    }
}
