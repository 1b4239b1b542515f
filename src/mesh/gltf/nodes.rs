//! Walks a glTF scene's tree of nodes.

use std::collections::BTreeMap;

use glam::{DAffine3, DMat4, DQuat, DVec3, Mat4, Vec3};
use gltf::json::{Node, Value};
use serde::Deserialize;

use super::data::{Data, Read, extension, item};
use crate::geometry::Aabb;
use crate::mesh::{Marker, PunctualLight};

const MAX_INSTANCES: usize = 100_000;

/// One use of one of the file's meshes.
#[derive(Clone, Copy)]
pub struct Placed {
    pub node: usize,
    pub mesh: usize,
    pub transform: DAffine3,
    pub marker: Option<usize>,
}

#[derive(Default)]
pub struct Nodes {
    pub placed: Vec<Placed>,
    /// Where each of the file's nodes is in the scene.
    pub transforms: Vec<DAffine3>,
    pub lights: Vec<PunctualLight>,
    pub markers: Vec<Marker>,
}

/// A node that has yet to be visited, with what it inherits.
#[derive(Clone, Copy)]
struct Visit {
    index: usize,
    parent: DAffine3,
    /// The marker that its meshes belong to.
    owner: Option<usize>,
    is_hidden: bool,
}

#[derive(Deserialize)]
struct Instancing {
    attributes: BTreeMap<String, usize>,
}

fn placement(scale: [f64; 3], rotation: [f64; 4], translation: [f64; 3]) -> DAffine3 {
    let rotation = DQuat::from_vec4(glam::DVec4::from(rotation).normalize_or(glam::DVec4::W));
    DAffine3::from_scale_rotation_translation(scale.into(), rotation, translation.into())
}

fn own_transform(node: &Node) -> DAffine3 {
    let Some(matrix) = node.matrix else {
        let rotation = node.rotation.unwrap_or_default().0.map(f64::from);
        return placement(
            node.scale.unwrap_or([1.0; 3]).map(f64::from),
            rotation,
            node.translation.unwrap_or_default().map(f64::from),
        );
    };
    let DMat4 { x_axis, y_axis, z_axis, w_axis } = Mat4::from_cols_array(&matrix).as_dmat4();
    DAffine3::from_cols(x_axis.truncate(), y_axis.truncate(), z_axis.truncate(), w_axis.truncate())
}

fn copies(data: &Data, node: &Node) -> Read<Vec<DAffine3>> {
    let Some(Instancing { attributes }) = extension(&node.extensions, "EXT_mesh_gpu_instancing")? else {
        return Ok(vec![DAffine3::IDENTITY]);
    };
    let [scales, rotations, translations] = ["SCALE", "ROTATION", "TRANSLATION"]
        .map(|name| attributes.get(name).map_or(Ok(Default::default()), |&index| data.accessor(index)));
    let (scales, rotations, translations) = (scales?, rotations?, translations?);
    let copy = |at| {
        placement(if at < scales.len() { scales.get(at) } else { [1.0; 3] }, rotations.get(at), translations.get(at))
    };
    Ok((0..scales.len().max(rotations.len()).max(translations.len()).min(MAX_INSTANCES + 1)).map(copy).collect())
}

fn light(json: &Value, transform: &DAffine3) -> PunctualLight {
    let number = |value: &Value| value.as_f64().map(|number| (number as f32).clamp(0.0, 1e9));
    let cone = [
        number(&json["spot"]["innerConeAngle"]).unwrap_or(0.0),
        number(&json["spot"]["outerConeAngle"]).unwrap_or(std::f32::consts::FRAC_PI_4),
    ];
    PunctualLight {
        position: (json["type"] != "directional").then_some(transform.translation.as_vec3()),
        direction: transform.transform_vector3(DVec3::NEG_Z).as_vec3().normalize_or(Vec3::NEG_Y),
        color: Vec3::deserialize(&json["color"]).unwrap_or(Vec3::ONE).clamp(Vec3::ZERO, Vec3::ONE),
        intensity: number(&json["intensity"]).unwrap_or(1.0),
        range: number(&json["range"]),
        cone: (json["type"] == "spot").then_some(cone),
    }
}

