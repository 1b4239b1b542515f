//! The last step for meshes: finds the nearest triangle at each pixel of a quad.
//!
//! The cones have left a short list of meshes, nearest first. The quad walks the hierarchy of each from front to back,
//! and stops at the farthest depth that it already holds. A leaf's eight triangles are tested together against each
//! block that they may touch, and those that pass are drawn a row at a time.

use glam::Vec2;

use super::faces::{Faces, Shown};
use super::projected::{BoxBounds, MeshProjection, PixelBounds, Projected, TRIANGLE_QUAD};
use crate::geometry::{Boxes, Guide};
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
const NEAREST_BIAS: f32 = 1.0 + (FRONT_STEPS + TIE_RANKS as f32) * TIE_STEP;

/// Stands for the place of a triangle that has not been added to the faces.
const UNNUMBERED: u32 = u32::MAX;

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
    farthest_in_quad: [f32; BLOCKS_IN_QUAD * BLOCKS_IN_QUAD],
    drawn: Vec<Drawn<'a>>,
    /// For each number that the present quad's pixels may hold, its place in `faces` once it has one.
    face_numbers: Vec<u32>,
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

/// One triangle across one block.
struct Coverage {
    /// The edge functions and one over the depth along the top row, and what they gain with each row down.
    top: [Float; 4],
    step: [f32; 4],
    nearest: f32,
}

impl Coverage {
    #[inline(always)]
    fn new(triangle: &Projected, lane: usize, origin: Vec2) -> Self {
        let bias = triangle.bias.lane(lane);
        let (x, [a, b, c]) = (Float::RAMP + origin.x, &triangle.edges);
        let top = |function: &Vector| {
            x.fast_mul_add(function.x.lane(lane), function.y.lane(lane) * origin.y + function.z.lane(lane))
        };
        Self {
            top: [top(a), top(b), top(c), top(&triangle.inverse_depth) * bias],
            step: [a.y.lane(lane), b.y.lane(lane), c.y.lane(lane), triangle.inverse_depth.y.lane(lane) * bias],
            nearest: triangle.nearest.lane(lane) * bias,
        }
    }

    /// One over the depth along a row, and the pixels where the triangle is in front of `so_far`.
    #[inline(always)]
    fn row(&self, y: usize, so_far: Float) -> (Float, Mask) {
        let [a, b, c, inverse_depth] = packets!(4, |i| Float::splat(y as f32).fast_mul_add(self.step[i], self.top[i]));
        let inverse_depth = inverse_depth.min(self.nearest);
        (inverse_depth, a.min(b).min(c).ge(0.0) & inverse_depth.gt(so_far))
    }
}

impl RasterBlock {
    #[inline(always)]
    fn put(&mut self, y: usize, wins: Mask, inverse_depth: Float, number: u32) {
        self.inverse_depth[y] = wins.select(inverse_depth, self.inverse_depth[y]);
        self.faces[y] = Int::from_unsigned(self.faces[y]).replace(wins, number as i32).unsigned();
    }

    /// Draws one triangle where it is nearest, and says whether it won any pixel.
    #[inline(always)]
    fn draw(&mut self, coverage: &Coverage, number: u32) -> bool {
        let mut any = Mask::NONE;
        for y in 0..BLOCK {
            let (inverse_depth, wins) = coverage.row(y, self.inverse_depth[y]);
            self.put(y, wins, inverse_depth, number);
            any |= wins;
        }
        any.any()
    }
}

