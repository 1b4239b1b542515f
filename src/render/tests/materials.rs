//! Colours and textures, seen in the albedo view.

use image::ImageFormat;

use super::*;
use crate::testing::{box_obj, image_file, inside_out, level_among};

/// A square that is 2 m wide and faces [`EYE`], with the whole image on it. Its coordinates come after the face.
const CARD: &str =
    "mtllib m.mtl\nusemtl a\nv -1 0 0\nv 1 0 0\nv 1 2 0\nv -1 2 0\nf 1/1 2/2 3/3 4/4\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n";
const MESH: &str = "{ shape = 'mesh', file = 'm.obj', resolution = 32 }";
const QUARTERS: [u32; 4] = [0xc0_2020, 0x20_c020, 0x20_20c0, 0xc0_c020];
const GREY: u32 = 0xb0_b0b0;

fn quartered(format: ImageFormat, side: u32) -> Vec<u8> {
    image_file(format, side, |x, y| 0xff00_0000 | QUARTERS[(x * 2 / side + y * 2 / side * 2) as usize])
}

fn card(mtl: &str, images: &[(&str, &[u8])]) -> Level {
    level_among(&[&[("m.obj", CARD.as_bytes()), ("m.mtl", mtl.as_bytes())], images].concat(), &[MESH], "")
}

fn albedo(scene: &Scene, pose: Pose) -> Image {
    draw(scene, pose, SIZE, &Settings { view: View::Albedo, ..Settings::default() }).image
}

/// The pixel that shows the point `x`, `y` of the plane z = 0.
fn at(image: &Image, x: f32, y: f32) -> u32 {
    let (column, row) = (SIZE.width as f32 * 0.5 + x / 5.0 / PIXEL, SIZE.height as f32 * 0.5 - (y - 1.0) / 5.0 / PIXEL);
    image.pixels[row as usize * SIZE.width + column as usize]
}

fn quarters(level: &Level) -> [u32; 4] {
    let image = albedo(&level.scene, EYE);
    [(-0.6, 1.6), (0.4, 1.6), (-0.6, 0.6), (0.4, 0.6)].map(|(x, y)| at(&image, x, y))
}

fn assert_colors(found: [u32; 4], expected: [u32; 4], what: &str) {
    let is_near = |(found, expected): (u32, u32)| channels(found).abs_diff_eq(channels(expected), 3.0);
    assert!(found.into_iter().zip(expected).all(is_near), "{what}: {found:06x?} for {expected:06x?}");
}

#[test]
fn every_format_and_size_shows_the_same() {
    use ImageFormat::{Bmp, Jpeg, Png, Tga, WebP};
    for (format, side) in [(Png, 64), (Jpeg, 64), (Tga, 30), (Bmp, 50), (WebP, 700)] {
        // The name says nothing true of the content.
        let level = card("newmtl a\nmap_Kd t.png", &[("t.png", &quartered(format, side))]);
        assert_colors(quarters(&level), QUARTERS, &format!("{format:?}"));
        assert_eq!(level.warnings, [""; 0]);
    }
}

#[test]
fn images_are_found_as_on_the_author_s_machine() {
    let image = quartered(ImageFormat::Png, 16);
    let names = [
        ("Art/CRATE.PNG", "art/crate.png"),
        ("t.png # the crate", "t.png"),
        ("no #2.png", "no #2.png"),
        (r"C:\Users\me\house\maps\t.png", "maps/t.png"),
        ("/home/me/t.png", "Textures/t.png"),
        ("-bm 1 -blendu on \"my t.png\"", "my t.png"),
    ];
    for (written, real) in names {
        assert_colors(quarters(&card(&format!("newmtl a\nmap_Kd {written}"), &[(real, &image)])), QUARTERS, written);
    }
}

#[test]
fn options_move_and_repeat_the_image() {
    let (image, [red, green, blue, yellow]) = (quartered(ImageFormat::Png, 64), QUARTERS);
    let cases = [
        ("-o 0.5 0 0", [green, red, yellow, blue]),
        ("-o 0 0.5", [blue, yellow, red, green]),
        ("-s 2 2 1", [red; 4]),
        ("-s 2 2 -clamp on", [red, green, red, green]),
    ];
    for (options, expected) in cases {
        assert_colors(
            quarters(&card(&format!("newmtl a\nmap_Kd {options} t.png"), &[("t.png", &image)])),
            expected,
            options,
        );
    }
}

