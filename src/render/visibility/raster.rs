//! The last step for meshes: finds the nearest triangle at each pixel of a tile.
//!
//! The meshes are taken nearest first. Eight cones march through the field of each, and say which parts of the tile it
//! can show in. There the tile walks its hierarchy from front to back, passing over all that is behind what the blocks
//! already hold. Each triangle of a leaf is tested against a row of blocks at a time, and drawn in those that pass.

use glam::Vec2;

use super::cones::{Cones, DEPTH_SLACK, cone_at};
use super::coverage::{BLOCK_REACH, Farthest, Outlines, Scan, block_origin};
use super::faces::{Faces, Shown};
use super::projected::{BoxBounds, MeshProjection, Projected};
use super::visible::Visible;
use crate::geometry::{Boxes, Visitor};
use crate::render::candidates::field::Field;
use crate::render::candidates::list::{Candidate, CandidateList, Cut, Representation, TIE};
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::stats::EvalCounter;
use crate::render::view::tile::{BLOCK, BLOCKS, BLOCKS_ACROSS, block_in, row_mask};
use crate::scene::{CUT_DEPTH, FIELD_MARGIN, MeshSurface};
use crate::simd::{Float, Int, LANES, Mask, packets, prefetch, prefetch_at, set_bits};
use crate::triangles::Leaf;

/// Coplanar faces are told apart by moving some a little nearer, in steps of this share of their depth. A mesh shows
/// over a primitive, a front over a back, and other ties go by solid and material, so that none flickers.
const TIE_STEP: f32 = TIE * 0.5;
const BACK_STEPS: f32 = 4.0;
const FRONT_STEPS: f32 = 6.0;
const TIE_RANKS: usize = 8;
const NEAREST_BIAS: f32 = 1.0 + (FRONT_STEPS + TIE_RANKS as f32) * TIE_STEP;

/// A leaf that has won a pixel. Its triangles' numbers are eight times its place, counted from 1, plus their lanes.
struct Drawn<'a> {
    projected: Projected,
    leaf: &'a Leaf,
    /// Its place in the tile's candidate list.
    candidate: usize,
}

/// Draws the triangles of one tile after another.
pub struct Raster<'a> {
    farthest: Farthest,
    drawn: Vec<Drawn<'a>>,
    /// The cutters of the mesh in hand that each cone meets.
    cuts: [Vec<Cut<'a>>; LANES],
}

/// Leads one mesh's walk through one tile.
struct TreeWalk<'w, 'a> {
    raster: &'w mut Raster<'a>,
    visible: &'w mut Visible<'a>,
    camera: &'w Camera,
    tile: Quad,
    candidate: &'w Candidate<'a>,
    /// Its place in the tile's candidate list.
    place: usize,
    mesh: MeshSurface<'a>,
    evals: &'w EvalCounter,
    projection: MeshProjection,
    /// One bit for each block that a cutter may reach.
    cut: u64,
    far: f32,
}

/// The depth beyond which no triangle can win a pixel.
#[inline(always)]
fn reach_of(farthest: &Farthest) -> f32 {
    NEAREST_BIAS / farthest.iter().fold(Float::INFINITY, |least, row| least.min(*row)).least()
}

impl<'a> TreeWalk<'_, 'a> {
    /// Draws a triangle that its texture or a cutter may have made holes in.
    #[inline(never)]
    fn draw_holed(&mut self, block: usize, drawn: &Drawn<'a>, mut scan: Scan, number: u32) -> Option<f32> {
        let Self { camera, tile, candidate, ref mesh, evals, .. } = *self;
        let (target, origin) = (&mut self.visible.blocks[block], block_origin(block));
        let mut covered = packets!(BLOCK, |_y| scan.next_row());
        let wins = packets!(BLOCK, |y| covered[y].gt(target.inverse_depth[y]));
        let rows = (0..BLOCK).fold(0, |bits, y| bits | u64::from(wins[y].any()) << y);
        if rows == 0 {
            return None;
        }
        let shown =
            Shown { candidate, mesh, leaf: drawn.leaf, projected: &drawn.projected, lane: number as usize % LANES };
        let cutout = shown.material().cutout.as_ref().filter(|_| drawn.leaf.holed().has(shown.lane));
        let opacity = cutout.map(|map| shown.opacity(map, origin + BLOCK_REACH));
        let (x, field) = (
            Float::RAMP + origin.x,
            Field { body: &candidate.solid.body, cuts: &self.raster.cuts[cone_at(block)], evals },
        );
        for y in set_bits(rows).map(|y| y % BLOCK) {
            let (mut wins, down) = (wins[y], origin.y + y as f32);
            let depth = wins.keep(1.0 / covered[y]);
            if let Some(opacity) = &opacity {
                wins &= opacity.is_opaque(x, down, depth);
            }
            if !field.cuts.is_empty() {
                // The depth is a little short, by its bias.
                let directions = camera.directions(x + tile.center().x, (down + tile.center().y).into());
                wins &= field.is_uncut(camera.points(directions, depth.fast_mul_add(NEAREST_BIAS, CUT_DEPTH)));
            }
            covered[y] = wins.keep(covered[y]);
        }
        target.draw(number, |y| covered[y])
    }
}