impl<'a> Pass<'_, 'a> {
    /// The same for a triangle that its texture or a cutter may have made holes in.
    #[inline(never)]
    fn draw_holed(
        &self,
        block: &mut RasterBlock,
        drawn: &Drawn<'a>,
        coverage: &Coverage,
        number: u32,
        origin: Vec2,
    ) -> bool {
        let Self { camera, quad, candidate, ref mesh, ref field } = *self;
        let mut covered = packets!(BLOCK, |y| coverage.row(y, block.inverse_depth[y]));
        let rows = (0..BLOCK).fold(0, |bits, y| bits | u64::from(covered[y].1.any()) << y);
        let shown =
            Shown { candidate, mesh, leaf: drawn.leaf, projected: &drawn.projected, lane: number as usize % LANES };
        let cutout = shown.material().cutout.as_ref().filter(|_| rows != 0 && drawn.leaf.holed().has(shown.lane));
        let opacity = cutout.map(|map| shown.opacity(map, origin + BLOCK_REACH));
        let (x, mut any) = (Float::RAMP + origin.x, Mask::NONE);
        for y in set_bits(rows).map(|y| y % BLOCK) {
            let ((inverse_depth, wins), down) = (&mut covered[y], origin.y + y as f32);
            let depth = wins.keep(1.0 / *inverse_depth);
            if let Some(opacity) = &opacity {
                *wins &= opacity.is_opaque(x, down, depth);
            }
            if !field.cuts.is_empty() {
                // The depth is a little short, by its bias.
                let directions = camera.directions(x + quad.center().x, (down + quad.center().y).into());
                *wins &= field.is_uncut(camera.points(directions, depth.fast_mul_add(NEAREST_BIAS, CUT_DEPTH)));
            }
            block.put(y, *wins, *inverse_depth, number);
            any |= *wins;
        }
        any.any()
    }
}

/// Leads one mesh's walk through one quad.
struct TreeWalk<'w, 'a> {
    raster: &'w mut Raster<'a>,
    pass: Pass<'w, 'a>,
    projection: MeshProjection,
    leaves: &'a [Leaf],
    /// Its place in the quad's candidate list.
    candidate: usize,
    far: f32,
}

impl Guide for TreeWalk<'_, '_> {
    type Verdicts = BoxBounds;
    const FETCHES: bool = true;

    #[inline(always)]
    fn judge(&self, boxes: &Boxes) -> (Float, BoxBounds) {
        let bounds = self.projection.boxes(boxes);
        (bounds.near, bounds)
    }

    #[inline(always)]
    fn limit(&self) -> f32 {
        self.far
    }

    /// A box is hidden if it is behind all that each of its blocks holds.
    #[inline(always)]
    fn enters(&self, bounds: &BoxBounds, lane: usize) -> bool {
        let open = |first: usize| {
            (Float::load(&self.raster.farthest_in_quad, first) * bounds.near.lane(lane)).lt(NEAREST_BIAS).bits()
                << first
        };
        (open(0) | open(LANES)) & bounds.blocks.lane(lane) as u32 != 0
    }

    #[inline(always)]
    fn fetch(&self, item: usize) {
        prefetch(&self.leaves[item]);
    }

