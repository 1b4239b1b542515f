//! Whether a sample is inside the mesh.

use std::sync::Arc;

use glam::{DVec3, I64Vec2, UVec3, Vec3, Vec3Swizzles};
use rayon::prelude::*;

use super::Brushes;
use super::triangles::{Triangle, TriangleSet};

pub enum Interior {
    /// There is no inside: only the thickness given to the triangles.
    Empty,
    Winding(Scanlines),
    /// Most rays hit a back face first.
    Rays,
    /// The sample is behind the nearest face, edge or corner.
    Normals,
    /// The sample is in a brush. `origin` and `voxel` take samples to the brushes' units.
    Brushes {
        brushes: Arc<Brushes>,
        origin: DVec3,
        voxel: f64,
    },
}

impl Interior {
    /// `distance` is that of the nearest triangle of `surface`.
    #[inline]
    pub fn holds(&self, sample: UVec3, distance: f32, surface: &TriangleSet) -> bool {
        match self {
            Self::Empty => false,
            Self::Winding(scanlines) => scanlines.winding(sample) > 0,
            Self::Brushes { brushes, origin, voxel } => brushes.holds(origin + sample.as_dvec3() * voxel),
            Self::Rays => rays_say_inside(sample.as_vec3(), surface),
            Self::Normals => normals_say_inside(sample.as_vec3(), distance, surface),
        }
    }
}

fn rays_say_inside(point: Vec3, surface: &TriangleSet) -> bool {
    const DIRECTIONS: [[f32; 3]; 7] = [
        [0.97, 0.21, 0.11],
        [-0.95, 0.13, 0.27],
        [0.17, 0.96, -0.23],
        [-0.29, -0.94, 0.19],
        [0.07, -0.31, 0.95],
        [0.23, 0.15, -0.96],
        [-0.53, 0.61, -0.59],
    ];
    let hits_a_back = |direction: &&[f32; 3]| {
        let first = surface.first_crossing(point, Vec3::from(**direction).normalize(), f32::INFINITY, |_| true);
        first.is_some_and(|crossing| crossing.slope > 0.0)
    };
    DIRECTIONS.iter().filter(hits_a_back).count() * 2 > DIRECTIONS.len()
}

/// All triangles that share the nearest point vote, each by the angle that it spans there.
fn normals_say_inside(point: Vec3, distance: f32, surface: &TriangleSet) -> bool {
    let mut outward = 0.0;
    surface.visit_near(point, distance + 1e-4, |triangle, offset| {
        let corners = triangle.corners;
        let at_corner = (0..3).find(|&i| corners[i].distance(point - offset) < 1e-3);
        let angle = at_corner.map_or(std::f32::consts::PI, |i| {
            let [u, v] = [1, 2].map(|next| (corners[(i + next) % 3] - corners[i]).normalize_or_zero());
            libm::atan2f(u.cross(v).length(), u.dot(v))
        });
        outward += angle * triangle.normal().dot(offset);
    });
    outward < 0.0
}

#[derive(Clone, Copy)]
struct ScanlineHit {
    line: u32,
    x: f32,
    /// 1 going in, -1 going out.
    change: i32,
}

/// Where each line of samples along X passes through the closed surfaces.
pub struct Scanlines {
    passages: Vec<ScanlineHit>,
    /// Where each line's passages start.
    starts: Vec<u32>,
    samples: UVec3,
}

/// Corners snap to multiples of one over this many voxels.
const SNAP: i64 = 4096;

/// Finds the lines through a triangle in exact integer arithmetic, with ties broken the same way for both owners
/// of an edge, so that no line slips through a seam.
fn rasterize(triangle: &Triangle, lines_along_y: u32, passages: &mut Vec<ScanlineHit>) {
    let corners = triangle.corners.map(|corner| (corner.yz() * SNAP as f32).round().as_i64vec2());
    let area = (corners[1] - corners[0]).perp_dot(corners[2] - corners[0]);
    let first = (corners[0].min(corners[1]).min(corners[2]) + (SNAP - 1)) / SNAP;
    let last = corners[0].max(corners[1]).max(corners[2]) / SNAP;
    if area == 0 {
        return;
    }
    for (y, z) in (first.y..=last.y).flat_map(|z| (first.x..=last.x).map(move |y| (y, z))) {
        let mut x = 0.0;
        let is_inside = (0..3).all(|corner| {
            let from = corners[(corner + 1) % 3];
            let edge = (corners[(corner + 2) % 3] - from) * area.signum();
            let weight = edge.perp_dot(I64Vec2::new(y, z) * SNAP - from);
            x += weight as f64 * f64::from(triangle.corners[corner].x);
            weight > 0 || weight == 0 && edge.to_array() > [0, 0]
        });
        if is_inside {
            let line = z as u32 * lines_along_y + y as u32;
            passages.push(ScanlineHit { line, x: (x / area.abs() as f64) as f32, change: -area.signum() as i32 });
        }
    }
}

impl Scanlines {
    /// `samples` counts those along each axis of a grid that holds all the triangles.
    pub fn new(closed: &[Triangle], samples: UVec3) -> Self {
        let of_chunk = |chunk: &[Triangle]| {
            let mut passages = Vec::new();
            chunk.iter().for_each(|triangle| rasterize(triangle, samples.y, &mut passages));
            passages
        };
        let mut passages: Vec<ScanlineHit> = closed.par_chunks(256).flat_map_iter(of_chunk).collect();
        passages.par_sort_unstable_by_key(|passage| passage.line);
        let start = |line: u32| passages.partition_point(|passage| passage.line < line) as u32;
        Self { starts: (0..=samples.y * samples.z).map(start).collect(), passages, samples }
    }

    fn winding(&self, sample: UVec3) -> i32 {
        if sample.cmpge(self.samples).any() {
            return 0;
        }
        let line = (sample.z * self.samples.y + sample.y) as usize;
        let passages = &self.passages[self.starts[line] as usize..self.starts[line + 1] as usize];
        passages.iter().filter(|passage| passage.x < sample.x as f32).map(|passage| passage.change).sum()
    }
}
