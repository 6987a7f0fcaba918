//! Vector instructions, chosen when the program runs.
//!
//! A loop inside [`wide!`] is compiled for every processor, for those with AVX2, and for those with
//! AVX-512. Sums have a fixed order and nothing is fused, so all give the same bits.
//! Whatever such a loop calls must be `#[inline(always)]`.

#[cfg(avx512)]
mod avx512;
mod elementary;
mod lane;

pub use elementary::{exp, ln, ln_gamma_and_slope, rough_exp};
pub use lane::{Lane, Number, LANES};

use std::sync::LazyLock;

use pulp::Arch;

/// The environment variable `SMNRF_PORTABLE` forces the portable path.
static ARCH: LazyLock<Arch> = LazyLock::new(|| match std::env::var_os("SMNRF_PORTABLE") {
    Some(_) => Arch::Scalar,
    None => Arch::new(),
});

/// The bound makes the closure one that is inlined without a shim.
#[inline(always)]
pub fn dispatch<T>(body: impl FnOnce() -> T) -> T {
    #[cfg(avx512)]
    if *avx512::IN_USE {
        // SAFETY: the processor has the instructions.
        return unsafe { avx512::run(body) };
    }
    dispatch_lanes(body)
}

#[inline(always)]
pub fn dispatch_lanes<T>(body: impl FnOnce() -> T) -> T {
    ARCH.dispatch(body)
}

/// Evaluates an expression with the best instructions that the processor has. `lanes:` stops at
/// AVX2, for sparse algebra, which is written by the [`Lane`] and is slower with AVX-512.
macro_rules! wide {
    (lanes: $body:expr) => {
        $crate::numeric::simd::dispatch_lanes(
            #[inline(always)]
            || $body,
        )
    };
    ($body:expr) => {
        $crate::numeric::simd::dispatch(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use wide;

/// Which path is in use.
pub fn instructions() -> &'static str {
    match *ARCH {
        Arch::Scalar => "portable",
        _ => "vector",
    }
}
