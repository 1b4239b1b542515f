//! Places the game's things from the nodes of a glTF scene. `docs/blender.md` lists the names and properties.

use glam::Vec3;
use serde::Deserialize;

use super::diagnostic::{closest, suggestion};
use super::logic::{Effect, Halt, Mover, Opener, Outcome, Signal, Trigger};
use super::plan::{MAX_ENEMIES, Plan};
use super::spawn::{EnemySpawn, Exit, PickupKind, PickupSpawn};
use super::wiring::MAX_MECHANISMS;
use crate::bestiary::{self, BREEDS};
use crate::files::{FileError, Source, excerpt};
use crate::geometry::{Aabb, Pose};
use crate::mesh::{Assembly, Marker};
use crate::scene::Role;

const KINDS: [&str; 15] = [
    "player",
    "exit",
    "enemy",
    "pickup",
    "key",
    "trigger",
    "secret",
    "checkpoint",
    "teleporter",
    "jump_pad",
    "door",
    "lift",
    "button",
    "decoration",
    "clip",
];

/// One marker being placed.
struct MarkerReader<'a> {
    plan: &'a mut Plan,
    assembly: &'a Assembly,
    marker: &'a Marker,
    /// The objects that are its meshes.
    objects: Vec<usize>,
    scale: f32,
}

impl MarkerReader<'_> {
    fn text(&self, key: &str) -> Option<&str> {
        self.marker.properties.get(key)?.as_str()
    }

    fn number(&self, key: &str, most: f32) -> Option<f32> {
        self.marker.properties.get(key)?.as_f64().map(|number| (number as f32).clamp(0.0, most))
    }

    /// A property in Blender's axes, which have Z up.
    fn vector(&self, key: &str) -> Option<Vec3> {
        Vec3::deserialize(self.marker.properties.get(key)?)
            .ok()
            .filter(|own| own.length() < 1e4)
            .map(|own| Vec3::new(own.x, own.z, -own.y))
    }

    fn signal(&mut self, key: &str) -> Option<Signal> {
        self.marker.properties.get(key)?.as_str().map(|name| self.plan.logic.signal(name))
    }

    fn outcome(&mut self) -> Outcome {
        let (message, delay) = (self.text("message").map(str::to_owned), self.number("delay", 3600.0).unwrap_or(0.0));
        Outcome { target: self.signal("target"), remove: self.signal("remove"), message, until: None, delay }
    }

    fn bounds(&self) -> Aabb {
        let of_meshes = self.objects.iter().map(|&object| self.plan.objects[object].part.shape.envelope());
        of_meshes.reduce(Aabb::union).unwrap_or(self.marker.bounds.mapped(|corner| corner * self.scale))
    }

    fn add_trigger(&mut self, effect: Effect) {
        let name = self.signal("name");
        let trigger =
            Trigger { name, is_asleep: name.is_some(), outcome: self.outcome(), ..Trigger::new(self.bounds(), effect) };
        self.plan.logic.triggers.push(trigger);
    }

    fn add_mover(&mut self, usual: Opener, offset: Vec3) {
        let name = self.signal("name");
        let (group, opener) = (self.plan.logic.add_group(name), if name.is_some() { Opener::Signal } else { usual });
        let wait = self.number("wait", 3600.0).or(matches!(opener, Opener::Near | Opener::Stand).then_some(2.0));
        let mover = Mover {
            name,
            speed: self.number("speed", 12.0).unwrap_or(3.0).max(0.01),
            key: self
                .marker
                .properties
                .get("key")
                .and_then(|key| key.as_str())
                .map(|key| self.plan.logic.key(&key.trim().to_lowercase())),
            outcome: self.outcome(),
            ..Mover::sliding(
                group,
                self.vector("offset").unwrap_or(offset),
                opener,
                wait.map_or(Halt::Forever, Halt::Seconds),
            )
        };
        self.plan.logic.movers.push(mover);
        self.objects.iter().for_each(|&object| {
            (self.plan.objects[object].group, self.plan.objects[object].is_driven) = (Some(group), true)
        });
    }

    /// Returns the start, if that is what it is.
    fn place(&mut self, kind: &str, detail: &str) -> Result<Option<Pose>, String> {
        let (position, height) = (self.marker.position * self.scale, self.bounds().size().y);
        let (yaw, target) = (Pose::looking_along(position, self.marker.forward).yaw, self.signal("target"));
        let unknown = |choices: &[&str]| {
            format!(
                "unknown {kind} `{}`; {}",
                excerpt(detail),
                suggestion(detail, choices.iter().copied(), "the choices")
            )
        };
        let role = match kind {
            "door" | "lift" | "button" => Role::Normal,
            "decoration" => Role::Decoration,
            "clip" => Role::Clip,
            _ => Role::Removed,
        };
        match kind {
            "exit" => self.plan.exit = Some(Exit { position, is_open: false, after: None }),
            "enemy" => {
                let breed = if detail.is_empty() { Some(&BREEDS[0]) } else { bestiary::named(detail) };
                let breed = breed.ok_or_else(|| unknown(&BREEDS.each_ref().map(|breed| breed.name)))?;
                let wave = self.signal("wave");
                self.plan.enemies.push(EnemySpawn { breed, position, yaw, wave, target });
            }
            "pickup" | "key" => {
                let kind = match (kind, detail) {
                    ("key", _) => PickupKind::Key(self.plan.logic.key(if detail.is_empty() { "gold" } else { detail })),
                    (_, "health" | "") => PickupKind::Health,
                    (_, "grenades") => PickupKind::Grenades,
                    (_, "foam") => PickupKind::Foam,
                    _ => return Err(unknown(&["health", "grenades", "foam"])),
                };
                self.plan.pickups.push(PickupSpawn { kind, position, target });
            }
            "trigger" => self.add_trigger(Effect::None),
            "secret" => self.add_trigger(Effect::Secret),
            "checkpoint" => self.add_trigger(Effect::Checkpoint),
            "jump_pad" => self
                .add_trigger(Effect::Launch(self.vector("velocity").unwrap_or(Vec3::Y * 14.0).clamp_length_max(50.0))),
            "teleporter" => {
                let (name, markers) = (self.text("to").unwrap_or_default(), &self.assembly.markers);
                let to = markers.iter().find(|other| other.name == name).ok_or_else(|| {
                    format!(
                        "`to` names no empty; {}",
                        suggestion(name, markers.iter().map(|other| other.name.as_str()), "the empties")
                    )
                })?;
                self.add_trigger(Effect::Teleport {
                    to: to.position * self.scale,
                    yaw: Some(Pose::looking_along(to.position, to.forward).yaw),
                });
            }
            "door" => self.add_mover(Opener::Near, Vec3::Y * height * 0.95),
            "lift" => self.add_mover(Opener::Stand, Vec3::Y * 4.0),
            "button" => self.add_mover(Opener::Touch, Vec3::Y * -0.05),
            "decoration" | "clip" => {
                let group = self.signal("name").map(|name| self.plan.logic.add_group(Some(name)));
                self.objects.iter().for_each(|&object| self.plan.objects[object].group = group);
            }
            "player" => {}
            _ => {
                return Err(format!(
                    "unknown kind `{}`; {}",
                    excerpt(kind),
                    suggestion(kind, KINDS.into_iter(), "the kinds")
                ));
            }
        }
        self.objects.iter().for_each(|&object| self.plan.objects[object].role = role);
        Ok((kind == "player").then_some(Pose::new(position, yaw, 0.0)))
    }
}

