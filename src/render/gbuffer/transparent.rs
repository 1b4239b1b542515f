//! Fills the G-buffer with glass and water, one material at a time from the farthest.
//!
//! Only the nearest surface of each material shows, so a pool that is made of many solids has no faces inside it.

use glam::Vec3;

use super::buffer::GBuffer;
use super::quads::SurfaceFinder;
use crate::render::candidates::hits::{Hits, NONE};
use crate::render::candidates::list::{Candidate, CandidateList, Depths, Representation};
use crate::render::view::tile::{BLOCK, BLOCKS, Rows, TileBuffer, block_in, row_directions};
use crate::render::visibility::cones::Cones;
use crate::sdf::MaterialId;
use crate::simd::{Float, Vector, packets, set_bits};

/// A face within this share of the depth of something opaque is flush with it, as the side of a pool is, and is hidden.
const FLUSH: f32 = 5e-4;

#[derive(Default)]
pub struct TransparentLayers<'a> {
    /// The tile's solids that have yet to be drawn, nearest first.
    pub solids: CandidateList<'a>,
    /// Those of the layer in hand, and those of them that one block may show.
    layer: CandidateList<'a>,
    in_block: CandidateList<'a>,
}

fn material_of(candidate: &Candidate) -> MaterialId {
    candidate.solid.body.shape.material
}

impl<'a> TransparentLayers<'a> {
    /// Finds the next layer where it is nearer than the opaque `distances`, and says whether there was one.
    #[inline(never)]
    pub fn find_next(
        &mut self,
        finder: &mut SurfaceFinder<'a>,
        distances: &TileBuffer<Float>,
        gbuffer: &mut GBuffer<'a>,
    ) -> bool {
        let (solids, tile, camera) = (&mut self.solids.solids, gbuffer.tile, gbuffer.camera);
        let nearest_of = |material: &MaterialId| solids.iter().position(|other| material_of(other) == *material);
        let Some(material) = solids.iter().map(material_of).max_by_key(nearest_of) else { return false };
        self.layer.solids.clear();
        self.layer.solids.extend(solids.extract_if(.., |candidate| material_of(candidate) == material));
        self.layer.cuts.clone_from(&self.solids.cuts);
        self.in_block.cuts.clone_from(&self.solids.cuts);
        gbuffer.clear(tile);

        // A mesh that has no material of the level is transparent by its own.
        if material == MaterialId::default() {
            self.layer.solids.iter_mut().for_each(|mesh| mesh.representation = Representation::Triangles);
            finder.draw_triangles(&self.layer, gbuffer);
            for block in set_bits(gbuffer.triangles.touched) {
                let directions = row_directions(block_in(tile, block), camera);
                gbuffer.fill(
                    block,
                    Some(|hits: &mut Rows<Hits>| {
                        for ((hits, direction), behind) in hits.iter_mut().zip(directions).zip(distances[block]) {
                            hits.depth = (hits.depth * direction.length()).lt(behind).select(hits.depth, f32::INFINITY);
                        }
                    }),
                );
            }
        } else {
            for block in (0..BLOCKS).filter(|&block| block_in(tile, block).visible_pixels(camera.size) > 0) {
                self.trace_block(finder, block, &distances[block], gbuffer);
            }
        }
        true
    }

    fn trace_block(&mut self, finder: &SurfaceFinder<'a>, block: usize, behind: &Rows<Float>, gbuffer: &mut GBuffer) {
        let (quad, camera) = (block_in(gbuffer.tile, block), gbuffer.camera);
        let (cones, far) =
            (Cones::tiling(quad, camera), behind.iter().copied().fold(Float::ZERO, Float::max).greatest());
        let shows =
            |candidate: &&Candidate| cones.span(&candidate.solid.body, Depths { near: 0.0, far }).is_open().any();
        self.in_block.solids.clear();
        self.in_block.solids.extend(self.layer.solids.iter().filter(shows));
        let Some(first) = self.in_block.solids.first() else { return };

        let directions = row_directions(quad, camera);
        let lengths: Rows<Float> = packets!(BLOCK, |y| directions[y].length());
        let behind: Rows<Float> = packets!(BLOCK, |y| behind[y] / lengths[y]);
        let mut found = packets!(BLOCK, |y| Hits { depth: behind[y] * (1.0 - FLUSH), ..Hits::SKY });
        finder.tracer(&self.in_block).trace_block(quad, &directions, &mut found);
        found.iter_mut().for_each(|hits| hits.depth = hits.solid.eq(NONE).select(f32::INFINITY, hits.depth));
        if found.iter().all(|hits| hits.is_surface().none()) {
            return;
        }

        let material = gbuffer.painter.palette.scene.material(material_of(first));
        let tint = Vec3::ONE.lerp(material.color, material.opacity.sqrt()) * (1.0 - material.opacity);
        gbuffer.fill(block, Some(|hits: &mut _| *hits = found));
        let materials = &mut gbuffer.materials[block];
        for (y, hits) in found.iter().enumerate() {
            let spans = self.in_block.solids.iter().map(|other| other.solid.body.span(&camera.rays(directions[y])));
            let exit = spans.fold(Float::ZERO, |exit, span| exit.max(span.is_open().keep(span.exit)));
            let thickness = hits.is_surface().keep(exit.min(behind[y]) - hits.depth).max(0.0) * lengths[y];
            // Close to a half for each `clarity` of the thickness.
            let through = 1.0 / thickness.fast_mul_add(0.19 / material.clarity, 1.0).squared().squared();
            materials.opacity[y] = through.fast_mul_add(material.opacity - 1.0, 1.0);
            materials.transmittance[y] = Vector::from(tint) * through;
        }
    }
}
