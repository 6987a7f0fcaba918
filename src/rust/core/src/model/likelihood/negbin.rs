//! Negative binomial counts with mean μ = exp(offset + eta) and variance μ + μ² / `size`.

use super::counts::CountDistribution;
use super::poisson::Poisson;
use super::Data;
use crate::error::Result;
use crate::model::parameter::{Guess, Handle, Parameters, Theta, Variance};
use crate::numeric::math::ln_gamma;
use crate::numeric::simd::{exp, ln, wide};

const LARGEST_LN_MEAN: f64 = 50.0;

pub struct NegativeBinomial {
    /// The Poisson likelihood that this one tends to as `size` grows.
    poisson: Poisson,
    size: [Handle; 1],
    rough_counts: Vec<f64>,
}

impl NegativeBinomial {
    pub(super) fn new(data: &Data<'_>, table: &mut Parameters) -> Result<Self> {
        let poisson = Poisson::new(data);
        let rough = data
            .y
            .iter()
            .enumerate()
            .map(|(j, &y)| poisson.rough_site(j, y).1);
        Ok(Self {
            rough_counts: rough.collect(),
            size: [data.add(table, "size", Guess::Near(10.0))?],
            poisson,
        })
    }
}

impl CountDistribution for NegativeBinomial {
    #[inline]
    fn kernel(&self, theta: &Theta, row: usize, y: f64, eta: f64) -> (f64, f64) {
        let (size, ln_mean) = (theta[self.size[0]], eta + self.poisson.offset[row]);
        let mean = ln_mean.exp();
        let value = y * ln_mean - (y + size) * (mean / size).ln_1p();
        (value, (y - mean) / (1.0 + mean / size))
    }

    fn kernels(&self, theta: &Theta, y: &[f64], eta: &[f64], out: (&mut [f64], &mut [f64])) {
        let size = theta[self.size[0]];
        let rows = y.iter().zip(eta.iter().zip(&self.poisson.offset));
        let rows = rows.zip(out.0.iter_mut().zip(out.1));
        wide!(for ((&y, (eta, offset)), (value, slope)) in rows {
            let mean = exp(eta + offset);
            let ratio = mean * size.recip();
            let (sum, share) = (1.0 + ratio, 1.0 / (1.0 + ratio));
            // The second term corrects for the rounding in 1 + ratio, so this is as accurate as
            // `ln_1p`.
            let ln_sum = ln(sum) + (ratio - (sum - 1.0)) * share;
            (*value, *slope) = (y * (eta + offset) - (y + size) * ln_sum, (y - mean) * share);
        });
    }

    fn ln_factor(&self, theta: &Theta, _row: usize, y: f64) -> f64 {
        self.ln_shared_factor(theta, y) - ln_gamma(y + 1.0)
    }

    fn recurrence(&self, theta: &Theta, row: usize, eta: f64) -> (f64, f64) {
        let size = theta[self.size[0]];
        let q = 1.0 / (1.0 + size * (-eta - self.poisson.offset[row]).exp());
        (size * q, q)
    }

    fn rough_site(&self, row: usize, y: f64) -> (f64, f64) {
        self.poisson.rough_site(row, y)
    }

    fn parameters(&self) -> &[Handle] {
        &self.size
    }

    /// Returns ln Γ(y + size) − ln Γ(size) − y ln size. A large size takes Stirling's series, since
    /// the terms would cancel.
    fn ln_shared_factor(&self, theta: &Theta, y: f64) -> f64 {
        let size = theta[self.size[0]];
        if size < 1e4 {
            ln_gamma(y + size) - ln_gamma(size) - y * theta.point(self.size[0]).ln
        } else {
            (y + size - 0.5) * (y / size).ln_1p() - y - y / (12.0 * size * (y + size))
        }
    }

    fn noise(&self) -> Option<Variance> {
        Some(Variance::of(self.size[0], -1.0))
    }

    fn site_scale(&self, theta: &Theta, row: usize) -> f64 {
        1.0 / (1.0 + self.rough_counts[row] / theta[self.size[0]])
    }

    fn site_scale_at(&self, theta: &Theta, row: usize, eta: f64) -> Option<f64> {
        let mean = (eta + self.poisson.offset[row]).min(LARGEST_LN_MEAN).exp();
        Some(1.0 / (1.0 + mean / theta[self.size[0]]))
    }
}
