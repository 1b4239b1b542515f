//! From light and material to a pixel: sun, sky, lamps, highlights, fog, the tone curve and sRGB.

use glam::Vec3;

use crate::render::candidates::hits::Hits;
use crate::render::light::lighting::Light;
use crate::render::light::setup::LightSetup;
use crate::render::view::camera::Camera;
use crate::render::view::settings::Settings;
use crate::render::view::tone::Tone;
use crate::scene::{Material, Paint, Scene, Solid, srgb};
use crate::sdf::{Form, MaterialId, Shape};
use crate::simd::{Float, Mask, Vector};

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

/// A glowing surface that is seen edge on shines with this share of its glow, which keeps a ball from looking flat.
pub const RIM_GLOW: f32 = 0.35;

#[inline(always)]
fn through_fog(haze: Float) -> Float {
    1.0 / haze.fast_mul_add(haze.fast_mul_add(0.7, 1.0), 1.0)
}

/// The parts of a material that light depends on, for each lane.
#[derive(Clone, Copy, Default)]
pub struct Finish {
    pub gloss: Float,
    pub metal: Float,
    pub glow: Float,
}

impl Finish {
    #[inline(always)]
    pub fn of(material: &Material) -> Self {
        Self { gloss: material.gloss.into(), metal: material.metal.into(), glow: material.glow.into() }
    }

    #[inline(always)]
    pub fn replace(self, mask: Mask, other: Self) -> Self {
        Self {
            gloss: mask.select(other.gloss, self.gloss),
            metal: mask.select(other.metal, self.metal),
            glow: mask.select(other.glow, self.glow),
        }
    }
}

/// Eight view rays and where they end.
#[derive(Clone, Copy)]
pub struct ViewRays {
    pub direction: Vector,
    pub depth: Float,
    pub normal: Vector,
}

impl ViewRays {
    /// Rays that reach the sky end at the eye.
    #[inline(always)]
    pub fn to(direction: Vector, hits: &Hits) -> Self {
        Self { direction, depth: hits.is_surface().keep(hits.depth), normal: hits.normal }
    }
}

/// What depends on the direction of eight view rays, and not on what they hit.
#[derive(Clone, Copy, Default)]
pub struct Bearing {
    to_eye: Vector,
    /// Between that and the way to the sun.
    halfway: Vector,
    /// The fog's thickness for each metre of depth.
    haze: Float,
}

/// How eight points on surfaces stand to the sun and the eye.
#[derive(Clone, Copy, Default)]
pub struct Incidence {
    normal: Vector,
    /// The cosine of the sun's angle from the normal.
    to_sun: Float,
    highlight: Float,
    /// The share of the surface's light that gets through the fog.
    pub clear: Float,
}

pub struct Shader<'a> {
    pub scene: &'a Scene,
    pub camera: &'a Camera,
    pub sun_direction: Vec3,
    pub sun_light: Vec3,
    /// The sky's light on a wall, and how much more an upward face gets.
    ambient: Vec3,
    ambient_tilt: Vec3,
    /// Whether the probes stand in for those two.
    pub is_indirect: bool,
    pub tone: Tone,
    fog_density: f32,
    occluded_share: f32,
    /// See [`LightSetup::openness`].
    openness: f32,
    /// Stands in for every material.
    base: Option<Material>,
}

impl<'a> Shader<'a> {
    pub fn new(light: &LightSetup<'a>, camera: &'a Camera, settings: &Settings) -> Self {
        let (scene, is_indirect) = (light.scene, light.is_indirect);
        let half = if is_indirect { 0.0 } else { 0.5 };
        Self {
            scene,
            camera,
            sun_direction: light.sun_direction,
            is_indirect,
            openness: light.openness(),
            occluded_share: light.occluded_share(),
            tone: if settings.linear { Tone::Linear } else { Tone::exposed(light.exposure) },
            base: settings.overrides.base_color.map(|hex| Material::plain(srgb(hex))),
            sun_light: light.sun_light,
            ambient: (light.sky_above + light.sky_below) * half,
            ambient_tilt: (light.sky_above - light.sky_below) * half,
            fog_density: if settings.linear { 0.0 } else { 1.0 / scene.sky.visibility },
        }
    }

    #[inline(always)]
    pub fn material(&self, id: MaterialId) -> &Material {
        self.base.as_ref().unwrap_or_else(|| self.scene.material(id))
    }

    /// Whether the surface shows the colours of a mesh instead of its material's.
    #[inline(always)]
    pub fn is_baked(&self, solid: &Solid, id: MaterialId) -> bool {
        id == MaterialId::default() && matches!(solid.paint, Paint::Baked | Paint::ByPart) && self.base.is_none()
    }

    /// Whether meshes show the materials of their own files.
    #[inline(always)]
    pub fn shows_own_materials(&self) -> bool {
        self.base.is_none()
    }

    /// What shading needs of the view rays along `direction`.
    #[inline(always)]
    pub fn bearing(&self, direction: Vector) -> Bearing {
        let squared = direction.fast_dot(direction);
        let shortness = squared.fast_recip_sqrt();
        let to_eye = direction * -shortness;
        // The small excess keeps a ray that points straight away from the sun from dividing by zero.
        let halfway = (to_eye + self.sun_direction)
            * to_eye.fast_dot(self.sun_direction).fast_mul_add(2.0, 2.001).fast_recip_sqrt();
        Bearing { to_eye, halfway, haze: squared * shortness * self.fog_density }
    }

