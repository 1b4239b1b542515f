//! Lattices over a tile, with a point at every pixel, every second, every fourth and every eighth.
//!
//! A lattice has points on both borders of each block. Those on its right and lower borders are pixels of the next
//! blocks. Where those are not wanted, or are beyond the tile, the block's own last pixels stand in for them.

use super::tile::{BLOCK, BLOCKS, BLOCKS_ACROSS, Pixel, TILE};
use crate::simd::{Float, LANES, Mask, set_bits};

pub const LEVELS: usize = 4;
/// A step of this many pixels in depth is a ledge. A lower one is a bevel, and a higher one an outline.
const LEDGE: std::ops::Range<f32> = 2.0..10.0;
const FIRST_COLUMN: u64 = 0x0101_0101_0101_0101;

/// A lattice's values, row by row. Rows have room for a load of sixteen from their last point, and are the same length
/// on every lattice, so that the compiler knows where each is.
pub const STRIDE: usize = TILE + 2 * LANES;
pub type Grid = [f32; STRIDE * (TILE + 2)];

/// For each lane of a row, which point of the next coarser lattice is before it and which is after: its parents.
pub const SIDES: [[u32; LANES]; 2] = [[0, 0, 1, 1, 2, 2, 3, 3], [0, 1, 1, 2, 2, 3, 3, 4]];

/// One number for each point of each lattice, finest first.
#[derive(bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Pyramid {
    pub levels: [Grid; LEVELS],
    /// The blocks that [`Self::fill`] last wrote to. All others are zero.
    written: u64,
}

/// Points along a side of a lattice.
pub const fn side_of(level: usize) -> usize {
    (TILE >> level) + 1
}

/// Where row `y` of a block starts on the finest lattice.
#[inline(always)]
pub fn row_start(block: usize, y: usize) -> usize {
    let first = Pixel::first_in(block);
    (usize::from(first.y) + y) * STRIDE + usize::from(first.x)
}

/// `blocks`, and those that hold their right and lower borders.
#[inline(always)]
pub fn with_borders(blocks: u64) -> u64 {
    let wider = blocks | blocks << 1 & !FIRST_COLUMN;
    wider | wider << BLOCKS_ACROSS
}

/// The pixel of `blocks` that stands for the point `x`, `y` of the finest lattice.
#[inline(always)]
pub fn pixel_for(blocks: u64, x: u8, y: u8) -> Pixel {
    let (x, y) = (x.min(TILE as u8 - 1), y.min(TILE as u8 - 1));
    if blocks >> (Pixel { x, y }).block() & 1 != 0 {
        return Pixel { x, y };
    }
    let (left, up) = (x.saturating_sub(1), y.saturating_sub(1));
    let near = [Pixel { x: left, y }, Pixel { x, y: up }];
    near.into_iter().find(|pixel| blocks >> pixel.block() & 1 != 0).unwrap_or(Pixel { x: left, y: up })
}

/// Gives the last column and the last row of a lattice the values of those before them.
pub fn extend_edges(grid: &mut Grid, side: usize) {
    (0..side - 1).for_each(|y| grid[y * STRIDE + side - 1] = grid[y * STRIDE + side - 2]);
    grid.copy_within((side - 2) * STRIDE..(side - 1) * STRIDE, (side - 1) * STRIDE);
}

impl Pyramid {
    /// Takes the value of each row of each of `blocks`, and zero elsewhere.
    #[inline(always)]
    pub fn fill(&mut self, blocks: u64, mut row: impl FnMut(usize, usize) -> Float) {
        for block in set_bits(blocks).map(|block| block % BLOCKS) {
            (0..BLOCK).for_each(|y| row(block, y).store(&mut self.levels[0], row_start(block, y)));
        }
        self.spread(blocks);
    }

    /// Fills in the borders, and then each coarser lattice with every other value of every other row.
    #[inline(never)]
    fn spread(&mut self, blocks: u64) {
        let finest = &mut self.levels[0];
        let (below, beside) = (blocks << BLOCKS_ACROSS, blocks << 1 & !FIRST_COLUMN);
        let stale = std::mem::replace(&mut self.written, with_borders(blocks)) | self.written;
        if stale == 0 {
            return;
        }
        for block in set_bits(stale & !blocks).map(|block| block % BLOCKS) {
            let (first, is_among) = (row_start(block, 0), |blocks: u64| blocks >> block & 1 != 0);
            (0..BLOCK).for_each(|y| Float::ZERO.store(finest, first + y * STRIDE));
            if is_among(below) {
                Float::load(finest, first - STRIDE).store(finest, first);
            } else if is_among(beside << BLOCKS_ACROSS) {
                finest[first] = finest[first - STRIDE - 1];
            }
            if is_among(beside) {
                (0..BLOCK).map(|y| first + y * STRIDE).for_each(|at| finest[at] = finest[at - 1]);
            }
        }
        extend_edges(finest, side_of(0));
        for level in 1..LEVELS {
            let ([fine, coarse], side) =
                (self.levels.get_disjoint_mut([level - 1, level]).expect("they differ"), side_of(level));
            let (first, last) =
                (stale.trailing_zeros() as usize / BLOCKS_ACROSS, stale.ilog2() as usize / BLOCKS_ACROSS);
            for y in (first * BLOCK) >> level..=((last + 1) * BLOCK) >> level {
                for x in (0..side - 1).step_by(LANES) {
                    let evens = |x: usize| Float::load(fine, y * 2 * STRIDE + x).shuffle([0, 2, 4, 6, 0, 2, 4, 6]);
                    Float::RAMP.lt(4.0).select(evens(x * 2), evens(x * 2 + LANES)).store(coarse, y * STRIDE + x);
                }
                coarse[y * STRIDE + side - 1] = fine[(y * STRIDE + side - 1) * 2];
            }
        }
        extend_edges(&mut self.levels[1], side_of(1));
    }

    #[inline(always)]
    pub fn row(&self, block: usize, y: usize) -> Float {
        Float::load(&self.levels[0], row_start(block, y))
    }

    /// For inverse depths: the pixels of a row that lie just behind a low step. A pixel is `pixel` wide at one metre.
    #[inline(always)]
    pub fn under_ledges(&self, block: usize, y: usize, pixel: f32) -> Mask {
        let (depths, at, own) = (&self.levels[0], row_start(block, y), self.row(block, y));
        let is_step = |reach: usize| {
            let Some(before) = at.checked_sub(reach) else { return Mask::NONE };
            let rise = own.fast_mul_add(-2.0, Float::load(depths, before) + Float::load(depths, at + reach));
            rise.gt(own * (pixel * LEDGE.start)) & rise.lt(own * (pixel * LEDGE.end))
        };
        is_step(1) | is_step(STRIDE)
    }
}
