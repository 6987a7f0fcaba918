//! y ~ Poisson(exp(offset + eta)).

use super::Likelihood;
use crate::error::Result;
use crate::math::ln_sum_exp;
use crate::parameter::Theta;
use crate::value::Value;

pub struct Poisson {
    y: Vec<f64>,
    /// Taken off the linear predictor, so that large counts do not cancel in the sum.
    ln_y: Vec<f64>,
    offset: Vec<f64>,
    ln_pooled_rate: f64,
}

impl Poisson {
    pub fn read(spec: &Value, rows: usize) -> Result<Self> {
        let (y, offset) = (spec.column("y", rows)?, spec.column("offset", rows)?);
        Ok(Self {
            y: y.to_vec(),
            ln_y: y.iter().map(|y| y.max(1.0).ln()).collect(),
            offset: offset.to_vec(),
            ln_pooled_rate: y.iter().sum::<f64>().max(0.5).ln() - ln_sum_exp(offset),
        })
    }
}

impl Likelihood for Poisson {
    fn evaluate(&self, _theta: &Theta, eta: &[f64], gradient: &mut [f64]) -> f64 {
        let mut sum = 0.0;
        for (j, slope) in gradient.iter_mut().enumerate() {
            let ln_mean = eta[j] + self.offset[j];
            *slope = self.y[j] - ln_mean.exp();
            sum += self.y[j] * (ln_mean - self.ln_y[j]) + *slope;
        }
        sum
    }

    fn rough_site(&self, row: usize) -> (f64, f64) {
        let expected = (self.offset[row] + self.ln_pooled_rate).exp();
        let count = (self.y[row] + expected.min(0.5)).max(1e-300);
        (count.ln() - self.offset[row], count)
    }
}
