//! Meshes are drawn on their own triangles, and lit from their fields.

use std::fmt::Write;

use glam::DVec3;
use rayon::prelude::*;

use super::*;
use crate::scene::Surface;
use crate::simd::Mask;
use crate::testing::{box_obj, crossing, inside_out, level_among, random_point, triangles_where};
use crate::triangles::Leaf;

const MESH: &str = "{ shape = 'mesh', file = 'm.obj', resolution = 32 }";

fn scene_of(obj: &str, objects: &[&str], rest: &str) -> Scene {
    level_among(&[("m.obj", obj.as_bytes())], objects, rest).scene
}

fn view_of(scene: &Scene, pose: Pose, view: View) -> Renderer {
    draw(scene, pose, SIZE, &Settings { view, depth: true, ..Settings::default() })
}

/// The share of some pixels whose distance is within 0.1% of that of the nearest triangle of any mesh. A ray may pass
/// a triangle that has holes.
fn share_at_true_depth(scene: &Scene, pose: Pose, size: Size, every: usize) -> f64 {
    let meshes = scene.level_solids().iter().filter_map(|solid| solid.body.mesh_surface());
    let among =
        |lanes: fn(&Leaf) -> Mask| Vec::from_iter(meshes.clone().flat_map(|mesh| triangles_where(&mesh, lanes)));
    let (whole, holed) = (among(|leaf| leaf.used() & !leaf.holed()), among(Leaf::holed));
    let found = draw(scene, pose, size, &Settings { depth: true, ..Settings::default() }).depth;
    let is_right = |index: &usize| {
        let centered =
            |pixel: usize, count: usize| (pixel as f32 + 0.5 - count as f32 * 0.5) * 1.154_700_5 / size.height as f32;
        let ray = pose.axes()
            * Vec3::new(centered(index % size.width, size.width), -centered(index / size.width, size.height), -1.0);
        let cross = |&triangle: &[DVec3; 3]| crossing(pose.position.as_dvec3(), ray.as_dvec3().normalize(), triangle);
        let crossings = whole.iter().filter_map(cross);
        let (expected, found) = (crossings.fold(f64::INFINITY, f64::min), f64::from(found[*index]));
        let is_at = |distance: f64| distance == found || (found / distance - 1.0).abs() < 1e-3;
        is_at(expected) || holed.iter().filter_map(cross).any(|distance| distance < expected && is_at(distance))
    };
    (0..found.len()).into_par_iter().step_by(every).filter(is_right).count() as f64 / found.len().div_ceil(every) as f64
}

