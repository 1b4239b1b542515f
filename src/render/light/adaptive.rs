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

use super::samples::Sampled;
use crate::render::view::pyramid::{
    Grid, LEVELS, Pyramid, SIDES, STRIDE, extend_edges, pixel_for, row_start, side_of, with_borders,
};
use crate::render::view::tile::{BLOCK, BLOCKS_ACROSS, Pixel, TILE, block_at, pixels_where, row_bits};
use crate::simd::{Float, LANES, Mask, packets, set_bits};

/// A parent is on a point's surface if their depths differ by less than this many times the distance between them.
const MAX_SLOPE: f32 = 5.0;
/// So are all its parents, however steep the slope, if it is within this many times that distance of their plane.
const MAX_RELIEF: f32 = 0.5;
/// On the surface of a formula, depths also have to be within this share of each other.
const MAX_DEPTH_STEP: f32 = 0.25;
/// There, a pixel beside a crease can do without the parents beyond it if the others are above this.
const OPEN_CREASE: f32 = 0.9;
/// Eight rows of eight points are filled with one value if their parents differ by less than this. Pixels are, even if
/// some parents are missing.
const CONSTANT_RANGE: f32 = 0.01;
/// Within this, a block can be shaded along its top and bottom and interpolated between.
const SMOOTH_RANGE: f32 = 0.06;
/// On a coarser lattice, a point that is nearer than all its parents by this share is on something thin in front of them.
const IN_FRONT: f32 = 0.02;
/// The value of a point that is not wanted. It drops out of a minimum or a maximum, and shows in a sum.
const MISSING: f32 = f32::NAN;
/// A sample that cannot stand for its neighbours is kept as its [`flipped`] value, and is compared as this. The least of
/// any parents counts as no more than [`BRIGHTEST`], so they never agree with it.
const UNDERSAMPLED: f32 = 1e12;
const BRIGHTEST: f32 = 1e4;
/// How many pixels share one search for the solids that may shade them: enough for the coarsest lattice.
pub const BATCH: usize = 88;

/// Which pixels are sampled.
#[derive(Clone, Copy, PartialEq)]
pub enum Rate {
    Adaptive,
    EveryPixel,
}

/// Which pixels want a sample, and which lie on one surface.
#[derive(Clone, Copy)]
pub struct Guide<'g> {
    /// The blocks that the pyramids were filled from.
    pub blocks: u64,
    /// Zero where nothing is wanted.
    pub inverse_depths: &'g Pyramid,
    /// If there are any, pixels with different keys share nothing. A key is negative on a surface whose field is a
    /// formula. That has sharp creases, and light in them, so it is held to [`Tolerances::exact`]. The sky has none: NaN.
    pub keys: Option<&'g Pyramid>,
    /// The width of a pixel at a depth of one metre.
    pub pixel: f32,
}

/// How well parents have to agree. A colour is judged by the root of its brightest channel, as the screen shows it.
pub struct Tolerances {
    /// The most by which they may differ, for new points that are 1, 2 and 4 pixels apart.
    pub spread: [f32; LEVELS - 1],
    /// The same on the surface of a formula.
    pub exact: [f32; LEVELS - 1],
    /// Where the surface has a crease between them, a point is sampled if any is below this, on the same lattices.
    /// Occlusion is deepest in a crease, and parents on its two sides can agree without showing that.
    pub crease: [f32; LEVELS - 1],
    /// If all those of a block are within this, its pixels are interpolated whatever their depths.
    pub even: f32,
    /// A colour is judged as if it had this much more light, which hides errors in a faint one.
    pub veil: f32,
}

/// Samples up to [`BATCH`] pixels, each of which stands for a square that is so many pixels wide.
pub trait Source<const C: usize>: FnMut(&[Pixel], usize, &mut [Sampled<C>]) {}
impl<const C: usize, F: FnMut(&[Pixel], usize, &mut [Sampled<C>])> Source<C> for F {}

/// Turns light, which is never negative, into a number that is, and back.
#[inline(always)]
fn flipped(value: Float) -> Float {
    -1.0 - value
}

/// One parent for each lane.
#[derive(Clone, Copy)]
struct Parent<const C: usize> {
    inverse_depth: Float,
    key: Float,
    values: [Float; C],
    measure: Float,
}

