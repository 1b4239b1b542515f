//! Finds somewhere to start in a scene that names no start: a floor with headroom, indoors if there is an indoors.

use glam::Vec3;

use crate::geometry::{Aabb, Pose, rotation};
use crate::physics::{Build, fits};
use crate::scene::Scene;

/// The scene is searched down this many columns along each side, through this many surfaces in each.
const COLUMNS: u16 = 24;
const MOST_SURFACES: usize = 16;
/// A scene with less floor than this is a thing to look at, in square metres.
const LEAST_FLOOR: f32 = 12.0;
/// Walls count up to this far away, in metres.
const OUTLOOK: f32 = 30.0;
const BEARINGS: u8 = 12;

fn floors_under(scene: &Scene, mut from: Vec3, bottom: f32) -> Vec<Vec3> {
    /// After a surface, the search goes on from this far under it.
    const THROUGH: f32 = 0.3;
    let mut floors = Vec::new();
    for _ in 0..MOST_SURFACES {
        let Some(hit) = scene.cast(from, Vec3::NEG_Y, from.y - bottom).filter(|_| from.y > bottom) else { break };
        let feet = from - Vec3::Y * hit.distance;
        floors.extend(
            (hit.distance > 0.0 && hit.normal.y > 0.9 && fits(scene, feet + Vec3::Y * 0.1, Build::default().height))
                .then_some(feet),
        );
        from = feet - Vec3::Y * if hit.distance > 0.0 { THROUGH } else { 3.0 * THROUGH };
    }
    floors
}

pub fn best_start(scene: &Scene, bounds: Aabb) -> Option<Pose> {
    let cell = bounds.size() / f32::from(COLUMNS);
    let top = |column: u16| {
        (bounds.min + cell * Vec3::new(f32::from(column % COLUMNS) + 0.5, 0.0, f32::from(column / COLUMNS) + 0.5))
            .with_y(bounds.max.y + 0.1)
    };
    let floors: Vec<Vec3> =
        (0..COLUMNS * COLUMNS).flat_map(|column| floors_under(scene, top(column), bounds.min.y - 0.1)).collect();
    let judge = |&feet: &Vec3| {
        let (eye, yaw) = (feet + Vec3::Y * Build::default().eye_height(), |bearing: u8| {
            f32::from(bearing) * 360.0 / f32::from(BEARINGS)
        });
        let look = |way: Vec3| scene.cast(eye, way, OUTLOOK).map(|hit| hit.distance);
        let walls = Vec::from_iter((0..BEARINGS).map(|bearing| look(rotation(Vec3::Y * yaw(bearing)) * Vec3::NEG_Z)));
        let area = floors.iter().filter(|other| (other.y - feet.y).abs() < 0.5).count() as f32 * cell.x * cell.z;
        let (enclosure, seen) = (walls.iter().flatten().count() as f32 / f32::from(BEARINGS), walls.iter().flatten());
        let (nearest, mean) =
            (seen.clone().fold(2.0, |least: f32, wall| least.min(*wall)), seen.sum::<f32>() / f32::from(BEARINGS));
        let slanting = (0..BEARINGS).map(|bearing| look(rotation(Vec3::new(35.0, yaw(bearing), 0.0)) * Vec3::NEG_Z));
        let is_lit = slanting.chain(walls.iter().copied()).any(|wall| wall.is_none())
            || scene.lamps().iter().any(|lamp| lamp.position.distance(eye) < lamp.range * 0.5);
        // Light and walls all round count most, then a roof, elbow room and a view, then a wide floor and a low one.
        let score = 6.0 * enclosure
            + nearest
            + mean.min(6.0) * 0.4
            + look(Vec3::Y).map_or(0.0, |_| 2.0)
            + 4.0 * f32::from(is_lit)
            + (area / (bounds.size().x * bounds.size().z)).min(1.0)
            - (feet.y - bounds.min.y) / bounds.size().y.max(1.0)
            - 0.2 * (feet - bounds.center()).with_y(0.0).length() / bounds.size().length();
        let view = (0..BEARINGS)
            .max_by(|&a, &b| walls[usize::from(a)].unwrap_or(2.0).total_cmp(&walls[usize::from(b)].unwrap_or(2.0)))?;
        (area >= LEAST_FLOOR && (enclosure > 0.0 || bounds.size().y < bounds.size().max_element() * 0.3))
            .then(|| (score, Pose::new(feet, yaw(view), 0.0)))
    };
    floors.iter().filter_map(judge).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}

/// Whether the sky can be seen from `feet`, or from halfway to anything that can.
pub fn has_daylight(scene: &Scene, feet: Vec3) -> bool {
    let way = |ray: u16| rotation(Vec3::new(f32::from(ray % 5) * 20.0, f32::from(ray) * 137.5, 0.0)) * Vec3::NEG_Z;
    let sees_sky = |eye: Vec3| (0..100).any(|ray| scene.cast(eye, way(ray), 1e3).is_none());
    let eye = feet + Vec3::Y;
    (0..100).any(|ray| scene.cast(eye, way(ray), 1e3).is_none_or(|hit| sees_sky(eye + way(ray) * hit.distance * 0.5)))
}
