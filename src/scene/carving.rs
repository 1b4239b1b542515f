//! Cuts any shape out of a solid, by editing bricks.
//!
//! All that has been cut from one stretch of a solid is a single cutter, its carving, which is a live volume. So it
//! costs one lookup however many edits made it.

use glam::{Mat3, UVec3, Vec3};

use super::{Body, Cutter, FIELD_MARGIN, Solid};
use crate::geometry::{Aabb, Frame};
use crate::sdf::bricks::grid;
use crate::sdf::{BAND, Blocks, Clearance, CutFields, MaterialId, Shape};
use crate::simd::{Float, Vector};

/// In metres.
const VOXEL: f32 = 0.125;
/// That of a carving which cuts nothing, and only carries the true distance farther.
const FAR_VOXEL: f32 = 0.5;
/// A carving grows to at most this many blocks along an axis, and in all. Edits beyond that start another.
const LONGEST: u32 = 96;
const MOST_BLOCKS: u32 = 1 << 18;
/// A tool that is longer than this many voxels is applied a part at a time, so that no time goes on empty space.
const PART: f32 = 96.0;

/// One edit of one solid. It is all in the world.
struct Edit<'e> {
    /// Without it, only the distance is restored.
    tool: Option<&'e Shape>,
    /// Where matter is taken.
    region: Aabb,
    voxel: f32,
    lining: Option<MaterialId>,
    time: f32,
}

/// The box round a shape, in the space of `frame`.
pub fn bounds_in(shape: &Shape, frame: &Frame) -> Aabb {
    Aabb::from_support(|axis| {
        let way = frame.to_local.transpose() * axis;
        shape.support(way.normalize()) * way.length() - way.dot(frame.origin)
    })
}

