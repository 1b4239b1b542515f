//! Contacts and rays on a mesh, less its cutters: on what is left of its triangles, and on the faces that the cutters
//! leave inside it.

use glam::Vec3;

use super::field_contact::{Contact, LEAST_STEP, LocalField, REACH, RayHit};
use super::mesh_surface::{Closest, FIELD_MARGIN, MeshSurface, Nearby};
use super::{CUT_DEPTH, SolidId};
use crate::geometry::{Boxes, Span};
use crate::sdf::{Rays, gradient};
use crate::simd::{Float, Mask, Vector};

/// A point is given this many faces of one mesh, which is enough to hold it in a corner.
const MAX_FACES: usize = 3;
/// Another face counts if it stands out this far from the earlier ones, in metres.
const LEAST_RELIEF: f32 = 5e-3;
/// A point that a cutter has removed slides towards the rim this many times, by at most this many metres each.
const RIM_ROUNDS: u32 = 6;
const RIM_STEP: f32 = 0.4;
/// A point this near a cutter's surface is on it, in metres.
const ON_CUTTER: f32 = 2.0 * LEAST_STEP;
/// A cutter's slope along a triangle counts as at least this, so that it can be divided by.
const LEAST_SLOPE: f32 = 1e-6;

pub struct MeshContacts<'a> {
    pub mesh: MeshSurface<'a>,
    pub local: LocalField<'a>,
    pub solid: SolidId,
}

