//! Contacts and rays on one solid, from its field alone.
//!
//! Cuts, blends and coarse voxels make the field only a lower bound, and a body that trusted it would bump into
//! thin air: the film across a doorway, the square shoulders of a crater's rim. So within [`REACH`] a bound is
//! checked by following it to the surface, and where it leads nowhere the true distance is searched for with rays.

use glam::Vec3;

use super::{Solid, SolidId};
use crate::geometry::{Aabb, Span};
use crate::sdf::{Rays, gradient};
use crate::simd::{Float, Mask, Vector};

/// Distances up to this are true ones, in metres. It exceeds the radius of anything that collides.
pub const REACH: f32 = 0.7;
/// Rays advance at least this far, so they pass films of zero thickness but not sheets of 5 mm or more.
pub const LEAST_STEP: f32 = 0.004;
/// A point is inside once the field is this far below zero.
const INSIDE: f32 = -2e-4;
/// A normal's stencil, in metres. Far from the origin neighbouring floats are far apart, so it grows by a share of the
/// largest coordinate, and a ray's least step by a share of the way that it has come.
const STENCIL: f32 = 5e-4;
const STENCIL_GROWTH: f32 = 2e-5;
const STEP_GROWTH: f32 = 1e-5;
/// A shorter gradient than this has no direction.
const FLAT: f32 = 1e-12;
/// A bound is trusted if the way to the surface is within this factor of it, and this many metres.
const TRUSTED_RATIO: f32 = 1.04;
const TRUSTED_GAP: f32 = 1e-3;
/// The golden angle, in turns, which keeps one ring of rays out of line with the next.
const GOLDEN_ANGLE: f32 = 0.382;

/// The nearest point of one solid, seen from a query point.
#[derive(Clone, Copy, Debug)]
pub struct Contact {
    pub distance: f32,
    /// Away from the solid; unit length.
    pub normal: Vec3,
    pub solid: SolidId,
}

#[derive(Clone, Copy, Debug)]
pub struct RayHit {
    pub distance: f32,
    pub normal: Vec3,
}

/// One solid's field, valid within `region`.
pub struct LocalField<'a> {
    pub solid: &'a Solid,
    pub region: Aabb,
}