impl Edit<'_> {
    /// A carving with nothing in it, which moves with the solid and for now lies along the world's axes.
    fn new_carving(&self, body: &Body) -> Cutter {
        let frame = Frame::new(
            (self.region.center() / self.voxel).round() * self.voxel,
            Mat3::IDENTITY,
            Vec3::splat(self.voxel),
        );
        let empty = |own: Frame| Shape::live(own.inverse().nest(&frame), self.lining.unwrap_or_default());
        let body = if body.follows_the_clock() {
            body.attached(empty(body.frame_at(self.time)), self.time)
        } else {
            body.driving(Body::new(empty(*body.drive_frame()), Vec::new(), self.time), self.time)
        };
        Cutter { body, lining: self.lining }
    }

    /// The blocks that it changes in a carving that has this `frame`.
    fn blocks(&self, frame: &Frame) -> Blocks {
        let region = self.region.mapped(|corner| frame.local_point(corner));
        let tight = self.tool.map(|tool| region.within(bounds_in(tool, frame))).filter(|tight| !tight.is_empty());
        Blocks::over(tight.unwrap_or(region).grown(BAND))
    }

    /// The place of the carving that would have to grow least to take it.
    fn carving_in(&self, solid: &Solid) -> Option<usize> {
        let growth = |(place, cutter): (usize, &Cutter)| {
            let live = cutter.body.shape.live_volume().filter(|_| cutter.lining == self.lining)?;
            let (before, after) = (live.volume.blocks(), live.volume.blocks().union(self.blocks(&live.frame)));
            let fits = after.count.max_element() <= LONGEST && after.count.element_product() <= MOST_BLOCKS;
            fits.then(|| (after.count.element_product() - before.count.element_product(), place))
        };
        solid.cutters.iter().enumerate().filter_map(growth).min().map(|(_, place)| place)
    }

    /// A bound on the solid's matter that will hold for all time.
    fn lasting_field<'s>(&self, solid: &'s Solid) -> impl Fn(Vector) -> Float + 's {
        let (body, region, mut cutters) = (&solid.body, self.region.grown(2.0 * BAND * self.voxel), Vec::new());
        let stays =
            |cutter: &Cutter| cutter.is_carving() || !(cutter.body.follows_the_clock() || body.follows_the_clock());
        solid.visit_cutters(|boxes| boxes.overlap(&region), |cutter| cutters.extend(stays(cutter).then_some(cutter)));
        let (is_rigid, margin) =
            (body.shape.is_rigid(), body.mesh_surface().map_or(0.0, |_| body.voxel * FIELD_MARGIN));
        move |points| {
            let whole =
                if is_rigid { body.shape.distance(points) - margin } else { -Float::splat(region.size().length()) };
            cutters.iter().fold(whole, |left, cutter| left.max(-cutter.body.shape.distance(points)))
        }
    }

    /// Says whether it changed anything.
    fn apply(&self, solid: &mut Solid) -> bool {
        let place = self.carving_in(solid);
        let mut carving = match place {
            Some(place) => solid.take_cutter(place),
            None => self.new_carving(&solid.body),
        };
        let Some((frame, origin)) = carving.body.shape.live_volume().map(|live| (live.frame, live.volume.origin()))
        else {
            return false;
        };
        let (per_metre, far) = (1.0 / frame.most_scale, Float::splat(2.0 * BAND));
        let tool_at = |points: Vector| self.tool.map_or(far, |tool| tool.distance(points) * per_metre);
        let clearance = {
            let (rest, earlier) = (self.lasting_field(solid), carving.body.lone_volume().filter(|_| place.is_some()));
            Clearance::measure(self.blocks(&frame), &|voxels| {
                let points = frame.world_points(voxels);
                let carved = earlier.map_or(far, |volume| volume.distances(&[voxels - origin])[0]);
                CutFields { body: rest(points) * per_metre, carved, tool: tool_at(points) }
            })
        };
        let changes = clearance.bites || self.tool.is_none();
        if changes {
            carving.body.shape.edit(|volume| volume.carve(&|voxels| tool_at(frame.world_points(voxels)), &clearance));
            carving.body.pose(self.time);
        }
        if carving.body.shape.live_volume().is_some_and(|live| !live.volume.is_empty()) {
            solid.add_cutter(carving);
        }
        changes
    }

    /// The same for a region of any size.
    fn apply_in_parts(&self, solid: &mut Solid) -> bool {
        let region = if solid.body.shape.is_rigid() { self.region.within(solid.body.bounds) } else { self.region };
        if region.is_empty() {
            return false;
        }
        let parts = (region.size() / (PART * self.voxel)).ceil().as_uvec3().max(UVec3::ONE);
        let size = region.size() / parts.as_vec3();
        grid(parts).fold(false, |has_changed, part| {
            let region = Aabb::around(region.min + (part.as_vec3() + 0.5) * size, size * 0.5);
            let is_near = |shape: &Shape| shape.distance(region.center().into()).le(size.length() * 0.5).all();
            let has_matter =
                self.tool.is_none_or(is_near) && (is_near(&solid.body.shape) || !solid.body.shape.is_rigid());
            has_changed | (has_matter && Edit { region, ..*self }.apply(solid))
        })
    }
}

/// Cuts out a `tool` that is posed in the world, and says whether that took anything.
pub fn carve(solid: &mut Solid, tool: &Shape, lining: MaterialId, time: f32) -> bool {
    let region = Aabb::from_support(|axis| tool.support(axis));
    Edit { tool: Some(tool), region, voxel: VOXEL, lining: Some(lining), time }.apply_in_parts(solid)
}

/// After a large part of a solid has gone from `region`, restores the distance as far as wide penumbras will ask for it.
pub fn clear_widely(solid: &mut Solid, region: Aabb, time: f32) {
    if region.size().max_element() > BAND * FAR_VOXEL {
        Edit { tool: None, region, voxel: FAR_VOXEL, lining: None, time }.apply_in_parts(solid);
    }
}

/// Adds a `tool` that is posed in the world to a still solid that is a live volume, with a fillet `blend` wide.
pub fn add(solid: &mut Solid, tool: &Shape, blend: f32) {
    let Some(frame) = solid.body.shape.live_volume().map(|live| live.frame) else { return };
    let per_metre = 1.0 / frame.most_scale;
    let in_voxels = |voxels: Vector| tool.distance(frame.world_points(voxels)) * per_metre;
    solid.body.shape.edit(|volume| volume.add(&in_voxels, bounds_in(tool, &frame), blend * per_metre));
    solid.body.pose(0.0);
}
