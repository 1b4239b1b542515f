//! How surfaces look to rays of bounced light and to reflections: their mean colours, with no pattern or highlight.

use super::shader::{RIM_GLOW, Shader};
use crate::geometry::Boxes;
use crate::render::candidates::hits::{Hits, MATERIAL_MASK, material_of};
use crate::scene::SolidId;
use crate::simd::{Float, Mask, Vector};

#[derive(Clone, Copy, Default)]
pub struct Looks {
    pub albedo: Vector,
    pub emission: Vector,
}

/// A ray that has met a mesh's field looks for a glowing triangle from this many voxels back to this many on.
const LOOK_BACK: f32 = 2.0;
const LOOK_ON: f32 = 20.0;
/// It does so within this many voxels of where there are any.
const GLOW_MARGIN: f32 = 4.0;

impl Shader<'_> {
    /// The light that the triangles of meshes give off, where rays along `directions` have met their fields.
    pub fn mesh_emission(&self, hits: &Hits, points: &Vector, directions: &Vector) -> Vector {
        let (mut emission, mut left) = (Vector::ZERO, hits.is_surface() & (hits.paint_key & MATERIAL_MASK).eq(0));
        while let Some(lane) = left.first() {
            let (lanes, solid) = (
                left & hits.solid.eq(hits.solid.lane(lane)),
                self.scene.solid(SolidId(hits.solid.lane(lane) as usize)),
            );
            left &= !lanes;
            let Some(mesh) = solid.body.mesh_surface().filter(|mesh| !mesh.triangles.glowing.is_empty()) else {
                continue;
            };
            let (local, voxel) = (mesh.frame.local_points(*points), solid.body.voxel);
            for lane in
                (lanes & Boxes { min: local, max: local }.overlap(&mesh.triangles.glowing.grown(GLOW_MARGIN))).lanes()
            {
                let direction = directions.lane(lane);
                if let Some(found) =
                    mesh.cast(points.lane(lane) - direction * (LOOK_BACK * voxel), direction, LOOK_ON * voxel, |_| {
                        Mask::ALL
                    })
                {
                    emission.set_lane(lane, mesh.triangles.materials[usize::from(found.material)].mean_emission());
                }
            }
        }
        emission
    }

    /// Leaves out [`Self::mesh_emission`].
    pub fn looks(&self, hits: &Hits, points: &Vector) -> Looks {
        let (mut looks, mut left) = (Looks::default(), hits.is_surface());
        while let Some(lane) = left.first() {
            let (lanes, id) =
                (left & hits.paint_key.eq(hits.paint_key.lane(lane)), material_of(hits.paint_key.lane(lane)));
            let (solid, material) = (self.scene.solid(SolidId(hits.solid.lane(lane) as usize)), self.material(id));
            left &= !lanes;
            let albedo = if self.is_baked(solid, id) {
                self.baked_colors(solid, points).map(Float::squared)
            } else {
                material.mean_albedo().into()
            };
            looks.albedo = looks.albedo.replace(lanes, albedo);
            looks.emission = looks.emission.replace(lanes, albedo * (material.glow * RIM_GLOW.midpoint(1.0)));
        }
        looks
    }
}
