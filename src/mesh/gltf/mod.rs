//! Reads glTF and GLB files.
//!
//! A mesh that is placed several times is baked once. Those that are placed once are merged with their neighbours,
//! since light is cheaper to trace through one field than through many.

mod container;
mod data;
mod materials;
mod nodes;
mod pose;
mod primitives;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use glam::{DAffine3, DMat3, Vec3};
use gltf::json::Root;

use super::model::{MAX_TRIANGLES, Model, Soup};
use super::{Instance, Marker, PunctualLight};
use crate::files::{FileError, Source, decode, excerpt};
use crate::geometry::{Aabb, degrees_of};
use crate::sdf::Placement;
use crate::texture::Library;
use crate::triangles::MeshMaterial;
use data::{Data, Read, item};
use materials::Alpha;
use nodes::{Nodes, Placed};
use pose::Pose;
use primitives::Triangles;

/// Meshes are merged within cubes of this many metres, so that one field's voxels stay fine.
const DISTRICT: f32 = 50.0;
/// Alphas that differ by less than this look alike.
const ALPHA_TOLERANCE: f32 = 0.05;
const MAX_MODELS: usize = 2048;
const MAX_MATERIALS: usize = 30_000;
/// Extensions that change the geometry, and are read. Those of materials, textures and lights can be done without.
const UNDERSTOOD: [&str; 6] = [
    "KHR_node_visibility",
    "KHR_draco_mesh_compression",
    "KHR_mesh_quantization",
    "EXT_meshopt_compression",
    "KHR_meshopt_compression",
    "EXT_mesh_gpu_instancing",
];
/// Those that are read.
const SHOWN: [&str; 7] = [
    "KHR_lights_punctual",
    "KHR_texture_transform",
    "EXT_texture_webp",
    "KHR_materials_unlit",
    "KHR_materials_transmission",
    "KHR_materials_emissive_strength",
    "KHR_materials_pbrSpecularGlossiness",
];

pub struct Scene {
    /// There is at least one.
    pub models: Vec<Model>,
    pub instances: Vec<Instance>,
    pub lights: Vec<PunctualLight>,
    pub markers: Vec<Marker>,
    pub files: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

/// One of the file's meshes, and the node that gives it a pose of its own, if any does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Posed {
    mesh: usize,
    node: Option<usize>,
}

/// What triangles are baked together with.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Batch {
    /// All the uses of one of the file's meshes.
    Shared(Posed),
    District([i32; 3]),
    /// Too large for any district.
    Alone {
        placed: usize,
    },
    Marked {
        marker: usize,
    },
}

#[derive(Default)]
struct BatchContents {
    soup: Soup,
    materials: Vec<MeshMaterial>,
    /// Their `mesh` has yet to be set.
    instances: Vec<Instance>,
}

/// `None` if it shears.
fn as_placement(transform: &DAffine3) -> Option<Placement> {
    let (scale, rotation, position) = transform.to_scale_rotation_translation();
    let rotation = degrees_of(rotation.normalize());
    let placement = Placement { rotation, scale: scale.as_vec3(), ..Placement::at(position.as_vec3()) };
    let rebuilt: DMat3 = placement.frame(0.0).to_world.as_dmat3();
    let is_even = scale.abs().max_element() < scale.abs().min_element() * 1000.0;
    (is_even && rebuilt.abs_diff_eq(transform.matrix3, scale.abs().max_element() * 1e-4)).then_some(placement)
}

struct Painted {
    triangles: Triangles,
    look: MeshMaterial,
}

struct Reader<'a> {
    data: Data<'a>,
    images: &'a mut Library,
    warnings: BTreeSet<String>,
    materials: BTreeMap<usize, materials::Material>,
    triangles: usize,
}

