//! A patch: one solid's smooth surface, interpolated across a quad from its control points.

use crate::render::candidates::hits::Hits;
use crate::render::view::camera::Quad;
use crate::render::view::quadratic::{CONTROL_X, CONTROL_Y, Quadratic, Quadratics, centers};
use crate::render::view::tile::{BLOCK, Rows};
use crate::scene::Solid;
use crate::simd::{Float, LANES, packets};

pub struct Patch<'a> {
    pub quad: Quad,
    pub solid: &'a Solid,
    pub controls: Hits,
    /// One over the depth, which is linear across a plane.
    inverse_depth: Quadratic,
    normal: Quadratics,
}

impl<'a> Patch<'a> {
    #[inline(always)]
    pub fn through(quad: Quad, solid: &'a Solid, controls: &Hits) -> Self {
        let (inverse_depth, normal) = (Quadratic::through(1.0 / controls.depth), Quadratics::through(controls.normal));
        Self { quad, solid, controls: *controls, inverse_depth, normal }
    }

    /// The quad runs from -1 to 1 each way.
    #[inline(always)]
    pub fn at(&self, x: Float, y: Float) -> Hits {
        let (depth, normal) = (1.0 / self.inverse_depth.at(x, y), self.normal.columns(x).at(y).fast_normalize());
        Hits { depth, normal, ..self.controls }
    }

    /// Where the control points of a `part` of its quad are in the whole.
    #[inline(always)]
    pub fn controls_of(&self, part: Quad) -> [Float; 2] {
        let (half, start) = (part.size as f32 * 0.5, part.center() - 0.5);
        let along = |control: Float, offset: f32| centers(control.fast_mul_add(half, offset), self.quad.size);
        [along(CONTROL_X, start.x - self.quad.x as f32), along(CONTROL_Y, start.y - self.quad.y as f32)]
    }

    /// The depths of one of its blocks.
    #[inline(always)]
    pub fn depths(&self, block: Quad) -> Rows<Float> {
        let (columns, rows) = (self.inverse_depth.columns(self.quad.columns_of(block)), self.quad.rows_of(block));
        packets!(BLOCK, |y| 1.0 / columns.at(rows.lane(y).into()))
    }

    #[inline(always)]
    pub fn write_block(&self, block: Quad, hits: &mut Rows<Hits>) {
        let (normals, rows) = (self.normal.columns(self.quad.columns_of(block)), self.quad.rows_of(block));
        // The steps of the control rays are shared out among all the pixels.
        let steps = self.controls.steps * (LANES as f32 / self.quad.size.pow(2) as f32);
        for (y, (hits, depth)) in hits.iter_mut().zip(self.depths(block)).enumerate() {
            *hits = Hits { depth, normal: normals.at(rows.lane(y).into()).fast_normalize(), steps, ..self.controls };
        }
    }
}
