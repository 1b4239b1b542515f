//! The sky: a gradient, the sun's disc and glow, and a layer of drifting cloud.

use super::camera::Quad;
use super::overlay::{self, Outcome};
use super::pattern::noise;
use super::quad::Worker;
use super::quadratic::{PROBE_X, PROBE_Y, Quadratics, worst_bows};
use super::shade::{Shader, display};
use super::tile::{BLOCK, Stage};
use crate::simd::{Float, Vector};

/// One less the cosine of the radius of the sun's disc, and of its soft rim.
const DISC: f32 = 3e-4;
const RIM: f32 = 9e-4;

impl Shader<'_> {
    /// The display colour of the sky in each direction.
    #[inline(never)]
    pub fn sky(&self, directions: Vector) -> Vector {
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
        display(color)
    }

    /// The sky across `quad` from one packet of probes, unless that would be more than `tolerance` levels out.
    #[inline(always)]
    pub fn sky_patch(&self, quad: Quad, stage: &Stage, tolerance: f32) -> Option<Quadratics> {
        let directions = quad.directions(stage.camera, PROBE_X, PROBE_Y);
        let reach = (2.0 * RIM).sqrt() + quad.size as f32 * stage.camera.pixel;
        if directions.fast_normalize().dot(self.sun_direction).gt(0.9995 - 0.5 * reach * reach).any() {
            return None;
        }
        let colors = self.sky(directions);
        worst_bows(colors).lt(tolerance).all().then(|| Quadratics::through(colors))
    }
}

impl Worker<'_> {
    /// Draws a quad that no solid enters.
    pub fn draw_sky(&mut self, quad: Quad) {
        let stage = self.stage;
        if quad.visible_pixels(stage.camera.size) == 0 {
            return;
        }
        // A cloud could hide between the probes of a quad that spans more than about three degrees.
        let is_small = quad.size as f32 * stage.camera.pixel < 0.055 || stage.scene.sky.clouds == 0.0;
        let colors = match stage.settings.view {
            view if !view.is_lit() => Some(Quadratics::through(overlay::sky_color(view).into())),
            _ if quad.size == BLOCK => stage.shader.sky_patch(quad, stage, 8.0),
            _ if is_small => stage.shader.sky_patch(quad, stage, 2.0),
            _ => None,
        };
        match colors {
            Some(colors) => {
                self.fill_smooth(quad, &colors);
                if stage.keeps_depth {
                    self.tile.put_distances(quad, stage.camera, |_, _| Float::INFINITY);
                }
                self.finish(quad, Outcome::Sky);
            }
            None if quad.size == BLOCK => self.draw_traced_block(quad, &Default::default()),
            None => (0..4).for_each(|child| self.draw_sky(quad.child(child))),
        }
    }
}
