//! Reads `.map` files, as TrenchBroom writes them. `docs/trenchbroom.md` says what each class becomes.

mod dialect;
mod entity;
mod lights;
mod movers;
mod names;
mod patches;
mod selection;
mod solids;
mod textures;
mod things;
mod void;
mod wad;

use std::collections::BTreeSet;

use glam::{DAffine3, Vec3};

use super::plan::{MAX_ENEMIES, MAX_LAMPS, MAX_PICKUPS, Plan};
use super::wiring::MAX_MECHANISMS;
use super::{LevelError, LoadOptions, standing};
use crate::files::Source;
use crate::geometry::{Aabb, Pose};
use crate::mesh::Progress;
use crate::physics::Build;
use crate::scene::Role;
use entity::{Brush, Contents, Entity, Scale};
use names::listed;
use patches::Patch;
use solids::Builder;
use textures::Textures;

const USUAL_SCALE: f64 = 1.0 / 32.0;
/// Quake's player: 56 units high, with a step of 18, a jump of 44 and a run of 320 a second.
const BUILD: Build = Build { height: 1.75, step: 0.5625, jump: 1.375, speed: 10.0 };
const STARTS: [&str; 3] = ["info_player_start", "info_player_coop", "info_player_deathmatch"];

#[derive(Default)]
struct WorldBrushes<'a> {
    walls: Vec<&'a Brush>,
    decorations: Vec<&'a Brush>,
    patches: Vec<&'a Patch>,
    unknown: BTreeSet<String>,
}

/// Adds all but the brushes that never move, which it returns.
fn add_entities<'a>(plan: &mut Plan, builder: &mut Builder, entities: &'a [Entity]) -> WorldBrushes<'a> {
    let (mut sorted, mut moving) = (WorldBrushes::default(), Vec::new());
    for entity in entities {
        let class = entity.class();
        let is_removable = || {
            entities
                .iter()
                .any(|other| other.text("killtarget").is_some_and(|name| Some(name) == entity.text("targetname")))
        };
        let is_moving = ["func_door", "func_button", "func_plat", "func_train", "func_rotating"]
            .iter()
            .any(|kind| class.starts_with(kind));
        if class == "light" || class.starts_with("light_") {
            lights::add(plan, entity, entities);
        } else if !entity.brushes.is_empty() && (is_moving || class == "func_wall" && is_removable()) {
            let name = entity.text("targetname").map(|name| plan.logic.signal(name));
            let group = plan.logic.add_group(name);
            let mover = movers::read(&mut plan.logic, entity, group, entities);
            let first = plan.objects.len();
            builder.add(plan, &Vec::from_iter(&entity.brushes), Role::Normal);
            builder.add_patches(plan, &Vec::from_iter(&entity.patches), entity.scale);
            for object in &mut plan.objects[first..] {
                (object.group, object.is_driven) = (Some(group), mover.is_some());
            }
            moving.extend(mover.is_some().then_some(entity));
            plan.logic.movers.extend(mover);
        } else if class.ends_with("illusionary") {
            sorted.decorations.extend(&entity.brushes);
        } else if !things::add(plan, entity, entities) {
            let is_known = ["worldspawn", "func_group", "func_detail", "func_wall", "info_", "path_corner"]
                .iter()
                .any(|known| class.starts_with(known));
            sorted.unknown.extend((!is_known).then(|| class.to_owned()));
            for brush in entity.brushes.iter().filter(|_| !class.starts_with("trigger")) {
                if brush.is_mist { &mut sorted.decorations } else { &mut sorted.walls }.push(brush);
            }
            sorted.patches.extend(&entity.patches);
        }
    }
    movers::link_doors(&mut plan.logic.movers, &moving);
    sorted
}

