//! Reads a level's logic from its text, and checks that every name leads somewhere.

use std::ops::Range;

use glam::Vec3;

use super::diagnostic::{Problem, suggestion};
use super::logic::{Effect, Halt, Logic, Mover, Opener, Outcome, Relay, Sensed, Signal, Trigger};
use super::plan::Plan;
use super::spawn::{PickupKind, PickupSpawn};
use super::table::{ANGLE, COORDINATE, INTENSITY, LENGTH, Table, Value};
use crate::files::excerpt;
use crate::geometry::Aabb;
use crate::scene::{Object, Role};

pub const MAX_MECHANISMS: usize = 4096;
const MAX_KEYS: usize = 64;
const SECONDS: std::ops::RangeInclusive<f32> = 0.0..=3600.0;
const OUTCOME_KEYS: [&str; 5] = ["target", "remove", "message", "until", "delay"];
/// Those that only a top-level object can have.
pub const OBJECT_KEYS: [&str; 6] = ["name", "visible", "solid", "door", "lift", "button"];
const OPENERS: [(&str, Opener); 5] = [
    ("near", Opener::Near),
    ("signal", Opener::Signal),
    ("touch", Opener::Touch),
    ("stand", Opener::Stand),
    ("shot", Opener::Shot),
];

/// A place where the level's text names something.
#[derive(Clone)]
struct Mention<T> {
    named: T,
    span: Range<usize>,
}

#[derive(Default)]
pub struct Wiring {
    pub logic: Logic,
    /// Each use of a name, and of a key.
    sent: Vec<Mention<Signal>>,
    locks: Vec<Mention<usize>>,
    /// The names that have to be sent for something to happen.
    awaited: Vec<Mention<Signal>>,
}

impl Wiring {
    /// Adds to the logic of the level's base.
    pub fn on(logic: Logic) -> Self {
        Self { logic, ..Self::default() }
    }

    fn name(&mut self, value: Option<Value>) -> Result<Option<Signal>, Problem> {
        let Some(value) = value else { return Ok(None) };
        if self.logic.names.len() == MAX_MECHANISMS {
            return Err(value.problem(format!("there are more than {MAX_MECHANISMS} names, which is the limit")));
        }
        Ok(Some(self.logic.signal(value.text()?.trim())))
    }

    /// A name that is sent.
    pub fn target(&mut self, table: &Table, key: &str) -> Result<Option<Signal>, Problem> {
        let signal = self.name(table.get(key))?;
        self.sent.extend(signal.zip(table.get(key)).map(|(named, value)| Mention { named, span: value.span() }));
        Ok(signal)
    }

    /// A name that is waited for.
    pub fn awaited(&mut self, table: &Table, key: &str) -> Result<Option<Signal>, Problem> {
        let signal = self.name(table.get(key))?;
        self.awaited.extend(signal.zip(table.get(key)).map(|(named, value)| Mention { named, span: value.span() }));
        Ok(signal)
    }

    /// One that is only waited for, and need be the name of nothing.
    pub fn milestone(&mut self, table: &Table, key: &str) -> Result<Option<Signal>, Problem> {
        let signal = self.awaited(table, key)?;
        self.logic.milestones.extend(signal);
        Ok(signal)
    }

    fn outcome(&mut self, table: &Table) -> Result<Outcome, Problem> {
        if let (Some(until), None) = (table.get("until"), table.get("message")) {
            return Err(until.problem("`until` needs a `message`"));
        }
        Ok(Outcome {
            target: self.target(table, "target")?,
            remove: self.target(table, "remove")?,
            message: table.get("message").map(|message| message.text().map(str::to_owned)).transpose()?,
            until: self.milestone(table, "until")?,
            delay: table.number("delay", SECONDS, 0.0)?,
        })
    }

