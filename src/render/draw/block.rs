//! Draws the smallest quads pixel by pixel, one packet for each row: those with an edge, fine light or a triangle in them.
//!
//! A block of primitives is lit and coloured at once. Those that show a mesh wait until the whole tile has been traced,
//! and then share their samples of light.

use super::mirrors::Mirrors;
use super::overlay::{Outcome, inspect};
use super::quad::Worker;
use super::sky::SKY_BLOCK_BOW;
use super::stage::Stage;
use crate::render::candidates::hits::{Hits, ShadingPoints};
use crate::render::candidates::list::CandidateList;
use crate::render::light::lighting::Light;
use crate::render::light::tile::{TileHits, TileLight};
use crate::render::light::upsample::Block;
use crate::render::shade::mesh::{OwnColors, Resolver};
use crate::render::shade::paint::{LitBlock, Paints};
use crate::render::shade::shader::ViewRays;
use crate::render::view::camera::Quad;
use crate::render::view::lattice::row_bits;
use crate::render::view::quadratic::centers;
use crate::render::view::tile::{BLOCK, BLOCKS, Rows, block_at, block_in, row_directions};
use crate::render::visibility::coverage::block_origin;
use crate::render::visibility::faces::FaceRow;
use crate::render::visibility::trace::Tracer;
use crate::scene::Solid;
use crate::simd::{Float, Vector, packets, set_bits};

/// What the blocks of a tile have hit, and working space for one of them.
pub struct Blocks {
    /// For each block that is waiting, then one more for the block that is not.
    hits: Vec<Rows<Hits>>,
    own: Vec<OwnColors>,
    /// One bit for each block that is waiting for its light.
    waiting: u64,
    /// Those of them that show triangles alone. They have no hits, and are resolved just before they are coloured.
    unresolved: u64,
    outcomes: [Outcome; BLOCKS],
    tile_light: TileLight,
    resolver: Resolver,
    shading: Rows<ShadingPoints>,
    light: Rows<Light>,
    paints: Rows<Paints>,
    colors: Rows<Vector>,
    pub mirrors: Mirrors,
}

/// The place in [`Blocks::hits`] of a block that is finished at once.
const AT_ONCE: usize = BLOCKS;

impl Blocks {
    pub fn new() -> Self {
        Self {
            hits: vec![[Hits::SKY; BLOCK]; BLOCKS + 1],
            own: vec![OwnColors::default(); BLOCKS + 1],
            waiting: 0,
            unresolved: 0,
            outcomes: [Outcome::Traced; BLOCKS],
            tile_light: TileLight::new(),
            resolver: Resolver::default(),
            shading: Default::default(),
            light: Default::default(),
            paints: Default::default(),
            colors: Default::default(),
            mirrors: Mirrors::new(),
        }
    }
}

fn place_for(quad: Quad, shows_mesh: bool) -> usize {
    if shows_mesh { block_at(quad.x, quad.y) } else { AT_ONCE }
}

impl<'a> Worker<'a> {
    #[inline(never)]
    pub fn draw_traced_block(&mut self, quad: Quad, candidates: &CandidateList<'a>) {
        let Stage { camera, settings, interpolates, .. } = *self.stage;
        let block = block_at(quad.x, quad.y);
        let has_triangles = self.raster.visible.touched >> block & 1 != 0;
        let place = place_for(
            quad,
            has_triangles || candidates.solids.iter().any(|candidate| candidate.solid.body.voxel > 0.0),
        );
        let hits = &mut self.blocks.hits[place];
        if has_triangles {
            self.blocks.resolver.resolve(&self.raster.visible, block, hits, &mut self.blocks.own[place]);
        } else {
            *hits = [Hits::SKY; BLOCK];
            self.blocks.own[place].reset();
        }
        let mut is_flat = has_triangles && self.raster.visible.flat >> block & 1 != 0 && interpolates;
        if !candidates.solids.is_empty() {
            let on_triangles = packets!(BLOCK, |y| hits[y].depth);
            Tracer { camera, settings, candidates, evals: &self.evals }.trace_block(
                quad,
                &row_directions(quad, camera),
                hits,
            );
            for y in (0..BLOCK).filter(|_| has_triangles) {
                let is_covered = !hits[y].depth.eq(on_triangles[y]);
                self.raster.visible.cover(block, y, is_covered);
                is_flat &= is_covered.none();
            }
        }
        if self.keeps_depth {
            self.tile.put_distances(quad, camera, |_, y| hits[y].depth);
        }
        self.light_or_wait(quad, place, if is_flat { Outcome::FinelyLit } else { Outcome::Traced });
    }

