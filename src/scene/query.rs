//! Distance, contact and ray queries on the level's solids: all that physics knows of the world.

use glam::Vec3;

use super::field_contact::{Contact, LocalField, REACH, RayHit};
use super::mesh_contact::MeshContacts;
use super::solids::Solids;
use super::{Material, Solid, SolidId};
use crate::geometry::{Aabb, Beam, Boxes, Span};
use crate::sdf::Rays;
use crate::simd::{Float, Mask, Vector};

fn bounds_of(points: Vector) -> Aabb {
    Boxes { min: points, max: points }.union()
}

/// Which solids a query counts.
pub type Filter<'a> = &'a dyn Fn(SolidId, &Solid) -> bool;

/// Boxes and hulls are grown by this for a ray, so that one which grazes a face is not lost to rounding. In metres.
const GRAZE: f32 = 1e-3;
/// The stencil of a normal reaches this far to the side of a ray, besides a voxel. In metres.
const STENCIL_REACH: f32 = 0.01;
/// A search from inside a solid goes on to boxes this near, which is to say those that hold the point. In metres.
const LEAST_LIMIT: f32 = 1e-6;

/// The contacts of those `asking` points with the solids that `counts` accepts.
pub fn contacts(
    solids: &Solids,
    counts: Filter,
    asking: Mask,
    points: Vector,
    within: f32,
    mut found: impl FnMut(Contact),
) {
    let region = bounds_of(points);
    let touching = region.grown(within);
    solids.visit_level(
        |boxes| boxes.overlap(&touching),
        |id, solid| {
            if !counts(id, solid) {
                return;
            }
            let local = LocalField { solid, region: region.grown(REACH * 1.6) };
            match local.solid.body.mesh_surface() {
                Some(mesh) => MeshContacts { mesh, local, solid: id }.find(asking, points, within, &mut found),
                None => local.contacts(asking, points, within, id, &mut found),
            }
        },
    );
}

/// The field itself: the least of all solids, each a lower bound.
pub fn field(solids: &Solids, points: Vector) -> Float {
    let region = bounds_of(points);
    let mut nearest = Float::INFINITY;
    solids.search(
        f32::INFINITY,
        |boxes| (boxes.min - region.max).max(Vector::from(region.min) - boxes.max).max(0.0).length(),
        |_, solid| {
            let Aabb { min, max } = solid.body.bounds;
            let to_box = Boxes { min: min.into(), max: max.into() }.distance_squared(points).sqrt();
            if solid.role.collides() {
                let distance = solid.distance_near(points, &region);
                nearest = nearest.min(to_box.gt(0.0).select(distance.max(to_box), distance));
            }
            nearest.greatest().max(LEAST_LIMIT)
        },
    );
    nearest
}

/// The first surface along a unit `direction` and within `length`, of the solids that `counts` accepts.
pub fn cast(solids: &Solids, counts: Filter, origin: Vec3, direction: Vec3, length: f32) -> Option<(SolidId, RayHit)> {
    let beam = Beam::new(Aabb::ball(origin, GRAZE), direction, Vec3::ZERO, length);
    let rays = Rays { origin: origin.into(), direction: direction.into() };
    let mut best: Option<(SolidId, RayHit)> = None;
    solids.visit_level(
        |boxes| beam.meets(boxes),
        |id, solid| {
            let limit = best.map_or(length, |(_, hit)| hit.distance);
            let hull = solid.body.hull.grown(GRAZE / solid.body.frame.least_scale);
            let span = hull.span(&rays.local(&solid.body.frame)).within(Span::new(0.0, limit));
            if span.is_open().none() || !counts(id, solid) {
                return;
            }
            let ends = [span.enter, span.exit].map(|t| rays.at(t).lane(0));
            let local = LocalField { solid, region: Aabb::of_points(ends).grown(STENCIL_REACH + solid.body.voxel) };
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
pub fn meshes_around(solids: &Solids, point: Vec3) -> Vec<SolidId> {
    let (region, mut found) = (Aabb::ball(point, 0.0), Vec::new());
    solids.visit(
        |boxes| boxes.overlap(&region),
        |id, solid| {
            let is_whole = || solid.cut_distance(point.into(), &region).lane(0) > 0.0;
            found.extend(solid.body.mesh_surface().filter(|mesh| mesh.encloses_point(point) && is_whole()).map(|_| id));
        },
    );
    found
}

/// The liquid that `point` is in.
pub fn liquid_at<'a>(solids: &Solids, materials: &'a [Material], point: Vec3) -> Option<&'a Material> {
    let (region, mut found) = (Aabb::ball(point, 0.0), None);
    solids.visit_level(
        |boxes| boxes.overlap(&region),
        |_, solid| {
            let material = &materials[usize::from(solid.body.shape.material.0)];
            if material.is_liquid && solid.role.is_seen() && solid.distance_near(point.into(), &region).lane(0) <= 0.0 {
                found = Some(material);
            }
        },
    );
    found
}
