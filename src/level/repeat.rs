//! `repeat` and `mirror`. Both make real copies, so each has its own tight bounds and an exact field, which folding
//! space would not give.

use glam::{UVec3, Vec3};

use super::diagnostic::Problem;
use super::table::{COORDINATE, Table};
use crate::geometry::rotation;
use crate::sdf::Placement;

const MAX_COPIES: u32 = 100_000;

/// Where the copies go within the object's parent; the first is the object itself.
pub fn repeats(object: &Table) -> Result<Vec<Placement>, Problem> {
    let Some(table) = object.section("repeat", &["count", "step", "center", "axis", "angle"])? else {
        return Ok(vec![Placement::IDENTITY]);
    };
    let count = table.require("count")?;
    if count.is_list() {
        table.allow(&["count", "step"])?;
        let [x, y, z] = count.array("one number, or three for a grid")?.map(|count| count.integer(1..=MAX_COPIES));
        let (counts, step) = (UVec3::new(x?, y?, z?), table.require("step")?.vector(COORDINATE)?);
        if counts.as_u64vec3().element_product() > MAX_COPIES.into() {
            return Err(count.problem(format!("the grid has more than {MAX_COPIES} copies, which is the limit")));
        }
        let cell = |i: u32| UVec3::new(i % counts.x, i / counts.x % counts.y, i / (counts.x * counts.y));
        return Ok((0..counts.element_product()).map(|i| Placement::at(cell(i).as_vec3() * step)).collect());
    }

    let count = count.integer(1..=MAX_COPIES)?;
    let (step, center) = (table.vector("step", COORDINATE)?, table.vector("center", COORDINATE)?);
    let is_radial =
        table.get("step").is_none() || ["center", "axis", "angle"].iter().any(|key| table.get(key).is_some());
    let axis = table.choice("axis", &[("y", Vec3::Y), ("x", Vec3::X), ("z", Vec3::Z)])?;
    let angle = table.number("angle", -360.0..=360.0, if is_radial { 360.0 / count as f32 } else { 0.0 })?;
    let copy = |i: u32| {
        let turn = axis * (angle * i as f32);
        Placement { rotation: turn, ..Placement::at(center - rotation(turn) * center + step * i as f32) }
    };
    Ok((0..count).map(copy).collect())
}

/// The reflections across the parent's planes; the first is none.
pub fn mirrors(object: &Table) -> Result<Vec<Placement>, Problem> {
    let mut images = vec![Placement::IDENTITY];
    let Some(value) = object.get("mirror") else { return Ok(images) };
    let axes = value.text().unwrap_or_default().trim().to_ascii_lowercase();
    if axes.is_empty() || axes.contains(|letter| !matches!(letter, 'x'..='z')) {
        return Err(value.problem("`mirror` must be axes to flip, such as \"x\" or \"xz\""));
    }
    for (letter, axis) in ['x', 'y', 'z'].into_iter().zip(Vec3::AXES) {
        if axes.contains(letter) {
            let flipped = |image: Placement| Placement { scale: image.scale * (1.0 - 2.0 * axis), ..image };
            images.extend(images.clone().into_iter().map(flipped));
        }
    }
    Ok(images)
}
