//! The merged field against brute force, on seeded scenes.

use std::f32::consts::TAU;

use fastrand::Rng;
use glam::Vec3;

use super::field::Reading;
use super::levels::{FINEST_VOXEL, LEVELS, SERVED, voxel_of};
use super::upkeep::{Demand, FRAME_BUDGET, MergedCache};
use crate::scene::{Scene, SolidId};
use crate::simd::{Float, LANES, Vector};
use crate::testing::{FLOOR, level_of, level_with, random_point};

/// How far from the origin the rings are strewn, in metres.
const SPREAD: f32 = 30.0;

/// Rings have a true distance. Some are far thinner than any voxel, and some are thick enough to have an inside.
fn rings(rng: &mut Rng, count: usize, spread: f32) -> Scene {
    let ring = |_| {
        let (major, minor) = (0.8 + rng.f32() * 3.0, [0.005, 0.1, 0.7][rng.usize(..3)]);
        let (position, rotation) = (random_point(rng, spread) * Vec3::new(1.0, 0.2, 1.0), random_point(rng, 180.0));
        format!(
            "{{ shape = 'torus', major_radius = {major}, minor_radius = {minor}, position = {position}, rotation = {rotation} }}"
        )
    };
    let objects = Vec::from_iter((0..count).map(ring));
    level_of(&Vec::from_iter(objects.iter().map(String::as_str))).scene
}

fn settled(scene: &Scene, eye: Vec3) -> MergedCache {
    MergedCache::for_frame(None, scene, eye, Demand::AtOnce).unwrap()
}

/// One frame's upkeep, and what it spent.
fn next_frame(cache: MergedCache, scene: &Scene, eye: Vec3) -> (MergedCache, u32) {
    let mut cache = MergedCache::for_frame(Some(cache), scene, eye, Demand::Gradual).unwrap();
    let spent = cache.backlog.bake(scene, &cache.field);
    (cache, spent)
}

/// Packets within `half` of `center`. Half of the points are moved close to a surface, where errors are greatest.
fn points(rng: &mut Rng, scene: &Scene, center: Vec3, half: f32, packets: usize) -> Vec<Vector> {
    let packet = |number: usize| {
        let points = Vector::from_fn(|_| center + random_point(rng, half));
        let uphill = crate::sdf::gradient(points, 0.01.into(), |points| scene.field(points)).fast_normalize();
        let near = points - uphill * scene.field(points) + Vector::from_fn(|_| random_point(rng, 0.2));
        if number.is_multiple_of(2) { points } else { near }
    };
    (0..packets).map(packet).collect()
}

fn assert_never_overstates(cache: &MergedCache, scene: &Scene, points: &[Vector]) {
    for &points in points {
        let (bound, truth) = (cache.field.read(points).lower_bound(), scene.field(points).max(0.0));
        assert!(bound.le(truth).all(), "{bound:?} for {truth:?}");
    }
}

fn is_same(a: &Reading, b: &Reading) -> bool {
    (a.is_known & b.is_known & a.estimate().eq(b.estimate())).all()
}

fn is_as_if_fresh(cache: &MergedCache, fresh: &MergedCache, points: &[Vector]) -> bool {
    points.iter().all(|&points| is_same(&cache.field.read(points), &fresh.field.read(points)))
}

#[test]
fn it_never_overstates_a_distance_at_any_level() {
    let mut rng = Rng::with_seed(1);
    let scene = rings(&mut rng, 60, SPREAD);
    for level in 0..LEVELS {
        let eye = Vec3::new(-0.6, 0.1, 0.3) * SERVED * voxel_of(level);
        let (cache, points) = (settled(&scene, eye), points(&mut rng, &scene, Vec3::ZERO, SPREAD, 2000));
        let is_of_level = |reading: Reading| (reading.is_known & reading.voxel.eq(voxel_of(level))).any();
        assert!(points.iter().any(|&points| is_of_level(cache.field.read(points))), "level {level} was not read");
        assert_never_overstates(&cache, &scene, &points);
    }
}

