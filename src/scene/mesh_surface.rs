//! The last step of a query on a mesh. Its field says whether a surface is near, but is rounded at edges and
//! thickened round sheets; its triangles then say exactly where that surface is.

use glam::Vec3;

use crate::geometry::{Aabb, Beam, Boxes, Frame};
use crate::sdf::Volume;
use crate::simd::{Float, Mask, Vector};
use crate::triangles::{Leaf, Packet, SKEW, Sides, TriangleMesh};

/// No triangle is nearer than the field says by more than this many voxels.
pub const FIELD_MARGIN: f32 = 1.5;
/// Apart from its thickening, the field has the right sign this many voxels from the surface.
const SIGN_MARGIN: f32 = 0.5;
/// Points within this many voxels of each other are taken to have the same nearest triangle.
const SHARED_ANSWER: f32 = 0.25;
/// Of triangles that are equally near, the one that the point is most squarely over decides its side. That counts
/// for this share of the distance.
const SQUARENESS: f32 = 1e-3;
/// Rays meet triangles that they miss by this many voxels, so that none slips between two.
const EDGE_MARGIN: f32 = 1e-3;

/// A mesh that nothing has rounded, hollowed or blended, so that its triangles are its surface.
#[derive(Clone, Copy)]
pub struct MeshSurface<'a> {
    pub volume: &'a Volume,
    pub triangles: &'a TriangleMesh,
    /// From voxels to the world.
    pub frame: &'a Frame,
}

/// Eight triangles round a query point, which is their origin.
pub struct Nearby {
    pub packet: Packet,
    /// The unit normal by the right-hand rule.
    pub normals: Vector,
    /// The unit normal that points into the air; zero for a sheet.
    pub outward: Vector,
    pub lanes: Mask,
}

/// A point on a triangle.
#[derive(Clone, Copy)]
pub struct Closest {
    /// From it to the query point.
    pub offset: Vec3,
    /// As in [`Nearby`].
    pub normal: Vec3,
    pub outward: Vec3,
}

/// Where a ray meets a triangle.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub distance: f32,
    /// Faces the ray.
    pub normal: Vec3,
    pub material: u16,
}

impl Nearby {
    pub fn offsets(&self) -> Vector {
        self.packet.offsets(&self.normals, Vector::ZERO)
    }
}

/// A triangle's plane, and a point for which it was the nearest.
#[derive(Clone, Copy)]
pub struct SideOf {
    point: Vec3,
    closest: Option<Closest>,
    /// Whether it lies inside another part, so that both its sides are solid.
    is_buried: bool,
}

