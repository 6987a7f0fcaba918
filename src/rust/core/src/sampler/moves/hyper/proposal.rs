//! Proposals for the active parameters: mostly independent draws from a fitted mixture, and some
//! random-walk steps, which keep a chain moving where the mixture is thin.

use nalgebra::DVector;
use rand::Rng;

use super::mixture::{clusters, Gaussian, Mixture, Weighted};
use crate::numeric::math::{logistic, normal, Random};
use crate::numeric::simd::LANES;

/// The weight of one wide, heavy-tailed component that bounds the Metropolis ratio.
const DEFENSIVE: f64 = 0.04;
/// The most weight that one piece of a ridge gets, and that all of them get.
const PIECE: f64 = 0.03;
const RIDGES: f64 = 0.2;
/// The mixture is wider than its points by this share, over their dimension.
const WIDENING: f64 = 0.3;
const MOST_CLUSTERS: usize = 8;
const MOST_WALKS: f64 = 0.7;
const WALK_ACCEPTANCE: f64 = 0.35;

/// The share of strides, where `strides` is set, and their standard deviation.
const STRIDE_SHARE: f64 = 0.25;
const STRIDE: f64 = 5.0;
/// The share of them among random-walk steps. They bring a chain back from far along an arm.
const WALKING_STRIDES: f64 = 0.35;

#[derive(Clone, Copy)]
pub enum Kind {
    /// A draw from the mixture, with the log-weight of where it starts.
    Leap(f64),
    Walk,
    /// A long step in one coordinate, which crosses a plateau.
    Stride,
}

pub struct Proposal {
    pub strides: bool,
    /// The share of random-walk steps, where the mixture is dense.
    pub walk_share: f64,
    whole: Gaussian,
    /// Pieces of the posterior's ridges, with their rough masses.
    ridges: Vec<(Gaussian, f64)>,
    mixture: Mixture,
    ln_peak: f64,
    ln_walk_scale: f64,
    /// Draws from the mixture that nothing has depended on yet.
    upcoming: Vec<DVector<f64>>,
}

impl Proposal {
    pub fn standard(dimension: usize) -> Self {
        Self::around(Gaussian::standard(dimension), Vec::new())
    }

    pub fn around(whole: Gaussian, ridges: Vec<(Gaussian, f64)>) -> Self {
        let mixture = combine(&whole, vec![(whole.clone(), 1.0)], &ridges);
        Self {
            strides: false,
            walk_share: 0.3,
            ln_peak: mixture.ln_density(&whole.centre),
            mixture,
            ln_walk_scale: (2.0 / (whole.centre.len() as f64).sqrt()).ln(),
            whole,
            ridges,
            upcoming: Vec::new(),
        }
    }

    /// Returns the proposed point, and ln q(back) − ln q(forth).
    pub fn propose(&mut self, from: &DVector<f64>, rng: &mut Random) -> (DVector<f64>, f64, Kind) {
        if self.strides && rng.random_bool(STRIDE_SHARE) {
            return (stride(from, STRIDE, rng), 0.0, Kind::Stride);
        }
        let here = self.mixture.ln_density(from);
        let share = self.walk_share_at(here);
        if rng.random::<f64>() < share {
            // Steps of many lengths, because the posterior is narrower in some places.
            let length = rng.random_range(-1.0..0.5);
            let (to, ln_choice, kind) = if rng.random_bool(WALKING_STRIDES) {
                let (to, ln_choice) = self.aimed_stride(from, STRIDE * f64::exp(length - 0.5), rng);
                (to, ln_choice, Kind::Stride)
            } else {
                let step = self.whole.deviation(rng) * (self.ln_walk_scale + length).exp();
                (from + step, 0.0, Kind::Walk)
            };
            let back = self.walk_share_at(self.mixture.ln_density(&to));
            return (to, ln_choice + (back / share).ln(), kind);
        }
        let ((to, ln_weight), ln_start) = (self.leap(rng), (1.0 - share).ln() - here);
        (to, ln_weight - ln_start, Kind::Leap(ln_start))
    }

    /// A stride, most often in the coordinate that is furthest out. Returns its log Hastings ratio too.
    fn aimed_stride(&self, from: &DVector<f64>, sd: f64, rng: &mut Random) -> (DVector<f64>, f64) {
        let variances = self.whole.covariance().diagonal();
        let chances = |x: &DVector<f64>| {
            let weights =
                (x - &self.whole.centre).zip_map(&variances, |gap, v| 4.0 + gap * gap / v);
            &weights / weights.sum()
        };
        let (forth, mut left, mut to) = (chances(from), rng.random::<f64>(), from.clone());
        let chosen = forth.iter().position(|chance| {
            left -= chance;
            left < 0.0
        });
        let k = chosen.unwrap_or(0);
        to[k] += sd * normal(rng);
        let ln_ratio = (chances(&to)[k] / forth[k]).ln();
        (to, ln_ratio)
    }

