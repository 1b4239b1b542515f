//! Tiles, the blocks that they are made of, and their way into the picture.
//!
//! A set of a tile's blocks is a word with one bit for each, row by row. So is a set of a block's pixels.

use std::sync::{Mutex, PoisonError};

use super::camera::{Camera, Quad};
use crate::simd::{Float, LANES, Mask, Vector, packets, prefetch_to_write};

/// The side of the largest quad, in pixels.
pub const TILE: usize = 64;
/// The side of the smallest: one packet for each row.
pub const BLOCK: usize = LANES;
pub const BLOCKS_ACROSS: usize = TILE / BLOCK;
pub const BLOCKS: usize = BLOCKS_ACROSS * BLOCKS_ACROSS;

/// One value for each row of a block.
pub type Rows<T> = [T; BLOCK];
/// The same for each block of a tile.
pub type TileBuffer<T> = [Rows<T>; BLOCKS];

pub fn tile_buffer<T: Copy + Default>() -> Box<TileBuffer<T>> {
    Box::new([Rows::default(); BLOCKS])
}

/// A pixel of a tile.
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

    /// One for each lane, with the last of `pixels` in those that are left over.
    #[inline(always)]
    pub fn packet(pixels: &[Self]) -> [Self; LANES] {
        pixels.first_chunk().copied().unwrap_or_else(|| packets!(LANES, |lane| pixels[lane.min(pixels.len() - 1)]))
    }

    #[inline(always)]
    pub fn block(self) -> usize {
        block_at(self.x.into(), self.y.into())
    }

    /// Within its block.
    #[inline(always)]
    pub fn row(self) -> usize {
        usize::from(self.y) % BLOCK
    }

    #[inline(always)]
    pub fn lane(self) -> usize {
        usize::from(self.x) % BLOCK
    }
}

/// The number, within its tile, of the block that holds the picture's pixel `x`, `y`.
#[inline(always)]
pub fn block_at(x: usize, y: usize) -> usize {
    y % TILE / BLOCK * BLOCKS_ACROSS + x % TILE / BLOCK
}

/// The blocks that `quad` covers.
#[inline(always)]
pub fn blocks_of(quad: Quad) -> u64 {
    let across = quad.size / BLOCK;
    let rows = 0x0101_0101_0101_0101 >> ((BLOCKS_ACROSS - across) * BLOCKS_ACROSS);
    (rows * ((1 << across) - 1)) << block_at(quad.x, quad.y)
}

/// Block number `block` of the tile that holds `quad`.
#[inline(always)]
pub fn block_in(quad: Quad, block: usize) -> Quad {
    let (x, y) = (quad.x / TILE * TILE, quad.y / TILE * TILE);
    Quad { x: x + block % BLOCKS_ACROSS * BLOCK, y: y + block / BLOCKS_ACROSS * BLOCK, size: BLOCK }
}

/// The pixels of a block that `row` picks from each of its rows.
#[inline(always)]
pub fn pixels_where(row: impl Fn(usize) -> Mask) -> u64 {
    (0..BLOCK).fold(0, |pixels, y| pixels | row_bits(row(y), y))
}

/// The pixels that `mask` picks from row `y`.
#[inline(always)]
pub fn row_bits(mask: Mask, y: usize) -> u64 {
    u64::from(mask.bits()) << (y * LANES)
}

/// The inverse of that.
#[inline(always)]
pub fn row_mask(pixels: u64, y: usize) -> Mask {
    Mask::from_bits((pixels >> (y * LANES)) as u32)
}

/// The rows from the first that has any of `pixels` to the last.
#[inline(always)]
pub fn rows_of(pixels: u64) -> std::ops::Range<usize> {
    pixels.trailing_zeros() as usize / LANES..BLOCK - pixels.leading_zeros() as usize / LANES
}

/// The view ray through each pixel of a block.
#[inline(always)]
pub fn row_directions(quad: Quad, camera: &Camera) -> Rows<Vector> {
    let top = camera.directions(Float::RAMP + (quad.x as f32 + 0.5), (quad.y as f32 + 0.5).into());
    packets!(BLOCK, |y| top + camera.down * y as f32)
}

/// A picture that threads write tiles into. Each row of tiles has its own lock, and threads seldom want the same one.
pub struct TiledPicture<'a, T> {
    width: usize,
    bands: Vec<Mutex<&'a mut [T]>>,
}

impl<'a, T: Copy> TiledPicture<'a, T> {
    /// Nothing is written to one that has no `values`.
    pub fn new(values: &'a mut [T], width: usize) -> Self {
        Self { width, bands: values.chunks_mut(width * TILE).map(Mutex::new).collect() }
    }

    /// Writes a tile, given the values for each row of each block.
    #[inline(always)]
    pub fn write(&self, tile: Quad, values: impl Fn(usize, usize) -> [T; LANES]) {
        /// The picture is seldom in this core's cache, so its rows are sent for this far ahead.
        const AHEAD: usize = 6;
        let Some(band) = self.bands.get(tile.y / TILE) else { return };
        let mut band = band.lock().unwrap_or_else(PoisonError::into_inner);
        for (y, row) in band.chunks_mut(self.width).enumerate() {
            let (row, first) = (&mut row[tile.x..], block_at(0, y));
            (0..=TILE).step_by(2 * LANES).for_each(|x| prefetch_to_write(row, AHEAD * self.width + x));
            let (packets, rest) = row.as_chunks_mut();
            for (column, packet) in packets.iter_mut().take(BLOCKS_ACROSS).enumerate() {
                *packet = values(first + column, y % BLOCK);
            }
            if packets.len() < BLOCKS_ACROSS {
                write_part(rest, values(first + packets.len(), y % BLOCK));
            }
        }
    }
}

/// Out of line, or the compiler merges it with the copy of a whole packet, which then becomes a slow call too.
#[inline(never)]
fn write_part<T: Copy>(to: &mut [T], values: [T; LANES]) {
    to.copy_from_slice(&values[..to.len()]);
}
