//! Which groups are baked, and which are refused.

use std::sync::Arc;

use glam::Vec3;

use crate::files::Source;
use crate::level::{self, Level};
use crate::scene::{FieldSource, Paint, RayVisibility};
use crate::sdf::Form;
use crate::testing::{box_obj, level_among, level_of, level_with, parse, project_file, random_point, unbaked_level};

/// Blended balls along X.
fn beads(count: u32) -> String {
    format!("{{ shape = 'sphere', radius = 0.4, blend = 0.2, repeat = {{ count = {count}, step = [0.5, 0, 0] }} }}")
}

fn group(keys: &str, parts: &str) -> String {
    format!("{{ shape = 'group', {keys} parts = [{parts}] }}")
}

fn refusal(object: &str) -> String {
    parse(&format!("version = 1\nobject = [\n{object}]")).unwrap_err().to_string()
}

fn baked_parts(level: &Level) -> Vec<u32> {
    level.sculptures.iter().map(|group| group.sculpture.stats.parts).collect()
}

const SPINNER: &str = "{ shape = 'box', size = [1, 1, 1], blend = 0.2, spin = [0, 90, 0] }";

#[test]
fn the_outermost_still_group_of_many_parts_is_baked() {
    let boxes = "{ shape = 'box', size = [1, 1, 1], repeat = { count = 12, step = [2, 0, 0] } }";
    for (object, baked) in [
        (group("", &beads(8)), &[][..]),
        (group("", &beads(9)), &[9]),
        (group("voxel = 0.1,", &beads(2)), &[2]),
        (group("spin = [0, 40, 0],", &beads(9)), &[9]),
        (group("", boxes), &[]),
        (group("round = 0.1,", boxes), &[12]),
        (group("", &format!("{}, {SPINNER}", beads(9))), &[]),
        (group("", &format!("{}, {SPINNER}", group("", &beads(300)))), &[300]),
        (group("", &format!("{}, {}", group("", &beads(9)), group("blend = 0.3,", &beads(10)))), &[19]),
        (group("", &format!("{}, {}", group("", &beads(9)), group("", &beads(10)))), &[9, 10]),
    ] {
        assert_eq!(baked_parts(&level_of(&[&object])), baked, "{object}");
    }
}

#[test]
fn copies_share_a_bake_and_each_is_in_its_place() {
    let keys = "position = [1, 0, 0], scale = [1, 2, 1], mirror = 'x', repeat = { count = 3, step = [0, 0, 5] },";
    let level = level_of(&[&group(keys, &beads(9))]);
    assert_eq!((level.sculptures.len(), level.scene.level_solids().len()), (1, 6));
    for solid in level.scene.level_solids() {
        assert!(std::ptr::eq(solid.body.sculpture().unwrap(), Arc::as_ptr(&level.sculptures[0].sculpture)));
        assert!(solid.body.lone_volume().is_some() && solid.body.detail > 0.3);
        assert_eq!((solid.body.source, solid.body.leaves), (FieldSource::Baked, 1));
    }
    for tip in [Vec3::new(5.4, 0.0, 0.0), Vec3::new(-5.4, 0.0, 10.0), Vec3::new(-5.0, 0.8, 5.0)] {
        assert!(level.scene.distance(tip).abs() < 0.02, "{} at {tip}", level.scene.distance(tip));
    }
}

#[test]
fn a_voxel_is_in_metres_and_is_chosen_by_the_parts() {
    let voxel = |object: &str| level_of(&[object]).scene.level_solids()[0].body.voxel;
    assert_eq!(voxel(&group("", &beads(9))), 0.125);
    assert_eq!(voxel(&group("scale = 0.25,", &beads(9))), 0.03125);
    assert_eq!(voxel(&group("scale = 4,", &group("voxel = 0.25, scale = 2,", &beads(9)))), 0.25);
    assert_eq!(voxel(&group("", &format!("{}, {}", group("voxel = 0.25,", &beads(2)), beads(2)))), 0.25);
}

/// The index of such a volume is longer than a float can count in its fixed point.
#[test]
fn a_long_group_has_a_true_field_beyond_its_far_end() {
    let level = level_of(&[&group("voxel = 0.1,", &beads(500))]);
    let distance = level.scene.level_solids()[0].body.shape.distance((Vec3::X * 252.0).into()).lane(0);
    assert!((1.5..2.2).contains(&distance), "{distance}");
}

