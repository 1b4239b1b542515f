//! The analytic shapes, each in its own space with Y as its axis.

use std::sync::Arc;

use glam::Vec3;

use super::{Hull, Terrain};
use crate::geometry::Aabb;
use crate::simd::{Float, Vector, packets};

/// Metres from the origin to the edge of the world. A plane is a box this large.
pub const WORLD_RADIUS: f32 = 1e6;

#[derive(Clone, Debug, PartialEq)]
pub enum Primitive {
    Box(Aabb),
    BoxFrame {
        half: Vec3,
        thickness: f32,
    },
    Sphere {
        radius: f32,
    },
    Ellipsoid {
        radii: Vec3,
    },
    Octahedron {
        radius: f32,
    },
    Cylinder {
        radius: f32,
        bottom: f32,
        top: f32,
    },
    Cone {
        radius: f32,
        half_height: f32,
    },
    /// `half_length` is that of the segment between the centres of the caps.
    Capsule {
        radius: f32,
        half_length: f32,
    },
    Torus {
        major: f32,
        minor: f32,
    },
    Terrain(Arc<Terrain>),
}

/// Distance to the negative octant: the heart of every box.
#[inline(always)]
fn corner(q: Vector) -> Float {
    q.max(0.0).length() + q.max_element().min(0.0)
}

impl Primitive {
    pub const PLANE: Self =
        Self::Box(Aabb { min: Vec3::splat(-WORLD_RADIUS), max: Vec3::new(WORLD_RADIUS, 0.0, WORLD_RADIUS) });

    pub fn cuboid(size: Vec3) -> Self {
        Self::Box(Aabb::around(Vec3::ZERO, size * 0.5))
    }

    pub fn cylinder(radius: f32, height: f32) -> Self {
        Self::Cylinder { radius, bottom: -height * 0.5, top: height * 0.5 }
    }

    /// The primitive that this one becomes under `scale`, if there is one: its distance is the better for it.
    pub fn stretched(&self, scale: Vec3) -> Option<Self> {
        let is_round = scale.x == scale.z;
        Some(match *self {
            Self::Box(Aabb { min, max }) => Self::Box(Aabb { min: min * scale, max: max * scale }),
            Self::Sphere { radius } if !is_round || scale.x != scale.y => Self::Ellipsoid { radii: scale * radius },
            Self::Ellipsoid { radii } => Self::Ellipsoid { radii: radii * scale },
            Self::Cylinder { radius, bottom, top } if is_round => {
                Self::cylinder(radius * scale.x, (top - bottom) * scale.y)
            }
            Self::Cone { radius, half_height } if is_round => {
                Self::Cone { radius: radius * scale.x, half_height: half_height * scale.y }
            }
            _ => return None,
        })
    }

    /// Chooses the formula once for all the packets, for the commonest shapes.
    #[inline(always)]
    pub fn distances<const N: usize>(&self, p: &[Vector; N]) -> [Float; N] {
        match self {
            Self::Box(_) => packets!(N, |i| self.distance(p[i])),
            Self::Cylinder { .. } => packets!(N, |i| self.distance(p[i])),
            Self::Sphere { .. } => packets!(N, |i| self.distance(p[i])),
            Self::Capsule { .. } => packets!(N, |i| self.distance(p[i])),
            _ => packets!(N, |i| self.distance_out_of_line(&p[i])),
        }
    }

    #[inline(never)]
    fn distance_out_of_line(&self, p: &Vector) -> Float {
        self.distance(*p)
    }

