//! One enemy. It sees by tracing the field, follows a way where it has one, and otherwise steers by the field's gradient.

use glam::Vec3;

use super::attack::{Attacker, Beat, Opening};
use super::clock::{TICK, TICKS_PER_SECOND};
use super::events::{EventKind, Events};
use super::hazards::{ANKLE, burn_rate, burns};
use super::navigation::{HOP, next_along};
use super::tactics::is_behind_cover;
use super::wounds::Wounds;
use crate::bestiary::{Attack, Breed, Paints, Posture};
use crate::geometry::{Frame, Pose};
use crate::level::EnemySpawn;
use crate::level::logic::Signal;
use crate::physics::{Ball, Bounce, Build, GRAVITY, RADIUS, Step, Walker};
use crate::scene::{Scene, Sphere};
use crate::sdf::{Shape, gradient};
use crate::simd::{Float, Vector};

/// Metres.
const SIGHT: f32 = 24.0;
/// Obstacles nearer than this bend an enemy's course, in metres.
const CLEARANCE: f32 = 1.4;
/// The stencil for the way out from an obstacle, in metres.
const GRADIENT_STEP: f32 = 0.05;
/// A walker that is slower than this on its way is stuck, and jumps. In metres a second.
const STUCK_SPEED: f32 = 0.3;
/// A biter keeps this share of its speed while it rears up.
const REARING_PACE: f32 = 0.35;
const FLINCH_TICKS: u32 = 14;
const MELT_TICKS: u32 = 170;
/// Ticks for which an enemy hunts a player that it has lost sight of, and for which a way is good.
const MEMORY: u32 = TICKS_PER_SECOND * 75;
const WAY_LIFE: u32 = TICKS_PER_SECOND;
/// Halves keep apart for this many ticks.
const APART: u32 = TICKS_PER_SECOND * 6;
/// It shoots at cover for this many ticks after it last saw the player.
const SIEGE: u32 = TICKS_PER_SECOND * 12;
/// A dent is this share of the hole that would be carved, and no wider than this many metres.
const DENT: f32 = 0.62;
const LARGEST_DENT: f32 = 0.42;
/// A body that is carved closes up again each time that this share of its heart's health has gone.
const PHASES: i32 = 3;

#[derive(Clone, Debug, PartialEq)]
enum Locomotion {
    Flying(Ball),
    Walking(Walker),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Enemy {
    /// Tells it from every other of the game.
    pub number: u32,
    pub breed: &'static Breed,
    /// Sent when it dies.
    pub target: Option<Signal>,
    locomotion: Locomotion,
    pub last_center: Vec3,
    yaw: f32,
    health: i32,
    pub wounds: Wounds,
    /// The velocity that it wants.
    heading: Vec3,
    /// 1 or -1: which way it circles the player, and goes round obstacles.
    turn_sign: f32,
    /// Where the player is, and for how many more ticks it cares.
    player_position: Vec3,
    interest: u32,
    opening: Opening,
    /// Ticks since it saw the player.
    unseen_for: u32,
    /// Places to stand, with the last first, and the ticks since they were found.
    pub way: Vec<Vec3>,
    pub way_age: u32,
    attacker: Attacker,
    flinch: u32,
    age: u32,
    dead_for: u32,
    /// Metres moved, plus a head start so that enemies are out of step.
    stride: f32,
}

impl Enemy {
    pub fn new(number: u32, scene: &Scene, spawn: &EnemySpawn, rng: &mut fastrand::Rng) -> Self {
        let (breed, build) = (spawn.breed, Build { height: 1.7, step: 0.6, ..Build::default() });
        let center = spawn.position + Vec3::Y * breed.height;
        Self {
            number,
            breed,
            target: spawn.target,
            locomotion: match breed.flies {
                true => Locomotion::Flying(Ball { center, velocity: Vec3::ZERO, radius: 0.45 }),
                false => Locomotion::Walking(Walker::new(scene, spawn.position, build)),
            },
            last_center: center,
            yaw: spawn.yaw,
            health: breed.health,
            wounds: Wounds::default(),
            heading: Vec3::ZERO,
            turn_sign: if rng.bool() { 1.0 } else { -1.0 },
            player_position: spawn.position,
            interest: 0,
            opening: Opening::None,
            unseen_for: u32::MAX,
            way: Vec::new(),
            way_age: u32::MAX,
            attacker: Attacker::new(rng),
            flinch: 0,
            age: 0,
            dead_for: 0,
            stride: rng.f32() * 10.0,
        }
    }

