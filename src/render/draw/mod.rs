//! The recursion over quads, the ways in which each is filled, and what is done to the finished picture.

pub mod antialias;
pub mod block;
pub mod overlay;
pub mod patch;
pub mod quad;
pub mod sky;
pub mod stage;
