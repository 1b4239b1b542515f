//! Models and maps: the files that other programs write.

use super::built::Imported;
use super::{LevelError, LoadOptions, map, model};
use crate::files::Source;
use crate::mesh::Format;

fn is_map(source: &Source) -> bool {
    source.path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("map"))
}

pub fn is_imported(source: &Source) -> bool {
    is_map(source) || Format::of(&source.path).is_some()
}

pub fn read(source: &Source, options: &LoadOptions) -> Result<Imported, LevelError> {
    let mut plan = if is_map(source) { map::read(source, options) } else { model::read(source, options) }?;
    plan.companions.push(source.path.clone());
    Ok(Imported { path: source.path.clone(), scale: options.scale, plan: plan.into() })
}
