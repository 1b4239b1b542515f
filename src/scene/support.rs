//! Finds what a crater has cut off from all support.
//!
//! The level's matter is sampled on a lattice, only as far as it is needed. From the crater's rim a flood fill runs
//! through the solid cells, lowest first. It is supported once it meets an anchor, or proves too large to fall. If it
//! runs out of cells before that, it has found a piece.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use glam::{IVec3, Vec3};
use rustc_hash::FxHashMap;

use super::solids::Solids;
use super::{Role, Solid, Sphere, Support};
use crate::geometry::Aabb;
use crate::simd::{Float, Mask, Vector, set_bits};

/// The lattice's spacing, in metres.
pub const CELL: f32 = 0.2;
/// A cell is solid if matter comes within half its diagonal, so that the thinnest pole or sheet still joins up. Craters
/// count as that much wider, so that whatever they have parted is seen to be.
const TOUCH: f32 = CELL * 0.87;
/// Cells are kept in bricks of four by four by four: one bit each, X fastest.
const SIDE: i32 = 4;
const BRICK: f32 = CELL * SIDE as f32;
/// For each axis, the cells on a brick's low side, and the step in bits from a cell to the next.
const LOW_SIDES: [u64; 3] = [0x1111_1111_1111_1111, 0x000f_000f_000f_000f, 0xffff];
const STRIDES: [u32; 3] = [1, 4, 16];
/// What fills more bricks than this is the level itself, and does not fall: about 1,000 square metres of wall.
const MOST_BRICKS: usize = 2500;

/// A set of cells, by their bricks.
#[derive(Default)]
pub struct Cells(pub BTreeMap<[i32; 3], u64>);

pub fn cell_center(brick: IVec3, bit: usize) -> Vec3 {
    let bit = bit as i32;
    ((brick * SIDE + IVec3::new(bit & 3, bit >> 2 & 3, bit >> 4)).as_vec3() + 0.5) * CELL
}

fn brick_bounds(brick: IVec3) -> Aabb {
    Aabb { min: brick.as_vec3() * BRICK, max: (brick + 1).as_vec3() * BRICK }
}

pub fn bricks_in(region: Aabb) -> impl Iterator<Item = IVec3> {
    let [low, high] = [region.min, region.max].map(|corner| (corner / BRICK).floor().as_ivec3());
    (low.y..=high.y)
        .flat_map(move |y| (low.z..=high.z).flat_map(move |z| (low.x..=high.x).map(move |x| IVec3::new(x, y, z))))
}

impl Cells {
    pub fn in_brick(&self, brick: IVec3) -> u64 {
        self.0.get(&brick.to_array()).copied().unwrap_or(0)
    }

    pub fn count(&self) -> u32 {
        self.0.values().map(|bits| bits.count_ones()).sum()
    }

    pub fn centers(&self) -> impl Iterator<Item = Vec3> {
        self.0.iter().flat_map(|(&brick, &bits)| set_bits(bits).map(move |bit| cell_center(brick.into(), bit)))
    }
}

/// Whether a solid holds things up, or needs holding.
pub fn is_structure(solid: &Solid) -> bool {
    solid.role == Role::Normal && solid.support != Support::Falling
}

/// The cells of a brick that a solid fills, as if the craters from number `craters` on had not been blown.
pub fn cells_of(solid: &Solid, brick: IVec3, craters: u32) -> u64 {
    let region = brick_bounds(brick).grown(TOUCH);
    if !solid.body.bounds.overlaps(&region) || solid.body.shape.distance(region.center().into()).lane(0) > BRICK {
        return 0;
    }
    let points: [Vector; 8] =
        std::array::from_fn(|packet| Vector::from_fn(|lane| cell_center(brick, packet * 8 + lane)));
    let bits = |distances: [Float; 8], test: &dyn Fn(Float) -> Mask| {
        distances.iter().rev().fold(0, |bits, &distance| bits << 8 | u64::from(test(distance).bits()))
    };
    let mut cells = bits(points.map(|points| solid.body.shape.distance(points)), &|distance| distance.lt(TOUCH));
    solid.visit_cutters(
        |boxes| boxes.overlap(&region),
        |cutter| {
            if cells != 0 && cutter.crater.is_none_or(|number| number < craters) {
                let margin = if cutter.crater.is_some() { TOUCH } else { -TOUCH };
                cells &= bits(points.map(|points| cutter.body.shape.distance(points)), &|distance| distance.gt(margin));
            }
        },
    );
    cells
}

