//! Marches a block's view of one solid from a quarter of its rays.
//!
//! A mesh has no detail finer than its voxels, so where those span a pixel or more, the surface between four
//! lattice rays that land on one sheet is known, and so is the air between four that pass well clear. Only the
//! pixels along outlines and creases are marched themselves.

use super::trace::Tracer;
use super::tracers::March;
use crate::geometry::Span;
use crate::render::candidates::field::Field;
use crate::render::candidates::hits::{Hits, NEAREST};
use crate::render::candidates::list::Candidate;
use crate::render::view::lattice::{BEFORE, SAMPLED, Scattered, TOWARDS, pick_vectors, row_bits, spread};
use crate::render::view::settings::View;
use crate::render::view::tile::{BLOCK, Rows};
use crate::scene::Paint;
use crate::simd::{Float, Int, Mask, Vector, packets};

/// Two samples are on one sheet if each is within this many pixels of the other's tangent plane.
const MAX_GAP: f32 = 1.1;
/// A baked field is itself no better than this share of a voxel, which is allowed on top.
const MAX_VOXEL_GAP: f32 = 0.15;
/// The air between samples is empty if they missed the surface by this many pixels on average.
const LEAST_CLEARANCE: f32 = 1.0;
/// The lattice suits solids whose finest detail spans this many pixels.
const LEAST_DETAIL: f32 = 0.7;
/// The pixels that are samples themselves.
const ON_LATTICE: u64 = 0xa500_a500_00a5_00a5;

/// What the lattice rays found.
#[derive(Clone, Copy, Default)]
struct Samples {
    /// Zero for a miss.
    depth: Float,
    normal: Vector,
    /// The tangent plane is `normal . (p - eye) = offset`.
    offset: Float,
    /// By how many pixels the ray missed anything that it passed.
    clearance: Float,
    open_until: Float,
}

impl Samples {
    #[inline(always)]
    fn spread(&self, first: u32) -> Self {
        Self {
            depth: spread(self.depth, first),
            normal: Vector::new(
                spread(self.normal.x, first),
                spread(self.normal.y, first),
                spread(self.normal.z, first),
            ),
            offset: spread(self.offset, first),
            clearance: spread(self.clearance, first),
            open_until: spread(self.open_until, first),
        }
    }
}

/// One row of samples, interpolated across the block.
#[derive(Clone, Copy, Default)]
struct Line {
    depth: Float,
    normal: Vector,
    clearance: Float,
    open_until: Float,
    /// The share of the samples that hit; a half if they are not on one sheet.
    hit: Float,
}

/// One solid as one row of the block sees it.
#[derive(Clone, Copy, Default)]
struct Layer {
    /// Infinity for a miss.
    depth: Float,
    normal: Vector,
    /// A depth that is known to be in front of the solid.
    start: Float,
    /// The depth of whatever else has been hit.
    limit: Float,
}

impl Tracer<'_, '_> {
    pub fn suits_lattice(&self, candidate: &Candidate, field: &Field) -> bool {
        field.cuts.is_empty()
            && candidate.solid.paint != Paint::ByPart
            && field.body.detail >= candidate.depths.near * self.camera.pixel * LEAST_DETAIL
    }

    #[inline(always)]
    fn march_samples(
        &self,
        candidate: &Candidate,
        field: &Field,
        directions: &Rows<Vector>,
        limit: f32,
    ) -> [Samples; 2] {
        let (body, pixel) = (field.body, self.camera.pixel);
        // A sample that misses the hull narrowly still has to say by how much it misses the surface.
        let hull = body.hull.grown(candidate.depths.far.min(limit).min(1e5) * pixel * 2.0 / body.frame.least_scale);
        self.evals.add(2);
        let mut marches = packets!(2, |half| {
            let rays = self.camera.rays(pick_vectors(half, |y| directions[y]));
            March::new(
                rays,
                hull.span(&rays.local(&body.frame)).within(Span::new(candidate.depths.near.max(NEAREST), limit)),
            )
        });
        let marcher = self.marcher(field);
        marcher.run(self.settings.mode, &mut marches);
        packets!(2, |half| {
            let march = &marches[half];
            let depth = march.hit.keep(marcher.refined_depth(march).max(NEAREST));
            let normal =
                if march.hit.any() { self.normals(field, &march.rays, depth).fast_normalize() } else { Vector::ZERO };
            Samples {
                depth,
                normal,
                offset: normal.dot(march.rays.direction) * depth,
                clearance: (march.nearest_miss() / (march.open_until * pixel)).min(3.0),
                open_until: march.open_until,
            }
        })
    }

