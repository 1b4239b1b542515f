//! Stands a mesh in the pose that its morph weights and its skin give it.

use glam::{DAffine3, DMat3, DMat4, DVec3};
use gltf::json::Node;

use super::data::{Data, Numbers, Read, item};

#[derive(Default)]
pub struct Pose {
    /// One for each morph target.
    pub weights: Vec<f64>,
    /// From the mesh as it was bound to the scene, for each joint. Empty if it has no skin.
    joints: Vec<DAffine3>,
}

/// Four of the joints that move each vertex, and their weights.
pub struct Influences {
    pub joints: Numbers,
    pub weights: Numbers,
}

impl Pose {
    /// Whether a node's mesh can differ from that of other nodes which use it.
    pub fn is_own(node: &Node) -> bool {
        node.skin.is_some() || node.weights.is_some()
    }

    /// `transforms` places each of the file's nodes in the scene.
    pub fn of(data: &Data, node: &Node, mesh: usize, transforms: &[DAffine3]) -> Read<Self> {
        let weights = node.weights.as_ref().or(data.root.meshes[mesh].weights.as_ref());
        let weights = weights.into_iter().flatten().map(|&weight| weight.into()).collect();
        let Some(skin) = node.skin else { return Ok(Self { weights, joints: Vec::new() }) };
        let skin = item(&data.root.skins, skin.value(), "skin")?;
        let bound = skin.inverse_bind_matrices.map(|matrices| data.accessor(matrices.value())).transpose()?;
        let joint = |(number, node): (usize, &gltf::json::Index<Node>)| {
            let unbind = bound.as_ref().map_or(DMat4::IDENTITY, |bound| DMat4::from_cols_array(&bound.get(number)));
            Ok(*item(transforms, node.value(), "node")?
                * DAffine3::from_mat3_translation(DMat3::from_mat4(unbind), unbind.w_axis.truncate()))
        };
        Ok(Self { weights, joints: skin.joints.iter().enumerate().map(joint).collect::<Read<_>>()? })
    }

    pub fn has_skin(&self) -> bool {
        !self.joints.is_empty()
    }

    /// Moves each vertex by the weighted mean of its joints' transforms. One that has no weight stays.
    pub fn bend(&self, influences: &[Influences], positions: &mut Numbers, normals: &mut Numbers) -> Read<()> {
        for vertex in 0..positions.len() {
            let (mut turn, mut shift, mut total) = (DMat3::ZERO, DVec3::ZERO, 0.0);
            let pulls = influences
                .iter()
                .flat_map(|set| set.joints.get::<4>(vertex).into_iter().zip(set.weights.get::<4>(vertex)));
            for (joint, weight) in pulls.filter(|&(_, weight)| weight > 0.0) {
                let joint = item(&self.joints, joint as usize, "joint")?;
                (turn, shift, total) =
                    (turn + joint.matrix3 * weight, shift + joint.translation * weight, total + weight);
            }
            if total > 0.0 {
                positions.set(vertex, (turn * DVec3::from(positions.get(vertex)) + shift) / total);
                normals.set(vertex, turn * DVec3::from(normals.get(vertex)));
            }
        }
        Ok(())
    }
}
