//! Rank-normalised split R-hat, and bulk and tail effective sample sizes, of one variable
//! (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021).

use statrs::distribution::{ContinuousCDF, Normal};

use super::sort::{quantile, scatter, Sorted};
use crate::numeric::autocorrelation::Autocorrelation;
use crate::numeric::math::{mean, sum_pairs, update, variance};
use crate::numeric::simd::wide;

/// What all variables with the same number of chains and draws share.
pub struct NormalScores {
    halves: usize,
    draws: usize,
    /// Entry k is the normal score of the rank 1 + k / 2. Half ranks are needed since ties share
    /// their mean rank.
    scores: Vec<f64>,
}

impl NormalScores {
    pub fn new(chains: usize, draws: usize) -> Self {
        let total = draws / 2 * 2 * chains;
        let score = |k: usize| {
            Normal::standard().inverse_cdf((0.625 + 0.5 * k as f64) / (total as f64 + 0.25))
        };
        Self {
            halves: 2 * chains,
            draws,
            scores: (0..(2 * total).saturating_sub(1)).map(score).collect(),
        }
    }

    /// Writes the scores of sorted `values` to their `places` in `out`.
    fn assign(&self, values: &[f64], places: &[u32], out: &mut [f64]) {
        let scores = &self.scores[..];
        scatter(values, places, out, |k| scores[k]);
    }
}

/// Scratch space that one thread reuses.
pub struct Convergence<'a> {
    layout: &'a NormalScores,
    autocorrelation: Autocorrelation,
    sorted: Sorted,
    folded: (Vec<f64>, Vec<u32>),
    /// If the chains have an odd length: the draws without each chain's middle draw, which
    /// splitting drops. Otherwise this is empty.
    split: Vec<f64>,
    series: Vec<f64>,
}

impl<'a> Convergence<'a> {
    pub fn new(layout: &'a NormalScores) -> Self {
        Self {
            layout,
            autocorrelation: Autocorrelation::default(),
            sorted: Sorted::default(),
            folded: Default::default(),
            split: Vec::new(),
            series: vec![0.0; layout.scores.len().div_ceil(2)],
        }
    }

    /// R-hat, bulk ESS and tail ESS. NaN for draws that are constant, too few, or not finite.
    pub fn diagnose(&mut self, x: &[f64]) -> [f64; 3] {
        let Some([low, median, high]) = self.rank(x) else {
            return [f64::NAN; 3];
        };
        let halves = self.layout.halves;
        let rhat = split_rhat(&self.series, halves);
        let bulk = (self.autocorrelation).effective_size(&mut self.series, halves);
        let (low, high) = (self.indicator_size(x, low), self.indicator_size(x, high));
        self.fold(median);
        (self.layout).assign(&self.folded.0, &self.folded.1, &mut self.series);
        let rhat = rhat.max(split_rhat(&self.series, halves));
        [rhat, bulk, if high < low { high } else { low }]
    }

    pub fn bulk_size(&mut self, x: &[f64]) -> f64 {
        let (ranked, halves) = (self.rank(x), self.layout.halves);
        ranked.map_or(f64::NAN, |_| {
            self.autocorrelation
                .effective_size(&mut self.series, halves)
        })
    }

    /// Returns the sorted draws, or None if splitting dropped some. It is valid only straight after
    /// a `bulk_size` that did not return NaN.
    pub fn sorted(&self) -> Option<&[f64]> {
        self.split.is_empty().then_some(&self.sorted.values)
    }

    /// Splits the chains, and writes their normal scores. Returns the 5%, 50% and 95% quantiles.
    fn rank(&mut self, x: &[f64]) -> Option<[f64; 3]> {
        if self.series.len() < 2 * self.layout.halves || sum_pairs(x, x, |x, _| 0.0 * x).is_nan() {
            return None;
        }
        self.sorted.sort(x);
        let quantiles = [0.05, 0.5, 0.95].map(|p| quantile(x.len(), p, |k| self.sorted.values[k]));
        let draws = self.layout.draws;
        if draws % 2 == 1 {
            self.split.clear();
            for chain in x.chunks(draws) {
                self.split.extend_from_slice(&chain[..draws / 2]);
                self.split.extend_from_slice(&chain[draws.div_ceil(2)..]);
            }
            self.sorted.sort(&self.split);
        }
        (self.layout).assign(&self.sorted.values, &self.sorted.places, &mut self.series);
        Some(quantiles)
    }

    /// Sorts the distances from `median`, by merging the sorted values below it with those above.
    /// Each step of a merge waits for the one before, so two merges are interleaved: from the
    /// middle outwards, and from the ends inwards.
    fn fold(&mut self, median: f64) {
        let (values, len) = (&mut self.sorted.values, self.series.len());
        let split = values.partition_point(|&x| x < median);
        wide!(values
            .iter_mut()
            .for_each(move |x| *x = (*x - median).abs()));
        self.folded.0.resize(len, 0.0);
        self.folded.1.resize(len, 0);
        let (values, places) = (&values[..len], &self.sorted.places[..len]);
        let (out_values, out_places) = (&mut self.folded.0[..len], &mut self.folded.1[..len]);
        let is_further =
            |left: usize, right: usize| values[left].to_bits() > values[right].to_bits();
        let mut put =
            |rank: usize, k: usize| (out_values[rank], out_places[rank]) = (values[k], places[k]);
        let (inner, mut below, mut left) = (split.min(len - split), 0, 0);
        for step in 0..len - inner {
            let right = len - 1 - (step - left);
            let go_left = usize::from(is_further(left, right) | (right < split));
            put(
                len - 1 - step,
                right - (go_left.wrapping_neg() & (right - left)),
            );
            left += go_left;
            if step < inner {
                let (down, up) = (split - 1 - below, split + step - below);
                let go_down = usize::from(!is_further(down, up));
                put(step, up - (go_down.wrapping_neg() & (up - down)));
                below += go_down;
            }
        }
    }

    fn indicator_size(&mut self, x: &[f64], bound: f64) -> f64 {
        let x = if self.split.is_empty() {
            x
        } else {
            &self.split
        };
        update(
            &mut self.series,
            x,
            move |_, x| if x <= bound { 1.0 } else { 0.0 },
        );
        (self.autocorrelation).effective_size(&mut self.series, self.layout.halves)
    }
}

fn split_rhat(x: &[f64], chains: usize) -> f64 {
    let len = x.len() / chains;
    let (means, variances): (Vec<f64>, Vec<f64>) =
        x.chunks(len).map(|x| (mean(x), variance(x))).unzip();
    (variance(&means) / mean(&variances) + 1.0 - 1.0 / len as f64).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folding_keeps_every_place_whatever_the_ties() {
        for (draws, coarseness, floor) in [
            (50, 1e9, -9.0),
            (51, 2.0, -9.0),
            (50, 3.0, 0.0),
            (51, 0.0, 0.0),
        ] {
            let value = |k: usize| {
                ((k as f64).sin() * coarseness)
                    .round()
                    .max(floor * coarseness)
            };
            let (x, scores) = (
                Vec::from_iter((0..2 * draws).map(value)),
                NormalScores::new(2, draws),
            );
            for sign in [1.0, -1.0] {
                let (x, mut work) = (
                    Vec::from_iter(x.iter().map(|x| sign * x)),
                    Convergence::new(&scores),
                );
                let median = work.rank(&x).unwrap()[1];
                work.fold(median);
                assert!(work.folded.0.is_sorted());
                work.folded.1.sort_unstable();
                assert!(work.folded.1.into_iter().eq(0..100));
            }
        }
    }
}
