//! From light and material to a pixel: sun, sky, lamps, highlights, fog, the tone curve and sRGB.

use glam::Vec3;

use crate::render::candidates::hits::Hits;
use crate::render::light::lighting::Light;
use crate::render::light::setup::LightSetup;
use crate::render::view::camera::Camera;
use crate::render::view::settings::Overrides;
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
    /// The display colour for the square root of an albedo.
    #[inline(always)]
    pub fn display(&self, root: Vector) -> Vector {
        display((root * root).fast_mul_add(self.diffuse, self.added))
    }
}

/// Linear light to sRGB from 0 to 255, through a shoulder that never clips.
#[inline(always)]
pub fn display(linear: Vector) -> Vector {
    #[inline(always)]
    fn channel(c: Float) -> Float {
        let c = c.max(1e-9);
        let toned = c * c.fast_mul_add(c, 0.8).fast_recip_sqrt();
        // Within one level of the sRGB curve, above the darkest few.
        (toned * toned.fast_recip_sqrt()).fast_mul_add(290.0, toned * -35.0)
    }
    Vector::new(channel(linear.x), channel(linear.y), channel(linear.z))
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

pub struct Shader<'a> {
    pub scene: &'a Scene,
    pub camera: &'a Camera,
    pub sun_direction: Vec3,
    pub sun_light: Vec3,
    /// The sky's light on a wall, and how much more an upward face gets.
    ambient: Vec3,
    ambient_tilt: Vec3,
    fog_density: f32,
    /// Stands in for every material.
    base: Option<Material>,
}

impl<'a> Shader<'a> {
    pub fn new(light: &LightSetup<'a>, camera: &'a Camera, overrides: &Overrides) -> Self {
        let (scene, sky) = (light.scene, &light.scene.sky);
        let half_intensity = 0.5 * sky.intensity * overrides.sky_light;
        Self {
            scene,
            camera,
            sun_direction: light.sun_direction,
            base: overrides.base_color.map(|hex| Material::plain(srgb(hex))),
            sun_light: scene.sun.light_at(scene.time()) * overrides.sun,
            ambient: (sky.light + sky.bounce) * half_intensity,
            ambient_tilt: (sky.light - sky.bounce) * half_intensity,
            fog_density: 1.0 / sky.visibility,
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

    #[inline(always)]
    pub fn terms(&self, view_rays: &ViewRays, light: &Light, finish: &Finish, emission: Option<&Vector>) -> Terms {
        let ViewRays { direction, depth, normal } = *view_rays;
        let squared = direction.length_squared();
        let shortness = squared.fast_recip_sqrt();
        let to_sun = normal.dot(self.sun_direction);
        let to_eye = -normal.dot(direction) * shortness;

        // Blinn-Phong, with (1 - x / 8)^8 standing in for the power.
        let halfway_length = direction.dot(self.sun_direction).fast_mul_add(shortness * -2.0, 2.001);
        let off_peak = (to_sun + to_eye).fast_mul_add(-halfway_length.fast_recip_sqrt(), 1.0);
        let lobe = off_peak.fast_mul_add(finish.gloss.fast_mul_add(-10.0, -1.5), 1.0).saturate();
        let highlight = lobe.squared().squared().squared() * finish.gloss * (to_sun * 6.0).saturate() * light.sun;

        // Metal mirrors the sky: brightest where the reflected ray is just above the horizon.
        let mirrored_y = (to_eye * 2.0).fast_mul_add(normal.y, direction.y * shortness);
        let mirrored = (mirrored_y * 3.0).clamp(-1.0, 1.0).fast_mul_add(0.7, 0.5 - mirrored_y.abs() * 0.5);
        // The sky is brighter on the sun's side, which keeps the faces of a shape apart in the shade.
        let sky = light.sky * finish.metal.fast_mul_add(mirrored, to_sun.fast_mul_add(0.22, 1.0));
        let ambient = Vector::from(self.ambient_tilt).fast_mul_add(normal.y, self.ambient);
        let matte = to_sun.max(0.0) * light.sun * finish.metal.fast_mul_add(-0.5, 1.0);
        let sun = (highlight * finish.metal).fast_mul_add(3.0, matte);
        // Lamps lose a little to occlusion too, which grounds things in rooms that the sky does not reach.
        let glow = finish.glow * to_eye.squared().fast_mul_add(0.65, 0.35);
        let lamps = light.lamps.fast_mul_add(light.sky.fast_mul_add(0.6, 0.4), glow);
        let diffuse = Vector::from(self.sun_light).fast_mul_add(sun, ambient.fast_mul_add(sky, lamps));

        let haze = depth * squared * shortness * self.fog_density;
        let thickness = haze * haze.fast_mul_add(0.7, 1.0);
        let clear = (thickness + 1.0).fast_recip();
        let fog = Vector::from(self.scene.sky.horizon) * (thickness * clear);
        let shine = highlight * finish.metal.fast_mul_add(-0.7, 0.8) * clear;
        let added = Vector::from(self.sun_light)
            .fast_mul_add(shine, emission.map_or(fog, |light| light.fast_mul_add(clear, fog)));
        Terms { diffuse: diffuse * clear, added }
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
