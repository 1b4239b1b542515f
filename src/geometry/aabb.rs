//! Axis-aligned boxes, one or eight at a time, and the beams that are tested against them.

use glam::Vec3;
use serde::{Deserialize, Serialize};

use crate::simd::{Float, Mask, Vector};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Aabb {
    pub min: Vec3,
    pub max: Vec3,
}

impl Aabb {
    pub const EMPTY: Self = Self { min: Vec3::splat(1e15), max: Vec3::splat(-1e15) };

    pub fn around(center: Vec3, half: Vec3) -> Self {
        Self { min: center - half, max: center + half }
    }

    pub fn ball(center: Vec3, radius: f32) -> Self {
        Self::around(center, Vec3::splat(radius))
    }

    pub fn of_points(points: impl IntoIterator<Item = Vec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, |all, point| all.union(Self { min: point, max: point }))
    }

    /// The box of anything that can say how far it extends along a direction.
    pub fn from_support(support: impl Fn(Vec3) -> f32) -> Self {
        Self {
            min: Vec3::from_array(Vec3::AXES.map(|axis| -support(-axis))),
            max: Vec3::from_array(Vec3::AXES.map(support)),
        }
    }

    pub fn support(&self, direction: Vec3) -> f32 {
        (self.min * direction).max(self.max * direction).element_sum()
    }

    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn grown(self, margin: f32) -> Self {
        Self { min: self.min - margin, max: self.max + margin }
    }

    pub fn center(&self) -> Vec3 {
        (self.min + self.max) * 0.5
    }

    /// The middle of its base.
    pub fn foot(&self) -> Vec3 {
        self.center().with_y(self.min.y)
    }

    pub fn size(&self) -> Vec3 {
        self.max - self.min
    }

    /// Half the area of its faces: in proportion to the chance that a ray meets it.
    pub fn half_area(&self) -> f32 {
        let size = self.size();
        size.x * size.y + size.y * size.z + size.z * size.x
    }

    pub fn is_empty(&self) -> bool {
        self.min.cmpgt(self.max).any()
    }

    /// Bits 0, 1 and 2 of `index` choose the far side in X, Y and Z.
    pub fn corner(&self, index: usize) -> Vec3 {
        Vec3::select(glam::BVec3::new(index & 1 != 0, index & 2 != 0, index & 4 != 0), self.max, self.min)
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        (self.min.cmple(other.max) & self.max.cmpge(other.min)).all()
    }

    pub fn distance(&self, point: Vec3) -> f32 {
        (self.min - point).max(point - self.max).max(Vec3::ZERO).length()
    }

    /// What is in both.
    pub fn within(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    pub fn holds(&self, point: Vec3) -> bool {
        point.cmpge(self.min).all() && point.cmple(self.max).all()
    }

    pub fn shifted(self, shift: Vec3) -> Self {
        Self { min: self.min + shift, max: self.max + shift }
    }

    /// The box round its corners, once `place` has moved them.
    pub fn mapped(self, place: impl Fn(Vec3) -> Vec3) -> Self {
        Self::of_points((0..8).map(|corner| place(self.corner(corner))))
    }
}

/// Eight boxes, one in each lane.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Boxes {
    pub min: Vector,
    pub max: Vector,
}

impl Boxes {
    #[inline(always)]
    pub fn empty() -> Self {
        Self { min: Aabb::EMPTY.min.into(), max: Aabb::EMPTY.max.into() }
    }

    /// Grows each box that `mask` sets to hold that lane's point.
    #[inline(always)]
    pub fn include(&mut self, points: Vector, mask: Mask) {
        self.min = self.min.min(self.min.replace(mask, points));
        self.max = self.max.max(self.max.replace(mask, points));
    }

    #[inline(always)]
    pub fn union(&self) -> Aabb {
        let Self { min, max } = self;
        Aabb {
            min: Vec3::new(min.x.least(), min.y.least(), min.z.least()),
            max: Vec3::new(max.x.greatest(), max.y.greatest(), max.z.greatest()),
        }
    }

    #[inline(always)]
    pub fn overlap(&self, other: &Aabb) -> Mask {
        (self.min - other.max).max(Vector::from(other.min) - self.max).max_element().le(0.0)
    }

    #[inline(always)]
    pub fn distance_squared(&self, point: Vector) -> Float {
        (self.min - point).max(point - self.max).max(0.0).length_squared()
    }
}

/// The stretch of each of eight rays that lies inside something. A miss leaves before it enters.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub enter: Float,
    pub exit: Float,
}

impl Span {
    #[inline(always)]
    pub fn new(enter: impl Into<Float>, exit: impl Into<Float>) -> Self {
        Self { enter: enter.into(), exit: exit.into() }
    }

    #[inline(always)]
    pub fn within(self, other: Self) -> Self {
        Self { enter: self.enter.max(other.enter), exit: self.exit.min(other.exit) }
    }

    #[inline(always)]
    pub fn is_open(&self) -> Mask {
        self.enter.le(self.exit)
    }

    /// Keeps the part where `t * rate >= gap`.
    #[inline(always)]
    pub fn reaching(self, gap: Float, rate: Float) -> Self {
        let rate = rate + 1e-20;
        self.bounded(gap / rate, Float::INFINITY.copysign(rate))
    }

    /// `t` limits the entry where `side` is +infinity and the exit where it is -infinity.
    #[inline(always)]
    fn bounded(self, t: Float, side: Float) -> Self {
        Self { enter: self.enter.max(t.min(side)), exit: self.exit.min(t.max(side)) }
    }
}

/// A box that travels and changes size as it goes: a bundle of view rays, or of shadow rays with their penumbra.
#[derive(Clone, Copy, Debug)]
pub struct Beam {
    start: Aabb,
    /// One over the speed of the box's upper faces.
    upper_rate: Vec3,
    /// One over the speed of its lower faces, counted downwards.
    lower_rate: Vec3,
    length: f32,
}

impl Beam {
    /// At `t` from 0 to `length`, the box is `start` moved by `t * direction` and grown by `t * growth` each way.
    #[inline]
    pub fn new(start: Aabb, direction: Vec3, growth: Vec3, length: f32) -> Self {
        Self {
            start,
            upper_rate: (growth + direction + 1e-20).recip(),
            lower_rate: (growth - direction + 1e-20).recip(),
            length,
        }
    }

    #[inline(always)]
    pub fn meets(&self, boxes: &Boxes) -> Mask {
        self.spans(boxes).is_open()
    }

    /// Where it first meets each box; infinity for those that it misses.
    #[inline(always)]
    pub fn entries(&self, boxes: &Boxes) -> Float {
        let span = self.spans(boxes);
        span.is_open().select(span.enter, f32::INFINITY)
    }

    #[inline(always)]
    fn spans(&self, boxes: &Boxes) -> Span {
        let above = (boxes.min - self.start.max) * self.upper_rate;
        let below = (Vector::from(self.start.min) - boxes.max) * self.lower_rate;
        let side = |rate: f32| Float::INFINITY.copysign(rate);
        let upper = Span::new(0.0, self.length)
            .bounded(above.x, side(self.upper_rate.x))
            .bounded(above.y, side(self.upper_rate.y))
            .bounded(above.z, side(self.upper_rate.z));
        upper
            .bounded(below.x, side(self.lower_rate.x))
            .bounded(below.y, side(self.lower_rate.y))
            .bounded(below.z, side(self.lower_rate.z))
    }
}
