//! Gathers the triangles that are drawn and touched: the file's own, and the caps that repair gave its holes.

use glam::Vec3;
use rayon::prelude::*;

use super::cutouts::{Cutouts, Trim};
use super::model::Model;
use super::normals::smooth_by_crease;
use super::palette::grade_faces;
use super::triangles::Triangle;
use crate::sdf::{Volume, gradient};
use crate::simd::{Float, Vector};
use crate::triangles::{Attributes, Geometry, Leaf, Sides, TreeTriangle, TriangleTree, barycentric};

/// The field's slope is read this many voxels above its surface.
const SLOPE_HEIGHT: f32 = 1.5;
/// It stands in for the normal as far as the field, this many voxels along it, has risen by these shares of the way.
/// Near a corner it has not: there the slope belongs to the other wall.
const OPEN_HEIGHT: f32 = 6.0;
const OPEN_SHARES: [f32; 2] = [0.72, 0.95];
/// And only on faces that are narrower than these many voxels: wholly below the first, and not at all above the second.
const NARROW: [f32; 2] = [1.5, 3.0];
/// A wide face whose normals are at a smaller cosine than this to its own is not really round.
const BENT: f32 = 0.8;

/// What was decided about a model's faces.
pub struct Enclosure {
    /// For each face.
    pub sides: Vec<Sides>,
    pub caps: Vec<Triangle>,
}

/// `written` are the model's faces as triangles, and `positions` are in voxels.
pub fn gather(
    model: &Model,
    positions: &[Vec3],
    written: &[Triangle],
    enclosure: &Enclosure,
    cutouts: &Cutouts,
) -> Geometry {
    let mut attributes = model.attributes.clone();
    smooth_by_crease(positions, &model.faces, &mut attributes);
    grade_faces(model, &mut attributes);
    // A cap is flat, and has one colour from the face nearest to it.
    attributes.extend(enclosure.caps.iter().map(|cap| {
        let face = cap.face as usize;
        let place = model.coordinates_at(face, barycentric(written[face].corners, cap.center()));
        Attributes {
            coordinates: [place; 3],
            normals: [Attributes::pack_normal(cap.normal()); 3],
            ..model.attributes[face]
        }
    }));
    let for_tree = |triangle: &Triangle, sides: Sides, has_holes: bool| TreeTriangle {
        corners: triangle.corners,
        sides,
        material: model.face_materials[triangle.face as usize],
        has_holes,
    };
    let faces = written
        .iter()
        .enumerate()
        .map(|(face, triangle)| for_tree(triangle, enclosure.sides[face], cutouts.has_holes[face]));
    let mut triangles: Vec<TreeTriangle> =
        faces.chain(enclosure.caps.iter().map(|cap| for_tree(cap, Sides::Outward, false))).collect();
    let has_area: Vec<bool> =
        written.iter().chain(&enclosure.caps).map(|triangle| triangle.normal() != Vec3::ZERO).collect();
    let (mut for_triangles, mut for_attributes) = (has_area.iter(), has_area.iter());
    triangles.retain(|_| for_triangles.next() == Some(&true));
    attributes.retain(|_| for_attributes.next() == Some(&true));

    let holed: Vec<Triangle> =
        written.iter().filter(|triangle| cutouts.has_holes[triangle.face as usize]).copied().collect();
    let parts: Vec<TreeTriangle> =
        cutouts.trim(&holed, Trim::Collision).iter().map(|part| for_tree(part, Sides::Sheet, false)).collect();
    let (drawn, order) = TriangleTree::new(&triangles);
    Geometry {
        drawn,
        attributes: order.into_iter().map(|number| attributes[number as usize]).collect(),
        opaque_parts: TriangleTree::new(&parts).0,
        has_solids: triangles.iter().any(|triangle| triangle.sides != Sides::Sheet),
    }
}

/// Fills in [`Attributes::field_normal`], and turns the other normals to the front.
pub fn orient_normals(geometry: &mut Geometry, volume: &Volume) {
    let of_leaf = |leaf: &Leaf| {
        let ([a, b, c], flat) = (leaf.packet.corners, leaf.packet.normals());
        let air_side = leaf.with_sides(Sides::Inward).select(-1.0, 1.0);
        let (center, field) = ((a + b + c) * (1.0 / 3.0), |p: Vector| volume.distances(&[p])[0]);
        let slope = gradient(center + flat * (air_side * (volume.thickening + SLOPE_HEIGHT)), Float::ONE, field);
        let slope = slope * (1.0 / slope.length().max(1e-9));
        let share = |value: Float, [low, high]: [f32; 2]| ((value - low) / (high - low)).smoothstep();
        let openness = share(field(center + slope * (volume.thickening + OPEN_HEIGHT)) / OPEN_HEIGHT, OPEN_SHARES);
        let longest = (b - a).length().max((c - b).length()).max((a - c).length());
        let narrowness = 1.0 - share((b - a).cross(c - a).length() / longest, NARROW);
        let pull = slope * (slope.dot(flat) * air_side).gt(0.0).keep(openness * narrowness * air_side);
        (flat, pull, narrowness)
    };
    let normals: Vec<_> = geometry.drawn.leaves.par_iter().map(of_leaf).collect();
    for (leaf, (flat, pull, narrowness)) in geometry.drawn.leaves.iter().zip(normals) {
        for (lane, attributes) in leaf.used().lanes().zip(&mut geometry.attributes[leaf.first as usize..]) {
            if attributes.normals.iter().map(|normal| normal.as_vec3()).sum::<Vec3>().dot(flat.lane(lane)) < 0.0 {
                attributes.normals = attributes.normals.map(|normal| -normal);
            }
            let is_bent = attributes
                .normals
                .iter()
                .any(|normal| normal.as_vec3().dot(flat.lane(lane)) < BENT * f32::from(i16::MAX));
            let pull = if is_bent && narrowness.lane(lane) == 0.0 { flat } else { pull };
            attributes.field_normal = Attributes::pack_normal(pull.lane(lane));
        }
    }
}
