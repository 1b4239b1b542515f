//! Finds what a crater has cut off from all support.
//!
//! A crater can only part what was joined through it. So the matter round it is split into connected parts, before and
//! after. Where one part is still one, as round a hole in a wall, there is no more to do. Where it has become several, a
//! flood fill runs from each, the smallest first. Floods that meet are one again. One that meets an anchor, or proves too
//! large to fall, is supported, and one that runs out of cells is a piece. The last that is left stands as the whole did.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::{IVec3, Vec3};
use rustc_hash::FxHashMap;

use super::Support;
use super::cells::{BrickCells, CELL, Cells, brick_reach, bricks_in, cells_of, is_structure, spread};
use super::solids::Solids;
use crate::geometry::Aabb;

/// What fills more bricks than this is the level itself, and does not fall: about 1,000 square metres of wall.
const MOST_BRICKS: usize = 2500;
/// A search pauses once it has sampled this many more.
const BRICKS_AT_ONCE: usize = 400;
/// A flood goes first to what is near the crater, and low: each metre up counts as this many away.
const CLIMB: f32 = 0.8;

#[derive(Clone, Copy, Debug, Default)]
struct Brick {
    solid: u64,
    anchored: u64,
}

/// The level's cells, sampled only as they are needed.
struct Lattice<'a> {
    solids: &'a Solids,
    bricks: &'a mut FxHashMap<IVec3, Brick>,
}

/// Cells that are joined to each other within a region.
#[derive(Clone, Debug, Default)]
struct Part {
    cells: Cells,
    is_anchored: bool,
}

impl Lattice<'_> {
    fn brick(&mut self, at: IVec3) -> Brick {
        *self.bricks.entry(at).or_insert_with(|| {
            let (region, mut brick) = (brick_reach(at), Brick::default());
            self.solids.visit_level(
                |boxes| boxes.overlap(&region),
                |_, solid| {
                    let cells = if is_structure(solid) { cells_of(solid, at) } else { 0 };
                    brick.solid |= cells;
                    brick.anchored |= if solid.support == Support::Anchored { cells } else { 0 };
                },
            );
            brick
        })
    }

    /// Adds to a part the cells of one brick that are joined to the `arriving` ones, and returns those.
    fn enter(&mut self, part: &mut Part, arriving: BrickCells) -> BrickCells {
        let Brick { solid, anchored } = self.brick(arriving.brick);
        let bits = spread(arriving.bits & !part.cells.in_brick(arriving.brick), solid);
        if bits != 0 {
            part.cells.add(BrickCells { bits, ..arriving });
            part.is_anchored |= bits & anchored != 0;
        }
        BrickCells { bits, ..arriving }
    }

    fn parts_within(&mut self, region: Aabb) -> Vec<Part> {
        let mut left: FxHashMap<IVec3, u64> = bricks_in(region).map(|at| (at, self.brick(at).solid)).collect();
        let mut parts = Vec::new();
        for brick in bricks_in(region) {
            while left[&brick] != 0 {
                let first = BrickCells { brick, bits: 1 << left[&brick].trailing_zeros() };
                let (mut part, mut waiting) = (Part::default(), vec![first]);
                while let Some(arriving) = waiting.pop() {
                    if let Some(left) = left.get_mut(&arriving.brick).filter(|left| **left & arriving.bits != 0) {
                        let reached = self.enter(&mut part, arriving);
                        *left &= !reached.bits;
                        waiting.extend(reached.neighbours());
                    }
                }
                parts.push(part);
            }
        }
        parts
    }
}

#[derive(Clone, Debug)]
struct Flood {
    part: Part,
    /// The cells that it touches and has yet to try, each with its cost, its brick and its bits.
    frontier: BinaryHeap<Reverse<(i32, [i32; 3], u64)>>,
    /// Floods that were one part before the crater have the same.
    family: usize,
    /// Whether that part had an anchor, which the crater may have taken.
    was_anchored: bool,
}

impl Flood {
    fn reach_on(&mut self, cells: BrickCells, center: Vec3) {
        for next in cells.neighbours().filter(|next| next.bits & !self.part.cells.in_brick(next.brick) != 0) {
            let offset = brick_reach(next.brick).center() - center;
            let cost = (offset.length() + offset.y * CLIMB) / CELL;
            self.frontier.push(Reverse((cost as i32, next.brick.to_array(), next.bits)));
        }
    }