#[test]
fn depth_is_that_of_the_triangles_however_they_are_placed() {
    let placements = [
        "position = [0, 0, 1]",
        "scale = [3, 0.4, 1], rotation = [20, 50, 10], position = [0, 1, 0]",
        "position = [-1.5, 0, 0], rotation = [0, 30, 0], mirror = 'x'",
        "scale = [-1, 1, 1], rotation = [0, 30, 0]",
        "position = [0, 0, -1], repeat = { count = 3, step = [0.7, 0, -1] }, spin = [0, 40, 0], move = { offset = [0, 1, 0] }",
        // It reaches behind the eye.
        "scale = [1, 1, 30], position = [0.1, 0, 3]",
    ];
    for placement in placements {
        let mut scene = level_of(&[&format!(
            "{{ shape = 'mesh', file = 'arch.obj', height = 2.5, resolution = 24, {placement} }}"
        )])
        .scene;
        scene.set_time(1.3);
        assert!(share_at_true_depth(&scene, EYE, SIZE, 1) > 0.999, "{placement}");
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs CONEFIRE_CORPUS")]
fn real_levels_are_at_their_true_depth() {
    for (name, share) in ["kit-hall", "sponza"].into_iter().flat_map(|name| [(name, 0.0), (name, 0.8)]) {
        let level = corpus_level(&format!("levels/{name}.toml"));
        let right = share_at_true_depth(&level.scene, level.bench_pose(share), Size { width: 1280, height: 720 }, 911);
        assert!(right >= 0.99, "{name} at {share}: {right}");
    }
}

#[test]
fn a_finely_cut_sheet_has_no_pinholes_from_either_side() {
    let (mut rng, mut obj) = (fastrand::Rng::with_seed(31), String::new());
    for (row, column) in (0..=120).flat_map(|row| (0..=120).map(move |column| (row, column))) {
        let corner = Vec3::new(column as f32 - 60.0, row as f32 - 60.0, 0.0) * 0.25 + random_point(&mut rng, 0.05);
        writeln!(obj, "v {} {} {}", corner.x, corner.y, corner.z).unwrap();
        if let (first, 1.., 1..) = (row * 121 + column + 1, row, column) {
            writeln!(obj, "f {first} {} {} {}", first - 1, first - 122, first - 121).unwrap();
        }
    }
    let scene = scene_of(&obj, &[MESH], "");
    for turn in 0..12 {
        let side = if turn % 2 == 0 { 1.0 } else { -1.0 };
        let pose = Pose {
            roll: turn as f32 * 7.0,
            ..Pose::new(random_point(&mut rng, 1.0) + Vec3::Z * 8.0 * side, 90.0 - 90.0 * side, 0.0)
        };
        let picture =
            draw(&scene, pose, Size { width: 640, height: 360 }, &Settings { depth: true, ..Settings::default() });
        assert!(picture.depth.iter().all(|distance| distance.is_finite()), "turn {turn}");
    }
}

#[test]
fn normals_come_from_the_file_or_by_crease_angle() {
    let normal_at = |obj: &str, x: usize| {
        (channels(view_of(&scene_of(obj, &[MESH], ""), EYE, View::Normals).image.pixels[89 * SIZE.width + x]) / 127.5
            - 1.0)
            .normalize()
    };
    // Two faces that meet at the middle of the picture, each turned by `atan(slope)`.
    let ridge = |slope: f32| {
        format!(
            "v -1 0 -{slope}\nv 0 0 0\nv 1 0 -{slope}\nv -1 2 -{slope}\nv 0 2 0\nv 1 2 -{slope}\nf 1 2 5 4\nf 2 3 6 5\n"
        )
    };
    assert!(normal_at(&ridge(0.3), 161).distance(Vec3::Z) < 0.03);
    assert!(normal_at(&ridge(0.6), 161).distance(Vec3::new(0.6, 0.0, 1.0).normalize()) < 0.01);
    let given = "v -1 0 0\nv 1 0 0\nv 0 3 0\nf 1//1 2//1 3//1\nvn 0 3 4\n";
    for obj in [given, &inside_out(given), &given.replace("0 3 4", "0 -3 -4")] {
        assert!(normal_at(obj, 160).distance(Vec3::new(0.0, 0.6, 0.8)) < 0.01, "{obj}");
    }
}

#[test]
fn cutters_and_craters_leave_in_a_mesh_what_they_leave_in_a_box() {
    let cutters = [
        "{ shape = 'sphere', radius = 1, position = [-1.5, 1, 0.2], op = 'subtract' }",
        "{ shape = 'box', size = [1, 1.5, 1], position = [0.5, 1, -0.5], op = 'subtract' }",
        "{ shape = 'torus', major_radius = 0.5, minor_radius = 0.2, position = [2, 1, 0], rotation = [90, 0, 0], op = 'subtract' }",
    ];
    // The loose triangle makes the mesh one that has thickened parts.
    let wall = box_obj([-3.0, -1.0, -1.0], [3.0, 3.0, 0.0]) + "v 0 -2 -2\nv 0.1 -2 -2\nv 0 -2 -2.1\nf -1 -2 -3\n";
    let [mesh, solid] = [MESH, "{ shape = 'box', size = [6, 4, 1], position = [0, 1, -0.5] }"].map(|body| {
        let mut scene = scene_of(&wall, &[&[body], &cutters[..]].concat(), "");
        scene.add_crater(Vec3::new(-1.0, 1.8, -0.4), 0.9);
        view_of(&scene, EYE, View::Depth).depth
    });
    let differs = |(a, b): &(&f32, &f32)| a != b && (*a / *b - 1.0).abs() > 5e-3;
    let wrong = mesh.iter().zip(&solid).filter(differs).count();
    assert!(wrong < mesh.len() / 500, "{wrong} pixels differ");
}

#[test]
fn a_sealed_room_of_sheets_lets_in_no_sun() {
    let mut rng = fastrand::Rng::with_seed(32);
    let room = inside_out(&box_obj([-4.0, 0.0, -4.0], [4.0, 3.0, 6.0]));
    let attic = "v -4 0 -4\nv 4 0 -4\nv 0 2.5 -4\nv -4 0 6\nv 4 0 6\nv 0 2.5 6\nf 1 2 3\nf 6 5 4\nf 4 5 2 1\nf 5 6 3 2\nf 6 4 1 3\n";
    for (obj, surface) in [&room[..], attic].into_iter().flat_map(|obj| [(obj, Surface::Exact), (obj, Surface::Field)])
    {
        let mut scene = scene_of(obj, &[&MESH.replace("32", "96")], "");
        for _ in 0..8 {
            scene.sun.direction = random_point(&mut rng, 1.0).with_y(rng.f32()).normalize();
            let picture = draw(&scene, EYE, SIZE, &Settings { view: View::Shadow, surface, ..Settings::default() });
            assert_eq!(
                picture.image.pixels.iter().filter(|&&pixel| pixel != 0).count(),
                0,
                "{surface:?} {}",
                scene.sun.direction
            );
        }
    }
}

#[test]
fn a_sheet_does_not_shade_the_sunny_floor_at_its_foot() {
    // It is wider than the view, so none of its true shadow shows.
    let scene =
        scene_of("v -4 0 2\nv 4 0 2\nv 4 3 2\nv -4 3 2\nf 1 2 3 4", &[FLOOR, MESH], "[sun]\ndirection = [0, 1, 1]");
    assert!(view_of(&scene, EYE, View::Shadow).image.pixels.iter().all(|&pixel| pixel & 0xff > 250));
}

#[test]
fn a_mesh_is_lit_like_the_boxes_that_it_is_made_of() {
    let corner = box_obj([-4.0, -0.5, 2.0], [4.0, 0.0, 6.0]) + &box_obj([-4.0, -0.5, 1.5], [4.0, 4.0, 2.0]);
    let boxes = [FLOOR, "{ shape = 'box', size = [8, 8, 1], position = [0, 0, 1.5] }"];
    let [mesh, solids] = [&[&MESH.replace("32", "160")[..]][..], &boxes]
        .map(|objects| view_of(&scene_of(&corner, objects, ""), EYE, View::Ao).image);
    assert!(worst_local_error(&mesh, &solids) < 30.0, "{}", worst_local_error(&mesh, &solids));
}

#[test]
fn a_flat_sheet_under_a_low_sun_is_evenly_lit() {
    let slope = "v -30 -2.1 -30\nv -30 -0.9 30\nv 30 2.1 30\nv 30 0.9 -30\nf 1 2 3 4";
    let scene =
        scene_of(slope, &["{ shape = 'mesh', file = 'm.obj', resolution = 128 }"], "[sun]\ndirection = [1, 0.25, 0.3]");
    for view in [View::Shadow, View::Ao] {
        assert!(view_of(&scene, EYE, view).image.pixels.iter().all(|&pixel| pixel & 0xff >= 254), "{view:?}");
    }
}

#[test]
fn a_squashed_shape_casts_the_shadow_of_its_outline() {
    // Straight down from 1.9 m, under a ring or a disc that floats at 2 m. The sun puts its shadow 3.33 m along.
    let pose = Pose::new(Vec3::new(-2.0 / 0.6, 1.9, 0.0), 0.0, -90.0);
    let pixel = 2.0 * 70_f32.to_radians().tan() * 1.9 / SIZE.height as f32;
    let shapes = [
        (
            "shape = 'torus', major_radius = 1, minor_radius = 0.4, scale = [3, 0.1, 3]",
            4.2_f32.powi(2) - 1.8_f32.powi(2),
        ),
        ("shape = 'capsule', radius = 1, height = 2.2, scale = [3, 0.05, 3]", 9.0),
        ("shape = 'group', scale = [3, 0.05, 3], parts = [{ shape = 'sphere', radius = 1 }]", 9.0),
    ];
    for (shape, radii) in shapes {
        let scene =
            level_with(&[FLOOR, &format!("{{ {shape}, position = [0, 2, 0] }}")], "[sun]\ndirection = [1, 0.6, 0]")
                .scene;
        let mut renderer = Renderer::default();
        renderer.draw(
            &scene,
            &Camera::new(&pose, 140.0, SIZE),
            &Settings { view: View::Shadow, ..Settings::default() },
        );
        let area = renderer.image.pixels.iter().filter(|&&pixel| pixel & 0xff < 128).count() as f32 * pixel * pixel;
        assert!((0.98..1.2).contains(&(area / (radii * std::f32::consts::PI))), "{shape}: {area} square metres");
    }
}