/// Something with `C` channels across a tile.
pub struct Adaptive<const C: usize> {
    tolerances: &'static Tolerances,
    channels: Box<[Pyramid; C]>,
    /// One bit for each block that is zero all over, or wants nothing. Its rows need not have been filled in.
    pub dark: u64,
    /// One bit for each whose values may vary by more than [`SMOOTH_RANGE`].
    pub uneven: u64,
    /// The points that are waiting to be sampled.
    queue: Vec<Pixel>,
}

impl<const C: usize> Adaptive<C> {
    pub fn new(tolerances: &'static Tolerances) -> Self {
        Self { tolerances, channels: bytemuck::zeroed_box(), dark: 0, uneven: 0, queue: Vec::new() }
    }

    /// The result for row `y` of a block.
    #[inline(always)]
    pub fn row(&self, block: usize, y: usize) -> [Float; C] {
        self.load(0, row_start(block, y))
    }

    /// Fills in the rows of the guide's blocks.
    pub fn solve(&mut self, guide: &Guide, rate: Rate, source: &mut dyn Source<C>) {
        let wants = |block: &usize| (0..BLOCK).any(|y| guide.inverse_depths.row(*block, y).gt(0.0).any());
        let mut unfilled = set_bits(guide.blocks).filter(wants).fold(0, |blocks, block| blocks | 1 << block);
        (self.dark, self.uneven) = (guide.blocks & !unfilled, if rate == Rate::EveryPixel { u64::MAX } else { 0 });
        if rate == Rate::EveryPixel || unfilled == 0 {
            set_bits(unfilled).for_each(|block| self.fill(0, row_start(block, 0), 0.0));
            return self.resample(guide, unfilled, source, |_, _, _| Mask::ALL);
        }
        let (depths, side) = (&guide.inverse_depths.levels[LEVELS - 1], side_of(LEVELS - 1));
        for y in 0..side {
            let wanted = |x: usize| u64::from(Float::load(depths, y * STRIDE + x).gt(0.0).bits()) << x;
            self.queue.extend(set_bits(wanted(0) | wanted(side - LANES)).map(|x| Pixel { x: x as u8, y: y as u8 }));
            self.channels
                .iter_mut()
                .for_each(|channel| channel.levels[LEVELS - 1][y * STRIDE..][..2 * LANES].fill(MISSING));
        }
        self.sample_queue(guide, LEVELS - 1, source);
        let needed = with_borders(unfilled);
        for (y, x) in (0..side_of(2)).step_by(BLOCK).flat_map(|y| (0..side_of(2)).step_by(LANES).map(move |x| (y, x))) {
            // The last row and column are borders of the quarters before them.
            let quarter = 0x0f0f_0f0f << (y.min(BLOCK) / 2 * BLOCKS_ACROSS + x.min(LANES) / 2);
            if quarter & needed != 0 {
                self.refine::<2>(guide, x, y);
            } else if x < side_of(2) - 1 && y < side_of(2) - 1 {
                self.fill(2, y * STRIDE + x, MISSING);
            }
        }
        self.sample_queue(guide, 2, source);

        // From here on, the last points are so near the ones before them that they can be copies.
        const GROUPS_ACROSS: usize = BLOCKS_ACROSS / 2;
        for (y, x) in (0..GROUPS_ACROSS).flat_map(|y| (0..GROUPS_ACROSS).map(move |x| (y, x))) {
            let blocks = 0x0303 << ((y * BLOCKS_ACROSS + x) * 2);
            if blocks & needed == 0 {
                self.fill(1, (y * STRIDE + x) * BLOCK, MISSING);
            } else if let Some(value) = self.interpolate::<1>(guide, x * LANES, y * BLOCK) {
                set_bits(blocks & unfilled).for_each(|block| self.fill(0, row_start(block, 0), value));
                (unfilled, self.dark) = (unfilled & !blocks, if value == 0.0 { self.dark | blocks } else { self.dark });
            }
        }
        self.sample_queue(guide, 1, source);
        self.channels.iter_mut().for_each(|channel| extend_edges(&mut channel.levels[1], side_of(1)));
        for block in set_bits(unfilled) {
            let Pixel { x, y } = Pixel::first_in(block);
            self.dark |= u64::from(self.interpolate::<0>(guide, x.into(), y.into()) == Some(0.0)) << block;
        }
        self.sample_queue(guide, 0, source);
    }

