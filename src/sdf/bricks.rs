//! What every bake of a [`super::Volume`] shares: how levels hand samples down, and how bricks are encoded and indexed.
//!
//! Each level measures afresh within a band about the surface, and beyond it repeats its parent's interpolated
//! value. A brick with no sample in its band is left out. So levels meet without a step, and the many far samples,
//! which are the dearest to measure, are never measured finely.

use std::collections::HashMap;
use std::hash::Hash;

use glam::UVec3;

use super::volume::{BASE_STEPS, BRICK_BYTES, BrickRef, CELLS, STEPS_PER_CELL, TAIL_BYTES, TOP_LEVEL};
use crate::simd::{AlignedBytes, Float, LANES};

/// How far each level measures outside the surface, in its own cells. The parent's error at that distance is
/// within a voxel above the truth and three tenths below it.
const OUTER_BANDS: [f32; TOP_LEVEL as usize] = [3.2, 4.0, 4.6];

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
    // Along each axis, a fine sample lies on a coarse one or halfway between two.
    let sources = |half: u32, along: usize| [0, 1].map(|up| (half * CELLS + along as u32 + up) / 2);
    let [left, right] = [0, 1].map(|side| std::array::from_fn(|x| sources(octant.x, x)[side]));
    let along_x = |y: u32, z: u32| {
        let row = Float::load(parent, (z * 64 + y * 8) as usize);
        (row.shuffle(left) + row.shuffle(right)) * 0.5
    };
    let mut samples = [0.0; BRICK_BYTES];
    for row in 0..BRICK_BYTES / LANES {
        let ([low, high], [near, far]) = (sources(octant.y, row % 8), sources(octant.z, row / 8));
        let along_y = |z: u32| (along_x(low, z) + along_x(high, z)) * 0.5;
        ((along_y(near) + along_y(far)) * 0.5).store(&mut samples, row * LANES);
    }
    samples
}

/// The samples of a brick, a row at a time.
#[inline(always)]
pub fn rows(samples: &Samples) -> impl Iterator<Item = Float> {
    samples.as_chunks().0.iter().map(|&row| Float::new(row))
}

/// How much of each sample comes from measuring, given what the parent has there. The band reaches `inner_band` cells
/// under the surface.
#[inline(always)]
pub fn freshness(level: u32, inherited: Float, inner_band: f32) -> Float {
    let cells = inherited / (1 << level) as f32;
    let within = |&band: &f32| (band - cells).min((cells + inner_band) * 4.0).saturate();
    OUTER_BANDS.get(level as usize).map_or(Float::ONE, within)
}

/// Whether a brick would measure none of its samples.
pub fn is_needless(level: u32, inherited: &Samples, inner_band: f32) -> bool {
    rows(inherited).all(|row| freshness(level, row, inner_band).le(0.0).all())
}

/// Interpolation overshoots round corners. This is half of the most that it can, for samples `spacing` apart.
#[inline(always)]
pub fn overshoot(distance: Float, spacing: f32) -> Float {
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
        let steps = |row: Float| (row * STEPS_PER_CELL / spacing + 0.5).floor();
        let lowest = steps(rows(samples).fold(Float::INFINITY, Float::min)).least() as i32;
        // Only a sign that jumps can overflow a brick, and then the values near zero matter most.
        let highest = steps(rows(samples).fold(-Float::INFINITY, Float::max)).greatest() as i32;
        let base = lowest.max((highest - 248).min(-120)).div_euclid(BASE_STEPS).clamp(-512, 511);
        let (floor, mut bytes) = ((base * BASE_STEPS) as f32, [0; BRICK_BYTES]);
        for (row, bytes) in samples.as_chunks_mut().0.iter_mut().zip(bytes.as_chunks_mut().0) {
            let above = (steps(Float::new(*row)) - floor).clamp(0.0, 255.0);
            *bytes = above.to_int().unsigned().map(|byte| byte as u8);
            *row = ((above + floor) * spacing / STEPS_PER_CELL).into();
        }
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
