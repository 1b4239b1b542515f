//! The keys of terrain, `rough`, `twist`, `bend` and `surface`.

use glam::vec3;
use image::{DynamicImage, ImageBuffer, ImageFormat, Luma};

use super::error_of;
use crate::files::Source;
use crate::scene::Surface;
use crate::simd::Mask;
use crate::testing::{box_obj, image_file, level_among, level_of};

#[test]
fn each_mistake_is_named() {
    let (cube, ground) = ("shape = 'box'\nsize = [1, 1, 1]", "shape = 'terrain'\nsize = [9, 1, 9]");
    let cases = [
        (cube, "twist = 'much'", "must be a number"),
        (cube, "twist = { axis = 'x' }", "`angle` is missing"),
        (cube, "twist = { angel = 3 }", "did you mean `angle`?"),
        (cube, "twist = 5000", "too tight"),
        (cube, "bend = 120", "the limit for it is 103.1 degrees"),
        (cube, "bend = 360", "-340 and 340"),
        (cube, "bend = { angle = 9, toward = 'y' }", "across the `axis`"),
        (cube, "bend = { angle = 9, toward = '-x' }", "a negative `angle`"),
        (cube, "rough = -1", "cannot be negative"),
        (cube, "rough = { amplitude = 1, wavelength = 1 }", "limits of 2 and"),
        (cube, "rough = { amplitude = 1, seed = 0.5 }", "whole number"),
        (cube, "surface = 'feild'", "did you mean `field`?"),
        (cube, "surface = 'field'\nop = 'subtract'", "that is subtracted"),
        ("shape = 'group'", "parts = [{ shape = 'plane', surface = 'field' }]", "belongs to a whole object"),
        ("shape = 'plane'", "twist = 9", "endless"),
        (ground, "octaves = 0", "1 and 8"),
        (ground, "file = 'ashlar.png'\nseed = 1", "is for a terrain of noise"),
        (ground, "file = 'absent.png'", "absent.png: cannot read it"),
        (ground, "file = 'arch.obj'", "the height image is not a readable"),
        ("shape = 'terrain'", "size = [1, 9000, 1]", "make it lower or wider"),
    ];
    for (object, keys, cause) in cases {
        let error = error_of(&format!("version = 1\n[[object]]\n{object}\n{keys}"));
        assert!(error.contains(cause) && error.contains("test.toml:"), "{error}");
    }
}

#[test]
fn a_height_image_keeps_sixteen_bits_and_has_its_top_towards_minus_z() {
    let image = ImageBuffer::from_fn(5, 3, |x, y| Luma([(1000 + x * 10 + y * 50) as u16]));
    let mut file = std::io::Cursor::new(Vec::new());
    DynamicImage::from(image).write_to(&mut file, ImageFormat::Png).unwrap();
    let terrain = "{ shape = 'terrain', file = 'h.png', size = [40, 65.535, 20] }";
    let level = level_among(&[("h.png", file.get_ref())], &[terrain], "");
    for point in [vec3(-19.0, 1.001, -10.0), vec3(0.0, 1.07, 0.0), vec3(15.0, 1.11, 5.0)] {
        let shape = &level.scene.level_solids()[0].body.shape;
        let exact = shape.surface_stencil(&point.into(), Mask::ALL, 1e-4.into(), f32::INFINITY.into());
        let distance =
            exact.filter(|exact| exact.lanes.all()).map_or(shape.distance(point.into()), |exact| exact.distance);
        assert!(distance.lane(0).abs() < 1e-4, "{point}");
    }
    assert!(level.files().iter().any(|file| file.ends_with("h.png")));
}

#[test]
fn a_bad_height_image_is_named_as_the_culprit() {
    let (folder, whole) = (tempfile::tempdir().unwrap(), image_file(ImageFormat::Png, 64, |x, y| x * y));
    let (path, dot) = (folder.path().join("h.png"), image_file(ImageFormat::Png, 1, |_, _| 0));
    let text = "version = 1\n[[object]]\nshape = 'terrain'\nsize = [9, 1, 9]\nfile = 'h.png'";
    for (bytes, cause) in [(&dot[..], "is 1x1"), (&whole[..whole.len() / 2], "not a readable"), (&[], "not a readable")]
    {
        std::fs::write(&path, bytes).unwrap();
        let error = crate::level::parse(text, &Source::on_disk(folder.path().join("test.toml")), None).unwrap_err();
        assert!(error.to_string().contains(cause) && error.to_string().contains("test.toml:5"), "{error}");
        assert_eq!(error.culprit.as_ref(), Some(&path));
    }
}

#[test]
fn surface_reaches_every_solid_of_its_object_and_no_other() {
    let pair = "{ shape = 'sphere', radius = 1, position = [3, 0, 0], mirror = 'x', surface = 'field' }";
    let level = level_of(&[pair, "{ shape = 'plane', surface = 'exact' }", "{ shape = 'plane' }"]);
    let surfaces = Vec::from_iter(level.scene.level_solids().iter().map(|solid| solid.surface));
    assert_eq!(surfaces, [Some(Surface::Field), Some(Surface::Field), Some(Surface::Exact), None]);
    assert!(level.logic.groups.is_empty());
}

#[test]
fn a_mesh_is_bent_from_its_base_and_is_no_longer_its_triangles() {
    let post = box_obj([-0.25, 0.0, -0.25], [0.25, 3.0, 0.25]);
    let object = "{ shape = 'mesh', file = 'post.obj', resolution = 48, bend = 90 }";
    let level = level_among(&[("post.obj", post.as_bytes())], &[object], "");
    let is_inside = |x, y| level.scene.field(vec3(x, y, 0.0).into()).lane(0) < 0.0;
    assert!(is_inside(0.0, 0.2) && is_inside(1.6, 1.9) && !is_inside(0.0, 2.8));
    assert!(level.scene.level_solids()[0].body.mesh_surface().is_none());
}

#[test]
fn the_parts_of_a_twisted_group_keep_their_materials() {
    let pair = "{ shape = 'group', twist = 180, scale = 2, parts = [
        { shape = 'box', size = [1, 4, 1], position = [0.5, 2, 0] },
        { shape = 'box', size = [1, 4, 1], position = [-0.5, 2, 0], material = 'red' }] }";
    let level = crate::testing::level_with(&[pair], "[materials.red]");
    let material_at = |y| level.scene.level_solids()[0].body.shape.material_at(&vec3(1.5, y, 0.0).into()).lane(0);
    assert_eq!([material_at(0.2), material_at(7.8)], [0, 1]);
}
