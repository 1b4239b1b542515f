//! Eight-lane numbers, masks and vectors: the only module that names `wide`.
//!
//! Every operation here gives the same bits on AVX2, SSE2 and NEON, except those named `fast_*`. Fields and
//! physics keep to the exact ones, so a demo replays identically on any build; only shading uses the others.

mod aligned;
mod blend;
mod cpu;
mod float;
mod int;
mod memory;
mod packed;
mod pair;
mod vector;

pub use aligned::AlignedBytes;
pub use cpu::{CpuFit, INSTRUCTION_SET, cpu_fit, cpu_name};
pub use float::{Float, Mask, totals, transpose};
pub use int::Int;
pub use memory::{
    gather, gather_cell_faces, gather_packets, gather_squares, pack_bytes, prefetch, prefetch_at, prefetch_to_write,
};
pub use packed::{Packed, lanes_among};
pub use pair::Pair;
pub use vector::Vector;

/// How many values each type holds.
pub const LANES: usize = 8;

/// `packets!(N, |i| value)` is an array of `N` values. Unlike a closure given to `array::from_fn`, the value is
/// always inlined, so that vectors stay in registers and the work on one packet overlaps that on the next.
macro_rules! packets {
    ($count:expr, |$index:ident| $value:expr) => {{
        let mut items = $crate::simd::blank::<_, $count>();
        for ($index, item) in items.iter_mut().enumerate() {
            *item = $value;
        }
        items
    }};
}
pub(crate) use packets;

#[inline(always)]
pub fn blank<T: Copy + Default, const N: usize>() -> [T; N] {
    [T::default(); N]
}

/// The positions of the set bits of `bits`, lowest first.
#[inline(always)]
pub fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        position
    })
}