impl Visitor for TreeWalk<'_, '_> {
    type BoxTests = BoxBounds;
    const FETCHES: bool = true;

    #[inline(always)]
    fn test_boxes(&self, boxes: &Boxes) -> (Float, BoxBounds) {
        let bounds = self.projection.boxes(boxes);
        (bounds.near, bounds)
    }

    #[inline(always)]
    fn limit(&self) -> f32 {
        self.far
    }

    /// Goes by the blocks at each box's corners, where those are all that it has.
    #[inline(always)]
    fn may_enter(&self, BoxBounds { near, blocks }: &BoxBounds) -> Mask {
        let (left, right) = (blocks.first_column, blocks.last_column);
        let mut least = Float::INFINITY;
        let middle = (left + right) >> 1;
        for (y, row) in self.raster.farthest.iter().enumerate() {
            let own =
                row.shuffle(left.unsigned()).min(row.shuffle(right.unsigned())).min(row.shuffle(middle.unsigned()));
            let is_out = blocks.last_row.lt(y as i32) | Int::splat(y as i32).lt(blocks.first_row);
            least = (!is_out).or_nan(own).min(least);
        }
        !(least * *near).ge(NEAREST_BIAS) | !(right - left).lt(3)
    }

    /// A box is hidden if it is behind all that each of its blocks holds.
    #[inline(always)]
    fn enters(&self, BoxBounds { near, blocks }: &BoxBounds, lane: usize) -> bool {
        let (first, last) = (blocks.first_row.lane(lane), blocks.last_row.lane(lane));
        let row = |row: i32| self.raster.farthest[row as usize % BLOCKS_ACROSS];
        let mut least = row(first).min(row(last)).min(row((first + last) >> 1));
        if last - first > 2 {
            least = (0..BLOCKS_ACROSS as i32).fold(least, |least, y| least.min(row((first + y).min(last))));
        }
        (least * near.lane(lane).max(f32::MIN_POSITIVE)).lt(NEAREST_BIAS).bits() & blocks.columns.lane(lane) as u32 != 0
    }

    #[inline(always)]
    fn fetch(&self, item: usize) {
        prefetch(&self.mesh.triangles.geometry.drawn.leaves[item]);
    }

    #[inline(never)]
    fn found(&mut self, item: usize) {
        let geometry = &self.mesh.triangles.geometry;
        let leaf = &geometry.drawn.leaves[item];
        let Some((mut projected, bounds, lanes)) = self.projection.project(leaf) else { return };
        for lane in (lanes & leaf.holed()).lanes() {
            prefetch_at(&geometry.attributes, leaf.first as usize + lane);
        }
        let ranks = (Int::from_unsigned(leaf.materials.map(u32::from)) + self.candidate.id) & (TIE_RANKS as i32 - 1);
        projected.bias =
            projected.is_front.select(ranks.to_float() + FRONT_STEPS, BACK_STEPS).fast_mul_add(TIE_STEP, 1.0);
        let (outlines, drawn) = (Outlines::new(&projected, bounds), Drawn { projected, leaf, candidate: self.place });
        let (first_number, holed, mut has_won) = ((self.raster.drawn.len() + 1) * LANES, leaf.holed().bits(), false);
        for lane in lanes.lanes() {
            let (number, holed) =
                ((first_number + lane) as u32, if holed >> lane & 1 == 0 { self.cut } else { u64::MAX });
            let blocks = outlines.blocks(lane, &self.raster.farthest);
            self.visible.touch(blocks);
            for block in set_bits(blocks).map(|block| block % BLOCKS) {
                let far = if holed >> block & 1 == 0 {
                    let mut scan = outlines.scan(lane, block_origin(block));
                    self.visible.blocks[block].draw(
                        number,
                        #[inline(always)]
                        |_| scan.next_row(),
                    )
                } else {
                    self.draw_holed(block, &drawn, outlines.scan(lane, block_origin(block)), number)
                };
                if let Some(far) = far {
                    // A whole row is stored, since a load of it would have to wait for a store of one lane.
                    let row = &mut self.raster.farthest[block / BLOCKS_ACROSS];
                    (*row, has_won) = (Float::RAMP.eq((block % BLOCKS_ACROSS) as i32 as f32).select(far, *row), true);
                    prefetch_at(&geometry.attributes, leaf.first as usize + lane);
                }
            }
        }
        if has_won {
            self.raster.drawn.push(drawn);
            self.far = reach_of(&self.raster.farthest);
        }
    }
}

/// What the triangles of a tile are drawn from.
#[derive(Clone, Copy)]
pub struct TileMeshes<'t, 'a> {
    pub tile: Quad,
    pub camera: &'t Camera,
    pub candidates: &'t CandidateList<'a>,
    pub marches_cones: bool,
    pub evals: &'t EvalCounter,
}