    fn mover(&mut self, object: &Table, kind: &str, group: usize) -> Result<Option<Mover>, Problem> {
        let keys = [&["offset", "speed", "opens", "wait", "stays", "key"][..], &OUTCOME_KEYS].concat();
        let Some(table) = object.section(kind, &keys)? else { return Ok(None) };
        let usual = match kind {
            "lift" => Opener::Stand,
            "button" => Opener::Touch,
            _ => Opener::Near,
        };
        let opener = table.get("opens").map_or(Ok(usual), |opens| opens.choice(&OPENERS))?;
        if opener == Opener::Signal {
            self.awaited(object, "name")?
                .ok_or_else(|| table.problem("this opens by a signal, so the object needs a `name`"))?;
        }
        let stays = table
            .get("stays")
            .map_or(Ok(table.get("wait").is_none() && !matches!(opener, Opener::Near | Opener::Stand)), |stays| {
                stays.flag()
            })?;
        let halt = if stays { Halt::Forever } else { Halt::Seconds(table.number("wait", SECONDS, 2.0)?) };
        let key = table
            .get("key")
            .map(|key| key.text().map(|name| Mention { named: self.logic.key(name.trim()), span: key.span() }))
            .transpose()?;
        self.locks.extend(key.clone());
        let name = self.logic.groups[group];
        Ok(Some(Mover {
            name,
            speed: table.number("speed", 0.01..=12.0, 3.0)?,
            key: key.map(|key| key.named),
            team: self
                .logic
                .movers
                .iter()
                .find(|other| name.is_some() && other.name == name)
                .map_or(group, |other| other.team),
            outcome: self.outcome(&table)?,
            ..Mover::sliding(group, table.require("offset")?.vector(COORDINATE)?, opener, halt)
        }))
    }

    /// Gives the `objects` that came from one table their part in the logic.
    pub fn object(&mut self, table: &Table, objects: &mut [Object]) -> Result<(), Problem> {
        let Some(first) = OBJECT_KEYS.iter().find_map(|key| table.get(key)) else { return Ok(()) };
        if objects.iter().any(|object| object.part.operator != crate::sdf::Operator::Add) {
            return Err(first.problem(format!("`{}` does not belong to an object that is subtracted", first.key)));
        } else if self.logic.groups.len() == MAX_MECHANISMS {
            return Err(first
                .problem(format!("more than {MAX_MECHANISMS} objects have a part in the logic, which is the limit")));
        }
        let is = |key: &str| table.get(key).map_or(Ok(true), |value| value.flag());
        let (role, name) = (Role::of(is("visible")?, is("solid")?), self.name(table.get("name"))?);
        let (group, before) = (self.logic.add_group(name), self.logic.movers.len());
        for kind in ["door", "lift", "button"] {
            let mover = self.mover(table, kind, group)?;
            self.logic.movers.extend(mover);
        }
        if self.logic.movers.len() > before + 1 {
            return Err(table.problem("an object can be only one of a `door`, a `lift` and a `button`"));
        }
        for object in objects {
            (object.role, object.group, object.is_driven) = (role, Some(group), self.logic.movers.len() > before);
        }
        Ok(())
    }

    fn trigger(&mut self, kind: &str, table: &Table) -> Result<Trigger, Problem> {
        type ReadEffect = fn(&Table) -> Result<Effect, Problem>;
        let (own, effect): (&[&str], ReadEffect) = match kind {
            "teleporter" => (&["to", "yaw"], |table| {
                Ok(Effect::Teleport {
                    to: table.require("to")?.vector(COORDINATE)?,
                    yaw: table.maybe_number("yaw", ANGLE)?,
                })
            }),
            "jump_pad" => (&["velocity"], |table| Ok(Effect::Launch(table.require("velocity")?.vector(-50.0..=50.0)?))),
            "secret" => (&[], |_| Ok(Effect::Secret)),
            "checkpoint" => (&[], |_| Ok(Effect::Checkpoint)),
            _ => {
                (&["hurt", "by"], |table| Ok(table.maybe_number("hurt", INTENSITY)?.map_or(Effect::None, Effect::Hurt)))
            }
        };
        table.allow(&[&["position", "size", "name", "once"], own, &OUTCOME_KEYS].concat())?;
        let size = table.get("size").map_or(Ok(Vec3::splat(2.0)), |size| size.vector(LENGTH))?;
        let feet = table.require("position")?.vector(COORDINATE)?;
        let trigger = Trigger::new(Aabb::around(feet + Vec3::Y * size.y * 0.5, size * 0.5), effect(table)?);
        let name = self.awaited(table, "name")?;
        let is_once = table.get("once").map_or(Ok(trigger.is_once), |once| once.flag())?;
        let senses =
            table.choice("by", &[("player", Sensed::Player), ("rubble", Sensed::Rubble), ("blast", Sensed::Blast)])?;
        if let Some(hurt) = table.get("hurt").filter(|_| senses != Sensed::Player) {
            return Err(hurt.problem("`hurt` belongs only to a trigger that notices the player"));
        }
        Ok(Trigger { senses, name, is_asleep: name.is_some(), is_once, outcome: self.outcome(table)?, ..trigger })
    }

