//! Interpolation across a quad from one packet of control points.
//!
//! The eight lanes sit at the quad's corners and the middles of its sides:
//!
//! ```text
//! 0 4 1
//! 6   7
//! 2 5 3
//! ```
//!
//! They fix a surface that is a parabola along each side, so neighbours agree where they meet. How far each side
//! bows from a straight line is a free estimate of the error.

use super::camera::Quad;
use super::tile::{BLOCK, Rows, TileBuffer, block_at};
use crate::simd::{Float, Vector, packets};

pub const CONTROL_X: Float = Float::new([-1.0, 1.0, -1.0, 1.0, 0.0, 0.0, -1.0, 1.0]);
pub const CONTROL_Y: Float = Float::new([-1.0, -1.0, 1.0, 1.0, -1.0, 1.0, 0.0, 0.0]);
/// The lanes at the corners, as mask bits.
pub const CORNERS: u32 = 0b1111;

/// The control points with each side's middle replaced by the mean of its ends.
#[inline(always)]
pub fn straightened(controls: Float) -> Float {
    (controls.shuffle([0, 1, 2, 3, 0, 2, 0, 1]) + controls.shuffle([0, 1, 2, 3, 1, 3, 2, 3])) * 0.5
}

/// How far each side's middle is from the mean of its ends; zero at the corners.
#[inline(always)]
pub fn bows(controls: Float) -> Float {
    controls - straightened(controls)
}

/// The largest bow of any component, for each side.
#[inline(always)]
pub fn worst_bows(controls: Vector) -> Float {
    controls.map(bows).abs().max_element()
}

/// The coefficients of 1, x, x², y, xy, x²y, y² and xy², with x and y from -1 to 1.
#[derive(Clone, Copy, Default)]
pub struct Quadratic(Float);

/// A quadratic along eight columns: the coefficients of 1, y and y².
#[derive(Clone, Copy, Default)]
pub struct Columns([Float; 3]);

/// What each control point contributes to each coefficient.
const WEIGHTS: [Float; 8] = [
    Float::new([-0.25, 0.0, 0.25, 0.0, 0.25, -0.25, 0.25, -0.25]),
    Float::new([-0.25, 0.0, 0.25, 0.0, -0.25, -0.25, 0.25, 0.25]),
    Float::new([-0.25, 0.0, 0.25, 0.0, -0.25, 0.25, 0.25, -0.25]),
    Float::new([-0.25, 0.0, 0.25, 0.0, 0.25, 0.25, 0.25, 0.25]),
    Float::new([0.5, 0.0, -0.5, -0.5, 0.0, 0.5, 0.0, 0.0]),
    Float::new([0.5, 0.0, -0.5, 0.5, 0.0, -0.5, 0.0, 0.0]),
    Float::new([0.5, -0.5, 0.0, 0.0, 0.0, 0.0, -0.5, 0.5]),
    Float::new([0.5, 0.5, 0.0, 0.0, 0.0, 0.0, -0.5, -0.5]),
];

impl Quadratic {
    #[inline(always)]
    pub fn through(controls: Float) -> Self {
        let pair = |i: usize| WEIGHTS[i].fast_mul_add(controls.lane(i), WEIGHTS[i + 1] * controls.lane(i + 1));
        Self((pair(0) + pair(2)) + (pair(4) + pair(6)))
    }

    #[inline(always)]
    pub fn columns(&self, x: Float) -> Columns {
        let c = self.0.lanes();
        let parabola = |i: usize| x.fast_mul_add(x.fast_mul_add(c[i + 2], c[i + 1]), c[i]);
        Columns([parabola(0), parabola(3), x.fast_mul_add(c[7], c[6])])
    }

    #[inline(always)]
    pub fn at(&self, x: Float, y: Float) -> Float {
        self.columns(x).at(y)
    }
}

impl Columns {
    #[inline(always)]
    pub fn at(&self, y: Float) -> Float {
        self.0[2].fast_mul_add(y, self.0[1]).fast_mul_add(y, self.0[0])
    }
}

/// Three quadratics: a colour or a direction.
#[derive(Clone, Copy, Default)]
pub struct Quadratics([Quadratic; 3]);

#[derive(Clone, Copy)]
pub struct VectorColumns([Columns; 3]);

impl Quadratics {
    #[inline(always)]
    pub fn through(controls: Vector) -> Self {
        Self([Quadratic::through(controls.x), Quadratic::through(controls.y), Quadratic::through(controls.z)])
    }

    #[inline(always)]
    pub fn columns(&self, x: Float) -> VectorColumns {
        VectorColumns([self.0[0].columns(x), self.0[1].columns(x), self.0[2].columns(x)])
    }

    /// Writes their values at each pixel of the quad that they span.
    #[inline(never)]
    pub fn fill(&self, quad: Quad, values: &mut TileBuffer<Vector>) {
        for x in (quad.x..quad.x + quad.size).step_by(BLOCK) {
            let columns = self.columns(quad.columns_of(Quad { x, ..quad }));
            for y in (quad.y..quad.y + quad.size).step_by(BLOCK) {
                values[block_at(x, y)] = columns.rows(quad.rows_of(Quad { y, ..quad }));
            }
        }
    }
}

impl VectorColumns {
    #[inline(always)]
    pub fn at(&self, y: Float) -> Vector {
        Vector::new(self.0[0].at(y), self.0[1].at(y), self.0[2].at(y))
    }

    /// Their values in the rows of a block, whose places are in the lanes of `rows`.
    #[inline(always)]
    pub fn rows(&self, rows: Float) -> Rows<Vector> {
        packets!(BLOCK, |y| self.at(rows.lane(y).into()))
    }

    #[inline(always)]
    pub fn mul_add(&self, factor: Vector, addend: &Self) -> Self {
        let factor: [Float; 3] = factor.into();
        Self(packets!(3, |i| Columns(
            packets!(3, |power| self.0[i].0[power].fast_mul_add(factor[i], addend.0[i].0[power]))
        )))
    }
}

/// The quad coordinate of pixel centres, for a quad `size` pixels wide.
#[inline(always)]
pub fn centers(pixel: impl Into<Float>, size: usize) -> Float {
    let step = 2.0 / size as f32;
    pixel.into().fast_mul_add(step, step * 0.5 - 1.0)
}

/// The farthest that any point of a patch is from a control point.
#[inline(always)]
pub fn control_radius(points: &Vector) -> f32 {
    let across = |a: usize, b: usize| points.lane(a).distance_squared(points.lane(b));
    let (wide, tall) = (across(6, 7), across(4, 5));
    (wide.max(tall) / 16.0 + wide.min(tall) / 6.0).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reproduces_any_quadratic() {
        let function =
            |x: Float, y: Float| 3.0 + x * 2.0 - y + x * y * 4.0 - x * x * 5.0 + y * y * (x + 6.0) + x * x * y;
        let fitted = Quadratic::through(function(CONTROL_X, CONTROL_Y));
        let (x, y) = (centers(Float::RAMP, 8), Float::RAMP * 0.2 - 0.9);
        assert!((fitted.at(x, y) - function(x, y)).abs().greatest() < 1e-5);
        assert_eq!(bows(CONTROL_X * 3.0 + CONTROL_X * CONTROL_Y).abs().greatest(), 0.0);
    }
}
