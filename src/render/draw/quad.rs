//! The recursion: control ray a quad, and either finish it or split it in four.

use super::block::Blocks;
use super::overlay::{Outcome, draw_slice, mark_quad};
use super::stage::Stage;
use crate::geometry::{Aabb, Beam};
use crate::render::candidates::list::{CandidateList, Representation};
use crate::render::light::lighting::Lighting;
use crate::render::view::camera::Quad;
use crate::render::view::quadratic::{CONTROL_X, CONTROL_Y};
use crate::render::view::settings::View;
use crate::render::view::stats::{EvalCounter, Work};
use crate::render::view::tile::{BLOCK, TILE, Tile, block_in, blocks_of};
use crate::render::visibility::caster::Caster;
use crate::render::visibility::cones::{Cones, DEPTH_SLACK, split};
use crate::render::visibility::proof::{drop_hidden, single_surface};
use crate::render::visibility::raster::{Raster, TileMeshes};
use crate::render::visibility::trace::Tracer;
use crate::scene::RayVisibility;
use crate::simd::{Float, set_bits};

/// How many times a tile can be split.
const LEVELS: usize = (TILE / BLOCK).ilog2() as usize;

/// Cones march to this multiple of the depth of the farthest control ray. Solids beyond that are probably hidden.
const CONE_OVERRUN: f32 = 1.1;

/// One thread's scratch space.
pub struct Worker<'a> {
    pub stage: &'a Stage<'a>,
    pub tile: Tile<'a>,
    pub lighting: Lighting<'a>,
    pub raster: Raster<'a>,
    pub blocks: &'a mut Blocks,
    pub evals: EvalCounter,
    pub caster: Caster<'a>,
    pub mirror_lighting: Lighting<'a>,
    /// Whether the tile in hand records its distances.
    pub keeps_depth: bool,
    pub work: Work,
    /// Whether it has drawn any triangles.
    has_meshes: bool,
    /// The solids in the tile that can be seen through.
    clear: CandidateList<'a>,
    root: CandidateList<'a>,
    /// The candidate lists of the four children at each level of the recursion.
    levels: Vec<[CandidateList<'a>; 4]>,
}

impl<'a> Worker<'a> {
    pub fn new(stage: &'a Stage<'a>, blocks: &'a mut Blocks) -> Self {
        Self {
            stage,
            tile: Tile::new(stage.settings.linear),
            caster: Caster::new(stage.scene),
            mirror_lighting: Lighting::new(&stage.mirrored_light),
            keeps_depth: false,
            has_meshes: false,
            clear: CandidateList::default(),
            lighting: Lighting::new(&stage.light),
            raster: Raster::new(),
            blocks,
            evals: EvalCounter::default(),
            work: Work::default(),
            root: CandidateList::default(),
            levels: (0..LEVELS).map(|_| Default::default()).collect(),
        }
    }

    pub fn work(&self) -> Work {
        Work {
            visibility_evals: self.evals.lanes(),
            shadow_evals: self.lighting.shadow_evals.lanes(),
            occlusion_evals: self.lighting.occlusion_evals.lanes(),
            indirect_time: self.work.indirect_time + self.lighting.probe_timer.total(),
            ..self.work
        }
    }

    pub fn draw_tile(&mut self, x: usize, y: usize) {
        let Stage { camera, scene, settings, .. } = *self.stage;
        let quad = Quad { x, y, size: TILE };
        let axis = quad.directions(camera, Float::ZERO, Float::ZERO).lane(0);
        let growth = (camera.right.abs() + camera.down.abs()) * (TILE as f32 * 0.5);
        let beam = Beam::new(Aabb::ball(camera.eye, 1e-3), axis, growth, f32::INFINITY);

        let (mut root, mut levels) = (std::mem::take(&mut self.root), std::mem::take(&mut self.levels));
        let mut clear = std::mem::take(&mut self.clear);
        root.clear();
        clear.clear();
        self.tile.detailed = 0;
        self.raster.clear();
        let sees_through = settings.transparency && settings.view.is_lit();
        scene.visit(
            |boxes| beam.meets(boxes),
            |id, solid| {
                let list =
                    if sees_through && solid.visibility == RayVisibility::Transparent { &mut clear } else { &mut root };
                list.add(id, solid, |boxes| beam.meets(boxes));
            },
        );
        for list in [&mut root, &mut clear] {
            list.solids.sort_unstable_by_key(|candidate| {
                (candidate.solid.body.bounds.distance(camera.eye).to_bits(), candidate.id)
            });
        }
        let has_overlay = !clear.solids.is_empty() || self.stage.puffs.iter().any(|puff| puff.may_cover(quad));
        self.keeps_depth = self.stage.keeps_depth || has_overlay;
        for candidate in &mut root.solids {
            candidate.representation = self.stage.representation_of(candidate);
        }
        self.has_meshes = root.has_triangles();
        if self.has_meshes {
            self.draw_meshes(quad, &mut root);
        }
        self.draw_quad(quad, &mut root, &mut levels);
        self.draw_waiting_blocks(quad);
        self.draw_mirrors(quad);
        if has_overlay {
            let (start, reflecting) = (std::time::Instant::now(), self.work.reflection_time);
            self.draw_clear(quad, &clear);
            self.draw_puffs(quad);
            self.work.transparency_time += start.elapsed().saturating_sub(self.work.reflection_time - reflecting);
        }
        (self.root, self.levels, self.clear) = (root, levels, clear);
        if settings.view == View::Slice {
            draw_slice(&mut self.tile, quad, self.stage);
        }
    }

