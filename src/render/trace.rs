//! Finds what packets of view rays hit, among the solids of a roster.

use super::block::Rows;
use super::camera::{Camera, Quad};
use super::cull::Cones;
use super::roster::{Field, Member, Roster, Skipped, TIE};
use super::stats::Tally;
use super::tracers::{March, Marcher};
use super::{Mode, Settings};
use crate::geometry::Span;
use crate::scene::{Fit, Paint};
use crate::sdf::{Form, MaterialId, Rays, rise, stencil};
use crate::simd::{Float, Int, Mask, Vector, packets};

/// Nothing is drawn nearer than this, in metres; from inside a solid, this is where it is hit.
pub const NEAREST: f32 = 1e-3;
/// A probe that needs more steps than this is near an outline, where there is no patch to find.
const MAX_PROBE_STEPS: u32 = 9;

/// Enough for a level's materials and the scorched twin of each.
const MATERIAL_BITS: u32 = 12;

#[inline(always)]
pub fn material_of(coat: i32) -> MaterialId {
    MaterialId(coat as u16 % (1 << MATERIAL_BITS))
}

/// What eight rays hit.
#[derive(Clone, Copy)]
pub struct Hits {
    /// Infinity for the sky.
    pub depth: Float,
    pub normal: Vector,
    /// -1 for the sky.
    pub solid: Int,
    /// Equal for pixels that can be coloured together: a material, and above it the solid if its colours are its own.
    pub coat: Int,
    pub steps: Float,
}

impl Default for Hits {
    #[inline(always)]
    fn default() -> Self {
        Self::SKY
    }
}

impl Hits {
    pub const SKY: Self = Self {
        depth: Float::INFINITY,
        normal: Vector::ZERO,
        solid: Int::splat(-1),
        coat: Int::splat(-1),
        steps: Float::ZERO,
    };

    #[inline(always)]
    pub fn is_surface(&self) -> Mask {
        self.depth.lt(f32::INFINITY)
    }

    /// The depth that a hit on `member` has to beat. Of coplanar faces, the later object's shows.
    #[inline(always)]
    pub fn depth_to_beat(&self, member: &Member) -> Float {
        self.depth * self.solid.lt(member.id).select(1.0 + TIE, 1.0 - TIE)
    }

    #[inline(always)]
    pub fn record(&mut self, hit: Mask, depth: Float, normal: Vector, member: &Member, material: Int) {
        self.depth = hit.select(depth, self.depth);
        self.normal = self.normal.replace(hit, normal);
        self.solid = self.solid.replace(hit, member.id);
        let owner = if member.solid.paint == Paint::World { 0 } else { (member.id + 1) << MATERIAL_BITS };
        self.coat = self.coat.replace(hit, material | owner);
    }
}

pub struct Tracer<'r, 'a> {
    pub camera: &'r Camera,
    pub settings: &'r Settings,
    pub roster: &'r Roster<'a>,
    pub tally: &'r Tally,
}

impl Tracer<'_, '_> {
    /// Traces the packets against each solid, nearest first. `march` does those that are not their own hulls.
    #[inline(always)]
    fn trace<const N: usize>(
        &self,
        directions: &[Vector; N],
        hits: &mut [Hits; N],
        march: impl Fn(&Member, &Field, &mut [Hits; N]),
    ) {
        for (index, member) in self.roster.members.iter().enumerate() {
            if index > 0 && hits.iter().fold(Float::ZERO, |far, hits| far.max(hits.depth)).lt(member.depths.near).all()
            {
                break;
            }
            let field = self.roster.field(member, self.tally);
            let is_exact = field.body.fit == Fit::Exact;
            if is_exact && field.cuts.is_empty() {
                self.meet_hull(member, directions, hits);
            } else if is_exact && field.has_exact_cuts() {
                self.meet_cut_hull(member, &field, directions, hits);
            } else {
                march(member, &field, hits);
            }
        }
        hits.iter_mut().for_each(|hits| hits.normal = hits.normal.fast_normalize());
    }

    /// Traces a quad's probes. They are there to find a cover, so a solid that has to be marched is left out unless
    /// it soon stops all of them; the quad then stays unproven, since that solid is still on its roster.
    #[inline(always)]
    pub fn trace_probes(&self, directions: Vector) -> Hits {
        let mut hits = [Hits::SKY];
        self.trace(&[directions], &mut hits, |member, field, [hits]| {
            if member.stops_cones && hits.depth.gt(member.depths.near).all() {
                self.probe_cover(member, field, directions, hits);
            }
        });
        hits[0]
    }

