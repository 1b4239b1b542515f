//! Motion that the game decides tick by tick, as for doors and falling pieces.

use glam::Vec3;

use crate::geometry::Rigid;

/// The move that a solid makes during one tick. Frames that fall between ticks are drawn part of the way along it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Drive {
    pub from: Rigid,
    pub to: Rigid,
    /// In seconds of level time.
    pub start: f32,
    pub end: f32,
    /// The solid's middle before it was ever moved.
    pub pivot: Vec3,
}

impl Drive {
    pub fn resting(pivot: Vec3) -> Self {
        Self { from: Rigid::IDENTITY, to: Rigid::IDENTITY, start: 0.0, end: 0.0, pivot }
    }

    pub fn at(&self, time: f32) -> Rigid {
        match time {
            _ if time >= self.end => self.to,
            _ if time <= self.start => self.from,
            _ => self.from.lerp(&self.to, (time - self.start) / (self.end - self.start), self.pivot),
        }
    }
}
