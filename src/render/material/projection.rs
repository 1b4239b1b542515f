//! Lays patterns and images on shapes that have no texture coordinates, by projecting them along the three axes.
//!
//! A pattern of stones or squares takes the one plane that the surface faces most. Noise and images would show a seam
//! where a round shape passes from one plane to the next, so there they are mixed.

use glam::{Vec2, Vec3};

use super::pattern::{Shares, Texel, accent, accent_rows};
use crate::render::candidates::hits::Hits;
use crate::render::view::camera::Camera;
use crate::scene::{Material, Paint, Pattern, Solid};
use crate::simd::{Float, Mask, Vector};
use crate::texture::TextureMap;

/// A plane has a part in the mix once the surface faces it by this share of the most that it faces any.
const MIXED_FROM: f32 = 0.7;
/// Keeps exact diagonals, which levels are full of, from flickering between two planes.
const DIAGONAL_BIAS: f32 = 1.03;

/// Eight view rays and where they end.
#[derive(Clone, Copy, Default)]
pub struct ViewRays {
    pub direction: Vector,
    pub depth: Float,
    pub normal: Vector,
}

impl ViewRays {
    /// Rays that reach the sky end at the eye.
    #[inline(always)]
    pub fn to(direction: Vector, hits: &Hits) -> Self {
        Self { direction, depth: hits.is_surface().keep(hits.depth), normal: hits.normal }
    }
}

/// For each lane, the axis that it is projected along: Y, X, or otherwise Z.
#[derive(Clone, Copy)]
struct Axes {
    is_y: Mask,
    is_x: Mask,
}

/// Eight view rays, in the space that a solid's pattern is fixed in.
pub struct Projector {
    rays: ViewRays,
    eye: Vec3,
    right: Vec3,
    down: Vec3,
}

impl Projector {
    #[inline(always)]
    pub fn new(rays: &ViewRays, solid: &Solid, camera: &Camera) -> Self {
        let Camera { eye, right, down, .. } = *camera;
        let frame = match solid.paint {
            Paint::Attached => solid.body.shape.frame(),
            Paint::Driven => solid.body.drive_frame(),
            _ => return Self { rays: *rays, eye, right, down },
        };
        let to_local = frame.to_local * frame.least_scale;
        let rays = ViewRays {
            direction: rays.direction.transformed(&to_local),
            depth: rays.depth,
            normal: frame.local_normals(rays.normal),
        };
        Self { rays, eye: to_local * (eye - frame.origin), right: to_local * right, down: to_local * down }
    }

    #[inline(always)]
    fn nearest_axes(&self) -> Axes {
        let lean = self.rays.normal.abs();
        let is_y = (lean.y * DIAGONAL_BIAS).gt(lean.x.max(lean.z));
        Axes { is_y, is_x: !is_y & lean.x.gt(lean.z * DIAGONAL_BIAS) }
    }

    /// Each axis's share of the mix.
    #[inline(always)]
    fn weights(&self) -> Vector {
        let lean = self.rays.normal.abs();
        let weights = (lean - lean.max_element() * MIXED_FROM).max(0.0);
        weights * (1.0 / (weights.sum() + 1e-20))
    }

    /// Calls `layer` with each axis that has a part in the mix for any of `lanes`, and its weight.
    #[inline(always)]
    fn mix(&self, lanes: Mask, mut layer: impl FnMut(Axes, Float)) {
        let Vector { x, y, z } = self.weights();
        for (is_x, is_y, weight) in
            [(Mask::ALL, Mask::NONE, x), (Mask::NONE, Mask::ALL, y), (Mask::NONE, Mask::NONE, z)]
        {
            if (lanes & weight.gt(0.0)).any() {
                layer(Axes { is_y, is_x }, weight);
            }
        }
    }

