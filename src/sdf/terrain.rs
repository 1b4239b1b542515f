//! A block of ground whose top is a cubic B-spline over a grid of heights.
//!
//! The height of a point above the ground overstates its distance by `sqrt(1 + slope²)`, here called the steepness. Two
//! more grids bound that from place to place, so that level ground has a true distance although there is a cliff
//! elsewhere. One is for the short distances that light and collision read, and one for long steps.

use std::f32::consts::SQRT_2;

use glam::{UVec2, Vec2, Vec3, Vec3Swizzles};

use super::heights::Heights;
use super::slope::{CREASE_MARGIN, Slope, flatten_nearby};
use crate::geometry::Aabb;
use crate::simd::{Float, Int, Vector, gather_squares};

/// The rates, for each metre, at which a bound may be let recover away from a steep place. A slow recovery spreads a
/// cliff's bound over the plain, and a quick one shortens all distances that are not small.
const NEAR_DRIFTS: [f32; 4] = [0.02, 0.1, 0.3, 0.7];
const FAR_DRIFT: f32 = 0.1;
/// The near rate is chosen to give the truest distances this far above the ground, in metres, where occlusion reads them.
const TUNED_HEIGHT: f32 = 0.25;

#[derive(PartialEq)]
pub struct Terrain {
    bounds: Aabb,
    /// How many samples there are along X and Z.
    size: UVec2,
    spacing: Vec2,
    /// The bits of the spline's control heights: the samples, with one more all round.
    controls: Vec<u32>,
    /// For each sample, the bits of a bound on the steepness of the cells that meet there.
    steepness: Vec<u32>,
    /// The same for a bound on one over the steepness, which changes by at most `near_drift` in a metre.
    gentleness: Vec<u32>,
    near_drift: f32,
    steepest: f32,
}

impl std::fmt::Debug for Terrain {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "Terrain({}x{})", self.size.x, self.size.y)
    }
}

/// The heights times `scale`, and a border that carries on the slope at each edge.
fn bordered(heights: &Heights, scale: f32) -> Vec<f32> {
    let (width, stride) = (heights.size.x as usize, heights.size.x as usize + 2);
    let mut controls = vec![0.0; stride];
    for row in heights.values.chunks(width) {
        let (before, after) = (row[0] * 2.0 - row[1], row[width - 1] * 2.0 - row[width - 2]);
        controls.extend([before].iter().chain(row).chain(&[after]).map(|height| height * scale));
    }
    let last_row = controls.len() - stride;
    for x in 0..stride {
        controls[x] = controls[stride + x] * 2.0 - controls[2 * stride + x];
        controls.push(controls[last_row + x] * 2.0 - controls[last_row - stride + x]);
    }
    controls
}

/// For each sample, a bound on the steepness of the cells that meet there. A spline's slope along an axis is a weighted
/// mean of the slopes between the controls that shape the cell, so it is no greater than the greatest of those.
fn steepness_bounds(controls: &[f32], size: UVec2, spacing: Vec2) -> Vec<f32> {
    let (width, stride) = (size.x as usize, size.x as usize + 2);
    let mut bounds = vec![1.0_f32; width * size.y as usize];
    for z in 0..size.y as usize - 1 {
        for x in 0..width - 1 {
            let greatest_rise = |along: usize, across: usize| {
                let starts = (0..12).map(|pair| z * stride + x + pair % 3 * along + pair / 3 * across);
                starts.map(|start| (controls[start + along] - controls[start]).abs()).fold(0.0, f32::max)
            };
            let slope = Vec2::new(greatest_rise(1, stride), greatest_rise(stride, 1)) / spacing;
            let steepness = (1.0 + slope.length_squared()).sqrt();
            for corner in [0, 1, width, width + 1].map(|step| z * width + x + step) {
                bounds[corner] = bounds[corner].max(steepness);
            }
        }
    }
    bounds
}

/// The least grid that is nowhere under `bounds`, and whose neighbours along X and Z differ by at most `fall`.
fn spread(bounds: &[f32], width: usize, fall: Vec2) -> Vec<f32> {
    let mut grid = bounds.to_vec();
    // Each round carries values towards the far corner, then turns the grid about.
    for _ in 0..2 {
        for row in grid.chunks_mut(width) {
            (1..width).for_each(|x| row[x] = row[x].max(row[x - 1] - fall.x));
        }
        (width..grid.len()).for_each(|at| grid[at] = grid[at].max(grid[at - width] - fall.y));
        grid.reverse();
    }
    grid
}

/// The weights of the four controls of a uniform cubic B-spline, `t` of the way from the second to the third.
#[inline(always)]
fn spline_weights(t: Float) -> [Float; 4] {
    let outer = |t: Float| t * t * t * (1.0 / 6.0);
    let inner = |t: Float| t * t * (t * 0.5 - 1.0) + 2.0 / 3.0;
    [outer(1.0 - t), inner(t), inner(1.0 - t), outer(t)]
}

