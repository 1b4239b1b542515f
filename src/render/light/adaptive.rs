//! Samples something that changes slowly across a tile, such as a shadow, as sparsely as it allows.
//!
//! It is first sampled at every eighth pixel. Then the lattice is made twice as fine, three times over. Each new point
//! lies between two or four old ones, its parents:
//!
//! ```text
//! P . P      P  a parent
//! . . .      .  a new point
//! P . P
//! ```
//!
//! It takes the mean of the parents that lie on its own surface, if they agree well enough. If they do not, or there
//! are none, it is sampled itself. So samples gather along outlines and the edges of shadows.

use bytemuck::Zeroable;

use crate::render::view::lattice::row_bits;
use crate::render::view::tile::{BLOCK, BLOCKS_ACROSS, TILE};
use crate::simd::{Float, LANES, Mask, Vector, packets, set_bits};

const LEVELS: usize = 4;
/// A parent is on a point's surface if their depths differ by less than this many times the distance between them.
const MAX_SLOPE: f32 = 5.0;
/// So are all its parents, however steep the slope, if it is within this many times that distance of their plane.
const MAX_RELIEF: f32 = 0.5;
/// A step of this many pixels in depth is a ledge. A lower one is a bevel, and a higher one an outline.
const LEDGE: std::ops::Range<f32> = 2.0..10.0;
/// A block is filled with one value if its parents differ by less than this, even if some are missing.
const CONSTANT_RANGE: f32 = 0.01;
/// If they are all there and differ by less than this, they are interpolated whatever their depths. A quantity with keys
/// has to be within half its own tightest tolerance.
const EVEN_RANGE: f32 = 0.2;
/// For each lane of a row, which of the row of parents is before it and which is after.
const SIDES: [[u32; LANES]; 2] = [[0, 0, 1, 1, 2, 2, 3, 3], [0, 1, 1, 2, 2, 3, 3, 4]];

/// A pixel of the tile.
#[derive(Clone, Copy, Default)]
pub struct Pixel {
    pub x: u8,
    pub y: u8,
}

/// Eight samples, with `C` channels each.
#[derive(Clone, Copy)]
pub struct Sampled<const C: usize> {
    pub values: [Float; C],
    /// Those that cannot stand for the pixels round them.
    pub undersampled: Mask,
}

/// What is sampled.
pub trait Quantity<const C: usize> {
    /// The most by which parents may differ, for new points that are 1, 2 and 4 pixels apart.
    const TOLERANCES: [f32; LEVELS - 1];
    /// Where the surface has a crease between the parents, a point is sampled if any is below this, on the same lattices.
    /// Occlusion is deepest in a crease, and parents on its two sides can agree without showing that.
    const CREASE_LIMITS: [f32; LEVELS - 1] = [0.0; _];
    /// Whether parents also have to have the same key as the point.
    const HAS_KEYS: bool;

    /// The one number by which parents are compared.
    fn measure(values: &[Float; C]) -> Float;

    /// Samples up to [`BATCH`] pixels, each standing for a square `spacing` pixels wide.
    fn sample(&mut self, pixels: &[Pixel], spacing: usize, sampled: &mut [Sampled<C>]);
}

/// How many pixels share one search for the solids that may shade them: enough for the coarsest lattice.
pub const BATCH: usize = 88;

/// A lattice's values, row by row. Rows have room for a load of sixteen from their last point, and are the same length
/// on every lattice, so that the compiler knows where each is.
const STRIDE: usize = TILE + 2 * LANES;
type Grid = [f32; STRIDE * (TILE + 2)];

/// Points along a side of a lattice. The last stands for the pixel just beyond the tile, and repeats the one before it.
const fn side_of(level: usize) -> usize {
    (TILE >> level) + 1
}

#[derive(Zeroable)]
#[repr(C, align(64))]
struct Surfaces {
    /// Zero where nothing is wanted.
    inverse_depth: Grid,
    keys: Grid,
}

/// Says which pixels of a tile are wanted, and which lie on one surface. Several quantities can share it.
pub struct Guide {
    /// Finest first.
    levels: Box<[Surfaces; LEVELS]>,
}

