//! Morphological anti-aliasing: finds the stair steps along contrasting edges, reconstructs the line that each
//! step stands for, and blends the pixels that the line crosses. It traces no rays.
//!
//! It looks only at blocks that were drawn pixel by pixel: patches have no edges, and their patterns are filtered.

use rayon::prelude::*;

use crate::render::view::image::{Image, Size, mix};
use crate::render::view::tile::{BLOCK, BLOCKS_ACROSS, TILE, block_at};
use crate::simd::{Int, LANES, prefetch_at, prefetch_to_write, set_bits};

/// Neighbours are parted by an edge if a channel differs by this many levels.
const CONTRAST: i32 = 24;
/// The farthest that a step is followed, in pixels.
const MAX_REACH: usize = 32;
const BAND_ROWS: usize = 16;
/// The picture was drawn on other cores, so its rows are sent for this far ahead.
const PREFETCHED_ROWS: usize = 3;

/// For a run of each length, the share of each pixel from its end that lies across the true edge, out of 256. That edge
/// leaves the step half a pixel over, and meets the run in its middle.
const SHARES: [[u8; MAX_REACH]; 2 * MAX_REACH + 1] = {
    let mut shares = [[0; _]; _];
    let mut length = 1;
    while length <= 2 * MAX_REACH {
        let mut pixel = 0;
        while pixel * 2 < length {
            let (near, far) = (length - pixel * 2, (length - pixel * 2).saturating_sub(2));
            shares[length][pixel] = ((near * near - far * far) * 32 / length) as u8;
            pixel += 1;
        }
        length += 1;
    }
    shares
};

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
    color: u32,
    /// Out of 256.
    share: u8,
}

/// The blends for the runs that start in one band.
#[derive(Default)]
struct Blends {
    own: Vec<Blend>,
    /// For pixels in the bands below.
    spilled: Vec<Blend>,
}

#[derive(Default)]
pub struct Antialiaser {
    /// With an empty row above and below, and an empty word before each row.
    edges: Vec<EdgeWord>,
    /// The changes to each band, held back until all bands have read the picture.
    blends: Vec<Blends>,
}

/// A bit for each of eight pixels that is like the other's.
#[inline(always)]
fn alike(a: Int, b: &[u32]) -> u64 {
    let b = Int::from_unsigned(*b.first_chunk().expect("rows have a pixel to spare"));
    a.bytes_within(b, (CONTRAST - 1) * 0x01_0101).bits().into()
}

/// The edges of a tile's row, given that and the next with one more pixel each. `blocks` has a bit for each to look in.
#[inline(always)]
fn edges_of(row: &[u32; TILE + 1], next: &[u32; TILE + 1], blocks: u64) -> EdgeWord {
    let (mut word, mut wanted) = (EdgeWord::default(), 0);
    for (block, pixels) in row.as_chunks::<LANES>().0.iter().enumerate() {
        let (x, pixels) = (block * BLOCK, Int::from_unsigned(*pixels));
        word.below |= alike(pixels, &next[x..]) << x;
        word.right |= alike(pixels, &row[x + 1..]) << x;
        wanted |= (blocks >> block & 1) << x;
    }
    EdgeWord { below: !word.below & (wanted * 0xff), right: !word.right & (wanted * 0xff) }
}

/// The same at the right of the picture, where the last pixel is repeated.
#[inline(never)]
fn last_edges_of(row: &[u32], next: &[u32], blocks: u64) -> EdgeWord {
    let padded = |row: &[u32]| {
        let mut pixels = [row[row.len() - 1]; _];
        pixels[..row.len()].copy_from_slice(row);
        pixels
    };
    let word = edges_of(&padded(row), &padded(next), blocks);
    EdgeWord { below: word.below & u64::MAX >> (TILE - row.len()), ..word }
}

/// A straight stretch of edge between two lines of pixels.
struct Run {
    /// The first pixel of the line that is above it or to its left.
    first: usize,
    length: usize,
    /// From a pixel to the next of its line, and to the other line.
    along: usize,
    across: usize,
    /// At its start and at its end, a bit for each line that an edge crosses there.
    crossings: [u64; 2],
}

impl Run {
    /// An end that just one edge crosses is a step, and the line on that side is blended.
    #[inline(always)]
    fn smooth(&self, pixels: &[u32], mut blend: impl FnMut(Blend)) {
        let Self { first, length, along, across, crossings } = *self;
        let shares = &SHARES[length.min(2 * MAX_REACH)][..length.div_ceil(2).min(MAX_REACH)];
        let ends = [(first, along), (first + (length - 1) * along, along.wrapping_neg())];
        for ((end, step), crossing) in ends.into_iter().zip(crossings).filter(|(_, crossing)| matches!(crossing, 1 | 2))
        {
            let (mut own, mut other) = if crossing == 1 { (end, end + across) } else { (end + across, end) };
            for &share in shares {
                blend(Blend { index: own as u32, color: pixels[other], share });
                (own, other) = (own.wrapping_add(step), other.wrapping_add(step));
            }
        }
    }
}

struct Edges<'a> {
    words: &'a [EdgeWord],
    stride: usize,
    image: &'a Image,
}

