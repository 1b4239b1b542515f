//! A level that is ready to play, whichever kind of file it came from.

use std::path::PathBuf;
use std::sync::Arc;

use glam::Vec3;

use super::logic::{Effect, Logic};
use super::meshes::BakedMesh;
use super::plan::Plan;
use super::sculptures::{BakedGroups, SculptedGroup};
use super::spawn::{EnemySpawn, Exit, Kit, PickupSpawn, PlayerSpawn};
use crate::files::{Source, Store};
use crate::geometry::{Aabb, Pose};
use crate::mesh::Mesh;
use crate::physics::{Build, free_spot};
use crate::scene::Scene;
use crate::sdf::WORLD_RADIUS;

/// By default the world ends this far under its lowest solid, in metres.
const FALL_DEPTH: f32 = 30.0;

/// A model or a map that has been read.
#[derive(Clone, Debug)]
pub struct Imported {
    pub path: PathBuf,
    pub scale: Option<f32>,
    pub plan: Arc<Plan>,
}

/// The slow parts of loading a level, which an edited version of it can use again. They share their memory with its scene.
#[derive(Clone, Debug, Default)]
pub struct Bakes {
    pub base: Option<Imported>,
    pub meshes: Arc<[BakedMesh]>,
    pub groups: Arc<BakedGroups>,
    /// A hash of the level's text.
    pub text: u64,
}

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
    pub(super) bakes: Bakes,
}

impl Level {
    /// The player and the enemies are moved out of any solids that they start in.
    pub(super) fn new(mut plan: Plan, scene: Scene, bakes: Bakes, source: &Source) -> Self {
        let PlayerSpawn { mut start, build, kit, fall_limit } = plan.player;
        start.position = free_spot(&scene, start.position, build.height);
        plan.enemies
            .iter_mut()
            .for_each(|enemy| enemy.position = free_spot(&scene, enemy.position, Build::default().height));
        let lowest =
            |bounds: Aabb| if bounds.min.y < -WORLD_RADIUS * 0.1 { bounds.max.y.min(0.0) } else { bounds.min.y };
        let floor =
            scene.level_solids().iter().map(|solid| lowest(solid.body.envelope())).fold(start.position.y, f32::min);
        let eye = Pose { position: start.position + Vec3::Y * build.eye_height(), ..start };
        Self {
            name: plan.name.unwrap_or_else(|| source.path.file_stem().unwrap_or_default().to_string_lossy().into()),
            source: source.clone(),
            scene,
            start,
            build,
            kit,
            fall_limit: fall_limit.unwrap_or(floor - FALL_DEPTH),
            enemies: plan.enemies,
            pickups: plan.pickups,
            exit: plan.exit,
            arena: plan.arena,
            logic: plan.logic,
            next: plan.next,
            par: plan.par,
            bench_path: if plan.bench_path.is_empty() {
                vec![eye, Pose { yaw: eye.yaw + 360.0, ..eye }]
            } else {
                plan.bench_path
            },
            objects: plan.objects.len(),
            warnings: plan.meshes.iter().flat_map(Mesh::warnings).chain(plan.warnings).collect(),
            meshes: plan.meshes,
            sculptures: Vec::new(),
            bakes,
            companions: plan.companions,
        }
    }

    /// The `--scale` of the model or the map that it was read from.
    pub fn base_scale(&self) -> Option<f32> {
        self.bakes.base.as_ref()?.scale
    }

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
