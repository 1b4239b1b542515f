//! Where a blast's crater goes. It is moved a little, so that the player can walk out of a pit and through a breach.

use glam::Vec3;

use crate::scene::{Crater, REACH, RayHit, Scene, SolidId, spread_direction};

/// That of a crater's core, in metres.
pub const CRATER_RADIUS: f32 = 1.3;
/// A crater digs no deeper than this into the ground, and has its middle at least this high over it. In metres.
const PIT_DEPTH: f32 = 0.42;
const PIT_HEIGHT: f32 = 0.65;
/// A wall is looked for this far from a blast, and the floor in front of it this far down. In metres.
const WALL_REACH: f32 = 0.9;
const HIGHEST_BREACH: f32 = 2.7;
/// A surface is a wall if its normal rises or falls by less than this.
pub const UPRIGHT: f32 = 0.6;
/// A breach has its middle this far above the floor and into the wall, and leaves a sill this high. In metres.
const BREACH_HEIGHT: f32 = 1.1;
const BREACH_DEPTH: f32 = 0.4;
const SILL: f32 = 0.05;
/// A wall is tried this far above the floor, to tell it from a kerb. In metres.
const WAIST: f32 = 0.8;
/// The foot of a cliff curves into the ground, and so does the end of a tunnel. So the floor is the first ground, at these
/// distances back from the wall in metres, whose normal rises by more than `LEVEL`.
const SETBACKS: [f32; 4] = [0.0, 0.5, 1.0, 1.5];
const LEVEL: f32 = 0.95;

/// The nearest face of a destructible wall that is beside `center`, and the point on it.
fn wall_beside(scene: &Scene, center: Vec3) -> Option<(Vec3, RayHit)> {
    const BEARINGS: u8 = 24;
    let wall = |index| {
        let way = spread_direction(index, BEARINGS, Vec3::ZERO).with_y(0.0).try_normalize()?;
        let is_wall = |(id, hit): &(SolidId, RayHit)| hit.normal.y.abs() < UPRIGHT && scene.is_destructible(*id);
        let (_, hit) = scene.shoot(center, way, WALL_REACH).filter(is_wall)?;
        (hit.distance > 0.0).then_some((center + way * hit.distance, hit))
    };
    (0..BEARINGS).filter_map(wall).min_by(|a, b| a.1.distance.total_cmp(&b.1.distance))
}

/// A doorway at the foot of a wall, wherever within reach of the floor that wall was hit.
fn breach(scene: &Scene, center: Vec3) -> Option<Crater> {
    let under = scene.cast(center, Vec3::NEG_Y, HIGHEST_BREACH)?;
    let (point, hit) = wall_beside(scene, center.with_y(center.y.max(center.y - under.distance + WAIST)))?;
    let facing = hit.normal.with_y(0.0).normalize_or_zero();
    let mut grounds =
        SETBACKS.iter().filter_map(|&back| scene.cast(center + facing * back, Vec3::NEG_Y, HIGHEST_BREACH));
    let floor =
        center.y - grounds.find(|ground| ground.normal.y > LEVEL && ground.distance > 0.0).unwrap_or(under).distance;
    let center = (point - facing * BREACH_DEPTH).with_y(floor + BREACH_HEIGHT);
    Some(Crater { center, radius: CRATER_RADIUS, floor: floor + SILL, facing, depth: BREACH_DEPTH })
}

/// The crater of a blast at `center`.
pub fn crater_of(scene: &Scene, center: Vec3) -> Crater {
    breach(scene, center).unwrap_or_else(|| {
        let facing = scene.nearest(center, REACH).map_or(Vec3::Y, |near| near.normal);
        let free = Crater { facing, ..Crater::at(center, CRATER_RADIUS) };
        let Some(ground) = scene.cast(center, Vec3::NEG_Y, free.bounds().radius) else { return free };
        let height = ground.distance.max(PIT_HEIGHT);
        let (center, floor) = (center + Vec3::Y * (height - ground.distance), center.y - ground.distance - PIT_DEPTH);
        Crater { center, floor, facing: ground.normal, depth: -height, ..free }
    })
}
