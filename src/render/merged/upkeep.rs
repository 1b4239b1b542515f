//! Keeps the merged field current as the eye moves and the level changes.
//!
//! A frame first stores what the last one baked, and forgets the blocks that have gone stale, which is quick. The field
//! then stands still, so one thread can bake beside the drawing of the tiles. The work is counted in evaluations and
//! never by the clock, so the field is the same on any machine.

use std::collections::VecDeque;

use glam::Vec3;
use rayon::prelude::*;

use super::bake::{Baked, Baker, Content, FARTHEST};
use super::field::MergedField;
use super::levels::{Block, LEVELS, SLOTS, Window, level_of, voxel_of};
use super::members::Members;
use crate::geometry::Aabb;
use crate::scene::{Scene, SceneId, Sphere};

/// Room for 24 MB of bricks.
const MOST_BRICKS: u32 = 48 << 10;
/// The evaluations of a packet that one frame may spend on baking.
pub const FRAME_BUDGET: u32 = 24_000;
/// When all are baked at once, this many blocks are held before they are stored.
const BAKED_TOGETHER: usize = 2048;

/// The field as the renderer keeps it.
pub struct MergedCache {
    pub field: MergedField,
    pub backlog: Backlog,
    scene: SceneId,
    /// The scene's dirty regions that have been allowed for.
    dirty_regions: Vec<Sphere>,
}

/// The blocks that are on their way into the field.
pub struct Backlog {
    windows: [Window; LEVELS as usize],
    /// The slots that are to be baked, oldest first, and whether each is among them.
    waiting: VecDeque<usize>,
    is_waiting: Vec<bool>,
    /// The evaluations that this frame may spend on them.
    budget: u32,
    /// For the next frame to store.
    baked: Vec<Baked>,
}

/// How soon a frame wants the field.
#[derive(Clone, Copy, PartialEq)]
pub enum Demand {
    /// What has been baked can still be read, but no more is.
    None,
    /// As the budget allows.
    Gradual,
    AtOnce,
}

impl MergedCache {
    /// The cache for a frame: the one that was `kept`, if that is of this scene and the scene has not been started
    /// again. There is none until it is first in demand.
    pub fn for_frame(kept: Option<Self>, scene: &Scene, eye: Vec3, demand: Demand) -> Option<Self> {
        let knows =
            |cache: &Self| cache.scene == scene.numbering && scene.dirty_regions().starts_with(&cache.dirty_regions);
        let mut cache =
            kept.filter(knows).or_else(|| (demand != Demand::None).then(|| Self::new(scene, eye, MOST_BRICKS)))?;
        cache.store();
        cache.notice_changes(scene);
        cache.follow(eye);
        cache.backlog.budget = if demand == Demand::None { 0 } else { FRAME_BUDGET };
        if demand == Demand::AtOnce {
            cache.settle(scene);
        }
        Some(cache)
    }

    /// With all that is near a member waiting to be baked, and `room` for so many bricks.
    pub(super) fn new(scene: &Scene, eye: Vec3, room: u32) -> Self {
        let windows = std::array::from_fn(|level| Window::round(eye, level as u32));
        let mut cache = Self {
            field: MergedField::new(Members::of(scene), eye, room),
            backlog: Backlog {
                windows,
                waiting: VecDeque::new(),
                is_waiting: vec![false; SLOTS],
                budget: 0,
                baked: Vec::new(),
            },
            scene: scene.numbering,
            dirty_regions: scene.dirty_regions().to_vec(),
        };
        for window in windows {
            let reach = cache.field.members.bounds.grown(FARTHEST * voxel_of(window.level));
            window.blocks_in(reach).for_each(|block| cache.mark_stale(block));
        }
        cache
    }

    /// Bakes all that is waiting, on every thread.
    fn settle(&mut self, scene: &Scene) {
        let blocks = Vec::from_iter(std::iter::from_fn(|| self.backlog.next_block()));
        for blocks in blocks.chunks(BAKED_TOGETHER) {
            let baker = || Baker::new(scene, &self.field.members);
            self.backlog.baked = blocks.par_iter().map_init(baker, |baker, &block| baker.bake(block)).collect();
            self.store();
        }
    }

    fn store(&mut self) {
        self.backlog.baked.drain(..).for_each(|baked| self.field.store(baked.block.slot(), &baked.content));
    }

    fn notice_changes(&mut self, scene: &Scene) {
        let dirty = &scene.dirty_regions()[self.dirty_regions.len()..];
        self.dirty_regions.extend(dirty);
        let places = self.field.members.update(scene, dirty);
        for window in self.backlog.windows {
            for Sphere { center, radius } in &places {
                let reach = radius + FARTHEST * voxel_of(window.level);
                let blocks = window.blocks_in(Aabb::ball(*center, reach));
                blocks
                    .filter(|block| block.bounds().distance(*center) < reach)
                    .for_each(|block| self.mark_stale(block));
            }
        }
    }

    fn follow(&mut self, eye: Vec3) {
        self.field.eye = eye;
        for old in self.backlog.windows {
            let window = old.following(eye);
            self.backlog.windows[window.level as usize] = window;
            window.blocks_gained_on(old).for_each(|block| self.mark_stale(block));
        }
    }

    /// A block that is far from all the members need not wait its turn.
    fn mark_stale(&mut self, block: Block) {
        let (slot, reach) = (block.slot(), block.bounds().grown(FARTHEST * voxel_of(block.level)));
        if !reach.overlaps(&self.field.members.bounds) {
            return self.field.store(slot, &Content::Constant(FARTHEST));
        }
        self.field.forget(slot);
        if !std::mem::replace(&mut self.backlog.is_waiting[slot], true) {
            self.backlog.waiting.push_back(slot);
        }
    }
}

impl Backlog {
    fn next_block(&mut self) -> Option<Block> {
        let slot = self.waiting.pop_front()?;
        self.is_waiting[slot] = false;
        Some(self.windows[level_of(slot)].block_in(slot))
    }

    /// Spends one frame's budget, or less if there is less to do, and says how much. The last block can overrun it.
    pub fn bake(&mut self, scene: &Scene, field: &MergedField) -> u32 {
        let (mut baker, mut spent) = (Baker::new(scene, &field.members), 0);
        while spent < self.budget
            && let Some(block) = self.next_block()
        {
            let baked = baker.bake(block);
            spent += baked.cost;
            self.baked.push(baked);
        }
        spent
    }
}
