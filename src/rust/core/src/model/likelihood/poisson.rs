//! y ~ Poisson(exp(offset + eta)).

use super::counts::CountDistribution;
use super::Data;
use crate::model::parameter::Theta;
use crate::numeric::math::{ln_gamma, ln_sum_exp};
use crate::numeric::simd::{exp, wide};

pub struct Poisson {
    pub offset: Vec<f64>,
    /// By row: ln max(y, 1). It is subtracted from the log of the mean in the kernel, so that large
    /// counts lose no digits in the sum over the rows.
    pub ln_y: Vec<f64>,
    ln_pooled_rate: f64,
}

impl Poisson {
    pub(super) fn new(data: &Data<'_>) -> Self {
        Self {
            offset: data.offset.clone(),
            ln_y: data.y.iter().map(|y| y.max(1.0).ln()).collect(),
            ln_pooled_rate: data.y.iter().sum::<f64>().max(0.5).ln() - ln_sum_exp(&data.offset),
        }
    }
}

/// Returns the terms of ln P(y) that change with the mean, and their slope.
#[inline(always)]
fn kernel(y: f64, ln_y: f64, mean: f64, ln_mean: f64) -> (f64, f64) {
    (y * (ln_mean - ln_y) + (y - mean), y - mean)
}

impl CountDistribution for Poisson {
    #[inline]
    fn kernel(&self, _theta: &Theta, row: usize, y: f64, eta: f64) -> (f64, f64) {
        let ln_mean = eta + self.offset[row];
        kernel(y, self.ln_y[row], ln_mean.exp(), ln_mean)
    }

    fn kernels(&self, _theta: &Theta, y: &[f64], eta: &[f64], out: (&mut [f64], &mut [f64])) {
        let rows = y.iter().zip(&self.ln_y).zip(eta.iter().zip(&self.offset));
        let rows = rows.zip(out.0.iter_mut().zip(out.1));
        wide!(for (((&y, &ln_y), (eta, offset)), (value, slope)) in rows {
            (*value, *slope) = kernel(y, ln_y, exp(eta + offset), eta + offset);
        });
    }

    fn ln_factor(&self, _theta: &Theta, row: usize, y: f64) -> f64 {
        y * (self.ln_y[row] - 1.0) - ln_gamma(y + 1.0)
    }

    fn recurrence(&self, _theta: &Theta, row: usize, eta: f64) -> (f64, f64) {
        ((eta + self.offset[row]).exp(), 0.0)
    }

    fn rough_site(&self, row: usize, y: f64) -> (f64, f64) {
        let expected = (self.offset[row] + self.ln_pooled_rate).exp();
        let count = (y + expected.min(0.5)).max(1e-300);
        (count.ln() - self.offset[row], count)
    }
}
