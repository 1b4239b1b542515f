//! Finds what packets of view rays hit, among the solids of a candidate list.

use super::cones::{Cones, DEPTH_SLACK};
use super::tracers::{March, Marcher};
use crate::geometry::Span;
use crate::render::candidates::field::{Field, Skipped};
use crate::render::candidates::hits::{Hits, NEAREST, NONE};
use crate::render::candidates::list::{Candidate, CandidateList, Representation, TIE};
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::settings::{Mode, Settings};
use crate::render::view::stats::EvalCounter;
use crate::render::view::tile::Rows;
use crate::scene::{Cutter, Fit, MeshSurface, Paint};
use crate::sdf::{Form, Rays, SurfaceStencil, stencil, stencil_gradient};
use crate::simd::{Float, Int, Vector, packets};

/// A control ray that needs more steps than this is near an outline, where there is no patch to find.
const MAX_CONTROL_STEPS: u32 = 9;
/// Normals come from a stencil this wide: in pixels, or in voxels plus metres if that is more.
const STENCIL_PIXELS: f32 = 0.25;
const STENCIL_VOXELS: f32 = 0.7;
const LEAST_STENCIL: f32 = 2e-4;
/// A sculpture's normals come from its formula where a voxel is this many pixels wide, or fewer near an edge. They pass
/// from the one to the other as the voxel grows by one part in `EXACT_FADE`, and their stencil is a share of a voxel.
const EXACT_VOXELS: f32 = 12.0;
const EXACT_SHARP_VOXELS: f32 = 2.0;
const EXACT_FADE: f32 = 3.0;
const EXACT_STENCIL_VOXELS: f32 = 0.03;
/// Bands show only on broad faces, which few parts make. So away from edges, a list is used only if it has no more than
/// this many words for each pixel of a voxel's width.
const WORDS_FOR_PIXEL: f32 = 0.5;
/// The last step takes the field to fall at least this fast along the ray.
const LEAST_APPROACH: f32 = 0.1;
/// A ray can end this many pixels beyond a lining, and so on the far face of a thin lip.
const LIP_PIXELS: f32 = 2.0;
/// How far up a mesh the rounding of its lowest edge reaches, in voxels.
const FOOT_GROOVE: f32 = 1.2;

#[derive(Clone, Copy)]
pub struct Tracer<'r, 'a> {
    pub camera: &'r Camera,
    pub settings: &'r Settings,
    pub candidates: &'r CandidateList<'a>,
    pub evals: &'r EvalCounter,
}

impl Tracer<'_, '_> {
    /// Traces the packets against each solid, nearest first. `march` does those that are not their own hulls.
    #[inline(always)]
    fn trace<const N: usize>(
        &self,
        directions: &[Vector; N],
        hits: &mut [Hits; N],
        march: impl Fn(&Candidate, &Field, &mut [Hits; N]),
    ) {
        for (index, candidate) in self.candidates.solids.iter().enumerate() {
            if index > 0
                && hits.iter().fold(Float::ZERO, |far, hits| far.max(hits.depth)).lt(candidate.depths.near).all()
            {
                break;
            }
            let field = self.candidates.field(candidate, self.evals);
            let is_exact = field.body.fit == Fit::Exact;
            if is_exact && field.cuts.is_empty() {
                self.meet_hull(candidate, directions, hits);
            } else if is_exact && field.has_exact_cuts() {
                self.meet_cut_hull(candidate, &field, directions, hits);
            } else {
                march(candidate, &field, hits);
            }
        }
        hits.iter_mut().for_each(|hits| hits.normal = hits.normal.fast_normalize());
    }

    /// Traces a quad's control rays. They are there to find a cover, so a solid that has to be marched is left out unless
    /// it soon stops all of them; the quad then stays unproven, since that solid is still on its candidate list.
    #[inline(always)]
    pub fn trace_controls(&self, directions: Vector) -> Hits {
        let mut hits = [Hits::SKY];
        self.trace(&[directions], &mut hits, |candidate, field, [hits]| {
            if candidate.stops_cones
                && candidate.representation == Representation::Field
                && hits.depth.gt(candidate.depths.near).all()
            {
                self.trace_cover(candidate, field, directions, hits);
            }
        });
        hits[0]
    }

    #[inline(never)]
    fn trace_cover(&self, candidate: &Candidate, field: &Field, directions: Vector, hits: &mut Hits) {
        self.evals.add(1);
        let rays = self.camera.rays(directions);
        let span =
            field.body.span(&rays).within(Span::new(candidate.depths.near.max(NEAREST), hits.depth_to_beat(candidate)));
        if !span.is_open().all() {
            return;
        }
        let marcher = Marcher { max_steps: self.settings.max_steps.min(MAX_CONTROL_STEPS), ..self.marcher(field) };
        let mut marches = [March::new(rays, span)];
        marcher.run(Mode::Patches, &mut marches);
        if marches[0].has_arrived().all() {
            self.record_march(candidate, &marcher, &marches[0], hits);
        }
    }

