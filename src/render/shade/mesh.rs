//! The normals and colours of the triangles in a block.

use glam::{Vec2, Vec3};

use crate::render::candidates::hits::Hits;
use crate::render::view::lattice::row_bits;
use crate::render::view::tile::{BLOCK, Rows};
use crate::render::visibility::faces::FaceRow;
use crate::render::visibility::raster::{Raster, block_origin};
use crate::simd::{Float, LANES, Vector, set_bits};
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

/// Fills in a block's hits and colours from its triangles.
#[inline(never)]
pub fn resolve_block(raster: &Raster, block: usize, hits: &mut Rows<Hits>, own: &mut OwnColors) {
    let (drawn, faces, origin) = (&raster.blocks[block], &raster.faces, block_origin(block));
    let x = Float::RAMP + origin.x;
    let mut rows = [FaceRow::default(); BLOCK];
    for (y, (row, hits)) in rows.iter_mut().zip(&mut *hits).enumerate() {
        let (numbers, down) = (&drawn.faces[y], origin.y + y as f32);
        *row = if drawn.is_one_face { faces.row_on(numbers[0], x, down) } else { faces.row(numbers, x, down) };
        let depth = 1.0 / drawn.inverse_depth[y];
        *hits = Hits {
            depth,
            normal: row.normal.fast_normalize(),
            solid: row.solid.to_int(),
            steps: Float::ONE,
            ..Hits::SKY
        };
        // From here on the row holds the coordinates and the footprint themselves.
        let depth = hits.is_surface().keep(depth);
        (row.u, row.v, row.footprint) = (row.u * depth, row.v * depth, row.footprint * depth.squared());
    }

    own.glows = false;
    let mut unpainted = (0..BLOCK).fold(0, |bits, y| bits | row_bits(hits[y].is_surface(), y));
    while let Some(pixel) = set_bits(unpainted).next() {
        let number = rows[pixel / LANES % BLOCK].look.lane(pixel);
        let look = faces.looks[number as usize];
        if look.material.is_some_and(|material| material.emission != Vec3::ZERO) && !own.glows {
            (own.glows, own.emission) = (true, Default::default());
        }
        for (y, row) in rows.iter().enumerate() {
            let lanes = row.look.eq(number);
            unpainted &= !row_bits(lanes, y);
            hits[y].paint_key = hits[y].paint_key.replace(lanes, look.paint_key);
            let Some(material) = look.material.filter(|_| lanes.any()) else { continue };
            let footprint = lanes.keep(row.footprint);
            let mut color = match &material.texture {
                Some(map) => map.sample(row.u, row.v, footprint).color(material.color),
                None => material.color.into(),
            };
            if material.is_tinted {
                color = color * faces.tints(&drawn.faces[y], x, origin.y + y as f32) * hits[y].depth;
            }
            own.color[y] = own.color[y].replace(lanes, color);
            if own.glows {
                own.emission[y] = own.emission[y].replace(lanes, emission(material, row));
            }
        }
    }
}

#[inline(never)]
fn emission(material: &MeshMaterial, row: &FaceRow) -> Vector {
    let Some((map, main)) = material.emission_texture.as_ref().zip(material.main_map()) else {
        return material.emission.into();
    };
    let root = map
        .sample(row.u, row.v, row.footprint * (map.texels_in(Vec2::ONE) / main.texels_in(Vec2::ONE)))
        .color(Vec3::ONE);
    root * root * material.emission
}
