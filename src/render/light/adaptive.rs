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

use super::guide::{Grid, Guide, LEVELS, Pixel, STRIDE, Surfaces, extend_edges, side_of};
use crate::render::view::lattice::row_bits;
use crate::render::view::tile::{BLOCK, BLOCKS_ACROSS, TILE};
use crate::simd::{Float, LANES, Mask, Vector, packets, set_bits};

/// A parent is on a point's surface if their depths differ by less than this many times the distance between them.
const MAX_SLOPE: f32 = 5.0;
/// So are all its parents, however steep the slope, if it is within this many times that distance of their plane.
const MAX_RELIEF: f32 = 0.5;
/// Eight rows of eight points are filled with one value if their parents differ by less than this. Pixels are, even if
/// some parents are missing.
const CONSTANT_RANGE: f32 = 0.01;
/// If they are all there and differ by less than this, pixels are interpolated whatever their depths. A quantity with keys,
/// and any on a coarser lattice, has to be within half its own tightest tolerance.
const EVEN_RANGE: f32 = 0.2;
/// Within this, a block can be shaded along its top and bottom and interpolated between.
const SMOOTH_RANGE: f32 = 0.06;
/// On a coarser lattice, a point that is nearer than all those parents by this share is on something thin in front of them.
const IN_FRONT: f32 = 0.02;
/// For each lane of a row, which of the row of parents is before it and which is after.
const SIDES: [[u32; LANES]; 2] = [[0, 0, 1, 1, 2, 2, 3, 3], [0, 1, 1, 2, 2, 3, 3, 4]];
/// The value of a point that is not wanted. It drops out of a minimum or a maximum, and shows in a sum.
const MISSING: f32 = f32::NAN;
/// The value of one that cannot stand for its neighbours. The least of any parents counts as no more than [`BRIGHTEST`],
/// so they never agree with it.
const UNDERSAMPLED: f32 = 1e12;
const BRIGHTEST: f32 = 1e4;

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

#[derive(Zeroable)]
#[repr(C, align(64))]
struct Level<const C: usize> {
    values: [Grid; C],
}

/// One parent for each lane.
#[derive(Clone, Copy)]
struct Parent<const C: usize> {
    inverse_depth: Float,
    key: Float,
    values: [Float; C],
    measure: Float,
}

/// What a row of new points makes of its parents.
struct Inherited<const C: usize> {
    values: [Float; C],
    needs_sample: Mask,
}

/// How eight rows of eight points have been filled.
#[derive(Clone, Copy, PartialEq)]
enum Filling {
    Constant(f32),
    /// From parents that are within [`SMOOTH_RANGE`].
    Smooth,
    Uneven,
}

pub struct Adaptive<const C: usize> {
    /// Finest first.
    levels: Box<[Level<C>; LEVELS]>,
    /// One bit for each block that is known to be zero all over.
    pub dark: u64,
    /// One bit for each whose values vary by more than [`SMOOTH_RANGE`], or may.
    pub uneven: u64,
    queue: Vec<Pixel>,
    sampled: [Sampled<C>; BATCH / LANES],
}

impl<const C: usize> Level<C> {
    /// The parents in row `y` before and after eight new points, of which the first is at parent `x`.
    #[inline(always)]
    fn parents<Q: Quantity<C>>(&self, seen: &Surfaces, x: usize, y: usize) -> [Parent<C>; 2] {
        let at = y * STRIDE + x;
        let values = packets!(C, |channel| Float::load(&self.values[channel], at));
        let measure = Q::measure(&values);
        let parent = |side: [u32; LANES]| Parent {
            inverse_depth: Float::load(&seen.inverse_depth, at).shuffle(side),
            key: if Q::HAS_KEYS { Float::load(&seen.keys, at).shuffle(side) } else { Float::ZERO },
            values: packets!(C, |channel| values[channel].shuffle(side)),
            measure: measure.shuffle(side),
        };
        [parent(SIDES[0]), parent(SIDES[1])]
    }

    #[inline(always)]
    fn fill(&mut self, x: usize, top: usize, value: f32) {
        for grid in &mut self.values {
            (0..BLOCK).for_each(|y| Float::splat(value).store(grid, (top + y) * STRIDE + x));
        }
    }
}

