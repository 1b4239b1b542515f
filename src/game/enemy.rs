//! Enemies: they see by tracing the field, and steer round what is in the way by its gradient.

use glam::Vec3;

use super::figures::{self, Posture};
use super::projectile::{Kind, Projectile};
use super::{EventKind, Events, Game, State, TICK, TICKS_PER_SECOND};
use crate::geometry::{Frame, Pose, rotation};
use crate::level::{EnemyKind, EnemySpawn};
use crate::physics::{Ball, Bounce, GRAVITY, RADIUS, Step, Walker};
use crate::scene::Scene;
use crate::sdf::{MaterialId, gradient};
use crate::simd::{Float, Vector};

/// Enemies look and choose a heading once in this many ticks, in turn.
const THINK_INTERVAL: u64 = 12;
/// Metres.
const SIGHT: f32 = 24.0;
/// Obstacles nearer than this bend an enemy's course, in metres.
const BERTH: f32 = 1.4;
/// An enemy's eye swells for this many ticks before it fires: the player's cue to move.
const WIND_UP: u32 = 54;
const FLASH_TICKS: u32 = 9;
const MELT_TICKS: u32 = 170;
/// Ticks for which an enemy hunts a player that it has lost sight of.
const MEMORY: u32 = TICKS_PER_SECOND * 8;
const HOVER_HEIGHT: f32 = 1.3;

struct Breed {
    health: i32,
    /// Metres a second.
    speed: f32,
    /// The distance that it likes to fight from.
    range: f32,
    /// Ticks between volleys, at the least.
    reload: u32,
    shot_speed: f32,
    /// Degrees to the side for each shot of a volley.
    volley: &'static [f32],
}

