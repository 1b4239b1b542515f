//! The endless arena: each wave that is beaten brings a larger one.

use super::{Game, TICKS_PER_SECOND};
use crate::bestiary::BREEDS;
use crate::level::{EnemySpawn, PickupKind, PickupSpawn};
use crate::physics::{Build, free_spot};

/// A wave is worth this many points for each that came before it, and this many more.
const POINTS_PER_WAVE: u32 = 22;
const FIRST_POINTS: u32 = 30;
const MOST_AT_ONCE: usize = 24;
const BREATHER: u64 = 2 * TICKS_PER_SECOND as u64;

impl Game {
    pub(super) fn run_arena(&mut self) {
        let level = self.level.clone();
        if level.arena.is_empty() || self.enemies_left() > 0 || self.played == 0 || !self.ticks.is_multiple_of(BREATHER)
        {
            return;
        }
        let mut points = FIRST_POINTS + POINTS_PER_WAVE * self.tally.waves;
        self.tally.waves += 1;
        self.say(format!("Wave {}", self.tally.waves));
        for number in 0..MOST_AT_ONCE {
            let affordable = BREEDS.iter().filter(|breed| breed.points <= points && breed.whole().is_none());
            let Some(breed) = self.rng.choice(Vec::from_iter(affordable)) else { break };
            let gate = level.arena[(number + self.tally.waves as usize) % level.arena.len()];
            let position = free_spot(
                &self.scene,
                gate + glam::Vec3::X * (number / level.arena.len()) as f32,
                Build::default().height,
            );
            points -= breed.points;
            self.summon(&EnemySpawn { breed, position, yaw: 0.0, wave: None, target: None });
        }
        self.pickups = level.pickups.clone();
        if self.pickups.is_empty() {
            self.pickups = [PickupKind::Health, PickupKind::Grenades]
                .map(|kind| PickupSpawn { kind, position: level.start.position, target: None })
                .into();
        }
    }
}
