//! Sparse factorisation on a fixed pattern, sum-to-zero constraints, and interpolation.

mod chebyshev;
mod cholesky;
mod constrained;
mod pattern;
mod supernodal;

pub use chebyshev::Chebyshev;
pub use constrained::ConstrainedFactor;
pub use pattern::Pattern;

#[cfg(test)]
mod tests;