    /// Reads the triggers, relays and keys, once the objects and enemies have been read, and hands the logic over.
    pub fn finish(mut self, root: &Table, plan: &mut Plan) -> Result<Vec<Problem>, Problem> {
        for kind in ["trigger", "teleporter", "jump_pad", "secret", "checkpoint"] {
            for table in root.tables(kind, MAX_MECHANISMS)? {
                let trigger = self.trigger(kind, &table)?;
                self.logic.triggers.push(trigger);
            }
        }
        for table in root.tables("relay", MAX_MECHANISMS)? {
            table.allow(&[&["name", "count"][..], &OUTCOME_KEYS].concat())?;
            let name = self.awaited(&table, "name")?.ok_or_else(|| table.problem("a relay needs a `name`"))?;
            let count = table.get("count").map(|count| count.integer(1..=100_000)).transpose()?;
            let outcome = self.outcome(&table)?;
            self.logic.relays.push(Relay { name, count, outcome });
        }
        let key_of = |pickup: &PickupSpawn| if let PickupKind::Key(key) = pickup.kind { Some(key) } else { None };
        let mut found = Vec::from_iter(plan.pickups.iter().filter_map(key_of));
        for table in root.tables("key", MAX_KEYS)? {
            table.allow(&["name", "position", "color", "target"])?;
            let (key, position) =
                (self.logic.key(table.require("name")?.text()?.trim()), table.require("position")?.vector(COORDINATE)?);
            self.logic.keys[key].color = table.color("color", self.logic.keys[key].color)?;
            plan.pickups.push(PickupSpawn {
                kind: PickupKind::Key(key),
                position,
                target: self.target(&table, "target")?,
            });
            found.push(key);
        }

        let Self { logic, sent, locks, awaited } = self;
        let answers =
            |signal: Signal| logic.answers(signal) || plan.enemies.iter().any(|enemy| enemy.wave == Some(signal));
        if let Some(Mention { named: signal, span }) = sent.iter().find(|sent| !answers(sent.named)) {
            let known =
                logic.names.iter().enumerate().filter(|name| answers(Signal(name.0))).map(|name| name.1.as_str());
            let problem = Problem::new(span.clone(), format!("nothing is named `{}`", excerpt(&logic.names[signal.0])));
            return Err(problem.with_help(suggestion(&logic.names[signal.0], known, "the level's names")));
        } else if let Some(Mention { named: key, span }) = locks.iter().find(|lock| !found.contains(&lock.named)) {
            let (name, known) = (&logic.keys[*key].name, found.iter().map(|&key| logic.keys[key].name.as_str()));
            let problem = Problem::new(span.clone(), format!("there is no key named `{}`", excerpt(name)));
            return Err(problem.with_help(suggestion(name, known, "the level's keys")));
        }
        let unsent = awaited.into_iter().filter(|awaited| sent.iter().all(|sent| sent.named != awaited.named));
        let doubts = unsent
            .map(|Mention { span, .. }| {
                Problem::new(span, "nothing has this name as its `target`, so this waits for ever")
            })
            .collect();
        plan.logic = logic;
        Ok(doubts)
    }
}
