//! The rules. [`Game::tick`] takes one [`Input`] and advances a fixed step. It reads no clock and no device, and
//! its only chance is seeded, so the same inputs always give the same game.

mod arena;
pub mod demo;
mod enemy;
mod figures;
mod foam;
mod horde;
mod input;
mod machinery;
mod navigation;
mod player;
mod projectile;
mod props;
mod rubble;

pub use input::{Difficulty, Input, Weapon};
pub use player::MAX_HEALTH;
pub use props::Framing;

use std::sync::Arc;

use glam::Vec3;
use serde::Serialize;

use crate::geometry::Pose;
use crate::level::logic::Effect;
use crate::level::{EnemySpawn, Level, PickupKind, PickupSpawn};
use crate::physics::{Step, Walker, free_spot};
use crate::scene::Scene;
use enemy::Enemy;
use machinery::Machinery;
use navigation::{Navigator, Search};
use player::Player;
use projectile::Projectile;

pub const TICKS_PER_SECOND: u32 = 120;
pub const TICK: f32 = 1.0 / TICKS_PER_SECOND as f32;
/// Raise this with any change that can make an old demo play differently.
pub const RULES_VERSION: u32 = 3;

const HEALTH_PICKUP: i32 = 35;
const GRENADE_PICKUP: u32 = 4;
/// How near the player's middle has to come to a pickup or the exit, in metres.
const TOUCH: f32 = 1.2;
/// How long an event is remembered, for the effects that are drawn from it. Seconds.
const EVENT_LIFE: f32 = 1.0;
const MESSAGE_LIFE: f32 = 4.0;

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
    Foam,
    /// A falling piece has struck something.
    Thud,
    /// A door, lift or button has started.
    Machine,
    /// Someone has come out of thin air.
    Appear,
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

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub kills: u32,
    pub secrets: u32,
    pub deaths: u32,
    /// These two are for an arena.
    pub score: u32,
    pub waves: u32,
}

pub struct Game {
    pub difficulty: Difficulty,
    pub level: Arc<Level>,
    pub scene: Scene,
    pub player: Player,
    pub state: State,
    /// Ticks since the level started.
    pub ticks: u64,
    /// Ticks spent playing, from the first input until the level is won or lost, and ticks since then.
    pub played: u64,
    pub over_for: u64,
    pub tally: Tally,
    /// Those that the player holds.
    pub keys: Vec<usize>,
    checkpoint: Option<Pose>,
    /// With the tick at which it was said.
    message: Option<(String, u64)>,
    machinery: Machinery,
    rubble: rubble::Rubble,
    foam: Vec<foam::Blob>,
    enemies: Vec<Enemy>,
    /// How many there have been, and those whose wave has not come.
    born: u32,
    waiting: Vec<EnemySpawn>,
    navigator: Navigator,
    known_dirty_regions: usize,
    /// The search that is under way, and the number of the enemy that it is for.
    search: Option<(u32, Search)>,
    projectiles: Vec<Projectile>,
    pickups: Vec<PickupSpawn>,
    events: Events,
    rng: fastrand::Rng,
    palette: figures::Palette,
}

pub fn seconds(ticks: u64) -> f32 {
    (ticks as f64 / f64::from(TICKS_PER_SECOND)) as f32
}

/// The health that a walker loses each second to what it stands on or in.
fn burn_rate(scene: &Scene, walker: &Walker) -> f32 {
    let ground = walker.ground().map(|ground| scene.material(scene.solid(ground).body.shape.material));
    ground
        .into_iter()
        .chain(scene.liquid_at(walker.feet + Vec3::Y * 0.1))
        .map(|material| material.burn)
        .fold(0.0, f32::max)
}

impl Game {
    pub fn new(level: Arc<Level>) -> Self {
        Self::at(Difficulty::Normal, level)
    }

    pub fn at(difficulty: Difficulty, level: Arc<Level>) -> Self {
        let mut scene = level.scene.clone();
        let mut game = Self {
            difficulty,
            palette: figures::Palette::new(&mut scene, &level.logic),
            machinery: Machinery::new(&level.logic, &mut scene),
            player: Player::new(&scene, level.start, level.build, level.grenades),
            pickups: level.pickups.clone(),
            waiting: level.enemies.iter().filter(|spawn| spawn.wave.is_some()).copied().collect(),
            enemies: Vec::new(),
            projectiles: Vec::new(),
            foam: Vec::new(),
            keys: Vec::new(),
            rubble: Default::default(),
            navigator: Navigator::default(),
            events: Events::default(),
            tally: Tally::default(),
            state: State::Playing,
            search: None,
            checkpoint: None,
            message: None,
            ticks: 0,
            played: 0,
            over_for: 0,
            born: 0,
            known_dirty_regions: 0,
            scene,
            level: level.clone(),
            rng: fastrand::Rng::with_seed(0xc0_4e_f1_4e),
        };
        level.enemies.iter().filter(|spawn| spawn.wave.is_none()).for_each(|spawn| _ = game.add_enemy(spawn));
        game
    }

    /// Whether an enemy is after a player who has yet to make a move.
    pub fn is_ambushed(&self) -> bool {
        self.played == 0 && self.enemies.iter().any(Enemy::is_hunting)
    }

    /// Starts an edited version of the level, with the player where they were.
    pub fn reload(&mut self, level: Arc<Level>) {
        let place = self.player.place();
        let had_fallen = place.position.y < self.level.fall_limit;
        *self = Self::at(self.difficulty, level);
        if !had_fallen {
            self.revive_at(place);
        }
    }

