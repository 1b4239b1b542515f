//! The triangles of a glTF primitive, from its accessors or from Draco.

use std::collections::BTreeMap;

use glam::{DAffine3, DVec2, DVec3};
use gltf::json::mesh::{Mode, Primitive};
use serde::Deserialize;

use super::data::{Data, Numbers, Read, checked, extension, full_scale, item};
use crate::mesh::model::Soup;
use crate::triangles::Attributes;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Draco {
    buffer_view: usize,
    attributes: BTreeMap<String, u32>,
}

pub struct Triangles {
    positions: Numbers,
    normals: Numbers,
    coordinates: Numbers,
    colors: Numbers,
    pub faces: Vec<[u32; 3]>,
}

impl Triangles {
    /// `None` for points and lines. `set` chooses among the texture coordinates.
    pub fn read(data: &Data, primitive: &Primitive, set: u32) -> Read<Option<Self>> {
        let mode = checked(&primitive.mode, "mode")?;
        if !matches!(mode, Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan) {
            return Ok(None);
        }
        let (draco, mut unpacked) =
            (extension::<Draco>(&primitive.extensions, "KHR_draco_mesh_compression")?, draco_core::Mesh::new());
        if let Some(draco) = &draco {
            let packed = data.view(draco.buffer_view)?;
            let decoded =
                draco_core::MeshDecoder::new().decode(&mut draco_core::DecoderBuffer::new(&packed), &mut unpacked);
            decoded
                .map_err(|error| format!("its Draco data cannot be read ({error}); export it without compression"))?;
        }
        let attribute = |name: &str| -> Read<Numbers> {
            let Some((_, index)) = primitive.attributes.iter().find(|(semantic, _)| semantic.to_string() == name)
            else {
                return Ok(Numbers::default());
            };
            let Some(&id) = draco.as_ref().and_then(|draco| draco.attributes.get(name)) else {
                return data.accessor(index.value());
            };
            let packed = unpacked.attribute_by_unique_id(id).ok_or_else(|| format!("its Draco data has no {name}"))?;
            let (accessor, width) =
                (item(&data.root.accessors, index.value(), "accessor")?, packed.num_components().into());
            let full = if accessor.normalized {
                full_scale(checked(&accessor.component_type, "component type")?.0)
            } else {
                1.0
            };
            Ok(Numbers {
                values: packed
                    .read_f32s(unpacked.num_points(), width)
                    .into_iter()
                    .map(|value| f64::from(value) / full)
                    .collect(),
                width,
            })
        };
        let positions = attribute("POSITION")?;
        let order: Vec<u32> = match primitive.indices {
            _ if draco.is_some() => unpacked.faces().iter().flatten().map(|corner| corner.0).collect(),
            Some(indices) => data.accessor(indices.value())?.values.into_iter().map(|index| index as u32).collect(),
            None => (0..positions.len() as u32).collect(),
        };
        if positions.len() == 0 {
            return Ok(None);
        } else if let Some(index) = order.iter().find(|&&index| index as usize >= positions.len()) {
            return Err(format!("it names vertex {index}, but has only {}", positions.len()));
        } else if !positions.values.iter().all(|value| value.is_finite()) {
            return Err("a position is not a finite number".into());
        }
        let threes = order.array_windows();
        let faces = match mode {
            Mode::TriangleStrip if draco.is_none() => {
                threes.enumerate().map(|(at, &[a, b, c])| if at % 2 == 0 { [a, b, c] } else { [a, c, b] }).collect()
            }
            Mode::TriangleFan if draco.is_none() => threes.map(|&[_, b, c]| [order[0], b, c]).collect(),
            _ => order.as_chunks().0.to_vec(),
        };
        let (normals, coordinates, colors) =
            (attribute("NORMAL")?, attribute(&format!("TEXCOORD_{set}"))?, attribute("COLOR_0")?);
        Ok(Some(Self { positions, normals, coordinates, colors, faces }))
    }

    pub fn is_tinted(&self) -> bool {
        self.colors.len() > 0
    }

    pub fn points(&self) -> impl Iterator<Item = DVec3> {
        (0..self.positions.len()).map(|vertex| self.positions.get(vertex).into())
    }

    pub fn add_to(&self, soup: &mut Soup, transform: &DAffine3, material: u16) {
        let (first, turn) = (soup.positions.len() as u32, transform.matrix3.inverse().transpose());
        soup.positions.extend(self.points().map(|point| transform.transform_point3(point)));
        for &[a, b, c] in &self.faces {
            let corners =
                if transform.matrix3.determinant() < 0.0 { [a, c, b] } else { [a, b, c] }.map(|corner| corner as usize);
            let coordinates = corners.map(|corner| DVec2::from(self.coordinates.get(corner)).as_vec2());
            let root =
                |corner: usize| (DVec3::from(self.colors.get(corner)).map(f64::sqrt) * 255.0).round().as_u8vec3();
            let attributes = Attributes {
                coordinates: coordinates.map(|corner| {
                    if corner.abs().cmplt(glam::Vec2::splat(1e7)).all() { corner } else { glam::Vec2::ZERO }
                }),
                normals: corners.map(|corner| {
                    Attributes::pack_normal(
                        (turn * DVec3::from(self.normals.get(corner))).normalize_or_zero().as_vec3(),
                    )
                }),
                tints: if self.is_tinted() { corners.map(root) } else { [glam::U8Vec3::MAX; 3] },
                ..Attributes::default()
            };
            soup.add_face(corners.map(|corner| corner as u32 + first), attributes, material);
        }
    }
}
