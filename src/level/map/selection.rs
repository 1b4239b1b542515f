//! Settles which entities a map has: omitted layers go, and prefabs come in.

use std::collections::BTreeSet;

use super::entity::{self, Entity, MAX_BRUSHES};
use super::names::listed;
use crate::files::{FileError, MEGABYTE, Source};
use crate::level::plan::Plan;

pub const MAX_FILE_BYTES: u64 = 128 * MEGABYTE;
/// The spawn flag that leaves a thing out of the middle difficulty.
const NOT_ON_NORMAL: u32 = 512;
const MOST_PREFABS: usize = 1024;
const DEEPEST_GROUP: usize = 16;

/// Leaves out what is absent on normal skill, and the layers that are omitted from export, with the groups in them.
pub fn drop_omitted(entities: &mut Vec<Entity>) {
    let id = |entity: &Entity, key: &str| entity.number(key).map(|id| id as i64);
    let parents = |entity: &Entity| ["_tb_layer", "_tb_group"].map(|key| id(entity, key)).into_iter().flatten();
    let is_marked = |entity: &Entity| entity.number("_tb_layer_omit_from_export") == Some(1.0);
    // The default layer is the world, and has all that names no other.
    let world = entities.iter_mut().find(|entity| entity.class() == "worldspawn" && is_marked(entity));
    let lacks_default = world.map(|world| (world.brushes.clear(), world.patches.clear())).is_some();
    let is_omitted = |entity: &Entity, ids: &BTreeSet<i64>| {
        let is_in_default = parents(entity).next().is_none() && entity.text("_tb_type") != Some("_tb_layer");
        entity.class() != "worldspawn"
            && (is_marked(entity) || lacks_default && is_in_default || parents(entity).any(|id| ids.contains(&id)))
    };
    let mut ids = BTreeSet::new();
    for _ in 0..DEEPEST_GROUP {
        let omitted = entities.iter().filter(|entity| is_omitted(entity, &ids));
        let grown = omitted.filter_map(|entity| id(entity, "_tb_id")).collect();
        if ids == grown {
            break;
        }
        ids = grown;
    }
    entities.retain(|entity| {
        !(entity.dialect.has_skill_flags() && entity.has_flag(NOT_ON_NORMAL) || is_omitted(entity, &ids))
    });
}

/// Turns each `misc_external_map` into an entity that has the walls of the map that it names.
pub fn bring_in_prefabs(entities: &mut [Entity], source: &Source, plan: &mut Plan) -> Result<(), FileError> {
    let (mut brushes, mut missing) =
        (entities.iter().map(|entity| entity.brushes.len()).sum::<usize>(), BTreeSet::new());
    for (count, prefab) in entities.iter_mut().filter(|entity| entity.class() == "misc_external_map").enumerate() {
        let name = prefab.text("_external_map").unwrap_or_default().to_owned();
        let class = prefab.text("_external_map_classname").unwrap_or("func_group").to_owned();
        prefab.set("classname", &class);
        let Some(file) = source.find(&name) else {
            missing.insert(name);
            continue;
        };
        let mut parts =
            entity::read(&file.read_text(MAX_FILE_BYTES)?, prefab.scale, &prefab.external_placement(), &file)?;
        drop_omitted(&mut parts);
        parts.retain(|part| {
            ["worldspawn", "func_group", "func_detail"].iter().any(|class| part.class().starts_with(class))
        });
        prefab.brushes = parts.into_iter().flat_map(|part| part.brushes).collect();
        brushes += prefab.brushes.len();
        if count == MOST_PREFABS || brushes > MAX_BRUSHES {
            return Err(
                source.error(format!("the limits are {MOST_PREFABS} prefabs, and {MAX_BRUSHES} brushes with theirs"))
            );
        }
        plan.companions.push(file.path);
    }
    if !missing.is_empty() {
        plan.warn(source, format!("these external maps were not found: {}", listed(&missing)));
    }
    Ok(())
}

/// The names that some `target` or `killtarget` gives, and that no entity has.
pub fn loose_ends(entities: &[Entity]) -> BTreeSet<String> {
    let values =
        |keys: [&'static str; 2]| entities.iter().flat_map(move |entity| keys.map(|key| entity.text(key))).flatten();
    let names = BTreeSet::from_iter(values(["targetname", "wave"]));
    values(["target", "killtarget"]).filter(|name| !names.contains(name)).map(str::to_owned).collect()
}
