//! The player's movement and view.

use glam::Vec3;

use super::{Input, TICK, Weapon};
use crate::geometry::{Pose, rotation};
use crate::level::EYE_HEIGHT;
use crate::physics::{GRAVITY, HEIGHT, RADIUS, Step, Walker};
use crate::scene::Scene;

pub const MAX_HEALTH: i32 = 100;
pub const MAX_PITCH: f32 = 89.0;
/// Metres a second.
const RUN_SPEED: f32 = 7.0;
const JUMP_HEIGHT: f32 = 1.1;
/// Metres a second squared. In the air it is less than gravity's pull down a steep slope, which so cannot be climbed.
const GROUND_ACCELERATION: f32 = 70.0;
const AIR_ACCELERATION: f32 = 16.0;
/// A jump still works this many ticks after running off an edge, or when pressed this many before landing.
const JUMP_GRACE: u32 = 12;
/// How much of the eye's lag behind a stair step is left after each tick.
const EYE_SETTLING: f32 = 0.88;

#[derive(Clone, Debug, PartialEq)]
pub struct Player {
    pub walker: Walker,
    pub yaw: f32,
    pub pitch: f32,
    pub health: i32,
    pub weapon: Weapon,
    /// `None` is an endless supply.
    pub grenades: Option<u32>,
    /// Ticks until the weapon can fire.
    pub(super) cooldown: u32,
    /// A press that came while the weapon was not ready is honoured for this many more ticks.
    pub(super) fire_wish: u32,
    pub(super) was_firing: bool,
    /// Ticks since the weapon was drawn.
    pub(super) drawn_for: u32,
    /// Metres run, which time the sway of the weapon.
    pub(super) stride: f32,
    /// The eye at the start of the tick, to draw between ticks from.
    pub(super) last_eye: Pose,
    eye_lag: f32,
    /// Ticks left in which a jump is allowed, and in which one is wanted.
    jump_allowed: u32,
    jump_wish: u32,
}

impl Player {
    pub fn new(scene: &Scene, place: Pose, grenades: Option<u32>) -> Self {
        Self {
            walker: Walker::new(scene, place.position),
            yaw: place.yaw,
            pitch: place.pitch,
            health: MAX_HEALTH,
            weapon: Weapon::Blaster,
            grenades,
            cooldown: 0,
            fire_wish: 0,
            was_firing: false,
            drawn_for: u32::MAX,
            stride: 0.0,
            last_eye: Pose { position: place.position + Vec3::Y * EYE_HEIGHT, ..place },
            eye_lag: 0.0,
            jump_allowed: 0,
            jump_wish: 0,
        }
    }

    /// The feet and the facing.
    pub fn place(&self) -> Pose {
        Pose::new(self.walker.feet, self.yaw, self.pitch)
    }

    pub fn eye(&self) -> Pose {
        Pose::new(self.walker.feet + Vec3::Y * (EYE_HEIGHT + self.eye_lag), self.yaw, self.pitch)
    }

    pub fn center(&self) -> Vec3 {
        self.walker.feet + Vec3::Y * HEIGHT * 0.5
    }

    /// From the player's capsule.
    pub fn distance(&self, point: Vec3) -> f32 {
        let feet = self.walker.feet;
        point.distance(feet.with_y(point.y.clamp(feet.y + RADIUS, feet.y + HEIGHT - RADIUS))) - RADIUS
    }

    pub(super) fn steer(&mut self, input: &Input, scene: &Scene, step: Step) {
        self.yaw %= 360.0;
        self.last_eye = self.eye();
        self.yaw += input.turn;
        self.pitch = (self.pitch + input.look).clamp(-MAX_PITCH, MAX_PITCH);

        let was_grounded = self.walker.is_grounded();
        let wish = rotation(Vec3::Y * self.yaw) * Vec3::new(input.right, 0.0, -input.forward).clamp_length_max(1.0);
        let velocity = self.walker.velocity;
        // Letting go in the air keeps most of the speed, as a jump should.
        let acceleration = if was_grounded { GROUND_ACCELERATION } else { AIR_ACCELERATION * wish.length().max(0.25) };
        self.walker.velocity =
            velocity.with_y(0.0).move_towards(wish * RUN_SPEED, acceleration * TICK).with_y(velocity.y);

        self.jump_allowed = if was_grounded { JUMP_GRACE } else { self.jump_allowed.saturating_sub(1) };
        self.jump_wish = if input.jump { JUMP_GRACE } else { self.jump_wish.saturating_sub(1) };
        if self.jump_allowed > 0 && self.jump_wish > 0 {
            self.walker.velocity.y = self.walker.velocity.y.max(0.0);
            self.walker.launch(Vec3::Y * ((2.0 * GRAVITY * JUMP_HEIGHT).sqrt() - self.walker.velocity.y).max(1e-3));
            (self.jump_allowed, self.jump_wish) = (0, 0);
        }

        let (before, was_grounded) = (self.walker.feet, self.walker.is_grounded());
        let carried = self.walker.advance(scene, step);
        let moved = self.walker.feet - before - carried;
        if was_grounded && self.walker.is_grounded() {
            self.eye_lag -= moved.y;
            self.stride = (self.stride + moved.with_y(0.0).length()) % 4000.0;
        }
        self.eye_lag = (self.eye_lag * EYE_SETTLING).clamp(-0.5, 0.5);
        // Going down stairs the eye can trail above the capsule, but never into a ceiling.
        if self.eye_lag > 0.05
            && let Some(hit) = scene.cast(self.walker.feet + Vec3::Y * EYE_HEIGHT, Vec3::Y, self.eye_lag + 0.1)
        {
            self.eye_lag = hit.distance - 0.1;
        }
    }
}