/// The plan's objects are the assembly's instances. Returns the start, if one is marked.
pub fn apply(plan: &mut Plan, assembly: &Assembly, scale: f32, source: &Source) -> Result<Option<Pose>, FileError> {
    let (mut start, mut placed_markers) = (None, Vec::new());
    for (number, marker) in assembly.markers.iter().enumerate() {
        let tag = marker.properties.get("conefire").map(|tag| tag.as_str().unwrap_or_default());
        // Editors tell copies apart by a number at the end.
        let label = tag.unwrap_or(&marker.name).to_lowercase();
        let is_numbering = |letter: char| letter.is_ascii_digit() || ". _".contains(letter);
        let (kind, detail) = label.split_once('.').unwrap_or((&label, ""));
        let kind = kind.trim_end_matches(is_numbering);
        let detail = match detail.split('.').next() {
            Some(name) if kind == "key" && !name.chars().all(is_numbering) => name,
            _ => detail.trim_end_matches(is_numbering),
        };
        if tag.is_none() && !KINDS[..10].contains(&kind) {
            let head = kind.split(['_', '-', ' ', ':']).next().unwrap_or(kind);
            if let Some(meant) = [kind, head].into_iter().find_map(|word| closest(word, KINDS[..10].iter().copied())) {
                let name = excerpt(&marker.name);
                plan.warn(
                    source,
                    format!("the empty `{name}` marks nothing; did you mean `{meant}`, with any more after a dot?"),
                );
            }
            continue;
        }
        let objects =
            (0..assembly.instances.len()).filter(|&object| assembly.instances[object].marker == Some(number)).collect();
        let placed = MarkerReader { plan, assembly, marker, objects, scale }.place(kind, detail);
        match placed.map_err(|cause| format!("node `{}`: {cause}", excerpt(&marker.name))) {
            Ok(found) => {
                start = start.or(found);
                placed_markers.push(marker);
            }
            // An empty may have such a name by chance.
            Err(doubt) if tag.is_none() => plan.warn(source, doubt),
            Err(cause) => return Err(source.error(cause)),
        }
        if plan.enemies.len() > MAX_ENEMIES
            || plan.pickups.len() + plan.logic.triggers.len() + plan.logic.names.len() > MAX_MECHANISMS
        {
            return Err(source.error(format!(
                "the limits are {MAX_ENEMIES} enemies, and {MAX_MECHANISMS} other things of the game"
            )));
        }
    }
    for marker in placed_markers {
        check_names(plan, marker)
            .map_err(|cause| source.error(format!("node `{}`: {cause}", excerpt(&marker.name))))?;
    }
    Ok(start)
}

/// Whatever a marker calls, removes or is locked by has to exist.
fn check_names(plan: &Plan, marker: &Marker) -> Result<(), String> {
    let text = |key: &str| marker.properties.get(key).and_then(|name| name.as_str());
    let answers = |name: &&str| {
        let signal = Signal(plan.logic.names.iter().position(|known| known == name).unwrap_or(usize::MAX));
        plan.logic.answers(signal) || plan.enemies.iter().any(|enemy| enemy.wave == Some(signal))
    };
    if let Some(name) = ["target", "remove"].into_iter().filter_map(text).find(|name| !answers(name)) {
        let names = plan.logic.names.iter().map(String::as_str).filter(answers);
        return Err(format!("nothing is named `{}`; {}", excerpt(name), suggestion(name, names, "the level's names")));
    }
    let lock = text("key").map(|name| name.trim().to_lowercase());
    let key = plan.logic.keys.iter().position(|key| Some(&key.name) == lock.as_ref());
    match key.filter(|&key| plan.pickups.iter().all(|pickup| pickup.kind != PickupKind::Key(key))) {
        Some(key) => Err(format!("it is locked, and no empty is named `key.{}`", excerpt(&plan.logic.keys[key].name))),
        None => Ok(()),
    }
}