impl<'a> Raster<'a> {
    pub fn new() -> Self {
        Self { farthest: Farthest::default(), drawn: Vec::new(), cuts: Default::default() }
    }

    /// The depth beyond which nothing shows in these blocks; infinity unless triangles cover them all.
    #[inline(always)]
    pub fn far(&self, blocks: u64) -> f32 {
        let own = |row: usize| {
            Mask::from_bits((blocks >> (row * BLOCKS_ACROSS)) as u32).select(self.farthest[row], f32::INFINITY)
        };
        1.0 / (0..BLOCKS_ACROSS).fold(Float::INFINITY, |least, row| least.min(own(row))).least()
    }

    /// Draws the candidates that land on triangles.
    pub fn draw(&mut self, meshes: TileMeshes<'_, 'a>, visible: &mut Visible<'a>) {
        let TileMeshes { tile, camera, candidates, .. } = meshes;
        // Blocks beyond the picture's edge count as hidden, so that they keep nothing from being skipped.
        let is_beyond = |block: usize| block_in(tile, block).visible_pixels(camera.size) == 0;
        let edge = Float::from_fn(|column| if is_beyond(column) { f32::INFINITY } else { 0.0 });
        self.farthest =
            packets!(BLOCKS_ACROSS, |row| if is_beyond(row * BLOCKS_ACROSS) { Float::INFINITY } else { edge });
        self.drawn.clear();
        let cones = Cones::tiling(tile, camera);
        for (place, candidate) in candidates.solids.iter().enumerate() {
            if let (Representation::Triangles, Some(mesh)) =
                (candidate.representation, candidate.solid.body.mesh_surface())
            {
                self.draw_mesh(meshes, &cones, place, mesh, visible);
            }
        }
        let drawn = &self.drawn;
        visible.find_faces((drawn.len() + 1) * LANES, |faces: &mut Faces<'a>, number: u32, at: Vec2| {
            let (drawn, lane) = (&drawn[number as usize / LANES - 1], number as usize % LANES);
            let candidate = &candidates.solids[drawn.candidate];
            let mesh = &candidate.solid.body.mesh_surface().expect("only meshes are drawn here");
            faces.add(&Shown { candidate, mesh, leaf: drawn.leaf, projected: &drawn.projected, lane }, at)
        });
    }

    fn draw_mesh(
        &mut self,
        meshes: TileMeshes<'_, 'a>,
        cones: &Cones,
        place: usize,
        mesh: MeshSurface<'a>,
        visible: &mut Visible<'a>,
    ) {
        let TileMeshes { tile, camera, candidates, marches_cones, evals } = meshes;
        let candidate = &candidates.solids[place];
        let field = candidates.field(candidate, evals);
        evals.add(1 + candidate.cut_count);
        let hull = cones.span(field.body, candidate.depths);
        let march_limit = if marches_cones { reach_of(&self.farthest) } else { 0.0 };
        let span = cones.march(&field, hull, field.body.voxel * FIELD_MARGIN, march_limit);
        let entries = span.is_open().select((span.enter * (1.0 - DEPTH_SLACK)).max(f32::MIN_POSITIVE), f32::INFINITY);

        // For the length of this walk, a block counts as hidden if its cone meets the mesh too late, or not at all.
        let cones_of = |row: usize| std::array::from_fn(|column| cone_at(row * BLOCKS_ACROSS + column) as u32);
        let is_open = packets!(BLOCKS_ACROSS, |row| row_mask(candidate.blocks, row)
            & (entries.shuffle(cones_of(row)) * self.farthest[row]).lt(NEAREST_BIAS));
        if is_open.iter().all(|row| row.none()) {
            return;
        }
        let before = self.farthest;
        self.farthest = packets!(BLOCKS_ACROSS, |row| is_open[row].select(before[row], f32::INFINITY));

        self.cuts.iter_mut().for_each(Vec::clear);
        for cut in candidates.cuts_of(candidate) {
            cones
                .span(&cut.cutter.body, cut.depths)
                .within(hull)
                .is_open()
                .lanes()
                .for_each(|cone| self.cuts[cone].push(*cut));
        }
        let is_cut = |block: usize| !self.cuts[cone_at(block)].is_empty();
        let cut = if candidate.cut_count == 0 {
            0
        } else {
            (0..BLOCKS).fold(0, |bits, block| bits | u64::from(is_cut(block)) << block)
        };

        let (projection, far) = (MeshProjection::new(&mesh, camera, tile), reach_of(&self.farthest));
        let mut walk =
            TreeWalk { raster: self, visible, camera, tile, candidate, place, mesh, evals, projection, cut, far };
        mesh.triangles.geometry.drawn.drawing_index.walk(&mut walk);
        self.farthest = packets!(BLOCKS_ACROSS, |row| is_open[row].select(self.farthest[row], before[row]));
    }
}
