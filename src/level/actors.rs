//! Reads the player, enemies, pickups, the exit and the bench path.

use glam::Vec3;

use super::diagnostic::Problem;
use super::plan::{MAX_ENEMIES, MAX_PICKUPS};
use super::spawn::{EnemySpawn, Exit, Kit, PickupKind, PickupSpawn, PlayerSpawn};
use super::table::{ANGLE, COORDINATE, Table, Value};
use super::wiring::Wiring;
use crate::bestiary::BREEDS;
use crate::geometry::Pose;
use crate::physics::Build;

/// What the text leaves out is as in `given`.
pub fn player(root: &Table, given: PlayerSpawn) -> Result<PlayerSpawn, Problem> {
    let keys =
        ["position", "yaw", "pitch", "grenades", "refill", "foam", "fall_limit", "height", "step", "jump", "speed"];
    let Some(table) = root.section("player", &keys)? else { return Ok(given) };
    let PlayerSpawn { start, build: usual, kit, .. } = given;
    Ok(PlayerSpawn {
        start: Pose::new(
            table.get("position").map_or(Ok(start.position), |position| position.vector(COORDINATE))?,
            table.number("yaw", ANGLE, start.yaw)?,
            table.number("pitch", -89.0..=89.0, start.pitch)?,
        ),
        build: Build {
            height: table.number("height", 0.7..=3.0, usual.height)?,
            step: table.number("step", 0.0..=1.0, usual.step)?,
            jump: table.number("jump", 0.0..=20.0, usual.jump)?,
            speed: table.number("speed", 0.1..=30.0, usual.speed)?,
        },
        kit: Kit {
            grenades: table.get("grenades").map(|count| count.integer(0..=999)).transpose()?.or(kit.grenades),
            refill: table.maybe_number("refill", 0.1..=3600.0)?,
            has_foam: table.get("foam").map_or(Ok(true), |foam| foam.flag())?,
        },
        fall_limit: table.maybe_number("fall_limit", COORDINATE)?,
    })
}

pub fn enemies(root: &Table, wiring: &mut Wiring) -> Result<Vec<EnemySpawn>, Problem> {
    let enemy = |table: &Table| {
        table.allow(&["kind", "position", "yaw", "wave", "target"])?;
        Ok(EnemySpawn {
            breed: table.choice("kind", &BREEDS.each_ref().map(|breed| (breed.name, breed)))?,
            position: table.require("position")?.vector(COORDINATE)?,
            yaw: table.number("yaw", ANGLE, 0.0)?,
            wave: wiring.awaited(table, "wave")?,
            target: wiring.target(table, "target")?,
        })
    };
    root.tables("enemy", MAX_ENEMIES)?.iter().map(enemy).collect()
}

pub fn pickups(root: &Table, wiring: &mut Wiring) -> Result<Vec<PickupSpawn>, Problem> {
    let pickup = |table: &Table| {
        table.allow(&["kind", "position", "target"])?;
        Ok(PickupSpawn {
            kind: table.choice(
                "kind",
                &[("health", PickupKind::Health), ("grenades", PickupKind::Grenades), ("foam", PickupKind::Foam)],
            )?,
            position: table.require("position")?.vector(COORDINATE)?,
            target: wiring.target(table, "target")?,
        })
    };
    root.tables("pickup", MAX_PICKUPS)?.iter().map(pickup).collect()
}

pub fn exit(root: &Table, wiring: &mut Wiring) -> Result<Option<Exit>, Problem> {
    let exit = |table: Table| {
        Ok(Exit {
            position: table.require("position")?.vector(COORDINATE)?,
            is_open: table.flag("open")?,
            after: wiring.milestone(&table, "after")?,
        })
    };
    root.section("exit", &["position", "open", "after"])?.map(exit).transpose()
}

/// Where an arena's enemies come in; empty if the level is not one.
pub fn arena(root: &Table) -> Result<Vec<Vec3>, Problem> {
    let Some(table) = root.section("arena", &["gates"])? else { return Ok(Vec::new()) };
    let gates: Vec<Vec3> =
        table.require("gates")?.list()?.map(|gate| gate.vector(COORDINATE)).collect::<Result<_, _>>()?;
    if gates.is_empty() { Err(table.problem("an arena needs at least one of its `gates`")) } else { Ok(gates) }
}

/// Empty if the level gives none.
pub fn bench_path(root: &Table) -> Result<Vec<Pose>, Problem> {
    let Some(path) = root.section("bench", &["path"])?.and_then(|table| table.get("path")) else {
        return Ok(Vec::new());
    };
    let pose = |point: Value| {
        let [x, y, z, yaw, pitch] =
            point.array("points of five numbers, [x, y, z, yaw, pitch]")?.map(|n| n.number(COORDINATE));
        Ok(Pose::new(Vec3::new(x?, y?, z?), yaw?, pitch?))
    };
    path.list()?.map(pose).collect()
}
