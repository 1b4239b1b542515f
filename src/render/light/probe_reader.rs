//! Reads the probes. A point mixes the eight round it, one in each lane, less those that are behind its surface or behind
//! a wall. What they cannot supply comes from the next lattice.

use glam::Vec3;

use super::free_space::{FreeSpaces, WALL_SLACK, Walls};
use super::probes::{HANDOVER, LATTICES, LOOKUP_RAISE, Probe, ProbeGrid, SERVED, Site};
use crate::geometry::Aabb;
use crate::simd::{Float, Int, LANES, Mask, Vector, packets, prefetch, totals, transpose};

/// A probe fades out over this share of a spacing before a wall, and before the point's own plane.
const FADE: f32 = 0.25;
/// It is gone this many metres behind the wall.
const LEAST_SLACK: f32 = 0.02;
/// Where the probes in sight weigh less than this, those behind walls that are not firm make up the weight.
const AMPLE_WEIGHT: f32 = 0.03;
/// They may add no more than this multiple of the light of those in sight, so a dark room stays dark.
const DOUBTFUL_LIGHT: f32 = 1.2;
/// With none in sight, the limit is this multiple of the light at the eye.
const UNSEEN_LIGHT: f32 = 4.0;
/// Probes that weigh less than this together are not trusted in full.
const ENOUGH_WEIGHT: f32 = 5e-4;
/// But even this much in plain sight shows that a place is dark.
const ANY_WEIGHT: f32 = 1e-6;
/// What is left for coarser lattices is dropped once it is this small.
const NEGLIGIBLE: f32 = 0.01;
/// A nook that no probe can see gets this share of the light at the eye, so that it is dark in a dark place.
const NOOK_SHARE: f32 = 0.5;
const KEPT_CELLS: usize = 64;
/// Which corners of a cell are on its far side along each axis.
const FAR_SIDES: [u32; 3] = [0b1010_1010, 0b1100_1100, 0b1111_0000];

/// The probes at the corners of a cell, one in each lane.
#[derive(Clone, Copy, Default)]
struct Cell {
    /// Zero until it is loaded.
    key: i32,
    position: Vector,
    readiness: Float,
    is_open: Mask,
    walls: FreeSpaces,
    faces: [Vector; 6],
}

/// Eight points in their cells.
struct Queries {
    lattices: Int,
    corners: [Int; 3],
    /// Tells apart all the cells that are in reach of the eye.
    keys: Int,
    /// How far each is towards its cell's far side.
    towards: Vector,
    raised: Vector,
    normals: Vector,
    /// The squares of those.
    shares: Vector,
    /// The offset of the plane of each point's surface.
    planes: Float,
    /// One over the distance in which a probe fades.
    fades: Float,
}

/// Sums over the probes round each of eight points.
#[derive(Clone, Copy)]
struct Mix {
    light: Vector,
    weight: Float,
    /// The share of the probes that exist, whether they count or not.
    readiness: Float,
}

impl Cell {
    #[inline(never)]
    fn load(&mut self, grid: &ProbeGrid, at: &Queries, lane: usize) {
        let site =
            Site { lattice: at.lattices.lane(lane) as usize, at: at.corners.map(|along| along.lane(lane)).into() };
        let probes: [&Probe; LANES] =
            std::array::from_fn(|corner| &grid.probes[grid.number_at(site.corner(corner as i32))]);
        for probe in probes {
            prefetch(probe);
        }
        let faces = |first: usize| {
            transpose(packets!(LANES, |lane| Float::load(bytemuck::cast_slice(&probes[lane].light.0), first)))
        };
        let ([a, b, c, d, e, f, g, h], [i, j, k, l, m, n, o, p], [.., q, r]) = (faces(0), faces(8), faces(10));
        self.faces =
            [[a, b, c], [d, e, f], [g, h, i], [j, k, l], [m, n, o], [p, q, r]].map(|[x, y, z]| Vector::new(x, y, z));
        self.position = Vector::from_fn(|lane| probes[lane].position);
        self.readiness = Float::from_fn(|lane| probes[lane].readiness);
        self.is_open =
            Mask::from_bits(probes.iter().rev().fold(0, |bits, probe| bits << 1 | u32::from(!probe.is_buried)));
        self.walls.load(probes.map(|probe| &probe.free_space));
        self.key = at.keys.lane(lane);
    }

    /// For the query in `lane`, a [`Mix`] in the first five lanes.
    #[inline(always)]
    fn mix(&self, at: &Queries, lane: usize, walls: Walls) -> Float {
        let along = |axis: usize, towards: &Float| {
            Mask::from_bits(FAR_SIDES[axis]).select(towards.lane(lane), 1.0 - Float::splat(towards.lane(lane)))
        };
        let nearness = along(0, &at.towards.x) * along(1, &at.towards.y) * (along(2, &at.towards.z) * self.readiness);
        let (normal, fade, shares) = (at.normals.lane(lane), at.fades.lane(lane), at.shares.lane(lane));
        let in_front = self.is_open.keep(((self.position.fast_dot(normal) - at.planes.lane(lane)) * fade).saturate());
        let depths = self.walls.depths(at.raised.lane(lane), walls);
        let in_sight = match walls {
            Walls::All => ((LEAST_SLACK - depths) * fade).saturate(),
            // Beside a sheet, the probes of both sides are a little behind it, and those that are less so have to win.
            Walls::Firm => depths.fast_mul_add(-1.0 / WALL_SLACK, 1.0).saturate().squared().squared().squared(),
        };
        let face = |axis: usize| self.faces[axis * 2 + usize::from(normal[axis].is_sign_negative())];
        let weights = nearness * in_front * in_sight;
        let Vector { x, y, z } =
            face(0).fast_mul_add(shares.x, face(1).fast_mul_add(shares.y, face(2) * shares.z)) * weights;
        totals([x, y, z, weights], nearness)
    }
}

