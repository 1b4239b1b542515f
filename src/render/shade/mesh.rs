//! The normals and colours of the triangles in a block.

use glam::{Vec2, Vec3};

use crate::render::candidates::hits::{Hits, OWN_MATERIALS, coated_key};
use crate::render::view::lattice::row_bits;
use crate::render::view::tile::{BLOCK, Rows};
use crate::render::visibility::coverage::block_origin;
use crate::render::visibility::faces::{Look, PLAIN_LOOK};
use crate::render::visibility::visible::Visible;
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
    points: Rows<TexturePoint>,
    looks: Rows<Float>,
    reads: RowReads,
}

/// A block whose faces are being turned into hits and colours.
struct Canvas<'c> {
    visible: &'c Visible<'c>,
    block: usize,
    hits: &'c mut Rows<Hits>,
    own: &'c mut OwnColors,
}

impl Resolver {
    /// Fills in a block's hits and colours from its triangles.
    #[inline(never)]
    pub fn resolve(&mut self, visible: &Visible, block: usize, hits: &mut Rows<Hits>, own: &mut OwnColors) {
        let (inverse_depth, only) = (&visible.blocks[block].inverse_depth, visible.looks[block]);
        visible.visit_rows(
            block,
            #[inline(always)]
            |y, row| {
                let (depth, normal) = (1.0 / inverse_depth[y], row.normal.fast_normalize());
                let solid = row.solid.to_int();
                hits[y] = Hits { depth, normal, solid, paint_key: solid >> 31 | OWN_MATERIALS, steps: Float::ONE };
                (own.color[y], self.looks[y]) = (row.paint * depth, row.look);
            },
        );
        own.reset();
        if only == Some(PLAIN_LOOK) {
            return;
        }
        let canvas = &mut Canvas { visible, block, hits, own };
        if let Some(look) = only {
            return self.paint(canvas, &visible.faces.looks[usize::from(look)], None);
        }
        let mut unpainted = (0..BLOCK).fold(0, |bits, y| bits | row_bits(self.looks[y].gt(f32::from(PLAIN_LOOK)), y));
        while let Some(pixel) = set_bits(unpainted).next() {
            let look = self.looks[pixel / LANES % BLOCK].lane(pixel);
            let lanes = packets!(BLOCK, |y| self.looks[y].eq(look));
            unpainted = (0..BLOCK).fold(unpainted, |bits, y| bits & !row_bits(lanes[y], y));
            self.paint(canvas, &visible.faces.looks[look as u16 as usize], Some(&lanes));
        }
    }

    /// Paints the pixels that have one look: these `lanes`, or all. Their colours start as what their faces vary.
    #[inline(always)]
    fn paint(&mut self, canvas: &mut Canvas, look: &Look, lanes: Option<&Rows<Mask>>) {
        let Canvas { hits, own, .. } = canvas;
        let mask = |y: usize| lanes.map_or(Mask::ALL, |lanes| lanes[y]);
        let Some(material) = look.material else {
            return (0..BLOCK).for_each(|y| hits[y].paint_key = hits[y].paint_key.replace(mask(y), look.paint_key));
        };
        let rows = (0..BLOCK).fold(0, |bits, y| bits | u64::from(mask(y).any()) << y);
        // The other lanes all read one texel.
        let only = |y: usize, value: Float| mask(y).keep(value);
        for (y, point) in self.points.iter_mut().enumerate() {
            let Vector { x: u, y: v, z: width } = own.color[y];
            *point = TexturePoint { u: only(y, u), v: only(y, v), footprint: only(y, width * hits[y].depth) };
        }
        let mut paint =
            |y: usize, color: Vector| own.color[y] = lanes.map_or(color, |lanes| own.color[y].replace(lanes[y], color));
        match &material.texture {
            _ if look.is_graded => {}
            Some(map) => {
                let tint = material.color;
                for (y, texels) in map.sample_rows(rows, &self.points, &mut self.reads).iter().enumerate() {
                    paint(y, texels.color(tint));
                }
            }
            None => (0..BLOCK).for_each(|y| paint(y, material.color.into())),
        }
        if !material.is_plain() || material.is_tinted && !look.is_graded {
            set_bits(rows).for_each(|y| canvas.add_detail(y % BLOCK, mask(y % BLOCK), look, &self.points[y % BLOCK]));
        }
    }
}

impl Canvas<'_> {
    /// All that a material has besides its main colour.
    #[inline(never)]
    fn add_detail(&mut self, y: usize, lanes: Mask, look: &Look, at: &TexturePoint) {
        let (Self { visible, block, hits, own }, Some(material)) = (self, look.material) else { return };
        let (origin, faces) = (block_origin(*block), || visible.face_numbers(*block, y));
        if material.is_tinted && !look.is_graded {
            let tints = visible.faces.tints(&faces(), Float::RAMP + origin.x, origin.y + y as f32) * hits[y].depth;
            own.color[y] = own.color[y].replace(lanes, own.color[y] * tints);
        }
        if material.emission != Vec3::ZERO {
            if !std::mem::replace(&mut own.glows, true) {
                own.emission = Default::default();
            }
            own.emission[y] = own.emission[y].replace(lanes, emission(material, at));
        }
        if let Some(coat) = &material.coat {
            hits[y].paint_key = hits[y].paint_key.replace(lanes, coat_keys(coat, material, at));
        }
        if let Some(opacity) = material.opacity {
            let alpha = material.texture.as_ref().map_or(Float::ONE, |map| map.sample(at).alpha());
            own.opacity[y] = lanes.select(alpha * opacity, own.opacity[y]);
        }
        if let Some(relief) = &material.relief {
            if !std::mem::replace(&mut own.has_relief, true) {
                own.tilt = Default::default();
            }
            let (normal, [right, up]) = (
                sample_beside(&relief.map, material, at).color(Vec3::splat(2.0)) - 1.0,
                visible.faces.tangents(&faces()),
            );
            let tilt = (right * normal.x + up * normal.y) * (relief.strength / normal.z.max(0.2));
            own.tilt[y] = own.tilt[y].replace(lanes, tilt);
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