#[test]
fn kd_is_read_as_its_exporter_meant_it() {
    let white = image_file(ImageFormat::Png, 4, |_, _| u32::MAX);
    let cases = [
        ("newmtl a\nKd 0.5 0.25 1", 0x80_40ff),
        ("# Blender 4.2.0 MTL File\nnewmtl a\nKd 0.5 0.25 1", 0xbc_89ff),
        ("newmtl a\nKd 0.5 0.25 1\nmap_Kd t.png", 0xbc_89ff),
        ("# Blender MTL File\nnewmtl a\nKd 0.8 0.8 0.8\nmap_Kd t.png", 0xff_ffff),
        ("newmtl a\nKd 0 0 0\nmap_Kd t.png", 0xff_ffff),
        ("newmtl A # paint\nKd 1 0 0 # red", 0xff_0000),
    ];
    for (mtl, expected) in cases {
        assert_colors(quarters(&card(mtl, &[("t.png", &white)])), [expected; 4], mtl);
    }
}

#[test]
fn what_is_skipped_costs_a_warning_and_nothing_else() {
    let good = quartered(ImageFormat::Png, 64);
    // A TGA header that promises 65,535 pixels each way.
    let vast = [0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 255, 255, 255, 255, 24, 0];
    let cases: [(&str, &[u8], &str); 7] = [
        ("map_Kd absent.png", &good, "`absent.png` was not found"),
        ("map_Kd t.png", &good[..good.len() / 2], "not a readable"),
        ("map_Kd t.png", b"", "not a readable"),
        ("map_Kd t.png", &vast, "the limits are"),
        ("map_Bump t.png\nmap_Ks t.png", &good, "`map_Bump`, `map_Ks`"),
        ("Kd spectral red.rfl", &good, "`Kd`"),
        ("map_d -t 1 1 1 absent.png", &good, "`-t`"),
    ];
    for (statement, image, warning) in cases {
        let level = card(&format!("newmtl a\n{statement}"), &[("t.png", image)]);
        assert!(
            level.warnings.iter().any(|found| found.contains("m.obj") && found.contains(warning)),
            "{:?}",
            level.warnings
        );
        assert_colors(quarters(&level), [GREY; 4], statement);
    }
    let level = level_among(&[], &["{ shape = 'plane', material = 'a' }"], "[materials.a]\ntexture = 'absent.png'");
    assert!(
        level.warnings[0].contains("test.toml:4") && level.warnings[0].contains("not found"),
        "{:?}",
        level.warnings
    );
}

#[test]
fn alpha_lets_sight_light_and_things_through() {
    let with_alpha = image_file(ImageFormat::Png, 64, |x, _| if x < 32 { 0 } else { 0xff20_c020 });
    let mask = image_file(ImageFormat::Jpeg, 64, |x, _| if x < 32 { 0xff00_0000 } else { u32::MAX });
    for mtl in ["map_Kd t.png", "map_Kd t.png\nmap_d t.png", "Kd 0.125 0.753 0.125\nmap_d mask.jpg"] {
        let files = [
            ("m.obj", CARD.as_bytes()),
            ("m.mtl", &format!("newmtl a\n{mtl}").into_bytes()),
            ("t.png", &with_alpha),
            ("mask.jpg", &mask),
        ];
        let level = level_among(&files, &[MESH], "");
        assert_colors(quarters(&level), [0, 0x20_c020, 0, 0x20_c020], mtl);
        let is_clear = |x: f32| level.scene.is_clear(Vec3::new(x, 1.0, 1.0), Vec3::new(x, 1.0, -1.0));
        assert!(
            is_clear(-0.5) && !is_clear(0.5) && (level.scene.distance(Vec3::new(-0.5, 1.0, 0.0)) - 0.5).abs() < 0.02
        );

        let behind_the_eye = "{ shape = 'mesh', file = 'm.obj', position = [0, 0, 6] }";
        let scene = level_among(&files, &[WALL, behind_the_eye], "[sun]\ndirection = [0, 0, 1]\nsoftness = 0.5").scene;
        let shadow = draw(&scene, EYE, SIZE, &Settings { view: View::Shadow, ..Settings::default() }).image;
        assert_eq!([at(&shadow, -0.5, 1.0), at(&shadow, 0.5, 1.0)], [0xff_ffff, 0], "{mtl}");
    }
}

