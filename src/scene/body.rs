//! A shape tree placed in the world, with the bounds that make it quick to trace.

use glam::Vec3;

use super::{Drive, MeshSurface};
use crate::geometry::{Aabb, Frame, Rigid, Span};
use crate::sdf::{Form, Hull, Placement, Primitive, Rays, Sculpture, Shape, Volume, stencil, stencil_gradient};
use crate::simd::{Float, Mask, Vector};

/// A marched ray advances at least this far in a step, and normals come from a stencil this wide, in metres.
const FINEST_STEP: f32 = 2e-3;
/// A sculpture's normals come from a stencil this wide, in voxels.
const SCULPTURE_STENCIL: f32 = 0.25;
/// And those of any other volume.
const VOXEL_STENCIL: f32 = 0.7;
/// In a volume, a ray advances at least this many voxels.
const VOXEL_STEP: f32 = 0.3;
const MAX_EXIT_STEPS: u32 = 256;

/// How closely a body's hull follows its surface, which decides how rays treat it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fit {
    /// The hull is the surface.
    Exact,
    /// The surface is a constant distance from the convex `core`.
    Rounded { core: Hull },
    /// The surface is somewhere inside, and has to be marched to.
    Loose,
}

/// Where a body's distances come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FieldSource {
    Formula,
    /// At least some of it is read from a volume.
    Baked,
}

#[derive(Clone, Debug)]
pub struct Body {
    pub hull: Hull,
    pub fit: Fit,
    pub source: FieldSource,
    /// The space that `hull` is in.
    pub frame: Frame,
    pub bounds: Aabb,
    pub is_convex: bool,
    /// See [`Shape::has_stretched_leaves`].
    pub is_stretched: bool,
    /// The cost of one evaluation.
    pub leaves: u32,
    /// See [`Shape::finest_detail`].
    pub detail: f32,
    /// See [`Shape::tightest_curve`].
    pub curve: f32,
    /// See [`Shape::voxel_size`].
    pub voxel: f32,
    pub shape: Shape,
    /// The placements of the groups around the shape, outermost first.
    ancestors: Vec<Placement>,
    pub(super) driven: Option<Box<Driven>>,
}

/// What is kept of a body that the game moves.
#[derive(Clone, Debug)]
pub(super) struct Driven {
    pub drive: Drive,
    /// Where the drive had it when it was last posed.
    posed: Rigid,
    frame: Frame,
    /// Cutters have taken all that is outside this box, which is in the space of [`Body::frame_at`].
    pub remnant: Option<Aabb>,
}

impl Body {
    pub fn new(shape: Shape, ancestors: Vec<Placement>, time: f32) -> Self {
        let mut body = Self {
            hull: Hull::Box(Aabb::EMPTY),
            fit: Fit::Loose,
            source: if shape.any(&|node| node.form.has_voxels()) { FieldSource::Baked } else { FieldSource::Formula },
            frame: Frame::IDENTITY,
            bounds: Aabb::EMPTY,
            is_convex: shape.is_convex(),
            is_stretched: false,
            leaves: shape.leaves(),
            detail: 0.0,
            curve: 0.0,
            voxel: 0.0,
            shape,
            ancestors,
            driven: None,
        };
        body.pose(time);
        body
    }

    /// A body that stays where `parent` puts it.
    pub fn fixed(shape: Shape, parent: &Frame, time: f32) -> Self {
        let mut body = Self::new(shape, Vec::new(), time);
        body.pose_within(parent, time);
        body
    }

    fn parent_frame(&self, time: f32) -> Frame {
        self.nested(&self.ancestors, time)
    }

    fn nested(&self, placements: &[Placement], time: f32) -> Frame {
        let outermost = self.drive().map_or(Frame::IDENTITY, |drive| drive.at(time).frame());
        placements.iter().fold(outermost, |outer, placement| outer.nest(&placement.frame(time)))
    }

    pub fn drive(&self) -> Option<&Drive> {
        self.driven.as_ref().map(|driven| &driven.drive)
    }

    /// It takes effect when the body is next posed.
    pub(super) fn set_drive(&mut self, drive: Drive) {
        let unmoved = || Box::new(Driven { drive, posed: Rigid::IDENTITY, frame: Frame::IDENTITY, remnant: None });
        self.driven.get_or_insert_with(unmoved).drive = drive;
    }

    /// From where the level put it to where it has been driven.
    #[inline(always)]
    pub fn drive_frame(&self) -> &Frame {
        self.driven.as_ref().map_or(&Frame::IDENTITY, |driven| &driven.frame)
    }

