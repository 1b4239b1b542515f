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
    pub metal_roughness: Option<MetalRoughness>,
    pub normal_map: Option<NormalMap>,
    /// If it can be seen through: how much it hides, times the alpha of `texture`.
    pub opacity: Option<f32>,
    /// Whether its faces are windows on the sky: they hide what is behind them, but stop no light and no body.
    pub is_sky: bool,
}

/// Roughness and metal, as glTF has them.
#[derive(Clone, Debug, PartialEq)]
pub struct MetalRoughness {
    pub roughness: f32,
    pub metal: f32,
    /// Its green multiplies the roughness, and its blue the metal.
    pub map: Option<TextureMap>,
}

/// A normal map: red tilts the normal towards the image's right, and green towards its top.
#[derive(Clone, Debug, PartialEq)]
pub struct NormalMap {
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
        metal_roughness: None,
        normal_map: None,
        opacity: None,
        is_sky: false,
    };

    /// The light that it gives off, averaged over its image.
    pub fn mean_emission(&self) -> Vec3 {
        self.emission * self.emission_texture.as_ref().map_or(Vec3::ONE, |map| map.texture.mean().powf(2.0))
    }

    /// Whether it is metal all over.
    pub fn is_metal(&self) -> bool {
        self.metal_roughness.as_ref().is_some_and(|finish| finish.metal > 0.5 && finish.map.is_none())
    }

    /// Whether it has a colour and nothing else.
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        self.emission == Vec3::ZERO
            && self.metal_roughness.is_none()
            && self.normal_map.is_none()
            && self.opacity.is_none()
    }

    /// Whether anything but its colour is read from an image.
    #[inline(always)]
    pub fn needs_coordinates(&self) -> bool {
        self.normal_map.is_some()
            || self.opacity.is_some()
            || self.metal_roughness.as_ref().is_some_and(|metal_roughness| metal_roughness.map.is_some())
    }

    /// The image whose texels a pixel's footprint is counted in.
    #[inline(always)]
    pub fn main_map(&self) -> Option<&TextureMap> {
        self.texture.as_ref().or_else(|| {
            let (normal_map, metal_roughness) = (self.normal_map.as_ref(), self.metal_roughness.as_ref());
            self.emission_texture
                .as_ref()
                .or(normal_map.map(|normal_map| &normal_map.map))
                .or(metal_roughness.and_then(|metal_roughness| metal_roughness.map.as_ref()))
        })
    }
}
