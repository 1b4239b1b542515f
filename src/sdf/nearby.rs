//! Prunes a group that moves, and so cannot be baked, to the parts that matter in one place.

use super::{Form, Operator, Part, Shape};
use crate::simd::{Float, Vector};

/// A part can move the surface from this many blend widths away, by way of the parts that are blended in after it.
const BLEND_REACH: f32 = 2.5;

impl Shape {
    /// A shape that has the same surface within `radii` of the `centers`, if one has fewer parts than this.
    pub fn pruned_to(&self, centers: Vector, radii: Float) -> Option<Self> {
        let Form::Group(parts) = &self.form else { return None };
        let widest = parts.iter().map(|part| part.blend).fold(0.0, f32::max);
        let reach = radii + (widest * BLEND_REACH + self.round) * self.unit;
        let matters =
            |part: &&Part| part.operator == Operator::Intersect || part.shape.distance(centers).lt(reach).any();
        let kept: Vec<Part> = self.is_plain().then(|| parts.iter().filter(matters).cloned().collect())?;
        (kept.len() < parts.len()).then(|| self.with_form(Form::Group(kept)))
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;
    use crate::geometry::Frame;
    use crate::sdf::{MaterialId, Placement, Primitive};
    use crate::testing::random_point;

    #[test]
    fn a_pruned_group_has_the_same_surface_where_it_was_pruned() {
        let (mut rng, mut pruned_count, mut checked) = (fastrand::Rng::with_seed(5), 0, 0);
        for _ in 0..300 {
            let mut part = |index: usize| Part {
                shape: Shape::primitive(
                    Primitive::Sphere { radius: 0.3 + rng.f32() },
                    random_point(&mut rng, 3.0),
                    MaterialId(0),
                ),
                operator: if index % 4 == 3 { Operator::Subtract } else { Operator::Add },
                blend: rng.f32() * 0.4,
            };
            let mut group =
                Shape::new(Form::Group((0..40).map(&mut part).collect()), Placement::at(Vec3::X), MaterialId(0));
            group.pose(&Frame::IDENTITY, 0.0);
            let center = random_point(&mut rng, 3.0);
            let Some(pruned) = group.pruned_to(center.into(), 0.5.into()) else { continue };
            pruned_count += 1;
            for _ in 0..20 {
                let points = Vector::from_fn(|_| center + random_point(&mut rng, 0.28));
                let (whole, part) = (group.distance(points), pruned.distance(points));
                let is_near = whole.abs().lt(0.05) | part.abs().lt(0.05);
                assert!((is_near & (whole - part).abs().gt(1e-5)).none(), "{whole:?} and {part:?}");
                checked += is_near.lanes().count();
            }
        }
        assert!(pruned_count > 250 && checked > 1000, "{pruned_count} and {checked}");
    }
}
