//! Draws the smallest quads pixel by pixel, one packet for each row: those with an edge or fine light in them.

use super::camera::Quad;
use super::lattice::row_bits;
use super::lighting::Light;
use super::occlusion::Sites;
use super::overlay::{self, Outcome};
use super::pattern::accent;
use super::quad::Worker;
use super::quadratic::centers;
use super::roster::Roster;
use super::shade::{Finish, Sight};
use super::tile::{BLOCK, Stage};
use super::trace::{Hits, material_of};
use super::upsample::Block;
use crate::scene::{Pattern, SolidId};
use crate::simd::{Float, LANES, Mask, Vector, packets, set_bits};

pub type Rows<T> = [T; BLOCK];

#[inline(always)]
pub fn row_directions(quad: Quad, stage: &Stage) -> Rows<Vector> {
    let camera = stage.camera;
    let top = camera.directions(Float::RAMP + (quad.x as f32 + 0.5), (quad.y as f32 + 0.5).into());
    packets!(BLOCK, |y| top + camera.down * y as f32)
}

/// Working space for one block, kept so that it need not be cleared each time.
#[derive(Default)]
pub struct Scratch {
    sites: Rows<Sites>,
    light: Rows<Light>,
    /// The square root of each pixel's albedo.
    roots: Rows<Vector>,
    finishes: Rows<Finish>,
}

#[inline(always)]
fn sight(directions: &Rows<Vector>, hits: &Rows<Hits>, y: usize) -> Sight {
    Sight { direction: directions[y], depth: hits[y].is_surface().keep(hits[y].depth), normal: hits[y].normal }
}

impl<'a> Worker<'a> {
    #[inline(never)]
    pub fn draw_traced_block(&mut self, quad: Quad, roster: &Roster<'a>) {
        let directions = row_directions(quad, self.stage);
        let mut hits = [Hits::SKY; BLOCK];
        self.tracer(roster).trace_block(quad, &directions, &mut hits);
        if self.stage.keeps_depth {
            self.tile.put_distances(quad, self.stage.camera, |_, y| hits[y].depth);
        }
        self.draw_block(quad, &directions, &hits);
        self.finish(quad, Outcome::Traced);
    }

    #[inline(never)]
    pub fn draw_block(&mut self, quad: Quad, directions: &Rows<Vector>, hits: &Rows<Hits>) {
        let Stage { camera, settings, interpolates, ref shader, .. } = *self.stage;
        let mut surface = 0;
        for (y, site) in self.scratch.sites.iter_mut().enumerate() {
            let active = hits[y].is_surface();
            let point = camera.points(directions[y], active.keep(hits[y].depth));
            *site = Sites { point, normal: hits[y].normal, solid: hits[y].solid, active };
            surface |= row_bits(active, y);
        }
        if surface != 0 {
            self.light_block(hits);
        }
        if !settings.view.is_lit() {
            for y in 0..BLOCK {
                let color = overlay::inspect(self.stage, &sight(directions, hits, y), &hits[y], &self.scratch.light[y]);
                self.tile.put(quad.x, quad.y + y, color);
            }
            return;
        }

        // Each stage runs over all rows before the next, since one row alone is a long chain with nothing to overlap.
        self.paint_block(surface, directions, hits);
        let Scratch { light, roots, finishes, .. } = &mut *self.scratch;
        if surface != 0 {
            let terms = packets!(BLOCK, |y| shader.terms(&sight(directions, hits, y), &light[y], &finishes[y]));
            roots.iter_mut().zip(&terms).for_each(|(color, terms)| *color = terms.display(*color));
        }
        let colors = roots;
        if surface != u64::MAX {
            let patch = if interpolates { shader.sky_patch(quad, self.stage, 8.0) } else { None };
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
        let Scratch { sites, light, .. } = &mut *self.scratch;
        self.lighting.gather(sites);
        let block = Block { lighting: &self.lighting, camera: self.stage.camera, hits, sites };
        if self.lighting.is_open() {
            light.fill(Light::OPEN);
        } else if self.stage.interpolates {
            block.light_sparsely(light);
        } else {
            block.light_fully(light);
        }
    }

    /// Finds the albedo and finish of the `unpainted` pixels, one material at a time.
    #[inline(never)]
    fn paint_block(&mut self, mut unpainted: u64, directions: &Rows<Vector>, hits: &Rows<Hits>) {
        let Stage { scene, shader, .. } = self.stage;
        let Scratch { sites, roots, finishes, .. } = &mut *self.scratch;
        while let Some(pixel) = set_bits(unpainted).next() {
            let first = &hits[pixel / LANES % BLOCK];
            let (coat, solid) = (first.coat.lane(pixel), scene.solid(SolidId(first.solid.lane(pixel) as usize)));
            let (material, is_baked) = (shader.material(material_of(coat)), shader.is_baked(solid, material_of(coat)));
            let masks: Rows<Mask> = packets!(BLOCK, |y| hits[y].coat.eq(coat));
            for y in 0..BLOCK {
                unpainted &= !row_bits(masks[y], y);
                finishes[y] = finishes[y].replace(masks[y], Finish::of(material));
            }
            let rows = (0..BLOCK).filter(|&y| masks[y].any());
            if is_baked {
                rows.for_each(|y| roots[y] = roots[y].replace(masks[y], shader.baked_colors(solid, &sites[y].point)));
            } else if material.pattern == Pattern::Plain {
                (0..BLOCK).for_each(|y| roots[y] = roots[y].replace(masks[y], material.color));
            } else {
                let texels = packets!(BLOCK, |y| shader.texels(&sight(directions, hits, y), solid, material).texel);
                for y in 0..BLOCK {
                    let share = accent(material.pattern, &texels[y]);
                    roots[y] =
                        roots[y].replace(masks[y], Vector::from(material.color).fast_lerp(material.accent, share));
                }
            }
        }
    }
}
