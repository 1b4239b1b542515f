//! The one formula for the light that leaves a surface: sun, sky, lamps, highlights and fog.

use glam::Vec3;

use crate::render::light::samples::Light;
use crate::render::light::setup::LightSetup;
use crate::render::material::palette::RIM_GLOW;
use crate::render::view::camera::Camera;
use crate::render::view::settings::Settings;
use crate::render::view::tone::Tone;
use crate::scene::Scene;
use crate::simd::{Float, Vector};

/// The sky is brighter by this share on the sun's side, which keeps the faces of a shape apart in the shade.
const SUNWARD_SKY: f32 = 0.22;
/// The strength of a highlight on paint, and on metal in the metal's own colour. Metal loses the other two shares of
/// the first and of its matte sunlight.
const SHINE: f32 = 0.8;
const METAL_SHINE: f32 = 3.0;
const METAL_LOST_SHINE: f32 = 0.7;
const METAL_LOST_SUN: f32 = 0.5;

/// A surface's radiance is `albedo * diffuse + added`. Both terms are smooth even where a pattern is not.
#[derive(Clone, Copy, Default)]
pub struct Terms {
    pub diffuse: Vector,
    pub added: Vector,
}

impl Terms {
    /// The light that leaves a surface, given the square root of its albedo.
    #[inline(always)]
    pub fn radiance(&self, root: Vector) -> Vector {
        (root * root).fast_mul_add(self.diffuse, self.added)
    }
}

/// Eight points on surfaces, with all of their materials but the albedo.
#[derive(Clone, Copy, Default)]
pub struct Fragments {
    pub depth: Float,
    pub normal: Vector,
    pub gloss: Float,
    pub metal: Float,
    pub glow: Float,
    pub emission: Vector,
}

/// The parts of the formula that are worked out. One that is known to come to nothing can be left out.
#[derive(Clone, Copy)]
pub struct Parts {
    pub sun: bool,
    /// The light of the open sky, for which the probes may stand in.
    pub sky: bool,
    /// Metal, glow and emission.
    pub finish: bool,
}

/// What depends on the direction of eight view rays, and not on what they hit.
#[derive(Clone, Copy, Default)]
pub struct ViewVectors {
    to_eye: Vector,
    /// Between that and the way to the sun.
    halfway: Vector,
    /// The fog's thickness for each metre of depth.
    haze: Float,
}

pub struct Shader<'a> {
    pub scene: &'a Scene,
    pub camera: &'a Camera,
    pub settings: &'a Settings,
    pub sun_direction: Vec3,
    pub sun_light: Vec3,
    /// The sky's light on a wall, and how much more an upward face gets.
    ambient: Vec3,
    ambient_tilt: Vec3,
    /// Whether the probes stand in for those two.
    pub is_indirect: bool,
    /// Errors of interpolation are judged by how they would show.
    pub tone: Tone,
    fog_density: f32,
    occluded_share: f32,
    /// See [`LightSetup::openness`].
    openness: f32,
}

#[inline(always)]
fn through_fog(haze: Float) -> Float {
    1.0 / haze.fast_mul_add(haze.fast_mul_add(0.7, 1.0), 1.0)
}

impl<'a> Shader<'a> {
    pub fn new(light: &LightSetup<'a>, camera: &'a Camera, settings: &'a Settings) -> Self {
        let half = if light.is_indirect { 0.0 } else { 0.5 };
        Self {
            scene: light.scene,
            camera,
            settings,
            sun_direction: light.sun_direction,
            sun_light: light.sun_light,
            ambient: (light.sky_above + light.sky_below) * half,
            ambient_tilt: (light.sky_above - light.sky_below) * half,
            is_indirect: light.is_indirect,
            tone: Tone::exposed(light.exposure),
            fog_density: if settings.linear { 0.0 } else { 1.0 / light.scene.sky.visibility },
            occluded_share: light.occluded_share(),
            openness: light.openness(),
        }
    }

