//! The widest path, which pulp offers only to compilers newer than the oldest that we serve.

use std::sync::LazyLock;

use pulp::Arch;

/// Processors without VBMI2 slow their clock for these instructions, and gain nothing. The environment
/// variable `SMNRF_NO_AVX512` turns it off.
pub static IN_USE: LazyLock<bool> = LazyLock::new(|| {
    !matches!(*super::ARCH, Arch::Scalar)
        && std::env::var_os("SMNRF_NO_AVX512").is_none()
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("avx512vbmi2")
});

/// # Safety
/// Needs `IN_USE`.
#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
#[inline]
pub unsafe fn run<T>(body: impl FnOnce() -> T) -> T {
    body()
}
