//! Bytes that start on a cache line, so that what fits in one line is never spread over two.

use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::memory::CACHE_LINE;

#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([u8; CACHE_LINE]);

/// Padded with zeros to a whole number of lines.
#[derive(Clone, Default, PartialEq)]
pub struct AlignedBytes(Vec<Line>);

impl AlignedBytes {
    pub fn zeroed(length: usize) -> Self {
        Self(vec![Line::zeroed(); length.div_ceil(CACHE_LINE)])
    }

    pub fn extend_zeroed(&mut self, length: usize) {
        self.0.resize(self.0.len() + length.div_ceil(CACHE_LINE), Line::zeroed());
    }
}

impl From<&[u8]> for AlignedBytes {
    fn from(bytes: &[u8]) -> Self {
        let mut aligned = Self::zeroed(bytes.len());
        aligned[..bytes.len()].copy_from_slice(bytes);
        aligned
    }
}

impl Deref for AlignedBytes {
    type Target = [u8];
    #[inline(always)]
    fn deref(&self) -> &[u8] {
        bytemuck::must_cast_slice(&self.0)
    }
}

impl DerefMut for AlignedBytes {
    fn deref_mut(&mut self) -> &mut [u8] {
        bytemuck::must_cast_slice_mut(&mut self.0)
    }
}

impl Serialize for AlignedBytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self)
    }
}

impl<'de> Deserialize<'de> for AlignedBytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <&[u8]>::deserialize(deserializer).map(Self::from)
    }
}
