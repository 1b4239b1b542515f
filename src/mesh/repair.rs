//! Decides what in a messy model is solid: the `auto` sign.
//!
//! Every piece becomes either a closed surface, whose inside is exact by winding number, or a sheet of fixed
//! thickness. A hole is capped only where the cap will not be noticed, so the field changes sign at real
//! triangles alone and can have no specks, streaks or phantom lids.

use glam::Vec3;
use rayon::prelude::*;

use super::Findings;
use super::cutouts::{Cutouts, Trim};
use super::geometry::Enclosure;
use super::topology::{Piece, pieces, volume};
use super::triangles::{Triangle, TriangleSet};
use crate::geometry::Aabb;
use crate::triangles::Sides;

/// Nothing is left thinner than this many voxels, or it could fall between the samples.
pub const LEAST_THICKNESS: f32 = 1.6;
/// A hole is a flaw, not an opening, if it is under this share of its piece's area.
const SMALL_HOLE: f32 = 0.07;
/// How far to step off a triangle to ask what is in front of it, in voxels.
const NUDGE: f32 = 0.01;
/// Triangles that are partly buried or partly thin are cut down to about this size, in voxels.
const TRIM_SIZE: f32 = 2.5;

pub struct Repaired {
    /// What distance is measured to.
    pub surface: TriangleSet,
    /// Closed surfaces, for the sign.
    pub closed: Vec<Triangle>,
    pub has_sheets: bool,
    pub enclosure: Enclosure,
}

/// A fan of triangles that closes one hole.
fn cap(rim: &[u32], positions: &[Vec3], like: &Triangle) -> Vec<Triangle> {
    let point = |index: usize| positions[rim[index % rim.len()] as usize];
    let center = (0..rim.len()).map(point).sum::<Vec3>() / rim.len() as f32;
    (0..rim.len()).map(|i| Triangle { corners: [point(i + 1), point(i), center], ..*like }).collect()
}

fn area(triangles: &[Triangle]) -> f32 {
    triangles.iter().map(|triangle| triangle.area_vector().length() * 0.5).sum()
}

/// Neither already small nor a sliver.
fn is_worth_halving(triangle: &Triangle) -> bool {
    let radius = triangle.radius();
    radius > TRIM_SIZE * 0.6 && area(&[*triangle]) > radius * 0.1
}

/// Whether nobody would see `cap`: it is a level underside below the height `low`, or it lies inside or against
/// another piece.
fn is_out_of_sight(cap: &[Triangle], low: f32, model: &TriangleSet) -> bool {
    let bounds = Aabb::of_points(cap.iter().flat_map(|triangle| triangle.corners));
    let outward = cap.iter().map(Triangle::area_vector).sum::<Vec3>().normalize_or_zero();
    if outward.y < -0.9 && bounds.min.y < low && bounds.size().y < 1.0 + bounds.size().max_element() * 0.03 {
        return true;
    }
    cap.iter().step_by(cap.len().div_ceil(12)).all(|triangle| {
        let ahead = model.first_crossing(triangle.center() - outward * NUDGE, outward, f32::INFINITY, |_| true);
        ahead.is_some_and(|crossing| crossing.slope > 0.0 || crossing.distance < 1.0)
    })
}

/// Keeps what shows of `triangle`. Faces buried in another solid would pull the field towards zero inside it, and
/// dent the surface along every seam.
fn keep_exposed(triangle: Triangle, solids: &TriangleSet, kept: &mut Vec<Triangle>) -> Exposure {
    let (center, normal) = (triangle.center(), triangle.normal());
    let is_exposed = |point: Vec3| !solids.encloses(point + normal * NUDGE);
    let radius = triangle.radius();
    let exposed = if !solids.has_neighbour(center, radius + NUDGE, triangle.part) {
        is_exposed(center)
    } else if !is_worth_halving(&triangle) {
        is_exposed(center) || triangle.corners.iter().any(|corner| is_exposed(corner.lerp(center, 0.15)))
    } else {
        let start = kept.len();
        if triangle.halves().map(|half| keep_exposed(half, solids, kept)) != [Exposure::Whole; 2] {
            return Exposure::Less;
        }
        kept.truncate(start);
        true
    };
    kept.extend(exposed.then_some(triangle));
    if exposed { Exposure::Whole } else { Exposure::Less }
}

