//! Distance, contact and ray queries on the level's solids: all that physics knows of the world.

use glam::Vec3;

use super::field_contact::{Contact, Local, REACH, RayHit};
use super::mesh_contact::MeshContacts;
use super::{Material, Role, Scene, Solid, SolidId};
use crate::geometry::{Aabb, Beam, Boxes, Span};
use crate::sdf::Rays;
use crate::simd::{Float, Mask, Vector};

fn bounds_of(points: Vector) -> Aabb {
    Boxes { min: points, max: points }.union()
}

/// Which solids a query counts.
pub type Filter<'a> = &'a dyn Fn(SolidId, &Solid) -> bool;

const FELT: Filter = &|_, solid| solid.role.is_felt();

impl Scene {
    /// The contacts of those `asking` points with the solids that `counts` accepts.
    pub fn contacts_among(
        &self,
        counts: Filter,
        asking: Mask,
        points: Vector,
        within: f32,
        mut found: impl FnMut(Contact),
    ) {
        let region = bounds_of(points);
        let touching = region.grown(within);
        self.visit_level(
            |boxes| boxes.overlap(&touching),
            |id, solid| {
                if !counts(id, solid) {
                    return;
                }
                let local = Local { solid, region: region.grown(REACH * 1.6) };
                match local.solid.body.mesh_surface() {
                    Some(mesh) => MeshContacts { mesh, local, solid: id }.find(asking, points, within, &mut found),
                    None => local.contacts(asking, points, within, id, &mut found),
                }
            },
        );
    }

    /// Calls `found` for each pair of a point and a solid nearer than `within`, which is at most [`REACH`].
    pub fn contacts(&self, points: Vector, within: f32, found: impl FnMut(Contact)) {
        self.contacts_among(FELT, Mask::ALL, points, within, found);
    }

    /// The same for a single point.
    pub fn contacts_of(&self, point: Vec3, within: f32, found: impl FnMut(Contact)) {
        self.contacts_among(FELT, Float::RAMP.eq(0.0), point.into(), within, found);
    }

    /// The nearest solid within `within` of `point`.
    pub fn nearest(&self, point: Vec3, within: f32) -> Option<Contact> {
        let mut best: Option<Contact> = None;
        self.contacts_of(point, within, |contact| {
            best = best.filter(|best| best.distance <= contact.distance).or(Some(contact));
        });
        best
    }

    /// The field itself: the least of all solids, each a lower bound.
    pub fn field(&self, points: Vector) -> Float {
        let region = bounds_of(points);
        let mut nearest = Float::INFINITY;
        self.search(
            f32::INFINITY,
            |boxes| (boxes.min - region.max).max(Vector::from(region.min) - boxes.max).max(0.0).length(),
            |_, solid| {
                let Aabb { min, max } = solid.body.bounds;
                let to_box = Boxes { min: min.into(), max: max.into() }.distance_squared(points).sqrt();
                if solid.role.is_felt() {
                    let distance = solid.distance_near(points, &region);
                    nearest = nearest.min(to_box.gt(0.0).select(distance.max(to_box), distance));
                }
                nearest.greatest().max(1e-6)
            },
        );
        nearest
    }

    /// The signed distance that collision uses: true within [`REACH`], a lower bound beyond.
    pub fn distance(&self, point: Vec3) -> f32 {
        self.nearest(point, REACH).map_or_else(|| self.field(point.into()).lane(0).max(REACH), |near| near.distance)
    }

    /// The first surface along a unit `direction`, within `length`.
    pub fn cast(&self, origin: Vec3, direction: Vec3, length: f32) -> Option<RayHit> {
        self.cast_among(FELT, origin, direction, length).map(|(_, hit)| hit)
    }

    /// The same for shots and sight, which pass what cannot be seen.
    pub fn shoot(&self, origin: Vec3, direction: Vec3, length: f32) -> Option<(SolidId, RayHit)> {
        self.cast_among(&|_, solid| solid.role == Role::Whole, origin, direction, length)
    }

    pub fn cast_among(&self, counts: Filter, origin: Vec3, direction: Vec3, length: f32) -> Option<(SolidId, RayHit)> {
        let beam = Beam::new(Aabb::ball(origin, 1e-3), direction, Vec3::ZERO, length);
        let rays = Rays { origin: origin.into(), direction: direction.into() };
        let mut best: Option<(SolidId, RayHit)> = None;
        self.visit_level(
            |boxes| beam.meets(boxes),
            |id, solid| {
                let limit = best.map_or(length, |(_, hit)| hit.distance);
                let hull = solid.body.hull.grown(1e-3 / solid.body.frame.least_scale);
                let span = hull.span(&rays.local(&solid.body.frame)).within(Span::new(0.0, limit));
                if span.is_open().none() || !counts(id, solid) {
                    return;
                }
                let ends = [span.enter, span.exit].map(|t| rays.at(t).lane(0));
                let local = Local { solid, region: Aabb::of_points(ends).grown(0.01 + solid.body.voxel) };
                if let Some(mesh) = solid.body.mesh_surface() {
                    best = MeshContacts { mesh, local, solid: id }
                        .cast(origin, direction, span.exit.lane(0))
                        .map(|hit| (id, hit))
                        .or(best);
                    return;
                }
                // Each lane takes an eighth of the way.
                let piece = (span.exit - span.enter) * 0.125;
                let pieces = Span::new(span.enter + piece * Float::RAMP, span.enter + piece * (Float::RAMP + 1.0));
                let distance = local.march(&rays, pieces).least();
                if distance <= limit {
                    best = Some((id, RayHit { distance, normal: local.normals(rays.at(distance.into())).lane(0) }));
                }
            },
        );
        best
    }

    /// The meshes that have `point` inside them.
    pub fn meshes_around(&self, point: Vec3) -> Vec<SolidId> {
        let (region, mut found) = (Aabb::ball(point, 0.0), Vec::new());
        self.visit(
            |boxes| boxes.overlap(&region),
            |id, solid| {
                let is_whole = || solid.cut_distance(point.into(), &region).lane(0) > 0.0;
                found.extend(
                    solid.body.mesh_surface().filter(|mesh| mesh.encloses_point(point) && is_whole()).map(|_| id),
                );
            },
        );
        found
    }

    /// The liquid that `point` is in.
    pub fn liquid_at(&self, point: Vec3) -> Option<&Material> {
        let (region, mut found) = (Aabb::ball(point, 0.0), None);
        self.visit_level(
            |boxes| boxes.overlap(&region),
            |_, solid| {
                let material = self.material(solid.body.shape.material);
                if material.is_liquid
                    && solid.role.is_seen()
                    && solid.distance_near(point.into(), &region).lane(0) <= 0.0
                {
                    found = Some(material);
                }
            },
        );
        found
    }

    /// Whether nothing that stops a shot lies between two points.
    pub fn is_clear(&self, from: Vec3, to: Vec3) -> bool {
        (to - from).try_normalize().is_none_or(|direction| self.shoot(from, direction, from.distance(to)).is_none())
    }
}