    /// Samples the wanted pixels of `blocks` that `is_doubtful` picks, given a block, a row and its first channel.
    #[inline(always)]
    pub fn resample(
        &mut self,
        guide: &Guide,
        blocks: u64,
        source: &mut dyn Source<C>,
        is_doubtful: impl Fn(usize, usize, Float) -> Mask,
    ) {
        for block in set_bits(blocks) {
            let row =
                |y: usize| guide.inverse_depths.row(block, y).gt(0.0) & is_doubtful(block, y, self.row(block, y)[0]);
            self.enqueue(Pixel::first_in(block), pixels_where(row));
        }
        self.sample_queue(guide, 0, source);
    }

    #[inline(always)]
    fn load(&self, level: usize, at: usize) -> [Float; C] {
        packets!(C, |channel| Float::load(&self.channels[channel].levels[level], at))
    }

    #[inline(always)]
    fn store(&mut self, level: usize, at: usize, values: [Float; C]) {
        self.channels.iter_mut().zip(values).for_each(|(channel, values)| values.store(&mut channel.levels[level], at));
    }

    /// Gives eight rows of eight points one value.
    #[inline(always)]
    fn fill(&mut self, level: usize, first: usize, value: f32) {
        (0..BLOCK).for_each(|y| self.store(level, first + y * STRIDE, [value.into(); C]));
    }

    /// The one number by which parents are compared.
    #[inline(always)]
    fn measure(&self, values: &[Float; C]) -> Float {
        let brightest = values[1..].iter().fold(values[0], |most, value| most.max(*value));
        let measure = if C == 1 { brightest } else { (brightest + self.tolerances.veil).fast_sqrt() };
        values[0].le(flipped(Float::ZERO)).select(UNDERSAMPLED, measure)
    }

    /// `points` has a bit for each of eight rows of eight.
    #[inline(always)]
    fn enqueue(&mut self, first: Pixel, points: u64) {
        let point = |bit: usize| Pixel { x: first.x + (bit % LANES) as u8, y: first.y + (bit / LANES) as u8 };
        self.queue.extend(set_bits(points).map(point));
    }

    /// Fills eight rows of eight points. If their parents are so alike that it makes no difference which surface each is
    /// on, it does not look. Returns their value, if they all have the same.
    #[inline(always)]
    fn interpolate<const LEVEL: usize>(&mut self, guide: &Guide, x: usize, top: usize) -> Option<f32> {
        /// The lanes that hold a row of parents.
        const PARENTS: [u32; LANES] = [0, 1, 2, 3, 4, 4, 4, 4];
        let (x, top) = (x % TILE / LANES * LANES, top % TILE / BLOCK * BLOCK);
        let (first, first_parent) = (top * STRIDE + x, top / 2 * STRIDE + x / 2);
        let mut parents = [[Float::ZERO; C]; BLOCK / 2 + 1];
        let (mut least, mut most, mut total) = (Float::splat(BRIGHTEST), Float::ZERO, Float::splat(-0.0));
        for (y, row) in parents.iter_mut().enumerate() {
            *row = self.load(LEVEL + 1, first_parent + y * STRIDE);
            let measure = self.measure(row);
            (least, most, total) = (measure.min(least), measure.max(most), total + measure);
        }
        let (least, most) = (least.shuffle(PARENTS).least(), most.shuffle(PARENTS).greatest());
        let own = |grid: &Grid, y: usize| Float::load(grid, first + y * STRIDE);
        let theirs = |grid: &Grid, y: usize| Float::load(grid, first_parent + y * STRIDE).shuffle(PARENTS);
        let is_one_key = |Pyramid { levels: keys, .. }: &Pyramid| {
            let (mut least, mut most) = (Float::INFINITY, -Float::INFINITY);
            let mut include = |key: Float| (least, most) = (key.min(least), key.max(most));
            (0..BLOCK).for_each(|y| include(own(&keys[LEVEL], y)));
            (0..=BLOCK / 2).for_each(|y| include(theirs(&keys[LEVEL + 1], y)));
            least.least() == most.greatest()
        };
        let is_whole = || total.eq(total).bits() & 0b1_1111 == 0b1_1111 && guide.keys.is_none_or(is_one_key);
        let is_constant = C == 1
            && (0.0..CONSTANT_RANGE).contains(&(most - least))
            && if LEVEL == 0 { guide.keys.is_none_or(is_one_key) } else { is_whole() };
        let even = if LEVEL == 0 { self.tolerances.even } else { self.tolerances.spread[LEVELS - 2] * 0.5 };
        let is_exact = guide.keys.is_some_and(|keys| own(&keys.levels[LEVEL], 0).lt(0.0).any());
        let even = if is_exact { even.min(self.tolerances.exact[LEVEL + 1] * 0.5) } else { even };
        let is_even =
            is_constant || most - least < even && (LEVEL == 0 || least >= self.tolerances.crease[LEVEL]) && is_whole();
        let has_thin_things = |Pyramid { levels: depths, .. }: &Pyramid| {
            let behind = (0..=BLOCK / 2).fold(Float::ZERO, |near, y| near.max(theirs(&depths[LEVEL + 1], y)));
            let nearest = (0..BLOCK).fold(Float::ZERO, |near, y| near.max(own(&depths[LEVEL], y)));
            nearest.gt(behind.greatest() * (1.0 + IN_FRONT)).any()
        };
        self.uneven |= u64::from(LEVEL == 0 && !(is_even && most - least < SMOOTH_RANGE)) << block_at(x, top);
        if !is_even || LEVEL > 0 && has_thin_things(guide.inverse_depths) {
            self.refine::<LEVEL>(guide, x, top);
            return None;
        } else if is_constant {
            self.fill(LEVEL, first, most);
            return Some(most);
        }
        let across = |row: Float| (row.shuffle(SIDES[0]) + row.shuffle(SIDES[1])) * 0.5;
        for (index, Pyramid { levels, .. }) in self.channels.iter_mut().enumerate() {
            let rows = packets!({ BLOCK / 2 + 1 }, |y| across(parents[y][index]));
            for y in 0..BLOCK {
                let row = if y % 2 == 0 { rows[y / 2] } else { (rows[y / 2] + rows[y / 2 + 1]) * 0.5 };
                row.store(&mut levels[LEVEL], first + y * STRIDE);
            }
        }
        None
    }

