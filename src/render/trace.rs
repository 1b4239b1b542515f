//! Finds what packets of view rays hit, among the solids of a roster.

use super::camera::Camera;
use super::roster::{Field, Member, Roster};
use super::stats::Tally;
use super::tracers::{March, Marcher};
use super::{Mode, Settings};
use crate::geometry::Span;
use crate::scene::{Fit, Paint};
use crate::sdf::{Rays, gradient};
use crate::simd::{Float, Int, Mask, Vector};

/// Nothing is drawn nearer than this, in metres; from inside a solid, this is where it is hit.
pub const NEAREST: f32 = 1e-3;
/// Hits closer together than this share of their depth are coplanar faces, and the later object shows.
const TIE: f32 = 2e-5;
/// Solids with more cutters in view than this are marched instead.
const MAX_CUTS: usize = 24;

/// What eight rays hit.
#[derive(Clone, Copy)]
pub struct Hits {
    /// Infinity for the sky.
    pub depth: Float,
    pub normal: Vector,
    /// -1 for the sky.
    pub solid: Int,
    pub material: Int,
    pub steps: Float,
}

impl Hits {
    pub const SKY: Self = Self {
        depth: Float::INFINITY,
        normal: Vector::ZERO,
        solid: Int::splat(-1),
        material: Int::splat(0),
        steps: Float::ZERO,
    };

    #[inline(always)]
    pub fn is_surface(&self) -> Mask {
        self.depth.lt(f32::INFINITY)
    }

    /// The depth that a hit on `member` has to beat.
    #[inline(always)]
    fn to_beat(&self, member: &Member) -> Float {
        self.depth * self.solid.lt(member.id).select(1.0 + TIE, 1.0 - TIE)
    }

    #[inline(always)]
    fn record(&mut self, hit: Mask, depth: Float, normal: Vector, member: &Member, material: Int) {
        self.depth = hit.select(depth, self.depth);
        self.normal = self.normal.replace(hit, normal);
        self.solid = self.solid.replace(hit, member.id);
        self.material = self.material.replace(hit, material);
    }
}

pub struct Tracer<'r, 'a> {
    pub camera: &'r Camera,
    pub settings: &'r Settings,
    pub roster: &'r Roster<'a>,
    pub tally: &'r Tally,
}

impl Tracer<'_, '_> {
    /// Traces `N` packets. `starts` may give, for a solid that has to be marched, depths known to be in front of it.
    #[inline(always)]
    pub fn trace<const N: usize>(
        &self,
        directions: &[Vector; N],
        hits: &mut [Hits; N],
        mut starts: impl FnMut(&Member, &Field) -> [Float; N],
    ) {
        *hits = [Hits::SKY; N];
        for (index, member) in self.roster.members.iter().enumerate() {
            if index > 0 && hits.iter().all(|hits| hits.depth.lt(member.depths.near).all()) {
                break;
            }
            let field = self.roster.field(member, self.tally);
            let is_exact = field.body.fit == Fit::Exact;
            if is_exact && field.cuts.is_empty() {
                self.meet_hull(member, directions, hits);
            } else if is_exact && has_exact_cuts(&field) {
                self.meet_cut_hull(member, &field, directions, hits);
            } else {
                self.march(member, &field, directions, &starts(member, &field), hits);
            }
        }
        hits.iter_mut().for_each(|hits| hits.normal = hits.normal.fast_normalize());
    }

    /// The solid is its own hull, so the ray's entry is the hit.
    #[inline(never)]
    fn meet_hull(&self, member: &Member, directions: &[Vector], hits: &mut [Hits]) {
        let body = &member.solid.body;
        let origin = body.frame.local_point(self.camera.eye).into();
        let material = Int::splat(body.shape.material.0.into());
        self.tally.add(directions.len() as u32);
        for (direction, hits) in directions.iter().zip(hits) {
            let rays = Rays { origin, direction: body.frame.local_directions(*direction) };
            let span = body.hull.span(&rays);
            let depth = span.enter.max(NEAREST);
            let hit = depth.le(span.exit) & depth.lt(hits.to_beat(member));
            hits.steps += 1.0;
            if hit.any() {
                hits.record(hit, depth, body.frame.world_normals(body.hull.normal(rays.at(depth))), member, material);
            }
        }
    }

