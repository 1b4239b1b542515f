//! Which pixels of a tile want their light, and which lie on one surface, on each of the lattices that
//! [`super::adaptive`] samples.

use bytemuck::Zeroable;

use crate::render::candidates::list::Depths;
use crate::render::view::tile::{BLOCK, BLOCKS_ACROSS, TILE};
use crate::simd::{Float, LANES, Mask, set_bits};

pub const LEVELS: usize = 4;
/// A step of this many pixels in depth is a ledge. A lower one is a bevel, and a higher one an outline.
const LEDGE: std::ops::Range<f32> = 2.0..10.0;

/// A pixel of the tile.
#[derive(Clone, Copy, Default)]
pub struct Pixel {
    pub x: u8,
    pub y: u8,
}

impl Pixel {
    #[inline(always)]
    pub fn first_in(block: usize) -> Self {
        Self { x: (block % BLOCKS_ACROSS * BLOCK) as u8, y: (block / BLOCKS_ACROSS % BLOCKS_ACROSS * BLOCK) as u8 }
    }
}

/// A lattice's values, row by row. Rows have room for a load of sixteen from their last point, and are the same length
/// on every lattice, so that the compiler knows where each is.
pub const STRIDE: usize = TILE + 2 * LANES;
pub type Grid = [f32; STRIDE * (TILE + 2)];

/// Points along a side of a lattice. The last stands for the pixel just beyond the tile, and repeats the one before it.
pub const fn side_of(level: usize) -> usize {
    (TILE >> level) + 1
}

#[derive(Zeroable)]
#[repr(C, align(64))]
pub struct Surfaces {
    /// Zero where nothing is wanted.
    pub inverse_depth: Grid,
    pub keys: Grid,
}

/// Several quantities can share one.
pub struct Guide {
    /// Finest first.
    pub levels: Box<[Surfaces; LEVELS]>,
    /// One bit for each block in which anything is wanted.
    pub blocks: u64,
}

/// Gives the last column and the last row of a lattice the values of those before them.
pub fn extend_edges(grid: &mut Grid, side: usize) {
    (0..side - 1).for_each(|y| grid[y * STRIDE + side - 1] = grid[y * STRIDE + side - 2]);
    grid.copy_within((side - 2) * STRIDE..(side - 1) * STRIDE, (side - 1) * STRIDE);
}

/// Copies every other value of every other row.
#[inline(always)]
fn decimate(fine: &Grid, coarse: &mut Grid, side: usize) {
    for y in 0..side {
        for x in (0..side - 1).step_by(LANES) {
            let evens = |start: usize| Float::load(fine, y * 2 * STRIDE + start).shuffle([0, 2, 4, 6, 0, 2, 4, 6]);
            Float::RAMP.lt(4.0).select(evens(x * 2), evens(x * 2 + LANES)).store(coarse, y * STRIDE + x);
        }
        coarse[y * STRIDE + side - 1] = fine[(y * STRIDE + side - 1) * 2];
    }
}

impl Guide {
    pub fn new() -> Self {
        Self { levels: bytemuck::zeroed_box(), blocks: 0 }
    }

    /// Starts a tile in which only `blocks` are wanted.
    pub fn clear_outside(&mut self, blocks: u64) {
        for Pixel { x, y: top } in set_bits(self.blocks & !blocks).map(Pixel::first_in) {
            (0..BLOCK).for_each(|y| self.want(x.into(), usize::from(top) + y, Float::ZERO));
        }
        self.blocks = blocks;
    }

    /// The range of those that are wanted.
    pub fn depths(&self) -> Depths {
        let (mut least, mut most) = (Float::INFINITY, Float::ZERO);
        for at in (0..TILE).flat_map(|y| (0..TILE).step_by(LANES).map(move |x| y * STRIDE + x)) {
            let own = Float::load(&self.levels[0].inverse_depth, at);
            (least, most) = (least.min(own.gt(0.0).select(own, f32::INFINITY)), most.max(own));
        }
        let far = 1.0 / least.least();
        Depths { near: far.min(1.0 / most.greatest()), far }
    }

    /// Says what is wanted in the row that starts at a pixel: nothing where `inverse_depth` is zero.
    #[inline(always)]
    pub fn want(&mut self, x: usize, y: usize, inverse_depth: Float) {
        let finest = &mut self.levels[0];
        inverse_depth.store(&mut finest.inverse_depth, y * STRIDE + x);
    }

    #[inline(always)]
    pub fn set_keys(&mut self, x: usize, y: usize, keys: Float) {
        let finest = &mut self.levels[0];
        keys.store(&mut finest.keys, y * STRIDE + x);
    }

    #[inline(always)]
    pub fn is_wanted(&self, x: usize, y: usize) -> Mask {
        Float::load(&self.levels[0].inverse_depth, y * STRIDE + x).gt(0.0)
    }

    /// The pixels of a row that lie just behind a low step in the surface. A pixel is `pixel` wide at one metre.
    #[inline(always)]
    pub fn under_ledges(&self, x: usize, y: usize, pixel: f32) -> Mask {
        let (depths, at) = (&self.levels[0].inverse_depth, y * STRIDE + x);
        let own = Float::load(depths, at);
        let is_step = |reach: usize| {
            let Some(before) = at.checked_sub(reach) else { return Mask::NONE };
            let rise = own.fast_mul_add(-2.0, Float::load(depths, before) + Float::load(depths, at + reach));
            rise.gt(own * (pixel * LEDGE.start)) & rise.lt(own * (pixel * LEDGE.end))
        };
        is_step(1) | is_step(STRIDE)
    }

    /// Has to follow [`Self::want`] for every row of its blocks.
    pub fn spread_depths(&mut self) {
        spread(self.levels.each_mut().map(|level| &mut level.inverse_depth));
    }

    /// The same for [`Self::set_keys`].
    pub fn spread_keys(&mut self) {
        spread(self.levels.each_mut().map(|level| &mut level.keys));
    }
}

/// Fills the coarser lattices from the finest.
#[inline(never)]
fn spread([first, second, third, fourth]: [&mut Grid; LEVELS]) {
    extend_edges(first, side_of(0));
    decimate(first, second, side_of(1));
    decimate(second, third, side_of(2));
    decimate(third, fourth, side_of(3));
    extend_edges(second, side_of(1));
}
