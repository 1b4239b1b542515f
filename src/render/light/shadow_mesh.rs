//! Marches shadow rays through the baked fields of meshes.

use super::shadow_march::{MAX_SHADOW_STEPS, Walk, hull_for};
use super::shadow_rays::{Pass, ShadowRays};
use crate::render::candidates::field::Field;
use crate::render::candidates::list::CandidateList;
use crate::render::view::stats::EvalCounter;
use crate::scene::FIELD_MARGIN;
use crate::sdf::{Lookup, Rays, Volume};
use crate::simd::{Float, Mask, Vector};

/// Nothing in a mesh is sharper than a voxel, so steps are longer by this many. The rim of a cut is sharp.
const VOXEL_STRIDE: f32 = 0.7;
const CUT_VOXEL_STRIDE: f32 = 0.1;
/// Beside a sheet, a point in plain sight can be inside the field, and in a sharp corner its lift can take it right
/// through. So a ray that starts with less than this share of its lift to spare goes straight on by `ESCAPE` voxels.
/// If it then reaches the light, the triangles say whether the way to that place was clear.
const CRAMPED: f32 = 0.85;
const ESCAPE: f32 = 3.0;

/// A packet on its way past a mesh.
struct MeshWalk<'a> {
    walk: Walk,
    packet: usize,
    /// Its place among the casters.
    caster: usize,
    /// The caster's volume if that is all there is to it, and the rays in its voxels.
    volume: Option<&'a Volume>,
    local: Rays,
    voxel: f32,
    stride: f32,
    is_forgiven: Mask,
    /// The rays that skip their first stretch. See [`CRAMPED`].
    cramped: Mask,
    /// The step that is under way.
    lookup: Lookup,
    distance: Float,
    miss: Float,
}

/// Working space for [`march_meshes`].
#[derive(Default)]
pub struct Walks<'a> {
    all: Vec<MeshWalk<'a>>,
    /// The places of those that have not ended.
    live: Vec<usize>,
}

/// Marches every packet past every mesh at once, a step at a time. Each step's lookups are all begun before any is
/// finished, since they spend most of their time waiting for memory.
#[inline(never)]
pub fn march_meshes<'a>(
    rays: &[ShadowRays],
    casters: &CandidateList<'a>,
    evals: &EvalCounter,
    passes: &mut [Pass],
    walks: &mut Walks<'a>,
) {
    let Walks { all, live } = walks;
    all.clear();
    for (caster, candidate) in
        casters.solids.iter().enumerate().filter(|(_, candidate)| candidate.solid.body.voxel > 0.0)
    {
        let (field, hull) = (casters.field(candidate, evals), hull_for(&candidate.solid.body, rays));
        let body = &candidate.solid.body;
        let volume = body.lone_volume().filter(|_| field.cuts.is_empty());
        let triangles =
            body.mesh_surface().map(|mesh| body.bounds.grown(-mesh.volume.margin() * body.frame.least_scale));
        for (packet, (rays, pass)) in rays.iter().zip(&*passes).enumerate().filter(|(_, (_, pass))| !pass.covered.all())
        {
            let wanted = !(pass.covered | triangles.map_or(Mask::NONE, |bounds| rays.draw_away_from(&bounds)));
            if wanted.none() {
                continue;
            }
            evals.add(1);
            let span = rays.span_of(body, &hull);
            if (span.is_open() & wanted).none() {
                continue;
            }
            all.push(MeshWalk {
                walk: rays.start(candidate, span, wanted),
                packet,
                caster,
                volume,
                local: rays.rays.local(&body.frame),
                voxel: body.voxel,
                stride: body.voxel * if field.cuts.is_empty() { VOXEL_STRIDE } else { CUT_VOXEL_STRIDE },
                is_forgiven: rays.is_forgiven(body),

                cramped: if triangles.is_some() { Mask::ALL } else { Mask::NONE },
                lookup: Lookup::default(),
                distance: Float::ZERO,
                miss: Float::ZERO,
            });
        }
    }
    live.clear();
    live.extend(0..all.len());
    for step in 0..MAX_SHADOW_STEPS {
        // Three short loops overlap their packets far better than one long one would.
        for &index in live.iter() {
            let MeshWalk { walk, local, volume, lookup, .. } = &mut all[index];
            if let Some(volume) = volume {
                volume.begin(local.direction.fast_mul_add(walk.t, local.origin), lookup);
            }
        }
        for &index in live.iter() {
            let MeshWalk { walk, volume, lookup, packet, caster, distance, miss, voxel, .. } = &mut all[index];
            if let Some(volume) = volume {
                *distance = volume.finish(lookup) * *voxel;
                *miss = *distance;
            } else {
                let (field, rays) = (casters.field(&casters.solids[*caster], evals), &rays[*packet]);
                let bound = field.distance_out_of_line(&rays.point_at(walk.t));
                (*distance, *miss) =
                    (field.safe_step(&rays.rays, walk.t, bound), field.clearance(&rays.rays, walk.t, bound));
            }
        }
        for MeshWalk { walk, distance, miss, voxel, cramped, packet, .. } in all.iter_mut().filter(|_| step == 0) {
            *cramped &= walk.active & walk.t.le(0.0) & miss.lt(rays[*packet].lift * CRAMPED);

            (*distance, *miss) = (cramped.select(*voxel * ESCAPE, *distance), cramped.select(*voxel * ESCAPE, *miss));
        }
        let mut kept = 0;
        for place in 0..live.len() {
            let MeshWalk { walk, packet, distance, miss, stride, is_forgiven, volume, .. } = &mut all[live[place]];
            let pass = &mut passes[*packet];
            rays[*packet].step(walk, *distance, *miss, *stride);
            evals.add(volume.is_some().into());
            // What one mesh has darkened need not be marched past the others.
            pass.covered |= walk.pass.clearance.le(0.0) & *is_forgiven;
            walk.active &= !pass.covered;
            (live[kept], kept) = (live[place], kept + usize::from(walk.active.any()));
        }
        live.truncate(kept);
        if kept == 0 {
            break;
        }
    }
    for MeshWalk { walk, packet, caster, .. } in all.iter_mut() {
        let rays = &rays[*packet];
        rays.give_up(walk);
        rays.judge_cover(walk, &casters.field(&casters.solids[*caster], evals));
        passes[*packet].merge(walk.pass);
    }
    for walk in all.iter().filter(|walk| walk.cramped.any()) {
        walk.check_start(
            &rays[walk.packet],
            &casters.field(&casters.solids[walk.caster], evals),
            &mut passes[walk.packet],
        );
    }
}

impl MeshWalk<'_> {
    /// Asks the triangles whether the lit rays were right to start where they did.
    fn check_start(&self, rays: &ShadowRays, field: &Field, pass: &mut Pass) {
        let Some(mesh) = field.body.mesh_surface() else { return };
        let skipped = rays.length.min(self.voxel * (ESCAPE + FIELD_MARGIN));
        let steps = rays.point_at(skipped) - rays.surface;
        for lane in (self.cramped & pass.clearance.gt(0.0)).lanes() {
            let (start, step) = (rays.surface.lane(lane), steps.lane(lane));
            if mesh.blocks(start, step, |share| field.is_uncut(Vector::from(step) * share + start)) {
                pass.clearance.lanes_mut()[lane] = 0.0;
            }
        }
    }
}
