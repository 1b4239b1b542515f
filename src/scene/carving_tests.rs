//! Craters as edits, and what they cut off.

use glam::Vec3;

use super::breakage::lining_of;
use super::carving::carve;
use super::*;
use crate::sdf::{Primitive, Roughness};
use crate::testing::{FLOOR, level_of, level_with, random_point};

fn room(scene: &Scene) -> usize {
    let cutters = scene.level_solids().iter().flat_map(|solid| &solid.cutters);
    cutters.filter_map(|cutter| Some(cutter.body.shape.live_volume()?.volume.room())).sum()
}

#[test]
fn the_field_round_craters_is_the_true_distance_and_never_more() {
    let mut rng = fastrand::Rng::with_seed(7);
    for size in [Vec3::new(6.0, 6.0, 0.3), Vec3::new(0.5, 6.0, 0.5), Vec3::splat(4.0)] {
        let mut scene = level_of(&[&format!("{{ shape = 'box', size = {size} }}")]).scene;
        let craters = Vec::from_iter((0..5).map(|_| random_point(&mut rng, 0.4) * size + random_point(&mut rng, 0.8)));
        craters.iter().for_each(|&crater| _ = scene.add_crater(crater, 1.3));
        // What is left, as points that are 4 cm apart, of which only those near its surface are kept.
        let counts = (size / 0.04).ceil().as_uvec3();
        let bound = |point: Vec3| {
            let in_box = (point.abs() - size * 0.5).max_element();
            craters.iter().fold(in_box, |field, crater| field.max(1.3 - point.distance(*crater)))
        };
        let points = crate::sdf::bricks::grid(counts + 1).map(|at| (at.as_vec3() / counts.as_vec3() - 0.5) * size);
        let matter = Vec::from_iter(points.filter(|&point| (-0.05..=0.0).contains(&bound(point))));
        let mut restored = 0;
        for _ in 0..600 {
            let point = craters[rng.usize(..craters.len())] + random_point(&mut rng, 1.6);
            let exact = matter.iter().map(|matter| matter.distance(point)).fold(f32::INFINITY, f32::min);
            let found = scene.field(point.into()).lane(0);
            // The thin edge of a ridge between two craters is worn down by up to a voxel.
            assert!(found < exact + 0.13, "{size}, {point}: {found} is above {exact}");
            if bound(point) > 0.0 && exact > 0.7 {
                assert!(found > exact.min(1.0) * 0.8 - 0.2, "{size}, {point}: {found} is far below {exact}");
                restored += usize::from(
                    found > scene.solid(SolidId(0)).body.shape.distance(point.into()).lane(0).max(bound(point)) + 0.1,
                );
            }
        }
        assert!(restored > 10, "{size}: {restored}");
    }
}

#[test]
fn any_shape_can_be_carved_from_a_solid_that_is_stretched_and_turning() {
    let slab = "{ shape = 'box', size = [1, 1, 1], scale = [12, 3, 8], spin = [0, 90, 0] }";
    let mut scene = level_of(&[slab]).scene;
    let mut ring =
        Shape::primitive(Primitive::Torus { major: 1.5, minor: 0.6 }, Vec3::new(3.0, 1.5, 0.0), MaterialId(0));
    ring.roughness = Some(Roughness { amplitude: 0.1, wavelength: 1.0, seed: 1 });
    ring.pose(&Frame::IDENTITY, 0.0);
    let lining = lining_of(&scene.solids[SolidId(0)], Vec3::ZERO, &mut scene.materials);
    assert!(carve(&mut scene.solids[SolidId(0)], &ring, lining, 0.0));
    // A quarter turn takes +X to -Z.
    scene.set_time(1.0);
    let top = |z: f32| 5.0 - scene.cast(Vec3::new(0.0, 5.0, z), Vec3::NEG_Y, 9.0).unwrap().distance;
    assert!([-1.5, -4.5].into_iter().all(|z| (top(z) - 0.9).abs() < 0.12), "{} and {}", top(-1.5), top(-4.5));
    assert!([-3.0, 1.5].into_iter().all(|z| (top(z) - 1.5).abs() < 0.01), "{} and {}", top(-3.0), top(1.5));
}

#[test]
fn memory_stays_within_its_limit_by_healing_what_is_farthest() {
    let (mut scene, mut rng) = (level_of(&[FLOOR]).scene, fastrand::Rng::with_seed(1));
    scene.craters.room = 4000;
    let places = Vec::from_iter(
        (0..400_u16).map(|step| random_point(&mut rng, 4.0).with_y(0.0) + Vec3::X * f32::from(step) * 5.0),
    );
    for &place in &places {
        scene.add_crater(place, 1.5);
        assert!(room(&scene) <= 4000 && scene.distance(place) > 0.69, "{} at {place}", room(&scene));
    }
    assert!(scene.distance(places[0]).abs() < 1e-3 && scene.distance(places[390]) > 0.69);
    assert!(scene.solid(SolidId(0)).cutters.len() < 8);
}

#[test]
fn a_crater_cuts_off_only_what_it_has_parted_from_all_support() {
    let ground = "{ shape = 'plane', material = 'rock' }";
    let post = |x: f32| format!("{{ shape = 'box', size = [0.5, 5, 0.5], position = [{x}, 2.5, 0] }}");
    let roof = "{ shape = 'box', size = [14, 0.4, 2], position = [0, 5.2, 0] }";
    let mut scene =
        level_with(&[ground, &post(-6.0), &post(6.0), roof], "[materials.rock]\nindestructible = true").scene;
    let mut pieces_after = |place: Vec3| {
        assert!(scene.add_crater(place, 1.0));
        scene.break_all_loose().len()
    };
    assert_eq!(pieces_after(Vec3::new(0.0, 5.2, 1.2)), 0, "a notch");
    assert_eq!(pieces_after(Vec3::new(-6.0, 2.0, 0.0)), 0, "one of two posts");
    assert_eq!(pieces_after(Vec3::new(6.0, 2.0, 0.0)), 1, "the other");
}
