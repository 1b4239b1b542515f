//! From pixels to rays.
//!
//! A ray's direction is not of unit length: it reaches the plane one metre ahead. So `t` along any ray is depth,
//! and its reciprocal is linear across a flat surface.

use glam::{Mat3, Vec2, Vec3};

use super::image::Size;
use crate::geometry::{Aabb, Pose};
use crate::sdf::Rays;
use crate::simd::{Float, Vector};

#[derive(Clone, Debug)]
pub struct Camera {
    pub size: Size,
    pub eye: Vec3,
    /// The direction through the picture's top left corner.
    corner: Vec3,
    /// The change of direction from one pixel to the next.
    pub right: Vec3,
    pub down: Vec3,
    /// The size of a pixel at a depth of one metre.
    pub pixel: f32,
}

/// A rectangle of the picture, in pixels.
#[derive(Clone, Copy)]
pub struct Outline {
    min: Vec2,
    max: Vec2,
}

impl Outline {
    #[inline(always)]
    pub fn overlaps(&self, quad: Quad) -> bool {
        let corner = Vec2::new(quad.x as f32, quad.y as f32);
        (self.min.cmplt(corner + quad.size as f32) & self.max.cmpgt(corner)).all()
    }
}

impl Camera {
    /// `fov` is vertical, in degrees.
    pub fn new(pose: &Pose, fov: f32, size: Size) -> Self {
        let axes = pose.axes();
        let pixel = 2.0 * (fov.to_radians() * 0.5).tan() / size.height as f32;
        let (right, down) = (axes.x_axis * pixel, axes.y_axis * -pixel);
        let corner = -axes.z_axis - (right * size.width as f32 + down * size.height as f32) * 0.5;
        Self { size, eye: pose.position, corner, right, down, pixel }
    }

    /// The same view, with at most about `side` pixels each way.
    pub fn resampled(&self, side: usize) -> Self {
        let step = self.size.width.max(self.size.height).div_ceil(side);
        let (size, scale) =
            (Size { width: self.size.width.div_ceil(step), height: self.size.height.div_ceil(step) }, step as f32);
        Self { size, right: self.right * scale, down: self.down * scale, pixel: self.pixel * scale, ..*self }
    }

    /// Pixel centres are at whole numbers plus a half.
    #[inline(always)]
    pub fn directions(&self, x: Float, y: Float) -> Vector {
        Vector::from(self.right).fast_mul_add(x, Vector::from(self.down).fast_mul_add(y, self.corner))
    }

    /// Takes an offset from the eye to `(x z, y z, z)`, where `z` is its depth and `x` and `y` count the pixels from
    /// `center` to where it is seen.
    pub fn projection_about(&self, center: Vec2) -> Mat3 {
        let (scale, forward) =
            (1.0 / (self.pixel * self.pixel), (self.right / self.pixel).cross(self.down / self.pixel));
        let shift = center - Vec2::new(self.size.width as f32, self.size.height as f32) * 0.5;
        Mat3::from_cols(self.right * scale - forward * shift.x, self.down * scale - forward * shift.y, forward)
            .transpose()
    }

    /// The pixels that a ball may cover; `None` if it is behind the eye.
    pub fn outline_of(&self, center: Vec3, radius: f32) -> Option<Outline> {
        let (projection, ball) = (self.projection_about(Vec2::ZERO), Aabb::ball(center - self.eye, radius));
        let corners = (0..8).map(|corner| projection * ball.corner(corner));
        let seen = Aabb::of_points(corners.map(|corner| (corner.truncate() / corner.z).extend(corner.z)));
        (seen.max.z > 0.0).then(|| match seen.min.z > 0.0 {
            true => Outline { min: seen.min.truncate(), max: seen.max.truncate() },
            false => Outline { min: Vec2::NEG_INFINITY, max: Vec2::INFINITY },
        })
    }

    #[inline(always)]
    pub fn rays(&self, direction: Vector) -> Rays {
        Rays { origin: self.eye.into(), direction }
    }

    #[inline(always)]
    pub fn points(&self, directions: Vector, depth: Float) -> Vector {
        directions.fast_mul_add(depth, self.eye)
    }
}

/// A square of pixels whose size is a power of two.
#[derive(Clone, Copy, Debug)]
pub struct Quad {
    pub x: usize,
    pub y: usize,
    pub size: usize,
}

impl Quad {
    /// Children 0 and 1 are the top row.
    #[inline(always)]
    pub fn child(self, index: usize) -> Self {
        let size = self.size / 2;
        Self { x: self.x + index % 2 * size, y: self.y + index / 2 * size, size }
    }

    #[inline(always)]
    pub fn center(self) -> Vec2 {
        Vec2::new(self.x as u32 as f32, self.y as u32 as f32) + self.size as u32 as f32 * 0.5
    }

    /// The directions through points of the quad, which runs from -1 to 1 each way.
    #[inline(always)]
    pub fn directions(self, camera: &Camera, x: Float, y: Float) -> Vector {
        let (half, center) = (self.size as u32 as f32 * 0.5, self.center());
        camera.directions(x.fast_mul_add(half, center.x), y.fast_mul_add(half, center.y))
    }

    /// Where the columns of one of its blocks are, in its own coordinates.
    #[inline(always)]
    pub fn columns_of(self, block: Self) -> Float {
        self.along(block.x - self.x)
    }

    /// The same for the rows, one in each lane.
    #[inline(always)]
    pub fn rows_of(self, block: Self) -> Float {
        self.along(block.y - self.y)
    }

    #[inline(always)]
    fn along(self, first: usize) -> Float {
        (Float::RAMP + (first as u32 as f32 + 0.5)).fast_mul_add(2.0 / self.size as u32 as f32, -1.0)
    }

    /// How much of the quad is inside the picture.
    #[inline(always)]
    pub fn visible_pixels(self, size: Size) -> u64 {
        (size.width.saturating_sub(self.x).min(self.size) * size.height.saturating_sub(self.y).min(self.size)) as u64
    }
}
