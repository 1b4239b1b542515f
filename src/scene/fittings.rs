//! Fittings: signs, buttons and doors. They hang on the structure that they touch, and hold up nothing.

use glam::Vec3;

use super::cells::{CELL, brick_reach, bricks_in, cell_center, cells_of, is_structure};
use super::solids::Solids;
use super::{Solid, SolidId, Support};
use crate::geometry::Aabb;
use crate::simd::set_bits;

/// Anything with a longer diagonal is no fitting, in metres.
const LARGEST: f32 = 12.0;

/// Whether a decoration, or a part of a door or a button, can be one.
pub fn can_be_fitted(solid: &Solid) -> bool {
    solid.role.is_seen() && !solid.body.follows_the_clock() && solid.body.bounds.size().length() < LARGEST
}

fn is_fitted(solid: &Solid) -> bool {
    solid.support == Support::Fitted && solid.role.is_seen()
}

fn is_held(solids: &Solids, fitting: &Solid) -> bool {
    bricks_in(fitting.body.bounds.grown(CELL)).any(|brick| {
        let (own, region, mut is_held) = (cells_of(fitting, brick), brick_reach(brick), false);
        if own != 0 {
            solids.visit_level(
                |boxes| boxes.overlap(&region),
                |_, other| is_held = is_held || is_structure(other) && cells_of(other, brick) & own != 0,
            );
        }
        is_held
    })
}

fn fittings_within(solids: &Solids, region: Aabb) -> Vec<SolidId> {
    let mut found = Vec::new();
    solids.visit_level(|boxes| boxes.overlap(&region), |id, solid| found.extend(is_fitted(solid).then_some(id)));
    found
}

/// Those that reach into `region` and hang on something. The others float on purpose.
pub fn held_within(solids: &Solids, region: Aabb) -> Vec<SolidId> {
    Vec::from_iter(fittings_within(solids, region).into_iter().filter(|&id| is_held(solids, &solids[id])))
}

/// Of some fittings that `were_held`, those that are no longer, and any that hang on nothing but them.
pub fn let_go(solids: &Solids, were_held: &[SolidId]) -> Vec<SolidId> {
    let (mut loose, mut waiting) = (Vec::new(), were_held.to_vec());
    while let Some(id) = waiting.pop() {
        if is_fitted(&solids[id]) && !loose.contains(&id) && !is_held(solids, &solids[id]) {
            loose.push(id);
            waiting.extend(fittings_within(solids, solids[id].body.bounds.grown(CELL * 0.5)));
        }
    }
    loose
}

/// Points that fill a fitting evenly.
pub fn cells_in(fitting: &Solid) -> impl Iterator<Item = Vec3> {
    let of_brick = |brick| set_bits(cells_of(fitting, brick)).map(move |bit| cell_center(brick, bit));
    bricks_in(fitting.body.bounds.grown(CELL)).flat_map(of_brick)
}
