//! The recursion: trace a quad's control rays, and either prove what it shows or split it in four.

use super::buffer::GBuffer;
use crate::geometry::{Aabb, Beam};
use crate::render::candidates::list::{Candidate, CandidateList, Depths, Representation};
use crate::render::material::coats::may_be_coated;
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::quadratic::{CONTROL_X, CONTROL_Y};
use crate::render::view::settings::{Mode, Settings};
use crate::render::view::stats::EvalCounter;
use crate::render::view::tile::{BLOCK, TILE, block_at, block_in, blocks_of, row_directions};
use crate::render::visibility::cones::{Cones, DEPTH_SLACK, split};
use crate::render::visibility::damage::Damage;
use crate::render::visibility::lattice::Lattice;
use crate::render::visibility::proof::{drop_hidden, single_surface};
use crate::render::visibility::raster::{Raster, TileMeshes};
use crate::render::visibility::trace::Tracer;
use crate::scene::{RayVisibility, Scene, SolidId, Surface};
use crate::simd::{Float, set_bits};

/// How many times a tile can be split.
const LEVELS: usize = (TILE / BLOCK).ilog2() as usize;
/// Cones march to this multiple of the depth of the farthest control ray. Solids beyond that are probably hidden.
const CONE_OVERRUN: f32 = 1.1;
/// The eye counts as a ball of this radius, in metres, when a tile asks for its candidates.
const EYE_RADIUS: f32 = 1e-3;

pub struct SurfaceFinder<'a> {
    scene: &'a Scene,
    camera: &'a Camera,
    settings: &'a Settings,
    /// The meshes that the eye is inside. Their triangles face away from it, so they are drawn from their fields.
    around_eye: Vec<SolidId>,
    raster: Raster<'a>,
    damage: Damage,
    /// The candidates of the tile, and those of the four children at each level of the recursion.
    root: CandidateList<'a>,
    levels: Vec<[CandidateList<'a>; 4]>,
    pub evals: EvalCounter,
}

#[inline(always)]
fn sort_by_distance(list: &mut CandidateList, camera: &Camera) {
    list.solids
        .sort_unstable_by_key(|candidate| (candidate.solid.body.bounds.distance(camera.eye).to_bits(), candidate.id));
}

impl<'a> SurfaceFinder<'a> {
    pub fn new(scene: &'a Scene, camera: &'a Camera, settings: &'a Settings) -> Self {
        Self {
            scene,
            camera,
            settings,
            around_eye: scene.meshes_around(camera.eye),
            raster: Raster::new(),
            damage: Damage::default(),
            root: CandidateList::default(),
            levels: (0..LEVELS).map(|_| Default::default()).collect(),
            evals: EvalCounter::default(),
        }
    }

    /// Fills the G-buffer with the opaque surfaces of a tile. The solids that can be seen through go in `transparent`.
    pub fn find_opaque(&mut self, tile: Quad, gbuffer: &mut GBuffer<'a>, transparent: &mut CandidateList<'a>) {
        let (mut root, mut levels) = (std::mem::take(&mut self.root), std::mem::take(&mut self.levels));
        self.find_candidates(tile, &mut root, transparent);
        self.choose_representations(tile, &mut root);
        gbuffer.clear(tile);
        let has = |list: &CandidateList, way| list.solids.iter().any(|candidate| candidate.representation == way);
        if has(&root, Representation::Field)
            && (has(&root, Representation::Triangles) || has(&root, Representation::Lattice))
        {
            let directions = tile.directions(self.camera, CONTROL_X, CONTROL_Y);
            let controls = &self.tracer(&root).trace_controls(directions);
            drop_hidden(&mut root, u64::MAX, controls, self.camera.points(directions, controls.depth));
        }
        if has(&root, Representation::Triangles) {
            self.draw_triangles(&root, gbuffer);
        }
        if has(&root, Representation::Lattice) {
            gbuffer.lattice.draw(&self.tracer(&root), tile);
            root.solids.retain(|candidate| candidate.representation != Representation::Lattice);
        }
        self.find_in_quad(tile, &mut root, &mut levels, gbuffer);
        if !self.settings.interpolates() {
            (gbuffer.traced, gbuffer.flat) = (gbuffer.filled, 0);
        }
        (self.root, self.levels) = (root, levels);
    }

    /// The solids in a tile's frustum, nearest first.
    fn find_candidates(&self, tile: Quad, opaque: &mut CandidateList<'a>, transparent: &mut CandidateList<'a>) {
        let Self { scene, camera, settings, .. } = *self;
        let axis = tile.directions(camera, Float::ZERO, Float::ZERO).lane(0);
        let growth = (camera.right.abs() + camera.down.abs()) * (TILE as f32 * 0.5);
        let beam = Beam::new(Aabb::ball(camera.eye, EYE_RADIUS), axis, growth, f32::INFINITY);
        let sees_through = settings.transparency && settings.view.is_lit();
        opaque.clear();
        transparent.clear();
        scene.visit(
            |boxes| beam.meets(boxes),
            |id, solid| {
                let is_transparent = sees_through && solid.visibility == RayVisibility::Transparent;
                if is_transparent { &mut *transparent } else { &mut *opaque }.add(id, solid, |boxes| beam.meets(boxes));
            },
        );
        sort_by_distance(opaque, camera);
        sort_by_distance(transparent, camera);
    }

