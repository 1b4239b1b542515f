//! The points of a tile's lattice of rays, and the test of whether four of them lie on one patch.

use std::f32::consts::SQRT_2;

use crate::render::candidates::hits::NONE;
use crate::render::view::camera::Camera;
use crate::render::view::pyramid::{LEVELS, SIDES};
use crate::simd::{Float, Mask, Vector};

/// The corners of a square lie on one patch if their mean normal is this long, for squares of 2, 4 and 8 pixels.
const LEAST_AGREEMENT: [f32; LEVELS - 1] = [0.96, 0.985, 0.994];
/// They also have to be within this many pixels of its plane.
const MAX_GAP: f32 = 1.5;
/// A ray within a small square starts this many of its sides before the nearest corner.
const RUN_UP: f32 = 1.0;
/// A cone has reached a surface if it stopped within this many of its radii. If it has not, something may be in front.
const MAX_CONE_HEIGHT: f32 = 1.9;

/// What eight points of a lattice show.
#[derive(Clone, Copy, Default)]
pub struct Points {
    /// Zero for the sky.
    pub inverse_depth: Float,
    pub normal: Vector,
    pub solid: Float,
    pub material: Float,
}

pub const CHANNELS: usize = 6;

impl Points {
    pub const SKY: Self = Self::new([Float::ZERO, Float::ZERO, Float::ZERO, Float::ZERO, NOTHING, NOTHING]);

    #[inline(always)]
    pub const fn new([inverse_depth, x, y, z, solid, material]: [Float; CHANNELS]) -> Self {
        Self { inverse_depth, normal: Vector::new(x, y, z), solid, material }
    }

    #[inline(always)]
    pub fn channels(&self) -> [Float; CHANNELS] {
        [self.inverse_depth, self.normal.x, self.normal.y, self.normal.z, self.solid, self.material]
    }

    /// Eight points that are half as far apart, from the first five. A new one has the solid of the one before it.
    #[inline(always)]
    pub fn widened(&self) -> Self {
        let mean = |row: Float| (row.shuffle(SIDES[0]) + row.shuffle(SIDES[1])) * 0.5;
        Self {
            inverse_depth: mean(self.inverse_depth),
            normal: self.normal.map(mean),
            solid: self.solid.shuffle(SIDES[0]),
            material: self.material.shuffle(SIDES[0]),
        }
    }

    /// They keep their own solids.
    #[inline(always)]
    pub fn halfway_to(&self, other: &Self) -> Self {
        let inverse_depth = (self.inverse_depth + other.inverse_depth) * 0.5;
        Self { inverse_depth, normal: (self.normal + other.normal) * 0.5, ..*self }
    }
}

const NOTHING: Float = Float::splat(NONE as f32);

/// Eight squares of a lattice.
#[derive(Clone, Copy)]
pub struct Squares<'s> {
    /// Row by row.
    pub corners: &'s [Points; 4],
    /// The view ray through the middle.
    pub direction: Vector,
    /// The depth at which the block's cone stopped, and the finest detail that the block may show.
    pub cone: Float,
    pub detail: Float,
}

pub struct SquareTest {
    pub is_patch: Mask,
    /// The depth at which a ray within the square can start.
    pub start: Float,
}

impl Squares<'_> {
    /// Their new points are on the lattice `level`.
    #[inline(always)]
    pub fn test(&self, camera: &Camera, level: usize) -> SquareTest {
        let (Self { corners: [a, b, c, d], direction, cone, detail }, half) = (*self, (1 << level) as f32);
        let depth = ((a.inverse_depth + b.inverse_depth + (c.inverse_depth + d.inverse_depth)) * 0.25).fast_recip();
        let normal = (a.normal + b.normal + (c.normal + d.normal)) * 0.25;
        let is_alike = |other: &Points| other.solid.eq(a.solid) & other.material.eq(a.material);
        let (is_sky, facing) = (a.solid.eq(NOTHING), normal.fast_dot(direction));

        // How far each corner is from the plane through the middle, as an angle.
        let (across, down) = (normal.fast_dot(camera.right * half), normal.fast_dot(camera.down * half));
        let gap = |corner: &Points, offset: Float| {
            corner.inverse_depth.fast_mul_add(-depth, 1.0).fast_mul_add(facing, offset).abs()
        };
        let gap =
            gap(a, -across - down).max(gap(b, across - down)).max(gap(c, down - across).max(gap(d, across + down)));
        let is_flat = normal.fast_dot(normal).gt(LEAST_AGREEMENT[level].powi(2)) & gap.lt(camera.pixel * MAX_GAP);

        // Nothing as large as the finest detail can hide between the corners. In a whole block, the bulge of an outline
        // can, so its cone has to have reached the surface.
        let mut is_seen = (is_sky.select(cone, depth) * (half * camera.pixel)).lt(detail);
        if level == LEVELS - 2 {
            is_seen &= !is_sky & ((cone - depth) * facing).lt(depth * (camera.pixel * half * SQRT_2 * MAX_CONE_HEIGHT));
        }
        let nearest = a.inverse_depth.max(b.inverse_depth).max(c.inverse_depth.max(d.inverse_depth));
        let can_skip = (cone * (half * camera.pixel)).lt(detail)
            & nearest.gt(0.0)
            & if level == LEVELS - 2 { is_seen } else { Mask::ALL };
        SquareTest {
            is_patch: is_alike(b) & is_alike(c) & is_alike(d) & (is_sky | is_flat) & is_seen,
            start: can_skip.keep((1.0 - 2.0 * half * camera.pixel * RUN_UP) / nearest),
        }
    }
}