    /// The light's part of a row's colours. `is_plain` leaves out metal and glow, for a row that has neither.
    #[inline(always)]
    pub fn terms(&self, bearing: &Bearing, at: &Incidence, light: &Light, finish: &Finish, is_plain: bool) -> Terms {
        let Incidence { normal, to_sun, highlight, clear } = *at;
        let highlight = highlight * light.sun;
        let (mut sky, mut sun, mut shine) = (Self::sky_share(at), to_sun.max(0.0) * light.sun, highlight * 0.8);
        let ambient = self.ambient(normal);
        let unoccluded = self.unoccluded(light);
        let lamps = if is_plain {
            light.lamps * unoccluded
        } else {
            // Metal mirrors the sky: brightest where the reflected ray is just above the horizon.
            let to_eye = normal.fast_dot(bearing.to_eye);
            let mirrored_y = (to_eye * 2.0).fast_mul_add(normal.y, -bearing.to_eye.y);
            let mirrored = (mirrored_y * 3.0).clamp(-1.0, 1.0).fast_mul_add(0.7, 0.5 - mirrored_y.abs() * 0.5);
            sky = finish.metal.fast_mul_add(mirrored, sky);
            sun = finish.metal.fast_mul_add(highlight.fast_mul_add(3.0, sun * -0.5), sun);
            shine = (highlight * finish.metal).fast_mul_add(-0.7, shine);
            let sheen = if self.is_indirect {
                (finish.metal * mirrored).fast_mul_add(unoccluded, unoccluded)
            } else {
                unoccluded
            };
            light.lamps.fast_mul_add(sheen, finish.glow * to_eye.squared().fast_mul_add(1.0 - RIM_GLOW, RIM_GLOW))
        };
        let diffuse =
            Vector::from(self.sun_light).fast_mul_add(sun, ambient.fast_mul_add(sky * light.sky, lamps)) * clear;
        let fog = self.fog(clear);
        Terms { diffuse, added: Vector::from(self.sun_light).fast_mul_add(shine * clear, fog) }
    }

    /// The sky is brighter on the sun's side, which keeps the faces of a shape apart in the shade.
    #[inline(always)]
    fn sky_share(at: &Incidence) -> Float {
        at.to_sun.fast_mul_add(0.22, 1.0)
    }

    #[inline(always)]
    fn ambient(&self, normal: Vector) -> Vector {
        Vector::from(self.ambient_tilt).fast_mul_add(normal.y, self.ambient)
    }

    /// [`Self::terms`] for a plain surface that the sun does not reach.
    #[inline(always)]
    pub fn terms_in_shade(&self, at: &Incidence, light: &Light) -> Terms {
        let Terms { diffuse, added } = self.terms_by_probes(at, light);
        Terms {
            diffuse: self.ambient(at.normal).fast_mul_add(Self::sky_share(at) * light.sky * at.clear, diffuse),
            added,
        }
    }

    /// The same when the probes have the sky's light.
    #[inline(always)]
    pub fn terms_by_probes(&self, at: &Incidence, light: &Light) -> Terms {
        Terms { diffuse: light.lamps * (self.unoccluded(light) * at.clear), added: self.fog(at.clear) }
    }

    #[inline(always)]
    pub fn incidence(&self, bearing: &Bearing, depth: Float, normal: Vector, gloss: Float) -> Incidence {
        let to_sun = normal.fast_dot(self.sun_direction);
        // Blinn-Phong, with (1 - x / 8)^8 standing in for the power.
        let lobe =
            (1.0 - normal.fast_dot(bearing.halfway)).fast_mul_add(gloss.fast_mul_add(-10.0, -1.5), 1.0).saturate();
        let highlight = lobe.squared().squared().squared() * (gloss * (to_sun * 6.0).saturate());
        Incidence { normal, to_sun, highlight, clear: through_fog(depth * bearing.haze) }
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

    /// The colour of a pixel, given the square root of its albedo.
    #[inline(always)]
    pub fn display(&self, terms: &Terms, root: Vector) -> Vector {
        self.tone.display(terms.radiance(root))
    }

    /// The colours baked into a solid's meshes, as roots of albedo.
    #[inline(always)]
    pub fn baked_colors(&self, solid: &Solid, points: &Vector) -> Vector {
        let neutral = Vector::from(self.scene.material(MaterialId::default()).color);
        if let Form::Mesh { volume, .. } = &solid.body.shape.form {
            return volume.color(solid.body.frame.local_points(*points)).unwrap_or(neutral);
        }
        let color_of = |shape: &Shape| match &shape.form {
            Form::Mesh { volume, .. } => volume.color(shape.frame().local_points(*points)).unwrap_or(neutral),
            _ => neutral,
        };
        let (mut color, mut nearest) = (neutral, Float::INFINITY);
        solid.body.shape.visit_leaves(points, &mut |leaf, distance| {
            color = color.replace(distance.lt(nearest), color_of(leaf));
            nearest = nearest.min(distance);
        });
        color
    }
}
