//! Still groups of many parts, pruned and baked into bricks. `docs/sculpting.md` explains the method.
//!
//! [`formula`] holds the parts and evaluates any list of them, [`prune`] shortens a list for a small region, and
//! [`paint`] mixes its materials. [`sizing`] chooses the grid, [`bake`] fills it and writes the [`leaves`]' lists, and
//! [`field`] answers queries from the result.
//!
//! A sculpture is a form of a shape, and has shapes among its parts. It knows those only as a [`Piece`].

mod bake;
mod field;
mod formula;
mod leaves;
mod paint;
mod prune;
mod sizing;

pub use bake::{Order, bake};
pub use field::Sculpted;
pub use formula::{Formula, Join, Paint, Piece};
pub use sizing::TooFine;

#[cfg(test)]
mod tests;
