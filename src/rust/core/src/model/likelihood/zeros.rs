//! Counts with an extra probability ω of a zero. The linear predictor of ω is d = z'δ plus an
//! offset.
//!
//! With the probability 1 − ω, the count comes from the family's own distribution. Under inflation
//! that count can be zero too. Under a hurdle it is conditioned on being positive.

use super::counts::{CountDistribution, Counts};
use super::turned::OfZeros;
use super::{Data, Formula, Likelihood, TwoSided};
use crate::error::Result;
use crate::model::parameter::{Handle, Parameters, Theta, Variance};
use crate::numeric::math::{logistic, softplus, sum};
use crate::numeric::simd::{exp, ln, wide};

/// Under a hurdle, a positive count is treated as impossible where the family's own probability of
/// being positive is below this.
const RAREST_CASE: f64 = 1e-290;
/// A floor on the log-probability of the family's own zero in `own_share`. It limits how far the
/// site of a zero count changes with ω.
const RAREST_ZERO: f64 = -3.0;

#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// Zero inflation, with logit ω = d.
    Inflated,
    /// A hurdle, with logit ω = d.
    Hurdle,
    /// A hurdle with logit ω = logit f(0) + d, where f is the family's own distribution.
    Tied,
}

pub struct Zeros<L> {
    counts: Counts<L>,
    form: Form,
    /// The coefficients δ, and then the family's own parameters.
    parameters: Vec<Handle>,
    formula: Formula,
    offset: Vec<f64>,
    /// A rough mean of eta over the rows with a positive count.
    typical: f64,
}

impl<L: CountDistribution> Zeros<L> {
    pub(super) fn new(data: &Data<'_>, counts: Counts<L>, table: &mut Parameters) -> Result<Self> {
        let rows = data.y.len();
        let sites = (0..rows)
            .filter(|&j| data.y[j] > 0.0)
            .map(|j| counts.rough_site(j));
        let (total, weight) = sites.fold((0.0, 1e-300), |(t, w), (x, p)| (t + x * p, w + p));
        let form = match (data.spec.flag("hurdle")?, data.spec.flag("tied")?) {
            (false, _) => Form::Inflated,
            (true, false) => Form::Hurdle,
            (true, true) => Form::Tied,
        };
        let offset = match data.spec.find("excess_offset") {
            Some(_) => data.column("excess_offset")?,
            None => vec![0.0; rows],
        };
        let unsure = |j: usize| counts.lower[j] == 0.0 && counts.upper[j] > 0.0;
        let coupled = form != Form::Hurdle || (0..rows).any(unsure);
        let formula = Formula::new(data, ("excess_terms", "excess"), (0.0, coupled), table)?;
        Ok(Self {
            form,
            offset,
            parameters: [&formula.coefficients, counts.parameters()].concat(),
            typical: total / weight,
            counts,
            formula,
        })
    }

    fn logit(&self, theta: &Theta, row: usize) -> f64 {
        self.offset[row] + self.formula.at(theta, row)
    }

    fn logits(&self, theta: &Theta) -> Vec<f64> {
        let mut logits = self.offset.clone();
        self.formula.add_to(theta, &mut logits);
        logits
    }

    /// Computes `row` for a tied hurdle. That multiplies f(0) by exp(d), and then divides every
    /// probability by the new total, 1 − f(0) + f(0) exp(d).
    fn tied(&self, theta: &Theta, row: usize, eta: f64, d: f64) -> (f64, f64) {
        let (counts, upper) = (&self.counts, self.counts.upper[row]);
        let (ln_zero, rise) = counts.distribution.kernel(theta, row, 0.0, eta);
        let zero = (ln_zero + d, rise);
        let (value, slope) = if counts.lower[row] > 0.0 {
            counts.row(theta, row, eta)
        } else if upper == 0.0 {
            zero
        } else {
            add_probabilities(zero, counts.between(theta, row, (1.0, upper), eta))
        };
        let ln_positive = (-ln_zero.exp_m1()).ln();
        let ln_total = zero.0.max(ln_positive) + softplus(-(zero.0 - ln_positive).abs());
        let total_slope = rise * ((zero.0 - ln_total).exp() - (ln_zero - ln_total).exp());
        (value - ln_total, slope - total_slope)
    }

