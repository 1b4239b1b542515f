//! Writes pictures and depth maps.

use std::io::Write;

use crate::render::{Image, Size};

pub fn write_png(out: impl Write, image: &Image) -> Result<(), png::EncodingError> {
    let mut encoder = png::Encoder::new(out, image.size.width as u32, image.size.height as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&image.rgb_bytes().collect::<Vec<u8>>())?;
    writer.finish()
}

/// A portable float map: little-endian, with its rows from the bottom up. It has one channel or three.
pub fn pfm_bytes(values: &[f32], size: Size) -> Vec<u8> {
    let row = values.len() / size.height;
    let mut bytes =
        format!("{}\n{} {}\n-1.0\n", if row == size.width { "Pf" } else { "PF" }, size.width, size.height).into_bytes();
    bytes.extend(values.chunks_exact(row).rev().flatten().flat_map(|value| value.to_le_bytes()));
    bytes
}
