//! A scene's solids as a mesh file, for other programs.

mod contour;
mod files;
mod simplify;
mod solids;
mod surface;

pub use files::FileType;

use std::path::Path;

use rayon::prelude::*;

use crate::files::{Durability, FileError, unwritable, write_atomically};
use crate::scene::Scene;
use surface::Surface;

/// One for each solid that is seen.
fn surfaces(scene: &Scene) -> Vec<Surface> {
    let (extent, seen) = (solids::extent(scene), scene.level_solids().par_iter().filter(|solid| solid.role.is_seen()));
    seen.map(|solid| solids::surface_of(solid, scene, extent)).filter(|it| !it.triangles.is_empty()).collect()
}

/// The type of file goes by its name. Returns the number of triangles.
pub fn write(scene: &Scene, path: &Path) -> Result<usize, FileError> {
    let (file_type, mut bytes) =
        (FileType::of(path).ok_or_else(|| unwritable(path, "its type is unknown"))?, Vec::new());
    let surfaces = surfaces(scene);
    if surfaces.is_empty() {
        return Err(unwritable(path, "the level has no solid that can be seen"));
    }
    file_type.write(&surfaces, &mut bytes).map_err(|error| unwritable(path, error))?;
    write_atomically(path, &bytes, Durability::Synced)?;
    Ok(surfaces.iter().map(|surface| surface.triangles.len()).sum())
}

#[cfg(test)]
mod tests;
