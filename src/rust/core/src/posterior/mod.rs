//! What is computed from draws: diagnostics, summaries, leave-one-out densities and kriging.

pub mod diagnostics;
pub mod kriging;
pub mod leave_out;
pub mod moments;
pub mod pareto;
pub mod streaming;
