//! Finds the material at each pixel of a block.

use super::channels::Materials;
use super::palette::Palette;
use super::pattern::Shares;
use super::projection::{Projector, ViewRays};
use super::triangles::{TriangleBlock, TrianglePainter};
use crate::render::candidates::hits::{Hits, NONE};
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::tile::{BLOCK, Rows, block_at, pixels_where, row_bits, row_directions, row_mask, rows_of};
use crate::render::visibility::visible::Visible;
use crate::scene::{FieldSource, Paint, Pattern, Solid};
use crate::sdf::{MaterialId, MaterialMix, Sculpture};
use crate::simd::{Float, LANES, Mask, Vector, packets, set_bits};

/// A block is flat if its normals agree this well, and its pixels are within this share of the eye's distance from the
/// first one's plane.
const FLAT_COSINE: f32 = 0.998;
const FLAT_GAP: f32 = 1e-4;

pub struct Painter<'a> {
    camera: &'a Camera,
    pub palette: &'a Palette<'a>,
    pub triangles: TrianglePainter,
}

/// The pixels of a block that are not sky; those of them on solids with baked fields; and of those, on triangles.
#[derive(Clone, Copy, Default)]
pub struct Coverage {
    pub surface: u64,
    pub baked: u64,
    pub triangles: u64,
}

impl<'a> Painter<'a> {
    pub fn new(camera: &'a Camera, palette: &'a Palette<'a>) -> Self {
        Self { camera, palette, triangles: TrianglePainter::default() }
    }

    /// If the block has triangles, it has to be the one that [`TrianglePainter::load`] was last given.
    #[inline(always)]
    pub fn paint(&mut self, quad: Quad, visible: &Visible, hits: &mut Rows<Hits>, out: &mut Materials) -> Coverage {
        let surface = pixels_where(|y| hits[y].is_surface());
        let triangles = surface & pixels_where(|y| hits[y].material.eq(NONE));
        let gloss = self.palette.material(MaterialId::default()).gloss;
        out.make_plain(gloss);
        let mut unpainted = surface & !triangles;
        if triangles != 0 {
            let block = TriangleBlock { visible, block: block_at(quad.x, quad.y), hits, out };
            unpainted |= self.triangles.paint(block, triangles);
        }
        if self.palette.base.is_some() {
            out.make_plain(gloss);
            unpainted = surface;
        }
        let baked = if unpainted == 0 { 0 } else { self.paint_level_materials(quad, unpainted, hits, out) };
        Coverage { surface, baked: baked | triangles, triangles }
    }

    /// Those of `pixels` that can be painted together with the first: they have its material, laid out in the same way.
    #[inline(always)]
    fn like_first(&self, pixels: u64, hits: &Rows<Hits>) -> u64 {
        let first = pixels.trailing_zeros() as usize;
        let material = hits[first / LANES % BLOCK].material.lane(first);
        let (mut others, mut alike) = (pixels & pixels_where(|y| hits[y].material.eq(material)), 0);
        while let Some(pixel) = set_bits(others).next() {
            let row = &hits[pixel / LANES % BLOCK];
            let on_solid = others & pixels_where(|y| hits[y].solid.eq(row.solid.lane(pixel)));
            let solid = self.palette.solid_in(row, pixel);
            match solid.paint {
                Paint::World if solid.body.source == FieldSource::Formula => alike |= on_solid,
                _ if pixel == first => return on_solid,
                _ => {}
            }
            others &= !on_solid;
        }
        alike
    }

