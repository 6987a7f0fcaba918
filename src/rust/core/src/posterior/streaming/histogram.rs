//! Quantiles of many variables, in memory that does not grow with their draws.
//!
//! Each variable has a histogram with equal bins in t = d / (1 + |d|), where d = (x − centre) /
//! width. The bins cover the whole line, and are a tenth of a standard deviation wide in the
//! middle.

use rayon::prelude::*;
use statrs::distribution::{ContinuousCDF, Normal};

use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::math::{column, update};
use crate::numeric::simd::wide;
use crate::value::Value;

const BINS: usize = 64;
/// The number of first draws from which each variable's centre and width are estimated.
const PILOT: usize = 32;
/// Chains are pooled on a grid with this many cells.
const CELLS: usize = 256;
/// The pooled quantiles are at the normal scores −4, −3¾, …, 4.
const SCORES: usize = 33;
/// The numbers that a chain stores for each variable: its centre, width, minimum and maximum, and
/// then the bins' counts.
const STORED: usize = 4 + BINS;

#[derive(Default)]
pub struct Histograms {
    pilot: Vec<Vec<f64>>,
    /// This and the next four fields have an entry for each variable.
    centres: Vec<f64>,
    widths: Vec<f64>,
    least: Vec<f64>,
    greatest: Vec<f64>,
    counts: Vec<[u32; BINS]>,
    /// The bins of the latest draws. They are counted in one batch, so that `counts` is visited
    /// less often.
    waiting: Vec<u8>,
}

/// Maps `x` to (t + 1) / 2, which runs from 0 to 1.
#[inline(always)]
fn place(x: f64, centre: f64, width: f64) -> f64 {
    0.5 + 0.5 * (x - centre) / (width + (x - centre).abs())
}

fn value_at(place: f64, centre: f64, width: f64) -> f64 {
    let t = 2.0 * place - 1.0;
    centre + width * t / (1.0 - t.abs())
}

impl Histograms {
    pub fn add(&mut self, draw: &[f64]) {
        if self.counts.is_empty() {
            self.pilot.push(draw.to_vec());
            if self.pilot.len() == PILOT {
                self.place_bins();
            }
        } else {
            self.count(draw);
        }
    }