    fn size(&self) -> usize {
        self.part.cells.0.len()
    }

    fn is_supported(&self) -> bool {
        self.part.is_anchored || self.size() > MOST_BRICKS
    }

    /// Whether it is the largest of a family that has no support to find, with no other still growing. That floats on
    /// purpose, or is held somewhere far off.
    fn is_last(&self, floods: &[Self]) -> bool {
        let is_outlasted = |other: &Self| {
            let is_smaller = (other.size(), std::ptr::from_ref(other)) < (self.size(), std::ptr::from_ref(self));
            !other.is_supported() && other.frontier.is_empty() && is_smaller || std::ptr::eq(other, self)
        };
        floods
            .iter()
            .filter(|other| other.family == self.family)
            .all(|other| !other.was_anchored && is_outlasted(other))
    }
}

/// Joins to the flood at `place` all the others that have any of these cells.
fn merge(floods: &mut Vec<Flood>, mut place: usize, cells: BrickCells) {
    while let Some(other) = (0..floods.len()).find(|&other| other != place && floods[other].part.cells.meets(cells)) {
        let mut met = floods.remove(other);
        place -= usize::from(other < place);
        let own = &mut floods[place];
        met.part.cells.bricks().for_each(|cells| own.part.cells.add(cells));
        own.frontier.append(&mut met.frontier);
        own.part.is_anchored |= met.part.is_anchored;
        own.was_anchored |= met.was_anchored;
        let family = own.family;
        floods.iter_mut().filter(|flood| flood.family == met.family).for_each(|flood| flood.family = family);
    }
}

/// The search for what one crater has cut off. It is done a little at a time, so that no tick is long.
#[derive(Clone, Debug)]
pub struct Search {
    region: Aabb,
    /// How the matter there was joined before the crater was blown. It is emptied when the floods start.
    before: Vec<Part>,
    bricks: FxHashMap<IVec3, Brick>,
    floods: Vec<Flood>,
}

impl Search {
    /// For a crater that is about to be blown within `bounds`.
    pub fn before_crater(solids: &Solids, bounds: Aabb) -> Self {
        let region = bounds.grown(2.0 * CELL);
        let before = Lattice { solids, bricks: &mut FxHashMap::default() }.parts_within(region);
        Self { region, before, bricks: FxHashMap::default(), floods: Vec::new() }
    }

    /// Once it has ended, it gives the pieces that the crater has left with nothing under them, largest first.
    pub fn advance(&mut self, solids: &Solids) -> Option<Vec<Cells>> {
        let Self { region, before, bricks, floods } = self;
        let (limit, mut lattice) = (bricks.len() + BRICKS_AT_ONCE, Lattice { solids, bricks });
        if !before.is_empty() {
            let before = std::mem::take(before);
            let start = |part: Part| {
                let family = before.iter().position(|whole| part.cells.bricks().any(|it| whole.cells.meets(it)))?;
                let (cells, was_anchored) = (Vec::from_iter(part.cells.bricks()), before[family].is_anchored);
                let mut flood = Flood { part, frontier: BinaryHeap::new(), family, was_anchored };
                cells.into_iter().for_each(|cells| flood.reach_on(cells, region.center()));
                Some(flood)
            };
            floods.extend(lattice.parts_within(*region).into_iter().filter_map(start));
        }
        let is_doubtful = |flood: &Flood, floods: &[Flood]| !flood.is_supported() && !flood.is_last(floods);
        while let Some(place) = (0..floods.len())
            .filter(|&place| !floods[place].frontier.is_empty() && is_doubtful(&floods[place], floods))
            .min_by_key(|&place| floods[place].size())
        {
            if lattice.bricks.len() >= limit {
                return None;
            }
            let Reverse((_, brick, bits)) = floods[place].frontier.pop()?;
            let reached = lattice.enter(&mut floods[place].part, BrickCells { brick: brick.into(), bits });
            floods[place].reach_on(reached, region.center());
            merge(floods, place, reached);
        }
        let pieces = floods.iter().filter(|flood| is_doubtful(flood, floods));
        let mut pieces = Vec::from_iter(pieces.map(|flood| flood.part.cells.clone()));
        pieces.sort_by_key(|piece| Reverse(piece.count()));
        Some(pieces)
    }
}
