//! Fire, smoke and sparks: balls of gas that are thickest in the middle and fade to nothing at the rim.

use glam::Vec3;

#[derive(Clone, Copy, Debug)]
pub struct Puff {
    pub center: Vec3,
    pub radius: f32,
    /// The optical depth along a diameter: 1 hides half of what is behind it.
    pub thickness: f32,
    /// The linear light that it gives off where it is thick.
    pub glow: Vec3,
    /// The share of the light round it that it sends back.
    pub albedo: Vec3,
    /// How far noise eats into it, 0 to 1.
    pub turbulence: f32,
}
