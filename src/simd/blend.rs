//! The choice between two sets of lanes, as one instruction.
#![allow(unsafe_code)]

use wide::f32x8;

/// `set` where the mask is set and `clear` elsewhere.
///
/// The compiler would turn a blend into memory into a masked store, which on AMD processors costs as much as
/// twenty blends. Naming the instruction prevents that.
#[inline(always)]
pub fn blend(mask: f32x8, set: f32x8, clear: f32x8) -> f32x8 {
    #[cfg(target_feature = "avx2")]
    // SAFETY: the instruction touches only the registers named, and AVX2 is enabled for the whole build.
    unsafe {
        use std::arch::x86_64::__m256;

        use bytemuck::cast;
        let blended: __m256;
        std::arch::asm!(
            "vblendvps {}, {}, {}, {}",
            lateout(ymm_reg) blended,
            in(ymm_reg) cast::<_, __m256>(clear),
            in(ymm_reg) cast::<_, __m256>(set),
            in(ymm_reg) cast::<_, __m256>(mask),
            options(pure, nomem, nostack, preserves_flags),
        );
        cast(blended)
    }
    #[cfg(not(target_feature = "avx2"))]
    mask.select(set, clear)
}
