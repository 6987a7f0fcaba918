//! Sparse and dense factorisation, linear constraints, and interpolation.

mod batch;
mod blend;
mod chebyshev;
mod cholesky;
mod constrained;
mod dense;
mod lanes;
mod ordering;
mod panels;
mod pattern;
mod projected;
mod runs;
mod solves;
mod supernodal;
mod symbolic;

pub use batch::Batch;
pub use blend::{Blend, Snapshot};
pub use chebyshev::Chebyshev;
pub use constrained::ConstrainedFactor;
pub use dense::{add_cross_product, dense_cholesky, eliminate, multiply, symmetric_eigen};
pub use lanes::{LaneFactor, LanePattern};
pub use pattern::{factor_entries, Pattern};
pub use projected::{Constraint, ProjectedFactor, ProjectedPattern};

#[cfg(test)]
mod tests;
