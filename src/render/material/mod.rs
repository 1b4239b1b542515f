//! The colour and finish of surfaces, before any light falls on them.
//!
//! An albedo is kept as its square root, which is the scale in which images are stored and patterns are mixed.

pub mod channels;
mod coarse;
pub mod coats;
pub mod painter;
pub mod palette;
pub mod pattern;
pub mod projection;
pub mod triangles;
