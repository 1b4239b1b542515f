//! Finds the sculptures, blends and other marched fields that a tile shows, from as few rays as they allow.
//!
//! This is the recursion over quads taken breadth first, so that the rays of a whole tile can march as one stream. Cones
//! of 16 and then 8 pixels clear the way. Rays go through the corners of each block, and each square between four rays
//! is then split, three times over. If its corners lie on one smooth patch, the new corners are interpolated. If not, they
//! are traced.

use std::f32::consts::SQRT_2;

use super::cones::DEPTH_SLACK;
use super::squares::{CHANNELS, Points, SquareTest, Squares};
use super::trace::Tracer;
use super::view_stream::{Beam, MOST_RAYS, TileRays, ViewStream};
use crate::geometry::Span;
use crate::render::candidates::field::Field;
use crate::render::candidates::hits::{Hits, NEAREST};
use crate::render::candidates::list::{Candidate, Depths, Representation, TIE};
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::pyramid::{LEVELS, Pyramid, SIDES, STRIDE, row_start, side_of};
use crate::render::view::tile::{BLOCK, BLOCKS, BLOCKS_ACROSS, Pixel, Rows, TILE, blocks_of, row_mask, rows_of};
use crate::scene::Body;
use crate::simd::{Float, Int, LANES, Mask, Packed, gather, lanes_among, packets, set_bits};

/// A solid that is not baked has to have no detail finer than this many pixels.
const LEAST_DETAIL: f32 = 3.0;
/// A cone is marched for at most this many steps.
const MAX_CONE_STEPS: u32 = 32;
/// The side of the narrowest cones, in pixels, and how many fit across a tile.
const CELL: usize = 4;
const CELLS_ACROSS: usize = TILE / CELL;
/// The blocks at the right side of a tile.
const LAST_COLUMN: u64 = 0x8080_8080_8080_8080;

/// For each cell of a tile, the depth up to which its cone is clear of one solid; infinity if it passes it.
struct Starts {
    cells: [f32; CELLS_ACROSS * CELLS_ACROSS],
    /// The blocks that have a finite one.
    blocks: u64,
}

pub struct Lattice {
    channels: Box<[Pyramid; CHANNELS]>,
    stream: ViewStream,
    /// The points that are to be traced: their places in pixels, and the depths at which they can start.
    queue: Packed<3>,
    /// For each of its packets, the blocks that they are in.
    queued_blocks: Vec<u64>,
    starts: Vec<Starts>,
    /// For each block, the least of those, and the finest detail of any solid that it may show, in metres.
    nearest: [f32; BLOCKS],
    details: [f32; BLOCKS],
    /// For each block, the pixels that have been traced. The finest lattice holds only those.
    traced_pixels: [u64; BLOCKS],
    /// The blocks that may show anything, and those of them that are one patch.
    pub touched: u64,
    pub whole: u64,
    /// The steps that the tile's cones and rays took, for each of its pixels.
    steps: f32,
}

/// The numbers of the cells or the blocks that hold some points.
#[inline(always)]
fn squares_at(x: Float, y: Float, side: usize) -> Int {
    let [column, row] = [x, y].map(|along| along.min(TILE as f32 - 1.0).to_int() >> side.ilog2());
    (row << (TILE / side).ilog2()) + column
}

/// Gives one value to a square of cells, of which the first comes first in `cells`.
#[inline(always)]
fn fill_square<const SIDE: usize>(cells: &mut [f32], value: f32) {
    (0..SIDE).for_each(|row| cells[row * CELLS_ACROSS..][..SIDE].fill(value));
}

/// A blend with only the parts that can show in a tile, if that leaves any out.
fn pruned_to_tile(candidate: &Candidate, camera: &Camera, tile: Quad) -> Option<Body> {
    let (body, half) = (&candidate.solid.body, TILE as f32 * 0.5 + 1.0);
    let axis = camera.rays(tile.directions(camera, Float::ZERO, Float::ZERO));
    let Span { enter, exit } = body.cone_span(&axis, [camera.right * half, camera.down * half]);
    // Eight balls in a row hold all that the tile sees of the hull.
    let reach = (exit - enter).max(0.0) * (0.5 / LANES as f32);
    let depths = Float::RAMP.fast_mul_add(2.0, 1.0).fast_mul_add(reach, enter);
    body.pruned_to(axis.at(depths), reach * axis.direction.length() + (depths + reach) * (half * SQRT_2 * camera.pixel))
}

