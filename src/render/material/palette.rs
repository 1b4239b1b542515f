//! Looks up the level's materials, and the colours that are baked into its meshes.

use super::projection::{Projector, ViewRays};
use crate::geometry::Boxes;
use crate::render::candidates::hits::Hits;
use crate::render::view::camera::Camera;
use crate::scene::{Material, Paint, Pattern, Scene, Solid, SolidId, srgb};
use crate::sdf::{Form, MaterialId, Shape};
use crate::simd::{Float, Mask, Vector};

/// A glowing surface that is seen edge on shines with this share of its glow, which keeps a ball from looking flat.
pub const RIM_GLOW: f32 = 0.35;
/// A ray that has met a mesh's field looks for a glowing triangle from this many voxels back to this many on.
const LOOK_BACK: f32 = 2.0;
const LOOK_ON: f32 = 20.0;
/// It does so within this many voxels of where there are any.
const GLOW_MARGIN: f32 = 4.0;

/// How surfaces look to rays of bounced light and to reflections: with no pattern or highlight.
#[derive(Clone, Copy, Default)]
pub struct MeanColors {
    /// Not its root.
    pub albedo: Vector,
    pub emission: Vector,
}

pub struct Palette<'a> {
    pub scene: &'a Scene,
    /// Stands in for every material.
    pub base: Option<Material>,
}

impl<'a> Palette<'a> {
    /// `base_color` is sRGB.
    pub fn new(scene: &'a Scene, base_color: Option<u32>) -> Self {
        Self { scene, base: base_color.map(|hex| Material::plain(srgb(hex))) }
    }

    #[inline(always)]
    pub fn material(&self, id: MaterialId) -> &Material {
        self.base.as_ref().unwrap_or_else(|| self.scene.material(id))
    }

    /// The solid that one of the `hits` is on.
    #[inline(always)]
    pub fn solid_in(&self, hits: &Hits, lane: usize) -> &'a Solid {
        self.scene.solid(SolidId(hits.solid.lane(lane).max(0) as usize))
    }

    /// Whether the surface shows the colours of a mesh instead of its material's.
    #[inline(always)]
    pub fn is_baked(&self, solid: &Solid, id: MaterialId) -> bool {
        id == MaterialId::default() && matches!(solid.paint, Paint::Baked | Paint::ByPart) && self.base.is_none()
    }

    /// The root of the albedo where `lanes` of the rays meet one material on one solid.
    #[inline(always)]
    pub fn albedo(&self, solid: &Solid, id: MaterialId, camera: &Camera, rays: &ViewRays, lanes: Mask) -> Vector {
        if self.is_baked(solid, id) {
            return self.baked_colors(solid, &camera.points(rays.direction, rays.depth));
        }
        let material = self.material(id);
        let mut root = Vector::from(material.color);
        if material.pattern != Pattern::Plain {
            root = root.fast_lerp(material.accent, Projector::new(rays, solid, camera).accent_share(material, lanes));
        }
        match &material.texture {
            Some(map) => root * Projector::new(rays, solid, camera).image(map, lanes),
            None => root,
        }
    }

    #[inline(always)]
    fn baked_colors(&self, solid: &Solid, points: &Vector) -> Vector {
        let neutral = Vector::from(self.scene.material(MaterialId::default()).color);
        if let Form::Mesh { volume, .. } = &solid.body.shape.form {
            return volume.color(solid.body.frame.local_points(*points)).unwrap_or(neutral);
        }
        let color_of = |shape: &Shape| match &shape.form {
            Form::Mesh { volume, .. } => volume.color(shape.frame().local_points(*points)).unwrap_or(neutral),
            _ => neutral,
        };
        let (mut color, mut nearest) = (neutral, Float::INFINITY);
        solid.body.shape.visit_leaves(points, &mut |leaf, distance| {
            color = color.replace(distance.lt(nearest), color_of(leaf));
            nearest = nearest.min(distance);
        });
        color
    }

    /// The light that the triangles of meshes give off, where rays along `directions` have met their fields.
    pub fn mesh_emission(&self, hits: &Hits, points: &Vector, directions: &Vector) -> Vector {
        let (mut emission, mut left) = (Vector::ZERO, hits.is_surface() & hits.material.eq(0));
        while let Some(lane) = left.first() {
            let (lanes, body) = (left & hits.solid.eq(hits.solid.lane(lane)), &self.solid_in(hits, lane).body);
            left &= !lanes;
            let Some(mesh) = body.mesh_surface().filter(|mesh| !mesh.triangles.glowing.is_empty()) else { continue };
            let local = mesh.frame.local_points(*points);
            let is_near = Boxes { min: local, max: local }.overlap(&mesh.triangles.glowing.grown(GLOW_MARGIN));
            for lane in (lanes & is_near).lanes() {
                let direction = directions.lane(lane);
                let start = points.lane(lane) - direction * (LOOK_BACK * body.voxel);
                if let Some(found) = mesh.cast(start, direction, LOOK_ON * body.voxel, |_| Mask::ALL) {
                    emission.set_lane(lane, mesh.triangles.materials[usize::from(found.material)].mean_emission());
                }
            }
        }
        emission
    }

    /// Leaves out [`Self::mesh_emission`].
    pub fn mean_colors(&self, hits: &Hits, points: &Vector) -> MeanColors {
        let (mut colors, mut left) = (MeanColors::default(), hits.is_surface());
        while let Some(lane) = left.first() {
            let lanes = left & hits.material.eq(hits.material.lane(lane)) & hits.solid.eq(hits.solid.lane(lane));
            let (solid, id) = (self.solid_in(hits, lane), hits.material_in(lane));
            left &= !lanes;
            let albedo = if self.is_baked(solid, id) {
                self.baked_colors(solid, points).map(Float::squared)
            } else {
                self.material(id).mean_albedo().into()
            };
            let glow = self.material(id).glow * RIM_GLOW.midpoint(1.0);
            colors.albedo = colors.albedo.replace(lanes, albedo);
            colors.emission = colors.emission.replace(lanes, albedo * glow);
        }
        colors
    }
}
