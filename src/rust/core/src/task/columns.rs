//! The tasks that summarise each column of a matrix of draws.

use rayon::prelude::*;

use crate::error::{require, zeros, Result};
use crate::monitor::Monitor;
use crate::numeric::math::column;
use crate::posterior::diagnostics::{diagnose, diagnostics_table, quantile, Sorted};
use crate::value::{Value, BLOCK};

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

fn read_probabilities(spec: &Value) -> Result<&[f64]> {
    let probabilities = spec.numbers("probabilities")?;
    let valid = probabilities.iter().all(|p| (0.0..=1.0).contains(p));
    require(valid, "a probability is outside [0, 1]").map(|()| probabilities)
}

/// For each column in turn, its quantiles. They are NaN if any of its values is.
fn of_columns<T: Copy + Into<f64> + Sync>(
    (draws, rows): (&[T], usize),
    probabilities: &[f64],
    monitor: &Monitor,
) -> Result<Value> {
    let of_column = |x: &[T]| -> Result<Vec<f64>> {
        monitor.check()?;
        if x.iter().fold(false, |any, &x| any | x.into().is_nan()) {
            return Ok(vec![f64::NAN; probabilities.len()]);
        }
        let mut keys = Vec::from_iter(x.iter().map(|&x| ordered(x.into().to_bits() as i64)));
        // What each selection has settled narrows the next.
        let mut settled: Vec<usize> = Vec::new();
        let mut order_statistic = |k: usize| {
            if let Err(place) = settled.binary_search(&k) {
                let first = place.checked_sub(1).map_or(0, |before| settled[before] + 1);
                keys[first..*settled.get(place).unwrap_or(&rows)].select_nth_unstable(k - first);
                settled.insert(place, k);
            }
            f64::from_bits(ordered(keys[k]) as u64)
        };
        let at = |&p: &f64| quantile(rows, p, &mut order_statistic);
        Ok(probabilities.iter().map(at).collect())
    };
    let columns: Vec<_> = draws
        .par_chunks(rows)
        .map(of_column)
        .collect::<Result<_>>()?;
    Ok(columns.concat().into())
}

/// Turns a number's bits into an integer of the same order, and back.
fn ordered(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

/// The task `quantiles`, of the columns of `draws` at `probabilities`.
pub fn quantiles(spec: &Value, monitor: &Monitor) -> Result<Value> {
    of_columns(read_draws(spec)?, read_probabilities(spec)?, monitor)
}

/// The task `ranks`: the same, of each column's rank within its draw. The highest is 1, and ties share
/// their mean. The columns come in `blocks`.
pub fn ranks(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let (rows, blocks) = (spec.count("rows")?, spec.get("blocks")?.entries());
    let blocks = Vec::from_iter(blocks.iter().filter_map(|block| block.1.as_columns()));
    require(
        rows > 0 && blocks.iter().all(|x| x.len() % rows == 0),
        "`blocks` are ragged",
    )?;
    let mut ranks = zeros::<f32>(blocks.iter().map(|x| x.len()).sum(), 1)?;
    let (mut sorted, mut known, mut values) = (Sorted::default(), Vec::new(), Vec::new());
    for first in (0..rows).step_by(BLOCK) {
        monitor.check()?;
        let mut draws = vec![Vec::new(); BLOCK.min(rows - first)];
        blocks
            .iter()
            .for_each(|block| block.append_rows(first, rows, &mut draws));
        for draw in &mut draws {
            known.clear();
            known.extend((0..draw.len()).filter(|&k| !draw[k].is_nan()));
            values.clear();
            values.extend(known.iter().map(|&k| draw[k]));
            sorted.sort(&values);
            let mut first = 0;
            for ties in sorted.values.chunk_by(|a, b| a == b) {
                let rank = (known.len() - first) as f64 - 0.5 * (ties.len() - 1) as f64;
                let places = &sorted.places[first..first + ties.len()];
                places.iter().for_each(|&k| draw[known[k as usize]] = rank);
                first += ties.len();
            }
        }
        for (k, column) in ranks.chunks_mut(rows).enumerate() {
            (column[first..].iter_mut().zip(&draws)).for_each(|(x, draw)| *x = draw[k] as f32);
        }
    }
    of_columns((&ranks, rows), read_probabilities(spec)?, monitor)
}
