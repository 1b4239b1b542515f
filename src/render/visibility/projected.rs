//! Eight triangles as a tile sees them.
//!
//! Take a triangle's corners `a`, `b` and `c` from the eye. A view ray passes through it if it is on the inner side of
//! the three planes through the eye and an edge, whose normals are `b x c`, `c x a` and `a x b`. A ray's direction is
//! linear in its pixel, so each of those tests is too, and so is one over the depth. That holds even for a triangle
//! that reaches behind the eye, so nothing is clipped. Swapping an edge's ends changes only the sign of its test, bit
//! for bit, so no pixel falls between two neighbours.
//!
//! A linear function of the pixel is kept as a vector: what it gains for each pixel across, what it gains for each
//! pixel down, and its value at the tile's centre.

use glam::Vec3;

use crate::geometry::Boxes;
use crate::render::candidates::hits::NEAREST;
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::tile::{BLOCK, TILE};
use crate::scene::MeshSurface;
use crate::simd::{Float, Int, Mask, Vector, packets};
use crate::triangles::{Leaf, Sides};

/// From the tile's centre to its outermost pixel centres.
pub const HALF: f32 = TILE as f32 * 0.5 - 0.5;
/// Edges are moved out by this many pixels, which closes the cracks that rounding leaves between separate meshes and
/// at corners that lie on another triangle's edge.
const DILATION: f32 = 1.0 / 128.0;
/// A triangle whose plane passes within this many pixels of the eye is seen edge on, and has no usable depth.
const EDGE_ON: f32 = 1e-3;

/// The most by which a quick reciprocal is out, as a share.
const RECIPROCAL_ERROR: f32 = 1e-3;

/// From a mesh's voxels to `(x z, y z, z)`, where `z` is depth and `x` and `y` are pixels from the tile's centre.
pub struct MeshProjection {
    /// Of the matrix.
    rows: [Vec3; 3],
    offset: Vec3,
    /// How far a box of unit half-size reaches in depth, and then past each side of the tile.
    depth_reach: Vec3,
    side_reaches: [[Vec3; 2]; 2],
    handedness: f32,
}

#[derive(Clone, Copy, Default)]
pub struct Projected {
    /// For the edge opposite each corner; positive inside. Times the depth and `scale`, it is that corner's weight.
    pub edges: [Vector; 3],
    pub scale: Float,
    pub inverse_depth: Vector,
    /// One over the depth of the nearest corner.
    pub nearest: Float,
    /// Whether the side that is seen is the one from which the corners run anticlockwise.
    pub is_front: Mask,
    /// One over the depth is multiplied by this when it is drawn, to settle ties.
    pub bias: Float,
}

/// The blocks of the tile in which each of eight things may show.
pub struct BlockBounds {
    /// A bit for each.
    pub columns: Int,
    pub first_column: Int,
    pub last_column: Int,
    pub first_row: Int,
    pub last_row: Int,
}

impl BlockBounds {
    /// From the first and last pixels, across and down, which count from the tile's corner.
    #[inline(always)]
    fn of(first: [Float; 2], last: [Float; 2]) -> Self {
        let block = |pixel: Float| pixel.clamp(0.0, 2.0 * HALF).to_int() >> BLOCK.ilog2();
        let (left, right) = (block(first[0]), block(last[0]));
        let columns = Int::splat(0xff00).shifted_right(Int::splat(8) - left)
            & Int::splat(0xff).shifted_right(Int::splat(7) - right);
        Self { columns, first_column: left, last_column: right, first_row: block(first[1]), last_row: block(last[1]) }
    }
}

pub struct BoxBounds {
    /// The least depth; infinity for a box that is outside the tile.
    pub near: Float,
    pub blocks: BlockBounds,
}

impl MeshProjection {
    pub fn new(mesh: &MeshSurface, camera: &Camera, tile: Quad) -> Self {
        let view = camera.projection_about(tile.center());
        let rows = [0, 1, 2].map(|axis| mesh.frame.to_world.transpose() * view.row(axis));
        let edge = rows[2] * (HALF + 0.5);
        Self {
            rows,
            offset: view * (mesh.frame.origin - camera.eye),
            depth_reach: rows[2].abs(),
            side_reaches: [0, 1].map(|axis| [(rows[axis] - edge).abs(), (rows[axis] + edge).abs()]),
            handedness: mesh.handedness(),
        }
    }

    #[inline(always)]
    fn along(&self, axis: usize, Vector { x, y, z }: Vector) -> Float {
        let row = self.rows[axis];
        x.fast_mul_add(row.x, y.fast_mul_add(row.y, z.fast_mul_add(row.z, self.offset[axis])))
    }

