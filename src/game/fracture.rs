//! Whether a piece that has landed breaks, and where.

use glam::Vec3;

use crate::scene::{Fragment, Role, Scene, SolidId, Substance};

/// A piece breaks if it loses this many metres a second at once, and is longer than this many metres.
pub const BREAKING_SPEED: f32 = 6.5;
const LEAST_LENGTH: f32 = 3.2;
/// One whose length rises more steeply than this has landed on its end, and topples instead.
const STEEPEST: f32 = 0.7;
/// It lies on the ground if there is some within this many metres under its lowest point, at each of so many places.
const GROUND_GAP: f32 = 1.3;
const GROUND_TESTS: u8 = 9;
/// It breaks this share of its length from its middle, so that the halves differ.
const OFF_CENTER: f32 = 0.08;

pub struct Crack {
    pub point: Vec3,
    pub normal: Vec3,
}

/// The direction in which points are most spread out, by power iteration on their covariance.
fn long_axis(points: &[Vec3], center: Vec3) -> Vec3 {
    const ROUNDS: u32 = 6;
    let arms = || points.iter().map(|point| point - center);
    let farthest = arms().max_by(|a, b| a.length_squared().total_cmp(&b.length_squared())).unwrap_or(Vec3::X);
    (0..ROUNDS).fold(farthest, |axis, _| arms().map(|arm| arm * arm.dot(axis)).sum::<Vec3>().normalize_or(Vec3::X))
}

/// Metal does not break, and nor does a piece that has landed across a gap: that is a bridge.
pub fn crack_in(piece: &Fragment, center: Vec3, scene: &Scene) -> Option<Crack> {
    let is_brittle = |&id: &SolidId| {
        scene.is_destructible(id) && scene.material(scene.solid(id).body.shape.material).substance != Substance::Metal
    };
    let normal = long_axis(&piece.cells, center);
    let along = || piece.cells.iter().map(|cell| (cell - center).dot(normal));
    let (first, last) = (along().fold(0.0, f32::min), along().fold(0.0, f32::max));
    let lowest = piece.cells.iter().map(|cell| cell.y).fold(center.y, f32::min);
    let has_ground = |test: u8| {
        let place = center + normal * (first + (last - first) * f32::from(test) / f32::from(GROUND_TESTS - 1));
        let is_other = |id, solid: &crate::scene::Solid| solid.role == Role::Normal && !piece.solids.contains(&id);
        scene.cast_among(&is_other, place, Vec3::NEG_Y, place.y - lowest + GROUND_GAP).is_some()
    };
    let breaks = last - first > LEAST_LENGTH
        && normal.y.abs() < STEEPEST
        && piece.solids.iter().any(is_brittle)
        && (0..GROUND_TESTS).all(has_ground);
    breaks.then(|| Crack { point: center + normal * (last - first) * OFF_CENTER, normal })
}
