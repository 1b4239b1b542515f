//! Gathers the triangles that are drawn and touched: the file's own, and the caps that repair gave its holes.

use glam::Vec3;

use super::cutouts::Cutouts;
use super::model::Model;
use super::normals::smooth_by_crease;
use super::triangles::Triangle;
use crate::triangles::{Attributes, Geometry, Sides, TreeTriangle, TriangleTree, barycentric};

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
        cutouts.trim(&holed).iter().map(|part| for_tree(part, Sides::Sheet, false)).collect();
    let (drawn, order) = TriangleTree::new(&triangles);
    Geometry {
        drawn,
        attributes: order.into_iter().map(|number| attributes[number as usize]).collect(),
        opaque_parts: TriangleTree::new(&parts).0,
        has_solids: triangles.iter().any(|triangle| triangle.sides != Sides::Sheet),
    }
}
