//! Doors, buttons, platforms and trains.

use glam::Vec3;

use super::dialect::Dialect;
use super::entity::Entity;
use crate::level::logic::{Halt, Hinge, Logic, Mover, Opener, Outcome, Stop};

/// Quake's spawn flags for doors.
const STARTS_OPEN: u32 = 1;
const IS_UNLINKED: u32 = 4;
const NEEDS_GOLD: u32 = 8;
const NEEDS_SILVER: u32 = 16;
const TOGGLES: u32 = 32;
/// For what turns.
const REVERSES: u32 = 2;
const FASTEST_TURN: f64 = 1440.0;
const MOST_STOPS: usize = 256;
/// Anything faster could not carry the player. Metres a second.
const FASTEST: f32 = 15.0;

pub fn outcome(logic: &mut Logic, entity: &Entity) -> Outcome {
    Outcome {
        target: entity.text("target").map(|name| logic.signal(name)),
        remove: entity.text("killtarget").map(|name| logic.signal(name)),
        message: entity.text("message").map(|message| message.replace("\\n", " ")),
        until: None,
        delay: entity.number("delay").unwrap_or(0.0).clamp(0.0, 3600.0) as f32,
    }
}

fn halt(entity: &Entity, usual: f64) -> Halt {
    match entity.number("wait").filter(|&wait| wait != 0.0).unwrap_or(usual) {
        wait if wait < 0.0 => Halt::Forever,
        wait => Halt::Seconds(wait as f32),
    }
}

/// A train puts its lowest corner, in the map's axes, on each `path_corner` in turn. One with a name waits for it first.
fn train(train: &Entity, group: usize, all: &[Entity]) -> Option<Mover> {
    let (bounds, mut corners) = (train.bounds(), Vec::<&Entity>::new());
    let next = |from: &Entity| {
        let name = from.text("target")?;
        all.iter().find(|other| other.class() == "path_corner" && other.text("targetname") == Some(name))
    };
    let stop = |corner: &&Entity| Stop {
        offset: corner.origin() - bounds.min.with_z(bounds.max.z),
        halt: next(corner).map_or(Halt::Forever, |_| halt(corner, 0.0)),
    };
    let mut loops_to = 0;
    while let Some(corner) = next(corners.last().unwrap_or(&train)).filter(|_| corners.len() < MOST_STOPS) {
        if let Some(seen) = corners.iter().position(|seen| std::ptr::eq(*seen, corner)) {
            loops_to = seen;
            break;
        }
        corners.push(corner);
    }
    let halt = train.text("targetname").map_or(Halt::Seconds(0.0), |_| Halt::UntilCalled);
    let stops = [Stop { halt, ..stop(corners.first()?) }].into_iter().chain(corners.iter().map(stop)).collect();
    Some(Mover { stops, loops_to: loops_to + 1, ..Mover::sliding(group, Vec3::ZERO, Opener::Signal, Halt::Forever) })
}

/// What it turns about anticlockwise: the upright, unless one of two `flags` chooses the map's X or its Y.
fn axis(entity: &Entity, flags: [u32; 2]) -> Vec3 {
    let chosen = flags.into_iter().zip([Vec3::X, Vec3::NEG_Z]).find(|&(flag, _)| entity.has_flag(flag));
    chosen.map_or(Vec3::Y, |(_, axis)| axis) * if entity.has_flag(REVERSES) { -1.0 } else { 1.0 }
}

