//! A camera that leaves the player behind and flies through anything. The game waits while it is out.

use glam::{Vec2, Vec3};

use crate::geometry::Pose;
use crate::platform::{Action, Controls};
use crate::scene::Scene;

/// Metres a second, and how many times that while fire is held.
const SPEED: f32 = 6.0;
const BOOST: f32 = 4.0;
/// Degrees a second.
const ROLL_RATE: f32 = 60.0;
const ORBIT_RATE: f32 = 70.0;
/// With only sky ahead, the camera orbits a point this many metres off.
const EMPTY_ORBIT: f32 = 8.0;

pub struct FreeCamera {
    pub pose: Pose,
    /// Level time, which runs on for animation if `is_animating`.
    pub time: f32,
    pub is_animating: bool,
    /// The point that it circles, if it does.
    pub pivot: Option<Vec3>,
    /// Whether it was freed by opening the inspector, and goes back when that is shut.
    pub is_borrowed: bool,
}

impl FreeCamera {
    pub fn new(pose: Pose, time: f32) -> Self {
        Self { pose, time, is_animating: true, pivot: None, is_borrowed: false }
    }

    /// Starts circling the point in the middle of the picture, or stops.
    pub fn toggle_orbit(&mut self, scene: &Scene) {
        let (eye, forward) = (self.pose.position, self.pose.forward());
        let distance = scene.cast(eye, forward, 300.0).map(|hit| hit.distance).filter(|&distance| distance > 0.1);
        self.pivot = self.pivot.xor(Some(eye + forward * distance.unwrap_or(EMPTY_ORBIT)));
    }

    pub fn fly(&mut self, controls: &Controls, mut look: Vec2, seconds: f32) {
        let (movement, rise) = (controls.movement(), controls.axis(Action::Sink, Action::Jump));
        let pose = &mut self.pose;
        self.time += if self.is_animating { seconds } else { 0.0 };
        pose.roll = (pose.roll + controls.axis(Action::RollRight, Action::RollLeft) * ROLL_RATE * seconds) % 360.0;
        if self.pivot.is_some() {
            look += Vec2::new(movement.x, -rise) * ORBIT_RATE * seconds;
        }
        pose.yaw = (pose.yaw + look.x) % 360.0;
        pose.pitch = (pose.pitch + look.y).clamp(-90.0, 90.0);
        let step = SPEED * seconds * if controls.is_active(Action::Fire) { BOOST } else { 1.0 };
        pose.position = match self.pivot {
            Some(pivot) => pivot - pose.forward() * (pivot.distance(pose.position) - movement.y * step).max(0.2),
            None => pose.position + (pose.axes() * Vec3::new(movement.x, 0.0, -movement.y) + Vec3::Y * rise) * step,
        };
    }
}