impl Edges<'_> {
    /// Smooths the runs that start in the word `at`, whose first pixel is `first`. `band_end` follows its band's last.
    #[inline(always)]
    fn smooth_runs(&self, at: usize, first: usize, band_end: usize, out: &mut Blends) {
        let Self { words, stride, image: Image { size: Size { width, .. }, pixels } } = *self;
        let (word, before, above) = (words[at], words[at - 1], words[at - stride]);
        for bit in set_bits(word.below & !(word.below << 1 | before.below >> 63)) {
            let mut end = at * TILE + bit + (word.below >> bit).trailing_ones() as usize;
            while end.is_multiple_of(TILE) && words[end / TILE].below & 1 != 0 {
                end += words[end / TILE].below.trailing_ones() as usize;
            }
            let crossing = |x: usize| {
                words[x / TILE].right >> (x % TILE) & 1 | (words[x / TILE + stride].right >> (x % TILE) & 1) << 1
            };
            let (length, crossings) = (end - at * TILE - bit, [crossing(at * TILE + bit - 1), crossing(end - 1)]);
            let is_last_row = first + width >= band_end;
            Run { first: first + bit, length, along: 1, across: *width, crossings }.smooth(pixels, |blend| {
                if is_last_row && blend.index as usize >= band_end { &mut out.spilled } else { &mut out.own }
                    .push(blend)
            });
        }
        for bit in set_bits(word.right & !above.right) {
            let (mut last, mut length) = (at, 1);
            while words[last + stride].right >> bit & 1 != 0 {
                (last, length) = (last + stride, length + 1);
            }
            let crossing =
                |at: usize| ((u128::from(words[at + 1].below) << TILE | u128::from(words[at].below)) >> bit) as u64 & 3;
            Run {
                first: first + bit,
                length,
                along: *width,
                across: 1,
                crossings: [crossing(at - stride), crossing(last)],
            }
            .smooth(pixels, |blend| {
                if (blend.index as usize) < band_end { &mut out.own } else { &mut out.spilled }.push(blend)
            });
        }
    }
}

impl Antialiaser {
    /// `detailed` has a word for each tile, with a bit for each of its blocks that may hold an edge.
    pub fn apply(&mut self, image: &mut Image, detailed: &[u64]) {
        let Size { width, height } = image.size;
        let (columns, stride) = (width.div_ceil(TILE), width.div_ceil(TILE) + 1);
        self.edges.resize(stride * (height + 2), EdgeWord::default());
        let (margin, rows) = self.edges.split_at_mut(stride);
        let (rows, last_margin) = rows.split_at_mut(stride * height);
        [margin, last_margin].into_iter().for_each(|margin| margin.fill(EdgeWord::default()));
        self.blends.resize_with(height.div_ceil(BAND_ROWS), Blends::default);

        rows.par_chunks_mut(stride).enumerate().with_min_len(BAND_ROWS).for_each(|(y, words)| {
            let row = &image.pixels[y * width..][..width];
            let next = image.pixels.get((y + 1) * width..(y + 2) * width).unwrap_or(row);
            let tiles = |y: usize| &detailed[y.min(height - 1) / TILE * columns..][..columns];
            let (own, lower) = (tiles(y), tiles(y + 1));
            let blocks = |tile: u64, y: usize| tile >> block_at(0, y) & 0xff;
            words[0] = EdgeWord::default();
            for (column, word) in words[1..].iter_mut().enumerate() {
                // An edge can also lie on a block's left or top border, which belongs to its neighbour.
                let (x, onward) = (column * TILE, own.get(column + 1).map_or(0, |&tile| blocks(tile, y) << 7));
                let blocks =
                    (blocks(own[column], y) | blocks(own[column], y) >> 1 | onward | blocks(lower[column], y + 1))
                        & 0xff;
                *word = match (row[x..].first_chunk(), next[x..].first_chunk()) {
                    _ if blocks == 0 => EdgeWord::default(),
                    (Some(row), Some(next)) => {
                        for pair in (0..BLOCKS_ACROSS).step_by(2) {
                            prefetch_at(&image.pixels, (y + PREFETCHED_ROWS) * width + x + pair * BLOCK);
                        }
                        edges_of(row, next, blocks)
                    }
                    _ => last_edges_of(&row[x..], &next[x..], blocks),
                };
            }
        });

        let edges = Edges { words: &self.edges, stride, image };
        self.blends.par_iter_mut().enumerate().for_each(|(band, out)| {
            out.own.clear();
            out.spilled.clear();
            for y in band * BAND_ROWS..height.min((band + 1) * BAND_ROWS) {
                let start = (y + 1) * stride + 1;
                for (column, _) in
                    edges.words[start..][..columns].iter().enumerate().filter(|(_, word)| word.below | word.right != 0)
                {
                    edges.smooth_runs(start + column, y * width + column * TILE, (band + 1) * BAND_ROWS * width, out);
                }
            }
        });

        let blends = &self.blends;
        image.pixels.par_chunks_mut(width * BAND_ROWS).enumerate().for_each(|(band, pixels)| {
            let first = band * BAND_ROWS * width;
            blends[band]
                .own
                .iter()
                .for_each(|blend| prefetch_to_write(pixels, (blend.index as usize).wrapping_sub(first)));
            for list in [&blends[band].own].into_iter().chain(blends[..band].iter().map(|above| &above.spilled)) {
                for blend in list {
                    if let Some(pixel) = pixels.get_mut((blend.index as usize).wrapping_sub(first)) {
                        *pixel = mix(*pixel, blend.color, blend.share.into());
                    }
                }
            }
        });
    }
}