#[test]
fn it_is_within_a_voxel_of_the_truth_near_surfaces() {
    let mut rng = Rng::with_seed(2);
    let (scene, eye) = (rings(&mut rng, 60, SPREAD), Vec3::new(3.0, 1.0, -2.0));
    let (cache, mut errors) = (settled(&scene, eye), Vec::new());
    for points in points(&mut rng, &scene, eye, 6.0, 2000) {
        let (reading, truth) = (cache.field.read(points), scene.field(points).max(0.0));
        assert!(reading.is_known.all());
        let error = truth.min(reading.true_range()) - reading.lower_bound();
        assert!(error.le(reading.voxel).all(), "{error:?}");
        errors.extend(truth.lt(reading.true_range()).lanes().map(|lane| error.lane(lane)));
    }
    let mean = errors.iter().sum::<f32>() / errors.len() as f32;
    assert!(errors.len() > 5000 && mean < FINEST_VOXEL * 0.3, "{mean} over {}", errors.len());
}

#[test]
fn a_thin_wall_is_in_every_level() {
    let mut rng = Rng::with_seed(3);
    for level in 0..LEVELS {
        // The skin of a large ball meets the voxels at every angle.
        let scene = level_of(&["{ shape = 'sphere', radius = 9, shell = 0.002 }"]).scene;
        let cache = settled(&scene, Vec3::X * SERVED * voxel_of(level) * 0.75);
        for _ in 0..2000 {
            let reading = cache.field.read(Vector::from_fn(|_| random_point(&mut rng, 1.0).normalize() * 9.0));
            assert!((reading.is_known & reading.lower_bound().eq(0.0)).all());
            // The wall is not quite flat, which at the coarsest level is worth a fifth of a voxel.
            assert!(reading.wall_distance().le(reading.voxel * 0.2).all(), "{:?}", reading.wall_distance());
        }
    }
}

#[test]
fn it_holds_only_what_is_still_opaque_and_marched() {
    let ring = "shape = 'torus', major_radius = 1, minor_radius = 0.2, position = [0, 3, 0]";
    let objects = [
        &format!("{{ {ring} }}"),
        FLOOR,
        &format!("{{ {ring}, spin = [10, 0, 0] }}"),
        &format!("{{ {ring}, scale = [1, 3, 1] }}"),
        &format!("{{ {ring}, material = 'glass' }}"),
    ];
    let cache = settled(&level_with(&objects, "[materials.glass]\nopacity = 0.3").scene, Vec3::ZERO);
    assert_eq!(
        [0, 1, 2, 3, 4].map(|solid| cache.field.members.has(SolidId(solid))),
        [true, false, false, false, false]
    );
}

#[test]
fn scrolling_gives_what_a_fresh_bake_does_within_the_budget() {
    let mut rng = Rng::with_seed(4);
    let scene = rings(&mut rng, 60, SPREAD);
    let eye_at = |frame: usize| {
        let (sin, cos) = (frame as f32 * TAU / 1000.0).sin_cos();
        Vec3::new(sin * 20.0, sin * 4.0, cos * 20.0)
    };
    let mut cache = settled(&scene, eye_at(0));
    // This is a run at 7.5 m/s.
    for frame in 1..=600 {
        let (eye, spent);
        eye = eye_at(frame);
        (cache, spent) = next_frame(cache, &scene, eye);
        assert!(spent < FRAME_BUDGET + FRAME_BUDGET / 20, "{spent} in frame {frame}");
        if frame % 150 == 0 {
            let points =
                Vec::from_iter([5.0, 15.0, 60.0].into_iter().flat_map(|half| points(&mut rng, &scene, eye, half, 500)));
            assert!(is_as_if_fresh(&cache, &settled(&scene, eye), &points), "frame {frame}");
        }
    }
}

#[test]
fn after_a_leap_it_is_safe_at_once_and_whole_in_time() {
    let mut rng = Rng::with_seed(5);
    let (scene, eye) = (rings(&mut rng, 60, SPREAD), Vec3::new(-22.0, 1.0, -17.0));
    let (mut cache, fresh) = (settled(&scene, Vec3::splat(25.0)), settled(&scene, eye));
    let points = points(&mut rng, &scene, eye, 20.0, 300);
    for frame in 0..60 {
        (cache, _) = next_frame(cache, &scene, eye);
        assert_never_overstates(&cache, &scene, &points);
        assert!(frame > 0 || !is_as_if_fresh(&cache, &fresh, &points));
    }
    assert!(is_as_if_fresh(&cache, &fresh, &points));
}

