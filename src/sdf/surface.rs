//! What is asked of a shape at points on its surface: the exact distance, and the materials.

use super::volume::Colors;
use super::{Form, MaterialId, MaterialMix, Sculpture, Shape};
use crate::simd::{Float, Int, Mask, Vector, packets};

impl Shape {
    /// Its sculpture, if that gives its field with nothing more done to it than a move and an even scale.
    #[inline(always)]
    pub fn sculpture(&self) -> Option<&Sculpture> {
        let Form::Sculpted { sculpture, .. } = &self.form else { return None };
        (self.is_plain() && self.round == 0.0 && !self.is_stretched).then_some(sculpture)
    }

    /// The distances of `points` that are close to `lanes` of `anchors`, which are on the surface. For a sculpture they
    /// come from its formula instead of its bricks, so that edges are sharp and normals smooth.
    #[inline(always)]
    pub fn surface_distances<const N: usize>(&self, anchors: &Vector, lanes: Mask, points: &[Vector; N]) -> [Float; N] {
        let Some(sculpture) = self.sculpture() else { return self.distances(points) };
        let local = packets!(N, |i| self.frame.local_points(points[i]));
        let own = sculpture.surface_distances(&self.frame.local_points(*anchors), lanes, &local);
        packets!(N, |i| own[i] * self.frame.least_scale)
    }

    /// The two materials that count most at `lanes` of points on the surface. Only a sculpture's are ever mixed.
    #[inline(always)]
    pub fn material_mix(&self, points: &Vector, lanes: Mask) -> MaterialMix {
        match &self.form {
            Form::Sculpted { sculpture, .. } => sculpture.material_mix(&self.frame.local_points(*points), lanes),
            _ => MaterialMix::pure(self.material_at(points)),
        }
    }

    /// The material of a leaf of the tree.
    pub(super) fn leaf_material(&self, points: &Vector) -> Int {
        match &self.form {
            Form::Sculpted { .. } => self.material_mix(points, Mask::ALL).first,
            Form::Deformed(deformed) => {
                deformed.straight.material_at(&deformed.deformer.unwarp(&self.frame.local_points(*points)).points)
            }
            _ => Int::splat(self.material.0.into()),
        }
    }

    /// Whether `test` holds for any material of a leaf of the tree.
    pub(super) fn leaf_has_material(&self, test: &dyn Fn(MaterialId) -> bool) -> bool {
        match &self.form {
            Form::Sculpted { sculpture, .. } => sculpture.materials().iter().any(|&id| test(id)),
            Form::Deformed(deformed) => deformed.straight.any_material(test),
            _ => test(self.material),
        }
    }

    /// Whether any of it shows the colours that are baked into a mesh.
    pub fn has_baked_colors(&self) -> bool {
        self.any(&|node| match &node.form {
            Form::Mesh { volume, .. } => {
                node.material == MaterialId::default() && !matches!(volume.colors, Colors::Unpainted)
            }
            Form::Sculpted { sculpture, .. } => sculpture.has_colors(),
            _ => false,
        })
    }

    /// Visits a sculpture as one leaf, except in the lanes where it shows a mesh's colours: there it visits that mesh.
    pub(super) fn visit_sculpture(&self, sculpture: &Sculpture, p: &Vector, visit: &mut impl FnMut(&Shape, Float)) {
        let (distance, mut colored) = (self.distance(*p), Mask::NONE);
        for (mesh, lanes) in sculpture.colored_pieces(&self.frame.local_points(*p)) {
            let mut mesh = mesh.clone();
            mesh.carry_into(&self.frame.nest(&sculpture.unfit()));
            visit(&mesh, lanes.select(distance, f32::INFINITY));
            colored |= lanes;
        }
        visit(self, colored.select(f32::INFINITY, distance));
    }
}
