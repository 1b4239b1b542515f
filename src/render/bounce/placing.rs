//! Where a probe stands: out of any solid, and close to the surfaces that it lights.

use glam::Vec3;

use crate::geometry::Boxes;
use crate::render::visibility::caster::Caster;
use crate::scene::{RayVisibility, Scene};
use crate::sdf::Rays;
use crate::simd::{Float, LANES, Vector};

/// A probe wants this share of a spacing clear round it, and moves this far along each axis to find it.
const ROOM: f32 = 0.14;
pub const SHIFT: f32 = 0.27;
/// With less than this share clear, it is buried.
const LEAST_ROOM: f32 = 0.04;
/// Within this many metres of a surface it counts as inside, since every ray from there would end at once.
const TOUCHING: f32 = 5e-3;
/// It closes this share of the gap to a surface that lies between it and the next probe, since the light a whole
/// spacing away from a surface is not the light on it.
const APPROACH: f32 = 0.7;

/// The place for the probe of a site at `middle`, if there is room for one.
pub fn find_place(scene: &Scene, middle: Vec3, spacing: f32, caster: &mut Caster) -> Option<Vec3> {
    let room_at = |points: Vector| {
        let (mut room, region) =
            (Float::splat(ROOM * spacing), Boxes { min: points, max: points }.union().grown(ROOM * spacing));
        scene.visit(
            |boxes| boxes.overlap(&region),
            |id, solid| {
                if id.0 < scene.level_solids().len() && solid.visibility != RayVisibility::Transparent {
                    room = room.min(solid.distance_near(points, &region));
                }
            },
        );
        room
    };
    let (own_room, mut place) = (room_at(middle.into()).lane(0), middle);
    if own_room < ROOM * spacing {
        // The upper corners come first, since the top of a floor is seen more than the bottom.
        let steps = Vector::from_fn(|lane| {
            Vec3::from([0, 2, 1].map(|bit| if lane >> bit & 1 == 0 { SHIFT } else { -SHIFT })) * spacing
        });
        let mut room = room_at(steps + middle);
        if own_room > TOUCHING {
            // It must not hop over a wall, and leave its own side with no probe.
            let rays = Rays { origin: middle.into(), direction: steps * (1.0 / steps.length()) };
            room = (!caster.cast(&rays, steps.length()).is_surface()).keep(room);
        }
        let best = (room.eq(room.greatest()) & room.gt(LEAST_ROOM * spacing)).first();
        place = best.map(|lane| middle + steps.lane(lane)).or((own_room > TOUCHING).then_some(middle))?;
    }
    let direction = Vector::from_fn(|lane| Vec3::AXES[lane / 2 % 3] * if lane % 2 == 0 { 1.0 } else { -1.0 });
    let hits = caster.cast(&Rays { origin: place.into(), direction }, Float::RAMP.lt(6.0).keep(spacing));
    let steps = direction * hits.is_surface().keep((hits.depth - ROOM * spacing).max(0.0) * APPROACH);
    let step = steps.mean() * LANES as f32;
    let is_clear = step != Vec3::ZERO
        && room_at(Vector::from(step) * ((Float::RAMP + 1.0) * 0.125) + place).gt(ROOM * spacing * 0.7).all();
    Some(if is_clear { place + step } else { place })
}