#[derive(Zeroable)]
#[repr(C, align(64))]
struct Level<const C: usize> {
    values: [Grid; C],
    /// 1 or 0.
    undersampled: Grid,
}

/// Gives the last column and the last row of a lattice the values of those before them.
fn extend_edges(grid: &mut Grid, side: usize) {
    (0..side - 1).for_each(|y| grid[y * STRIDE + side - 1] = grid[y * STRIDE + side - 2]);
    grid.copy_within((side - 2) * STRIDE..(side - 1) * STRIDE, (side - 1) * STRIDE);
}

/// One parent for each lane.
#[derive(Clone, Copy)]
struct Parent<const C: usize> {
    inverse_depth: Float,
    key: Float,
    values: [Float; C],
    undersampled: Float,
}

/// What a row of new points makes of its parents.
struct Inherited<const C: usize> {
    values: [Float; C],
    needs_sample: Mask,
}

pub struct Adaptive<const C: usize> {
    /// Finest first.
    levels: Box<[Level<C>; LEVELS]>,
    queue: Vec<Pixel>,
    sampled: [Sampled<C>; BATCH / LANES],
}

/// Copies every other value of every other row.
#[inline(always)]
fn decimate(fine: &Grid, coarse: &mut Grid, side: usize) {
    for y in 0..side {
        for x in (0..side - 1).step_by(LANES) {
            let evens = |start: usize| Float::load(fine, y * 2 * STRIDE + start).shuffle([0, 2, 4, 6, 0, 2, 4, 6]);
            Float::RAMP.lt(4.0).select(evens(x * 2), evens(x * 2 + LANES)).store(coarse, y * STRIDE + x);
        }
        coarse[y * STRIDE + side - 1] = fine[(y * STRIDE + side - 1) * 2];
    }
}

impl<const C: usize> Level<C> {
    /// The parents in row `y` before and after eight new points, of which the first is at parent `x`.
    #[inline(always)]
    fn parents<Q: Quantity<C>>(&self, seen: &Surfaces, x: usize, y: usize) -> [Parent<C>; 2] {
        [self.parent::<Q>(seen, y * STRIDE + x, SIDES[0]), self.parent::<Q>(seen, y * STRIDE + x, SIDES[1])]
    }

    #[inline(always)]
    fn parent<Q: Quantity<C>>(&self, seen: &Surfaces, at: usize, side: [u32; LANES]) -> Parent<C> {
        let load = |grid: &[f32]| Float::load(grid, at).shuffle(side);
        Parent {
            inverse_depth: load(&seen.inverse_depth),
            key: if Q::HAS_KEYS { load(&seen.keys) } else { Float::ZERO },
            values: packets!(C, |channel| load(&self.values[channel])),
            undersampled: load(&self.undersampled),
        }
    }
}

impl Surfaces {
    /// `spacing` is the angle between new points, as a length at a depth of one metre.
    #[inline(always)]
    fn inherit<Q: Quantity<C>, const C: usize, const N: usize>(
        &self,
        at: usize,
        parents: [&Parent<C>; N],
        level: usize,
        spacing: f32,
    ) -> Inherited<C> {
        let own = Float::load(&self.inverse_depth, at);
        let mean = parents.iter().fold(Float::ZERO, |sum, parent| sum + parent.inverse_depth) * (1.0 / N as f32);
        let is_planar = (mean - own).abs().lt(own * (spacing * MAX_RELIEF));
        let tolerance = is_planar.select(own, own * (spacing * MAX_SLOPE).min(1.0));
        let (mut count, mut sums, mut undersampled) = (Float::ZERO, [Float::ZERO; C], Float::ZERO);
        let (mut least, mut most) = (Float::INFINITY, Float::ZERO);
        for parent in parents {
            let mut is_same_surface = (parent.inverse_depth - own).abs().lt(tolerance);
            if Q::HAS_KEYS {
                is_same_surface &= parent.key.eq(Float::load(&self.keys, at));
            }
            count += is_same_surface.keep(1.0);
            undersampled += is_same_surface.keep(parent.undersampled);
            sums.iter_mut().zip(parent.values).for_each(|(sum, value)| *sum += is_same_surface.keep(value));
            let measure = Q::measure(&parent.values);
            (least, most) =
                (least.min(is_same_surface.select(measure, f32::INFINITY)), most.max(is_same_surface.keep(measure)));
        }
        // On the coarsest lattice, parents on one side only are too far off to go by.
        let enough = if level == LEVELS - 2 { N as f32 } else { 1.0 };
        let is_known = count.ge(enough) & undersampled.eq(0.0) & (most - least).le(Q::TOLERANCES[level]);
        let is_known = if Q::CREASE_LIMITS[level] > 0.0 {
            is_known & (is_planar | least.ge(Q::CREASE_LIMITS[level]))
        } else {
            is_known
        };
        let share = count.max(1.0).fast_recip();
        sums.iter_mut().for_each(|sum| *sum = *sum * share);
        Inherited { values: sums, needs_sample: own.gt(0.0) & !is_known }
    }
}

