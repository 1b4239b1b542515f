//! Finds the sculptures, blends and other marched fields that a tile shows, from as few rays as they allow.
//!
//! This is the recursion over quads taken breadth first, so that the rays of a whole tile can march as one stream. Cones
//! of 16 and then 8 pixels clear the way. Rays go through the corners of each block, and the lattice is then made twice as
//! fine, three times over. A new point is interpolated if its two or four parents lie on one smooth patch, and is traced
//! if they do not.

use std::f32::consts::SQRT_2;

use super::cones::DEPTH_SLACK;
use super::trace::{Tracer, materials_at};
use super::view_stream::{Beam, MOST_RAYS, TileRays, ViewStream};
use crate::geometry::Span;
use crate::render::candidates::field::Field;
use crate::render::candidates::hits::{Hits, NEAREST, NONE};
use crate::render::candidates::list::{Candidate, Depths, Representation, TIE};
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::pyramid::{LEVELS, Pyramid, SIDES, STRIDE, row_start, side_of};
use crate::render::view::tile::{BLOCK, BLOCKS, BLOCKS_ACROSS, Rows, TILE};
use crate::scene::Body;
use crate::simd::{Float, Int, LANES, Mask, Packed, Vector, lanes_among, packets, set_bits};

/// Parents lie on one patch if their mean normal is this long, for new points that are 1, 2 and 4 pixels apart.
const LEAST_AGREEMENT: [f32; LEVELS - 1] = [0.975, 0.99, 0.996];
/// They also have to be within this many pixels of its plane.
const MAX_GAP: [f32; LEVELS - 1] = [0.35, 0.35, 0.45];
/// A cone has reached a surface if it stopped within this many of its radii. If it has not, something may be in front.
const MAX_CONE_HEIGHT: f32 = 1.9;
/// A solid that is not baked has to have no detail finer than this many pixels.
const LEAST_DETAIL: f32 = 3.0;
/// A cone is marched for at most this many steps.
const MAX_CONE_STEPS: u32 = 32;
/// The side of the narrowest cones, in pixels, and how many fit across a tile.
const CELL: usize = 4;
const CELLS_ACROSS: usize = TILE / CELL;

/// What eight points of a lattice show.
#[derive(Clone, Copy, Default)]
struct Points {
    /// Zero for the sky.
    inverse_depth: Float,
    normal: Vector,
    solid: Float,
    material: Float,
}

const CHANNELS: usize = 6;

impl Points {
    const SKY: Self = Self::new([Float::ZERO, Float::ZERO, Float::ZERO, Float::ZERO, NOTHING, NOTHING]);

    #[inline(always)]
    const fn new([inverse_depth, x, y, z, solid, material]: [Float; CHANNELS]) -> Self {
        Self { inverse_depth, normal: Vector::new(x, y, z), solid, material }
    }

    #[inline(always)]
    fn channels(&self) -> [Float; CHANNELS] {
        [self.inverse_depth, self.normal.x, self.normal.y, self.normal.z, self.solid, self.material]
    }
}

const NOTHING: Float = Float::splat(NONE as f32);

/// For each cell of a tile, the depth up to which its cone is clear of one solid; infinity if it passes it.
type Starts = [f32; CELLS_ACROSS * CELLS_ACROSS];

pub struct Lattice {
    channels: Box<[Pyramid; CHANNELS]>,
    stream: ViewStream,
    /// The places of the points that are to be traced, in pixels.
    queue: Packed<2>,
    starts: Vec<Starts>,
    /// For each block, the least of those, and the finest detail of any solid that it may show, in metres.
    nearest: [f32; BLOCKS],
    details: [f32; BLOCKS],
    /// The blocks that show anything, and those of them in which single pixels were traced.
    pub touched: u64,
    pub traced: u64,
}

