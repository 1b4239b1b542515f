//! Traces rays that start anywhere through the fields of a level: those of bounced light and of reflections.
//!
//! These need far less precision than view rays, so they end on a mesh's field and never on its triangles.

use glam::Vec3;

use super::trace::materials_at;
use crate::geometry::{Beam, Boxes, Span};
use crate::render::candidates::field::{Field, Skipped};
use crate::render::candidates::hits::{Hits, NONE};
use crate::render::candidates::list::CandidateList;
use crate::render::merged::field::MergedField;
use crate::render::merged::skip::landings;
use crate::render::view::stats::EvalCounter;
use crate::scene::{Fit, RayVisibility, Scene, Solid, SolidId};
use crate::sdf::{Rays, stencil, stencil_gradient};
use crate::simd::{Float, Int, Mask, Vector};

/// A marched ray has arrived within this many metres, plus this share of the way it has come.
const ARRIVAL: f32 = 2e-3;
const ARRIVAL_RATE: f32 = 3e-3;
/// Steps in a mesh are longer by this many voxels, which is less than its thinnest sheet.
const STRIDE_VOXELS: f32 = 0.7;
/// A ray that is still going after this many steps is creeping along a surface, and counts as having hit it.
const MAX_STEPS: u32 = 56;
/// A ray that has left the merged field this often, and found nothing to land on, keeps to the solids' own.
const LANDINGS: u32 = 3;
const MAX_CONE_STEPS: u32 = 24;
/// A cone advances by at least this share of its radius.
const LEAST_CONE_STEP: f32 = 0.5;
/// Within this many radii of where its axis ends, what a cone touches is the same place, and not a near miss.
const SAME_PLACE: f32 = 4.0;

pub struct Caster<'a> {
    scene: &'a Scene,
    /// The solid in hand, with the cutters that the rays may meet.
    list: CandidateList<'a>,
    pub evals: EvalCounter,
}

/// What cones touch before their axes end.
#[derive(Clone, Copy)]
pub struct ConeHits {
    /// The share of each cone that is covered.
    pub cover: Float,
    pub point: Vector,
    /// Its depths are along the axes.
    pub hits: Hits,
}

/// A beam that holds the `active` rays and the cones that widen from them by `spread` for each metre.
#[inline(always)]
fn beam_round(rays: &Rays, active: Mask, spread: f32, length: f32) -> Beam {
    let (mut origins, mut directions) = (Boxes::empty(), Boxes::empty());
    origins.include(rays.origin, active);
    directions.include(rays.direction, active);
    let directions = directions.union();
    Beam::new(origins.union().grown(ARRIVAL), directions.center(), directions.size() * 0.5 + spread, length)
}

#[inline(always)]
fn normals_at(field: &Field, points: Vector) -> Vector {
    stencil_gradient(field.distances(&stencil(points, (field.body.voxel + ARRIVAL).into())))
}

fn is_visible(solid: &Solid) -> bool {
    solid.visibility != RayVisibility::Transparent
}

/// Rays that have hit nothing become as the sky.
#[inline(always)]
fn finished(hits: Hits) -> Hits {
    Hits { depth: hits.solid.eq(NONE).select(f32::INFINITY, hits.depth), normal: hits.normal.fast_normalize(), ..hits }
}

impl<'a> Caster<'a> {
    pub fn new(scene: &'a Scene) -> Self {
        Self { scene, list: CandidateList::default(), evals: EvalCounter::default() }
    }

    /// What rays of unit length hit within `length`. Those that hit nothing, or have no length, are as the sky.
    pub fn cast(&mut self, rays: &Rays, length: Float) -> Hits {
        self.cast_at(rays, length, is_visible)
    }

