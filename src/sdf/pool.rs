//! A volume whose blocks are rewritten one at a time, and whose bricks are used again.

use glam::UVec3;

use super::Volume;
use super::bricks::Encoded;
use super::volume::{BASE_STEPS, BRICK_BYTES, BrickRef, Colors, Grid, Lookup, STEPS_PER_CELL, TAIL_BYTES};
use crate::geometry::Aabb;
use crate::simd::{AlignedBytes, Mask};

/// The brick whose bytes are all zero. A block that has it is *level*: it is its base value throughout.
const LEVEL_BRICK: u32 = 0;
/// The value of one unit of [`BrickRef::base`], in voxels.
const BASE: f32 = BASE_STEPS as f32 / STEPS_PER_CELL;

/// The index's entry for a level block. The value is rounded towards zero, so that a bound stays a bound.
pub fn level_entry(value: f32) -> u32 {
    BrickRef { brick: LEVEL_BRICK, level: 0, base: ((value / BASE) as i32).clamp(-512, 511) }.pack()
}

/// The lanes of a lookup in such a volume that are in a level block.
#[inline(always)]
pub fn is_level(lookup: &Lookup) -> Mask {
    lookup.has_brick_before(LEVEL_BRICK + 1)
}

/// A block is named by its `place` in the volume's index. All bricks are of the finest level.
#[derive(Clone, Debug)]
pub struct BrickPool {
    pub volume: Volume,
    /// The bricks that no block has.
    spare: Vec<u32>,
}

impl BrickPool {
    /// With all its blocks level, at `value`.
    pub fn new(blocks: UVec3, value: f32, bounds: Aabb) -> Self {
        let volume = Volume {
            grid: Grid::of(blocks),
            index: vec![level_entry(value); blocks.element_product() as usize],
            bricks: AlignedBytes::zeroed(BRICK_BYTES + TAIL_BYTES),
            colors: Colors::Unpainted,
            bounds,
            thickening: 0.0,
        };
        Self { volume, spare: Vec::new() }
    }

    /// How many bricks its blocks have.
    pub fn in_use(&self) -> usize {
        self.volume.brick_count() - 1 - self.spare.len()
    }

    /// The value throughout a block, if it is level.
    pub fn level(&self, place: usize) -> Option<f32> {
        let BrickRef { brick, base, .. } = BrickRef::unpack(self.volume.index[place]);
        (brick == LEVEL_BRICK).then_some(base as f32 * BASE)
    }

    pub fn read(&self, place: usize) -> [f32; BRICK_BYTES] {
        let BrickRef { brick, base, .. } = BrickRef::unpack(self.volume.index[place]);
        let bytes = &self.volume.bricks[brick as usize * BRICK_BYTES..][..BRICK_BYTES];
        std::array::from_fn(|sample| (i32::from(bytes[sample]) + base * BASE_STEPS) as f32 * (1.0 / STEPS_PER_CELL))
    }

    /// Makes a block level, and keeps its brick for another.
    pub fn fill(&mut self, place: usize, value: f32) {
        let BrickRef { brick, .. } =
            BrickRef::unpack(std::mem::replace(&mut self.volume.index[place], level_entry(value)));
        self.spare.extend((brick != LEVEL_BRICK).then_some(brick));
    }

    pub fn store(&mut self, place: usize, Encoded { base, bytes, .. }: &Encoded) {
        self.fill(place, 0.0);
        let brick = self.spare.pop().unwrap_or_else(|| {
            self.volume.bricks.extend_zeroed(BRICK_BYTES);
            self.volume.brick_count() as u32 - 1
        });
        self.volume.bricks[brick as usize * BRICK_BYTES..][..BRICK_BYTES].copy_from_slice(bytes);
        self.volume.index[place] = BrickRef { brick, level: 0, base: *base }.pack();
    }
}