    pub fn is_alive(&self) -> bool {
        self.health > 0
    }

    pub fn health_share(&self) -> f32 {
        self.health as f32 / self.breed.health as f32
    }

    pub fn has_just_died(&self) -> bool {
        !self.is_alive() && self.dead_for == 0
    }

    pub fn has_melted(&self) -> bool {
        self.dead_for >= MELT_TICKS
    }

    pub fn is_hunting(&self) -> bool {
        self.is_alive() && self.interest > 0
    }

    pub fn is_flinching(&self) -> bool {
        self.flinch > 0
    }

    fn sees_player(&self) -> bool {
        self.opening == Opening::Sight
    }

    /// 1 or -1: which side of the player it tries for.
    pub fn side(&self) -> f32 {
        if self.number.is_multiple_of(2) { 1.0 } else { -1.0 }
    }

    pub fn is_ready_to_merge(&self) -> bool {
        self.is_alive() && self.age > APART && self.breed.whole().is_some()
    }

    pub fn wants_a_way(&self) -> bool {
        self.is_hunting() && self.way_age > WAY_LIFE && self.is_out_of_range() && self.breed.heart.is_none()
    }

    fn is_out_of_range(&self) -> bool {
        let offset = self.player_position - self.center();
        matches!(self.opening, Opening::None | Opening::Rumour)
            || !self.breed.flies && (offset.length() > self.breed.range + 2.0 || offset.y.abs() > 1.5)
    }

    pub fn walker(&self) -> Option<&Walker> {
        if let Locomotion::Walking(walker) = &self.locomotion { Some(walker) } else { None }
    }

    pub fn center(&self) -> Vec3 {
        match &self.locomotion {
            Locomotion::Flying(ball) => ball.center,
            Locomotion::Walking(walker) => walker.feet + Vec3::Y * self.breed.height,
        }
    }

    /// Its feet, or the floor under it.
    pub fn ground(&self, scene: &Scene) -> Vec3 {
        let under = || {
            self.center()
                - Vec3::Y * scene.cast(self.center(), Vec3::NEG_Y, 8.0).map_or(self.breed.height, |hit| hit.distance)
        };
        self.walker().map_or_else(under, |walker| walker.feet)
    }

    pub fn posture(&self, time: f32, paints: Paints) -> Posture {
        let speed = match &self.locomotion {
            Locomotion::Flying(ball) => ball.velocity.length(),
            Locomotion::Walking(walker) => walker.velocity.with_y(0.0).length(),
        };
        Posture {
            time,
            stride: self.stride,
            pace: (speed / self.breed.speed).min(1.0),
            charge: self.attacker.charge(),
            flinch: self.flinch as f32 / FLINCH_TICKS as f32,
            melt: self.dead_for as f32 / MELT_TICKS as f32,
            height: if self.breed.flies { 0.5 } else { self.breed.height },
            paints,
        }
    }

    pub fn frame(&self, center: Vec3) -> Frame {
        Pose::new(center, self.yaw, 0.0).frame()
    }