    #[inline(never)]
    fn probe_cover(&self, member: &Member, field: &Field, directions: Vector, hits: &mut Hits) {
        self.tally.add(1);
        let rays = self.camera.rays(directions);
        let span =
            field.body.span(&rays).within(Span::new(member.depths.near.max(NEAREST), hits.depth_to_beat(member)));
        if !span.is_open().all() {
            return;
        }
        let marcher = Marcher { max_steps: self.settings.max_steps.min(MAX_PROBE_STEPS), ..self.marcher(field) };
        let mut marches = [March::new(rays, span)];
        marcher.run(Mode::Patches, &mut marches);
        if marches[0].has_arrived().all() {
            self.record_march(member, &marcher, &marches[0], hits);
        }
    }

    /// `hits` start as sky.
    #[inline(always)]
    pub fn trace_block(&self, quad: Quad, directions: &Rows<Vector>, hits: &mut Rows<Hits>) {
        self.trace(directions, hits, |member, field, hits| {
            if self.settings.mode == Mode::Patches && self.suits_lattice(member, field) {
                return self.march_lattice(member, field, directions, hits);
            }
            let mut start = Float::ZERO;
            if self.settings.mode.marches_cones() {
                // One more packet of cones, each four pixels by two, takes the first steps for all 64 rays.
                let cones = Cones::tiling(quad, self.camera);
                let span = cones.march(field, cones.span(field.body, member.depths), f32::INFINITY);
                start = span.is_open().select(span.enter * 0.9999, f32::INFINITY);
            }
            let pairs = directions.as_chunks::<2>().0.iter().zip(hits.as_chunks_mut().0);
            for ((directions, hits), left) in pairs.zip([0, 4, 2, 6]) {
                let start = Float::RAMP.lt(4.0).select(start.lane(left), start.lane(left + 1));
                self.march(member, field, directions, [start; 2], hits);
            }
        });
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
            let hit = depth.le(span.exit) & depth.lt(hits.depth_to_beat(member));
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
            let end = span.exit.min(hits.depth_to_beat(member));
            let start = span.enter.max(member.depths.near.max(NEAREST));
            let Skipped { t: depth, cut: face, tests } = field.skip_holes(&rays, Span::new(start, end));
            self.tally.add(1);
            hits.steps += (tests + 1) as f32;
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

    #[inline(always)]
    pub fn marcher<'f>(&self, field: &'f Field) -> Marcher<'f> {
        Marcher { field, pixel: self.camera.pixel, max_steps: self.settings.max_steps }
    }

    /// Marches from `starts`, which are known to be in front of the solid, and records what beats `hits`.
    #[inline(never)]
    pub fn march<const N: usize>(
        &self,
        member: &Member,
        field: &Field,
        directions: &[Vector; N],
        starts: [Float; N],
        hits: &mut [Hits; N],
    ) {
        self.tally.add(N as u32);
        let mut marches = packets!(N, |i| {
            let rays = self.camera.rays(directions[i]);
            March::new(
                rays,
                field.body.span(&rays).within(Span::new(starts[i].max(NEAREST), hits[i].depth_to_beat(member))),
            )
        });
        let marcher = self.marcher(field);
        marcher.run(self.settings.mode, &mut marches);
        marches.iter().zip(hits).for_each(|(march, hits)| self.record_march(member, &marcher, march, hits));
    }

    #[inline(never)]
    fn record_march(&self, member: &Member, marcher: &Marcher, march: &March, hits: &mut Hits) {
        hits.steps += march.steps + 1.0;
        let depth = marcher.refined_depth(march).max(NEAREST);
        let hit = march.hit & depth.lt(hits.depth_to_beat(member));
        if hit.any() {
            let depth = hit.keep(depth);
            let normal = self.normals(marcher.field, &march.rays, depth);
            hits.record(hit, depth, normal, member, materials(member, marcher.field, &march.rays.at(depth)));
        }
    }

    #[inline(never)]
    pub fn normals(&self, field: &Field, rays: &Rays, depth: Float) -> Vector {
        let voxel = field.body.voxel;
        // A stencil wider than a voxel hides the facets of the grid. Taken from a little way in front, it also keeps
        // clear of the crease in the middle of a thin sheet.
        let step = (depth * (self.camera.pixel * 0.25)).max(voxel * 0.7 + 2e-4);
        let volume = if let Form::Mesh { volume, .. } = &field.body.shape.form { Some(volume) } else { None };
        let mut points = rays.at(depth - voxel * (0.7 + volume.map_or(0.0, |volume| volume.thickening)));
        // Baking rounds the edge that a mesh stands on. Seen from above, that groove takes the normal of the wall.
        if let Some(volume) = volume {
            let (frame, up) = (&field.body.frame, field.body.frame.to_local.row(1));
            let too_low =
                (volume.bounds.min.y + (volume.bounds.size().y * 0.5).min(1.2)) - (points - frame.origin).dot(up);
            points += Vector::from(frame.to_world.y_axis) * rays.direction.dot(up).lt(0.0).keep(too_low.max(0.0));
        }
        rise(field.distances(&stencil(points, step)))
    }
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