impl Guide {
    pub fn new() -> Self {
        Self { levels: bytemuck::zeroed_box() }
    }

    /// Says what is wanted in the row that starts at a pixel: nothing where `inverse_depth` is zero.
    #[inline(always)]
    pub fn want(&mut self, x: usize, y: usize, inverse_depth: Float) {
        let finest = &mut self.levels[0];
        inverse_depth.store(&mut finest.inverse_depth, y * STRIDE + x);
    }

    #[inline(always)]
    pub fn set_keys(&mut self, x: usize, y: usize, keys: Float) {
        let finest = &mut self.levels[0];
        keys.store(&mut finest.keys, y * STRIDE + x);
    }

    #[inline(always)]
    pub fn is_wanted(&self, x: usize, y: usize) -> Mask {
        Float::load(&self.levels[0].inverse_depth, y * STRIDE + x).gt(0.0)
    }

    /// The pixels of a row that lie just behind a low step in the surface. A pixel is `pixel` wide at one metre.
    #[inline(always)]
    pub fn under_ledges(&self, x: usize, y: usize, pixel: f32) -> Mask {
        let (depths, at) = (&self.levels[0].inverse_depth, y * STRIDE + x);
        let own = Float::load(depths, at);
        let is_step = |reach: usize| {
            let Some(before) = at.checked_sub(reach) else { return Mask::NONE };
            let rise = own.fast_mul_add(-2.0, Float::load(depths, before) + Float::load(depths, at + reach));
            rise.gt(own * (pixel * LEDGE.start)) & rise.lt(own * (pixel * LEDGE.end))
        };
        is_step(1) | is_step(STRIDE)
    }

    /// Has to follow [`Self::want`] for every row of the tile.
    pub fn spread_depths(&mut self) {
        spread(self.levels.each_mut().map(|level| &mut level.inverse_depth));
    }

    /// The same for [`Self::set_keys`].
    pub fn spread_keys(&mut self) {
        spread(self.levels.each_mut().map(|level| &mut level.keys));
    }
}

/// Fills the coarser lattices from the finest.
#[inline(never)]
fn spread([first, second, third, fourth]: [&mut Grid; LEVELS]) {
    extend_edges(first, side_of(0));
    decimate(first, second, side_of(1));
    decimate(second, third, side_of(2));
    decimate(third, fourth, side_of(3));
    extend_edges(second, side_of(1));
}

impl<const C: usize> Adaptive<C> {
    pub fn new() -> Self {
        Self {
            levels: bytemuck::zeroed_box(),
            queue: Vec::new(),
            sampled: [Sampled { values: [Float::ZERO; C], undersampled: Mask::NONE }; _],
        }
    }

    /// The result for the row that starts at a pixel.
    #[inline(always)]
    pub fn row(&self, x: usize, y: usize, channel: usize) -> Float {
        let finest = &self.levels[0];
        Float::load(&finest.values[channel], y * STRIDE + x)
    }

