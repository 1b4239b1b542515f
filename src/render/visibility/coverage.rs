//! The nearest triangle at each pixel of a block, and how one more is drawn into it.

use glam::Vec2;

use super::projected::{BlockBounds, HALF, Projected};
use crate::render::view::tile::{BLOCK, BLOCKS_ACROSS, Rows};
use crate::simd::{Float, Int, LANES, Mask, Vector, packets};

/// From a block's centre to a little beyond its outermost pixel centres.
pub const BLOCK_REACH: f32 = BLOCK as f32 * 0.5 - 0.45;

/// For each row of a tile's blocks, one over the greatest depth in each block. Zero where one is not covered.
pub type Farthest = [Float; BLOCKS_ACROSS];

/// The first pixel centre of a block, counted from the centre of its tile.
#[inline(always)]
pub fn block_origin(block: usize) -> Vec2 {
    let along = |place: usize| (place as i32 * BLOCK as i32) as f32 - HALF;
    Vec2::new(along(block % BLOCKS_ACROSS), along(block / BLOCKS_ACROSS % BLOCKS_ACROSS))
}

#[derive(Clone, Copy, Default)]
pub struct RasterBlock {
    /// Zero where there is no triangle.
    pub inverse_depth: Rows<Float>,
    /// Each pixel's triangle: its number in the tile times [`LANES`], plus its slot. Zero for none.
    pub marks: Rows<Int>,
    /// The numbers of the triangles in the order in which they won a pixel. Slot 0 is for none.
    pub slots: [u32; LANES],
    /// How many have won one. Once the slots have run out, they are of no use.
    pub winners: u32,
}

impl RasterBlock {
    #[inline(always)]
    pub fn is_crowded(&self) -> bool {
        self.winners as usize >= LANES
    }

    /// Draws a triangle, given one over its depth along each row; that is negative where it is not there. Returns the
    /// block's new entry in [`Farthest`] if it has won any pixel.
    #[inline(always)]
    pub fn draw(&mut self, number: u32, mut row: impl FnMut(usize) -> Float) -> Option<f32> {
        let slot = (self.winners as usize + 1) % LANES;
        let (mark, mut any, mut far) =
            (Int::splat((number as usize * LANES + slot) as i32), Mask::NONE, Float::INFINITY);
        for y in 0..BLOCK {
            let so_far = self.inverse_depth[y];
            let inverse_depth = row(y);
            let (wins, nearest) = (inverse_depth.gt(so_far), inverse_depth.max(so_far));
            (self.inverse_depth[y], self.marks[y]) = (nearest, self.marks[y].replace(wins, mark));
            (any, far) = (any | wins, far.min(nearest));
        }
        any.any().then(|| {
            (self.slots[slot], self.winners) = (number, self.winners + 1);
            far.least()
        })
    }
}

/// Eight triangles, ready to be tested against blocks.
pub struct Outlines {
    /// The three edge functions, and one over the depth with its bias.
    functions: [Vector; 4],
    /// What each reaches at most in a block whose centre is the tile's.
    raised: [Float; 4],
    nearest: Float,
    bounds: BlockBounds,
}

/// One triangle along the rows of one block, from the top.
pub struct Scan {
    values: [Float; 4],
    steps: [Float; 4],
    nearest: Float,
}

/// Sets the sign of `value` wherever any of the `edges` has its own set.
#[inline(always)]
fn inside([a, b, c]: [Float; 3], value: Float) -> Float {
    ((a.to_bits() | b.to_bits() | c.to_bits()) & i32::MIN | value.to_bits()).as_float_bits()
}

impl Outlines {
    #[inline(always)]
    pub fn new(triangles: &Projected, bounds: BlockBounds) -> Self {
        let [a, b, c] = triangles.edges;
        let functions = [a, b, c, triangles.inverse_depth * triangles.bias];
        let raised = |Vector { x, y, z }: Vector| (x.abs() + y.abs()).fast_mul_add(BLOCK_REACH, z);
        Self {
            functions,
            raised: packets!(4, |i| raised(functions[i])),
            nearest: triangles.nearest * triangles.bias,
            bounds,
        }
    }

    /// One bit for each block in which a triangle may win a pixel. A row of blocks is tested at once.
    #[inline(always)]
    pub fn blocks(&self, lane: usize, farthest: &Farthest) -> u64 {
        let centers = Float::RAMP * BLOCK as f32 + ((BLOCK as f32 - 1.0) * 0.5 - HALF);
        let across = packets!(4, |i| centers.fast_mul_add(self.functions[i].x.lane(lane), self.raised[i].lane(lane)));
        let (mut row, mut blocks) = (self.bounds.first_row.lane(lane) as usize % BLOCKS_ACROSS, 0);
        loop {
            let y = Float::splat(centers.lane(row));
            let [a, b, c, most] = packets!(4, |i| y.fast_mul_add(self.functions[i].y.lane(lane), across[i]));
            let may_win = inside([a, b, c], most.min(self.nearest.lane(lane))).gt(farthest[row % BLOCKS_ACROSS]);
            blocks |= u64::from(may_win.bits() & self.bounds.columns.lane(lane) as u32) << (row * BLOCKS_ACROSS);
            row += 1;
            if row > self.bounds.last_row.lane(lane) as usize {
                return blocks;
            }
        }
    }

    #[inline(always)]
    pub fn scan(&self, lane: usize, origin: Vec2) -> Scan {
        let (x, y) = (Float::RAMP + origin.x, Float::splat(origin.y));
        let steps = packets!(4, |i| Float::splat(self.functions[i].y.lane(lane)));
        let top = |function: &Vector, step: Float| {
            x.fast_mul_add(function.x.lane(lane), y.fast_mul_add(step, function.z.lane(lane)))
        };
        Scan {
            values: packets!(4, |i| top(&self.functions[i], steps[i])),
            steps,
            nearest: self.nearest.lane(lane).into(),
        }
    }
}

impl Scan {
    /// One over the depth along the next row; negative outside the triangle.
    #[inline(always)]
    pub fn next_row(&mut self) -> Float {
        let [a, b, c, inverse_depth] = self.values;
        self.values = packets!(4, |i| self.values[i] + self.steps[i]);
        inside([a, b, c], inverse_depth.min(self.nearest))
    }
}
