//! The description of a level that every reader produces, and the one way from it to a [`Level`].

use std::path::PathBuf;

use glam::Vec3;

use super::Level;
use super::logic::Logic;
use super::spawn::{EnemySpawn, Exit, PickupSpawn, PlayerSpawn};
use crate::files::Source;
use crate::geometry::{Aabb, Pose};
use crate::mesh::Mesh;
use crate::physics::{Build, free_spot};
use crate::scene::{Lamp, Material, Object, Scene, Sky, Sun, TooManyCuts};
use crate::sdf::{MaterialId, WORLD_RADIUS};

pub const MAX_ENEMIES: usize = 1024;
pub const MAX_PICKUPS: usize = 1024;
pub const MAX_LAMPS: usize = 4096;
/// By default the world ends this far under its lowest solid, in metres.
const FALL_DEPTH: f32 = 30.0;

/// See [`Level`] for what the fields mean.
#[derive(Default)]
pub struct Plan {
    pub name: Option<String>,
    pub next: Option<Source>,
    pub par: Option<f32>,
    pub sun: Sun,
    pub sky: Sky,
    pub lamps: Vec<Lamp>,
    /// Without the first, which is for objects that name none.
    pub materials: Vec<Material>,
    pub objects: Vec<Object>,
    pub player: PlayerSpawn,
    pub enemies: Vec<EnemySpawn>,
    pub pickups: Vec<PickupSpawn>,
    pub exit: Option<Exit>,
    pub arena: Vec<Vec3>,
    pub logic: Logic,
    pub bench_path: Vec<Pose>,
    pub meshes: Vec<Mesh>,
    pub companions: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

impl Plan {
    pub fn add_material(&mut self, material: Material) -> MaterialId {
        let place = self.materials.iter().position(|known| *known == material).unwrap_or(self.materials.len());
        self.materials.extend((place == self.materials.len()).then_some(material));
        MaterialId(place as u16 + 1)
    }

    pub fn warn(&mut self, source: &Source, warning: impl std::fmt::Display) {
        self.warnings.push(format!("warning: {}: {warning}", source.path.display()));
    }

    pub fn scene(&self) -> Result<Scene, TooManyCuts> {
        let materials = [Material::neutral()].into_iter().chain(self.materials.iter().cloned()).collect();
        let mut scene = Scene::new(&self.objects, materials, self.lamps.clone())?;
        (scene.sun, scene.sky) = (self.sun.clone(), self.sky.clone());
        Ok(scene)
    }

    /// The player and the enemies are moved out of any solids that they start in.
    pub fn build(mut self, source: &Source) -> Result<Level, TooManyCuts> {
        let (scene, PlayerSpawn { mut start, build, kit, fall_limit }) = (self.scene()?, self.player);
        start.position = free_spot(&scene, start.position, build.height);
        self.enemies
            .iter_mut()
            .for_each(|enemy| enemy.position = free_spot(&scene, enemy.position, Build::default().height));
        let lowest =
            |bounds: Aabb| if bounds.min.y < -WORLD_RADIUS * 0.1 { bounds.max.y.min(0.0) } else { bounds.min.y };
        let floor =
            scene.level_solids().iter().map(|solid| lowest(solid.body.envelope())).fold(start.position.y, f32::min);
        let eye = Pose { position: start.position + Vec3::Y * build.eye_height(), ..start };
        Ok(Level {
            name: self.name.unwrap_or_else(|| source.path.file_stem().unwrap_or_default().to_string_lossy().into()),
            source: source.clone(),
            scene,
            start,
            build,
            kit,
            fall_limit: fall_limit.unwrap_or(floor - FALL_DEPTH),
            enemies: self.enemies,
            pickups: self.pickups,
            exit: self.exit,
            arena: self.arena,
            logic: self.logic,
            next: self.next,
            par: self.par,
            bench_path: if self.bench_path.is_empty() {
                vec![eye, Pose { yaw: eye.yaw + 360.0, ..eye }]
            } else {
                self.bench_path
            },
            objects: self.objects.len(),
            warnings: self.meshes.iter().flat_map(Mesh::warnings).chain(self.warnings).collect(),
            meshes: self.meshes,
            sculptures: Vec::new(),
            companions: self.companions,
        })
    }
}
