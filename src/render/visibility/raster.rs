//! The last step for meshes: finds the nearest triangle at each pixel of a quad.
//!
//! The cones have left a short list of meshes, nearest first. The quad walks the hierarchy of each from front to back,
//! and stops at the farthest depth that it already holds. A leaf's eight triangles are tested together against each
//! block that they may touch, and those that pass are drawn a row at a time.

use glam::Vec2;

use super::cones::DEPTH_SLACK;
use super::faces::{Faces, Shown};
use super::projected::{MeshProjection, PixelBounds, Projected, TRIANGLE_QUAD};
use crate::render::candidates::field::Field;
use crate::render::candidates::list::{Candidate, CandidateList, Landing, TIE};
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::stats::EvalCounter;
use crate::render::view::tile::{BLOCK, BLOCKS, BLOCKS_ACROSS, Rows, block_at, block_in, blocks_of};
use crate::scene::{CUT_DEPTH, MeshSurface};
use crate::simd::{Float, Int, LANES, Mask, Vector, packets, prefetch, prefetch_at, set_bits};
use crate::triangles::Leaf;

const BLOCKS_IN_QUAD: usize = TRIANGLE_QUAD / BLOCK;
/// From a block's centre to a little beyond its outermost pixel centres.
const BLOCK_REACH: f32 = BLOCK as f32 * 0.5 - 0.45;
/// Coplanar faces are told apart by moving some a little nearer, in steps of this share of their depth. A mesh shows
/// over a primitive, a front over a back, and other ties go by solid and material, so that none flickers.
const TIE_STEP: f32 = TIE * 0.5;
const BACK_STEPS: f32 = 4.0;
const FRONT_STEPS: f32 = 6.0;
const TIE_RANKS: usize = 8;

/// A leaf that has been drawn in the present quad.
struct Drawn<'a> {
    projected: Projected,
    leaf: &'a Leaf,
    /// Its place in the quad's candidate list.
    candidate: usize,
}

#[derive(Clone, Copy, Default)]
pub struct RasterBlock {
    /// Zero where there is no triangle.
    pub inverse_depth: Rows<Float>,
    /// Numbers in [`Raster::faces`]. While a quad is being drawn they are eight times a place in its list of leaves,
    /// counted from 1, plus a lane.
    pub faces: Rows<[u32; LANES]>,
    /// Whether one face covers it all, which makes it a flat patch.
    pub is_one_face: bool,
}

/// The triangles that one tile shows.
pub struct Raster<'a> {
    pub blocks: Box<[RasterBlock; BLOCKS]>,
    /// One bit for each block that has any triangle in it. The others hold nothing of use.
    pub touched: u64,
    pub faces: Faces<'a>,
    /// The least and the greatest inverse depth in each block.
    farthest: [f32; BLOCKS],
    nearest: [f32; BLOCKS],
    drawn: Vec<Drawn<'a>>,
    /// For each number that the present quad's pixels may hold, its place in `faces` once it has one.
    face_numbers: Vec<Option<u32>>,
}

/// One mesh being drawn in one quad.
struct Pass<'p, 'a> {
    camera: &'p Camera,
    quad: Quad,
    candidate: &'p Candidate<'a>,
    mesh: MeshSurface<'a>,
    field: Field<'p>,
}

/// The first pixel centre of a block, counted from the centre of the quad in which its triangles are drawn.
#[inline(always)]
pub fn block_origin(block: usize) -> Vec2 {
    let along = |place: usize| (place % BLOCKS_IN_QUAD * BLOCK) as f32 + 0.5 - TRIANGLE_QUAD as f32 * 0.5;
    Vec2::new(along(block), along(block / BLOCKS_ACROSS))
}

/// The most that a linear function reaches in a block, for eight functions: what to add to its value at the centre.
#[inline(always)]
fn raised(function: Vector) -> Vector {
    Vector { z: (function.x.abs() + function.y.abs()).fast_mul_add(BLOCK_REACH, function.z), ..function }
}

