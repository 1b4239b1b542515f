//! The sky: a gradient, the sun's disc and glow, and a layer of drifting cloud.

use super::pattern::noise;
use super::shader::Shader;
use crate::render::view::camera::Quad;
use crate::render::view::quadratic::{CONTROL_X, CONTROL_Y, Quadratics, worst_bows};
use crate::render::view::tone::Tone;
use crate::simd::Vector;

/// One less the cosine of the radius of the sun's disc, and of its soft rim.
const DISC: f32 = 3e-4;
const RIM: f32 = 9e-4;

impl Shader<'_> {
    /// The display colour of the sky in each direction.
    #[inline(always)]
    pub fn sky(&self, directions: Vector) -> Vector {
        self.tone.display(self.sky_radiance(directions))
    }

    #[inline(never)]
    pub fn sky_radiance(&self, directions: Vector) -> Vector {
        let sky = &self.scene.sky;
        let ray = directions * (1.0 / directions.length());
        let height = ray.y.max(0.0);
        let mut color = Vector::from(sky.zenith).fast_lerp(sky.horizon, (1.0 - height).squared().squared());
        let from_sun = 1.0 - ray.dot(self.sun_direction);
        // The glow fades at the horizon, where the sky has to meet the fog.
        let glow = (height * 12.0).min(1.0) * (0.3 / from_sun.fast_mul_add(40.0, 1.0));
        let disc = ((RIM - from_sun) * (1.0 / (RIM - DISC))).smoothstep().squared() * 6.0;
        color = Vector::from(self.sun_light).fast_mul_add(glow + disc, color);

        if sky.clouds > 0.0 && height.gt(0.02).any() {
            let scale = 1.6 / (height + 0.22);
            let drift = self.scene.time() * 0.02;
            let (u, v) = (ray.x.fast_mul_add(scale, drift), ray.z * scale);
            let broad = noise(u, v);
            let medium = noise(u * 1.8 + v * 1.3 + drift, v * 1.8 - u * 1.3);
            let fine = noise(u * 4.7 - v * 2.1, v * 4.7 + u * 2.1) - 0.5;
            let density = broad * 0.6 + medium * 0.4 + fine * (height * 0.6).min(0.2) + (sky.clouds * 0.7 - 0.82);
            let cover = (density * 4.0).smoothstep() * ((height - 0.02) * 5.0).smoothstep();
            // Thick cloud is darker underneath, and cloud near the sun is brighter.
            let lit = glow + 0.45 - (density * 0.9).clamp(0.0, 0.35);
            color = color.fast_lerp(Vector::from(self.sun_light).fast_mul_add(lit, sky.horizon * 0.8), cover * 0.92);
        }
        color
    }

    /// The sky across `quad` from one packet of control points, unless that would be more than `tolerance` levels out.
    #[inline(always)]
    pub fn sky_patch(&self, quad: Quad, tolerance: f32) -> Option<Quadratics> {
        let directions = quad.directions(self.camera, CONTROL_X, CONTROL_Y);
        let reach = (2.0 * RIM).sqrt() + quad.size as f32 * self.camera.pixel;
        if matches!(self.tone, Tone::Linear)
            || directions.fast_normalize().dot(self.sun_direction).gt(0.9995 - 0.5 * reach * reach).any()
        {
            return None;
        }
        let colors = self.sky(directions);
        worst_bows(colors).lt(tolerance).all().then(|| Quadratics::through(colors))
    }
}
