//! A shape as a part of a sculpture, and the bounds that let it be pruned.

use super::bounds::Bounds;
use super::sculpture::Piece;
use super::shape::NOTHING;
use super::{Form, Operator, Part, Primitive, Shape};
use crate::simd::{Float, Vector, packets};

/// Interpolation can be as steep as 1 along each axis at once.
const VOLUME_STEEPNESS: f32 = 1.74;

impl Shape {
    /// Whether its field can change faster than the point moves.
    fn is_steep(&self) -> bool {
        self.any(&|node| node.form.has_voxels() || matches!(node.form, Form::Primitive(Primitive::Ellipsoid { .. })))
    }
}

impl Piece for Shape {
    fn field<const N: usize>(&self, p: &[Vector; N]) -> [Float; N] {
        self.distances(p)
    }

    fn bounds(&self, p: &Vector, reach: Float) -> Bounds {
        if !self.is_steep() {
            return Bounds::around(self.distance(*p), reach);
        }
        let form = match &self.form {
            Form::Primitive(Primitive::Ellipsoid { radii }) => {
                Bounds::of_ellipsoid(*radii, self.frame.local_points(*p), reach / self.unit).map(|own| own * self.unit)
            }
            Form::Morph(morph) => {
                let [from, to] = [&morph.from, &morph.to].map(|end| end.bounds(p, reach));
                Bounds { low: from.low.lerp(to.low, morph.amount), high: from.high.lerp(to.high, morph.amount) }
            }
            Form::Group(parts) => parts.iter().fold(Bounds::around(NOTHING, 0.0), |all, part: &Part| {
                let Bounds { low, high } = part.shape.bounds(p, reach);
                let [low, high] = if part.operator == Operator::Subtract { [high, low] } else { [low, high] };
                Bounds { low: part.combine(all.low, low, self.unit), high: part.combine(all.high, high, self.unit) }
            }),
            Form::Deformed(deformed) => {
                return self.warped_bounds(p, reach, |p, reach| deformed.straight.bounds(p, reach));
            }
            _ => return Bounds::around(self.distance(*p), reach * VOLUME_STEEPNESS),
        };
        form.modified(reach, |distance| self.modify(distance, p))
    }

    fn cost(&self) -> u32 {
        self.leaves()
    }

    fn modify(&self, distance: Float, p: &Vector) -> Float {
        self.modified(distance - self.round * self.unit, p)
    }

    fn warp_unit(&self) -> Option<f32> {
        matches!(self.form, Form::Deformed(_)).then_some(self.unit)
    }

    fn warped<const N: usize>(&self, p: &[Vector; N], straight: impl FnOnce(&[Vector; N]) -> [Float; N]) -> [Float; N] {
        let Form::Deformed(deformed) = &self.form else { return straight(p) };
        let own = deformed.warped(&packets!(N, |i| self.frame.local_points(p[i])), straight);
        packets!(N, |i| self.modify(own[i] * self.unit, &p[i]))
    }

    fn warped_bounds(&self, p: &Vector, reach: Float, straight: impl FnOnce(&Vector, Float) -> Bounds) -> Bounds {
        let Form::Deformed(deformed) = &self.form else { return straight(p, reach) };
        let own = deformed.warped_bounds(&self.frame.local_points(*p), reach / self.unit, straight);
        own.map(|own| own * self.unit).modified(reach, |distance| self.modify(distance, p))
    }
}