    /// Computes `row` for inflation or a plain hurdle, with the term ln(1 − ω) left out.
    fn given(&self, theta: &Theta, row: usize, eta: f64, logit: f64) -> (f64, f64) {
        let (counts, upper) = (&self.counts, self.counts.upper[row]);
        let (value, slope) = match (counts.lower[row] > 0.0, self.form == Form::Hurdle) {
            (true, false) => return counts.row(theta, row, eta),
            (true, true) => return self.truncate(theta, row, eta, counts.row(theta, row, eta)),
            (false, true) if upper == 0.0 => return (logit, 0.0),
            (false, true) => self.truncate(
                theta,
                row,
                eta,
                counts.between(theta, row, (1.0, upper), eta),
            ),
            (false, false) => counts.row(theta, row, eta),
        };
        add_probabilities((logit, 0.0), (value, slope))
    }

    /// Computes `evaluate` for inflated zeros, in a vectorised loop.
    fn inflate(&self, theta: &Theta, eta: &[f64], slope: &mut [f64], value: &mut [f64]) -> f64 {
        self.counts.evaluate(theta, eta, slope, value);
        let logits = self.logits(theta);
        let rows = logits
            .iter()
            .zip(&self.counts.lower)
            .zip(value.iter_mut().zip(slope));
        wide!(for ((&logit, &least), (value, slope)) in rows {
            let odds = exp(-(*value - logit).abs());
            let (larger, own) = if *value > logit {
                (*value, 1.0)
            } else {
                (logit, odds)
            };
            let (top, whole, share) = if least > 0.0 {
                (*value, 1.0, 1.0)
            } else {
                (larger, 1.0 + odds, own / (1.0 + odds))
            };
            *value = top - logit.max(0.0) + ln(whole / (1.0 + exp(-logit.abs())));
            *slope *= share;
        });
        sum(value)
    }

    /// Computes `evaluate` for either kind of hurdle, in a vectorised loop.
    fn jump(&self, theta: &Theta, eta: &[f64], slope: &mut [f64], value: &mut [f64]) -> f64 {
        let (n, counts, tied) = (eta.len(), &self.counts, self.form == Form::Tied);
        let ([zeros, mut ln_zero, mut rise], logits) =
            ([(); 3].map(|()| vec![0.0; n]), self.logits(theta));
        (counts.distribution).kernels(theta, &zeros, eta, (&mut ln_zero, &mut rise));
        (counts.distribution).kernels(theta, &counts.lower, eta, (value, slope));
        let rows = (ln_zero.iter().zip(&rise)).zip(logits.iter().zip(&counts.lower));
        let rows = rows.zip(value.iter_mut().zip(&mut *slope));
        wide!(for (((&x, &rise), (&d, &y)), (value, slope)) in rows {
            let (zero, series) = (exp(x), -x * (1.0 + x * (0.5 + x * (4.0 + x) / 24.0)));
            let positive = if x > -1e-3 { series } else { 1.0 - zero };
            let possible = positive > RAREST_CASE;
            let positive = if possible { positive } else { RAREST_CASE };
            let (ln_positive, fall) = (ln(positive), rise * zero / positive);
            let (logit, tilt) = if tied {
                (d + x - ln_positive, rise + fall)
            } else {
                (d, 0.0)
            };
            let odds = exp(-logit.abs());
            let (larger, own) = if logit > 0.0 {
                (logit, 1.0)
            } else {
                (0.0, odds)
            };
            let of_case = if possible {
                *value - ln_positive
            } else {
                f64::NEG_INFINITY
            };
            let (top, pull) = if y > 0.0 {
                (of_case, *slope + fall)
            } else {
                (logit, tilt)
            };
            *value = top - larger - ln(1.0 + odds);
            *slope = pull - tilt * own / (1.0 + odds);
        });
        for &j in &counts.ranges {
            (value[j], slope[j]) = self.row(theta, j, eta[j]);
        }
        sum(value)
    }

    /// For a zero count under inflation, returns the probability at `eta` that the zero came from
    /// the family's own distribution. Returns 1 for any other row.
    fn own_share(&self, theta: &Theta, row: usize, eta: f64) -> f64 {
        if self.form != Form::Inflated || self.counts.upper[row] > 0.0 {
            return 1.0;
        }
        let ln_zero = self.counts.distribution.kernel(theta, row, 0.0, eta).0;
        logistic(ln_zero.max(RAREST_ZERO) - self.logit(theta, row)).max(1e-6)
    }

    /// Divides a row's likelihood, given as its logarithm and slope, by the probability of a
    /// positive count.
    fn truncate(
        &self,
        theta: &Theta,
        row: usize,
        eta: f64,
        (value, slope): (f64, f64),
    ) -> (f64, f64) {
        let (ln_zero, rise) = self.counts.distribution.kernel(theta, row, 0.0, eta);
        let positive = -ln_zero.exp_m1();
        if positive < RAREST_CASE {
            return (f64::NEG_INFINITY, 0.0);
        }
        (
            value - positive.ln(),
            slope + rise * ln_zero.exp() / positive,
        )
    }
}

