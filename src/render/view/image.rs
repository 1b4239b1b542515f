//! A picture in memory.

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
