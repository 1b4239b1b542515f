//! Puts new things into a level's text.

use glam::Vec3;

use super::draft::{Draft, Field};
use super::kit::{Kit, PRECISION, Thing, snapped};
use super::pointing::Spot;
use crate::geometry::Pose;
use crate::level::outline::{Item, Kind};
use crate::level::strokes::Tip;
use crate::scene::Scene;

/// A light or anything that stands is put this far from the surface that is pointed at, in metres.
const STAND_OFF: f32 = 0.7;
/// What stands is dropped by at most this many metres.
const LONGEST_DROP: f32 = 50.0;
/// The sun stays this far above the horizon, as a sine.
const LOWEST_SUN: f32 = 0.05;

/// Where feet would be, at or under a spot.
pub fn footing(spot: Spot, kit: &Kit, scene: &Scene) -> Vec3 {
    let above = kit.snap(spot.point + spot.normal.with_y(0.0) * STAND_OFF).with_y(spot.point.y + STAND_OFF);
    let drop = scene.cast(above, Vec3::NEG_Y, LONGEST_DROP).map_or(STAND_OFF, |ground| ground.distance);
    above.with_y(snapped(above.y - drop, PRECISION))
}

/// The `position` that the kit's thing would get.
pub fn position(spot: Spot, kit: &Kit, scene: &Scene) -> Vec3 {
    match kit.thing {
        // It is the sides of a box that go on the grid.
        Thing::Object => kit.snap(spot.point + (spot.normal - 1.0) * kit.radius) + kit.radius,
        Thing::Light => kit.snap(spot.point + spot.normal * STAND_OFF),
        _ => footing(spot, kit, scene),
    }
}

fn shape_fields(&Kit { tip, radius, .. }: &Kit) -> Vec<Field> {
    let mut fields = vec![Field::text("shape", &format!("{tip:?}").to_lowercase())];
    fields.push(if tip == Tip::Box {
        Field::vector("size", Vec3::splat(2.0 * radius))
    } else {
        Field::new("radius", radius)
    });
    fields.extend(matches!(tip, Tip::Cylinder | Tip::Cone).then(|| Field::new("height", 2.0 * radius)));
    fields
}

/// An enemy faces the `eye`, the start faces as it does, and the sun goes where it looks.
pub fn place(kit: &Kit, position: Vec3, eye: &Pose, draft: &mut Draft) {
    let position = Field::vector("position", position);
    let yaw = |turn: f32| Field::new("yaw", (eye.yaw + turn).round().rem_euclid(360.0) + 0.0);
    match kit.thing {
        Thing::Object => {
            let rest = [position, Field::text("material", &kit.material)];
            draft.add_row(Kind::Object, &Vec::from_iter(shape_fields(kit).into_iter().chain(rest)));
        }
        Thing::Light => draft.add_row(Kind::Light, &[position, Field::text("color", "#ffd8a0")]),
        Thing::Of(Kind::Enemy, kind) => draft.add_row(Kind::Enemy, &[Field::text("kind", kind), position, yaw(180.0)]),
        Thing::Of(table, kind) => draft.add_row(table, &[Field::text("kind", kind), position]),
        Thing::Start => {
            [position, yaw(0.0)].into_iter().for_each(|field| draft.set(Item::Section(Kind::Player), field))
        }
        Thing::Exit => draft.set(Item::Section(Kind::Exit), position),
        Thing::Sun => {
            let direction = eye.forward().with_y(eye.forward().y.max(LOWEST_SUN));
            draft.set(Item::Section(Kind::Sun), Field::vector("direction", direction));
        }
    }
}