/// Keeps the cells that it has read lately, so it is of use only while the grid stands still.
pub struct ProbeReader<'a> {
    grid: &'a ProbeGrid,
    cells: Vec<Cell>,
}

impl<'a> ProbeReader<'a> {
    pub fn new(grid: &'a ProbeGrid) -> Self {
        Self { grid, cells: vec![Cell::default(); KEPT_CELLS] }
    }

    /// The sky and bounced light on surfaces, as the radiance that they would have if they were white.
    #[inline(never)]
    pub fn light(&mut self, points: &Vector, normals: &Vector, active: Mask) -> Vector {
        let grid = self.grid;
        let reaches = (*points - grid.center).length_squared().fast_sqrt() * (1.0 / (SERVED * grid.finest));
        // The exponent of a float is its logarithm, rounded down.
        let mut lattices = ((reaches.to_bits() >> 23) - 126).max(0);
        let (mut light, mut left, mut served) = (Vector::ZERO, active.keep(1.0), Float::ZERO);
        loop {
            let wanted = left.gt(NEGLIGIBLE) & lattices.lt(LATTICES as i32);
            if wanted.none() {
                break;
            }
            let coarseness = ((Int::splat(127) - lattices) << 23).as_float_bits();
            let mix = self.mix(&Queries::new(points, normals, lattices, coarseness * (1.0 / grid.finest)), wanted);
            served = wanted.select(((1.0 - reaches * coarseness) * (SERVED / HANDOVER)).saturate(), served);
            let share = wanted.keep(left * served * mix.readiness / mix.weight.max(ENOUGH_WEIGHT));
            (light, left, lattices) = (mix.light.fast_mul_add(share, light), left - mix.weight * share, lattices + 1);
        }
        let is_short = left.gt(NEGLIGIBLE);
        let whole = light * (1.0 - left).max(NEGLIGIBLE).fast_recip();
        if is_short.none() {
            whole
        } else {
            whole.replace(
                is_short,
                grid.far_light.on(*normals).fast_lerp(grid.eye_light * NOOK_SHARE, served).fast_mul_add(left, light),
            )
        }
    }

    /// The light at a point in the air, averaged over all directions.
    pub fn mean_light(&mut self, point: Vec3) -> Vec3 {
        let corners = Vector::from_fn(|lane| Aabb::ball(Vec3::ZERO, 1.0).corner(lane).normalize());
        self.light(&point.into(), &corners, Mask::ALL).mean()
    }

    #[inline(always)]
    fn mix(&mut self, at: &Queries, wanted: Mask) -> Mix {
        let sure = self.mix_past(at, wanted, Walls::All);
        let is_short = wanted & sure.weight.lt(AMPLE_WEIGHT) & sure.readiness.gt(0.0);
        if is_short.any() { self.with_doubtful(at, is_short, &sure) } else { sure }
    }

    #[inline(never)]
    fn with_doubtful(&mut self, at: &Queries, lanes: Mask, sure: &Mix) -> Mix {
        let doubtful = self.mix_past(at, lanes, Walls::Firm);
        let mean = |mix: &Mix| mix.light * (1.0 / mix.weight.max(ANY_WEIGHT));
        let limit = Vector::from(self.grid.eye_light * UNSEEN_LIGHT)
            .fast_lerp(mean(sure) * DOUBTFUL_LIGHT, (sure.weight * (1.0 / ANY_WEIGHT)).min(1.0));
        let light = mean(&doubtful).min(limit);
        let added = lanes.keep((AMPLE_WEIGHT - sure.weight) * (doubtful.weight * (1.0 / ENOUGH_WEIGHT)).min(1.0));
        Mix { light: light.fast_mul_add(added, sure.light), weight: sure.weight + added, ..*sure }
    }

    #[inline(always)]
    fn mix_past(&mut self, at: &Queries, lanes: Mask, walls: Walls) -> Mix {
        /// Spreads neighbouring keys over the top bits: 2^32 divided by the golden ratio.
        const SCRAMBLE: i32 = 0x9e37_79b9_u32 as i32;
        let (places, mut sums) = ((at.keys * SCRAMBLE) >> (u32::BITS - KEPT_CELLS.ilog2()), [Float::ZERO; LANES]);
        for lane in lanes.lanes() {
            let cell = &mut self.cells[places.lane(lane) as usize % KEPT_CELLS];
            if cell.key != at.keys.lane(lane) {
                cell.load(self.grid, at, lane);
            }
            sums[lane] = cell.mix(at, lane, walls);
        }
        let [red, green, blue, weight, readiness, ..] = transpose(sums);
        Mix { light: Vector::new(red, green, blue), weight, readiness }
    }
}

impl Queries {
    #[inline(always)]
    fn new(points: &Vector, normals: &Vector, lattices: Int, per_spacing: Float) -> Self {
        let place = ProbeGrid::coordinates(*points, *normals, per_spacing);
        let corner = place.map(Float::floor);
        let [x, y, z] = [corner.x.to_int(), corner.y.to_int(), corner.z.to_int()];
        Self {
            lattices,
            corners: [x, y, z],
            keys: (lattices + 1) << 18 | (x & 63) << 12 | (y & 63) << 6 | z & 63,
            // Halfway to a smoothstep, which hides the lattice without flattening the light round each probe.
            towards: (place - corner).map(|share| (share.smoothstep() + share) * 0.5),
            raised: normals.fast_mul_add(LOOKUP_RAISE / per_spacing, *points),
            normals: *normals,
            shares: *normals * *normals,
            planes: normals.fast_dot(*points),
            fades: per_spacing * (1.0 / FADE),
        }
    }
}
