//! What an editor needs to know of a level's text, to get from what is pointed at to the table that made it.

use glam::Vec3;

pub use super::looks::NamedMaterial;
use super::strokes::Stroke;
use crate::scene::Origin;
use crate::sdf::Shape;

/// A kind of table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Object,
    Stroke,
    Light,
    Enemy,
    Pickup,
    Key,
    Change,
    Player,
    Exit,
    Sun,
}

impl Kind {
    /// Its key in the text.
    pub fn key(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// Something in a level. Each is counted from 0 among its own kind.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Item {
    /// One of a list of tables.
    Row(Kind, usize),
    /// A table of which there is at most one.
    Section(Kind),
    /// It belongs to the model or the map that the level builds on.
    Base(Kind, usize),
}

impl Item {
    pub fn of(origin: Origin) -> Option<Self> {
        match origin {
            Origin::Object(number) => Some(Self::Row(Kind::Object, number as usize)),
            Origin::Base(number) => Some(Self::Base(Kind::Object, number as usize)),
            Origin::Copy(number) => Some(Self::Row(Kind::Change, number as usize)),
            Origin::Play | Origin::Clay => None,
        }
    }

    pub fn kind(self) -> Kind {
        let (Self::Row(kind, _) | Self::Section(kind) | Self::Base(kind, _)) = self;
        kind
    }
}

/// Something that has a place, but is no solid.
#[derive(Clone, Debug)]
pub struct Fixture {
    pub item: Item,
    /// What it is, which a copy's `item` does not tell.
    pub kind: Kind,
    pub position: Vec3,
}

/// An object that is subtracted.
#[derive(Clone, Debug)]
pub struct Cut {
    pub item: Item,
    pub shape: Shape,
}

#[derive(Clone, Debug, Default)]
pub struct Outline {
    pub materials: Vec<NamedMaterial>,
    pub fixtures: Vec<Fixture>,
    pub cuts: Vec<Cut>,
    pub strokes: Vec<Stroke>,
}
