//! A union of convex brushes: what is inside it, and what of their faces is on its surface.

use glam::DVec3;

use crate::geometry::{Aabb, Bvh, ON_PLANE, Polygon, Polyhedron};

/// A point this near a brush is in it, so that the seams between brushes are not air. In metres.
const SEAM: f64 = 1e-3;

pub struct Brushes {
    pub all: Vec<Polyhedron>,
    index: Bvh,
}

impl Brushes {
    pub fn new(all: Vec<Polyhedron>) -> Self {
        Self { index: Bvh::new(all.iter().map(|brush| brush.bounds.grown(SEAM as f32))), all }
    }

    pub fn holds(&self, point: DVec3) -> bool {
        let (region, mut is_inside) = (Aabb::ball(point.as_vec3(), 0.0), false);
        self.index.visit(
            |boxes| boxes.overlap(&region),
            |item| is_inside = is_inside || self.all[item].distance(point) < SEAM,
        );
        is_inside
    }

    /// The parts of one face that no other brush covers. Of faces that lie in one plane, the later brush's shows.
    pub fn exposed(&self, brush: usize, facet: usize) -> Vec<Polygon> {
        let facet = &self.all[brush].facets[facet];
        let (region, mut others) = (facet.polygon.bounds(), Vec::new());
        self.index.visit(|boxes| boxes.overlap(&region), |other| others.extend((other != brush).then_some(other)));
        let mut parts = vec![facet.polygon.clone()];
        for other in others {
            let mut planes = Vec::from_iter(self.all[other].facets.iter().map(|facet| facet.plane));
            let flush = planes
                .iter()
                .position(|plane| facet.polygon.0.iter().all(|&corner| plane.height(corner).abs() < 2.0 * ON_PLANE));
            if flush
                .map(|flush| planes.remove(flush))
                .is_some_and(|plane| other < brush && plane.normal.dot(facet.plane.normal) > 0.0)
            {
                continue;
            }
            let outside = |part: Polygon| {
                let covered = planes.iter().fold(part.clone(), |inside, plane| inside.clipped(plane));
                if covered.is_empty() {
                    return vec![part];
                }
                let slices = planes.iter().scan(part, |rest, plane| {
                    Some(std::mem::replace(rest, rest.clipped(plane)).clipped(&plane.flipped()))
                });
                slices.filter(|slice| !slice.is_empty()).collect()
            };
            parts = parts.into_iter().flat_map(outside).collect();
        }
        parts
    }
}
