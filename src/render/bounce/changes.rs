//! Finds what has changed in a scene since its light was last worked out: craters, moving solids and the sun.

use glam::Vec3;

use crate::geometry::Aabb;
use crate::render::light::setup::LightSetup;
use crate::scene::{RayVisibility, SceneId, Solid, Sphere};
use crate::simd::Mask;

/// A solid counts as moved when a corner of it has gone this far, in metres, and no oftener than this, in seconds.
const MOVED: f32 = 0.15;
const MOVE_INTERVAL: f32 = 0.2;
/// The same for the sun, as an angle in radians.
const SUN_MOVED: f32 = 0.015;

#[derive(Clone, Copy)]
struct Snapshot {
    /// A point on each axis of the solid, and its middle.
    marks: [Vec3; 4],
    bounds: Aabb,
    time: f32,
}

impl Snapshot {
    fn of(solid: &Solid, time: f32) -> Self {
        let (mut bounds, frame) =
            (if solid.body.is_animated() { solid.body.bounds } else { Aabb::EMPTY }, solid.body.shape.frame());
        solid.visit_cutters(
            |_| Mask::ALL,
            |cutter| {
                if cutter.body.follows_the_clock() {
                    bounds = bounds.union(cutter.body.bounds)
                }
            },
        );
        let reach = bounds.size().max_element() * 0.5 / frame.most_scale;
        let [x, y, z] = Vec3::AXES.map(|axis| frame.world_point(axis * reach));
        Self { marks: [x, y, z, bounds.center()], bounds, time }
    }
}

#[derive(Default)]
pub struct Changes {
    /// The dirty regions: where solids have appeared or gone.
    pub regions: Vec<Sphere>,
    /// Whether one of those is a crater.
    pub is_sudden: bool,
    pub sun_has_moved: bool,
    /// Whether it has, or the sun or the sky has brightened or dimmed.
    pub light_has_changed: bool,
}

/// The scene as the light last knew it.
pub struct ChangeTracker {
    scene: SceneId,
    is_indirect: bool,
    dirty_regions: Vec<Sphere>,
    snapshots: Vec<Snapshot>,
    sun: Vec3,
    brightness: Vec3,
}

impl ChangeTracker {
    pub fn new(light: &LightSetup) -> Self {
        let scene = light.scene;
        let snapshots = scene.movable().map(|solid| Snapshot::of(solid, scene.time())).collect();
        Self {
            scene: scene.id,
            is_indirect: light.is_indirect,
            dirty_regions: scene.dirty_regions().to_vec(),
            snapshots,
            sun: light.sun_direction,
            brightness: light.sun_light + light.sky_above,
        }
    }

    /// Whether this is the scene that it has been watching, and has not been started again.
    pub fn knows(&self, light: &LightSetup) -> bool {
        self.scene == light.scene.id
            && self.is_indirect == light.is_indirect
            && light.scene.dirty_regions().starts_with(&self.dirty_regions)
    }

    pub fn changes(&mut self, light: &LightSetup) -> Changes {
        let (scene, time) = (light.scene, light.scene.time());
        let mut regions = scene.dirty_regions()[self.dirty_regions.len()..].to_vec();
        self.dirty_regions.extend(&regions);
        let is_sudden = !regions.is_empty();
        self.snapshots.extend(scene.movable().skip(self.snapshots.len()).map(|solid| Snapshot::of(solid, time)));
        for (last, solid) in
            self.snapshots.iter_mut().zip(scene.movable()).filter(|(last, _)| (time - last.time).abs() >= MOVE_INTERVAL)
        {
            let now = Snapshot::of(solid, time);
            if solid.visibility != RayVisibility::Transparent
                && solid.role.is_seen()
                && !now.bounds.is_empty()
                && now.marks.iter().zip(last.marks).any(|(now, last)| now.distance(last) > MOVED)
            {
                regions.push(Sphere::round(std::mem::replace(last, now).bounds.union(now.bounds)));
            }
        }
        let sun_has_moved = self.sun.distance(light.sun_direction) > SUN_MOVED;
        if sun_has_moved {
            self.sun = light.sun_direction;
        }
        let brightness = light.sun_light + light.sky_above;
        let light_has_changed = sun_has_moved | (std::mem::replace(&mut self.brightness, brightness) != brightness);
        Changes { regions, is_sudden, sun_has_moved, light_has_changed }
    }
}
