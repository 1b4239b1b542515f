//! What is asked of a bake: which file, how finely, and how its inside is found.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::files::Source;

/// The default voxel, in metres, of a field that is drawn and of one that only lights.
const DRAWN_VOXEL: f64 = 0.025;
const LIGHTING_VOXEL: f64 = 0.05;
pub const RESOLUTIONS: std::ops::RangeInclusive<u32> = 16..=512;

/// How inside is told from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Sign {
    Auto,
    Rays,
    Normals,
    Shell,
}

/// How large a mesh is in the level, as far as is known before it is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Extent {
    /// The greatest `height` of any instance, in metres.
    pub height: f32,
    /// The greatest scale of any instance that keeps the file's units.
    pub scale: f32,
    /// The greatest length given to the longest side, in metres.
    pub longest: f32,
    /// Whether any instance is blended, rounded or otherwise changed, and so is drawn from its field.
    pub is_reshaped: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Resolution {
    /// Voxels along the longest side.
    Fixed(u32),
    Following(Extent),
}

impl Resolution {
    pub(super) fn voxels(self, size: DVec3) -> u32 {
        let extent = match self {
            Self::Fixed(voxels) => return voxels,
            Self::Following(extent) => extent,
        };
        let scale = f64::from(extent.scale).max(f64::from(extent.height) / height_of(size));
        let metres = (size.max_element() * scale).max(extent.longest.into());
        // Where the triangles give the detail, a coarser field lights as well and stays in the processor's cache.
        let voxel = if extent.is_reshaped { DRAWN_VOXEL } else { LIGHTING_VOXEL };
        // No more than 256 voxels, until they would be 10 cm.
        let wanted = (metres / voxel).clamp(64.0, 256.0).max(metres / 0.1).min(512.0);
        (wanted / 16.0).round() as u32 * 16
    }
}

/// A flat mesh has no height to scale by, so its longest side stands in.
pub fn height_of(size: DVec3) -> f64 {
    if size.y > size.max_element() * 1e-6 { size.y } else { size.max_element() }
}

#[derive(Clone, Debug)]
pub struct Request {
    pub source: Source,
    pub resolution: Resolution,
    pub sign: Sign,
}
