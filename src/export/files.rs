//! Surfaces as the bytes of a mesh file.

use std::io::{self, Write};
use std::path::Path;

use glam::Vec3;
use serde_json::{Value, json};

use super::surface::Surface;
use crate::geometry::Aabb;
use crate::texture::srgb_from_linear;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FileType {
    Glb,
    Obj,
    Stl,
}

impl FileType {
    pub fn of(path: &Path) -> Option<Self> {
        let types = [("glb", Self::Glb), ("obj", Self::Obj), ("stl", Self::Stl)];
        types
            .into_iter()
            .find(|it| path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case(it.0)))
            .map(|it| it.1)
    }

    pub fn write(self, surfaces: &[Surface], out: &mut Vec<u8>) -> io::Result<()> {
        match self {
            Self::Glb => glb(surfaces, out),
            Self::Obj => obj(surfaces, out),
            Self::Stl => stl(surfaces, out),
        }
    }
}

/// Colours follow each vertex's place, as Blender and MeshLab read them.
fn obj(surfaces: &[Surface], out: &mut Vec<u8>) -> io::Result<()> {
    let mut first = 1;
    for (number, Surface { positions, colors, triangles }) in (1..).zip(surfaces) {
        writeln!(out, "o solid{number}")?;
        for (Vec3 { x, y, z }, color) in positions.iter().zip(colors) {
            let [red, green, blue] = color.to_array().map(srgb_from_linear);
            writeln!(out, "v {x} {y} {z} {red:.3} {green:.3} {blue:.3}")?;
        }
        triangles.iter().try_for_each(|[a, b, c]| writeln!(out, "f {} {} {}", a + first, b + first, c + first))?;
        first += positions.len() as u32;
    }
    Ok(())
}

/// The format has no colours.
fn stl(surfaces: &[Surface], out: &mut Vec<u8>) -> io::Result<()> {
    let triangle = |corners @ [a, b, c]: [Vec3; 3]| stl_io::Triangle {
        normal: stl_io::Normal::new((b - a).cross(c - a).normalize_or_zero().into()),
        vertices: corners.map(|corner| stl_io::Vertex::new(corner.into())),
    };
    let placed =
        surfaces.iter().flat_map(|it| it.triangles.iter().map(|corners| corners.map(|at| it.positions[at as usize])));
    stl_io::write_stl(out, Vec::from_iter(placed.map(triangle)).iter())
}

fn glb(surfaces: &[Surface], out: &mut Vec<u8>) -> io::Result<()> {
    const FLOAT: u32 = 5126;
    const UNSIGNED_INT: u32 = 5125;
    let (mut data, mut views, mut accessors, mut meshes) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut add = |bytes: &[u8], mut accessor: Value| {
        accessor["bufferView"] = views.len().into();
        views.push(json!({ "buffer": 0, "byteOffset": data.len(), "byteLength": bytes.len() }));
        data.extend(bytes);
        accessors.push(accessor);
        accessors.len() - 1
    };
    for Surface { positions, colors, triangles } in surfaces {
        let (Aabb { min, max }, count) = (Aabb::of_points(positions.iter().copied()), positions.len());
        let places = json!({ "componentType": FLOAT, "type": "VEC3", "count": count, "min": min, "max": max });
        let attributes = json!({
            "POSITION": add(bytemuck::cast_slice(positions), places),
            "COLOR_0": add(bytemuck::cast_slice(colors), json!({ "componentType": FLOAT, "type": "VEC3", "count": count })),
        });
        let corners = json!({ "componentType": UNSIGNED_INT, "type": "SCALAR", "count": triangles.len() * 3 });
        let indices = add(bytemuck::cast_slice(triangles), corners);
        meshes.push(json!({ "primitives": [{ "attributes": attributes, "indices": indices, "material": 0 }] }));
    }
    let document = json!({
        "asset": { "version": "2.0", "generator": "conefire" },
        "scene": 0,
        "scenes": [{ "nodes": Vec::from_iter(0..meshes.len()) }],
        "nodes": Vec::from_iter((0..meshes.len()).map(|mesh| json!({ "mesh": mesh }))),
        "materials": [{ "pbrMetallicRoughness": { "metallicFactor": 0 } }],
        "meshes": meshes,
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{ "byteLength": data.len() }],
    });
    // The writer works out the length.
    let header = gltf::binary::Header { magic: *b"glTF", version: 2, length: 0 };
    let file = gltf::binary::Glb { header, json: serde_json::to_vec(&document)?.into(), bin: Some(data.into()) };
    file.to_writer(out).map_err(io::Error::other)
}
