//! What is done to the picture once its tiles are drawn.

pub mod antialias;
pub mod bloom;
pub mod exposure;
