//! Where things are: the frames that place shapes, and the poses that place eyes.

use glam::{Mat3, Vec3};

use super::rotation;
use crate::simd::Vector;

/// An affine map between a shape's own space and the world.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    pub origin: Vec3,
    pub to_world: Mat3,
    pub to_local: Mat3,
    /// No length shrinks below this multiple, so a local distance times it is a safe world distance.
    pub least_scale: f32,
    /// No length grows beyond this multiple.
    pub most_scale: f32,
    /// Only a translation: most of a level is, and skips the matrix.
    shift_only: bool,
}

impl Frame {
    pub const IDENTITY: Self = Self::at(Vec3::ZERO);

    pub const fn at(origin: Vec3) -> Self {
        let (to_world, to_local) = (Mat3::IDENTITY, Mat3::IDENTITY);
        Self { origin, to_world, to_local, least_scale: 1.0, most_scale: 1.0, shift_only: true }
    }

    /// Scales, turns by the orthogonal matrix `turn`, then moves to `origin`.
    pub fn new(origin: Vec3, turn: Mat3, scale: Vec3) -> Self {
        let to_world = turn * Mat3::from_diagonal(scale);
        Self {
            origin,
            to_world,
            to_local: Mat3::from_diagonal(scale.recip()) * turn.transpose(),
            least_scale: scale.abs().min_element(),
            most_scale: scale.abs().max_element(),
            shift_only: to_world == Mat3::IDENTITY,
        }
    }

    /// The frame of something placed by `inner` within this one.
    pub fn nest(&self, inner: &Self) -> Self {
        let to_world = self.to_world * inner.to_world;
        Self {
            origin: self.world_point(inner.origin),
            to_world,
            to_local: inner.to_local * self.to_local,
            least_scale: self.least_scale * inner.least_scale,
            most_scale: self.most_scale * inner.most_scale,
            shift_only: to_world == Mat3::IDENTITY,
        }
    }

    /// From the world to this one's own space.
    pub fn inverse(&self) -> Self {
        Self {
            origin: self.local_point(Vec3::ZERO),
            to_world: self.to_local,
            to_local: self.to_world,
            least_scale: 1.0 / self.most_scale,
            most_scale: 1.0 / self.least_scale,
            shift_only: self.shift_only,
        }
    }

    /// The same, with its scales bounded afresh from its matrices, by Gershgorin's circles.
    pub fn remeasured(self) -> Self {
        let most = |matrix: Mat3| ((matrix.transpose() * matrix).abs() * Vec3::ONE).max_element().sqrt();
        Self { least_scale: 1.0 / most(self.to_local), most_scale: most(self.to_world), ..self }
    }

    /// How much a distance scaled by `least_scale` can fall short: 1 for a uniform scale.
    pub fn stretch(&self) -> f32 {
        self.most_scale / self.least_scale
    }

    /// For each of its axes, how far apart in the world two planes across it are for each unit between them.
    #[inline(always)]
    pub fn plane_spacings(&self) -> Vec3 {
        Vec3::from([0, 1, 2].map(|axis| 1.0 / self.to_local.row(axis).length()))
    }

    /// Whether each of its axes lies along one of the world's.
    pub fn is_axis_aligned(&self) -> bool {
        self.to_world.to_cols_array().into_iter().filter(|&element| element != 0.0).count() == 3
    }

    pub fn world_point(&self, local: Vec3) -> Vec3 {
        self.origin + self.to_world * local
    }

    #[inline(always)]
    pub fn world_points(&self, local: Vector) -> Vector {
        local.transformed(&self.to_world) + self.origin
    }

    pub fn local_point(&self, world: Vec3) -> Vec3 {
        self.to_local * (world - self.origin)
    }

    #[inline(always)]
    pub fn local_points(&self, world: Vector) -> Vector {
        self.local_directions(world - self.origin)
    }

    #[inline(always)]
    pub fn local_directions(&self, world: Vector) -> Vector {
        if self.shift_only { world } else { world.transformed(&self.to_local) }
    }

    /// Not of unit length.
    #[inline(always)]
    pub fn world_normals(&self, local: Vector) -> Vector {
        if self.shift_only { local } else { local.transformed(&self.to_local.transpose()) }
    }

    #[inline(always)]
    pub fn local_normals(&self, world: Vector) -> Vector {
        world.transformed(&self.to_world.transpose()).fast_normalize()
    }
}

/// An eye: where it is and, in degrees, how it is turned. Yaw 0 looks along -Z and positive yaw turns left.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    pub position: Vec3,
    pub yaw: f32,
    pub pitch: f32,
    pub roll: f32,
}

impl Pose {
    pub fn new(position: Vec3, yaw: f32, pitch: f32) -> Self {
        Self { position, yaw, pitch, roll: 0.0 }
    }

    pub fn looking_along(position: Vec3, direction: Vec3) -> Self {
        let yaw = libm::atan2f(-direction.x, -direction.z);
        let pitch = libm::atan2f(direction.y, direction.with_y(0.0).length());
        Self::new(position, yaw.to_degrees(), pitch.to_degrees())
    }

    /// Columns: right, up, backward.
    pub fn axes(&self) -> Mat3 {
        rotation(Vec3::new(self.pitch, self.yaw, 0.0)) * rotation(Vec3::Z * self.roll)
    }

    pub fn forward(&self) -> Vec3 {
        -self.axes().z_axis
    }

    pub fn frame(&self) -> Frame {
        Frame::new(self.position, self.axes(), Vec3::ONE)
    }

    pub fn lerp(&self, to: &Self, share: f32) -> Self {
        let mix = |a: f32, b: f32| a + (b - a) * share;
        Self {
            position: self.position.lerp(to.position, share),
            yaw: mix(self.yaw, to.yaw),
            pitch: mix(self.pitch, to.pitch),
            roll: mix(self.roll, to.roll),
        }
    }
}