    #[inline(never)]
    fn found(&mut self, item: usize) {
        let leaf = &self.leaves[item];
        let Some((mut projected, bounds)) = self.projection.project(leaf) else { return };
        let ranks =
            (Int::from_unsigned(leaf.materials.map(u32::from)) + self.pass.candidate.id) & (TIE_RANKS as i32 - 1);
        projected.bias =
            projected.is_front.select(ranks.to_float() + FRONT_STEPS, BACK_STEPS).fast_mul_add(TIE_STEP, 1.0);
        let drawn = Drawn { projected, leaf, candidate: self.candidate };
        if self.raster.draw_leaf(&self.pass, &drawn, &bounds) {
            self.raster.drawn.push(drawn);
            self.far = self.raster.far_in_quad();
        }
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
            farthest_in_quad: [0.0; _],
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

    /// [`Self::far`] for the quad that is being drawn.
    #[inline(always)]
    fn far_in_quad(&self) -> f32 {
        NEAREST_BIAS / Float::load(&self.farthest_in_quad, 0).min(Float::load(&self.farthest_in_quad, LANES)).least()
    }

    /// Draws the candidates that land on triangles, in a quad of [`TRIANGLE_QUAD`] pixels.
    pub fn draw(&mut self, quad: Quad, camera: &Camera, candidates: &CandidateList<'a>, evals: &EvalCounter) {
        // Blocks beyond the picture's edge count as hidden, so that they keep nothing from being skipped.
        let hidden = |block: usize| block_in(quad, block).visible_pixels(camera.size) == 0;
        for (farthest, block) in self.farthest_in_quad.iter_mut().zip(set_bits(blocks_of(quad))) {
            *farthest = if hidden(block) { f32::INFINITY } else { 0.0 };
        }
        self.drawn.clear();
        for (index, candidate) in candidates.solids.iter().enumerate() {
            let far = self.far_in_quad();
            let Some(mesh) = candidate.solid.body.mesh_surface() else { continue };
            if candidate.landing == Landing::Triangles && candidate.depths.near <= far {
                let pass = Pass { camera, quad, candidate, mesh, field: candidates.field(candidate, evals) };
                let (projection, tree) = (MeshProjection::new(&mesh, camera, quad), &mesh.triangles.geometry.drawn);
                tree.index.walk(&mut TreeWalk {
                    raster: self,
                    pass,
                    projection,
                    leaves: &tree.leaves,
                    candidate: index,
                    far,
                });
            }
        }
        set_bits(blocks_of(quad))
            .zip(self.farthest_in_quad)
            .for_each(|(block, farthest)| self.farthest[block] = farthest);
        self.face_numbers.clear();
        self.face_numbers.resize((self.drawn.len() + 1) * LANES, UNNUMBERED);
        self.face_numbers[0] = 0;
        set_bits(blocks_of(quad) & self.touched).for_each(|block| self.number_faces(block, candidates));
    }

    /// Says whether any pixel was won.
    #[inline(always)]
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
        let attributes = &pass.mesh.triangles.geometry.attributes;
        let holed = if pass.field.cuts.is_empty() { leaf.holed() } else { Mask::ALL };
        let (corner, first_number) = (block_at(pass.quad.x, pass.quad.y), ((self.drawn.len() + 1) * LANES) as u32);

        let mut has_won = false;
        for row in rows {
            let in_row = bounds.lanes & first[1].le(row as f32) & last[1].ge(row as f32);
            for column in columns.clone() {
                let block = (corner + row * BLOCKS_ACROSS + column) % BLOCKS;
                let (place, origin) =
                    ((row * BLOCKS_IN_QUAD + column) % (BLOCKS_IN_QUAD * BLOCKS_IN_QUAD), block_origin(block));
                let center = origin + (BLOCK as f32 - 1.0) * 0.5;
                let most = |function: &Vector| {
                    function.x.fast_mul_add(center.x, function.y.fast_mul_add(center.y, function.z))
                };
                let may_show =
                    (most(&inverse_depth).min(projected.nearest) * projected.bias).gt(self.farthest_in_quad[place]);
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
                    let (number, coverage) = (first_number + lane as u32, Coverage::new(projected, lane, origin));
                    prefetch_at(attributes, leaf.first as usize + lane);
                    has_won |= if holed.has(lane) {
                        pass.draw_holed(target, drawn, &coverage, number, origin)
                    } else {
                        target.draw(&coverage, number)
                    };
                }
                self.farthest_in_quad[place] =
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
        let first = target.faces[0][0];
        target.is_one_face =
            target.faces.iter().fold(Mask::ALL, |all, row| all & Int::from_unsigned(*row).eq(first as i32)).all();
        if target.is_one_face {
            if face_numbers[first as usize] == UNNUMBERED {
                face_numbers[first as usize] = add(first, 0);
            }
            target.faces = [[face_numbers[first as usize]; LANES]; BLOCK];
        } else {
            for (pixel, number) in target.faces.as_flattened_mut().iter_mut().enumerate() {
                let face = &mut face_numbers[*number as usize];
                if *face == UNNUMBERED {
                    *face = add(*number, pixel);
                }
                *number = *face;
            }
        }
        if self.nearest[block] == 0.0 {
            self.touched &= !(1 << block);
        }
    }
}
