//! Gives each solid a surface: its own triangles if it is a whole mesh or a plain box, and otherwise a contour of its field.

use glam::Vec3;
use rustc_hash::FxHashMap;

use super::contour::Contour;
use super::surface::Surface;
use crate::geometry::Aabb;
use crate::scene::{Fit, MeshSurface, Scene, Solid};
use crate::sdf::{Form, Hull, MaterialId, MaterialMix};
use crate::simd::{Float, Int, Mask, Vector};
use crate::triangles::Sides;

/// A formula gets this many cells along its longest side, and at least this many across its thinnest.
const CELLS_ALONG: f32 = 48.0;
const CELLS_ACROSS: f32 = 4.0;
/// No solid gets more than this along its longest side, and one that is cut or painted has none wider than this in metres.
const MOST_CELLS: f32 = 2048.0;
const WIDEST_ON_DETAIL: f32 = 0.1;
/// An endless solid is cut off this far beyond the others, in metres.
const MARGIN: Vec3 = Vec3::new(10.0, 1.0, 10.0);
/// A triangle's corner takes its colour from this share of the way to the middle, off the edges that it shares.
const INSET: f32 = 0.3;

/// What is kept of endless solids.
pub fn extent(scene: &Scene) -> Aabb {
    let finite = scene.level_solids().iter().filter(|solid| solid.role.is_seen() && !solid.is_endless());
    let cuts = scene.level_solids().iter().flat_map(|solid| {
        let mut carved = Vec::new();
        solid.visit_cutters(|_| Mask::ALL, |cutter| carved.extend(cutter.is_carving().then_some(cutter.body.bounds)));
        carved
    });
    let all =
        finite.map(|solid| solid.body.bounds).chain(cuts).reduce(Aabb::union).unwrap_or(Aabb::ball(Vec3::ZERO, 0.0));
    Aabb { min: all.min - MARGIN, max: all.max + MARGIN }
}

/// With no pattern, and in linear light.
fn color_at(scene: &Scene, solid: &Solid, points: Vector) -> Vector {
    let albedo = |ids: Int| Vector::from_fn(|lane| scene.material(MaterialId(ids.lane(lane) as u16)).mean_albedo());
    let shape = &solid.body.shape;
    let MaterialMix { first, second, share } = shape.material_mix(&points, Mask::ALL);
    let mut color = albedo(first) + (albedo(second) - albedo(first)) * share;
    if let (Form::Mesh { volume, .. }, 0) = (&shape.form, shape.material.0) {
        color = volume.color(shape.frame().local_points(points)).map_or(color, |root| root.map(Float::squared));
    }
    let (mut nearest, region) = (shape.distance(points), Aabb::of_points((0..8).map(|lane| points.lane(lane))));
    solid.visit_cutters(
        |boxes| boxes.overlap(&region.grown(WIDEST_ON_DETAIL)),
        |cutter| {
            let own = -cutter.body.shape.distance(points);
            cutter.lining.inspect(|&id| color = color.replace(own.gt(nearest), scene.material(id).mean_albedo()));
            nearest = nearest.max(own);
        },
    );
    let coats = scene.coats().iter().filter(|coat| coat.bounds.overlaps(&region) && !solid.body.moves());
    coats.fold(color, |under, coat| {
        under + (Vector::from(scene.material(coat.material()).mean_albedo()) - under) * coat.cover(points)
    })
}

/// Corners that have one place and one colour become one vertex.
fn welded(triangles: impl Iterator<Item = [Vec3; 3]>, scene: &Scene, solid: &Solid) -> Surface {
    let (mut surface, mut numbers) = (Surface::default(), FxHashMap::default());
    for corners in triangles {
        let middle = corners.iter().sum::<Vec3>() / 3.0;
        let colors = color_at(scene, solid, Vector::from_fn(|lane| corners[lane % 3].lerp(middle, INSET)));
        let vertices = [0, 1, 2].map(|corner| {
            let (position, color) = (corners[corner], (colors.lane(corner).map(f32::sqrt) * 64.0).round());
            *numbers.entry([position, color].map(|it| it.to_array().map(f32::to_bits))).or_insert_with(|| {
                surface.positions.push(position);
                surface.colors.push(colors.lane(corner));
                surface.positions.len() as u32 - 1
            })
        });
        surface.triangles.push(vertices);
    }
    surface
}

fn turned([a, b, c]: [Vec3; 3], is_reversed: bool) -> [Vec3; 3] {
    if is_reversed { [a, c, b] } else { [a, b, c] }
}

/// In the mesh's own space.
fn own_triangles(mesh: MeshSurface) -> Vec<[Vec3; 3]> {
    let of_leaf = |leaf: &crate::triangles::Leaf| {
        let is_drawn = |lane: &usize| !mesh.triangles.materials[usize::from(leaf.materials[*lane])].is_sky;
        let inward = leaf.with_sides(Sides::Inward).bits();
        let triangle = |lane: usize| turned(leaf.packet.corners.map(|it| it.lane(lane)), inward >> lane & 1 != 0);
        Vec::from_iter(leaf.used().lanes().filter(is_drawn).map(triangle))
    };
    mesh.triangles.geometry.drawn.leaves.iter().flat_map(of_leaf).collect()
}

fn box_triangles(bounds: Aabb) -> Vec<[Vec3; 3]> {
    const FACES: [[usize; 4]; 6] = [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];
    FACES.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).map(|it| it.map(|at| bounds.corner(at))).collect()
}

pub fn surface_of(solid: &Solid, scene: &Scene, extent: Aabb) -> Surface {
    let (body, frame) = (&solid.body, &solid.body.frame);
    let has_detail = solid.is_cut() || scene.coats().iter().any(|coat| coat.bounds.overlaps(&body.bounds));
    let own = match (body.mesh_surface(), body.hull) {
        (Some(mesh), _) if !has_detail => Some(own_triangles(mesh)),
        (_, Hull::Box(bounds)) if body.fit == Fit::Exact && !has_detail && !solid.is_endless() => {
            Some(box_triangles(bounds))
        }
        _ => None,
    };
    if let Some(triangles) = own {
        let placed =
            |corners: [Vec3; 3]| turned(corners.map(|at| frame.world_point(at)), frame.to_world.determinant() < 0.0);
        return welded(triangles.into_iter().map(placed), scene, solid);
    }
    let floor = extent.min.y.min(body.bounds.max.y - MARGIN.y);
    let bounds = if solid.is_endless() {
        body.bounds.within(Aabb { min: extent.min.with_y(floor), ..extent })
    } else {
        body.bounds
    };
    let size = bounds.size();
    let sizes = [size.max_element() / CELLS_ALONG, size.min_element() / CELLS_ACROSS, body.detail, body.voxel];
    let details = [has_detail.then_some(WIDEST_ON_DETAIL), body.shape.shell.map(|wall| wall * frame.least_scale * 0.5)];
    let cell = match body.voxel > 0.0 {
        true => body.voxel,
        false => sizes.into_iter().chain(details.into_iter().flatten()).filter(|&it| it > 0.0).fold(f32::MAX, f32::min),
    }
    .max(size.max_element() / MOST_CELLS);
    if bounds.is_empty() || size.min_element() <= 0.0 {
        return Surface::default();
    }
    let (field, color) =
        (|points, region: &_| solid.distance_near(points, region), |points| color_at(scene, solid, points));
    Contour {
        field: &field,
        color: &color,
        bounds: if solid.is_endless() { bounds } else { bounds.grown(cell * 0.5) },
        cell,
    }
    .surface()
}
