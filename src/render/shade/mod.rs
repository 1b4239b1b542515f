//! From light and material to colour.

pub mod pattern;
pub mod shader;
pub mod sky;