impl MeshSurface<'_> {
    /// The field, in voxels.
    #[inline(always)]
    pub fn field(&self, points: Vector) -> Float {
        self.volume.distances(&[self.frame.local_points(points)])[0]
    }

    /// -1 if the mesh is mirrored, which turns its windings round.
    #[inline(always)]
    pub fn handedness(&self) -> f32 {
        let direction = |axis: Vec3| axis / self.frame.most_scale;
        let glam::Mat3 { x_axis, y_axis, z_axis } = self.frame.to_world;
        direction(x_axis).dot(direction(y_axis).cross(direction(z_axis))).signum()
    }

    /// 1 for the triangles whose front is air, -1 for those whose back is, and 0 for sheets.
    fn air_side(leaf: &Leaf) -> Float {
        leaf.with_sides(Sides::Outward).keep(1.0) - leaf.with_sides(Sides::Inward).keep(1.0)
    }

    /// Calls `found` with the leaves that collision meets, cheapest first, until they cost more than it returns.
    fn search(&self, mut limit: f32, cost: impl Fn(&Boxes) -> Float, mut found: impl FnMut(&Leaf, Mask) -> f32) {
        for tree in [&self.triangles.geometry.drawn, &self.triangles.geometry.opaque_parts] {
            tree.index.search(limit, &cost, |item| {
                let leaf = &tree.leaves[item];
                limit = found(leaf, leaf.used() & !leaf.holed());
                limit
            });
        }
    }

    /// The nearest point to `point`, within `within`, of those that `choose` picks: it gives an offset like
    /// [`Nearby::offsets`] for each triangle, and which of them count. Boxes that fail `may_hold` are passed over.
    pub fn closest_by(
        &self,
        point: Vec3,
        within: f32,
        may_hold: impl Fn(&Boxes) -> Mask,
        choose: impl Fn(&Nearby, f32) -> (Vector, Mask),
    ) -> Option<Closest> {
        let (frame, handedness) = (self.frame, self.handedness());
        let local = Vector::from(frame.local_point(point));
        let metres = frame.plane_spacings();
        let distance = |boxes: &Boxes| {
            let beyond = (boxes.min - local).max(local - boxes.max).max(0.0);
            may_hold(boxes)
                .select((beyond.length() * frame.least_scale).max((beyond * metres).max_element()), f32::INFINITY)
        };
        let (mut best, mut least) = (None, f32::INFINITY);
        self.search(within, distance, |leaf, lanes| {
            let packet = leaf.packet.seen_from(point, frame);
            let (normals, limit) = (packet.normals(), least.min(within));
            let nearby = Nearby { packet, normals, outward: normals * (Self::air_side(leaf) * handedness), lanes };
            let (offsets, counts) = choose(&nearby, limit);
            let length = offsets.length();
            let score = length * (1.0 + SQUARENESS) - offsets.dot(nearby.outward).abs() * SQUARENESS;
            let scores = (counts & lanes & length.lt(within)).select(score, f32::INFINITY);
            if let Some(lane) = (scores.eq(scores.least()) & scores.lt(least)).first() {
                least = scores.lane(lane);
                best = Some(Closest {
                    offset: offsets.lane(lane),
                    normal: normals.lane(lane),
                    outward: nearby.outward.lane(lane),
                });
            }
            least.min(within)
        });
        best
    }

    pub fn closest(&self, point: Vec3, within: f32) -> Option<Closest> {
        self.closest_by(point, within, |_| Mask::ALL, |nearby, _| (nearby.offsets(), Mask::ALL))
    }

    /// Which of the `asking` points are inside the mesh, before any cuts. `last` keeps an answer from one call to the
    /// next, which spares most of the work for points that lie close together.
    pub fn encloses(&self, points: Vector, asking: Mask, last: &mut Option<SideOf>) -> Mask {
        let (field, thickening) = (self.field(points), self.volume.thickening);
        let mut inside = asking & field.lt(-thickening - SIGN_MARGIN);
        let mut unsure = asking & !inside & field.lt(SIGN_MARGIN);
        if !self.triangles.geometry.has_solids {
            // With no thickening either, the field was signed by rays or normals, and has the last word.
            return if thickening == 0.0 { asking & field.lt(0.0) } else { inside };
        }
        let shared = SHARED_ANSWER * self.frame.least_scale;
        while let Some(lane) = unsure.first() {
            let point = points.lane(lane);
            let side = last.filter(|side| side.point.distance(point) <= shared).unwrap_or_else(|| {
                let closest = self.closest(point, (thickening + FIELD_MARGIN) * self.frame.most_scale);
                let seems_outside = closest.is_some_and(|closest| closest.offset.dot(closest.outward) > 0.0);
                SideOf {
                    point,
                    closest,
                    is_buried: seems_outside && field.lane(lane) < 0.0 && self.winding(point) > 0.0,
                }
            });
            let answered = unsure & ((points - side.point).length().le(shared) | Float::RAMP.eq(lane as f32));
            if let Some(Closest { offset, outward, .. }) = side.closest {
                inside |= answered
                    & (points - side.point + offset).dot(outward).lt(if side.is_buried { f32::INFINITY } else { 0.0 });
            }
            (unsure, *last) = (unsure & !answered, Some(side));
        }
        inside
    }

    /// How many closed parts `point` is inside: those that a ray from it leaves, less those that it enters.
    fn winding(&self, point: Vec3) -> f32 {
        let (start, tree, mut winding) = (self.frame.local_point(point), &self.triangles.geometry.drawn, Float::ZERO);
        let beam = Beam::new(Aabb::ball(start, EDGE_MARGIN), SKEW, Vec3::ZERO, f32::INFINITY);
        tree.index.visit(
            |boxes| beam.meets(boxes),
            |item| {
                let (leaf, normals) = (&tree.leaves[item], tree.leaves[item].packet.normals());
                let is_crossed = leaf.packet.crossings(&normals, start, SKEW, 0.0).gt(0.0);
                winding += is_crossed.keep(Self::air_side(leaf) * Float::ONE.copysign(normals.dot(SKEW)));
            },
        );
        winding.lanes().iter().sum()
    }

    pub fn encloses_point(&self, point: Vec3) -> bool {
        self.encloses(point.into(), Float::RAMP.eq(0.0), &mut None).any()
    }

    /// Whether a short step from `origin` crosses any triangle, at a share of the way that `is_whole` accepts. This is
    /// for light: it is quicker than [`Self::cast`], but need not agree to the bit between systems.
    #[inline(never)]
    pub fn blocks(&self, origin: Vec3, step: Vec3, is_whole: impl Fn(Float) -> Mask) -> bool {
        let (start, step) = (self.frame.local_point(origin), self.frame.to_local * step);
        let (rate, margin) = ((step + 1e-20).recip(), Vec3::splat(EDGE_MARGIN));
        let (low, high) = (start + margin, start - margin);
        let is_met = |boxes: &Boxes| {
            let (first, second) = ((boxes.min - low) * rate, (boxes.max - high) * rate);
            first.min(second).max_element().max(0.0).le(first.max(second).min_element().min(1.0))
        };
        [&self.triangles.geometry.drawn, &self.triangles.geometry.opaque_parts].into_iter().any(|tree| {
            tree.drawing_index.any(is_met, |item| {
                let leaf = &tree.leaves[item];
                let whole = leaf.used() & !leaf.holed();
                if whole.none() {
                    return false;
                }
                let shares = leaf.packet.rough_crossings(start, step);
                let hit = whole & shares.ge(0.0) & shares.le(1.0);
                hit.any() && (hit & is_whole(hit.keep(shares))).any()
            })
        })
    }

    /// The first triangle within `length` along a unit `direction`, of those whose crossings `is_whole` accepts.
    pub fn cast(
        &self,
        origin: Vec3,
        direction: Vec3,
        mut length: f32,
        is_whole: impl Fn(Float) -> Mask,
    ) -> Option<Crossing> {
        let (start, heading) = (self.frame.local_point(origin), self.frame.to_local * direction);
        let beam = Beam::new(Aabb::ball(start, EDGE_MARGIN), heading, Vec3::ZERO, length);
        let mut found = None;
        self.search(
            length,
            |boxes| beam.entries(boxes),
            |leaf, lanes| {
                let normals = leaf.packet.normals();
                let distances = leaf.packet.crossings(&normals, start, heading, EDGE_MARGIN * heading.length());
                let slopes = normals.dot(heading);
                let mut hit =
                    lanes & distances.ge(0.0) & distances.le(length) & (slopes * Self::air_side(leaf)).le(0.0);
                if hit.any() {
                    hit &= is_whole(hit.keep(distances));
                }
                if let Some(lane) = (hit & distances.eq(hit.select(distances, f32::INFINITY).least())).first() {
                    length = distances.lane(lane);
                    let normal = normals.lane(lane) * -slopes.lane(lane).signum();
                    found = Some(Crossing { distance: length, normal, material: leaf.materials[lane] });
                }
                length
            },
        );
        found.map(|found| Crossing { normal: (self.frame.to_local.transpose() * found.normal).normalize(), ..found })
    }
}
