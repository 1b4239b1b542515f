//! The merged field as rays read it.
//!
//! It is one volume, whose index has a slot for each block of each level. A point picks its level and wraps into
//! that level's part of the index, and from there on it is a lookup like any other.

use glam::Vec3;

use super::bake::{Content, FARTHEST, TRUE_RANGE};
use super::levels::{FINEST_VOXEL, INDEX_SIZE, LEVELS, SERVED, SIDE};
use super::members::Members;
use crate::geometry::Aabb;
use crate::sdf::Lookup;
use crate::sdf::pool::{BrickPool, is_level};
use crate::sdf::volume::{CELLS, STEPS_PER_CELL};
use crate::simd::{Float, Mask, Vector};

/// Keeping only these bits of a float rounds it down to a power of two.
const EXPONENT_BITS: i32 = 0x7f80_0000;
/// The value of a block that has to be baked: a depth that no baked block holds, in voxels.
const UNKNOWN: f32 = -200.0;
/// Any baked value is above this, in voxels.
const LEAST_KNOWN: f32 = -100.0;
/// The mean square of the way from a point to the corners of its cell, by their weights, is at most this. In voxels.
const CORNERS_SQUARED: f32 = 0.75;
/// The same for their heights above a plane.
const HEIGHTS_SQUARED: f32 = 0.25;
/// What rounding to bytes can add to a distance or take from it, in voxels.
const ROUNDING: f32 = 0.6 / STEPS_PER_CELL;
/// The voxels along a window's side, and how far inside its ends a position has to be not to round into another level.
const WINDOW: f32 = (SIDE * CELLS) as f32;
const SEAM: f32 = 1e-3;

pub struct MergedField {
    pub members: Members,
    /// The point that the levels are round.
    pub eye: Vec3,
    pool: BrickPool,
    /// The most bricks that it can have.
    room: u32,
}

/// A lookup whose cells are on their way from memory.
#[derive(Clone, Copy, Default)]
pub struct MergedLookup {
    lookup: Lookup,
    voxel: Float,
    is_served: Mask,
}

/// What the field has at eight points.
#[derive(Clone, Copy)]
pub struct Reading {
    /// Nothing is known beyond the coarsest level, nor in a block that is waiting to be baked.
    pub is_known: Mask,
    /// The others are far from any surface.
    pub has_brick: Mask,
    /// Of the level that was read, in metres.
    pub voxel: Float,
    /// Interpolated between samples, so a thin wall can hide in it. In voxels.
    value: Float,
}

impl Reading {
    /// The signed distance as it is interpolated, in metres.
    pub fn estimate(&self) -> Float {
        self.value * self.voxel
    }

    /// No member is nearer than this, in metres. It is 0 inside one, and where nothing is known.
    ///
    /// The squares of the distances from a cell's corners to any point of a surface interpolate to the square of the
    /// true distance, plus at most [`CORNERS_SQUARED`]. So taking that away is safe, however thin the surface is.
    #[inline(always)]
    pub fn lower_bound(&self) -> Float {
        self.less(CORNERS_SQUARED)
    }

    /// No flat wall is nearer than this, however thin. It is closer to the truth, but a rod or a speck can be nearer.
    #[inline(always)]
    pub fn wall_distance(&self) -> Float {
        self.less(HEIGHTS_SQUARED)
    }

    #[inline(always)]
    fn less(&self, squared: f32) -> Float {
        let value = self.is_known.keep((self.value - ROUNDING).max(0.0));
        (value.squared() - squared).max(0.0).sqrt() * self.voxel
    }

    /// The distance up to which the bound is close to the truth, in metres.
    #[inline(always)]
    pub fn true_range(&self) -> Float {
        self.voxel * TRUE_RANGE
    }
}

impl MergedField {
    /// A field with nothing in it yet, which has room for so many bricks.
    pub(super) fn new(members: Members, eye: Vec3, room: u32) -> Self {
        Self { members, eye, pool: BrickPool::new(INDEX_SIZE, FARTHEST, Aabb::EMPTY), room }
    }

    /// Starts to read the coarsest level whose voxel is no more than `voxel`, or failing that the finest that has the
    /// points.
    #[inline(always)]
    pub fn begin(&self, points: Vector, voxel: Float, lookup: &mut MergedLookup) {
        const COARSEST: f32 = (1 << (LEVELS - 1)) as f32;
        let away = (points - self.eye).abs().max_element() * (1.0 / (SERVED * FINEST_VOXEL));
        let scale = ((away * 2.0).max(voxel * (1.0 / FINEST_VOXEL)).clamp(1.0, COARSEST).to_bits() & EXPONENT_BITS)
            .as_float_bits();
        (lookup.voxel, lookup.is_served) = (scale * FINEST_VOXEL, away.lt(COARSEST));
        let per_metre = 1.0 / (lookup.voxel * WINDOW);
        let mut wrapped = ((points * per_metre).map(Float::fract) * WINDOW).max(SEAM).min(WINDOW - SEAM);
        wrapped.z += scale.rough_log2() * WINDOW;
        self.pool.volume.begin(wrapped, &mut lookup.lookup);
    }

    #[inline(always)]
    pub fn finish(&self, lookup: &MergedLookup) -> Reading {
        let value = self.pool.volume.finish(&lookup.lookup);
        Reading {
            is_known: lookup.is_served & value.gt(LEAST_KNOWN),
            has_brick: !is_level(&lookup.lookup),
            voxel: lookup.voxel,
            value,
        }
    }

    /// The finest level that has the points.
    pub fn read(&self, points: Vector) -> Reading {
        let mut lookup = MergedLookup::default();
        self.begin(points, Float::ZERO, &mut lookup);
        self.finish(&lookup)
    }

    pub(super) fn forget(&mut self, slot: usize) {
        self.pool.fill(slot, UNKNOWN);
    }

    /// When there is no room for another brick, its block stays unknown.
    pub(super) fn store(&mut self, slot: usize, content: &Content) {
        self.forget(slot);
        match content {
            Content::Constant(distance) => self.pool.fill(slot, *distance),
            Content::Brick(encoded) if self.pool.in_use() < self.room as usize => self.pool.store(slot, encoded),
            Content::Brick(_) => {}
        }
    }

    #[cfg(test)]
    pub(super) fn brick_count(&self) -> usize {
        self.pool.volume.brick_count() - 1
    }
}
