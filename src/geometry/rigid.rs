//! Turning and shifting with no change of shape.

use glam::{DQuat, Vec3};

use super::Frame;

/// Turns about the origin, then shifts. The quaternion is of doubles, whose arithmetic is the same on every processor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rigid {
    pub rotation: DQuat,
    pub shift: Vec3,
}

impl Rigid {
    pub const IDENTITY: Self = Self::shifted(Vec3::ZERO);

    pub const fn shifted(shift: Vec3) -> Self {
        Self { rotation: DQuat::IDENTITY, shift }
    }

    /// The one that takes `pivot` to `place`.
    pub fn about(pivot: Vec3, rotation: DQuat, place: Vec3) -> Self {
        Self { rotation, shift: place - (rotation * pivot.as_dvec3()).as_vec3() }
    }

    pub fn point(&self, point: Vec3) -> Vec3 {
        (self.rotation * point.as_dvec3()).as_vec3() + self.shift
    }

    /// `first`, and then this.
    pub fn after(&self, first: &Self) -> Self {
        Self { rotation: self.rotation * first.rotation, shift: self.point(first.shift) }
    }

    /// Part of the way to `to`, such that `pivot` goes in a straight line.
    pub fn lerp(&self, to: &Self, share: f32, pivot: Vec3) -> Self {
        Self::about(
            pivot,
            self.rotation.lerp(to.rotation, share.into()),
            self.point(pivot).lerp(to.point(pivot), share),
        )
    }

    pub fn frame(&self) -> Frame {
        Frame::new(self.shift, glam::DMat3::from_quat(self.rotation).as_mat3(), Vec3::ONE)
    }
}
