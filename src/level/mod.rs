//! Files to levels. Each reader ([`text`], [`model`] and [`map`]) writes a [`plan::Plan`], from which the level is built.
//! `docs/levels.md` is the manual of the text format.

mod actors;
mod brush;
pub mod builtin;
mod diagnostic;
mod lint;
pub mod logic;
mod looks;
mod map;
mod markers;
mod meshes;
mod model;
mod objects;
mod plan;
mod repeat;
mod standing;
mod table;
mod text;
mod wiring;

pub use diagnostic::LevelError;
pub use plan::{EnemySpawn, Exit, PickupKind, PickupSpawn};
pub use text::parse;

use std::path::{Path, PathBuf};

use glam::Vec3;

use crate::files::{MEGABYTE, Source, Store};
use crate::geometry::Pose;
use crate::mesh::{Format, Mesh};
use crate::physics::Build;
use crate::scene::Scene;
use logic::{Effect, Logic};

/// The newest level format that this build reads.
pub const VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 32 * MEGABYTE;

#[derive(Clone, Default)]
pub struct LoadOptions {
    /// The folder that baked meshes are kept in.
    pub cache: Option<PathBuf>,
    /// Metres for each unit of a model or a map.
    pub scale: Option<f32>,
}

#[derive(Clone, Debug)]
pub struct Level {
    pub name: String,
    pub source: Source,
    pub scene: Scene,
    /// The player's feet and facing.
    pub start: Pose,
    pub build: Build,
    /// `None` is an endless supply.
    pub grenades: Option<u32>,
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

/// What a command line's LEVEL means: a file if there is one by that name, otherwise a built-in level.
pub fn locate(name: &Path) -> Result<Source, LevelError> {
    let text = name.to_string_lossy();
    match builtin::source(&text) {
        Some(source) if !name.is_file() => Ok(source),
        None if name.extension().is_none() && !name.exists() => {
            let advice = diagnostic::suggestion(&text, builtin::NAMES.iter().copied(), "the built-in levels");
            Err(Source::on_disk(name).error(format!("there is no such file or built-in level; {advice}")).into())
        }
        _ => Ok(Source::on_disk(name)),
    }
}

/// Reads a level of any kind, which the end of its name tells.
pub fn load(source: &Source, options: &LoadOptions) -> Result<Level, LevelError> {
    let extension = source.path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let accepted = "the accepted types are .toml, .map, .gltf, .glb, .obj, .stl and .ply";
    match extension.as_str() {
        _ if matches!(source.store, Store::Disk) && source.path.is_dir() => {
            Err(source.error(format!("this is a folder; name a file in it: {accepted}")).into())
        }
        _ if Format::of(&source.path).is_some() => model::load(source, options),
        "map" => map::load(source, options),
        "demo" => {
            Err(source.error(format!("this is a demo; play it with `--replay {}`", source.path.display())).into())
        }
        _ if options.scale.is_some() => {
            Err(source.error("`--scale` is for models and maps; a level's text is in metres").into())
        }
        _ => {
            let text = source.read_text(MAX_FILE_BYTES)?;
            // A level's text opens under any name.
            if !["toml", ""].contains(&extension.as_str())
                && !text.lines().any(|line| line.trim_start().starts_with("version"))
            {
                return Err(source.error(format!("`.{extension}` is not a type of level; {accepted}")).into());
            }
            parse(&text, source, options.cache.as_deref())
        }
    }
}

#[cfg(test)]
mod tests;