#[test]
fn a_voxel_that_is_too_fine_is_refused_with_one_that_works() {
    // The first passes the limit of the index, and the second that of memory.
    let thread = "{ shape = 'sphere', radius = 1, blend = 1, repeat = { count = 2, step = [400, 100, 0] } }";
    let block = "{ shape = 'box', size = [20, 20, 200] }";
    let advice = [thread, block].map(|parts| {
        let message = refusal(&group("voxel = 0.02,", parts));
        assert!(message.contains("test.toml:3") && message.contains("0.02 is too fine"), "{message}");
        message.split("`voxel = ").nth(1).and_then(|rest| rest.split('`').next()?.parse::<f32>().ok()).unwrap()
    });
    assert!((0.03..0.06).contains(&advice[1]), "{advice:?}");
    assert_eq!(baked_parts(&level_of(&[&group(&format!("voxel = {},", advice[0]), thread)])), [2]);
}

#[test]
fn what_cannot_be_baked_is_refused_in_plain_words() {
    for (object, words) in [
        (group("", &format!("{}, {SPINNER}", beads(256))), "more than 256 shapes"),
        (group("voxel = 0.1,", SPINNER), "nothing inside it can be animated"),
        (group("voxel = 0,", &beads(2)), "`voxel` must be within"),
        ("{ shape = 'sphere', radius = 1, voxel = 0.1 }".into(), "does not belong to a sphere"),
    ] {
        assert!(refusal(&object).contains(words), "{}", refusal(&object));
    }
}

#[test]
fn groups_that_come_to_little_or_nothing_still_load() {
    let nothing = "{ shape = 'sphere', radius = 1, position = [0, 50, 0], op = 'intersect' }";
    for object in [
        group("", &format!("{}, {nothing}", beads(9))),
        group("", &format!("{}, {{ shape = 'sphere', radius = 20, op = 'subtract' }}", beads(9))),
        group("voxel = 10000,", &beads(9)),
        group("scale = 0.00001,", &beads(9)),
        group("position = [90000, 0, 0],", &beads(9)),
        group("voxel = 0.1,", "{ shape = 'plane', position = [0, -9, 0] }"),
    ] {
        let distance = level_of(&[&object]).scene.distance(Vec3::Y * 3.0);
        assert!(distance > 1.0, "{object}: {distance}");
    }
}

#[test]
fn materials_keep_their_meaning() {
    let rest = "[materials.glass]\nopacity = 0.5\n[materials.lava]\nglow = 1\n[materials.rock]\nindestructible = true";
    let made_of = |name: &str| level_with(&[&group(&format!("material = '{name}',"), &beads(9))], rest).scene;
    assert_eq!(made_of("glass").level_solids()[0].visibility, RayVisibility::Transparent);
    assert_eq!(made_of("lava").level_solids()[0].visibility, RayVisibility::Shadowless);
    assert_eq!(["lava", "rock"].map(|name| made_of(name).add_crater(Vec3::ZERO, 1.0)), [true, false]);
}

#[test]
fn a_mesh_can_be_a_part_and_keeps_its_colours() {
    let obj = format!("mtllib a.mtl\nusemtl red\n{}", box_obj([-1.0, 1.0, -1.0], [1.0, 3.0, 1.0]));
    let files: [(&str, &[u8]); 2] = [("a.obj", obj.as_bytes()), ("a.mtl", b"newmtl red\nKd 1 0 0\n")];
    let parts = format!("{}, {{ shape = 'mesh', file = 'a.obj', blend = 0.2, position = [2, 0, 0] }}", beads(300));
    let level = level_among(&files, &[&group("position = [0, 0, -7],", &parts)], "");
    let (solid, top) = (&level.scene.level_solids()[0], Vec3::new(2.0, 3.0, -7.0));
    assert_eq!((baked_parts(&level), solid.paint), (vec![301], Paint::Baked));
    assert!(level.scene.distance(top).abs() < 0.02, "{}", level.scene.distance(top));
    let mut nearest = Vec::new();
    solid.body.shape.visit_leaves(&top.into(), &mut |leaf, distance| {
        nearest.extend(distance.lt(1.0).all().then(|| leaf.clone()));
    });
    assert!(matches!(nearest[..], [ref mesh] if matches!(mesh.form, Form::Mesh { .. })));
    assert!(nearest[0].distance(top.into()).lane(0).abs() < 0.02);
}

#[test]
fn the_gorges_bench_path_stays_in_the_air() {
    let level = level::load(&Source::on_disk(project_file("benches/levels/gorge.toml")), &Default::default()).unwrap();
    assert_eq!((baked_parts(&level), level.sculptures[0].voxel, &level.warnings[..]), (vec![2000], 0.125, &[][..]));
    for eye in (0..=500).map(|step| level.bench_pose(step as f32 / 500.0).position) {
        assert!(level.scene.distance(eye) > 0.5, "{} at {eye}", level.scene.distance(eye));
    }
}

