//! Draws quads that no solid enters.

use super::overlay::{Outcome, sky_color};
use super::quad::Worker;
use crate::render::view::camera::Quad;
use crate::render::view::quadratic::Quadratics;
use crate::render::view::tile::BLOCK;
use crate::simd::Float;

/// A cloud could hide between the control points of a quad that spans more than this many radians.
const CLOUD_ANGLE: f32 = 0.055;
/// The sky is interpolated where the middle of each side is within this many sRGB levels of the mean of its ends.
const SKY_BOW: f32 = 2.0;
pub const SKY_BLOCK_BOW: f32 = 8.0;

impl Worker<'_> {
    /// Draws a quad that no solid enters.
    pub fn draw_sky(&mut self, quad: Quad) {
        let stage = self.stage;
        if quad.visible_pixels(stage.camera.size) == 0 {
            return;
        }
        let is_small = quad.size as f32 * stage.camera.pixel < CLOUD_ANGLE || stage.scene.sky.clouds == 0.0;
        let colors = match stage.settings.view {
            view if !view.is_lit() => Some(Quadratics::through(sky_color(view).into())),
            _ if quad.size == BLOCK => stage.shader.sky_patch(quad, SKY_BLOCK_BOW),
            _ if is_small => stage.shader.sky_patch(quad, SKY_BOW),
            _ => None,
        };
        match colors {
            Some(colors) => {
                self.fill_smooth(quad, &colors);
                if self.keeps_depth {
                    self.tile.put_distances(quad, stage.camera, |_, _| Float::INFINITY);
                }
                self.finish(quad, Outcome::Sky);
            }
            None if quad.size == BLOCK => self.draw_traced_block(quad, &Default::default()),
            None => (0..4).for_each(|child| self.draw_sky(quad.child(child))),
        }
    }
}
