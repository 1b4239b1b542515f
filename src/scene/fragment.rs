//! Makes loose solids of the pieces that a crater has cut off.
//!
//! A piece is not modelled afresh. It is a copy of each solid that it was part of, with all but a box cut away, and the
//! same box is carved out of the original. So it works alike for primitives, blends and meshes, and keeps its materials.

use std::sync::Arc;

use glam::{Mat3, Vec3};
use rayon::prelude::*;

use super::breakage::lining_of;
use super::carving::{bounds_in, carve, clear_widely};
use super::cells::{CELL, Cells, bricks_in, cell_center, cells_of, is_structure, with_slivers};
use super::fittings::{cells_in, held_within, let_go};
use super::solids::Solids;
use super::{Cutter, Drive, Material, Solid, SolidId, Sphere, Support};
use crate::geometry::{Aabb, Frame};
use crate::sdf::{Form, MaterialId, Primitive, Shape};
use crate::simd::set_bits;

/// A piece's box reaches this far beyond the middles of its cells, in metres, so that it is clear of all its matter.
const MARGIN: f32 = CELL * 2.0;
/// A box that would take in other parts of the solid is halved up to this many times.
const MOST_SPLITS: u32 = 3;
/// Pieces of fewer cells than this are dust, and vanish.
const LEAST_CELLS: u32 = 24;
/// The most solids that fall as one. A larger piece would make frames slow, and stays where it is.
const MOST_SOLIDS: usize = 96;
/// What stands out of a box by less than this is not worth a cutter, in metres.
const SLACK: f32 = 5e-3;
/// The cutters that trim a piece reach this many metres beyond all of its solid, so that they leave no film to cast a
/// shadow.
const OVERREACH: f32 = 50.0;
/// A piece keeps the carvings that are within this many metres of it.
const CARVING_MARGIN: f32 = 1.0;

#[derive(Default)]
pub struct Fragment {
    /// Loose, and held by nothing.
    pub solids: Vec<SolidId>,
    /// Points that fill it evenly, and stand out a little beyond its surface.
    pub cells: Vec<Vec3>,
}

/// The boxes of one solid that belong to a piece, in the solid's own space.
struct Share {
    id: SolidId,
    boxes: Vec<Aabb>,
}

fn cuboid(bounds: Aabb) -> Shape {
    Shape::primitive(Primitive::Box(bounds), Vec3::ZERO, MaterialId::default())
}

/// Adds boxes that hold the `own` points and, as far as can be, none of the `foreign` ones.
fn enclose(own: &mut [Vec3], foreign: &[Vec3], frame: &Frame, splits: u32, boxes: &mut Vec<Aabb>) {
    let tight = Aabb::of_points(own.iter().copied());
    let bounds = Aabb::around(tight.center(), tight.size() * 0.5 + MARGIN / frame.plane_spacings());
    if splits == 0 || own.len() < 2 || !foreign.iter().any(|&point| bounds.holds(point)) {
        return boxes.push(bounds);
    }
    let axis = (tight.size() * frame.plane_spacings()).max_position();
    own.sort_by(|a, b| a[axis].total_cmp(&b[axis]));
    let (low, high) = own.split_at_mut(own.len() / 2);
    [low, high].into_iter().for_each(|half| enclose(half, foreign, frame, splits - 1, boxes));
}

/// The box round a solid's shape, in the space of [`super::Body::frame_at`].
fn own_bounds(solid: &Solid, time: f32) -> Aabb {
    bounds_in(&solid.body.shape, &solid.body.frame_at(time))
}

/// The same, less what has been trimmed from a piece.
fn remaining_bounds(solid: &Solid, time: f32) -> Aabb {
    let (whole, driven) = (own_bounds(solid, time), solid.body.driven.as_ref());
    driven.and_then(|driven| driven.remnant).map_or(whole, |remnant| whole.within(remnant))
}

fn cut_box(solid: &mut Solid, bounds: Aabb, time: f32) {
    solid.add_cutter(Cutter { body: solid.body.attached(cuboid(bounds), time), lining: None });
}