    /// Where a ball that moves between two points first touches the very shapes that are drawn.
    pub fn touched(&self, from: Vec3, to: Vec3, radius: f32, time: f32) -> Option<Vec3> {
        if !self.is_alive() || self.center().distance(from) > self.breed.span + from.distance(to) {
            return None;
        }
        let points = Vector::from(to - from) * (Float::RAMP / 7.0) + from;
        let local = self.frame(self.center()).local_points(points);
        let distance = |mut shape: Shape| {
            shape.pose(&Frame::IDENTITY, time);
            shape.distance(local)
        };
        let figure = (self.breed.figure)(&self.posture(time, Paints::default()));
        let whole = figure.shapes.into_iter().map(distance).fold(Float::INFINITY, Float::min);
        let holes = self.wounds.0.iter().filter(|_| self.breed.heart.is_some());
        let carved = holes.fold(whole, |body, hole| body.max(hole.radius - (local - hole.center).length()));
        carved
            .min(self.breed.heart.map_or(Float::INFINITY, |heart| local.length() - heart))
            .lt(radius)
            .first()
            .map(|lane| points.lane(lane))
    }

    pub fn alert(&mut self) {
        self.interest = MEMORY;
    }

    pub fn shove(&mut self, push: Vec3) {
        match &mut self.locomotion {
            _ if self.breed.heart.is_some() => {}
            Locomotion::Flying(ball) => ball.velocity += push,
            Locomotion::Walking(walker) => walker.launch(push.with_y(if push.y > 1.0 { push.y } else { 0.0 }) * 0.5),
        }
    }

    fn hurt(&mut self, damage: i32, at: Vec3, events: &mut Events) {
        let phase = |health: i32| (health - 1) * PHASES / self.breed.health;
        if phase(self.health) != phase(self.health - damage) {
            self.wounds.0.retain(|_| self.breed.heart.is_none());
        }
        (self.health, self.flinch) = (self.health - damage, FLINCH_TICKS);
        self.alert();
        events.push(if self.is_alive() { EventKind::EnemyHit } else { EventKind::EnemyKilled }, at);
    }

    /// A shot or a blast that takes out a ball of what can be carved.
    pub(super) fn wound(&mut self, damage: i32, push: Vec3, bite: Sphere, events: &mut Events) {
        let center = self.frame(self.center()).local_point(bite.center);
        self.shove(push);
        if self.breed.heart.is_none() {
            self.wounds.dent(Sphere { center, radius: (bite.radius * DENT).min(LARGEST_DENT) });
        }
        if self.breed.heart.is_none_or(|heart| center.length() < heart + bite.radius * 0.5) {
            return self.hurt(damage, bite.center, events);
        }
        self.wounds.carve(Sphere { center, ..bite });
        self.alert();
        events.push(EventKind::Impact, bite.center);
    }

    pub(super) fn kill(&mut self, events: &mut Events) {
        self.hurt(self.health, self.center(), events);
    }

    /// A falling piece has met it.
    pub(super) fn crush(&mut self, events: &mut Events) {
        if self.breed.heart.is_none() {
            self.kill(events);
        } else if !self.is_flinching() {
            self.hurt(self.breed.health / 10, self.center(), events);
        }
    }

    /// Takes it out of the game without a death.
    pub fn vanish(&mut self) {
        (self.health, self.dead_for) = (0, MELT_TICKS);
    }

    pub(super) fn burn(&mut self, scene: &Scene, seconds: f32, events: &mut Events) {
        let damage = self.walker().map_or(0.0, |walker| burn_rate(scene, walker) * seconds).ceil() as i32;
        if damage > 0 {
            self.hurt(damage, self.center(), events);
        }
    }

    /// Those that fly go round cover, and so does every second walker that is light on its feet.
    fn may_besiege(&self) -> bool {
        const HEAVY: i32 = 60;
        let Breed { attack, flies, health, .. } = *self.breed;
        matches!(attack, Attack::Volley { .. })
            && !flies
            && self.unseen_for < SIEGE
            && (health > HEAVY || self.side() < 0.0)
    }

