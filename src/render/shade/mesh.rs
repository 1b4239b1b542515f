//! The normals and colours of the triangles in a block.

use glam::{Vec2, Vec3};

use crate::render::candidates::hits::Hits;
use crate::render::view::lattice::row_bits;
use crate::render::view::tile::{BLOCK, Rows};
use crate::render::visibility::faces::FaceRow;
use crate::render::visibility::raster::{Raster, block_origin};
use crate::simd::{Float, LANES, Vector, packets, set_bits};
use crate::texture::{RowReads, TextureMap, TexturePoint};
use crate::triangles::MeshMaterial;

/// What the materials of a mesh's own file give a block. It is of use only where the paint is [`OWN_MATERIALS`].
#[derive(Clone, Copy, Default)]
pub struct OwnColors {
    /// The root of the albedo.
    pub color: Rows<Vector>,
    pub glows: bool,
    /// Of use only if it `glows`.
    pub emission: Rows<Vector>,
}

/// Working space for [`Resolver::resolve`].
#[derive(Default)]
pub struct Resolver {
    rows: Rows<FaceRow>,
    reads: RowReads,
}

impl Resolver {
    /// Fills in a block's hits and colours from its triangles.
    #[inline(never)]
    pub fn resolve(&mut self, raster: &Raster, block: usize, hits: &mut Rows<Hits>, own: &mut OwnColors) {
        let (drawn, faces, origin) = (&raster.blocks[block], &raster.faces, block_origin(block));
        let (x, mut unpainted) = (Float::RAMP + origin.x, 0);
        let mut keep = |y: usize, row: FaceRow| {
            let (depth, is_surface) = (1.0 / drawn.inverse_depth[y], drawn.inverse_depth[y].gt(0.0));
            hits[y] = Hits {
                depth,
                normal: row.normal.fast_normalize(),
                solid: row.solid.to_int(),
                steps: Float::ONE,
                ..Hits::SKY
            };
            (self.rows[y].paint, self.rows[y].look) = (row.paint, row.look);
            unpainted |= row_bits(is_surface, y);
        };
        if drawn.is_one_face {
            (0..BLOCK).for_each(|y| keep(y, faces.row_on(drawn.faces[0][0], x, origin.y + y as f32)));
        } else {
            (0..BLOCK).for_each(|y| keep(y, faces.row(&drawn.faces[y], x, origin.y + y as f32)));
        }

        own.glows = false;
        while let Some(pixel) = set_bits(unpainted).next() {
            let number = self.rows[pixel / LANES % BLOCK].look.lane(pixel);
            let (look, lanes, mut rows) =
                (faces.looks[number as usize], packets!(BLOCK, |y| self.rows[y].look.eq(number)), 0);
            for (y, hits) in hits.iter_mut().enumerate() {
                unpainted &= !row_bits(lanes[y], y);
                rows |= u64::from(lanes[y].any()) << y;
                hits.paint_key = hits.paint_key.replace(lanes[y], look.paint_key);
            }
            let Some(material) = look.material else { continue };
            // The other lanes all read one texel.
            let point = |y: usize| self.rows[y].texture_point(lanes[y].keep(hits[y].depth));
            let mut paint = |y: usize, color: Vector| own.color[y] = own.color[y].replace(lanes[y], color);
            match &material.texture {
                _ if look.is_graded => {
                    (0..BLOCK).for_each(|y| paint(y, self.rows[y].paint * hits[y].depth * material.color))
                }
                Some(map) => map.sample_rows(
                    rows,
                    point,
                    &mut self.reads,
                    #[inline(always)]
                    |y, texels| paint(y, texels.color(material.color)),
                ),
                None => (0..BLOCK).for_each(|y| paint(y, material.color.into())),
            }
            for y in set_bits(rows).filter(|_| material.is_tinted && !look.is_graded) {
                let tints = faces.tints(&drawn.faces[y], x, origin.y + y as f32) * hits[y].depth;
                own.color[y] = own.color[y].replace(lanes[y], own.color[y] * tints);
            }
            if material.emission != Vec3::ZERO {
                if !std::mem::replace(&mut own.glows, true) {
                    own.emission = Default::default();
                }
                set_bits(rows)
                    .for_each(|y| own.emission[y] = own.emission[y].replace(lanes[y], emission(material, &point(y))));
            }
        }
    }
}

#[inline(never)]
fn emission(material: &MeshMaterial, at: &TexturePoint) -> Vector {
    let Some((map, main)) = material.emission_texture.as_ref().zip(material.main_map()) else {
        return material.emission.into();
    };
    let footprint = at.footprint * (map.texels_in(Vec2::ONE) / main.texels_in(Vec2::ONE));
    // The point is on the main image, which may lie otherwise than this one.
    let relative = || TextureMap { transform: map.transform * main.transform.inverse(), ..map.clone() };
    let point = if map.transform == main.transform { *at } else { relative().point(at.u, at.v, footprint) };
    let root = map.sample(&TexturePoint { footprint, ..point }).color(Vec3::ONE);
    root * root * material.emission
}
