//! The first stage of a tile: finds the surface at each pixel, by whichever means suits each solid.

pub mod buffer;
pub mod quads;
pub mod transparent;