fn breed(kind: EnemyKind) -> &'static Breed {
    match kind {
        EnemyKind::Drifter => {
            &Breed { health: 40, speed: 3.2, range: 9.0, reload: 170, shot_speed: 14.0, volley: &[0.0] }
        }
        EnemyKind::Stomper => {
            &Breed { health: 110, speed: 2.6, range: 4.5, reload: 250, shot_speed: 10.5, volley: &[-9.0, 0.0, 9.0] }
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Gait {
    Flying(Ball),
    Walking(Walker),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Enemy {
    pub kind: EnemyKind,
    gait: Gait,
    pub last_center: Vec3,
    yaw: f32,
    health: i32,
    /// The velocity that it wants.
    heading: Vec3,
    /// 1 or -1: which way it circles the player, and goes round obstacles.
    hand: f32,
    /// Where it last saw the player, and for how many more ticks it cares.
    quarry: Vec3,
    interest: u32,
    sees_player: bool,
    reload: u32,
    flash: u32,
    dead_for: u32,
    /// Metres moved, plus a head start so that enemies are out of step.
    stride: f32,
}

impl Enemy {
    pub fn new(scene: &Scene, spawn: &EnemySpawn, rng: &mut fastrand::Rng) -> Self {
        let gait = match spawn.kind {
            EnemyKind::Drifter => Gait::Flying(Ball {
                center: spawn.position + Vec3::Y * HOVER_HEIGHT,
                velocity: Vec3::ZERO,
                radius: 0.5,
            }),
            EnemyKind::Stomper => Gait::Walking(Walker::new(scene, spawn.position)),
        };
        let mut enemy = Self {
            kind: spawn.kind,
            gait,
            last_center: Vec3::ZERO,
            yaw: spawn.yaw,
            health: breed(spawn.kind).health,
            heading: Vec3::ZERO,
            hand: if rng.bool() { 1.0 } else { -1.0 },
            quarry: spawn.position,
            interest: 0,
            sees_player: false,
            reload: WIND_UP + rng.u32(60..200),
            flash: 0,
            dead_for: 0,
            stride: rng.f32() * 10.0,
        };
        enemy.last_center = enemy.center();
        enemy
    }

    pub fn is_alive(&self) -> bool {
        self.health > 0
    }

    pub fn center(&self) -> Vec3 {
        match &self.gait {
            Gait::Flying(ball) => ball.center,
            Gait::Walking(walker) => walker.feet + Vec3::Y * figures::STOMPER_CENTER,
        }
    }

    pub fn is_flashing(&self) -> bool {
        self.flash > 0
    }

    pub fn posture(&self, time: f32) -> Posture {
        let speed = match &self.gait {
            Gait::Flying(ball) => ball.velocity.length(),
            Gait::Walking(walker) => walker.velocity.with_y(0.0).length(),
        };
        Posture {
            time,
            stride: self.stride,
            pace: (speed / breed(self.kind).speed).min(1.0),
            charge: 1.0 - (self.reload as f32 / WIND_UP as f32).min(1.0),
            melt: self.dead_for as f32 / MELT_TICKS as f32,
        }
    }

    pub fn frame(&self, center: Vec3) -> Frame {
        Pose::new(center, self.yaw, 0.0).frame()
    }

    /// Whether a ball that moves between two points touches the very shape that is drawn.
    pub fn is_touched(&self, from: Vec3, to: Vec3, radius: f32, time: f32) -> bool {
        if !self.is_alive() || self.center().distance(from) > figures::ENEMY_REACH + from.distance(to) {
            return false;
        }
        let mut shape = figures::enemy_body(self.kind, &self.posture(time), MaterialId::default());
        shape.pose(&self.frame(self.center()), time);
        shape.distance(Vector::from(to - from) * (Float::RAMP / 7.0) + from).least() < radius
    }

    pub(super) fn wound(&mut self, damage: i32, push: Vec3, at: Vec3, events: &mut Events) {
        self.health -= damage;
        self.flash = FLASH_TICKS;
        // It goes to look where the blow came from.
        if self.interest == 0 {
            self.quarry = self.center() - push.normalize_or_zero() * 10.0;
        }
        self.interest = MEMORY;
        match &mut self.gait {
            Gait::Flying(ball) => ball.velocity += push,
            Gait::Walking(walker) => walker.launch(push.with_y(if push.y > 1.0 { push.y } else { 0.0 }) * 0.5),
        }
        events.push(if self.is_alive() { EventKind::EnemyHit } else { EventKind::EnemyKilled }, at);
    }

    fn think(&mut self, scene: &Scene, target: Option<Vec3>, crowding: Vec3, rng: &mut fastrand::Rng) {
        let (center, breed) = (self.center(), breed(self.kind));
        let sight = if self.interest > 0 { SIGHT * 2.0 } else { SIGHT };
        let seen = target.filter(|&target| center.distance(target) < sight && scene.is_clear(center, target));
        self.sees_player = seen.is_some();
        if let Some(target) = seen {
            (self.quarry, self.interest) = (target, MEMORY);
        }
        if self.interest == 0 {
            self.heading = Vec3::ZERO;
            return;
        }
        let offset = (self.quarry - center).with_y(0.0);
        let toward = offset.normalize_or_zero();
        let mut wish = if self.sees_player {
            self.hand *= if rng.f32() < 0.04 { -1.0 } else { 1.0 };
            toward * ((offset.length() - breed.range) * 0.5).clamp(-0.7, 1.0) + toward.cross(Vec3::Y) * self.hand * 0.7
        } else {
            offset.clamp_length_max(1.0)
        } + crowding;
        if matches!(self.gait, Gait::Flying(_)) {
            wish.y = ((self.quarry.y + 0.9 - center.y) * 0.5).clamp(-0.6, 0.8);
        }
        self.heading = self.avoiding(scene, wish.clamp_length_max(1.0)) * breed.speed;
    }

    /// Bends `wish` along whatever is ahead, and for a walker away from any drop.
    fn avoiding(&mut self, scene: &Scene, mut wish: Vec3) -> Vec3 {
        let is_walking = matches!(self.gait, Gait::Walking(_));
        // A walker feels from above its head, where the floor is not the nearest thing.
        let ahead = Vector::from(self.center() + wish * 0.4 + Vec3::Y * if is_walking { 0.4 } else { 0.0 });
        let nearness = (1.0 - (scene.field(ahead).lane(0) - RADIUS) / (BERTH - RADIUS)).clamp(0.0, 1.0);
        if nearness > 0.0 {
            let away = gradient(ahead, 0.05.into(), |p| scene.field(p)).lane(0).normalize_or_zero();
            let away = if is_walking { away.with_y(0.0) } else { away };
            let blocked = (-wish.dot(away)).max(0.0) * (nearness * 2.0).min(1.0);
            let along = away.cross(Vec3::Y);
            if blocked > 0.1 && wish.dot(along).abs() > 0.3 && !self.sees_player {
                self.hand = wish.dot(along).signum();
            }
            wish += away * (blocked + nearness * 0.3) + along * self.hand * blocked;
        }
        if is_walking && scene.cast(self.center() + wish.normalize_or_zero(), Vec3::NEG_Y, 3.2).is_none() {
            self.hand = -self.hand;
            return Vec3::ZERO;
        }
        wish.clamp_length_max(1.0)
    }

    fn advance(&mut self, scene: &Scene, step: Step) {
        self.last_center = self.center();
        self.flash = self.flash.saturating_sub(1);
        self.interest = self.interest.saturating_sub(1);
        let is_alive = self.is_alive();
        if !is_alive {
            self.dead_for += 1;
            self.heading = Vec3::ZERO;
        } else if self.interest > 0 {
            let turn = (Pose::looking_along(Vec3::ZERO, self.quarry - self.center()).yaw - self.yaw + 180.0)
                .rem_euclid(360.0)
                - 180.0;
            self.yaw = (self.yaw + turn.clamp(-2.0, 2.0)) % 360.0;
        }
        match &mut self.gait {
            Gait::Flying(ball) => {
                let falling = ball.velocity - Vec3::Y * GRAVITY * TICK;
                ball.velocity = if is_alive { ball.velocity.move_towards(self.heading, 7.0 * TICK) } else { falling };
                ball.advance(scene, TICK, Bounce { restitution: 0.0, friction: if is_alive { 0.0 } else { 0.8 } });
            }
            Gait::Walking(walker) => {
                walker.velocity = walker.velocity.move_towards(self.heading.with_y(walker.velocity.y), 14.0 * TICK);
                walker.advance(scene, step);
            }
        }
        self.stride = (self.stride + (self.center() - self.last_center).with_y(0.0).length()) % 4000.0;
    }

    /// The velocities of the shots that it fires this tick.
    fn fire(&mut self, lead: Vec3, rng: &mut fastrand::Rng) -> impl Iterator<Item = Vec3> + use<> {
        let breed = breed(self.kind);
        self.reload = if self.sees_player && self.is_alive() { self.reload - 1 } else { self.reload.max(WIND_UP + 10) };
        let volley = if self.reload == 0 { breed.volley } else { &[] };
        let offset = self.quarry - self.center();
        let mut aim = offset;
        if self.reload == 0 {
            self.reload = breed.reload + rng.u32(0..90);
            // Some shots lead the player and some do not, so neither running nor standing is safe.
            aim += lead * (offset.length() / breed.shot_speed) * rng.f32();
        }
        volley.iter().map(move |&side| rotation(Vec3::Y * side) * aim.normalize_or(Vec3::NEG_Z) * breed.shot_speed)
    }
}

impl Game {
    pub(super) fn move_enemies(&mut self, step: Step) {
        let target = (self.state == State::Playing).then(|| self.player.center() + Vec3::Y * 0.35);
        for index in 0..self.enemies.len() {
            let center = self.enemies[index].center();
            if (self.ticks + index as u64).is_multiple_of(THINK_INTERVAL) && self.enemies[index].is_alive() {
                let repel = |other: Vec3| {
                    (center - other).with_y(0.0).normalize_or_zero() * (2.0 - center.distance(other)).max(0.0)
                };
                let crowding = self.enemy_positions().map(repel).sum();
                self.enemies[index].think(&self.scene, target, crowding, &mut self.rng);
            }
            let enemy = &mut self.enemies[index];
            enemy.advance(&self.scene, step);
            if enemy.is_alive() && center.y < self.level.fall_limit {
                enemy.wound(enemy.health, Vec3::ZERO, center, &mut self.events);
            }
            let before = self.projectiles.len();
            let shots = enemy.fire(self.player.walker.velocity.with_y(0.0), &mut self.rng);
            self.projectiles.extend(shots.map(|velocity| Projectile::new(Kind::Plasma, center, velocity)));
            if self.projectiles.len() > before {
                self.events.push(EventKind::EnemyShot, center);
            }
            // Bodies are soft: they shoulder the player aside rather than stop them dead.
            let overlap = 0.6 - self.player.distance(center);
            if enemy.is_alive() && overlap > 0.0 {
                self.player.walker.velocity +=
                    (self.player.center() - center).with_y(0.0).normalize_or_zero() * overlap * 3.0;
            }
        }
        self.enemies.retain(|enemy| enemy.dead_for < MELT_TICKS);
    }
}
