//! A lamp goes out with its fixture: the solid that it is in, or hangs nearest to.

use glam::Vec3;

use crate::geometry::Aabb;
use crate::scene::{Scene, Solid, SolidId, Sphere};

/// A lamp that is farther than this from everything has no fixture, in metres.
const FARTHEST: f32 = 0.5;
/// A fixture has gone once it is this much farther from its lamp than it was, in metres.
const RECEDED: f32 = 0.12;

struct Fixture {
    solid: SolidId,
    distance: f32,
}

fn distance_to(solid: &Solid, lamp: Vec3) -> f32 {
    if solid.role.is_seen() {
        solid.distance_near(lamp.into(), &Aabb::ball(lamp, FARTHEST)).lane(0)
    } else {
        f32::INFINITY
    }
}

fn fixture_of(lamp: Vec3, intact: &Scene) -> Option<Fixture> {
    let (region, mut near) = (Aabb::ball(lamp, FARTHEST), Vec::new());
    intact.visit_level(
        |boxes| boxes.overlap(&region),
        |solid, it| near.extend((!it.body.moves()).then(|| Fixture { solid, distance: distance_to(it, lamp) })),
    );
    near.into_iter().filter(|fixture| fixture.distance < FARTHEST).min_by(|a, b| a.distance.total_cmp(&b.distance))
}

/// Puts out the lamps in a `region` of damage whose fixtures have gone. `intact` is the level as it began.
pub fn put_out_lamps(region: Sphere, intact: &Scene, scene: &mut Scene) {
    for (number, lamp) in intact.level_lamps().iter().enumerate() {
        if lamp.position.distance(region.center) < region.radius + FARTHEST
            && scene.level_lamps()[number].is_lit()
            && let Some(Fixture { solid, distance }) = fixture_of(lamp.position, intact)
            && distance_to(scene.solid(solid), lamp.position) > distance.max(-RECEDED) + RECEDED
        {
            scene.put_out(number);
        }
    }
}
