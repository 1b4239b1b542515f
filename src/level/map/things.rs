//! Monsters, items and triggers, each as our nearest kind.

use glam::Vec3;

use super::dialect::Dialect;
use super::entity::Entity;
use super::movers::outcome;
use crate::bestiary::{self, Breed};
use crate::level::logic::{Barrel, Effect, Outcome, Relay, Shooter, Signal, Trigger};
use crate::level::plan::Plan;
use crate::level::spawn::{EnemySpawn, Exit, PickupKind, PickupSpawn};
use crate::scene::{Material, Object, Pattern, Substance, srgb};
use crate::sdf::{Primitive, Shape};

/// The origin of a player or a monster is this many units above its feet.
const ORIGIN_HEIGHT: f64 = 24.0;
/// A `trigger_multiple` with no `wait` acts this often, in seconds.
const USUAL_INTERVAL: f64 = 0.2;
/// In units a second.
const SPIKE_SPEED: f64 = 500.0;

pub fn feet(entity: &Entity) -> Vec3 {
    let height = match entity.dialect {
        Dialect::HalfLife if entity.class().starts_with("monster_") => 0.0,
        Dialect::HalfLife => 36.0,
        _ => ORIGIN_HEIGHT,
    };
    entity.origin() - Vec3::Y * entity.scale.length(height)
}

/// Quake's has its origin at a corner, and Quake 2's in the middle of its base.
fn add_barrel(plan: &mut Plan, entity: &Entity) {
    let (width, is_tall) = (entity.scale.length(32.0), entity.class() == "misc_explobox");
    let size = Vec3::splat(width).with_y(if is_tall { 2.0 * width } else { width });
    let corner = if entity.dialect == Dialect::Quake2 { Vec3::Y } else { Vec3::new(1.0, 1.0, -1.0) };
    let (center, group) = (entity.origin() + corner * size * 0.5, plan.logic.add_group(None));
    let stripes = Material {
        pattern: Pattern::Stripes,
        accent: Vec3::splat(0.2),
        pattern_size: 0.5,
        substance: Substance::Metal,
        ..Material::plain(srgb(0xd8a020))
    };
    let shape = Shape::primitive(Primitive::cuboid(size), center, plan.add_material(stripes));
    plan.objects.push(Object { group: Some(group), ..shape.into() });
    plan.logic.barrels.push(Barrel {
        group,
        center,
        health: entity.number("health").filter(|&it| it > 0.0).unwrap_or(20.0) as i32,
    });
}

fn breed(monster: &str) -> Option<&'static Breed> {
    bestiary::named(monster).or_else(|| {
        bestiary::named(match monster {
            "dog" | "knight" | "demon1" | "berserk" | "mutant" | "headcrab" => "rusher",
            "wizard" | "fish" | "flyer" | "floater" | "hover" => "drifter",
            "zombie" | "tarbaby" => "splitter",
            "boss" | "oldone" => "warden",
            "army" | "enforcer" | "soldier" | "soldier_light" | "soldier_ss" => "sentry",
            _ => "stomper",
        })
    })
}

fn pickup(plan: &mut Plan, entity: &Entity) -> Option<PickupKind> {
    Some(match entity.class() {
        "item_key1" => PickupKind::Key(plan.logic.key("silver")),
        "item_key2" | "item_sigil" => PickupKind::Key(plan.logic.key("gold")),
        "item_key" => PickupKind::Key(plan.logic.key(entity.text("key").unwrap_or("gold"))),
        "item_shells" | "item_spikes" | "item_rockets" | "item_cells" | "item_grenades" => PickupKind::Grenades,
        class if class.starts_with("weapon_") || class.starts_with("ammo_") => PickupKind::Grenades,
        class if class.starts_with("item_") => PickupKind::Health,
        _ => return None,
    })
}

pub fn targeted<'a>(entity: &Entity, all: &'a [Entity]) -> Option<&'a Entity> {
    entity.text("target").and_then(|name| all.iter().find(|other| other.text("targetname") == Some(name)))
}

fn effect(entity: &Entity, all: &[Entity]) -> Option<Effect> {
    Some(match entity.class() {
        "trigger_once" | "trigger_multiple" => Effect::None,
        "trigger_secret" => Effect::Secret,
        "trigger_checkpoint" => Effect::Checkpoint,
        "trigger_changelevel" => Effect::Win,
        // Quake's hurts once a second, and its push is ten times its speed.
        "trigger_hurt" => Effect::Hurt(entity.number("dmg").unwrap_or(5.0).clamp(0.0, 1000.0) as f32),
        "trigger_push" => Effect::Launch(
            (entity.heading() * entity.scale.length(entity.number("speed").unwrap_or(1000.0) * 10.0))
                .clamp_length_max(50.0),
        ),
        "trigger_teleport" => {
            targeted(entity, all).map_or(Effect::None, |to| Effect::Teleport { to: to.origin(), yaw: Some(to.yaw()) })
        }
        _ => return None,
    })
}