    /// Fills in the rows of `blocks`. A pixel is `pixel` wide at a depth of one metre.
    pub fn solve<Q: Quantity<C>>(&mut self, guide: &Guide, blocks: u64, pixel: f32, quantity: &mut Q) {
        let coarsest = &guide.levels[LEVELS - 1];
        for (y, x) in (0..side_of(LEVELS - 1)).flat_map(|y| (0..side_of(LEVELS - 1)).map(move |x| (y, x))) {
            if coarsest.inverse_depth[y * STRIDE + x] > 0.0 {
                self.queue.push(Pixel { x: x as u8, y: y as u8 });
            }
        }
        self.sample_queue(LEVELS - 1, quantity);
        for (y, x) in (0..side_of(2)).step_by(BLOCK).flat_map(|y| (0..side_of(2)).step_by(LANES).map(move |x| (y, x))) {
            self.refine::<Q, 2>(guide, x, y, pixel);
        }
        self.sample_queue(2, quantity);
        // From here on, the last points are so near the ones before them that they can be copies.
        for group in 0..16 {
            self.refine::<Q, 1>(guide, group % 4 * LANES, group / 4 * BLOCK, pixel);
        }
        self.sample_queue(1, quantity);
        let Level { values, undersampled } = &mut self.levels[1];
        [undersampled].into_iter().chain(values).for_each(|grid| extend_edges(grid, side_of(1)));
        for block in set_bits(blocks) {
            let (x, y) = (block % BLOCKS_ACROSS * BLOCK, block / BLOCKS_ACROSS * BLOCK);
            if !self.fill_if_even::<Q>(&guide.levels[1], x, y) {
                self.refine::<Q, 0>(guide, x, y, pixel);
            }
        }
        self.sample_queue(0, quantity);
    }

    /// Samples the pixels of `blocks` that `is_doubtful` picks from each row, given its place and its values.
    #[inline(always)]
    pub fn resample<Q: Quantity<C>>(
        &mut self,
        blocks: u64,
        quantity: &mut Q,
        is_doubtful: impl Fn(usize, usize, Float) -> Mask,
    ) {
        for block in set_bits(blocks) {
            let (x, top) = (block % BLOCKS_ACROSS * BLOCK, block / BLOCKS_ACROSS * BLOCK);
            let row = |y: usize| row_bits(is_doubtful(x, top + y, self.row(x, top + y, 0)), y);
            self.enqueue(x, top, (0..BLOCK).fold(0, |bits, y| bits | row(y)));
        }
        self.sample_queue(0, quantity);
    }

    /// `points` has a bit for each of eight rows of eight.
    #[inline(always)]
    fn enqueue(&mut self, x: usize, top: usize, points: u64) {
        self.queue
            .extend(set_bits(points).map(|bit| Pixel { x: (x + bit % LANES) as u8, y: (top + bit / LANES) as u8 }));
    }

    /// Fills a block's pixels without looking at their depths, if its parents are so alike that it makes no difference
    /// which surface they are on.
    #[inline(always)]
    fn fill_if_even<Q: Quantity<C>>(&mut self, seen: &Surfaces, x: usize, top: usize) -> bool {
        let [fine, coarse, ..] = &mut *self.levels;
        let (mut least, mut most, mut undersampled, mut is_whole) =
            (Float::INFINITY, Float::ZERO, Mask::NONE, Mask::ALL);
        let (mut rows, own) = ([[Float::ZERO; C]; BLOCK / 2 + 1], Float::RAMP.le(BLOCK as f32 * 0.5));
        for (y, values) in rows.iter_mut().enumerate() {
            let at = (top / 2 + y) * STRIDE + x / 2;
            values.iter_mut().zip(&coarse.values).for_each(|(value, grid)| *value = Float::load(grid, at));
            let (is_there, measure) = (own & Float::load(&seen.inverse_depth, at).gt(0.0), Q::measure(values));
            (least, most) = (least.min(is_there.select(measure, f32::INFINITY)), most.max(is_there.keep(measure)));
            undersampled |= is_there & Float::load(&coarse.undersampled, at).gt(0.0);
            is_whole &= is_there | !own;
            if Q::HAS_KEYS {
                is_whole &= Float::load(&seen.keys, at).eq(seen.keys[top / 2 * STRIDE + x / 2]) | !own;
            }
        }
        let (least, most) = (least.least(), most.greatest());
        let is_constant = C == 1 && (0.0..CONSTANT_RANGE).contains(&(most - least));
        if undersampled.any()
            || !(is_constant
                || is_whole.all()
                    && most - least < if Q::HAS_KEYS { Q::TOLERANCES[LEVELS - 2] * 0.5 } else { EVEN_RANGE })
        {
            return false;
        }
        for (channel, grid) in fine.values.iter_mut().enumerate() {
            let across = |row: Float| {
                if is_constant { most.into() } else { (row.shuffle(SIDES[0]) + row.shuffle(SIDES[1])) * 0.5 }
            };
            let rows = packets!({ BLOCK / 2 + 1 }, |y| across(rows[y][channel]));
            (0..BLOCK).for_each(|y| ((rows[y / 2] + rows[y.div_ceil(2)]) * 0.5).store(grid, (top + y) * STRIDE + x));
        }
        true
    }

