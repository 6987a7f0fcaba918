//! Correlation as a function of x = decay · distance.

/// A location's correlation with itself. The excess keeps matrices of nearly coincident locations positive
/// definite in floating point; it is noise with 10⁻⁵ of the field's standard deviation.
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

    #[inline]
    pub fn at(self, x: f64) -> f64 {
        // Products of tinier correlations would be subnormal numbers, which are very slow.
        if x > 50.0 {
            return 0.0;
        }
        match self {
            Self::Exponential => (-x).exp(),
            Self::Matern32 => (1.0 + x) * (-x).exp(),
            Self::Matern52 => (1.0 + x + x * x / 3.0) * (-x).exp(),
            Self::Spherical => (1.0 - x).max(0.0).powi(2) * (1.0 + 0.5 * x),
        }
    }
}
