//! A ball of space: a crater, or a region that has changed.

use glam::Vec3;

use crate::geometry::Aabb;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sphere {
    pub center: Vec3,
    pub radius: f32,
}

impl Sphere {
    pub fn round(bounds: Aabb) -> Self {
        Self { center: bounds.center(), radius: bounds.size().length() * 0.5 }
    }
}
