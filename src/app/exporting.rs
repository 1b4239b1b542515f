//! `--export`.

use std::io::Write;
use std::path::Path;

use super::Failure;
use crate::export;
use crate::files::unwritable;
use crate::level::Level;

pub fn run(level: &Level, path: &Path) -> Result<(), Failure> {
    let is_it =
        |file: &std::path::PathBuf| file.canonicalize().is_ok_and(|file| Some(file) == path.canonicalize().ok());
    if level.files().iter().any(is_it) {
        return Err(unwritable(path, "the level is made from it; choose another name").into());
    }
    let triangles = export::write(&level.scene, path)?;
    Ok(writeln!(std::io::stdout(), "wrote {}: {triangles} triangles", path.display())?)
}