    /// Returns those of the pixels that are on baked fields.
    #[inline(never)]
    fn paint_level_materials(&self, quad: Quad, mut unpainted: u64, hits: &Rows<Hits>, out: &mut Materials) -> u64 {
        let (directions, mut baked) = (row_directions(quad, self.camera), 0);
        while let Some(pixel) = set_bits(unpainted).next() {
            let (first, pixels) = (&hits[pixel / LANES % BLOCK], self.like_first(unpainted, hits));
            let (solid, id) = (self.palette.solid_in(first, pixel), first.material_in(pixel));
            let material = self.palette.material(id);
            unpainted &= !pixels;
            baked |= if solid.body.source == FieldSource::Baked { pixels } else { 0 };
            let is_mixed =
                |sculpture: &Sculpture| sculpture.materials().len() > 1 && sculpture.materials().contains(&id);
            if solid.body.sculpture().is_some_and(is_mixed) {
                for y in rows_of(pixels) {
                    self.paint_mixed_row(solid, &ViewRays::to(directions[y], &hits[y]), row_mask(pixels, y), y, out);
                }
                continue;
            }
            out.mirrors |= if material.mirrors() { pixels } else { 0 };
            if pixels == u64::MAX
                && material.metal + material.glow == 0.0
                && let Some(shares) = self.block_shares(solid, id, &directions, hits)
            {
                let albedo = |share: Float| Vector::from(material.color).fast_lerp(material.accent, share);
                match shares {
                    Shares::Even(share) => out.albedo = [albedo(share); BLOCK],
                    Shares::Rows(shares) => out.albedo = packets!(BLOCK, |y| albedo(shares[y])),
                }
                out.gloss = [material.gloss.into(); BLOCK];
                break;
            }
            for y in rows_of(pixels).map(|y| y % BLOCK) {
                let (lanes, rays) = (row_mask(pixels, y), ViewRays::to(directions[y], &hits[y]));
                out.albedo[y] = out.albedo[y].replace(lanes, self.palette.albedo(solid, id, self.camera, &rays, lanes));
                out.gloss[y] = lanes.select(material.gloss, out.gloss[y]);
                out.add_finish(y, material, lanes.keep(1.0));
            }
        }
        baked
    }

    /// The accent's shares across a whole block of one material, if it is plain, or flat with nothing but a pattern.
    #[inline(always)]
    fn block_shares(
        &self,
        solid: &Solid,
        id: MaterialId,
        directions: &Rows<Vector>,
        hits: &Rows<Hits>,
    ) -> Option<Shares> {
        let material = self.palette.material(id);
        if material.texture.is_some() || self.palette.is_baked(solid, id) {
            return None;
        } else if material.pattern == Pattern::Plain {
            return Some(Shares::Even(Float::ZERO));
        }
        let normal = Vector::from(hits[0].normal.lane(0));
        let offset = |y: usize| normal.fast_dot(directions[y]) * hits[y].depth;
        let plane = offset(0).lane(0);
        let is_on_plane = |y: usize| {
            hits[y].normal.fast_dot(normal).gt(FLAT_COSINE) & (offset(y) - plane).abs().lt(plane.abs() * FLAT_GAP)
        };
        if !(0..BLOCK).fold(Mask::ALL, |all, y| all & is_on_plane(y)).all() {
            return None;
        }
        let top = ViewRays { direction: directions[0], depth: hits[0].depth, normal };
        Projector::new(&top, solid, self.camera).block_shares(material)
    }

    /// Paints `lanes` of row `y` with the two materials that a sculpture blends there.
    #[inline(never)]
    fn paint_mixed_row(&self, solid: &Solid, rays: &ViewRays, lanes: Mask, y: usize, out: &mut Materials) {
        let points = self.camera.points(rays.direction, rays.depth);
        let MaterialMix { first, second, share } = solid.body.shape.material_mix(&points, lanes);
        let (mut albedo, mut gloss) = (Vector::ZERO, Float::ZERO);
        for (ids, weights) in [(first, 1.0 - share), (second, share)] {
            let mut left = lanes & weights.gt(0.0);
            while let Some(lane) = left.first() {
                let (alike, id) = (left & ids.eq(ids.lane(lane)), MaterialId(ids.lane(lane) as u16));
                let (material, weights) = (self.palette.material(id), alike.keep(weights));
                albedo +=
                    Vector::ZERO.replace(alike, self.palette.albedo(solid, id, self.camera, rays, alike) * weights);
                gloss = weights.fast_mul_add(material.gloss, gloss);
                out.add_finish(y, material, weights);
                out.mirrors |= if material.mirrors() { row_bits(alike, y) } else { 0 };
                left &= !alike;
            }
        }
        (out.albedo[y], out.gloss[y]) = (out.albedo[y].replace(lanes, albedo), lanes.select(gloss, out.gloss[y]));
    }
}
