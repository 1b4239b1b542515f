//! Many packets of rays that read fields together, a round at a time.
//!
//! A lookup in a baked volume spends most of its time waiting for memory. So a round first begins the lookups of all
//! the packets, then finishes them, and then drops the packets that have ended.

use super::list::Candidate;
use crate::sdf::{Lookup, Rays, Volume};
use crate::simd::Float;

/// One packet's rays in a solid that is nothing but a baked volume.
pub struct VolumeRays<'a> {
    volume: &'a Volume,
    /// In its voxels, which are `voxel` metres wide.
    local: Rays,
    voxel: f32,
    lookup: Lookup,
}

impl<'a> VolumeRays<'a> {
    /// `None` for any other solid, whose field has to be worked out at once.
    #[inline(always)]
    pub fn new(candidate: &Candidate<'a>, rays: &Rays) -> Option<Self> {
        let body = &candidate.solid.body;
        let volume = body.lone_volume().filter(|_| candidate.cut_count == 0)?;
        Some(Self { volume, local: rays.local(&body.frame), voxel: body.voxel, lookup: Lookup::default() })
    }

    #[inline(always)]
    pub fn begin(&mut self, t: Float) {
        self.volume.begin(self.local.direction.fast_mul_add(t, self.local.origin), &mut self.lookup);
    }

    /// The distance, in metres, where the lookup was begun.
    #[inline(always)]
    pub fn finish(&self) -> Float {
        self.volume.finish(&self.lookup) * self.voxel
    }
}

pub struct Stream<T> {
    /// Those that have ended too.
    pub all: Vec<T>,
    /// The places of the others.
    live: Vec<usize>,
}

impl<T> Default for Stream<T> {
    fn default() -> Self {
        Self { all: Vec::new(), live: Vec::new() }
    }
}

impl<T> Stream<T> {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.all.clear();
        self.live.clear();
    }

    #[inline(always)]
    pub fn push(&mut self, item: T) {
        self.live.push(self.all.len());
        self.all.push(item);
    }

    #[inline(always)]
    pub fn has_ended(&self) -> bool {
        self.live.is_empty()
    }

    #[inline(always)]
    pub fn for_live(&mut self, mut each: impl FnMut(&mut T)) {
        for &place in &self.live {
            each(&mut self.all[place]);
        }
    }

    /// The same, ending those for which `goes_on` is false. That is too hard to predict to be worth a branch.
    #[inline(always)]
    pub fn retain(&mut self, mut goes_on: impl FnMut(&mut T) -> bool) {
        let mut kept = 0;
        for index in 0..self.live.len() {
            let place = self.live[index];
            self.live[kept] = place;
            kept += usize::from(goes_on(&mut self.all[place]));
        }
        self.live.truncate(kept);
    }
}