    /// `hits` start as sky, or as the triangles that have been drawn there.
    #[inline(always)]
    pub fn trace_block(&self, quad: Quad, directions: &Rows<Vector>, hits: &mut Rows<Hits>) {
        self.trace(directions, hits, |candidate, field, hits| {
            if let (Representation::Triangles, Some(mesh)) = (candidate.representation, field.body.mesh_surface()) {
                return self.meet_cut_faces(candidate, field, &mesh, directions, hits);
            }
            let mut start = Float::ZERO;
            if self.settings.marches_cones() {
                // One more packet of cones, each four pixels by two, takes the first steps for all 64 rays.
                let cones = Cones::tiling(quad, self.camera);
                let span = cones.march(field, cones.span(field.body, candidate.depths), 0.0, f32::INFINITY);
                start = span.is_open().select(span.enter * (1.0 - DEPTH_SLACK), f32::INFINITY);
            }
            let pairs = directions.as_chunks::<2>().0.iter().zip(hits.as_chunks_mut().0);
            for ((directions, hits), left) in pairs.zip([0, 4, 2, 6]) {
                let start = Float::RAMP.lt(4.0).select(start.lane(left), start.lane(left + 1));
                self.march(candidate, field, directions, [start; 2], hits);
            }
        });
    }

    /// The solid is its own hull, so the ray's entry is the hit.
    #[inline(never)]
    fn meet_hull(&self, candidate: &Candidate, directions: &[Vector], hits: &mut [Hits]) {
        let body = &candidate.solid.body;
        let origin = body.frame.local_point(self.camera.eye).into();
        let material = Int::splat(body.shape.material.0.into());
        self.evals.add(directions.len() as u32);
        for (direction, hits) in directions.iter().zip(hits) {
            let rays = Rays { origin, direction: body.frame.local_directions(*direction) };
            let span = body.hull.span(&rays);
            let depth = span.enter.max(NEAREST);
            let hit = depth.le(span.exit) & depth.lt(hits.depth_to_beat(candidate));
            hits.steps += 1.0;
            if hit.any() {
                hits.record(
                    hit,
                    depth,
                    body.frame.world_normals(body.hull.normal(rays.at(depth))),
                    candidate,
                    material,
                );
            }
        }
    }

    /// The cutters are their own hulls too: a ray that is inside one skips to where it leaves.
    #[inline(never)]
    fn meet_cut_hull(&self, candidate: &Candidate, field: &Field, directions: &[Vector], hits: &mut [Hits]) {
        let own_material = field.body.shape.material;
        for (direction, hits) in directions.iter().zip(hits) {
            let rays = self.camera.rays(*direction);
            let span = field.body.span(&rays);
            let end = span.exit.min(hits.depth_to_beat(candidate));
            let start = span.enter.max(candidate.depths.near.max(NEAREST));
            let Skipped { t: depth, cut: face, tests } = field.skip_holes(&rays, Span::new(start, end));
            self.evals.add(1);
            hits.steps += (tests + 1) as f32;
            let mut left = depth.lt(end) & (face.eq(-1) | (depth * (1.0 + TIE)).lt(span.exit));
            while let Some(lane) = left.first() {
                let hit = left & face.eq(face.lane(lane));
                let points = rays.at(depth);
                let (normal, material) = match field.cuts.get(face.lane(lane) as usize) {
                    Some(cut) => (-cut.cutter.body.hull_normal(points), cut.cutter.lining.unwrap_or(own_material)),
                    None => (field.body.hull_normal(points), own_material),
                };
                hits.record(hit, depth, normal, candidate, Int::splat(material.0.into()));
                left &= !hit;
            }
        }
    }

