//! Where the merged field's blocks are, in the world and in its index.
//!
//! Each level is a cube of blocks round the eye, its window, and is twice as wide and as coarse as the one before. A
//! block's slot in the index is its position modulo the window's side. So when a window moves, the blocks that it keeps
//! stay where they are, and those that it gains take the slots of those that it loses.

use std::f32::consts::FRAC_1_SQRT_2;

use glam::{IVec3, UVec3, Vec3};

use crate::geometry::Aabb;
use crate::sdf::Rays;
use crate::sdf::bricks::grid;
use crate::sdf::volume::CELLS;
use crate::simd::Float;

pub const LEVELS: u32 = 5;
/// The voxel of the finest level, in metres.
pub const FINEST_VOXEL: f32 = 0.125;
/// Blocks along the side of a window.
pub const SIDE: u32 = 32;
/// The index has the levels one after another along Z.
pub const INDEX_SIZE: UVec3 = UVec3::new(SIDE, SIDE, SIDE * LEVELS);
pub const SLOTS: usize = (SIDE * SIDE * SIDE * LEVELS) as usize;
/// A window moves when the eye is this many blocks from its middle.
const SLACK: f32 = 1.0;
/// A level is read up to this many of its voxels from the eye. That leaves a margin of a block, in which blocks are
/// baked before they are needed.
pub const SERVED: f32 = ((SIDE / 2) as f32 - SLACK - 1.0) * CELLS as f32;

/// The space of one brick.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Block {
    pub level: u32,
    /// In blocks of its level, from the world's origin.
    pub at: IVec3,
}

/// In metres.
pub fn voxel_of(level: u32) -> f32 {
    FINEST_VOXEL * (1 << level) as f32
}

fn block_side(level: u32) -> f32 {
    voxel_of(level) * CELLS as f32
}

/// How far along unit `rays` the voxels become less than `share` of the way, and stay so; infinity if they never do.
/// They double from level to level, so this goes by their mean size at each distance from the `eye`.
#[inline(always)]
pub fn fine_from(eye: Vec3, rays: &Rays, share: Float) -> Float {
    // The voxels are fine enough within a cube that grows at this rate. A ray has to come inside all its faces.
    let (rate, offset) = (share * (SERVED * FRAC_1_SQRT_2), rays.origin - eye);
    let [upper, lower] = [-rays.direction, rays.direction].map(|way| (way + rate).map(|gain| 1.0 / gain));
    let inside = (offset * upper).max(-offset * lower).max_element();
    rate.gt(rays.direction.abs().max_element()).select(inside.max(FINEST_VOXEL / share), f32::INFINITY)
}

impl Block {
    pub fn bounds(self) -> Aabb {
        let side = block_side(self.level);
        Aabb { min: self.at.as_vec3() * side, max: (self.at + 1).as_vec3() * side }
    }

    pub fn slot(self) -> usize {
        let UVec3 { x, y, z } = self.at.as_uvec3() % SIDE;
        (x + SIDE * (y + SIDE * (z + SIDE * self.level))) as usize
    }
}

/// The blocks that one level holds.
#[derive(Clone, Copy, PartialEq)]
pub struct Window {
    pub level: u32,
    first: IVec3,
}

impl Window {
    pub fn round(eye: Vec3, level: u32) -> Self {
        Self { level, first: (eye / block_side(level)).round().as_ivec3() - (SIDE / 2) as i32 }
    }

    /// Moved to the `eye` along the axes on which it has fallen behind.
    pub fn following(self, eye: Vec3) -> Self {
        let lag = eye / block_side(self.level) - (self.first + (SIDE / 2) as i32).as_vec3();
        let first = IVec3::select(lag.abs().cmpgt(Vec3::splat(SLACK)), Self::round(eye, self.level).first, self.first);
        Self { first, ..self }
    }

    /// The block that has a slot of this level.
    pub fn block_in(self, slot: usize) -> Block {
        let wrapped = UVec3::splat(slot as u32) / UVec3::new(1, SIDE, SIDE * SIDE);
        Block { level: self.level, at: self.first + ((wrapped.as_ivec3() - self.first).as_uvec3() % SIDE).as_ivec3() }
    }

    /// Its blocks that overlap `region`.
    pub fn blocks_in(self, region: Aabb) -> impl Iterator<Item = Block> {
        let [min, max] = [region.min, region.max].map(|corner| (corner / block_side(self.level)).floor().as_ivec3());
        self.blocks_between(min, max.saturating_add(IVec3::ONE))
    }

    /// Its blocks that `old` does not have. Those along the edges come more than once.
    pub fn blocks_gained_on(self, old: Self) -> impl Iterator<Item = Block> {
        (0..3).flat_map(move |axis| {
            let (mut from, mut to) = (IVec3::MIN, IVec3::MAX);
            if self.first[axis] < old.first[axis] {
                to[axis] = old.first[axis];
            } else {
                from[axis] = old.first[axis] + SIDE as i32;
            }
            self.blocks_between(from, to)
        })
    }

    /// Up to `to`, but not including it.
    fn blocks_between(self, from: IVec3, to: IVec3) -> impl Iterator<Item = Block> {
        let [from, to] = [from, to].map(|limit| limit.clamp(self.first, self.first + SIDE as i32));
        let size = (to - from).max(IVec3::ZERO).as_uvec3();
        grid(size).map(move |step| Block { level: self.level, at: from + step.as_ivec3() })
    }
}

pub fn level_of(slot: usize) -> usize {
    slot / (SLOTS / LEVELS as usize)
}
