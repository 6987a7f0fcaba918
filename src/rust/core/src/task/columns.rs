//! The tasks that summarise each column of a matrix of draws.

use rayon::prelude::*;

use crate::error::{require, zeros, Result};
use crate::monitor::Monitor;
use crate::numeric::math::column;
use crate::posterior::diagnostics::{diagnose, diagnostics_table, quantile, scatter, Sorted};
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

/// Returns the quantiles of each column in turn. They are NaN if any value in the column is NaN.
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
        // Each order statistic that has been found partitions the keys, so later selections search
        // a shorter range.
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

/// Turns the bits of an `f64` into an integer that sorts as the number does. It is its own inverse.
fn ordered(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

/// The task `quantiles`, of the columns of `draws` at `probabilities`.
pub fn quantiles(spec: &Value, monitor: &Monitor) -> Result<Value> {
    of_columns(read_draws(spec)?, read_probabilities(spec)?, monitor)
}

/// The task `ranks`: the quantiles of each column's rank within its draw. The highest value has the
/// rank 1, and ties share their mean rank. The columns are given in several `blocks`.
pub fn ranks(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let (rows, blocks) = (spec.count("rows")?, spec.get("blocks")?.entries());
    let blocks = Vec::from_iter(blocks.iter().filter_map(|block| block.1.as_columns()));
    require(
        rows > 0 && blocks.iter().all(|x| x.len() % rows == 0),
        "`blocks` are ragged",
    )?;
    let mut ranks = zeros::<f32>(blocks.iter().map(|x| x.len()).sum(), 1)?;
    let (mut sorted, mut draws) = (Sorted::default(), vec![Vec::new(); BLOCK]);
    for first in (0..rows).step_by(BLOCK) {
        monitor.check()?;
        draws.truncate(rows - first);
        draws.iter_mut().for_each(Vec::clear);
        (blocks.iter()).for_each(|block| block.append_rows(first, rows, &mut draws));
        draws.iter_mut().for_each(|draw| rank(draw, &mut sorted));
        for (k, column) in ranks.chunks_mut(rows).enumerate() {
            (column[first..].iter_mut().zip(&draws)).for_each(|(x, draw)| *x = draw[k] as f32);
        }
    }
    of_columns((&ranks, rows), read_probabilities(spec)?, monitor)
}

/// Replaces each value that is not NaN with its rank.
fn rank(x: &mut [f64], sorted: &mut Sorted) {
    if x.iter().fold(false, |any, x| any | x.is_nan()) {
        let mut known = Vec::from_iter(x.iter().copied().filter(|x| !x.is_nan()));
        rank(&mut known, sorted);
        let places = x.iter_mut().filter(|x| !x.is_nan());
        return places.zip(known).for_each(|(x, rank)| *x = rank);
    }
    sorted.sort(x);
    let len = x.len() as f64;
    scatter(&sorted.values, &sorted.places, x, |twice| {
        len - 0.5 * f64::from(twice as u32)
    });
}
