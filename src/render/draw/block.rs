//! Draws the smallest quads pixel by pixel, one packet for each row: those with an edge or fine light in them.

use super::overlay::{Outcome, inspect};
use super::quad::Worker;
use super::sky::SKY_BLOCK_BOW;
use super::stage::Stage;
use crate::render::candidates::hits::{Hits, ShadingPoints, material_of};
use crate::render::candidates::list::CandidateList;
use crate::render::light::lighting::Light;
use crate::render::light::upsample::Block;
use crate::render::shade::pattern::{Texel, accent};
use crate::render::shade::shader::{Finish, ViewRays};
use crate::render::view::camera::Quad;
use crate::render::view::lattice::row_bits;
use crate::render::view::quadratic::centers;
use crate::render::view::tile::{BLOCK, Rows, block_at, row_directions};
use crate::scene::{Pattern, SolidId};
use crate::simd::{Float, LANES, Vector, packets, set_bits};

/// Working space for one block, kept so that it need not be cleared each time.
#[derive(Default)]
pub struct Scratch {
    shading: Rows<ShadingPoints>,
    light: Rows<Light>,
    paints: Rows<Paints>,
    colors: Rows<Vector>,
}

/// The materials of one row. Like a patch, a block lights both colours and mixes the results, so the two agree.
#[derive(Clone, Copy, Default)]
struct Paints {
    color: Vector,
    accent: Vector,
    share: Float,
    finish: Finish,
}

#[inline(always)]
fn view_rays(directions: &Rows<Vector>, hits: &Rows<Hits>, y: usize) -> ViewRays {
    ViewRays { direction: directions[y], depth: hits[y].is_surface().keep(hits[y].depth), normal: hits[y].normal }
}

impl<'a> Worker<'a> {
    #[inline(never)]
    pub fn draw_traced_block(&mut self, quad: Quad, candidates: &CandidateList<'a>) {
        let directions = row_directions(quad, self.stage.camera);
        let mut hits = [Hits::SKY; BLOCK];
        self.tracer(candidates).trace_block(quad, &directions, &mut hits);
        if self.stage.keeps_depth {
            self.tile.put_distances(quad, self.stage.camera, |_, y| hits[y].depth);
        }
        self.draw_block(quad, &directions, &hits);
        self.finish(quad, Outcome::Traced);
    }

    #[inline(never)]
    pub fn draw_block(&mut self, quad: Quad, directions: &Rows<Vector>, hits: &Rows<Hits>) {
        let Stage { camera, settings, interpolates, ref shader, .. } = *self.stage;
        self.tile.detailed |= 1 << block_at(quad.x, quad.y);
        let mut surface = 0;
        for (y, row) in self.scratch.shading.iter_mut().enumerate() {
            let active = hits[y].is_surface();
            let point = camera.points(directions[y], active.keep(hits[y].depth));
            *row = ShadingPoints { point, normal: hits[y].normal, solid: hits[y].solid, active };
            surface |= row_bits(active, y);
        }
        if surface != 0 {
            self.light_block(hits);
        }
        if !settings.view.is_lit() {
            for y in 0..BLOCK {
                let color = inspect(self.stage, &view_rays(directions, hits, y), &hits[y], &self.scratch.light[y]);
                self.tile.put(quad.x, quad.y + y, color);
            }
            return;
        }

        // Each stage runs over all rows before the next, since one row alone is a long chain with nothing to overlap.
        let has_pattern = self.paint_block(surface, directions, hits);
        let Scratch { light, paints, colors, .. } = &mut *self.scratch;
        if surface != 0 {
            let terms =
                packets!(BLOCK, |y| shader.terms(&view_rays(directions, hits, y), &light[y], &paints[y].finish));
            for ((color, terms), paints) in colors.iter_mut().zip(&terms).zip(paints) {
                *color = terms.display(paints.color);
                if has_pattern {
                    *color = color.fast_lerp(terms.display(paints.accent), paints.share);
                }
            }
        }
        if surface != u64::MAX {
            let patch = if interpolates { shader.sky_patch(quad, SKY_BLOCK_BOW) } else { None };
            let columns = patch.map(|patch| patch.columns(centers(Float::RAMP, BLOCK)));
            for y in 0..BLOCK {
                let sky =
                    columns.as_ref().map_or_else(|| shader.sky(directions[y]), |sky| sky.at(centers(y as f32, BLOCK)));
                colors[y] = sky.replace(hits[y].is_surface(), colors[y]);
            }
        }
        colors.iter().enumerate().for_each(|(y, color)| self.tile.put(quad.x, quad.y + y, *color));
    }

    #[inline(always)]
    fn light_block(&mut self, hits: &Rows<Hits>) {
        let Scratch { shading, light, .. } = &mut *self.scratch;
        self.lighting.gather_block(shading, hits);
        let block = Block { lighting: &self.lighting, camera: self.stage.camera, hits, shading };
        if self.lighting.is_open() {
            light.fill(Light::OPEN);
        } else if self.stage.interpolates {
            block.light_sparsely(light);
        } else {
            block.light_fully(light);
        }
    }

    /// Looks up the materials of the `unpainted` pixels, one at a time. Says whether any has a pattern.
    #[inline(never)]
    fn paint_block(&mut self, mut unpainted: u64, directions: &Rows<Vector>, hits: &Rows<Hits>) -> bool {
        let Stage { scene, shader, .. } = self.stage;
        let Scratch { shading, paints, .. } = &mut *self.scratch;
        let mut has_pattern = false;
        while let Some(pixel) = set_bits(unpainted).next() {
            let first = &hits[pixel / LANES % BLOCK];
            let (paint_key, solid) =
                (first.paint_key.lane(pixel), scene.solid(SolidId(first.solid.lane(pixel) as usize)));
            let material = shader.material(material_of(paint_key));
            let masks = packets!(BLOCK, |y| hits[y].paint_key.eq(paint_key));
            let mut pixels = 0;
            for (y, (paints, mask)) in paints.iter_mut().zip(masks).enumerate() {
                pixels |= row_bits(mask, y);
                *paints = Paints {
                    color: paints.color.replace(mask, material.color),
                    accent: paints.accent.replace(mask, material.accent),
                    share: (!mask).keep(paints.share),
                    finish: paints.finish.replace(mask, Finish::of(material)),
                };
            }
            unpainted &= !pixels;
            let rows = pixel / LANES % BLOCK..BLOCK - pixels.leading_zeros() as usize / LANES;
            if shader.is_baked(solid, material_of(paint_key)) {
                for y in rows {
                    paints[y].color = paints[y].color.replace(masks[y], shader.baked_colors(solid, &shading[y].point));
                }
            } else if material.pattern != Pattern::Plain {
                has_pattern = true;
                let mut texels = [Texel::default(); BLOCK];
                for y in rows.clone() {
                    texels[y] = shader.texels(&view_rays(directions, hits, y), solid, material).texel;
                }
                for y in rows {
                    paints[y].share += masks[y].keep(accent(material.pattern, &texels[y]));
                }
            }
        }
        has_pattern
    }
}