impl MeshContacts<'_> {
    /// Negative inside a cutter.
    fn cut_distance(&self, points: Vector) -> Float {
        self.local.solid.cut_distance(points, &self.local.region)
    }

    fn contact(&self, closest: &Closest) -> Contact {
        let fallback = if closest.outward == Vec3::ZERO { closest.normal } else { closest.outward };
        Contact { distance: closest.offset.length(), normal: closest.offset.normalize_or(fallback), solid: self.solid }
    }

    /// From the nearest point that is left of each triangle to `point`, and whether one was found. Where the nearest
    /// is inside a cutter, Newton's method slides it along the triangle to the rim.
    fn uncut_offsets(&self, point: Vec3, nearby: &Nearby, limit: f32) -> (Vector, Mask) {
        let mut offsets = nearby.offsets();
        let below = Vector::from(point) - nearby.outward * CUT_DEPTH;
        let mut round = 0;
        loop {
            let cut = self.cut_distance(below - offsets);
            let is_removed = cut.lt(CUT_DEPTH * -0.5);
            let sliding = nearby.lanes & is_removed & offsets.length().lt(limit + RIM_STEP);
            if sliding.none() || round == RIM_ROUNDS {
                return (offsets, !is_removed);
            }
            let slope = gradient(below - offsets, LEAST_STEP.into(), |p| self.cut_distance(p)) * (0.25 / LEAST_STEP);
            let along = slope - nearby.normals * slope.dot(nearby.normals);
            let steepness = along.length().max(LEAST_SLOPE);
            let target = along * ((-cut / steepness).min(RIM_STEP) / steepness) - offsets;
            offsets = offsets.replace(sliding, nearby.packet.offsets(&nearby.normals, target) - target);
            round += 1;
        }
    }

    /// The nearest triangle, then the nearest that stands out from that one, and so on.
    fn faces(&self, point: Vec3, within: f32, is_cut: bool, found: &mut impl FnMut(Contact)) {
        let frame = self.mesh.frame;
        let mut faces = [None::<Contact>; MAX_FACES];
        for index in 0..MAX_FACES {
            let stands_out = |height: &dyn Fn(Vec3) -> Float| {
                faces
                    .iter()
                    .flatten()
                    .fold(Mask::ALL, |all, face| all & height(face.normal).gt(LEAST_RELIEF - face.distance))
            };
            let may_hold = |boxes: &Boxes| {
                stands_out(&|normal| {
                    let local = frame.to_world.transpose() * normal;
                    (boxes.min * local).max(boxes.max * local).sum() + normal.dot(frame.origin - point)
                })
            };
            let choose = |nearby: &Nearby, limit: f32| {
                let (offsets, is_left) =
                    if is_cut { self.uncut_offsets(point, nearby, limit) } else { (nearby.offsets(), Mask::ALL) };
                (offsets, is_left & stands_out(&|normal| -offsets.dot(normal)))
            };
            let Some(closest) = self.mesh.closest_by(point, within, may_hold, choose) else { return };
            found(*faces[index].insert(self.contact(&closest)));
        }
    }

    /// The field's contact, if that is on a cutter and so on a face or a rim that the cutter left.
    fn on_cut(&self, point: Vec3, contact: Contact) -> Option<Contact> {
        let spot = point - contact.normal * contact.distance;
        if contact.distance < 0.0 || self.cut_distance(spot.into()).lane(0).abs() > ON_CUTTER {
            return None;
        }
        if self.mesh.encloses_point(spot - contact.normal * CUT_DEPTH) {
            return Some(contact);
        }
        // The field's rim is thicker than the real one.
        let closest = self.mesh.closest(spot, FIELD_MARGIN * self.mesh.frame.most_scale)?;
        let rim = spot - closest.offset;
        (self.cut_distance(rim.into()).lane(0) > -ON_CUTTER)
            .then(|| self.contact(&Closest { offset: point - rim, ..closest }))
    }

    /// The way out for a point that is inside.
    fn way_out(&self, point: Vec3) -> Contact {
        let distance = self.local.distance(point.into()).lane(0);
        let by_field = Contact {
            distance: distance.min(0.0),
            normal: self.local.normals(point.into()).lane(0),
            solid: self.solid,
        };
        // A face that is much nearer than the field says is buried in another part, and is no way out.
        let least_depth = -distance - (self.mesh.volume.thickening + FIELD_MARGIN) * self.mesh.frame.least_scale;
        let depths = least_depth..self.cut_distance(point.into()).lane(0);
        let face = self
            .mesh
            .closest(point, REACH)
            .map(|closest| self.contact(&Closest { outward: -closest.outward, ..closest }));
        let face = face.filter(|face| depths.contains(&face.distance));
        face.map_or(by_field, |face| Contact { distance: -face.distance, normal: -face.normal, ..face })
    }

    /// The contacts of those `asking` points that are nearer than `within`.
    pub fn find(&self, asking: Mask, points: Vector, within: f32, found: &mut impl FnMut(Contact)) {
        let near = asking & self.local.distance(points).lt(within + FIELD_MARGIN * self.mesh.frame.least_scale);
        if near.none() {
            return;
        }
        let cut = self.cut_distance(points);
        let inside = self.mesh.encloses(points, near & cut.gt(0.0), &mut None);
        for lane in near.lanes() {
            let (point, is_cut) = (points.lane(lane), cut.lane(lane) < within);
            if inside.has(lane) {
                found(self.way_out(point));
                continue;
            }
            self.faces(point, within, is_cut, found);
            if is_cut {
                self.local.contacts(Float::RAMP.eq(0.0), point.into(), within, self.solid, &mut |contact| {
                    self.on_cut(point, contact)
                        .filter(|contact| contact.distance < within)
                        .into_iter()
                        .for_each(&mut *found);
                });
            }
        }
    }

    /// The first surface along a unit `direction`, within `length`.
    pub fn cast(&self, origin: Vec3, direction: Vec3, length: f32) -> Option<RayHit> {
        let rays = Rays { origin: origin.into(), direction: direction.into() };
        let is_whole = |t: Float| self.cut_distance(rays.at(t + CUT_DEPTH)).ge(0.0);
        let is_inside = |t: Float| self.mesh.encloses_point(rays.at(t).lane(0));
        if is_whole(Float::ZERO).any() && is_inside(CUT_DEPTH.into()) {
            return Some(RayHit { distance: 0.0, normal: self.way_out(origin + direction * CUT_DEPTH).normal });
        }
        let mut best = self
            .mesh
            .cast(origin, direction, length, is_whole)
            .map(|found| RayHit { distance: found.distance, normal: found.normal });
        self.local.solid.visit_cutters(
            |boxes| boxes.overlap(&self.local.region),
            |cutter| {
                cutter.body.visit_exits(&rays, Span::new(0.0, length), |t, _| {
                    // A marched exit may fall a little short, so only the other cutters are asked.
                    let mut is_hit = best.is_none_or(|hit| t.lane(0) < hit.distance);
                    self.local.solid.visit_cutters(
                        |boxes| boxes.overlap(&self.local.region),
                        |other| {
                            is_hit &= std::ptr::eq(other, cutter)
                                || other.body.shape.distance(rays.at(t + CUT_DEPTH)).ge(0.0).any()
                        },
                    );
                    if is_hit && is_inside(t + cutter.exit_depth()) {
                        best = Some(RayHit {
                            distance: t.lane(0),
                            normal: -cutter.body.normals(rays.at(t)).lane(0).normalize_or(direction),
                        });
                    }
                });
            },
        );
        best
    }
}
