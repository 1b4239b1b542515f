//! From light and material to colour.

pub mod afar;
pub mod mesh;
pub mod paint;
pub mod pattern;
pub mod projection;
pub mod shader;
pub mod sky;
