//! How a crowd of enemies surrounds the player, and when one shoots at cover instead of going round it.

use glam::Vec3;

use super::crater::UPRIGHT;
use crate::scene::Scene;

/// Enemies move apart until the player sees this much between them, as a cosine: 60 degrees.
const SPREAD_COSINE: f32 = 0.5;
/// A flanker makes for a place this far to the side of the player, if it is still farther away than that. In metres.
const FLANK: f32 = 5.0;
/// Cover is what stands this near to the player, and no nearer than this to the enemy. In metres.
const COVER_DEPTH: f32 = 4.0;
const STAND_OFF: f32 = 2.5;

/// Which way round the `player` takes the enemy at `own` away from the `others`. It is level, and no longer than 1.
/// Between two that are in line, `side` decides: 1 or -1.
pub fn fanning(own: Vec3, side: f32, others: impl Iterator<Item = Vec3>, player: Vec3) -> Vec3 {
    /// The sine of an angle too small to tell sides by.
    const IN_LINE: f32 = 0.02;
    let bearing = |place: Vec3| (place - player).with_y(0.0).normalize_or_zero();
    let (outward, round) = (bearing(own), bearing(own).cross(Vec3::Y));
    let push = |other: Vec3| {
        let (closeness, lean) = ((outward.dot(other) - SPREAD_COSINE) / (1.0 - SPREAD_COSINE), -round.dot(other));
        closeness.max(0.0) * if lean.abs() < IN_LINE { side } else { lean.signum() }
    };
    round * others.map(bearing).map(push).sum::<f32>().clamp(-1.0, 1.0)
}

/// Where an enemy at `own` should make for, to come at the player's `feet` from a `side`.
pub fn flank(own: Vec3, side: f32, feet: Vec3, scene: &Scene) -> Vec3 {
    let offset = (own - feet).with_y(0.0);
    let (waist, across) = (feet + Vec3::Y, offset.normalize_or_zero().cross(Vec3::Y) * (side * FLANK));
    let ground = || scene.cast(waist + across, Vec3::NEG_Y, 2.0).map(|hit| waist + across - Vec3::Y * hit.distance);
    let is_open = offset.length() > 2.0 * FLANK && scene.is_clear(waist, waist + across * 1.2);
    is_open.then(ground).flatten().unwrap_or(feet)
}

/// Whether all that hides `target` from `eye` could be a pillar or a wall beside it, which can be broken.
pub fn is_behind_cover(eye: Vec3, target: Vec3, scene: &Scene) -> bool {
    let (way, distance) = ((target - eye).normalize_or(Vec3::Y), eye.distance(target));
    scene.shoot(eye, way, distance).is_some_and(|(id, hit)| {
        (STAND_OFF.max(distance - COVER_DEPTH)..distance).contains(&hit.distance)
            && hit.normal.y.abs() < UPRIGHT
            && scene.is_destructible(id)
    })
}
