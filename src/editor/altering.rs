//! Moves, turns, resizes, copies and deletes what a level has, in its text.

use glam::Vec3;

use super::draft::{Draft, Field, Values, tidy};
use super::pointing::{Pointed, is_endless};
use crate::geometry::{Aabb, rotation};
use crate::level::Reuse;
use crate::level::outline::{Item, Kind};

/// A lamp's range if its table gives none, in metres.
const USUAL_RANGE: f32 = 10.0;

/// What is being altered, with its table's values as they were at the start.
pub struct Subject {
    /// For something of the base, that is a `[[change]]`.
    table: Item,
    values: Values,
    pub pointed: Pointed,
}

/// How far it has been altered from that.
#[derive(Clone, Copy, PartialEq)]
pub enum Alteration {
    Shift(Vec3),
    /// In degrees.
    Turn(Vec3),
    Scale(Vec3),
}

impl Alteration {
    /// Where a point of something that had these `bounds` goes. It turns about its middle, and grows from its foot.
    pub fn carry(self, point: Vec3, bounds: Aabb) -> Vec3 {
        let (middle, foot) = (bounds.center(), bounds.foot());
        match self {
            Self::Shift(shift) => point + shift,
            _ if is_endless(bounds) => point,
            Self::Turn(turn) => middle + rotation(turn) * (point - middle),
            Self::Scale(scale) => foot + (point - foot) * scale,
        }
    }
}

/// The `[[change]]` that alters one of the base's things, which is made if there is none.
fn change_for(kind: Kind, number: usize, draft: &mut Draft) -> Item {
    let (key, rows) = (base_key(kind), draft.rows(Kind::Change));
    let is_it = |row: &Values| row.vector(key) == Some(Vec3::splat(number as f32 + 1.0)) && !row.is_true("copy");
    let found = rows.iter().position(is_it);
    if found.is_none() {
        draft.add_row(Kind::Change, &[Field::new(key, number + 1)]);
    }
    Item::Row(Kind::Change, found.unwrap_or(rows.len()))
}

fn base_key(kind: Kind) -> &'static str {
    match kind {
        Kind::Light => "light",
        Kind::Enemy => "enemy",
        Kind::Pickup => "pickup",
        _ => "object",
    }
}

impl Subject {
    pub fn new(pointed: Pointed, draft: &mut Draft) -> Self {
        let table =
            if let Item::Base(kind, number) = pointed.item { change_for(kind, number, draft) } else { pointed.item };
        Self { table, values: draft.values(table), pointed }
    }

    pub fn reuse(&self) -> Reuse {
        if matches!(self.pointed.kind, Kind::Object | Kind::Stroke) { Reuse::Bakes } else { Reuse::Solids }
    }

    fn position_key(&self) -> &'static str {
        if matches!(self.table.kind(), Kind::Change | Kind::Stroke) { "offset" } else { "position" }
    }

    /// The value of its position, whether or not the text gives one.
    pub fn position(&self) -> Vec3 {
        let bounds = self.pointed.bounds;
        let usual = if let Item::Section(_) = self.table { bounds.foot() } else { Vec3::ZERO };
        self.values.vector(self.position_key()).unwrap_or(usual)
    }

    /// Says why not, if it cannot be.
    pub fn alter(&self, alteration: Alteration, draft: &mut Draft) -> Result<(), String> {
        let (Self { table, values, pointed }, is_change) = (self, self.table.kind() == Kind::Change);
        let value = |key: &str, usual: f32| values.vector(key).unwrap_or(Vec3::splat(usual));
        let field = match (alteration, pointed.kind) {
            (Alteration::Shift(shift), _) => Field::vector(self.position_key(), self.position() + shift),
            (Alteration::Turn(turn), Kind::Enemy | Kind::Player) if !is_change => {
                Field::new("yaw", tidy((value("yaw", 0.0).y + turn.y) % 360.0))
            }
            (Alteration::Turn(turn), Kind::Object | Kind::Enemy) => {
                Field::vector("rotation", (value("rotation", 0.0) + turn) % 360.0)
            }
            (Alteration::Scale(scale), Kind::Light) if !is_change => {
                Field::new("range", tidy(value("range", USUAL_RANGE).y * scale.y))
            }
            (Alteration::Scale(scale), Kind::Object | Kind::Light) => {
                // Three digits, however small it is.
                let short = |factor: f32| format!("{factor:.2e}").parse::<f32>().unwrap_or(factor);
                let Vec3 { x, y, z } = (value("scale", 1.0) * scale).map(short);
                Field::new("scale", if x == y && y == z { x.to_string() } else { format!("[{x}, {y}, {z}]") })
            }
            (Alteration::Turn(_), kind) => return Err(format!("A {} cannot be turned", kind.key())),
            (Alteration::Scale(_), kind) => return Err(format!("That {} cannot be resized", kind.key())),
        };
        draft.set(*table, field);
        // The text turns and scales an object about its `position`, which may be far from it, and a change about its middle.
        let anchor = if is_change { pointed.bounds.center() } else { self.position() };
        let drift = (alteration.carry(anchor, pointed.bounds) - anchor).map(tidy);
        let is_single = pointed.kind == Kind::Object && !values.has("repeat") && !values.has("mirror");
        if is_single && !matches!(alteration, Alteration::Shift(_)) && drift != Vec3::ZERO {
            draft.set(*table, Field::vector(self.position_key(), self.position() + drift));
        }
        Ok(())
    }

    pub fn material(&self) -> Option<&str> {
        self.values.text("material")
    }

    pub fn restyle(&self, material: &str, draft: &mut Draft) -> Result<(), String> {
        if self.reuse() == Reuse::Solids {
            return Err(format!("That {} has no material", self.pointed.kind.key()));
        }
        draft.set(self.table, Field::text("material", material));
        Ok(())
    }

    /// The copy is `shift` from it.
    pub fn copy(&self, shift: Vec3, draft: &mut Draft) -> Result<(), String> {
        let Item::Row(kind, _) = self.table else {
            return Err(format!("A level has only one {}", self.table.kind().key()));
        };
        let copy = Item::Row(kind, draft.rows(kind).len());
        draft.duplicate(self.table);
        if kind == Kind::Change {
            draft.set(copy, Field::new("copy", true));
        }
        draft.set(copy, Field::vector(self.position_key(), self.position() + shift));
        Ok(())
    }

    pub fn delete(&self, draft: &mut Draft) -> Result<(), String> {
        match self.pointed.item {
            Item::Base(..) => draft.set(self.table, Field::new("remove", true)),
            Item::Section(Kind::Player) => return Err("A level needs its start".into()),
            Item::Section(_) if !self.values.has("position") => return Err("The base's exit can only be moved".into()),
            item => draft.remove(item),
        }
        Ok(())
    }
}
