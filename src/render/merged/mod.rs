//! The merged field: the still solids in one baked field, in levels round the eye.
//!
//! A ray that passes many solids has to be marched past each. Here it takes one lookup a step for them all. The field
//! is coarse, so it never overstates a distance, and whatever it cannot settle is left to the solids' own fields.
//! `docs/lighting.md` explains the method.

pub mod bake;
pub mod field;
pub mod levels;
pub mod members;
pub mod skip;
pub mod upkeep;

#[cfg(test)]
mod tests;
