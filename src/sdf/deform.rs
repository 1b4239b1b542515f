//! A twist or a bend, about any of a shape's own axes.

use glam::{Mat3, Vec3};

use super::Hull;
use super::bend::Bend;
use super::twist::Twist;
use super::warp::{Straight, TooTight, Unwarped};
use crate::geometry::Aabb;
use crate::simd::{Float, Vector};

/// What a level asks for. Each direction is a unit vector along one of the shape's axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Deformation {
    /// Turns one end by `degrees` against the other, anticlockwise as seen from where `axis` points.
    Twist { degrees: f32, axis: Vec3 },
    /// Curves `axis` through `degrees`, which is above 0, so that both ends lean `toward` a direction across it.
    Bend { degrees: f32, axis: Vec3, toward: Vec3 },
}

#[derive(Clone, Debug)]
enum Method {
    Twist(Twist),
    Bend(Bend),
}

/// A [`Deformation`] that has been fitted to a shape.
#[derive(Clone, Debug)]
pub struct Deformer {
    method: Method,
    /// See [`Deformation::axes`].
    axes: Mat3,
    /// The field is never less than the distance to this, which is in the shape's own space.
    pub hull: Hull,
}

impl Deformation {
    pub const MAX_BEND_DEGREES: f32 = super::bend::MAX_DEGREES;

    /// From the space that a warp works in, whose Y is its axis, to the shape's own.
    pub(super) fn axes(&self) -> Mat3 {
        let (x, y) = match *self {
            Self::Twist { axis, .. } => (Vec3::new(axis.y, axis.z, axis.x), axis),
            Self::Bend { axis, toward, .. } => (toward, axis),
        };
        Mat3::from_cols(x, y, x.cross(y))
    }
}

impl Deformer {
    /// `straight` is measured along the deformation's axes.
    pub(super) fn new(deformation: Deformation, straight: Straight) -> Result<Self, TooTight> {
        let method = match deformation {
            Deformation::Twist { degrees, .. } => Method::Twist(Twist::new(straight, degrees)?),
            Deformation::Bend { degrees, .. } => Method::Bend(Bend::new(straight, degrees)?),
        };
        let axes = deformation.axes();
        let hull = match &method {
            Method::Twist(twist) => twist.hull(),
            Method::Bend(bend) => bend.hull(),
        };
        let turned = || Hull::Box(Aabb::from_support(|axis| hull.support(axes.transpose() * axis)));
        Ok(Self { method, axes, hull: if axes == Mat3::IDENTITY { hull } else { turned() } })
    }

    /// The most by which any length in the shape shrinks, as a factor.
    pub(super) fn squeeze(&self) -> f32 {
        match &self.method {
            Method::Twist(twist) => twist.squeeze(),
            Method::Bend(bend) => bend.squeeze(),
        }
    }

    /// The radius of a ball in the straight shape that holds all that [`Self::unwarp`] makes of a ball round `p`.
    pub(super) fn straight_reach(&self, p: &Vector, reach: Float) -> Float {
        let p = p.transformed(&self.axes.transpose());
        match &self.method {
            Method::Twist(twist) => twist.straight_reach(p, reach),
            Method::Bend(bend) => bend.straight_reach(p, reach),
        }
    }

    /// From and to the shape's own space.
    #[inline(never)]
    pub(super) fn unwarp(&self, p: &Vector) -> Unwarped {
        let p = p.transformed(&self.axes.transpose());
        let unwarped = match &self.method {
            Method::Twist(twist) => twist.unwarp(p),
            Method::Bend(bend) => bend.unwarp(p),
        };
        Unwarped { points: unwarped.points.transformed(&self.axes), ..unwarped }
    }
}
