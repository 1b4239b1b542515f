//! The rules. [`Game::tick`] takes one [`Input`] and advances a fixed step. It reads no clock and no device, and
//! its only chance is seeded, so the same inputs always give the same game.

pub mod demo;
mod enemy;
mod figures;
mod input;
mod player;
mod projectile;
mod props;

pub use input::{Input, Weapon};
pub use player::MAX_HEALTH;
pub use props::Framing;

use std::sync::Arc;

use glam::Vec3;
use serde::Serialize;

use crate::level::{Level, PickupKind, PickupSpawn};
use crate::physics::Step;
use crate::scene::Scene;
use enemy::Enemy;
use player::Player;
use projectile::Projectile;

pub const TICKS_PER_SECOND: u32 = 120;
pub const TICK: f32 = 1.0 / TICKS_PER_SECOND as f32;
/// Raise this with any change that can make an old demo play differently.
pub const RULES_VERSION: u32 = 2;

const HEALTH_PICKUP: i32 = 35;
const GRENADE_PICKUP: u32 = 4;
/// How near the player's middle has to come to a pickup or the exit, in metres.
const TOUCH: f32 = 1.2;
/// How long an event is remembered, for the effects that are drawn from it. Seconds.
const EVENT_LIFE: f32 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Playing,
    Won,
    Lost,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum EventKind {
    Shot(Weapon),
    /// The launcher was empty.
    DryFire,
    EnemyShot,
    /// A bolt met the level.
    Impact,
    /// An enemy's shot met the level.
    Splash,
    Bounce,
    Explosion,
    EnemyHit,
    EnemyKilled,
    /// The player was hurt from the event's position.
    Hurt,
    Pickup,
    ExitOpened,
    Won,
    Lost,
}

/// Something to hear, feel or see the aftermath of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Event {
    pub kind: EventKind,
    pub position: Vec3,
    pub tick: u64,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Events {
    list: Vec<Event>,
    tick: u64,
}

impl Events {
    fn push(&mut self, kind: EventKind, position: Vec3) {
        self.list.push(Event { kind, position, tick: self.tick });
    }
}

pub struct Game {
    pub level: Arc<Level>,
    pub scene: Scene,
    pub player: Player,
    pub state: State,
    /// Ticks since the level started.
    pub ticks: u64,
    /// Ticks spent playing: the timer stops when the level is won or lost.
    pub played: u64,
    enemies: Vec<Enemy>,
    projectiles: Vec<Projectile>,
    pickups: Vec<PickupSpawn>,
    events: Events,
    rng: fastrand::Rng,
    palette: figures::Palette,
}

pub fn seconds(ticks: u64) -> f32 {
    (ticks as f64 / f64::from(TICKS_PER_SECOND)) as f32
}

impl Game {
    pub fn new(level: Arc<Level>) -> Self {
        let mut scene = level.scene.clone();
        let mut rng = fastrand::Rng::with_seed(0xc0_4e_f1_4e);
        Self {
            palette: figures::Palette::new(&mut scene),
            player: Player::new(&scene, level.start, level.grenades),
            enemies: level.enemies.iter().map(|spawn| Enemy::new(&scene, spawn, &mut rng)).collect(),
            pickups: level.pickups.clone(),
            projectiles: Vec::new(),
            events: Events::default(),
            state: State::Playing,
            ticks: 0,
            played: 0,
            scene,
            level,
            rng,
        }
    }

    /// Starts an edited version of the level, with the player where they were.
    pub fn reload(&mut self, level: Arc<Level>) {
        let mut place = self.player.place();
        let had_fallen = place.position.y < self.level.fall_limit;
        *self = Self::new(level);
        if !had_fallen {
            place.position = crate::physics::free_spot(&self.scene, place.position);
            self.player = Player::new(&self.scene, place, self.level.grenades);
        }
    }

