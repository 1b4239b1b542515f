//! Shapes that are twisted or bent.
//!
//! Such a shape is a node round the straight one, which is posed in the node's own space and not in the world. So to
//! all that is outside it, it is a leaf with a hull, whatever it holds. Only a bake looks inside, to prune.

use std::f32::consts::TAU;

use glam::Vec3;

use super::bounds::Bounds;
use super::deform::{Deformation, Deformer};
use super::shape::Deformed;
use super::warp::{Exactness, Straight, TooTight};
use super::{Form, MaterialId, Placement, Primitive, Shape};
use crate::geometry::{Aabb, Frame};
use crate::simd::{Float, Vector, packets};

/// A shape's radius is that of the corners of a polygon round it, with this many sides.
const RADIUS_SIDES: u16 = 32;

fn exactness(shape: &Shape, axis: Vec3) -> Exactness {
    let Form::Primitive(primitive) = &shape.form else { return Exactness::Bound };
    match primitive {
        Primitive::Terrain(_) | Primitive::Ellipsoid { .. } => Exactness::Bound,
        _ if !shape.is_plain() => Exactness::Bound,
        Primitive::Box(_) if shape.round == 0.0 => Exactness::Prism,
        Primitive::Cylinder { .. } if shape.round == 0.0 && axis == Vec3::Y => Exactness::Prism,
        _ => Exactness::Exact,
    }
}

/// Measures a shape that is posed in its own space, along the axes of `deformation`. It holds for all time.
fn measure(shape: &Shape, deformation: &Deformation) -> Straight {
    let (axes, envelope) = (deformation.axes(), shape.is_animated().then(|| shape.envelope()));
    let support = |way: Vec3| envelope.map_or_else(|| shape.support(axes * way), |all| all.support(axes * way));
    let angle = TAU / f32::from(RADIUS_SIDES);
    let outward = |side: u16| Vec3::new(libm::cosf(f32::from(side) * angle), 0.0, libm::sinf(f32::from(side) * angle));
    let to_sides = (0..RADIUS_SIDES).map(|side| support(outward(side))).fold(0.0, f32::max);
    Straight {
        bounds: Aabb::from_support(support),
        radius: to_sides / libm::cosf(angle * 0.5),
        exactness: exactness(shape, axes.y_axis),
    }
}

impl Shape {
    /// The shape, deformed after its modifiers and before its placement. An empty one is left as it is.
    pub fn deformed(mut self, deformation: Deformation) -> Result<Self, TooTight> {
        let placement = std::mem::replace(&mut self.placement, Placement::IDENTITY);
        self.pose(&Frame::IDENTITY, 0.0);
        let (straight, material) = (measure(&self, &deformation), self.material);
        if straight.bounds.size().min_element() <= 0.0 {
            self.placement = placement;
            return Ok(self);
        }
        let deformed = Deformed { deformer: Deformer::new(deformation, straight)?, straight: self };
        Ok(Self::new(Form::Deformed(Box::new(deformed)), placement, material))
    }
}

impl Deformed {
    /// In the node's own space and units.
    pub(super) fn distances<const N: usize>(&self, local: &[Vector; N]) -> [Float; N] {
        self.warped(local, |points| self.straight.distances(points))
    }

    /// The same, with any field in place of the straight shape's.
    #[inline(always)]
    pub(super) fn warped<const N: usize>(
        &self,
        local: &[Vector; N],
        straight: impl FnOnce(&[Vector; N]) -> [Float; N],
    ) -> [Float; N] {
        let unwarped: [_; N] = std::array::from_fn(|i| self.deformer.unwarp(&local[i]));
        let straight = straight(&packets!(N, |i| unwarped[i].points));
        packets!(N, |i| unwarped[i].distance(straight[i]))
    }

    /// Bounds [`Self::warped`] in balls round `local`, from the straight field's bounds in balls that hold their images.
    ///
    /// The result rises with the straight distance, and for any one such distance changes no faster than the point moves.
    pub(super) fn warped_bounds(
        &self,
        local: &Vector,
        reach: Float,
        straight: impl FnOnce(&Vector, Float) -> Bounds,
    ) -> Bounds {
        let unwarped = self.deformer.unwarp(local);
        let at_middle =
            straight(&unwarped.points, self.deformer.straight_reach(local, reach)).map(|own| unwarped.distance(own));
        Bounds { low: at_middle.low - reach, high: at_middle.high + reach }
    }

    /// See [`Shape::finest_detail`]. In the node's own units.
    pub(super) fn finest_detail(&self) -> f32 {
        self.straight.finest_detail() / self.deformer.squeeze()
    }

    /// [`Shape::visit_leaves`] for the `node` that has this form. A mesh's own colours and a sculpture's materials would
    /// be read at points of the world, which their frames no longer lead from, so the node stands in for those.
    pub(super) fn visit_leaves(&self, node: &Shape, p: &Vector, visit: &mut dyn FnMut(&Shape, Float)) {
        let unwarped = self.deformer.unwarp(&node.frame.local_points(*p));
        self.straight.visit_leaves(&unwarped.points, &mut |leaf, distance| {
            let has_own_colors = matches!(leaf.form, Form::Mesh { .. }) && leaf.material == MaterialId::default();
            let varies = has_own_colors || matches!(leaf.form, Form::Sculpted { .. } | Form::Deformed(_));
            visit(if varies { node } else { leaf }, unwarped.distance(distance) * node.unit);
        });
    }
}