impl LocalField<'_> {
    pub fn distance(&self, points: Vector) -> Float {
        self.solid.distance_near(points, &self.region)
    }

    pub fn normals(&self, points: Vector) -> Vector {
        let step = (points.abs().max_element() * STENCIL_GROWTH + STENCIL).max(self.solid.body.voxel * 0.7);
        let slope = gradient(points, step, |p| self.distance(p));
        let length = slope.length();
        (slope * (1.0 / length.max(FLAT))).replace(length.lt(FLAT), Vec3::Y)
    }

    /// How far unit rays travel within `span` before they enter the solid; infinity if they do not.
    pub fn march(&self, rays: &Rays, span: Span) -> Float {
        let (mut t, mut hit, mut active) = (span.enter, Float::INFINITY, span.is_open());
        while active.any() {
            let distance = self.distance(rays.at(t));
            let arrived = active & distance.lt(INSIDE);
            hit = arrived.select((t + distance).max(0.0), hit);
            // The last step lands on the end of the span rather than past it.
            active &= !arrived & t.lt(span.exit);
            t = active.select((t + distance.max(t * STEP_GROWTH + LEAST_STEP)).min(span.exit), t);
        }
        hit
    }

    /// Follows the field down from `point`, with strides of eight lengths, and gives the nearest place inside the solid
    /// that any of them comes to.
    fn descend(&self, point: Vec3) -> Option<Vec3> {
        const STEPS: u32 = 8;
        let (mut places, strides) = (Vector::from(point), Float::RAMP * 0.1 + 1.0);
        let mut distances = self.distance(places);
        for _ in 0..STEPS {
            let steps = distances.gt(-LEAST_STEP * 0.5).keep(distances * strides + LEAST_STEP);
            places = places - self.normals(places) * steps;
            distances = self.distance(places);
        }
        let ways = distances.le(-LEAST_STEP * 0.5).select((places - point).length(), f32::INFINITY);
        (ways.eq(ways.least()) & ways.lt(REACH)).first().map(|lane| places.lane(lane))
    }

    /// The nearest surface that a fan of rays finds, narrowed in rounds about the best ray so far.
    fn search(&self, point: Vec3, hint: Vec3) -> RayHit {
        let mut best = RayHit { distance: REACH * 1.5, normal: -hint };
        let try_rays = |best: &mut RayHit, direction: Vector| {
            let direction = direction * (1.0 / direction.length());
            let hits =
                self.march(&Rays { origin: point.into(), direction }, Span::new(0.0, best.distance + LEAST_STEP));
            if let Some(lane) = (hits.eq(hits.least()) & hits.lt(best.distance)).first() {
                *best = RayHit { distance: hits.lane(lane), normal: -direction.lane(lane) };
            }
        };
        let ring = |axis: Vec3, along: f32, turn: f32| {
            let (u, v) = axis.any_orthonormal_pair();
            let angle = Float::RAMP * 0.125 + turn;
            Vector::from(u) * angle.sin_turns() + Vector::from(v) * (angle + 0.25).sin_turns() + axis * along
        };
        for (index, along) in [8.0, 2.0, 1.0, 0.5, 0.2, 0.0, -0.3, -0.8, -2.0].into_iter().enumerate() {
            try_rays(&mut best, ring(hint, along, index as f32 * GOLDEN_ANGLE));
        }
        // The sharp corner of a stretched shape can slip between the rays.
        let is_better =
            |spot: &Vec3| spot.distance(point) < best.distance && self.distance((*spot).into()).lane(0) < LEAST_STEP;
        if let Some(landing) = self.solid.body.shape.nearest_stretched_point(point).filter(is_better) {
            best = RayHit { distance: landing.distance(point), normal: (point - landing).normalize_or(-hint) };
        }
        // So can the thin rim that a cut leaves.
        if let Some(landing) = self.descend(point).filter(|spot| spot.distance(point) < best.distance) {
            best = RayHit { distance: landing.distance(point), normal: (point - landing).normalize_or(-hint) };
        }
        if best.distance < REACH * 1.5 {
            for along in [3.0, 5.0, 9.0, 16.0, 30.0, 60.0] {
                let directions = ring(-best.normal, along, along * GOLDEN_ANGLE);
                try_rays(&mut best, directions);
            }
        }
        best
    }

    /// The contacts of those `asking` points that are nearer than `within`.
    pub fn contacts(&self, asking: Mask, points: Vector, within: f32, solid: SolidId, found: &mut impl FnMut(Contact)) {
        let mut distance = self.distance(points);
        let near = asking & distance.lt(within + self.solid.body.voxel);
        if near.none() {
            return;
        }
        let mut normals = self.normals(points);
        let (bound, mut doubtful) = (distance, Mask::NONE);
        if !self.solid.is_exact_near(&self.region) {
            // The way to the surface is an upper bound. Between two faces the gradient points at neither, so the
            // normal of the face that it comes nearest to is tried as well.
            let landing = points - normals * distance;
            let facing = self.normals(landing);
            let first = distance + self.distance(landing);
            let along = (points - landing).dot(facing) + (first - distance);
            let second = along + self.distance(points - facing * along).abs();
            let outside = bound.gt(INSIDE);
            normals = normals.replace(outside & second.lt(first) & along.gt(0.0), facing);
            distance = outside.select(along.gt(0.0).select(first.min(second), first), bound);
            let voxel = self.solid.body.voxel;
            let beneath = self.distance(points - normals * (distance + LEAST_STEP + voxel * 0.25));
            doubtful = outside
                & (distance.gt(bound.abs() * TRUSTED_RATIO + (voxel * 0.25 + TRUSTED_GAP)) | beneath.gt(INSIDE));
            distance = doubtful.select(bound, distance);
        }
        for lane in near.lanes() {
            let mut contact = Contact { distance: distance.lane(lane), normal: normals.lane(lane), solid };
            if doubtful.has(lane) && contact.distance < within {
                let nearest = self.search(points.lane(lane), -contact.normal);
                (contact.distance, contact.normal) = (nearest.distance.max(contact.distance), nearest.normal);
            }
            if contact.distance < within {
                found(contact);
            }
        }
    }
}
