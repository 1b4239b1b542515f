//! What lights a frame, and which kinds of light are worked out.

use glam::Vec3;

use super::adaptive::Rate;
use super::probes::ProbeGrid;
use crate::geometry::{Aabb, rotation};
use crate::render::merged::field::MergedField;
use crate::render::view::settings::{Occlusion, Settings, View};
use crate::scene::{LampPart, Scene, Scope};

#[derive(Clone, Copy)]
pub struct LightSetup<'a> {
    pub scene: &'a Scene,
    /// What casts shadows and shines. Lamps flicker only if it is everything.
    pub scope: Scope,
    /// Towards the sun; of unit length.
    pub sun_direction: Vec3,
    pub sun_light: Vec3,
    /// The tangent of half the angle that the sun covers.
    pub sun_softness: f32,
    /// The sky's light from above the horizon and from below.
    pub sky_above: Vec3,
    pub sky_below: Vec3,
    pub sun_casts_shadows: bool,
    pub lamps_shine: bool,
    pub lamps_cast_shadows: bool,
    pub occlusion: Occlusion,
    /// Without this, the sky shines everywhere and nothing bounces.
    pub is_indirect: bool,
    /// The part of each lamp's light that is worked out directly.
    pub lamp_part: LampPart,
    /// They carry the indirect light, if there is any, and the rest of the lamps'.
    pub probes: Option<&'a ProbeGrid>,
    /// For long rays. Without it, they ask each solid all the way.
    pub merged: Option<&'a MergedField>,
    /// What the picture's light is multiplied by. An error in the light shows that much more.
    pub exposure: f32,
    pub rate: Rate,
    /// Whether the view shows any light, and any reflections.
    pub is_seen: bool,
    pub reflects: bool,
}

const OCCLUDED_SHARE: f32 = 0.6;
/// A penumbra of no width would divide by zero.
const LEAST_SOFTNESS: f32 = 1e-4;

impl<'a> LightSetup<'a> {
    pub fn new(scene: &'a Scene, settings: &Settings) -> Self {
        let (overrides, sky, effects) = (&settings.overrides, &scene.sky, settings.effects(scene));
        let sun_light = scene.sun.light_at(scene.time()) * overrides.sun;
        Self {
            scene,
            scope: Scope::Everything,
            sun_direction: rotation(Vec3::Y * overrides.sun_turn) * scene.sun.direction_at(scene.time()),
            sun_light,
            sun_softness: overrides.softness.unwrap_or(scene.sun.softness).to_radians().tan().max(LEAST_SOFTNESS),
            sky_above: sky.light * (sky.intensity * overrides.sky_light),
            sky_below: sky.bounce * (sky.intensity * overrides.sky_light),
            sun_casts_shadows: settings.shadows && (sun_light != Vec3::ZERO || settings.view == View::Shadow),
            lamps_shine: !scene.lamps().is_empty(),
            lamps_cast_shadows: settings.shadows,
            occlusion: settings.occlusion,
            probes: None,
            merged: None,
            is_indirect: effects.indirect,
            lamp_part: if effects.has_probes { LampPart::Sharp } else { LampPart::Whole },
            exposure: 1.0,
            rate: if settings.interpolates() { Rate::Adaptive } else { Rate::EveryPixel },
            is_seen: settings.view.needs_light(),
            reflects: effects.reflections,
        }
    }

    /// For light that is kept, which must not depend on what passes, nor on switches that can be turned back.
    pub fn lasting(self) -> Self {
        Self {
            scope: Scope::Level,
            occlusion: Occlusion::Off,
            sun_casts_shadows: true,
            lamps_cast_shadows: true,
            ..self
        }
    }

    /// The share of the lamps' and the probes' light that full occlusion takes.
    pub fn occluded_share(&self) -> f32 {
        // Probes that are close together see most of the occlusion for themselves.
        OCCLUDED_SHARE * self.probes.filter(|_| self.is_indirect).map_or(1.0, |probes| probes.finest)
    }

    /// The most of any light that it takes.
    #[inline(always)]
    pub fn occlusion_weight(&self) -> f32 {
        if self.is_indirect { OCCLUDED_SHARE } else { 1.0 }
    }

    pub fn has_lamps_in(&self, region: &Aabb) -> bool {
        let mut any = false;
        self.scene.visit_lamps(
            self.scope,
            self.lamp_part,
            |boxes| boxes.overlap(region),
            |lamp| any |= region.distance(lamp.position) < lamp.range_of(self.lamp_part),
        );
        any
    }

    /// How far the air round the eye is lit as it would be in the open, 0 to 1.
    pub fn openness(&self) -> f32 {
        let open = self.sky_above.midpoint(self.sky_below).element_sum();
        self.probes
            .filter(|_| self.is_indirect && open > 0.0)
            .map_or(1.0, |probes| (probes.eye_light.element_sum() / open).min(1.0))
    }
}