#[derive(Clone, Copy, Default)]
struct Brick {
    solid: u64,
    supported: u64,
    flooded: u64,
}

struct Lattice<'a> {
    solids: &'a Solids,
    /// How many of the scene's craters count.
    craters: u32,
    bricks: FxHashMap<IVec3, Brick>,
}

/// Why a flood did not find a piece.
#[derive(Clone, Copy, PartialEq)]
enum Stands {
    /// It met an anchor, or cells that are known to be supported.
    OnSupport,
    BySize,
}

impl Lattice<'_> {
    fn brick(&mut self, at: IVec3) -> &mut Brick {
        self.bricks.entry(at).or_insert_with(|| {
            let (region, mut brick) = (brick_bounds(at).grown(TOUCH), Brick::default());
            self.solids.visit_level(
                |boxes| boxes.overlap(&region),
                |_, solid| {
                    let cells = if is_structure(solid) { cells_of(solid, at, self.craters) } else { 0 };
                    brick.solid |= cells;
                    brick.supported |= if solid.support == Support::Anchored { cells } else { 0 };
                },
            );
            brick
        })
    }

    /// All that is joined to the `seed` cells of a brick, unless it is supported.
    fn flood(&mut self, start: IVec3, seed: u64) -> Result<Cells, Stands> {
        let (mut cells, mut queue) = (Cells::default(), BinaryHeap::from([(Reverse(start.y), start.to_array(), seed)]));
        while let Some((_, key, arriving)) = queue.pop() {
            let (at, known) = (IVec3::from(key), cells.in_brick(key.into()));
            let brick = self.brick(at);
            let (mut reached, mut last) = (arriving & brick.solid & !known, 0);
            while reached != std::mem::replace(&mut last, reached) {
                for (low, stride) in LOW_SIDES.into_iter().zip(STRIDES) {
                    reached |= (reached << stride & !low | (reached & !low) >> stride) & brick.solid;
                }
            }
            if reached == 0 {
                continue;
            }
            brick.flooded |= reached;
            cells.0.insert(key, known | reached);
            if reached & brick.supported != 0 || cells.0.len() > MOST_BRICKS {
                let support = if cells.0.len() > MOST_BRICKS { Stands::BySize } else { Stands::OnSupport };
                cells.0.into_iter().for_each(|(key, bits)| self.brick(key.into()).supported |= bits);
                return Err(support);
            }
            for ((axis, low), stride) in IVec3::AXES.into_iter().zip(LOW_SIDES).zip(STRIDES) {
                let onward = [(at + axis, reached >> (3 * stride) & low), (at - axis, (reached & low) << (3 * stride))];
                let onward = onward.into_iter().filter(|(_, bits)| *bits != 0);
                queue.extend(onward.map(|(next, bits)| (Reverse(next.y), next.to_array(), bits)));
            }
        }
        Ok(cells)
    }
}

/// The pieces that the last of the `craters` has left with nothing under them, largest first.
pub fn unsupported(solids: &Solids, craters: &[Sphere]) -> Vec<Cells> {
    let Some(&Sphere { center, radius }) = craters.last() else { return Vec::new() };
    let lattice = |craters: usize| Lattice { solids, craters: craters as u32, bricks: FxHashMap::default() };
    let (mut now, mut pieces, mut any_stands) = (lattice(craters.len()), Vec::new(), false);
    for at in bricks_in(Aabb::ball(center, radius + 2.0 * CELL)) {
        while let Brick { solid, flooded, supported } = *now.brick(at)
            && let Some(bit) = set_bits(solid & !flooded & !supported).next()
        {
            match now.flood(at, 1 << bit) {
                Ok(piece) => pieces.push(piece),
                Err(_) => any_stands = true,
            }
        }
    }
    pieces.sort_by_key(|piece| Reverse(piece.count()));
    // What was unsupported before is floating on purpose, and the largest piece of it goes on doing so.
    let (mut before, mut floating) = (lattice(craters.len() - 1), Vec::<Cells>::new());
    pieces.retain(|piece| {
        let Some((&key, &bits)) = piece.0.first_key_value() else { return false };
        if floating.iter().any(|whole| whole.in_brick(key.into()) & bits != 0) {
            return true;
        }
        match before.flood(key.into(), bits) {
            Ok(whole) => {
                floating.push(whole);
                false
            }
            // So does the largest piece of what stood by its size alone.
            Err(Stands::BySize) => std::mem::replace(&mut any_stands, true),
            Err(Stands::OnSupport) => true,
        }
    });
    pieces
}