/// `spacing` is the angle between new points, as a length at a depth of one metre.
#[inline(always)]
fn inherit<Q: Quantity<C>, const C: usize, const N: usize>(
    seen: &Surfaces,
    at: usize,
    parents: [&Parent<C>; N],
    level: usize,
    spacing: f32,
) -> Inherited<C> {
    let own = Float::load(&seen.inverse_depth, at);
    let total = parents[1..].iter().fold(parents[0].inverse_depth, |sum, parent| sum + parent.inverse_depth);
    let is_planar = total.fast_mul_add(-1.0 / N as f32, own).abs().lt(own * (spacing * MAX_RELIEF));
    let tolerance = is_planar.select(own, own * (spacing * MAX_SLOPE).min(1.0));
    let (mut count, mut sums) = (Float::splat(-0.0), [Float::splat(-0.0); C]);
    let (mut least, mut most) = (Float::splat(BRIGHTEST), Float::ZERO);
    for parent in parents {
        let mut is_same_surface = (parent.inverse_depth - own).abs().lt(tolerance);
        if Q::HAS_KEYS {
            is_same_surface &= parent.key.eq(Float::load(&seen.keys, at));
        }
        count += is_same_surface.keep(1.0);
        sums.iter_mut().zip(parent.values).for_each(|(sum, value)| *sum += is_same_surface.keep(value));
        (least, most) =
            (is_same_surface.or_nan(parent.measure).min(least), is_same_surface.keep(parent.measure).max(most));
    }
    // On the coarsest lattice, parents on one side only are too far off to go by.
    let enough = if level == LEVELS - 2 { N as f32 } else { 1.0 };
    let mut is_known = count.ge(enough) & (most - least).le(Q::TOLERANCES[level]);
    if Q::CREASE_LIMITS[level] > 0.0 {
        is_known &= is_planar | least.ge(Q::CREASE_LIMITS[level]);
    }
    // With no parents this makes a point `MISSING`, but a pixel zero.
    let share = if level == 0 { count.max(1.0) } else { count }.fast_recip();
    sums.iter_mut().for_each(|sum| *sum = *sum * share);
    Inherited { values: sums, needs_sample: own.gt(0.0) & !is_known }
}