    #[inline(never)]
    pub fn march_lattice(
        &self,
        candidate: &Candidate,
        field: &Field,
        directions: &Rows<Vector>,
        hits: &mut Rows<Hits>,
    ) {
        let evals_before = self.evals.lanes();
        self.fill_layer(candidate, field, directions, hits);
        if self.settings.view == View::Steps {
            let steps =
                (self.evals.lanes() - evals_before) as f32 / (field.body.leaves as usize * BLOCK * BLOCK) as f32;
            hits.iter_mut().for_each(|hits| hits.steps += steps);
        }
    }

    #[inline(always)]
    fn fill_layer(&self, candidate: &Candidate, field: &Field, directions: &Rows<Vector>, hits: &mut Rows<Hits>) {
        let limit = hits.iter().fold(Float::ZERO, |far, hits| far.max(hits.depth)).greatest() * 1.001;
        let samples = self.march_samples(candidate, field, directions, limit);
        if samples.iter().all(|samples| (samples.depth.eq(0.0) & samples.clearance.gt(LEAST_CLEARANCE)).all()) {
            return;
        }
        let (pixel, across) = (self.camera.pixel, Float::new(TOWARDS));
        let gap_at = |depth: Float| depth.fast_mul_add(pixel * MAX_GAP, field.body.voxel * MAX_VOXEL_GAP);
        let lines = packets!(4, |row| {
            let first = row as u32 % 2 * 4;
            let (left, right) = (samples[row / 2].spread(first), samples[row / 2].spread(first + 1));
            let depth = left.depth.lerp(right.depth, across);
            let point = directions[SAMPLED[row]] * depth;
            let gap = |side: &Samples| (side.normal.dot(point) - side.offset).abs();
            let is_whole = gap(&left).lerp(gap(&right), across).le(gap_at(depth) * 0.5);
            Line {
                depth,
                normal: left.normal.fast_lerp(right.normal, across),
                clearance: left.clearance.lerp(right.clearance, across),
                open_until: left.open_until.min(right.open_until),
                hit: is_whole.select(left.depth.gt(0.0).keep(1.0).lerp(right.depth.gt(0.0).keep(1.0), across), 0.5),
            }
        });

        let mut unknown = 0;
        let mut layers = packets!(BLOCK, |y| {
            let (row, down) = (BEFORE[y] as usize, TOWARDS[y]);
            let (upper, lower) = (&lines[row], &lines[row + 1]);
            let (depth, hit) = (upper.depth.lerp(lower.depth, down), upper.hit.lerp(lower.hit, down));
            let step = directions[SAMPLED[row + 1]] * lower.depth - directions[SAMPLED[row]] * upper.depth;
            let is_whole = upper.normal.dot(step).abs().max(lower.normal.dot(step).abs()).le(gap_at(depth));
            let is_clear = upper.clearance.lerp(lower.clearance, down).gt(LEAST_CLEARANCE);
            let is_sampled = if SAMPLED.contains(&y) { Mask::ALL } else { Mask::NONE };
            let is_known = is_clear & (hit.lt(0.01) | hit.gt(0.99) & (is_whole | is_sampled));
            let (start, limit) = (upper.open_until.min(lower.open_until), hits[y].depth_to_beat(candidate));
            unknown |= row_bits(!is_known & start.lt(limit), y);
            Layer {
                depth: hit.gt(0.99).select(depth, f32::INFINITY),
                normal: upper.normal.fast_lerp(lower.normal, down.into()),
                start,
                limit,
            }
        });

        unknown &= !ON_LATTICE;
        while unknown != 0 {
            if unknown.count_ones() > 8 {
                self.march_scattered::<2>(candidate, field, directions, &mut unknown, &mut layers);
            } else {
                self.march_scattered::<1>(candidate, field, directions, &mut unknown, &mut layers);
            }
        }
        let material = Int::splat(field.body.shape.material.0.into());
        for (hits, layer) in hits.iter_mut().zip(&layers) {
            hits.record(layer.depth.lt(layer.limit), layer.depth, layer.normal, candidate, material);
        }
    }

    /// Marches the next `N` packets of the `unknown` pixels.
    #[inline(always)]
    fn march_scattered<const N: usize>(
        &self,
        candidate: &Candidate,
        field: &Field,
        directions: &Rows<Vector>,
        unknown: &mut u64,
        layers: &mut Rows<Layer>,
    ) {
        let pixels = packets!(N, |_i| Scattered::take(unknown));
        let mut found = packets!(N, |i| Hits { depth: pixels[i].gather(layers, |layer| &layer.limit), ..Hits::SKY });
        let starts = packets!(N, |i| pixels[i].gather(layers, |layer| &layer.start));
        self.march(
            candidate,
            field,
            &packets!(N, |i| pixels[i].gather_vectors(directions, |row| row)),
            starts,
            &mut found,
        );
        for (pixels, found) in pixels.iter().zip(&found) {
            pixels.scatter(&found.solid.eq(-1).select(f32::INFINITY, found.depth), layers, |layer| &mut layer.depth);
            pixels.scatter_vectors(&found.normal, layers, |layer| &mut layer.normal);
        }
    }
}
