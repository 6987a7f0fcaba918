//! Summaries of many variables' draws, computed in parallel.

mod convergence;
mod sort;

use rayon::prelude::*;

use crate::error::Result;
use crate::monitor::Monitor;
use crate::value::Value;
pub use convergence::{Convergence, NormalScores};
pub use sort::{quantile, scatter, Sorted};

/// R-hat, bulk ESS and tail ESS of each variable. `fill` writes one variable's `len` draws, chain
/// after chain.
pub fn diagnose(
    variables: usize,
    chains: usize,
    len: usize,
    fill: impl Fn(usize, &mut [f64]) + Sync,
    monitor: &Monitor,
) -> Result<Vec<[f64; 3]>> {
    let scores = NormalScores::new(chains, len / chains);
    (0..variables)
        .into_par_iter()
        .map_init(
            || (Convergence::new(&scores), vec![0.0; len]),
            |(work, x), k| {
                monitor.check()?;
                fill(k, x);
                Ok(work.diagnose(x))
            },
        )
        .collect()
}

pub fn diagnostics_table(results: &[[f64; 3]]) -> Value {
    let names = ["rhat", "ess_bulk", "ess_tail"].into_iter().enumerate();
    Value::record(
        names.map(|(k, name)| (name, Value::Numbers(results.iter().map(|r| r[k]).collect()))),
    )
}