impl Reader<'_> {
    fn mesh(&mut self, index: usize, pose: &Pose) -> Read<Vec<Painted>> {
        let (root, mut found) = (self.data.root, Vec::new());
        for primitive in &root.meshes[index].primitives {
            let material = match primitive.material.map(|material| material.value()) {
                None => &materials::Material { look: MeshMaterial::NEUTRAL, set: 0, alpha: Alpha::Ignored },
                Some(number) => {
                    let written = item(&root.materials, number, "material")?;
                    let mut reader =
                        materials::Reader { data: &mut self.data, images: self.images, warnings: &mut self.warnings };
                    self.materials.entry(number).or_insert_with(|| reader.material(written))
                }
            };
            let Some(mut triangles) = Triangles::read(&self.data, primitive, material.set, pose)? else {
                self.warnings.insert("points and lines were skipped".into());
                continue;
            };
            let alphas = Vec::from_iter((0..triangles.points().count()).map(|vertex| triangles.alpha(vertex) as f32));
            let (least, mean) =
                (alphas.iter().copied().fold(1.0, f32::min), alphas.iter().sum::<f32>() / alphas.len() as f32);
            let mut opacity = material.look.opacity;
            match material.alpha {
                Alpha::Cut(cutoff) if least < cutoff => triangles.trim(cutoff.into()),
                Alpha::Blended if least < 1.0 - ALPHA_TOLERANCE => {
                    opacity = Some(opacity.unwrap_or(1.0) * mean.clamp(0.0, 1.0));
                    let is_graded = mean - least > ALPHA_TOLERANCE;
                    self.warnings.extend(
                        is_graded.then(|| "a blended part has the mean of its vertices' alphas all over".into()),
                    );
                }
                _ => {}
            }
            self.triangles += triangles.faces.len();
            if self.triangles > MAX_TRIANGLES {
                return Err(format!("there are more than {MAX_TRIANGLES} triangles, which is the limit"));
            }
            let color =
                if triangles.is_tinted() && primitive.material.is_none() { Vec3::ONE } else { material.look.color };
            found.push(Painted {
                look: MeshMaterial { is_tinted: triangles.is_tinted(), color, opacity, ..material.look.clone() },
                triangles,
            });
        }
        Ok(found)
    }

    /// What can be seen through is kept apart from what cannot: the flag says which.
    fn gather(&mut self, placed: &[Placed], transforms: &[DAffine3]) -> Read<BTreeMap<(Batch, bool), BatchContents>> {
        let (mut uses, mut batches) = (BTreeMap::<Posed, Vec<usize>>::new(), BTreeMap::<_, BatchContents>::new());
        let has_volume = |(_, placed): &(usize, &Placed)| placed.transform.matrix3.determinant().abs() > 1e-40;
        let nodes = &self.data.root.nodes;
        for (number, &Placed { mesh, node, .. }) in placed.iter().enumerate().filter(has_volume) {
            uses.entry(Posed { mesh, node: Pose::is_own(&nodes[node]).then_some(node) }).or_default().push(number);
        }
        for (posed @ Posed { mesh, .. }, uses) in uses {
            let pose = Pose::of(&self.data, &nodes[placed[uses[0]].node], mesh, transforms);
            let parts =
                pose.and_then(|pose| self.mesh(mesh, &pose)).map_err(|cause| format!("mesh {mesh}: {cause}"))?;
            let bounds =
                Aabb::of_points(parts.iter().flat_map(|part| part.triangles.points()).map(|point| point.as_vec3()));
            for &number in &uses {
                let Placed { transform, marker, .. } = placed[number];
                let shared = as_placement(&transform).filter(|_| uses.len() > 1);
                let bounds = bounds.mapped(|corner| transform.transform_point3(corner.as_dvec3()).as_vec3());
                let batch = match marker {
                    _ if shared.is_some() => Batch::Shared(posed),
                    Some(marker) => Batch::Marked { marker },
                    None if bounds.size().max_element() > DISTRICT => Batch::Alone { placed: number },
                    None => Batch::District((bounds.center() / DISTRICT).round().as_ivec3().to_array()),
                };
                for is_clear in BTreeSet::from_iter(parts.iter().map(|part| part.look.opacity.is_some())) {
                    let gathered = batches.entry((batch, is_clear)).or_default();
                    let is_filled = shared.is_some() && !gathered.instances.is_empty();
                    for Painted { triangles, look } in
                        parts.iter().filter(|part| !is_filled && part.look.opacity.is_some() == is_clear)
                    {
                        let known = gathered
                            .materials
                            .iter()
                            .position(|other| other == look)
                            .unwrap_or(gathered.materials.len());
                        gathered.materials.extend((known == gathered.materials.len()).then(|| look.clone()));
                        triangles.add_to(
                            &mut gathered.soup,
                            if shared.is_some() { &DAffine3::IDENTITY } else { &transform },
                            known as u16,
                        );
                    }
                    let placement = shared.or(gathered.instances.is_empty().then_some(Placement::IDENTITY));
                    gathered.instances.extend(placement.map(|placement| Instance { mesh: 0, placement, marker }));
                    if gathered.soup.faces.len() > MAX_TRIANGLES || batches.len() > MAX_MODELS {
                        return Err(format!(
                            "the scene is past the limit of {MAX_TRIANGLES} triangles, or of {MAX_MODELS} repeated meshes"
                        ));
                    }
                }
            }
        }
        Ok(batches)
    }
}

