//! Finds the material at each pixel of a block.

use super::channels::Materials;
use super::coarse::{interpolated, interpolated_colors, sampled_rays};
use super::palette::Palette;
use super::pattern::Shares;
use super::projection::{Projector, ViewRays};
use super::triangles::{TriangleBlock, TrianglePainter};
use crate::render::candidates::hits::{Hits, NONE};
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::tile::{BLOCK, Rows, block_at, pixels_where, row_bits, row_directions, row_mask, rows_of};
use crate::render::visibility::visible::Visible;
use crate::scene::{FieldSource, Material, Paint, Pattern, Solid};
use crate::sdf::{MaterialId, MaterialMix};
use crate::simd::{Float, LANES, Mask, Vector, packets, set_bits};

/// A block is flat if its normals agree this well, and its pixels are within this share of the eye's distance from the
/// first one's plane.
const FLAT_COSINE: f32 = 0.998;
const FLAT_GAP: f32 = 1e-4;
/// With this many pixels to a cell of noise, its finest lumps are wider than the gaps between a block's samples.
const LARGE_NOISE: f32 = 10.0;
/// And with this many to a voxel, so are the changes in a mesh's baked colours.
const LARGE_VOXEL: f32 = 1.0;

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

/// What is known of a block's surface.
#[derive(Clone, Copy, PartialEq)]
pub enum Relief {
    /// It was all interpolated, so it is one material of one solid, with no edge.
    Smooth,
    Unknown,
}

/// Whether a surface that was found with this material shows a sculpture's blend of several.
#[inline(always)]
fn is_mixed(solid: &Solid, id: MaterialId) -> bool {
    solid
        .body
        .sculpture()
        .is_some_and(|sculpture| sculpture.materials().len() > 1 && sculpture.materials().contains(&id))
}

impl<'a> Painter<'a> {
    pub fn new(camera: &'a Camera, palette: &'a Palette<'a>) -> Self {
        Self { camera, palette, triangles: TrianglePainter::default() }
    }

    /// If the block has triangles, it has to be the one that [`TrianglePainter::load`] was last given.
    #[inline(always)]
    pub fn paint(
        &mut self,
        quad: Quad,
        relief: Relief,
        visible: &Visible,
        hits: &mut Rows<Hits>,
        out: &mut Materials,
    ) -> Coverage {
        if relief == Relief::Smooth
            && let Some(coverage) = self.paint_smooth(quad, hits, out)
        {
            return coverage;
        }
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

    /// Paints a smooth block from a few of its pixels, if its material allows that.
    #[inline(never)]
    fn paint_smooth(&self, quad: Quad, hits: &Rows<Hits>, out: &mut Materials) -> Option<Coverage> {
        let (solid, id) = (self.palette.solid_in(&hits[0], 0), hits[0].material_in(0));
        let material = self.palette.material(id);
        let samples = || sampled_rays(&row_directions(quad, self.camera), hits);
        // The width of a pixel on the surface, in metres.
        let pixel = || {
            let direction = self.camera.directions(quad.center().x.into(), quad.center().y.into());
            (hits[0].depth * self.camera.pixel * hits[0].normal.fast_dot(direction).abs().fast_recip()).greatest()
        };
        let is_smooth = |id: MaterialId, material: &Material| {
            let is_slow = || match material.pattern {
                _ if self.palette.is_baked(solid, id) => solid.body.voxel > pixel() * LARGE_VOXEL,
                Pattern::Noise => material.pattern_size > pixel() * LARGE_NOISE,
                other => other == Pattern::Plain,
            };
            material.metal + material.glow == 0.0 && !material.mirrors() && material.texture.is_none() && is_slow()
        };
        if is_mixed(solid, id) {
            let (mut albedos, mut glosses, mut all_smooth) = ([Vector::ZERO; 2], [Float::ZERO; 2], true);
            for (half, rays) in samples().iter().enumerate() {
                (albedos[half], glosses[half]) =
                    self.mix(solid, rays, Mask::ALL, |id, it, _| all_smooth &= is_smooth(id, it));
                all_smooth.then_some(())?;
            }
            out.make_plain(0.0);
            (out.albedo, out.gloss) = (interpolated_colors(albedos), interpolated(glosses));
        } else if is_smooth(id, material) {
            out.make_plain(material.gloss);
            if self.palette.is_baked(solid, id) {
                let rays = samples();
                out.albedo = interpolated_colors(packets!(2, |i| self.palette.albedo(
                    solid,
                    id,
                    self.camera,
                    &rays[i],
                    Mask::ALL
                )));
            } else if material.pattern == Pattern::Noise {
                let rays = samples();
                let shares = interpolated(
                    packets!(2, |i| Projector::new(&rays[i], solid, self.camera).accent_share(material, Mask::ALL))
                );
                out.albedo = packets!(BLOCK, |y| Vector::from(material.color).fast_lerp(material.accent, shares[y]));
            } else {
                out.albedo = [material.color.into(); BLOCK];
            }
        } else {
            return None;
        }
        Some(Coverage {
            surface: u64::MAX,
            baked: if solid.voxel_under(id) > 0.0 { u64::MAX } else { 0 },
            triangles: 0,
        })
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
            baked |= if solid.voxel_under(id) > 0.0 { pixels } else { 0 };
            if is_mixed(solid, id) {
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
        let (albedo, gloss) = self.mix(solid, rays, lanes, |_, material, weights| {
            out.add_finish(y, material, weights);
            out.mirrors |= if material.mirrors() { row_bits(weights.gt(0.0), y) } else { 0 };
        });
        (out.albedo[y], out.gloss[y]) = (out.albedo[y].replace(lanes, albedo), lanes.select(gloss, out.gloss[y]));
    }

    /// The albedo's root and the gloss of a sculpture. `each` is told of every material that counts, with its weights.
    #[inline(always)]
    fn mix(
        &self,
        solid: &Solid,
        rays: &ViewRays,
        lanes: Mask,
        mut each: impl FnMut(MaterialId, &Material, Float),
    ) -> (Vector, Float) {
        let points = self.camera.points(rays.direction, rays.depth);
        let MaterialMix { first, second, share } = solid.body.shape.material_mix(&points, lanes);
        let (mut albedo, mut gloss) = (Vector::ZERO, Float::ZERO);
        // The lanes whose first material has yet to be added, and those whose second has.
        let mut left = [lanes, lanes & share.gt(0.0)];
        while let Some(id) =
            left[0].first().map(|lane| first.lane(lane)).or_else(|| Some(second.lane(left[1].first()?)))
        {
            let alike = [left[0] & first.eq(id), left[1] & second.eq(id)];
            let (id, weights) = (MaterialId(id as u16), alike[0].keep(1.0 - share) + alike[1].keep(share));
            let (material, lanes) = (self.palette.material(id), alike[0] | alike[1]);
            albedo += Vector::ZERO.replace(lanes, self.palette.albedo(solid, id, self.camera, rays, lanes) * weights);
            gloss = weights.fast_mul_add(material.gloss, gloss);
            each(id, material, weights);
            left = [left[0] & !alike[0], left[1] & !alike[1]];
        }
        (albedo, gloss)
    }
}
