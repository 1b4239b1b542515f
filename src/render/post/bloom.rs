//! Bloom: light that is too bright for the screen spills over its surroundings.
//!
//! Each block of the picture gives one value. Those are blurred by halving and doubling the grid a few times, and added
//! back only where they come to anything.

use glam::{Vec3, Vec3A};
use rayon::prelude::*;

use crate::render::view::camera::Quad;
use crate::render::view::image::{Image, Size};
use crate::render::view::tile::{BLOCK, TileBuffer, block_in};
use crate::render::view::tone::WHITE;
use crate::simd::{Float, Int, LANES, Vector, pack_bytes};

/// Exposed light above this spills.
const THRESHOLD: f32 = 1.7;
/// The share of the excess that spills.
const STRENGTH: f32 = 0.22;
/// Each coarser grid counts for this share of the one before.
const FALLOFF: f32 = 0.7;
/// Grids are halved until they have no more rows than this.
const COARSEST_ROWS: usize = 16;
/// This much is taken off the spill, in squared levels, so that it ends instead of thinning out for ever.
const FLOOR: f32 = 60.0;

/// The excess light in one block of the picture.
#[derive(Clone, Copy)]
pub struct Glare {
    x: usize,
    y: usize,
    light: Vec3A,
}

/// Notes the blocks of a finished tile that have light to spill.
#[inline(never)]
pub fn find_glare(colors: &TileBuffer<Vector>, exposure: f32, tile: Quad, size: Size, found: &mut Vec<Glare>) {
    for (number, rows) in colors.iter().enumerate() {
        let (block, brightest) = (block_in(tile, number), rows.iter().fold(Vector::ZERO, |most, row| row.max(most)));
        if brightest.max_element().gt(THRESHOLD / exposure).any() && block.visible_pixels(size) > 0 {
            let excess = |row: &Vector| (*row * exposure).max(THRESHOLD).min(WHITE) - THRESHOLD;
            let light = rows.iter().fold(Vector::ZERO, |sum, row| sum + excess(row)).mean() / BLOCK as f32;
            found.push(Glare { x: block.x / BLOCK, y: block.y / BLOCK, light: light.into() });
        }
    }
}

#[derive(Default)]
struct Grid {
    width: usize,
    height: usize,
    values: Vec<Vec3A>,
}

impl Grid {
    fn clear(&mut self, width: usize, height: usize) {
        (self.width, self.height) = (width, height);
        self.values.clear();
        self.values.resize(width * height, Vec3A::ZERO);
    }

    /// The nearest row to `y`.
    fn row(&self, y: usize) -> &[Vec3A] {
        &self.values[y.min(self.height - 1) * self.width..][..self.width]
    }

    /// Becomes `fine` at half the size, through the filter 1 3 3 1 each way.
    fn halve(&mut self, fine: &Self) {
        self.clear(fine.width.div_ceil(2), fine.height.div_ceil(2));
        let filter = |[a, b, c, d]: [Vec3A; 4]| (a + d) * 0.125 + (b + c) * 0.375;
        let mut between = Vec::new();
        for (y, row) in self.values.chunks_mut(self.width).enumerate() {
            let rows = [0, 1, 2, 3].map(|step| fine.row((y * 2 + step).saturating_sub(1)));
            between.clear();
            between.extend((0..fine.width).map(|x| filter([rows[0][x], rows[1][x], rows[2][x], rows[3][x]])));
            for (x, value) in row.iter_mut().enumerate() {
                let at = |step: usize| between[(x * 2 + step).saturating_sub(1).min(fine.width - 1)];
                *value = filter([at(0), at(1), at(2), at(3)]);
            }
        }
    }

