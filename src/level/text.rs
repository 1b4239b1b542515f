//! Reads a level's TOML text.

use std::path::Path;

use glam::Vec3;
use toml::de::DeTable;
use xxhash_rust::xxh3::xxh3_64;

use super::built::{Bakes, Imported};
use super::diagnostic::{Document, Problem};
use super::meshes::Meshes;
use super::outline::{Cut, Fixture, Item, Kind, Outline};
use super::plan::Plan;
use super::sculptures::{Room, Sculptures};
use super::spawn::PlayerSpawn;
use super::table::{COORDINATE, Table};
use super::terrains::Terrains;
use super::wiring::Wiring;
use super::{Level, LevelError, LoadOptions, actors, builtin, changes, imports, lint, looks, objects, strokes};
use crate::files::Source;
use crate::geometry::{Frame, Pose};
use crate::scene::{Object, Scene};
use crate::sdf::Operator;
use crate::texture::Library;

/// The newest level format that this build reads.
const VERSION: u32 = 1;
/// Where the player's feet are if the level does not say.
const UNPLACED: Vec3 = Vec3::new(0.0, 0.0, 8.0);
const KEYS: [&str; 26] = [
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
    "stroke",
    "base",
    "base_scale",
    "change",
];

/// Reads level text that stands in the place of `source`.
pub fn parse(text: &str, source: &Source, cache: Option<&Path>) -> Result<Level, LevelError> {
    parse_within(Room::FULL, text, source, cache)
}

/// The same, with so much `room` for bakes.
pub fn parse_within(room: Room, text: &str, source: &Source, cache: Option<&Path>) -> Result<Level, LevelError> {
    Ok(read_text(text, source, Loading { cache, room, bakes: &Bakes::default(), solids: None })?.level)
}

/// A level, with what an editor needs to know of its text.
#[derive(Clone)]
pub struct Edition {
    pub level: Level,
    pub outline: Outline,
}

/// What an edited text can take from the level as it was.
#[derive(Clone, Copy, PartialEq)]
pub enum Reuse {
    /// The meshes, the groups and the base that it still has.
    Bakes,
    /// All its solids too: the edit has touched no object and no stroke.
    Solids,
}

impl Level {
    pub fn was_read_from(&self, text: &str) -> bool {
        self.bakes.text == xxh3_64(text.as_bytes())
    }
}

/// Reads an edited `text` of an `earlier` level.
pub fn revise(
    text: &str,
    source: &Source,
    cache: Option<&Path>,
    earlier: &Level,
    reuse: Reuse,
) -> Result<Edition, LevelError> {
    let solids = (reuse == Reuse::Solids).then_some(&earlier.scene);
    read_text(text, source, Loading { cache, room: Room::FULL, bakes: &earlier.bakes, solids })
}

#[derive(Clone, Copy)]
struct Loading<'a> {
    cache: Option<&'a Path>,
    room: Room,
    /// Those of an earlier edition.
    bakes: &'a Bakes,
    solids: Option<&'a Scene>,
}

