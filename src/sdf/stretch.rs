//! Shapes under a scale that is not uniform.
//!
//! Stretching a shape does not stretch its distances evenly, and the only safe way to carry them into the world is by
//! the least of its scales. Along the other axes that falls far short. These mend what would otherwise come of it.

use glam::Vec3;

use super::shape::NOTHING;
use super::{Form, Operator, Part, Shape, gradient};
use crate::geometry::Aabb;
use crate::simd::{Float, Vector};

impl Shape {
    /// A stretched shape's distance is scaled by its shortest axis, and so falls far short along the others. Its
    /// shadow would be cut off where the renderer stops looking. The sides of its box bound the distance too.
    pub(super) fn unstretched(&self, distance: Float, p: &Vector) -> Float {
        let Some(hull) = self.leaf_hull() else { return distance };
        let (bounds, local) = (Aabb::from_support(|axis| hull.support(axis)), self.frame.local_points(*p));
        let beyond = (local - bounds.max).max(Vector::from(bounds.min) - local);
        let metres = self.frame.plane_spacings();
        // The margin keeps this from creasing the field at the surface.
        distance.max((beyond * metres).max_element() - 0.02)
    }

    /// How narrowly rays along `direction` miss the shape, if they are at their nearest to it at `p`.
    ///
    /// That is the distance, except under a scale that is not uniform, where the distance falls far short. There the
    /// miss is measured in the shape's own space, and carried into the world with the plane that touches its outline.
    pub fn clearance(&self, p: Vector, direction: Vector) -> Float {
        /// The width of the stencil, as a share of the shape's thinnest side.
        const STENCIL: f32 = 0.01;
        let distance = self.distance(p);
        let own = |local: Vector| self.leaf_distance(local);
        let (frame, unit) = (&self.frame, self.unit);
        let hull = match (&self.form, self.leaf_hull()) {
            (_, Some(hull)) if self.is_stretched => hull,
            (Form::Group(parts), _) if self.is_plain() => {
                let join = |all, part: &Part| {
                    let is_added = part.operator == Operator::Add;
                    part.combine(
                        all,
                        if is_added { part.shape.clearance(p, direction) } else { part.shape.distance(p) },
                        unit,
                    )
                };
                return parts.iter().fold(NOTHING, join) - self.round * unit;
            }
            _ => return distance,
        };
        let (local, along) = (frame.local_points(p), frame.local_directions(direction).fast_normalize());
        let step = Aabb::from_support(|axis| hull.support(axis)).size().min_element() * STENCIL;
        let slope = gradient(local, step.max(self.voxel_size() / frame.least_scale * 0.5).into(), own);
        let across = (slope - along * slope.dot(along)).fast_normalize();
        let metres = (1.0 / frame.world_normals(across).length()).min(frame.most_scale);
        distance.gt(0.0).select(distance.max((own(local) - self.swell() * unit / frame.least_scale) * metres), distance)
    }

    /// How far rays can safely go from `p` along the unit `direction`, given the `distance` there. Under a scale that
    /// is not uniform this is measured in the shape's own space, so that the steps shorten where [`Self::clearance`] is
    /// least.
    pub fn safe_step(&self, p: Vector, direction: Vector, distance: Float) -> Float {
        if !self.is_stretched || !self.is_plain() {
            return distance;
        }
        let own = self.leaf_distance(self.frame.local_points(p)) - self.round * self.unit / self.frame.least_scale;
        own / self.frame.local_directions(direction).length()
    }

    /// A leaf's distance in its own space.
    fn leaf_distance(&self, local: Vector) -> Float {
        match &self.form {
            Form::Primitive(primitive) => primitive.distance(local),
            Form::Mesh { volume, .. } => volume.distances(&[local])[0],
            Form::Sculpted { sculpture, .. } => sculpture.distances(&[local])[0],
            Form::Deformed(deformed) => deformed.distances(&[local])[0],
            _ => NOTHING,
        }
    }

    /// Whether any leaf is under a scale that is not uniform.
    pub fn has_stretched_leaves(&self) -> bool {
        self.any(&|node| node.is_stretched)
    }

    /// The point of a stretched leaf that is nearest to `point`, or for one that is not convex, a point that is nearer
    /// than any round it. It is found by projected gradient descent with momentum: in its own space the shape's distance
    /// is true, so one step along its gradient lands on it.
    pub fn nearest_stretched_point(&self, point: Vec3) -> Option<Vec3> {
        const ROUNDS: u32 = 60;
        const STENCIL: f32 = 1e-4;
        let hull = self.leaf_hull().filter(|_| self.is_stretched && self.is_plain())?;
        let (frame, round) = (&self.frame, self.round * self.unit / self.frame.least_scale);
        let step = Aabb::from_support(|axis| hull.support(axis)).size().max_element() * STENCIL;
        let onto_shape = |local: Vec3| {
            let around = self.leaf_distance(Vector::from_fn(|lane| {
                local + Vec3::AXES.get(lane).map_or(Vec3::ZERO, |axis| axis * step)
            }));
            let slope = Vec3::from_slice(around.lanes()) - around.lane(3);
            local - slope.normalize_or_zero() * (around.lane(3) - round).max(0.0)
        };
        let momentum = (frame.stretch() - 1.0) / (frame.stretch() + 1.0);
        let (mut here, mut last) = (onto_shape(frame.local_point(point)), None);
        for _ in 0..ROUNDS {
            let ahead = here + (here - last.replace(here).unwrap_or(here)) * momentum;
            here = onto_shape(
                ahead
                    - frame.to_world.transpose() * (frame.world_point(ahead) - point)
                        / (frame.most_scale * frame.most_scale),
            );
        }
        Some(frame.world_point(here))
    }
}
