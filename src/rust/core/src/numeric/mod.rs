//! Numerical tools that know nothing of any model.

pub mod autocorrelation;
pub mod graph;
pub mod linalg;
pub mod math;
pub mod points;
pub mod simd;
pub mod slice;
pub mod variates;