impl RasterBlock {
    /// Draws one triangle where it is nearest and `keep` accepts it, which gets the row's pixels, one over their
    /// depths, and the lanes that have passed so far. Says whether it won any pixel.
    #[inline(always)]
    fn draw(
        &mut self,
        triangle: &Projected,
        number: u32,
        bias: f32,
        origin: Vec2,
        keep: impl Fn(Float, f32, Float, Mask) -> Mask,
    ) -> bool {
        let (x, lane) = (Float::RAMP + origin.x, number as usize % LANES);
        let top = |function: &Vector| {
            x.fast_mul_add(function.x.lane(lane), function.y.lane(lane) * origin.y + function.z.lane(lane))
        };
        let [a, b, c] = &triangle.edges;
        let (top_a, top_b, top_c, top_depth) = (top(a), top(b), top(c), top(&triangle.inverse_depth) * bias);
        let (depth_step, nearest) = (triangle.inverse_depth.y.lane(lane) * bias, triangle.nearest.lane(lane) * bias);
        let mut any = Mask::NONE;
        for (row, (depths, faces)) in self.inverse_depth.iter_mut().zip(&mut self.faces).enumerate() {
            let down = Float::splat(row as f32);
            let edge = |top: Float, function: &Vector| down.fast_mul_add(function.y.lane(lane), top);
            let inverse_depth = down.fast_mul_add(depth_step, top_depth).min(nearest);
            let wins = edge(top_a, a).min(edge(top_b, b)).min(edge(top_c, c)).ge(0.0) & inverse_depth.gt(*depths);
            let wins = keep(x, origin.y + row as f32, inverse_depth, wins);
            *depths = wins.select(inverse_depth, *depths);
            *faces = Int::from_unsigned(*faces).replace(wins, number as i32).unsigned();
            any |= wins;
        }
        any.any()
    }
}

impl<'a> Pass<'_, 'a> {
    /// Draws a triangle that its texture or a cutter may have made holes in.
    #[inline(never)]
    fn draw_holed(&self, block: &mut RasterBlock, drawn: &Drawn<'a>, number: u32, bias: f32, origin: Vec2) -> bool {
        let Self { camera, quad, candidate, ref mesh, ref field } = *self;
        let shown =
            Shown { candidate, mesh, leaf: drawn.leaf, projected: &drawn.projected, lane: number as usize % LANES };
        let cutout = shown.material().cutout.as_ref().filter(|_| drawn.leaf.holed().has(shown.lane));
        let is_opaque = cutout.map(|map| shown.opacity(map, origin + BLOCK_REACH));
        block.draw(&drawn.projected, number, bias, origin, |x, y, inverse_depth, mut wins| {
            if let Some(is_opaque) = is_opaque.as_ref().filter(|_| wins.any()) {
                wins &= is_opaque(x, y, wins.select(inverse_depth / bias, 1.0));
            }
            if !field.cuts.is_empty() && wins.any() {
                let directions = camera.directions(x + quad.center().x, (y + quad.center().y).into());
                wins &= field.is_uncut(camera.points(directions, wins.keep(bias / inverse_depth + CUT_DEPTH)));
            }
            wins
        })
    }
}

impl<'a> Raster<'a> {
    pub fn new() -> Self {
        Self {
            blocks: Box::new([RasterBlock::default(); BLOCKS]),
            touched: 0,
            faces: Faces::default(),
            farthest: [0.0; BLOCKS],
            nearest: [0.0; BLOCKS],
            drawn: Vec::new(),
            face_numbers: Vec::new(),
        }
    }

    /// Starts a tile.
    pub fn clear(&mut self) {
        (self.touched, self.farthest) = (0, [0.0; BLOCKS]);
        self.faces.clear();
    }

