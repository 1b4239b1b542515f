//! Normals for corners that the file gives none: smooth across gentle edges, and sharp across creases.

use glam::Vec3;
use rayon::prelude::*;

use super::topology::{TIGHT_WELD, weld};
use crate::triangles::Attributes;

/// The cosine of the sharpest edge that is smoothed over: 40 degrees, so that a chamfer of 45 stays flat.
const CREASE: f32 = 0.766;
/// Of the faces round a vertex, about this many are compared, since the cost grows with its square.
const MAX_COMPARED: usize = 64;

/// A face's use of a vertex.
#[derive(Clone, Copy)]
struct Wedge {
    vertex: u32,
    face: u32,
    /// The face's area times its angle here, so that neither small bevels nor the way that it was cut into triangles
    /// bend a large face.
    weight: f32,
}

/// Fills in the missing normals. `positions` are in voxels.
pub fn smooth_by_crease(positions: &[Vec3], faces: &[[u32; 3]], attributes: &mut [Attributes]) {
    let is_missing = |attributes: &Attributes| attributes.normals.contains(&Default::default());
    if !attributes.iter().any(is_missing) {
        return;
    }
    let welded = weld(positions, TIGHT_WELD, 1);
    let corners = |face: usize| faces[face].map(|corner| positions[corner as usize]);
    let area_vector = |[a, b, c]: [Vec3; 3]| (b - a).cross(c - a);
    let normals: Vec<Vec3> = (0..faces.len()).map(|face| area_vector(corners(face)).normalize_or_zero()).collect();
    let uses_of = |face: usize| {
        let (corners, area) = (corners(face), area_vector(corners(face)).length());
        [0, 1, 2].map(|at| {
            let along = (corners[(at + 1) % 3] - corners[at]).dot(corners[(at + 2) % 3] - corners[at]);
            Wedge {
                vertex: welded[faces[face][at] as usize],
                face: face as u32,
                weight: area * libm::atan2f(area, along),
            }
        })
    };
    let mut uses: Vec<Wedge> = (0..faces.len()).into_par_iter().flat_map_iter(uses_of).collect();
    uses.par_sort_unstable_by_key(|at| u64::from(at.vertex) << 32 | u64::from(at.face));
    let mut starts = vec![0; positions.len() + 1];
    uses.iter().for_each(|at| starts[at.vertex as usize + 1] += 1);
    (0..positions.len()).for_each(|vertex| starts[vertex + 1] += starts[vertex]);

    attributes.par_iter_mut().zip(faces).zip(&normals).filter(|((attributes, _), _)| is_missing(attributes)).for_each(
        |((attributes, face), &own)| {
            attributes.normals = face.map(|corner| {
                let vertex = welded[corner as usize] as usize;
                let around = &uses[starts[vertex]..starts[vertex + 1]];
                let pull = |at: &Wedge| {
                    let other = normals[at.face as usize];
                    if other.dot(own) > CREASE { other * at.weight } else { Vec3::ZERO }
                };
                let sum: Vec3 = around.iter().step_by(around.len().div_ceil(MAX_COMPARED)).map(pull).sum();
                Attributes::pack_normal(sum.normalize_or(own))
            });
        },
    );
}
