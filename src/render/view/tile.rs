//! The buffer in which a thread draws one tile at a time, and the blocks that a tile is made of.

use super::camera::{Camera, Quad};
use crate::simd::{Float, LANES, Vector, pack_bytes, packets, prefetch};

/// The side of the largest quad, in pixels.
pub const TILE: usize = 64;
/// The side of the smallest: one packet for each row.
pub const BLOCK: usize = LANES;
pub const BLOCKS_ACROSS: usize = TILE / BLOCK;
pub const BLOCKS: usize = BLOCKS_ACROSS * BLOCKS_ACROSS;
const PACKETS: usize = TILE * TILE / LANES;

/// One row of tiles in the finished picture.
pub struct Band<'a> {
    pub pixels: &'a mut [u32],
    pub depth: Option<&'a mut [f32]>,
    pub width: usize,
}

pub struct Tile {
    pub pixels: Box<[[u32; LANES]; PACKETS]>,
    /// The distance along each pixel's ray.
    pub distances: Box<[[f32; LANES]; PACKETS]>,
    /// One bit for each block that was drawn pixel by pixel.
    pub detailed: u64,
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

impl Tile {
    pub fn new() -> Self {
        Self { pixels: Box::new([[0; LANES]; PACKETS]), distances: Box::new([[0.0; LANES]; PACKETS]), detailed: 0 }
    }

    #[inline(always)]
    pub fn put(&mut self, x: usize, y: usize, colors: Vector) {
        self.pixels[packet_at(x, y)] = pack_bytes(colors).unsigned();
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

    pub fn copy_to(&self, band: &mut Band, x: usize) {
        fn copy<T: Copy>(tile: &[T], band: &mut [T], width: usize, x: usize) {
            let columns = TILE.min(width - x);
            // Stores wait for their lines one after another; prefetches overlap.
            band.chunks_exact(width).for_each(|row| prefetch(&row[x..][..columns]));
            for (from, to) in tile.chunks_exact(TILE).zip(band.chunks_exact_mut(width)) {
                match (to[x..].first_chunk_mut::<TILE>(), from.first_chunk()) {
                    (Some(to), Some(from)) => *to = *from,
                    _ => to[x..].copy_from_slice(&from[..columns]),
                }
            }
        }
        copy(self.pixels.as_flattened(), band.pixels, band.width, x);
        if let Some(depth) = &mut band.depth {
            copy(self.distances.as_flattened(), depth, band.width, x);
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
