//! Marches a batch of shadow rays past all the solids that are not convex, a step at a time.

use super::samples::FIELD_ERROR;
use super::shadow_convex::convex_core;
use super::shadow_march::ShadowMarch;
use super::shadow_rays::{ShadowRays, Shadowing};
use crate::geometry::Span;
use crate::render::candidates::field::Field;
use crate::render::candidates::list::CandidateList;
use crate::render::candidates::stream::{Stream, VolumeRays};
use crate::render::view::stats::EvalCounter;
use crate::scene::FIELD_MARGIN;
use crate::simd::{Float, Mask, Vector};

const MAX_STEPS: u32 = 64;
/// Nothing in a baked field is sharper than a voxel, so steps are longer by this many. The rim of a cut is sharp.
const VOXEL_STRIDE: f32 = 0.7;
const CUT_VOXEL_STRIDE: f32 = 0.1;
const CARVING_STRIDE: f32 = 0.4;
/// Beside a sheet, a point in plain sight can be inside the field, and in a sharp corner its lift can take it right
/// through. So a ray that starts with less than this share of its lift to spare goes straight on by `ESCAPE` voxels.
/// If it then reaches the light, the triangles say whether the way to that place was clear.
const CRAMPED: f32 = 0.85;
const ESCAPE: f32 = 3.0;

/// One packet on its way past one solid.
struct Passage<'a> {
    march: ShadowMarch,
    packet: usize,
    /// Its place among the casters.
    caster: usize,
    volume: Option<VolumeRays<'a>>,
    voxel: f32,
    stride: f32,
    is_near_rim: Mask,
    is_forgiven: Mask,
    /// The rays that skip their first stretch. See [`CRAMPED`].
    cramped: Mask,
    /// What the field is at the present step: how far the rays can go, and how narrowly they miss.
    distance: Float,
    miss: Float,
}

/// How much longer than the distance a step can be away from rims, in metres.
#[inline(always)]
fn stride_in(field: &Field) -> f32 {
    let finest = field.carvings().map(|carving| carving.body.voxel * CARVING_STRIDE).reduce(f32::min);
    match field.body.voxel * VOXEL_STRIDE {
        0.0 => finest.unwrap_or(0.0),
        own => own.min(finest.unwrap_or(own)),
    }
}

#[derive(Default)]
pub struct ShadowStream<'a>(Stream<Passage<'a>>);

impl<'a> ShadowStream<'a> {
    #[inline(never)]
    pub fn march(
        &mut self,
        rays: &[ShadowRays],
        casters: &CandidateList<'a>,
        evals: &EvalCounter,
        shadowings: &mut [Shadowing],
    ) {
        self.start(rays, casters, evals, shadowings);
        let (stream, field_of) = (&mut self.0, |caster: usize| casters.field(&casters.solids[caster], evals));
        for step in 0..MAX_STEPS {
            if stream.has_ended() {
                break;
            }
            // Three short loops overlap their packets far better than one long one would.
            stream.for_live(|Passage { march, volume, .. }| volume.iter_mut().for_each(|volume| volume.begin(march.t)));
            stream.for_live(|Passage { march, volume, packet, caster, distance, miss, is_near_rim, .. }| {
                if let Some(volume) = volume {
                    evals.add(1);
                    let reading = volume.finish(|| (field_of(*caster), rays[*packet].point_at(march.t)));
                    (*distance, *miss, *is_near_rim) = (reading.distance, reading.distance, reading.is_near_rim);
                } else {
                    let (field, rays) = (field_of(*caster), &rays[*packet]);
                    let bound = field.distance_out_of_line(&rays.point_at(march.t));
                    *distance = field.safe_step(&rays.rays, march.t, bound);
                    *miss = field.clearance(&rays.rays, march.t, bound);
                }
            });
            for Passage { march, distance, miss, voxel, cramped, packet, .. } in
                stream.all.iter_mut().filter(|_| step == 0)
            {
                // The floor beside a sculpture can show where it is just inside that one's field.
                let error = *voxel * FIELD_ERROR;
                let is_beside = !*cramped & march.t.le(0.0) & miss.abs().lt(error);
                (*distance, *miss) = (is_beside.select(error, *distance), is_beside.select(error, *miss));
                *cramped &= march.active & march.t.le(0.0) & miss.lt(rays[*packet].lift * CRAMPED);
                (*distance, *miss) =
                    (cramped.select(*voxel * ESCAPE, *distance), cramped.select(*voxel * ESCAPE, *miss));
            }
            stream.retain(
                |Passage { march, packet, distance, miss, voxel, stride, is_near_rim, is_forgiven, .. }| {
                    rays[*packet].step(march, *distance, *miss, is_near_rim.select(*voxel * CUT_VOXEL_STRIDE, *stride));
                    // What one solid has darkened need not be marched past the others.
                    shadowings[*packet].covered |= march.shadowing.clearance.le(0.0) & *is_forgiven;
                    march.active &= !shadowings[*packet].covered;
                    march.active.any()
                },
            );
        }
        for Passage { march, packet, caster, .. } in &mut stream.all {
            shadowings[*packet].merge(rays[*packet].finish(march, &field_of(*caster)));
        }
        for passage in stream.all.iter().filter(|passage| passage.cramped.any()) {
            passage.check_start(&rays[passage.packet], &field_of(passage.caster), &mut shadowings[passage.packet]);
        }
    }

