//! Shades the filled blocks of a G-buffer, pixel by pixel.

use glam::Vec3;

use super::shader::{Fragments, Parts, Shader, ViewVectors};
use crate::render::gbuffer::buffer::{Block, GBuffer};
use crate::render::light::sampler::LightBuffer;
use crate::render::light::samples::Light;
use crate::render::view::quadratic::centers;
use crate::render::view::settings::View;
use crate::render::view::tile::{BLOCK, BLOCKS, Rows, TileBuffer, block_in, row_directions};
use crate::scene::SolidId;
use crate::simd::{Float, Vector, set_bits};
use crate::texture::srgb_from_linear;

/// Pixels that show the sky are left with nothing of use.
#[inline(never)]
pub fn shade_blocks(shader: &Shader, gbuffer: &GBuffer, lights: &LightBuffer, colors: &mut TileBuffer<Vector>) {
    for number in set_bits(gbuffer.filled).map(|number| number % BLOCKS) {
        let (block, quad, colors) = (&gbuffer.blocks[number], block_in(gbuffer.tile, number), &mut colors[number]);
        if !shader.settings.view.is_lit() {
            let directions = row_directions(quad, shader.camera);
            (0..BLOCK).for_each(|y| {
                colors[y] = inspect(shader, block, y, directions[y], &lights.read(number, y, block.hits[y].normal))
            });
            continue;
        }
        // A block is so small a part of the view that the rays of its middle row do for all.
        let view = &shader.view_vectors(quad.directions(shader.camera, centers(Float::RAMP, BLOCK), Float::ZERO));
        let plain = Parts { sun: true, sky: true, finish: false };
        // Each call is compiled apart, without the parts that it leaves out.
        if !block.materials.is_plain() {
            shade_rows(shader, view, block, lights, number, Parts { finish: true, ..plain }, colors);
        } else if lights.has_sun(number) && shader.sun_light != Vec3::ZERO {
            shade_rows(shader, view, block, lights, number, plain, colors);
        } else if shader.is_indirect {
            shade_rows(shader, view, block, lights, number, Parts { sun: false, sky: false, ..plain }, colors);
        } else {
            shade_rows(shader, view, block, lights, number, Parts { sun: false, ..plain }, colors);
        }
    }
}

#[inline(always)]
fn shade_rows(
    shader: &Shader,
    view: &ViewVectors,
    Block { hits, materials, .. }: &Block,
    lights: &LightBuffer,
    number: usize,
    parts: Parts,
    colors: &mut Rows<Vector>,
) {
    for (y, (hits, color)) in hits.iter().zip(colors).enumerate() {
        let (mut normal, mut light) = (hits.normal, lights.read(number, y, hits.normal));
        if let Some(tilt) = materials.tilt.get().filter(|_| parts.finish) {
            // The lamps' and the probes' light has no direction left, so it is taken to come from in front and above.
            normal = (normal + tilt[y]).fast_normalize();
            light.irradiance =
                light.irradiance * (normal.fast_dot(hits.normal) + (normal.y - hits.normal.y) * 0.5).max(0.0);
        }
        let (metal, glow, emission) = (materials.metal.row(y), materials.glow.row(y), materials.emission.row(y));
        let fragments = Fragments { depth: hits.depth, normal, gloss: materials.gloss[y], metal, glow, emission };
        *color = shader.terms(view, &fragments, &light, parts).radiance(materials.albedo[y]);
    }
}

/// Black through violet and orange to white.
fn heat(level: Float) -> Vector {
    let ramp = |from: f32, to: f32| ((level - from) * (1.0 / (to - from))).smoothstep();
    Vector::new(ramp(0.0, 0.6), ramp(0.35, 1.0), ramp(-0.05, 0.25) * 0.6 - ramp(0.3, 0.6) * 0.55 + ramp(0.8, 1.0) * 0.9)
        * 255.0
}

/// The colours of a row in a view that shows what the shader is given. They are levels already, but for indirect light.
fn inspect(shader: &Shader, block: &Block, y: usize, direction: Vector, light: &Light) -> Vector {
    let (hits, view, as_color) = (&block.hits[y], shader.settings.view, |normal: Vector| normal * 127.5 + 127.5);
    let color = match view {
        // White at 64 steps.
        View::Steps => return heat((hits.steps * (1.0 / 64.0)).sqrt().sqrt() * 1.15 - 0.15),
        View::Depth => (255.0 / (hits.depth * direction.length() * 0.1 + 1.0)).into(),
        View::Albedo => Vector::from_fn(|lane| {
            block.materials.albedo[y].lane(lane).map(|root| srgb_from_linear(root * root) * 255.0)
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
