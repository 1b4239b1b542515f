//! Takes the holes that a texture's alpha cuts out of the triangles themselves, so that the field and collision have
//! them too.

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::model::Model;
use super::triangles::Triangle;
use crate::texture::ALPHA_CUTOFF;
use crate::triangles::barycentric;

/// What triangles are trimmed for.
#[derive(Clone, Copy, PartialEq)]
pub enum Trim {
    /// Cones trust the field, so it keeps whatever is partly opaque.
    Field,
    /// Keeps what is opaque at its middle.
    Collision,
}

impl Trim {
    /// Triangles with holes are halved until their radius is under this many voxels.
    fn finest(self) -> f32 {
        if self == Self::Field { 0.6 } else { 0.3 }
    }
}

pub struct Cutouts<'a> {
    model: &'a Model,
    /// In voxels.
    positions: &'a [Vec3],
    /// For each face of the model.
    pub has_holes: Vec<bool>,
}

impl<'a> Cutouts<'a> {
    pub fn new(model: &'a Model, positions: &'a [Vec3]) -> Self {
        let has_holes = |face: usize| {
            let map = model.material_of(face).cutout.as_ref();
            model.material_of(face).is_sky
                || map.is_some_and(|map| map.alpha_range(model.attributes[face].coordinates)[0] < ALPHA_CUTOFF)
        };
        Self { model, positions, has_holes: (0..model.faces.len()).into_par_iter().map(has_holes).collect() }
    }

    /// Appends triangles that cover what is opaque of `triangle`, and says whether that is the whole of it.
    fn keep_opaque(&self, triangle: Triangle, trim: Trim, kept: &mut Vec<Triangle>) -> bool {
        let face = triangle.face as usize;
        if self.model.material_of(face).is_sky {
            return false;
        }
        let Some(map) = self.model.material_of(face).cutout.as_ref().filter(|_| self.has_holes[face]) else {
            kept.push(triangle);
            return true;
        };
        let whole = self.model.faces[face].map(|corner| self.positions[corner as usize]);
        let coordinates = triangle.corners.map(|corner| self.model.coordinates_at(face, barycentric(whole, corner)));
        let [least, most] = map.alpha_range(coordinates);
        let is_finest = triangle.radius() <= trim.finest();
        let at_middle = || map.alpha_range([coordinates.iter().sum::<Vec2>() / 3.0; 3])[1];
        if most == 0.0 || is_finest && (if trim == Trim::Field { most } else { at_middle() }) < ALPHA_CUTOFF {
            return false;
        }
        if !is_finest && least < 1.0 {
            let start = kept.len();
            if triangle.halves().map(|half| self.keep_opaque(half, trim, kept)) != [true; 2] {
                return false;
            }
            kept.truncate(start);
        }
        kept.push(triangle);
        true
    }

    /// `triangles`, less their holes.
    pub fn trim(&self, triangles: &[Triangle], trim: Trim) -> Vec<Triangle> {
        let of_chunk = |chunk: &[Triangle]| {
            let mut kept = Vec::new();
            chunk.iter().for_each(|triangle| _ = self.keep_opaque(*triangle, trim, &mut kept));
            kept
        };
        triangles.par_chunks(64).flat_map_iter(of_chunk).collect()
    }
}