    /// Where each pixel falls on its plane, and its footprint there, with `cells` to a metre.
    #[inline(always)]
    fn texel(&self, axes: Axes, cells: f32) -> Texel {
        let Self { rays: ViewRays { direction, depth, normal }, eye, right, down } = *self;
        let u_of = |v: Vector| axes.is_x.select(v.z, v.x);
        let v_of = |v: Vector| axes.is_y.select(v.z, v.y);
        let (ray_u, ray_v) = (u_of(direction), v_of(direction));
        let slant = normal.fast_dot(direction).min(-1e-4).fast_recip();
        let (slide_x, slide_y) = (normal.fast_dot(right) * slant, normal.fast_dot(down) * slant);
        let scale = depth * cells;
        let detail = |ray: Float, right: Float, down: Float| {
            let width = ray.fast_mul_add(slide_x, -right).abs() + ray.fast_mul_add(slide_y, -down).abs();
            width.fast_mul_add(scale, 1e-5).fast_recip()
        };
        Texel {
            u: ray_u.fast_mul_add(scale, u_of(eye.into()) * cells),
            v: ray_v.fast_mul_add(scale, v_of(eye.into()) * cells),
            u_detail: detail(ray_u, u_of(right.into()), u_of(down.into())),
            v_detail: detail(ray_v, v_of(right.into()), v_of(down.into())),
        }
    }

    /// Where the lanes fall on the material's pattern, if that is on one and the same plane for all.
    #[inline(always)]
    pub fn flat_texel(&self, material: &Material) -> Option<Texel> {
        let (axes, agree) = (self.nearest_axes(), |mask: Mask| mask.all() || mask.none());
        let is_unmixed = material.pattern != Pattern::Noise || self.weights().max_element().gt(0.999).all();
        (agree(axes.is_y) && agree(axes.is_x) && is_unmixed).then(|| self.texel(axes, 1.0 / material.pattern_size))
    }

    /// The accent's shares across a flat block whose top row these rays are, if it lies on one plane of the pattern.
    #[inline(always)]
    pub fn block_shares(&self, material: &Material) -> Option<Shares> {
        self.flat_texel(material)?;
        let (axes, ViewRays { direction, depth, normal }) = (self.nearest_axes(), self.rays);
        let (offset, cells) = (normal.fast_dot(direction) * depth, 1.0 / material.pattern_size);
        Some(accent_rows(
            material.pattern,
            #[inline(always)]
            |row| {
                let direction = direction + self.down * row;
                let rays = ViewRays { direction, depth: offset / normal.fast_dot(direction), normal };
                Self { rays, ..*self }.texel(axes, cells)
            },
        ))
    }

    /// The share of the material's accent colour, for `lanes`.
    #[inline(always)]
    pub fn accent_share(&self, material: &Material, lanes: Mask) -> Float {
        let cells = 1.0 / material.pattern_size;
        if material.pattern != Pattern::Noise {
            return accent(material.pattern, &self.texel(self.nearest_axes(), cells));
        }
        let mut share = Float::ZERO;
        self.mix(
            lanes,
            #[inline(always)]
            |axes, weight| share += accent(Pattern::Noise, &self.texel(axes, cells)) * weight,
        );
        share
    }

    /// The root colour of an image, for `lanes`. On a wall it is upright, and the right way round from either side.
    #[inline(always)]
    pub fn image(&self, map: &TextureMap, lanes: Mask) -> Vector {
        let (mut color, normal, density) = (Vector::ZERO, self.rays.normal, map.texels_in(Vec2::X));
        self.mix(lanes, |axes, weight| {
            let Texel { u, v, u_detail, v_detail } = self.texel(axes, 1.0);
            let rightward = Float::ONE.copysign(axes.is_y.select(normal.y, axes.is_x.select(-normal.x, normal.z)));
            let footprint = u_detail.min(v_detail).fast_recip() * density;
            color = map
                .sample(&map.point(u * rightward, axes.is_y.select(v, -v), footprint))
                .color(Vec3::ONE)
                .fast_mul_add(weight, color);
        });
        color
    }
}