pub fn read(logic: &mut Logic, entity: &Entity, group: usize, all: &[Entity]) -> Option<Mover> {
    let (size, way, name) = (entity.bounds().size(), entity.heading(), logic.groups[group]);
    let units = |key: &str, usual: f64| {
        entity.scale.length(entity.number(key).filter(|&number| number != 0.0).unwrap_or(usual))
    };
    let slide = |lip: f64| way * (way.abs().dot(size) - units("lip", lip));
    let is_shot = entity.number("health").is_some_and(|health| health > 0.0);
    let (mut mover, speed) = match entity.class() {
        "func_door" | "func_door_rotating" => {
            let key = [(NEEDS_GOLD, "gold"), (NEEDS_SILVER, "silver")]
                .into_iter()
                .find(|key| entity.dialect == Dialect::Quake && entity.has_flag(key.0));
            let opener = if is_shot {
                Opener::Shot
            } else if name.is_some() && key.is_none() {
                Opener::Signal
            } else {
                Opener::Near
            };
            let halt = if entity.has_flag(TOGGLES) {
                Halt::UntilCalled
            } else if key.is_some() {
                Halt::Forever
            } else {
                halt(entity, 3.0)
            };
            let hinge =
                (entity.class() == "func_door_rotating").then(|| Hinge { pivot: entity.pivot(), is_endless: false });
            let swing =
                entity.number("distance").filter(|&degrees| degrees != 0.0).unwrap_or(90.0).clamp(-360.0, 360.0);
            let open = if hinge.is_some() { axis(entity, [64, 128]) * swing as f32 } else { slide(8.0) };
            let mut door =
                Mover { key: key.map(|key| logic.key(key.1)), hinge, ..Mover::sliding(group, open, opener, halt) };
            if entity.has_flag(STARTS_OPEN) {
                (door.stops[0].offset, door.stops[1].offset) = (open, Vec3::ZERO);
            }
            (door, 100.0)
        }
        "func_door_secret" => {
            let aside = way.cross(Vec3::Y) * if entity.has_flag(2) { -1.0 } else { 1.0 };
            let aside = if entity.has_flag(4) || aside == Vec3::ZERO { Vec3::NEG_Y } else { aside };
            let along = |way: Vec3, key: &str| {
                way * entity
                    .number(key)
                    .filter(|&units| units != 0.0)
                    .map_or(way.abs().dot(size), |units| entity.scale.length(units))
            };
            // Quake's flags 1, 8 and 16 are "open once", "never shot" and "always shot". Quake 2 has only the last, as 1.
            let [stays, is_proof, is_always_shot] = match entity.dialect {
                Dialect::Quake2 => [false, false, entity.has_flag(1)],
                _ => [1, 8, 16].map(|flag| entity.has_flag(flag)),
            };
            let opener = if is_always_shot || name.is_none() && !is_proof { Opener::Shot } else { Opener::Signal };
            let mut door = Mover::sliding(group, along(aside, "t_width"), opener, Halt::Seconds(1.0));
            let (turning, halt) = (door.stops[1], if stays { Halt::Forever } else { halt(entity, 5.0) });
            door.stops.push(Stop { offset: turning.offset + along(way, "t_length"), halt });
            door.stops.extend((halt != Halt::Forever).then_some(turning));
            (door, 50.0)
        }
        "func_button" => (Mover::sliding(group, slide(4.0), Opener::Touch, halt(entity, 1.0)), 40.0),
        "func_plat" => {
            let mut lift = Mover {
                is_held: name.is_some(),
                ..Mover::sliding(group, Vec3::ZERO, Opener::Stand, Halt::Seconds(3.0))
            };
            lift.stops[0].offset.y = -entity
                .number("height")
                .filter(|&height| height != 0.0)
                .map_or(size.y - entity.scale.length(8.0), |height| entity.scale.length(height.abs()));
            (lift, 150.0)
        }
        "func_rotating" => {
            let hinge = Some(Hinge { pivot: entity.pivot(), is_endless: true });
            let mut wheel =
                Mover { hinge, ..Mover::sliding(group, axis(entity, [4, 8]) * 360.0, Opener::Signal, Halt::Forever) };
            if entity.has_flag(1) || entity.dialect == Dialect::Quake3 {
                wheel.stops[0].halt = Halt::Seconds(0.0);
            }
            (wheel, 100.0)
        }
        "func_train" => (train(entity, group, all)?, 100.0),
        _ => return None,
    };
    (mover.name, mover.speed) = (name, units("speed", speed).clamp(0.01, FASTEST));
    if mover.hinge.is_some() {
        mover.speed = entity.number("speed").filter(|&speed| speed > 0.0).unwrap_or(speed).min(FASTEST_TURN) as f32;
    }
    if entity.class() != "func_train" {
        // A door's message is for when it will not open.
        let outcome = outcome(logic, entity);
        let [message, refusal] = [true, false]
            .map(|is_button| outcome.message.clone().filter(|_| (entity.class() == "func_button") == is_button));
        (mover.outcome, mover.refusal) = (Outcome { message, ..outcome }, refusal);
    }
    Some(mover)
}

/// Doors that touch open together. There is an entity for each mover.
pub fn link_doors(movers: &mut [Mover], entities: &[&Entity]) {
    let doors =
        entities.iter().enumerate().filter(|(_, door)| door.class() == "func_door" && !door.has_flag(IS_UNLINKED));
    let doors = Vec::from_iter(doors.map(|(number, door)| (number, door.bounds().grown(0.01))));
    for (place, (door, bounds)) in doors.iter().enumerate() {
        if let Some(&(leader, _)) = doors[..place].iter().find(|other| other.1.overlaps(bounds)) {
            let pair = [leader, *door];
            let (key, is_signalled) = (
                pair.iter().find_map(|&at| movers[at].key),
                pair.iter().any(|&at| movers[at].opener == Opener::Signal),
            );
            movers[*door].team = movers[leader].team;
            for at in pair {
                movers[at].key = key;
                movers[at].opener = if is_signalled && key.is_none() { Opener::Signal } else { movers[at].opener };
            }
        }
    }
}