#[derive(Clone, Copy, PartialEq)]
enum Exposure {
    Whole,
    Less,
}

/// How much to thicken `triangle` at `point`, for the far side of its piece to be far enough behind it.
fn shortfall(triangle: &Triangle, point: Vec3, surface: &TriangleSet) -> f32 {
    let normal = triangle.normal();
    let back =
        surface.first_crossing(point + normal * NUDGE, -normal, LEAST_THICKNESS, |crossing| crossing.slope > 0.7);
    back.map_or(0.0, |back| (LEAST_THICKNESS - back.distance) * 0.5).max(triangle.thickening)
}

/// Appends `triangle` with its thickening, in parts if that varies across it as it does on a blade.
fn push_thickened(triangle: &Triangle, surface: &TriangleSet, out: &mut Vec<Triangle>) {
    let center = triangle.center();
    let middle = shortfall(triangle, center, surface);
    let differs =
        |corner: &Vec3| (shortfall(triangle, corner.move_towards(center, 0.5), surface) - middle).abs() > 0.06;
    if is_worth_halving(triangle) && triangle.corners.iter().any(differs) {
        triangle.halves().iter().for_each(|half| push_thickened(half, surface, out));
    } else {
        out.push(Triangle { thickening: middle, ..*triangle });
    }
}

/// Thickens the faces of closed pieces wherever the far side is too close behind them.
fn thicken(surface: TriangleSet, findings: &mut Findings) -> TriangleSet {
    let thickened = |group: &[Triangle]| {
        // Neighbours that all fit within a voxel or so can share one answer.
        let is_tiny = Aabb::of_points(group.iter().flat_map(|triangle| triangle.corners)).size().max_element() < 1.5;
        if is_tiny
            && group.iter().all(|triangle| triangle.thickening == 0.0)
            && shortfall(&group[0], group[0].center(), &surface) == 0.0
        {
            return None;
        }
        let mut out = Vec::new();
        group.iter().for_each(|triangle| push_thickened(triangle, &surface, &mut out));
        Some(out)
    };
    let groups: Vec<Option<Vec<Triangle>>> = surface.triangles.par_chunks(8).map(thickened).collect();
    findings.thickened = groups.iter().flatten().flatten().filter(|triangle| triangle.thickening > 0.0).count();
    if findings.thickened == 0 {
        return surface;
    }
    TriangleSet::new(
        groups
            .iter()
            .zip(surface.triangles.chunks(8))
            .flat_map(|(new, old)| new.as_deref().unwrap_or(old))
            .copied()
            .collect(),
    )
}

#[derive(Default)]
struct Classified {
    solid: Vec<Triangle>,
    /// Closed pieces that face inwards: rooms, or cavities in a solid.
    inward: Vec<Vec<Triangle>>,
    sheets: Vec<Triangle>,
    caps: Vec<Triangle>,
    may_overlap: bool,
}