    #[inline(always)]
    pub fn view_vectors(&self, direction: Vector) -> ViewVectors {
        let squared = direction.fast_dot(direction);
        let shortness = squared.fast_recip_sqrt();
        let to_eye = direction * -shortness;
        // The small excess keeps a ray that points straight away from the sun from dividing by zero.
        let halfway = (to_eye + self.sun_direction)
            * to_eye.fast_dot(self.sun_direction).fast_mul_add(2.0, 2.001).fast_recip_sqrt();
        ViewVectors { to_eye, halfway, haze: squared * shortness * self.fog_density }
    }

    #[inline(always)]
    pub fn terms(&self, view: &ViewVectors, at: &Fragments, light: &Light, parts: Parts) -> Terms {
        let (to_sun, clear) = (at.normal.fast_dot(self.sun_direction), through_fog(at.depth * view.haze));
        // Blinn-Phong, with (1 - x / 8)^8 standing in for the power.
        let lobe = (1.0 - at.normal.fast_dot(view.halfway)).fast_mul_add(at.gloss.fast_mul_add(-10.0, -1.5), 1.0);
        let highlight =
            lobe.saturate().squared().squared().squared() * (at.gloss * (to_sun * 6.0).saturate() * light.sun);
        let (mut sun, mut shine) = (to_sun.max(0.0) * light.sun, highlight * SHINE);
        let (mut sky, unoccluded) = (to_sun.fast_mul_add(SUNWARD_SKY, 1.0), self.unoccluded(light));
        let (mut diffuse, mut added) = (light.irradiance * unoccluded, self.fog(clear));
        if parts.finish {
            // Metal mirrors the sky: brightest where the reflected ray is just above the horizon.
            let to_eye = at.normal.fast_dot(view.to_eye);
            let height = (to_eye * 2.0).fast_mul_add(at.normal.y, -view.to_eye.y);
            let sheen = at.metal * (height * 3.0).clamp(-1.0, 1.0).fast_mul_add(0.7, 0.5 - height.abs() * 0.5);
            let glow = at.glow * to_eye.squared().fast_mul_add(1.0 - RIM_GLOW, RIM_GLOW);
            sky += sheen;
            sun = at.metal.fast_mul_add(highlight.fast_mul_add(METAL_SHINE, sun * -METAL_LOST_SUN), sun);
            shine = (highlight * at.metal).fast_mul_add(-METAL_LOST_SHINE, shine);
            diffuse = diffuse.fast_mul_add(if self.is_indirect { sheen + 1.0 } else { Float::ONE }, glow);
            added = at.emission.fast_mul_add(clear, added);
        }
        if parts.sky {
            let ambient = Vector::from(self.ambient_tilt).fast_mul_add(at.normal.y, self.ambient);
            diffuse = ambient.fast_mul_add(sky * light.sky, diffuse);
        }
        if parts.sun {
            diffuse = Vector::from(self.sun_light).fast_mul_add(sun, diffuse);
            added = Vector::from(self.sun_light).fast_mul_add(shine * clear, added);
        }
        Terms { diffuse: diffuse * clear, added }
    }

    /// Lamps and probes lose a little to occlusion too, which grounds things in rooms that the sky does not reach.
    #[inline(always)]
    pub fn unoccluded(&self, light: &Light) -> Float {
        light.sky.fast_mul_add(self.occluded_share, 1.0 - self.occluded_share)
    }

    /// The light that fog adds where it lets `clear` through. Thin fog is near, and so is as dark as the place where the
    /// eye is. Thick fog has to meet the horizon.
    #[inline(always)]
    pub fn fog(&self, clear: Float) -> Vector {
        let lit = clear.fast_mul_add(-2.0, 1.8).clamp(self.openness, 1.0);
        Vector::from(self.scene.sky.horizon) * ((1.0 - clear) * lit)
    }

    /// The share of the light that gets through this many metres of fog.
    #[inline(always)]
    pub fn clear_at(&self, distance: Float) -> Float {
        through_fog(distance * self.fog_density)
    }
}
