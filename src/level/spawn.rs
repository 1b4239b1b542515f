//! What a level places besides its solids: the player, enemies, pickups and the exit.

use glam::Vec3;

use super::logic::Signal;
use crate::bestiary::Breed;
use crate::geometry::Pose;
use crate::physics::Build;

#[derive(Clone, Copy, Debug)]
pub struct EnemySpawn {
    pub breed: &'static Breed,
    /// Its feet, or for one that flies, the spot that it hovers over.
    pub position: Vec3,
    pub yaw: f32,
    /// It appears when this comes.
    pub wave: Option<Signal>,
    /// Sent when it dies.
    pub target: Option<Signal>,
}

impl EnemySpawn {
    /// One that has no part in the level's logic.
    pub fn at(position: Vec3, breed: &'static Breed) -> Self {
        Self { breed, position, yaw: 0.0, wave: None, target: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PickupKind {
    Health,
    Grenades,
    /// The gun.
    Foam,
    /// A place in [`super::logic::Logic::keys`].
    Key(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PickupSpawn {
    pub kind: PickupKind,
    /// The spot that it floats over.
    pub position: Vec3,
    /// Sent when it is taken.
    pub target: Option<Signal>,
}

#[derive(Clone, Copy, Debug)]
pub struct Exit {
    pub position: Vec3,
    /// Whether it works while there are enemies left.
    pub is_open: bool,
    /// It does not work until this has come.
    pub after: Option<Signal>,
}

/// What the player is armed with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Kit {
    /// `None` is an endless supply.
    pub grenades: Option<u32>,
    /// With none left, one comes after this many seconds.
    pub refill: Option<f32>,
    pub has_foam: bool,
}

impl Default for Kit {
    fn default() -> Self {
        Self { grenades: None, refill: None, has_foam: true }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct PlayerSpawn {
    /// The feet and the facing.
    pub start: Pose,
    pub build: Build,
    pub kit: Kit,
    pub fall_limit: Option<f32>,
}
