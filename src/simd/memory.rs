//! Moves bytes into and out of lanes. Addresses past the end are clamped, so these are safe for any input.
#![allow(unsafe_code)]

use bytemuck::cast;
use wide::u32x8;

use super::{Float, Int, Vector};

pub const CACHE_LINE: usize = 64;
/// Bytes from a cell's first corner to the end of the last load that reads it.
const CELL_REACH: usize = 64 + 16;

#[inline(always)]
fn clamped(indices: Int, last: usize) -> [u32; 8] {
    let indices = cast::<_, u32x8>(indices.0).min(u32x8::splat(last as u32)).to_array();
    // Lanes are cheaper to read back from memory than to extract one by one, which the compiler would prefer.
    *std::hint::black_box(&indices)
}

/// `table[index]` for each lane.
#[inline(always)]
pub fn gather(table: &[u32], indices: Int) -> Int {
    assert!(!table.is_empty());
    // SAFETY: each index is at most `table.len() - 1`.
    Int::from_unsigned(clamped(indices, table.len() - 1).map(|index| unsafe { *table.get_unchecked(index as usize) }))
}

/// For each lane, `table[index]` and the same lane of each of the next packets: what it has of `N` packets in a row.
#[inline(always)]
pub fn gather_packets<const N: usize>(table: &[f32], indices: Int) -> [Float; N] {
    assert!(table.len() >= N * 8);
    let indices = clamped(indices, table.len() - (N - 1) * 8 - 1);
    let mut packets = [Float::ZERO; N];
    for (place, packet) in packets.iter_mut().enumerate() {
        // SAFETY: `(N - 1) * 8` values follow every index.
        *packet = Float::new(indices.map(|index| unsafe { *table.get_unchecked(index as usize + place * 8) }));
    }
    packets
}

/// `table[index]` and `table[index + 1]` for each lane, and then the same `stride` further on. It makes half the loads
/// that four gathers would.
#[inline(always)]
pub fn gather_squares(table: &[u32], indices: Int, stride: usize) -> [[Int; 2]; 2] {
    assert!(table.len() >= stride + 2);
    let indices = clamped(indices, table.len() - stride - 2);
    #[cfg(target_feature = "avx2")]
    // SAFETY: `stride + 2` values follow every index, the loads are unaligned, and AVX2 is enabled for the whole build.
    let row = |skip: usize| unsafe {
        use std::arch::x86_64::*;
        let pair = |lane: usize| {
            _mm256_set1_epi64x(table.as_ptr().add(indices[lane] as usize + skip).cast::<i64>().read_unaligned())
        };
        let two = |lane: usize| _mm256_blend_epi32::<0b1100_1100>(pair(lane), pair(lane + 1));
        let four = |lane: usize| _mm256_castsi256_ps(_mm256_blend_epi32::<0b1111_0000>(two(lane), two(lane + 4)));
        let (low, high) = (four(0), four(2));
        [Int(cast(_mm256_shuffle_ps::<0b1000_1000>(low, high))), Int(cast(_mm256_shuffle_ps::<0b1101_1101>(low, high)))]
    };
    #[cfg(not(target_feature = "avx2"))]
    let row =
        |skip: usize| [0, 1].map(|next| Int::from_unsigned(indices.map(|index| table[index as usize + skip + next])));
    [row(0), row(stride)]
}

/// The corners of one cell for each lane, from 8x8x8 bricks of bytes: the near face, then the far one. A face
/// packs the bytes at offsets 0, 1, 8 and 9 into its lane, lowest first. `bricks` ends in 16 spare bytes.
#[inline(always)]
pub fn gather_cell_faces(bricks: &[u8], offsets: Int) -> [Int; 2] {
    assert!(bricks.len() >= CELL_REACH);
    let offsets = clamped(offsets, bricks.len() - CELL_REACH);
    // SAFETY: `CELL_REACH` bytes follow every offset, and the second face reads 16 bytes from 64 on.
    unsafe { [face(bricks.as_ptr(), &offsets), face(bricks.as_ptr().add(64), &offsets)] }
}

/// One 16-byte load holds both rows of a face, which halves the loads that gathers would make.
///
/// # Safety
/// Sixteen bytes must be readable at `base` plus each offset.
#[cfg(target_feature = "avx2")]
#[inline(always)]
unsafe fn face(base: *const u8, offsets: &[u32; 8]) -> Int {
    use std::arch::x86_64::*;
    // SAFETY: the caller vouches for the addresses, and AVX2 is enabled for the whole build.
    unsafe {
        let pair = |lane: usize| {
            _mm256_loadu2_m128i(base.add(offsets[lane + 4] as usize).cast(), base.add(offsets[lane] as usize).cast())
        };
        let pick = |lane: usize| _mm256_shuffle_epi8(pair(lane), _mm256_set1_epi32(0x0908_0100));
        let low = _mm256_blend_epi32::<0b0010_0010>(pick(0), pick(1));
        let high = _mm256_blend_epi32::<0b1000_1000>(pick(2), pick(3));
        Int(cast(_mm256_blend_epi32::<0b1100_1100>(low, high)))
    }
}

