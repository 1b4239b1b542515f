//! The sixteen pixels of a block that stand in for the rest, and the packing of those that they cannot.
//!
//! ```text
//! x . x . . x . x      rows 0, 2, 5 and 7 likewise
//! ```
//!
//! The lattice includes the block's borders, so every other pixel lies between samples.

use super::tile::{BLOCK, Rows};
use crate::simd::{Float, Int, LANES, Mask, Vector, packets};

/// The rows and columns that are sampled. A packet holds two rows of four.
pub const SAMPLED: [usize; 4] = [0, 2, 5, 7];
const COLUMNS: [u32; LANES] = [0, 2, 5, 7, 0, 2, 5, 7];
/// For each row or column of pixels, the sample before it, and how far it is towards the next.
pub const BEFORE: [u32; BLOCK] = [0, 0, 1, 1, 1, 1, 2, 2];
pub const TOWARDS: [f32; BLOCK] = [0.0, 0.5, 0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0, 0.5, 1.0];

/// The samples of packet `half`, from a value for each row.
#[inline(always)]
pub fn pick(half: usize, row: impl Fn(usize) -> Float) -> Float {
    Float::RAMP.lt(4.0).select(row(SAMPLED[half * 2]).shuffle(COLUMNS), row(SAMPLED[half * 2 + 1]).shuffle(COLUMNS))
}

#[inline(always)]
pub fn pick_vectors(half: usize, row: impl Fn(usize) -> Vector) -> Vector {
    Vector::new(pick(half, |y| row(y).x), pick(half, |y| row(y).y), pick(half, |y| row(y).z))
}

/// For each pixel of a row, the sample in lane `first + BEFORE[x]`: `first` is 0 or 4 for the samples to the left
/// in a packet's two rows, and 1 or 5 for those to the right.
#[inline(always)]
pub fn spread(samples: Float, first: u32) -> Float {
    let [a, b, c, d, e, f, g, h] = BEFORE;
    samples.shuffle([a + first, b + first, c + first, d + first, e + first, f + first, g + first, h + first])
}

/// The bits that `mask` sets for row `y`, in a word with one for each pixel of a block.
#[inline(always)]
pub fn row_bits(mask: Mask, y: usize) -> u64 {
    u64::from(mask.bits()) << (y * LANES)
}

/// Eight pixels from anywhere in a block.
#[derive(Clone, Copy, Default)]
pub struct Scattered([u8; LANES]);

impl Scattered {
    /// Takes up to eight of the `pixels` bits, repeating the last to fill the packet.
    #[inline(always)]
    pub fn take(pixels: &mut u64) -> Self {
        let mut places = [0; LANES];
        let mut last = 0;
        for place in &mut places {
            last = if *pixels == 0 { last } else { pixels.trailing_zeros() as u8 };
            *place = last;
            *pixels &= pixels.wrapping_sub(1);
        }
        Self(places)
    }

    #[inline(always)]
    pub fn gather<T>(&self, rows: &Rows<T>, value: impl Fn(&T) -> &Float) -> Float {
        Float::new(packets!(LANES, |i| value(&rows[usize::from(self.0[i]) / LANES % BLOCK]).lane(self.0[i].into())))
    }

    #[inline(always)]
    pub fn gather_ints<T>(&self, rows: &Rows<T>, value: impl Fn(&T) -> &Int) -> Int {
        Int::from_unsigned(
            packets!(LANES, |i| value(&rows[usize::from(self.0[i]) / LANES % BLOCK]).lane(self.0[i].into()) as u32)
        )
    }

    #[inline(always)]
    pub fn gather_vectors<T>(&self, rows: &Rows<T>, value: impl Fn(&T) -> &Vector) -> Vector {
        Vector::new(
            self.gather(rows, |row| &value(row).x),
            self.gather(rows, |row| &value(row).y),
            self.gather(rows, |row| &value(row).z),
        )
    }

    #[inline(always)]
    pub fn scatter<T>(&self, values: &Float, rows: &mut Rows<T>, target: impl Fn(&mut T) -> &mut Float) {
        for (value, place) in values.lanes().iter().zip(self.0.map(usize::from)) {
            target(&mut rows[place / LANES % BLOCK]).lanes_mut()[place % LANES] = *value;
        }
    }

    #[inline(always)]
    pub fn scatter_vectors<T>(&self, values: &Vector, rows: &mut Rows<T>, target: impl Fn(&mut T) -> &mut Vector) {
        self.scatter(&values.x, rows, |row| &mut target(row).x);
        self.scatter(&values.y, rows, |row| &mut target(row).y);
        self.scatter(&values.z, rows, |row| &mut target(row).z);
    }
}
