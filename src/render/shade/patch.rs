//! The one shortcut: a patch in smooth light is shaded at its control points, and the result is interpolated.
//!
//! Where the light asks for it, a patch is split, with no more tracing. A block that still cannot be interpolated is
//! handed back to the G-buffer. The albedo is worked out at every pixel, so a pattern stays sharp.

use glam::Vec3;

use super::shader::{Fragments, Parts, Shader, Terms};
use crate::render::candidates::hits::Hits;
use crate::render::gbuffer::buffer::{DrawnQuad, GBuffer, Outcome};
use crate::render::light::lighting::{Gathering, Lighting};
use crate::render::light::samples::{FIELD_ERROR, Samples};
use crate::render::material::pattern::{Shares, Texel, accent, accent_rows, is_in_one_square};
use crate::render::material::projection::{Projector, ViewRays};
use crate::render::view::camera::Quad;
use crate::render::view::quadratic::{
    CONTROL_X, CONTROL_Y, CORNERS, Quadratic, Quadratics, VectorColumns, control_radius, straightened, worst_bows,
};
use crate::render::view::tile::{BLOCK, BLOCKS, Rows, TileBuffer, block_at, block_in, blocks_of};
use crate::render::visibility::patch::Patch;
use crate::scene::{Material, Pattern};
use crate::simd::{Float, Mask, Vector, set_bits};

/// A side's middle may be this many sRGB levels from the mean of its ends; the parabola takes up most of that.
const MAX_COLOR_BOW: f32 = 3.0;
const MAX_BLOCK_COLOR_BOW: f32 = 9.0;
/// The same for bounced light, as a share of it.
const MAX_BOUNCE_BOW: f32 = 0.06;

/// Shades the G-buffer's patches, or fills in its blocks with those parts of them that have to be lit finely.
#[inline(never)]
pub fn shade_patches<'a>(
    shader: &Shader,
    lighting: &mut Lighting,
    gbuffer: &mut GBuffer<'a>,
    colors: &mut TileBuffer<Vector>,
) {
    let mut patches = std::mem::take(&mut gbuffer.patches);
    for patch in &patches {
        let mut stage = PatchShader { patch, bounced: None, shader, lighting, gbuffer, colors };
        stage.bounced = stage.smooth_bounce();
        stage.shade(patch.quad, &patch.controls);
    }
    patches.clear();
    gbuffer.patches = patches;
}

struct PatchShader<'s, 'l, 'a> {
    patch: &'s Patch<'a>,
    /// The probes' light across the whole patch, if it is smooth enough for its parts to share.
    bounced: Option<Quadratics>,
    shader: &'s Shader<'s>,
    lighting: &'s mut Lighting<'l>,
    gbuffer: &'s mut GBuffer<'a>,
    colors: &'s mut TileBuffer<Vector>,
}

