//! Takes out the triangles that add nothing, and leaves every edge with as many as it had.
//!
//! `optimesh` does the work. It can fold a thin neck flat, so it is run again with the vertices round any fold locked.

use optimesh::simplifier::{
    Attributes, SIMPLIFY_ERROR_ABSOLUTE, SIMPLIFY_VERTEX_LOCK, SimplifyTarget, VertexData, simplify_with_attributes,
};
use rustc_hash::FxHashSet;

use super::surface::Surface;

/// The surface may move by this share of a cell. A change of colour from black to white counts as so many cells.
const TOLERANCE: f32 = 0.1;
const COLOR_WEIGHT: f32 = 1.0;
const MOST_ATTEMPTS: u32 = 6;

/// Adds their neighbours to some `marked` vertices.
fn spread(marked: &mut [bool], triangles: &[[u32; 3]]) {
    let near = Vec::from_iter(triangles.iter().filter(|corners| corners.iter().any(|&at| marked[at as usize])));
    near.into_iter().flatten().for_each(|&corner| marked[corner as usize] = true);
}

fn ends_of(edges: impl Iterator<Item = [u32; 2]>, vertices: usize) -> Vec<bool> {
    let mut marked = vec![false; vertices];
    edges.flatten().for_each(|end| marked[end as usize] = true);
    marked
}

fn collapsed(surface: &Surface, locked: &[bool], cell: f32) -> Vec<[u32; 3]> {
    let (count, stride) = (surface.positions.len(), size_of::<glam::Vec3>());
    let vertices = VertexData { positions: bytemuck::cast_slice(&surface.positions), count, stride };
    // Weights are in lengths of the surface's longest side.
    let size = crate::geometry::Aabb::of_points(surface.positions.iter().copied()).size().max_element();
    let weights = &[COLOR_WEIGHT * cell / size; 3];
    let colors = Attributes { data: bytemuck::cast_slice(&surface.colors), stride, weights, count: weights.len() };
    let target =
        SimplifyTarget { target_index_count: 0, target_error: cell * TOLERANCE, options: SIMPLIFY_ERROR_ABSOLUTE };
    let locks = Vec::from_iter(locked.iter().map(|&is_locked| u8::from(is_locked) * SIMPLIFY_VERTEX_LOCK));
    let (mut kept, corners) = (surface.triangles.clone(), surface.triangles.as_flattened());
    let (left, _) =
        simplify_with_attributes(kept.as_flattened_mut(), corners, &vertices, &colors, Some(&locks), &target);
    kept.truncate(left / 3);
    kept
}

/// The triangles along an open border are kept, so that it still fits its neighbour's. Returns the old numbers of the
/// vertices that are left.
pub fn simplify(surface: &mut Surface, cell: f32) -> Vec<usize> {
    let (edges, count) = (FxHashSet::from_iter(Surface::edges(&surface.triangles)), surface.positions.len());
    let mut locked = ends_of(edges.iter().copied().filter(|&[from, to]| !edges.contains(&[to, from])), count);
    spread(&mut locked, &surface.triangles);
    for attempt in (0..MOST_ATTEMPTS).filter(|_| count > 0) {
        let (kept, mut seen) = (collapsed(surface, &locked, cell), FxHashSet::default());
        let mut folds = ends_of(Surface::edges(&kept).filter(|&edge| !seen.insert(edge)), count);
        if !folds.contains(&true) {
            surface.triangles = kept;
            break;
        }
        (0..2 << attempt).for_each(|_| spread(&mut folds, &surface.triangles));
        locked.iter_mut().zip(folds).for_each(|(locked, is_folded)| *locked |= is_folded);
    }
    surface.compact()
}
