//! What lights a frame, and which kinds of light are worked out.

use glam::Vec3;

use crate::geometry::{Aabb, Bvh, rotation};
use crate::render::view::settings::{Occlusion, Settings, View};
use crate::scene::{Lamp, Scene};

pub struct LightSetup<'a> {
    pub scene: &'a Scene,
    /// Towards the sun; of unit length.
    pub sun_direction: Vec3,
    /// The tangent of half the angle that the sun covers.
    pub sun_softness: f32,
    pub sun_casts_shadows: bool,
    pub lamps_cast_shadows: bool,
    pub occlusion: Occlusion,
    pub lamp_index: Bvh,
}

/// A penumbra of no width would divide by zero.
const LEAST_SOFTNESS: f32 = 1e-4;

impl<'a> LightSetup<'a> {
    pub fn new(scene: &'a Scene, settings: &Settings) -> Self {
        let overrides = &settings.overrides;
        let is_day = scene.sun.light_at(scene.time()) * overrides.sun != Vec3::ZERO;
        Self {
            scene,
            sun_direction: rotation(Vec3::Y * overrides.sun_turn) * scene.sun.direction_at(scene.time()),
            sun_softness: overrides.softness.unwrap_or(scene.sun.softness).to_radians().tan().max(LEAST_SOFTNESS),
            sun_casts_shadows: settings.shadows && (is_day || settings.view == View::Shadow),
            lamps_cast_shadows: settings.shadows,
            occlusion: settings.occlusion,
            lamp_index: Bvh::quick(scene.lamps().iter().map(|lamp| Aabb::ball(lamp.position, lamp.range))),
        }
    }

    pub fn has_lamps_in(&self, region: &Aabb) -> bool {
        let mut any = false;
        let is_in_range = |lamp: &Lamp| region.distance(lamp.position) < lamp.range;
        self.lamp_index.visit(|boxes| boxes.overlap(region), |item| any |= is_in_range(&self.scene.lamps()[item]));
        any
    }
}
