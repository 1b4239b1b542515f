//! Whether a frame has a use for the merged field. If it has none, the field is not baked.

use glam::Vec3;

use super::lighting::SUN_REACH;
use super::samples::Samples;
use super::setup::LightSetup;
use super::shadow_merged::{WORTH_READING, far_work};
use super::shadow_rays::ShadowRays;
use crate::geometry::{Aabb, Beam};
use crate::render::merged::members::{belongs, is_crowded};
use crate::simd::{Float, LANES, Mask, Vector};

/// Sample rays start on rings of these radii, level with the ground if that is this near below the eye. In metres.
const RINGS: [f32; 3] = [2.0, 5.0, 9.0];
const GROUND_REACH: f32 = 12.0;
/// They have to save this many times what makes the field worth reading, since it has to be kept up as well.
const UPKEEP: f32 = 2.5;

pub fn wants_merged_field(light: &LightSetup, eye: Vec3, has_probes: bool) -> bool {
    has_probes && is_crowded(light.scene, eye)
        || light.is_seen && light.sun_casts_shadows && sun_work(light, eye) >= WORTH_READING * UPKEEP
}

/// The mean [`far_work`] of rays to the sun from round the eye.
fn sun_work(light: &LightSetup, eye: Vec3) -> f32 {
    let LightSetup { scene, sun_direction, sun_softness, .. } = *light;
    let middle = eye - Vec3::Y * scene.cast(eye, Vec3::NEG_Y, GROUND_REACH).map_or(0.0, |ground| ground.distance);
    let turns = Float::RAMP * (1.0 / LANES as f32);
    let ring = Vector::new(turns.sin_turns(), Float::ZERO, (turns + 0.25).sin_turns());
    let packets = RINGS.map(|radius| {
        let (point, normal) = (ring * radius + middle, sun_direction.into());
        let samples = Samples { point, normal, active: Mask::ALL, ..Samples::default() };
        ShadowRays::new(&samples, normal, SUN_REACH.into(), sun_softness.into())
    });
    let handovers = packets.map(|rays| rays.handover(eye));
    let starts = Aabb::around(middle, Vec3::new(1.0, 0.0, 1.0) * RINGS[RINGS.len() - 1]);
    let (beam, mut work) = (Beam::new(starts, sun_direction, Vec3::splat(sun_softness), SUN_REACH), Float::ZERO);
    scene.visit_level(
        |boxes| beam.meets(boxes),
        |_, solid| {
            if belongs(solid) {
                for (rays, handover) in packets.iter().zip(handovers) {
                    work += far_work(rays, handover, &solid.body.bounds, solid.body.leaves);
                }
            }
        },
    );
    work.total() / (RINGS.len() * LANES) as f32
}