/// Adds two probabilities. Each of them, and the result, is given as a logarithm and its slope.
fn add_probabilities(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    let (larger, smaller) = if a.0 > b.0 { (a, b) } else { (b, a) };
    let gap = smaller.0 - larger.0;
    (
        larger.0 + softplus(gap),
        larger.1 + (smaller.1 - larger.1) * logistic(gap),
    )
}

impl<L: CountDistribution> Likelihood for Zeros<L> {
    fn row(&self, theta: &Theta, row: usize, eta: f64) -> (f64, f64) {
        let logit = self.logit(theta, row);
        if self.form == Form::Tied {
            return self.tied(theta, row, eta, logit);
        }
        let (value, slope) = self.given(theta, row, eta, logit);
        (value - softplus(logit), slope)
    }

    fn evaluate(&self, theta: &Theta, eta: &[f64], slope: &mut [f64], value: &mut [f64]) -> f64 {
        match self.form {
            Form::Inflated => self.inflate(theta, eta, slope, value),
            Form::Hurdle | Form::Tied => self.jump(theta, eta, slope, value),
        }
    }

    /// An inflated zero's slope is minus its mean count times `own_share`. So its site peaks one
    /// unit below the typical eta, and is scaled by `own_share`, which makes the site follow ω.
    fn rough_site(&self, row: usize) -> (f64, f64) {
        let (peak, curvature) = self.counts.rough_site(row);
        match (self.counts.upper[row] > 0.0, self.form) {
            (true, _) | (_, Form::Tied) => (peak, curvature),
            (false, Form::Hurdle) => (self.typical, 1e-12 * curvature),
            (false, Form::Inflated) => (self.typical - 1.0, curvature),
        }
    }

    fn site_scale(&self, theta: &Theta, row: usize) -> f64 {
        self.counts.site_scale(theta, row) * self.own_share(theta, row, self.typical)
    }

    fn site_scale_at(&self, theta: &Theta, row: usize, eta: f64) -> Option<f64> {
        let own = self.counts.site_scale_at(theta, row, eta);
        match self.form {
            Form::Inflated => Some(own.unwrap_or(1.0) * self.own_share(theta, row, eta)),
            Form::Hurdle => None,
            Form::Tied => own,
        }
    }

    fn parameters(&self) -> &[Handle] {
        &self.parameters
    }

    fn row_constant(&self, theta: &Theta, row: usize) -> f64 {
        self.counts.row_constant(theta, row)
    }

    fn constant(&self, theta: &Theta) -> f64 {
        self.counts.constant(theta)
    }

    fn noise(&self) -> Option<Variance> {
        self.counts.noise()
    }

    fn two_sided(&self) -> Option<&dyn TwoSided> {
        Some(self)
    }
}

impl<L: CountDistribution> TwoSided for Zeros<L> {
    fn formula(&self) -> &Formula {
        &self.formula
    }

    fn turned(&self) -> Box<dyn Likelihood> {
        let can_be_zero = || self.counts.lower.iter().map(|&y| f64::from(y == 0.0));
        let start = |(zero, offset): (f64, &f64)| 2.0 * zero - 1.0 - offset;
        Box::new(OfZeros {
            ln_allowed: can_be_zero().map(f64::ln).collect(),
            start: can_be_zero().zip(&self.offset).map(start).collect(),
        })
    }

    fn summarise(&self, theta: &Theta, eta: &[f64]) -> Vec<f64> {
        let (counts, n) = (&self.counts, eta.len());
        let [zeros, mut ln_zero, mut rise] = [(); 3].map(|()| vec![0.0; n]);
        (counts.distribution).kernels(theta, &zeros, eta, (&mut ln_zero, &mut rise));
        let ln_positive = |j: usize| (-ln_zero[j].exp_m1()).max(RAREST_CASE).ln();
        let shift = |j: usize| match self.form {
            Form::Tied => self.offset[j] + ln_zero[j] - ln_positive(j),
            _ => self.offset[j],
        };
        let ln_rest = |j: usize| match (counts.upper[j], self.form) {
            _ if counts.lower[j] > 0.0 => 0.0,
            (0.0, Form::Inflated) => ln_zero[j],
            (0.0, _) => f64::NEG_INFINITY,
            (_, Form::Inflated) => counts.row(theta, j, eta[j]).0,
            (upper, _) => counts.between(theta, j, (1.0, upper), eta[j]).0 - ln_positive(j),
        };
        (0..n).map(shift).chain((0..n).map(ln_rest)).collect()
    }
}
