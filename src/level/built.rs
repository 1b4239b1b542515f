//! A level that is ready to play, whichever kind of file it came from.

use std::path::PathBuf;

use glam::Vec3;

use super::logic::{Effect, Logic};
use super::sculptures::SculptedGroup;
use super::spawn::{EnemySpawn, Exit, Kit, PickupSpawn};
use crate::files::{Source, Store};
use crate::geometry::Pose;
use crate::mesh::Mesh;
use crate::physics::Build;
use crate::scene::Scene;

#[derive(Clone, Debug)]
pub struct Level {
    pub name: String,
    pub source: Source,
    pub scene: Scene,
    /// The player's feet and facing.
    pub start: Pose,
    pub build: Build,
    pub kit: Kit,
    /// Feet below this height have fallen out of the world.
    pub fall_limit: f32,
    pub enemies: Vec<EnemySpawn>,
    pub pickups: Vec<PickupSpawn>,
    pub exit: Option<Exit>,
    /// Where enemies come in without end; empty unless the level is an arena.
    pub arena: Vec<Vec3>,
    pub logic: Logic,
    /// The time to beat, in seconds.
    pub par: Option<f32>,
    /// The level that winning this one leads to.
    pub next: Option<Source>,
    pub bench_path: Vec<Pose>,
    /// The number of `[[object]]` tables.
    pub objects: usize,
    pub meshes: Vec<Mesh>,
    pub sculptures: Vec<SculptedGroup>,
    /// The other files that it was made from, besides those of its meshes.
    pub companions: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

impl Level {
    /// With nothing to beat and nowhere to reach, a level is a place to walk in and cannot be won or lost.
    pub fn is_contest(&self) -> bool {
        !self.enemies.is_empty() || self.exit.is_some() || !self.arena.is_empty() || self.logic.has(&Effect::Win) > 0
    }

    #[cfg(test)]
    pub fn start_eye(&self) -> Pose {
        Pose { position: self.start.position + Vec3::Y * self.build.eye_height(), ..self.start }
    }

    /// The camera at `share` of the way along the bench path.
    pub fn bench_pose(&self, share: f32) -> Pose {
        let place = share * (self.bench_path.len() - 1) as f32;
        let leg = |index: usize| &self.bench_path[index.min(self.bench_path.len() - 1)];
        leg(place as usize).lerp(leg(place as usize + 1), place.fract())
    }

    /// The files on disk that the level was made from.
    pub fn files(&self) -> Vec<PathBuf> {
        let Store::Disk = self.source.store else { return Vec::new() };
        self.meshes
            .iter()
            .flat_map(|mesh| &mesh.files)
            .chain(&self.companions)
            .chain([&self.source.path])
            .cloned()
            .collect()
    }
}