impl Lattice {
    /// Whether a solid is better found this way than block by block.
    pub fn suits(candidate: &Candidate, camera: &Camera) -> bool {
        let body = &candidate.solid.body;
        let pixel = body.bounds.center().distance(camera.eye) * camera.pixel;
        body.lone_volume().is_some()
            || !body.is_convex && candidate.cut_count == 0 && body.detail > pixel * LEAST_DETAIL
    }

    pub fn new() -> Self {
        Self {
            channels: bytemuck::zeroed_box(),
            stream: ViewStream::new(),
            queue: Packed::with_capacity(MOST_RAYS),
            queued_blocks: Vec::new(),
            starts: Vec::new(),
            nearest: [0.0; BLOCKS],
            details: [0.0; BLOCKS],
            touched: 0,
            traced_pixels: [0; BLOCKS],
            whole: 0,
            steps: 0.0,
        }
    }

    /// Finds the tracer's candidates that are to be found this way.
    #[inline(never)]
    pub fn draw(&mut self, tracer: &Tracer, tile: Quad) {
        let solids = || tracer.candidates.solids.iter().filter(|solid| solid.representation == Representation::Lattice);
        let (rays, evals_before) = (&TileRays::new(tracer.camera, tile), tracer.evals.lanes());
        (self.nearest, self.details) = ([f32::INFINITY; BLOCKS], [f32::INFINITY; BLOCKS]);
        self.starts.clear();
        let pruned: Vec<Option<Body>> =
            solids().map(|candidate| pruned_to_tile(candidate, tracer.camera, tile)).collect();
        let fields = || {
            solids().zip(&pruned).map(|(candidate, pruned)| {
                let field = tracer.candidates.field(candidate, tracer.evals);
                (candidate, Field { body: pruned.as_ref().unwrap_or(field.body), ..field })
            })
        };
        fields().for_each(|(candidate, field)| self.march_cones(tracer, rays, &field, candidate.blocks));
        self.touched = (0..BLOCKS).fold(0, |bits, block| bits | u64::from(self.nearest[block].is_finite()) << block);
        if self.touched == 0 {
            return;
        }
        let coarsest = if tracer.settings.interpolates() { LEVELS - 1 } else { 0 };
        (self.whole, self.traced_pixels) = if coarsest == 0 { (0, [u64::MAX; _]) } else { (self.touched, [0; _]) };
        for level in (0..=coarsest).rev() {
            self.queue.restart();
            self.queued_blocks.clear();
            if level == coarsest {
                self.queue_all(level);
            } else {
                self.split_squares(tracer.camera, rays, level);
            }
            for first in (0..self.queue.rows()).step_by(LANES) {
                let [x, y, _] = self.queue.packet(first);
                let blocks = squares_at(x, y, BLOCK).unsigned().map(|block| 1 << (block as usize % BLOCKS));
                self.queued_blocks.push(blocks.into_iter().fold(0, |all, block| all | block));
                self.scatter(level, places(level, x, y), &Points::SKY, lanes_among(first, self.queue.rows()));
            }
            let queued = self.queued_blocks.iter().fold(0, |all, blocks| all | blocks);
            for (place, (candidate, field)) in fields().enumerate() {
                if self.starts[place].blocks & queued != 0 {
                    self.trace(tracer, rays, candidate, &field, place, level);
                }
            }
        }
        self.steps =
            (tracer.evals.lanes() - evals_before) as f32 / (self.touched.count_ones() as usize * BLOCK * BLOCK) as f32;
    }

    fn queue_all(&mut self, level: usize) {
        // Only a lattice that is to be split needs the row and the column beyond the tile.
        let (side, spacing) = (side_of(level) - usize::from(level == 0), (1 << level) as f32);
        for (y, x) in (0..side).flat_map(|y| (0..side).step_by(LANES).map(move |x| (y, x))) {
            let point = [(Float::RAMP + x as f32) * spacing, (y as f32 * spacing).into(), Float::ZERO];
            self.queue.push(point, lanes_among(x, side));
        }
    }

