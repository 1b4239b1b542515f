//! A letter or an icon at one size, as the pixels that it covers. Each is kept once it has been drawn.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, PoisonError};

use glam::IVec2;

/// Pixels that are covered no more than this, out of 256, are left out.
const FAINTEST: u32 = 8;
/// Dragging a window's edge makes new sizes without end, so past this many they are all forgotten.
const MOST_KEPT: usize = 4096;

pub struct StampPixel {
    pub offset: IVec2,
    /// Out of 256.
    pub coverage: u32,
}

#[derive(Default)]
pub struct Stamp {
    pub pixels: Vec<StampPixel>,
}

impl Stamp {
    /// `share` is from 0 to 1.
    pub fn cover(&mut self, offset: IVec2, share: f32) {
        let coverage = (share.clamp(0.0, 1.0) * 256.0) as u32;
        self.pixels.extend((coverage > FAINTEST).then_some(StampPixel { offset, coverage }));
    }
}

pub struct Stamps<K>(Mutex<Option<HashMap<K, Arc<Stamp>>>>);

impl<K: Hash + Eq> Stamps<K> {
    pub const fn new() -> Self {
        Self(Mutex::new(None))
    }

    pub fn get(&self, key: K, draw: impl FnOnce() -> Stamp) -> Arc<Stamp> {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        kept.take_if(|kept| kept.len() > MOST_KEPT);
        kept.get_or_insert_default().entry(key).or_insert_with(|| Arc::new(draw())).clone()
    }
}
