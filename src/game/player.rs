//! The player's movement, view, weapon and health.

use glam::Vec3;

use super::clock::{TICK, TICKS_PER_SECOND};
use super::events::{EventKind, Events};
use super::gun::Gun;
use super::input::{Input, Weapon};
use crate::geometry::{Aabb, Pose, rotation};
use crate::level::Kit;
use crate::physics::{Build, GRAVITY, RADIUS, Step, Walker};
use crate::scene::Scene;

pub const MAX_HEALTH: i32 = 100;
pub const MAX_PITCH: f32 = 89.0;
/// Metres a second squared. In the air it is less than gravity's pull down a steep slope, which so cannot be climbed.
const GROUND_ACCELERATION: f32 = 70.0;
const AIR_ACCELERATION: f32 = 16.0;
/// A jump still works this many ticks after running off an edge, or when pressed this many before landing.
const JUMP_GRACE: u32 = 12;
/// How much of the eye's lag behind a stair step is left after each tick.
const EYE_SETTLING: f32 = 0.88;
/// With jump held, a ledge up to this far above the feet is climbed onto from the air, in metres.
const GRAB_HEIGHT: f32 = 1.15;
/// The shares of running speed for wading and for swimming.
const WADING: f32 = 0.7;
const SWIMMING: f32 = 0.55;
/// A swimmer who does nothing sinks at this many metres a second.
const SINKING: f32 = 0.5;
/// How near the player's middle has to come to a pickup or the exit, in metres.
pub const TOUCH: f32 = 1.2;
/// An upward speed that does nothing but take a walker off the ground, in metres a second.
const LIFT_OFF: f32 = 1e-3;
/// The cosine of the steepest ledge that can be grabbed.
const GRABBABLE: f32 = 0.6;
/// The eye lags no more than this, and keeps this far under a ceiling. In metres.
const MOST_EYE_LAG: f32 = 0.5;
const HEADROOM: f32 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Vulnerability {
    /// Wounds are multiplied by this.
    Scaled(f32),
    /// The level is only a place to walk in.
    Immune,
    /// The game is won or lost, so enemies leave them alone too.
    OutOfPlay,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Player {
    pub walker: Walker,
    pub yaw: f32,
    pub pitch: f32,
    pub health: i32,
    pub weapon: Weapon,
    pub kit: Kit,
    /// Ticks since the last grenade went.
    empty_for: u32,
    pub(super) gun: Gun,
    pub(super) vulnerability: Vulnerability,
    /// Metres run, which time the sway of the weapon.
    pub(super) stride: f32,
    /// The eye at the start of the tick, to draw between ticks from.
    pub(super) last_eye: Pose,
    eye_lag: f32,
    /// Ticks left in which a jump is allowed, and in which one is wanted.
    jump_allowed: u32,
    jump_wish: u32,
    /// A ledge can be grabbed once in each jump.
    may_grab: bool,
}

impl Player {
    pub fn new(scene: &Scene, place: Pose, build: Build, kit: Kit, vulnerability: Vulnerability) -> Self {
        Self {
            walker: Walker::new(scene, place.position, build),
            yaw: place.yaw,
            pitch: place.pitch,
            health: MAX_HEALTH,
            weapon: Weapon::Blaster,
            kit,
            empty_for: 0,
            gun: Gun::READY,
            vulnerability,
            stride: 0.0,
            last_eye: Pose { position: place.position + Vec3::Y * build.eye_height(), ..place },
            eye_lag: 0.0,
            jump_allowed: 0,
            jump_wish: 0,
            may_grab: true,
        }
    }

    /// The feet and the facing.
    pub fn place(&self) -> Pose {
        Pose::new(self.walker.feet, self.yaw, self.pitch)
    }

    pub fn eye(&self) -> Pose {
        Pose::new(self.walker.feet + Vec3::Y * (self.walker.build.eye_height() + self.eye_lag), self.yaw, self.pitch)
    }

    pub fn center(&self) -> Vec3 {
        self.walker.feet + Vec3::Y * self.walker.build.height * 0.5
    }

    /// From the player's capsule.
    pub fn distance(&self, point: Vec3) -> f32 {
        let feet = self.walker.feet;
        point.distance(feet.with_y(point.y.clamp(feet.y + RADIUS, feet.y + self.walker.build.height - RADIUS))) - RADIUS
    }

    pub(super) fn bounds(&self) -> Aabb {
        Aabb::around(self.center(), Vec3::new(RADIUS, self.walker.build.height * 0.5, RADIUS))
    }

    pub(super) fn is_in_play(&self) -> bool {
        self.vulnerability != Vulnerability::OutOfPlay
    }

    pub(super) fn hurt(&mut self, damage: i32, from: Vec3, events: &mut Events) {
        if let Vulnerability::Scaled(scale) = self.vulnerability
            && damage > 0
        {
            self.health = (self.health - (damage as f32 * scale).ceil() as i32).max(0);
            events.push(EventKind::Hurt, from);
        }
    }

    /// Takes `rate` health a second, in a few bites.
    pub(super) fn burn(&mut self, rate: f32, tick: u64, events: &mut Events) {
        const BURNS_PER_SECOND: u32 = 4;
        if tick.is_multiple_of((TICKS_PER_SECOND / BURNS_PER_SECOND).into()) {
            // What a steady burn would have taken by this bite, less what it would have by the last.
            let taken = |bites: u64| (bites as f64 * f64::from(rate) / f64::from(BURNS_PER_SECOND)).floor();
            let bites = tick / u64::from(TICKS_PER_SECOND / BURNS_PER_SECOND);
            self.hurt((taken(bites + 1) - taken(bites)) as i32, self.walker.feet, events);
        }
    }

    pub fn has(&self, weapon: Weapon) -> bool {
        weapon != Weapon::Foamer || self.kit.has_foam
    }

    /// The one that swapping leads to.
    pub fn next_weapon(&self) -> Weapon {
        Some(self.weapon.next()).filter(|&next| self.has(next)).unwrap_or(Weapon::Blaster)
    }

    /// How near the next grenade is, from 0 to 1, while one is on its way.
    pub fn refill(&self) -> Option<f32> {
        self.kit.refill.filter(|_| self.kit.grenades == Some(0)).map(|wait| self.empty_for as f32 * TICK / wait)
    }

    /// Returns the weapon that fires in this tick, if one does.
    pub(super) fn use_weapon(&mut self, input: &Input, events: &mut Events) -> Option<Weapon> {
        self.empty_for = self.refill().map_or(0, |_| self.empty_for + 1);
        if self.refill() >= Some(1.0) {
            self.kit.grenades = Some(1);
        }
        let input = &Input { weapon: input.weapon.filter(|&wanted| self.has(wanted)), ..*input };
        if !self.gun.advance(&mut self.weapon, input) {
            return None;
        }
        if let (Weapon::Launcher, Some(count)) = (self.weapon, &mut self.kit.grenades) {
            if *count == 0 {
                events.push(EventKind::DryFire, self.eye().position);
                return None;
            }
            *count -= 1;
        }
        events.push(EventKind::Shot(self.weapon), self.eye().position);
        Some(self.weapon)
    }

    pub(super) fn move_to(&mut self, scene: &Scene, feet: Vec3, yaw: f32) {
        (self.walker, self.yaw, self.eye_lag) = (Walker::new(scene, feet, self.walker.build), yaw, 0.0);
        self.last_eye = self.eye();
    }

    /// Throws the player. The level part is kept as a drift, which steering does not take away.
    pub(super) fn launch(&mut self, velocity: Vec3) {
        self.walker.launch(Vec3::Y * LIFT_OFF);
        // A push along the ground needs a little height to carry at all.
        self.walker.velocity.y = if velocity.y < 0.0 { velocity.y } else { velocity.y.max(1.0) };
        self.walker.drift = velocity.with_y(0.0);
        self.jump_allowed = 0;
    }

    /// How far above the feet there is a ledge to climb onto, just along `way`.
    fn ledge(&self, scene: &Scene, way: Vec3, reach: f32) -> Option<f32> {
        const AHEAD: f32 = RADIUS + 0.25;
        let over = self.walker.feet + Vec3::Y * reach;
        let top = scene
            .cast(over + way * AHEAD, Vec3::NEG_Y, reach)
            .filter(|top| top.distance > 0.0 && top.normal.y > GRABBABLE)?;
        let landing = over + way * AHEAD + Vec3::Y * (0.2 - top.distance);
        (scene.cast(over, way, AHEAD).is_none() && crate::physics::fits(scene, landing, self.walker.build.height))
            .then_some(reach - top.distance)
    }

    fn swim(&mut self, input: &Input) {
        let wish = self.eye().axes() * Vec3::new(input.right, 0.0, -input.forward) + Vec3::Y * f32::from(input.jump);
        let wanted = wish.clamp_length_max(1.0) * self.walker.build.speed * SWIMMING
            - Vec3::Y * SINKING * f32::from(wish == Vec3::ZERO);
        self.walker.velocity = self.walker.velocity.move_towards(wanted, 2.0 * AIR_ACCELERATION * TICK);
        self.walker.drift *= 0.9;
        self.walker.launch(Vec3::Y * LIFT_OFF * f32::from(wanted.y > 0.0));
    }

    pub(super) fn steer(&mut self, input: &Input, scene: &Scene, step: Step) {
        self.yaw %= 360.0;
        self.last_eye = self.eye();
        self.yaw += input.turn;
        self.pitch = (self.pitch + input.look).clamp(-MAX_PITCH, MAX_PITCH);

        let was_grounded = self.walker.is_grounded();
        let wish = rotation(Vec3::Y * self.yaw) * Vec3::new(input.right, 0.0, -input.forward).clamp_length_max(1.0);
        let (velocity, Build { speed, jump, .. }) = (self.walker.velocity, self.walker.build);
        let is_wading = scene.liquid_at(self.walker.feet + Vec3::Y * 0.2).is_some();
        let is_swimming = is_wading && scene.liquid_at(self.center() + Vec3::Y * 0.3).is_some();
        // Letting go in the air keeps most of the speed, as a jump should.
        let acceleration = if was_grounded { GROUND_ACCELERATION } else { AIR_ACCELERATION * wish.length().max(0.25) };
        self.walker.weight = f32::from(!is_swimming);
        if is_swimming {
            self.swim(input);
        } else {
            let wanted = wish * speed * if is_wading { WADING } else { 1.0 };
            self.walker.velocity = velocity.with_y(0.0).move_towards(wanted, acceleration * TICK).with_y(velocity.y);
        }

        self.jump_allowed = if was_grounded { JUMP_GRACE } else { self.jump_allowed.saturating_sub(1) };
        self.jump_wish = if input.jump { JUMP_GRACE } else { self.jump_wish.saturating_sub(1) };
        self.may_grab |= was_grounded || is_swimming;
        if self.jump_allowed > 0 && self.jump_wish > 0 && !is_swimming {
            self.walker.velocity.y = self.walker.velocity.y.max(0.0);
            self.walker.launch(Vec3::Y * ((2.0 * GRAVITY * jump).sqrt() - self.walker.velocity.y).max(LIFT_OFF));
            (self.jump_allowed, self.jump_wish) = (0, 0);
        } else if input.jump
            && self.may_grab
            && !was_grounded
            && (is_wading || self.walker.velocity.y < 1.0)
            && input.forward > 0.0
            && let Some(rise) = self.ledge(scene, wish.normalize_or_zero(), GRAB_HEIGHT + f32::from(is_wading))
        {
            (self.walker.velocity.y, self.may_grab) = ((2.0 * GRAVITY * (rise + 0.15)).sqrt(), false);
        }

        let (before, was_grounded) = (self.walker.feet, self.walker.is_grounded());
        let carried = self.walker.advance(scene, step);
        let moved = self.walker.feet - before - carried.shift;
        self.yaw += carried.turn;
        if was_grounded && self.walker.is_grounded() {
            self.eye_lag -= moved.y;
            self.stride = (self.stride + moved.with_y(0.0).length()) % 4000.0;
        }
        self.eye_lag = (self.eye_lag * EYE_SETTLING).clamp(-MOST_EYE_LAG, MOST_EYE_LAG);
        // Going down stairs the eye can trail above the capsule, but never into a ceiling.
        if self.eye_lag > 0.05
            && let Some(hit) = scene.cast(
                self.walker.feet + Vec3::Y * self.walker.build.eye_height(),
                Vec3::Y,
                self.eye_lag + HEADROOM,
            )
        {
            self.eye_lag = hit.distance - HEADROOM;
        }
    }
}
