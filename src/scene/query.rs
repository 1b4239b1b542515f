//! Distance, contact and ray queries on the level's solids: all that physics knows of the world.

use glam::Vec3;

use super::field_contact::{Contact, Local, REACH, RayHit};
use super::mesh_contact::MeshContacts;
use super::{Scene, SolidId};
use crate::geometry::{Aabb, Beam, Boxes, Span};
use crate::sdf::Rays;
use crate::simd::{Float, Mask, Vector};

fn bounds_of(points: Vector) -> Aabb {
    Boxes { min: points, max: points }.union()
}

impl Scene {
    fn contacts_among(&self, asking: Mask, points: Vector, within: f32, mut found: impl FnMut(Contact)) {
        let region = bounds_of(points);
        let touching = region.grown(within);
        self.level_index.visit(
            |boxes| boxes.overlap(&touching),
            |item| {
                let local = Local { solid: &self.solids[item], region: region.grown(REACH * 1.6) };
                match local.solid.body.mesh_surface() {
                    Some(mesh) => {
                        MeshContacts { mesh, local, solid: SolidId(item) }.find(asking, points, within, &mut found)
                    }
                    None => local.contacts(asking, points, within, SolidId(item), &mut found),
                }
            },
        );
    }

    /// Calls `found` for each pair of a point and a solid nearer than `within`, which is at most [`REACH`].
    pub fn contacts(&self, points: Vector, within: f32, found: impl FnMut(Contact)) {
        self.contacts_among(Mask::ALL, points, within, found);
    }

    /// The same for a single point.
    pub fn contacts_of(&self, point: Vec3, within: f32, found: impl FnMut(Contact)) {
        self.contacts_among(Float::RAMP.eq(0.0), point.into(), within, found);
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
        self.level_index.search(
            f32::INFINITY,
            |boxes| (boxes.min - region.max).max(Vector::from(region.min) - boxes.max).max(0.0).length(),
            |item| {
                let solid = &self.solids[item];
                let Aabb { min, max } = solid.body.bounds;
                let to_box = Boxes { min: min.into(), max: max.into() }.distance_squared(points).sqrt();
                let distance = solid.distance_near(points, &region);
                nearest = nearest.min(to_box.gt(0.0).select(distance.max(to_box), distance));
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
        let beam = Beam::new(Aabb::ball(origin, 1e-3), direction, Vec3::ZERO, length);
        let rays = Rays { origin: origin.into(), direction: direction.into() };
        let mut best: Option<RayHit> = None;
        self.level_index.visit(
            |boxes| beam.meets(boxes),
            |item| {
                let solid = &self.solids[item];
                let limit = best.map_or(length, |hit| hit.distance);
                let hull = solid.body.hull.grown(1e-3 / solid.body.frame.least_scale);
                let span = hull.span(&rays.local(&solid.body.frame)).within(Span::new(0.0, limit));
                if span.is_open().none() {
                    return;
                }
                let ends = [span.enter, span.exit].map(|t| rays.at(t).lane(0));
                let local = Local { solid, region: Aabb::of_points(ends).grown(0.01 + solid.body.voxel) };
                if let Some(mesh) = solid.body.mesh_surface() {
                    best = MeshContacts { mesh, local, solid: SolidId(item) }
                        .cast(origin, direction, span.exit.lane(0))
                        .or(best);
                    return;
                }
                // Each lane takes an eighth of the way.
                let piece = (span.exit - span.enter) * 0.125;
                let pieces = Span::new(span.enter + piece * Float::RAMP, span.enter + piece * (Float::RAMP + 1.0));
                let distance = local.march(&rays, pieces).least();
                if distance <= limit {
                    best = Some(RayHit { distance, normal: local.normals(rays.at(distance.into())).lane(0) });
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

    /// Whether nothing solid lies between two points.
    pub fn is_clear(&self, from: Vec3, to: Vec3) -> bool {
        (to - from).try_normalize().is_none_or(|direction| self.cast(from, direction, from.distance(to)).is_none())
    }
}
