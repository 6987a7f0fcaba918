//! Correlation as a function of x = decay · distance.

use crate::numeric::simd::{exp, wide};

/// A location's correlation with itself. The excess over 1 keeps the matrices of nearly coincident
/// locations positive definite in floating point. It amounts to noise with 10⁻⁵ of the field's
/// standard deviation.
pub const DIAGONAL: f64 = 1.0 + 1e-10;

#[derive(Debug, Clone, Copy)]
pub enum Kernel {
    Exponential,
    Matern32,
    Matern52,
    Spherical,
}

impl Kernel {
    pub const WORDS: [(&'static str, Self); 4] = [
        ("exponential", Self::Exponential),
        ("matern32", Self::Matern32),
        ("matern52", Self::Matern52),
        ("spherical", Self::Spherical),
    ];

    #[inline(always)]
    pub fn at(self, x: f64) -> f64 {
        let correlation = match self {
            Self::Exponential => exp(-x),
            Self::Matern32 => (1.0 + x) * exp(-x),
            Self::Matern52 => (1.0 + x + x * x / 3.0) * exp(-x),
            Self::Spherical => (1.0 - x).max(0.0).powi(2) * (1.0 + 0.5 * x),
        };
        // Products of tinier correlations would be subnormal numbers, which are very slow.
        if x > 50.0 {
            0.0
        } else {
            correlation
        }
    }

    /// Turns distances into correlations.
    pub fn fill(self, decay: f64, x: &mut [f64]) {
        #[inline(always)]
        fn each(kernel: Kernel, decay: f64, x: &mut [f64]) {
            for x in x {
                *x = kernel.at(decay * *x);
            }
        }
        // Each kernel gets a loop of its own, so that no loop has to branch on the kernel.
        wide!(match self {
            Self::Exponential => each(Self::Exponential, decay, x),
            Self::Matern32 => each(Self::Matern32, decay, x),
            Self::Matern52 => each(Self::Matern52, decay, x),
            Self::Spherical => each(Self::Spherical, decay, x),
        });
    }
}
