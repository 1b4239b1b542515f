//! A model as its file gives it: exactly as many triangles, and as messy.

use glam::{DVec3, Vec2, Vec3};

use crate::triangles::{Attributes, MeshMaterial};

pub struct Model {
    /// Moved and scaled so that the box starts at zero and its longest side is 1: any unit and any origin then
    /// fit single precision.
    pub positions: Vec<Vec3>,
    pub faces: Vec<[u32; 3]>,
    /// For each face. A normal that the file does not give is zero.
    pub attributes: Vec<Attributes>,
    pub face_materials: Vec<u16>,
    pub materials: Vec<MeshMaterial>,
    pub bounds: [DVec3; 2],
    pub face_area: f64,
}

impl Model {
    pub fn material_of(&self, face: usize) -> &MeshMaterial {
        &self.materials[usize::from(self.face_materials[face])]
    }

    /// The texture coordinates at the given barycentric weights.
    pub fn coordinates_at(&self, face: usize, weights: Vec3) -> Vec2 {
        let [a, b, c] = self.attributes[face].coordinates;
        a * weights.x + b * weights.y + c * weights.z
    }
}
