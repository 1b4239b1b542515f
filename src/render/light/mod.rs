//! How much light arrives at points on surfaces: shadows, occlusion and lamps.

pub mod adaptive;
pub mod free_space;
pub mod guide;
pub mod lighting;
pub mod occlusion;
pub mod probe_reader;
pub mod probes;
pub mod setup;
pub mod shadow;
mod shadow_convex;
mod shadow_march;
mod shadow_mesh;
mod shadow_rays;
pub mod tile;
pub mod upsample;
