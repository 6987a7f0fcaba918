//! y successes in `trials`, whose common probability is Beta(μφ, (1 − μ)φ). Here
//! μ = link⁻¹(offset + eta), and φ = 1 / `icc` − 1, so `icc` is the correlation of two trials.

use super::binomial::Binomial;
use super::counts::CountDistribution;
use super::link::Link;
use super::turned::ln_gamma_rest;
use super::{evaluate_by_row, Data, Likelihood};
use crate::error::Result;
use crate::model::parameter::{Guess, Handle, Parameters, Theta, Variance};
use crate::numeric::math::sum;
use crate::numeric::simd::{exp, ln, wide};

/// The shapes of the beta distribution are held in this range, where ln Γ can be computed.
const SHAPES: (f64, f64) = (1e-280, 1e25);

pub struct BetaBinomial {
    /// The binomial likelihood that this one tends to as `icc` goes to zero.
    binomial: Binomial,
    y: Vec<f64>,
    icc: [Handle; 1],
}

impl BetaBinomial {
    pub(super) fn new(data: &Data<'_>, table: &mut Parameters) -> Result<Self> {
        Ok(Self {
            binomial: Binomial::new(data)?,
            y: data.y.clone(),
            icc: [data.add(table, "icc", Guess::Near(0.05))?],
        })
    }

    fn precision(&self, theta: &Theta) -> f64 {
        let icc = theta.point(self.icc[0]);
        (icc.ln_complement - icc.ln).exp().clamp(SHAPES.0, SHAPES.1)
    }
}

/// Returns ln Γ(`shape` + `count`) − ln Γ(`shape`) + `count`, and its derivative in ln `shape`. The
/// leading terms are cancelled algebraically, so that a large shape loses no digits.
#[inline(always)]
fn ln_rising(shape: f64, count: f64) -> (f64, f64) {
    let computable = (shape > SHAPES.0) | (count == 0.0);
    let shape = shape.max(SHAPES.0);
    let (low, high) = (ln_gamma_rest(shape), ln_gamma_rest(shape + count));
    let ratio = count / shape;
    let growth = 1.0 + ratio;
    // The second term corrects for the rounding in 1 + ratio, so this is as accurate as `ln_1p`.
    let ln_growth = ln(growth) + (ratio - (growth - 1.0)) / growth;
    let value = high.0 - low.0 + count * ln(shape + count) + shape * ln_growth;
    (
        if computable { value } else { f64::NEG_INFINITY },
        shape * (high.1 - low.1 + ln_growth),
    )
}

impl Likelihood for BetaBinomial {
    fn row(&self, theta: &Theta, row: usize, eta: f64) -> (f64, f64) {
        let (binomial, phi) = (&self.binomial, self.precision(theta));
        let at = binomial.link.split(eta + binomial.offset[row]);
        let successes = ln_rising(phi * at.ln_p.exp(), self.y[row]);
        let failures = ln_rising(phi * at.ln_q.exp(), binomial.trials[row] - self.y[row]);
        (
            successes.0 + failures.0,
            successes.1 * at.slope_p + failures.1 * at.slope_q,
        )
    }

    fn evaluate(&self, theta: &Theta, eta: &[f64], slope: &mut [f64], value: &mut [f64]) -> f64 {
        let (binomial, phi) = (&self.binomial, self.precision(theta));
        if !matches!(binomial.link, Link::Logit) {
            return evaluate_by_row(self, theta, eta, slope, value);
        }
        let rows = (self.y.iter().zip(&binomial.trials)).zip(eta.iter().zip(&binomial.offset));
        let rows = rows.zip(value.iter_mut().zip(slope));
        wide!(
            for (((&y, trials), (eta, offset)), (value, slope)) in rows {
                let x = eta + offset;
                let odds = exp(-x.abs());
                let large = 1.0 / (1.0 + odds);
                let small = odds * large;
                let (p, q) = if x > 0.0 {
                    (large, small)
                } else {
                    (small, large)
                };
                let (successes, failures) = (ln_rising(phi * p, y), ln_rising(phi * q, trials - y));
                (*value, *slope) = (successes.0 + failures.0, successes.1 * q - failures.1 * p);
            }
        );
        sum(value)
    }

    fn rough_site(&self, row: usize) -> (f64, f64) {
        self.binomial.rough_site(row, self.y[row])
    }

    fn parameters(&self) -> &[Handle] {
        &self.icc
    }

    fn row_constant(&self, theta: &Theta, row: usize) -> f64 {
        -ln_rising(self.precision(theta), self.binomial.trials[row]).0
    }

    fn constant(&self, theta: &Theta) -> f64 {
        let (mut terms, phi) = (self.binomial.trials.clone(), self.precision(theta));
        wide!(for term in &mut terms {
            *term = -ln_rising(phi, *term).0;
        });
        sum(&terms)
    }

    fn noise(&self) -> Option<Variance> {
        let per_trial = |row: usize| self.rough_site(row).1 / self.binomial.trials[row].max(1.0);
        let information: f64 = (0..self.y.len()).map(per_trial).sum();
        Some(Variance {
            factor: self.y.len() as f64 / information,
            ..Variance::of(self.icc[0], 1.0)
        })
    }

    fn site_scale(&self, theta: &Theta, row: usize) -> f64 {
        1.0 / (1.0 + (self.binomial.trials[row] - 1.0).max(0.0) * theta[self.icc[0]])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rising_factorial_matches_its_product_for_tiny_and_huge_shapes() {
        for shape in [1e-200, 1e-3, 0.7, 45.0, 9990.0, 1e9, 1e24] {
            for count in [0_u32, 1, 12, 3000] {
                let factors = || (0..count).map(|k| shape + f64::from(k));
                let value = factors().map(f64::ln).sum::<f64>() + f64::from(count);
                let slope: f64 = factors().map(|factor| shape / factor).sum();
                let found = ln_rising(shape, count.into());
                assert!((found.0 - value).abs() < 1e-8, "{shape}, {count}");
                assert!((found.1 - slope).abs() < 1e-8, "{shape}, {count}");
            }
        }
    }
}
