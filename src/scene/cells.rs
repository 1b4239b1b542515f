//! The level's matter, sampled as one bit for each cell of a lattice.

use std::collections::BTreeMap;

use glam::{IVec3, Vec3};

use super::{Role, Solid, Support};
use crate::geometry::Aabb;
use crate::simd::{Float, Mask, Vector, packets, set_bits};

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

/// A set of cells, by their bricks.
#[derive(Clone, Debug, Default)]
pub struct Cells(pub BTreeMap<[i32; 3], u64>);

pub fn cell_center(brick: IVec3, bit: usize) -> Vec3 {
    let bit = bit as i32;
    ((brick * SIDE + IVec3::new(bit & 3, bit >> 2 & 3, bit >> 4)).as_vec3() + 0.5) * CELL
}

/// The box within which matter can fill a brick's cells.
pub fn brick_reach(brick: IVec3) -> Aabb {
    Aabb { min: brick.as_vec3() * BRICK, max: (brick + 1).as_vec3() * BRICK }.grown(TOUCH)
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

    pub fn add(&mut self, BrickCells { brick, bits }: BrickCells) {
        *self.0.entry(brick.to_array()).or_default() |= bits;
    }

    pub fn bricks(&self) -> impl Iterator<Item = BrickCells> {
        self.0.iter().map(|(&brick, &bits)| BrickCells { brick: brick.into(), bits })
    }

    pub fn meets(&self, cells: BrickCells) -> bool {
        self.in_brick(cells.brick) & cells.bits != 0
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
    solid.role == Role::Normal && matches!(solid.support, Support::Resting | Support::Anchored)
}

/// The cells of a brick that a solid fills.
pub fn cells_of(solid: &Solid, brick: IVec3) -> u64 {
    cells_clear_of_carvings(solid, brick, TOUCH)
}

/// Some `cells` of a solid, with the slivers along its craters' rims that are too thin to have cells of their own.
pub fn with_slivers(solid: &Solid, mut cells: Cells) -> Cells {
    /// The longest sliver, in cells.
    const LONGEST: u32 = 4;
    let mut slivers = BTreeMap::new();
    for _ in 0..LONGEST {
        let own = cells.bricks().map(|it| BrickCells { bits: step(it.bits), ..it });
        for BrickCells { brick, bits } in Vec::from_iter(own.chain(cells.bricks().flat_map(BrickCells::neighbours))) {
            let thin = || cells_clear_of_carvings(solid, brick, 0.0) & !cells_of(solid, brick);
            let bits = bits & *slivers.entry(brick.to_array()).or_insert_with(thin);
            if bits != 0 {
                cells.add(BrickCells { brick, bits });
            }
        }
    }
    cells
}

fn cells_clear_of_carvings(solid: &Solid, brick: IVec3, clearance: f32) -> u64 {
    let region = brick_reach(brick);
    if !solid.body.bounds.overlaps(&region) || solid.body.shape.distance(region.center().into()).lane(0) > BRICK {
        return 0;
    }
    let offsets = Vector::from_fn(|lane| cell_center(brick, lane) - cell_center(brick, 0));
    let points: [Vector; 8] = packets!(8, |packet| offsets + cell_center(brick, packet * 8));
    let bits = |distances: [Float; 8], test: &dyn Fn(Float) -> Mask| {
        distances.iter().rev().fold(0, |bits, &distance| bits << 8 | u64::from(test(distance).bits()))
    };
    let mut cells = bits(solid.body.shape.distances(&points), &|distance| distance.lt(TOUCH));
    solid.visit_cutters(
        |boxes| boxes.overlap(&region),
        |cutter| {
            if cells != 0 {
                let margin = if cutter.is_carving() { clearance } else { -TOUCH };
                cells &= bits(cutter.body.shape.distances(&points), &|distance| distance.gt(margin));
            }
        },
    );
    cells
}

/// Some cells of a brick, and those in it that they touch.
fn step(bits: u64) -> u64 {
    LOW_SIDES
        .into_iter()
        .zip(STRIDES)
        .fold(bits, |all, (low, stride)| all | bits << stride & !low | (bits & !low) >> stride)
}

/// All the cells of `solid` that are joined to `seed` within one brick.
pub fn spread(seed: u64, solid: u64) -> u64 {
    let (mut reached, mut last) = (seed & solid, 0);
    while reached != std::mem::replace(&mut last, reached) {
        reached = step(reached) & solid;
    }
    reached
}

/// Some cells of one brick.
#[derive(Clone, Copy)]
pub struct BrickCells {
    pub brick: IVec3,
    pub bits: u64,
}

impl BrickCells {
    /// The cells of other bricks that they touch.
    pub fn neighbours(self) -> impl Iterator<Item = Self> {
        let along = move |((axis, low), stride): ((IVec3, u64), u32)| {
            [
                Self { brick: self.brick + axis, bits: self.bits >> (3 * stride) & low },
                Self { brick: self.brick - axis, bits: (self.bits & low) << (3 * stride) },
            ]
        };
        IVec3::AXES.into_iter().zip(LOW_SIDES).zip(STRIDES).flat_map(along).filter(|cells| cells.bits != 0)
    }
}