    fn count(&mut self, draw: &[f64]) {
        let first = self.waiting.len();
        self.waiting.resize(first + draw.len(), 0);
        let scales = self.centres.iter().zip(&self.widths);
        wide!(for ((bin, &x), (&centre, &width)) in
            self.waiting[first..].iter_mut().zip(draw).zip(scales)
        {
            *bin = (BINS as f64 * place(x, centre, width)) as u8;
        });
        update(
            &mut self.least,
            draw,
            |least, x| if x < least { x } else { least },
        );
        update(
            &mut self.greatest,
            draw,
            |most, x| if x > most { x } else { most },
        );
        if self.waiting.len() == PILOT * draw.len() {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let variables = self.counts.len();
        for (first, counts) in (0..).step_by(64).zip(self.counts.chunks_mut(64)) {
            for bins in self.waiting.chunks(variables) {
                for (counts, &bin) in counts.iter_mut().zip(&bins[first..]) {
                    counts[usize::from(bin).min(BINS - 1)] += 1;
                }
            }
        }
        self.waiting.clear();
    }

    fn place_bins(&mut self) {
        let pilot = std::mem::take(&mut self.pilot);
        let scale = |k: usize| {
            let mut x: Vec<f64> = pilot.iter().map(|draw| draw[k]).collect();
            x.sort_unstable_by(f64::total_cmp);
            let len = x.len();
            // The width is about three standard deviations. If most of the draws are tied, it is
            // their range.
            let spread = Some(1.3 * (x[len - 1 - len / 8] - x[len / 8])).filter(|&x| x > 0.0);
            (x[len / 2], spread.unwrap_or(x[len - 1] - x[0]).max(1e-300))
        };
        (self.centres, self.widths) = (0..pilot[0].len()).map(scale).unzip();
        (self.least, self.greatest) = (self.centres.clone(), self.centres.clone());
        self.counts = vec![[0; BINS]; self.centres.len()];
        pilot.iter().for_each(|draw| self.count(draw));
    }

    /// Returns `STORED` numbers for each variable, in the form that `pool` reads.
    pub fn finish(mut self) -> Vec<f64> {
        if !self.pilot.is_empty() {
            self.place_bins();
        }
        self.flush();
        let mut stored = Vec::with_capacity(STORED * self.counts.len());
        for (k, counts) in self.counts.iter().enumerate() {
            stored.extend([&self.centres, &self.widths, &self.least, &self.greatest].map(|x| x[k]));
            stored.extend(counts.map(f64::from));
        }
        stored
    }

    /// Each variable's median in this chain alone.
    pub fn medians(self) -> Vec<f64> {
        let median = |stored: &[f64]| {
            let mut median = [0.0];
            quantiles(&[stored], &[0.5], &mut median);
            median[0]
        };
        self.finish().chunks(STORED).map(median).collect()
    }
}

/// Pools the chains' histograms. Returns a matrix with a column of quantiles for each variable.
pub fn pool(chains: &[&[f64]], monitor: &Monitor) -> Result<Value> {
    let score = |k: usize| Normal::standard().cdf(0.25 * k as f64 - 4.0);
    let probabilities: [f64; SCORES] = std::array::from_fn(score);
    let mut out = vec![0.0; chains[0].len() / STORED * SCORES];
    (out.par_chunks_mut(SCORES).enumerate()).try_for_each(|(k, out)| {
        let stored: Vec<&[f64]> = chains.iter().map(|x| column(x, STORED, k)).collect();
        quantiles(&stored, &probabilities, out);
        monitor.check()
    })?;
    Ok(Value::Matrix(out, SCORES))
}

fn quantiles(chains: &[&[f64]], probabilities: &[f64], out: &mut [f64]) {
    let mean =
        |f: &dyn Fn(&[f64]) -> f64| chains.iter().map(|h| f(h)).sum::<f64>() / chains.len() as f64;
    let centre = mean(&|h| h[0]);
    let width = mean(&|h| h[1] + (h[0] - centre).abs());
    let least = chains.iter().map(|h| h[2]).fold(f64::INFINITY, f64::min);
    let greatest = chains
        .iter()
        .map(|h| h[3])
        .fold(f64::NEG_INFINITY, f64::max);

    // The number of draws below the upper edge of each cell.
    let mut below = [0.0; CELLS];
    for h in chains {
        let (counts, mut bin, mut passed) = (&h[4..], 0, 0.0);
        for (cell, below) in below[..CELLS - 1].iter_mut().enumerate() {
            let edge = value_at((cell + 1) as f64 / CELLS as f64, centre, width);
            let at = BINS as f64 * place(edge, h[0], h[1]);
            while bin < BINS - 1 && at >= (bin + 1) as f64 {
                (passed, bin) = (passed + counts[bin], bin + 1);
            }
            *below += passed + counts[bin] * (at - bin as f64);
        }
        below[CELLS - 1] += counts.iter().sum::<f64>();
    }
    for (out, p) in out.iter_mut().zip(probabilities) {
        let wanted = p * below[CELLS - 1];
        let cell = below.partition_point(|&n| n < wanted).min(CELLS - 1);
        let before = if cell == 0 { 0.0 } else { below[cell - 1] };
        let at = (cell as f64 + (wanted - before) / (below[cell] - before)) / CELLS as f64;
        *out = value_at(at, centre, width).max(least).min(greatest);
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::numeric::math::{normal, Random};

    #[test]
    fn pooled_quantiles_are_within_a_fifth_of_a_percentile_of_the_draws() {
        let rng = &mut Random::seed_from_u64(1);
        let (mut all, mut chains) = (Vec::new(), Vec::new());
        for chain in 0..4 {
            let mut histograms = Histograms::default();
            for _ in 0..20_000 {
                let (x, y) = (normal(rng), normal(rng));
                let draw = [1e6 + x, x / y, x + f64::from(chain), (0.5 * x).exp(), 7.0];
                histograms.add(&draw);
                all.push(draw);
            }
            chains.push(histograms.finish());
        }
        let chains: Vec<&[f64]> = chains.iter().map(Vec::as_slice).collect();
        let Ok(Value::Matrix(found, _)) = pool(&chains, &Monitor::default()) else {
            panic!("no quantiles")
        };
        for (k, score) in (0..4).flat_map(|k| (0..SCORES).map(move |score| (k, score))) {
            let below = all
                .iter()
                .filter(|x| x[k] < found[k * SCORES + score])
                .count();
            let wanted = Normal::standard().cdf(0.25 * score as f64 - 4.0);
            assert!(
                (below as f64 / all.len() as f64 - wanted).abs() < 0.002,
                "{k}, {score}"
            );
        }
        assert_eq!(column(&found, SCORES, 4), [7.0; SCORES]);
    }
}
