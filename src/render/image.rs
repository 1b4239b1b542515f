//! A picture in memory.

use rayon::prelude::*;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Size {
    pub width: usize,
    pub height: usize,
}

/// Rows from the top, each pixel sRGB `0x00rrggbb`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Image {
    pub size: Size,
    pub pixels: Vec<u32>,
}

impl Image {
    /// Fills this picture, at its present size, with `source` stretched smoothly.
    pub fn stretch_from(&mut self, source: &Self) {
        /// The source position before a pixel, and the share out of 256 of the one after.
        fn place(pixel: usize, from: usize, to: usize) -> (usize, u32) {
            let fixed = ((2 * pixel + 1) * from * 128 / to).saturating_sub(128);
            (fixed / 256, fixed as u32 % 256)
        }
        let (Size { width, height }, from) = (self.size, source.size);
        let columns: Vec<_> = (0..width).map(|x| place(x, from.width, width)).collect();
        let rows = self.pixels.par_chunks_mut(width).enumerate().with_min_len(16);
        rows.for_each_init(Vec::new, |between, (y, row)| {
            let (above, share) = place(y, from.height, height);
            let line = |y: usize| &source.pixels[y.min(from.height - 1) * from.width..][..from.width];
            between.clear();
            between.extend(line(above).iter().zip(line(above + 1)).map(|(&a, &b)| mix(a, b, share)));
            between.push(between[from.width - 1]);
            for (pixel, &(left, share)) in row.iter_mut().zip(&columns) {
                *pixel = mix(between[left], between[left + 1], share);
            }
        });
    }

    pub fn resize(&mut self, size: Size) {
        self.size = size;
        self.pixels.resize(size.width * size.height, 0);
    }

    pub fn rgb_bytes(&self) -> impl Iterator<Item = u8> {
        self.pixels.iter().flat_map(|pixel| pixel.to_be_bytes().into_iter().skip(1))
    }

    /// The mean squared difference of a channel from `other`, which has the same size.
    pub fn squared_error(&self, other: &Self) -> f64 {
        let sum: u64 = self.rgb_bytes().zip(other.rgb_bytes()).map(|(a, b)| u64::from(a.abs_diff(b)).pow(2)).sum();
        sum as f64 / (self.pixels.len() * 3) as f64
    }

    /// The peak signal-to-noise ratio in decibels; infinity for no error.
    pub fn psnr(squared_error: f64) -> f64 {
        10.0 * (255.0 * 255.0 / squared_error).log10()
    }
}

/// Mixes two pixels; `share` of the second is out of 256.
#[inline(always)]
pub fn mix(from: u32, to: u32, share: u32) -> u32 {
    let channels = |mask: u32| ((from & mask) * (256 - share) + (to & mask) * share) >> 8 & mask;
    channels(0xff_00ff) | channels(0x00_ff00)
}
