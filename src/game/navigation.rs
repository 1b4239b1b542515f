//! Finds ways for walkers through the level as it is now.
//!
//! There is no map of the floor to begin with. A* runs over columns half a metre apart, and asks the field whether one
//! can be walked to from the next only when it first wants to know. Answers are kept until something changes near them.
//! A search does a little each tick, so that no frame waits for it.
//!
//! Not the `pathfinding` crate: its A* cannot pause (one call took 37 ms), and it finds other ways than demos recorded.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::{IVec3, Vec3};
use rustc_hash::FxHashMap;

use super::hazards::{ANKLE, burns};
use crate::geometry::Aabb;
use crate::physics::WALKABLE;
use crate::scene::{Filter, Scene};
use crate::simd::{Float, Vector};

const SPACING: f32 = 0.5;
/// Columns stand a little off round coordinates, where the edges of stairs tend to be. In metres.
const OFF_GRID: f32 = 0.07;
/// A way goes up a ledge of this height with a jump, and down a drop of this depth. In metres.
pub const HOP: f32 = 1.15;
const DEEPEST_DROP: f32 = 4.5;
/// A rise or a fall of up to this is walked, in metres.
const STEP: f32 = 0.6;
/// A column needs this much room round it between these heights, and is avoided if it has less than `ELBOW_ROOM`.
const LEAST_ROOM: f32 = 0.24;
const ELBOW_ROOM: f32 = 0.55;
const BODY: [f32; 2] = [0.9, 1.52];
/// Extra metres that a cramped step, a step beside an edge and a jump each count for.
const CRAMPED_COST: f32 = 0.6;
const EDGE_COST: f32 = 1.0;
const HOP_COST: f32 = 3.0;
/// Each metre of height that is left counts for this many.
const CLIMB_COST: f32 = 1.5;
/// The estimate of what is left is weighted by this, which finds a good way much sooner than the best one.
const HEURISTIC_WEIGHT: f32 = 1.5;
/// Asking the field about a column costs as much as this many that are known.
const FRESH_COST: u32 = 16;
/// A search ends this near to its goal, and a walker has passed a place that it comes this near to. In metres.
const ARRIVED: f32 = SPACING * 1.2;
const PASSED: f32 = SPACING * 1.1;
const MOST_KNOWN: usize = 150_000;

#[derive(Clone, Copy)]
struct Link {
    to: Vec3,
    cost: f32,
}

type Key = [i32; 3];

fn key_of(feet: Vec3) -> Key {
    (feet / Vec3::new(SPACING, 1.0, SPACING)).round().as_ivec3().to_array()
}

fn link(scene: &Scene, counts: Filter, from: Vec3, step: IVec3) -> Option<Link> {
    let over = from + Vec3::Y * HOP;
    let column = ((IVec3::from(key_of(from)) + step).as_vec3() * SPACING + OFF_GRID).with_y(over.y);
    let (ground, hit) = scene.cast_among(counts, column, Vec3::NEG_Y, HOP + DEEPEST_DROP)?;
    let to = column - Vec3::Y * hit.distance;
    if hit.distance == 0.0 || hit.normal.y < WALKABLE || burns(scene, ground, to + Vec3::Y * ANKLE) {
        return None;
    }
    let (mut room, heights) = (ELBOW_ROOM, Float::RAMP * ((BODY[1] - BODY[0]) / 2.0) + (to.y.max(from.y) + BODY[0]));
    scene.contacts_among(counts, Float::RAMP.lt(3.0), Vector { y: heights, ..to.into() }, ELBOW_ROOM, |contact| {
        room = room.min(contact.distance)
    });
    let is_open = room > LEAST_ROOM
        && scene.cast_among(counts, over, (column - over).normalize(), column.distance(over)).is_none();
    let extra = CRAMPED_COST * f32::from(room < ELBOW_ROOM) + HOP_COST * f32::from((to.y - from.y).abs() > STEP);
    is_open.then_some(Link { to, cost: SPACING + extra })
}

struct Reached {
    feet: Vec3,
    cost: f32,
    from: Option<Key>,
}

pub struct Search {
    goal: Vec3,
    /// Each with the bits of its estimate, which sort as the number does.
    open: BinaryHeap<Reverse<(u32, Key)>>,
    reached: FxHashMap<Key, Reached>,
    /// The nearest that it has come to the goal.
    best: Key,
    /// How many more columns it may try.
    budget: u32,
}

