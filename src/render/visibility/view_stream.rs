//! Marches a tile's view rays, or its cones, through one field, with no lane left idle.
//!
//! Each round first works out every address, then reads every cell, and then packs the rays that go on together.

use glam::Vec3;

use super::tracers::{CREEPING_PIXELS, REFINEMENT, TOLERANCE, chord};
use crate::render::candidates::field::Field;
use crate::render::candidates::hits::NEAREST;
use crate::render::candidates::list::TIE;
use crate::render::candidates::stream::{Bricks, Reading};
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::tile::TILE;
use crate::sdf::Lookup;
use crate::simd::{Float, LANES, Mask, Packed, Vector, lanes_among};

/// The most rays at once: one for each pixel of a tile, and for the row and the column beyond it.
pub const MOST_RAYS: usize = (TILE + 1) * (TILE + 1);
/// So many packets' lookups are begun before any is finished.
const IN_FLIGHT: usize = 12;
/// A cone stops once its next step would be less than this share of its radius.
const STALL: f32 = 0.35;

/// Near an edge in a baked field, steps are longer by this many pixels. That cuts half as much off a right angle.
const EDGE_STEP: f32 = 0.7;

/// What is marched.
#[derive(Clone, Copy)]
pub enum Beam {
    Rays,
    /// Their radius, in pixels.
    Cones(f32),
}

pub struct ViewStream {
    /// For each ray: its place in the tile, in pixels across and down; its depth; the depth at which it ends; the
    /// depth that it gains for each metre; its last step, and the field before that.
    live: Packed<7>,
    /// For each that has stopped at the surface: its place and its depth.
    pub stopped: Packed<3>,
    lookups: [Lookup; IN_FLIGHT],
}

/// The view rays through a tile.
#[derive(Clone, Copy)]
pub struct TileRays {
    /// Through the middle of its first pixel.
    first: Vec3,
    right: Vec3,
    down: Vec3,
}

impl TileRays {
    pub fn new(camera: &Camera, tile: Quad) -> Self {
        let first = camera.directions((tile.x as f32 + 0.5).into(), (tile.y as f32 + 0.5).into()).lane(0);
        Self { first, right: camera.right, down: camera.down }
    }

    #[inline(always)]
    pub fn at(&self, x: Float, y: Float) -> Vector {
        Vector::from(self.right).fast_mul_add(x, Vector::from(self.down).fast_mul_add(y, self.first))
    }
}

impl ViewStream {
    pub fn new() -> Self {
        Self {
            live: Packed::with_capacity(MOST_RAYS),
            stopped: Packed::with_capacity(MOST_RAYS),
            lookups: Default::default(),
        }
    }

    /// Adds the `lanes` of a packet, each of which is to go from one depth to another.
    #[inline(always)]
    pub fn push(&mut self, [x, y]: [Float; 2], direction: Vector, [start, end]: [Float; 2], lanes: Mask) {
        let rate = direction.fast_dot(direction).fast_recip_sqrt();
        self.live.push([x, y, start, end, rate, Float::ZERO, Float::ZERO], lanes & start.le(end));
    }

    /// Marches all that have been pushed through `field`.
    #[inline(never)]
    pub fn march(&mut self, field: &Field, camera: &Camera, rays: &TileRays, beam: Beam, steps: u32) {
        let (Self { live, stopped, lookups }, body, bricks) = (self, field.body, Bricks::of(field.body, field.cuts));
        let frame = &bricks.map_or(body, |bricks| bricks.body).frame;
        let (eye, to_local) = (frame.local_point(camera.eye), frame.to_local);
        let local = TileRays { first: to_local * rays.first, right: to_local * rays.right, down: to_local * rays.down };
        let (widening, within, curve) = match beam {
            Beam::Cones(radius) => (radius * camera.pixel, radius * camera.pixel * STALL, 0.0),
            Beam::Rays if field.uncarved().cuts.is_empty() => {
                (0.0, camera.pixel * TOLERANCE, bricks.map_or(body.curve, |bricks| bricks.body.detail))
            }
            // Where a cut is flush with a surface the field touches zero with nothing there, so a ray has to get inside.
            Beam::Rays => (0.0, -TIE, 0.0),
        };
        let [least_step, edge_step] = match beam {
            Beam::Cones(_) => [0.0; 2],
            Beam::Rays => [TOLERANCE, if within > 0.0 { EDGE_STEP } else { 0.0 }].map(|pixels| pixels * camera.pixel),
        };
        stopped.restart();
        for step in 1..=steps {
            let rows = live.restart();
            if rows == 0 {
                break;
            }
            // What is still going at the last step is creeping along a surface. A cone has to stay on the safe side.
            let within = match beam {
                _ if step < steps => within,
                Beam::Rays => camera.pixel * CREEPING_PIXELS,
                Beam::Cones(_) => f32::INFINITY,
            };
            field.evals.add(bricks.map_or(0, |_| rows.div_ceil(LANES) as u32));
            for flight in (0..rows).step_by(IN_FLIGHT * LANES) {
                for (first, lookup) in (flight..rows).step_by(LANES).zip(&mut *lookups) {
                    let (Some(bricks), [x, y, t, ..]) = (bricks, live.packet(first)) else { break };
                    bricks.volume.begin(local.at(x, y).fast_mul_add(t, eye), lookup);
                }
                for (first, lookup) in (flight..rows).step_by(LANES).zip(&*lookups) {
                    let [x, y, t, end, rate, last_step, last_distance] = live.packet(first);
                    let points = || camera.points(rays.at(x, y), t);
                    let Reading { distance, is_sharp, is_near_rim } = match bricks {
                        Some(bricks) => bricks.finish(lookup, || (*field, points())),
                        None => Reading {
                            distance: field.distance(points()),
                            is_sharp: Mask::NONE,
                            is_near_rim: Mask::NONE,
                        },
                    };
                    let spare = t.fast_mul_add(-widening, distance);
                    let (lanes, has_arrived) = (lanes_among(first, rows), spare.lt(t * within));
                    if (lanes & has_arrived).any() {
                        // A ray ends where the line through its last two samples crosses zero.
                        let fall = last_distance - distance;
                        let per_metre = (fall.gt(0.0) & last_step.gt(0.0)).select(last_step * fall.fast_recip(), rate);
                        let ahead = (distance * per_metre).min(t * (camera.pixel * TOLERANCE * REFINEMENT));
                        stopped.push(
                            [x, y, if widening == 0.0 { (t + ahead).max(NEAREST) } else { t }],
                            lanes & has_arrived,
                        );
                    }
                    let longer = (is_sharp | is_near_rim)
                        .select(t * edge_step, chord(t * camera.pixel, curve))
                        .max(t * least_step);
                    // A cone widens as it goes, which takes up some of its step.
                    let next = (spare + longer).fast_mul_add(rate * (1.0 - widening), t).min(end);
                    live.push([x, y, next, end, rate, next - t, distance], lanes & !has_arrived & t.lt(end));
                }
            }
        }
        live.restart();
    }
}
