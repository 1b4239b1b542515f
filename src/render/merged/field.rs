//! The merged field as rays read it.
//!
//! It is one [`Volume`], whose index has a slot for each block of each level. A point picks its level and wraps into
//! that level's part of the index, and from there on it is a lookup like any other.

use glam::Vec3;

use super::bake::{Content, FARTHEST, TRUE_RANGE};
use super::levels::{FINEST_VOXEL, INDEX_SIZE, LEVELS, SERVED, SIDE, SLOTS};
use super::members::Members;
use crate::geometry::Aabb;
use crate::sdf::volume::{BASE_STEPS, BRICK_BYTES, BrickRef, CELLS, Colors, Grid, STEPS_PER_CELL, TAIL_BYTES};
use crate::sdf::{Lookup, Volume};
use crate::simd::{AlignedBytes, Float, Mask, Vector};

/// Keeping only these bits of a float rounds it down to a power of two.
const EXPONENT_BITS: i32 = 0x7f80_0000;
/// Brick 0 is all zeros, so an entry that points at it is a constant.
const NO_BRICK: u32 = 0;
/// The entry of a block that has to be baked: a depth that no baked block holds.
const UNKNOWN: BrickRef = BrickRef { brick: NO_BRICK, level: 0, base: -512 };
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
    volume: Volume,
    /// The bricks that no slot has, and the most that there can be in all.
    spare: Vec<u32>,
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

/// The entry for one `distance` throughout a block, in voxels. Rounding towards zero overstates neither that nor a
/// depth.
fn constant(distance: f32) -> BrickRef {
    BrickRef { base: (distance * (STEPS_PER_CELL / BASE_STEPS as f32)) as i32, ..UNKNOWN }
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
        let volume = Volume {
            grid: Grid::of(INDEX_SIZE),
            index: vec![constant(FARTHEST).pack(); SLOTS],
            bricks: AlignedBytes::zeroed(BRICK_BYTES + TAIL_BYTES),
            colors: Colors::Unpainted,
            bounds: Aabb::EMPTY,
            thickening: 0.0,
        };
        Self { members, eye, volume, spare: Vec::new(), room }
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
        self.volume.begin(wrapped, &mut lookup.lookup);
    }

    #[inline(always)]
    pub fn finish(&self, lookup: &MergedLookup) -> Reading {
        let value = self.volume.finish(&lookup.lookup);
        Reading {
            is_known: lookup.is_served & value.gt(LEAST_KNOWN),
            has_brick: !lookup.lookup.has_brick_before(NO_BRICK + 1),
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
        let BrickRef { brick, .. } = BrickRef::unpack(std::mem::replace(&mut self.volume.index[slot], UNKNOWN.pack()));
        self.spare.extend((brick != NO_BRICK).then_some(brick));
    }

    /// When there is no room for another brick, its block stays unknown.
    pub(super) fn store(&mut self, slot: usize, content: &Content) {
        self.forget(slot);
        let entry = match content {
            Content::Constant(distance) => constant(*distance),
            Content::Brick(encoded) => {
                let Some(brick) = self.spare.pop().or_else(|| self.add_brick()) else { return };
                self.volume.bricks[brick as usize * BRICK_BYTES..][..BRICK_BYTES].copy_from_slice(&encoded.bytes);
                BrickRef { brick, level: 0, base: encoded.base }
            }
        };
        self.volume.index[slot] = entry.pack();
    }

    fn add_brick(&mut self) -> Option<u32> {
        let brick = Some(self.volume.brick_count() as u32).filter(|brick| *brick <= self.room)?;
        self.volume.bricks.extend_zeroed(BRICK_BYTES);
        Some(brick)
    }

    #[cfg(test)]
    pub(super) fn brick_count(&self) -> usize {
        self.volume.brick_count() - 1
    }
}