    /// Leaves `blocks`, which show nothing but triangles and sky, to wait for their light.
    pub fn put_off_triangles(&mut self, tile: Quad, blocks: u64) {
        self.blocks.waiting |= blocks;
        self.blocks.unresolved |= blocks;
        // Lighting needs normals, and those of a block with many faces cost too much to work out twice.
        for block in set_bits(blocks).filter(|&block| self.raster.visible.blocks[block % BLOCKS].is_crowded()) {
            let Blocks { hits, own, resolver, outcomes, unresolved, .. } = &mut *self.blocks;
            resolver.resolve(&self.raster.visible, block, &mut hits[block], &mut own[block]);
            (*unresolved, outcomes[block]) = (*unresolved & !(1 << block), Outcome::Traced);
        }
        for block in set_bits(if self.keeps_depth { blocks } else { 0 }) {
            let inverse_depth = &self.raster.visible.blocks[block].inverse_depth;
            self.tile.put_distances(block_in(tile, block), self.stage.camera, |_, y| 1.0 / inverse_depth[y]);
        }
    }

    /// Draws a block whose hits have been interpolated across one surface of `solid`.
    #[inline(always)]
    pub fn draw_interpolated_block(&mut self, quad: Quad, solid: &Solid, row: impl Fn(usize) -> Hits) {
        let place = place_for(quad, solid.body.voxel > 0.0);
        self.blocks.hits[place].iter_mut().enumerate().for_each(|(y, hits)| *hits = row(y));
        self.blocks.own[place].reset();
        self.light_or_wait(quad, place, Outcome::FinelyLit);
    }

    /// Draws `hits` in the place of a block that is finished already.
    pub fn draw_over(&mut self, quad: Quad, hits: &Rows<Hits>) {
        self.blocks.hits[AT_ONCE] = *hits;
        self.blocks.own[AT_ONCE].reset();
        self.light_block(quad, AT_ONCE);
        self.shade_block(quad, AT_ONCE, Outcome::Traced);
    }

    /// The same for the block's triangles, where they are nearer than `behind`. Returns their opacity.
    pub fn draw_triangles_over(&mut self, quad: Quad, behind: &Rows<Float>) -> Rows<Float> {
        let Blocks { hits, own, resolver, .. } = &mut *self.blocks;
        let (hits, own) = (&mut hits[AT_ONCE], &mut own[AT_ONCE]);
        resolver.resolve(&self.raster.visible, block_at(quad.x, quad.y), hits, own);
        hits.iter_mut()
            .zip(behind)
            .for_each(|(hits, behind)| hits.depth = hits.depth.lt(*behind).select(hits.depth, f32::INFINITY));
        let opacity = packets!(BLOCK, |y| hits[y].is_surface().keep(own.opacity[y]));
        self.light_block(quad, AT_ONCE);
        self.shade_block(quad, AT_ONCE, Outcome::Traced);
        opacity
    }

    #[inline(always)]
    fn light_or_wait(&mut self, quad: Quad, place: usize, outcome: Outcome) {
        if self.stage.settings.view.needs_light() && place != AT_ONCE {
            (self.blocks.waiting, self.blocks.outcomes[place]) = (self.blocks.waiting | 1 << place, outcome);
            return;
        }
        self.light_block(quad, place);
        self.shade_block(quad, place, outcome);
        self.finish(quad, outcome);
    }

    #[inline(never)]
    fn light_block(&mut self, quad: Quad, place: usize) {
        let Stage { camera, settings, interpolates, .. } = *self.stage;
        let Blocks { hits, shading, light, .. } = &mut *self.blocks;
        let (hits, directions) = (&hits[place], row_directions(quad, camera));
        if settings.view.needs_light() && hits.iter().any(|hits| hits.is_surface().any()) {
            for ((row, hits), direction) in shading.iter_mut().zip(hits).zip(directions) {
                let active = hits.is_surface();
                let point = camera.points(direction, active.keep(hits.depth));
                *row = ShadingPoints { point, normal: hits.normal, solid: hits.solid, lift: Float::ZERO, active };
            }
            self.lighting.gather_block(shading, hits);
            let block = Block { lighting: &self.lighting, camera, hits, shading };
            if self.lighting.is_open() {
                light.fill(Light::OPEN);
            } else if interpolates {
                block.light_sparsely(light);
            } else {
                block.light_fully(light);
            }
        }
    }

