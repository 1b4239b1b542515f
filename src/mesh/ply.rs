//! Reads PLY files, binary or text, with their normals and vertex colours.

use glam::{DVec3, U8Vec3, Vec3};
use ply_rs_bw::parser::{Parser, Reader};
use ply_rs_bw::ply::{Property, PropertyAccess, PropertyAccessResult};

use super::model::{MAX_TRIANGLES, Model, Soup};
use super::polygon::Triangulator;
use crate::files::{FileError, Source};
use crate::texture::linear_from_srgb;
use crate::triangles::{Attributes, MeshMaterial};

/// The parts that are used of a vertex, a face or any other element.
#[derive(Default)]
struct Element {
    position: DVec3,
    normal: Vec3,
    /// sRGB, from 0 to 1.
    color: Option<Vec3>,
    corners: Option<Vec<u32>>,
}

impl PropertyAccess for Element {
    fn new() -> Self {
        Self::default()
    }

    fn set_property(&mut self, name: &str, property: Property) -> PropertyAccessResult {
        let number = property.to_f32_lossy().unwrap_or(0.0);
        let axis = |names: [&str; 3], name: &str| names.iter().position(|known| *known == name);
        if let Some(axis) = axis(["x", "y", "z"], name) {
            self.position[axis] = if let Property::Double(exact) = property { exact } else { number.into() };
        } else if let Some(axis) = axis(["nx", "ny", "nz"], name) {
            self.normal[axis] = number;
        } else if let Some(channel) = axis(["red", "green", "blue"], name.trim_start_matches("diffuse_")) {
            self.color.get_or_insert_default()[channel] = match property {
                Property::Float(_) | Property::Double(_) => number,
                Property::UShort(_) => number / 65535.0,
                _ => number / 255.0,
            };
        } else if name == "vertex_indices" || name == "vertex_index" {
            self.corners = Some(property.to_u32_list().unwrap_or(vec![u32::MAX]));
        }
        PropertyAccessResult::Set
    }
}

pub fn read(bytes: &[u8], source: &Source) -> Result<Model, FileError> {
    let invalid = |error: ply_rs_bw::parser::ParseError| source.error(format!("this is not a valid PLY file: {error}"));
    let (parser, mut reader) =
        (Parser::<Element>::new(), Reader::new(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes)));
    let (header, mut vertices, mut faces) = (parser.read_header(&mut reader).map_err(invalid)?, Vec::new(), Vec::new());
    for (name, definition) in header.elements.iter().filter(|(_, definition)| !definition.properties.is_empty()) {
        if definition.count > MAX_TRIANGLES.min(bytes.len()) {
            let cause = format!(
                "it counts {} of `{name}`: more than it holds, or than the limit of {MAX_TRIANGLES}",
                definition.count
            );
            return Err(source.error(cause));
        }
        let elements = parser.read_payload_for_element(&mut reader, definition, &header).map_err(invalid)?;
        match name.as_str() {
            "vertex" => vertices = elements,
            "face" => faces = elements,
            _ => {}
        }
    }
    if faces.is_empty() {
        return Err(source.error("it has no faces; a cloud of points has to be made into a mesh first"));
    }
    let mut soup = Soup { positions: vertices.iter().map(|vertex| vertex.position).collect(), ..Soup::default() };
    let (mut triangulator, mut is_tinted) = (Triangulator::default(), false);
    for (number, face) in faces.iter().enumerate() {
        let polygon = face.corners.as_deref().unwrap_or_default();
        if !polygon
            .iter()
            .all(|&corner| soup.positions.get(corner as usize).is_some_and(|position| position.is_finite()))
        {
            return Err(
                source.error(format!("face {number} names a vertex that is not there, or is not a finite point"))
            );
        } else if polygon.len() < 3 {
            continue;
        }
        for triangle in triangulator.triangulate(polygon, &soup.positions) {
            let corners = triangle.map(|corner| polygon[corner]);
            let colors = corners.map(|corner| vertices[corner as usize].color.or(face.color));
            let root =
                |color: Vec3| (color.map(|c| linear_from_srgb(c.clamp(0.0, 1.0)).sqrt()) * 255.0).round().as_u8vec3();
            let normals =
                corners.map(|corner| Attributes::pack_normal(vertices[corner as usize].normal.normalize_or_zero()));
            is_tinted |= colors[0].is_some();
            let tints = colors.map(|color| color.map_or(U8Vec3::MAX, root));
            soup.add_face(corners, Attributes { normals, tints, ..Attributes::default() }, 0);
        }
    }
    let material = if is_tinted {
        MeshMaterial { color: Vec3::ONE, is_tinted, ..MeshMaterial::NEUTRAL }
    } else {
        MeshMaterial::NEUTRAL
    };
    soup.into_model(vec![material]).map_err(|cause| source.error(cause))
}
