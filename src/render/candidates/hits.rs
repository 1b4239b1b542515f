//! What rays have hit.

use super::list::{Candidate, TIE};
use crate::sdf::MaterialId;
use crate::simd::{Float, Int, Mask, Vector};

/// Nothing is drawn nearer than this, in metres; from inside a solid, this is where it is hit.
pub const NEAREST: f32 = 1e-3;
/// In a lane of [`Hits`] that has no solid, or none of the level's materials.
pub const NONE: i32 = -1;

/// What eight rays hit.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Hits {
    /// Infinity for the sky.
    pub depth: Float,
    pub normal: Vector,
    pub solid: Int,
    /// [`NONE`] for the sky, and for a triangle that has the material of its own file.
    pub material: Int,
    pub steps: Float,
}

impl Default for Hits {
    #[inline(always)]
    fn default() -> Self {
        Self::SKY
    }
}

impl Hits {
    pub const SKY: Self = Self {
        depth: Float::INFINITY,
        normal: Vector::ZERO,
        solid: Int::splat(NONE),
        material: Int::splat(NONE),
        steps: Float::ZERO,
    };

    #[inline(always)]
    pub fn is_surface(&self) -> Mask {
        self.depth.lt(f32::INFINITY)
    }

    /// The default material stands in for [`NONE`].
    #[inline(always)]
    pub fn material_in(&self, lane: usize) -> MaterialId {
        MaterialId(self.material.lane(lane).max(0) as u16)
    }

    /// The depth that a hit on `candidate` has to beat. Of coplanar faces, the later object's shows.
    #[inline(always)]
    pub fn depth_to_beat(&self, candidate: &Candidate) -> Float {
        self.depth * self.solid.lt(candidate.id).select(1.0 + TIE, 1.0 - TIE)
    }

    /// Takes some lanes of `other`, but for their steps.
    #[inline(always)]
    pub fn replace(&mut self, lanes: Mask, other: &Self) {
        self.depth = lanes.select(other.depth, self.depth);
        self.normal = self.normal.replace(lanes, other.normal);
        self.solid = self.solid.replace(lanes, other.solid);
        self.material = self.material.replace(lanes, other.material);
    }

    #[inline(always)]
    pub fn record(&mut self, hit: Mask, depth: Float, normal: Vector, candidate: &Candidate, material: Int) {
        self.depth = hit.select(depth, self.depth);
        self.normal = self.normal.replace(hit, normal);
        self.solid = self.solid.replace(hit, candidate.id);
        self.material = self.material.replace(hit, material);
    }
}
