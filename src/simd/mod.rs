//! Eight-lane numbers, masks and vectors: the only module that names `wide`.
//!
//! Every operation here gives the same bits on AVX2, SSE2 and NEON, except those named `fast_*`. Fields and
//! physics keep to the exact ones, so a demo replays identically on any build; only shading uses the others.

mod cpu;
mod float;
mod int;
mod memory;
mod vector;

pub use cpu::{CpuFit, INSTRUCTION_SET, cpu_fit, cpu_name};
pub use float::{Float, Mask};
pub use int::Int;
pub use memory::{gather, gather_cell_faces};
pub use vector::Vector;

/// How many values each type holds.
pub const LANES: usize = 8;

/// The positions of the set bits of `bits`, lowest first.
#[inline(always)]
pub fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        position
    })
}
