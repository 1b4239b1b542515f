use glam::Vec3;

use super::*;
use crate::geometry::Aabb;
use crate::simd::{Float, Vector};
use crate::testing::random_point;

fn ball(center: Vec3, radius: f32) -> impl Fn(Vector) -> Float {
    move |points| (points - center).length() - radius
}

fn read(live: &LiveVolume, points: Vector) -> Float {
    live.volume().distance(points - live.origin())
}

fn carve(live: &mut LiveVolume, body: &impl Fn(Vector) -> Float, tool: &impl Fn(Vector) -> Float, bounds: Aabb) {
    let clearance = Clearance::measure(Blocks::over(bounds.grown(BAND)), &|points| CutFields {
        body: body(points),
        carved: read(live, points),
        tool: tool(points),
    });
    live.carve(tool, &clearance);
}

#[test]
fn added_balls_make_their_union_however_the_volume_grows() {
    let (mut rng, mut live) = (fastrand::Rng::with_seed(1), LiveVolume::default());
    let balls = Vec::from_iter((0..12).map(|_| (random_point(&mut rng, 30.0), 5.0 + rng.f32() * 8.0)));
    balls.iter().for_each(|&(center, radius)| live.add(&ball(center, radius), Aabb::ball(center, radius), 0.0));
    let part = live.cropped(Aabb::ball(Vec3::ZERO, 15.0));
    for _ in 0..4000 {
        let points = Vector::from_fn(|_| random_point(&mut rng, 50.0));
        let exact = balls.iter().fold(Float::INFINITY, |all, &(center, radius)| all.min(ball(center, radius)(points)));
        let found = read(&live, points);
        // Interpolation rounds the crease between two balls.
        let is_right = exact.abs().lt(BAND - 2.0).select((found - exact).abs(), found.abs() - exact.abs()).lt(0.8);
        assert!(is_right.all(), "{found:?} for {exact:?}");
        assert!((points.abs().max_element().gt(15.0) | (read(&part, points) - found).abs().lt(1e-3)).all());
    }
}

/// The slab is thinner than the clearance's grid is fine, and lies between two of its layers.
#[test]
fn distance_is_true_again_round_a_hole_in_a_thin_slab() {
    let (mut rng, mut live) = (fastrand::Rng::with_seed(2), LiveVolume::default());
    let slab = |points: Vector| (points.y - 1.0).abs() - 0.1;
    // A flat tool, whose own field is never below -1.
    let disc = |points: Vector| (points.x.hypot(points.z) - 12.0).max((points.y - 1.0).abs() - 1.0);
    carve(&mut live, &slab, &disc, Aabb::around(Vec3::Y, Vec3::new(12.0, 1.0, 12.0)));
    for _ in 0..4000 {
        let points = Vector::from_fn(|_| random_point(&mut rng, 16.0) * Vec3::new(1.0, 0.3, 1.0) + Vec3::Y);
        let inward = (12.0 - points.x.hypot(points.z)).max(0.0);
        let exact = inward.gt(0.0).select(inward.hypot(slab(points).max(0.0)), slab(points));
        let found = slab(points).max(-read(&live, points));
        assert!(found.lt(exact + 0.35).all(), "{found:?} is above {exact:?}");
        assert!((exact.lt(5.5) | found.gt(exact.min(BAND) * 0.8 - 1.5)).all(), "{found:?} is far below {exact:?}");
    }
}

#[test]
fn bricks_that_a_later_edit_empties_are_used_again() {
    let (mut live, rock) = (LiveVolume::default(), |_| Float::splat(-100.0));
    let mut dig = |radius: f32| {
        carve(&mut live, &rock, &ball(Vec3::ZERO, radius), Aabb::ball(Vec3::ZERO, radius));
        live.volume().brick_count()
    };
    let bricks = (1..=12).map(|step| dig(step as f32 * 5.0)).last().unwrap();
    // The last ball's blocks all had a brick at some time, but only those near its wall still need one.
    let mut alone = LiveVolume::default();
    carve(&mut alone, &rock, &ball(Vec3::ZERO, 60.0), Aabb::ball(Vec3::ZERO, 60.0));
    assert!(bricks * 10 < alone.volume().brick_count() * 11, "{bricks} against {}", alone.volume().brick_count());
}
