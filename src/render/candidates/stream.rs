//! Many packets of rays that read fields together, a round at a time.
//!
//! A lookup in a baked volume spends most of its time waiting for memory. So a round first begins the lookups of all
//! the packets, then finishes them, and then drops the packets that have ended.

use super::list::Candidate;
use crate::scene::Body;
use crate::sdf::{Lookup, Rays, Sculpture, Volume};
use crate::simd::{Float, Mask};

/// The field of a body that is nothing but a baked volume.
#[derive(Clone, Copy)]
pub struct Bricks<'a> {
    pub volume: &'a Volume,
    sculpture: Option<&'a Sculpture>,
    /// In metres.
    voxel: f32,
}

impl<'a> Bricks<'a> {
    #[inline(always)]
    pub fn of(body: &'a Body) -> Option<Self> {
        Some(Self { volume: body.lone_volume()?, sculpture: body.sculpture(), voxel: body.voxel })
    }

    /// The distance, in metres, where a lookup was begun.
    #[inline(always)]
    pub fn finish(&self, lookup: &Lookup) -> Float {
        let voxels = match self.sculpture {
            Some(sculpture) => sculpture.finish(lookup),
            None => self.volume.finish(lookup),
        };
        voxels * self.voxel
    }

    /// The lanes near which the surface has no edge.
    #[inline(always)]
    pub fn is_smooth(&self, lookup: &Lookup) -> Mask {
        self.sculpture.map_or(Mask::ALL, |sculpture| !sculpture.is_sharp(lookup))
    }
}

/// One packet's rays in such a field.
pub struct VolumeRays<'a> {
    bricks: Bricks<'a>,
    /// In its voxels.
    local: Rays,
    lookup: Lookup,
}

impl<'a> VolumeRays<'a> {
    /// `None` for any other solid, whose field has to be worked out at once.
    #[inline(always)]
    pub fn new(candidate: &Candidate<'a>, rays: &Rays) -> Option<Self> {
        let bricks = Bricks::of(&candidate.solid.body).filter(|_| candidate.cut_count == 0)?;
        Some(Self { bricks, local: rays.local(&candidate.solid.body.frame), lookup: Lookup::default() })
    }

    #[inline(always)]
    pub fn begin(&mut self, t: Float) {
        self.bricks.volume.begin(self.local.direction.fast_mul_add(t, self.local.origin), &mut self.lookup);
    }

    #[inline(always)]
    pub fn finish(&self) -> Float {
        self.bricks.finish(&self.lookup)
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
