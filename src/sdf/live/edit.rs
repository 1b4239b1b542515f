//! Unites a tool, which can be any field, with a live volume.
//!
//! Foam and craters are both this. A volume of foam is a solid, while a volume of craters is subtracted from one.

use glam::{IVec3, Vec3};

use super::clearance::{BlockSummary, Clearance, CutFields};
use super::store::{BAND, Blocks, LiveVolume, corner};
use crate::geometry::Aabb;
use crate::sdf::bricks::{Samples, rows};
use crate::sdf::operator::smooth_min;
use crate::sdf::volume::CELLS;
use crate::simd::{Float, Vector};

/// From the middle of a block to its corners.
const HALF_DIAGONAL: f32 = CELLS as f32 * 0.867;
/// No cell that the surface passes through, and no stencil of a normal, reads a block that is this far from it.
const UNREAD: f32 = 3.0;
/// Samples that are within this distance of matter keep the tool's own value, so that a rim is where two smooth fields
/// cross, and stays sharp. Beyond it they rise at this rate until they meet the true distance.
const RIM: f32 = 2.0;
const RISE: f32 = 4.0;

/// The least that `tool` can be in a block.
fn least_in(block: IVec3, tool: &impl Fn(Vector) -> Float) -> f32 {
    tool((corner(block) + CELLS as f32 * 0.5).into()).lane(0) - HALF_DIAGONAL
}

/// Replaces each row of a block's `samples`, given its first sample's place and the row's points.
#[inline(always)]
fn change_rows(block: IVec3, samples: &mut Samples, change: impl Fn(Float, IVec3, Vector) -> Float) {
    for (row, values) in (0..).zip(samples.as_chunks_mut().0) {
        let first = block * CELLS as i32 + IVec3::new(0, row % 8, row / 8);
        let start = Vector::from(first.as_vec3());
        *values = change(Float::new(*values), first, Vector { x: start.x + Float::RAMP, ..start }).into();
    }
}

fn block_bounds(block: IVec3) -> Aabb {
    Aabb { min: corner(block), max: corner(block) + Vec3::splat(CELLS as f32) }
}

impl LiveVolume {
    /// Adds a tool that lies within `bounds`, with a fillet `blend` wide. Outside a union the distance is still true.
    pub fn add(&mut self, tool: &impl Fn(Vector) -> Float, bounds: Aabb, blend: f32) {
        let blocks = Blocks::over(bounds.grown(BAND));
        self.cover(blocks);
        self.include(bounds.grown(blend));
        for block in blocks.each().filter(|&block| least_in(block, tool) < BAND) {
            let mut samples = self.read(block);
            change_rows(block, &mut samples, |old, _, points| {
                let added = tool(points);
                old.lt(BAND).select(smooth_min(old, added, blend), old.min(added))
            });
            self.write(block, &mut samples, BAND);
        }
    }

    /// Takes away a tool that lies within `bounds`, and makes the distance true again where it was.
    pub fn cut(&mut self, tool: &impl Fn(Vector) -> Float, bounds: Aabb) {
        let Some(blocks) = Blocks::over(bounds.grown(BAND)).within(self.blocks()) else { return };
        let clearance = Clearance::measure(blocks, &|points| CutFields {
            body: self.volume().distances(&[points - self.origin()])[0],
            carved: Float::splat(2.0 * BAND),
            tool: tool(points),
        });
        for block in blocks.each().filter(|_| clearance.bites) {
            if clearance.summary(block).is_hollowed || least_in(block, tool) < BAND {
                let mut samples = self.read(block);
                change_rows(block, &mut samples, |old, first, points| {
                    let distance = clearance.row(first);
                    old.max(-tool(points)).max(distance.min((distance - RIM) * RISE)).min(BAND)
                });
                self.write(block, &mut samples, BAND);
            }
        }
    }

    /// Adds a tool to a volume that is subtracted from a body. In the void, that then reads minus the `clearance`.
    pub fn carve(&mut self, tool: &impl Fn(Vector) -> Float, clearance: &Clearance) {
        self.cover(clearance.blocks);
        for block in clearance.blocks.each() {
            let BlockSummary { to_body, to_matter, is_hollowed } = clearance.summary(block);
            let to_tool = least_in(block, tool);
            let uncut = self.level(block).map(|old| old.min(to_tool)).filter(|&least| least >= UNREAD * 0.5);
            match uncut {
                Some(least) if !is_hollowed && to_tool >= UNREAD => self.fill(block, least),
                // The body's own field says as much here.
                _ if !is_hollowed && to_body >= UNREAD => self.fill(block, -to_body),
                _ if to_matter >= BAND => {
                    self.fill(block, -to_matter);
                    self.include(block_bounds(block));
                }
                _ => self.carve_brick(block, tool, clearance),
            }
        }
    }

    fn carve_brick(&mut self, block: IVec3, tool: &impl Fn(Vector) -> Float, clearance: &Clearance) {
        let mut samples = self.read(block);
        change_rows(block, &mut samples, |old, first, points| {
            let distance = clearance.row(first);
            old.min(tool(points)).min(-distance.min((distance - RIM) * RISE))
        });
        if rows(&samples).any(|row| row.lt(0.0).any()) {
            self.include(block_bounds(block));
        }
        self.write(block, &mut samples, UNREAD);
    }
}
