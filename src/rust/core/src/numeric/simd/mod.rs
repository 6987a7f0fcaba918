//! Vector instructions, chosen when the program runs.
//!
//! A loop inside [`wide!`] is compiled three times: in a portable version, for AVX2, and for
//! AVX-512. Sums have a fixed order and no multiply and add are fused, so all versions give the
//! same bits. Whatever such a loop calls must be `#[inline(always)]`.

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

/// Runs `body` with the widest instructions in use. The `FnOnce` bound lets the closure be inlined
/// directly, without a call through a shim.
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

/// Evaluates an expression with the best instructions that the processor has. The prefix `lanes:`
/// allows at most AVX2. It is for the sparse algebra, which works on one [`Lane`] of four numbers
/// at a time and is slower with AVX-512.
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

/// Names the version of the loops that is in use.
pub fn instructions() -> &'static str {
    match *ARCH {
        Arch::Scalar => "portable",
        _ => "vector",
    }
}