    /// Whether posing it at `time` could change anything.
    pub(super) fn is_due(&self, time: f32) -> bool {
        self.driven.as_ref().is_some_and(|driven| driven.drive.at(time) != driven.posed) || self.follows_the_clock()
    }

    /// Whether any of it may turn.
    pub fn turns(&self) -> bool {
        let spins = |placement: &Placement| placement.spin != Vec3::ZERO;
        self.ancestors.iter().any(spins) || self.shape.any(&|node| spins(&node.placement))
    }

    /// Whether the level animates it.
    pub fn follows_the_clock(&self) -> bool {
        self.ancestors.iter().any(Placement::moves) || self.shape.is_animated()
    }

    pub fn pose(&mut self, time: f32) {
        self.pose_within(&self.parent_frame(time), time);
        let Some(driven) = &mut self.driven else { return };
        driven.posed = driven.drive.at(time);
        driven.frame = driven.posed.frame();
        if let Some(remnant) = driven.remnant {
            let own = self.frame_at(time);
            self.bounds = self.bounds.within(remnant.mapped(|corner| own.world_point(corner)));
            if let (Fit::Loose, Hull::Box(hull)) = (self.fit, &mut self.hull) {
                *hull = hull.within(remnant.mapped(|corner| self.frame.local_point(own.world_point(corner))));
            }
        }
    }

    fn pose_within(&mut self, parent: &Frame, time: f32) {
        let shape = &mut self.shape;
        shape.pose(parent, time);
        self.bounds = Aabb::from_support(|axis| shape.support(axis));
        (self.hull, self.frame) = match shape.leaf_hull() {
            Some(hull) => (hull, *shape.frame()),
            None => (Hull::Box(self.bounds), Frame::IDENTITY),
        };
        (self.detail, self.curve, self.voxel) = (shape.finest_detail(), shape.tightest_curve(), shape.voxel_size());
        self.is_stretched = shape.has_stretched_leaves();
        self.fit = match &shape.form {
            _ if !self.is_convex => Fit::Loose,
            Form::Primitive(primitive) if primitive.fills_hull() && shape.round == 0.0 => Fit::Exact,
            Form::Primitive(primitive) if primitive.fills_hull() => Fit::Rounded { core: primitive.hull() },
            Form::Primitive(Primitive::Capsule { half_length, .. }) => {
                Fit::Rounded { core: Primitive::cylinder(0.0, half_length * 2.0).hull() }
            }
            _ => Fit::Loose,
        };
    }

