//! The recursion over quads, the ways in which each is filled, and what is done to the finished picture.

pub mod block;
pub mod clear;
pub mod mirrors;
pub mod overlay;
pub mod patch;
pub mod puffs;
pub mod quad;
pub mod sky;
pub mod stage;
