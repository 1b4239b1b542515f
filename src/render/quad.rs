//! The recursion: probe a quad, and either finish it or split it in four.

use super::View;
use super::block::Scratch;
use super::camera::Quad;
use super::cull::{Cones, split};
use super::lighting::Lighting;
use super::overlay::{self, Outcome};
use super::proof;
use super::quadratic::{PROBE_X, PROBE_Y};
use super::roster::Roster;
use super::stats::{Tally, Work};
use super::tile::{BLOCK, Stage, TILE, Tile};
use super::trace::Tracer;
use crate::geometry::{Aabb, Beam};
use crate::simd::Float;

/// How many times a tile can be split.
const LEVELS: usize = (TILE / BLOCK).ilog2() as usize;

/// One thread's scratch space.
pub struct Worker<'a> {
    pub stage: &'a Stage<'a>,
    pub tile: Tile,
    pub lighting: Lighting<'a>,
    pub scratch: Box<Scratch>,
    pub tally: Tally,
    work: Work,
    root: Roster<'a>,
    /// The rosters of the four children at each level of the recursion.
    levels: Vec<[Roster<'a>; 4]>,
}

impl<'a> Worker<'a> {
    pub fn new(stage: &'a Stage<'a>) -> Self {
        Self {
            stage,
            tile: Tile::new(),
            lighting: Lighting::new(stage),
            scratch: Box::default(),
            tally: Tally::default(),
            work: Work::default(),
            root: Roster::default(),
            levels: (0..LEVELS).map(|_| Default::default()).collect(),
        }
    }

    pub fn work(&self) -> Work {
        Work {
            visibility_evals: self.tally.lanes(),
            shadow_evals: self.lighting.shadow_tally.lanes(),
            occlusion_evals: self.lighting.occlusion_tally.lanes(),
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
        root.clear();
        self.tile.detailed = 0;
        scene.visit(|boxes| beam.meets(boxes), |id, solid| root.enrol(id, solid, |boxes| beam.meets(boxes)));
        root.members
            .sort_unstable_by_key(|member| (member.solid.body.bounds.distance(camera.eye).to_bits(), member.id));
        self.draw_quad(quad, &mut root, &mut levels);
        (self.root, self.levels) = (root, levels);
        if settings.view == View::Slice {
            overlay::draw_slice(&mut self.tile, quad, self.stage);
        }
    }

    pub fn tracer<'r>(&'r self, roster: &'r Roster<'a>) -> Tracer<'r, 'a> {
        Tracer { camera: self.stage.camera, settings: self.stage.settings, roster, tally: &self.tally }
    }

    fn draw_quad(&mut self, quad: Quad, roster: &mut Roster<'a>, levels: &mut [[Roster<'a>; 4]]) {
        let Stage { camera, settings, interpolates, .. } = *self.stage;
        if quad.visible_pixels(camera.size) == 0 {
            return;
        }
        if roster.members.is_empty() && interpolates {
            return self.draw_sky(quad);
        }

        let directions = quad.directions(camera, PROBE_X, PROBE_Y);
        let probes = &self.tracer(roster).trace_probes(directions);
        proof::drop_hidden(roster, probes, camera.points(directions, probes.depth));
        if interpolates && let Some(surface) = proof::single_surface(quad, camera, roster, probes, &self.tally) {
            return self.draw_patch(quad, &surface, probes);
        }

        let Some((children, deeper)) = levels.split_first_mut() else {
            return self.draw_traced_block(quad, roster);
        };
        let patience = if settings.mode.marches_cones() { probes.depth.greatest() * 1.1 } else { 0.0 };
        split(roster, &Cones::tiling(quad, camera), patience, &self.tally, children);
        for (index, child) in children.iter_mut().enumerate() {
            self.draw_quad(quad.child(index), child, deeper);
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
            overlay::mark_quad(&mut self.tile, quad, outcome);
        }
    }
}
