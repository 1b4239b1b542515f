//! The hits and materials of the triangles in a block.

use glam::{Vec2, Vec3};

use super::channels::Materials;
use crate::render::candidates::hits::Hits;
use crate::render::view::tile::{BLOCK, Rows, pixels_where, row_bits, row_mask, rows_of};
use crate::render::visibility::coverage::block_origin;
use crate::render::visibility::faces::{Look, OwnLook, PLAIN_LOOK};
use crate::render::visibility::visible::Visible;
use crate::simd::{Float, LANES, Mask, Vector, set_bits};
use crate::texture::{Filtered, RowReads, TextureMap, TexturePoint};
use crate::triangles::MeshMaterial;

/// A mesh's own material is worth a reflection from this gloss, or from less if it has this much metal.
const MIRROR_GLOSS: f32 = 0.72;
const METAL_MIRROR_GLOSS: f32 = 0.45;
const MIRROR_METAL: f32 = 0.3;
/// A normal map tilts no more than it does where its blue is this.
const STEEPEST_NORMAL: f32 = 0.2;

#[derive(Default)]
pub struct TrianglePainter {
    points: Rows<TexturePoint>,
    /// Each pixel's place in the tile's looks.
    looks: Rows<Float>,
    reads: RowReads,
}

/// One block of a tile's triangles, and where they are to go.
pub struct TriangleBlock<'b> {
    pub visible: &'b Visible<'b>,
    pub block: usize,
    pub hits: &'b mut Rows<Hits>,
    pub out: &'b mut Materials,
}

impl TrianglePainter {
    /// Fills in the hits. Until it is painted, a pixel's albedo holds what its face varies: its colour, or its place on
    /// an image.
    #[inline(never)]
    pub fn load(&mut self, visible: &Visible, block: usize, hits: &mut Rows<Hits>, out: &mut Materials) {
        let inverse_depth = &visible.blocks[block].inverse_depth;
        visible.visit_rows(
            block,
            #[inline(always)]
            |y, row| {
                let (depth, normal) = (1.0 / inverse_depth[y], row.normal.fast_normalize());
                hits[y] = Hits { depth, normal, solid: row.solid.to_int(), steps: Float::ONE, ..Hits::SKY };
                (out.albedo[y], self.looks[y]) = (row.paint * depth, row.look);
            },
        );
    }

    /// Paints the `pixels` that nothing has covered since. Returns those that have a material of the level instead.
    #[inline(always)]
    pub(super) fn paint(&mut self, mut target: TriangleBlock, pixels: u64) -> u64 {
        let (looks, mut of_level) = (&target.visible.faces.looks, 0);
        let mut unpainted = match target.visible.looks[target.block] {
            Some(PLAIN_LOOK) => 0,
            Some(look) => return self.paint_look(&mut target, &looks[usize::from(look)], pixels),
            None => pixels & pixels_where(|y| self.looks[y].gt(f32::from(PLAIN_LOOK))),
        };
        while let Some(pixel) = set_bits(unpainted).next() {
            let look = self.looks[pixel / LANES % BLOCK].lane(pixel);
            let alike = unpainted & pixels_where(|y| self.looks[y].eq(look));
            of_level |= self.paint_look(&mut target, &looks[look as u16 as usize], alike);
            unpainted &= !alike;
        }
        of_level
    }

    #[inline(never)]
    fn paint_look(&mut self, target: &mut TriangleBlock, look: &Look, pixels: u64) -> u64 {
        match look {
            // A whole block needs no masks, so it gets code of its own.
            Look::Own(own) if pixels == u64::MAX => self.paint_own(target, own, u64::MAX),
            Look::Own(own) => self.paint_own(target, own, pixels),
            Look::Level(id) => {
                for (y, hits) in target.hits.iter_mut().enumerate() {
                    hits.material = hits.material.replace(row_mask(pixels, y), i32::from(id.0));
                }
                return pixels;
            }
        }
        0
    }

