//! What is made of draws.

pub mod diagnostics;
pub mod kriging;
pub mod leave_out;
pub mod moments;
pub mod pareto;
pub mod streaming;
