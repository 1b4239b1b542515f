//! Finds the blocks of a tile in which a solid's carvings can show. In all the others it is drawn as if it had none.

use std::f32::consts::SQRT_2;

use crate::geometry::Span;
use crate::render::candidates::field::Field;
use crate::render::candidates::list::CandidateList;
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::stats::EvalCounter;
use crate::render::view::tile::{BLOCK, BLOCKS_ACROSS, pixels_where, row_mask};
use crate::scene::{Body, FIELD_MARGIN, Fit};
use crate::sdf::Rays;
use crate::simd::{Float, Mask, packets, set_bits};

/// A cone stops once its next step would be less than this share of its radius.
const STALL: f32 = 0.25;
const MAX_STEPS: u32 = 32;
/// From a block's middle to its sides, in pixels. It takes in the rays on all four of its borders.
const HALF: f32 = BLOCK as f32 * 0.5 + 0.5;

/// A depth for each block of a tile, a row to a packet.
type BlockDepths = [Float; BLOCKS_ACROSS];

/// The damage that one tile shows.
#[derive(Default)]
pub struct Damage {
    /// For each candidate, the depth at which a carving may first show in each block.
    depths: Vec<BlockDepths>,
    /// Beyond these, everything is hidden.
    hidden: BlockDepths,
}

fn blocks_before(depths: &BlockDepths, limits: &BlockDepths) -> u64 {
    pixels_where(|row| depths[row].lt(limits[row]))
}

/// The rays through one place in each block of a row, given in pixels from the block's corner.
#[inline(always)]
fn rays_through(camera: &Camera, tile: Quad, row: usize, [across, down]: [f32; 2]) -> Rays {
    let x = Float::RAMP.fast_mul_add(BLOCK as f32, tile.x as f32 + across);
    camera.rays(camera.directions(x, ((tile.y + row * BLOCK) as f32 + down).into()))
}

impl Damage {
    #[inline(never)]
    pub fn find(&mut self, list: &CandidateList, camera: &Camera, tile: Quad, evals: &EvalCounter) {
        const NONE: BlockDepths = [Float::INFINITY; BLOCKS_ACROSS];
        self.depths.clear();
        self.hidden = NONE;
        for candidate in &list.solids {
            let (field, mut depths) = (list.field(candidate, evals), NONE);
            field.carvings().for_each(|carving| march(&field, &carving.body, camera, tile, &self.hidden, &mut depths));
            if field.body.fit == Fit::Exact && field.uncarved().cuts.is_empty() {
                self.cover(field.body, !blocks_before(&depths, &NONE), camera, tile);
            }
            self.depths.push(depths);
        }
    }

    /// The blocks in which the candidate at `place` has to be drawn with its carvings.
    pub fn blocks(&self, place: usize) -> u64 {
        blocks_before(&self.depths[place], &self.hidden)
    }

    /// A convex body hides what is behind it in those of its `intact` blocks whose four corners all meet it.
    #[inline(always)]
    fn cover(&mut self, body: &Body, intact: u64, camera: &Camera, tile: Quad) {
        let corners = |row: usize| {
            let entry = |across: f32| {
                let span = body.span(&rays_through(camera, tile, row, [across, 0.0]));
                (span.is_open() & span.enter.gt(0.0)).select(span.enter, f32::INFINITY)
            };
            entry(0.0).max(entry(BLOCK as f32))
        };
        let mut upper = corners(0);
        for (row, hidden) in self.hidden.iter_mut().enumerate() {
            let lower = corners(row + 1);
            (*hidden, upper) = (hidden.min(row_mask(intact, row).select(upper.max(lower), f32::INFINITY)), lower);
        }
    }
}

/// Marches each block's cone until it comes near what a carving has taken, and lowers `found` to that depth. A cone that
/// is buried in what is left, or is `hidden`, ends there.
#[inline(always)]
fn march(field: &Field, carving: &Body, camera: &Camera, tile: Quad, hidden: &BlockDepths, found: &mut BlockDepths) {
    let (edges, radius, body) = ([camera.right * HALF, camera.down * HALF], camera.pixel * HALF * SQRT_2, field.body);
    let margin = if body.mesh_surface().is_some() { body.voxel * FIELD_MARGIN } else { 0.0 };
    let rays = packets!(BLOCKS_ACROSS, |row| rays_through(camera, tile, row, [HALF; 2]));
    let (mut spans, mut active) = ([Span::new(0.0, 0.0); BLOCKS_ACROSS], [Mask::NONE; BLOCKS_ACROSS]);
    for (row, rays) in rays.iter().enumerate() {
        let span = carving.cone_span(rays, edges).within(body.cone_span(rays, edges));
        let span = span.within(Span::new(0.0, hidden[row].min(found[row])));
        (spans[row], active[row]) = (Span::new(span.is_open().keep(span.enter), span.exit), span.is_open());
    }
    for step in 1..=MAX_STEPS {
        let rows = (0..BLOCKS_ACROSS).fold(0, |bits, row| bits | u64::from(active[row].any()) << row);
        if rows == 0 {
            return;
        }
        for row in set_bits(rows).map(|row| row % BLOCKS_ACROSS) {
            field.evals.add(body.leaves + 1);
            let (Span { enter: t, exit }, active) = (&mut spans[row], &mut active[row]);
            let (points, width) = (rays[row].at(*t), *t * radius);
            let (whole, taken) = (body.shape.distance(points), carving.shape.distance(points));
            let spare = (whole - margin).max(taken) - width;
            let has_arrived = *active & if step < MAX_STEPS { spare.le(width * STALL) } else { Mask::ALL };
            let mut is_buried = *active & whole.lt(-width - margin);
            if field.cuts.len() > 1 && is_buried.any() {
                is_buried &= field.carve([whole], &[points])[0].lt(-width);
            }
            found[row] = has_arrived.select(*t, found[row]);
            *t += active.keep(spare * (rays[row].direction.length() + radius).fast_recip());
            *active &= !has_arrived & !is_buried & t.le(*exit);
        }
    }
}
