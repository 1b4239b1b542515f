//! A level's enemies, pickups and exit as they stand before play, for an editor to show.

use glam::Vec3;

use super::enemy::Enemy;
use super::figures::Palette;
use super::pickups::Pickup;
use super::props::{Culler, Props};
use crate::level::Level;
use crate::scene::Transients;

pub struct Preview {
    palette: Palette,
    /// Those of every wave.
    enemies: Vec<Enemy>,
    pickups: Vec<Pickup>,
}

impl Preview {
    /// Adds the materials that it needs to the level's scene.
    pub fn of(level: &mut Level) -> Self {
        let (palette, rng) = (Palette::new(&mut level.scene, &level.logic), &mut fastrand::Rng::with_seed(0));
        let enemies = (0..).zip(&level.enemies).map(|(number, spawn)| Enemy::new(number, &level.scene, spawn, rng));
        Self { palette, enemies: enemies.collect(), pickups: level.pickups.iter().map(Pickup::from).collect() }
    }

    pub fn props(&self, level: &Level, viewer: Vec3) -> Transients {
        let culler = Culler { scene: &level.scene, viewer, count: self.enemies.len() + self.pickups.len() };
        let mut props = Props::new(&self.palette, 0.0, 0.0);
        level.exit.inspect(|exit| props.exit(exit.position, false));
        level.logic.triggers.iter().for_each(|trigger| props.trigger(trigger, viewer));
        props.enemies(&self.enemies, &culler);
        props.pickups(&self.pickups, &culler);
        props.transients
    }
}
