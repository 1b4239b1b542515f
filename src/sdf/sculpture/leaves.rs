//! What is kept for each block besides its brick: the short list that gives its surface, and its paint.
//!
//! Each block has the offset of a record among shared words. Blocks that are alike share one, so their lanes are
//! evaluated together. A record is a header word, a word for the paint, the list, and then whatever the paint needs.

use glam::{UVec3, Vec3};
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

use super::paint::Weights;
use crate::sdf::MaterialMix;
use crate::sdf::bricks::Place;
use crate::sdf::volume::{BRICK_BYTES, CELLS};
use crate::simd::{Float, Int, Mask, Vector, gather};

/// A list that reads more primitives than this is slower than it is worth, and the bricks serve instead.
pub const SHORT_LIST: u32 = 32;

const HEADER_WORDS: usize = 2;
/// The header has the list's length under this many bits, and the kind of paint above them.
const LENGTH_BITS: u32 = 16;
const PURE: u32 = 0;
const LISTED: u32 = 1;
const SAMPLED: u32 = 2;
/// A sample's share, which is at most a half, is kept as a byte.
const SHARE_STEPS: f32 = 510.0;

/// Where a block's paints come from.
#[derive(Clone, Copy)]
pub enum Painting<'a> {
    Pure(u16),
    /// A short list that was pruned for paint.
    Listed(&'a [u32]),
    /// See [`PaintSamples`].
    Sampled(&'a [u32]),
}

/// The mix at each sample of a brick: a word for its two paints, and after all those a byte for its share.
pub struct PaintSamples(pub Vec<u32>);

impl PaintSamples {
    pub fn filled(paint: u16) -> Self {
        let mut words = vec![u32::from(paint) << 16 | u32::from(paint); BRICK_BYTES];
        words.resize(BRICK_BYTES + BRICK_BYTES / 4, 0);
        Self(words)
    }

    /// Takes one lane of `mix`. A sample is never set to two different mixes.
    pub fn set(&mut self, sample: usize, mix: &MaterialMix, lane: usize) {
        self.0[sample] = (mix.second.lane(lane) << 16 | mix.first.lane(lane)) as u32;
        self.0[BRICK_BYTES + sample / 4] |= ((mix.share.lane(lane) * SHARE_STEPS + 0.5) as u32) << (sample % 4 * 8);
    }

    /// Interpolates `words` for `lanes` of points, which are in voxels from the brick's first corner.
    pub fn mix(words: &[u32], within: Vector, lanes: Mask) -> MaterialMix {
        let within = within.max(0.0).min(CELLS as f32);
        let cell = within.map(Float::floor).min((CELLS - 1) as f32);
        let (first, beyond) = (cell.dot(Vec3::new(1.0, 8.0, 64.0)).to_int(), within - cell);
        let mut weights = Weights::default();
        for corner in 0..8 {
            let side = |axis: i32, beyond: Float| if corner >> axis & 1 == 1 { beyond } else { 1.0 - beyond };
            let weight = side(0, beyond.x) * side(1, beyond.y) * side(2, beyond.z);
            let sample = first + ((corner & 1) + (corner & 2) * 4 + (corner & 4) * 16);
            let byte = gather(words, (sample >> 2) + BRICK_BYTES as i32).shifted_right((sample & 3) << 3) & 0xff;
            let (paints, second) = (gather(words, sample), weight * byte.to_float() / SHARE_STEPS);
            for (paints, amount) in [(paints & 0xffff, weight - second), (paints >> 16 & 0xffff, second)] {
                for (paint, lanes) in alike(paints, lanes) {
                    weights.add(paint as u16, lanes.keep(amount));
                }
            }
        }
        weights.heaviest()
    }
}

/// Each value that `lanes` of `values` have, with the lanes that have it.
#[inline(always)]
pub fn alike(values: Int, mut lanes: Mask) -> impl Iterator<Item = (usize, Mask)> {
    std::iter::from_fn(move || {
        let value = values.lane(lanes.first()?);
        let same = lanes & values.eq(value);
        lanes &= !same;
        Some((value as usize, same))
    })
}

/// The record for a cube of blocks.
pub struct Record {
    place: Place,
    words: Vec<u32>,
}

impl Record {
    /// `list` is short, or else empty.
    pub fn new(place: Place, list: &[u32], painting: Painting) -> Self {
        let (kind, word, rest) = match painting {
            Painting::Pure(paint) => (PURE, paint.into(), &[][..]),
            Painting::Listed(words) => (LISTED, words.len() as u32, words),
            Painting::Sampled(words) => (SAMPLED, words.len() as u32, words),
        };
        Self { place, words: [&[kind << LENGTH_BITS | list.len() as u32, word], list, rest].concat() }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.words.as_slice())
    }
}

pub struct Leaves {
    /// For each block, where its record starts.
    offsets: Vec<u32>,
    words: Vec<u32>,
}

impl Leaves {
    /// Blocks without a record have no list, and the first paint.
    pub fn new(blocks: UVec3, records: Vec<Record>) -> Self {
        let (mut offsets, mut all) = (vec![0; blocks.element_product() as usize], vec![0; HEADER_WORDS]);
        let mut known = FxHashMap::default();
        for Record { place, words } in records {
            let offset = *known.entry(xxh3_128(bytemuck::cast_slice(&words))).or_insert_with(|| {
                all.extend(&words);
                (all.len() - words.len()) as u32
            });
            place.covered(blocks).for_each(|block| offsets[block] = offset);
        }
        all.shrink_to_fit();
        Self { offsets, words: all }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.offsets.as_slice()) + size_of_val(self.words.as_slice())
    }

    /// The records of those `lanes` of `blocks`, each with the lanes that share it.
    #[inline(always)]
    pub fn records(&self, blocks: Int, lanes: Mask) -> impl Iterator<Item = (usize, Mask)> {
        alike(gather(&self.offsets, blocks), lanes)
    }

    /// Empty if there is no short list.
    #[inline(always)]
    pub fn list(&self, record: usize) -> &[u32] {
        &self.words[record + HEADER_WORDS..][..self.words[record] as usize % (1 << LENGTH_BITS)]
    }

    #[inline(always)]
    pub fn painting(&self, record: usize) -> Painting<'_> {
        let word = self.words[record + 1];
        let rest = || &self.words[record + HEADER_WORDS + self.list(record).len()..][..word as usize];
        match self.words[record] >> LENGTH_BITS {
            PURE => Painting::Pure(word as u16),
            LISTED => Painting::Listed(rest()),
            _ => Painting::Sampled(rest()),
        }
    }

    #[cfg(test)]
    pub fn checksum(&self) -> u128 {
        xxh3_128(bytemuck::cast_slice(&[&self.offsets[..], &self.words].concat()))
    }
}
