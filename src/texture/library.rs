//! Decodes image files, each once however many meshes and materials use it, and within limits.

use std::collections::HashMap;
use std::io::Cursor;
use std::sync::Arc;

use glam::UVec2;
use image::{ImageFormat, ImageReader, RgbaImage};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use super::mipmap::{Bgra, MAX_LEVELS};
use super::{Texture, linear_from_srgb};
use crate::files::MEGABYTE;

pub const MAX_FILE_BYTES: u64 = 256 * MEGABYTE;
const MAX_SIDE: u32 = 1 << (MAX_LEVELS - 1);
/// At four bytes a texel.
const MAX_IMAGE_BYTES: u64 = 256 * MEGABYTE;
const MAX_TOTAL_BYTES: u64 = 2048 * MEGABYTE;

/// What an image is read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Channel {
    /// Its colour and its alpha.
    Color,
    /// Its alpha or, if that is the same all over, its brightness.
    Opacity,
    /// Its colour alone.
    Opaque,
    /// Its colour, with holes where its alpha is below this.
    Cut(u8),
    /// Its colour, and its alpha as it is.
    Blended,
    /// Numbers that are not a colour, such as normals.
    Data,
}

/// Along which axes an image is followed by its own reflection.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Mirroring(pub [bool; 2]);

/// The error completes a sentence that starts with the image's name.
pub type Decoded = Result<Arc<Texture>, String>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    content: u128,
    channel: Channel,
    mirroring: Mirroring,
}

#[derive(Default)]
pub struct Library {
    known: HashMap<Key, Decoded>,
    bytes: u64,
}

pub(super) fn unreadable(error: impl std::fmt::Display) -> String {
    format!("is not a readable PNG, JPEG, TGA, BMP or WebP image ({})", error.to_string().trim())
}

pub(super) fn reader(file: &[u8]) -> ImageReader<Cursor<&[u8]>> {
    // Names lie, so the content decides. Only TGA has no mark of its own.
    let mut reader = ImageReader::with_format(Cursor::new(file), image::guess_format(file).unwrap_or(ImageFormat::Tga));
    let mut limits = image::Limits::no_limits();
    limits.max_alloc = Some(MAX_IMAGE_BYTES * 4);
    reader.limits(limits);
    reader
}

fn decode(file: &[u8], Key { channel, mirroring, .. }: Key) -> Decoded {
    let mut image = reader(file).decode().map_err(unreadable)?.into_rgba8();
    if let (Mirroring([across, down]), (width, height)) = (mirroring, image.dimensions())
        && (across || down)
    {
        if width.max(height) > MAX_SIDE / 8 {
            return Err(format!("is mirrored, and the limit for that is {} a side", MAX_SIDE / 8));
        }
        let folded = |at: u32, side: u32| at.min(2 * side - 1 - at);
        let pixel = |x, y| *image.get_pixel(folded(x, width), folded(y, height));
        image = RgbaImage::from_fn(width << u32::from(across), height << u32::from(down), pixel);
    }
    Ok(texture_of(image, channel))
}

/// From sRGB pixels.
pub fn texture_of(image: RgbaImage, channel: Channel) -> Arc<Texture> {
    let size = UVec2::from(image.dimensions());
    let roots: [u8; 256] = std::array::from_fn(|byte| match channel {
        Channel::Data => byte as u8,
        _ => (linear_from_srgb(byte as f32 / 255.0).sqrt() * 255.0).round() as u8,
    });
    let first_alpha = image.as_raw()[3];
    let is_mask = channel == Channel::Opacity && image.pixels().all(|pixel| pixel[3] == first_alpha);
    let texel = |&[red, green, blue, alpha]: &[u8; 4]| -> Bgra {
        let root = |byte: u8| roots[usize::from(byte)];
        let alpha = match channel {
            _ if is_mask => red.max(green).max(blue),
            Channel::Opaque | Channel::Data => u8::MAX,
            Channel::Cut(cutoff) => (128 + (i32::from(alpha) - i32::from(cutoff)) * 2).clamp(0, 255) as u8,
            _ => alpha,
        };
        [root(blue), root(green), root(red), alpha]
    };
    let texels = image.as_raw().as_chunks().0.iter().map(texel).collect();
    drop(image);
    Arc::new(Texture::new(size, texels, channel == Channel::Blended))
}

impl Library {
    /// Finds room for an image by its header alone.
    fn admit(&mut self, file: &[u8]) -> Result<(), String> {
        let (width, height) = reader(file).into_dimensions().map_err(unreadable)?;
        let bytes = (u64::from(width) * u64::from(height)).saturating_mul(4);
        if bytes == 0 {
            return Err("has no pixels".into());
        } else if width.max(height) > MAX_SIDE || bytes > MAX_IMAGE_BYTES {
            let most = MAX_IMAGE_BYTES / MEGABYTE;
            return Err(format!("is {width}x{height}; the limits are {MAX_SIDE} a side and {most} MB unpacked"));
        } else if self.bytes + bytes > MAX_TOTAL_BYTES {
            return Err(format!("would take the level's images past their limit of {} MB", MAX_TOTAL_BYTES / MEGABYTE));
        }
        self.bytes += bytes;
        Ok(())
    }

    /// The texture for each file's content, in order.
    pub fn decode_all(&mut self, files: &[(&[u8], Channel)]) -> Vec<Decoded> {
        self.decode_mirrored(&Vec::from_iter(
            files.iter().map(|&(file, channel)| (file, channel, Mirroring::default())),
        ))
    }

    pub fn decode_mirrored(&mut self, files: &[(&[u8], Channel, Mirroring)]) -> Vec<Decoded> {
        let key = |&(file, channel, mirroring): &(&[u8], _, _)| Key { content: xxh3_128(file), channel, mirroring };
        let keys: Vec<Key> = files.iter().map(key).collect();
        let mut fresh = HashMap::new();
        for (&key, &(file, ..)) in keys.iter().zip(files) {
            if !self.known.contains_key(&key) && !fresh.contains_key(&key) {
                match self.admit(file) {
                    Ok(()) => drop(fresh.insert(key, file)),
                    Err(cause) => drop(self.known.insert(key, Err(cause))),
                }
            }
        }
        self.known.par_extend(fresh.into_par_iter().map(|(key, file)| (key, decode(file, key))));
        keys.iter().map(|key| self.known[key].clone()).collect()
    }
}
