//! What enemies do as a crowd: they take turns to think and to search for a way, attack, split and merge.

use glam::Vec3;

use super::attack::{Beat, aim};
use super::clock::TICK;
use super::enemy::Enemy;
use super::events::{EventKind, Events};
use super::input::Difficulty;
use super::navigation::{Navigator, Search};
use super::player::Player;
use super::projectile::{Kind, Projectile};
use super::tactics::{fanning, flank};
use crate::bestiary::{self, Attack, BREEDS, Breed};
use crate::geometry::rotation;
use crate::level::logic::Signal;
use crate::level::{EnemySpawn, Level};
use crate::physics::Step;
use crate::scene::{Filter, Scene};

/// Enemies look and choose a heading once in this many ticks, in turn.
const THINK_INTERVAL: u64 = 12;
/// What a search may do in a tick, and the most columns that it tries. See [`super::navigation`].
const SEARCH_EFFORT: u32 = 100;
const SEARCH_BUDGET: u32 = 12_000;
/// Two halves join when they are this near, in metres.
const MERGING: f32 = 1.0;
/// Enemies that are nearer to each other than this steer apart, in metres.
const SEPARATION: f32 = 2.0;
/// They aim this far above the player's middle, in metres.
const CHEST: f32 = 0.35;
const SEED: u64 = 0xc0_4e_f1_4e;

/// A search that is under way, and the number of the enemy that it is for.
struct PathRequest {
    enemy: u32,
    search: Search,
}

pub struct Death {
    pub points: u32,
    pub signal: Option<Signal>,
}

/// What came of the horde's turn.
#[derive(Default)]
pub struct Turn {
    pub shots: Vec<Projectile>,
    pub deaths: Vec<Death>,
}

pub struct Horde {
    /// The living, and the dead that have yet to melt.
    pub enemies: Vec<Enemy>,
    /// Those whose wave has not come.
    waiting: Vec<EnemySpawn>,
    /// How many there have been.
    born: u32,
    request: Option<PathRequest>,
    /// All the chance that there is in a game.
    rng: fastrand::Rng,
    fall_limit: f32,
    /// Multiplies the speed of volleys.
    pace: f32,
}

impl Horde {
    pub fn new(level: &Level, difficulty: Difficulty, scene: &Scene) -> Self {
        let (waiting, present): (_, Vec<_>) = level.enemies.iter().partition(|spawn| spawn.wave.is_some());
        let mut horde = Self {
            enemies: Vec::new(),
            waiting,
            born: 0,
            request: None,
            rng: fastrand::Rng::with_seed(SEED),
            fall_limit: level.fall_limit,
            pace: difficulty.pace(),
        };
        present.iter().for_each(|spawn| _ = horde.add(spawn, scene));
        horde
    }

    pub fn living(&self) -> impl Iterator<Item = &Enemy> {
        self.enemies.iter().filter(|enemy| enemy.is_alive())
    }

    pub fn has_waves_to_come(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub fn has_boss_to_come(&self) -> bool {
        self.waiting.iter().any(|spawn| spawn.breed.heart.is_some())
    }

    /// One that is worth no more than `points`, and is not half of another.
    pub fn random_breed(&mut self, points: u32) -> Option<&'static Breed> {
        self.rng.choice(Vec::from_iter(BREEDS.iter().filter(|breed| breed.points <= points && breed.whole().is_none())))
    }

    fn add(&mut self, spawn: &EnemySpawn, scene: &Scene) -> &mut Enemy {
        self.born += 1;
        self.enemies.push_mut(Enemy::new(self.born, scene, spawn, &mut self.rng))
    }

    /// Brings in an enemy that is already after the player.
    pub fn summon(&mut self, spawn: &EnemySpawn, scene: &Scene, events: &mut Events) {
        self.add(spawn, scene).alert();
        events.push(EventKind::Appear, spawn.position + Vec3::Y * spawn.breed.height);
    }

    pub fn summon_wave(&mut self, name: Signal, scene: &Scene, events: &mut Events) {
        let wave: Vec<_> = self.waiting.extract_if(.., |spawn| spawn.wave == Some(name)).collect();
        wave.iter().for_each(|spawn| self.summon(spawn, scene, events));
    }

    /// Alerts the enemies that are within `reach` of a noise. Walls halve it.
    pub fn hear(&mut self, place: Vec3, reach: f32, scene: &Scene) {
        for enemy in self.enemies.iter_mut().filter(|enemy| !enemy.is_hunting()) {
            let distance = enemy.center().distance(place);
            if distance < reach * 0.5 || distance < reach && scene.is_clear(place, enemy.center()) {
                enemy.alert();
            }
        }
    }

    /// Does a tick's share of the search for a way to `goal` or its flank, for the enemy whose own is oldest.
    pub fn find_ways(&mut self, goal: Vec3, scene: &Scene, obstacles: Filter, navigator: &mut Navigator) {
        if self.request.is_none() {
            let neediest = self.enemies.iter().filter(|enemy| enemy.wants_a_way()).max_by_key(|enemy| enemy.way_age);
            self.request = neediest.map(|enemy| PathRequest {
                enemy: enemy.number,
                search: Search::new(
                    enemy.ground(scene),
                    flank(enemy.center(), enemy.side(), goal, scene),
                    SEARCH_BUDGET,
                ),
            });
        }
        let Some(request) = &mut self.request else { return };
        if let Some(way) = navigator.advance(scene, obstacles, &mut request.search, SEARCH_EFFORT) {
            if let Some(enemy) = self.enemies.iter_mut().find(|enemy| enemy.number == request.enemy) {
                (enemy.way, enemy.way_age) = (way, 0);
            }
            self.request = None;
        }
    }

