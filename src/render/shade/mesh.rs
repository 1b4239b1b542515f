//! The normals and colours of the triangles in a block.

use glam::{Vec2, Vec3};

use crate::render::candidates::hits::{Hits, coated_key};
use crate::render::view::lattice::row_bits;
use crate::render::view::tile::{BLOCK, Rows};
use crate::render::visibility::faces::FaceRow;
use crate::render::visibility::raster::{Raster, block_origin};
use crate::simd::{Float, Int, LANES, Mask, Vector, packets, set_bits};
use crate::texture::{Filtered, RowReads, TextureMap, TexturePoint};
use crate::triangles::{Coat, MeshMaterial};

/// What the materials of a mesh's own file give a block. It is of use only where the paint is [`OWN_MATERIALS`].
#[derive(Clone, Copy, Default)]
pub struct OwnColors {
    /// The root of the albedo.
    pub color: Rows<Vector>,
    pub glows: bool,
    /// Of use only if it `glows`.
    pub emission: Rows<Vector>,
    pub has_relief: bool,
    /// What normal maps add to the normals, if it `has_relief`.
    pub tilt: Rows<Vector>,
    /// Of use only where the material can be seen through.
    pub opacity: Rows<Float>,
}

impl OwnColors {
    #[inline(always)]
    pub fn reset(&mut self) {
        (self.glows, self.has_relief) = (false, false);
    }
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

        own.reset();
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
            if material.is_sky {
                for (hits, lanes) in hits.iter_mut().zip(lanes) {
                    (hits.depth, hits.solid) = (lanes.select(f32::INFINITY, hits.depth), hits.solid.replace(lanes, -1));
                }
                continue;
            }
            // The other lanes all read one texel.
            let depths = packets!(BLOCK, |y| lanes[y].keep(hits[y].depth));
            let point = |y: usize| self.rows[y].texture_point(depths[y]);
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
            if let Some(coat) = &material.coat {
                for y in set_bits(rows) {
                    hits[y].paint_key = hits[y].paint_key.replace(lanes[y], coat_keys(coat, material, &point(y)));
                }
            }
            if material.relief.is_some() || material.opacity.is_some() {
                for y in set_bits(rows) {
                    own.add_detail(y, lanes[y], material, &point(y), || faces.tangents(&drawn.faces[y]));
                }
            }
        }
    }
}

impl OwnColors {
    #[inline(never)]
    fn add_detail(
        &mut self,
        y: usize,
        lanes: Mask,
        material: &MeshMaterial,
        at: &TexturePoint,
        tangents: impl Fn() -> [Vector; 2],
    ) {
        if let Some(opacity) = material.opacity {
            let alpha = material.texture.as_ref().map_or(Float::ONE, |map| map.sample(at).alpha());
            self.opacity[y] = lanes.select(alpha * opacity, self.opacity[y]);
        }
        if let Some(relief) = &material.relief {
            if !std::mem::replace(&mut self.has_relief, true) {
                self.tilt = Default::default();
            }
            let (normal, [right, up]) =
                (sample_beside(&relief.map, material, at).color(Vec3::splat(2.0)) - 1.0, tangents());
            let tilt = (right * normal.x + up * normal.y) * (relief.strength / normal.z.max(0.2));
            self.tilt[y] = self.tilt[y].replace(lanes, tilt);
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

#[inline(never)]
fn emission(material: &MeshMaterial, at: &TexturePoint) -> Vector {
    let root = material
        .emission_texture
        .as_ref()
        .map_or(Vector::from(1.0), |map| sample_beside(map, material, at).color(Vec3::ONE));
    root * root * material.emission
}

#[inline(always)]
fn coat_keys(coat: &Coat, material: &MeshMaterial, at: &TexturePoint) -> Int {
    let factors = Vec3::new(0.0, coat.roughness, coat.metal);
    let Vector { y: roughness, z: metal, .. } =
        coat.map.as_ref().map_or(factors.into(), |map| sample_beside(map, material, at).color(factors));
    // Gloss also sets how strong a highlight is, and only metal has a strong one while it is rough.
    coated_key((1.0 - roughness) * (1.0 - roughness).lerp(Float::ONE, metal), metal)
}