    /// The one place that gives a tick's order.
    pub fn tick(&mut self, input: &Input) {
        if input.restart {
            *self = Self::new(self.level.clone());
        }
        let step = Step { start: seconds(self.ticks), end: seconds(self.ticks + 1), duration: TICK };
        self.ticks += 1;
        self.played += u64::from(self.state == State::Playing);
        self.events.tick = self.ticks;
        self.events.list.retain(|event| seconds(self.ticks - event.tick) < EVENT_LIFE);
        self.scene.set_time(step.end);

        let had_enemies = self.enemies_left() > 0;
        let input = if self.state == State::Playing { input } else { &Input::default() };
        self.player.steer(input, &self.scene, step);
        self.use_weapon(input);
        self.move_enemies(step);
        self.move_projectiles();
        if let (true, Some(exit)) = (had_enemies && self.enemies_left() == 0, self.level.exit) {
            self.events.push(EventKind::ExitOpened, exit);
        }
        if self.state == State::Playing {
            self.burn_feet();
            self.collect_pickups();
            self.judge();
        }
    }

    fn burn_feet(&mut self) {
        const BURNS_PER_SECOND: u32 = 4;
        let Some(ground) = self.player.walker.ground() else { return };
        if self.ticks.is_multiple_of((TICKS_PER_SECOND / BURNS_PER_SECOND).into()) {
            let burn = self.scene.material(self.scene.solid(ground).body.shape.material).burn;
            self.hurt_player((burn / BURNS_PER_SECOND as f32).ceil() as i32, self.player.walker.feet);
        }
    }

    fn collect_pickups(&mut self) {
        let player = &mut self.player;
        self.pickups.retain(|pickup| {
            if (pickup.position + Vec3::Y * 0.8).distance(player.center()) > TOUCH {
                return true;
            }
            match (pickup.kind, &mut player.grenades) {
                (PickupKind::Health, _) if player.health == MAX_HEALTH => return true,
                (PickupKind::Health, _) => player.health = (player.health + HEALTH_PICKUP).min(MAX_HEALTH),
                (PickupKind::Grenades, Some(count)) => *count += GRENADE_PICKUP,
                (PickupKind::Grenades, None) => {}
            }
            self.events.push(EventKind::Pickup, pickup.position);
            false
        });
    }

    fn judge(&mut self) {
        let has_fallen = self.player.walker.feet.y < self.level.fall_limit;
        if !self.level.is_contest() {
            if has_fallen {
                let position = crate::physics::free_spot(&self.scene, self.level.start.position);
                self.player = Player::new(
                    &self.scene,
                    crate::geometry::Pose { position, ..self.level.start },
                    self.player.grenades,
                );
            }
            return;
        }
        let is_at = |exit: Vec3| (exit + Vec3::Y).distance(self.player.center()) < TOUCH;
        if has_fallen || self.player.health == 0 {
            (self.state, self.player.health) = (State::Lost, 0);
            self.events.push(EventKind::Lost, self.player.center());
        } else if self.enemies_left() == 0 && self.level.exit.is_none_or(is_at) {
            self.state = State::Won;
            self.events.push(EventKind::Won, self.player.center());
        }
    }

    fn hurt_player(&mut self, damage: i32, from: Vec3) {
        if self.level.is_contest() && self.state == State::Playing && damage > 0 {
            self.player.health = (self.player.health - damage).max(0);
            self.events.push(EventKind::Hurt, from);
        }
    }

    pub fn enemies_left(&self) -> usize {
        self.enemy_positions().count()
    }

    pub fn enemy_positions(&self) -> impl Iterator<Item = Vec3> {
        self.enemies.iter().filter(|enemy| enemy.is_alive()).map(Enemy::center)
    }

    pub fn projectile_positions(&self) -> impl Iterator<Item = Vec3> {
        self.projectiles.iter().map(|projectile| projectile.ball.center)
    }

    /// The events of the last second, oldest first.
    pub fn events(&self) -> &[Event] {
        &self.events.list
    }

    /// Seconds since an event.
    pub fn age(&self, event: &Event) -> f32 {
        seconds(self.ticks - event.tick)
    }
}

#[cfg(test)]
mod autopilot;
#[cfg(test)]
mod tests;