impl Nodes {
    pub fn of_default_scene(data: &Data) -> Read<Self> {
        let (root, mut found) = (data.root, Self::default());
        let lights = extension::<Value>(&root.extensions, "KHR_lights_punctual")?.unwrap_or_default();
        let roots: Vec<usize> = match root.scenes.get(root.scene.map_or(0, |scene| scene.value())) {
            Some(scene) => scene.nodes.iter().map(|node| node.value()).collect(),
            None => {
                let children =
                    root.nodes.iter().flat_map(|node| node.children.iter().flatten()).map(|child| child.value());
                let children = std::collections::BTreeSet::from_iter(children);
                (0..root.nodes.len()).filter(|node| !children.contains(node)).collect()
            }
        };
        let mut is_reached = vec![false; root.nodes.len()];
        found.transforms = vec![DAffine3::IDENTITY; root.nodes.len()];
        let first = |index| Visit { index, parent: DAffine3::IDENTITY, owner: None, is_hidden: false };
        let mut stack: Vec<_> = roots.into_iter().rev().map(first).collect();
        while let Some(Visit { index, parent, owner, is_hidden }) = stack.pop() {
            let node = item(&root.nodes, index, "node")?;
            let fail = |cause: String| {
                format!(
                    "node {index}{}: {cause}",
                    node.name.as_ref().map(|name| format!(" (`{name}`)")).unwrap_or_default()
                )
            };
            let transform = parent * own_transform(node);
            if std::mem::replace(&mut is_reached[index], true) {
                return Err(fail("it is its own ancestor, or has two parents".into()));
            } else if !transform.is_finite() || transform.translation.abs().max_element() > 1e9 {
                return Err(fail("its transform is out of all range".into()));
            }
            let owner = found.add_marker(node, &root.nodes, &transform).or(owner);
            found.transforms[index] = transform;
            let visibility = extension::<Value>(&node.extensions, "KHR_node_visibility").map_err(fail)?;
            let is_hidden = is_hidden || visibility.is_some_and(|own| own["visible"] == false);
            let light_of = extension::<Value>(&node.extensions, "KHR_lights_punctual").map_err(fail)?;
            if let Some(number) = light_of.and_then(|own| own["light"].as_u64()).filter(|_| !is_hidden) {
                let json =
                    lights["lights"].get(number as usize).ok_or_else(|| fail(format!("there is no light {number}")))?;
                found.lights.push(light(json, &transform));
            }
            if let Some(mesh) = node.mesh.map(|mesh| mesh.value()).filter(|_| !is_hidden) {
                item(&root.meshes, mesh, "mesh").map_err(fail)?;
                let copies = copies(data, node).map_err(fail)?;
                found.placed.extend(copies.into_iter().map(|copy| Placed {
                    node: index,
                    mesh,
                    // A skinned mesh goes where its joints are, wherever its own node is.
                    transform: if node.skin.is_some() { copy } else { transform * copy },
                    marker: owner,
                }));
                if found.placed.len() > MAX_INSTANCES {
                    return Err(fail(format!("there are more than {MAX_INSTANCES} placed meshes, which is the limit")));
                }
            }
            stack.extend(node.children.iter().flatten().rev().map(|child| Visit {
                index: child.value(),
                parent: transform,
                owner,
                is_hidden,
            }));
        }
        Ok(found)
    }

    /// Notes an empty, or a node with the property `conefire`. Only one of those has meshes of its own, and is returned.
    fn add_marker(&mut self, node: &Node, all: &[Node], transform: &DAffine3) -> Option<usize> {
        let properties: BTreeMap<String, Value> =
            node.extras.as_ref().and_then(|extras| serde_json::from_str(extras.get()).ok()).unwrap_or_default();
        let is_bare = |node: &Node| {
            node.mesh.is_none() && matches!(extension::<Value>(&node.extensions, "KHR_lights_punctual"), Ok(None))
        };
        // An empty may carry a camera, but not a model or a lamp.
        let mut children = node.children.iter().flatten().filter_map(|child| all.get(child.value()));
        let is_empty = is_bare(node) && children.all(|child| is_bare(child) && child.children.is_none());
        let is_tagged = properties.contains_key("conefire");
        self.markers.extend((is_tagged || is_empty).then(|| Marker {
            name: node.name.clone().unwrap_or_default(),
            properties,
            position: transform.translation.as_vec3(),
            forward: transform.transform_vector3(DVec3::NEG_Z).as_vec3(),
            bounds:
                Aabb::ball(Vec3::ZERO, 1.0).mapped(|corner| transform.transform_point3(corner.as_dvec3()).as_vec3()),
        }));
        is_tagged.then(|| self.markers.len() - 1)
    }
}
