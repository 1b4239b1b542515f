//! Where a pickup or the exit is. It drops when the ground under it goes, and rises out of what buries it.

use glam::Vec3;

use super::clock::TICK;
use crate::geometry::Aabb;
use crate::physics::GRAVITY;
use crate::scene::{Scene, Support};

/// What the level put higher than this over its ground floats on purpose, in metres.
const HIGHEST: f32 = 1.0;
/// The ground is looked for from this far above the spot, and what is there may be buried. In metres.
const MIDDLE: f32 = 0.5;
/// It notices a change this near, in metres.
const NOTICE: f32 = 1.5;
/// In metres a second.
const RISING: f32 = 4.0;
const FASTEST_FALL: f32 = 25.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Motion {
    Still,
    /// It will come to rest this far over the ground.
    Loose {
        hover: f32,
        speed: f32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spot {
    pub position: Vec3,
    /// Where the level put it.
    home: Vec3,
    motion: Motion,
}

impl Spot {
    pub fn new(home: Vec3) -> Self {
        Self { position: home, home, motion: Motion::Still }
    }

    /// Matter has come or gone in `region`. `intact` is the level as it began.
    pub fn disturb(&mut self, region: Aabb, intact: &Scene) {
        if self.motion == Motion::Still
            && region.distance(self.position) < NOTICE
            && let Some((ground, hit)) = intact.shoot(self.home + Vec3::Y * MIDDLE, Vec3::NEG_Y, MIDDLE + HIGHEST)
            && hit.distance > 0.0
            && !intact.solid(ground).body.moves()
        {
            self.motion = Motion::Loose { hover: hit.distance - MIDDLE, speed: 0.0 };
        }
    }

    pub fn advance(&mut self, scene: &Scene) {
        let Motion::Loose { hover, speed } = &mut self.motion else { return };
        let middle = self.position + Vec3::Y * MIDDLE;
        if scene.distance(middle) < 0.0 {
            (self.position.y, *speed) = (self.position.y + RISING * TICK, 0.0);
            return;
        }
        *speed = (*speed + GRAVITY * TICK).min(FASTEST_FALL);
        let reach = MIDDLE + *hover + *speed * TICK;
        let Some((ground, hit)) = scene.cast_among(&|_, solid| solid.role.collides(), middle, Vec3::NEG_Y, reach)
        else {
            self.position.y -= *speed * TICK;
            return;
        };
        self.position.y = middle.y - hit.distance + *hover;
        if scene.solid(ground).support != Support::Falling {
            self.motion = Motion::Still;
        }
    }
}
