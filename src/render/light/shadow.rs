//! Soft shadows: the least of `distance / (t * softness)` along a ray to the light.
//!
//! The world is a union, so each solid is handled alone. A convex one takes a few samples, and any other is marched.

use super::shadow_convex::convex_core;
use super::shadow_march::march_solid;
use super::shadow_mesh::{Walks, march_meshes};
use super::shadow_rays::{Pass, ShadowRays};
use crate::render::candidates::list::CandidateList;
use crate::render::view::stats::EvalCounter;
use crate::simd::{Float, Mask, packets};

#[derive(Clone, Copy, Default)]
pub struct Shadow {
    /// 0 in full shadow to 1 in full light.
    pub light: Float,
    /// The rays that cannot stand for their discs.
    pub undersampled: Mask,
}

#[inline(never)]
pub fn cast_shadows<'a, const N: usize>(
    rays: &[ShadowRays; N],
    casters: &CandidateList<'a>,
    evals: &EvalCounter,
    walks: &mut Walks<'a>,
) -> [Shadow; N] {
    let mut passes = packets!(N, |i| Pass { covered: !rays[i].active, ..Pass::CLEAR });
    // Convex solids go first: they are cheap, and may leave nothing to march.
    for candidate in &casters.solids {
        let field = casters.field(candidate, evals);
        let Some(core) = convex_core(&field) else { continue };
        for (rays, pass) in rays.iter().zip(&mut passes).filter(|(_, pass)| !pass.covered.all()) {
            rays.pass_convex(candidate, &field, core, pass);
        }
    }
    if casters.solids.iter().any(|candidate| candidate.solid.body.voxel > 0.0) {
        march_meshes(rays, casters, evals, &mut passes, walks);
    }
    for candidate in &casters.solids {
        let field = casters.field(candidate, evals);
        if convex_core(&field).is_some() || field.body.voxel > 0.0 {
            continue;
        }
        let ((ray_pairs, last_rays), (pass_pairs, last_pass)) = (rays.as_chunks::<2>(), passes.as_chunks_mut::<2>());
        for (rays, passes) in
            ray_pairs.iter().zip(pass_pairs).filter(|(_, passes)| !passes.iter().all(|pass| pass.covered.all()))
        {
            march_solid(rays, candidate, &field, passes);
        }
        for (rays, pass) in last_rays.iter().zip(last_pass).filter(|(_, pass)| !pass.covered.all()) {
            march_solid(std::array::from_ref(rays), candidate, &field, std::array::from_mut(pass));
        }
    }
    packets!(N, |i| Shadow {
        light: rays[i].active.keep(passes[i].clearance.smoothstep()),
        undersampled: passes[i].undersampled & !passes[i].covered
    })
}