    /// Adds the [`Starts`] of a solid that is to be drawn in these `blocks`. Each cone takes in the rays on all four of its borders.
    fn march_cones(&mut self, tracer: &Tracer, rays: &TileRays, field: &Field, blocks: u64) {
        let Tracer { camera, settings, evals, .. } = *tracer;
        // The points on a block's right and lower borders are in the next blocks' cells.
        let bordering = blocks | (blocks & !LAST_COLUMN) << 1;
        let (bordering, mut starts) = (bordering | bordering << BLOCKS_ACROSS, [NEAREST; CELLS_ACROSS * CELLS_ACROSS]);
        for size in [16, BLOCK, CELL].into_iter().filter(|&size| size > CELL || !settings.interpolates()) {
            let (across, half) = (TILE / size, size as f32 * 0.5);
            for first in (0..across * across).step_by(LANES) {
                let row = ((Float::RAMP + first as f32) * (1.0 / across as f32)).floor();
                let [x, y] = [Float::RAMP + first as f32 - row * across as f32, row].map(|at| at * size as f32 + half);
                let mut start = gather_floats(&starts, squares_at(x, y, CELL));
                if bordering != u64::MAX {
                    let own = |lane: usize| {
                        let [x, y] = [x, y].map(|along| (along.lane(lane) - half) as usize);
                        blocks_of(Quad { x, y, size: size.max(BLOCK) })
                    };
                    start += Float::from_fn(|lane| if own(lane) & bordering == 0 { f32::INFINITY } else { 0.0 });
                }
                if start.lt(f32::INFINITY).any() {
                    evals.add(1);
                    let span =
                        field.body.cone_span(&camera.rays(rays.at(x, y)), [camera.right * half, camera.down * half]);
                    self.stream.push([x, y], rays.at(x, y), [start.max(span.enter), span.exit], Mask::ALL);
                }
            }
            let steps = if settings.marches_cones() { MAX_CONE_STEPS } else { 1 };
            self.stream.march(field, camera, rays, Beam::Cones(half * SQRT_2), steps);
            starts.fill(f32::INFINITY);
            let stopped = &self.stream.stopped;
            for first in (0..stopped.rows()).step_by(LANES) {
                let [x, y, t] = stopped.packet(first);
                let (corners, t) = (squares_at(x - half, y - half, CELL), t * (1.0 - DEPTH_SLACK));
                for lane in lanes_among(first, stopped.rows()).lanes() {
                    let (cells, t) = (&mut starts[corners.lane(lane) as usize..], t.lane(lane));
                    match size / CELL {
                        4 => fill_square::<4>(cells, t),
                        2 => fill_square::<2>(cells, t),
                        _ => fill_square::<1>(cells, t),
                    }
                }
            }
        }
        let detail = field.cuts.iter().fold(field.body.detail, |finest, cut| finest.min(cut.cutter.body.detail));
        let mut met = 0;
        for block in set_bits(bordering).map(|block| block % BLOCKS) {
            let cell = (block / BLOCKS_ACROSS * CELLS_ACROSS + block % BLOCKS_ACROSS) * 2;
            let start = starts[cell]
                .min(starts[cell + 1])
                .min(starts[cell + CELLS_ACROSS].min(starts[cell + CELLS_ACROSS + 1]));
            met |= u64::from(start.is_finite()) << block;
            if start.is_finite() && blocks >> block & 1 != 0 {
                (self.nearest[block], self.details[block]) =
                    (self.nearest[block].min(start), self.details[block].min(detail));
            }
        }
        self.starts.push(Starts { cells: starts, blocks: met });
    }

