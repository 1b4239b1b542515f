//! A solid: one body, less the cutters that overlap it.

use super::{Body, Drive, Material};
use crate::geometry::{Aabb, Boxes, Bvh};
use crate::sdf::{Form, MaterialId, WORLD_RADIUS};
use crate::simd::{Float, Mask, Vector};

/// Whether a face of a mesh has been cut away is asked this far beneath it, in metres, so that a cutter which is flush
/// with the face takes it only if it takes what is behind.
pub const CUT_DEPTH: f32 = 1e-3;
/// See [`Cutter::exit_depth`] and [`Cutter::overhang`].
const EXIT_VOXELS: f32 = 0.1;
const OVERHANG_VOXELS: f32 = 0.03;
/// A frame that stretches by less than this is a uniform one, but for rounding.
const UNSTRETCHED: f32 = 1.0001;

/// A solid's position in its scene.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SolidId(pub usize);

#[derive(Clone, Debug)]
pub struct Cutter {
    pub body: Body,
    /// The material of the faces that it leaves, if not the solid's own.
    pub lining: Option<MaterialId>,
}

impl Cutter {
    /// A mesh's triangles reach this far into it, in metres. A marched ray can miss a shallower dip into a carving, and
    /// would then meet neither a triangle nor the lining.
    #[inline(always)]
    pub fn overhang(&self) -> f32 {
        if self.is_carving() { self.body.voxel * OVERHANG_VOXELS } else { 0.0 }
    }

    /// Whether a ray that leaves it is inside a mesh is asked this much farther on, in metres. A carving's exits are found
    /// less finely than its rim is cut from the triangles, and there must be no crack between the two.
    #[inline(always)]
    pub fn exit_depth(&self) -> f32 {
        CUT_DEPTH.max(self.body.voxel * EXIT_VOXELS)
    }

    /// Whether it was made in play, and is bricks. See [`super::carving`].
    #[inline(always)]
    pub fn is_carving(&self) -> bool {
        matches!(self.body.shape.form, Form::Live { .. })
    }
}

/// Whether a solid is drawn, and whether it is collided with.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Role {
    #[default]
    Normal,
    /// Collided with but not drawn, like a clip brush.
    Clip,
    /// Drawn but not collided with.
    Decoration,
    Removed,
}

impl Role {
    pub fn of(is_seen: bool, collides: bool) -> Self {
        match (is_seen, collides) {
            (true, true) => Self::Normal,
            (false, true) => Self::Clip,
            (true, false) => Self::Decoration,
            (false, false) => Self::Removed,
        }
    }

    #[inline(always)]
    pub fn is_seen(self) -> bool {
        matches!(self, Self::Normal | Self::Decoration)
    }

    #[inline(always)]
    pub fn collides(self) -> bool {
        matches!(self, Self::Normal | Self::Clip)
    }
}

/// What keeps a solid where it is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Support {
    /// What it touches.
    Resting,
    /// Machinery: it stays up whatever happens, and so does all that touches it.
    Anchored,
    /// What it touches, though it holds up nothing itself. See [`super::fittings`].
    Fitted,
    /// Nothing: it is falling.
    Falling,
}

/// Where a solid's colour comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Paint {
    /// One material, with its pattern fixed in the world.
    World,
    /// One material, with a pattern that moves with the solid.
    Attached,
    /// One material, with the pattern that it had in the world before it was driven away.
    Driven,
    /// The colours baked into a mesh.
    Baked,
    /// Each part of a blend keeps its own material.
    ByPart,
}

/// Which rays a solid stops.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RayVisibility {
    /// Casts shadows and occludes.
    Opaque,
    /// Casts no shadow: what glows, and the weapon in hand.
    Shadowless,
    /// Lets light and sight through: glass and water.
    Transparent,
}

/// What a solid that has both triangles and a field is drawn from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Surface {
    /// The mesh's own triangles
    Exact,
    /// Its baked field alone
    Field,
}

/// What made a solid, so that an editor can find it in the level's text. Each is numbered among its own kind.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Origin {
    #[default]
    Play,
    Object(u32),
    /// An object of the model or the map that the level builds on, and a copy of one.
    Base(u32),
    Copy(u32),
    Clay,
}

#[derive(Clone, Debug)]
pub struct Solid {
    pub body: Body,
    pub paint: Paint,
    pub visibility: RayVisibility,
    pub role: Role,
    pub support: Support,
    pub origin: Origin,
    /// The level's choice for this solid, which overrides the renderer's setting.
    pub surface: Option<Surface>,
    /// The carvings come last.
    pub(super) cutters: Vec<Cutter>,
    cutter_index: Bvh,
}

