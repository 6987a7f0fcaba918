//! The AVX-512 version of the loops. The pulp crate offers this only with compilers newer than the
//! oldest that smnrf supports.

use std::sync::LazyLock;

use pulp::Arch;

/// Whether AVX-512 is used. Processors without VBMI2 slow their clock for these instructions, and
/// so gain nothing. The environment variable `SMNRF_NO_AVX512` turns AVX-512 off.
pub static IN_USE: LazyLock<bool> = LazyLock::new(|| {
    !matches!(*super::ARCH, Arch::Scalar)
        && std::env::var_os("SMNRF_NO_AVX512").is_none()
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("avx512vbmi2")
});

/// # Safety
/// The caller must have checked that `IN_USE` is true.
#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
#[inline]
pub unsafe fn run<T>(body: impl FnOnce() -> T) -> T {
    body()
}