    fn revive_at(&mut self, place: Pose) {
        let position = free_spot(&self.scene, place.position, self.level.build.height);
        self.player = Player::new(&self.scene, Pose { position, ..place }, self.level.build, self.player.grenades);
    }

    /// The one place that gives a tick's order.
    pub fn tick(&mut self, input: &Input) {
        if input.restart {
            *self = Self::at(self.difficulty, self.level.clone());
        }
        let step = Step { start: seconds(self.ticks), end: seconds(self.ticks + 1), duration: TICK };
        let (is_playing, was_shut) = (self.state == State::Playing, !self.is_exit_open());
        self.ticks += 1;
        self.played +=
            u64::from(is_playing && (self.played > 0 || Input { restart: false, ..*input } != Input::default()));
        self.over_for += u64::from(!is_playing);
        self.events.tick = self.ticks;
        self.events.list.retain(|event| seconds(self.ticks - event.tick) < EVENT_LIFE);
        if self.scene.time() != step.start {
            // A frame has been drawn between the ticks.
            self.scene.set_time(step.start);
        }
        self.move_machines(step);
        self.move_rubble(step);
        self.scene.set_time(step.end);

        let input = if is_playing { input } else { &Input::default() };
        self.player.steer(input, &self.scene, step);
        self.use_weapon(input);
        self.move_projectiles();
        self.move_enemies(step);
        if is_playing {
            self.burn_player(burn_rate(&self.scene, &self.player.walker));
            self.collect_pickups();
            self.watch_triggers();
            self.deliver_signals();
            self.run_arena();
            self.judge();
        }
        if let Some(exit) = self.level.exit.filter(|_| was_shut && self.is_exit_open()) {
            self.events.push(EventKind::ExitOpened, exit.position);
        }
    }

    fn burn_player(&mut self, rate: f32) {
        const BURNS_PER_SECOND: u32 = 4;
        if self.ticks.is_multiple_of((TICKS_PER_SECOND / BURNS_PER_SECOND).into()) {
            self.hurt_player((rate / BURNS_PER_SECOND as f32).ceil() as i32, self.player.walker.feet);
        }
    }

    fn say(&mut self, message: String) {
        self.message = Some((message, self.ticks));
    }

    pub fn message(&self) -> Option<&str> {
        self.message
            .as_ref()
            .filter(|(_, tick)| seconds(self.ticks - tick) < MESSAGE_LIFE)
            .map(|(text, _)| text.as_str())
    }

    /// A wave that is on its way keeps it shut.
    pub fn is_exit_open(&self) -> bool {
        self.level.exit.is_some_and(|exit| exit.is_open)
            || self.enemies_left() == 0 && (self.waiting.is_empty() || !self.machinery.has_pending())
    }

    /// The health that the boss has left, from 0 to 1, once it is awake.
    pub fn boss_health(&self) -> Option<f32> {
        self.enemies.iter().find(|enemy| enemy.breed.heart.is_some() && enemy.is_hunting()).map(Enemy::health_share)
    }

    fn collect_pickups(&mut self) {
        let (player, mut taken) = (&mut self.player, Vec::new());
        self.pickups.retain(|pickup| {
            if (pickup.position + Vec3::Y * 0.8).distance(player.center()) > TOUCH {
                return true;
            }
            match (pickup.kind, &mut player.grenades) {
                (PickupKind::Health, _) if player.health == MAX_HEALTH => return true,
                (PickupKind::Health, _) => player.health = (player.health + HEALTH_PICKUP).min(MAX_HEALTH),
                (PickupKind::Grenades, Some(count)) => *count += GRENADE_PICKUP,
                (PickupKind::Grenades, None) => {}
                (PickupKind::Key(key), _) => self.keys.push(key),
            }
            self.events.push(EventKind::Pickup, pickup.position);
            taken.push(*pickup);
            false
        });
        for pickup in taken {
            self.send(pickup.target);
            if let PickupKind::Key(key) = pickup.kind {
                self.say(format!("You have the {} key", self.level.logic.keys[key].name));
            }
        }
    }

    fn win(&mut self) {
        self.state = State::Won;
        self.events.push(EventKind::Won, self.player.center());
    }

    fn judge(&mut self) {
        let level = &self.level;
        let is_dead =
            self.state == State::Playing && (self.player.walker.feet.y < level.fall_limit || self.player.health == 0);
        let has_no_way_out = || level.arena.is_empty() && level.logic.has(&Effect::Win) == 0 && self.waiting.is_empty();
        let is_at_exit = level
            .exit
            .map_or_else(has_no_way_out, |exit| (exit.position + Vec3::Y).distance(self.player.center()) < TOUCH);
        if let Some(place) = self.checkpoint.or((!level.is_contest()).then_some(level.start)).filter(|_| is_dead) {
            self.tally.deaths += 1;
            self.revive_at(place);
            self.events.push(EventKind::Appear, self.player.center());
        } else if is_dead {
            (self.state, self.player.health) = (State::Lost, 0);
            self.events.push(EventKind::Lost, self.player.center());
        } else if is_at_exit && self.state == State::Playing && level.is_contest() && self.is_exit_open() {
            self.win();
        }
    }

    fn hurt_player(&mut self, damage: i32, from: Vec3) {
        if self.level.is_contest() && self.state == State::Playing && damage > 0 {
            self.player.health = (self.player.health - (damage as f32 * self.difficulty.harm()).ceil() as i32).max(0);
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
