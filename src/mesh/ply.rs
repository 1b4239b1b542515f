//! Reads PLY files, binary or text, with their normals and vertex colours.

use std::borrow::Cow;

use glam::{DVec3, U8Vec3, Vec3};
use ply_rs_bw::parser::{Parser, Reader};
use ply_rs_bw::ply::{Property, PropertyAccess, PropertyAccessResult};

use super::model::{MAX_TRIANGLES, Model, Soup};
use super::polygon::Triangulator;
use crate::files::{FileError, Source, decode};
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
        } else if let Some(channel) =
            axis(["red", "green", "blue"], name.trim_start_matches("diffuse_")).or(axis(["r", "g", "b"], name))
        {
            self.color.get_or_insert_default()[channel] = match property {
                Property::Float(_) | Property::Double(_) => number,
                Property::UShort(_) => number / 65535.0,
                _ => number / 255.0,
            };
        } else if name == "vertex_indices" || name == "vertex_index" {
            self.corners = Some(match property {
                Property::ListInt(list) => list.into_iter().map(i32::cast_unsigned).collect(),
                _ => property.to_u32_list().unwrap_or(vec![u32::MAX]),
            });
        }
        PropertyAccessResult::Set
    }
}

/// Each strip ends at -1, and every second triangle of it runs the other way round.
fn faces_of_strips(element: &Element) -> impl Iterator<Item = Element> {
    let strips = element.corners.as_deref().unwrap_or_default().split(|&corner| corner == u32::MAX);
    let triangles = strips.flat_map(|strip| strip.array_windows().enumerate());
    triangles.map(|(at, &[a, b, c])| Element {
        corners: Some(if at % 2 == 0 { vec![a, b, c] } else { vec![a, c, b] }),
        color: element.color,
        ..Element::default()
    })
}

/// A number in the one spelling that the parser takes.
fn respelt(word: &str) -> Cow<'_, str> {
    match word.parse::<f64>() {
        _ if word.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-') => word.into(),
        Ok(number) if number.is_finite() => format!("{number:?}").into(),
        Ok(_) => "1e999".into(),
        Err(_) => word.into(),
    }
}

/// The file as the parser wants it: in UTF-8, with no blank lines in its header, no comments in other encodings, and no numbers
/// such as `.5` or `nan`.
fn tidied(bytes: &[u8]) -> Vec<u8> {
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    let is_plain = bytes.starts_with(b"ply\n") || bytes.starts_with(b"ply\r\n");
    let recoded = (!is_plain).then(|| decode(bytes).replace("\r\n", "\n").replace('\r', "\n"));
    let mut lines = recoded.as_ref().map_or(bytes, String::as_bytes).split_inclusive(|&byte| byte == b'\n');
    let (mut tidy, mut is_text) = (Vec::with_capacity(bytes.len()), false);
    for line in lines.by_ref() {
        let words = line.trim_ascii();
        let is_remark = words.is_empty() || words.starts_with(b"comment") || words.starts_with(b"obj_info");
        tidy.extend(if is_remark { b"comment -\n" } else { line });
        is_text |= words.starts_with(b"format ascii");
        if words == b"end_header" {
            break;
        }
    }
    for line in lines {
        if !is_text {
            tidy.extend(line);
        } else if !line.trim_ascii().is_empty() {
            let line = String::from_utf8_lossy(line);
            tidy.extend(Vec::from_iter(line.split_whitespace().map(respelt)).join(" ").bytes().chain([b'\n']));
        }
    }
    tidy
}

pub fn read(bytes: &[u8], source: &Source) -> Result<Model, FileError> {
    let invalid = |error: ply_rs_bw::parser::ParseError| {
        // The first two lines give the place and its text, and the rest are the parser's own state.
        let cause = error.to_string();
        let cause = cause
            .lines()
            .map(str::trim)
            .take(2)
            .map(|line| line.trim_start_matches("String: '").trim_end_matches('\''));
        source.error(format!("this is not a valid PLY file: {}", Vec::from_iter(cause).join(" ")))
    };
    let tidy = tidied(bytes);
    let (parser, mut reader) = (Parser::<Element>::new(), Reader::new(&tidy[..]));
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
            "face" if faces.is_empty() => faces = elements,
            "face" => faces.extend(elements),
            "tristrips" => faces.extend(elements.iter().flat_map(faces_of_strips)),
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
