//! A map's lamps, sun and sky, from the keys that Quake's light compilers read.

use glam::{DVec3, Vec3};

use super::dialect::Dialect;
use super::entity::{Contents, Entity, Scale};
use crate::level::plan::{MAX_LAMPS, Plan};
use crate::scene::{Lamp, Spot, Switch};
use crate::texture::linear_from_srgb;

/// A light of this value has an intensity of 1.
const UNIT_LIGHT: f64 = 150.0;
const USUAL_LIGHT: f64 = 300.0;
/// In the map's units.
const LONGEST_RANGE: f64 = 1024.0;

/// Beyond this many metres a lamp is left to the probes, which are about as fine as the lightmaps that it was placed for.
const SHARP_RANGE: f32 = 3.5;

/// Quake's light falls off far more slowly to the eye than real light does, so no corner of a map is left quite dark.
const LEAST_LIGHT: f32 = 0.03;
/// A light with `_surface` is repeated over the faces that have that texture, about this many metres apart.
const SURFACE_SPACING: f64 = 6.0;

/// Written from 0 to 1, or from 0 to 255.
fn color(written: Option<DVec3>) -> Vec3 {
    let written = written.filter(|color| color.max_element() > 0.0).unwrap_or(DVec3::ONE).max(DVec3::ZERO);
    (written / if written.max_element() > 1.0 { 255.0 } else { 1.0 })
        .as_vec3()
        .min(Vec3::ONE)
        .map(|part| part.midpoint(linear_from_srgb(part)))
}

/// From a yaw and a pitch in degrees.
fn direction(mangle: DVec3) -> Vec3 {
    let ((sin, cos), (rise, run)) = (libm::sincos(mangle.x.to_radians()), libm::sincos(mangle.y.to_radians()));
    Scale(1.0).point(DVec3::new(cos * run, sin * run, rise)).as_vec3()
}

pub fn set_sky(plan: &mut Plan, world: &Entity, is_lit: bool) {
    let least = world.number("_minlight").or(world.number("light")).unwrap_or(0.0) / UNIT_LIGHT;
    (plan.sky.least, plan.sky.visibility) = ((least as f32).clamp(LEAST_LIGHT, 1.0), 1e4);
    let sun = world.number("_sunlight").or(world.number("_sun_light")).filter(|&light| light > 0.0);
    if let Some(light) = sun {
        let mangle = ["_sun_mangle", "_sunlight_mangle", "_sun_angle"].iter().find_map(|key| world.vector(key));
        plan.sun.direction = mangle.map_or(Vec3::new(0.25, 1.0, 0.15).normalize(), |mangle| -direction(mangle));
        (plan.sun.intensity, plan.sun.color) =
            ((light / UNIT_LIGHT).min(4.0) as f32, color(world.vector("_sunlight_color")));
    } else if is_lit {
        plan.sun.intensity = 0.0;
    }
    if let Some(light) = world.number("_sunlight2").filter(|&light| light > 0.0) {
        plan.sky.intensity = (light / UNIT_LIGHT).clamp(0.4, 2.0) as f32;
    }
}

/// Where the copies of a light with `_surface` go.
fn over_surfaces(texture: &str, all: &[Entity]) -> Vec<Vec3> {
    let mut places = Vec::<DVec3>::new();
    for brush in all.iter().flat_map(|entity| &entity.brushes) {
        for (facet, _) in
            brush.shape.facets.iter().zip(&brush.faces).filter(|(_, face)| face.texture.eq_ignore_ascii_case(texture))
        {
            let (center, is_liquid) = (facet.polygon.center(), brush.contents != Contents::Solid);
            for place in [center].into_iter().chain(facet.polygon.0.iter().map(|corner| corner.lerp(center, 0.4))) {
                let place = place + facet.plane.normal * 0.5;
                if (!is_liquid || facet.plane.normal.y > 0.5)
                    && places.len() < MAX_LAMPS
                    && places.iter().all(|other| other.distance(place) > SURFACE_SPACING)
                {
                    places.push(place);
                }
            }
        }
    }
    places.into_iter().map(|place| place.as_vec3()).collect()
}

