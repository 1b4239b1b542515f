//! Exposure that follows the brightness of the picture, as an eye does between a cellar and the day.

use glam::Vec3;

use crate::render::view::image::{Image, Size};
use crate::render::view::tone::Tone;
use crate::simd::{Float, Int, LANES, Vector};

/// A picture whose light averages this needs no correction.
const MIDDLE: f32 = 0.22;
/// The power of the shortfall that is made up, so that a dark room stays darker than the day.
const STRENGTH: f32 = 0.75;
const LEAST: f32 = 1.0;
const MOST: f32 = 16.0;
/// Seconds to go two thirds of the way: an eye closes faster than it opens.
const DIMMING: f32 = 0.25;
const BRIGHTENING: f32 = 0.7;
/// The picture is metered at this many points along each side.
const POINTS: usize = 32;

/// The exposure that suits a picture which was drawn with `exposure`.
pub fn metered(image: &Image, exposure: f32) -> f32 {
    const LUMINANCE: Vec3 = Vec3::new(0.2126, 0.7152, 0.0722);
    let (Size { width, height }, tone) = (image.size, Tone::exposed(exposure));
    // The mean of roots lets neither a lamp nor a black corner decide.
    let mut roots = Float::ZERO;
    for first in (0..POINTS * POINTS).step_by(LANES) {
        let pixel = |point: usize| {
            let along = |index: usize, side: usize| (2 * index + 1) * side / (2 * POINTS);
            image.pixels[along(point / POINTS, height) * width + along(point % POINTS, width)]
        };
        let levels = Vector::from_bytes(Int::from_unsigned(std::array::from_fn(|lane| pixel(first + lane))));
        roots += tone.light(levels).dot(LUMINANCE).sqrt();
    }
    let mean = (roots.total() / (POINTS * POINTS) as f32).powi(2);
    (MIDDLE / mean).powf(STRENGTH).clamp(LEAST, MOST)
}

/// `exposure` after it has moved towards `wanted` for so many seconds.
pub fn adapted(exposure: f32, wanted: f32, seconds: f32) -> f32 {
    let lag = if wanted < exposure { DIMMING } else { BRIGHTENING };
    exposure * (wanted / exposure).powf(seconds / (seconds + lag))
}