    /// The depth beyond which nothing shows in these blocks; infinity unless triangles cover them all.
    #[inline(always)]
    pub fn far(&self, blocks: u64) -> f32 {
        1.0 / set_bits(blocks).map(|block| self.farthest[block]).fold(f32::INFINITY, f32::min)
    }

    /// The depth of the nearest triangle in these blocks.
    #[inline(always)]
    pub fn near(&self, blocks: u64) -> f32 {
        1.0 / set_bits(blocks & self.touched).map(|block| self.nearest[block]).fold(0.0, f32::max)
    }

    /// [`Self::far`] for the quad whose first block is `first`.
    #[inline(always)]
    fn far_of_quad(&self, first: usize) -> f32 {
        let row = |row: usize| Float::load(&self.farthest, (first / BLOCKS_ACROSS + row) * BLOCKS_ACROSS);
        let own = Mask::from_bits(0b1111 << (first % BLOCKS_ACROSS));
        1.0 / own.select(row(0).min(row(1)).min(row(2).min(row(3))), f32::INFINITY).least()
    }

    /// Draws the candidates that land on triangles, in a quad of [`TRIANGLE_QUAD`] pixels.
    pub fn draw(&mut self, quad: Quad, camera: &Camera, candidates: &CandidateList<'a>, evals: &EvalCounter) {
        let first = block_at(quad.x, quad.y);
        // Blocks beyond the picture's edge count as hidden, so that they keep nothing from being skipped.
        for block in set_bits(blocks_of(quad)).filter(|&block| block_in(quad, block).visible_pixels(camera.size) == 0) {
            self.farthest[block] = f32::INFINITY;
        }
        self.drawn.clear();
        let mut far = f32::INFINITY;
        for (index, candidate) in candidates.solids.iter().enumerate() {
            let Some(mesh) = candidate.solid.body.mesh_surface() else { continue };
            if candidate.landing != Landing::Triangles || candidate.depths.near > far {
                continue;
            }
            let (projection, tree) = (MeshProjection::new(&mesh, camera, quad), &mesh.triangles.geometry.drawn);
            let pass = Pass { camera, quad, candidate, mesh, field: candidates.field(candidate, evals) };
            tree.index.search_fetching(
                far,
                projection.box_depths(),
                |item| prefetch(&tree.leaves[item]),
                |item| {
                    let leaf = &tree.leaves[item];
                    if let Some((projected, bounds)) = projection.project(leaf) {
                        let drawn = Drawn { projected, leaf, candidate: index };
                        if self.draw_leaf(&pass, &drawn, &bounds) {
                            self.drawn.push(drawn);
                            far = self.far_of_quad(first) * (1.0 + DEPTH_SLACK * 2.0);
                        }
                    }
                    far
                },
            );
        }
        self.face_numbers.clear();
        self.face_numbers.resize((self.drawn.len() + 1) * LANES, None);
        self.face_numbers[0] = Some(0);
        set_bits(blocks_of(quad) & self.touched).for_each(|block| self.number_faces(block, candidates));
    }

