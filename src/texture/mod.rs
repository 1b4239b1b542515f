//! Images that are painted on surfaces: read from files, stored as mipmaps and sampled eight pixels at a time.
//!
//! A texel holds the square root of linear light, like every colour in a material: that spends a byte's steps
//! nearly as evenly as sRGB does, and one multiplication undoes it.

mod grey;
mod library;
mod mipmap;
mod sample;

pub use grey::GreyImage;
pub use library::{Channel, Library, MAX_FILE_BYTES, Mirroring, texture_of};
pub use mipmap::Texture;
pub use sample::{Filtered, RowReads, TextureMap, TexturePoint, Wrap};

/// Texels with less alpha than this are holes.
pub const ALPHA_CUTOFF: f32 = 0.5;

/// One sRGB channel, from 0 to 1, as linear light.
pub fn linear_from_srgb(channel: f32) -> f32 {
    if channel <= 0.04045 { channel / 12.92 } else { libm::powf((channel + 0.055) / 1.055, 2.4) }
}

/// The inverse of [`linear_from_srgb`].
pub fn srgb_from_linear(light: f32) -> f32 {
    if light <= 0.003_130_8 { light * 12.92 } else { 1.055 * libm::powf(light, 1.0 / 2.4) - 0.055 }
}

#[cfg(test)]
mod tests;
