//! Sparse and dense factorisation, sum-to-zero constraints, and interpolation.

mod chebyshev;
mod cholesky;
mod constrained;
mod dense;
mod panels;
mod pattern;
mod supernodal;

pub use chebyshev::Chebyshev;
pub use constrained::ConstrainedFactor;
pub use dense::{dense_cholesky, regress_last};
pub use pattern::{factor_entries, Pattern};

#[cfg(test)]
mod tests;
