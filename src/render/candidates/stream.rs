//! Many packets of rays that read fields together, a round at a time.
//!
//! A lookup in a baked volume spends most of its time waiting for memory. So a round first begins the lookups of all
//! the packets, then finishes them, and then drops the packets that have ended.

use super::field::Field;
use super::list::{Candidate, CandidateList, Cut};
use crate::scene::Body;
use crate::sdf::{Lookup, Rays, Sculpture, Volume};
use crate::simd::{Float, Mask, Vector};

/// No step in a volume goes more than this many voxels beyond the distance.
const RIM_VOXELS: f32 = 1.5;

/// A field of which one baked volume is read in two halves: the body's own, or else a carving's.
#[derive(Clone, Copy)]
pub struct Bricks<'a> {
    pub body: &'a Body,
    pub volume: &'a Volume,
    sculpture: Option<&'a Sculpture>,
    is_carving: bool,
    /// Whether there is no more to the field.
    is_alone: bool,
}

/// What a field is at eight points.
pub struct Reading {
    /// In metres.
    pub distance: Float,
    /// The lanes that are in a sculpture's sharp leaves.
    pub is_sharp: Mask,
    /// Those whose next step may end near the rim of a cut, which can be as thin as a knife.
    pub is_near_rim: Mask,
}

impl<'a> Bricks<'a> {
    #[inline(always)]
    pub fn of(body: &'a Body, cuts: &[Cut<'a>]) -> Option<Self> {
        let carving = || cuts.last().map(|cut| cut.cutter).filter(|cutter| cutter.is_carving());
        let (body, is_carving) = if body.lone_volume().is_some() { (body, false) } else { (&carving()?.body, true) };
        Some(Self {
            body,
            volume: body.lone_volume()?,
            sculpture: body.sculpture(),
            is_carving,
            is_alone: cuts.is_empty(),
        })
    }

    /// The whole of a field, where a lookup was begun. `rest` gives the field and the points, if there is more to it.
    #[inline(always)]
    pub fn finish<'r>(&self, lookup: &Lookup, rest: impl FnOnce() -> (Field<'r>, Vector)) -> Reading {
        let (voxels, is_sharp) = match self.sculpture {
            Some(sculpture) => (sculpture.finish(lookup), sculpture.is_sharp(lookup)),
            None => (self.volume.finish(lookup), Mask::NONE),
        };
        let own = voxels * self.body.voxel;
        if self.is_alone {
            return Reading { distance: own, is_sharp, is_near_rim: Mask::NONE };
        }
        let (field, points) = rest();
        // A rim is where two of its parts are both near zero.
        let (taken, others) = if self.is_carving {
            (-own, Field { cuts: &field.cuts[..field.cuts.len() - 1], ..field }.distance(points))
        } else {
            (own, field.carve([-Float::INFINITY], &[points])[0])
        };
        let distance = taken.max(others);
        Reading { distance, is_sharp, is_near_rim: (others + distance.max(0.0)).gt(self.body.voxel * -RIM_VOXELS) }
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
    /// `None` for a field with no such volume, which has to be worked out at once.
    #[inline(always)]
    pub fn new(list: &CandidateList<'a>, candidate: &Candidate<'a>, rays: &Rays) -> Option<Self> {
        let body = &candidate.solid.body;
        let bricks = Bricks::of(body, list.cuts_of(candidate)).filter(|_| !body.is_stretched)?;
        Some(Self { bricks, local: rays.local(&bricks.body.frame), lookup: Lookup::default() })
    }

    #[inline(always)]
    pub fn begin(&mut self, t: Float) {
        self.bricks.volume.begin(self.local.direction.fast_mul_add(t, self.local.origin), &mut self.lookup);
    }

    /// See [`Bricks::finish`].
    #[inline(always)]
    pub fn finish<'r>(&self, rest: impl FnOnce() -> (Field<'r>, Vector)) -> Reading {
        self.bricks.finish(&self.lookup, rest)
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