#[inline(always)]
fn cell_at(x: f32, y: f32) -> usize {
    (y as usize).min(TILE - 1) / CELL * CELLS_ACROSS + (x as usize).min(TILE - 1) / CELL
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
            starts: Vec::new(),
            nearest: [0.0; BLOCKS],
            details: [0.0; BLOCKS],
            touched: 0,
            traced: 0,
        }
    }

    /// Finds the tracer's candidates that are to be found this way.
    #[inline(never)]
    pub fn draw(&mut self, tracer: &Tracer, tile: Quad) {
        let solids = || tracer.candidates.solids.iter().filter(|solid| solid.representation == Representation::Lattice);
        let rays = &TileRays::new(tracer.camera, tile);
        (self.nearest, self.details, self.traced) = ([f32::INFINITY; BLOCKS], [f32::INFINITY; BLOCKS], 0);
        self.starts.clear();
        let pruned: Vec<Option<Body>> =
            solids().map(|candidate| pruned_to_tile(candidate, tracer.camera, tile)).collect();
        let fields = || {
            solids().zip(&pruned).map(|(candidate, pruned)| {
                let field = tracer.candidates.field(candidate, tracer.evals);
                (candidate, Field { body: pruned.as_ref().unwrap_or(field.body), ..field })
            })
        };
        fields().for_each(|(_, field)| self.march_cones(tracer, rays, &field));
        if self.nearest.iter().all(|nearest| nearest.is_infinite()) {
            return;
        }
        let coarsest = if tracer.settings.interpolates() { LEVELS - 1 } else { 0 };
        for level in (0..=coarsest).rev() {
            self.queue.restart();
            // No pixel has a parent beyond the tile's last ones.
            let side = side_of(level) - usize::from(level == 0);
            for (y, x) in (0..side).step_by(BLOCK).flat_map(|y| (0..side).step_by(LANES).map(move |x| (y, x))) {
                match level {
                    _ if level == coarsest => {
                        (y..side.min(y + BLOCK)).for_each(|y| self.put(level, x, y, &Points::SKY, Mask::ALL))
                    }
                    0 => self.refine::<0>(tracer, rays, x, y),
                    1 => self.refine::<1>(tracer, rays, x, y),
                    _ => self.refine::<2>(tracer, rays, x, y),
                }
            }
            for (place, (candidate, field)) in fields().enumerate() {
                self.trace(tracer, rays, candidate, &field, place, level);
            }
        }
        self.touched = (0..BLOCKS).fold(0, |bits, block| bits | u64::from(self.nearest[block].is_finite()) << block);
    }

    /// Adds a solid's [`Starts`]. Each cone takes in the rays on all four of its borders.
    fn march_cones(&mut self, tracer: &Tracer, rays: &TileRays, field: &Field) {
        let Tracer { camera, settings, evals, .. } = *tracer;
        let mut starts = [NEAREST; CELLS_ACROSS * CELLS_ACROSS];
        for size in [16, BLOCK, CELL].into_iter().filter(|&size| size > CELL || !settings.interpolates()) {
            let (across, half) = (TILE / size, size as f32 * 0.5);
            for first in (0..across * across).step_by(LANES) {
                let row = ((Float::RAMP + first as f32) * (1.0 / across as f32)).floor();
                let [x, y] = [Float::RAMP + first as f32 - row * across as f32, row].map(|at| at * size as f32 + half);
                let start = Float::from_fn(|lane| starts[cell_at(x.lane(lane), y.lane(lane))]);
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
                let [x, y, t, _] = stopped.packet(first);
                for lane in lanes_among(first, stopped.rows()).lanes() {
                    let corner = cell_at(x.lane(lane) - half, y.lane(lane) - half);
                    for row in starts[corner..].chunks_mut(CELLS_ACROSS).take(size / CELL) {
                        row[..size / CELL].fill(t.lane(lane) * (1.0 - DEPTH_SLACK));
                    }
                }
            }
        }
        let detail = field.cuts.iter().fold(field.body.detail, |finest, cut| finest.min(cut.cutter.body.detail));
        for (cell, start) in starts.iter().enumerate().filter(|(_, start)| start.is_finite()) {
            let block = cell / CELLS_ACROSS / 2 * BLOCKS_ACROSS + cell % CELLS_ACROSS / 2;
            (self.nearest[block], self.details[block]) =
                (self.nearest[block].min(*start), self.details[block].min(detail));
        }
        self.starts.push(starts);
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
        let (Self { channels, stream, queue, starts, .. }, camera) = (self, tracer.camera);
        let starts = &starts[place];
        let places = |x: Float, y: Float| (y.fast_mul_add(STRIDE as f32, x) * (1.0 / (1 << level) as f32)).to_int();
        let depths = |grid: &[f32], at: Int| 1.0 / gather_floats(grid, at);
        for first in (0..queue.rows()).step_by(LANES) {
            let [x, y] = queue.packet(first);
            let [column, row] = [x, y].map(|along| along.min(TILE as f32 - 1.0).to_int() >> CELL.ilog2());
            let start = gather_floats(starts, row * CELLS_ACROSS as i32 + column);
            let lanes = lanes_among(first, queue.rows()) & start.lt(f32::INFINITY);
            if lanes.any() {
                let span = Span::new(start, depths(&channels[0].levels[level], places(x, y)));
                let span = field.body.span(&camera.rays(rays.at(x, y))).within(span);
                stream.push([x, y], rays.at(x, y), [span.enter, span.exit], lanes);
            }
        }
        stream.march(field, camera, rays, Beam::Rays, tracer.settings.max_steps);
        for first in (0..stream.stopped.rows()).step_by(LANES) {
            let (lanes, packet) = (lanes_among(first, stream.stopped.rows()), stream.stopped.packet(first));
            let [x, y, t, distance] = packets!(4, |i| lanes.select(packet[i], packet[i].lane(0)));
            let (rays, at) = (camera.rays(rays.at(x, y)), places(x, y));
            let hits = tracer.land(field, &rays, t, distance);
            // A sculpture's materials are mixed at each pixel, later.
            let material = match field.body.sculpture() {
                Some(_) if field.cuts.is_empty() => f32::from(field.body.shape.material.0).into(),
                _ => materials_at(candidate, field, &rays.at(hits.depth)).to_float(),
            };
            let found = Points {
                inverse_depth: 1.0 / hits.depth,
                normal: hits.normal,
                solid: (candidate.id as f32).into(),
                material,
            };
            let values = found.channels();
            for lane in (lanes & hits.depth.lt(depths(&channels[0].levels[level], at) * (1.0 - TIE))).lanes() {
                for (channel, values) in channels.iter_mut().zip(&values) {
                    channel.levels[level][at.lane(lane) as usize] = values.lane(lane);
                }
            }
        }
    }

    #[inline(always)]
    fn load(&self, level: usize, at: usize) -> [Float; CHANNELS] {
        packets!(CHANNELS, |channel| Float::load(&self.channels[channel].levels[level], at))
    }

    /// Stores the row that starts at point `x`, `y` of a lattice. Its `unknown` lanes are queued, and are sky meanwhile.
    #[inline(always)]
    fn put(&mut self, level: usize, x: usize, y: usize, points: &Points, unknown: Mask) {
        for ((channel, values), sky) in self.channels.iter_mut().zip(points.channels()).zip(Points::SKY.channels()) {
            unknown.select(sky, values).store(&mut channel.levels[level], y * STRIDE + x);
        }
        let unknown = unknown & lanes_among(x, side_of(level));
        if unknown.any() {
            let spacing = (1 << level) as f32;
            self.queue.push([(Float::RAMP + x as f32) * spacing, (y as f32 * spacing).into()], unknown);
            self.traced |= u64::from(level == 0) << (y / BLOCK * BLOCKS_ACROSS + x / BLOCK) % BLOCKS;
        }
    }

    /// Fills eight rows of eight points from their parents, and queues those that have to be traced.
    #[inline(never)]
    fn refine<const LEVEL: usize>(&mut self, tracer: &Tracer, rays: &TileRays, x: usize, top: usize) {
        let (spacing, pixel) = ((1 << LEVEL) as f32, tracer.camera.pixel);
        let columns = (Float::RAMP + x as f32) * spacing;
        let block_columns = (columns.min(TILE as f32 - 1.0).to_int() >> BLOCK.ilog2()).unsigned();
        let is_between = Mask::from_bits(0b1010_1010);
        let (right, down) = (tracer.camera.right * spacing, tracer.camera.down * spacing);
        let parents = |lattice: &Self, y: usize| {
            let row = lattice.load(LEVEL + 1, y * STRIDE + x / 2);
            packets!(2, |side| Points::new(packets!(CHANNELS, |channel| row[channel].shuffle(SIDES[side]))))
        };
        for y in top..(top + BLOCK).min(side_of(LEVEL)) {
            let band = (y << LEVEL).min(TILE - 1) / BLOCK * BLOCKS_ACROSS;
            let [start, detail] = [&self.nearest, &self.details].map(|of| Float::load(of, band).shuffle(block_columns));
            if start.lt(f32::INFINITY).none() {
                if LEVEL > 0 {
                    self.put(LEVEL, x, y, &Points::SKY, Mask::NONE);
                }
                continue;
            }
            let ([a, b], [c, d]) = (parents(self, y / 2), parents(self, y.div_ceil(2)));
            let mean = |of: fn(&Points) -> Float| (of(&a) + of(&b) + (of(&c) + of(&d))) * 0.25;
            let (inverse_depth, normal) =
                (mean(|at| at.inverse_depth), (a.normal + b.normal + (c.normal + d.normal)) * 0.25);
            let is_alike = |other: &Points| other.solid.eq(a.solid) & other.material.eq(a.material);

            // How far each parent is from the plane through the mean, as an angle.
            let (facing, depth) =
                (normal.fast_dot(rays.at(columns, (y as f32 * spacing).into())), inverse_depth.fast_recip());
            let across = is_between.keep(normal.fast_dot(right));
            let along = if y % 2 == 0 { Float::ZERO } else { normal.fast_dot(down) };
            let gap = |parent: &Points, offset: Float| {
                ((inverse_depth - parent.inverse_depth) * depth).fast_mul_add(facing, offset).abs()
            };
            let gap = gap(&a, -across - along)
                .max(gap(&b, across - along))
                .max(gap(&c, along - across).max(gap(&d, across + along)));
            let is_sky = a.solid.eq(NOTHING);
            let is_patch = normal
                .fast_dot(normal)
                .gt((1.0 - (1.0 - LEAST_AGREEMENT[LEVEL]) * 1.0).powi(2))
                & gap.lt(pixel * MAX_GAP[LEVEL]);

            // Nothing as large as the finest detail can hide between the parents, on the surface or in front of it.
            let height = start.fast_mul_add(inverse_depth, -1.0) * facing;
            let is_in_sight =
                !is_sky & height.lt(pixel * BLOCK as f32 * std::f32::consts::FRAC_1_SQRT_2 * MAX_CONE_HEIGHT);
            let is_sampled = (is_sky.select(start, depth) * (spacing * pixel)).lt(detail * 1.0)
                & if LEVEL == 2 { is_in_sight } else { Mask::ALL };
            let is_known = is_alike(&b) & is_alike(&c) & is_alike(&d) & (is_sky | is_patch) & is_sampled;
            let is_parent = if y % 2 == 0 { !is_between } else { Mask::NONE };
            let normal = if LEVEL == 0 { normal } else { normal.fast_normalize() };
            let points = Points { inverse_depth, normal, ..a };
            self.put(LEVEL, x, y, &points, !(is_known | is_parent) & start.lt(f32::INFINITY));
        }
    }

    /// The range of depths in some blocks, which is endless unless surfaces cover them all.
    pub fn depths(&self, blocks: u64) -> Depths {
        let (mut least, mut most) =
            (if blocks & !self.touched == 0 { Float::INFINITY } else { Float::ZERO }, Float::ZERO);
        for (block, y) in set_bits(blocks & self.touched).flat_map(|block| (0..BLOCK).map(move |y| (block, y))) {
            (least, most) = (least.min(self.channels[0].row(block, y)), most.max(self.channels[0].row(block, y)));
        }
        Depths { near: 1.0 / most.greatest(), far: 1.0 / least.least() }
    }

    /// Whether a touched block's `hits` are all still those that were put there.
    #[inline(always)]
    pub fn is_alone(&self, block: usize, hits: &Rows<Hits>) -> bool {
        let solids = |y: usize| Points::new(self.load(0, row_start(block, y))).solid.to_int();
        (0..BLOCK).fold(Mask::ALL, |all, y| all & hits[y].solid.eq(solids(y))).all()
    }

    /// Puts what a touched block shows in the place of those `hits` that are behind it.
    #[inline(never)]
    pub fn merge_into(&self, block: usize, hits: &mut Rows<Hits>) {
        for (y, hits) in hits.iter_mut().enumerate() {
            let Points { inverse_depth, normal, solid, material } = Points::new(self.load(0, row_start(block, y)));
            let (depth, steps) = (1.0 / inverse_depth, hits.steps + 1.0);
            let wins = depth.lt(hits.depth);
            *hits = Hits {
                depth: depth.min(hits.depth),
                normal: hits.normal.replace(wins, normal.fast_normalize()),
                solid: hits.solid.replace(wins, solid.to_int()),
                material: hits.material.replace(wins, material.to_int()),
                steps,
            };
        }
    }
}

#[inline(always)]
fn gather_floats(table: &[f32], places: Int) -> Float {
    crate::simd::gather(bytemuck::cast_slice(table), places).as_float_bits()
}