#[test]
fn ke_glows_in_the_dark() {
    let dark = "[sun]\nintensity = 0\n[sky]\nintensity = 0\nvisibility = 1e9";
    let shown = |mtl: &str| {
        let files =
            [("m.obj", CARD.as_bytes()), ("m.mtl", mtl.as_bytes()), ("t.png", &quartered(ImageFormat::Png, 16))];
        channels(at(&draw(&level_among(&files, &[MESH], dark).scene, EYE, SIZE, &Settings::default()).image, 0.5, 0.5))
    };
    let glow = shown("newmtl a\nKd 0 0 0\nKe 1 0.5 0");
    assert!(glow.x > 215.0 && glow.y < glow.x - 20.0 && glow.y > 150.0 && glow.z == 0.0, "{glow}");
    let mapped = shown("newmtl a\nKe 1 0 1\nmap_Ke t.png");
    assert!(
        mapped.x > 150.0 && mapped.y == 0.0 && mapped.z < 50.0 && shown("newmtl a\nKd 1 1 1") == Vec3::ZERO,
        "{mapped}"
    );
}

#[test]
fn a_face_in_both_windings_shows_the_side_that_is_seen() {
    let cube = box_obj([-1.0, 0.0, -2.0], [1.0, 2.0, 0.0]);
    let (outside, inside) = (format!("usemtl out\n{cube}"), format!("usemtl in\n{}", inside_out(&cube)));
    for obj in [format!("mtllib m.mtl\n{outside}{inside}"), format!("mtllib m.mtl\n{inside}{outside}")] {
        let files = [("m.obj", obj.as_bytes()), ("m.mtl", b"newmtl out\nKd 1 0 0\nnewmtl in\nKd 0 0 1")];
        let image = albedo(&level_among(&files, &[MESH], "").scene, Pose::new(Vec3::new(2.0, 3.0, 3.0), 25.0, -22.0));
        // On the outline itself the two sides are equally near.
        let [red, blue] =
            [0xff_0000, 0x00_00ff].map(|color| image.pixels.iter().filter(|&&pixel| pixel == color).count());
        assert!(red > 3000 && blue * 300 < red, "{red} red and {blue} blue");
    }
}

#[test]
fn vertex_colours_and_palettes_are_graded_across_a_face() {
    let painted = "v -1 0 0 1 0 0\nv 1 0 0 0 0 1\nv 1 2 0 0 0 1\nv -1 2 0 1 0 0\nf 1 2 3 4";
    let image = albedo(&level_among(&[("m.obj", painted.as_bytes())], &[MESH], "").scene, EYE);
    assert!(channels(at(&image, -0.97, 1.0)).x > 245.0 && channels(at(&image, 0.97, 1.0)).z > 245.0);

    let ramp = image_file(ImageFormat::Png, 128, |x, _| 0xff00_8000 | (64 + x) << 16);
    let level = card("newmtl a\nmap_Kd -s 0.5 0.5 -o 0.25 0.25 t.png", &[("t.png", &ramp)]);
    assert!(level.meshes[0].triangles.geometry.attributes.iter().all(|face| face.is_graded));
    assert_colors(quarters(&level), [0x6c_8000, 0x8c_8000, 0x6c_8000, 0x8c_8000], "a ramp");
}

#[test]
fn a_fine_pattern_on_a_distant_floor_is_its_mean() {
    let checks = image_file(ImageFormat::Png, 256, |x, y| if (x + y) % 2 == 0 { 0xff00_0000 } else { u32::MAX });
    let floor = "mtllib m.mtl\nusemtl a\nv -99 0 9\nv 99 0 9\nv 99 0 -189\nv -99 0 -189\nf 1/1 2/2 3/3 4/4\nvt 0 0\nvt 99 0\nvt 99 99\nvt 0 99";
    let files = [("m.obj", floor.as_bytes()), ("m.mtl", b"newmtl a\nmap_Kd t.png"), ("t.png", &checks)];
    for object in [MESH, "{ shape = 'plane', material = 'a' }"] {
        let scene = level_among(&files, &[object], "[materials.a]\ntexture = 't.png'\ntexture_size = 2").scene;
        for step in 0..4 {
            let image = albedo(&scene, Pose::new(EYE.position + step as f32 * 0.003, step as f32, 0.0));
            // Half of the light is 188 in sRGB.
            assert!(image.pixels[95 * SIZE.width..].iter().all(|pixel| (pixel & 0xff).abs_diff(188) <= 2), "{object}");
        }
    }
}

