//! Shape trees: primitives and volumes, combined by operators and altered by modifiers.
//!
//! [`Shape::pose`] gives every node its frame in the world, so evaluation transforms a point once for each leaf
//! however deep the tree is.

use std::sync::Arc;

use glam::Vec3;

use super::deform::Deformer;
use super::operator::smooth_min;
use super::sculpture::Sculpted;
use super::{Cycle, Hull, LiveVolume, MaterialId, Operator, Placement, Primitive, Rays, Roughness, Volume};
use crate::geometry::{Aabb, Frame};
use crate::simd::{Float, Int, Vector, packets};
use crate::triangles::TriangleMesh;

/// A still group that has been pruned and baked.
pub type Sculpture = Sculpted<Shape>;

#[derive(Clone, Debug)]
pub struct Part {
    pub shape: Shape,
    pub operator: Operator,
    /// The width of the fillet; 0 for a sharp join.
    pub blend: f32,
}

#[derive(Clone, Debug)]
pub struct Morph {
    pub from: Shape,
    pub to: Shape,
    /// 0 is `from` and 1 is `to`.
    pub amount: f32,
    /// Drives `amount`, if it is animated.
    pub cycle: Option<Cycle>,
}

/// A twisted or bent shape.
#[derive(Clone, Debug)]
pub struct Deformed {
    /// Posed in the space of the node that has this form, not in the world.
    pub(super) straight: Shape,
    pub(super) deformer: Deformer,
}

#[derive(Clone, Debug)]
pub enum Form {
    Primitive(Primitive),
    /// `fit` places the volume's voxels, which the triangles are measured in too, in the shape's own space.
    Mesh {
        volume: Arc<Volume>,
        triangles: Arc<TriangleMesh>,
        fit: Frame,
    },
    /// `fit` places the sculpture's voxels in the shape's own space.
    Sculpted {
        sculpture: Arc<Sculpture>,
        fit: Frame,
    },
    /// Bricks that are edited in play. `fit` places their voxels in the shape's own space.
    Live {
        volume: Arc<LiveVolume>,
        fit: Frame,
    },
    Deformed(Box<Deformed>),
    Group(Vec<Part>),
    Morph(Box<Morph>),
}

impl Form {
    /// Whether its distance is read from a volume.
    pub fn has_voxels(&self) -> bool {
        matches!(self, Self::Mesh { .. } | Self::Sculpted { .. } | Self::Live { .. })
    }
}

/// Waves on a surface: a product of three sines.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Displacement {
    pub amplitude: f32,
    pub wavelength: f32,
    /// Cycles a second.
    pub speed: f32,
}

impl Displacement {
    /// The steepest that the displaced field gets. Dividing by it keeps steps safe, so the surface has no holes.
    fn slope(&self) -> f32 {
        1.0 + self.amplitude * std::f32::consts::TAU / self.wavelength
    }
}

#[derive(Clone, Debug)]
pub struct Shape {
    pub form: Form,
    pub placement: Placement,
    pub material: MaterialId,
    /// Grows the shape by this radius.
    pub round: f32,
    /// Keeps only a wall this thick under the surface.
    pub shell: Option<f32>,
    pub displacement: Option<Displacement>,
    pub roughness: Option<Roughness>,
    /// From the world to the form's coordinates, as last posed.
    pub(super) frame: Frame,
    /// The world length of one unit of `round`, `shell` and the like.
    pub(super) unit: f32,
    /// The world length of one unit of the form's own distance.
    form_unit: f32,
    /// Whether it is a leaf under a scale that is not uniform.
    pub(super) is_stretched: bool,
    time: f32,
}

impl Part {
    pub fn added(shape: Shape, blend: f32) -> Self {
        Self { shape, operator: Operator::Add, blend }
    }

    #[inline(always)]
    pub(super) fn combine(&self, so_far: Float, own: Float, unit: f32) -> Float {
        let width = self.blend * unit;
        match self.operator {
            Operator::Add => smooth_min(so_far, own, width),
            Operator::Subtract => -smooth_min(-so_far, own, width),
            Operator::Intersect => -smooth_min(-so_far, -own, width),
        }
    }
}

/// The distance to an empty group.
pub(super) const NOTHING: Float = Float::splat(1e9);

impl Shape {
    pub fn new(form: Form, placement: Placement, material: MaterialId) -> Self {
        let (frame, unit, time) = (Frame::IDENTITY, 1.0, 0.0);
        Self {
            form,
            placement,
            material,
            round: 0.0,
            shell: None,
            displacement: None,
            roughness: None,
            frame,
            unit,
            form_unit: 1.0,
            is_stretched: false,
            time,
        }
    }

