//! What each pixel sees: cones, rays, and the proofs that let a quad do without them.

pub mod caster;
pub mod cones;
pub mod coverage;
pub mod damage;
pub mod faces;
pub mod lattice;
pub mod patch;
pub mod projected;
pub mod proof;
pub mod raster;
mod squares;
pub mod trace;
pub mod tracers;
mod view_stream;
pub mod visible;
