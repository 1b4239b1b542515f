//! Which instructions this build uses, and whether they suit the CPU it runs on.

pub const INSTRUCTION_SET: &str = if cfg!(target_feature = "avx2") {
    "avx2"
} else if cfg!(target_feature = "sse2") {
    "sse2"
} else if cfg!(target_feature = "neon") {
    "neon"
} else {
    "scalar"
};

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub enum CpuFit {
    Good,
    /// The CPU has AVX2 and this build leaves it unused.
    BuildTooPlain,
    /// This build needs AVX2 and the CPU has none.
    CpuTooOld,
}

/// Asks `cpuid` directly: `is_x86_feature_detected!` is constant in a build that assumes the feature.
pub fn cpu_fit() -> CpuFit {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{__cpuid, __cpuid_count};
        let has_avx2 = __cpuid(0).eax >= 7 && __cpuid_count(7, 0).ebx & (1 << 5) != 0;
        if has_avx2 != cfg!(target_feature = "avx2") {
            return if has_avx2 { CpuFit::BuildTooPlain } else { CpuFit::CpuTooOld };
        }
    }
    CpuFit::Good
}

/// The processor's own name where it tells it, otherwise its architecture.
pub fn cpu_name() -> String {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::__cpuid;
        if __cpuid(0x8000_0000).eax >= 0x8000_0004 {
            let words = (0x8000_0002..=0x8000_0004).map(__cpuid).flat_map(|r| [r.eax, r.ebx, r.ecx, r.edx]);
            let bytes: Vec<u8> = words.flat_map(u32::to_le_bytes).collect();
            return String::from_utf8_lossy(&bytes).trim_matches(['\0', ' ']).to_owned();
        }
    }
    std::env::consts::ARCH.to_owned()
}
