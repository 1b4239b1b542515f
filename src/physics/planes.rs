//! The smallest change that satisfies several contacts at once.
//!
//! Pushing out of one surface at a time only ricochets between the walls of a narrow crevice. Solving for them
//! together gives the crease in one go.

use glam::{Mat3, Vec3};

const MAX_PLANES: usize = 6;
const TOLERANCE: f32 = 2e-4;
/// Normals with a greater cosine between them are of one plane.
const SAME_PLANE: f32 = 0.999;
/// Three planes whose normals span less volume than this meet in no one point.
const LEAST_DETERMINANT: f32 = 1e-4;

/// Asks that `normal . change >= depth`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Plane {
    pub normal: Vec3,
    pub depth: f32,
}

#[derive(Clone, Debug, Default)]
pub struct Planes {
    planes: [Plane; MAX_PLANES],
    count: usize,
}

impl Planes {
    fn all(&self) -> &[Plane] {
        &self.planes[..self.count]
    }

    /// Keeps the deeper of two that are nearly parallel, and the deepest if there are too many.
    pub fn add(&mut self, plane: Plane) {
        let twin = self.all().iter().position(|other| other.normal.dot(plane.normal) > SAME_PLANE);
        let shallowest = || (0..self.count).min_by(|&a, &b| self.planes[a].depth.total_cmp(&self.planes[b].depth));
        match twin.or_else(|| shallowest().filter(|_| self.count == MAX_PLANES)) {
            Some(index) if self.planes[index].depth >= plane.depth => {}
            Some(index) => self.planes[index] = plane,
            None => {
                self.planes[self.count] = plane;
                self.count += 1;
            }
        }
    }

    /// The shortest change that satisfies every plane. It rests on at most three, so all such choices are tried.
    pub fn solve(&self) -> Option<Vec3> {
        let planes = self.all();
        let mut best: Option<Vec3> = None;
        let mut consider = |change: Vec3| {
            let fits = planes.iter().all(|plane| plane.normal.dot(change) >= plane.depth - TOLERANCE);
            if fits && change.is_finite() && best.is_none_or(|best| change.length_squared() < best.length_squared()) {
                best = Some(change);
            }
        };
        let meet = |a: &Plane, b: &Plane, c: &Plane| {
            let normals = Mat3::from_cols(a.normal, b.normal, c.normal).transpose();
            (normals.determinant().abs() > LEAST_DETERMINANT)
                .then(|| normals.inverse() * Vec3::new(a.depth, b.depth, c.depth))
        };
        consider(Vec3::ZERO);
        for (i, a) in planes.iter().enumerate() {
            consider(a.normal * a.depth);
            for (j, b) in planes.iter().enumerate().take(i) {
                let along_crease = Plane { normal: a.normal.cross(b.normal).normalize_or_zero(), depth: 0.0 };
                planes[..j].iter().chain([&along_crease]).filter_map(|c| meet(a, b, c)).for_each(&mut consider);
            }
        }
        best
    }

    /// The planes as they are once `change` has been made, without those that it leaves more than `gap` behind.
    pub fn after(&self, change: Vec3, gap: f32) -> Self {
        let mut moved = Self::default();
        let planes = self.all().iter().map(|plane| Plane { depth: plane.depth - plane.normal.dot(change), ..*plane });
        planes.filter(|plane| plane.depth > -gap).for_each(|plane| moved.add(plane));
        moved
    }

    /// What is left of `motion` once it may not go into any plane.
    pub fn clip(&self, motion: Vec3) -> Vec3 {
        let mut blocking = self.clone();
        blocking.planes.iter_mut().for_each(|plane| plane.depth = -plane.normal.dot(motion));
        blocking.solve().map_or(Vec3::ZERO, |change| motion + change)
    }
}