fn read_text(text: &str, source: &Source, loading: Loading) -> Result<Edition, LevelError> {
    let document = Document { text, source };
    let root = DeTable::parse(text).map_err(|error| document.error(document.explain(&error)))?;
    read(Table::root(root.get_ref(), text), &document, loading).map_err(|problem| document.error(problem))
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

/// The model or the map that the level builds on.
fn base(root: &Table, level: &Source, loading: Loading) -> Result<Option<Imported>, Problem> {
    let scale = root.maybe_number("base_scale", 1e-6..=1e4)?;
    let Some(file) = root.get("base") else {
        return root.get("base_scale").map_or(Ok(None), |scale| Err(scale.problem("`base_scale` needs a `base`")));
    };
    let source = level.sibling(&file.path()?);
    if !imports::is_imported(&source) {
        return Err(file.problem("`base` must be a .map, .gltf, .glb, .obj, .stl or .ply file"));
    }
    let known = loading.bakes.base.clone().filter(|base| base.path == source.path && base.scale == scale);
    let options = LoadOptions { cache: loading.cache.map(Path::to_owned), scale };
    known.map_or_else(|| imports::read(&source, &options), Ok).map(Some).map_err(|error| {
        let mut problem = file.problem(error.to_string().trim_start_matches("error: "));
        problem.culprit = Some(source.path);
        problem
    })
}

/// Lays all but the text's objects, materials and logic over a `plan`.
fn read_setting(root: &Table, source: &Source, wiring: &mut Wiring, plan: &mut Plan) -> Result<(), Problem> {
    let next = root.get("next").map(|next| next.path()).transpose()?;
    plan.name = root.get("name").map(|name| name.text().map(str::to_owned)).transpose()?.or(plan.name.take());
    plan.next = next.map(|name| builtin::source(&name).unwrap_or_else(|| source.sibling(&name))).or(plan.next.take());
    plan.par = root.maybe_number("par", 1.0..=86_400.0)?;
    (plan.sun, plan.sky) = (looks::sun(root, plan.sun.clone())?, looks::sky(root, plan.sky.clone())?);
    plan.lamps.extend(looks::lamps(root)?);
    plan.enemies.extend(actors::enemies(root, wiring)?);
    plan.pickups.extend(actors::pickups(root, wiring)?);
    plan.exit = actors::exit(root, wiring)?.or(plan.exit);
    (plan.arena, plan.player) = (actors::arena(root)?, actors::player(root, plan.player)?);
    plan.bench_path =
        Some(actors::bench_path(root)?).filter(|path| !path.is_empty()).unwrap_or(plan.bench_path.clone());
    Ok(())
}

/// Those that the text itself places.
fn fixtures(root: &Table, plan: &Plan) -> Result<Vec<Fixture>, Problem> {
    let section = |kind: Kind, position: Vec3| Fixture { item: Item::Section(kind), kind, position };
    let mut fixtures = vec![section(Kind::Player, plan.player.start.position)];
    fixtures.extend(plan.exit.map(|exit| section(Kind::Exit, exit.position)));
    for kind in [Kind::Light, Kind::Enemy, Kind::Pickup, Kind::Key] {
        for (row, table) in root.tables(&kind.key(), usize::MAX)?.iter().enumerate() {
            let position = table.vector("position", COORDINATE)?;
            fixtures.push(Fixture { item: Item::Row(kind, row), kind, position });
        }
    }
    Ok(fixtures)
}

fn cut_of(object: &Object) -> Option<Cut> {
    let item = Item::of(object.origin).filter(|_| object.part.operator == Operator::Subtract)?;
    let mut shape = object.part.shape.clone();
    shape.pose(&Frame::IDENTITY, 0.0);
    Some(Cut { item, shape })
}

fn read(root: Table, document: &Document, loading: Loading) -> Result<Edition, Problem> {
    // The version goes first: a newer file is likely to have keys that this build does not know.
    check_version(&root)?;
    root.allow(&KEYS)?;
    let (source, mut images) = (document.source, Library::default());
    let base = base(&root, source, loading)?;
    let player = PlayerSpawn { start: Pose::new(UNPLACED, 0.0, 0.0), ..PlayerSpawn::default() };
    let mut plan = base.as_ref().map_or(Plan { player, ..Plan::default() }, |base| Plan::clone(&base.plan));
    let materials = looks::Materials::read(&root, std::mem::take(&mut plan.materials), source, &mut images)?;
    let mut outline = Outline { fixtures: changes::apply(&root, &mut plan, &materials)?, ..Outline::default() };
    let ([mut wiring, mut rewiring], base_enemies) =
        ([(); 2].map(|()| Wiring::on(plan.logic.clone())), plan.enemies.len());
    read_setting(&root, source, &mut wiring, &mut plan)?;
    (outline.strokes, outline.materials) = (strokes::read(&root, &materials)?, materials.with_names());

    // The first reading checks every object and finds how large each mesh is used, which sets its resolution.
    let (mut meshes, mut terrains, mut sculptures) =
        (Meshes::new(source), Terrains::new(source), Sculptures::new(document, loading.room, &loading.bakes.groups));
    let mut own = objects::read(&root, &materials, &mut meshes, &mut terrains, &mut sculptures, &mut wiring)?;
    let mut doubts = wiring.finish(&root, &mut plan)?;
    if meshes.bake(&loading.bakes.meshes, loading.cache, &mut images)? {
        own = objects::read(&root, &materials, &mut meshes, &mut terrains, &mut sculptures, &mut rewiring)?;
    }
    let object_count = plan.objects.len() + root.tables("object", usize::MAX)?.len();
    outline.cuts = own.iter().filter_map(cut_of).collect();
    outline.fixtures.extend(fixtures(&root, &plan)?);
    plan.objects.extend(own);
    plan.meshes.extend(meshes.baked.iter().flat_map(|mesh| mesh.assembly.meshes.clone()));
    plan.materials = materials.list;
    plan.companions.extend(materials.images.into_iter().chain(terrains.files()));

    let mut scene = loading.solids.cloned().map_or_else(|| plan.scene(), Ok).map_err(|error| root.problem(error))?;
    if loading.solids.is_some() {
        scene.set_lamps(plan.lamps.clone());
        (scene.sun, scene.sky) = (plan.sun.clone(), plan.sky.clone());
    } else {
        strokes::apply(&outline.strokes, &root, &mut scene)?;
    }
    let (player, enemies) = (plan.player.start.position, plan.enemies[base_enemies..].to_vec());
    let (groups, text) = (sculptures.groups(), xxh3_64(document.text.as_bytes()));
    let bakes = Bakes { base, meshes: meshes.baked.into(), groups: sculptures.baked.into(), text };
    let mut level = Level { sculptures: groups, objects: object_count, ..Level::new(plan, scene, bakes, source) };

    doubts.extend(materials.doubts.into_iter().chain(lint::doubts(&root, &level.scene, source)?));
    doubts.extend(displaced(
        root.get("player").map(|value| value.table()).transpose()?.as_ref(),
        player,
        level.start.position,
        "the player",
    ));
    for ((table, written), placed) in
        root.tables("enemy", usize::MAX)?.iter().zip(enemies).zip(&level.enemies[base_enemies..])
    {
        doubts.extend(displaced(Some(table), written.position, placed.position, "an enemy"));
    }
    level.warnings.extend(doubts.into_iter().map(|problem| document.warning(problem)));
    Ok(Edition { level, outline })
}
