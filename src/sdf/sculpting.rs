//! Turns a shape tree into a sculpture: takes it apart into a formula, and has that baked.

use std::sync::Arc;

use glam::Vec3;

use super::sculpture::{Formula, Join, Order, Paint, TooFine, bake};
use super::{Form, MaterialId, Operator, Placement, Primitive, Shape};
use crate::geometry::{Aabb, Frame};

/// A part that is wider than this, in metres, is not given bricks of its own.
const ENDLESS: f32 = 2000.0;
/// The detail is the size that all but this share of the parts reach.
const SMALLEST_SHARE: f32 = 0.05;
/// A blend adds this share of its width to the size of a part.
const BLEND_DETAIL: f32 = 0.25;

/// How a shape is to be baked.
#[derive(Clone, Copy)]
pub struct Sculpting {
    /// In metres. Without it, one is chosen.
    pub voxel: Option<f32>,
    /// Metres in a unit of the shape's parent.
    pub scale: f32,
    /// The most memory that it may take, in bricks.
    pub room: usize,
    /// The most primitives and volumes that may have to be evaluated as one, because they cannot be pruned.
    pub most_unpruned: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unsculptable {
    TooFine(TooFine),
    /// See [`Sculpting::most_unpruned`].
    TooManyUnpruned,
    /// It has no part of a size that bricks could hold.
    Endless,
}

/// What a part inherits from the groups round it.
#[derive(Clone, Copy)]
struct Setting {
    /// Within a cut, a part that names no material shows that of what is cut.
    is_cut: bool,
    /// How far from the part it can still shape the surface.
    influence: f32,
    /// The widest of the joins above it.
    blend: f32,
    /// The finest detail that their modifiers add.
    detail: f32,
    /// Within a twist or a bend, parts are in a space of their own. This is the least length of one of its units.
    warp_unit: Option<f32>,
}

struct PartCollector {
    formula: Formula<Shape>,
    endless_size: f32,
    /// Where the parts that are not endless can shape the surface.
    region: Aabb,
    /// The detail of each part.
    details: Vec<f32>,
    endless_leaves: u32,
    largest_piece: u32,
}

/// Whether its modifiers only change the distance that its form gives, rather than where the form is asked.
fn is_separable(shape: &mut Shape) -> bool {
    let known = (shape.shell.take(), shape.displacement.take(), shape.roughness.take());
    let is_plain = shape.is_plain();
    (shape.shell, shape.displacement, shape.roughness) = known;
    is_plain
}

/// Whether it is a group under one or more twists and bends.
fn is_warped_group(shape: &Shape) -> bool {
    let Form::Deformed(deformed) = &shape.form else { return false };
    matches!(deformed.straight.form, Form::Group(_)) || is_warped_group(&deformed.straight)
}

fn extent(shape: &Shape) -> Aabb {
    Aabb::from_support(|axis| shape.support(axis))
}

impl PartCollector {
    /// What is within a warp is held by the warp's own bounds.
    fn is_endless(&self, bounds: Aabb, setting: Setting) -> bool {
        setting.warp_unit.is_none() && bounds.size().max_element() > self.endless_size
    }

    /// Takes in the room where a part that is not endless can shape the surface.
    fn cover(&mut self, shape: &Shape, bounds: Aabb, setting: Setting) {
        if setting.warp_unit.is_none() {
            self.region = self.region.union(bounds.grown(setting.influence * shape.stretch()));
        }
    }

    fn add_warped(&mut self, mut shape: Shape, join: Join, setting: Setting) {
        self.cover(&shape, extent(&shape), setting);
        let Form::Deformed(deformed) = &mut shape.form else { return };
        let nothing = Shape::new(Form::Group(Vec::new()), Placement::IDENTITY, shape.material);
        let straight = std::mem::replace(&mut deformed.straight, nothing);
        let unit = setting.warp_unit.unwrap_or(1.0) * shape.unit / deformed.deformer.squeeze();
        let group = self.formula.open_group(join, Some(shape));
        self.add(straight, FIRST, Setting { warp_unit: Some(unit), ..setting });
        self.formula.close_group(group);
    }

    fn add(&mut self, mut shape: Shape, join: Join, outer: Setting) {
        let waves = shape.displacement.map_or(f32::INFINITY, |waves| waves.wavelength * 0.25);
        let lumps = shape.roughness.map_or(f32::INFINITY, |roughness| roughness.finest_detail() * 2.0);
        let wall = shape.shell.map_or(f32::INFINITY, |wall| wall * 0.5);
        let unit = outer.warp_unit.unwrap_or(1.0);
        let setting = Setting {
            is_cut: outer.is_cut || join.operator != Operator::Add,
            blend: outer.blend.max(join.width * unit),
            detail: outer.detail.min(waves.min(lumps).min(wall) * shape.unit * unit),
            ..outer
        };
        if is_separable(&mut shape) && matches!(&shape.form, Form::Group(parts) if !parts.is_empty()) {
            self.add_group(shape, join, setting);
        } else if is_warped_group(&shape) && !self.is_endless(extent(&shape), setting) {
            self.add_warped(shape, join, setting);
        } else {
            self.add_leaf(shape, join, setting);
        }
    }

