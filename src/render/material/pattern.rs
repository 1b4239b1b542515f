//! Procedural patterns. Each is averaged over the pixel's footprint, so it fades to its mean with distance
//! instead of shimmering.

use crate::render::view::tile::{BLOCK, Rows};
use crate::scene::Pattern;
use crate::simd::{Float, Int, packets};

/// Where eight pixels fall on a pattern, in cells.
#[derive(Clone, Copy, Default)]
pub struct Texel {
    pub u: Float,
    pub v: Float,
    /// Pixels to a cell along `u` and along `v`.
    pub u_detail: Float,
    pub v_detail: Float,
}

#[inline(always)]
fn scramble(seed: Int) -> Float {
    let mixed = (seed ^ (seed >> 15)) * 0x2c1b_3c6d;
    ((mixed >> 9) & 0x7f_ffff | 0x3f80_0000).as_float_bits() - 1.0
}

const ACROSS: i32 = 0x1f12_3bb5;
const ALONG: i32 = 0x5f35_6495;

#[inline(always)]
fn cell_seed(u: Float, v: Float) -> Int {
    u.to_int() * ACROSS + v.to_int() * ALONG
}

/// Smooth noise from 0 to 1, with one random value for each cell corner.
#[inline(always)]
pub fn noise(u: Float, v: Float) -> Float {
    let (cell_u, cell_v) = (u.floor(), v.floor());
    let ease = |x: Float| x * x * x.fast_mul_add(-2.0, 3.0);
    let (s, t) = (ease(u - cell_u), ease(v - cell_v));
    let seed = cell_seed(cell_u, cell_v);
    let row = |seed: Int| scramble(seed).fast_lerp(scramble(seed + ACROSS), s);
    row(seed).fast_lerp(row(seed + ALONG), t)
}

/// 1 where cells are several pixels wide, and 0 where they are under two.
#[inline(always)]
fn visible(detail: Float) -> Float {
    detail.fast_mul_add(0.4, -0.6).saturate()
}

/// A square wave from -1 to 1 that changes at whole numbers.
#[inline(always)]
fn square(x: Float, detail: Float) -> Float {
    let triangle = (x.fast_mul_add(0.5, 0.25).fract() - 0.5).abs().fast_mul_add(-4.0, 1.0);
    (triangle * detail).clamp(-1.0, 1.0) * (detail - 0.7).saturate()
}

/// Whether these corners of a flat patch are all well within one square of a checker, which then has one colour.
#[inline(always)]
pub fn is_in_one_square(corners: &Texel) -> bool {
    let is_within = |place: Float, detail: Float| {
        let from_middle = place - (place.lane(0).floor() + 0.5);
        (0.5 - from_middle.abs()).gt(1.0 / detail.least())
    };
    (is_within(corners.u, corners.u_detail) & is_within(corners.v, corners.v_detail)).all()
}

/// How much of a pixel is covered by lines of the given width at whole numbers.
#[inline(always)]
fn lines(within_cell: Float, detail: Float, width: f32) -> Float {
    let from_line = 0.5 - (within_cell - 0.5).abs();
    let sharp = (width * 0.5 - from_line).fast_mul_add(detail, 0.5).clamp(0.0, (detail * width).min(1.0));
    (sharp - width).fast_mul_add(visible(detail), width)
}

/// The shape of the stones in a wall or floor.
struct Courses {
    /// Rows to a cell.
    rows: f32,
    /// How far each row is shifted from the last, in cells.
    stagger: f32,
    /// The width of a joint, in cells.
    joint: f32,
    /// How much stones differ in tone.
    variety: f32,
}

impl Courses {
    #[inline(always)]
    fn accent(&self, texel: &Texel) -> Float {
        let (v, v_detail) = (texel.v * self.rows, texel.v_detail * (1.0 / self.rows));
        let row = v.floor();
        let u = row.fast_mul_add(self.stagger, texel.u);
        let column = u.floor();
        let (across, along) =
            (lines(v - row, v_detail, self.joint * self.rows), lines(u - column, texel.u_detail, self.joint));
        let along = (along - self.joint).fast_mul_add(visible(v_detail), self.joint);
        let joint = across + along - across * along;
        let tone = (scramble(cell_seed(column, row)) - 0.5).fast_mul_add(visible(texel.u_detail.min(v_detail)), 0.5);
        (tone * self.variety).fast_lerp(Float::ONE, joint)
    }
}

