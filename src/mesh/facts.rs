//! What a bake has to report about its mesh.

use glam::DVec3;
use serde::{Deserialize, Serialize};

/// What was found in a mesh and what was done about it, in triangles unless named otherwise.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Findings {
    pub closed_parts: usize,
    pub capped_holes: usize,
    pub open_parts: usize,
    pub inward_parts: usize,
    pub duplicates: usize,
    pub two_sided: usize,
    pub degenerate: usize,
    pub flipped: usize,
    pub buried: usize,
    pub thickened: usize,
}

/// Facts about a baked file. Lengths are in the file's units.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Facts {
    pub triangles: usize,
    pub face_area: f64,
    pub bounds: [DVec3; 2],
    pub voxel_size: f64,
    pub resolution: u32,
    /// The way the sign was found: `winding`, `shell`, `winding+shell`, `rays`, `normals` or `brushes`.
    pub method: String,
    pub findings: Findings,
    pub warnings: Vec<String>,
}