/// Takes a box of its own space out of a solid.
fn carve_box(solid: &mut Solid, bounds: Aabb, lining: MaterialId, time: f32) {
    // With the box in metres, its field is a true distance however the solid is stretched.
    let own = solid.body.frame_at(time);
    let metres = own.plane_spacings();
    let mut tool = cuboid(bounds.mapped(|corner| corner * metres));
    tool.pose(&own.nest(&Frame::new(Vec3::ZERO, Mat3::IDENTITY, metres.recip())).remeasured(), time);
    carve(solid, &tool, lining, time);
    clear_widely(solid, bounds.mapped(|corner| own.world_point(corner)), time);
}

/// A loose copy of what is within a box of a solid's own space.
fn part_within(solid: &Solid, kept: Aabb, time: f32) -> Solid {
    let (mut part, own) = (solid.clone(), solid.body.frame_at(time));
    let region = kept.mapped(|corner| own.world_point(corner));
    part.cutters.retain(|cutter| cutter.body.bounds.overlaps(&region));
    part.cutters.iter_mut().for_each(|cutter| cutter.body.shape.crop(region.grown(CARVING_MARGIN)));
    let is_bare = part.body.shape.is_plain() && part.body.shape.round == 0.0;
    match &mut part.body.shape.form {
        Form::Primitive(Primitive::Box(bounds)) if is_bare => *bounds = bounds.within(kept),
        Form::Primitive(Primitive::Cylinder { bottom, top, .. }) if is_bare => {
            (*bottom, *top) = (bottom.max(kept.min.y), top.min(kept.max.y));
        }
        Form::Mesh { triangles, fit, .. } => {
            *triangles = Arc::new(triangles.near(&kept.mapped(|corner| fit.local_point(corner))));
        }
        _ => {}
    }
    part.set_drive(part.body.drive().copied().unwrap_or(Drive::resting(region.center())));
    part.pose(time);
    let (whole, slack) = (own_bounds(&part, time), SLACK / own.most_scale);
    let beyond = whole.union(kept).grown(OVERREACH / own.least_scale);
    for axis in 0..3 {
        let (mut low, mut high) = (beyond, beyond);
        (low.max[axis], high.min[axis]) = (kept.min[axis], kept.max[axis]);
        if whole.min[axis] < kept.min[axis] - slack {
            cut_box(&mut part, low, time);
        }
        if whole.max[axis] > kept.max[axis] + slack {
            cut_box(&mut part, high, time);
        }
    }
    if let Some(driven) = &mut part.body.driven {
        driven.remnant = Some(driven.remnant.map_or(kept, |earlier| earlier.within(kept)));
    }
    part.pose(time);
    part.support = Support::Falling;
    part
}

fn share_of(solids: &Solids, id: SolidId, piece: &Cells) -> Option<Share> {
    let solid = &solids[id];
    let frame = solid.body.frame_at(solids.time());
    let points = |brick, bits| set_bits(bits).map(move |bit| frame.local_point(cell_center(brick, bit)));
    let own = piece.0.iter().map(|(&key, bits)| (key, bits & cells_of(solid, key.into())));
    let own = Cells(own.filter(|(_, bits)| *bits != 0).collect());
    let own = if solid.is_carved() { with_slivers(solid, own) } else { own };
    let mut own = Vec::from_iter(own.bricks().flat_map(|cells| points(cells.brick, cells.bits)));
    if own.is_empty() {
        return None;
    }
    let region = Aabb::of_points(own.iter().copied()).mapped(|corner| frame.world_point(corner));
    let foreign = bricks_in(region.grown(2.0 * MARGIN).within(solid.body.bounds))
        .flat_map(|brick| points(brick, cells_of(solid, brick) & !piece.in_brick(brick)));
    let mut boxes = Vec::new();
    enclose(&mut own, &Vec::from_iter(foreign), &frame, MOST_SPLITS, &mut boxes);
    Some(Share { id, boxes })
}