    /// `crowding` is the way that the others push it.
    pub fn think(&mut self, scene: &Scene, target: Option<Vec3>, crowding: Vec3, rng: &mut fastrand::Rng) {
        let (center, breed) = (self.center(), self.breed);
        let sight = if self.interest > 0 { SIGHT * 2.0 } else { SIGHT };
        self.opening = match target {
            Some(target) if center.distance(target) < sight && scene.is_clear(center, target) => Opening::Sight,
            Some(target) if self.may_besiege() && is_behind_cover(center, target, scene) => Opening::Cover,
            Some(_) if self.interest > 0 => Opening::Rumour,
            _ => Opening::None,
        };
        if self.sees_player() {
            (self.interest, self.unseen_for) = (MEMORY, 0);
        }
        let Some(target) = target.filter(|_| self.interest > 0) else {
            self.heading = Vec3::ZERO;
            return;
        };
        self.player_position = target;
        if self.opening == Opening::Cover {
            self.heading = Vec3::ZERO;
            return;
        }
        let feet = self.ground(scene);
        if let Some(next) = next_along(&mut self.way, feet).filter(|_| self.is_out_of_range()) {
            return self.follow(next, feet, crowding);
        }
        let offset = (target - center).with_y(0.0);
        let (toward, circling) =
            (offset.normalize_or_zero(), if breed.range > 0.0 && self.sees_player() { 0.7 } else { 0.0 });
        self.turn_sign *= if self.sees_player() && rng.f32() < 0.04 { -1.0 } else { 1.0 };
        // It circles the way that it is pushed.
        if let lean = toward.cross(Vec3::Y).dot(crowding)
            && lean.abs() > 0.2
        {
            self.turn_sign = lean.signum();
        }
        let range = if self.sees_player() || breed.heart.is_some() { breed.range } else { 0.0 };
        let mut wish = toward * ((offset.length() - range) * 0.5).clamp(-0.7, 1.0)
            + toward.cross(Vec3::Y) * self.turn_sign * circling
            + crowding;
        if breed.flies {
            wish.y = ((target.y + breed.height - 0.4 - center.y) * 0.5).clamp(-0.6, 0.8);
        }
        self.heading = self.avoiding(scene, wish.clamp_length_max(1.0)) * breed.speed;
    }

    pub fn follow(&mut self, next: Vec3, feet: Vec3, crowding: Vec3) {
        let along =
            ((next - feet).with_y(0.0).normalize_or_zero() + crowding.clamp_length_max(0.3)).normalize_or_zero();
        match &mut self.locomotion {
            Locomotion::Flying(ball) => {
                self.heading = along.with_y((next.y + 1.1 - ball.center.y).clamp(-0.8, 0.8)) * self.breed.speed
            }
            Locomotion::Walking(walker) => {
                let is_stuck = self.heading != Vec3::ZERO && walker.velocity.length() < STUCK_SPEED;
                if walker.is_grounded() && (is_stuck || next.y > feet.y + walker.build.step + 0.3) {
                    walker.launch(Vec3::Y * (2.0 * GRAVITY * HOP).sqrt());
                }
                self.heading = along * self.breed.speed;
            }
        }
    }

    /// Bends `wish` along whatever is ahead, and for a walker away from any drop.
    fn avoiding(&mut self, scene: &Scene, mut wish: Vec3) -> Vec3 {
        let is_walking = matches!(self.locomotion, Locomotion::Walking(_));
        // A walker feels from above its head, where the floor is not the nearest thing.
        let ahead = Vector::from(self.center() + wish * 0.4 + Vec3::Y * if is_walking { 0.4 } else { 0.0 });
        let nearness = (1.0 - (scene.field(ahead).lane(0) - RADIUS - (self.breed.reach - 1.6)) / (CLEARANCE - RADIUS))
            .clamp(0.0, 1.0);
        if nearness > 0.0 {
            let away = gradient(ahead, GRADIENT_STEP.into(), |p| scene.field(p)).lane(0).normalize_or_zero();
            let away = if is_walking { away.with_y(0.0) } else { away };
            let blocked = (-wish.dot(away)).max(0.0) * (nearness * 2.0).min(1.0);
            let along = away.cross(Vec3::Y);
            if blocked > 0.1 && wish.dot(along).abs() > 0.3 && !self.sees_player() {
                self.turn_sign = wish.dot(along).signum();
            }
            wish += away * (blocked + nearness * 0.3) + along * self.turn_sign * blocked;
        }
        if is_walking && !is_safe_below(scene, self.center() + wish.normalize_or_zero()) {
            self.turn_sign = -self.turn_sign;
            return Vec3::ZERO;
        }
        wish.clamp_length_max(1.0)
    }

