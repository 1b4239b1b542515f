//! What is asked of a shape at points on its surface: the exact distance, and the materials.

use super::volume::Colors;
use super::{Form, MaterialId, MaterialMix, Sculpture, Shape, stencil_gradient};
use crate::simd::{Float, Int, Mask, Vector};

/// What a sculpture's formula gives at points on its surface.
pub struct SurfaceStencil {
    /// Those that it was worked out for.
    pub lanes: Mask,
    pub distance: Float,
    pub slope: Vector,
}

impl Shape {
    /// Its sculpture, if that gives its field with nothing more done to it than a move and an even scale.
    #[inline(always)]
    pub fn sculpture(&self) -> Option<&Sculpture> {
        let Form::Sculpted { sculpture, .. } = &self.form else { return None };
        (self.is_plain() && self.round == 0.0 && !self.is_stretched).then_some(sculpture)
    }

    /// A sculpture's field and gradient at `lanes` of points on its surface, from its formula instead of its bricks, so
    /// that edges are sharp and normals smooth. A lane is left out if that takes a list of more than its `longest` words.
    #[inline(always)]
    pub fn surface_stencil(&self, points: &Vector, lanes: Mask, step: Float, longest: Float) -> Option<SurfaceStencil> {
        let (voxel, step) = (self.frame.least_scale, step * (1.0 / self.frame.least_scale));
        let (found @ [a, b, c, d], lanes) =
            self.sculpture()?.surface_stencil(&self.frame.local_points(*points), lanes, step, longest);
        let slope = self.frame.world_normals(stencil_gradient(found)) * (voxel * 0.25 / step);
        Some(SurfaceStencil { lanes, distance: (a + b + c + d) * (voxel * 0.25), slope })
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
