//! Clay: the matter and the paint that a brush lays down, which are live volumes in the world's axes.

use glam::{Mat3, Vec3};

use super::carving::bounds_in;
use crate::geometry::{Aabb, Frame};
use crate::sdf::{MaterialId, Shape};
use crate::simd::{Float, Vector};

/// That of the volumes, in metres, and that of those which a tool longer than `LARGE_TOOL` makes.
const VOXEL: f32 = 0.1;
const COARSE_VOXEL: f32 = 0.2;
const LARGE_TOOL: f32 = 3.5;
/// A tool joins a volume that is this near, if that stays this short. In voxels.
const NEAR: f32 = 16.0;
const LONGEST: f32 = 128.0;

pub fn bounds_of(shape: &Shape) -> Aabb {
    bounds_in(shape, &Frame::IDENTITY)
}

fn voxel_for(region: Aabb) -> f32 {
    if region.size().max_element() > LARGE_TOOL { COARSE_VOXEL } else { VOXEL }
}

/// Where the volumes are that a tool in `region` might join.
pub fn neighbourhood(region: Aabb) -> Aabb {
    region.grown(NEAR * voxel_for(region))
}

/// An empty volume for a tool in `region`.
pub fn start(region: Aabb, material: MaterialId) -> Shape {
    let mut clay = Shape::live(Frame::new(region.center(), Mat3::IDENTITY, Vec3::splat(voxel_for(region))), material);
    clay.pose(&Frame::IDENTITY, 0.0);
    clay
}

pub fn can_join(clay: &Shape, region: Aabb, material: MaterialId) -> bool {
    let (voxel, bounds) = (voxel_for(region), bounds_of(clay));
    clay.material == material
        && (clay.voxel_size() / voxel).round() == 1.0
        && clay.voxel_size() > voxel * 0.75
        && bounds.overlaps(&neighbourhood(region))
        && bounds.union(region).size().max_element() < LONGEST * voxel
}

/// Whether a field is united with a volume, or taken from it.
#[derive(Clone, Copy)]
pub enum Sense {
    Add,
    Cut,
}

/// Edits a volume by a `field` of the world, which is negative only within `region`.
pub fn work(clay: &mut Shape, sense: Sense, field: &impl Fn(Vector) -> Float, region: Aabb) {
    let Some(frame) = clay.live_volume().map(|live| live.frame) else { return };
    let per_metre = 1.0 / frame.most_scale;
    let (tool, bounds) =
        (|voxels: Vector| field(frame.world_points(voxels)) * per_metre, region.mapped(|at| frame.local_point(at)));
    clay.edit(|volume| match sense {
        Sense::Add => volume.add(&tool, bounds, 0.0),
        Sense::Cut => volume.cut(&tool, bounds),
    });
    clay.pose(&Frame::IDENTITY, 0.0);
}

/// The memory that it takes, in bricks; 0 for any other shape.
pub fn room_of(shape: &Shape) -> usize {
    shape.live_volume().map_or(0, |live| live.volume.room())
}
