//! Brushes, against the distances that they should leave.

use super::*;
use crate::render::{Camera, Renderer, Settings, Size};

/// In metres.
const TOLERANCE: f32 = 0.03;

/// Each has its top at a height of 1 over the origin.
const GROUNDS: [&str; 5] = [
    "shape = 'plane'\nposition = [0, 1, 0]",
    "shape = 'box'\nsize = [8, 2, 8]\nmaterial = 'hard'\n[materials.hard]\nindestructible = true",
    "shape = 'mesh'\nfile = 'arch.obj'\nrotation = [90, 0, 0]\nscale = 2\nposition = [3.8, 0, -3]",
    "shape = 'terrain'\nsize = [8, 0.01, 8]\nposition = [0, 1, 0]",
    "shape = 'group'\nvoxel = 0.125\nparts = [{ shape = 'box', size = [8, 2, 8] }, { shape = 'sphere', radius = 1, position = [3, 1, 3], blend = 0.3 }]",
];

fn height(bench: &Bench, x: f32) -> f32 {
    4.0 - bench.editor.scene().cast(Vec3::new(x, 4.0, 0.0), Vec3::NEG_Y, 9.0).map_or(9.0, |hit| hit.distance)
}

#[test]
fn a_click_adds_or_carves_a_ball_on_any_kind_of_solid() {
    for (kind, ground) in GROUNDS.iter().enumerate() {
        for (button, side) in [(Button::Main, 1.0), (Button::Other, -1.0)] {
            let mut bench = Bench::new(&format!("version = 1\n[[object]]\n{ground}"));
            let top = height(&bench, 0.0);
            bench.click(button, &over(0.0, 0.0));
            let found = [0.0, 0.3, 0.6].map(|x| (height(&bench, x) - top) * side);
            // The terrain is a sheet, which a carve goes through.
            let is_right = Vec3::from(found).abs_diff_eq(Vec3::new(0.5, 0.4, 0.0), TOLERANCE);
            assert!(is_right || kind == 3 && found[1] > 1.0, "ground {kind}, {button:?}: {found:?}");
        }
    }
}

#[test]
fn clay_is_carved_and_fills_a_hole_again_without_more_solids() {
    let mut bench = Bench::new(FLOOR);
    for _ in 0..20 {
        bench.click(Button::Main, &over(0.0, 0.0));
        assert!((height(&bench, 0.0) - 0.5).abs() < 0.1, "{}", height(&bench, 0.0));
        bench.click(Button::Other, &over(0.0, 0.0));
        assert!(height(&bench, 0.0).abs() < 0.1, "{}", height(&bench, 0.0));
    }
    assert_eq!(bench.editor.scene().level_solids().len(), 2);
}

#[test]
fn a_blend_leaves_the_fillet_of_a_smooth_minimum() {
    for (button, side) in [(Button::Main, 1.0), (Button::Other, -1.0)] {
        let mut bench = Bench::new(FLOOR);
        (bench.editor.kit.radius, bench.editor.kit.blend) = (1.0, 1.0);
        bench.click(button, &over(0.0, 0.0));
        // Both distances are a quarter of the blend where the fillet is thickest.
        let x = (1.25_f32.powi(2) - 0.25_f32.powi(2)).sqrt();
        assert!((height(&bench, x) * side - 0.25).abs() < 2.0 * TOLERANCE, "{}", height(&bench, x));
        assert!(height(&bench, 2.1).abs() < 1e-3);
    }
}

#[test]
fn a_stroke_is_unbroken_mirrored_and_one_step_of_undo() {
    let mut bench = Bench::new(FLOOR);
    bench.editor.turn(Dial::Mirror, 1, &over(1.1, 0.0));
    bench.drag(Button::Main, &over(2.0, 0.0), &over(5.0, 0.0), Vec2::ZERO);
    for x in (0..=27_u8).map(|step| 2.0 + f32::from(step) * 0.1) {
        assert!([x, 2.0 - x].iter().all(|&x| (height(&bench, x) - 0.5).abs() < TOLERANCE), "{x}");
    }
    bench.editor.step(Way::Undo);
    assert_eq!((bench.text(), bench.distance(3.0, 0.25, 0.0)), (FLOOR, 0.25));
    bench.editor.step(Way::Redo);
    assert!(bench.distance(3.0, 0.25, 0.0) < 0.0);
}