    /// Says whether any pixel was won.
    #[inline(never)]
    fn draw_leaf(&mut self, pass: &Pass<'_, 'a>, drawn: &Drawn<'a>, bounds: &PixelBounds) -> bool {
        let Drawn { projected, leaf, .. } = drawn;
        let in_blocks = |pixel: Float| (pixel * (1.0 / BLOCK as f32)).floor();
        let (first, last) = (packets!(2, |i| in_blocks(bounds.first[i])), packets!(2, |i| in_blocks(bounds.last[i])));
        let range = |axis: usize| {
            bounds.lanes.select(first[axis], BLOCKS_IN_QUAD as f32).least() as usize
                ..bounds.lanes.keep(last[axis]).greatest() as usize + 1
        };
        let (columns, rows) = (range(0), range(1));
        let ([a, b, c], inverse_depth) = (packets!(3, |i| raised(projected.edges[i])), raised(projected.inverse_depth));
        let ranks = (Int::from_unsigned(leaf.materials.map(u32::from)) + pass.candidate.id) & (TIE_RANKS as i32 - 1);
        let biases = projected.is_front.select(ranks.to_float() + FRONT_STEPS, BACK_STEPS).fast_mul_add(TIE_STEP, 1.0);
        let attributes = &pass.mesh.triangles.geometry.attributes;
        let holed = if pass.field.cuts.is_empty() { leaf.holed() } else { Mask::ALL };
        let (corner, first_number) = (block_at(pass.quad.x, pass.quad.y), ((self.drawn.len() + 1) * LANES) as u32);

        let mut has_won = false;
        for row in rows {
            let in_row = bounds.lanes & first[1].le(row as f32) & last[1].ge(row as f32);
            for column in columns.clone() {
                let block = (corner + row * BLOCKS_ACROSS + column) % BLOCKS;
                let origin = block_origin(block);
                let center = origin + (BLOCK as f32 - 1.0) * 0.5;
                let most = |function: &Vector| {
                    function.x.fast_mul_add(center.x, function.y.fast_mul_add(center.y, function.z))
                };
                let may_show = (most(&inverse_depth).min(projected.nearest) * biases).gt(self.farthest[block]);
                let in_block = in_row & first[0].le(column as f32) & last[0].ge(column as f32);
                let lanes = in_block & may_show & most(&a).min(most(&b)).min(most(&c)).ge(0.0);
                if lanes.none() {
                    continue;
                }
                let target = &mut self.blocks[block];
                if self.touched >> block & 1 == 0 {
                    self.touched |= 1 << block;
                    (target.inverse_depth, target.faces) = Default::default();
                }
                for lane in lanes.lanes() {
                    let (number, bias) = (first_number + lane as u32, biases.lane(lane));
                    prefetch_at(attributes, leaf.first as usize + lane);
                    has_won |= if holed.has(lane) {
                        pass.draw_holed(target, drawn, number, bias, origin)
                    } else {
                        target.draw(projected, number, bias, origin, |_, _, _, wins| wins)
                    };
                }
                self.farthest[block] =
                    target.inverse_depth.iter().fold(Float::INFINITY, |far, row| far.min(*row)).least();
            }
        }
        has_won
    }

    /// Gives each triangle that shows in a finished block its place in [`Self::faces`].
    #[inline(never)]
    fn number_faces(&mut self, block: usize, candidates: &CandidateList<'a>) {
        let Self { blocks, faces, drawn, face_numbers, .. } = self;
        let (target, origin) = (&mut blocks[block], block_origin(block));
        self.nearest[block] = target.inverse_depth.iter().fold(Float::ZERO, |near, row| near.max(*row)).greatest();
        let mut add = |number: u32, pixel: usize| {
            let (drawn, lane) = (&drawn[number as usize / LANES - 1], number as usize % LANES);
            let candidate = &candidates.solids[drawn.candidate];
            let mesh = &candidate.solid.body.mesh_surface().expect("only meshes are drawn here");
            let shown = Shown { candidate, mesh, leaf: drawn.leaf, projected: &drawn.projected, lane };
            faces.add(&shown, origin + Vec2::new((pixel % BLOCK) as f32, (pixel / BLOCK) as f32))
        };
        let mut face_of =
            |number: u32, pixel: usize| *face_numbers[number as usize].get_or_insert_with(|| add(number, pixel));
        let first = target.faces[0][0];
        target.is_one_face =
            target.faces.iter().fold(Mask::ALL, |all, row| all & Int::from_unsigned(*row).eq(first as i32)).all();
        if target.is_one_face {
            target.faces = [[face_of(first, 0); LANES]; BLOCK];
        } else {
            for (pixel, number) in target.faces.as_flattened_mut().iter_mut().enumerate() {
                *number = face_of(*number, pixel);
            }
        }
        if self.nearest[block] == 0.0 {
            self.touched &= !(1 << block);
        }
    }
}
