//! The sky: a gradient, the sun's disc and glow, and a layer of drifting cloud.

use super::shader::Shader;
use crate::render::gbuffer::buffer::{DrawnQuad, GBuffer, Outcome};
use crate::render::material::pattern::noise;
use crate::render::view::camera::Quad;
use crate::render::view::quadratic::{CONTROL_X, CONTROL_Y, Quadratics, worst_bows};
use crate::render::view::tile::{BLOCK, BLOCKS, Rows, TileBuffer, block_at, block_in, blocks_of, row_directions};
use crate::simd::{Vector, set_bits};

/// A cloud could hide between the control points of a quad that spans more than this many radians.
const CLOUD_ANGLE: f32 = 0.055;
/// The sky is interpolated where the middle of each side is within this many sRGB levels of the mean of its ends.
const MAX_BOW: f32 = 2.0;
const MAX_BLOCK_BOW: f32 = 8.0;
/// One less the cosine of the radius of the sun's disc, and of its soft rim.
const DISC: f32 = 3e-4;
const RIM: f32 = 9e-4;

/// Colours the pixels that show no surface: whole blocks of them, and those round the outlines in filled blocks.
#[inline(never)]
pub fn shade_sky(shader: &Shader, gbuffer: &mut GBuffer, colors: &mut TileBuffer<Vector>) {
    let view = shader.settings.view;
    if !view.is_lit() {
        return set_bits(gbuffer.sky).for_each(|block| colors[block] = [view.background().into(); BLOCK]);
    }
    shade_quad(shader, gbuffer.tile, gbuffer, colors);
    for block in set_bits(gbuffer.filled).map(|block| block % BLOCKS) {
        if gbuffer.coverage[block].surface != u64::MAX {
            let sky = shader.sky_block(block_in(gbuffer.tile, block));
            for ((color, sky), hits) in colors[block].iter_mut().zip(sky).zip(&gbuffer.hits[block]) {
                *color = sky.replace(hits.is_surface(), *color);
            }
        }
    }
}

fn shade_quad(shader: &Shader, quad: Quad, gbuffer: &mut GBuffer, colors: &mut TileBuffer<Vector>) {
    if gbuffer.sky & blocks_of(quad) == 0 || quad.visible_pixels(shader.camera.size) == 0 {
        return;
    }
    let is_small = quad.size as f32 * shader.camera.pixel < CLOUD_ANGLE || shader.scene.sky.clouds == 0.0;
    if quad.size == BLOCK {
        colors[block_at(quad.x, quad.y)] = shader.sky_block(quad);
    } else if !gbuffer.sky & blocks_of(quad) == 0
        && is_small
        && let Some(sky) = shader.sky_patch(quad, MAX_BOW)
    {
        sky.fill(quad, colors);
    } else {
        return (0..4).for_each(|child| shade_quad(shader, quad.child(child), gbuffer, colors));
    }
    gbuffer.interpolated.push(DrawnQuad { quad, outcome: Outcome::Sky });
}

impl Shader<'_> {
    #[inline(never)]
    pub fn sky_radiance(&self, directions: Vector) -> Vector {
        let sky = &self.scene.sky;
        let ray = directions * (1.0 / directions.length());
        let height = ray.y.max(0.0);
        let mut color = Vector::from(sky.zenith).fast_lerp(sky.horizon, (1.0 - height).squared().squared());
        let from_sun = 1.0 - ray.dot(self.sun_direction);
        // The glow fades at the horizon, where the sky has to meet the fog.
        let glow = (height * 12.0).min(1.0) * (0.3 / from_sun.fast_mul_add(40.0, 1.0));
        let disc = ((RIM - from_sun) * (1.0 / (RIM - DISC))).smoothstep().squared() * 6.0;
        color = Vector::from(self.sun_light).fast_mul_add(glow + disc, color);

        if sky.clouds > 0.0 && height.gt(0.02).any() {
            let scale = 1.6 / (height + 0.22);
            let drift = self.scene.time() * 0.02;
            let (u, v) = (ray.x.fast_mul_add(scale, drift), ray.z * scale);
            let broad = noise(u, v);
            let medium = noise(u * 1.8 + v * 1.3 + drift, v * 1.8 - u * 1.3);
            let fine = noise(u * 4.7 - v * 2.1, v * 4.7 + u * 2.1) - 0.5;
            let density = broad * 0.6 + medium * 0.4 + fine * (height * 0.6).min(0.2) + (sky.clouds * 0.7 - 0.82);
            let cover = (density * 4.0).smoothstep() * ((height - 0.02) * 5.0).smoothstep();
            // Thick cloud is darker underneath, and cloud near the sun is brighter.
            let lit = glow + 0.45 - (density * 0.9).clamp(0.0, 0.35);
            color = color.fast_lerp(Vector::from(self.sun_light).fast_mul_add(lit, sky.horizon * 0.8), cover * 0.92);
        }
        color
    }

    /// The sky across `quad` from its control points, unless that would be more than `tolerance` levels out.
    #[inline(always)]
    fn sky_patch(&self, quad: Quad, tolerance: f32) -> Option<Quadratics> {
        /// The sun's glow is too peaked to interpolate above this cosine from it.
        const NEAR_SUN: f32 = 0.9995;
        let directions = quad.directions(self.camera, CONTROL_X, CONTROL_Y);
        let reach = (2.0 * RIM).sqrt() + quad.size as f32 * self.camera.pixel;
        if directions.fast_normalize().dot(self.sun_direction).gt(NEAR_SUN - 0.5 * reach * reach).any() {
            return None;
        }
        let colors = self.sky_radiance(directions);
        worst_bows(self.tone.display(colors)).lt(tolerance).all().then(|| Quadratics::through(colors))
    }

    #[inline(always)]
    fn sky_block(&self, block: Quad) -> Rows<Vector> {
        match self.settings.interpolates().then(|| self.sky_patch(block, MAX_BLOCK_BOW)).flatten() {
            Some(sky) => sky.columns(block.columns_of(block)).rows(block.rows_of(block)),
            None => row_directions(block, self.camera).map(|direction| self.sky_radiance(direction)),
        }
    }
}