    /// Exact, except for two lower bounds: the ellipsoid's, which is exact at the surface, and the terrain's.
    #[inline(always)]
    pub fn distance(&self, p: Vector) -> Float {
        match *self {
            Self::Box(Aabb { min, max }) => corner((p - max).max(Vector::from(min) - p)),
            Self::Sphere { radius } => p.length() - radius,
            Self::Cylinder { radius, bottom, top } => {
                let (out, up) = (p.x.hypot(p.z) - radius, (p.y - top).max(bottom - p.y));
                out.max(0.0).hypot(up.max(0.0)) + out.max(up).min(0.0)
            }
            Self::Capsule { radius, half_length } => {
                Vector { y: (p.y.abs() - half_length).max(0.0), ..p }.length() - radius
            }
            Self::Torus { major, minor } => (p.x.hypot(p.z) - major).hypot(p.y) - minor,
            Self::Terrain(ref terrain) => terrain.distance(&p),
            Self::Ellipsoid { radii } => {
                // One Newton step on a convex function never overshoots from outside.
                let scaled = p * radii.recip() + 1e-9;
                let level = scaled.length();
                (level * (level - 1.0) / (scaled * radii.recip()).length()).max(-radii.min_element())
            }
            Self::BoxFrame { half, thickness } => {
                let outer = p.abs() - half;
                let bar = (outer + thickness * 0.5).abs() - thickness * 0.5;
                let along_x = corner(Vector { x: outer.x, ..bar });
                along_x.min(corner(Vector { y: outer.y, ..bar })).min(corner(Vector { z: outer.z, ..bar }))
            }
            Self::Octahedron { radius } => {
                // The nearest point lowers every coordinate by the same amount, stopping at zero.
                let p = p.abs();
                let excess = p.sum() - radius;
                let lowering = (excess / 3.0).max((excess - p.min_element()) * 0.5).max(p.max_element() - radius);
                excess.gt(0.0).select(p.min(lowering).length(), excess * 0.577_350_26)
            }
            Self::Cone { radius, half_height } => {
                // In the plane through the axis, measured from the rim of the base.
                let (out, up, height) = (p.x.hypot(p.z) - radius, p.y + half_height, half_height * 2.0);
                let along = ((up * height - out * radius) / (radius * radius + height * height)).saturate();
                let to_side = (out + along * radius).squared() + (up - along * height).squared();
                let to_base = out.max(0.0).squared() + up.squared();
                to_side.min(to_base).sqrt().copysign((out * height + up * radius).max(-up))
            }
        }
    }

    /// A convex container. It is the shape itself where [`Self::fills_hull`].
    pub fn hull(&self) -> Hull {
        match *self {
            Self::Box(bounds) => Hull::Box(bounds),
            Self::BoxFrame { half, .. } => Hull::Box(Aabb::around(Vec3::ZERO, half)),
            Self::Sphere { radius } | Self::Octahedron { radius } => Hull::ball(Vec3::splat(radius)),
            Self::Ellipsoid { radii } => Hull::ball(radii),
            Self::Cylinder { radius, bottom, top } => Hull::Column { radius, taper: 0.0, bottom, top },
            Self::Cone { radius, half_height: h } => {
                Hull::Column { radius: radius * 0.5, taper: radius * 0.5 / h, bottom: -h, top: h }
            }
            Self::Capsule { radius, half_length } => Self::cylinder(radius, (half_length + radius) * 2.0).hull(),
            Self::Torus { major, minor } => Self::cylinder(major + minor, minor * 2.0).hull(),
            Self::Terrain(ref terrain) => Hull::Box(terrain.bounds()),
        }
    }

    pub fn fills_hull(&self) -> bool {
        self.is_convex() && !matches!(self, Self::Octahedron { .. } | Self::Capsule { .. })
    }

    pub fn is_convex(&self) -> bool {
        !matches!(self, Self::BoxFrame { .. } | Self::Torus { .. } | Self::Terrain(_))
    }

    /// The most by which the true distance can exceed [`Self::distance`], as a factor.
    pub fn stretch(&self) -> f32 {
        match self {
            Self::Ellipsoid { radii } => radii.max_element() / radii.min_element(),
            Self::Terrain(terrain) => terrain.steepest(),
            _ => 1.0,
        }
    }
}