    /// A draw from the mixture, and its log-weight. The Hastings ratio of any number of leaps is that
    /// of the weights at their two ends.
    pub fn leap(&mut self, rng: &mut Random) -> (DVector<f64>, f64) {
        let to = self
            .upcoming
            .pop()
            .unwrap_or_else(|| self.mixture.draw(rng));
        let ln_density = self.mixture.ln_density(&to);
        (to, (1.0 - self.walk_share_at(ln_density)).ln() - ln_density)
    }

    /// The ends of the next `LANES` leaps, unless some are still waiting. No leap depends on where it
    /// starts, so they can be drawn early.
    pub fn draw_ahead(&mut self, rng: &mut Random) -> Option<&[DVector<f64>]> {
        if !self.upcoming.is_empty() {
            return None;
        }
        (self.upcoming).extend((0..LANES).map(|_| self.mixture.draw(rng)));
        Some(&self.upcoming)
    }

    /// Where the mixture is thin, its draws are mostly refused, so a chain there mostly walks.
    fn walk_share_at(&self, ln_density: f64) -> f64 {
        let d = self.whole.centre.len() as f64;
        let thinness = self.ln_peak - ln_density - (0.5 * d + 3.0 * d.sqrt());
        self.walk_share + (MOST_WALKS - self.walk_share) * logistic(thinness)
    }

    /// The mean and the covariance of the block's position.
    pub fn shape(&self) -> &Gaussian {
        &self.whole
    }

    /// One Robbins–Monro step, after a random-walk proposal.
    pub fn adapt_walk(&mut self, acceptance: f64, gain: f64) {
        self.ln_walk_scale += gain * (acceptance - WALK_ACCEPTANCE);
    }

    /// Refits to points whose weights add up to the number of sweeps that gave them.
    pub fn refit(&mut self, points: &[Weighted]) {
        let d = self.whole.centre.len() as f64;
        let Some(whole) = Gaussian::fit(points, |_| 1.0, &self.whole, 5.0 + d * d) else {
            return;
        };
        let total: f64 = points.iter().map(|(_, w)| w).sum();
        let count = ((total / (8.0 * (d + 1.0) * (d + 2.0))) as usize).clamp(1, MOST_CLUSTERS);
        self.mixture = combine(&whole, clusters(points, &whole, count), &self.ridges);
        self.ln_peak = self.mixture.ln_density(&whole.centre);
        self.whole = whole;
        self.upcoming.clear();
    }
}

fn stride(from: &DVector<f64>, sd: f64, rng: &mut Random) -> DVector<f64> {
    let mut to = from.clone();
    to[rng.random_range(0..from.len())] += sd * normal(rng);
    to
}

fn combine(
    whole: &Gaussian,
    clusters: Vec<(Gaussian, f64)>,
    ridges: &[(Gaussian, f64)],
) -> Mixture {
    let df = 6.0 + 2.0 * whole.centre.len() as f64;
    // A chain lingers in a tail that the mixture underweights.
    let stretch = 1.0 + WIDENING / whole.centre.len().max(2) as f64;
    let mixture_of = |parts: &[(Gaussian, f64)], total: f64| {
        let mut mixture = Mixture::default();
        (parts.iter())
            .for_each(|(shape, share)| mixture.push(shape.clone(), share * total, df, stretch));
        mixture
    };
    // A slight piece gets more weight than its mass, unless the clusters already cover it.
    let body = mixture_of(&clusters, 1.0);
    let weight = |(shape, mass): &(Gaussian, f64)| {
        let alone = mixture_of(&[(shape.clone(), *mass)], 1.0);
        let covered = (body.ln_density(&shape.centre) - alone.ln_density(&shape.centre)).exp();
        PIECE.min(0.4 * mass.sqrt()) * (1.0 - covered.min(0.85))
    };
    let weights: Vec<f64> = ridges.iter().map(weight).collect();
    let total: f64 = weights.iter().sum();
    let mut mixture = mixture_of(&clusters, 1.0 - DEFENSIVE - total.min(RIDGES));
    for ((shape, _), weight) in ridges.iter().zip(weights) {
        mixture.push(shape.clone(), weight * (RIDGES / total).min(1.0), df, 1.0);
    }
    mixture.push(whole.clone(), DEFENSIVE, 3.0, 1.5);
    mixture
}
