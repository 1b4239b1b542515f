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
    /// Without this, it has the finish of the level's neutral material.
    pub coat: Option<Coat>,
    pub relief: Option<Relief>,
    /// If it can be seen through: how much it hides, times the alpha of `texture`.
    pub opacity: Option<f32>,
    /// Whether its faces are windows on the sky: they hide what is behind them, but stop no light and no body.
    pub is_sky: bool,
}

/// Roughness and metal, as glTF has them.
#[derive(Clone, Debug, PartialEq)]
pub struct Coat {
    pub roughness: f32,
    pub metal: f32,
    /// Its green multiplies the roughness, and its blue the metal.
    pub map: Option<TextureMap>,
}

/// A normal map: red tilts the normal towards the image's right, and green towards its top.
#[derive(Clone, Debug, PartialEq)]
pub struct Relief {
    pub map: TextureMap,
    pub strength: f32,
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
        coat: None,
        relief: None,
        opacity: None,
        is_sky: false,
    };

    /// The light that it gives off, averaged over its image.
    pub fn mean_emission(&self) -> Vec3 {
        self.emission * self.emission_texture.as_ref().map_or(Vec3::ONE, |map| map.texture.mean().powf(2.0))
    }

    /// Whether it has a colour and nothing else.
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        self.emission == Vec3::ZERO && self.coat.is_none() && self.relief.is_none() && self.opacity.is_none()
    }

    /// Whether anything but its colour is read from an image.
    #[inline(always)]
    pub fn needs_coordinates(&self) -> bool {
        self.relief.is_some() || self.opacity.is_some() || self.coat.as_ref().is_some_and(|coat| coat.map.is_some())
    }

    /// The image whose texels a pixel's footprint is counted in.
    #[inline(always)]
    pub fn main_map(&self) -> Option<&TextureMap> {
        self.texture.as_ref().or_else(|| {
            let (relief, coat) = (self.relief.as_ref(), self.coat.as_ref());
            self.emission_texture
                .as_ref()
                .or(relief.map(|relief| &relief.map))
                .or(coat.and_then(|coat| coat.map.as_ref()))
        })
    }
}
