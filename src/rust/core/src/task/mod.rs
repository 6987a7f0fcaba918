//! The tasks that a caller can ask for. Each reads its description, and returns plain data.

mod columns;
mod fit;
mod innovations;
mod job;
mod leave_out;
mod map;

pub use job::Job;

use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::numeric::simd::instructions;
use crate::posterior::kriging::{krige, site_sequence};
use crate::value::Value;

/// Runs the named task, on the current rayon pool.
pub fn perform(task: &str, input: &Value, monitor: &Monitor) -> Result<Value> {
    match task {
        "fit" => fit::fit(input, monitor),
        "pool" => fit::pool(input, monitor),
        "components" => map::components(input, monitor),
        "factor_entries" => map::factor_size(input, monitor),
        "spacing" => map::spacing(input, monitor),
        "nearest" => map::nearest(input, monitor),
        "krige" => krige(input, monitor),
        "site_sequence" => site_sequence(input, monitor),
        "innovations" => innovations::innovations(input, monitor),
        "leave_out" => leave_out::leave_out(input, monitor),
        "unseen_areas" => leave_out::unseen_areas(input, monitor),
        "diagnose" => columns::diagnostics(input, monitor),
        "quantiles" => columns::quantiles(input, monitor),
        "ranks" => columns::ranks(input, monitor),
        "instructions" => Ok(instructions().into()),
        "panic" => panic!("a panic was asked for, to check that it reaches the caller"),
        _ => Err(Error::unknown("task", task)),
    }
}