    /// Its triangles, if they are its surface.
    #[inline(always)]
    pub fn mesh_surface(&self) -> Option<MeshSurface<'_>> {
        let Form::Mesh { volume, triangles, .. } = &self.shape.form else { return None };
        (self.shape.is_plain() && self.shape.round == 0.0).then_some(MeshSurface {
            volume,
            triangles,
            frame: &self.frame,
        })
    }

    /// Whether it is a mesh whose own materials can all be seen through.
    pub(super) fn is_clear_mesh(&self) -> bool {
        let is_clear = |mesh: MeshSurface| mesh.triangles.materials.iter().all(|material| material.opacity.is_some());
        self.shape.material == Default::default() && self.mesh_surface().is_some_and(is_clear)
    }

    /// The volume whose distance, times [`Self::voxel`], is the body's own. A sculpture's lookups are ended by
    /// [`Sculpture::finish`].
    #[inline(always)]
    pub fn lone_volume(&self) -> Option<&Volume> {
        let of_mesh = || self.mesh_surface().filter(|_| !self.is_stretched).map(|mesh| mesh.volume);
        if let Form::Live { volume, .. } = &self.shape.form {
            return Some(volume.volume());
        }
        self.sculpture().map(|sculpture| &sculpture.volume).or_else(of_mesh)
    }

    /// The sculpture whose distance in [`Self::frame`], times [`Self::voxel`], is the body's own.
    #[inline(always)]
    pub fn sculpture(&self) -> Option<&Sculpture> {
        self.shape.sculpture()
    }

    /// A copy for drawing, with only the parts that shape its surface within `radii` of the `centers`.
    pub fn pruned_to(&self, centers: Vector, radii: Float) -> Option<Self> {
        let shape = self.shape.pruned_to(centers, radii)?;
        Some(Self { leaves: shape.leaves(), shape, ancestors: Vec::new(), driven: None, ..*self })
    }

    /// Whether the body as a whole travels or turns.
    pub fn moves(&self) -> bool {
        self.driven.is_some() || self.shape.placement.moves() || self.ancestors.iter().any(Placement::moves)
    }

    pub fn is_animated(&self) -> bool {
        self.moves() || self.shape.is_animated()
    }

    /// The box that the body stays within at all times, or if it is driven, until it is next posed.
    pub fn envelope(&self) -> Aabb {
        if !self.is_animated() || self.driven.is_some() {
            return self.bounds;
        }
        self.ancestors.iter().rev().fold(self.shape.envelope(), |content, placement| placement.envelope(content))
    }

    /// The body's own space at `time`, in the units it was written in.
    pub fn frame_at(&self, time: f32) -> Frame {
        self.parent_frame(time).nest(&self.shape.placement.frame(time))
    }

    /// Where `point` is at time `to`, had it been fixed at time `from` to the part of the body nearest to it.
    pub fn carry(&self, point: Vec3, from: f32, to: f32) -> Vec3 {
        let mut path = self.ancestors.clone();
        self.shape.path_to_nearest(point, &mut path);
        if path.iter().any(Placement::moves) || self.drive().is_some_and(|drive| drive.at(from) != drive.at(to)) {
            self.nested(&path, to).world_point(self.nested(&path, from).local_point(point))
        } else {
            point
        }
    }

    /// A body that moves with this one, from a shape in the space of [`Self::frame_at`].
    pub fn attached(&self, shape: Shape, time: f32) -> Self {
        self.driving(
            Self::new(shape, self.ancestors.iter().copied().chain([self.shape.placement]).collect(), time),
            time,
        )
    }

    /// `other`, with this body's drive.
    pub(super) fn driving(&self, mut other: Self, time: f32) -> Self {
        if let Some(&drive) = self.drive() {
            other.set_drive(drive);
            other.pose(time);
        }
        other
    }

    /// Where `rays` are inside the hull.
    #[inline(always)]
    pub fn span(&self, rays: &Rays) -> Span {
        self.hull.span(&rays.local(&self.frame))
    }

    /// Where the hull meets cones about `rays`, whose cross-section at `t` is `t` times the box that `edges` span.
    #[inline(always)]
    pub fn cone_span(&self, rays: &Rays, edges: [Vec3; 2]) -> Span {
        let growth = (self.frame.to_local * edges[0]).abs() + (self.frame.to_local * edges[1]).abs();
        self.hull.cone_span(&rays.local(&self.frame), growth.into())
    }

    /// The hull's outward direction at world points on it. Not of unit length.
    #[inline(always)]
    pub fn hull_normal(&self, points: Vector) -> Vector {
        self.frame.world_normals(self.hull.normal(self.frame.local_points(points)))
    }

    /// The outward direction at world points on the surface. Not of unit length.
    pub fn normals(&self, points: Vector) -> Vector {
        if self.fit == Fit::Exact {
            return self.hull_normal(points);
        }
        let normals = stencil_gradient(
            self.shape.distances(&stencil(points, FINEST_STEP.max(self.voxel * VOXEL_STENCIL).into())),
        );
        let exact =
            self.shape.surface_stencil(&points, Mask::ALL, (self.voxel * SCULPTURE_STENCIL).into(), Float::INFINITY);
        exact.map_or(normals, |exact| normals.replace(exact.lanes, exact.slope))
    }

    /// Calls `found` with each place within `span` where some of `rays` come out of the body, and which of them do.
    #[inline(always)]
    pub fn visit_exits(&self, rays: &Rays, span: Span, mut found: impl FnMut(Float, Mask)) {
        let hull = self.span(rays);
        if self.fit == Fit::Exact {
            let leaving = hull.is_open() & hull.exit.ge(span.enter) & hull.exit.le(span.exit);
            if leaving.any() {
                found(leaving.keep(hull.exit), leaving);
            }
            return;
        }
        let (rate, mut active) = (1.0 / rays.direction.length(), hull.within(span).is_open());
        let (mut t, least_step) = (active.keep(hull.within(span).enter), FINEST_STEP.max(self.voxel * VOXEL_STEP));
        let (mut last, mut step) = (Float::ONE, Float::ZERO);
        for _ in 0..MAX_EXIT_STEPS {
            if active.none() {
                return;
            }
            let distance = self.shape.distance(rays.at(t));
            let crossing = active & last.lt(0.0) & distance.ge(0.0);
            if crossing.any() {
                let exit = t - step * distance / (distance - last);
                let leaving = crossing & exit.le(span.exit);
                if leaving.any() {
                    found(leaving.keep(exit), leaving);
                }
            }
            active &= t.le(hull.exit.min(span.exit));
            (step, last) = (active.keep((distance.abs() + least_step) * rate), distance);
            t += step;
        }
    }

    /// How far the hull extends along the unit vector `direction`.
    #[inline]
    pub fn support(&self, direction: Vec3) -> f32 {
        direction.dot(self.frame.origin) + self.hull.support(self.frame.to_world.transpose() * direction)
    }
}