/// Monsters and items can only send a signal, so a relay does the rest of their outcomes.
fn relayed(plan: &mut Plan, outcome: Outcome) -> Option<Signal> {
    if outcome.remove.is_none() && outcome.delay == 0.0 {
        return outcome.target;
    }
    // No name in a map has a quote in it.
    let name = plan.logic.signal(&format!("\"{}", plan.logic.relays.len()));
    plan.logic.relays.push(Relay { name, count: None, outcome });
    Some(name)
}

/// Says whether the entity is one of these.
pub fn add(plan: &mut Plan, entity: &Entity, all: &[Entity]) -> bool {
    let (name, outcome) =
        (entity.text("targetname").map(|name| plan.logic.signal(name)), outcome(&mut plan.logic, entity));
    if let Some(breed) = entity.class().strip_prefix("monster_").and_then(breed) {
        let wave = entity.text("wave").map(|name| plan.logic.signal(name));
        let mut spawn =
            EnemySpawn { breed, position: feet(entity), yaw: entity.yaw(), wave, target: relayed(plan, outcome) };
        // An ambush is built as monsters in a closet, each inside a teleporter that waits for a signal.
        let is_closet =
            |other: &&Entity| other.class() == "trigger_teleport" && other.bounds().grown(0.6).holds(entity.origin());
        if let Some(closet) = all.iter().find(is_closet)
            && let Some(to) = targeted(closet, all)
        {
            (spawn.position, spawn.yaw, spawn.wave) =
                (to.origin(), to.yaw(), closet.text("targetname").map(|name| plan.logic.signal(name)));
        }
        plan.enemies.push(spawn);
    } else if let Some(kind) = pickup(plan, entity) {
        // Boxes have their origin at a corner.
        let is_box =
            ["item_health", "item_shells", "item_spikes", "item_rockets", "item_cells"].contains(&entity.class());
        let position =
            entity.origin() + Vec3::new(1.0, 0.0, -1.0) * entity.scale.length(if is_box { 16.0 } else { 0.0 });
        let target = relayed(plan, outcome);
        plan.pickups.push(PickupSpawn { kind, position, target });
    } else if let Some(effect) = effect(entity, all) {
        let (trigger, is_teleporter) = (Trigger::new(entity.bounds(), effect), entity.class() == "trigger_teleport");
        let wait = entity.number("wait").filter(|&wait| wait != 0.0).unwrap_or(USUAL_INTERVAL) as f32;
        let interval = (entity.class() == "trigger_multiple" && wait > 0.0).then_some(wait);
        let is_once = trigger.is_once && interval.is_none();
        if let (Some(name), Effect::None, false) = (name, &trigger.effect, is_teleporter) {
            plan.logic.relays.push(Relay { name, count: is_once.then_some(1), outcome: outcome.clone() });
        }
        let ignores_touch = trigger.effect == Effect::None && entity.has_flag(1);
        let is_touched = !entity.brushes.is_empty() && !ignores_touch;
        // A teleporter's target is where it leads.
        let outcome = Outcome { target: outcome.target.filter(|_| !is_teleporter), ..outcome };
        plan.logic.triggers.extend(is_touched.then_some(Trigger {
            name,
            is_asleep: is_teleporter && name.is_some(),
            is_once,
            interval,
            outcome,
            ..trigger
        }));
    } else if let "trigger_relay" | "trigger_counter" = entity.class() {
        let count =
            (entity.class() == "trigger_counter").then(|| entity.number("count").unwrap_or(2.0).max(1.0) as u32);
        plan.logic.relays.extend(name.map(|name| Relay { name, count, outcome }));
    } else if entity.class().starts_with("misc_explobox") {
        add_barrel(plan, entity);
    } else if let "trap_spikeshooter" | "trap_shooter" = entity.class() {
        let wait = entity.number("wait").filter(|&wait| wait > 0.0).unwrap_or(1.0).max(USUAL_INTERVAL) as f32;
        plan.logic.shooters.push(Shooter {
            name,
            position: entity.origin(),
            velocity: entity.heading() * entity.scale.length(SPIKE_SPEED),
            // The flags ask for a super spike and for a laser.
            damage: [(2, 15), (1, 18)].into_iter().find(|kind| entity.has_flag(kind.0)).map_or(9, |kind| kind.1),
            interval: (entity.class() == "trap_shooter").then_some(wait),
        });
    } else if entity.class() == "info_exit" {
        plan.exit = Some(Exit { position: feet(entity), is_open: entity.has_flag(1), after: None });
    } else {
        return false;
    }
    true
}
