//! Sound in a build without the `sound` feature, or with MinGW: silence.

use crate::game::Event;
use crate::geometry::Pose;

pub struct Speaker;

impl Speaker {
    pub fn open() -> Self {
        Self
    }

    pub fn play(&self, _event: &Event, _listener: &Pose, _volume: f32) {}
}
