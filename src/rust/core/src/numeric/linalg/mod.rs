//! Sparse and dense factorisation, linear constraints, and interpolation.
//!
//! A sparse symmetric matrix M is given as a diagonal entry for each *node* and an off-diagonal
//! entry for each *edge*. Its *factor* is L D Lᵀ, with L unit lower-triangular, and the entries of
//! D are the *pivots*. *Fill* is the entries that are zero in M but not in L. The nodes are
//! eliminated in a chosen order, and a node's index in that order is its *step*. So a vector is
//! held either "by node" or "by step".
//!
//! L's short columns are factorised in small groups (`panels`), and its tall columns by the faer
//! library (`supernodal`).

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
