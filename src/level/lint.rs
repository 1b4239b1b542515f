//! Things that a level may say, but probably does not mean.

use glam::Vec3;

use super::builtin;
use super::diagnostic::Problem;
use super::table::{COORDINATE, Table};
use crate::files::Source;
use crate::scene::Scene;

/// `root` has been read without error.
pub fn doubts(root: &Table, scene: &Scene, source: &Source) -> Result<Vec<Problem>, Problem> {
    let mut doubts = Vec::new();
    let section = |key: &str| root.get(key).map(|value| value.table()).transpose();
    if let Some(next) = root.get("next")
        && builtin::source(&next.path()?).is_none()
        && !source.sibling(&next.path()?).is_file()
    {
        doubts.push(next.problem("`next` names no file or built-in level"));
    }
    if let Some(player) = section("player")?
        && let Some(limit) = player.get("fall_limit")
        && limit.number(COORDINATE)? > player.vector("position", COORDINATE)?.y
    {
        doubts.push(
            limit.problem("`fall_limit` is above the player's start").with_help("it is a height, and usually negative"),
        );
    }
    if let Some(direction) = section("sun")?.and_then(|sun| sun.get("direction"))
        && scene.sun.direction.y < 0.0
        && scene.sun.spin == Vec3::ZERO
    {
        doubts.push(
            direction
                .problem("the sun is below the horizon, and gives no light")
                .with_help("`direction` points towards the sun"),
        );
    }
    for table in root.tables("pickup", usize::MAX)?.into_iter().chain(section("exit")?) {
        let position = table.require("position")?;
        if scene.field((position.vector(COORDINATE)? + Vec3::Y).into()).lane(0) < 0.0 {
            doubts.push(position.problem("this is inside a solid, where it cannot be reached"));
        }
    }
    Ok(doubts)
}
