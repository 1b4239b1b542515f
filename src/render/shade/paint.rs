//! Looks up the material of each pixel of a block.

use super::mesh::OwnColors;
use super::projection::Projector;
use super::shader::{Finish, Shader, ViewRays};
use crate::render::candidates::hits::{Hits, OWN_MATERIALS, material_of};
use crate::render::view::lattice::row_bits;
use crate::render::view::tile::{BLOCK, Rows};
use crate::scene::{Pattern, SolidId};
use crate::simd::{Float, LANES, Vector, packets, set_bits};

/// The materials of one row. Like a patch, a block lights both colours and mixes the results, so the two agree.
#[derive(Clone, Copy, Default)]
pub struct Paints {
    pub color: Vector,
    pub accent: Vector,
    pub share: Float,
    pub finish: Finish,
}

impl Shader<'_> {
    /// Paints the `unpainted` pixels, one material at a time. Says whether any has a pattern.
    #[inline(never)]
    pub fn paint_block(
        &self,
        mut unpainted: u64,
        directions: &Rows<Vector>,
        hits: &Rows<Hits>,
        own: &OwnColors,
        paints: &mut Rows<Paints>,
    ) -> bool {
        let mut has_pattern = false;
        while let Some(pixel) = set_bits(unpainted).next() {
            let first = &hits[pixel / LANES % BLOCK];
            let (paint_key, solid) =
                (first.paint_key.lane(pixel), self.scene.solid(SolidId(first.solid.lane(pixel) as usize)));
            let material = self.material(material_of(paint_key));
            let masks = packets!(BLOCK, |y| hits[y].paint_key.eq(paint_key));
            let mut pixels = 0;
            for (y, (paints, mask)) in paints.iter_mut().zip(masks).enumerate() {
                pixels |= row_bits(mask, y);
                *paints = Paints {
                    color: paints.color.replace(mask, material.color),
                    accent: paints.accent.replace(mask, material.accent),
                    share: (!mask).keep(paints.share),
                    finish: paints.finish.replace(mask, Finish::of(material)),
                };
            }
            unpainted &= !pixels;
            let rows = pixel / LANES % BLOCK..BLOCK - pixels.leading_zeros() as usize / LANES;
            let rays = |y: usize| ViewRays::to(directions[y], &hits[y]);
            if paint_key == OWN_MATERIALS && self.shows_own_materials() {
                rows.for_each(|y| paints[y].color = paints[y].color.replace(masks[y], own.color[y]));
                continue;
            } else if self.is_baked(solid, material_of(paint_key)) {
                for y in rows {
                    let points = self.camera.points(directions[y], rays(y).depth);
                    paints[y].color = paints[y].color.replace(masks[y], self.baked_colors(solid, &points));
                }
                continue;
            }
            if let Some(map) = &material.texture {
                for y in rows.clone() {
                    let image = Vector::from(1.0)
                        .replace(masks[y], Projector::new(&rays(y), solid, self.camera).image(map, masks[y]));
                    (paints[y].color, paints[y].accent) = (paints[y].color * image, paints[y].accent * image);
                }
            }
            if material.pattern != Pattern::Plain {
                has_pattern = true;
                for y in rows {
                    paints[y].share +=
                        masks[y].keep(Projector::new(&rays(y), solid, self.camera).accent_share(material, masks[y]));
                }
            }
        }
        has_pattern
    }
}
