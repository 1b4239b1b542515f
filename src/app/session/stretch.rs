//! Stretches a picture that was drawn below full size to fill the window.

use rayon::prelude::*;

use crate::render::{Image, Size, mix};
use crate::simd::{Int, LANES};

/// Where a pixel of a stretched picture falls in its source.
#[derive(Clone, Copy)]
struct Tap {
    before: usize,
    /// Of the next pixel, out of 256.
    share: u32,
}

impl Tap {
    fn new(pixel: usize, from: usize, to: usize) -> Self {
        let place = ((2 * pixel + 1) * from * 128 / to).saturating_sub(128);
        Self { before: place / 256, share: place as u32 % 256 }
    }
}

/// The taps of eight pixels in a row, which all lie within eight of the first.
struct Taps {
    first: usize,
    lanes: [u32; LANES],
    shares: Int,
}

impl Taps {
    #[inline(always)]
    fn read(&self, row: &[u32]) -> [u32; LANES] {
        let load = |start: usize| {
            let pixels = row[start..].first_chunk().copied().unwrap_or_default();
            Int::from_unsigned(pixels).as_float_bits().shuffle(self.lanes).to_bits()
        };
        let (left, right, rest) = (load(self.first), load(self.first + 1), Int::splat(256) - self.shares);
        let channels = |mask: i32| ((left & mask) * rest + (right & mask) * self.shares) >> 8 & mask;
        (channels(0xff_00ff) | channels(0x00_ff00)).unsigned()
    }
}

/// Fills `target`, at its present size, with the smaller `source` stretched smoothly.
pub fn stretch(source: &Image, target: &mut Image) {
    let (Size { width, height }, from) = (target.size, source.size);
    let packet = |first: usize| {
        let taps: [Tap; LANES] = std::array::from_fn(|lane| Tap::new((first + lane).min(width - 1), from.width, width));
        let lanes = taps.map(|tap| (tap.before - taps[0].before) as u32);
        Taps { first: taps[0].before, lanes, shares: Int::from_unsigned(taps.map(|tap| tap.share)) }
    };
    let packets: Vec<Taps> = (0..width).step_by(LANES).map(packet).collect();
    let rows = target.pixels.par_chunks_mut(width).enumerate().with_min_len(16);
    rows.for_each_init(Vec::new, |between, (y, row)| {
        let Tap { before, share } = Tap::new(y, from.height, height);
        let line = |y: usize| &source.pixels[y.min(from.height - 1) * from.width..][..from.width];
        between.clear();
        between.extend(line(before).iter().zip(line(before + 1)).map(|(&a, &b)| mix(a, b, share)));
        between.resize(from.width + LANES + 1, between[from.width - 1]);
        let (whole, rest) = row.as_chunks_mut();
        whole.iter_mut().zip(&packets).for_each(|(pixels, taps)| *pixels = taps.read(between));
        rest.copy_from_slice(&packets[packets.len() - 1].read(between)[..rest.len()]);
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stretching_turns_a_ramp_into_a_finer_ramp() {
        let size = |width, height| Size { width, height };
        let source =
            Image { size: size(13, 3), pixels: (0..39).map(|i| (i % 13 * 16) << 16 | (i / 13 * 80)).collect() };
        let mut stretched = Image::default();
        stretched.resize(size(26, 6));
        stretch(&source, &mut stretched);
        for (pixel, index) in stretched.pixels.into_iter().zip(0_i32..) {
            let (red, blue) = ((index % 26 * 8 - 4).clamp(0, 192), (index / 26 * 40 - 20).clamp(0, 160));
            assert_eq!(pixel as i32, red << 16 | blue);
        }
    }
}
