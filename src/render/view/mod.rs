//! What is drawn and where: the camera, the picture and its tiles, the settings, and interpolation across a quad.

pub mod camera;
pub mod image;
pub mod pyramid;
pub mod quadratic;
pub mod settings;
pub mod stats;
pub mod tile;
pub mod tone;