    /// Fills eight rows of eight points from their parents, and queues those that have to be sampled.
    #[inline(never)]
    fn refine<const LEVEL: usize>(&mut self, guide: &Guide, x: usize, top: usize) {
        // Most tiles have no keys, and get code of their own that compares none.
        match guide.keys {
            None => self.refine_rows::<LEVEL>(&Guide { keys: None, ..*guide }, x, top),
            Some(_) => self.refine_rows::<LEVEL>(guide, x, top),
        }
    }

    #[inline(always)]
    fn refine_rows<const LEVEL: usize>(&mut self, guide: &Guide, x: usize, top: usize) {
        let (x, top, mut queued) = (x % TILE / LANES * LANES, top % TILE / BLOCK * BLOCK, 0);
        let mut upper = self.parents(guide, LEVEL + 1, top / 2 * STRIDE + x / 2);
        for y in (0..BLOCK / 2).map(|pair| pair * 2) {
            let at = (top + y) * STRIDE + x;
            queued |= row_bits(self.inherit(guide, LEVEL, at, [&upper[0], &upper[1]]), y);
            if LEVEL == 2 && top + y + 1 == side_of(LEVEL) {
                break;
            }
            let lower = self.parents(guide, LEVEL + 1, ((top + y) / 2 + 1) * STRIDE + x / 2);
            queued |=
                row_bits(self.inherit(guide, LEVEL, at + STRIDE, [&upper[0], &upper[1], &lower[0], &lower[1]]), y + 1);
            upper = lower;
        }
        self.enqueue(Pixel { x: x as u8, y: top as u8 }, queued);
    }

    /// The parents before and after eight new points, of which the first is on the parent `at`.
    #[inline(always)]
    fn parents(&self, guide: &Guide, level: usize, at: usize) -> [Parent<C>; 2] {
        let (values, inverse_depth) = (self.load(level, at), Float::load(&guide.inverse_depths.levels[level], at));
        let (measure, key) =
            (self.measure(&values), guide.keys.map_or(Float::ZERO, |keys| Float::load(&keys.levels[level], at)));
        let parent = |side: [u32; LANES]| Parent {
            inverse_depth: inverse_depth.shuffle(side),
            key: key.shuffle(side),
            values: packets!(C, |channel| values[channel].shuffle(side)),
            measure: measure.shuffle(side),
        };
        [parent(SIDES[0]), parent(SIDES[1])]
    }

