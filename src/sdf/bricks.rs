//! What every bake of a [`super::Volume`] shares: how levels hand samples down, and how bricks are encoded and indexed.
//!
//! Each level measures afresh within a band about the surface, and beyond it repeats its parent's interpolated
//! value. A brick with no sample in its band is left out. So levels meet without a step, and the many far samples,
//! which are the dearest to measure, are never measured finely.

use std::collections::HashMap;
use std::hash::Hash;

use glam::UVec3;

use super::volume::{BASE_STEPS, BRICK_BYTES, BrickRef, CELLS, STEPS_PER_CELL, TAIL_BYTES, TOP_LEVEL};
use crate::simd::AlignedBytes;

/// How far each level measures outside the surface, in its own cells. The parent's error at that distance is
/// within a voxel above the truth and three tenths below it.
pub const OUTER_BANDS: [f32; TOP_LEVEL as usize] = [3.2, 4.0, 4.6];

/// Distances in voxels, X fastest.
pub type Samples = [f32; BRICK_BYTES];

/// A brick's position among those of its level.
#[derive(Clone, Copy)]
pub struct Place {
    pub level: u32,
    pub brick: UVec3,
}

impl Place {
    /// Where the blocks that it covers are in the index of a volume of so many `blocks`.
    pub fn covered(self, blocks: UVec3) -> impl Iterator<Item = usize> {
        let first = self.brick << self.level;
        grid((blocks - first).min(UVec3::splat(1 << self.level)))
            .map(move |block| (first + block).dot(UVec3::new(1, blocks.x, blocks.x * blocks.y)) as usize)
    }
}

pub fn cube(side: u32) -> impl Iterator<Item = UVec3> {
    grid(UVec3::splat(side))
}

/// X fastest.
pub fn grid(size: UVec3) -> impl Iterator<Item = UVec3> {
    (0..size.element_product()).map(move |i| UVec3::new(i % size.x, i / size.x % size.y, i / (size.x * size.y)))
}

/// What `parent` interpolates at the samples of one of its eight children.
pub fn inherit(parent: &Samples, octant: UVec3) -> Samples {
    #[inline(always)]
    fn halve<const STRIDE: usize>(coarse: &Samples, half: u32) -> Samples {
        let (mut fine, first) = ([0.0; BRICK_BYTES], (half * CELLS) as usize);
        for (fine, coarse) in fine.chunks_exact_mut(8 * STRIDE).zip(coarse.chunks_exact(8 * STRIDE)) {
            for (along, fine) in fine.chunks_exact_mut(STRIDE).enumerate() {
                let [low, high] = [(first + along) / 2, (first + along).div_ceil(2)].map(|at| &coarse[at * STRIDE..]);
                fine.iter_mut().zip(low).zip(high).for_each(|((fine, low), high)| *fine = (low + high) * 0.5);
            }
        }
        fine
    }
    halve::<64>(&halve::<8>(&halve::<1>(parent, octant.x), octant.y), octant.z)
}

/// How much of a sample comes from measuring, given what the parent has there. The band reaches `inner_band` cells
/// under the surface.
#[inline(always)]
pub fn freshness(level: u32, inherited: f32, inner_band: f32) -> f32 {
    let cells = inherited / (1 << level) as f32;
    OUTER_BANDS.get(level as usize).map_or(1.0, |band| (band - cells).min((cells + inner_band) * 4.0).clamp(0.0, 1.0))
}

/// Interpolation overshoots round corners. This is half of the most that it can, for samples `spacing` apart.
#[inline(always)]
pub fn overshoot(distance: f32, spacing: f32) -> f32 {
    spacing * spacing / (8.0 * distance.max(spacing * 2.0))
}

/// A brick as it is stored.
pub struct Encoded {
    pub place: Place,
    pub base: i32,
    pub bytes: [u8; BRICK_BYTES],
}

impl Encoded {
    /// Leaves in `samples` what a lookup will read.
    pub fn new(place: Place, samples: &mut Samples) -> Self {
        let spacing = (1 << place.level) as f32;
        let steps = samples.map(|distance| (distance * STEPS_PER_CELL / spacing + 0.5).floor() as i32);
        let lowest = steps.iter().copied().min().unwrap_or(0);
        // Only a sign that jumps can overflow a brick, and then the values near zero matter most.
        let highest = steps.iter().copied().max().unwrap_or(0);
        let base = lowest.max((highest - 248).min(-120)).div_euclid(BASE_STEPS).clamp(-512, 511);
        let bytes = steps.map(|steps| (steps - base * BASE_STEPS).clamp(0, 255) as u8);
        *samples = bytes.map(|byte| (i32::from(byte) + base * BASE_STEPS) as f32 * spacing / STEPS_PER_CELL);
        Self { place, base, bytes }
    }
}

pub struct Indexed {
    pub index: Vec<u32>,
    pub bricks: AlignedBytes,
    /// For each brick that is stored, its position among those that were given.
    pub kept: Vec<usize>,
}

/// Numbers `bricks`, which come finest first, in their order.
///
/// Along a flat face many bricks are alike. Keeping one for each `likeness` spares memory, and cache misses with it.
pub fn index<K: Hash + Eq>(blocks: UVec3, bricks: &[&Encoded], likeness: impl Fn(usize) -> K) -> Indexed {
    let (mut kept, mut known) = (Vec::new(), HashMap::new());
    let number = |position: usize| {
        *known.entry(likeness(position)).or_insert_with(|| {
            kept.push(position);
            kept.len() as u32 - 1
        })
    };
    let numbers: Vec<u32> = (0..bricks.len()).map(number).collect();

    let mut index = vec![0; blocks.element_product() as usize];
    for (number, Encoded { place, base, .. }) in numbers.into_iter().zip(bricks).rev() {
        let entry = BrickRef { brick: number, level: place.level, base: *base }.pack();
        place.covered(blocks).for_each(|block| index[block] = entry);
    }
    let mut bytes = AlignedBytes::zeroed(kept.len() * BRICK_BYTES + TAIL_BYTES);
    for (room, &position) in bytes.chunks_exact_mut(BRICK_BYTES).zip(&kept) {
        room.copy_from_slice(&bricks[position].bytes);
    }
    Indexed { index, bricks: bytes, kept }
}