impl PatchShader<'_, '_, '_> {
    fn smooth_bounce(&mut self) -> Option<Quadratics> {
        let (Patch { quad, controls, .. }, camera) = (self.patch, self.shader.camera);
        self.lighting.setup.probes.filter(|_| quad.size > BLOCK)?;
        let points = camera.points(quad.directions(camera, CONTROL_X, CONTROL_Y), controls.depth);
        let bounced = self.lighting.bounced(&points, &controls.normal, Mask::ALL);
        worst_bows(bounced).le(bounced.max_element() * MAX_BOUNCE_BOW).all().then(|| Quadratics::through(bounced))
    }

    /// Shades a part of the patch, given the hits at its control points.
    fn shade(&mut self, quad: Quad, controls: &Hits) {
        let Shader { camera, settings, .. } = self.shader;
        let rays = ViewRays::to(quad.directions(camera, CONTROL_X, CONTROL_Y), controls);
        if settings.view.is_lit()
            && let Some(terms) = self.smooth_terms(quad, &rays)
        {
            self.fill(quad, &rays, &terms);
            self.gbuffer.interpolated.push(DrawnQuad { quad, outcome: Outcome::Patch });
        } else if quad.size == BLOCK {
            self.gbuffer.expand(self.patch, block_at(quad.x, quad.y));
            self.gbuffer.filled |= blocks_of(quad);
        } else {
            for child in (0..4).map(|index| quad.child(index)).filter(|child| child.visible_pixels(camera.size) > 0) {
                let [x, y] = self.patch.controls_of(child);
                self.shade(child, &self.patch.at(x, y));
            }
        }
    }

    /// The shader's terms at the control points, unless the light varies too much between them.
    #[inline(always)]
    fn smooth_terms(&mut self, quad: Quad, rays: &ViewRays) -> Option<Terms> {
        let (patch, shader, lighting) = (self.patch, self.shader, &mut *self.lighting);
        let ViewRays { direction, depth, normal } = *rays;
        let point = shader.camera.points(direction, depth);
        let gathering = match quad.size {
            BLOCK if patch.quad.size > BLOCK => Gathering::Inherited,
            size if size == 2 * BLOCK => Gathering::ForChildren,
            _ => Gathering::Own,
        };
        let samples = Samples {
            point,
            normal,
            solid: patch.controls.solid,
            active: Mask::ALL,
            lift: (patch.solid.voxel_under(patch.controls.material_in(0)) * FIELD_ERROR).into(),
            to_drawn: Vector::ZERO,
            radius: control_radius(&point).into(),
            pixel: depth * shader.camera.pixel,
        };
        let mut light = lighting.across_patch(&samples, gathering)?;
        light.irradiance += match (&self.bounced, patch.controls_of(quad)) {
            (Some(bounced), [x, y]) => bounced.columns(x).at(y),
            // Across one block, bounced light changes so evenly that the corners tell all.
            _ if quad.size == BLOCK => lighting.bounced(&point, &normal, Mask::from_bits(CORNERS)).map(straightened),
            _ => lighting.bounced(&point, &normal, Mask::ALL),
        };
        let &Material { color, gloss, metal, glow, .. } =
            self.gbuffer.painter.palette.material(patch.controls.material_in(0));
        let fragments = Fragments {
            depth,
            normal,
            gloss: gloss.into(),
            metal: metal.into(),
            glow: glow.into(),
            emission: Vector::ZERO,
        };
        let parts = Parts { sun: true, sky: true, finish: metal > 0.0 || glow > 0.0 };
        let terms = shader.terms(&shader.view_vectors(direction), &fragments, &light, parts);
        let bows = worst_bows(shader.tone.display(terms.radiance(color.into())));
        bows.le(if quad.size == BLOCK { MAX_BLOCK_COLOR_BOW } else { MAX_COLOR_BOW }).all().then_some(terms)
    }

    /// Gives each pixel its albedo, in the cheapest way that the material allows, and the interpolated `terms`.
    #[inline(always)]
    fn fill(&mut self, quad: Quad, rays: &ViewRays, terms: &Terms) {
        let (Patch { solid, controls, .. }, palette) = (self.patch, self.gbuffer.painter.palette);
        let material = palette.material(controls.material_in(0));
        // Reflections read the G-buffer, and images and baked colours can only be read pixel by pixel.
        let needs_pixels = material.mirrors() && self.lighting.setup.reflects
            || material.texture.is_some()
            || palette.is_baked(solid, controls.material_in(0));
        if !needs_pixels && material.pattern == Pattern::Plain {
            return Quadratics::through(terms.radiance(material.color.into())).fill(quad, self.colors);
        }
        match Projector::new(rays, solid, self.shader.camera).flat_texel(material).filter(|_| !needs_pixels) {
            Some(texel) if material.pattern == Pattern::Checker && is_in_one_square(&texel) => {
                let root = Vector::from(material.color).fast_lerp(material.accent, accent(Pattern::Checker, &texel));
                Quadratics::through(terms.radiance(root)).fill(quad, self.colors);
            }
            Some(texel) => fill_patterned(quad, terms, material, &texel, rays.depth, self.colors),
            None => {
                let terms = SmoothTerms::through(terms);
                for number in set_bits(blocks_of(quad)).map(|number| number % BLOCKS) {
                    let (block, albedo) = (block_in(quad, number), &self.gbuffer.expand(self.patch, number).albedo);
                    terms.columns(quad.columns_of(block)).fill(
                        quad.rows_of(block),
                        |y| albedo[y],
                        &mut self.colors[number],
                    );
                }
            }
        }
    }
}

