//! Bricks that are edited while the game runs. `docs/destruction.md` explains the method.
//!
//! [`store`] keeps them, [`edit`] unites any field with them, and [`clearance`] makes the distance true again round
//! what has been carved. Points and distances are in voxels throughout, and the results have the same bits everywhere.

mod clearance;
mod edit;
mod store;

pub use clearance::{Clearance, CutFields};
pub use store::{BAND, Blocks, LiveVolume};

#[cfg(test)]
mod tests;