    /// Traces the queue against the solid that has this `place` among the [`Starts`], and keeps what is nearer.
    #[inline(never)]
    fn trace(
        &mut self,
        tracer: &Tracer,
        rays: &TileRays,
        candidate: &Candidate,
        field: &Field,
        place: usize,
        level: usize,
    ) {
        let (Self { channels, stream, queue, queued_blocks, starts, .. }, camera) = (&mut *self, tracer.camera);
        let Starts { cells, blocks } = &starts[place];
        for (first, _) in (0..).step_by(LANES).zip(&*queued_blocks).filter(|(_, queued)| *queued & blocks != 0) {
            let [x, y, earliest] = queue.packet(first);
            let start = gather_floats(cells, squares_at(x, y, CELL));
            let lanes = lanes_among(first, queue.rows()) & start.lt(f32::INFINITY);
            if lanes.any() {
                let span = Span::new(
                    start.max(earliest),
                    1.0 / gather_floats(&channels[0].levels[level], places(level, x, y)),
                );
                let span = field.body.span(&camera.rays(rays.at(x, y))).within(span);
                stream.push([x, y], rays.at(x, y), [span.enter, span.exit], lanes);
            }
        }
        stream.march(field, camera, rays, Beam::Rays, tracer.settings.max_steps);
        for first in (0..self.stream.stopped.rows()).step_by(LANES) {
            let (lanes, packet) = (lanes_among(first, self.stream.stopped.rows()), self.stream.stopped.packet(first));
            let [x, y, t] = packets!(3, |i| lanes.select(packet[i], packet[i].lane(0)));
            let (rays, at) = (camera.rays(rays.at(x, y)), places(level, x, y));
            let hits = tracer.land(candidate, field, &rays, t);
            let found = Points {
                inverse_depth: 1.0 / hits.depth,
                normal: hits.normal,
                solid: (candidate.id as f32).into(),
                material: hits.material.to_float(),
            };
            let is_nearer = (found.inverse_depth * (1.0 - TIE)).gt(gather_floats(&self.channels[0].levels[level], at));
            self.scatter(level, at, &found, lanes & is_nearer);
        }
    }

    #[inline(always)]
    fn load(&self, level: usize, at: usize) -> Points {
        Points::new(packets!(CHANNELS, |channel| Float::load(&self.channels[channel].levels[level], at)))
    }

    #[inline(always)]
    fn scatter(&mut self, level: usize, at: Int, points: &Points, lanes: Mask) {
        let values = points.channels();
        for lane in lanes.lanes() {
            for (channel, values) in self.channels.iter_mut().zip(&values) {
                channel.levels[level][at.lane(lane) as usize] = values.lane(lane);
            }
        }
    }

    /// Eight points of row `y` of a lattice, from `x` on, as the next coarser one has them.
    #[inline(always)]
    fn interpolated(&self, level: usize, x: usize, y: usize) -> Points {
        let [upper, lower] = [y / 2, y.div_ceil(2)].map(|y| y * STRIDE + x / 2);
        let between = self.load(level + 1, upper).halfway_to(&self.load(level + 1, lower)).widened();
        Points { normal: between.normal.fast_normalize(), ..between }
    }

    /// Makes the lattice `level` from the next coarser, and queues the new points of the squares that are not patches.
    #[inline(never)]
    fn split_squares(&mut self, camera: &Camera, rays: &TileRays, level: usize) {
        let (side, spacing) = (side_of(level), (1 << level) as f32);
        for (y, x) in (0..side).flat_map(|y| (0..side).step_by(LANES).map(move |x| (y, x))).filter(|_| level > 0) {
            let values = self.interpolated(level, x, y).channels();
            for (channel, values) in self.channels.iter_mut().zip(values) {
                values.store(&mut channel.levels[level], y * STRIDE + x);
            }
        }
        let squares = side / 2;
        for (row, first) in (0..squares).flat_map(|row| (0..squares).step_by(LANES).map(move |first| (row, first))) {
            let (x, y) = ((Float::RAMP + first as f32) * (spacing * 2.0), Float::splat(row as f32 * (spacing * 2.0)));
            let (band, columns) =
                ((row << (level + 1)) / BLOCK * BLOCKS_ACROSS, (x.to_int() >> BLOCK.ilog2()).unsigned());
            let in_blocks = |blocks: u64| row_mask(blocks, band / BLOCKS_ACROSS).keep(1.0).shuffle(columns).gt(0.0);
            let [cone, detail] = [&self.nearest, &self.details].map(|of| Float::load(of, band).shuffle(columns));
            // Within a patch, every square is one.
            let patches = if level == LEVELS - 2 { 0 } else { self.whole };
            let is_open = cone.lt(f32::INFINITY) & in_blocks(!patches);
            if is_open.none() {
                continue;
            }
            let corners = packets!(4, |corner| self.load(level + 1, (row + corner / 2) * STRIDE + first + corner % 2));
            let square = Squares { corners: &corners, direction: rays.at(x + spacing, y + spacing), cone, detail };
            let SquareTest { is_patch, start } = square.test(camera, level);
            let traced = !is_patch & is_open;
            if traced.none() {
                continue;
            }
            // A square has the new points on its upper and left sides, and those that no other square has.
            let is_last = |along: Float, neighbours: u64| {
                traced & in_blocks(!neighbours) & ((along + spacing * 2.0).to_int() & (BLOCK as i32 - 1)).eq(0)
            };
            let (right, lower) =
                (is_last(x, self.touched >> 1 & !LAST_COLUMN), is_last(y, self.touched >> BLOCKS_ACROSS));
            let beyond = [(2.0, 1.0, right), (1.0, 2.0, lower)].into_iter().filter(|_| level > 0);
            for (across, down, lanes) in
                [(1.0, 0.0, traced), (0.0, 1.0, traced), (1.0, 1.0, traced)].into_iter().chain(beyond)
            {
                self.queue.push([x + across * spacing, y + down * spacing, start], lanes);
            }
            for lane in traced.lanes() {
                let block = (band + columns[lane] as usize) % BLOCKS;
                self.whole &= !(1 << block);
                if level == 0 {
                    self.traced_pixels[block] |= 0x0302 << (row * 2 % BLOCK * BLOCK + lane * 2 % BLOCK);
                }
            }
        }
    }

