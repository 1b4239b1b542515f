//! Where a shape is within its parent, as a function of level time.

use glam::Vec3;

use crate::geometry::{Aabb, Frame, rotation};

/// A smooth swing from 0 to 1 and back.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cycle {
    /// Seconds there and back.
    pub period: f32,
    /// The share of a period already gone at time zero.
    pub phase: f32,
}

impl Cycle {
    pub fn at(&self, time: f32) -> f32 {
        0.5 - 0.5 * libm::cosf((time / self.period + self.phase).fract() * std::f32::consts::TAU)
    }
}

/// A shuttle between a shape's position and `offset` from it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Travel {
    pub offset: Vec3,
    pub cycle: Cycle,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    pub position: Vec3,
    /// Degrees about fixed X, then Y, then Z.
    pub rotation: Vec3,
    /// A negative component mirrors.
    pub scale: Vec3,
    /// Degrees a second added to `rotation`.
    pub spin: Vec3,
    pub travel: Option<Travel>,
}

impl Placement {
    pub const IDENTITY: Self = Self::at(Vec3::ZERO);

    pub const fn at(position: Vec3) -> Self {
        Self { position, rotation: Vec3::ZERO, scale: Vec3::ONE, spin: Vec3::ZERO, travel: None }
    }

    pub fn moves(&self) -> bool {
        self.spin != Vec3::ZERO || self.travel.is_some()
    }

    pub fn frame(&self, time: f32) -> Frame {
        let shift = self.travel.map_or(Vec3::ZERO, |travel| travel.offset * travel.cycle.at(time));
        Frame::new(self.position + shift, rotation(self.rotation + self.spin * time), self.scale)
    }

    /// The box, in the parent's space, that `content` stays within at all times.
    pub fn envelope(&self, content: Aabb) -> Aabb {
        let still = if self.spin == Vec3::ZERO {
            let frame = Frame::new(self.position, rotation(self.rotation), self.scale);
            Aabb::from_support(|axis| content.support(frame.to_world.transpose() * axis) + axis.dot(frame.origin))
        } else {
            Aabb::ball(self.position, (content.min.abs().max(content.max.abs()) * self.scale).length())
        };
        let offset = self.travel.map_or(Vec3::ZERO, |travel| travel.offset);
        still.union(Aabb { min: still.min + offset, max: still.max + offset })
    }
}