    /// Where in the tile each box may show, and from what depth.
    #[inline(always)]
    pub fn boxes(&self, boxes: &Boxes) -> BoxBounds {
        let half = (boxes.max - boxes.min) * 0.5;
        let [x, y, z] = packets!(3, |axis| self.along(axis, boxes.min + half));
        let near = z - half.fast_dot(self.depth_reach);
        // Seen from the line through its centre, a box reaches only as far as it is wide, however deep it is.
        let (inverse_depth, spread) =
            (z.max(NEAREST).fast_recip(), near.max(NEAREST).fast_recip() * (1.0 + RECIPROCAL_ERROR));
        let (mut beyond, mut first, mut last) = (-Float::INFINITY, [Float::ZERO; 2], [Float::ZERO; 2]);
        for (axis, place) in [x, y].into_iter().enumerate() {
            let [onward, back] = self.side_reaches[axis];
            beyond = beyond.max(place - half.fast_dot(onward)).max(-place - half.fast_dot(back));
            let middle = place * inverse_depth;
            let across =
                Vector::from(self.rows[2]).fast_mul_add(-middle, self.rows[axis]).abs().fast_dot(half) * spread;
            let across = near.gt(NEAREST).select(middle.abs().fast_mul_add(RECIPROCAL_ERROR, across), f32::MAX);
            (first[axis], last[axis]) = (middle + (HALF + 0.5) - across, middle + (HALF + 0.5) + across);
        }
        let is_outside = beyond.gt(z * (HALF + 0.5)) | (z + z).lt(near);
        BoxBounds { near: is_outside.select(f32::INFINITY, near), blocks: BlockBounds::of(first, last) }
    }

    /// Projects the triangles of `leaf`, and says which may show, unless none can.
    #[inline(always)]
    pub fn project(&self, leaf: &Leaf) -> Option<(Projected, BlockBounds, Mask)> {
        let [a, b, c] = packets!(3, |corner| {
            let corner = leaf.packet.corners[corner];
            Vector::new(self.along(0, corner), self.along(1, corner), self.along(2, corner))
        });
        let normal = (b - a).cross(c - a);
        let (volume, near, far) = (normal.fast_dot(a), a.z.min(b.z).min(c.z), a.z.max(b.z).max(c.z));
        let is_front = (volume * self.handedness).lt(0.0);
        // The solid side of a closed surface is never seen.
        let faces_away = is_front & leaf.with_sides(Sides::Inward) | !is_front & leaf.with_sides(Sides::Outward);
        let is_open = volume.abs().gt((normal.x.abs() + normal.y.abs()) * far * EDGE_ON);

        let is_ahead = near.gt(NEAREST);
        let (to_a, to_b, to_c) = (a.z.fast_recip(), b.z.fast_recip(), c.z.fast_recip());
        let range = |a: Float, b: Float, c: Float| {
            /// Pixels; covers the error of the quick reciprocals within the tile.
            const SLACK: f32 = 0.02;
            let (a, b, c) = (a * to_a, b * to_b, c * to_c);
            let first = is_ahead.keep(-(-HALF + SLACK - a.min(b).min(c)).floor()).max(0.0);
            (first, is_ahead.select((a.max(b).max(c) + (HALF + SLACK)).floor(), 2.0 * HALF).min(2.0 * HALF))
        };
        let ((left, right), (top, bottom)) = (range(a.x, b.x, c.x), range(a.y, b.y, c.y));
        let lanes = leaf.used() & !faces_away & is_open & far.gt(NEAREST) & left.le(right) & top.le(bottom);
        if lanes.none() {
            return None;
        }

        let (sign, scale) = (Float::ONE.copysign(volume), 1.0 / volume);
        let edge = |from: Vector, to: Vector| {
            let edge = from.cross(to) * sign;
            Vector { z: (edge.x.abs() + edge.y.abs()).fast_mul_add(DILATION, edge.z), ..edge }
        };
        let projected = Projected {
            edges: [edge(b, c), edge(c, a), edge(a, b)],
            scale: scale.abs(),
            inverse_depth: normal * scale,
            nearest: 1.0 / near.max(NEAREST),
            is_front,
            bias: Float::ONE,
        };
        Some((projected, BlockBounds::of([left, top], [right, bottom]), lanes))
    }
}

impl Projected {
    /// The weight of one corner of one triangle, over the depth.
    #[inline(always)]
    pub fn weight(&self, lane: usize, corner: usize) -> Vec3 {
        let edge = self.edges[corner].lane(lane);
        edge.with_z(edge.z - (edge.x.abs() + edge.y.abs()) * DILATION) * self.scale.lane(lane)
    }
}