impl Solid {
    pub fn new(body: Body, cutters: Vec<Cutter>, visibility: RayVisibility) -> Self {
        let shape = &body.shape;
        let paint = match () {
            () if shape.any_material(|material| material != shape.material) => Paint::ByPart,
            () if shape.has_baked_colors() => Paint::Baked,
            () if body.moves() => Paint::Attached,
            () => Paint::World,
        };
        let mut solid = Self {
            body,
            paint,
            visibility,
            role: Role::Normal,
            support: Support::Resting,
            origin: Origin::Play,
            surface: None,
            cutters,
            cutter_index: Bvh::default(),
        };
        solid.index_cutters();
        solid
    }

    pub(super) fn index_cutters(&mut self) {
        let boxes = self.cutters.iter().map(|cutter| cutter.body.envelope());
        self.cutter_index = if self.body.drive().is_some() { Bvh::quick(boxes) } else { Bvh::new(boxes) };
    }

    pub fn is_animated(&self) -> bool {
        self.body.is_animated() || self.cutters.iter().any(|cutter| cutter.body.is_animated())
    }

    pub fn pose(&mut self, time: f32) {
        let cutters = self.cutters.iter_mut().map(|cutter| &mut cutter.body);
        cutters.chain([&mut self.body]).filter(|body| body.is_animated()).for_each(|body| body.pose(time));
        if self.body.drive().is_some() {
            self.index_cutters();
        }
    }

    pub(super) fn set_drive(&mut self, drive: Drive) {
        self.cutters
            .iter_mut()
            .map(|cutter| &mut cutter.body)
            .chain([&mut self.body])
            .for_each(|body| body.set_drive(drive));
        if self.paint == Paint::World {
            self.paint = Paint::Driven;
        }
    }

    pub(super) fn add_cutter(&mut self, cutter: Cutter) {
        self.cutters.insert(if cutter.is_carving() { self.cutters.len() } else { 0 }, cutter);
        self.index_cutters();
    }

    pub(super) fn take_cutter(&mut self, place: usize) -> Cutter {
        let cutter = self.cutters.remove(place);
        self.index_cutters();
        cutter
    }

    #[inline(always)]
    pub fn is_carved(&self) -> bool {
        self.cutters.last().is_some_and(Cutter::is_carving)
    }

    pub fn is_endless(&self) -> bool {
        self.body.bounds.size().max_element() >= WORLD_RADIUS
    }

    pub fn is_destructible(&self, materials: &[Material]) -> bool {
        let is_protected = |id: MaterialId| {
            let material = &materials[usize::from(id.0)];
            material.indestructible || material.is_liquid
        };
        self.role.is_seen() && !self.body.shape.any_material(is_protected)
    }

    pub fn is_cut(&self) -> bool {
        !self.cutters.is_empty()
    }

    /// The size of the voxels under a surface of this material, in metres; 0 where its field is a formula.
    #[inline(always)]
    pub fn voxel_under(&self, material: MaterialId) -> f32 {
        let carvings = self.cutters.iter().rev().take_while(|cutter| cutter.is_carving());
        carvings
            .filter(|carving| carving.lining == Some(material))
            .fold(self.body.voxel, |most, it| most.max(it.body.voxel))
    }

    /// Calls `found` with each cutter whose box passes `test`.
    #[inline(always)]
    pub fn visit_cutters<'a>(&'a self, test: impl Fn(&Boxes) -> Mask, mut found: impl FnMut(&'a Cutter)) {
        self.cutter_index.visit(test, |item| found(&self.cutters[item]));
    }

    /// The field at points that lie within `region`. A cutter changes it only inside itself or inside the body.
    pub fn distance_near(&self, points: Vector, region: &Aabb) -> Float {
        let mut distance = self.body.shape.distance(points);
        let region = region.grown((-distance.least()).max(0.0));
        self.visit_cutters(
            |boxes| boxes.overlap(&region),
            |cutter| distance = distance.max(-cutter.body.shape.distance(points)),
        );
        distance
    }

    /// The distance to the nearest of the cutters that reach into `region`; negative inside one.
    pub fn cut_distance(&self, points: Vector, region: &Aabb) -> Float {
        let mut distance = Float::splat(WORLD_RADIUS);
        self.visit_cutters(
            |boxes| boxes.overlap(region),
            |cutter| distance = distance.min(cutter.body.shape.distance(points) + cutter.overhang()),
        );
        distance
    }

    /// Whether the field is the true distance, rather than a lower bound, throughout `region`.
    pub fn is_exact_near(&self, region: &Aabb) -> bool {
        let shape = &self.body.shape;
        let mut exact = shape.is_plain()
            && shape.frame().stretch() < UNSTRETCHED
            && matches!(&shape.form, Form::Primitive(primitive) if primitive.stretch() == 1.0);
        self.visit_cutters(|boxes| boxes.overlap(region), |_| exact = false);
        exact
    }
}
