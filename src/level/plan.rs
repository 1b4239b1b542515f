//! The description of a level that every reader produces.

use std::path::PathBuf;
use std::sync::Arc;

use glam::Vec3;

use super::logic::Logic;
use super::spawn::{EnemySpawn, Exit, PickupSpawn, PlayerSpawn};
use crate::files::Source;
use crate::geometry::Pose;
use crate::mesh::Mesh;
use crate::scene::{Lamp, Material, Object, Scene, Seal, Sky, Sun, TooManyCuts};
use crate::sdf::MaterialId;

pub const MAX_ENEMIES: usize = 1024;
pub const MAX_PICKUPS: usize = 1024;
pub const MAX_LAMPS: usize = 4096;

/// See [`super::Level`] for what the fields mean.
#[derive(Clone, Debug, Default)]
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
    pub seal: Option<Arc<Seal>>,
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
        scene.set_seal(self.seal.clone());
        Ok(scene)
    }
}
