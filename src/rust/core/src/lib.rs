//! Exact MCMC for latent Gaussian models on maps, with no R in it.
//!
//! The caller describes a task as a plain [`Value`], and gets a [`Value`] back: either directly
//! from [`perform`], or through a [`Job`], which can be watched and cancelled.

mod chains;
mod error;
mod field;
mod fit;
mod gibbs;
mod graph;
mod job;
mod leave_out;
mod likelihood;
mod linalg;
mod math;
mod mixing;
mod model;
mod parameter;
mod points;
mod prior;
mod sampler;
mod simd;
mod slice;
mod streaming;
mod summary;
mod value;
mod variates;

pub use error::{Error, Result};
pub use job::{Job, Monitor};
pub use value::Value;

/// Runs the named task, on the current rayon pool.
pub fn perform(task: &str, input: &Value, monitor: &Monitor) -> Result<Value> {
    match task {
        "fit" => fit::fit(input, monitor),
        "pool" => fit::pool_task(input, monitor),
        "components" => graph::components_task(input),
        "factor_entries" => graph::factor_entries_task(input),
        "spacing" => points::spacing_task(input, monitor),
        "nearest" => points::nearest_task(input, monitor),
        "krige" => points::krige_task(input, monitor),
        "leave_out" => leave_out::leave_out_task(input, monitor),
        "diagnose" => summary::diagnose_task(input, monitor),
        "quantiles" => summary::quantiles_task(input, monitor),
        "instructions" => Ok(simd::instructions_task()),
        "panic" => panic!("a panic was asked for, to check that it reaches the caller"),
        _ => Err(Error::unknown("task", task)),
    }
}