    pub fn primitive(primitive: Primitive, position: Vec3, material: MaterialId) -> Self {
        Self::new(Form::Primitive(primitive), Placement::at(position), material)
    }

    /// The same shape, as it is posed, but for its form.
    pub(super) fn with_form(&self, form: Form) -> Self {
        Self { form, ..*self }
    }

    /// Places the tree in the world as it is at `time`.
    pub fn pose(&mut self, parent: &Frame, time: f32) {
        let frame = parent.nest(&self.placement.frame(time));
        (self.frame, self.unit, self.time) = (frame, frame.least_scale, time);
        self.is_stretched = frame.stretch() > 1.05
            && matches!(self.form, Form::Primitive(_) | Form::Mesh { .. } | Form::Sculpted { .. } | Form::Deformed(_));
        match &mut self.form {
            Form::Primitive(_) => self.form_unit = frame.least_scale,
            Form::Mesh { fit, .. } | Form::Sculpted { fit, .. } => {
                self.frame = frame.nest(fit);
                self.form_unit = self.frame.least_scale;
            }
            Form::Live { volume, fit } => {
                // The fit may undo a stretch, which nesting alone would count twice.
                self.frame = frame.nest(fit).nest(&Frame::at(volume.origin())).remeasured();
                self.form_unit = self.frame.least_scale;
            }
            Form::Deformed(deformed) => {
                self.form_unit = frame.least_scale;
                deformed.straight.pose(&Frame::IDENTITY, time);
            }
            Form::Group(parts) => parts.iter_mut().for_each(|part| part.shape.pose(&frame, time)),
            Form::Morph(morph) => {
                morph.amount = morph.cycle.map_or(morph.amount, |cycle| cycle.at(time));
                morph.from.pose(&frame, time);
                morph.to.pose(&frame, time);
            }
        }
    }

    /// Takes a leaf that was posed in some space to where `outer` puts that space.
    pub(super) fn carry_into(&mut self, outer: &Frame) {
        self.frame = outer.nest(&self.frame);
        (self.unit, self.form_unit) = (self.unit * outer.least_scale, self.form_unit * outer.least_scale);
    }

    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// A lower bound on the signed distance, which changes no faster than the point moves.
    #[inline(always)]
    pub fn distance(&self, p: Vector) -> Float {
        self.distances(&[p])[0]
    }

    /// The same for several packets, which share one walk of the tree and hide each other's latency.
    #[inline(always)]
    pub fn distances<const N: usize>(&self, p: &[Vector; N]) -> [Float; N] {
        let Self { frame, round, unit, .. } = self;
        let form = match &self.form {
            Form::Primitive(primitive) => primitive.distances(&packets!(N, |i| frame.local_points(p[i]))),
            Form::Mesh { volume, .. } => self.volume_distances(volume, p),
            Form::Live { volume, .. } => self.volume_distances(volume.volume(), p),
            Form::Sculpted { sculpture, .. } => self.sculpture_distances(sculpture, p),
            _ => self.combined_distances(p),
        };
        let distances = packets!(N, |i| form[i] * self.form_unit - round * unit);
        if self.is_plain() && !self.is_stretched {
            distances
        } else {
            packets!(N, |i| self.modified(distances[i], &p[i]))
        }
    }

    #[inline(never)]
    fn volume_distances<const N: usize>(&self, volume: &Volume, p: &[Vector; N]) -> [Float; N] {
        volume.distances(&packets!(N, |i| self.frame.local_points(p[i])))
    }

    #[inline(never)]
    fn sculpture_distances<const N: usize>(&self, sculpture: &Sculpture, p: &[Vector; N]) -> [Float; N] {
        sculpture.distances(&packets!(N, |i| self.frame.local_points(p[i])))
    }

    #[inline(never)]
    fn combined_distances<const N: usize>(&self, p: &[Vector; N]) -> [Float; N] {
        if let Form::Deformed(deformed) = &self.form {
            return deformed.distances(&packets!(N, |i| self.frame.local_points(p[i])));
        }
        if let Form::Morph(morph) = &self.form {
            let ends = [&morph.from, &morph.to].map(|end| end.distances(p));
            return packets!(N, |i| ends[0][i].lerp(ends[1][i], morph.amount));
        }
        let mut all = [NOTHING; N];
        for part in self.parts() {
            let own = part.shape.distances(p);
            all = packets!(N, |i| part.combine(all[i], own[i], self.unit));
        }
        all
    }