/// Adds to a `piece` those fittings that `were_held` and have lost their hold. `None` if that leaves it empty.
pub fn drop_fittings(solids: &mut Solids, were_held: &[SolidId], mut piece: Fragment) -> Option<Fragment> {
    let time = solids.time();
    for id in let_go(solids, were_held) {
        let before = piece.cells.len();
        piece.cells.extend(cells_in(&solids[id]));
        let copy = (piece.cells.len() > before).then(|| part_within(&solids[id], own_bounds(&solids[id], time), time));
        solids.remove(id);
        piece.solids.extend(copy.map(|copy| solids.add_loose(copy)));
    }
    (!piece.solids.is_empty()).then_some(piece)
}

pub fn break_off(solids: &mut Solids, materials: &mut Vec<Material>, piece: &Cells) -> Option<Fragment> {
    let (cells, time): (Vec<Vec3>, _) = (piece.centers().collect(), solids.time());
    let (region, mut shares) = (Aabb::of_points(cells.iter().copied()).grown(CELL), Vec::new());
    solids.visit_level(
        |boxes| boxes.overlap(&region),
        |id, solid| shares.extend(is_structure(solid).then(|| share_of(solids, id, piece)).flatten()),
    );
    if shares.iter().map(|share| share.boxes.len()).sum::<usize>() > MOST_SOLIDS {
        return None;
    }
    let (mut parts, mut cuts, fittings) = (Vec::new(), Vec::new(), held_within(solids, region));
    for Share { id, boxes } in shares {
        let whole = remaining_bounds(&solids[id], time);
        if piece.count() >= LEAST_CELLS {
            parts.extend(boxes.iter().map(|&kept| part_within(&solids[id], kept, time)));
        }
        if boxes.iter().any(|taken| taken.holds(whole.min) && taken.holds(whole.max)) {
            solids.remove(id);
        } else {
            cuts.push(Share { id, boxes });
        }
    }
    cuts.sort_by_key(|share| share.id.0);
    let ids = Vec::from_iter(cuts.iter().map(|share| share.id));
    let jobs = Vec::from_iter(solids.each_mut(&ids).map(|solid| (lining_of(solid, cells[0], materials), solid)));
    jobs.into_par_iter().zip(cuts).for_each(|((lining, solid), Share { boxes, .. })| {
        boxes.iter().for_each(|&taken| carve_box(solid, taken, lining, time));
    });
    solids.mark_dirty(Sphere::round(region.grown(MARGIN)));
    let cells = if parts.is_empty() { Vec::new() } else { cells };
    let piece = Fragment { solids: parts.into_iter().map(|part| solids.add_loose(part)).collect(), cells };
    drop_fittings(solids, &fittings, piece)
}

/// Parts a loose piece at the plane through `point`, or as near to that as each solid's own axes allow.
pub fn split(solids: &mut Solids, piece: Fragment, point: Vec3, normal: Vec3) -> [Fragment; 2] {
    /// The crack is this wide, and no solid is cut this near to its end. In metres.
    const CRACK: f32 = 0.08;
    const STUB: f32 = 0.3;
    let (time, mut halves) = (solids.time(), <[Fragment; 2]>::default());
    let side_of = |place: Vec3| usize::from((place - point).dot(normal) > 0.0);
    piece.cells.into_iter().for_each(|cell| halves[side_of(cell)].cells.push(cell));
    for id in piece.solids {
        let (whole, own) = (remaining_bounds(&solids[id], time), solids[id].body.frame_at(time));
        let (rates, middle) = (own.to_world.transpose() * normal, own.world_point(whole.center()));
        let axis = (rates * whole.size()).abs().max_position();
        let (offset, per_metre) = ((point - middle).dot(normal) / rates[axis], 1.0 / rates[axis].abs());
        if offset.abs() + STUB * per_metre >= whole.size()[axis] * 0.5 {
            halves[side_of(middle)].solids.push(id);
            continue;
        }
        let (mut low, mut high, cut) = (whole, whole, whole.center()[axis] + offset);
        (low.max[axis], high.min[axis]) = (cut - CRACK * 0.5 * per_metre, cut + CRACK * 0.5 * per_metre);
        let parts = [low, high].map(|kept| part_within(&solids[id], kept, time));
        solids.remove(id);
        for (side, part) in parts.into_iter().enumerate() {
            halves[side ^ usize::from(rates[axis] < 0.0)].solids.push(solids.add_loose(part));
        }
    }
    halves
}
