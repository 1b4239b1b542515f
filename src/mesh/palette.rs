//! Finds the faces across which a texture is one colour or an even gradient, as it is in models that are painted from
//! a palette image. The colours at their corners then give every pixel the texture's own value, for a fraction of the
//! work, and from afar nothing bleeds in from the next swatch.

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::model::Model;
use crate::simd::{Float, LANES, Vector};
use crate::texture::TextureMap;
use crate::triangles::Attributes;

/// How far the corners' colours may be from any texel of the face.
const TOLERANCE: f32 = 2.5 / 255.0;
/// An image is a palette if this share of its faces are even, and stay so on this level of its mipmap. A face of a
/// scan is even only because it is smaller than a texel, and needs the mipmap from afar.
const PALETTE_SHARE: f32 = 0.6;
const BLURRED_LEVEL: u32 = 2;
/// An image is not examined if its faces cover more texels than this.
const MAX_TEXELS: f32 = 5e7;

/// A face on its image.
struct Patch<'a> {
    map: &'a TextureMap,
    /// With the shortest side last.
    corners: [Vec2; 3],
}

impl<'a> Patch<'a> {
    fn new(map: &'a TextureMap, mut corners: [Vec2; 3]) -> Self {
        let opposite = |at: &usize| map.texels_in(corners[(at + 1) % 3] - corners[(at + 2) % 3]).to_bits();
        let apex = (0..3).min_by_key(opposite).unwrap_or(0);
        corners.rotate_left(apex);
        Self { map, corners }
    }

    /// How many samples it takes to meet every texel: from the first corner outwards, and across.
    fn grid(&self) -> Vec2 {
        let [a, b, c] = self.corners;
        Vec2::new(
            self.map.texels_in(b - a).max(self.map.texels_in(c - a)) + LANES as f32,
            self.map.texels_in(c - b) + 2.0,
        )
        .floor()
    }

    fn color_at(&self, place: Vec2, level: u32) -> Vec3 {
        self.map.sample_level(place.x.into(), place.y.into(), level).color(Vec3::ONE).lane(0)
    }

    fn is_even(&self) -> bool {
        let ([a, b, c], [at_a, at_b, at_c]) = (self.corners, self.corners.map(|corner| self.color_at(corner, 0)));
        let grid = self.grid();
        (0..grid.y as usize).map(|line| line as f32 / (grid.y - 1.0)).all(|across| {
            let (end, at_end) = (b.lerp(c, across), at_b.lerp(at_c, across));
            (0..grid.x as usize).step_by(LANES).all(|first| {
                let along = ((Float::RAMP + first as f32) / (grid.x - 1.0)).min(1.0);
                let texels = self.map.sample_level(along * (end.x - a.x) + a.x, along * (end.y - a.y) + a.y, 0);
                (texels.color(Vec3::ONE) - (Vector::from(at_end - at_a) * along + at_a))
                    .abs()
                    .max_element()
                    .le(TOLERANCE)
                    .all()
            })
        })
    }

    fn is_blur_proof(&self) -> bool {
        let center = self.corners.iter().sum::<Vec2>() / 3.0;
        self.color_at(center, 0).abs_diff_eq(self.color_at(center, BLURRED_LEVEL), TOLERANCE)
    }
}

/// Sets [`Attributes::is_graded`] and the tints wherever that can stand for the texture.
pub fn grade_faces(model: &Model, attributes: &mut [Attributes]) {
    let mut by_material = vec![Vec::new(); model.materials.len()];
    model.face_materials.iter().enumerate().for_each(|(face, &material)| by_material[usize::from(material)].push(face));
    for (material, faces) in model.materials.iter().zip(by_material) {
        let is_simple = !material.is_tinted && material.emission_texture.is_none();
        let Some(map) = material.texture.as_ref().filter(|_| is_simple) else { continue };
        let patch = |face: usize| Patch::new(map, model.attributes[face].coordinates);
        let texels: f32 = faces.iter().map(|&face| patch(face).grid().element_product()).sum();
        let even: Vec<usize> =
            faces.par_iter().copied().filter(|&face| texels <= MAX_TEXELS && patch(face).is_even()).collect();
        if (even.iter().filter(|&&face| patch(face).is_blur_proof()).count() as f32)
            < faces.len() as f32 * PALETTE_SHARE
        {
            continue;
        }
        for face in even {
            let tint = |corner: Vec2| (patch(face).color_at(corner, 0) * 255.0).round().as_u8vec3();
            (attributes[face].tints, attributes[face].is_graded) = (attributes[face].coordinates.map(tint), true);
        }
    }
}
