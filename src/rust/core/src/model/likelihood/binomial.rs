//! y successes in `trials`, each with the probability link⁻¹(offset + eta).
//!
//! A survey's share p with the effective sample size n has the same likelihood, at n p successes in
//! n trials. Neither need be a whole number.

use super::counts::{CountDistribution, Counts};
use super::link::Link;
use super::Data;
use crate::error::Result;
use crate::model::parameter::Theta;
use crate::numeric::math::ln_gamma;
use crate::numeric::simd::{exp, ln, wide};

pub struct Binomial {
    pub(super) link: Link,
    pub(super) trials: Vec<f64>,
    pub(super) offset: Vec<f64>,
    pooled_share: f64,
}

impl Binomial {
    pub(super) fn new(data: &Data<'_>) -> Result<Self> {
        Self::with_trials(data, data.column("trials")?)
    }

    pub(super) fn of_survey(shares: &Data<'_>) -> Result<Counts<Self>> {
        let size = shares.column("size")?;
        let successes = Data {
            y: shares.y.iter().zip(&size).map(|(p, n)| p * n).collect(),
            offset: shares.offset.clone(),
            ..*shares
        };
        Counts::new(&successes, Self::with_trials(&successes, size)?)
    }

    fn with_trials(data: &Data<'_>, trials: Vec<f64>) -> Result<Self> {
        Ok(Self {
            link: data.spec.choose("link", &Link::WORDS)?,
            pooled_share: (data.y.iter().sum::<f64>() + 0.5) / (trials.iter().sum::<f64>() + 1.0),
            offset: data.offset.clone(),
            trials,
        })
    }
}

impl CountDistribution for Binomial {
    #[inline]
    fn kernel(&self, _theta: &Theta, row: usize, y: f64, eta: f64) -> (f64, f64) {
        let (at, failures) = (
            self.link.split(eta + self.offset[row]),
            self.trials[row] - y,
        );
        (
            y * at.ln_p + failures * at.ln_q,
            y * at.slope_p + failures * at.slope_q,
        )
    }

    fn kernels(&self, theta: &Theta, y: &[f64], eta: &[f64], out: (&mut [f64], &mut [f64])) {
        let out = out.0.iter_mut().zip(out.1);
        if !matches!(self.link, Link::Logit) {
            for (j, (value, slope)) in out.enumerate() {
                (*value, *slope) = self.kernel(theta, j, y[j], eta[j]);
            }
            return;
        }
        let rows = (y.iter().zip(&self.trials)).zip(eta.iter().zip(&self.offset));
        wide!(
            for (((&y, &trials), (eta, offset)), (value, slope)) in rows.zip(out) {
                let x = eta + offset;
                let (rare, sign) = if x > 0.0 {
                    (trials - y, -1.0)
                } else {
                    (y, 1.0)
                };
                let odds = exp(-x.abs());
                let (sum, share) = (1.0 + odds, 1.0 / (1.0 + odds));
                // The second term corrects for the rounding in 1 + odds, so this is as accurate as
                // `ln_1p`.
                let ln_sum = ln(sum) + (odds - (sum - 1.0)) * share;
                *value = -rare * x.abs() - trials * ln_sum;
                *slope = sign * (rare - trials * odds * share);
            }
        );
    }

    fn ln_factor(&self, _theta: &Theta, row: usize, y: f64) -> f64 {
        let trials = self.trials[row];
        ln_gamma(trials + 1.0) - ln_gamma(y + 1.0) - ln_gamma(trials - y + 1.0)
    }

    fn recurrence(&self, _theta: &Theta, row: usize, eta: f64) -> (f64, f64) {
        let at = self.link.split(eta + self.offset[row]);
        let odds = (at.ln_p - at.ln_q).min(600.0).exp();
        (self.trials[row] * odds, -odds)
    }

    fn rough_site(&self, row: usize, y: f64) -> (f64, f64) {
        let (trials, share) = (self.trials[row], self.pooled_share);
        // Pseudo-trials at the pooled share keep the estimate away from 0 and 1. They add at most
        // half a success, or half a failure if failures are the rarer.
        let added = trials.max(1.0).min(0.5 / share.min(1.0 - share));
        let (x, information) = self.link.locate((y + added * share) / (trials + added));
        (x - self.offset[row], (trials * information).max(1e-300))
    }
}