pub fn read(source: &Source, options: &LoadOptions) -> Result<Plan, LevelError> {
    let scale = Scale(options.scale.map_or(USUAL_SCALE, f64::from));
    let mut entities = entity::read(&source.read_text(selection::MAX_FILE_BYTES)?, scale, &DAffine3::IDENTITY, source)?;
    let (mut plan, loose_ends) = (Plan::default(), selection::loose_ends(&entities));
    if !loose_ends.is_empty() {
        plan.warn(source, format!("these targets name nothing: {}", listed(&loose_ends)));
    }
    selection::drop_omitted(&mut entities);
    selection::bring_in_prefabs(&mut entities, source, &mut plan)?;
    entities.iter_mut().enumerate().for_each(|(number, entity)| entity.dress_brushes(number));
    let world = entities
        .iter()
        .find(|entity| entity.class() == "worldspawn")
        .ok_or_else(|| source.error("the map has no `worldspawn`"))?;
    for (prefix, limit) in [
        ("light", MAX_LAMPS),
        ("monster_", MAX_ENEMIES),
        ("item_", MAX_PICKUPS),
        ("trigger_", MAX_MECHANISMS),
        ("func_door", MAX_MECHANISMS),
        ("misc_explobox", MAX_MECHANISMS),
        ("trap_", MAX_MECHANISMS),
    ] {
        if entities.iter().filter(|entity| entity.class().starts_with(prefix)).count() > limit {
            return Err(source.error(format!("there are more than {limit} of `{prefix}*`, which is the limit")).into());
        }
    }
    let next = entities
        .iter()
        .filter(|entity| entity.class() == "trigger_changelevel")
        .find_map(|entity| source.find(&format!("{}.map", entity.text("map")?)));
    (plan.name, plan.next) = (world.text("message").map(str::to_owned), next);
    lights::set_sky(&mut plan, world, entities.iter().any(|entity| entity.class().starts_with("light")));
    let start = STARTS.iter().find_map(|class| entities.iter().find(|entity| entity.class() == *class));
    let start = start.map(|start| Pose::new(things::feet(start), start.yaw(), start.pitch().clamp(-89.0, 89.0)));

    let seal = Progress::shown(|progress| {
        let water = world
            .number("_wateralpha")
            .or(world.number("wateralpha"))
            .map_or(0.6, |alpha| alpha.clamp(0.2, 0.9) as f32);
        let (cache, textures) = (options.cache.as_deref(), Textures::new(source, world));
        let mut builder = Builder { source, cache, progress, textures, water, texel: scale.length(1.0) };
        let WorldBrushes { walls, decorations, patches, unknown } = add_entities(&mut plan, &mut builder, &entities);
        let sealing = Vec::from_iter(
            walls
                .iter()
                .copied()
                .filter(|wall| matches!(wall.contents, Contents::Solid | Contents::Sky | Contents::Skip)),
        );
        let add_walls = || {
            builder.add(&mut plan, &walls, Role::Normal);
            builder.add(&mut plan, &decorations, Role::Decoration);
            builder.add_patches(&mut plan, &patches, scale);
        };
        let (seal, ()) = rayon::join(|| solids::seal(&sealing, start?.position), add_walls);
        let broken = Some(entities.iter().map(|entity| entity.broken).sum::<usize>()).filter(|&count| count > 0);
        let broken = broken.map(|count| format!("{count} brushes enclose nothing, and were skipped"));
        let unknown =
            (!unknown.is_empty()).then(|| format!("these classes have no meaning here: {}", listed(&unknown)));
        builder.textures.warnings().chain(broken).chain(unknown).for_each(|warning| plan.warn(source, warning));
        plan.companions.extend(builder.textures.files);
        seal
    });
    if plan.meshes.is_empty() {
        return Err(source.error("the map has no brush that can be seen").into());
    }

    let scene = plan.scene().map_err(|error| source.error(error))?;
    let bounds = entities.iter().fold(Aabb::EMPTY, |all, entity| all.union(entity.bounds()));
    let on_top = Pose::new(bounds.center().with_y(bounds.max.y), 0.0, 0.0);
    (plan.player.build, plan.player.kit.grenades) = (BUILD, (!plan.enemies.is_empty()).then_some(10));
    plan.player.start = start.or_else(|| standing::best_start(&scene, bounds)).unwrap_or(on_top);
    // Quake drops its items to the floor.
    for pickup in &mut plan.pickups {
        pickup.position.y +=
            0.3 - scene.cast(pickup.position + Vec3::Y * 0.3, Vec3::NEG_Y, 8.0).map_or(0.3, |hit| hit.distance);
    }
    // A sealed map with no light of any kind is meant to be seen evenly lit, as its compiler would leave it.
    let has_sky = entities.iter().flat_map(|entity| &entity.brushes).any(|brush| brush.contents == Contents::Sky);
    plan.sky.indirect = has_sky || seal.is_none() || !plan.lamps.is_empty();
    Ok(Plan { seal: seal.map(Into::into), ..plan })
}
