//! Floors and liquids that burn.

use glam::Vec3;

use crate::physics::Walker;
use crate::scene::{Scene, SolidId};

/// A liquid is looked for this far above the floor, in metres.
pub const ANKLE: f32 = 0.1;

/// The health that a walker loses each second to what it stands on or in.
pub fn burn_rate(scene: &Scene, walker: &Walker) -> f32 {
    let ground = walker.ground().map(|ground| scene.material(scene.solid(ground).body.shape.material));
    ground
        .into_iter()
        .chain(scene.liquid_at(walker.feet + Vec3::Y * ANKLE))
        .map(|material| material.burn)
        .fold(0.0, f32::max)
}

/// Whether it would burn to stand on `ground` with an ankle at `ankle`.
pub fn burns(scene: &Scene, ground: SolidId, ankle: Vec3) -> bool {
    scene.liquid_at(ankle).unwrap_or(scene.material(scene.solid(ground).body.shape.material)).burn > 0.0
}