    /// Settles how each candidate is to be found. The blocks where a carving shows become another candidate.
    fn choose_representations(&mut self, tile: Quad, list: &mut CandidateList<'a>) {
        let (camera, settings, count) = (self.camera, self.settings, list.solids.len());
        let has_lattice = matches!(settings.mode, Mode::Patches | Mode::Cones);
        let has_damage = has_lattice && list.cuts.iter().any(|cut| cut.cutter.is_carving());
        if has_damage {
            self.damage.find(list, camera, tile, &self.evals);
        }
        for place in 0..count {
            let (mut intact, mut carved) = (list.solids[place], list.solids[place]);
            if has_damage {
                intact.cut_count = list.field(&carved, &self.evals).uncarved().cuts.len() as u32;
            }
            carved.representation = Representation::Lattice;
            if intact.solid.surface.unwrap_or(settings.surface) == Surface::Exact
                && intact.solid.body.mesh_surface().is_some()
                && !self.around_eye.contains(&SolidId(intact.id as usize))
            {
                (intact.representation, carved.representation) = (Representation::Triangles, Representation::Triangles);
            } else if has_lattice && Lattice::suits(&intact, camera) {
                intact.representation = Representation::Lattice;
            }
            list.solids[place] = match if has_damage { self.damage.blocks(place) } else { 0 } {
                0 => intact,
                damaged if damaged == u64::MAX || intact.representation == Representation::Lattice => carved,
                damaged => {
                    list.solids.push(Candidate { blocks: damaged, ..carved });
                    Candidate { blocks: !damaged, ..intact }
                }
            };
        }
        if list.solids.len() > count {
            sort_by_distance(list, camera);
        }
    }

    pub(super) fn tracer<'r>(&'r self, candidates: &'r CandidateList<'a>) -> Tracer<'r, 'a> {
        Tracer { camera: self.camera, settings: self.settings, candidates, evals: &self.evals }
    }

    /// Finds the nearest triangle at each pixel of the G-buffer's tile.
    pub(super) fn draw_triangles(&mut self, candidates: &CandidateList<'a>, gbuffer: &mut GBuffer<'a>) {
        let Self { camera, settings, evals, .. } = self;
        let meshes =
            TileMeshes { tile: gbuffer.tile, camera, candidates, marches_cones: settings.marches_cones(), evals };
        self.raster.draw(meshes, &mut gbuffer.triangles);
    }

    fn find_in_quad(
        &self,
        quad: Quad,
        candidates: &mut CandidateList<'a>,
        levels: &mut [[CandidateList<'a>; 4]],
        gbuffer: &mut GBuffer<'a>,
    ) {
        let Self { camera, settings, ref evals, .. } = *self;
        if quad.visible_pixels(camera.size) == 0 {
            return;
        }
        let blocks = blocks_of(quad);
        let (found, mut depths) = ((gbuffer.triangles.touched | gbuffer.lattice.touched) & blocks, Depths::ANY);
        if !candidates.solids.is_empty() && found != 0 {
            depths = gbuffer.lattice.depths(blocks);
            depths.far =
                depths.far.min(if gbuffer.triangles.touched == 0 { f32::INFINITY } else { self.raster.far(blocks) });
        }
        // Once its triangles are drawn, all that is left of a mesh is the faces that its cutters make.
        candidates.solids.retain(|other: &Candidate| {
            other.depths.near <= depths.far * (1.0 + DEPTH_SLACK)
                && other.blocks & blocks != 0
                && (other.representation == Representation::Field || other.cut_count > 0)
        });
        if candidates.solids.is_empty() {
            let filled = if settings.interpolates() { found } else { blocks };
            for block in set_bits(filled).filter(|&block| block_in(quad, block).visible_pixels(camera.size) > 0) {
                gbuffer.fill(block, None::<fn(&mut _)>);
            }
            gbuffer.sky |= blocks & !filled;
            return;
        }

        let directions = quad.directions(camera, CONTROL_X, CONTROL_Y);
        let controls = &self.tracer(candidates).trace_controls(directions);
        drop_hidden(candidates, blocks, controls, camera.points(directions, controls.depth));
        let is_in_front = || {
            controls
                .depth
                .lt(gbuffer.triangles.near(blocks).min(depths.near) * (1.0 - camera.pixel * quad.size as f32))
                .all()
        };
        if settings.interpolates()
            && (found == 0 || is_in_front())
            && !may_be_coated(self.scene, camera.points(directions, controls.depth))
            && let Some(patch) = single_surface(quad, camera, candidates, controls, evals)
        {
            gbuffer.triangles.touched &= !blocks;
            gbuffer.lattice.touched &= !blocks;
            return gbuffer.patches.push(patch);
        }

        let Some((children, deeper)) = levels.split_first_mut() else {
            let trace = |hits: &mut _| self.tracer(candidates).trace_block(quad, &row_directions(quad, camera), hits);
            return gbuffer.fill(block_at(quad.x, quad.y), Some(trace));
        };
        let march_limit = if settings.marches_cones() { controls.depth.greatest() * CONE_OVERRUN } else { 0.0 };
        split(candidates, &Cones::tiling(quad, camera), march_limit, evals, children);
        for (index, child) in children.iter_mut().enumerate() {
            self.find_in_quad(quad.child(index), child, deeper, gbuffer);
        }
    }
}