    /// The same for many packets from one point. They cross empty space in the merged field, if there is one, and land
    /// on the solids' own.
    pub fn cast_from(
        &mut self,
        origin: Vec3,
        directions: &[Vector],
        length: f32,
        merged: Option<&MergedField>,
    ) -> Vec<Hits> {
        let packets = directions.iter().map(|&direction| Rays { origin: origin.into(), direction });
        let Some(field) = merged else { return packets.map(|rays| self.cast(&rays, length.into())).collect() };
        let mut found = vec![Hits { depth: length.into(), ..Hits::SKY }; directions.len()];
        for (rays, hits) in packets.clone().zip(&mut found) {
            self.search(&rays, Float::ZERO, hits, |id, solid| !field.members.has(id) && is_visible(solid));
        }
        // What is left of each ray to be searched for members.
        let mut left = Vec::from_iter(found.iter().map(|hits| Span::new(0.0, hits.depth)));
        for landing in 1..=LANDINGS {
            let spans = landings(field, origin, directions, &left, &self.evals);
            for (((rays, hits), left), span) in packets.clone().zip(&mut found).zip(&mut left).zip(spans) {
                let end = if landing < LANDINGS { span.exit.min(hits.depth) } else { hits.depth };
                let beyond = std::mem::replace(&mut hits.depth, end);
                self.search(&rays, span.enter, hits, |id, _| field.members.has(id));
                hits.depth = hits.depth.lt(end).select(hits.depth, beyond);
                *left = Span::new(end, hits.depth);
            }
        }
        found.into_iter().map(finished).collect()
    }

    /// Which of the rays meet something that casts shadows.
    pub fn is_shadowed(&mut self, rays: &Rays, length: Float) -> Mask {
        self.cast_at(rays, length, |solid| solid.visibility == RayVisibility::Opaque).is_surface()
    }

    #[inline(never)]
    fn cast_at(&mut self, rays: &Rays, length: Float, stops: fn(&Solid) -> bool) -> Hits {
        let mut hits = Hits { depth: length, ..Hits::SKY };
        self.search(rays, Float::ZERO, &mut hits, |_, solid| stops(solid));
        finished(hits)
    }

    /// Looks between `start` and the depths of `hits` for nearer hits, on the solids that `stops` accepts.
    #[inline(always)]
    fn search(&mut self, rays: &Rays, start: Float, hits: &mut Hits, stops: impl Fn(SolidId, &Solid) -> bool) {
        let active = start.lt(hits.depth);
        if active.none() {
            return;
        }
        let first = active.select(start, f32::INFINITY).least();
        let farthest = |hits: &Hits| start.lt(hits.depth).keep(hits.depth - first).greatest();
        let beam = beam_round(&Rays { origin: rays.at(first.into()), ..*rays }, active, 0.0, farthest(hits));
        self.scene.search(
            farthest(hits),
            |boxes| beam.entries(boxes),
            |id, solid| {
                if stops(id, solid) && solid.role.is_seen() {
                    self.evals.add(1);
                    let span = solid.body.span(rays).within(Span::new(start, hits.depth));
                    if span.enter.lt(span.exit).any() {
                        self.list.clear();
                        self.list.add(id, solid, |boxes| beam.meets(boxes));
                        self.meet(rays, span, hits);
                    }
                }
                farthest(hits)
            },
        );
    }