    /// The faces that cutters leave in a mesh: wherever a ray comes out of them all, and is inside the mesh.
    #[inline(never)]
    fn meet_cut_faces(
        &self,
        candidate: &Candidate,
        field: &Field,
        mesh: &MeshSurface,
        directions: &[Vector],
        hits: &mut [Hits],
    ) {
        for (place, cut) in field.cuts.iter().enumerate() {
            let others = [&field.cuts[..place], &field.cuts[place + 1..]].map(|cuts| Field { cuts, ..*field });
            let material = Int::splat(cut.cutter.lining.unwrap_or(field.body.shape.material).0.into());
            let mut last_side = None;
            for (direction, hits) in directions.iter().zip(&mut *hits) {
                let rays = self.camera.rays(*direction);
                self.evals.add(1);
                cut.cutter.body.visit_exits(
                    &rays,
                    Span::new(cut.depths.near.max(candidate.depths.near).max(NEAREST), hits.depth_to_beat(candidate)),
                    |depth, leaving| {
                        self.evals.add(1);
                        let tested = depth + cut.cutter.exit_depth();
                        // A triangle that comes before that place means that the exit is in the air.
                        let is_own = hits.solid.eq(candidate.id) & hits.material.eq(NONE);
                        let (beyond, mut open) =
                            (rays.at(tested), leaving & is_own.select(tested, depth).lt(hits.depth_to_beat(candidate)));
                        others.iter().filter(|it| !it.cuts.is_empty()).for_each(|it| open &= it.is_uncut(beyond));
                        let hit = mesh.encloses(beyond, open, &mut last_side);
                        if hit.any() {
                            hits.record(hit, depth, -cut.cutter.body.normals(rays.at(depth)), candidate, material);
                        }
                    },
                );
            }
        }
    }