    #[inline(always)]
    fn paint_own(&mut self, target: &mut TriangleBlock, look: &OwnLook, pixels: u64) {
        let (TriangleBlock { hits, out, .. }, &OwnLook { material, is_graded }) = (&mut *target, look);
        let is_whole = pixels == u64::MAX;
        for (y, point) in self.points.iter_mut().enumerate() {
            // The other lanes all read one texel.
            let only = |value: Float| if is_whole { value } else { row_mask(pixels, y).keep(value) };
            let Vector { x: u, y: v, z: width } = out.albedo[y];
            *point = TexturePoint { u: only(u), v: only(v), footprint: only(width * hits[y].depth) };
        }
        let mut paint = |y: usize, color: Vector| {
            out.albedo[y] = if is_whole { color } else { out.albedo[y].replace(row_mask(pixels, y), color) };
        };
        let rows = rows_of(pixels);
        match &material.texture {
            _ if is_graded => {}
            Some(map) => {
                let texels = map.sample_rows((1 << rows.end) - (1 << rows.start), &self.points, &mut self.reads);
                texels.iter().enumerate().for_each(|(y, texels)| paint(y, texels.color(material.color)));
            }
            None => (0..BLOCK).for_each(|y| paint(y, material.color.into())),
        }
        if !material.is_plain() || material.is_tinted && !is_graded {
            rows.for_each(|y| target.add_detail(y, row_mask(pixels, y), look, &self.points[y]));
        }
    }
}

impl TriangleBlock<'_> {
    /// All that a material has besides its main colour.
    #[inline(never)]
    fn add_detail(&mut self, y: usize, lanes: Mask, &OwnLook { material, is_graded }: &OwnLook, at: &TexturePoint) {
        let Self { visible, block, hits, out } = self;
        let (origin, faces) = (block_origin(*block), || visible.face_numbers(*block, y));
        let read = |map: &TextureMap, tint: Vec3| sample_beside(map, material, at).color(tint);
        if material.is_tinted && !is_graded {
            let tints = visible.faces.tints(&faces(), Float::RAMP + origin.x, origin.y + y as f32) * hits[y].depth;
            out.albedo[y] = out.albedo[y].replace(lanes, out.albedo[y] * tints);
        }
        if material.emission != Vec3::ZERO {
            let root = material.emission_texture.as_ref().map_or(Vector::from(1.0), |map| read(map, Vec3::ONE));
            *out.emission.row_mut(y) += Vector::ZERO.replace(lanes, root * root * material.emission);
        }
        if let Some(metal_roughness) = &material.metal_roughness {
            let factors = Vec3::new(0.0, metal_roughness.roughness, metal_roughness.metal);
            let Vector { y: roughness, z: metal, .. } =
                metal_roughness.map.as_ref().map_or(factors.into(), |map| read(map, factors)).map(Float::saturate);
            // Gloss also sets how strong a highlight is, and only metal has a strong one while it is rough.
            let gloss = (1.0 - roughness) * (1.0 - roughness).lerp(Float::ONE, metal);
            out.gloss[y] = lanes.select(gloss, out.gloss[y]);
            if (lanes & metal.gt(0.0)).any() {
                *out.metal.row_mut(y) += lanes.keep(metal);
            }
            let mirrors = gloss.gt(MIRROR_GLOSS) | metal.gt(MIRROR_METAL) & gloss.gt(METAL_MIRROR_GLOSS);
            out.mirrors |= row_bits(lanes & mirrors, y);
        }
        if let Some(opacity) = material.opacity {
            let opacity = material.texture.as_ref().map_or(Float::ONE, |map| map.sample(at).alpha()) * opacity;
            out.opacity[y] = lanes.select(opacity, out.opacity[y]);
            out.transmittance[y] = out.transmittance[y].replace(lanes, 1.0 - opacity);
        }
        if let Some(normal_map) = &material.normal_map {
            let (normal, [right, up]) =
                (read(&normal_map.map, Vec3::splat(2.0)) - 1.0, visible.faces.tangents(&faces()));
            let tilt = (right * normal.x + up * normal.y) * (normal_map.strength / normal.z.max(STEEPEST_NORMAL));
            *out.tilt.row_mut(y) += Vector::ZERO.replace(lanes, tilt);
        }
    }
}

/// Reads one of a material's images at a point on its main one, which may lie otherwise.
#[inline(never)]
fn sample_beside(map: &TextureMap, material: &MeshMaterial, at: &TexturePoint) -> Filtered {
    let main = material.main_map().unwrap_or(map);
    let footprint = at.footprint * (map.texels_in(Vec2::ONE) / main.texels_in(Vec2::ONE));
    let relative = || TextureMap { transform: map.transform * main.transform.inverse(), ..map.clone() };
    let point = if map.transform == main.transform { *at } else { relative().point(at.u, at.v, footprint) };
    map.sample(&TexturePoint { footprint, ..point })
}
