//! The endless arena: each wave that is beaten brings a larger one.

use glam::Vec3;

use super::clock::TICKS_PER_SECOND;
use super::events::Events;
use super::horde::Horde;
use crate::level::{EnemySpawn, Level, PickupKind, PickupSpawn};
use crate::physics::{Build, free_spot};
use crate::scene::Scene;

/// A wave is worth this many points for each that came before it, and this many more.
const POINTS_PER_WAVE: u32 = 22;
const FIRST_POINTS: u32 = 70;
/// No enemy is worth so much that a wave has fewer than this many.
const FEWEST: u32 = 4;
const MOST_AT_ONCE: usize = 24;
/// Waves come only at multiples of this many ticks.
const BREATHER: u64 = 2 * TICKS_PER_SECOND as u64;

pub struct Arena {
    /// Where enemies come in.
    gates: Vec<Vec3>,
    /// The pickups that are laid out for each wave.
    pub supplies: Vec<PickupSpawn>,
}

impl Arena {
    /// `None` if the level is not one.
    pub fn of(level: &Level) -> Option<Self> {
        let at_start = |kind| PickupSpawn { kind, position: level.start.position, target: None };
        let supplies = || match level.pickups.is_empty() {
            true => [PickupKind::Health, PickupKind::Grenades].map(at_start).into(),
            false => level.pickups.clone(),
        };
        (!level.arena.is_empty()).then(|| Self { gates: level.arena.clone(), supplies: supplies() })
    }

    pub fn is_wave_due(horde: &Horde, tick: u64) -> bool {
        tick.is_multiple_of(BREATHER) && horde.living().next().is_none()
    }

    /// The first `wave` is 1.
    pub fn summon(&self, wave: u32, scene: &Scene, horde: &mut Horde, events: &mut Events) {
        events.say(format!("Wave {wave}"));
        let worth = FIRST_POINTS + POINTS_PER_WAVE * (wave - 1);
        let mut points = worth;
        for number in 0..MOST_AT_ONCE {
            let Some(breed) = horde.random_breed(points.min(worth / FEWEST)) else { break };
            let (gate, rank) = (self.gates[(number + wave as usize) % self.gates.len()], number / self.gates.len());
            let position = free_spot(scene, gate + Vec3::X * rank as f32, Build::default().height);
            points -= breed.points;
            horde.summon(&EnemySpawn::at(position, breed), scene, events);
        }
    }
}
