//! The true distance to what a cut leaves of a body.
//!
//! `max(body, -cut)` is only a lower bound. Where a cut has taken a whole pillar it is still small all round the place,
//! and the pillar's shadow would stay. So on a coarse grid, the samples that matter is really near are held, and the
//! others are raised until the field climbs away from those at a slope of one: the eikonal equation. Each sweep leaves
//! a lower bound, so the sweeps can stop at any time.

use glam::{IVec3, UVec3};

use super::store::Blocks;
use crate::sdf::bricks::grid;
use crate::sdf::gradient;
use crate::sdf::volume::CELLS;
use crate::simd::{Float, LANES, Mask, Vector};

/// Of the grid, in voxels.
const SPACING: f32 = 2.0;
/// A sample is held if matter may be this near. That is more than half a cell's diagonal, so nothing thin is lost.
const HELD: f32 = SPACING;
/// A level valley rises by 0.58 of the spacing in each.
const SWEEPS: u32 = 8;
/// The sweeps overshoot round a corner, and so does interpolation. So the field climbs at only this slope, and is then
/// lowered by this many voxels.
const SLOPE: f32 = 0.88;
const SLACK: f32 = 0.55;
/// Matter is there if so many steps down the field, each found with this stencil, bring it below `TOUCHING`.
const DESCENTS: u32 = 3;
const STENCIL: f32 = 0.1;
const TOUCHING: f32 = 0.35;
/// A tool that takes less than this leaves the body alone.
const LEAST_BITE: f32 = 0.3;
/// A block's samples lie among so many of the grid's along each axis.
const SPAN: u32 = 5;

pub struct Clearance {
    pub(super) blocks: Blocks,
    /// The grid's first sample, counted in its own spacing, and how many it has. Its rows are whole packets.
    first: IVec3,
    size: UVec3,
    body: Vec<f32>,
    distances: Vec<f32>,
    /// Whether the tool takes anything.
    pub bites: bool,
}

/// What the grid says of one block.
pub(super) struct BlockSummary {
    /// The least distances to the whole body, and to what is left of it.
    pub to_body: f32,
    pub to_matter: f32,
    /// Whether the second is anywhere greater than the first.
    pub is_hollowed: bool,
}

/// The distances to a whole body, to what has been carved from it so far, and to the tool that is to cut it now.
#[derive(Clone, Copy)]
pub struct CutFields {
    pub body: Float,
    pub carved: Float,
    pub tool: Float,
}

impl CutFields {
    /// On the distance to what will be left.
    #[inline(always)]
    fn bound(self) -> Float {
        self.body.max(-self.carved.min(self.tool))
    }
}

/// The points that matter may be near, given what the `fields` are `here`. Two can both be small with no matter near, if
/// they face each other. So there the bound is followed down to see.
#[inline(always)]
fn near_matter(mut points: Vector, here: CutFields, fields: &impl Fn(Vector) -> CutFields) -> Mask {
    let (bound, mut left) = (|points: Vector| fields(points).bound(), here.bound());
    let [a, b, c] = [here.body, -here.carved, -here.tool];
    let is_near = left.lt(HELD);
    let mut doubtful = is_near & left.gt(TOUCHING) & (a + b).max(a + c).max(b + c).gt(0.0);
    for _ in 0..DESCENTS {
        if doubtful.none() {
            break;
        }
        let slope = gradient(points, STENCIL.into(), bound);
        points = points - slope * doubtful.keep(left / slope.length().max(f32::MIN_POSITIVE.sqrt()));
        left = bound(points);
        doubtful &= left.gt(TOUCHING);
    }
    is_near & !doubtful
}

/// The value that climbs at [`SLOPE`] from the lower neighbour along each axis (Godunov's upwind scheme).
#[inline(always)]
fn eikonal(lower: Vector) -> Float {
    const STEP: f32 = SPACING * SLOPE;
    let (least, Vector { x, y, z }) = (lower.min_element(), lower);
    // A neighbour that is above the answer does not count, which comes to the same as lowering it to the answer.
    let second = (x.min(y).max(x.max(y).min(z)) - least).min(STEP);
    let third = (lower.max_element() - least).min((second + (2.0 * STEP * STEP - second.squared()).sqrt()) * 0.5);
    let (sum, squares) = (second + third, second.squared() + third.squared());
    least + (sum + (sum.squared() - (squares - STEP * STEP) * 3.0).max(0.0).sqrt()) * (1.0 / 3.0)
}