pub fn add(plan: &mut Plan, entity: &Entity, all: &[Entity]) {
    let aim = super::things::targeted(entity, all).map(Entity::origin);
    // Half-Life writes a colour and a brightness together.
    let together = entity.numbers("_light");
    let light =
        entity.number("light").or(together.last().copied()).filter(|&light| light != 0.0).unwrap_or(USUAL_LIGHT);
    let tint = color(entity.vector("_color").or(entity.vector("color")).or(entity.vector("_light")));
    let axis = aim.and_then(|aim| (aim - entity.origin()).try_normalize()).or(entity.vector("mangle").map(direction));
    // Half-Life aims by angles, in which a light's pitch is upwards.
    let is_sun = entity.class() == "light_environment" || entity.number("_sun") == Some(1.0);
    let pitch = entity.number("pitch").filter(|&pitch| pitch != 0.0).unwrap_or(f64::from(-entity.pitch()));
    let angled = if entity.heading().y.abs() == 1.0 && pitch == 0.0 {
        entity.heading()
    } else {
        direction(DVec3::new(f64::from(entity.yaw()) + 90.0, pitch, 0.0))
    };
    let axis = axis.or(matches!(entity.class(), "light_spot" | "light_environment").then_some(angled));
    if light < 0.0 {
        return;
    } else if let (Some(axis), true) = (axis, is_sun) {
        (plan.sun.direction, plan.sun.color, plan.sun.intensity) = (-axis, tint, (light / UNIT_LIGHT).min(4.0) as f32);
        return;
    }
    // `wait` shortens the reach, and `delay` chooses how the light falls off: straight to nothing unless it says otherwise.
    let shortening = entity.number("wait").filter(|&wait| wait > 0.0).unwrap_or(1.0);
    let (range, strength) = match entity.number("delay").unwrap_or(0.0) as u32 {
        1 => (light * 3.0, 1.5),
        2 | 5 => (40.0 * light.sqrt(), 1.2),
        3 | 4 => (LONGEST_RANGE, 0.5),
        _ => (light * 1.25, 1.0),
    };
    let range = entity.scale.length((range / shortening).min(LONGEST_RANGE)).max(0.1);
    // Our falloff is steeper than a straight line, so a lamp that reaches far needs more at its heart.
    let intensity = ((light / UNIT_LIGHT * strength) as f32 * (0.4 + range * 0.08)).min(30.0);
    let is_flickering = (1.0..32.0).contains(&entity.number("style").unwrap_or(0.0));
    // Half-Life's cones are from the axis, and Quake's `angle` is right across.
    let cone = |key: &str| entity.number(key).filter(|&angle| angle > 0.0);
    let across = cone("angle").filter(|_| entity.class() != "light_spot");
    let rim = cone("_cone2").or(cone("_cone")).or(across.map(|angle| angle * 0.5)).unwrap_or(20.0).clamp(1.0, 180.0);
    let edge = cone("_cone").map_or(0.4, |full| (1.0 - full / rim).max(0.1));
    let name = entity.text("targetname").map(|name| plan.logic.signal(name).0);
    let starts_off = name.is_some() && entity.has_flag(1) && entity.dialect != Dialect::Quake3;
    let [color, other] = [!starts_off, starts_off].map(|is_on| tint * intensity * f32::from(is_on));
    let lamp = Lamp {
        position: entity.origin(),
        color,
        switch: name.map(|name| Switch { name, other }),
        range,
        bulb: Some(0.3),
        spot: axis.map(|axis| Spot::new(axis, rim as f32, edge as f32)),
        flicker: if is_flickering { 0.3 } else { 0.0 },
        sharp_range: axis.is_none().then_some(range.min(SHARP_RANGE)),
    };
    let places = entity.text("_surface").map_or(vec![lamp.position], |texture| over_surfaces(texture, all));
    plan.lamps.extend(places.into_iter().map(|position| Lamp { position, ..lamp }).take(MAX_LAMPS - plan.lamps.len()));
}
