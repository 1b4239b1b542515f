//! A sphere that bounces and rolls by the field's gradient: grenades, and the bodies of things that fly.

use glam::Vec3;

use super::planes::{Plane, Planes};
use crate::scene::Scene;

#[derive(Clone, Debug, PartialEq)]
pub struct Ball {
    pub center: Vec3,
    pub velocity: Vec3,
    pub radius: f32,
}

#[derive(Clone, Copy, Debug)]
pub struct Bounce {
    /// The share of its speed into a surface that a ball leaves with.
    pub restitution: f32,
    /// Coulomb's coefficient: the most sideways speed lost for each unit of speed into the surface.
    pub friction: f32,
}

/// Slower impacts do not bounce, so that a ball comes to rest. Metres a second.
const LEAST_BOUNCE: f32 = 1.0;
/// The overlap that is left alone, and the longest single move, as shares of the radius.
const SLOP: f32 = 0.01;
const LONGEST_MOVE: f32 = 0.7;

impl Ball {
    /// Pushes the ball out of the level and returns what it touches; `None` if there is no room.
    fn push_out(&mut self, scene: &Scene) -> Option<Planes> {
        let mut touched = Planes::default();
        for _ in 0..5 {
            let (mut planes, mut overlap) = (Planes::default(), 0.0_f32);
            scene.contacts_of(self.center, self.radius, |contact| {
                let plane = Plane { normal: contact.normal, depth: self.radius - contact.distance };
                overlap = overlap.max(plane.depth);
                planes.add(plane);
                touched.add(plane);
            });
            if overlap < self.radius * SLOP {
                return Some(touched);
            }
            self.center += planes.solve()?.clamp_length_max(self.radius * 0.5);
        }
        None
    }

    /// Moves for `seconds`, and returns the speed of the hardest impact.
    pub fn advance(&mut self, scene: &Scene, seconds: f32, bounce: Bounce) -> f32 {
        // Moves are shorter than the radius, so the centre never crosses a surface.
        let moves = (self.velocity.length() * seconds / (self.radius * LONGEST_MOVE)).ceil().clamp(1.0, 32.0);
        let mut hardest = 0.0_f32;
        for _ in 0..moves as u32 {
            let start = self.center;
            self.center += (self.velocity * (seconds / moves)).clamp_length_max(self.radius * LONGEST_MOVE);
            let Some(touched) = self.push_out(scene) else {
                (self.center, self.velocity) = (start, Vec3::ZERO);
                if scene.distance(start) < self.radius * 0.5 {
                    self.center = super::free_spot(scene, start - Vec3::Y * super::RADIUS, 2.0 * super::RADIUS)
                        + Vec3::Y * super::RADIUS;
                }
                break;
            };
            let sliding = touched.clip(self.velocity);
            let (rebound, impact) = (sliding - self.velocity, sliding.distance(self.velocity));
            let restitution = if impact > LEAST_BOUNCE { bounce.restitution } else { 0.0 };
            self.velocity = sliding.move_towards(Vec3::ZERO, bounce.friction * impact * (1.0 + restitution))
                + rebound * restitution;
            hardest = hardest.max(impact);
        }
        hardest
    }
}
