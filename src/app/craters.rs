//! `--craters`: damages a level before it is used.

use std::path::Path;

use super::points::point;
use crate::files::{FileError, Source};
use crate::game::dig_crater;
use crate::scene::Scene;

const MAX_BYTES: u64 = 1 << 20;

/// Makes the crater of a grenade that goes off at each point of a file.
pub fn dig(path: &Path, scene: &mut Scene) -> Result<(), FileError> {
    for (line, number) in Source::on_disk(path).read_text(MAX_BYTES)?.lines().zip(1..) {
        if let Some(center) = point(line).map_err(|cause| FileError::new(path, cause).at_line(number))? {
            dig_crater(scene, center);
        }
    }
    Ok(())
}