    /// Fills eight rows of eight points from their parents, and queues those that have to be sampled.
    #[inline(never)]
    fn refine<Q: Quantity<C>, const LEVEL: usize>(&mut self, guide: &Guide, x: usize, top: usize, pixel: f32) {
        let (level, x, top) = (LEVEL, x % TILE, top % TILE);
        let [fine, coarse] = self.levels.get_disjoint_mut([level, level + 1]).expect("the levels differ");
        let (spacing, mut queued) = (pixel * (1 << level) as f32, 0);
        let mut keep = |fine: &mut Level<C>, y: usize, row: Inherited<C>| {
            let at = y * STRIDE + x;
            row.values.iter().zip(&mut fine.values).for_each(|(values, grid)| values.store(grid, at));
            if level > 0 {
                Float::ZERO.store(&mut fine.undersampled, at);
            }
            queued |= row_bits(row.needs_sample, y - top);
        };
        let mut upper = coarse.parents::<Q>(&guide.levels[level + 1], x / 2, top / 2);
        for y in (0..BLOCK / 2).map(|pair| top + pair * 2) {
            let row = guide.levels[level].inherit::<Q, C, 2>(y * STRIDE + x, [&upper[0], &upper[1]], level, spacing);
            keep(fine, y, row);
            if LEVEL == 2 && y + 1 == side_of(LEVEL) {
                break;
            }
            let lower = coarse.parents::<Q>(&guide.levels[level + 1], x / 2, y / 2 + 1);
            let row = guide.levels[level].inherit::<Q, C, 4>(
                (y + 1) * STRIDE + x,
                [&upper[0], &upper[1], &lower[0], &lower[1]],
                level,
                spacing,
            );
            keep(fine, y + 1, row);
            upper = lower;
        }
        self.enqueue(x, top, queued);
    }

    /// The queue holds points of the lattice `level`.
    fn sample_queue<Q: Quantity<C>>(&mut self, level: usize, quantity: &mut Q) {
        let lattice = &mut self.levels[level];
        for points in self.queue.chunks(BATCH) {
            let mut pixels = [Pixel::default(); BATCH];
            let place = |along: u8| (along << level).min(TILE as u8 - 1);
            pixels
                .iter_mut()
                .zip(points)
                .for_each(|(pixel, point)| *pixel = Pixel { x: place(point.x), y: place(point.y) });
            quantity.sample(&pixels[..points.len()], 1 << level, &mut self.sampled);
            for (points, sampled) in points.chunks(LANES).zip(&self.sampled) {
                let undersampled = sampled.undersampled.keep(1.0);
                for (lane, point) in points.iter().enumerate() {
                    let at = usize::from(point.y) * STRIDE + usize::from(point.x);
                    lattice
                        .values
                        .iter_mut()
                        .zip(&sampled.values)
                        .for_each(|(grid, values)| grid[at] = values.lane(lane));
                    lattice.undersampled[at] = undersampled.lane(lane);
                }
            }
        }
        self.queue.clear();
    }
}

impl Adaptive<3> {
    #[inline(always)]
    pub fn colors(&self, x: usize, y: usize) -> Vector {
        Vector::new(self.row(x, y, 0), self.row(x, y, 1), self.row(x, y, 2))
    }
}
