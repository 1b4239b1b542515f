//! Level text to a scene and a list of what starts in it, with diagnostics. `docs/levels.md` is the format's manual.

mod actors;
pub mod builtin;
mod diagnostic;
mod lint;
mod looks;
mod meshes;
mod objects;
mod repeat;
mod table;
mod viewer;

pub use actors::{EnemyKind, EnemySpawn, PickupKind, PickupSpawn};
pub use diagnostic::LevelError;

use std::path::{Path, PathBuf};

use glam::Vec3;
use toml::de::DeTable;

use crate::files::{MEGABYTE, Source, Store};
use crate::geometry::{Aabb, Pose};
use crate::mesh::Mesh;
use crate::physics::free_spot;
use crate::scene::Scene;
use crate::texture::Library;
use diagnostic::{Document, Problem};
use meshes::Meshes;
use table::{COORDINATE, Table};

/// The newest level format that this build reads.
pub const VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 32 * MEGABYTE;
/// The height of the player's eye above the feet, in metres.
pub const EYE_HEIGHT: f32 = 1.65;

#[derive(Clone, Debug)]
pub struct Level {
    pub name: String,
    pub source: Source,
    pub scene: Scene,
    /// The player's feet and facing.
    pub start: Pose,
    /// `None` is an endless supply.
    pub grenades: Option<u32>,
    /// Feet below this height have fallen out of the world.
    pub fall_limit: f32,
    pub enemies: Vec<EnemySpawn>,
    pub pickups: Vec<PickupSpawn>,
    pub exit: Option<Vec3>,
    /// The level that winning this one leads to.
    pub next: Option<Source>,
    pub bench_path: Vec<Pose>,
    /// The number of `[[object]]` tables.
    pub objects: usize,
    pub meshes: Vec<Mesh>,
    /// The textures that its own materials name.
    pub images: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

impl Level {
    /// With nothing to beat and nowhere to reach, a level is a place to walk in and cannot be won or lost.
    pub fn is_contest(&self) -> bool {
        !self.enemies.is_empty() || self.exit.is_some()
    }

    pub fn start_eye(&self) -> Pose {
        Pose { position: self.start.position + Vec3::Y * EYE_HEIGHT, ..self.start }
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
            .chain(&self.images)
            .chain([&self.source.path])
            .cloned()
            .collect()
    }
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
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

/// Reads a level file, or makes a level to show an OBJ file in. Baked meshes are kept in the `cache` folder.
pub fn load(source: &Source, cache: Option<&Path>) -> Result<Level, LevelError> {
    if has_extension(&source.path, "obj") {
        return viewer::load(source, cache);
    }
    parse(&source.read_text(MAX_FILE_BYTES)?, source, cache)
}

/// Reads level text that stands in the place of `source`.
pub fn parse(text: &str, source: &Source, cache: Option<&Path>) -> Result<Level, LevelError> {
    let document = Document { text, source };
    let root = DeTable::parse(text).map_err(|error| document.error(document.explain(&error)))?;
    read(Table::root(root.get_ref(), text), &document, cache).map_err(|problem| document.error(problem))
}

fn read(root: Table, document: &Document, cache: Option<&Path>) -> Result<Level, Problem> {
    let source = document.source;
    // The version goes first: a newer file is likely to have keys that this build does not know.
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
    root.allow(&[
        "version",
        "name",
        "next",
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
    ])?;
    let stem = source.path.file_stem().unwrap_or_default().to_string_lossy();
    let name = root.get("name").map_or(Ok(&*stem), |name| name.text())?.to_owned();
    let next = root.get("next").map(|next| next.path()).transpose()?;
    let next = next.map(|name| builtin::source(&name).unwrap_or_else(|| source.sibling(&name)));
    let (sun, sky, lamps) = (looks::sun(&root)?, looks::sky(&root)?, looks::lamps(&root)?);
    let mut images = Library::default();
    let materials = looks::Materials::read(&root, source, &mut images)?;
    let (enemies, pickups, exit) = (actors::enemies(&root)?, actors::pickups(&root)?, actors::exit(&root)?);
    let player = actors::Player::read(&root)?;
    let bench_path = actors::bench_path(&root)?;

    // The first reading checks every object and finds how large each mesh is used, which sets its resolution.
    let mut meshes = Meshes::new(source);
    let mut objects = objects::read(&root, &materials, &mut meshes)?;
    if meshes.bake(cache, &mut images)? {
        objects = objects::read(&root, &materials, &mut meshes)?;
    }
    let mut scene = Scene::new(&objects, materials.list, lamps).map_err(|error| root.problem(error))?;
    (scene.sun, scene.sky) = (sun, sky);

    let meshes = meshes.baked;
    let mut warnings: Vec<String> = meshes.iter().flat_map(Mesh::warnings).collect();
    warnings.extend(
        materials
            .doubts
            .into_iter()
            .chain(lint::doubts(&root, &scene, source)?)
            .map(|problem| document.warning(problem)),
    );
    let mut placed = |spot: &actors::Spot, what: &str| {
        let free = free_spot(&scene, spot.position);
        if free.distance(spot.position) > 0.02 {
            let problem = Problem::new(spot.span.clone(), format!("{what} starts inside a solid"));
            warnings.push(
                document.warning(problem.with_help(format!("moved to [{:.2}, {:.2}, {:.2}]", free.x, free.y, free.z))),
            );
        }
        free
    };
    let start = Pose::new(placed(&player.spot, "the player"), player.yaw, player.pitch);
    let enemies: Vec<EnemySpawn> =
        enemies.into_iter().map(|enemy| enemy.placed(|spot| placed(spot, "an enemy"))).collect();

    let lowest = |bounds: Aabb| if bounds.min.y < -*COORDINATE.end() { bounds.max.y.min(0.0) } else { bounds.min.y };
    let floor = scene.level_solids().iter().map(|solid| lowest(solid.body.envelope())).fold(start.position.y, f32::min);
    let mut level = Level {
        name,
        source: source.clone(),
        start,
        grenades: player.grenades,
        fall_limit: player.fall_limit.unwrap_or(floor - 30.0),
        enemies,
        pickups,
        exit,
        next,
        bench_path,
        objects: root.tables("object", usize::MAX)?.len(),
        meshes,
        images: materials.images,
        warnings,
        scene,
    };
    if level.bench_path.is_empty() {
        level.bench_path = vec![level.start_eye(), Pose { yaw: start.yaw + 360.0, ..level.start_eye() }];
    }
    Ok(level)
}

#[cfg(test)]
mod tests;
