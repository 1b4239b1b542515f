//! The buffer in which a thread draws one tile at a time, and the blocks that a tile is made of.

use std::sync::{Mutex, PoisonError};

use super::camera::{Camera, Quad};
use crate::simd::{Float, Int, LANES, Vector, pack_bytes, packets, prefetch_to_write};

/// The side of the largest quad, in pixels.
pub const TILE: usize = 64;
/// The side of the smallest: one packet for each row.
pub const BLOCK: usize = LANES;
pub const BLOCKS_ACROSS: usize = TILE / BLOCK;
pub const BLOCKS: usize = BLOCKS_ACROSS * BLOCKS_ACROSS;
const PACKETS: usize = TILE * TILE / LANES;

/// One row of tiles in the finished picture, or in its depths. It hands each tile its own part, so that threads do not
/// wait for each other while they copy.
pub struct Band<'a, T> {
    width: usize,
    /// Until the first tile asks.
    whole: &'a mut [T],
    /// After that: each row of each tile, in the picture's order.
    parts: Vec<&'a mut [T]>,
}

impl<'a, T> Band<'a, T> {
    /// The bands of a picture `width` wide.
    pub fn split(picture: &'a mut [T], width: usize) -> Vec<Mutex<Self>> {
        picture.chunks_mut(width * TILE).map(|whole| Mutex::new(Self { width, whole, parts: Vec::new() })).collect()
    }

    /// The rows of the tile that starts at `x`.
    pub fn take(band: &Mutex<Self>, x: usize) -> Target<'a, T> {
        let Self { width, whole, parts } = &mut *band.lock().unwrap_or_else(PoisonError::into_inner);
        let columns = width.div_ceil(TILE);
        for row in std::mem::take(whole).chunks_mut(*width) {
            parts.reserve(columns * TILE - parts.len());
            parts.extend(row.chunks_mut(TILE));
        }
        std::array::from_fn(|y| parts.get_mut(y * columns + x / TILE).map(std::mem::take).unwrap_or_default())
    }
}

/// A tile's rows in the picture. Those below its edge are empty.
pub type Target<'a, T> = [&'a mut [T]; TILE];

#[inline(never)]
pub fn copy_tile<T: Copy>(tile: &[[T; LANES]; PACKETS], rows: &mut Target<T>) {
    for (from, to) in tile.as_chunks::<BLOCKS_ACROSS>().0.iter().zip(rows) {
        if let Some(to) = to.as_chunks_mut().0.first_chunk_mut() {
            *to = *from;
        } else {
            copy_part(from.as_flattened(), to);
        }
    }
}

/// Out of line, or the compiler merges it with the copy of a whole row, which then becomes a slow call too.
#[inline(never)]
fn copy_part<T: Copy>(from: &[T], to: &mut [T]) {
    to.copy_from_slice(&from[..to.len()]);
}

pub struct Tile<'a> {
    /// Where the pixels are to go.
    pub target: Target<'a, u32>,
    pub pixels: Box<[[u32; LANES]; PACKETS]>,
    /// The distance along each pixel's ray.
    pub distances: Box<[[f32; LANES]; PACKETS]>,
    /// One bit for each block that was drawn pixel by pixel.
    pub detailed: u64,
    /// The pixels before they are rounded to bytes. Empty unless linear light is wanted.
    pub exact: Vec<Vector>,
}

/// The packet that holds the picture's pixel `x`, `y`.
#[inline(always)]
pub fn packet_at(x: usize, y: usize) -> usize {
    (y % TILE * TILE + x % TILE) / LANES
}

/// The bit of [`Tile::detailed`] for the block that holds the picture's pixel `x`, `y`.
#[inline(always)]
pub fn block_at(x: usize, y: usize) -> usize {
    y % TILE / BLOCK * BLOCKS_ACROSS + x % TILE / BLOCK
}

/// The bits of the blocks that `quad` covers.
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

impl Tile<'_> {
    pub fn new(is_exact: bool) -> Self {
        Self {
            exact: vec![Vector::ZERO; if is_exact { PACKETS } else { 0 }],
            target: std::array::from_fn(|_| Default::default()),
            pixels: Box::new([[0; LANES]; PACKETS]),
            distances: Box::new([[0.0; LANES]; PACKETS]),
            detailed: 0,
        }
    }

    #[inline(always)]
    pub fn put(&mut self, x: usize, y: usize, colors: Vector) {
        // Fetched one by one while the tile is drawn, the lines are all at hand when it is copied out.
        prefetch_to_write(self.target[y % TILE], x % TILE + LANES - 1);
        self.pixels[packet_at(x, y)] = pack_bytes(colors).unsigned();
    }

    /// The same, for what is drawn pixel by pixel.
    #[inline(always)]
    pub fn set(&mut self, x: usize, y: usize, colors: Vector) {
        match self.exact.get_mut(packet_at(x, y)) {
            Some(exact) => *exact = colors,
            None => self.put(x, y, colors),
        }
    }

    /// [`Self::put`] for each row of a block.
    #[inline(always)]
    pub fn put_block(&mut self, block: Quad, row: impl Fn(usize) -> Vector) {
        let (column, band) = (block.x / BLOCK % BLOCKS_ACROSS, block.y / BLOCK % BLOCKS_ACROSS);
        let rows = &mut self.pixels.as_chunks_mut::<BLOCKS_ACROSS>().0.as_chunks_mut::<BLOCK>().0[band];
        for (y, (pixels, target)) in rows.iter_mut().zip(&self.target.as_chunks::<BLOCK>().0[band]).enumerate() {
            prefetch_to_write(target, column * BLOCK + LANES - 1);
            pixels[column] = pack_bytes(row(y)).unsigned();
        }
    }

    /// [`Self::set`] likewise.
    #[inline(always)]
    pub fn set_block(&mut self, block: Quad, colors: &Rows<Vector>) {
        if self.exact.is_empty() {
            self.put_block(block, |y| colors[y]);
        } else {
            colors.iter().enumerate().for_each(|(y, colors)| self.exact[packet_at(block.x, block.y + y)] = *colors);
        }
    }

    #[inline(always)]
    pub fn get(&self, x: usize, y: usize) -> Vector {
        let at = packet_at(x, y);
        self.exact.get(at).copied().unwrap_or_else(|| Vector::from_bytes(Int::from_unsigned(self.pixels[at])))
    }

    /// Records the distances in `quad`, given the depth for each packet's first pixel.
    pub fn put_distances(&mut self, quad: Quad, camera: &Camera, depth: impl Fn(usize, usize) -> Float) {
        for row in 0..quad.size {
            for column in (0..quad.size).step_by(LANES) {
                let (x, y) = (quad.x + column, quad.y + row);
                let directions = camera.directions(Float::RAMP + (x as f32 + 0.5), (y as f32 + 0.5).into());
                self.distances[packet_at(x, y)] = *(depth(column, row) * directions.length()).lanes();
            }
        }
    }
}

/// One value for each row of a block.
pub type Rows<T> = [T; BLOCK];

/// The view ray through each pixel of a block.
#[inline(always)]
pub fn row_directions(quad: Quad, camera: &Camera) -> Rows<Vector> {
    let top = camera.directions(Float::RAMP + (quad.x as f32 + 0.5), (quad.y as f32 + 0.5).into());
    packets!(BLOCK, |y| top + camera.down * y as f32)
}
