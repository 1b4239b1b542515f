//! What a model file places besides triangles: copies of its meshes, lights and markers.

use std::collections::BTreeMap;

use glam::Vec3;

use crate::geometry::Aabb;
use crate::sdf::Placement;

/// A node that may mean something to the game.
#[derive(Clone, Debug)]
pub struct Marker {
    pub name: String,
    /// Its custom properties.
    pub properties: BTreeMap<String, serde_json::Value>,
    pub position: Vec3,
    /// Its own -Z.
    pub forward: Vec3,
    /// The box that its cube, from -1 to 1, takes up.
    pub bounds: Aabb,
}

#[derive(Clone, Debug)]
pub struct Instance {
    pub mesh: usize,
    pub placement: Placement,
    /// The marker that it is the body of.
    pub marker: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct PunctualLight {
    /// `None` for a sun.
    pub position: Option<Vec3>,
    pub direction: Vec3,
    pub color: Vec3,
    /// In candela, or for a sun in lux.
    pub intensity: f32,
    pub range: Option<f32>,
    /// A spot's inner and outer angles, in radians.
    pub cone: Option<[f32; 2]>,
}
