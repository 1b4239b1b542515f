//! The views that show how the picture is made rather than the picture.

use glam::Vec3;

use super::stage::Stage;
use crate::geometry::Boxes;
use crate::render::candidates::hits::Hits;
use crate::render::light::lighting::Light;
use crate::render::shade::paint::Paints;
use crate::render::shade::shader::ViewRays;
use crate::render::view::camera::Quad;
use crate::render::view::settings::View;
use crate::render::view::tile::{TILE, Tile, packet_at};
use crate::scene::{Scene, SolidId};
use crate::sdf::Form;
use crate::simd::{Float, LANES, Vector};
use crate::texture::srgb_from_linear;

/// How a quad came to be drawn.
#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Sky,
    /// Surface and light both interpolated.
    Patch,
    /// An interpolated surface or a single triangle, coloured pixel by pixel.
    FinelyLit,
    Traced,
}

pub fn sky_color(view: View) -> Vec3 {
    if matches!(view, View::Shadow | View::Ao) { Vec3::splat(255.0) } else { Vec3::ZERO }
}

/// Black through violet and orange to white.
fn heat(level: Float) -> Vector {
    let ramp = |from: f32, to: f32| ((level - from) * (1.0 / (to - from))).smoothstep();
    Vector::new(ramp(0.0, 0.6), ramp(0.35, 1.0), ramp(-0.05, 0.25) * 0.6 - ramp(0.3, 0.6) * 0.55 + ramp(0.8, 1.0) * 0.9)
        * 255.0
}

/// The display colours of a row in a view that is not lit.
pub fn inspect(stage: &Stage, view_rays: &ViewRays, hits: &Hits, light: &Light, paints: &Paints) -> Vector {
    let as_color = |normal: Vector| normal * 127.5 + 127.5;
    let view = stage.settings.view;
    let color = match view {
        // White at 64 steps.
        View::Steps => return heat((hits.steps * (1.0 / 64.0)).sqrt().sqrt() * 1.15 - 0.15),
        View::Depth => (255.0 / (view_rays.depth * view_rays.direction.length() * 0.1 + 1.0)).into(),
        View::Albedo => {
            let root = paints.color.fast_lerp(paints.accent, paints.share);
            Vector::from_fn(|lane| root.lane(lane).map(|root| srgb_from_linear(root * root) * 255.0))
        }
        View::Normals => as_color(view_rays.normal),
        View::LocalNormals => as_color(Vector::from_fn(|lane| {
            usize::try_from(hits.solid.lane(lane)).map_or(Vec3::ZERO, |id| {
                stage.scene.solid(SolidId(id)).body.shape.frame().local_normals(view_rays.normal).lane(lane)
            })
        })),
        View::Shadow => {
            (light.sun * (view_rays.normal.dot(stage.shader.sun_direction) * 8.0).saturate() * 255.0).into()
        }
        View::Indirect => stage.shader.tone.display(light.lamps * stage.shader.unoccluded(light)),
        _ => (light.sky * 255.0).into(),
    };
    Vector::from(sky_color(view)).replace(hits.is_surface(), color)
}

/// Tints a finished quad by its outcome and outlines it.
pub fn mark_quad(tile: &mut Tile, quad: Quad, outcome: Outcome) {
    let tint = match outcome {
        Outcome::Sky => Vec3::new(70.0, 130.0, 255.0),
        Outcome::Patch => Vec3::new(40.0, 220.0, 90.0),
        Outcome::FinelyLit => Vec3::new(255.0, 215.0, 40.0),
        Outcome::Traced => Vec3::new(255.0, 50.0, 40.0),
    };
    for row in 0..quad.size {
        for column in (0..quad.size).step_by(LANES) {
            let (x, y) = (quad.x + column, quad.y + row);
            let is_border = ((Float::RAMP + column as f32) * row as f32).eq(0.0);
            let color = tile.get(x, y).fast_lerp(tint, 0.35.into());
            tile.put(x, y, color * is_border.select(0.55, 1.0));
        }
    }
}

/// How much of a pixel `width` wide is covered by the lines at whole values of `x`.
fn contour(x: Float, width: Float) -> Float {
    (1.0 - (x - (x + 0.5).floor()).abs() / width.max(1e-6)).saturate() * (1.0 - width * 3.0).saturate()
}

/// How much of each pixel lies on the border of a mesh's brick.
fn brick_borders(scene: &Scene, points: Vector, across: Vec3, pixel: Float) -> Float {
    let region = Boxes { min: points, max: points }.union().grown(1.0);
    let mut border = Float::ZERO;
    scene.visit(
        |boxes| boxes.overlap(&region),
        |_, solid| {
            solid.body.shape.visit_leaves(&points, &mut |leaf, _| {
                let Form::Mesh { volume, .. } = &leaf.form else { return };
                let frame = leaf.frame();
                let local = frame.local_points(points);
                let size = volume.brick_size(local);
                let flat = (frame.to_local * across).normalize().abs();
                for (position, flat) in [local.x, local.y, local.z].into_iter().zip(flat.to_array()) {
                    if flat < 0.99 {
                        border =
                            border.max(size.gt(0.0).keep(contour(position / size, pixel / (size * frame.least_scale))));
                    }
                }
            });
        },
    );
    border
}

/// Paints the slice plane wherever it is in front of the picture, or inside the first solid that it meets.
pub fn draw_slice(tile: &mut Tile, quad: Quad, stage: &Stage) {
    const CONTOURS_PER_METRE: f32 = 4.0;
    let Stage { camera, scene, settings, .. } = *stage;
    let plane = settings.slice;
    let height = plane.offset - plane.normal.dot(camera.eye);
    for y in quad.y..quad.y + TILE {
        for x in (quad.x..quad.x + TILE).step_by(LANES) {
            let directions = camera.directions(Float::RAMP + (x as f32 + 0.5), (y as f32 + 0.5).into());
            let slant = directions.dot(plane.normal);
            let depth = height / slant;
            let meets = depth.gt(0.0) & depth.lt(150.0);
            if meets.none() {
                continue;
            }
            let points = camera.points(directions, meets.select(depth, meets.keep(depth).greatest()));
            let distance = scene.field(points).min(1e4);
            let pixel = depth * camera.pixel / slant.abs().sqrt();
            let inside = distance.lt(0.0);
            let fill = Vector::from(Vec3::new(238.0, 176.0, 104.0)).replace(inside, Vec3::new(70.0, 140.0, 235.0));
            let lines = contour(distance * CONTOURS_PER_METRE, pixel * CONTOURS_PER_METRE);
            let color = (fill * ((1.0 - lines * 0.45) * (0.6 + 0.4 / (distance.abs() + 1.0))))
                .fast_lerp(Vec3::new(20.0, 90.0, 40.0), brick_borders(scene, points, plane.normal, pixel) * 0.8)
                .fast_lerp(255.0, (1.5 - distance.abs() / pixel).saturate());
            let in_front = (depth * directions.length()).lt(Float::new(tile.distances[packet_at(x, y)]));
            let opacity = meets.keep((in_front | inside).select(0.92, 0.3));
            let under = tile.get(x, y);
            tile.put(x, y, under.replace(meets, under.fast_lerp(color, opacity)));
        }
    }
}