#[test]
fn with_no_room_a_small_group_stays_a_formula_and_any_other_is_refused() {
    let level = unbaked_level(&group("", &beads(256))).unwrap();
    assert_eq!((level.sculptures.len(), level.scene.level_solids()[0].body.leaves), (0, 256));
    for object in [group("", &beads(257)), group("voxel = 0.1,", &beads(9))] {
        let message = unbaked_level(&object).unwrap_err().to_string();
        assert!(message.contains("take more than 400 MB"), "{message}");
    }
}

#[test]
fn a_big_group_can_be_rough_twisted_or_bent() {
    for keys in ["rough = 0.05,", "twist = { angle = 90, axis = 'x' },", "bend = { angle = 20, axis = 'x' },"] {
        assert_eq!(baked_parts(&level_of(&[&group(keys, &beads(300))])), [300], "{keys}");
    }
}

const HILLS: &str = "shape = 'terrain', size = [12, 2, 12]";
const DEAR_SHAPES: [&str; 4] = [
    HILLS,
    "shape = 'sphere', radius = 1.2, rough = 0.2",
    "shape = 'capsule', radius = 0.4, height = 4, rough = 0.1, bend = 90, spin = [0, 40, 0]",
    "shape = 'group', parts = [{ shape = 'terrain', size = [8, 2, 8] },
        { shape = 'sphere', radius = 2, op = 'subtract', blend = 0.5 }]",
];

#[test]
fn a_dear_shape_is_baked_and_keeps_its_surface() {
    /// In voxels: the error that makes a leaf sharp, and a byte's rounding.
    const BAKE_ERROR: f32 = 0.16;
    let mut rng = fastrand::Rng::with_seed(9);
    for object in DEAR_SHAPES.map(|keys| format!("{{ {keys} }}")) {
        let levels = [level_of(&[&object]), unbaked_level(&object).unwrap()];
        assert_eq!(levels.each_ref().map(|level| level.sculptures.len()), [1, 0], "{object}");
        let (voxel, mut errors) = (levels[0].sculptures[0].voxel, Vec::new());
        for point in (0..100_000).map(|_| random_point(&mut rng, 2.0).into()) {
            let [baked, plain] =
                levels.each_ref().map(|level| level.scene.level_solids()[0].body.shape.distance(point).lane(0));
            errors.extend((plain.abs() < voxel * 0.5).then_some((baked - plain).abs() / voxel));
        }
        let close = errors.iter().filter(|&&error| error < BAKE_ERROR).count();
        assert!(close > 100 && close * 100 >= errors.len() * 99, "{object}: {close} of {} are close", errors.len());
    }
}

#[test]
fn a_dear_shape_stays_a_formula_where_a_bake_would_not_serve() {
    for object in [
        "{ shape = 'plane', rough = 0.1 }".into(),
        "{ shape = 'box', size = [1, 3, 1], twist = 120, bend = 20 }".into(),
        "{ shape = 'sphere', radius = 1, rough = 0.01 }".into(),
        "{ shape = 'sphere', radius = 0.1, rough = 0.05 }".into(),
        "{ shape = 'terrain', size = [450, 20, 450] }".into(),
        "{ shape = 'terrain', size = [4, 30, 4] }".into(),
        format!("{{ {HILLS}, displace = {{ amplitude = 0.1, speed = 1 }} }}"),
        group("", &format!("{{ {HILLS} }}, {SPINNER}")),
    ] {
        assert_eq!(baked_parts(&level_of(&[&object])), [0; 0], "{object}");
    }
}

#[test]
fn materials_follow_a_twist_whether_the_bake_is_round_it_or_within_it() {
    let pair = "{ shape = 'box', size = [1, 4, 1], position = [0.5, 2, 0] },
        { shape = 'box', size = [1, 4, 1], position = [-0.5, 2, 0], material = 'red' }";
    let speck = "{ shape = 'sphere', radius = 0.1, position = [0, 2, 0], spin = [0, 9, 0] }";
    let within = format!("{}, {speck}", group("voxel = 0.1,", pair));
    for object in [group("twist = 180, scale = 2, voxel = 0.1,", pair), group("twist = 180, scale = 2,", &within)] {
        let level = level_with(&[&object], "[materials.red]");
        let shape = &level.scene.level_solids()[0].body.shape;
        let materials = [0.0, 8.0].map(|y| shape.material_at(&Vec3::new(1.5, y, 0.0).into()).lane(0));
        assert_eq!((baked_parts(&level), materials), (vec![2], [0, 1]), "{object}");
        assert!(shape.any_material(|material| material.0 == 1), "{object}");
    }
}