    /// Gives a row of new points the mean of the parents that lie on their surfaces. Returns those that need a sample.
    #[inline(always)]
    fn inherit<const N: usize>(&mut self, guide: &Guide, level: usize, at: usize, parents: [&Parent<C>; N]) -> Mask {
        let (own, spacing) = (Float::load(&guide.inverse_depths.levels[level], at), guide.pixel * (1 << level) as f32);
        let key = guide.keys.map_or(Float::ZERO, |keys| Float::load(&keys.levels[level], at));
        let total = parents[1..].iter().fold(parents[0].inverse_depth, |sum, parent| sum + parent.inverse_depth);
        let is_planar = total.fast_mul_add(-1.0 / N as f32, own).abs().lt(own * (spacing * MAX_RELIEF));
        let is_exact = if guide.keys.is_some() { key.lt(0.0) } else { Mask::NONE };
        let mut tolerance = is_planar.select(own, own * (spacing * MAX_SLOPE).min(1.0));
        if guide.keys.is_some() {
            tolerance = is_exact.select(tolerance.min(own * MAX_DEPTH_STEP), tolerance);
        }
        let (mut count, mut sums) = (Float::splat(-0.0), [Float::splat(-0.0); C]);
        let (mut least, mut most) = (Float::splat(BRIGHTEST), Float::ZERO);
        for parent in parents {
            let mut is_alike = (parent.inverse_depth - own).abs().lt(tolerance);
            if guide.keys.is_some() {
                is_alike &= parent.key.eq(key);
            }
            count += is_alike.keep(1.0);
            sums.iter_mut().zip(parent.values).for_each(|(sum, value)| *sum += is_alike.keep(value));
            (least, most) = (is_alike.or_nan(parent.measure).min(least), is_alike.keep(parent.measure).max(most));
        }
        // On the coarsest lattice, parents on one side only are too far off to go by.
        let enough = if level == LEVELS - 2 { N as f32 } else { 1.0 };
        let Tolerances { spread, exact, crease, .. } = self.tolerances;
        let mut is_known = count.ge(enough) & (most - least).le(spread[level]) & (is_planar | least.ge(crease[level]));
        if guide.keys.is_some() {
            // With parents missing there is nothing to say how the light goes on, so only pixels may do without them.
            let is_whole = count.eq(N as f32);
            let is_safe = if level == 0 {
                is_whole | least.ge(if crease[0] > 0.0 { OPEN_CREASE } else { 0.0 })
            } else {
                is_whole
            };
            is_known &= !is_exact | is_safe & (most - least).le(exact[level]);
        }
        // With no parents this makes a point `MISSING`, but a pixel zero.
        let share = if level == 0 { count.max(1.0) } else { count }.fast_recip();
        let mut values = packets!(C, |channel| sums[channel] * share);
        if level == 0 && N == 2 {
            // A pixel that is its own parent has been sampled already.
            let is_sampled = Mask::from_bits(0b0101_0101) & parents[0].measure.eq(UNDERSAMPLED);
            values = packets!(C, |channel| is_sampled.select(flipped(parents[0].values[channel]), values[channel]));
            is_known |= is_sampled;
        }
        self.store(level, at, values);
        own.gt(0.0) & !is_known
    }

    /// The queue holds points of the lattice `level`.
    fn sample_queue(&mut self, guide: &Guide, level: usize, source: &mut dyn Source<C>) {
        for points in self.queue.chunks(BATCH) {
            let (mut pixels, mut sampled) = ([Pixel::default(); BATCH], [Sampled::DARK; BATCH / LANES]);
            for (pixel, point) in pixels.iter_mut().zip(points) {
                *pixel = if level == 0 { *point } else { pixel_for(guide.blocks, point.x << level, point.y << level) };
            }
            source(&pixels[..points.len()], 1 << level, &mut sampled[..points.len().div_ceil(LANES)]);
            for (points, sampled) in points.chunks(LANES).zip(&sampled) {
                let undersampled = if level == 0 { Mask::NONE } else { sampled.undersampled };
                let values = packets!(C, |channel| undersampled
                    .select(flipped(sampled.values[channel].max(0.0)), sampled.values[channel]));
                for (lane, point) in points.iter().enumerate() {
                    let at = usize::from(point.y) * STRIDE + usize::from(point.x);
                    self.channels.iter_mut().zip(&values).for_each(|(to, from)| to.levels[level][at] = from.lane(lane));
                }
            }
        }
        self.queue.clear();
    }
}
