//! Hands each child of a quad the part of its parent's candidate list that it can see.
//!
//! The eight lanes are eight cones that tile the parent, two to a child. Each solid is tested against all of them
//! at once: first by its hull, then, if the hull is loose, by marching the cones through its field.

use glam::Vec3;

use crate::geometry::Span;
use crate::render::candidates::field::Field;
use crate::render::candidates::list::{Candidate, CandidateList, Cut, Depths, Representation};
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::stats::EvalCounter;
use crate::render::view::tile::BLOCKS_ACROSS;
use crate::scene::{Body, FIELD_MARGIN, Fit};
use crate::sdf::Rays;
use crate::simd::{Float, Mask, set_bits};

/// The cones' axes in quad coordinates. Lanes `i` and `i + 4` are the upper and lower halves of child `i`.
pub const CONE_X: Float = Float::new([-0.5, 0.5, -0.5, 0.5, -0.5, 0.5, -0.5, 0.5]);
pub const CONE_Y: Float = Float::new([-0.75, -0.75, 0.25, 0.25, -0.25, -0.25, 0.75, 0.75]);
const OTHER_HALF: [u32; 8] = [4, 5, 6, 7, 0, 1, 2, 3];
/// A cone stops once its next step would be less than this share of its radius.
const STALL: f32 = 0.6;
const MAX_CONE_STEPS: u32 = 24;
/// A cone is half a quad wide and a quarter high, so its corners are the square root of 5, over 8, from its axis.
const CONE_RADIUS: f32 = 0.28;
/// Spans are widened by this share of their depth, so that rounding never starts a ray inside its solid.
pub const DEPTH_SLACK: f32 = 1e-4;

/// The cone of a tile that holds a block.
#[inline(always)]
pub fn cone_at(block: usize) -> usize {
    let (column, row) = (block % BLOCKS_ACROSS, block / BLOCKS_ACROSS % BLOCKS_ACROSS);
    column / 4 + row / 4 * 2 + row / 2 % 2 * 4
}

pub struct Cones {
    pub rays: Rays,
    /// From an axis to the middles of two sides of its cone, at a depth of one metre.
    edges: [Vec3; 2],
    /// From an axis to a corner, likewise.
    pub radius: f32,
}

impl Cones {
    #[inline(always)]
    pub fn tiling(quad: Quad, camera: &Camera) -> Self {
        let size = quad.size as f32;
        Self {
            rays: camera.rays(quad.directions(camera, CONE_X, CONE_Y)),
            edges: [camera.right * (size * 0.25), camera.down * (size * 0.125)],
            radius: camera.pixel * size * CONE_RADIUS,
        }
    }

    #[inline(always)]
    pub fn span(&self, body: &Body, depths: Depths) -> Span {
        body.cone_span(&self.rays, self.edges).within(Span::new(depths.near, depths.far))
    }

    /// Moves each entry up to where the cone nears the surface, or past the exit if it never does. Every ray of a
    /// cone is within `t * radius` of its axis, so all may advance by what the field has to spare beyond that.
    /// The surface may be `margin` nearer than the field says. Marching pauses at depth `march_limit`.
    #[inline(never)]
    pub fn march(&self, field: &Field, mut span: Span, margin: f32, march_limit: f32) -> Span {
        let rate = 1.0 / (self.rays.direction.length() + self.radius);
        let mut active = span.is_open() & span.enter.lt(march_limit);
        for _ in 0..MAX_CONE_STEPS {
            if active.none() {
                break;
            }
            let width = span.enter * self.radius + margin;
            let spare = field.distance(self.rays.at(span.enter)) - width;
            span.enter += active.keep(spare.max(0.0) * rate);
            active &= spare.gt(width * STALL) & span.is_open() & span.enter.lt(march_limit);
        }
        span
    }
}

/// The union of each child's two spans, in lanes 0 to 3.
#[inline(always)]
fn by_child(span: Span, open: Mask) -> Span {
    let (enter, exit) = (open.select(span.enter, f32::INFINITY), open.keep(span.exit));
    Span::new(enter.min(enter.shuffle(OTHER_HALF)), exit.max(exit.shuffle(OTHER_HALF)))
}

#[inline(always)]
fn children_in(span: &Span) -> impl Iterator<Item = usize> + use<> {
    set_bits((span.is_open().bits() & 0b1111).into()).map(|child| child % 4)
}

#[inline(always)]
fn depths_of(span: &Span, child: usize) -> Depths {
    Depths { near: span.enter.lane(child) * (1.0 - DEPTH_SLACK), far: span.exit.lane(child) * (1.0 + DEPTH_SLACK) }
}

/// Fills `children`, nearest solid first. Cones are marched up to depth `march_limit`, beyond which solids are
/// probably hidden; 0 tests hulls only.
pub fn split<'a>(
    parent: &CandidateList<'a>,
    cones: &Cones,
    march_limit: f32,
    evals: &EvalCounter,
    children: &mut [CandidateList<'a>; 4],
) {
    children.iter_mut().for_each(CandidateList::clear);
    for candidate in &parent.solids {
        let field = parent.field(candidate, evals);
        evals.add(1 + candidate.cut_count);
        let hull = cones.span(field.body, candidate.depths);
        let is_marched = field.body.fit == Fit::Loose || !field.cuts.is_empty();
        let has_triangles = candidate.representation == Representation::Triangles;
        let margin = if has_triangles { field.body.voxel * FIELD_MARGIN } else { 0.0 };
        let cleared = if is_marched { cones.march(&field, hull, margin, march_limit) } else { hull };
        if cleared.is_open().none() {
            continue;
        }
        // Both halves of a child start at the nearer entry, even one that its cone cleared, so both need their
        // cutters from there on.
        let span = Span::new(by_child(cleared, cleared.is_open()).enter, by_child(hull, hull.is_open()).exit);
        let first_cuts: [u32; 4] = std::array::from_fn(|child| children[child].cuts.len() as u32);
        // Triangles are drawn wherever they are, so they also need the cutters that the cones went through.
        let cut_from = if has_triangles { Float::ZERO } else { span.enter * (1.0 - DEPTH_SLACK) };
        for cut in parent.cuts_of(candidate) {
            let inside = cones.span(&cut.cutter.body, cut.depths).within(Span::new(cut_from, hull.exit).within(hull));
            let inside = by_child(inside, inside.is_open());
            for child in children_in(&inside) {
                children[child].cuts.push(Cut { cutter: cut.cutter, depths: depths_of(&inside, child) });
            }
        }
        for child in children_in(&span) {
            let (candidates, first_cut) = (&mut children[child], first_cuts[child]);
            let depths = depths_of(&span, child);
            let stops_cones = cleared.is_open().bits() >> child & 0x11 == 0x11;
            let entry = Candidate {
                depths,
                stops_cones,
                first_cut,
                cut_count: candidates.cuts.len() as u32 - first_cut,
                ..*candidate
            };
            // The parent is in order, so the place is nearly always the end.
            let mut place = candidates.solids.len();
            candidates.solids.push(entry);
            while place > 0 && candidates.solids[place - 1].depths.near > depths.near {
                candidates.solids.swap(place, place - 1);
                place -= 1;
            }
        }
    }
}
