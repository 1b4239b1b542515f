//! Keeps baked volumes on disk. Anything wrong with the cache costs a bake and nothing else.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::Request;
use super::facts::Facts;
use super::materials::{Hashes, Recipe};
use crate::files::{Durability, MEGABYTE, Source, write_atomically};
use crate::sdf::Volume;
use crate::triangles::Geometry;

/// Raise this whenever the same file and settings would bake to different bytes.
const FORMAT_VERSION: u32 = 5;
const CHECKSUM_BYTES: usize = 16;
const EXTENSION: &str = "volume";
/// Past this total, the oldest entries are removed.
const MAX_BYTES: u64 = 2048 * MEGABYTE;

#[derive(Serialize, Deserialize)]
pub struct Entry {
    /// The files besides the model's own that went into the volume, as they were then.
    pub companions: Hashes,
    pub facts: Facts,
    pub volume: Volume,
    pub geometry: Geometry,
    pub materials: Vec<Recipe>,
}

/// The place of one file with one set of settings. It holds a checksum of the key and entry, then the entry.
pub struct Slot {
    path: PathBuf,
    key: u128,
}

impl Slot {
    pub fn new(folder: &Path, content: &[u8], request: &Request) -> Self {
        let settings = postcard::to_stdvec(&(FORMAT_VERSION, request.resolution, request.sign)).unwrap_or_default();
        let mut hasher = Xxh3::new();
        hasher.update(&settings);
        hasher.update(content);
        let key = hasher.digest128();
        Self { path: folder.join(format!("{key:032x}.{EXTENSION}")), key }
    }

    fn checksum(&self, body: &[u8]) -> [u8; CHECKSUM_BYTES] {
        (xxh3_128(body) ^ self.key).to_le_bytes()
    }

    pub fn read(&self) -> Option<Entry> {
        let bytes = Source::on_disk(&self.path).read(MAX_BYTES).ok()?;
        let (checksum, body) = bytes.split_first_chunk()?;
        (*checksum == self.checksum(body)).then(|| postcard::from_bytes(body).ok())?
    }

    pub fn write(&self, entry: &Entry) {
        let Ok(mut bytes) = postcard::to_extend(entry, vec![0; CHECKSUM_BYTES]) else { return };
        let checksum = self.checksum(&bytes[CHECKSUM_BYTES..]);
        bytes[..CHECKSUM_BYTES].copy_from_slice(&checksum);
        if write_atomically(&self.path, &bytes, Durability::Cached).is_ok() {
            self.trim();
        }
    }

    fn trim(&self) {
        let Some(Ok(folder)) = self.path.parent().map(std::fs::read_dir) else { return };
        let ours = folder.flatten().filter(|file| file.path().extension().is_some_and(|ending| ending == EXTENSION));
        let mut files: Vec<_> = ours.filter_map(|file| Some((file.path(), file.metadata().ok()?))).collect();
        files.sort_by_key(|(_, metadata)| std::cmp::Reverse(metadata.modified().ok()));
        let mut total = 0;
        for (path, metadata) in files {
            total += metadata.len();
            if total > MAX_BYTES {
                // Another run may have removed it already.
                std::fs::remove_file(path).ok();
            }
        }
    }
}