    fn tracer<'r>(&'r self, candidates: &'r CandidateList<'a>) -> Tracer<'r, 'a> {
        Tracer { camera: self.stage.camera, settings: self.stage.settings, candidates, evals: &self.evals }
    }

    /// Finds the triangles that show in `tile`. Of a mesh, that leaves only the faces that its cutters make.
    fn draw_meshes(&mut self, tile: Quad, candidates: &mut CandidateList<'a>) {
        let Stage { camera, settings, .. } = *self.stage;
        if candidates.solids.iter().any(|candidate| candidate.representation == Representation::Field) {
            let directions = tile.directions(camera, CONTROL_X, CONTROL_Y);
            let controls = &self.tracer(candidates).trace_controls(directions);
            drop_hidden(candidates, controls, camera.points(directions, controls.depth));
        }
        self.raster.draw(TileMeshes {
            tile,
            camera,
            candidates,
            marches_cones: settings.marches_cones(),
            evals: &self.evals,
        });
        candidates.solids.retain(|other| other.representation == Representation::Field || other.cut_count > 0);
    }

    fn draw_quad(&mut self, quad: Quad, candidates: &mut CandidateList<'a>, levels: &mut [[CandidateList<'a>; 4]]) {
        let Stage { camera, settings, interpolates, .. } = *self.stage;
        if quad.visible_pixels(camera.size) == 0 {
            return;
        }
        let blocks = blocks_of(quad);
        let shows_triangles = self.raster.visible.touched & blocks != 0;
        if self.has_meshes {
            let far = self.raster.far(blocks) * (1.0 + DEPTH_SLACK);
            candidates.solids.retain(|other| {
                other.depths.near <= far && (other.representation == Representation::Field || other.cut_count > 0)
            });
        }
        if candidates.solids.is_empty() && shows_triangles {
            return self.draw_triangles(quad, candidates);
        } else if candidates.solids.is_empty() && interpolates {
            return self.draw_sky(quad);
        }

        let directions = quad.directions(camera, CONTROL_X, CONTROL_Y);
        let controls = &self.tracer(candidates).trace_controls(directions);
        drop_hidden(candidates, controls, camera.points(directions, controls.depth));
        let may_be_patch = !shows_triangles
            || controls.depth.lt(self.raster.visible.near(blocks) * (1.0 - camera.pixel * quad.size as f32)).all();
        if interpolates
            && may_be_patch
            && let Some(surface) = single_surface(quad, camera, candidates, controls, &self.evals)
        {
            self.raster.visible.touched &= !blocks;
            return self.draw_patch(quad, &surface, controls);
        }

        let Some((children, deeper)) = levels.split_first_mut() else {
            return self.draw_traced_block(quad, candidates);
        };
        let march_limit = if settings.marches_cones() { controls.depth.greatest() * CONE_OVERRUN } else { 0.0 };
        split(candidates, &Cones::tiling(quad, camera), march_limit, &self.evals, children);
        for (index, child) in children.iter_mut().enumerate() {
            self.draw_quad(quad.child(index), child, deeper);
        }
    }

    /// Draws a quad that shows triangles and sky, and nothing else.
    fn draw_triangles(&mut self, quad: Quad, nothing: &CandidateList<'a>) {
        let Stage { camera, settings, interpolates, .. } = *self.stage;
        let touched = blocks_of(quad) & self.raster.visible.touched;
        if interpolates && settings.view.needs_light() {
            self.put_off_triangles(quad, touched);
            return set_bits(blocks_of(quad) & !touched).for_each(|block| self.draw_sky(block_in(quad, block)));
        }
        for block in set_bits(blocks_of(quad)) {
            if touched >> block & 1 == 0 && interpolates {
                self.draw_sky(block_in(quad, block));
            } else if block_in(quad, block).visible_pixels(camera.size) > 0 {
                self.draw_traced_block(block_in(quad, block), nothing);
            }
        }
    }

    /// Accounts for a quad that has been drawn.
    #[inline(always)]
    pub fn finish(&mut self, quad: Quad, outcome: Outcome) {
        let pixels = quad.visible_pixels(self.stage.camera.size);
        self.work.pixels += pixels;
        if outcome != Outcome::Traced {
            self.work.interpolated += pixels;
        }
        if self.stage.settings.view == View::Quads {
            mark_quad(&mut self.tile, quad, outcome);
        }
    }
}
