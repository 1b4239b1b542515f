//! A mesh's own triangles, with their normals and materials: what the last step of a ray or a contact lands on, once
//! the baked field has said that a surface is near. Coordinates are the voxels of that field.

mod leaves;
mod material;
mod packet;
mod tree;

pub use leaves::Grouping;
pub use material::{MeshMaterial, MetalRoughness, NormalMap};
pub use packet::{Packet, SKEW, barycentric};
pub use tree::{Leaf, Sides, TreeTriangle, TriangleTree};

use glam::{I16Vec3, U8Vec3, Vec2, Vec3};
use serde::{Deserialize, Serialize};

use crate::geometry::Aabb;

/// What a triangle has at its three corners, besides their places.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[repr(align(64))]
pub struct Attributes {
    pub coordinates: [Vec2; 3],
    /// Of length `i16::MAX`, and on the triangle's front.
    pub normals: [I16Vec3; 3],
    /// The normal of the surface as the baked field has it, for a bevel or a groove that is too small for the field to
    /// follow. Its length is how far it takes the place of the others: zero on most faces.
    pub field_normal: I16Vec3,
    /// Root colours that multiply the material's, if that [is tinted](MeshMaterial::is_tinted).
    pub tints: [U8Vec3; 3],
    /// Whether the tints are the texture's own colours, and stand in for it.
    pub is_graded: bool,
}

impl Attributes {
    pub fn pack_normal(unit: Vec3) -> I16Vec3 {
        (unit * f32::from(i16::MAX)).round().as_i16vec3()
    }
}

/// The part of a mesh that is worked out once and kept in the cache.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Geometry {
    pub drawn: TriangleTree,
    /// For each triangle of `drawn`, in its order.
    pub attributes: Vec<Attributes>,
    /// Small triangles that cover what is opaque of those with holes. Collision meets these in their place.
    pub opaque_parts: TriangleTree,
    /// Whether any triangles enclose something.
    pub has_solids: bool,
}

#[derive(Clone)]
pub struct TriangleMesh {
    pub geometry: Geometry,
    pub materials: Vec<MeshMaterial>,
    /// Holds every triangle that gives off light.
    pub glowing: Aabb,
}

impl TriangleMesh {
    pub fn new(geometry: Geometry, materials: Vec<MeshMaterial>) -> Self {
        let glows = |material: &u16| materials[usize::from(*material)].emission != Vec3::ZERO;
        let leaves =
            geometry.drawn.leaves.iter().filter(|leaf| leaf.used().lanes().any(|lane| glows(&leaf.materials[lane])));
        Self { glowing: leaves.fold(Aabb::EMPTY, |all, leaf| all.union(leaf.packet.bounds())), geometry, materials }
    }

    /// A copy with only the leaves that reach into `region`.
    pub fn near(&self, region: &Aabb) -> Self {
        let Geometry { drawn, attributes, opaque_parts, has_solids } = &self.geometry;
        let (mut drawn, mut kept) = (drawn.near(region), Vec::new());
        for leaf in &mut drawn.leaves {
            let first = std::mem::replace(&mut leaf.first, kept.len() as u32) as usize;
            kept.extend_from_slice(&attributes[first..][..leaf.used().lanes().count()]);
        }
        let geometry =
            Geometry { drawn, attributes: kept, opaque_parts: opaque_parts.near(region), has_solids: *has_solids };
        Self::new(geometry, self.materials.clone())
    }
}

impl std::fmt::Debug for TriangleMesh {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "TriangleMesh({} triangles)", self.geometry.attributes.len())
    }
}