#[test]
fn the_brush_snaps_to_the_grid() {
    let mut bench = Bench::new(FLOOR);
    bench.editor.kit.grid = 1.0;
    bench.drag(Button::Main, &over(0.3, 0.4), &over(2.2, 0.4), Vec2::ZERO);
    assert!(bench.text().ends_with("points = [[0, 0, 0], [1, 0, 0], [2, 0, 0]]\n"), "{}", bench.text());
}

#[test]
fn paint_colours_any_kind_of_solid_and_changes_no_distance() {
    for (kind, ground) in GROUNDS.iter().enumerate() {
        let mut bench = Bench::new(&format!("version = 1\n[[object]]\n{ground}"));
        let (eye, top) = (over(0.0, 0.0), height(&bench, 0.0));
        let redness = |bench: &Bench| {
            let (mut renderer, camera) =
                (Renderer::default(), Camera::new(&eye, 60.0, Size { width: 128, height: 128 }));
            renderer.draw(bench.editor.scene(), &camera, &Settings::default());
            [64, 100]
                .map(|x| renderer.image.pixels[64 * 128 + x])
                .map(|it| (it >> 16 & 0xff) as i32 - (it & 0xff) as i32 > 60)
        };
        bench.editor.kit.tool = Tool::Paint;
        for (material, button, is_red) in [
            ("crimson", Button::Main, true),
            ("cobalt", Button::Main, false),
            ("crimson", Button::Main, true),
            ("crimson", Button::Other, false),
        ] {
            bench.editor.kit.material = material.into();
            bench.click(button, &eye);
            assert_eq!((redness(&bench), height(&bench, 0.0)), ([is_red, false], top), "ground {kind}, {material}");
        }
    }
}

#[test]
fn what_was_carved_is_never_healed_and_craters_beside_it_have_their_own_lining() {
    let mut bench = Bench::new(FLOOR);
    bench.click(Button::Other, &over(0.0, 0.0));
    let mut scene = bench.saved().scene;
    assert!(scene.add_crater(Vec3::X * 3.0, 1.0));
    let mut linings = Vec::new();
    scene.level_solids()[0]
        .visit_cutters(|_| crate::simd::Mask::ALL, |it| linings.push(scene.material(it.lining.unwrap()).is_lining));
    linings.sort();
    assert_eq!(linings, [false, true]);
}

#[test]
fn bad_strokes_and_bases_name_their_cause() {
    let huge = format!("[[stroke]]\nradius = 4\npoints = [{}]", "[0, 0, 0],".repeat(2000));
    for (text, cause) in [
        (format!("{FLOOR}[[stroke]]"), "`points` is missing"),
        (format!("{FLOOR}[[stroke]]\npoints = [0, 0, 0]"), "three numbers"),
        (format!("{FLOOR}[[stroke]]\nradius = 9\npoints = []"), "limits of 0.2 and 4"),
        (format!("{FLOOR}[[stroke]]\nmirror = {{ x = 0, z = 0 }}\npoints = []"), "one plane"),
        (format!("{FLOOR}{huge}"), "pass a limit"),
        (format!("{FLOOR}[[change]]\nobject = 1"), "no `base`"),
        ("version = 1\nbase = 'a.toml'".into(), "must be a .map"),
        ("version = 1\nbase = 'gone.glb'".into(), "gone.glb"),
        ("version = 1\nbase = 'arch.obj'\n[[change]]\nobject = 3".into(), "limits of 1 and 2"),
    ] {
        let error = level::parse(&text, &Source::on_disk(project_file("assets/a.toml")), None).unwrap_err().to_string();
        assert!(error.contains(cause) && error.contains("a.toml"), "{error}");
    }
}
