//! From light and material to linear colour.

pub mod blocks;
pub mod patch;
pub mod shader;
pub mod sky;
