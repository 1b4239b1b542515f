//! Reads a level's TOML text.

use std::path::Path;

use glam::Vec3;
use toml::de::DeTable;

use super::diagnostic::{Document, Problem};
use super::meshes::Meshes;
use super::plan::Plan;
use super::sculptures::{Room, Sculptures};
use super::table::Table;
use super::terrains::Terrains;
use super::wiring::Wiring;
use super::{Level, LevelError, actors, builtin, lint, looks, objects};
use crate::files::Source;
use crate::texture::Library;

/// The newest level format that this build reads.
const VERSION: u32 = 1;
const KEYS: [&str; 22] = [
    "version",
    "name",
    "next",
    "par",
    "player",
    "sun",
    "sky",
    "bench",
    "materials",
    "object",
    "light",
    "enemy",
    "pickup",
    "exit",
    "key",
    "trigger",
    "relay",
    "teleporter",
    "jump_pad",
    "secret",
    "checkpoint",
    "arena",
];

/// Reads level text that stands in the place of `source`.
pub fn parse(text: &str, source: &Source, cache: Option<&Path>) -> Result<Level, LevelError> {
    parse_within(Room::FULL, text, source, cache)
}

/// The same, with so much `room` for bakes.
pub fn parse_within(room: Room, text: &str, source: &Source, cache: Option<&Path>) -> Result<Level, LevelError> {
    let document = Document { text, source };
    let root = DeTable::parse(text).map_err(|error| document.error(document.explain(&error)))?;
    read(Table::root(root.get_ref(), text), &document, cache, room).map_err(|problem| document.error(problem))
}

fn check_version(root: &Table) -> Result<(), Problem> {
    let Some(version) = root.get("version") else {
        return Err(root
            .problem("the level has no `version`")
            .with_help(format!("start the file with `version = {VERSION}`, above every `[table]`")));
    };
    if version.integer(1..=u32::MAX)? > VERSION {
        let problem = version
            .problem(format!("the level is in a newer format than this conefire reads, which is version {VERSION}"));
        return Err(problem.with_help("update conefire"));
    }
    Ok(())
}

/// A warning if someone was placed at `free` instead of where `table` says.
fn displaced(table: Option<&Table>, written: Vec3, free: Vec3, who: &str) -> Option<Problem> {
    let span = table.and_then(|table| table.get("position")).map_or(0..0, |position| position.span());
    let help = format!("moved to [{:.2}, {:.2}, {:.2}]", free.x, free.y, free.z);
    (free.distance(written) > 0.02).then(|| Problem::new(span, format!("{who} starts inside a solid")).with_help(help))
}

fn read(root: Table, document: &Document, cache: Option<&Path>, room: Room) -> Result<Level, Problem> {
    // The version goes first: a newer file is likely to have keys that this build does not know.
    check_version(&root)?;
    root.allow(&KEYS)?;
    let (source, mut wiring, mut images) = (document.source, Wiring::default(), Library::default());
    let next = root.get("next").map(|next| next.path()).transpose()?;
    let mut plan = Plan {
        name: root.get("name").map(|name| name.text().map(str::to_owned)).transpose()?,
        next: next.map(|name| builtin::source(&name).unwrap_or_else(|| source.sibling(&name))),
        par: root.maybe_number("par", 1.0..=86_400.0)?,
        sun: looks::sun(&root)?,
        sky: looks::sky(&root)?,
        lamps: looks::lamps(&root)?,
        enemies: actors::enemies(&root, &mut wiring)?,
        pickups: actors::pickups(&root, &mut wiring)?,
        exit: actors::exit(&root, &mut wiring)?,
        arena: actors::arena(&root)?,
        player: actors::player(&root)?,
        bench_path: actors::bench_path(&root)?,
        ..Plan::default()
    };
    let materials = looks::Materials::read(&root, source, &mut images)?;

    // The first reading checks every object and finds how large each mesh is used, which sets its resolution.
    let (mut meshes, mut terrains, mut sculptures) =
        (Meshes::new(source), Terrains::new(source), Sculptures::new(document, room));
    plan.objects = objects::read(&root, &materials, &mut meshes, &mut terrains, &mut sculptures, &mut wiring)?;
    let mut doubts = wiring.finish(&root, &mut plan)?;
    if meshes.bake(cache, &mut images)? {
        plan.objects =
            objects::read(&root, &materials, &mut meshes, &mut terrains, &mut sculptures, &mut Wiring::default())?;
    }
    plan.meshes = meshes.baked.into_iter().flat_map(|assembly| assembly.meshes).collect();
    (plan.materials, plan.companions) = (materials.list, materials.images);
    plan.companions.extend(terrains.files());
    let (player, enemies) = (plan.player.start.position, plan.enemies.clone());
    let mut level = plan.build(source).map_err(|error| root.problem(error))?;
    level.sculptures = sculptures.into_groups();
    level.objects = root.tables("object", usize::MAX)?.len();

    doubts.extend(materials.doubts.into_iter().chain(lint::doubts(&root, &level.scene, source)?));
    doubts.extend(displaced(
        root.get("player").map(|value| value.table()).transpose()?.as_ref(),
        player,
        level.start.position,
        "the player",
    ));
    for ((table, written), placed) in root.tables("enemy", usize::MAX)?.iter().zip(enemies).zip(&level.enemies) {
        doubts.extend(displaced(Some(table), written.position, placed.position, "an enemy"));
    }
    level.warnings.extend(doubts.into_iter().map(|problem| document.warning(problem)));
    Ok(level)
}
