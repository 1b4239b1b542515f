//! How levels are to be loaded.

use std::path::PathBuf;

#[derive(Clone, Default)]
pub struct LoadOptions {
    /// The folder that baked meshes are kept in.
    pub cache: Option<PathBuf>,
    /// Metres for each unit of a model or a map.
    pub scale: Option<f32>,
}
