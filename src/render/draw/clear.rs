//! Draws glass and water over a finished tile, one material at a time from the farthest.
//!
//! Only the nearest surface of each material shows, so a pool that is made of many solids has no faces inside it.

use glam::Vec3;

use super::quad::Worker;
use super::stage::Stage;
use crate::render::candidates::hits::Hits;
use crate::render::candidates::list::{Candidate, CandidateList, Depths, Representation};
use crate::render::view::camera::Quad;
use crate::render::view::tile::{BLOCK, BLOCKS, block_in, packet_at, row_directions};
use crate::render::visibility::cones::Cones;
use crate::render::visibility::raster::TileMeshes;
use crate::render::visibility::trace::Tracer;
use crate::scene::Material;
use crate::sdf::MaterialId;
use crate::simd::{Float, packets, set_bits};

impl<'a> Worker<'a> {
    /// `clear` holds the see-through solids in the tile, nearest first.
    #[inline(never)]
    pub fn draw_clear(&mut self, tile: Quad, clear: &CandidateList<'a>) {
        let camera = self.stage.camera;
        let mut materials = Vec::new();
        for material in clear.solids.iter().map(|candidate| candidate.solid.body.shape.material) {
            materials.extend((!materials.contains(&material)).then_some(material));
        }
        let mut layer = CandidateList { solids: Vec::new(), cuts: clear.cuts.clone() };
        for &material in materials.iter().rev() {
            if material == MaterialId::default() {
                layer.solids.clear();
                let meshes = clear.solids.iter().filter(|candidate| candidate.solid.body.shape.material == material);
                layer
                    .solids
                    .extend(meshes.map(|&mesh| Candidate { representation: Representation::Triangles, ..mesh }));
                self.draw_clear_meshes(tile, &layer);
                continue;
            }
            for quad in
                (0..BLOCKS).map(|block| block_in(tile, block)).filter(|quad| quad.visible_pixels(camera.size) > 0)
            {
                let far = (0..BLOCK)
                    .fold(Float::ZERO, |far, y| far.max(self.tile.distances[packet_at(quad.x, quad.y + y)]))
                    .greatest();
                let cones = Cones::tiling(quad, camera);
                let shows = |candidate: &&Candidate| {
                    let body = &candidate.solid.body;
                    body.shape.material == material && cones.span(body, Depths { near: 0.0, far }).is_open().any()
                };
                layer.solids.clear();
                layer.solids.extend(clear.solids.iter().filter(shows));
                if !layer.solids.is_empty() {
                    self.draw_clear_block(quad, &layer, self.stage.scene.material(material));
                }
            }
            self.draw_mirrors(tile);
        }
    }

    /// Meshes whose own materials can be seen through.
    fn draw_clear_meshes(&mut self, tile: Quad, layer: &CandidateList<'a>) {
        let Stage { camera, settings, ref shader, .. } = *self.stage;
        self.raster.draw(TileMeshes {
            tile,
            camera,
            candidates: layer,
            marches_cones: settings.marches_cones(),
            evals: &self.evals,
        });
        for quad in set_bits(self.raster.visible.touched).map(|block| block_in(tile, block)) {
            let directions = row_directions(quad, camera);
            let behind = packets!(BLOCK, |y| Float::new(self.tile.distances[packet_at(quad.x, quad.y + y)])
                / directions[y].length());
            let under = packets!(BLOCK, |y| self.tile.get(quad.x, quad.y + y));
            for (row, opacity) in self.draw_triangles_over(quad, &behind).into_iter().enumerate() {
                let own = shader.tone.light(self.tile.get(quad.x, quad.y + row));
                let mixed = shader.tone.display(shader.tone.light(under[row]).fast_lerp(own, opacity));
                self.tile.set(quad.x, quad.y + row, under[row].replace(opacity.gt(0.0), mixed));
            }
        }
        self.draw_mirrors(tile);
    }

    fn draw_clear_block(&mut self, quad: Quad, layer: &CandidateList<'a>, material: &Material) {
        let Stage { camera, settings, ref shader, .. } = *self.stage;
        let directions = row_directions(quad, camera);
        let lengths = packets!(BLOCK, |y| directions[y].length());
        let behind = packets!(BLOCK, |y| Float::new(self.tile.distances[packet_at(quad.x, quad.y + y)]) / lengths[y]);
        // A face that is flush with something opaque, as the side of a pool is, stays hidden.
        let mut hits = packets!(BLOCK, |y| Hits { depth: behind[y] * (1.0 - FLUSH), ..Hits::SKY });
        Tracer { camera, settings, candidates: layer, evals: &self.evals }.trace_block(quad, &directions, &mut hits);
        hits.iter_mut().for_each(|hits| hits.depth = hits.solid.eq(-1).select(f32::INFINITY, hits.depth));
        if hits.iter().all(|hits| hits.is_surface().none()) {
            return;
        }

        let under = packets!(BLOCK, |y| self.tile.get(quad.x, quad.y + y));
        self.draw_over(quad, &hits);
        let tint = Vec3::ONE.lerp(material.color, material.opacity.sqrt()) * (1.0 - material.opacity);
        for (row, (hits, y)) in hits.iter().zip(quad.y..).enumerate() {
            let rays = camera.rays(directions[row]);
            let spans = layer.solids.iter().map(|candidate| candidate.solid.body.span(&rays));
            let exit = spans.fold(Float::ZERO, |exit, span| exit.max(span.is_open().keep(span.exit)));
            let halvings = hits.is_surface().keep(exit.min(behind[row]) - hits.depth).max(0.0)
                * lengths[row]
                * (1.0 / material.clarity);
            // Close to 2 to the power of minus that.
            let through = 1.0 / halvings.fast_mul_add(0.19, 1.0).squared().squared();
            let own = shader.tone.light(self.tile.get(quad.x, y)) * through.fast_mul_add(material.opacity - 1.0, 1.0);
            let mixed = (shader.tone.light(under[row]) * tint).fast_mul_add(through, own);
            self.tile.set(quad.x, y, under[row].replace(hits.is_surface(), shader.tone.display(mixed)));
        }
    }
}

/// Surfaces within this share of each other's depth are flush.
const FLUSH: f32 = 5e-4;
