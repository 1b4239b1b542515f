//! What one packet of control rays can prove about a whole quad: that solids are hidden, and that what is left is a
//! single smooth surface with nothing in front of it and no hole in it.

use glam::Vec3;

use super::cones::{CONE_X, CONE_Y, Cones, DEPTH_SLACK};
use super::patch::Patch;
use crate::render::candidates::field::Field;
use crate::render::candidates::hits::{Hits, NEAREST};
use crate::render::candidates::list::{Candidate, CandidateList};
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::quadratic::{CONTROL_X, CONTROL_Y, CORNERS, bows, centers, control_radius, worst_bows};
use crate::render::view::stats::EvalCounter;
use crate::render::view::tile::{BLOCK, blocks_of};
use crate::scene::{Body, Paint};
use crate::simd::{Float, Vector, packets};

/// Normals in a smooth patch differ from the first by less than this in each component.
const MAX_TURN: f32 = 0.45;
/// And along a side they stray from a straight line by less than this.
const MAX_NORMAL_BOW: f32 = 0.03;
/// The smallest quads get this many times as much leeway, since their errors cover few pixels.
const BLOCK_LEEWAY: f32 = 2.5;
/// How far the true surface may be from the interpolated one, in pixels.
const MAX_GAP: f32 = 0.3;
/// The field may also be out by this share of the height at which it is read, and by this many voxels.
const HEIGHT_ERROR: f32 = 0.15;
const VOXEL_ERROR: f32 = 0.06;
/// How far the middle of a side may bow in depth, as a share of the quad's width there.
const MAX_DEPTH_BOW: f32 = 0.08;
/// Single precision leaves lengths out by this share of themselves, plus this many metres.
const ROUNDING: f32 = 1e-6;
const LEAST_SLACK: f32 = 1e-5;
/// A face is flat if its corners' normals agree to this, and they lie within this many slacks of one plane.
const MAX_FLAT_TURN: f32 = 1e-3;
const MAX_FLAT_SLACKS: f32 = 50.0;
/// Another piece of a cut solid is out of the way beyond this multiple of the distance between control rays.
const PIECE_MARGIN: f32 = 1.1;
/// The field is checked at points this many times its finest detail apart.
const SAMPLE_SPACING: f32 = 1.5;
/// A cone has reached the surface if it stops within this many of its radii.
const MAX_CONE_HEIGHT: f32 = 1.8;

/// The plane `normal . p = offset`.
#[derive(Clone, Copy)]
struct Plane {
    normal: Vec3,
    offset: f32,
}

/// A convex face that fills the quad and so hides what is behind it.
struct Cover {
    plane: Option<Plane>,
    /// Lengths below this are rounding error.
    slack: f32,
}

impl Cover {
    /// How far `body` rises above the face, if that is flat.
    fn height_of(&self, body: &Body) -> f32 {
        self.plane.map_or(f32::INFINITY, |plane| body.support(plane.normal) - plane.offset)
    }
}

#[inline(always)]
fn spread(normals: Vector) -> Float {
    (normals - normals.lane(0)).abs().max_element()
}

/// Drops the solids and cutters that are hidden behind a convex solid which all four corners of a quad of `blocks` hit.
pub fn drop_hidden(candidates: &mut CandidateList, blocks: u64, controls: &Hits, points: Vector) {
    let id = controls.solid.lane(0);
    if id < 0 || controls.solid.eq(id).bits() & CORNERS != CORNERS || controls.depth.le(NEAREST).any() {
        return;
    }
    let Some(index) = candidates.solids.iter().position(|candidate| candidate.id == id) else { return };
    let front = candidates.solids[index];
    if !front.solid.body.is_convex || blocks & !front.blocks != 0 {
        return;
    }
    let is_corner = Float::RAMP.lt(4.0);
    // A convex surface is farthest at a corner.
    let far = is_corner.keep(controls.depth).greatest() * (1.0 + 2.0 * DEPTH_SLACK);
    let normal = controls.normal.lane(0).normalize_or_zero();
    let offset = normal.dot(points.lane(0));
    let slack = (far * 2.0 + offset.abs()) * ROUNDING + LEAST_SLACK;
    let is_flat = is_corner.keep(spread(controls.normal)).greatest() < MAX_FLAT_TURN
        && is_corner.keep((points.dot(normal) - offset).abs()).greatest() < slack * MAX_FLAT_SLACKS;
    let cover = Cover { plane: is_flat.then_some(Plane { normal, offset }), slack };

    // A cutter that may touch the face could open a hole in it, and then the face hides nothing.
    let cuts = candidates.cuts_of(&front);
    if cuts.iter().any(|cut| cut.depths.near <= far && cover.height_of(&cut.cutter.body) > -slack) {
        return;
    }
    candidates.solids[index].cut_count = 0;
    let is_hidden = |other: &Candidate| {
        let loses_ties = other.id < id;
        other.depths.near > far
            || cover.height_of(&other.solid.body) < if loses_ties { cover.slack } else { -cover.slack }
    };
    candidates.solids.retain(|other| other.id == id || !is_hidden(other));
}

