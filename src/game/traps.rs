//! Boxes that explode, and traps that shoot.

use glam::Vec3;

use super::clock::TICKS_PER_SECOND;
use super::projectile::{Kind, Projectile};
use crate::level::logic::{Barrel, Logic, Shooter, Signal};

/// A blast sets off the barrels whose middles are this near, in metres.
const BLAST_REACH: f32 = 3.0;

pub struct Traps {
    /// Those that have yet to go off.
    barrels: Vec<Barrel>,
    shooters: Vec<Shooter>,
}

fn spike(shooter: &Shooter) -> Projectile {
    Projectile::new(Kind::Spike { damage: shooter.damage }, shooter.position, shooter.velocity)
}

impl Traps {
    pub fn new(logic: &Logic) -> Self {
        Self { barrels: logic.barrels.clone(), shooters: logic.shooters.clone() }
    }

    pub fn hit(&mut self, group: usize, damage: i32) {
        self.barrels.iter_mut().filter(|barrel| barrel.group == group).for_each(|barrel| barrel.health -= damage);
    }

    pub fn feel_blast(&mut self, center: Vec3) {
        let near = self.barrels.iter_mut().filter(|barrel| barrel.center.distance(center) < BLAST_REACH);
        near.for_each(|barrel| barrel.health = 0);
    }

    /// One goes off in each tick, so a chain of them is never one long frame.
    pub fn take_spent_barrel(&mut self) -> Option<Barrel> {
        self.barrels.iter().position(|barrel| barrel.health <= 0).map(|place| self.barrels.remove(place))
    }

    pub fn call(&self, name: Signal) -> impl Iterator<Item = Projectile> {
        self.shooters.iter().filter(move |shooter| shooter.name == Some(name)).map(spike)
    }

    pub fn timed_spikes(&self, tick: u64) -> impl Iterator<Item = Projectile> {
        let is_due = move |interval: f32| tick.is_multiple_of((interval * TICKS_PER_SECOND as f32) as u64);
        self.shooters.iter().filter(move |shooter| shooter.interval.is_some_and(is_due)).map(spike)
    }
}