    #[inline(always)]
    fn marcher<'f>(&self, field: &'f Field) -> Marcher<'f> {
        Marcher { field, pixel: self.camera.pixel, max_steps: self.settings.max_steps }
    }

    /// Marches from `starts`, which are known to be in front of the solid, and records what beats `hits`.
    #[inline(never)]
    fn march<const N: usize>(
        &self,
        candidate: &Candidate,
        field: &Field,
        directions: &[Vector; N],
        starts: [Float; N],
        hits: &mut [Hits; N],
    ) {
        self.evals.add(N as u32);
        let mut marches = packets!(N, |i| {
            let rays = self.camera.rays(directions[i]);
            March::new(
                rays,
                field.body.span(&rays).within(Span::new(starts[i].max(NEAREST), hits[i].depth_to_beat(candidate))),
            )
        });
        let marcher = self.marcher(field);
        marcher.run(self.settings.mode, &mut marches);
        marches.iter().zip(hits).for_each(|(march, hits)| self.record_march(candidate, &marcher, march, hits));
    }

    #[inline(never)]
    fn record_march(&self, candidate: &Candidate, marcher: &Marcher, march: &March, hits: &mut Hits) {
        hits.steps += march.steps + 1.0;
        let depth = marcher.refined_depth(march).max(NEAREST);
        let hit = march.hit & depth.lt(hits.depth_to_beat(candidate));
        if hit.any() {
            let Hits { depth, normal, material, .. } =
                self.land(candidate, marcher.field, &march.rays, hit.keep(depth));
            hits.record(hit, depth, normal, candidate, material);
        }
    }

    /// Finds the normals and materials of rays that have ended at `depth`. A carving's lining and the rest of its solid
    /// each have their own, so the rim between them is sharp.
    #[inline(always)]
    pub fn land(&self, candidate: &Candidate, field: &Field, rays: &Rays, depth: Float) -> Hits {
        if field.is_carved() {
            self.land_on_carved(candidate, field, rays, depth)
        } else {
            self.land_on_face(candidate, field, rays, depth)
        }
    }

    #[inline(never)]
    fn land_on_carved(&self, candidate: &Candidate, field: &Field, rays: &Rays, depth: Float) -> Hits {
        let (points, uncarved) = (rays.at(depth), field.uncarved());
        let (mut to_lining, mut hits) = (-Float::INFINITY, Hits { depth, ..Hits::SKY });
        let (to_face, pixel) = (uncarved.distance(points), depth * self.camera.pixel);
        for Cutter { body, lining } in field.carvings() {
            self.evals.add(1);
            let distance = -body.shape.distance(points);
            let lanes = distance.gt(to_lining.max(pixel.fast_mul_add(-LIP_PIXELS, to_face)));
            if let Some(lining) = lining.filter(|_| lanes.any()) {
                self.evals.add(4);
                hits.normal = hits.normal.replace(lanes, -body.normals(points).fast_normalize());
                hits.material = hits.material.replace(lanes, i32::from(lining.0));
                to_lining = lanes.select(distance, to_lining);
            }
        }
        if to_lining.le(to_face).any() {
            let face = self.land_on_face(candidate, &uncarved, rays, depth);
            let is_from_behind = hits.material.eq(NONE).select(-1.0, face.normal.fast_dot(rays.direction)).gt(0.0);
            hits.replace(to_lining.le(to_face) & !is_from_behind, &face);
        }
        hits
    }

    /// Normals near a sculpture come from its formula, which also gives the rays one more step, so that edges are sharp
    /// and smooth faces show no bands.
    #[inline(always)]
    fn land_on_face(&self, candidate: &Candidate, field: &Field, rays: &Rays, mut depth: Float) -> Hits {
        let (points, pixel) = (rays.at(depth), depth * self.camera.pixel);
        // How much of each normal is the formula's.
        let (mut exact, mut normal) = (Float::ZERO, Vector::ZERO);
        if let Some(sculpture) = field.body.sculpture() {
            let is_sharp = sculpture.is_sharp_at(&field.body.frame.local_points(points));
            let voxel_pixels = field.body.voxel / pixel;
            let share = voxel_pixels * is_sharp.select(1.0 / EXACT_SHARP_VOXELS, 1.0 / EXACT_VOXELS);
            let share = share.fast_mul_add(EXACT_FADE, -EXACT_FADE).saturate();
            let mut wanted = share.gt(0.0);
            if !field.cuts.is_empty() {
                // The formula knows nothing of a cutter's walls.
                wanted &= field.carve([-Float::INFINITY], &[points])[0].lt(field.body.shape.distance(points));
            }
            let step = (pixel * STENCIL_PIXELS).max(field.body.voxel * EXACT_STENCIL_VOXELS);
            let longest = is_sharp.select(f32::INFINITY, voxel_pixels * WORDS_FOR_PIXEL);
            if wanted.any()
                && let Some(SurfaceStencil { lanes, distance, slope }) =
                    field.body.shape.surface_stencil(&points, wanted, step, longest)
            {
                self.evals.add(4);
                (exact, normal) = (lanes.keep(share), slope.fast_normalize());
                depth += exact * distance / (-slope.fast_dot(rays.direction)).max(LEAST_APPROACH);
            }
        }
        if exact.lt(1.0).any() {
            normal = self.normals(field, rays, depth).fast_normalize().fast_lerp(normal, exact).fast_normalize();
        }
        let material = match field.body.sculpture() {
            // Its materials are mixed at each pixel, later.
            Some(_) if field.cuts.is_empty() => Int::splat(field.body.shape.material.0.into()),
            _ => materials_at(candidate, field, &rays.at(depth)),
        };
        Hits { depth: depth.max(NEAREST), normal, material, ..Hits::SKY }
    }

    #[inline(never)]
    fn normals(&self, field: &Field, rays: &Rays, depth: Float) -> Vector {
        if field.body.fit == Fit::Exact && field.cuts.is_empty() {
            return field.body.hull_normal(rays.at(depth));
        }
        let voxel = field.body.voxel;
        // A stencil wider than a voxel hides the facets of the grid. Taken from a little way in front of a mesh,
        // it also keeps clear of the crease in the middle of a thin sheet.
        let step = (depth * (self.camera.pixel * STENCIL_PIXELS)).max(voxel * STENCIL_VOXELS + LEAST_STENCIL);
        let volume = if let Form::Mesh { volume, .. } = &field.body.shape.form { Some(volume) } else { None };
        let mut points = rays.at(depth - volume.map_or(0.0, |volume| voxel * (STENCIL_VOXELS + volume.thickening)));
        // Baking rounds the edge that a mesh stands on. Seen from above, that groove takes the normal of the wall.
        if let Some(volume) = volume {
            let (frame, up) = (&field.body.frame, field.body.frame.to_local.row(1));
            let too_low = (volume.bounds.min.y + (volume.bounds.size().y * 0.5).min(FOOT_GROOVE))
                - (points - frame.origin).dot(up);
            points += Vector::from(frame.to_world.y_axis) * rays.direction.dot(up).lt(0.0).keep(too_low.max(0.0));
        }
        if let (Some(sculpture), []) = (field.body.sculpture().filter(|it| !it.is_endless()), field.cuts) {
            // Wherever an edge is large enough to see, the normal is to come from the formula anyway.
            self.evals.add(4);
            let around = stencil(field.body.frame.local_points(points), step * (1.0 / voxel));
            return field.body.frame.world_normals(stencil_gradient(sculpture.volume.distances(&around)));
        }
        stencil_gradient(field.distances(&stencil(points, step)))
    }
}

/// The material at points on a marched surface: the body's, the nearest part's, or a cutter's lining.
#[inline(always)]
pub fn materials_at(candidate: &Candidate, field: &Field, points: &Vector) -> Int {
    let shape = &field.body.shape;
    let mut material = match candidate.solid.paint {
        Paint::ByPart => shape.material_at(points),
        _ => Int::splat(shape.material.0.into()),
    };
    if field.cuts.iter().any(|cut| cut.cutter.lining.is_some()) {
        field.evals.add(1 + field.cuts.len() as u32);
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
