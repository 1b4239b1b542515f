//! Shades the filled blocks of a G-buffer, pixel by pixel.

use glam::Vec3;

use super::shader::{Fragments, Parts, Shader, Terms, ViewVectors};
use crate::render::candidates::hits::Hits;
use crate::render::gbuffer::buffer::{DrawnQuad, GBuffer, Outcome};
use crate::render::light::sampler::LightBuffer;
use crate::render::material::channels::Materials;
use crate::render::view::quadratic::centers;
use crate::render::view::settings::View;
use crate::render::view::tile::{BLOCK, BLOCKS, Rows, TileBuffer, block_in, row_directions};
use crate::scene::SolidId;
use crate::simd::{Float, Vector, set_bits};
use crate::texture::srgb_from_linear;

/// Pixels that show the sky are left with nothing of use.
#[inline(never)]
pub fn shade_blocks(shader: &Shader, gbuffer: &mut GBuffer, lights: &LightBuffer, colors: &mut TileBuffer<Vector>) {
    let patches = gbuffer.flat & lights.smooth();
    for block in set_bits(gbuffer.filled).map(|block| block % BLOCKS) {
        let (quad, colors) = (block_in(gbuffer.tile, block), &mut colors[block]);
        // A block is so small a part of the view that the rays of its middle row do for all.
        let view = shader.view_vectors(quad.directions(shader.camera, centers(Float::RAMP, BLOCK), Float::ZERO));
        let (hits, materials) = (&gbuffer.hits[block], &gbuffer.materials[block]);
        let is_patch = patches >> block & 1 != 0 && materials.is_plain() && shader.settings.view.is_lit();
        let stage = BlockShader { shader, view, hits, materials, lights, block };
        let plain = Parts { sun: true, sky: true, finish: false };
        // Each call is compiled apart, without the parts that it leaves out.
        if !shader.settings.view.is_lit() {
            let directions = row_directions(quad, shader.camera);
            (0..BLOCK).for_each(|y| colors[y] = stage.inspect(y, directions[y]));
        } else if !materials.is_plain() {
            stage.shade(Parts { finish: true, ..plain }, false, colors);
        } else if lights.has_sun(block) && shader.sun_light != Vec3::ZERO {
            stage.shade(plain, is_patch, colors);
        } else if shader.is_indirect {
            stage.shade(Parts { sun: false, sky: false, ..plain }, is_patch, colors);
        } else {
            stage.shade(Parts { sun: false, ..plain }, is_patch, colors);
        }
        if is_patch {
            gbuffer.interpolated.push(DrawnQuad { quad, outcome: Outcome::Patch });
        }
    }
}

struct BlockShader<'b> {
    shader: &'b Shader<'b>,
    view: ViewVectors,
    hits: &'b Rows<Hits>,
    materials: &'b Materials,
    lights: &'b LightBuffer,
    block: usize,
}

impl BlockShader<'_> {
    /// A flat block in smooth light is a patch: its terms are interpolated between two rows.
    #[inline(always)]
    fn shade(&self, parts: Parts, is_patch: bool, colors: &mut Rows<Vector>) {
        if !is_patch {
            for (y, color) in colors.iter_mut().enumerate() {
                *color = self.terms(y, parts).radiance(self.materials.albedo[y]);
            }
            return;
        }
        let (mut terms, last) = (self.terms(0, parts), self.terms(BLOCK - 1, parts));
        let [diffuse, added] = [last.diffuse - terms.diffuse, last.added - terms.added];
        for (color, albedo) in colors.iter_mut().zip(&self.materials.albedo) {
            *color = terms.radiance(*albedo);
            terms.diffuse = diffuse.fast_mul_add(1.0 / (BLOCK - 1) as f32, terms.diffuse);
            terms.added = added.fast_mul_add(1.0 / (BLOCK - 1) as f32, terms.added);
        }
    }

    #[inline(always)]
    fn terms(&self, y: usize, parts: Parts) -> Terms {
        let (Hits { depth, normal: flat, .. }, materials) = (self.hits[y], self.materials);
        let (mut normal, mut light) = (flat, self.lights.read(self.block, y, flat));
        if let Some(tilt) = materials.tilt.get().filter(|_| parts.finish) {
            // The lamps' and the probes' light has no direction left, so it is taken to come from in front and above.
            normal = (flat + tilt[y]).fast_normalize();
            light.irradiance = light.irradiance * (normal.fast_dot(flat) + (normal.y - flat.y) * 0.5).max(0.0);
        }
        let (metal, glow, emission) = (materials.metal.row(y), materials.glow.row(y), materials.emission.row(y));
        let fragments = Fragments { depth, normal, gloss: materials.gloss[y], metal, glow, emission };
        self.shader.terms(&self.view, &fragments, &light, parts)
    }

    /// The colours of a row in a view that shows what the shader is given. They are levels already, but for indirect light.
    fn inspect(&self, y: usize, direction: Vector) -> Vector {
        let (shader, light) = (self.shader, &self.lights.read(self.block, y, self.hits[y].normal));
        let (hits, view, as_color) = (&self.hits[y], shader.settings.view, |normal: Vector| normal * 127.5 + 127.5);
        let color = match view {
            // White at 64 steps.
            View::Steps => return heat((hits.steps * (1.0 / 64.0)).sqrt().sqrt() * 1.15 - 0.15),
            View::Depth => (255.0 / (hits.depth * direction.length() * 0.1 + 1.0)).into(),
            View::Albedo => Vector::from_fn(|lane| {
                self.materials.albedo[y].lane(lane).map(|root| srgb_from_linear(root * root) * 255.0)
            }),
            View::Normals => as_color(hits.normal),
            View::LocalNormals => as_color(Vector::from_fn(|lane| {
                usize::try_from(hits.solid.lane(lane)).map_or(Vec3::ZERO, |id| {
                    shader.scene.solid(SolidId(id)).body.shape.frame().local_normals(hits.normal).lane(lane)
                })
            })),
            View::Shadow => (light.sun * (hits.normal.dot(shader.sun_direction) * 8.0).saturate() * 255.0).into(),
            View::Indirect => light.irradiance * shader.unoccluded(light),
            _ => (light.sky * 255.0).into(),
        };
        Vector::from(view.background()).replace(hits.is_surface(), color)
    }
}

/// Black through violet and orange to white.
fn heat(level: Float) -> Vector {
    let ramp = |from: f32, to: f32| ((level - from) * (1.0 / (to - from))).smoothstep();
    Vector::new(ramp(0.0, 0.6), ramp(0.35, 1.0), ramp(-0.05, 0.25) * 0.6 - ramp(0.3, 0.6) * 0.55 + ramp(0.8, 1.0) * 0.9)
        * 255.0
}