    fn add_group(&mut self, mut shape: Shape, join: Join, mut setting: Setting) {
        let is_union = shape.sharp_parts(|operator| operator == Operator::Add).is_some();
        let (swell, unit, is_bare) = (shape.swell(), shape.unit, shape.is_plain() && shape.round == 0.0);
        let Form::Group(parts) = std::mem::replace(&mut shape.form, Form::Group(Vec::new())) else { return };
        let widest = parts.iter().map(|part| part.blend).fold(0.0, f32::max);
        setting.influence += (swell + widest + shape.shell.unwrap_or(0.0)) * unit;
        // One part is as good as its group. So are the parts of a sharp union, when that is added or taken away sharply.
        if is_bare && parts.len() == 1 || is_union && join.width == 0.0 && join.operator != Operator::Intersect {
            return parts.into_iter().for_each(|part| self.add(part.shape, join, setting));
        }
        let group = self.formula.open_group(join, (!is_bare).then_some(shape));
        for part in parts {
            self.add(part.shape, Join { operator: part.operator, width: part.blend * unit }, setting);
        }
        self.formula.close_group(group);
    }

    fn add_leaf(&mut self, mut shape: Shape, join: Join, setting: Setting) {
        let bounds = extent(&shape);
        let (is_endless, leaves) = (self.is_endless(bounds, setting), shape.leaves());
        if is_endless {
            self.endless_leaves += leaves;
        } else {
            self.cover(&shape, bounds, setting);
        }
        self.largest_piece = self.largest_piece.max(leaves);
        let size = match &shape.form {
            Form::Primitive(Primitive::Torus { minor, .. }) => minor * shape.unit,
            Form::Primitive(Primitive::BoxFrame { thickness, .. }) => thickness * 0.5 * shape.unit,
            Form::Primitive(Primitive::Terrain(terrain)) => terrain.finest_detail() * 2.0 * shape.unit,
            Form::Primitive(primitive) => {
                (Aabb::from_support(|axis| primitive.hull().support(axis)).size().min_element() * 0.5 + shape.round)
                    * shape.unit
            }
            _ => shape.finest_detail() * 2.0,
        };
        self.details.push((size * setting.warp_unit.unwrap_or(1.0) + setting.blend * BLEND_DETAIL).min(setting.detail));

        let is_painted = !setting.is_cut || shape.material != MaterialId::default();
        let colors =
            (matches!(shape.form, Form::Mesh { .. }) && setting.warp_unit.is_none() && shape.has_baked_colors())
                .then(|| self.formula.next_piece());
        let paint = is_painted.then_some(Paint { material: shape.material, colors });
        let (frame, is_separable, mut group) = (shape.frame, is_separable(&mut shape), None);
        match &shape.form {
            Form::Primitive(primitive) if shape.is_plain() && !shape.is_stretched => {
                self.formula.add_primitive(join, primitive.clone(), &frame, shape.round * shape.unit, paint);
            }
            Form::Primitive(primitive) if is_separable => {
                let primitive = primitive.clone();
                group = Some(self.formula.open_group(join, Some(shape)));
                self.formula.add_primitive(FIRST, primitive, &frame, 0.0, paint);
            }
            _ => self.formula.add_piece(join, shape, paint),
        }
        if is_endless {
            self.formula.mark_endless();
        }
        group.into_iter().for_each(|group| self.formula.close_group(group));
    }
}

/// The join of a part that has nothing before it.
const FIRST: Join = Join { operator: Operator::Add, width: 0.0 };

impl Shape {
    /// The same shape, baked. Nothing inside it may be animated, though it can move as a whole.
    pub fn sculpted(mut self, how: Sculpting, progress: &(dyn Fn(f64) + Sync)) -> Result<Self, Unsculptable> {
        // Its own scale is baked in, so that the voxels are cubes.
        let (placement, material) = (Placement { scale: Vec3::ONE, ..self.placement }, self.material);
        self.placement = Placement { scale: self.placement.scale, ..Placement::IDENTITY };
        self.pose(&Frame::IDENTITY, 0.0);
        let bounds = extent(&self);
        // An intersection can leave nothing at all.
        let bounds = Aabb { max: bounds.max.max(bounds.min + self.unit * f32::EPSILON.sqrt()), ..bounds };
        let endless_size = ENDLESS / how.scale;
        let mut parts = PartCollector {
            formula: Formula::default(),
            endless_size,
            region: Aabb::EMPTY,
            details: Vec::new(),
            endless_leaves: 0,
            largest_piece: 0,
        };
        parts.add(
            self,
            FIRST,
            Setting { is_cut: false, influence: 0.0, blend: 0.0, detail: f32::INFINITY, warp_unit: None },
        );

        let is_endless = parts.endless_leaves > 0 && bounds.size().max_element() > endless_size;
        let region = if is_endless { parts.region.within(bounds.grown(endless_size)) } else { bounds };
        if parts.largest_piece.max(if is_endless { parts.endless_leaves } else { 0 }) > how.most_unpruned {
            return Err(Unsculptable::TooManyUnpruned);
        } else if region.is_empty() {
            return Err(Unsculptable::Endless);
        }
        let rank = (parts.details.len() as f32 * SMALLEST_SHARE) as usize;
        let detail = *parts.details.select_nth_unstable_by(rank, f32::total_cmp).1;
        let order = Order { bounds, region, detail, scale: how.scale, voxel: how.voxel, room: how.room };
        let sculpture = bake(parts.formula, &order, progress).map_err(Unsculptable::TooFine)?;
        Ok(Self::new(Form::Sculpted { fit: sculpture.fit(), sculpture: Arc::new(sculpture) }, placement, material))
    }
}
