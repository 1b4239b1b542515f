//! The colours that are baked into a volume, for drawing it from its field alone.

use std::collections::BTreeSet;

use glam::{DVec3, DVec4, Vec3};

use super::model::Model;
use crate::sdf::volume::{BRICK_BYTES, ColorBricks, TAIL_BYTES};
use crate::triangles::{MeshMaterial, barycentric};

/// How many colours a model has.
pub enum ColorCount {
    None,
    One(Vec3),
    Many,
}

pub fn variety(model: &Model) -> ColorCount {
    let (first, used) = (model.material_of(0), BTreeSet::from_iter(model.face_materials.iter().copied()));
    let is_plain = first.texture.is_none() && !first.is_tinted && first.emission == Vec3::ZERO;
    match () {
        () if !is_plain || used.into_iter().any(|material| model.materials[usize::from(material)] != *first) => {
            ColorCount::Many
        }
        () if *first == MeshMaterial::NEUTRAL => ColorCount::None,
        () => ColorCount::One(first.color),
    }
}

/// The root colour of `face` near `point`, averaged over a voxel. Its `corners` are in voxels.
pub fn color_at(model: &Model, face: usize, corners: [Vec3; 3], point: Vec3) -> Vec3 {
    let (material, attributes) = (model.material_of(face), &model.attributes[face]);
    let mut color = material.color;
    if let Some(map) = &material.texture {
        let place = model.coordinates_at(face, barycentric(corners, point));
        let density = |corner: usize| {
            map.texels_in(attributes.coordinates[corner] - attributes.coordinates[0])
                / corners[corner].distance(corners[0]).max(1e-6)
        };
        color = map
            .sample_level(place.x.into(), place.y.into(), map.level_for(density(1).max(density(2)).powi(2)))
            .color(color)
            .lane(0);
    }
    if material.is_tinted {
        let [a, b, c] = attributes.tints.map(|tint| tint.as_vec3() / 255.0);
        color *= glam::Mat3::from_cols(a, b, c) * barycentric(corners, point);
    }
    // A volume has no glow of its own, so what glows is at least painted in its hue.
    let glow = if material.emission_texture.is_some() { Vec3::ZERO } else { material.emission };
    color.max((glow / glow.max_element().max(1.0)).map(f32::sqrt))
}

pub type Rgb = [u8; 3];

/// The mean colour is taken from one sample in this many.
const MEAN_STRIDE: usize = 37;

/// Lays out the colours of the finest bricks, in their order. The coarser ones, which show where a cutter or a modifier
/// has left the mesh's own surface, all take the last slot: the mean colour.
pub fn color_bricks<'a>(bricks: impl Iterator<Item = &'a [Rgb; BRICK_BYTES]> + Clone) -> ColorBricks {
    let flat_color = |brick: &[Rgb]| brick.iter().all(|rgb| *rgb == brick[0]).then_some(brick[0]);
    let sum = |sum: DVec4, rgb: &Rgb| sum + DVec3::from(rgb.map(|byte| f64::from(byte) * f64::from(byte))).extend(1.0);
    let total = bricks.clone().flat_map(|brick| brick.iter().step_by(MEAN_STRIDE)).fold(DVec4::ZERO, sum);
    let mean = (total.truncate() / total.w).map(f64::sqrt).round().as_u8vec3().to_array();
    let flat: BTreeSet<Rgb> = bricks.clone().filter_map(|brick| flat_color(brick)).chain([mean]).collect();
    let flat = Vec::from_iter(flat);
    let mut samples: Vec<Rgb> = flat.iter().flat_map(|&rgb| [rgb; BRICK_BYTES]).collect();
    let slot = |brick: &[Rgb; BRICK_BYTES]| match flat_color(brick) {
        Some(rgb) => flat.partition_point(|&other| other < rgb) as u32,
        None => {
            samples.extend(brick);
            (samples.len() / BRICK_BYTES - 1) as u32
        }
    };
    ColorBricks {
        slots: bricks.map(slot).chain([flat.partition_point(|&other| other < mean) as u32]).collect(),
        flat: flat.iter().map(|rgb| Vec3::from(rgb.map(f32::from)) / 255.0).collect(),
        planes: [0, 1, 2]
            .map(|channel| Vec::from_iter(samples.iter().map(|rgb| rgb[channel]).chain([0; TAIL_BYTES]))[..].into()),
    }
}
