//! Images that are read as numbers, at their full precision: the heights of a terrain.

use std::ops::RangeInclusive;

use glam::UVec2;

use super::library::{reader, unreadable};

pub struct GreyImage {
    pub size: UVec2,
    /// In rows from the top: the mean of red, green and blue as they are stored, widened to 16 bits.
    pub pixels: Vec<u16>,
}

impl GreyImage {
    /// The error completes a sentence that starts with the image's name.
    pub fn decode(file: &[u8], sides: RangeInclusive<u32>) -> Result<Self, String> {
        let (width, height) = reader(file).into_dimensions().map_err(unreadable)?;
        if !sides.contains(&width) || !sides.contains(&height) {
            return Err(format!("is {width}x{height}; the limits are {} and {} a side", sides.start(), sides.end()));
        }
        let image = reader(file).decode().map_err(unreadable)?.into_rgb16();
        let mean = |pixel: &image::Rgb<u16>| (pixel.0.into_iter().map(u32::from).sum::<u32>() / 3) as u16;
        Ok(Self { size: image.dimensions().into(), pixels: image.pixels().map(mean).collect() })
    }
}
