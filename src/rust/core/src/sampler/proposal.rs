//! Proposals for the active parameters: mostly independent draws from a fitted mixture, and some
//! random-walk steps, which keep a chain moving where the mixture is thin.

use nalgebra::DVector;
use rand::Rng;

use super::mixture::{clusters, Ellipse, Mixture, Weighted};
use crate::math::Random;

/// The weight of one wide, heavy-tailed component that bounds the Metropolis ratio.
const DEFENSIVE: f64 = 0.04;
/// The most weight that one piece of an arm gets, and that all of them get.
const PIECE: f64 = 0.03;
const ARMS: f64 = 0.2;
const MOST_CLUSTERS: usize = 4;
const WALK_ACCEPTANCE: f64 = 0.35;

pub struct Proposal {
    /// The share of random-walk steps.
    pub walk_share: f64,
    whole: Ellipse,
    /// Pieces of the posterior's arms, with their weights in the mixture.
    arms: Vec<(Ellipse, f64)>,
    mixture: Mixture,
    ln_walk_scale: f64,
}

impl Proposal {
    pub fn standard(dimension: usize) -> Self {
        Self::around(Ellipse::standard(dimension), Vec::new())
    }

    /// `arms` come with their rough masses. Slight ones get more weight than their mass.
    pub fn around(whole: Ellipse, mut arms: Vec<(Ellipse, f64)>) -> Self {
        let weight = |mass: f64| PIECE.min(0.4 * mass.sqrt());
        let total: f64 = arms.iter().map(|arm| weight(arm.1)).sum();
        (arms.iter_mut()).for_each(|arm| arm.1 = weight(arm.1) * (ARMS / total).min(1.0));
        Self {
            walk_share: 0.3,
            mixture: combine(&whole, vec![(whole.clone(), 1.0)], &arms),
            ln_walk_scale: (2.0 / (whole.centre.len() as f64).sqrt()).ln(),
            whole,
            arms,
        }
    }

    /// Returns the proposed point, ln q(back) − ln q(forth), and whether it is a random-walk step.
    pub fn propose(&self, from: &DVector<f64>, rng: &mut Random) -> (DVector<f64>, f64, bool) {
        if rng.random_bool(self.walk_share) {
            // Steps of many lengths, because the posterior is narrower in some places.
            let ln_scale = self.ln_walk_scale + rng.random_range(-1.0..0.5);
            let step = self.whole.deviation(rng) * ln_scale.exp();
            return (from + step, 0.0, true);
        }
        let to = self.mixture.draw(rng);
        let ln_hastings = self.mixture.ln_density(from) - self.mixture.ln_density(&to);
        (to, ln_hastings, false)
    }

    /// One Robbins–Monro step, after a random-walk proposal.
    pub fn adapt_walk(&mut self, acceptance: f64, gain: f64) {
        self.ln_walk_scale += gain * (acceptance - WALK_ACCEPTANCE);
    }

    /// Refits to points whose weights add up to the number of sweeps that gave them.
    pub fn refit(&mut self, points: &[Weighted]) {
        let d = self.whole.centre.len() as f64;
        let Some(whole) = Ellipse::fit(points, |_| 1.0, &self.whole, 5.0 + d * d) else {
            return;
        };
        let total: f64 = points.iter().map(|(_, w)| w).sum();
        let count = ((total / (8.0 * (d + 1.0) * (d + 2.0))) as usize).clamp(1, MOST_CLUSTERS);
        self.mixture = combine(&whole, clusters(points, &whole, count), &self.arms);
        self.whole = whole;
    }
}

fn combine(whole: &Ellipse, clusters: Vec<(Ellipse, f64)>, arms: &[(Ellipse, f64)]) -> Mixture {
    let (mut mixture, df) = (Mixture::default(), 4.0 + 2.0 * whole.centre.len() as f64);
    let left = 1.0 - DEFENSIVE - arms.iter().map(|arm| arm.1).sum::<f64>();
    for (shape, share) in clusters {
        mixture.push(shape, share * left, df, 1.0);
    }
    for (shape, weight) in arms {
        mixture.push(shape.clone(), *weight, df, 1.0);
    }
    mixture.push(whole.clone(), DEFENSIVE, 3.0, 1.5);
    mixture
}