    /// The cutters are their own hulls too: a ray that is inside one skips to where it leaves.
    #[inline(never)]
    fn meet_cut_hull(&self, member: &Member, field: &Field, directions: &[Vector], hits: &mut [Hits]) {
        let own_material = field.body.shape.material;
        for (direction, hits) in directions.iter().zip(hits) {
            let rays = self.camera.rays(*direction);
            let span = field.body.span(&rays);
            let end = span.exit.min(hits.to_beat(member));
            let mut depth = span.enter.max(NEAREST);
            let mut face = Int::splat(-1);
            let mut tests = 1;
            // A skip can land inside any other cutter, so go round until all have been tried since the last one.
            let (mut index, mut untried) = (0, field.cuts.len());
            while untried > 0 && depth.lt(end).any() {
                let hole = field.cuts[index].cutter.body.span(&rays);
                let inside = hole.enter.le(depth * (1.0 + TIE)) & depth.lt(hole.exit) & depth.lt(end);
                if inside.any() {
                    depth = inside.select(hole.exit, depth);
                    face = face.replace(inside, index as i32);
                    untried = field.cuts.len();
                }
                untried -= 1;
                tests += 1;
                index = if index + 1 == field.cuts.len() { 0 } else { index + 1 };
            }
            self.tally.add(tests);
            hits.steps += tests as f32;
            let mut left = depth.lt(end) & (face.eq(-1) | (depth * (1.0 + TIE)).lt(span.exit));
            while let Some(lane) = left.first() {
                let hit = left & face.eq(face.lane(lane));
                let points = rays.at(depth);
                let (normal, material) = match field.cuts.get(face.lane(lane) as usize) {
                    Some(cut) => (-cut.cutter.body.hull_normal(points), cut.cutter.lining.unwrap_or(own_material)),
                    None => (field.body.hull_normal(points), own_material),
                };
                hits.record(hit, depth, normal, member, Int::splat(material.0.into()));
                left &= !hit;
            }
        }
    }

    #[inline(never)]
    fn march<const N: usize>(
        &self,
        member: &Member,
        field: &Field,
        directions: &[Vector; N],
        starts: &[Float; N],
        hits: &mut [Hits; N],
    ) {
        self.tally.add(N as u32);
        let mut marches: [March; N] = std::array::from_fn(|i| {
            let rays = self.camera.rays(directions[i]);
            let wanted = Span::new(starts[i].max(NEAREST), hits[i].to_beat(member));
            let span = field.body.span(&rays);
            March::new(rays, Span::new(span.enter, span.exit * (1.0 + TIE)).within(wanted))
        });
        let marcher = Marcher { field, pixel: self.camera.pixel, max_steps: self.settings.max_steps };
        match self.settings.mode {
            Mode::Patches | Mode::Cones | Mode::Reference => marcher.plain(&mut marches),
            Mode::Relaxed => marches.iter_mut().for_each(|march| marcher.relaxed(march)),
            Mode::Accelerated => marches.iter_mut().for_each(|march| marcher.accelerated(march)),
            Mode::Segment => marches.iter_mut().for_each(|march| marcher.segment(march)),
        }
        for (march, hits) in marches.iter().zip(hits) {
            hits.steps += march.steps + 1.0;
            let depth = marcher.refined_depth(march).max(NEAREST);
            let hit = march.hit & depth.lt(hits.to_beat(member));
            if hit.any() {
                let depth = hit.keep(depth);
                let points = march.rays.at(depth);
                let normal = self.normals(field, &march.rays, depth);
                hits.record(hit, depth, normal, member, materials(member, field, &points));
            }
        }
    }

    #[inline(always)]
    fn normals(&self, field: &Field, rays: &Rays, depth: Float) -> Vector {
        let voxel = field.body.voxel;
        // A stencil wider than a voxel hides the facets of the grid. Taken from a little way in front, it also keeps
        // clear of the crease in the middle of a thin sheet.
        let step = (depth * (self.camera.pixel * 0.25)).max(voxel * 0.7 + 2e-4);
        let points = rays.at(depth - voxel * 0.7);
        gradient(points, step, |p| field.distance(p))
    }
}

#[inline(always)]
pub fn has_exact_cuts(field: &Field) -> bool {
    field.cuts.len() <= MAX_CUTS && field.cuts.iter().all(|cut| cut.cutter.body.fit == Fit::Exact)
}

/// The material at points on a marched surface: the body's, the nearest part's, or a cutter's lining.
#[inline(always)]
fn materials(member: &Member, field: &Field, points: &Vector) -> Int {
    let shape = &field.body.shape;
    let mut material = match member.solid.paint {
        Paint::ByPart => shape.material_at(points),
        _ => Int::splat(shape.material.0.into()),
    };
    if field.cuts.iter().any(|cut| cut.cutter.lining.is_some()) {
        field.tally.add(1 + field.cuts.len() as u32);
        let mut outermost = shape.distance(*points);
        for cut in field.cuts {
            let distance = -cut.cutter.body.shape.distance(*points);
            let lining = cut.cutter.lining.unwrap_or(shape.material);
            material = material.replace(distance.gt(outermost), i32::from(lining.0));
            outermost = outermost.max(distance);
        }
    }
    material
}