    #[inline(always)]
    fn meet(&self, rays: &Rays, span: Span, hits: &mut Hits) {
        let candidate = &self.list.solids[0];
        let field = self.list.field(candidate, &self.evals);
        let body = field.body;
        if body.fit == Fit::Exact && field.has_exact_cuts() {
            let Skipped { t, cut, .. } = field.skip_holes(rays, span);
            let mut left = (t + ARRIVAL).lt(span.exit) | cut.eq(-1) & t.lt(span.exit);
            while let Some(lane) = left.first() {
                let (hit, cutter) =
                    (left & cut.eq(cut.lane(lane)), field.cuts.get(cut.lane(lane) as usize).map(|cut| cut.cutter));
                let normal =
                    cutter.map_or_else(|| body.hull_normal(rays.at(t)), |cutter| -cutter.body.hull_normal(rays.at(t)));
                let material = cutter.and_then(|cutter| cutter.lining).unwrap_or(body.shape.material);
                hits.record(hit, t, normal, candidate, Int::splat(material.0.into()));
                left &= !hit;
            }
            return;
        }

        let stride = if field.cuts.is_empty() { body.voxel * STRIDE_VOXELS } else { body.voxel * STRIDE_VOXELS * 0.5 };
        let (mut active, mut hit) = (span.enter.lt(span.exit), Mask::NONE);
        let mut t = active.keep(span.enter);
        for _ in 0..MAX_STEPS {
            let distance = field.distance(rays.direction.fast_mul_add(t, rays.origin));
            let arrived = active & distance.lt(t.fast_mul_add(ARRIVAL_RATE, ARRIVAL));
            t += active.keep(arrived.select(distance.max(-stride), distance + stride));
            (hit, active) = (hit | arrived, active & !arrived & t.lt(span.exit + stride));
            if active.none() {
                break;
            }
        }
        let (hit, t) = ((hit | active) & t.lt(hits.depth), t.max(0.0));
        if hit.none() {
            return;
        }
        if body.fit == Fit::Exact && (field.is_outer_face(rays.at(t), hit) | !hit).all() {
            hits.record(hit, t, body.hull_normal(rays.at(t)), candidate, Int::splat(body.shape.material.0.into()));
        } else {
            // From a little way back, the stencil keeps clear of the crease in the middle of a sheet.
            let normal = normals_at(&field, rays.at(t - body.voxel));
            let normal = normal.replace(normal.dot(rays.direction).ge(0.0), -rays.direction);
            hits.record(hit, t, normal, candidate, materials_at(candidate, &field, &rays.at(t)));
        }
    }

    /// Widens each ray into a cone, by `spread` for each metre, and finds what that comes nearest to before `end`.
    #[inline(never)]
    pub fn cast_cones(&mut self, rays: &Rays, spread: Float, end: Float, leaving: Int) -> ConeHits {
        let mut touched = ConeHits { cover: Float::ZERO, point: rays.origin, hits: Hits::SKY };
        let (beam, reach) = (beam_round(rays, end.gt(0.0), spread.greatest(), end.greatest()), end.greatest());
        // The narrowest miss so far, in radii of the cone.
        let mut narrowest = Float::ONE;
        self.scene.search(
            reach,
            |boxes| beam.entries(boxes),
            |id, solid| {
                let body = &solid.body;
                let span = body
                    .hull
                    .cone_span(&rays.local(&body.frame), (spread * (1.0 / body.frame.least_scale)).into())
                    .within(Span::new(0.0, end));
                let mut active =
                    span.enter.lt(span.exit) & if body.is_convex { !leaving.eq(id.0 as i32) } else { Mask::ALL };
                if active.none() || solid.visibility == RayVisibility::Transparent || !solid.role.is_seen() {
                    return reach;
                }
                self.list.clear();
                self.list.add(id, solid, |boxes| beam.meets(boxes));
                let candidate = &self.list.solids[0];
                let field = self.list.field(candidate, &self.evals);
                let (mut t, mut nearer, mut at, mut gap) =
                    (active.keep(span.enter), Mask::NONE, Float::ZERO, Float::ZERO);
                for _ in 0..MAX_CONE_STEPS {
                    let (distance, radius) = (field.distance(rays.at(t)), t.fast_mul_add(spread, ARRIVAL));
                    let miss = distance / radius + (1.0 - (end - t) / (radius * SAME_PLACE)).max(0.0);
                    let is_nearer = active & miss.lt(narrowest);
                    (narrowest, at, gap) =
                        (is_nearer.select(miss, narrowest), is_nearer.select(t, at), is_nearer.select(distance, gap));
                    nearer |= is_nearer;
                    t += active.keep(distance.max(radius * LEAST_CONE_STEP).max(body.voxel));
                    active &= t.lt(span.exit);
                    if active.none() {
                        break;
                    }
                }
                if nearer.any() {
                    let normal = normals_at(&field, rays.at(at)).fast_normalize();
                    let point = rays.at(at) - normal * gap;
                    touched.point = touched.point.replace(nearer, point);
                    touched.hits.record(nearer, at, normal, candidate, materials_at(candidate, &field, &point));
                }
                reach
            },
        );
        ConeHits { cover: (1.0 - narrowest).smoothstep(), ..touched }
    }
}
