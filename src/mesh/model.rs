//! A model as its file gives it: exactly as many triangles, and as messy.

use std::sync::Arc;

use glam::{DVec3, Vec2, Vec3};

use super::Brushes;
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
    /// If these are known to be its inside, the faces need no repair.
    pub brushes: Option<Arc<Brushes>>,
    /// What was wrong with its file.
    pub warnings: Vec<String>,
}

/// Triangles as a reader gathers them, in the file's units.
#[derive(Default)]
pub struct Soup {
    pub positions: Vec<DVec3>,
    pub faces: Vec<[u32; 3]>,
    pub attributes: Vec<Attributes>,
    pub face_materials: Vec<u16>,
}

/// The most triangles in one file.
pub const MAX_TRIANGLES: usize = 20_000_000;

impl Soup {
    pub fn add_face(&mut self, corners: [u32; 3], attributes: Attributes, material: u16) {
        self.faces.push(corners);
        self.attributes.push(attributes);
        self.face_materials.push(material);
    }

    /// Adds a triangle that shares no corner.
    pub fn add_triangle(&mut self, corners: [DVec3; 3], attributes: Attributes, material: u16) {
        let first = self.positions.len() as u32;
        self.positions.extend(corners);
        self.add_face([first, first + 1, first + 2], attributes, material);
    }

    pub fn into_model(self, materials: Vec<MeshMaterial>) -> Result<Model, &'static str> {
        let Self { positions, faces, attributes, face_materials } = self;
        let corners = |face: &[u32; 3]| face.map(|corner| positions[corner as usize]);
        let face_area: f64 = faces.iter().map(corners).map(|[a, b, c]| (b - a).cross(c - a).length() * 0.5).sum();
        let [min, max] = faces
            .iter()
            .flat_map(corners)
            .fold([DVec3::INFINITY, DVec3::NEG_INFINITY], |[min, max], corner| [min.min(corner), max.max(corner)]);
        let longest = (max - min).max_element();
        if !face_area.is_finite() {
            return Err("a corner of a face is not a finite number");
        } else if face_area <= longest * longest * 1e-14 || longest < 1e-20 {
            return Err("no faces with any area: every one is a line or a point");
        }
        // A point that no face uses may be anywhere.
        let unit = |position: DVec3| {
            ((position - min) / longest).as_vec3().max(Vec3::ZERO).min(((max - min) / longest).as_vec3())
        };
        let positions = positions.into_iter().map(unit).collect();
        Ok(Model {
            positions,
            faces,
            attributes,
            face_materials,
            materials,
            bounds: [min, max],
            face_area,
            brushes: None,
            warnings: Vec::new(),
        })
    }
}

impl Model {
    /// A hash of all that baking reads.
    pub(super) fn fingerprint(&self) -> [u8; 16] {
        let (mut hasher, mut buffer) = (xxhash_rust::xxh3::Xxh3::new(), [0; 256]);
        hasher.update(bytemuck::cast_slice(&self.positions));
        hasher.update(bytemuck::cast_slice(&self.faces));
        hasher.update(bytemuck::cast_slice(&self.face_materials));
        hasher.update(format!("{:?}{:?}{}", self.bounds, self.materials, self.brushes.is_some()).as_bytes());
        for attributes in &self.attributes {
            hasher.update(postcard::to_slice(attributes, &mut buffer).map_or(&[][..], |bytes| bytes));
        }
        let maps = self.materials.iter().flat_map(|material| [&material.texture, &material.cutout]).flatten();
        maps.for_each(|map| hasher.update(&map.texture.fingerprint().to_le_bytes()));
        hasher.digest128().to_le_bytes()
    }

    pub fn material_of(&self, face: usize) -> &MeshMaterial {
        &self.materials[usize::from(self.face_materials[face])]
    }

    /// The texture coordinates at the given barycentric weights.
    pub fn coordinates_at(&self, face: usize, weights: Vec3) -> Vec2 {
        let [a, b, c] = self.attributes[face].coordinates;
        a * weights.x + b * weights.y + c * weights.z
    }
}
