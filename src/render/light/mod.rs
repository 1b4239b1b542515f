//! How much light arrives at points on surfaces: shadows, occlusion, lamps and probes.

pub mod adaptive;
pub mod free_space;
pub mod lighting;
pub mod merging;
mod occlusion;
pub mod probe_reader;
pub mod probes;
pub mod sampler;
pub mod samples;
pub mod setup;
mod shadow;
mod shadow_convex;
mod shadow_march;
mod shadow_merged;
mod shadow_rays;
mod shadow_stream;