    /// Lights and colours the blocks of `tile` that are waiting.
    #[inline(never)]
    pub fn draw_waiting_blocks(&mut self, tile: Quad) {
        let Stage { scene, camera, settings, interpolates, ref shader, .. } = *self.stage;
        let (waiting, unresolved) =
            (std::mem::take(&mut self.blocks.waiting), std::mem::take(&mut self.blocks.unresolved));
        if waiting != 0 && interpolates {
            let seen =
                TileHits { scene, camera, tile, hits: &self.blocks.hits, visible: &self.raster.visible, unresolved };
            self.blocks.tile_light.solve(seen, waiting, &mut self.lighting);
        }
        let may_be_patches = settings.view.is_lit() && !settings.linear && shader.shows_own_materials();
        let smooth = if may_be_patches { unresolved & !self.blocks.tile_light.uneven() } else { 0 };
        for block in set_bits(waiting).map(|block| block % BLOCKS) {
            if smooth >> block & 1 != 0 && self.fill_plain_face(block_in(tile, block), block) {
                continue;
            }
            let (quad, visible) = (block_in(tile, block), &self.raster.visible);
            let Blocks { hits, own, resolver, light, tile_light, outcomes, .. } = &mut *self.blocks;
            let (mut place, mut outcome) = (block, outcomes[block]);
            if unresolved >> block & 1 != 0 {
                resolver.resolve(visible, block, &mut hits[AT_ONCE], &mut own[AT_ONCE]);
                (place, outcome) =
                    (AT_ONCE, if visible.flat >> block & 1 != 0 { Outcome::FinelyLit } else { Outcome::Traced });
            }
            if interpolates {
                let hits = &hits[place];
                tile_light.read(block, |y| hits[y].normal, light);
            } else {
                TileHits { scene, camera, tile, hits, visible, unresolved }.light_fully(
                    block,
                    &mut self.lighting,
                    light,
                );
            }
            self.shade_block(quad, place, outcome);
            self.finish(quad, outcome);
        }
    }

    /// Draws a block in smooth light as a patch, if one plain face covers it: only its first and last rows are shaded.
    #[inline(always)]
    fn fill_plain_face(&mut self, quad: Quad, block: usize) -> bool {
        let (visible, shader) = (&self.raster.visible, &self.stage.shader);
        let Some(face) = visible.plain_face(block) else { return false };
        let (origin, inverse_depth) = (block_origin(block), &visible.blocks[block].inverse_depth);
        let rows = packets!(2, |end| FaceRow::from(
            face.planes.along(Float::RAMP + origin.x, origin.y + (end * (BLOCK - 1)) as f32)
        ));
        let (normals, mut light) = (packets!(2, |end| rows[end].normal.fast_normalize()), [Light::OPEN; 2]);
        self.blocks.tile_light.read(block, |end| normals[end], &mut light);
        let (bearing, finish) = (shader.bearing_of(quad), shader.plain_finish());
        let [top, bottom] = packets!(2, |end| {
            let depth = 1.0 / inverse_depth[end * (BLOCK - 1)];
            let at = shader.incidence(&bearing, depth, normals[end], finish.gloss);
            shader.display(&shader.terms(&bearing, &at, &light[end], &finish, true), rows[end].paint * depth)
        });
        let step = (bottom - top) * (1.0 / (BLOCK - 1) as f32);
        self.tile.put_block(quad, |y| step.fast_mul_add(y as f32, top));
        self.finish(quad, Outcome::Patch);
        true
    }

    /// Turns a block's hits and light into pixels.
    #[inline(never)]
    fn shade_block(&mut self, quad: Quad, place: usize, outcome: Outcome) {
        let Stage { camera, settings, interpolates, ref shader, .. } = *self.stage;
        let Blocks { hits, own, light, paints, colors, mirrors, .. } = &mut *self.blocks;
        let (hits, own) = (&hits[place], &own[place]);
        let surface = (0..BLOCK).fold(0, |bits, y| bits | row_bits(hits[y].is_surface(), y));
        // One triangle has no edges to smooth, and its texture is filtered already.
        let block = block_at(quad.x, quad.y);
        self.tile.detailed |=
            u64::from(outcome == Outcome::Traced || self.raster.visible.touched >> block & 1 == 0) << block;

        if !settings.view.is_lit() {
            let directions = row_directions(quad, camera);
            shader.paint_block(surface, &directions, hits, own, paints);
            *colors = packets!(BLOCK, |y| inspect(
                self.stage,
                &ViewRays::to(directions[y], &hits[y]),
                &hits[y],
                &light[y],
                &paints[y]
            ));
        } else if surface != 0 {
            let painted = shader.shade_block(&LitBlock { quad, surface, hits, own, light }, paints, colors);
            if painted.has_mirror && self.stage.effects.reflections {
                mirrors.note(quad, hits, Some(own), shader);
            }
        }
        if surface != u64::MAX && settings.view.is_lit() {
            let patch = if interpolates { shader.sky_patch(quad, SKY_BLOCK_BOW) } else { None };
            let columns = patch.map(|patch| patch.columns(centers(Float::RAMP, BLOCK)));
            for (y, &direction) in row_directions(quad, camera).iter().enumerate() {
                let sky =
                    columns.as_ref().map_or_else(|| shader.sky(direction), |sky| sky.at(centers(y as f32, BLOCK)));
                colors[y] = sky.replace(hits[y].is_surface(), colors[y]);
            }
        }
        self.tile.set_block(quad, colors);
    }
}
