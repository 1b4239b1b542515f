//! Moving bodies through the scene's field: the walking capsule, the bouncing ball and the tumbling piece.

mod ball;
mod capsule;
mod planes;
mod rigid_body;
mod walker;

pub use ball::{Ball, Bounce};
pub use capsule::{Build, RADIUS, WALKABLE, fits, free_spot};
pub use rigid_body::RigidBody;
pub use walker::Walker;

/// Metres a second squared. Stronger than Earth's, as in most shooters, so that jumps feel crisp.
pub const GRAVITY: f32 = 22.0;

/// One step of the simulation, in seconds of level time.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub start: f32,
    pub end: f32,
    pub duration: f32,
}

#[cfg(test)]
mod tests;
