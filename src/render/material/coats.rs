//! Lays the scene's coats of paint over the materials of a block.

use super::channels::Materials;
use super::palette::Palette;
use super::projection::ViewRays;
use crate::geometry::{Aabb, Boxes};
use crate::render::candidates::hits::Hits;
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::tile::{BLOCK, Rows, row_bits, row_directions};
use crate::scene::Scene;
use crate::simd::{Float, Vector};

/// A patch's control points span at least this share of it.
const CONTROL_SPAN: f32 = 0.5;

/// Whether paint may lie on a patch that goes through these points.
pub fn may_be_coated(scene: &Scene, controls: Vector) -> bool {
    !scene.coats().is_empty() && {
        let bounds: Aabb = Boxes { min: controls, max: controls }.union();
        let bounds = Aabb::around(bounds.center(), bounds.size() * (0.5 / CONTROL_SPAN));
        scene.coats().iter().any(|coat| coat.bounds.overlaps(&bounds))
    }
}

#[inline(never)]
pub fn lay_coats(palette: &Palette, camera: &Camera, block: Quad, hits: &Rows<Hits>, out: &mut Materials) {
    let (scene, directions, mut bounds) = (palette.scene, row_directions(block, camera), Boxes::empty());
    let points = |y: usize| camera.points(directions[y], hits[y].is_surface().keep(hits[y].depth));
    let on_level = |y: usize| hits[y].is_surface() & hits[y].solid.lt(scene.level_solids().len() as i32);
    (0..BLOCK).for_each(|y| bounds.include(points(y), on_level(y)));
    let bounds = bounds.union();
    for coat in scene.coats().iter().filter(|coat| coat.bounds.overlaps(&bounds) && palette.base.is_none()) {
        let material = palette.material(coat.material());
        for (y, hits) in hits.iter().enumerate() {
            let (cover, rays) = (coat.cover(points(y)), ViewRays::to(directions[y], hits));
            let mut left = on_level(y) & cover.gt(0.0);
            while let Some(lane) = left.first() {
                let id = hits.material.lane(lane);
                let lanes = left & hits.solid.eq(hits.solid.lane(lane)) & hits.material.eq(id);
                let (solid, shares) = (palette.solid_in(hits, lane), lanes.keep(cover));
                left &= !lanes;
                // What moves only passes through paint, and a crater's lining is under it.
                if solid.body.moves() || id >= 0 && scene.materials[id as usize].is_lining {
                    continue;
                }
                let albedo = palette.albedo(solid, coat.material(), camera, &rays, lanes);
                out.albedo[y] = out.albedo[y].replace(lanes, out.albedo[y].fast_lerp(albedo, shares));
                out.gloss[y] = out.gloss[y].fast_lerp(material.gloss.into(), shares);
                out.fade_finish(y, Float::ONE - shares);
                out.add_finish(y, material, shares);
                out.mirrors |= if material.mirrors() { row_bits(lanes, y) } else { 0 };
            }
        }
    }
}