impl Clearance {
    /// Within `blocks`, given the `fields` at any points.
    pub fn measure(blocks: Blocks, fields: &impl Fn(Vector) -> CutFields) -> Self {
        let first = (blocks.first * CELLS as i32) >> 1_i32;
        let used = ((((blocks.first + blocks.count.as_ivec3()) * CELLS as i32 + 1) >> 1_i32) - first + 1).as_uvec3();
        let size = used.with_x(used.x.next_multiple_of(LANES as u32));
        // A spare packet lets any row be loaded from its last sample.
        let blank = || vec![0.0_f32; size.element_product() as usize + LANES];
        let (mut clearance, mut ceilings) =
            (Self { blocks, first, size, body: blank(), distances: blank(), bites: false }, blank());
        for (packet, place) in grid(size.with_x(size.x / LANES as u32)).enumerate() {
            let place = Vector::from(place.with_x(place.x * LANES as u32).as_vec3());
            let place = Vector { x: place.x + Float::RAMP, ..place };
            let points = (place + first.as_vec3()) * SPACING;
            let here @ CutFields { body, carved, tool } = fields(points);
            clearance.bites |= (body.max(-carved).max(tool).lt(HELD) & tool.lt(carved - LEAST_BITE)).any();
            // Matter may lie just beyond the grid, so its border is held too.
            let is_border = place.min(Vector::from((size - 1).as_vec3()) - place).min_element().eq(0.0);
            let is_held = is_border | near_matter(points, here, fields);
            body.store(&mut clearance.body, packet * LANES);
            here.bound().store(&mut clearance.distances, packet * LANES);
            is_held.select(here.bound(), f32::INFINITY).store(&mut ceilings, packet * LANES);
        }
        clearance.sweep(&ceilings);
        clearance
    }

    fn sweep(&mut self, ceilings: &[f32]) {
        let (row, layer) = (self.size.x as usize, (self.size.x * self.size.y) as usize);
        let is_free = |&at: &usize| Float::load(ceilings, at).eq(f32::INFINITY).any();
        let free = Vec::from_iter((layer..layer * (self.size.z as usize - 1)).step_by(LANES).filter(is_free));
        let mut raised: Vec<f32> = self.distances.clone();
        for _ in 0..SWEEPS {
            for &at in &free {
                let load = |at: usize| Float::load(&self.distances, at);
                let lower = |stride: usize| load(at - stride).min(load(at + stride));
                let solved = eikonal(Vector::new(lower(1), lower(row), lower(layer)));
                load(at).max(solved.min(Float::load(ceilings, at))).store(&mut raised, at);
            }
            std::mem::swap(&mut self.distances, &mut raised);
        }
    }

    /// Where the grid's sample at or before a voxel is kept.
    #[inline(always)]
    fn place_of(&self, voxel: IVec3) -> usize {
        ((voxel >> 1_i32) - self.first).as_uvec3().dot(UVec3::new(1, self.size.x, self.size.x * self.size.y)) as usize
    }

    /// The distance at eight voxels in a row.
    #[inline(always)]
    pub(super) fn row(&self, first: IVec3) -> Float {
        /// The samples on each side of each voxel, for a row that starts on one and for a row that starts between two.
        const SIDES: [[[u32; LANES]; 2]; 2] = [
            [[0, 0, 1, 1, 2, 2, 3, 3], [0, 1, 1, 2, 2, 3, 3, 4]],
            [[0, 1, 1, 2, 2, 3, 3, 4], [1, 1, 2, 2, 3, 3, 4, 4]],
        ];
        let load = |y: i32, z: i32| Float::load(&self.distances, self.place_of(first + IVec3::new(0, y, z)));
        let (sum, [left, right]) = ((load(0, 0) + load(1, 0)) + (load(0, 1) + load(1, 1)), SIDES[first.x as usize & 1]);
        (sum.shuffle(left) + sum.shuffle(right)) * 0.125 - SLACK
    }

    pub(super) fn summary(&self, block: IVec3) -> BlockSummary {
        let (mut to_body, mut to_matter, mut gain) = (Float::INFINITY, Float::INFINITY, Float::ZERO);
        for row in grid(UVec3::new(1, SPAN, SPAN)) {
            let at = self.place_of(block * CELLS as i32 + row.as_ivec3() * 2);
            let (body, distance) = (Float::load(&self.body, at), Float::load(&self.distances, at));
            (to_body, to_matter, gain) = (to_body.min(body), to_matter.min(distance), gain.max(distance - body));
        }
        let own = Float::RAMP.lt(SPAN as f32);
        BlockSummary {
            to_body: own.select(to_body, f32::INFINITY).least() - SLACK,
            to_matter: own.select(to_matter, f32::INFINITY).least() - SLACK,
            is_hollowed: (own & gain.gt(SLACK)).any(),
        }
    }
}
