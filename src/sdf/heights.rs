//! Grids of heights, from an image's pixels or from noise: what a terrain is made from.

use glam::{UVec2, Vec2};

use super::noise::rolling;
use crate::simd::{Float, LANES};

/// The step of an 8-bit image whose values have been widened to 16 bits.
const BYTE_STEP: u16 = 257;
/// How many samples to each side are averaged, in each round of smoothing away an 8-bit image's steps.
const SMOOTHING_RADII: [usize; 9] = [24, 16, 11, 8, 8, 6, 4, 2, 1];
/// Samples to the wavelength of the finest octave of noise.
const SAMPLES_PER_WAVE: f32 = 8.0;
/// The most cells along a side of a grid of noise.
const MAX_NOISE_CELLS: f32 = 1024.0;
/// Each octave is this much lower than the last, and half as wide.
const OCTAVE_GAIN: f32 = 0.42;
/// Each octave is turned from the last by the angle with this cosine and sine, so that their lattices do not line up.
const OCTAVE_TURN: Vec2 = Vec2::new(0.8, 0.6);

/// Heights from 0 to 1, in rows along X. There are at least two along each side.
#[derive(Clone, PartialEq)]
pub struct Heights {
    pub size: UVec2,
    pub values: Vec<f32>,
}

/// Seeded hills.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hills {
    /// From one of the largest hills to the next.
    pub wavelength: f32,
    /// How many sizes of hill there are.
    pub octaves: u32,
    pub seed: u32,
}

impl Heights {
    /// From pixels. If they have only 8 bits, a gentle slope would be a flight of terraces. So each height is moved
    /// towards the mean of those round it, but no further than would round to the same pixel, which keeps cliffs.
    pub fn of_pixels(size: UVec2, pixels: &[u16]) -> Self {
        let share = |pixel: u16| f32::from(pixel) / f32::from(u16::MAX);
        let mut heights = Self { size, values: pixels.iter().copied().map(share).collect() };
        if pixels.iter().all(|pixel| pixel % BYTE_STEP == 0) {
            let slack = share(BYTE_STEP) * 0.5;
            for radius in SMOOTHING_RADII {
                heights = heights.blurred_and_transposed(radius).blurred_and_transposed(radius);
                for (value, &pixel) in heights.values.iter_mut().zip(pixels) {
                    *value = value.clamp((share(pixel) - slack).max(0.0), (share(pixel) + slack).min(1.0));
                }
            }
        }
        heights
    }

    /// Averages along rows. The window narrows towards the ends, so that an even slope stays as it is.
    fn blurred_and_transposed(&self, radius: usize) -> Self {
        let (width, rows) = (self.size.x as usize, self.size.y as usize);
        let (mut values, mut sums) = (vec![0.0; self.values.len()], vec![0.0; width + 1]);
        for (z, row) in self.values.chunks(width).enumerate() {
            for (x, &value) in row.iter().enumerate() {
                sums[x + 1] = sums[x] + f64::from(value);
            }
            for x in 0..width {
                let reach = radius.min(x).min(width - 1 - x);
                values[x * rows + z] = ((sums[x + reach + 1] - sums[x - reach]) / (2 * reach + 1) as f64) as f32;
            }
        }
        Self { size: UVec2::new(self.size.y, self.size.x), values }
    }

    /// Hills over ground of this `extent`, stretched to reach both 0 and 1. Octaves too fine for the largest grid are
    /// left out.
    pub fn of_hills(hills: Hills, extent: Vec2) -> Self {
        let cells = |octave: u32| extent * (SAMPLES_PER_WAVE * (1 << octave) as f32 / hills.wavelength);
        let finest = (0..hills.octaves).rfind(|&octave| cells(octave).max_element() <= MAX_NOISE_CELLS).unwrap_or(0);
        let size = cells(finest).ceil().clamp(Vec2::ONE, Vec2::splat(MAX_NOISE_CELLS)).as_uvec2() + 1;
        // A wavelength is a rise and a fall.
        let step = extent / (size - 1).as_vec2() * (2.0 / hills.wavelength);
        let mut values = Vec::new();
        for row in 0..size.y {
            for first in (0..size.x as usize).step_by(LANES) {
                let (mut x, mut z) = ((Float::RAMP + first as f32) * step.x, Float::splat(row as f32 * step.y));
                let (mut sum, mut amplitude) = (Float::ZERO, 1.0);
                for octave in 0..=finest {
                    (x, z) = (x * OCTAVE_TURN.x - z * OCTAVE_TURN.y, x * OCTAVE_TURN.y + z * OCTAVE_TURN.x);
                    sum += rolling(x, z, hills.seed ^ octave.reverse_bits()) * amplitude;
                    (x, z, amplitude) = (x * 2.0, z * 2.0, amplitude * OCTAVE_GAIN);
                }
                values.extend(sum.lanes().iter().take(size.x as usize - first));
            }
        }
        let low = values.iter().copied().fold(f32::INFINITY, f32::min);
        let range = values.iter().map(|value| value - low).fold(f32::MIN_POSITIVE, f32::max);
        Self { size, values: values.into_iter().map(|value: f32| (value - low) / range).collect() }
    }
}
