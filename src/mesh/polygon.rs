//! Cuts polygons into triangles: a fan if they are convex, by ear clipping if not.

use earcut::Earcut;
use glam::DVec3;

#[derive(Default)]
pub struct Triangulator {
    earcut: Earcut<f64>,
    corners: Vec<usize>,
}

impl Triangulator {
    /// Triangles as positions within `polygon`, wound the same way as it.
    pub fn triangulate(&mut self, polygon: &[u32], positions: &[DVec3]) -> &[[usize; 3]] {
        let count = polygon.len();
        if count == 3 {
            return &[[0, 1, 2]];
        }
        let point = |corner: usize| positions[polygon[corner % count] as usize] - positions[polygon[0] as usize];
        let normal: DVec3 = (1..count).map(|i| point(i).cross(point(i + 1))).sum();
        let faces_forward = |[a, b, c]: [usize; 3]| (point(b) - point(a)).cross(point(c) - point(a)).dot(normal) >= 0.0;

        self.corners.clear();
        if let Some(normal) = normal.try_normalize()
            && !(1..count - 1).all(|i| faces_forward([0, i, i + 1]))
        {
            let (u, v) = normal.any_orthonormal_pair();
            self.earcut.earcut((0..count).map(|i| [point(i).dot(u), point(i).dot(v)]), &[], &mut self.corners);
            for triangle in self.corners.as_chunks_mut().0 {
                if !faces_forward(*triangle) {
                    triangle.swap(1, 2);
                }
            }
        }
        if self.corners.is_empty() {
            self.corners.extend((1..count - 1).flat_map(|i| [0, i, i + 1]));
        }
        self.corners.as_chunks().0
    }
}
