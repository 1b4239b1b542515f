//! Filtered reads of a mipmap: between four texels of the level whose texels are the pixel's size, and between two
//! levels where it passes from one to the next.

use std::sync::Arc;

use glam::{Affine2, UVec2, Vec2, Vec3};
use serde::{Deserialize, Serialize};

use super::Texture;
use super::mipmap::{MAX_LEVELS, STRIP, STRIP_STRIDE};
use crate::simd::{Float, Int, LANES, Pair, Vector, gather_squares, set_bits};

/// The share of each level's range over which it is mixed with the next. The rest needs only one read.
const MIXED_SHARE: f32 = 0.25;
/// Positions within a level are counted in this many parts of a texel.
const SUBTEXELS: i32 = 256;
/// A channel of [`Filtered`] at its brightest.
const FULL: f32 = (255 << 7) as f32;

/// What lies beyond an image's edges.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Wrap {
    Repeat,
    /// The edge, stretched.
    Clamp,
    /// The edge along this axis, while the other repeats.
    ClampAlong(usize),
}

impl Wrap {
    #[inline(always)]
    fn repeats(self, axis: usize) -> bool {
        self != Self::Clamp && self != Self::ClampAlong(axis)
    }
}

/// An image and how it lies on a surface.
#[derive(Clone, Debug)]
pub struct TextureMap {
    pub texture: Arc<Texture>,
    /// From a surface's coordinates to the image's, which run from 0 at its top left to 1.
    pub transform: Affine2,
    pub wrap: Wrap,
}

impl PartialEq for TextureMap {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.texture, &other.texture) && self.transform == other.transform && self.wrap == other.wrap
    }
}

/// Eight pixels on an image, before it is wrapped.
#[derive(Clone, Copy, Default)]
pub struct TexturePoint {
    pub u: Float,
    pub v: Float,
    /// How many texels wide each pixel is.
    pub footprint: Float,
}

/// The same once it is wrapped, and their level of detail.
#[derive(Clone, Copy, Default)]
struct Place {
    u: Float,
    v: Float,
    level: Int,
    /// The share of the next level, out of 32768.
    onward: Int,
}

/// The four texels round each pixel on one level.
#[derive(Clone, Copy, Default)]
struct Taps {
    /// Where the upper pair is.
    first: Int,
    across: Pair,
    down: Pair,
}

/// Working space for [`TextureMap::sample_rows`].
#[derive(Default)]
pub struct RowReads {
    finer: [Taps; LANES],
    coarser: [Taps; LANES],
    places: [Place; LANES],
    found: [Filtered; LANES],
}

/// Eight colours in fixed point, two channels to a lane.
#[derive(Clone, Copy, Default)]
pub struct Filtered {
    blue_red: Pair,
    green_alpha: Pair,
}

impl Filtered {
    #[inline(always)]
    fn of(texels: Int) -> Self {
        Self { blue_red: Pair::halves(texels << 7 & 0x7f80_7f80), green_alpha: Pair::halves(texels >> 1 & 0x7f80_7f80) }
    }

    #[inline(always)]
    fn lerp(self, to: Self, share: Pair) -> Self {
        Self {
            blue_red: self.blue_red.lerp(to.blue_red, share),
            green_alpha: self.green_alpha.lerp(to.green_alpha, share),
        }
    }

    /// The root of the colour, times `tint`.
    #[inline(always)]
    pub fn color(&self, tint: Vec3) -> Vector {
        let (blue_red, green) = (self.blue_red.lanes(), self.green_alpha.lanes() & 0xffff);
        Vector::new((blue_red >> 16).to_float(), green.to_float(), (blue_red & 0xffff).to_float())
            * (tint * (1.0 / FULL))
    }

    #[inline(always)]
    pub fn alpha(&self) -> Float {
        (self.green_alpha.lanes() >> 16).to_float() * (1.0 / FULL)
    }
}

impl TextureMap {
    /// From a surface's coordinates to the image's.
    #[inline(always)]
    pub fn point(&self, u: Float, v: Float, footprint: Float) -> TexturePoint {
        let Affine2 { matrix2: matrix, translation } = self.transform;
        let along = |axis: usize| u * matrix.x_axis[axis] + v * matrix.y_axis[axis] + translation[axis];
        TexturePoint { u: along(0), v: along(1), footprint }
    }

