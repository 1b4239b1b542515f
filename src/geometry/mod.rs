//! Boxes, coordinate frames and the bounding volume hierarchy that meshes and scenes share.

mod aabb;
mod bvh;
mod frame;
mod polyhedron;
mod rigid;
mod turns;

pub use aabb::{Aabb, Beam, Boxes, Span};
pub use bvh::{Bvh, Visitor};
pub use frame::{Frame, Pose};
pub use polyhedron::{HalfSpace, ON_PLANE, Polygon, Polyhedron};
pub use rigid::Rigid;
pub use turns::{degrees_of, rotation, turn_about};
