//! Files to levels. Each reader ([`text`], [`model`] and [`map`]) writes a [`plan::Plan`], from which the level is built.
//! `docs/levels.md` is the manual of the text format.

mod actors;
mod brush;
mod built;
pub mod builtin;
mod changes;
mod deforms;
mod diagnostic;
mod imports;
mod lint;
pub mod logic;
mod looks;
mod map;
mod markers;
mod meshes;
mod model;
mod objects;
mod options;
pub mod outline;
mod plan;
mod repeat;
mod sculptures;
mod spawn;
mod standing;
pub mod strokes;
mod surface;
mod table;
mod terrains;
mod text;
mod wiring;

pub use built::Level;
pub use diagnostic::LevelError;
pub use imports::is_imported;
pub use options::LoadOptions;
pub use sculptures::SculptedGroup;
pub use spawn::{EnemySpawn, Kit, PickupKind, PickupSpawn};
pub use text::{Edition, Reuse, parse, revise};
#[cfg(test)]
pub(crate) use {sculptures::Room, text::parse_within};

use std::path::Path;

use crate::files::{MEGABYTE, Source, Store};
use built::Bakes;

pub const MAX_FILE_BYTES: u64 = 32 * MEGABYTE;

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
        _ if is_imported(source) => {
            let base = imports::read(source, options)?;
            let (plan, scene) =
                (plan::Plan::clone(&base.plan), base.plan.scene().map_err(|error| source.error(error))?);
            Ok(Level::new(plan, scene, Bakes { base: Some(base), ..Bakes::default() }, source))
        }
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
