//! Rank-normalised split R-hat, and bulk and tail effective sample sizes, of one variable
//! (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021).

use statrs::distribution::{ContinuousCDF, Normal};

use super::sort::{quantile, Sorter};
use crate::numeric::autocorrelation::Autocorrelation;
use crate::numeric::math::{mean, sum_pairs, update, variance};

/// What all variables with the same number of chains and draws share.
pub struct NormalScores {
    halves: usize,
    draws: usize,
    /// Entry k is the score of the rank 1 + k / 2, since ties share their mean rank.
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

    /// Writes the score of each (value, place) in `sorted` to its place in `out`.
    fn assign(&self, sorted: &[(f64, u32)], out: &mut [f64]) {
        let mut first = 0;
        for ties in sorted.chunk_by(|a, b| a.0 == b.0) {
            let score = self.scores[2 * first + ties.len() - 1];
            ties.iter().for_each(|&(_, k)| out[k as usize] = score);
            first += ties.len();
        }
    }
}

/// Scratch space that one thread reuses.
pub struct Convergence<'a> {
    layout: &'a NormalScores,
    autocorrelation: Autocorrelation,
    sorted: Vec<(f64, u32)>,
    folded: Vec<(f64, u32)>,
    sorter: Sorter,
    /// The draws once the chains are split. An odd chain loses its middle one.
    split: Vec<f64>,
    series: Vec<f64>,
}

impl<'a> Convergence<'a> {
    pub fn new(layout: &'a NormalScores) -> Self {
        Self {
            layout,
            autocorrelation: Autocorrelation::default(),
            sorted: Vec::new(),
            folded: Vec::new(),
            sorter: Sorter::default(),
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
        self.fold(median);
        self.layout.assign(&self.folded, &mut self.series);
        let rhat = rhat.max(split_rhat(&self.series, halves));
        let (low, high) = (self.indicator_size(low), self.indicator_size(high));
        [rhat, bulk, if high < low { high } else { low }]
    }

    pub fn bulk_size(&mut self, x: &[f64]) -> f64 {
        let (ranked, halves) = (self.rank(x), self.layout.halves);
        ranked.map_or(f64::NAN, |_| {
            self.autocorrelation
                .effective_size(&mut self.series, halves)
        })
    }

    /// Splits the chains, and writes their normal scores. Returns the 5%, 50% and 95% quantiles.
    fn rank(&mut self, x: &[f64]) -> Option<[f64; 3]> {
        if self.series.len() < 2 * self.layout.halves || sum_pairs(x, x, |x, _| 0.0 * x).is_nan() {
            return None;
        }
        self.sorter.sort(x, &mut self.sorted);
        let quantiles = [0.05, 0.5, 0.95].map(|p| quantile(x.len(), p, |k| self.sorted[k].0));
        let draws = self.layout.draws;
        self.split.clear();
        for chain in x.chunks(draws) {
            self.split.extend_from_slice(&chain[..draws / 2]);
            self.split.extend_from_slice(&chain[draws.div_ceil(2)..]);
        }
        if self.split.len() < x.len() {
            self.sorter.sort(&self.split, &mut self.sorted);
        }
        self.layout.assign(&self.sorted, &mut self.series);
        Some(quantiles)
    }

    /// Sorts the distances from `median`. The largest is always at one end of what is left.
    fn fold(&mut self, median: f64) {
        (self.sorted.iter_mut()).for_each(|x| x.0 = (x.0 - median).abs());
        let (mut left, mut right) = (0, self.sorted.len() - 1);
        self.folded.resize(self.sorted.len(), (0.0, 0));
        for out in self.folded.iter_mut().rev() {
            let go_left =
                usize::from(self.sorted[left].0.to_bits() > self.sorted[right].0.to_bits());
            *out = self.sorted[right - go_left * (right - left)];
            (left, right) = (left + go_left, right.wrapping_sub(1 - go_left));
        }
    }

    fn indicator_size(&mut self, bound: f64) -> f64 {
        update(&mut self.series, &self.split, move |_, x| {
            if x <= bound {
                1.0
            } else {
                0.0
            }
        });
        (self.autocorrelation).effective_size(&mut self.series, self.layout.halves)
    }
}

fn split_rhat(x: &[f64], chains: usize) -> f64 {
    let len = x.len() / chains;
    let (means, variances): (Vec<f64>, Vec<f64>) =
        x.chunks(len).map(|x| (mean(x), variance(x))).unzip();
    (variance(&means) / mean(&variances) + 1.0 - 1.0 / len as f64).sqrt()
}