    #[inline(never)]
    pub(super) fn modified(&self, mut distance: Float, p: &Vector) -> Float {
        if let Some(thickness) = self.shell {
            distance = distance.max(-distance - thickness * self.unit);
        }
        if let Some(waves) = self.displacement {
            let turns = self.frame.local_points(*p) * (self.frame.least_scale / self.unit / waves.wavelength);
            let drift = (waves.speed * self.time).fract();
            let wave = (turns + Vec3::new(drift, 0.25 - drift, drift + 0.125)).map(Float::sin_turns);
            let amplitude = waves.amplitude * self.unit;
            let near = (distance + wave.x * wave.y * wave.z * amplitude) / waves.slope();
            // Far from the surface the waves no longer matter, and full-length steps are safe.
            distance = near.max(distance - amplitude);
        }
        if let Some(roughness) = &self.roughness {
            let own = self.frame.local_points(*p) * (self.frame.least_scale / self.unit);
            distance = roughness.apply(distance, &own, self.unit);
        }
        if self.is_stretched { self.unstretched(distance, p) } else { distance }
    }

    /// Not hollowed, displaced or roughened.
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        self.shell.is_none() && self.displacement.is_none() && self.roughness.is_none()
    }

    fn parts(&self) -> &[Part] {
        if let Form::Group(parts) = &self.form { parts } else { &[] }
    }

    /// The parts of a group that is no more than a list of them, if `allowed` accepts every operator.
    pub fn sharp_parts(&self, allowed: impl Fn(Operator) -> bool) -> Option<&[Part]> {
        let Form::Group(parts) = &self.form else { return None };
        let is_sharp = parts.iter().all(|part| part.blend == 0.0 && allowed(part.operator));
        (is_sharp && self.is_plain() && self.round == 0.0).then_some(parts)
    }

    /// The convex space inside a shelled primitive.
    pub fn hollow(&self) -> Option<Self> {
        let hollow = Self { round: self.round - self.shell?, shell: None, ..self.clone() };
        hollow.is_convex().then_some(hollow)
    }

    /// Appends the placements from this node down to the added leaf that is nearest to `point`.
    pub fn path_to_nearest(&self, point: Vec3, path: &mut Vec<Placement>) {
        path.push(self.placement);
        let added = self.parts().iter().filter(|part| part.operator == Operator::Add).map(|part| &part.shape);
        let distance = |shape: &Shape| shape.distance(point.into()).lane(0);
        added.min_by(|a, b| distance(a).total_cmp(&distance(b))).inspect(|part| part.path_to_nearest(point, path));
    }

    fn children(&self) -> impl Iterator<Item = &Shape> {
        let ends = if let Form::Morph(morph) = &self.form { Some([&morph.from, &morph.to]) } else { None };
        let straight = if let Form::Deformed(deformed) = &self.form { Some(&deformed.straight) } else { None };
        self.parts().iter().map(|part| &part.shape).chain(ends.into_iter().flatten()).chain(straight)
    }

    /// Whether `test` holds for any node of the tree.
    pub fn any(&self, test: &impl Fn(&Shape) -> bool) -> bool {
        test(self) || self.children().any(|child| child.any(test))
    }

    /// How many primitives and volumes one evaluation reads.
    pub fn leaves(&self) -> u32 {
        self.children().map(Self::leaves).sum::<u32>().max(1)
    }

    pub fn is_animated(&self) -> bool {
        self.placement.moves() || !self.is_rigid()
    }

    /// Whether it keeps its form, though it may move as a whole.
    pub fn is_rigid(&self) -> bool {
        self.displacement.is_none_or(|waves| waves.speed == 0.0)
            && !matches!(&self.form, Form::Morph(morph) if morph.cycle.is_some())
            && !self.children().any(Self::is_animated)
    }

    pub fn is_convex(&self) -> bool {
        self.is_plain() && matches!(&self.form, Form::Primitive(primitive) if primitive.is_convex())
    }

    /// The world size below which the surface has no holes or detail; 0 if nothing is known.
    pub fn finest_detail(&self) -> f32 {
        match &self.form {
            _ if self.shell.is_some() || self.parts().iter().any(|part| part.operator != Operator::Add) => 0.0,
            Form::Mesh { .. } => self.frame.least_scale,
            Form::Sculpted { sculpture, .. } => sculpture.detail * self.frame.least_scale,
            Form::Live { .. } => LiveVolume::DETAIL * self.frame.least_scale,
            Form::Deformed(deformed) => deformed.finest_detail() * self.unit,
            Form::Primitive(Primitive::BoxFrame { .. }) | Form::Morph(_) => 0.0,
            Form::Primitive(Primitive::Torus { major, minor }) => minor.min((major - minor).abs()) * self.unit,
            Form::Primitive(Primitive::Terrain(terrain)) => terrain.finest_detail() * self.unit,
            Form::Primitive(_) => Aabb::from_support(|axis| self.support(axis)).size().min_element() * 0.25,
            Form::Group(_) => self.children().map(Self::finest_detail).fold(f32::INFINITY, f32::min),
        }
        .min(self.displacement.map_or(f32::INFINITY, |waves| waves.wavelength * self.unit * 0.125))
        .min(self.roughness.map_or(f32::INFINITY, |roughness| roughness.finest_detail() * self.unit))
    }

    /// The world size of the finest detail that any `rough` in the tree adds; infinite if there is none.
    pub fn finest_roughness(&self) -> f32 {
        let within = self.children().map(Self::finest_roughness).fold(f32::INFINITY, f32::min);
        let within = if matches!(self.form, Form::Deformed(_)) { within * self.unit } else { within };
        self.roughness.map_or(within, |roughness| within.min(roughness.finest_detail() * self.unit))
    }

    /// The world radius of the tightest outward curve; 0 if the surface may have an edge.
    pub fn tightest_curve(&self) -> f32 {
        let own = match &self.form {
            _ if !self.is_plain() || self.parts().iter().any(|part| part.operator != Operator::Add) => return 0.0,
            Form::Mesh { .. } => self.frame.least_scale,
            Form::Primitive(
                Primitive::Sphere { radius }
                | Primitive::Capsule { radius, .. }
                | Primitive::Torus { minor: radius, .. },
            ) => radius * self.unit,
            Form::Group(_) => self.children().map(Self::tightest_curve).fold(f32::INFINITY, f32::min),
            _ => 0.0,
        };
        (own + self.round * self.unit) / self.frame.stretch()
    }

    /// The world size of the coarsest voxel in the tree; 0 without volumes.
    pub fn voxel_size(&self) -> f32 {
        if let Form::Deformed(deformed) = &self.form {
            return deformed.straight.voxel_size() * self.unit;
        }
        let own = if self.form.has_voxels() { self.frame.least_scale } else { 0.0 };
        self.children().map(Self::voxel_size).fold(own, f32::max)
    }

    /// The added leaves of the tree, each with its distance from `p`.
    pub fn visit_leaves(&self, p: &Vector, visit: &mut impl FnMut(&Shape, Float)) {
        match &self.form {
            Form::Group(parts) => {
                let added = parts.iter().filter(|part| part.operator == Operator::Add);
                added.for_each(|part| part.shape.visit_leaves(p, visit));
            }
            Form::Morph(morph) => if morph.amount < 0.5 { &morph.from } else { &morph.to }.visit_leaves(p, visit),
            Form::Sculpted { sculpture, .. } => self.visit_sculpture(sculpture, p, visit),
            Form::Deformed(deformed) => deformed.visit_leaves(self, p, visit),
            _ => visit(self, self.distance(*p)),
        }
    }

    /// Whether `test` holds for the material of any added leaf.
    pub fn any_material(&self, test: impl Fn(MaterialId) -> bool) -> bool {
        let mut found = false;
        self.visit_leaves(&Vector::ZERO, &mut |leaf, _| found |= leaf.leaf_has_material(&test));
        found
    }

    /// The material of the nearest leaf.
    pub fn material_at(&self, p: &Vector) -> Int {
        let (mut nearest, mut material) = (Float::INFINITY, Int::splat(self.material.0.into()));
        self.visit_leaves(p, &mut |leaf, distance| {
            material = material.replace(distance.lt(nearest), leaf.leaf_material(p));
            nearest = nearest.min(distance);
        });
        material
    }

    /// The most by which the field can understate the distance to its leaves, as a factor.
    pub(super) fn stretch(&self) -> f32 {
        let own = match &self.form {
            Form::Primitive(primitive) => primitive.stretch() * self.frame.stretch(),
            // Its field is never less than the distance to its hull, whatever it holds.
            Form::Deformed(_) => return self.frame.stretch(),
            form if form.has_voxels() => 1.42 * self.frame.stretch(),
            _ => 1.0,
        };
        self.children().map(Self::stretch).fold(own, f32::max)
    }

    /// How far, in its own units, the surface can stand out from the form's leaves.
    pub(super) fn swell(&self) -> f32 {
        let blends = self.parts().iter().filter(|part| part.operator == Operator::Add).map(|part| part.blend);
        // Each join swells by a quarter of its width, and a chain of them by no more than the widest.
        let joins = (blends.clone().sum::<f32>() * 0.25).min(blends.fold(0.0, f32::max));
        let lumps = self.roughness.map_or(0.0, |roughness| roughness.amplitude);
        self.round + joins + self.displacement.map_or(0.0, |waves| waves.amplitude) + lumps
    }

    /// A container for a primitive, a volume or a deformed shape, in the space of [`Self::frame`].
    pub fn leaf_hull(&self) -> Option<Hull> {
        let margin = self.swell() * self.unit / self.frame.least_scale;
        match &self.form {
            Form::Primitive(primitive) => Some(primitive.hull().grown(margin * primitive.stretch())),
            Form::Mesh { volume, .. } => Some(Hull::Box(volume.surface_bounds()).grown(margin)),
            Form::Sculpted { sculpture, .. } => Some(Hull::Box(sculpture.bounds).grown(margin)),
            Form::Live { volume, .. } => Some(Hull::Box(volume.volume().bounds).grown(margin)),
            Form::Deformed(deformed) => Some(deformed.deformer.hull.grown(margin)),
            _ => None,
        }
    }

    /// An upper bound on how far the shape extends along the unit vector `direction`.
    pub fn support(&self, direction: Vec3) -> f32 {
        if let Some(hull) = self.leaf_hull() {
            return direction.dot(self.frame.origin) + hull.support(self.frame.to_world.transpose() * direction);
        }
        let content = match &self.form {
            Form::Morph(morph) => morph.from.support(direction).max(morph.to.support(direction)),
            _ => self.parts().iter().fold(-1e9, |all: f32, part| match part.operator {
                Operator::Add => all.max(part.shape.support(direction)),
                Operator::Intersect => all.min(part.shape.support(direction)),
                Operator::Subtract => all,
            }),
        };
        content + self.swell() * self.unit * self.stretch()
    }

    /// The box, in the parent's space, that the posed shape stays within at all times.
    pub fn envelope(&self) -> Aabb {
        let content = match &self.form {
            Form::Primitive(primitive) => Aabb::from_support(|axis| primitive.hull().support(axis)),
            Form::Deformed(deformed) => Aabb::from_support(|axis| deformed.deformer.hull.support(axis)),
            Form::Mesh { volume, fit, .. } => {
                let bounds = volume.surface_bounds();
                Aabb::of_points([bounds.min, bounds.max].map(|corner| fit.world_point(corner)))
            }
            Form::Sculpted { sculpture, fit } => sculpture.bounds.mapped(|corner| fit.world_point(corner)),
            Form::Live { volume, fit } => {
                volume.volume().bounds.mapped(|corner| fit.world_point(corner + volume.origin()))
            }
            Form::Morph(morph) => morph.from.envelope().union(morph.to.envelope()),
            Form::Group(parts) => parts.iter().fold(Aabb::ball(Vec3::ZERO, 0.0), |all, part| match part.operator {
                Operator::Add => all.union(part.shape.envelope()),
                _ => all,
            }),
        };
        self.placement.envelope(content.grown(self.swell() * self.stretch()))
    }

    /// Bounds how fast the field can fall (`sign` 1) or rise (`sign` -1) along the first `length` of unit rays.
    pub fn slope_bound(&self, rays: &Rays, length: Float, sign: f32) -> Float {
        match &self.form {
            _ if !self.is_plain() => Float::ONE,
            Form::Primitive(primitive) if primitive.is_convex() && primitive.stretch() == 1.0 => {
                // Along a line, the distance to a convex shape falls fastest at the start and rises fastest at the end.
                let step = length * 0.25 + 1e-3;
                let end = if sign > 0.0 { Float::ZERO } else { length };
                let change = self.distance(rays.at(end - step * sign)) - self.distance(rays.at(end));
                (change / step + 0.01).saturate()
            }
            Form::Group(parts) => parts.iter().fold(Float::ZERO, |steepest, part| {
                let sign = if part.operator == Operator::Subtract { -sign } else { sign };
                steepest.max(part.shape.slope_bound(rays, length, sign))
            }),
            _ => Float::ONE,
        }
    }
}
