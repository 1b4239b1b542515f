//! Exposure that follows the brightness of the picture, as an eye does between a cellar and the day.

use glam::Vec3;

use crate::render::view::camera::Quad;
use crate::render::view::image::Size;
use crate::render::view::tile::{BLOCK, TILE, TileBuffer, block_at};
use crate::render::view::tone::WHITE;
use crate::simd::Vector;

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

/// One tile's share of the mean root of the picture's light. Roots let neither a lamp nor a black corner decide.
pub fn brightness(colors: &TileBuffer<Vector>, exposure: f32, tile: Quad, size: Size) -> f32 {
    const LUMINANCE: Vec3 = Vec3::new(0.2126, 0.7152, 0.0722);
    let points = |first: usize, side: usize| {
        (0..POINTS).map(move |index| (2 * index + 1) * side / (2 * POINTS)).filter(move |at| at / TILE == first / TILE)
    };
    let root = |x: usize, y: usize| {
        let light = colors[block_at(x, y)][y % BLOCK].lane(x);
        light.max(Vec3::ZERO).min(Vec3::splat(WHITE / exposure)).dot(LUMINANCE).sqrt()
    };
    let roots = points(tile.y, size.height).flat_map(|y| points(tile.x, size.width).map(move |x| root(x, y)));
    roots.sum::<f32>() / (POINTS * POINTS) as f32
}

/// The exposure that suits a picture of that `brightness`.
pub fn exposure_for(brightness: f32) -> f32 {
    (MIDDLE / brightness.powi(2)).powf(STRENGTH).clamp(LEAST, MOST)
}

/// `exposure` after it has moved towards `wanted` for so many seconds.
pub fn adapted(exposure: f32, wanted: f32, seconds: f32) -> f32 {
    let lag = if wanted < exposure { DIMMING } else { BRIGHTENING };
    exposure * (wanted / exposure).powf(seconds / (seconds + lag))
}
