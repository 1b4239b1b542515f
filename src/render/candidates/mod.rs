//! The few solids that a group of rays has to consider, their fields, and what the rays hit.

pub mod field;
pub mod hits;
pub mod list;
pub mod stream;
