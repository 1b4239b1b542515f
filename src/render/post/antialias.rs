//! Morphological anti-aliasing: finds the stair steps along contrasting edges, reconstructs the line that each
//! step stands for, and blends the pixels that the line crosses. It traces no rays.
//!
//! It looks only at blocks that were drawn pixel by pixel: patches have no edges, and their patterns are filtered.

use rayon::prelude::*;

use crate::render::view::image::{Image, Size, mix};
use crate::render::view::tile::{BLOCK, BLOCKS_ACROSS, TILE, block_at};
use crate::simd::{Int, LANES, prefetch_at, set_bits};

/// Neighbours are parted by an edge if a channel differs by this many levels.
const CONTRAST: i32 = 24;
/// The farthest that a step is followed, in pixels.
const MAX_RUN: usize = 32;
const BAND_ROWS: usize = 16;
/// The picture was drawn on other cores, so its rows are sent for this far ahead.
const PREFETCHED_ROWS: usize = 2;

/// One bit for each pixel of a tile's row.
#[derive(Clone, Copy, Default)]
struct EdgeWord {
    /// The pixel differs from the one below it.
    below: u64,
    /// The pixel differs from the one to its right.
    right: u64,
}

/// Mixes a neighbour's colour into a pixel.
struct Blend {
    index: u32,
    neighbour: u32,
    /// Filled in afterwards, in a loop whose reads overlap.
    color: u32,
    /// Out of 256.
    share: u32,
}

/// The blends for the runs that start in one band.
#[derive(Default)]
struct Blends {
    own: Vec<Blend>,
    /// For pixels in the bands below.
    spilled: Vec<Blend>,
    /// The index of the first pixel after the band.
    end: u32,
}

#[derive(Default)]
pub struct Antialiaser {
    edges: Vec<EdgeWord>,
    /// The changes to each band, held back until all bands have read the picture.
    blends: Vec<Blends>,
}

#[inline(always)]
fn differing(a: &[u32; LANES], b: &[u32; LANES]) -> u64 {
    let difference = Int::from_unsigned(*a).byte_difference(Int::from_unsigned(*b));
    // Adding to each byte carries into its top bit at the threshold.
    let top_bits = (((difference & 0x7f_7f7f) + (128 - CONTRAST) * 0x01_0101) | difference) & 0x80_8080;
    u64::from(!top_bits.eq(0).bits() & 0xff)
}

/// The bits of the up to eight places, from `x` on, where two rows differ.
#[inline(always)]
fn edge_bits(a: &[u32], b: &[u32], x: usize) -> u64 {
    match (a.get(x..).and_then(<[u32]>::first_chunk), b.get(x..).and_then(<[u32]>::first_chunk)) {
        (Some(a), Some(b)) => differing(a, b),
        _ => {
            let padded =
                |row: &[u32]| std::array::from_fn(|i| if x + i < a.len().min(b.len()) { row[x + i] } else { 0 });
            differing(&padded(a), &padded(b))
        }
    }
}

struct Edges<'a> {
    words: &'a [EdgeWord],
    stride: usize,
    image: &'a Image,
}

/// Which way an edge runs.
#[derive(Clone, Copy, PartialEq)]
enum Axis {
    Horizontal,
    Vertical,
}

impl Edges<'_> {
    #[inline(always)]
    fn word(&self, column: usize, y: usize) -> EdgeWord {
        if column < self.stride && y < self.image.size.height {
            self.words[y * self.stride + column]
        } else {
            EdgeWord::default()
        }
    }

    /// Whether an edge along `axis` follows the pixel; places before the picture wrap round and have none.
    #[inline(always)]
    fn has(&self, axis: Axis, x: usize, y: usize) -> bool {
        let word = self.word(x / 64, y);
        (if axis == Axis::Horizontal { word.below } else { word.right }) >> (x % 64) & 1 != 0
    }

    /// Smooths the run of edge that starts at a pixel.
    #[inline(always)]
    fn smooth_run(&self, axis: Axis, x: usize, y: usize, out: &mut Blends) {
        let Size { width, .. } = self.image.size;
        let horizontal = axis == Axis::Horizontal;
        let crossing = if horizontal { Axis::Vertical } else { Axis::Horizontal };
        let place = |along: usize, side: usize| match axis {
            Axis::Horizontal => (x.wrapping_add(along), y + side),
            Axis::Vertical => (x + side, y.wrapping_add(along)),
        };
        let has = |axis: Axis, (x, y): (usize, usize)| self.has(axis, x, y);
        let mut length = 1;
        while has(axis, place(length, 0)) {
            length += 1;
        }
        // The side to which the edge steps at an end, if it steps to just one.
        let step_at = |along: usize| match (has(crossing, place(along, 0)), has(crossing, place(along, 1))) {
            (true, false) => Some(0),
            (false, true) => Some(1),
            _ => None,
        };
        let reach = (length as f32 * 0.5).min(MAX_RUN as f32);
        for (side, from_start) in [(step_at(usize::MAX), true), (step_at(length - 1), false)] {
            let Some(side) = side else { continue };
            // The true edge leaves the step half a pixel over, and meets the run in its middle.
            let area_beyond = |distance: f32| (reach - distance).max(0.0).powi(2) * (64.0 / reach);
            for distance in 0..reach.ceil() as usize {
                let along = if from_start { distance } else { length - 1 - distance };
                let index = |side: usize| place(along, side).1 * width + place(along, side).0;
                let share = (area_beyond(distance as f32) - area_beyond(distance as f32 + 1.0)) as u32;
                let blend = Blend { index: index(side) as u32, neighbour: index(1 - side) as u32, color: 0, share };
                if blend.index < out.end { &mut out.own } else { &mut out.spilled }.push(blend);
            }
        }
    }
}