impl<const C: usize> Adaptive<C> {
    pub fn new() -> Self {
        Self {
            levels: bytemuck::zeroed_box(),
            dark: 0,
            uneven: 0,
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

    /// Fills in the rows of the guide's blocks. A pixel is `pixel` wide at a depth of one metre.
    pub fn solve<Q: Quantity<C>>(&mut self, guide: &Guide, pixel: f32, quantity: &mut Q) {
        let (depths, side) = (&guide.levels[LEVELS - 1].inverse_depth, side_of(LEVELS - 1));
        for y in 0..side {
            let wanted = |x: usize| u64::from(Float::load(depths, y * STRIDE + x).gt(0.0).bits()) << x;
            let points = set_bits(wanted(0) | wanted(side - LANES));
            self.queue.extend(points.map(|x| Pixel { x: x as u8, y: y as u8 }));
            self.levels[LEVELS - 1].values.iter_mut().for_each(|grid| grid[y * STRIDE..][..2 * LANES].fill(MISSING));
        }
        self.sample_queue(LEVELS - 1, quantity);
        for (y, x) in (0..side_of(2)).step_by(BLOCK).flat_map(|y| (0..side_of(2)).step_by(LANES).map(move |x| (y, x))) {
            self.refine::<Q, 2>(guide, x, y, pixel);
        }
        self.sample_queue(2, quantity);

        // From here on, the last points are so near the ones before them that they can be copies.
        const GROUPS_ACROSS: usize = BLOCKS_ACROSS / 2;
        let blocks_in = |group: usize| {
            (0x0303 << (group / GROUPS_ACROSS * 2 * BLOCKS_ACROSS + group % GROUPS_ACROSS * 2)) & guide.blocks
        };
        let (mut unfilled, mut dark) = (guide.blocks, 0);
        for group in 0..GROUPS_ACROSS * GROUPS_ACROSS {
            let (x, y, blocks) = (group % GROUPS_ACROSS * LANES, group / GROUPS_ACROSS * BLOCK, blocks_in(group));
            if blocks == 0 {
                self.levels[1].fill(x, y, MISSING);
            } else if let Filling::Constant(value) = self.fill::<Q, 1>(guide, x, y, pixel) {
                set_bits(blocks)
                    .map(Pixel::first_in)
                    .for_each(|at| self.levels[0].fill(at.x.into(), at.y.into(), value));
                (unfilled, dark) = (unfilled & !blocks, if value == 0.0 { dark | blocks } else { dark });
            }
        }
        self.sample_queue(1, quantity);
        self.levels[1].values.iter_mut().for_each(|grid| extend_edges(grid, side_of(1)));
        self.uneven = 0;
        for block in set_bits(unfilled) {
            let Pixel { x, y } = Pixel::first_in(block);
            let filling = self.fill::<Q, 0>(guide, x.into(), y.into(), pixel);
            dark |= u64::from(filling == Filling::Constant(0.0)) << block;
            self.uneven |= u64::from(filling == Filling::Uneven) << block;
        }
        self.dark = dark;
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
            let Pixel { x, y: top } = Pixel::first_in(block);
            let (x, top) = (usize::from(x), usize::from(top));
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

    /// Fills eight rows of eight points. If their parents are so alike that it makes no difference which surface each is
    /// on, it does not look.
    #[inline(always)]
    fn fill<Q: Quantity<C>, const LEVEL: usize>(&mut self, guide: &Guide, x: usize, top: usize, pixel: f32) -> Filling {
        /// The lanes that hold a row of parents.
        const PARENTS: [u32; LANES] = [0, 1, 2, 3, 4, 4, 4, 4];
        let (x, top) = (x % TILE / LANES * LANES, top % TILE / BLOCK * BLOCK);
        let [fine, coarse] = self.levels.get_disjoint_mut([LEVEL, LEVEL + 1]).expect("the levels differ");
        let (seen, first) = (&guide.levels[LEVEL + 1], top / 2 * STRIDE + x / 2);
        let parents = |grid: &Grid, y: usize| Float::load(grid, first + y * STRIDE);
        let (mut least, mut most, mut total, mut is_alike) =
            (Float::splat(BRIGHTEST), Float::ZERO, Float::splat(-0.0), Mask::ALL);
        for y in 0..=BLOCK / 2 {
            let measure = Q::measure(&packets!(C, |channel| parents(&coarse.values[channel], y)));
            (least, most, total) = (measure.min(least), measure.max(most), total + measure);
            if Q::HAS_KEYS {
                is_alike &= parents(&seen.keys, y).eq(seen.keys[first]);
            }
        }
        let (least, most) = (least.shuffle(PARENTS).least(), most.shuffle(PARENTS).greatest());
        let is_whole = (is_alike & total.eq(total)).bits() & 0b1_1111 == 0b1_1111;
        let is_constant = C == 1 && (LEVEL == 0 || is_whole) && (0.0..CONSTANT_RANGE).contains(&(most - least));
        let even_range = if Q::HAS_KEYS || LEVEL > 0 { Q::TOLERANCES[LEVELS - 2] * 0.5 } else { EVEN_RANGE };
        let is_even =
            is_constant || is_whole && most - least < even_range && (LEVEL == 0 || least >= Q::CREASE_LIMITS[LEVEL]);
        let has_thin_things = || {
            let behind = (0..=BLOCK / 2).fold(Float::ZERO, |near, y| near.max(parents(&seen.inverse_depth, y)));
            let own = |y: usize| Float::load(&guide.levels[LEVEL].inverse_depth, (top + y) * STRIDE + x);
            let nearest = (0..BLOCK).fold(Float::ZERO, |near, y| near.max(own(y)));
            nearest.gt(behind.shuffle(PARENTS).greatest() * (1.0 + IN_FRONT)).any()
        };
        if !is_even || LEVEL > 0 && has_thin_things() {
            self.refine::<Q, LEVEL>(guide, x, top, pixel);
            return Filling::Uneven;
        } else if is_constant {
            fine.fill(x, top, most);
            return Filling::Constant(most);
        }
        for (from, to) in coarse.values.iter().zip(&mut fine.values) {
            let across = |row: Float| (row.shuffle(SIDES[0]) + row.shuffle(SIDES[1])) * 0.5;
            let rows = packets!({ BLOCK / 2 + 1 }, |y| across(parents(from, y)));
            for y in 0..BLOCK {
                let row = if y % 2 == 0 { rows[y / 2] } else { (rows[y / 2] + rows[y / 2 + 1]) * 0.5 };
                row.store(to, (top + y) * STRIDE + x);
            }
        }
        if most - least < SMOOTH_RANGE { Filling::Smooth } else { Filling::Uneven }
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
            queued |= row_bits(row.needs_sample, y - top);
        };
        let mut upper = coarse.parents::<Q>(&guide.levels[level + 1], x / 2, top / 2);
        for y in (0..BLOCK / 2).map(|pair| top + pair * 2) {
            let row = inherit::<Q, C, 2>(&guide.levels[level], y * STRIDE + x, [&upper[0], &upper[1]], level, spacing);
            keep(fine, y, row);
            if LEVEL == 2 && y + 1 == side_of(LEVEL) {
                break;
            }
            let lower = coarse.parents::<Q>(&guide.levels[level + 1], x / 2, y / 2 + 1);
            let row = inherit::<Q, C, 4>(
                &guide.levels[level],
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
                let undersampled = if level == 0 { Mask::NONE } else { sampled.undersampled };
                let values = packets!(C, |channel| undersampled.select(UNDERSAMPLED, sampled.values[channel]));
                for (lane, point) in points.iter().enumerate() {
                    let at = usize::from(point.y) * STRIDE + usize::from(point.x);
                    lattice.values.iter_mut().zip(&values).for_each(|(grid, values)| grid[at] = values.lane(lane));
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