/// The share of the material's accent colour, from 0 to 1.
#[inline(always)]
pub fn accent(pattern: Pattern, texel: &Texel) -> Float {
    let Texel { u, v, u_detail, v_detail } = *texel;
    match pattern {
        Pattern::Plain => Float::ZERO,
        Pattern::Checker => (square(u, u_detail) * square(v, v_detail)).fast_mul_add(-0.5, 0.5),
        Pattern::Stripes => square(u + v, u_detail.min(v_detail) * 0.7).fast_mul_add(0.5, 0.5),
        Pattern::Tiles | Pattern::Bricks | Pattern::Planks | Pattern::Panels => match pattern {
            Pattern::Tiles => &Courses { rows: 1.0, stagger: 0.0, joint: 0.03, variety: 0.35 },
            Pattern::Bricks => &Courses { rows: 2.0, stagger: 0.5, joint: 0.03, variety: 0.55 },
            Pattern::Planks => &Courses { rows: 8.0, stagger: 0.37, joint: 0.008, variety: 0.6 },
            _ => &Courses { rows: 2.0, stagger: 0.0, joint: 0.014, variety: 0.2 },
        }
        .accent(texel),
        Pattern::Noise => {
            let detail = u_detail.min(v_detail);
            let coarse = (noise(u, v) - 0.5) * visible(detail);
            let mut fine = visible(detail * 0.28);
            if fine.gt(0.0).any() {
                fine = fine * (noise(u * 3.0 + v * 2.0, v * 3.0 - u * 2.0) - 0.5);
            }
            fine.fast_mul_add(0.4, coarse.fast_mul_add(0.6, 0.5))
        }
    }
}

/// [`accent`] across a block.
#[expect(clippy::large_enum_variant, reason = "it lives in registers and on the stack")]
pub enum Shares {
    Even(Float),
    Rows(Rows<Float>),
}

/// For a block on one flat surface. Where the pattern is much larger than the block, two or three rows tell all.
#[inline(always)]
pub fn accent_rows(pattern: Pattern, texel_at: impl Fn(f32) -> Texel) -> Shares {
    // Each arm gets a loop of its own, with no choice left to make for each row.
    match pattern {
        Pattern::Noise => Shares::Rows(noise_rows(texel_at)),
        Pattern::Checker => sharp_rows(Pattern::Checker, texel_at),
        _ => sharp_rows(pattern, texel_at),
    }
}

const LAST_ROW: f32 = (BLOCK - 1) as f32;

#[inline(always)]
fn sharp_rows(pattern: Pattern, texel_at: impl Fn(f32) -> Texel) -> Shares {
    /// With this many pixels to a cell, no square or stripe fits between a block's first row and its last.
    const LARGE: f32 = 2.0 * BLOCK as f32;
    let top = texel_at(0.0);
    let (first, last) = (accent(pattern, &top), accent(pattern, &texel_at(LAST_ROW)));
    if (top.u_detail.min(top.v_detail).gt(LARGE) & first.eq(last) & last.eq(last.lane(0))).all() {
        return Shares::Even(first);
    }
    let mut rows = [first; BLOCK];
    for (y, row) in rows.iter_mut().enumerate().take(BLOCK - 1).skip(1) {
        *row = accent(pattern, &texel_at(y as f32));
    }
    rows[BLOCK - 1] = last;
    Shares::Rows(rows)
}

#[inline(always)]
fn noise_rows(texel_at: impl Fn(f32) -> Texel) -> Rows<Float> {
    /// With this many pixels to a cell, the finest lumps are taller than a block.
    const LARGE: f32 = 4.0 * BLOCK as f32;
    let middle = texel_at(LAST_ROW * 0.5);
    if middle.u_detail.min(middle.v_detail).lt(LARGE).any() {
        return packets!(BLOCK, |y| accent(Pattern::Noise, &texel_at(y as f32)));
    }
    let [first, last] = packets!(2, |end| accent(Pattern::Noise, &texel_at(end as f32 * LAST_ROW)));
    let middle = accent(Pattern::Noise, &middle);
    let (slope, bow) = ((last - first) * 0.5, (first + last) * 0.5 - middle);
    packets!(BLOCK, |y| {
        let along = y as f32 * (2.0 / LAST_ROW) - 1.0;
        bow.fast_mul_add(along, slope).fast_mul_add(along, middle)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distant_patterns_fade_to_their_mean() {
        use Pattern::*;
        for pattern in [Checker, Stripes, Tiles, Bricks, Planks, Panels, Noise] {
            let sample = |step: usize, detail: f32| {
                let (u, v) = (Float::RAMP * 1.137 + step as f32 * 0.0731, Float::splat(step as f32 * 0.01913 - 40.0));
                accent(pattern, &Texel { u, v, u_detail: detail.into(), v_detail: detail.into() })
            };
            let mean = (0..4000).map(|step| sample(step, 500.0).lanes().iter().sum::<f32>()).sum::<f32>() / 32000.0;
            for step in 0..50 {
                assert!((sample(step, 0.5) - mean).abs().greatest() < 0.03, "{pattern:?} has a mean of {mean}");
            }
        }
    }
}
