//! The triangles of a glTF primitive, from its accessors or from Draco.

use std::collections::BTreeMap;
use std::rc::Rc;

use glam::{DAffine3, DVec2, DVec3, DVec4};
use gltf::json::mesh::{Mode, Primitive};
use serde::Deserialize;

use super::data::{Data, Numbers, Read, checked, extension, full_scale, item};
use super::pose::{Influences, Pose};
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
    pub fn read(data: &Data, primitive: &Primitive, set: u32, pose: &Pose) -> Read<Option<Self>> {
        let mode = checked(&primitive.mode, "mode")?;
        if !matches!(mode, Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan) {
            return Ok(None);
        }
        let (draco, mut unpacked) =
            (extension::<Draco>(&primitive.extensions, "KHR_draco_mesh_compression")?, draco_core::Mesh::new());
        if let Some(draco) = &draco {
            let packed = data.view(draco.buffer_view)?;
            let decoded =
                draco_core::MeshDecoder::new().decode(&mut draco_core::DecoderBuffer::new(packed), &mut unpacked);
            decoded
                .map_err(|error| format!("its Draco data cannot be read ({error}); export it without compression"))?;
        }
        let attribute = |name: &str| -> Read<Rc<Numbers>> {
            let Some((_, index)) = primitive.attributes.iter().find(|(semantic, _)| semantic.to_string() == name)
            else {
                return Ok(Rc::default());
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
            Ok(Rc::new(Numbers {
                values: packed
                    .read_f32s(unpacked.num_points(), width)
                    .into_iter()
                    .map(|value| f64::from(value) / full)
                    .collect(),
                width,
            }))
        };
        let positions = attribute("POSITION")?;
        let mut order: Vec<u32> = match primitive.indices {
            _ if draco.is_some() => unpacked.faces().iter().flatten().map(|corner| corner.0).collect(),
            Some(indices) => data.accessor(indices.value())?.values.iter().map(|&index| index as u32).collect(),
            None => (0..positions.len() as u32).collect(),
        };
        if positions.len() == 0 {
            return Ok(None);
        } else if let Some(index) = order.iter().find(|&&index| index as usize >= positions.len()) {
            return Err(format!("it names vertex {index}, but has only {}", positions.len()));
        }
        // Other primitives may share its accessors, so it keeps only the vertices that it uses.
        let mut used = order.clone();
        used.sort_unstable();
        used.dedup();
        if used.len() < positions.len() {
            order.iter_mut().for_each(|index| *index = used.partition_point(|other| other < index) as u32);
        }
        let attribute = |name: &str| attribute(name).map(|all| all.picked(&used));
        let (mut positions, mut normals) = (positions.picked(&used), attribute("NORMAL")?);
        for (target, &weight) in
            primitive.targets.iter().flatten().zip(&pose.weights).filter(|(_, weight)| **weight != 0.0)
        {
            for (numbers, shifts) in [(&mut positions, target.positions), (&mut normals, target.normals)] {
                let Some(shifts) = shifts.map(|shifts| data.accessor(shifts.value())).transpose()? else { continue };
                numbers
                    .values
                    .iter_mut()
                    .zip(shifts.picked(&used).values)
                    .for_each(|(value, shift)| *value += shift * weight);
            }
        }
        if pose.has_skin() {
            let sets =
                primitive.attributes.keys().filter(|semantic| semantic.to_string().starts_with("JOINTS_")).count();
            let influences = |set: usize| {
                Ok(Influences {
                    joints: attribute(&format!("JOINTS_{set}"))?,
                    weights: attribute(&format!("WEIGHTS_{set}"))?,
                })
            };
            pose.bend(&(0..sets).map(influences).collect::<Read<Vec<_>>>()?, &mut positions, &mut normals)?;
        }
        if !positions.values.iter().all(|value| value.is_finite()) {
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
        let (coordinates, colors) = (attribute(&format!("TEXCOORD_{set}"))?, attribute("COLOR_0")?);
        Ok(Some(Self { positions, normals, coordinates, colors, faces }))
    }

    pub fn alpha(&self, vertex: usize) -> f64 {
        if self.colors.width == 4 { DVec4::from(self.colors.get(vertex)).w } else { 1.0 }
    }

    /// The vertex on an edge at which alpha is `cutoff`. The faces on its two sides each get one, at the same place.
    fn split(&mut self, ends: [u32; 2], cutoff: f64) -> u32 {
        let [from, to] = [ends[0].min(ends[1]) as usize, ends[0].max(ends[1]) as usize];
        let share = (cutoff - self.alpha(from)) / (self.alpha(to) - self.alpha(from));
        for Numbers { values, width } in
            [&mut self.positions, &mut self.normals, &mut self.coordinates, &mut self.colors]
        {
            for at in (0..*width).filter(|_| !values.is_empty()).collect::<Vec<_>>() {
                let (first, last) = (values[from * *width + at], values[to * *width + at]);
                values.push(first + (last - first) * share);
            }
        }
        self.positions.len() as u32 - 1
    }

    /// Cuts away all that has less than this alpha from its vertices' colours.
    pub fn trim(&mut self, cutoff: f64) {
        for face in std::mem::take(&mut self.faces) {
            let mut kept = Vec::new();
            for ends in [[face[0], face[1]], [face[1], face[2]], [face[2], face[0]]] {
                let [is_in, is_next_in] = ends.map(|end| self.alpha(end as usize) >= cutoff);
                kept.extend(is_in.then_some(ends[0]));
                kept.extend((is_in != is_next_in).then(|| self.split(ends, cutoff)));
            }
            self.faces.extend(kept.array_windows().skip(1).map(|&[second, third]| [kept[0], second, third]));
        }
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