impl Terrain {
    /// Heights of 0 are at `y = 0` and those of 1 at `extent.y`. It is solid down to `y = -depth`.
    pub fn new(heights: &Heights, extent: Vec3, depth: f32) -> Self {
        let (size, half) = (heights.size, extent * 0.5);
        let spacing = extent.xz() / (size - 1).as_vec2();
        let controls = bordered(heights, extent.y);
        let bounds = steepness_bounds(&controls, size, spacing);
        let spread_at = |grid: &[f32], drift: f32| spread(grid, size.x as usize, spacing * (drift / SQRT_2));
        // Spreading raises values, and gentleness has to be lowered.
        let negated = Vec::from_iter(bounds.iter().map(|steepness| -1.0 / steepness));
        let gentleness_at = |drift: f32| spread_at(&negated, drift).into_iter().map(|value| -value);
        let scores = NEAR_DRIFTS.map(|drift| {
            let mean = gentleness_at(drift).map(f64::from).sum::<f64>() / bounds.len() as f64;
            flatten_nearby(TUNED_HEIGHT.into(), (mean as f32).into(), drift).lane(0)
        });
        let near_drift = NEAR_DRIFTS[(0..scores.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0)];
        let top = heights.values.iter().copied().fold(0.0, f32::max) * extent.y;
        Self {
            bounds: Aabb { min: Vec3::new(-half.x, -depth, -half.z), max: Vec3::new(half.x, top, half.z) },
            size,
            spacing,
            controls: controls.into_iter().map(f32::to_bits).collect(),
            steepness: spread_at(&bounds, FAR_DRIFT).into_iter().map(f32::to_bits).collect(),
            gentleness: gentleness_at(near_drift).map(f32::to_bits).collect(),
            near_drift,
            steepest: bounds.iter().copied().fold(1.0, f32::max),
        }
    }

    pub fn bounds(&self) -> Aabb {
        self.bounds
    }

    /// The most by which the field understates distance, as a factor.
    pub fn steepest(&self) -> f32 {
        self.steepest
    }

    /// The size below which the surface has no detail.
    pub fn finest_detail(&self) -> f32 {
        self.spacing.min_element().min(-self.bounds.min.y)
    }

    /// A bound on the distance to the top, as it is at the nearest place over the block.
    #[inline(always)]
    fn above_ground(&self, p: Vector) -> Float {
        let locate = |from_edge: Float, spacing: f32, samples: u32| {
            let place = (from_edge * (1.0 / spacing)).clamp(0.0, (samples - 1) as f32);
            let cell = place.floor().min((samples - 2) as f32);
            (cell.to_int(), place - cell)
        };
        let (column, x) = locate(p.x - self.bounds.min.x, self.spacing.x, self.size.x);
        let (row, z) = locate(p.z - self.bounds.min.z, self.spacing.y, self.size.y);

        let (width, stride) = (self.size.x as i32, self.size.x as i32 + 2);
        let (along_x, along_z, first) = (spline_weights(x), spline_weights(z), row * stride + column);
        let mut height = Float::ZERO;
        for [i, k] in [[0, 0], [2, 0], [0, 2], [2, 2]] {
            let [near, far] = gather_squares(&self.controls, first + (k as i32 * stride + i as i32), stride as usize);
            let mix = |[a, b]: [Int; 2]| a.as_float_bits() * along_x[i] + b.as_float_bits() * along_x[i + 1];
            height += mix(near) * along_z[k] + mix(far) * along_z[k + 1];
        }
        let bilinear = |grid: &[u32]| {
            let rows = gather_squares(grid, row * width + column, width as usize);
            let mix = |[a, b]: [Int; 2]| a.as_float_bits().lerp(b.as_float_bits(), x);
            mix(rows[0]).lerp(mix(rows[1]), z)
        };

        let rise = p.y - height;
        let near = flatten_nearby(rise.abs(), bilinear(&self.gentleness), self.near_drift);
        let far = Slope { here: bilinear(&self.steepness), drift: FAR_DRIFT, steepest: self.steepest };
        near.max(far.flatten(rise.abs())).copysign(rise).max(p.y - (self.bounds.max.y + CREASE_MARGIN))
    }

    /// A lower bound on the signed distance, which changes no faster than the point moves.
    #[inline(never)]
    pub fn distance(&self, p: &Vector) -> Float {
        let Aabb { min, max } = self.bounds;
        let beyond = Vector::new(p.x.abs() - max.x, self.above_ground(*p).max(min.y - p.y), p.z.abs() - max.z);
        beyond.max(0.0).length() + beyond.max_element().min(0.0)
    }
}
