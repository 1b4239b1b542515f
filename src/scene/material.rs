//! How surfaces look.

use glam::Vec3;

use crate::sdf::MaterialId;
use crate::simd::Float;
use crate::texture::{TextureMap, linear_from_srgb};

/// An sRGB colour, written `0xrrggbb`, as linear light.
pub fn srgb(hex: u32) -> Vec3 {
    let [_, red, green, blue] = hex.to_be_bytes().map(|byte| f32::from(byte) / 255.0);
    Vec3::new(red, green, blue).map(linear_from_srgb)
}

/// Only surfaces that are glossier than this mirror without being metal.
const POLISHED_FROM: f32 = 0.7;

/// How far a surface counts as polished, 0 to 1.
#[inline(always)]
pub fn polish(gloss: Float) -> Float {
    ((gloss - POLISHED_FROM) * 5.0).saturate()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pattern {
    Plain,
    Checker,
    Tiles,
    Bricks,
    Planks,
    Stripes,
    Noise,
    Panels,
}

/// How a material breaks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Substance {
    /// Into flat facets and chips.
    Stone,
    /// Into splinters along its grain.
    Wood,
    /// It dents, and tears smoothly.
    Metal,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Material {
    /// The square root of the linear colour, which is the scale that baked colours fit a byte in.
    pub color: Vec3,
    /// The pattern's second colour, likewise.
    pub accent: Vec3,
    pub pattern: Pattern,
    /// The size of a pattern's cell, in metres.
    pub pattern_size: f32,
    /// An image that multiplies the colour. Its coordinates are metres.
    pub texture: Option<TextureMap>,
    /// The strength and tightness of highlights, 0 to 1.
    pub gloss: f32,
    /// How much the surface mirrors its surroundings and tints its highlights, 0 to 1.
    pub metal: f32,
    /// Light given off, as a multiple of the colour.
    pub glow: f32,
    /// The share of what is behind it that its surface hides, 0 to 1.
    pub opacity: f32,
    /// If it is not opaque: the depth of it that hides half of the rest, in metres.
    pub clarity: f32,
    /// How far waves tilt its reflections, 0 to 1.
    pub ripple: f32,
    pub indestructible: bool,
    pub substance: Substance,
    /// Whether it is the inside of a crater.
    pub is_lining: bool,
    /// Whether it is waded and swum in.
    pub is_liquid: bool,
    /// Health lost each second by standing on it, or in it.
    pub burn: f32,
}

impl Material {
    /// For objects that name no material. Meshes show their own colours instead, if they have any.
    pub fn neutral() -> Self {
        Self::plain(srgb(0xb0b0b0))
    }

    pub fn plain(linear: Vec3) -> Self {
        let color = linear.map(f32::sqrt);
        Self {
            color,
            accent: color * 0.8,
            pattern: Pattern::Plain,
            pattern_size: 1.0,
            texture: None,
            gloss: 0.1,
            metal: 0.0,
            glow: 0.0,
            opacity: 1.0,
            clarity: 1e6,
            ripple: 0.0,
            indestructible: false,
            substance: Substance::Stone,
            is_lining: false,
            is_liquid: false,
            burn: 0.0,
        }
    }

    /// The root colour as it looks from afar, leaving out any pattern.
    pub fn mean_color(&self) -> Vec3 {
        self.texture.as_ref().map_or(self.color, |map| self.color * map.texture.mean())
    }

    /// The share of the light that it sends back, averaged over its pattern.
    pub fn mean_albedo(&self) -> Vec3 {
        let accent_share = match self.pattern {
            Pattern::Plain => 0.0,
            Pattern::Checker | Pattern::Stripes | Pattern::Noise => 0.5,
            Pattern::Tiles | Pattern::Bricks | Pattern::Planks | Pattern::Panels => 0.2,
        };
        let root = self.color.lerp(self.accent, accent_share)
            * self.texture.as_ref().map_or(Vec3::ONE, |map| map.texture.mean());
        root * root
    }

    /// Whether it shows the scene when reflections are on.
    pub fn mirrors(&self) -> bool {
        self.metal > 0.0 || self.gloss > POLISHED_FROM
    }

    /// How a material that looks like this would be expected to break.
    pub fn likely_substance(&self) -> Substance {
        /// Less is only a sheen.
        const METALLIC: f32 = 0.3;
        match self.pattern {
            _ if self.metal >= METALLIC => Substance::Metal,
            Pattern::Panels => Substance::Metal,
            Pattern::Planks => Substance::Wood,
            _ => Substance::Stone,
        }
    }

    /// The freshly broken inside of a `substance` whose surface has this root colour.
    pub fn lining(substance: Substance, surface: Vec3) -> Self {
        const PALE_WOOD: Vec3 = Vec3::new(0.9, 0.74, 0.5);
        const BARE_METAL: Vec3 = Vec3::new(0.8, 0.81, 0.84);
        const GRIT: Vec3 = Vec3::new(0.8, 0.76, 0.7);
        let of = |color: Vec3, shade: f32| Self {
            color,
            accent: color * shade,
            gloss: 0.0,
            substance,
            is_lining: true,
            ..Self::neutral()
        };
        match substance {
            Substance::Stone => {
                Self { pattern: Pattern::Noise, pattern_size: 0.2, ..of(surface.lerp(GRIT, 0.3), 0.58) }
            }
            Substance::Wood => {
                Self { pattern: Pattern::Planks, pattern_size: 0.45, ..of(surface.lerp(PALE_WOOD, 0.6), 0.62) }
            }
            Substance::Metal => Self { gloss: POLISHED_FROM, ..of(surface.lerp(BARE_METAL, 0.6), 1.0) },
        }
    }
}

/// The place of `material` among `materials`, to which it is added if it is new.
pub fn intern(materials: &mut Vec<Material>, material: Material) -> MaterialId {
    let known = materials.iter().position(|other| *other == material);
    MaterialId(known.unwrap_or_else(|| {
        materials.push(material);
        materials.len() - 1
    }) as u16)
}
