//! How a model's own file says that its faces look.

use glam::Vec3;

use crate::texture::TextureMap;

#[derive(Clone, Debug, PartialEq)]
pub struct MeshMaterial {
    /// The square root of the linear colour.
    pub color: Vec3,
    /// Multiplies `color`.
    pub texture: Option<TextureMap>,
    /// Whether the colours of the vertices multiply it too.
    pub is_tinted: bool,
    /// Its alpha cuts holes.
    pub cutout: Option<TextureMap>,
    /// The linear light that it gives off.
    pub emission: Vec3,
    /// Multiplies `emission`.
    pub emission_texture: Option<TextureMap>,
}

impl MeshMaterial {
    /// The grey of a face that names no material: sRGB `#b0b0b0`.
    pub const NEUTRAL: Self = Self {
        color: Vec3::splat(0.658_903_4),
        texture: None,
        is_tinted: false,
        cutout: None,
        emission: Vec3::ZERO,
        emission_texture: None,
    };

    /// The light that it gives off, averaged over its image.
    pub fn mean_emission(&self) -> Vec3 {
        self.emission * self.emission_texture.as_ref().map_or(Vec3::ONE, |map| map.texture.mean().powf(2.0))
    }

    /// The image whose texels a pixel's footprint is counted in.
    #[inline(always)]
    pub fn main_map(&self) -> Option<&TextureMap> {
        self.texture.as_ref().or(self.emission_texture.as_ref())
    }
}