fn sort_pieces(
    pieces: Vec<Piece>,
    positions: &[Vec3],
    written: &[Triangle],
    cutouts: &Cutouts,
    findings: &mut Findings,
) -> Classified {
    let model = std::cell::LazyCell::new(|| TriangleSet::new(written.to_vec()));
    let bounds =
        Aabb::of_points(pieces.iter().flat_map(|piece| &piece.faces).map(|face| positions[face.corners[0] as usize]));
    let low = bounds.min.y + 1.0 + bounds.size().y * 0.25;
    let mut sorted = Classified { may_overlap: pieces.len() > 1, ..Default::default() };
    for piece in pieces {
        let first = piece.faces[0].source;
        let as_triangle = |face: &super::topology::Face| Triangle {
            corners: face.corners.map(|corner| positions[corner as usize]),
            thickening: 0.0,
            face: face.source,
            part: if piece.is_tangled { face.source } else { first },
        };
        let mut triangles: Vec<Triangle> = piece.faces.iter().map(as_triangle).collect();
        let own_area = area(&triangles);
        let caps: Vec<Vec<Triangle>> = piece.holes.iter().map(|rim| cap(rim, positions, &triangles[0])).collect();
        let enclosed = volume(triangles.iter().chain(caps.iter().flatten()).map(|triangle| triangle.corners));
        // What can be seen into has no inside.
        let has_holes = piece.faces.iter().any(|face| cutouts.has_holes[face.source as usize]);
        let has_volume = enclosed.abs() > f64::from(own_area) * 0.02 && !has_holes;
        let is_two_sided = piece.is_two_sided();
        let may_cap = |cap: &Vec<Triangle>| match area(cap) / own_area {
            // One lost triangle is a flaw even in a model of very few.
            share if cap.len() == 3 && share < SMALL_HOLE * 2.0 => true,
            // A piece with an inside to be seen means its openings.
            share if is_two_sided => share < SMALL_HOLE * 0.1,
            share => share < SMALL_HOLE || is_out_of_sight(cap, low, &model),
        };
        sorted.may_overlap |= piece.is_tangled;
        if has_volume && enclosed > 0.0 && caps.iter().all(may_cap) {
            findings.closed_parts += 1;
            findings.capped_holes += caps.len();
            sorted.solid.append(&mut triangles);
            // A cap takes its colour from the face nearest to it.
            let colored = |patch: Triangle| Triangle {
                face: model.triangles[model.nearest(patch.center()).triangle].face,
                ..patch
            };
            sorted.caps.extend(caps.into_iter().flatten().map(colored));
        } else if has_volume && caps.is_empty() {
            sorted.inward.push(triangles);
        } else {
            *if has_volume && enclosed < 0.0 { &mut findings.inward_parts } else { &mut findings.open_parts } += 1;
            sorted.sheets.append(&mut triangles);
        }
    }
    sorted
}

/// `written` are the model's `faces` as triangles, and `positions` are in voxels.
pub fn repair(
    positions: &[Vec3],
    faces: &[[u32; 3]],
    written: &[Triangle],
    cutouts: &Cutouts,
    findings: &mut Findings,
) -> Repaired {
    let pieces = pieces(positions, faces, findings);
    let Classified { solid, inward, mut sheets, caps, may_overlap } =
        sort_pieces(pieces, positions, written, cutouts, findings);
    let mut solids = TriangleSet::new([&solid[..], &caps].concat());

    let mut cavities = Vec::new();
    for piece in inward {
        let is_cavity =
            piece.iter().step_by(piece.len().div_ceil(16)).all(|triangle| solids.encloses(triangle.center()));
        findings.inward_parts += usize::from(!is_cavity);
        if is_cavity { &mut cavities } else { &mut sheets }.extend(piece);
    }
    let mut enclosure = Enclosure { sides: vec![Sides::Sheet; written.len()], caps };
    for triangle in solid.iter().chain(&cavities) {
        let agrees = triangle.area_vector().dot(written[triangle.face as usize].area_vector()) > 0.0;
        enclosure.sides[triangle.face as usize] = if agrees { Sides::Outward } else { Sides::Inward };
    }
    if !cavities.is_empty() {
        solids = TriangleSet::new([solids.triangles, cavities].concat());
    }
    // A face with no area would be thickened into a rod that the model never showed.
    sheets.retain(|sheet| sheet.area_vector().length() > sheet.radius().powi(2) * 1e-4);
    sheets = cutouts.trim(&sheets, Trim::Field);
    // Faces so small that welding took them all are still something to show.
    if sheets.is_empty() && solids.triangles.is_empty() {
        sheets = written.to_vec();
    }
    sheets.iter_mut().for_each(|sheet| sheet.thickening = LEAST_THICKNESS * 0.5);

    let (closed, has_sheets) = (solids.triangles.clone(), !sheets.is_empty());
    if closed.is_empty() {
        findings.thickened = sheets.len();
        return Repaired { surface: TriangleSet::new(sheets), closed, has_sheets, enclosure };
    }
    let surface = if may_overlap {
        let trim = |triangle: &Triangle| {
            let mut kept = Vec::new();
            (keep_exposed(*triangle, &solids, &mut kept), kept)
        };
        let (exposures, kept): (Vec<_>, Vec<_>) = closed.par_iter().chain(&sheets).map(trim).unzip();
        findings.buried = exposures.into_iter().filter(|&exposure| exposure == Exposure::Less).count();
        if kept.iter().all(Vec::is_empty) { solids } else { TriangleSet::new(kept.concat()) }
    } else {
        solids
    };
    Repaired { surface: thicken(surface, findings), closed, has_sheets, enclosure }
}
