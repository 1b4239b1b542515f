//! Simple shapes to build figures from.

use glam::Vec3;

use crate::geometry::Pose;
use crate::sdf::{Form, MaterialId, Part, Placement, Primitive, Shape};

/// A part that has melted away keeps this radius, in metres.
const LEAST_RADIUS: f32 = 1e-3;

pub fn ball(center: Vec3, radius: f32, material: MaterialId) -> Shape {
    Shape::primitive(Primitive::Sphere { radius: radius.max(LEAST_RADIUS) }, center, material)
}

/// `primitive` with its axis along the line between two points.
fn along(from: Vec3, to: Vec3, primitive: Primitive, material: MaterialId) -> Shape {
    let aim = Pose::looking_along(from, to - from);
    let placement =
        Placement { rotation: Vec3::new(aim.pitch - 90.0, aim.yaw, 0.0), ..Placement::at(from.midpoint(to)) };
    Shape::new(Form::Primitive(primitive), placement, material)
}

pub fn limb(from: Vec3, to: Vec3, radius: f32, material: MaterialId) -> Shape {
    along(
        from,
        to,
        Primitive::Capsule { radius: radius.max(LEAST_RADIUS), half_length: from.distance(to) * 0.5 },
        material,
    )
}

pub fn rod(from: Vec3, to: Vec3, radius: f32, material: MaterialId) -> Shape {
    along(from, to, Primitive::cylinder(radius, from.distance(to)), material)
}

pub fn block(center: Vec3, size: Vec3, material: MaterialId) -> Shape {
    Shape::primitive(Primitive::cuboid(size), center, material)
}

/// From a base of this `radius` to a point.
pub fn spike(base: Vec3, tip: Vec3, radius: f32, material: MaterialId) -> Shape {
    let half_height = (base.distance(tip) * 0.5).max(LEAST_RADIUS);
    along(base, tip, Primitive::Cone { radius: radius.max(LEAST_RADIUS), half_height }, material)
}

pub fn oval(center: Vec3, radii: Vec3, material: MaterialId) -> Shape {
    Shape::primitive(Primitive::Ellipsoid { radii: radii.max(Vec3::splat(LEAST_RADIUS)) }, center, material)
}

/// A shape that has not been turned yet, turned about its middle by so many `degrees`.
pub fn turned(mut shape: Shape, degrees: Vec3) -> Shape {
    shape.placement.rotation = degrees;
    shape
}

pub fn blended(shapes: Vec<Shape>, blend: f32, material: MaterialId) -> Shape {
    Shape::new(
        Form::Group(shapes.into_iter().map(|shape| Part::added(shape, blend)).collect()),
        Placement::IDENTITY,
        material,
    )
}