    /// The length in texels of a step in the surface's coordinates.
    #[inline(always)]
    pub fn texels_in(&self, step: Vec2) -> f32 {
        (self.transform.transform_vector2(step) * self.texture.size.as_vec2()).length()
    }

    /// The least and the greatest alpha on a triangle with these coordinates, or near it.
    pub fn alpha_range(&self, corners: [Vec2; 3]) -> [f32; 2] {
        let [a, b, c] = corners.map(|corner| self.transform.transform_point2(corner));
        let within = |place: Vec2| {
            let clamped = place.max(Vec2::ZERO).min(1.0 - 0.5 / self.texture.size.as_vec2());
            Vec2::from([0, 1].map(|axis| if self.wrap.repeats(axis) { place[axis] } else { clamped[axis] }))
        };
        self.texture.alpha_range(within(a.min(b).min(c)), within(a.max(b).max(c)))
    }

    /// The one level that best suits pixels whose width in texels has this square.
    #[inline(always)]
    pub fn level_for(&self, squared_footprint: f32) -> u32 {
        (((squared_footprint * 2.0) as u32).max(1).ilog2() / 2).min(self.texture.last_level)
    }

    /// One level, at a surface's coordinates.
    #[inline(always)]
    pub fn sample_level(&self, u: Float, v: Float, level: u32) -> Filtered {
        self.sample_image_level(&self.point(u, v, Float::ONE), level)
    }

    #[inline(always)]
    pub fn sample_image_level(&self, point: &TexturePoint, level: u32) -> Filtered {
        self.with_reader(
            #[inline(always)]
            |reader| reader.sample_image_level(point, level),
        )
    }

    #[inline(always)]
    pub fn sample(&self, at: &TexturePoint) -> Filtered {
        self.reader(self.wrap).sample(at)
    }

    /// Samples neighbouring rows of pixels: those whose bits `rows` sets.
    #[inline(always)]
    pub fn sample_rows<'r>(
        &self,
        rows: u64,
        points: &[TexturePoint; LANES],
        reads: &'r mut RowReads,
    ) -> &'r [Filtered; LANES] {
        self.with_reader(
            #[inline(always)]
            |reader| reader.sample_rows(rows, points, reads),
        )
    }

    #[inline(always)]
    fn reader(&self, wrap: Wrap) -> Reader<'_> {
        let Texture { size, ref texels, ref starts, last_level, .. } = *self.texture;
        Reader { texels, starts, size, last_level: last_level as f32, wrap }
    }

    /// Most images repeat, and `read` is compiled apart for those.
    #[inline(always)]
    fn with_reader<T>(&self, read: impl FnOnce(Reader) -> T) -> T {
        match self.wrap {
            Wrap::Repeat => read(self.reader(Wrap::Repeat)),
            wrap => read(self.reader(wrap)),
        }
    }
}

/// What a read needs of a [`TextureMap`], copied out so that it can stay in registers.
struct Reader<'a> {
    texels: &'a [u32],
    starts: &'a [u32; MAX_LEVELS],
    size: UVec2,
    last_level: f32,
    wrap: Wrap,
}

