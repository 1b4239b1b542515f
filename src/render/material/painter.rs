//! Finds the material at each pixel of a block.

use super::channels::Materials;
use super::palette::Palette;
use super::projection::ViewRays;
use super::triangles::{TriangleBlock, TrianglePainter};
use crate::render::candidates::hits::{Hits, NONE};
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::tile::{BLOCK, Rows, block_at, pixels_where, row_directions, row_mask, rows_of};
use crate::render::visibility::visible::Visible;
use crate::scene::{FieldSource, Paint};
use crate::sdf::MaterialId;
use crate::simd::{LANES, set_bits};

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
            out.mirrors |= if material.mirrors() { pixels } else { 0 };
            for y in rows_of(pixels).map(|y| y % BLOCK) {
                let (lanes, rays) = (row_mask(pixels, y), ViewRays::to(directions[y], &hits[y]));
                out.albedo[y] = out.albedo[y].replace(lanes, self.palette.albedo(solid, id, self.camera, &rays, lanes));
                out.gloss[y] = lanes.select(material.gloss, out.gloss[y]);
                if material.metal > 0.0 {
                    *out.metal.row_mut(y) += lanes.keep(material.metal);
                }
                if material.glow > 0.0 {
                    *out.glow.row_mut(y) += lanes.keep(material.glow);
                }
            }
        }
        baked
    }
}