impl Search {
    pub fn new(feet: Vec3, goal: Vec3, budget: u32) -> Self {
        let (start, reached) = (key_of(feet), Reached { feet, cost: 0.0, from: None });
        Self {
            goal,
            open: [Reverse((0, start))].into(),
            reached: FxHashMap::from_iter([(start, reached)]),
            best: start,
            budget,
        }
    }

    fn remaining(&self, feet: Vec3) -> f32 {
        (feet - self.goal).with_y(0.0).length() + (feet.y - self.goal.y).abs() * CLIMB_COST
    }

    /// Places to stand, with the last first.
    fn way(&self) -> Vec<Vec3> {
        std::iter::successors(Some(self.best), |key| self.reached[key].from)
            .map(|key| self.reached[&key].feet)
            .collect()
    }
}

#[derive(Default)]
pub struct Navigator {
    known: FxHashMap<Key, [Option<Link>; 4]>,
    /// How many of the scene's dirty regions it has taken in.
    dirty_regions: usize,
}

impl Navigator {
    /// Forgets what it knew of the places where matter has come or gone since it last looked.
    pub fn catch_up(&mut self, scene: &Scene) {
        let seen = std::mem::replace(&mut self.dirty_regions, scene.dirty_regions().len());
        scene.dirty_regions()[seen..].iter().for_each(|region| self.forget(Aabb::ball(region.center, region.radius)));
    }

    pub fn forget(&mut self, region: Aabb) {
        let (low, high) = (
            IVec3::from(key_of(region.min - 2.0)),
            IVec3::from(key_of(region.max + Vec3::new(1.0, DEEPEST_DROP, 1.0))),
        );
        self.known.retain(|&key, _| IVec3::from(key).clamp(low, high) != IVec3::from(key));
    }

    /// Works on a search for `effort`. When it is over, returns the way to the goal, or to the nearest place to it.
    pub fn advance(
        &mut self,
        scene: &Scene,
        counts: Filter,
        search: &mut Search,
        mut effort: u32,
    ) -> Option<Vec<Vec3>> {
        if self.known.len() > MOST_KNOWN {
            self.known.clear();
        }
        while effort > 0 {
            let Some(Reverse((_, key))) = search.open.pop().filter(|_| search.budget > 0) else {
                return Some(search.way());
            };
            let Reached { feet, cost, .. } = search.reached[&key];
            if search.remaining(feet) < search.remaining(search.reached[&search.best].feet) {
                search.best = key;
            }
            if search.remaining(feet) < ARRIVED {
                return Some(search.way());
            }
            (effort, search.budget) = (effort - 1, search.budget - 1);
            let ask = |effort: &mut u32| {
                *effort = effort.saturating_sub(FRESH_COST);
                [IVec3::X, IVec3::Z, IVec3::NEG_X, IVec3::NEG_Z].map(|step| link(scene, counts, feet, step))
            };
            // The start is not on its column, so what it finds is no use to anyone else.
            let links =
                if cost == 0.0 { ask(&mut effort) } else { *self.known.entry(key).or_insert_with(|| ask(&mut effort)) };
            let is_edge = links.iter().any(|link| link.is_none_or(|link| link.to.y < feet.y - STEP));
            for Link { to, cost: step } in links.into_iter().flatten() {
                let cost = cost + step + EDGE_COST * f32::from(is_edge);
                if search.reached.get(&key_of(to)).is_none_or(|known| cost < known.cost - 2.0 * EDGE_COST) {
                    search.reached.insert(key_of(to), Reached { feet: to, cost, from: Some(key) });
                    search.open.push(Reverse(((cost + HEURISTIC_WEIGHT * search.remaining(to)).to_bits(), key_of(to))));
                }
            }
        }
        None
    }
}

/// Drops the places that `feet` have come to, and returns the next.
pub fn next_along(way: &mut Vec<Vec3>, feet: Vec3) -> Option<Vec3> {
    /// The walker may have moved on this many places while the way was being found.
    const LOOK_AHEAD: usize = 12;
    let is_reached =
        |place: &Vec3| (place - feet).with_y(0.0).length() < PASSED && (-2.0..STEP).contains(&(place.y - feet.y));
    let first = way.len().saturating_sub(LOOK_AHEAD);
    if let Some(reached) = way[first..].iter().position(is_reached) {
        way.truncate(first + reached);
    }
    way.last().copied()
}
