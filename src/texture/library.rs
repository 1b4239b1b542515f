//! Decodes image files, each once however many meshes and materials use it, and within limits.

use std::collections::HashMap;
use std::io::Cursor;
use std::sync::Arc;

use glam::UVec2;
use image::{ImageFormat, ImageReader};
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
}

/// The error completes a sentence that starts with the image's name.
pub type Decoded = Result<Arc<Texture>, String>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    content: u128,
    channel: Channel,
}

#[derive(Default)]
pub struct Library {
    known: HashMap<Key, Decoded>,
    bytes: u64,
}

fn unreadable(error: impl std::fmt::Display) -> String {
    format!("is not a readable PNG, JPEG, TGA, BMP or WebP image ({})", error.to_string().trim())
}

fn reader(file: &[u8]) -> ImageReader<Cursor<&[u8]>> {
    // Names lie, so the content decides. Only TGA has no mark of its own.
    let mut reader = ImageReader::with_format(Cursor::new(file), image::guess_format(file).unwrap_or(ImageFormat::Tga));
    let mut limits = image::Limits::no_limits();
    limits.max_alloc = Some(MAX_IMAGE_BYTES * 4);
    reader.limits(limits);
    reader
}

fn decode(file: &[u8], channel: Channel) -> Decoded {
    let image = reader(file).decode().map_err(unreadable)?.into_rgba8();
    let size = UVec2::from(image.dimensions());
    let roots: [u8; 256] =
        std::array::from_fn(|byte| (linear_from_srgb(byte as f32 / 255.0).sqrt() * 255.0).round() as u8);
    let first_alpha = image.as_raw()[3];
    let is_mask = channel == Channel::Opacity && image.pixels().all(|pixel| pixel[3] == first_alpha);
    let texel = |&[red, green, blue, alpha]: &[u8; 4]| -> Bgra {
        let root = |byte: u8| roots[usize::from(byte)];
        [root(blue), root(green), root(red), if is_mask { red.max(green).max(blue) } else { alpha }]
    };
    let texels = image.as_raw().as_chunks().0.iter().map(texel).collect();
    drop(image);
    Ok(Arc::new(Texture::new(size, texels)))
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
        let keys: Vec<Key> = files.iter().map(|&(file, channel)| Key { content: xxh3_128(file), channel }).collect();
        let mut fresh = HashMap::new();
        for (&key, &(file, _)) in keys.iter().zip(files) {
            if !self.known.contains_key(&key) && !fresh.contains_key(&key) {
                match self.admit(file) {
                    Ok(()) => drop(fresh.insert(key, file)),
                    Err(cause) => drop(self.known.insert(key, Err(cause))),
                }
            }
        }
        self.known.par_extend(fresh.into_par_iter().map(|(key, file)| (key, decode(file, key.channel))));
        keys.iter().map(|key| self.known[key].clone()).collect()
    }
}
