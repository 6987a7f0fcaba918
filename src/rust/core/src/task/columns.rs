//! The tasks that summarise each column of a matrix of draws.

use rayon::prelude::*;

use crate::error::{require, Result};
use crate::monitor::Monitor;
use crate::numeric::math::column;
use crate::posterior::diagnostics::{diagnose, diagnostics_table, quantile};
use crate::value::Value;

/// The matrix `draws`, and its number of rows.
fn read_draws(spec: &Value) -> Result<(&[f64], usize)> {
    let (draws, rows) = (spec.numbers("draws")?, spec.count("rows")?);
    require(rows > 0 && draws.len() % rows == 0, "`draws` is ragged")?;
    Ok((draws, rows))
}

/// The task `diagnose`, for the columns of `draws`.
pub fn diagnostics(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let ((draws, rows), chains) = (read_draws(spec)?, spec.count("chains")?);
    require(chains > 0 && rows % chains == 0, "chains differ in length")?;
    let fill = |k: usize, out: &mut [f64]| out.copy_from_slice(column(draws, rows, k));
    Ok(diagnostics_table(&diagnose(
        draws.len() / rows,
        chains,
        rows,
        fill,
        monitor,
    )?))
}

/// The task `quantiles`: for each column of `draws` in turn, its quantiles at `probabilities`.
pub fn quantiles(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let ((draws, rows), probabilities) = (read_draws(spec)?, spec.numbers("probabilities")?);
    let valid = probabilities.iter().all(|p| (0.0..=1.0).contains(p));
    require(valid, "a probability is outside [0, 1]")?;
    let of_column = |x: &[f64]| -> Result<Vec<f64>> {
        monitor.check()?;
        let mut x = x.to_vec();
        let mut order_statistic = |k: usize| *x.select_nth_unstable_by(k, f64::total_cmp).1;
        let at = |&p: &f64| quantile(rows, p, &mut order_statistic);
        Ok(probabilities.iter().map(at).collect())
    };
    let columns: Vec<_> = draws
        .par_chunks(rows)
        .map(of_column)
        .collect::<Result<_>>()?;
    Ok(columns.concat().into())
}