impl Antialiaser {
    /// `detailed` has a word for each tile, with a bit for each of its blocks that may hold an edge.
    pub fn apply(&mut self, image: &mut Image, detailed: &[u64]) {
        let Size { width, height } = image.size;
        let stride = width.div_ceil(TILE);
        self.edges.resize(stride * height, EdgeWord::default());
        self.blends.resize_with(height.div_ceil(BAND_ROWS), Blends::default);

        let blocks_at = |column: usize, y: usize| {
            detailed.get(y / TILE * stride + column).map_or(0, |bits| bits >> block_at(0, y) & 0xff)
        };
        self.edges.par_chunks_mut(stride).enumerate().with_min_len(BAND_ROWS).for_each(|(y, words)| {
            let row = &image.pixels[y * width..][..width];
            let next = image.pixels.get((y + 1) * width..(y + 2) * width).unwrap_or(row);
            for (column, word) in words.iter_mut().enumerate() {
                // An edge can also lie on a block's left or top border, which belongs to its neighbour.
                let (own, onward) = (blocks_at(column, y), blocks_at(column + 1, y) << 7);
                *word = EdgeWord::default();
                let ahead = (y + PREFETCHED_ROWS) * width + column * TILE;
                for pair in (0..BLOCKS_ACROSS).step_by(2).filter(|_| blocks_at(column, y + PREFETCHED_ROWS) != 0) {
                    prefetch_at(&image.pixels, ahead + pair * BLOCK);
                }
                for shift in
                    set_bits((own | own >> 1 | onward | blocks_at(column, y + 1)) & 0xff).map(|block| block * BLOCK)
                {
                    word.below |= edge_bits(row, next, column * TILE + shift) << shift;
                    word.right |= edge_bits(row, &row[1..], column * TILE + shift) << shift;
                }
            }
        });

        let edges = Edges { words: &self.edges, stride, image };
        self.blends.par_iter_mut().enumerate().for_each(|(band, out)| {
            out.own.clear();
            out.spilled.clear();
            out.end = ((band + 1) * BAND_ROWS * width) as u32;
            for y in band * BAND_ROWS..height.min((band + 1) * BAND_ROWS) {
                for column in 0..stride {
                    let word = edges.word(column, y);
                    let continued = word.below << 1 | edges.word(column.wrapping_sub(1), y).below >> 63;
                    for bit in set_bits(word.below & !continued) {
                        edges.smooth_run(Axis::Horizontal, column * 64 + bit, y, out);
                    }
                    for bit in set_bits(word.right & !edges.word(column, y.wrapping_sub(1)).right) {
                        edges.smooth_run(Axis::Vertical, column * 64 + bit, y, out);
                    }
                }
            }
            out.own
                .iter_mut()
                .chain(&mut out.spilled)
                .for_each(|blend| blend.color = image.pixels[blend.neighbour as usize]);
        });

        let blends = &self.blends;
        image.pixels.par_chunks_mut(width * BAND_ROWS).enumerate().for_each(|(band, pixels)| {
            let first = band * BAND_ROWS * width;
            blends[band].own.iter().for_each(|blend| prefetch_at(pixels, (blend.index as usize).wrapping_sub(first)));
            for blend in blends[band].own.iter().chain(blends[..band].iter().flat_map(|above| &above.spilled)) {
                if let Some(pixel) = pixels.get_mut((blend.index as usize).wrapping_sub(first)) {
                    *pixel = mix(*pixel, blend.color, blend.share);
                }
            }
        });
    }
}
