//! Measures one block of the merged field from the solids near it.

use glam::{UVec3, Vec3};

use super::levels::{Block, voxel_of};
use super::members::Members;
use crate::geometry::{Aabb, Boxes};
use crate::scene::{Scene, Solid};
use crate::sdf::bricks::{Encoded, Place, Samples};
use crate::sdf::volume::{BRICK_BYTES, CELLS};
use crate::simd::{Float, LANES, Vector};

/// Up to this many voxels from a surface the field has its true distance. Farther off it may understate it.
pub const TRUE_RANGE: f32 = 6.0;
/// It holds no distance greater than this, in voxels, so nothing that happens farther off can make it wrong.
pub const FARTHEST: f32 = 12.0;
/// Nor any depth greater than this.
const DEEPEST: f32 = 3.0;
/// Every point of a block is within this many voxels of the middle of one of its octants.
const OCTANT_RADIUS: f32 = CELLS as f32 * 0.25 * 1.732_051;
/// Finding the solids near a block costs as much as this many evaluations, and so does encoding a brick.
const OVERHEAD: u32 = 12;

pub enum Content {
    /// Far from any surface, one distance serves for the whole block. In voxels.
    Constant(f32),
    Brick(Box<Encoded>),
}

pub struct Baked {
    pub block: Block,
    pub content: Content,
    /// In evaluations of a packet.
    pub cost: u32,
}

/// A solid near the block in hand.
struct Nearby<'a> {
    solid: &'a Solid,
    /// Its distance from the middle of each octant, in voxels.
    distances: Float,
}

pub struct Baker<'a> {
    scene: &'a Scene,
    members: &'a Members,
    nearby: Vec<Nearby<'a>>,
}

/// In metres. Outside a solid's box, the distance to that may be the better bound.
#[inline(always)]
fn distance_to(solid: &Solid, points: Vector, region: &Aabb) -> Float {
    let Aabb { min, max } = solid.body.bounds;
    let to_box = Boxes { min: min.into(), max: max.into() }.distance_squared(points).sqrt();
    let distance = solid.distance_near(points, region);
    to_box.gt(0.0).select(distance.max(to_box), distance)
}

impl<'a> Baker<'a> {
    pub fn new(scene: &'a Scene, members: &'a Members) -> Self {
        Self { scene, members, nearby: Vec::new() }
    }

    pub fn bake(&mut self, block: Block) -> Baked {
        let (bounds, voxel) = (block.bounds(), voxel_of(block.level));
        let (inner, reach) = (bounds.grown(CELLS as f32 * voxel * -0.25), bounds.grown(FARTHEST * voxel));
        let octants = Vector::from_fn(|octant| inner.corner(octant));
        let (mut nearest, mut cost) = (Float::splat(FARTHEST + OCTANT_RADIUS), OVERHEAD);
        self.nearby.clear();
        self.members.visit(
            self.scene,
            |boxes| boxes.overlap(&reach),
            |solid| {
                let distances = distance_to(solid, octants, &bounds) / voxel;
                (nearest, cost) = (nearest.min(distances), cost + solid.body.leaves);
                self.nearby.push(Nearby { solid, distances });
            },
        );
        let content = if nearest.least() - OCTANT_RADIUS >= TRUE_RANGE {
            Content::Constant(nearest.least() - OCTANT_RADIUS)
        } else if nearest.greatest() + OCTANT_RADIUS <= -DEEPEST {
            Content::Constant(-DEEPEST)
        } else {
            // Within an octant, one solid can gain on another by twice its radius at the most.
            let limit = (nearest + OCTANT_RADIUS).min(FARTHEST) + OCTANT_RADIUS;
            self.nearby.retain(|nearby| nearby.distances.lt(limit).any());
            let leaves: u32 = self.nearby.iter().map(|nearby| nearby.solid.body.leaves).sum();
            cost += OVERHEAD + leaves * (BRICK_BYTES / LANES) as u32;
            Content::Brick(Box::new(self.brick(&bounds, voxel)))
        };
        Baked { block, content, cost }
    }

    fn brick(&self, bounds: &Aabb, voxel: f32) -> Encoded {
        let mut samples: Samples = [FARTHEST; BRICK_BYTES];
        let first_row = Vector::from(Vec3::X * voxel) * Float::RAMP + bounds.min;
        for Nearby { solid, .. } in &self.nearby {
            for (number, row) in samples.as_chunks_mut().0.iter_mut().enumerate() {
                let points = first_row + Vec3::new(0.0, (number % LANES) as f32, (number / LANES) as f32) * voxel;
                *row = Float::new(*row).min(distance_to(solid, points, bounds) / voxel).max(-DEEPEST).into();
            }
        }
        Encoded::new(Place { level: 0, brick: UVec3::ZERO }, &mut samples)
    }
}