/// The shader's terms across a quad, or down eight of its columns.
struct SmoothTerms<T> {
    diffuse: T,
    added: T,
}

impl SmoothTerms<Quadratics> {
    #[inline(always)]
    fn through(terms: &Terms) -> Self {
        Self { diffuse: Quadratics::through(terms.diffuse), added: Quadratics::through(terms.added) }
    }

    #[inline(always)]
    fn columns(&self, x: Float) -> SmoothTerms<VectorColumns> {
        SmoothTerms { diffuse: self.diffuse.columns(x), added: self.added.columns(x) }
    }
}

impl SmoothTerms<VectorColumns> {
    /// Colours one block, given the place of each of its rows and the root of the albedo there.
    #[inline(always)]
    fn fill(&self, rows: Float, albedo: impl Fn(usize) -> Vector, colors: &mut Rows<Vector>) {
        for (row, color) in colors.iter_mut().enumerate() {
            let y = rows.lane(row).into();
            *color = Terms { diffuse: self.diffuse.at(y), added: self.added.at(y) }.radiance(albedo(row));
        }
    }
}

/// Fills a patch that lies on one plane of its material's pattern, where its control points fall on `texel`.
#[inline(never)]
fn fill_patterned(
    quad: Quad,
    terms: &Terms,
    material: &Material,
    texel: &Texel,
    depth: Float,
    colors: &mut TileBuffer<Vector>,
) {
    // Pattern coordinates are linear on the screen once divided by depth. Counting from the first control point keeps
    // them precise far from the origin.
    let origin = Vec3::new(texel.u.lane(0), texel.v.lane(0), 0.0);
    let place = Quadratics::through((Vector::new(texel.u, texel.v, Float::ONE) - origin) * (1.0 / depth));
    let (u_detail, v_detail) = (Quadratic::through(texel.u_detail), Quadratic::through(texel.v_detail));
    let (terms, step) = (SmoothTerms::through(terms), 2.0 / quad.size as f32);
    let albedo = |share: Float| Vector::from(material.color).fast_lerp(material.accent, share);
    for x in (quad.x..quad.x + quad.size).step_by(BLOCK) {
        let columns = quad.columns_of(Quad { x, ..quad });
        let (place, terms) = (place.columns(columns), terms.columns(columns));
        let (u_detail, v_detail) = (u_detail.columns(columns), v_detail.columns(columns));
        for y in (quad.y..quad.y + quad.size).step_by(BLOCK) {
            let (rows, colors) = (quad.rows_of(Quad { y, ..quad }), &mut colors[block_at(x, y)]);
            let shares = accent_rows(
                material.pattern,
                #[inline(always)]
                |row| {
                    let y = Float::splat(rows.lane(0)) + row * step;
                    let place = place.at(y);
                    let depth = 1.0 / place.z;
                    let (u, v) = (place.x.fast_mul_add(depth, origin.x), place.y.fast_mul_add(depth, origin.y));
                    Texel { u, v, u_detail: u_detail.at(y), v_detail: v_detail.at(y) }
                },
            );
            match shares {
                Shares::Even(share) => {
                    *colors = terms.diffuse.mul_add(albedo(share).map(Float::squared), &terms.added).rows(rows);
                }
                Shares::Rows(shares) => terms.fill(rows, |y| albedo(shares[y]), colors),
            }
        }
    }
}