#[test]
fn it_is_current_eight_frames_after_an_edit_and_never_out_of_date() {
    let mut rng = Rng::with_seed(6);
    let mut scene = rings(&mut rng, 30, 15.0);
    let (mut cache, mut spare) = (settled(&scene, Vec3::ZERO), None);
    for round in 0..9 {
        let (id, before) = (SolidId(round), settled(&scene, Vec3::ZERO));
        let body = &scene.solid(id).body;
        let (mut place, reach) = (body.bounds.center(), body.bounds.size().max_element());
        match round % 3 {
            0 => {
                let start = Vector::from(place + Vec3::splat(0.3));
                let uphill = body.normals(start).fast_normalize();
                place = (start - uphill * body.shape.distance(start)).lane(0);
                assert!(scene.add_crater(place, 1.2));
            }
            1 => {
                spare = Some(scene.solid(id).clone());
                scene.remove(id);
            }
            _ => {
                let solid = spare.take().unwrap();
                place = solid.body.bounds.center();
                scene.add_loose(solid);
            }
        }
        let (fresh, points) = (settled(&scene, Vec3::ZERO), points(&mut rng, &scene, place, reach * 0.5, 400));
        assert!(!is_as_if_fresh(&before, &fresh, &points), "round {round} changed nothing");
        for _ in 0..8 {
            (cache, _) = next_frame(cache, &scene, Vec3::ZERO);
            for &points in &points {
                let (found, expected) = (cache.field.read(points), fresh.field.read(points));
                let near = |reading: &Reading| reading.estimate().min(reading.true_range());
                assert!((!found.is_known | near(&found).eq(near(&expected))).all(), "round {round}");
            }
        }
        assert!(points.iter().all(|&points| cache.field.read(points).is_known.all()), "round {round}");
    }
}

#[test]
fn a_solid_that_is_set_moving_leaves_it() {
    let mut scene = level_of(&["{ shape = 'torus', major_radius = 1, minor_radius = 0.2 }"]).scene;
    let ring = scene.solid(SolidId(0)).clone();
    scene.remove(SolidId(0));
    let (id, on_ring) = (scene.add_loose(ring), Vector::from(Vec3::X));
    let mut cache = settled(&scene, Vec3::ZERO);
    assert!(cache.field.read(on_ring).estimate().lt(0.0).all());
    scene.drive(id, crate::geometry::Rigid::IDENTITY, 0.0, 1.0);
    for _ in 0..4 {
        (cache, _) = next_frame(cache, &scene, Vec3::ZERO);
    }
    assert!(!cache.field.members.has(id) && cache.field.read(on_ring).lower_bound().gt(1.0).all());
}

#[test]
fn bricks_are_reused_and_a_full_field_stays_safe() {
    const ROOM: u32 = 500;
    let mut rng = Rng::with_seed(7);
    let scene = rings(&mut rng, 60, SPREAD);
    let mut cache = MergedCache::new(&scene, Vec3::ZERO, ROOM);
    for eye in [Vec3::ZERO, Vec3::X * 500.0, Vec3::new(-20.0, 0.0, 20.0)] {
        cache = MergedCache::for_frame(Some(cache), &scene, eye, Demand::AtOnce).unwrap();
        assert_eq!(cache.field.brick_count(), ROOM as usize);
        assert_never_overstates(&cache, &scene, &points(&mut rng, &scene, Vec3::ZERO, SPREAD, 500));
    }
    let points = points(&mut rng, &scene, cache.field.eye, 12.0, 500);
    let readings = Vec::from_iter(points.iter().map(|&points| cache.field.read(points)));
    assert!(readings.iter().any(|reading| reading.has_brick.any()) && !readings.iter().all(|it| it.is_known.all()));
}

#[test]
fn nothing_is_known_beyond_the_coarsest_level_and_nothing_is_baked_without_demand() {
    let scene = rings(&mut Rng::with_seed(8), 5, SPREAD);
    let along = (Float::RAMP - (LANES / 2) as f32 + 0.5) + SERVED * voxel_of(LEVELS - 1);
    let reading = settled(&scene, Vec3::ZERO).field.read(Vector::from(Vec3::NEG_Z) * along);
    assert_eq!(reading.is_known.bits(), 0b1111);

    assert!(MergedCache::for_frame(None, &scene, Vec3::ZERO, Demand::None).is_none());
    let waiting = MergedCache::for_frame(None, &scene, Vec3::ZERO, Demand::Gradual);
    let mut idle = MergedCache::for_frame(waiting, &scene, Vec3::ZERO, Demand::None).unwrap();
    assert_eq!(idle.backlog.bake(&scene, &idle.field), 0);
}
