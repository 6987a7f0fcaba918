//! Rank-normalised split R-hat, and bulk and tail effective sample sizes, of one variable
//! (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021).

use statrs::distribution::{ContinuousCDF, Normal};

use super::{quantile, Autocorrelation};
use crate::math::{mean, variance};

/// What all variables with the same number of chains and draws share.
pub struct NormalScores {
    halves: usize,
    /// Where each draw goes once the chains are split. An odd chain loses its middle draw.
    place: Vec<Option<u32>>,
    /// Entry k is the score of the rank 1 + k / 2, since ties share their mean rank.
    scores: Vec<f64>,
}

impl NormalScores {
    pub fn new(chains: usize, draws: usize) -> Self {
        let (half, mut kept) = (draws / 2, 0);
        let place_of = |k: usize| {
            let is_middle = draws % 2 == 1 && k % draws == half;
            kept += u32::from(!is_middle);
            (!is_middle).then(|| kept - 1)
        };
        let total = 2 * half * chains;
        let score = |k: usize| {
            Normal::standard().inverse_cdf((0.625 + 0.5 * k as f64) / (total as f64 + 0.25))
        };
        Self {
            halves: 2 * chains,
            place: (0..chains * draws).map(place_of).collect(),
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
    series: Vec<f64>,
}

impl<'a> Convergence<'a> {
    pub fn new(layout: &'a NormalScores) -> Self {
        Self {
            layout,
            autocorrelation: Autocorrelation::default(),
            sorted: Vec::new(),
            folded: Vec::new(),
            series: vec![0.0; layout.scores.len().div_ceil(2)],
        }
    }

    /// R-hat, bulk ESS and tail ESS. NaN for draws that are constant, too few, or not finite.
    pub fn diagnose(&mut self, x: &[f64]) -> [f64; 3] {
        let halves = self.layout.halves;
        if self.series.len() < 2 * halves || x.iter().any(|x| !x.is_finite()) {
            return [f64::NAN; 3];
        }
        self.sorted.clear();
        let places = self.layout.place.iter().map(|k| k.unwrap_or(u32::MAX));
        self.sorted.extend(x.iter().copied().zip(places));
        self.sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let [low, median, high] =
            [0.05, 0.5, 0.95].map(|p| quantile(x.len(), p, |k| self.sorted[k].0));
        self.sorted.retain(|&(_, k)| k != u32::MAX);

        self.fold(median);
        self.layout.assign(&self.folded, &mut self.series);
        let rhat_tail = split_rhat(&self.series, halves);
        self.layout.assign(&self.sorted, &mut self.series);
        let rhat = split_rhat(&self.series, halves).max(rhat_tail);
        let bulk = (self.autocorrelation).effective_size(&mut self.series, halves);
        let (low, high) = (self.indicator_size(low), self.indicator_size(high));
        [rhat, bulk, if high < low { high } else { low }]
    }

    /// Sorts the distances from `median`, by merging the two sides of it.
    fn fold(&mut self, median: f64) {
        let mut above = self.sorted.partition_point(|x| x.0 < median);
        let mut below = above.wrapping_sub(1);
        let distance = |k: usize| {
            (self.sorted.get(k)).map_or((f64::INFINITY, 0), |x| ((x.0 - median).abs(), x.1))
        };
        self.folded.clear();
        for _ in 0..self.sorted.len() {
            let (left, right) = (distance(below), distance(above));
            let go_left = left.0 < right.0;
            self.folded.push(if go_left { left } else { right });
            below = below.wrapping_sub(usize::from(go_left));
            above += usize::from(!go_left);
        }
    }

    fn indicator_size(&mut self, bound: f64) -> f64 {
        for &(x, k) in &self.sorted {
            self.series[k as usize] = f64::from(x <= bound);
        }
        (self.autocorrelation).effective_size(&mut self.series, self.layout.halves)
    }
}

fn split_rhat(x: &[f64], chains: usize) -> f64 {
    let len = x.len() / chains;
    let (means, variances): (Vec<f64>, Vec<f64>) =
        x.chunks(len).map(|x| (mean(x), variance(x))).unzip();
    (variance(&means) / mean(&variances) + 1.0 - 1.0 / len as f64).sqrt()
}