    /// Each enemy thinks if it is due to, moves and attacks.
    pub fn advance(&mut self, scene: &Scene, step: Step, tick: u64, player: &mut Player, events: &mut Events) -> Turn {
        let mut turn = Turn::default();
        for index in 0..self.enemies.len() {
            let is_due = (tick + index as u64).is_multiple_of(THINK_INTERVAL);
            if is_due && self.enemies[index].is_alive() {
                self.think(index, scene, player, events);
            }
            let enemy = &mut self.enemies[index];
            if enemy.is_alive() && enemy.center().y < self.fall_limit {
                enemy.kill(events);
            }
            let has_just_died = enemy.has_just_died();
            enemy.advance(scene, step, is_due);
            shoulder(enemy, player);
            if has_just_died {
                turn.deaths.push(Death { points: enemy.breed.points, signal: enemy.target });
                self.split(index, scene);
            }
            self.attack(index, player, &mut turn.shots, events);
        }
        self.enemies.retain(|enemy| !enemy.has_melted());
        turn
    }

    fn think(&mut self, index: usize, scene: &Scene, player: &Player, events: &mut Events) {
        let (center, partner) = (self.enemies[index].center(), self.partner(index));
        let away = |other: Vec3| {
            (center - other).with_y(0.0).normalize_or_zero() * (SEPARATION - center.distance(other)).max(0.0)
        };
        let own = &self.enemies[index];
        let comrades =
            self.living().filter(|other| other.is_hunting() && other.number != own.number).map(Enemy::center);
        // A biter fans out less, or it would never close in.
        let fan =
            fanning(center, own.side(), comrades, player.center()) * if own.breed.range > 0.0 { 1.0 } else { 0.45 };
        let crowding = self.living().map(Enemy::center).map(away).sum::<Vec3>() + fan;
        let target = player.is_in_play().then(|| player.center() + Vec3::Y * CHEST);
        self.enemies[index].think(scene, target, crowding, &mut self.rng);
        self.enemies[index].burn(scene, THINK_INTERVAL as f32 * TICK, events);
        if let (Some(partner), Some(whole)) = (partner, self.enemies[index].breed.whole()) {
            let other = self.enemies[partner].center();
            if scene.is_clear(center, other) {
                self.enemies[index].follow(other, center, Vec3::ZERO);
            }
            if other.distance(center) < MERGING && self.enemies[index].is_alive() {
                [index, partner].into_iter().for_each(|half| self.enemies[half].vanish());
                self.summon(&EnemySpawn::at(self.enemies[index].ground(scene), whole), scene, events);
            }
        }
    }

    /// The nearest other half that an enemy is ready to join.
    fn partner(&self, index: usize) -> Option<usize> {
        let own = Some(&self.enemies[index]).filter(|own| own.is_ready_to_merge())?;
        let others = self
            .enemies
            .iter()
            .enumerate()
            .filter(|(other, enemy)| *other != index && enemy.breed == own.breed && enemy.is_ready_to_merge());
        others.min_by_key(|(_, other)| other.center().distance(own.center()).to_bits()).map(|other| other.0)
    }

    /// Brings in the halves of an enemy that has just died, if it has any.
    fn split(&mut self, index: usize, scene: &Scene) {
        let enemy = &self.enemies[index];
        let Some(breed) = enemy.breed.halves.and_then(bestiary::named) else { return };
        let position = enemy.ground(scene);
        if position.y > self.fall_limit {
            for side in [-1.0, 1.0] {
                let half = self.add(&EnemySpawn::at(position, breed), scene);
                half.alert();
                half.shove(Vec3::new(side * 9.0, 8.0, 0.0));
            }
        }
    }

    fn attack(&mut self, index: usize, player: &mut Player, shots: &mut Vec<Projectile>, events: &mut Events) {
        let (enemy, velocity) = (&mut self.enemies[index], (player.walker.velocity + player.walker.drift).with_y(0.0));
        let center = enemy.center();
        match enemy.attack(player.distance(center), &mut self.rng) {
            None => return,
            Some(Beat::WindUp) => return events.push(EventKind::WindUp, center),
            Some(Beat::Strike) => {}
        }
        let offset = player.center() + Vec3::Y * CHEST - center;
        let mut launch = |velocity: Vec3, speed: f32| aim(offset, velocity, speed, &mut self.rng) * speed;
        match enemy.breed.attack {
            Attack::Bite(damage) => return player.hurt(damage, center, events),
            Attack::Shell { speed } => shots.push(Projectile::new(Kind::Shell, center, launch(velocity, speed))),
            Attack::Volley { speed, .. } if enemy.is_besieging() => {
                shots.push(Projectile::new(Kind::Breaker, center, launch(Vec3::ZERO, speed * self.pace)));
            }
            Attack::Volley { speed, sides } => {
                let middle = launch(velocity, speed * self.pace);
                shots.extend(
                    sides.iter().map(|&side| Projectile::new(Kind::Plasma, center, rotation(Vec3::Y * side) * middle)),
                );
            }
        }
        events.push(EventKind::EnemyShot, center);
    }
}

/// Bodies are soft: they shoulder the player aside rather than stop them dead.
fn shoulder(enemy: &Enemy, player: &mut Player) {
    /// Overlap past this many metres pushes no harder. Each metre adds this many metres a second in a tick.
    const DEEPEST: f32 = 0.6;
    const STIFFNESS: f32 = 3.0;
    let (center, overlap) = (enemy.center(), enemy.breed.reach - 1.0 - player.distance(enemy.center()));
    if enemy.is_alive() && overlap > 0.0 {
        player.walker.velocity +=
            (player.center() - center).with_y(0.0).normalize_or_zero() * overlap.min(DEEPEST) * STIFFNESS;
    }
}
