//! What enemies do as a crowd: they take turns to think and to search for a way, attack, split and merge.

use glam::Vec3;

use super::enemy::Enemy;
use super::navigation::Search;
use super::projectile::{Kind, Projectile};
use super::{EventKind, Game, State};
use crate::bestiary::{self, Attack};
use crate::geometry::{Aabb, rotation};
use crate::level::EnemySpawn;
use crate::physics::Step;

/// Enemies look and choose a heading once in this many ticks, in turn.
const THINK_INTERVAL: u64 = 12;
/// What a search may do in a tick, and the most columns that it tries. See [`super::navigation`].
const SEARCH_EFFORT: u32 = 100;
const SEARCH_PATIENCE: u32 = 12_000;
/// Two halves join when they are this near, in metres.
const MERGING: f32 = 1.0;

impl Game {
    /// Brings in an enemy that is already after the player.
    pub(super) fn summon(&mut self, spawn: &EnemySpawn) {
        self.add_enemy(spawn).alert();
        self.events.push(EventKind::Appear, spawn.position + Vec3::Y * spawn.breed.height);
    }

    pub(super) fn add_enemy(&mut self, spawn: &EnemySpawn) -> &mut Enemy {
        self.born += 1;
        self.enemies.push_mut(Enemy::new(self.born, &self.scene, spawn, &mut self.rng))
    }

    /// Alerts the enemies that are within `reach` of a noise. Walls halve it.
    pub(super) fn make_noise(&mut self, place: Vec3, reach: f32) {
        for enemy in self.enemies.iter_mut().filter(|enemy| !enemy.is_hunting()) {
            let distance = enemy.center().distance(place);
            if distance < reach * 0.5 || distance < reach && self.scene.is_clear(place, enemy.center()) {
                enemy.alert();
            }
        }
    }

    fn find_ways(&mut self) {
        for place in &self.scene.dirty_regions()
            [std::mem::replace(&mut self.known_dirty_regions, self.scene.dirty_regions().len())..]
        {
            self.navigator.forget(Aabb::ball(place.center, place.radius));
        }
        if self.search.is_none() {
            let neediest = self.enemies.iter().filter(|enemy| enemy.wants_a_way()).max_by_key(|enemy| enemy.way_age);
            self.search = neediest.map(|enemy| {
                (enemy.number, Search::new(enemy.ground(&self.scene), self.player.walker.feet, SEARCH_PATIENCE))
            });
        }
        let Some((number, search)) = &mut self.search else { return };
        if let Some(way) = self.navigator.advance(
            &self.scene,
            &Self::obstacles(&self.level.logic, &self.scene, &[]),
            search,
            SEARCH_EFFORT,
        ) {
            if let Some(enemy) = self.enemies.iter_mut().find(|enemy| enemy.number == *number) {
                (enemy.way, enemy.way_age) = (way, 0);
            }
            self.search = None;
        }
    }

    fn attack(&mut self, index: usize) {
        let (enemy, lead) = (&mut self.enemies[index], self.player.walker.velocity.with_y(0.0));
        let Some(aim) = enemy.take_aim(lead, self.player.distance(enemy.center()), &mut self.rng) else { return };
        let (center, breed) = (enemy.center(), enemy.breed);
        match breed.attack {
            Attack::Bite(damage) => return self.hurt_player(damage, center),
            Attack::Shell { speed } => self.projectiles.push(Projectile::new(Kind::Shell, center, aim * speed)),
            Attack::Volley { speed, sides } => {
                let shot = |&side: &f32| {
                    Projectile::new(
                        Kind::Plasma,
                        center,
                        rotation(Vec3::Y * side) * aim * speed * self.difficulty.pace(),
                    )
                };
                self.projectiles.extend(sides.iter().map(shot));
            }
        }
        self.events.push(EventKind::EnemyShot, center);
    }

    /// Counts an enemy that has just died, and brings in its halves.
    fn bury(&mut self, index: usize) {
        let (enemy, position) = (&self.enemies[index], self.enemies[index].ground(&self.scene));
        let (breed, target) = (enemy.breed, enemy.target);
        (self.tally.kills, self.tally.score) = (self.tally.kills + 1, self.tally.score + breed.points);
        for side in [-1.0, 1.0] {
            if let Some(half) = breed.halves.and_then(bestiary::named).filter(|_| position.y > self.level.fall_limit) {
                let half = self.add_enemy(&EnemySpawn { breed: half, position, yaw: 0.0, wave: None, target: None });
                half.alert();
                half.shove(Vec3::new(side * 9.0, 8.0, 0.0));
            }
        }
        self.send(target);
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

    fn think(&mut self, index: usize) {
        let (center, partner) = (self.enemies[index].center(), self.partner(index));
        let crowding: Vec3 = self
            .enemy_positions()
            .map(|other| (center - other).with_y(0.0).normalize_or_zero() * (2.0 - center.distance(other)).max(0.0))
            .sum();
        let target = (self.state == State::Playing).then(|| self.player.center() + Vec3::Y * 0.35);
        self.enemies[index].think(&self.scene, target, crowding, &mut self.rng);
        self.enemies[index].burn(&self.scene, THINK_INTERVAL as f32 * super::TICK, &mut self.events);
        if let (Some(partner), Some(breed)) = (partner, self.enemies[index].breed.whole()) {
            let other = self.enemies[partner].center();
            if self.scene.is_clear(center, other) {
                self.enemies[index].follow(other, center, Vec3::ZERO);
            }
            if other.distance(center) < MERGING && self.enemies[index].is_alive() {
                [index, partner].into_iter().for_each(|half| self.enemies[half].vanish());
                self.summon(&EnemySpawn {
                    breed,
                    position: self.enemies[index].ground(&self.scene),
                    yaw: 0.0,
                    wave: None,
                    target: None,
                });
            }
        }
    }

    pub(super) fn move_enemies(&mut self, step: Step) {
        self.find_ways();
        for index in 0..self.enemies.len() {
            let is_due = (self.ticks + index as u64).is_multiple_of(THINK_INTERVAL);
            if is_due && self.enemies[index].is_alive() {
                self.think(index);
            }
            let enemy = &mut self.enemies[index];
            if enemy.is_alive() && enemy.center().y < self.level.fall_limit {
                enemy.kill(&mut self.events);
            }
            let has_just_died = enemy.has_just_died();
            enemy.advance(&self.scene, step, is_due);
            // Bodies are soft: they shoulder the player aside rather than stop them dead.
            let (center, overlap) = (enemy.center(), enemy.breed.reach - 1.0 - self.player.distance(enemy.center()));
            if enemy.is_alive() && overlap > 0.0 {
                self.player.walker.velocity +=
                    (self.player.center() - center).with_y(0.0).normalize_or_zero() * overlap.min(0.6) * 3.0;
            }
            if has_just_died {
                self.bury(index);
            }
            self.attack(index);
        }
        self.enemies.retain(|enemy| !enemy.has_melted());
    }
}
