//! Looks up the material of each pixel of a block, and turns that and its light into a colour.

use glam::Vec3;

use super::mesh::OwnColors;
use super::projection::Projector;
use super::shader::{Bearing, Finish, Shader, ViewRays};
use crate::render::candidates::hits::{Coats, Hits, OWN_MATERIALS, material_of};
use crate::render::light::lighting::Light;
use crate::render::view::camera::Quad;
use crate::render::view::lattice::row_bits;
use crate::render::view::quadratic::centers;
use crate::render::view::tile::{BLOCK, Rows, row_directions};
use crate::scene::{Pattern, SolidId};
use crate::sdf::MaterialId;
use crate::simd::{Float, LANES, Mask, Vector, packets, set_bits};

/// The materials of one row. Like a patch, a block lights both colours and mixes the results, so the two agree.
#[derive(Clone, Copy, Default)]
pub struct Paints {
    pub color: Vector,
    pub accent: Vector,
    pub share: Float,
    pub finish: Finish,
}

/// What the materials of a block turned out to need.
#[derive(Default)]
pub struct Painted {
    has_pattern: bool,
    has_metal_or_glow: bool,
    pub has_mirror: bool,
}

/// A block whose surfaces and light are known.
pub struct LitBlock<'b> {
    pub quad: Quad,
    /// One bit for each pixel that is not sky.
    pub surface: u64,
    pub hits: &'b Rows<Hits>,
    pub own: &'b OwnColors,
    pub light: &'b Rows<Light>,
}

impl Shader<'_> {
    /// A block is so small a part of the view that its middle row's bearing does for all.
    #[inline(always)]
    pub fn bearing_of(&self, block: Quad) -> Bearing {
        self.bearing(block.directions(self.camera, centers(Float::RAMP, BLOCK), Float::ZERO))
    }

    /// That of a mesh whose own material has none.
    #[inline(always)]
    pub fn plain_finish(&self) -> Finish {
        Finish::of(self.material(MaterialId::default()))
    }

    /// Each stage runs over all rows before the next, since one row alone is a long chain with nothing to overlap.
    #[inline(always)]
    pub fn shade_block(&self, block: &LitBlock, paints: &mut Rows<Paints>, colors: &mut Rows<Vector>) -> Painted {
        let LitBlock { quad, surface, hits, own, light } = *block;
        let bearing = self.bearing_of(quad);
        let is_own =
            hits.iter().fold(Mask::ALL, |all, hits| all & (hits.paint_key.eq(OWN_MATERIALS) | !hits.is_surface()));
        if is_own.all() && !own.glows && !own.has_relief && self.shows_own_materials() {
            let sun = light.iter().fold(Float::ZERO, |most, light| most.max(light.sun));
            if sun.gt(0.0).any() && self.sun_light != Vec3::ZERO {
                self.shade_plain::<true, false>(&bearing, block, colors);
            } else if self.is_indirect {
                self.shade_plain::<false, true>(&bearing, block, colors);
            } else {
                self.shade_plain::<false, false>(&bearing, block, colors);
            }
            return Painted::default();
        }

        let found = self.paint_block(surface, &row_directions(quad, self.camera), hits, own, paints);
        let is_plain = !found.has_metal_or_glow;
        let (mut normals, mut light) = (packets!(BLOCK, |y| hits[y].normal), light);
        let shaded_by_relief;
        if own.has_relief {
            normals = packets!(BLOCK, |y| normals[y]
                .replace(!hits[y].paint_key.lt(OWN_MATERIALS), (normals[y] + own.tilt[y]).fast_normalize()));
            // The lamps' and the probes' light has no direction left, so it is taken to come from in front and above.
            shaded_by_relief = packets!(BLOCK, |y| {
                let share = normals[y].fast_dot(hits[y].normal) + (normals[y].y - hits[y].normal.y) * 0.5;
                Light { lamps: light[y].lamps * share.max(0.0), ..light[y] }
            });
            light = &shaded_by_relief;
        }
        let at = packets!(BLOCK, |y| self.incidence(&bearing, hits[y].depth, normals[y], paints[y].finish.gloss));
        for (y, (color, paints)) in colors.iter_mut().zip(paints).enumerate() {
            let mut terms = self.terms(&bearing, &at[y], &light[y], &paints.finish, is_plain);
            if own.glows {
                terms.added += own.emission[y] * (!hits[y].paint_key.lt(OWN_MATERIALS)).keep(at[y].clear);
            }
            *color = self.display(&terms, paints.color);
            if found.has_pattern {
                *color = color.fast_lerp(self.display(&terms, paints.accent), paints.share);
            }
        }
        found
    }

    /// Shades a block that has only the plain colours of meshes. `IS_LIT_BY_PROBES` says that they are its only light.
    #[inline(never)]
    fn shade_plain<const HAS_SUN: bool, const IS_LIT_BY_PROBES: bool>(
        &self,
        bearing: &Bearing,
        block: &LitBlock,
        colors: &mut Rows<Vector>,
    ) {
        let finish = self.plain_finish();
        for (((color, hits), light), root) in colors.iter_mut().zip(block.hits).zip(block.light).zip(&block.own.color) {
            let at = self.incidence(bearing, hits.depth, hits.normal, finish.gloss);
            let terms = match (HAS_SUN, IS_LIT_BY_PROBES) {
                (true, _) => self.terms(bearing, &at, light, &finish, true),
                (false, false) => self.terms_in_shade(&at, light),
                (false, true) => self.terms_by_probes(&at, light),
            };
            *color = terms.radiance(*root);
        }
        self.tone.display_all(colors);
    }

    /// Paints the `unpainted` pixels, one material at a time.
    #[inline(never)]
    pub fn paint_block(
        &self,
        mut unpainted: u64,
        directions: &Rows<Vector>,
        hits: &Rows<Hits>,
        own: &OwnColors,
        paints: &mut Rows<Paints>,
    ) -> Painted {
        let mut found = Painted::default();
        while let Some(pixel) = set_bits(unpainted).next() {
            let first = &hits[pixel / LANES % BLOCK];
            let (paint_key, solid) =
                (first.paint_key.lane(pixel), self.scene.solid(SolidId(first.solid.lane(pixel) as usize)));
            let material = self.material(material_of(paint_key));
            found.has_metal_or_glow |= material.metal > 0.0 || material.glow > 0.0;
            found.has_mirror |= material.mirrors();
            let is_own = paint_key >= OWN_MATERIALS;
            let masks = packets!(BLOCK, |y| if is_own {
                !hits[y].paint_key.lt(OWN_MATERIALS)
            } else {
                hits[y].paint_key.eq(paint_key)
            });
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
            if is_own && self.shows_own_materials() {
                for y in rows {
                    let coats @ Coats { coated, gloss, metal } = &Coats::of(hits[y].paint_key);
                    paints[y].color = paints[y].color.replace(masks[y], own.color[y]);
                    paints[y].finish =
                        paints[y].finish.replace(*coated, Finish { gloss: *gloss, metal: *metal, glow: Float::ZERO });
                    found.has_metal_or_glow |= (*coated & metal.gt(0.0)).any();
                    found.has_mirror |= coats.mirror().any();
                }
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
                found.has_pattern = true;
                for y in rows {
                    paints[y].share +=
                        masks[y].keep(Projector::new(&rays(y), solid, self.camera).accent_share(material, masks[y]));
                }
            }
        }
        found
    }
}
