//! The views that draw on the finished picture to show how it is made. They work in levels, from 0 to 255.

use glam::Vec3;

use crate::geometry::Boxes;
use crate::render::gbuffer::buffer::{DrawnQuad, Outcome};
use crate::render::merged::field::MergedField;
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::settings::Slice;
use crate::render::view::tile::{BLOCKS, TileBuffer, block_in, blocks_of, row_directions};
use crate::scene::Scene;
use crate::sdf::Form;
use crate::sdf::volume::CELLS;
use crate::simd::{Float, Mask, Vector, set_bits};

/// An axis whose cosine with the normal of the slice is above this has no borders across the slice.
const FLAT: f32 = 0.99;

/// Tints each quad by its outcome and outlines it.
pub fn mark_quads(quads: &[DrawnQuad], levels: &mut TileBuffer<Vector>) {
    for &DrawnQuad { quad, outcome } in quads {
        let tint = match outcome {
            Outcome::Sky => Vec3::new(70.0, 130.0, 255.0),
            Outcome::Patch => Vec3::new(40.0, 220.0, 90.0),
            Outcome::FinelyLit => Vec3::new(255.0, 215.0, 40.0),
            Outcome::Traced => Vec3::new(255.0, 50.0, 40.0),
        };
        for block in set_bits(blocks_of(quad)) {
            let Quad { x, y: top, .. } = block_in(quad, block);
            for (level, y) in levels[block].iter_mut().zip(top..) {
                let is_border = ((Float::RAMP + (x - quad.x) as f32) * (y - quad.y) as f32).eq(0.0);
                *level = level.fast_lerp(tint, 0.35.into()) * is_border.select(0.55, 1.0);
            }
        }
    }
}

/// How much of a pixel `width` wide is covered by the lines at whole values of `x`.
fn contour(x: Float, width: Float) -> Float {
    (1.0 - (x - (x + 0.5).floor()).abs() / width.max(1e-6)).saturate() * (1.0 - width * 3.0).saturate()
}

/// How much of each pixel lies on the border of a brick.
fn brick_borders(scene: &Scene, points: Vector, across: Vec3, pixel: Float) -> Float {
    let region = Boxes { min: points, max: points }.union().grown(1.0);
    let mut border = Float::ZERO;
    scene.visit(
        |boxes| boxes.overlap(&region),
        |_, solid| {
            solid.body.shape.visit_leaves(&points, &mut |leaf, _| {
                let volume = match &leaf.form {
                    Form::Mesh { volume, .. } => volume,
                    Form::Sculpted { sculpture, .. } => &sculpture.volume,
                    _ => return,
                };
                let frame = leaf.frame();
                let local = frame.local_points(points);
                let size = volume.brick_size(local);
                let flat = (frame.to_local * across).normalize().abs();
                for (position, flat) in [local.x, local.y, local.z].into_iter().zip(flat.to_array()) {
                    if flat < FLAT {
                        border =
                            border.max(size.gt(0.0).keep(contour(position / size, pixel / (size * frame.least_scale))));
                    }
                }
            });
        },
    );
    border
}

/// What a field has at eight points of the slice plane.
struct Section {
    distance: Float,
    /// How much of each pixel lies on the border of a brick.
    borders: Float,
    is_known: Mask,
    /// Where the distance is close enough to the truth to have contours.
    is_true: Mask,
}

impl Section {
    fn of_solids(scene: &Scene, points: Vector, across: Vec3, pixel: Float) -> Self {
        let borders = brick_borders(scene, points, across, pixel);
        Self { distance: scene.field(points).min(1e4), borders, is_known: Mask::ALL, is_true: Mask::ALL }
    }

    fn of_merged(field: &MergedField, points: Vector, across: Vec3, pixel: Float) -> Self {
        let reading = field.read(points);
        let (size, mut borders) = (reading.voxel * CELLS as f32, Float::ZERO);
        for (position, flat) in [points.x, points.y, points.z].into_iter().zip(across.abs().to_array()) {
            if flat < FLAT {
                borders = borders.max(reading.has_brick.keep(contour(position / size, pixel / size)));
            }
        }
        let (distance, is_known) = (reading.estimate(), reading.is_known);
        Self { distance, borders, is_known, is_true: reading.has_brick & distance.lt(reading.true_range()) }
    }
}

/// Paints the slice plane wherever it is in front of the picture, or inside the first solid that it meets. It shows the
/// `merged` field if there is one, in grey where that is not known.
pub fn draw_slice(
    scene: &Scene,
    merged: Option<&MergedField>,
    camera: &Camera,
    plane: Slice,
    tile: Quad,
    distances: &TileBuffer<Float>,
    levels: &mut TileBuffer<Vector>,
) {
    const CONTOURS_PER_METRE: f32 = 4.0;
    const UNKNOWN_GREY: f32 = 110.0;
    let height = plane.offset - plane.normal.dot(camera.eye);
    for block in 0..BLOCKS {
        for (y, directions) in row_directions(block_in(tile, block), camera).into_iter().enumerate() {
            let slant = directions.dot(plane.normal);
            let depth = height / slant;
            let meets = depth.gt(0.0) & depth.lt(150.0);
            if meets.none() {
                continue;
            }
            let points = camera.points(directions, meets.select(depth, meets.keep(depth).greatest()));
            let pixel = depth * camera.pixel / slant.abs().sqrt();
            let Section { distance, borders, is_known, is_true } = match merged {
                Some(field) => Section::of_merged(field, points, plane.normal, pixel),
                None => Section::of_solids(scene, points, plane.normal, pixel),
            };
            let inside = is_known & distance.lt(0.0);
            let fill = Vector::from(Vec3::new(238.0, 176.0, 104.0)).replace(inside, Vec3::new(70.0, 140.0, 235.0));
            let lines = is_true.keep(contour(distance * CONTOURS_PER_METRE, pixel * CONTOURS_PER_METRE));
            let color = (fill * ((1.0 - lines * 0.45) * (0.6 + 0.4 / (distance.abs() + 1.0))))
                .fast_lerp(Vec3::new(20.0, 90.0, 40.0), borders * 0.8)
                .fast_lerp(255.0, (1.5 - distance.abs() / pixel).saturate())
                .replace(!is_known, UNKNOWN_GREY);
            let in_front = (depth * directions.length()).lt(distances[block][y]);
            let opacity = meets.keep((in_front | inside).select(0.92, 0.3));
            levels[block][y] = levels[block][y].replace(meets, levels[block][y].fast_lerp(color, opacity));
        }
    }
}
