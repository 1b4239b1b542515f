//! Gamepads in a build without the `gamepad` feature: there are never any.

use super::Signal;

pub struct Gamepads;

impl Gamepads {
    pub fn open() -> Self {
        Self
    }

    pub fn poll(&mut self, _signals: &mut Vec<Signal>) {}

    pub fn rumble(&mut self, _strength: f32, _milliseconds: u32) {}
}