    /// Pairs each packet with the solids whose hulls it passes near.
    #[inline(always)]
    fn start(&mut self, rays: &[ShadowRays], casters: &CandidateList<'a>, evals: &EvalCounter, so_far: &[Shadowing]) {
        self.0.clear();
        let radius = rays.iter().fold(Float::ZERO, |most, rays| most.max(rays.active.keep(rays.radius))).greatest();
        for (caster, candidate) in casters.solids.iter().enumerate() {
            let field = casters.field(candidate, evals);
            let is_convex = convex_core(&field).is_some();
            if is_convex && !field.is_carved() {
                continue;
            }
            let (body, stride) = (&candidate.solid.body, stride_in(&field));
            let hull = body.hull.grown(radius / body.frame.least_scale);
            let triangles =
                body.mesh_surface().map(|mesh| body.bounds.grown(-mesh.volume.margin() * body.frame.least_scale));
            for (packet, (rays, so_far)) in rays.iter().zip(so_far).enumerate().filter(|(_, (_, it))| !it.covered.all())
            {
                let mut wanted = !so_far.covered & rays.may_meet(&body.bounds);
                if !is_convex {
                    wanted &= !field.is_outer_face(rays.surface, wanted & rays.solid.eq(candidate.id));
                }
                if let Some(bounds) = triangles.filter(|_| wanted.any()) {
                    wanted &= !rays.draw_away_from(&bounds);
                }
                if wanted.none() {
                    continue;
                }
                evals.add(1);
                let span = if is_convex {
                    body.span(&rays.rays).within(Span::new(0.0, rays.length))
                } else {
                    rays.span_of(body, &hull)
                };
                if (span.is_open() & wanted).any() {
                    self.0.push(Passage {
                        march: rays.start(candidate, span, wanted),
                        packet,
                        caster,
                        volume: VolumeRays::new(casters, candidate, &rays.rays),
                        voxel: body.voxel,
                        stride,
                        is_near_rim: if field.cuts.is_empty() { Mask::NONE } else { Mask::ALL },
                        is_forgiven: rays.is_forgiven(body),
                        cramped: if triangles.is_some() { Mask::ALL } else { Mask::NONE },
                        distance: Float::ZERO,
                        miss: Float::ZERO,
                    });
                }
            }
        }
    }
}

impl Passage<'_> {
    /// Asks the triangles whether the lit rays were right to start where they did.
    fn check_start(&self, rays: &ShadowRays, field: &Field, shadowing: &mut Shadowing) {
        let Some(mesh) = field.body.mesh_surface() else { return };
        let skipped = rays.length.min(self.voxel * (ESCAPE + FIELD_MARGIN));
        let steps = rays.point_at(skipped) - rays.surface;
        for lane in (self.cramped & shadowing.clearance.gt(0.0)).lanes() {
            let (start, step) = (rays.surface.lane(lane), steps.lane(lane));
            if mesh.blocks(start, step, |share| field.is_uncut(Vector::from(step) * share + start)) {
                shadowing.clearance.lanes_mut()[lane] = 0.0;
            }
        }
    }
}
