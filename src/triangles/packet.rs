//! Eight triangles, one in each lane, and their nearest points and crossings.

use glam::Vec3;
use serde::{Deserialize, Serialize};

use crate::geometry::{Aabb, Boxes, Frame};
use crate::simd::{Float, Mask, Vector};

/// A ray at a smaller cosine than this to a triangle's normal runs along it, and does not cross.
const PARALLEL: f32 = 1e-6;

/// Not along any axis or diagonal, so that rays seldom meet an edge.
pub const SKEW: Vec3 = Vec3::new(0.536_214, 0.723_891, 0.434_122);

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Packet {
    pub corners: [Vector; 3],
}

/// How much each corner counts for at a point of the triangle near `point`.
pub fn barycentric(corners: [Vec3; 3], point: Vec3) -> Vec3 {
    let normal = (corners[1] - corners[0]).cross(corners[2] - corners[0]);
    let [a, b, c] = corners.map(|corner| corner - point);
    let weights =
        Vec3::new(b.cross(c).dot(normal), c.cross(a).dot(normal), a.cross(b).dot(normal)).max(Vec3::splat(1e-20));
    weights / weights.element_sum()
}

impl Packet {
    /// The last of up to eight triangles fills any spare lanes.
    pub fn new<T>(triangles: &[T], corners: impl Fn(&T) -> &[Vec3; 3]) -> Self {
        let lane = |index: usize| corners(&triangles[index.min(triangles.len() - 1)]);
        Self { corners: [0, 1, 2].map(|corner| Vector::from_fn(|index| lane(index)[corner])) }
    }

    pub fn bounds(&self) -> Aabb {
        let [a, b, c] = self.corners;
        Boxes { min: a.min(b).min(c), max: a.max(b).max(c) }.union()
    }

    /// The triangles in the world, as seen from `point`. Measuring from there keeps them precise.
    #[inline(always)]
    pub fn seen_from(&self, point: Vec3, frame: &Frame) -> Self {
        let [a, b, c] = self.corners;
        let place = |corner: Vector| corner.transformed(&frame.to_world) + (frame.origin - point);
        Self { corners: [place(a), place(b), place(c)] }
    }

    /// Of unit length, or zero for a triangle with no area.
    #[inline(always)]
    pub fn normals(&self) -> Vector {
        let [a, b, c] = self.corners;
        let normal = (b - a).cross(c - a);
        normal * normal.length().gt(0.0).keep(1.0 / normal.length())
    }

    /// From each triangle's nearest point to `point`.
    #[inline(always)]
    pub fn offsets(&self, normals: &Vector, point: Vector) -> Vector {
        let (mut nearest, mut least, mut is_over_face) = (Vector::ZERO, Float::INFINITY, Mask::ALL);
        for side in 0..3 {
            let (edge, from_start) = (self.corners[(side + 1) % 3] - self.corners[side], point - self.corners[side]);
            let offset = from_start - edge * (from_start.dot(edge) / (edge.length_squared() + 1e-20)).saturate();
            nearest = nearest.replace(offset.length_squared().lt(least), offset);
            least = least.min(offset.length_squared());
            is_over_face &= edge.cross(from_start).dot(*normals).gt(0.0);
        }
        nearest.replace(is_over_face, *normals * (point - self.corners[0]).dot(*normals))
    }

    /// How far along the ray each triangle is; negative if it is missed. Edges reach `margin` farther, so that
    /// rounding opens no crack between neighbours.
    #[inline(always)]
    pub fn crossings(&self, normals: &Vector, origin: Vec3, direction: Vec3, margin: f32) -> Float {
        let [a, b, c] = [self.corners[0] - origin, self.corners[1] - origin, self.corners[2] - origin];
        let slope = normals.dot(direction);
        let is_within = |from: Vector, to: Vector| {
            let side = from.cross(to - from).dot(direction) * Float::ONE.copysign(slope);
            side.ge((to - from).abs().max_element() * -margin)
        };
        let inside = is_within(a, b) & is_within(b, c) & is_within(c, a) & slope.abs().gt(PARALLEL);
        inside.select(a.dot(*normals) / slope, -1.0)
    }

    /// The same by the quicker method of Moller and Trumbore, in which edges reach a small share of the triangle farther.
    #[inline(always)]
    pub fn rough_crossings(&self, origin: Vec3, direction: Vec3) -> Float {
        const OVERLAP: f32 = 1e-4;
        let [a, b, c] = self.corners;
        let (first, second, from_corner) = (b - a, c - a, Vector::from(origin) - a);
        let (across, up) = (Vector::from(direction).cross(second), from_corner.cross(first));
        let scale = 1.0 / first.fast_dot(across);
        let (u, v) = (from_corner.fast_dot(across) * scale, up.fast_dot(direction) * scale);
        (u.min(v).ge(-OVERLAP) & (u + v).le(1.0 + OVERLAP)).select(second.fast_dot(up) * scale, -1.0)
    }
}
