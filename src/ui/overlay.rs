//! Outlines and labels that mark places in the world.

use glam::{IVec2, Vec2, Vec3};

use super::canvas::{Align, Canvas, Style};
use super::color;
use crate::render::Camera;

/// Lines are cut off this far in front of the eye, in metres.
const NEAREST: f32 = 0.05;

/// `(x z, y z, z)`, where `z` is its depth.
fn projected(camera: &Camera, point: Vec3) -> Vec3 {
    camera.projection_about(Vec2::ZERO) * (point - camera.eye)
}

/// The edges of a box. Each bit of a corner's number stands for one axis.
pub fn outline(canvas: &mut Canvas, camera: &Camera, corners: [Vec3; 8]) {
    for (corner, bit) in (0..8).flat_map(|corner| [1, 2, 4].map(|bit| (corner, bit))).filter(|(at, bit)| at & bit == 0)
    {
        let [a, b] = [corner, corner | bit].map(|at| projected(camera, corners[at]));
        let seen = |end: Vec3| if end.z >= NEAREST { end } else { a.lerp(b, (NEAREST - a.z) / (b.z - a.z)) };
        if a.z.max(b.z) > NEAREST {
            let [from, to] = [a, b].map(seen).map(|end| end.truncate() / end.z);
            canvas.line(from, to, color::ACCENT);
        }
    }
}

pub fn label(canvas: &mut Canvas, camera: &Camera, point: Vec3, text: &str) {
    let (seen, style) = (projected(camera, point), Style::new(color::TEXT, Align::Center).small());
    if seen.z > NEAREST {
        let place = canvas.unit_at((seen.truncate() / seen.z).clamp(Vec2::splat(-1e4), Vec2::splat(1e4)));
        canvas.text(place - IVec2::Y * (style.capital / 2), text, style);
    }
}