/// The `gltf` crate demands two things that the format does not: nodes in every scene, and a node for every animation.
fn parse(text: &str) -> serde_json::Result<Root> {
    serde_json::from_str(text).or_else(|error| {
        let mut file: serde_json::Value = serde_json::from_str(text)?;
        for (list, key) in [("scenes", "nodes"), ("animations", "channels")] {
            let items = file.get_mut(list).and_then(|list| list.as_array_mut()).into_iter().flatten();
            for item in items.filter_map(|item| item.as_object_mut()) {
                if list == "animations" || !item.contains_key(key) {
                    item.insert(key.into(), serde_json::json!([]));
                }
            }
        }
        // The first error is the one with the file's own line.
        serde_json::from_str(&file.to_string()).or(Err(error))
    })
}

pub fn read(bytes: &[u8], source: &Source, images: &mut Library) -> Result<Scene, FileError> {
    let chunks = container::chunks_of(bytes).map_err(|cause| source.error(cause))?;
    let text = decode(chunks.json);
    let root = parse(text.trim_end_matches('\0'))
        .map_err(|error| source.error(format!("this is not valid glTF 2: {error}")).at_line(error.line()))?;
    let is_optional = |name: &str| ["materials", "texture", "lights"].iter().any(|part| name.contains(part));
    if let Some(name) =
        root.extensions_required.iter().find(|name| !UNDERSTOOD.contains(&name.as_str()) && !is_optional(name))
    {
        return Err(source.error(format!("it needs the extension `{}`; export it without that", excerpt(name))));
    } else if root.materials.len() > MAX_MATERIALS {
        return Err(source.error(format!("there are more than {MAX_MATERIALS} materials, which is the limit")));
    }
    let data = Data::new(&root, chunks.binary, source);
    let Nodes { placed, transforms, lights, markers } =
        Nodes::of_default_scene(&data).map_err(|cause| source.error(cause))?;
    let mut reader = Reader { data, images, warnings: BTreeSet::new(), materials: BTreeMap::new(), triangles: 0 };
    if !root.animations.is_empty() {
        reader.warnings.insert("animations are not played, so everything stands in the file's pose".into());
    }
    let is_skipped = |name: &&String| !UNDERSTOOD.iter().chain(&SHOWN).any(|known| known == name);
    let skipped = Vec::from_iter(
        root.extensions_used.iter().filter(is_skipped).take(12).map(|name| format!("`{}`", excerpt(name))),
    );
    reader
        .warnings
        .extend((!skipped.is_empty()).then(|| format!("these extensions were skipped: {}", skipped.join(", "))));
    let (mut models, mut instances) = (Vec::new(), Vec::new());
    for BatchContents { soup, materials, instances: own } in
        reader.gather(&placed, &transforms).map_err(|cause| source.error(cause))?.into_values()
    {
        if let Ok(model) = soup.into_model(materials) {
            instances.extend(own.into_iter().map(|instance| Instance { mesh: models.len(), ..instance }));
            models.push(model);
        }
    }
    if models.is_empty() {
        return Err(source.error("the scene has no triangles with any area"));
    }
    Ok(Scene {
        models,
        instances,
        lights,
        markers,
        files: reader.data.files,
        warnings: reader.warnings.into_iter().collect(),
    })
}