    /// A range that holds the depths in some blocks. It is endless unless smooth surfaces cover them all.
    pub fn depths(&self, blocks: u64) -> Depths {
        let (mut near, mut least) =
            (f32::INFINITY, if blocks & !self.touched == 0 { Float::INFINITY } else { Float::ZERO });
        for block in set_bits(blocks & self.touched) {
            let Pixel { x, y } = Pixel::first_in(block);
            let row = |row: usize| {
                Float::load(&self.channels[0].levels[1], (usize::from(y) / 2 + row) * STRIDE + usize::from(x) / 2)
            };
            let is_smooth = self.traced_pixels[block] == 0;
            least = (0..=BLOCK / 2)
                .fold(least, |least, y| least.min(if is_smooth { row(y).shuffle(SIDES[1]) } else { Float::ZERO }));
            near = near.min(self.nearest[block]);
        }
        Depths { near, far: 1.0 / least.least() }
    }

    /// Writes out what a touched block shows. Says whether it interpolated every pixel.
    #[inline(never)]
    pub fn write_block(&self, block: usize, hits: &mut Rows<Hits>) -> bool {
        let (Pixel { x, y: top }, traced) = (Pixel::first_in(block), self.traced_pixels[block]);
        let first = usize::from(top) / 2 * STRIDE + usize::from(x) / 2;
        let steps = self.steps.into();
        let hits_of = |Points { inverse_depth, normal, solid, material }: Points| Hits {
            depth: 1.0 / inverse_depth,
            normal: normal.fast_normalize(),
            solid: solid.to_int(),
            material: material.to_int(),
            steps,
        };
        let mut upper = self.load(1, first).widened();
        for (pair, hits) in hits.as_chunks_mut().0.iter_mut().enumerate() {
            let lower = self.load(1, first + (pair + 1) * STRIDE).widened();
            (*hits, upper) = ([hits_of(upper), hits_of(upper.halfway_to(&lower))], lower);
        }
        for y in rows_of(traced).filter(|_| traced != 0).map(|y| y % BLOCK) {
            hits[y].replace(row_mask(traced, y), &hits_of(self.load(0, row_start(block, y))));
        }
        traced == 0
    }

    /// The same for a block that has `hits` already, of which those that are behind give way.
    #[inline(never)]
    pub fn merge_into(&self, block: usize, hits: &mut Rows<Hits>) -> bool {
        let mut own = [Hits::SKY; BLOCK];
        let (is_interpolated, mut wins_all) = (self.write_block(block, &mut own), Mask::ALL);
        for (hits, own) in hits.iter_mut().zip(&own) {
            let wins = own.depth.lt(hits.depth);
            hits.replace(wins, own);
            (hits.steps, wins_all) = (hits.steps + own.steps, wins_all & wins);
        }
        is_interpolated && wins_all.all()
    }
}

/// Where the points at these pixels are on a lattice.
#[inline(always)]
fn places(level: usize, x: Float, y: Float) -> Int {
    (y.fast_mul_add(STRIDE as f32, x) * (1.0 / (1 << level) as f32)).to_int()
}

#[inline(always)]
fn gather_floats(table: &[f32], places: Int) -> Float {
    gather(bytemuck::cast_slice(table), places).as_float_bits()
}