/// # Safety
/// Sixteen bytes must be readable at `base` plus each offset.
#[cfg(not(target_feature = "avx2"))]
#[inline(always)]
unsafe fn face(base: *const u8, offsets: &[u32; 8]) -> Int {
    Int::from_unsigned(offsets.map(|offset| {
        // SAFETY: the caller vouches for the address, and byte arrays need no alignment.
        let rows = unsafe { &*base.add(offset as usize).cast::<[u8; 16]>() };
        u32::from_le_bytes([rows[0], rows[1], rows[8], rows[9]])
    }))
}

#[inline(always)]
fn prefetch_line(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch changes nothing and cannot fault, whatever its address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Starts fetching `value` into the cache. A load that misses takes as long as hundreds of operations, but many
/// fetches can be under way at once.
#[inline(always)]
pub fn prefetch<T: ?Sized>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<u8>();
    (0..size_of_val(value).div_ceil(CACHE_LINE)).for_each(|line| prefetch_line(start.wrapping_add(line * CACHE_LINE)));
}

/// Starts fetching `table[index]`, which need not exist.
#[inline(always)]
pub fn prefetch_at<T>(table: &[T], index: usize) {
    prefetch_line(table.as_ptr().wrapping_add(index).cast());
}

/// The same for a value that is to be written. Another core's copy is taken away at once, instead of at the write.
#[inline(always)]
pub fn prefetch_to_write<T>(table: &[T], index: usize) {
    #[cfg(target_feature = "avx2")]
    // SAFETY: as for any prefetch. The few processors with AVX2 that lack this one pass over it.
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) table.as_ptr().wrapping_add(index), options(readonly, nostack, preserves_flags));
    }
    #[cfg(not(target_feature = "avx2"))]
    prefetch_at(table, index);
}

/// Rounds three channels, clamps each to a byte and packs them as `0x00xxyyzz`. A NaN is zero.
#[inline(always)]
pub fn pack_bytes(channels: Vector) -> Int {
    #[cfg(target_feature = "avx2")]
    // SAFETY: these touch no memory, and AVX2 is enabled for the whole build.
    unsafe {
        use std::arch::x86_64::*;
        let rounded = |channel: Float| _mm256_cvtps_epi32(cast(channel.0));
        let low = _mm256_packs_epi32(rounded(channels.z), rounded(channels.y));
        let planar = _mm256_packus_epi16(low, _mm256_packs_epi32(rounded(channels.x), _mm256_setzero_si256()));
        let order = _mm_setr_epi8(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15);
        Int(cast(_mm256_shuffle_epi8(planar, _mm256_broadcastsi128_si256(order))))
    }
    #[cfg(not(target_feature = "avx2"))]
    {
        // Adding 2^23 leaves the rounded value in the low bits.
        let byte = |channel: Float| (channel.clamp(0.0, 255.0) + 8_388_608.0).to_bits();
        (byte(channels.x) << 16 | byte(channels.y) << 8 | byte(channels.z)) & 0xff_ffff
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loads_match_indexing_and_stay_in_bounds() {
        let bytes: Vec<u8> = (0..528).map(|i| (i * 7 % 251) as u8).collect();
        let offsets = [0, 5, 77, 438, 100, 3, 200, u32::MAX];
        let faces = gather_cell_faces(&bytes, Int::from_unsigned(offsets));
        for (lane, offset) in offsets.into_iter().enumerate() {
            for (face, skip) in faces.iter().zip([0, 64]) {
                let at = offset.min(448) as usize + skip;
                assert_eq!(face.lane(lane).to_le_bytes(), [0, 1, 8, 9].map(|i| bytes[at + i]));
            }
        }
        assert_eq!(gather(&[4, 5, 6], Int::from_unsigned(offsets)).unsigned(), [4, 6, 6, 6, 6, 6, 6, 6]);
        let packets: [Float; 2] =
            gather_packets(&Vec::from_iter((0..300_u16).map(f32::from)), Int::from_unsigned(offsets));
        assert_eq!(packets[1].to_int().unsigned(), [8, 13, 85, 299, 108, 11, 208, 299]);
        let squares = gather_squares(&Vec::from_iter(0..300), Int::from_unsigned(offsets), 17);
        for (corner, skip) in squares.as_flattened().iter().zip([0, 1, 17, 18]) {
            assert_eq!(corner.unsigned(), [0, 5, 77, 281, 100, 3, 200, 281].map(|first| first + skip));
        }
    }
}