    /// One that is standing idle is moved only when it `is_due`, in case its floor has gone.
    pub fn advance(&mut self, scene: &Scene, step: Step, is_due: bool) {
        self.last_center = self.center();
        (self.flinch, self.interest) = (self.flinch.saturating_sub(1), self.interest.saturating_sub(1));
        self.unseen_for = self.unseen_for.saturating_add(1);
        if self.breed.heart.is_none() {
            self.wounds.heal();
        }
        (self.age, self.way_age) = (self.age.saturating_add(1), self.way_age.saturating_add(1));
        let is_alive = self.is_alive();
        if !is_alive {
            self.dead_for += 1;
            self.heading = Vec3::ZERO;
        } else if self.interest > 0 {
            let facing = if self.sees_player() || self.heading == Vec3::ZERO {
                self.player_position - self.center()
            } else {
                self.heading
            };
            let turn = (Pose::looking_along(Vec3::ZERO, facing).yaw - self.yaw + 180.0).rem_euclid(360.0) - 180.0;
            self.yaw = (self.yaw + turn.clamp(-2.0, 2.0)) % 360.0;
        }
        let is_idle = is_alive && !is_due && self.heading == Vec3::ZERO;
        match &mut self.locomotion {
            Locomotion::Flying(ball) if is_idle && ball.velocity == Vec3::ZERO => {}
            Locomotion::Walking(walker)
                if is_idle && walker.is_grounded() && walker.velocity == Vec3::ZERO && walker.drift == Vec3::ZERO => {}
            Locomotion::Flying(ball) => {
                let falling = ball.velocity - Vec3::Y * GRAVITY * TICK;
                ball.velocity = if is_alive { ball.velocity.move_towards(self.heading, 7.0 * TICK) } else { falling };
                ball.advance(scene, TICK, Bounce { restitution: 0.0, friction: if is_alive { 0.0 } else { 0.8 } });
            }
            Locomotion::Walking(walker) => {
                let is_rearing = matches!(self.breed.attack, Attack::Bite(_)) && self.attacker.charge() > 0.0;
                let wanted = (self.heading * if is_rearing { REARING_PACE } else { 1.0 }).with_y(walker.velocity.y);
                walker.velocity = walker.velocity.move_towards(wanted, self.breed.speed * 6.0 * TICK);
                walker.advance(scene, step);
            }
        }
        self.stride = (self.stride + (self.center() - self.last_center).with_y(0.0).length()) % 4000.0;
    }

    /// What it does of an attack in this tick. The player is `gap` metres away.
    pub fn attack(&mut self, gap: f32, rng: &mut fastrand::Rng) -> Option<Beat> {
        let opening = if self.is_hunting() { self.opening } else { Opening::None };
        self.attacker.advance(self.breed, opening, gap, rng)
    }

    pub fn is_besieging(&self) -> bool {
        self.opening == Opening::Cover
    }
}

/// Whether there is a floor not far under `point`, and one that does not burn.
fn is_safe_below(scene: &Scene, point: Vec3) -> bool {
    /// In metres.
    const DEEPEST: f32 = 3.2;
    scene
        .cast_among(&|_, solid| solid.role.collides(), point, Vec3::NEG_Y, DEEPEST)
        .is_some_and(|(ground, hit)| !burns(scene, ground, point - Vec3::Y * (hit.distance - ANKLE)))
}