#[test]
fn a_level_s_texture_spans_its_size_and_stands_upright() {
    let files = [("t.png", &quartered(ImageFormat::Png, 64)[..])];
    let wall = "{ shape = 'box', size = [9, 9, 1], position = [0, 0, -0.5], material = 'a' }";
    let [red, green, blue, yellow] = QUARTERS;
    let level = level_among(&files, &[wall], "[materials.a]\ntexture = 't.png'\ntexture_size = 2");
    assert_colors(quarters(&level), [green, red, yellow, blue], "a wall");
}

#[test]
fn images_and_noise_have_no_seam_on_a_ball() {
    let wave = |along: u32| (128.0 + 60.0 * (along as f32 * std::f32::consts::TAU / 64.0).sin()) as u32;
    let files = [("t.png", &image_file(ImageFormat::Png, 64, |x, y| 0xff00_0000 | wave(x) << 16 | wave(y))[..])];
    for paint in [
        "texture = 't.png'\ntexture_size = 2.3",
        "pattern = 'noise'\ncolor = '#ffffff'\naccent = '#000000'\npattern_size = 1.3",
    ] {
        let ball = "{ shape = 'sphere', radius = 3.5, position = [0.3, 1, 0], material = 'a' }";
        let image = albedo(
            &level_among(&files, &[ball], &format!("[materials.a]\n{paint}")).scene,
            Pose::new(Vec3::new(3.0, 4.0, 3.5), 40.0, -35.0),
        );
        let steps = image.pixels.chunks(SIZE.width).flat_map(|row| row[80..240].windows(2));
        let worst = steps.map(|pair| (channels(pair[0]) - channels(pair[1])).abs().max_element()).fold(0.0, f32::max);
        assert!(worst < 12.0, "{paint}: a step of {worst}");
    }
}

#[test]
fn an_image_lies_the_same_a_thousand_repeats_away() {
    let image = quartered(ImageFormat::Png, 64);
    let [near, far] = ["", "-o 1000 -1000"]
        .map(|options| albedo(&card(&format!("newmtl a\nmap_Kd {options} t.png"), &[("t.png", &image)]).scene, EYE));
    assert!(worst_local_error(&near, &far) < 3.0, "{}", worst_local_error(&near, &far));
}

#[test]
fn a_distant_wire_fence_covers_its_share_of_the_view() {
    let wires = image_file(ImageFormat::Png, 32, |x, y| if x < 4 || y < 4 { u32::MAX } else { 0 });
    let fence = card("newmtl a\nmap_Kd -s 70 70 t.png", &[("t.png", &wires)]);
    let [holed, whole] = [fence, card("newmtl a", &[])]
        .map(|level| albedo(&level.scene, EYE).pixels.iter().filter(|&&pixel| pixel != 0).count() as f32);
    assert!((holed / whole - 0.234).abs() < 0.1, "{}", holed / whole);
}

#[test]
fn deep_inside_a_mesh_has_its_mean_colour() {
    let obj = format!("mtllib m.mtl\nusemtl a\n{}", box_obj([-1.0, 0.0, -2.0], [1.0, 2.0, 0.0]));
    let obj = obj + "usemtl b\nv 0 0 -2\nv 0.1 0 -2\nv 0 -0.1 -2\nf -1 -2 -3\n";
    let files = [("m.obj", obj.as_bytes()), ("m.mtl", b"newmtl a\nKd 0.5 0.25 0\nnewmtl b\nKd 0.5 0.25 0.02")];
    let objects =
        [&MESH.replace("32", "96")[..], "{ shape = 'sphere', radius = 0.9, position = [0, 1, 0], op = 'subtract' }"];
    let image = albedo(&level_among(&files, &objects, "").scene, EYE);
    assert_colors([0.0, 0.3, 0.6, 0.95].map(|x| at(&image, x, 1.0)), [0x80_4000; 4], "the crater");
}