/// The quad as one surface that can be interpolated, if it is one.
pub fn single_surface<'a>(
    quad: Quad,
    camera: &Camera,
    candidates: &CandidateList<'a>,
    controls: &Hits,
    evals: &EvalCounter,
) -> Option<Patch<'a>> {
    let id = controls.solid.lane(0);
    let leeway = if quad.size == BLOCK { BLOCK_LEEWAY } else { 1.0 };
    let alike = controls.solid.eq(id) & controls.material.eq(controls.material.lane(0)) & controls.depth.gt(NEAREST);
    if id < 0
        || !(alike & spread(controls.normal).lt(MAX_TURN) & worst_bows(controls.normal).lt(MAX_NORMAL_BOW * leeway))
            .all()
    {
        return None;
    }
    let bow = (bows(1.0 / controls.depth) * controls.depth).abs().greatest();
    let candidate =
        candidates.solids.iter().find(|candidate| candidate.id == id && blocks_of(quad) & !candidate.blocks == 0)?;
    let field = candidates.field(candidate, evals);
    // A depth error of one part in `1 / pixel` is about a pixel; a parabola takes up most of a bow.
    if bow > camera.pixel * quad.size as f32 * MAX_DEPTH_BOW || candidate.solid.paint == Paint::ByPart {
        return None;
    }
    let surface = Patch::through(quad, candidate.solid, controls);
    if field.is_convex() && candidates.solids.len() == 1 {
        return Some(surface);
    }
    let far = controls.depth.greatest() * (1.0 + 2.0 * bow + camera.pixel);
    let is_alone = candidates.solids.iter().all(|other| other.id == id || other.depths.near > far);
    (is_alone
        && (field.is_convex()
            || FieldCheck { quad, camera, field: &field, surface: &surface }.holds(candidate, controls, far)))
    .then_some(surface)
}

/// For a surface that is not convex, the control rays say nothing of what lies between them, so the field is asked.
struct FieldCheck<'d> {
    quad: Quad,
    camera: &'d Camera,
    field: &'d Field<'d>,
    surface: &'d Patch<'d>,
}

impl FieldCheck<'_> {
    /// Whether all that shows is one convex piece, the body or a cutter, with the others too far off to touch it.
    fn is_one_piece(&self, controls: &Hits) -> bool {
        let Field { body, cuts, evals } = *self.field;
        let points = self.camera.points(self.quad.directions(self.camera, CONTROL_X, CONTROL_Y), controls.depth);
        let margin = control_radius(&points) * PIECE_MARGIN;
        let pieces = cuts.iter().map(|cut| (&cut.cutter.body, -1.0)).chain([(body, 1.0)]);
        let mut near = pieces.filter(|(piece, sign)| {
            evals.add(piece.leaves);
            (piece.shape.distance(points) * *sign).gt(-margin).any()
        });
        near.next().is_some_and(|(piece, _)| piece.is_convex) && near.next().is_none()
    }

    /// Whether the field is `height`, for each metre of depth, at that height above a square grid on the surface.
    fn stands_off(&self, samples: usize, height: f32) -> bool {
        let Self { quad, camera, field, surface } = *self;
        (0..samples * samples / 16).all(|pair| {
            let mut depths = [Float::ZERO; 2];
            let points = packets!(2, |i| {
                let index = Float::RAMP + (pair * 16 + i * 8) as f32;
                let row = (index * (1.0 / samples as f32)).floor();
                let (x, y) = (centers(index - row * samples as f32, samples), centers(row, samples));
                let hits = surface.at(x, y);
                depths[i] = hits.depth;
                camera.points(quad.directions(camera, x, y), hits.depth) + hits.normal * (hits.depth * height)
            });
            field.distances(&points).into_iter().zip(depths).all(|(distance, depth)| {
                let allowed = depth * (camera.pixel * MAX_GAP + height * HEIGHT_ERROR) + field.body.voxel * VOXEL_ERROR;
                (distance - depth * height).abs().lt(allowed).all()
            })
        })
    }

    /// Whether the surface is where it was interpolated to be, on a grid as fine as its finest detail, and the air
    /// just above it is empty.
    fn matches_field(&self, far: f32, cones: &Cones) -> bool {
        let size = self.quad.size as f32;
        let spacing = (self.field.detail() * SAMPLE_SPACING / (far * self.camera.pixel)).max(1.0);
        let samples = ((size / spacing).ceil() as usize).next_power_of_two().max(4);
        // What is as thick as the control rays are far apart cannot float over the surface unseen.
        let is_coarse = spacing * 2.0 >= size;
        samples <= 8 && size <= 32.0 && self.stands_off(samples, 0.0) && (is_coarse || self.stands_off(4, cones.radius))
    }

    /// Whether the cones get all the way to the surface.
    fn is_in_sight(&self, candidate: &Candidate, cones: &Cones) -> bool {
        let stopped = cones.march(self.field, cones.span(self.field.body, candidate.depths), 0.0, f32::INFINITY).enter;
        let hits = self.surface.at(CONE_X, CONE_Y);
        let height = (hits.depth - stopped) * -hits.normal.dot(cones.rays.direction);
        height.lt(hits.depth * (cones.radius * MAX_CONE_HEIGHT)).all()
    }

    fn holds(&self, candidate: &Candidate, controls: &Hits, far: f32) -> bool {
        let cones = Cones::tiling(self.quad, self.camera);
        let is_whole = !self.field.cuts.is_empty() && self.is_one_piece(controls) || self.matches_field(far, &cones);
        is_whole && self.is_in_sight(candidate, &cones)
    }
}
