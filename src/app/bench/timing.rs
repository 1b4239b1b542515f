//! What is measured of one frame.

use std::time::Duration;

use crate::render::Stats;

pub struct FrameTiming {
    /// In a replay, the last tick that was played before it was drawn.
    pub tick: Option<usize>,
    /// Ticking the game and placing its props.
    pub game: Duration,
    pub render: Stats,
    pub hud: Duration,
    pub total: Duration,
}
