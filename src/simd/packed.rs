//! Columns of numbers that grow by only some lanes of each packet, so that no lane of theirs is idle.

use super::{Float, LANES, Mask, packets};

/// For each set of lanes, the shuffle that brings them to the front.
static FRONTS: [[u32; LANES]; 1 << LANES] = {
    let mut fronts = [[0; LANES]; _];
    let mut set = 0;
    while set < fronts.len() {
        let (mut left, mut place) = (set, 0);
        while left != 0 {
            fronts[set][place] = left.trailing_zeros();
            (left, place) = (left & (left - 1), place + 1);
        }
        set += 1;
    }
    fronts
};

/// Rows of `N` numbers, kept column by column.
pub struct Packed<const N: usize> {
    /// Each has room for one more packet than it can hold.
    columns: [Box<[f32]>; N],
    rows: usize,
}

impl<const N: usize> Packed<N> {
    pub fn with_capacity(rows: usize) -> Self {
        Self { columns: std::array::from_fn(|_| vec![0.0; rows + LANES].into()), rows: 0 }
    }

    /// Empties it, and returns how many rows it had. Each packet can still be read until it has been pushed over.
    #[inline(always)]
    pub fn restart(&mut self) -> usize {
        std::mem::take(&mut self.rows)
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline(always)]
    pub fn push(&mut self, values: [Float; N], lanes: Mask) {
        let front = FRONTS[lanes.bits() as usize % FRONTS.len()];
        for (column, values) in self.columns.iter_mut().zip(values) {
            values.shuffle(front).store(column, self.rows);
        }
        self.rows += lanes.bits().count_ones() as usize;
    }

    /// Eight rows from `first` on. Any beyond the last hold numbers that were pushed with others.
    #[inline(always)]
    pub fn packet(&self, first: usize) -> [Float; N] {
        packets!(N, |column| Float::load(&self.columns[column], first))
    }
}

/// The lanes of the packet that starts at row `first` which are among so many `rows`.
#[inline(always)]
pub fn lanes_among(first: usize, rows: usize) -> Mask {
    Float::RAMP.lt((rows - first) as i32 as f32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filtering_in_place_keeps_the_chosen_rows_in_order() {
        let (mut packed, mut rng) = (Packed::with_capacity(100), fastrand::Rng::with_seed(1));
        for first in (0..100).step_by(LANES) {
            packed.push([Float::RAMP + first as f32, -Float::RAMP - first as f32], lanes_among(first, 100));
        }
        let mut expected = Vec::from_iter((0..100_u8).map(f32::from));
        while !expected.is_empty() {
            let (rows, mut kept) = (packed.restart(), Vec::new());
            assert_eq!(rows, expected.len());
            for first in (0..rows).step_by(LANES) {
                let (values, lanes) = (packed.packet(first), Mask::from_bits(rng.u32(..)) & lanes_among(first, rows));
                for lane in lanes.lanes() {
                    assert_eq!(
                        values.map(|column| column.lane(lane)),
                        [expected[first + lane], -expected[first + lane]]
                    );
                    kept.push(expected[first + lane]);
                }
                packed.push(values, lanes);
            }
            expected = kept;
        }
    }
}