impl Reader<'_> {
    /// The texel before `place` along an axis of `side` texels, with the way to the next in its low bits.
    #[inline(always)]
    fn position(&self, place: Float, side: Int, axis: usize) -> Int {
        let end = side << SUBTEXELS.ilog2();
        // A texel's colour is at its middle, half a texel from its start.
        let position = (place * end.to_float()).to_int() - SUBTEXELS / 2;
        if self.wrap.repeats(axis) {
            position + (end & position >> 31)
        } else {
            position.max(0) - (position + SUBTEXELS - end).max(0)
        }
    }

    #[inline(always)]
    fn taps(&self, place: &Place, level: Int) -> Taps {
        let Self { size, starts, .. } = self;
        let side = |full: u32| Int::splat(full as i32).shifted_right(level).max(1);
        let (width, height) = (side(size.x), side(size.y));
        let (x, y) = (self.position(place.u, width, 0), self.position(place.v, height, 1));
        let start_among = |half: usize| {
            Int::from_unsigned(starts.as_chunks().0[half]).as_float_bits().shuffle((level & 7).unsigned())
        };
        let start = level.lt(8).select(start_among(0), start_among(1)).to_bits();
        let (column, row) = (x >> SUBTEXELS.ilog2(), y >> SUBTEXELS.ilog2());
        let line = (column >> STRIP.ilog2()) * (height + 1) + row;
        let top = start + line * STRIP_STRIDE as i32 + (column & (STRIP as i32 - 1));
        let share = |position: Int| Pair::twice((position & (SUBTEXELS - 1)) << (15 - SUBTEXELS.ilog2()));
        Taps { first: top, across: share(x), down: share(y) }
    }

    #[inline(always)]
    fn read(&self, taps: &Taps) -> Filtered {
        let [upper, lower] = gather_squares(self.texels, taps.first, STRIP_STRIDE as usize);
        let row = |[left, right]: [Int; 2]| Filtered::of(left).lerp(Filtered::of(right), taps.across);
        row(upper).lerp(row(lower), taps.down)
    }

    /// Its whole part is the level. Each is used alone until the last [`MIXED_SHARE`] of its range, which is centred on
    /// the half-way point to the next.
    #[inline(always)]
    fn detail(&self, footprint: Float) -> Float {
        (footprint.rough_log2() + (0.5 - MIXED_SHARE * 0.5)).clamp(0.0, self.last_level)
    }

    #[inline(always)]
    fn place(&self, at: &TexturePoint) -> Place {
        let wrapped = |place: Float, axis| if self.wrap.repeats(axis) { place.fract() } else { place.saturate() };
        let detail = self.detail(at.footprint);
        let level = detail.to_int();
        let onward = ((detail - level.to_float() - (1.0 - MIXED_SHARE)) * (32767.0 / MIXED_SHARE)).max(0.0).to_int();
        Place { u: wrapped(at.u, 0), v: wrapped(at.v, 1), level, onward }
    }

    /// The level that all the `points` use alone, if there is one. Those with no footprint do not count.
    #[inline(always)]
    fn only_level(&self, points: &[TexturePoint; LANES]) -> Option<i32> {
        let (mut least, mut most) = (Float::INFINITY, Float::ZERO);
        for &TexturePoint { footprint, .. } in points {
            (least, most) = (least.min(footprint.gt(0.0).select(footprint, f32::INFINITY)), most.max(footprint));
        }
        let level = self.detail(least).to_int().to_float().least();
        self.detail(most).le(level + (1.0 - MIXED_SHARE)).all().then_some(level as i32)
    }

    /// The taps on the next level for the lanes that are mixed with it.
    #[inline(always)]
    fn coarser_taps(&self, place: &Place) -> Taps {
        self.taps(place, (place.level + 1).replace(place.onward.eq(0), place.level))
    }

    #[inline(always)]
    fn sample_image_level(&self, point: &TexturePoint, level: u32) -> Filtered {
        self.read(&self.taps(&self.place(point), Int::splat(level as i32)))
    }

    #[inline(always)]
    fn sample(&self, at: &TexturePoint) -> Filtered {
        let place = self.place(at);
        let finer = self.read(&self.taps(&place, place.level));
        if place.onward.eq(0).all() {
            finer
        } else {
            finer.lerp(self.read(&self.coarser_taps(&place)), Pair::twice(place.onward))
        }
    }

    /// Each step is taken for all the rows before the next, since one row alone is a long chain with nothing to overlap.
    #[inline(always)]
    fn sample_rows<'r>(
        &self,
        rows: u64,
        points: &[TexturePoint; LANES],
        reads: &'r mut RowReads,
    ) -> &'r [Filtered; LANES] {
        let RowReads { places, finer, coarser, found } = reads;
        let mut mixed = 0;
        if let Some(level) = self.only_level(points) {
            for row in set_bits(rows).map(|row| row % LANES) {
                finer[row] = self.taps(&self.place(&points[row]), Int::splat(level));
            }
        } else {
            for row in set_bits(rows).map(|row| row % LANES) {
                places[row] = self.place(&points[row]);
                mixed |= u64::from(!places[row].onward.eq(0).all()) << row;
            }
            for row in set_bits(rows).map(|row| row % LANES) {
                finer[row] = self.taps(&places[row], places[row].level);
            }
            for row in set_bits(mixed).map(|row| row % LANES) {
                coarser[row] = self.coarser_taps(&places[row]);
            }
        }
        for row in set_bits(rows).map(|row| row % LANES) {
            found[row] = self.read(&finer[row]);
        }
        for row in set_bits(mixed).map(|row| row % LANES) {
            found[row] = found[row].lerp(self.read(&coarser[row]), Pair::twice(places[row].onward));
        }
        found
    }
}
