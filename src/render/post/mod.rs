//! What is measured of finished tiles, and what is done to the picture after the tone curve.

pub mod antialias;
pub mod bloom;
pub mod exposure;
pub mod overlay;