    /// Keeps a share of itself, and takes the rest from `coarse` at twice the size.
    fn mix_in(&mut self, coarse: &Self, kept: f32) {
        let other = |along: usize| if along.is_multiple_of(2) { (along / 2).saturating_sub(1) } else { along / 2 + 1 };
        let mut between = Vec::new();
        for (y, row) in self.values.chunks_mut(self.width).enumerate() {
            between.clear();
            between.extend(
                coarse
                    .row(y / 2)
                    .iter()
                    .zip(coarse.row(other(y)))
                    .map(|(near, far)| near.lerp(*far, 0.25) * (1.0 - kept)),
            );
            for (x, value) in row.iter_mut().enumerate() {
                *value = *value * kept + between[x / 2].lerp(between[other(x).min(coarse.width - 1)], 0.25);
            }
        }
    }
}

#[derive(Default)]
pub struct Bloom {
    /// Finest first.
    grids: Vec<Grid>,
}

impl Bloom {
    pub fn apply(&mut self, image: &mut Image, glare: &[Glare]) {
        let Size { width, height } = image.size;
        if glare.is_empty() {
            return;
        }
        let (columns, rows) = (width.div_ceil(BLOCK), height.div_ceil(BLOCK));
        let levels = (rows.div_ceil(COARSEST_ROWS).next_power_of_two().ilog2() as usize).max(1) + 1;
        self.grids.resize_with(levels, Grid::default);
        self.grids[0].clear(columns, rows);
        glare.iter().for_each(|&Glare { x, y, light }| {
            self.grids[0].values[y * columns + x] = light * (STRENGTH * 255.0 * 255.0)
        });
        for level in 1..levels {
            let [fine, coarse] = self.grids.get_disjoint_mut([level - 1, level]).expect("the levels differ");
            coarse.halve(fine);
        }
        for level in (1..levels).rev() {
            let [fine, coarse] = self.grids.get_disjoint_mut([level - 1, level]).expect("the levels differ");
            // The finest grid is too blocky to show.
            fine.mix_in(coarse, if level == 1 { 0.0 } else { 1.0 - FALLOFF * FALLOFF });
        }
        let grid = &self.grids[0];
        image
            .pixels
            .par_chunks_mut(width * BLOCK)
            .enumerate()
            .for_each(|(y, band)| add_to_band(band, width, [y.saturating_sub(1), y, y + 1].map(|y| grid.row(y))));
    }
}

/// Adds the spill to one row of blocks, given the grid's rows above it, on it and below it.
fn add_to_band(band: &mut [u32], width: usize, [above, own, below]: [&[Vec3A]; 3]) {
    let edge = |x: usize| {
        let (left, right) = (x.saturating_sub(1), x.min(own.len() - 1));
        [above, below]
            .map(|other| ((own[left] + own[right] + other[left] + other[right]) * 0.25 - FLOOR).max(Vec3A::ZERO))
    };
    let mut right = edge(0);
    for x in 0..own.len() {
        let left = std::mem::replace(&mut right, edge(x + 1));
        if (left[0] + left[1] + right[0] + right[1]).max_element() == 0.0 {
            continue;
        }
        let across = (Float::RAMP + 0.5) * (1.0 / BLOCK as f32);
        let [top, bottom] =
            [0, 1].map(|side| Vector::from(Vec3::from(left[side])).fast_lerp(Vec3::from(right[side]), across));
        for (y, row) in band.chunks_mut(width).enumerate() {
            // Levels go roughly as the root of light, so light adds as their squares do.
            let lit = |pixels: [u32; LANES]| {
                let levels = Vector::from_bytes(Int::from_unsigned(pixels));
                pack_bytes(
                    levels.fast_mul_add(levels, top.fast_lerp(bottom, across.lane(y).into())).map(Float::fast_sqrt),
                )
                .unsigned()
            };
            let pixels = &mut row[x * BLOCK..];
            match pixels.first_chunk_mut() {
                Some(whole) => *whole = lit(*whole),
                None => {
                    let padded = lit(std::array::from_fn(|lane| pixels.get(lane).copied().unwrap_or(0)));
                    pixels.copy_from_slice(&padded[..pixels.len()]);
                }
            }
        }
    }
}
