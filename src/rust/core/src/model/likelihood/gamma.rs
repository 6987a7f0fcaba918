//! A gamma response with mean μ = exp(offset + eta) and variance μ² / `shape`.

use super::{Data, Likelihood};
use crate::error::Result;
use crate::model::parameter::{Guess, Handle, Parameters, Theta, Variance};
use crate::numeric::math::{ln_gamma, LN_SQRT_2PI};

pub struct Gamma {
    /// By row: ln y − offset, which is the eta at which the likelihood peaks.
    peak: Vec<f64>,
    shape: [Handle; 1],
}

impl Gamma {
    pub(super) fn new(data: &Data<'_>, table: &mut Parameters) -> Result<Self> {
        Ok(Self {
            peak: data
                .y
                .iter()
                .zip(&data.offset)
                .map(|(y, o)| y.ln() - o)
                .collect(),
            shape: [data.add(table, "shape", Guess::Near(5.0))?],
        })
    }
}

impl Likelihood for Gamma {
    fn row(&self, theta: &Theta, row: usize, eta: f64) -> (f64, f64) {
        let (shape, ln_ratio) = (theta[self.shape[0]], self.peak[row] - eta);
        let excess = ln_ratio.exp_m1();
        (shape * (ln_ratio - excess), shape * excess)
    }

    fn rough_site(&self, row: usize) -> (f64, f64) {
        (self.peak[row], 1.0)
    }

    fn parameters(&self) -> &[Handle] {
        &self.shape
    }

    /// Returns a (ln a − 1) − ln Γ(a) for the shape a. A large a takes Stirling's series, since the
    /// two terms would cancel.
    fn row_constant(&self, theta: &Theta, _row: usize) -> f64 {
        let a = theta.point(self.shape[0]);
        if a.value < 1e4 {
            a.value * (a.ln - 1.0) + a.ln - ln_gamma(a.value + 1.0)
        } else {
            0.5 * a.ln - LN_SQRT_2PI - 1.0 / (12.0 * a.value)
        }
    }

    fn constant(&self, theta: &Theta) -> f64 {
        self.peak.len() as f64 * self.row_constant(theta, 0)
    }

    fn noise(&self) -> Option<Variance> {
        Some(Variance::of(self.shape[0], -1.0))
    }

    fn site_scale(&self, theta: &Theta, _row: usize) -> f64 {
        theta[self.shape[0]]
    }
}
