//! Summaries of many variables' draws, computed in parallel.

mod autocorrelation;
mod convergence;
mod sort;

pub use autocorrelation::Autocorrelation;

use rayon::prelude::*;

use crate::error::{require, Result};
use crate::job::Monitor;
use crate::math::column;
use crate::value::Value;
use convergence::{Convergence, NormalScores};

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

/// The matrix `draws`, and its number of rows.
fn read_draws(spec: &Value) -> Result<(&[f64], usize)> {
    let (draws, rows) = (spec.numbers("draws")?, spec.count("rows")?);
    require(rows > 0 && draws.len() % rows == 0, "`draws` is ragged")?;
    Ok((draws, rows))
}

/// The task `diagnose`, for the columns of `draws`.
pub fn diagnose_task(spec: &Value, monitor: &Monitor) -> Result<Value> {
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
pub fn quantiles_task(spec: &Value, monitor: &Monitor) -> Result<Value> {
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

/// Hyndman and Fan's seventh definition, which is R's default.
fn quantile(len: usize, p: f64, mut order_statistic: impl FnMut(usize) -> f64) -> f64 {
    let place = (len - 1) as f64 * p;
    let (below, share) = (order_statistic(place as usize), place.fract());
    let above = order_statistic(place.ceil() as usize);
    if above == below {
        below
    } else {
        (1.0 - share) * below + share * above
    }
}
