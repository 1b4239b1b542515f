//! Reads the player, enemies, pickups, the exit and the bench path.

use std::ops::Range;

use glam::Vec3;

use super::diagnostic::Problem;
use super::table::{ANGLE, COORDINATE, Table, Value};
use crate::geometry::Pose;

const MAX_ENEMIES: usize = 256;
const MAX_PICKUPS: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum EnemyKind {
    Drifter,
    Stomper,
}

#[derive(Clone, Copy, Debug)]
pub struct EnemySpawn {
    pub kind: EnemyKind,
    /// Its feet, or for one that flies, the spot that it hovers over.
    pub position: Vec3,
    pub yaw: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PickupKind {
    Health,
    Grenades,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PickupSpawn {
    pub kind: PickupKind,
    /// The spot that it floats over.
    pub position: Vec3,
}

/// A position as written, which may yet turn out to be inside something.
#[derive(Default)]
pub struct Spot {
    pub position: Vec3,
    pub span: Range<usize>,
}

impl Spot {
    fn read(value: Value) -> Result<Self, Problem> {
        Ok(Self { position: value.vector(COORDINATE)?, span: value.span() })
    }
}

#[derive(Default)]
pub struct Player {
    pub spot: Spot,
    pub yaw: f32,
    pub pitch: f32,
    pub grenades: Option<u32>,
    pub fall_limit: Option<f32>,
}

impl Player {
    pub fn read(root: &Table) -> Result<Self, Problem> {
        let unplaced = Spot { position: Vec3::Z * 8.0, span: 0..0 };
        let Some(table) = root.section("player", &["position", "yaw", "pitch", "grenades", "fall_limit"])? else {
            return Ok(Self { spot: unplaced, ..Self::default() });
        };
        Ok(Self {
            spot: table.get("position").map_or(Ok(unplaced), Spot::read)?,
            yaw: table.number("yaw", ANGLE, 0.0)?,
            pitch: table.number("pitch", -89.0..=89.0, 0.0)?,
            grenades: table.get("grenades").map(|count| count.integer(0..=999)).transpose()?,
            fall_limit: table.maybe_number("fall_limit", COORDINATE)?,
        })
    }
}

pub struct WrittenEnemy {
    kind: EnemyKind,
    spot: Spot,
    yaw: f32,
}

impl WrittenEnemy {
    pub fn placed(self, place: impl FnOnce(&Spot) -> Vec3) -> EnemySpawn {
        EnemySpawn { kind: self.kind, position: place(&self.spot), yaw: self.yaw }
    }
}

pub fn enemies(root: &Table) -> Result<Vec<WrittenEnemy>, Problem> {
    let enemy = |table: &Table| {
        table.allow(&["kind", "position", "yaw"])?;
        Ok(WrittenEnemy {
            kind: table.choice("kind", &[("drifter", EnemyKind::Drifter), ("stomper", EnemyKind::Stomper)])?,
            spot: Spot::read(table.require("position")?)?,
            yaw: table.number("yaw", ANGLE, 0.0)?,
        })
    };
    root.tables("enemy", MAX_ENEMIES)?.iter().map(enemy).collect()
}

pub fn pickups(root: &Table) -> Result<Vec<PickupSpawn>, Problem> {
    let pickup = |table: &Table| {
        table.allow(&["kind", "position"])?;
        Ok(PickupSpawn {
            kind: table.choice("kind", &[("health", PickupKind::Health), ("grenades", PickupKind::Grenades)])?,
            position: table.require("position")?.vector(COORDINATE)?,
        })
    };
    root.tables("pickup", MAX_PICKUPS)?.iter().map(pickup).collect()
}

pub fn exit(root: &Table) -> Result<Option<Vec3>, Problem> {
    root.section("exit", &["position"])?.map(|table| table.require("position")?.vector(COORDINATE)).transpose()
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
