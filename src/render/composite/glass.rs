//! Lays glass or water over what is behind it.

use crate::render::gbuffer::buffer::GBuffer;
use crate::render::view::tile::TileBuffer;
use crate::simd::{Vector, set_bits};

/// The G-buffer holds one transparent layer, and `layer` is the light that it would give if it were opaque.
pub fn blend_layer(gbuffer: &GBuffer, layer: &TileBuffer<Vector>, colors: &mut TileBuffer<Vector>) {
    for block in set_bits(gbuffer.filled) {
        let (hits, materials) = (&gbuffer.hits[block], &gbuffer.materials[block]);
        for (y, color) in colors[block].iter_mut().enumerate() {
            let blended = color.fast_mul_add(materials.transmittance[y], layer[block][y] * materials.opacity[y]);
            *color = color.replace(hits[y].is_surface(), blended);
        }
    }
}
