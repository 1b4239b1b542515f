//! Reads an OBJ file into triangles, exactly as many and as messy as it has them.

use glam::{DVec3, U8Vec3, Vec3};

use super::materials::{Companions, Recipe};
use super::model::{Model, Soup};
use super::mtl::read_recipes;
use super::normalize::{Corner, normalize};
use super::polygon::Triangulator;
use crate::files::{FileError, Source, decode};
use crate::texture::linear_from_srgb;
use crate::triangles::Attributes;

/// Vertex colours run to 1, unless any is above this: some scanners write 0 to 255.
const BRIGHTEST_SHARE: f64 = 2.0;

/// The model, and the recipes that its materials were made from.
pub fn read(bytes: &[u8], source: &Source, companions: &mut Companions) -> Result<(Model, Vec<Recipe>), FileError> {
    let normalized = normalize(&decode(bytes), source)?;
    let no_library = |_: &std::path::Path| Err(tobj::LoadError::OpenFileFailed);
    let (objects, _) = tobj::load_obj_buf(&mut normalized.text.as_bytes(), &Default::default(), no_library)
        .map_err(|error| source.error(error))?;
    drop(normalized.text);
    let mut recipes = read_recipes(&normalized.libraries, &normalized.materials, companions);
    let is_bytes = objects.iter().flat_map(|object| &object.mesh.vertex_color).any(|&value| value > BRIGHTEST_SHARE);

    let (mut positions, mut faces, mut attributes, mut face_materials) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut triangulator = Triangulator::default();
    for tobj::Model { mesh, name } in objects {
        let written: usize = name.parse().unwrap_or(0);
        let material = if written < recipes.len() { written } else { 0 };
        let first = positions.len();
        positions.extend(mesh.positions.chunks_exact(3).map(DVec3::from_slice));
        let tints = tints(&mesh.vertex_color, if is_bytes { 255.0 } else { 1.0 }, &mut recipes[material]);
        let mut start = 0;
        for face in 0.. {
            // `tobj` lists no corner counts when they are all three.
            let count = mesh.face_arities.get(face).map_or(3, |&count| count as usize);
            let Some(polygon) = mesh.indices.get(start..start + count) else { break };
            for triangle in triangulator.triangulate(polygon, &positions[first..]) {
                let named =
                    triangle.map(|corner| normalized.corners[written].get(start + corner).copied().unwrap_or_default());
                let normal = |corner: Corner| numbered(&normalized.normals, corner.normal).normalize_or_zero();
                faces.push(triangle.map(|corner| polygon[corner] + first as u32));
                face_materials.push(material as u16);
                attributes.push(Attributes {
                    coordinates: named.map(|corner| numbered(&normalized.coordinates, corner.coordinate)),
                    normals: named.map(|corner| Attributes::pack_normal(normal(corner))),
                    field_normal: Default::default(),
                    is_graded: false,
                    tints: triangle.map(|corner| tints.get(polygon[corner] as usize).copied().unwrap_or(U8Vec3::MAX)),
                });
            }
            start += count;
        }
    }

    let soup = Soup { positions, faces, attributes, face_materials };
    Ok((soup.into_model(companions.materials(&recipes)).map_err(|cause| source.error(cause))?, recipes))
}

/// Item `number`, counting from 1; zero if there is none.
fn numbered<T: Copy + Default>(items: &[T], number: u32) -> T {
    items.get((number as usize).wrapping_sub(1)).copied().unwrap_or_default()
}

/// The root colour of each vertex, from sRGB channels that run to `full` and are negative where a vertex has none.
/// They take the place of a plain material's colour, and give way to a texture.
fn tints(channels: &[f64], full: f64, recipe: &mut Recipe) -> Vec<U8Vec3> {
    if recipe.texture.is_some() || channels.iter().all(|&channel| channel < 0.0) {
        return Vec::new();
    }
    let own = std::mem::replace(&mut recipe.color, Vec3::ONE);
    recipe.is_tinted = true;
    let root =
        |rgb: &[f64]| (DVec3::from_slice(rgb) / full).as_vec3().map(|c| linear_from_srgb(c.clamp(0.0, 1.0)).sqrt());
    channels
        .chunks_exact(3)
        .map(|rgb| ((if rgb[0] < 0.0 { own } else { root(rgb) }) * 255.0).round().as_u8vec3())
        .collect()
}
