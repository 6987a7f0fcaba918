//! y ~ Beta(μφ, (1 − μ)φ), with μ = link⁻¹(offset + eta). The precision φ is one parameter, or
//! ln φ = z'δ.

use super::link::{Link, Split};
use super::turned::{ln_gamma_rest, OfPrecision, LARGEST_PRECISION};
use super::{evaluate_by_row, Data, Formula, Likelihood, TwoSided};
use crate::error::Result;
use crate::model::parameter::{Guess, Handle, Parameters, Theta, Variance};
use crate::numeric::math::sum;
use crate::numeric::simd::{exp, ln_gamma_and_slope, wide};

/// Above this precision φ, the ln Γ terms are so large that their leading parts are cancelled
/// algebraically. Otherwise their rounding, summed over the rows, would move the posterior.
const SHARP: f64 = 1e5;
/// A row counts as skewed if either shape of its beta distribution is below this.
const SKEWED: f64 = 2.0;
const FIRST_GUESS: f64 = 20.0;

pub struct Beta {
    link: Link,
    y: Vec<f64>,
    /// By row: ln y and ln(1 − y).
    logs: Vec<(f64, f64)>,
    offset: Vec<f64>,
    /// The parameter `precision`, or the coefficients δ of its formula.
    parameters: Vec<Handle>,
    /// The formula for ln φ, if there is one.
    formula: Option<Formula>,
    /// Any greater φ is treated as equal to this.
    ceiling: f64,
}

impl Beta {
    pub(super) fn new(data: &Data<'_>, table: &mut Parameters) -> Result<Self> {
        let read = |_| Formula::new(data, ("terms", "z"), (FIRST_GUESS.ln(), true), table);
        let formula = data.spec.find("terms").map(read).transpose()?;
        let parameters = match &formula {
            Some(formula) => formula.coefficients.clone(),
            None => vec![data.add(table, "precision", Guess::Near(FIRST_GUESS))?],
        };
        Ok(Self {
            link: data.spec.choose("link", &Link::WORDS)?,
            y: data.y.clone(),
            logs: data.y.iter().map(|y| (y.ln(), (-y).ln_1p())).collect(),
            offset: data.offset.clone(),
            parameters,
            formula,
            ceiling: data
                .spec
                .find("ceiling")
                .map_or(Ok(f64::INFINITY), |_| data.spec.positive("ceiling"))?,
        })
    }

    fn precision(&self, theta: &Theta, row: usize) -> f64 {
        let free = match &self.formula {
            Some(formula) => exp(formula.at(theta, row)),
            None => theta[self.parameters[0]],
        };
        free.min(self.ceiling)
    }

    /// Writes every row's precision φ to `out`.
    fn precisions(&self, theta: &Theta, out: &mut [f64]) {
        let Some(formula) = &self.formula else {
            return out.fill(self.precision(theta, 0));
        };
        out.fill(0.0);
        formula.add_to(theta, out);
        wide!(out.iter_mut().for_each(|x| *x = exp(*x).min(self.ceiling)));
    }
}

/// Returns a row's log-likelihood, without ln Γ(φ), and its slope. `a` and `b` are the two shapes,
/// and `of_mean` is the derivative of ln μ in eta.
#[inline(always)]
fn kernel(a: f64, b: f64, of_mean: f64, (ln_y, ln_rest): (f64, f64)) -> (f64, f64) {
    let (first, second) = (ln_gamma_and_slope(a), ln_gamma_and_slope(b));
    let value = a * ln_y + b * ln_rest - first.0 - second.0;
    let computable = (a > 1e-300) & (b > 1e-300) & (a + b < 1e30);
    (
        if computable { value } else { f64::NEG_INFINITY },
        a * of_mean * (ln_y - ln_rest - first.1 + second.1),
    )
}

/// Returns `kernel` plus φ (ln φ − 1), in a form that stays accurate for a large φ. `ln_normaliser`
/// subtracts that term again.
fn sharp_kernel(phi: f64, at: &Split, (ln_y, ln_rest): (f64, f64)) -> (f64, f64) {
    let (a, b) = (phi * at.ln_p.exp(), phi * at.ln_q.exp());
    let (first, second) = (ln_gamma_rest(a), ln_gamma_rest(b));
    let (above, below) = (ln_y - at.ln_p, ln_rest - at.ln_q);
    let value = a * above + b * below - first.0 - second.0;
    let computable = a.min(b) > 1e-300 && phi < 1e30;
    (
        if computable { value } else { f64::NEG_INFINITY },
        a * at.slope_p * (above - below - first.1 + second.1),
    )
}

/// The part of a row's log-likelihood that depends on φ alone, and that its kernel leaves out.
#[inline(always)]
fn ln_normaliser(phi: f64) -> f64 {
    let (plain, sharp) = (ln_gamma_and_slope(phi).0, ln_gamma_rest(phi).0);
    if phi > SHARP {
        sharp
    } else {
        plain
    }
}

impl Likelihood for Beta {
    fn row(&self, theta: &Theta, row: usize, eta: f64) -> (f64, f64) {
        let (at, phi) = (
            self.link.split(eta + self.offset[row]),
            self.precision(theta, row),
        );
        if phi > SHARP {
            return sharp_kernel(phi, &at, self.logs[row]);
        }
        kernel(
            phi * at.ln_p.exp(),
            phi * at.ln_q.exp(),
            at.slope_p,
            self.logs[row],
        )
    }

    fn evaluate(&self, theta: &Theta, eta: &[f64], slope: &mut [f64], value: &mut [f64]) -> f64 {
        if !matches!(self.link, Link::Logit) {
            return evaluate_by_row(self, theta, eta, slope, value);
        }
        self.precisions(theta, value);
        let sharp = Vec::from_iter((0..value.len()).filter(|&row| value[row] > SHARP));
        let rows = eta.iter().zip(&self.offset).zip(&self.logs);
        wide!(for (((eta, offset), &logs), (value, slope)) in
            rows.zip(value.iter_mut().zip(&mut *slope))
        {
            let odds = exp(eta + offset);
            let q = 1.0 / (1.0 + odds);
            (*value, *slope) = kernel(*value * (odds * q), *value * q, q, logs);
        });
        for row in sharp {
            (value[row], slope[row]) = self.row(theta, row, eta[row]);
        }
        sum(value)
    }

    fn rough_site(&self, row: usize) -> (f64, f64) {
        let (x, information) = self.link.locate(self.y[row].clamp(1e-6, 1.0 - 1e-6));
        (x - self.offset[row], information)
    }

    fn parameters(&self) -> &[Handle] {
        &self.parameters
    }

    fn row_constant(&self, theta: &Theta, row: usize) -> f64 {
        ln_normaliser(self.precision(theta, row))
    }

    fn constant(&self, theta: &Theta) -> f64 {
        // Without a formula all rows have the same φ, so only one term is computed.
        let rows = self.y.len();
        let mut terms = vec![0.0; self.formula.as_ref().map_or(rows.min(1), |_| rows)];
        self.precisions(theta, &mut terms);
        wide!(for x in &mut terms {
            let (computable, term) = ((*x > 1e-300) & (*x <= LARGEST_PRECISION), ln_normaliser(*x));
            *x = if computable { term } else { f64::NAN };
        });
        sum(&terms) * (rows / terms.len().max(1)) as f64
    }

    fn two_sided(&self) -> Option<&dyn TwoSided> {
        self.formula.as_ref().map(|_| self as _)
    }

    fn noise(&self) -> Option<Variance> {
        let information: f64 = (0..self.y.len()).map(|row| self.rough_site(row).1).sum();
        self.formula.is_none().then(|| Variance {
            factor: self.y.len() as f64 / information,
            ..Variance::of(self.parameters[0], -1.0)
        })
    }

    fn noise_coefficients(&self) -> &[(Handle, f64)] {
        self.formula.as_ref().map_or(&[], |formula| &formula.normal)
    }

    fn site_scale(&self, theta: &Theta, row: usize) -> f64 {
        self.precision(theta, row) + 1.0
    }

    fn is_skewed(&self, row: usize, eta: f64, scale: f64) -> bool {
        let at = self.link.split(eta + self.offset[row]);
        (scale - 1.0) * at.ln_p.min(at.ln_q).exp() < SKEWED
    }
}

impl TwoSided for Beta {
    fn formula(&self) -> &Formula {
        self.formula.as_ref().expect("`two_sided` has checked")
    }

    fn turned(&self) -> Box<dyn Likelihood> {
        Box::new(OfPrecision {
            ceiling: self.ceiling,
            start: FIRST_GUESS.ln(),
        })
    }

    fn summarise(&self, _theta: &Theta, eta: &[f64]) -> Vec<f64> {
        let (n, mut columns) = (eta.len(), vec![0.0; 3 * eta.len()]);
        for (j, (ln_y, ln_rest)) in self.logs.iter().enumerate() {
            let at = self.link.split(eta[j] + self.offset[j]);
            let (p, q) = (at.ln_p.exp(), at.ln_q.exp());
            (columns[j], columns[n + j]) = (p, q);
            columns[2 * n + j] = p * (at.ln_p - ln_y) + q * (at.ln_q - ln_rest);
        }
        columns
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::math::{ln_gamma, LN_SQRT_2PI};

    #[test]
    fn the_sharp_kernel_matches_the_plain_one_and_then_the_normal_limit() {
        for link in [Link::Logit, Link::Probit, Link::Cloglog] {
            for y in [0.003_f64, 0.4, 0.98] {
                let ((peak, information), logs) = (link.locate(y), (y.ln(), (-y).ln_1p()));
                // Both comparisons are made one standard error from the likelihood's peak.
                let sharp = |phi: f64| {
                    let at = link.split(peak + (phi * information).sqrt().recip());
                    let (value, slope) = sharp_kernel(phi, &at, logs);
                    (value + ln_normaliser(phi), slope, at)
                };
                let (phi, (value, slope, at)) = (2.0 * SHARP, sharp(2.0 * SHARP));
                let plain = kernel(phi * at.ln_p.exp(), phi * at.ln_q.exp(), at.slope_p, logs);
                assert!((value - plain.0 - ln_gamma(phi)).abs() < 1e-7);
                assert!((slope - plain.1).abs() < 1e-7);
                let (phi, (value, slope, _)) = (LARGEST_PRECISION, sharp(LARGEST_PRECISION));
                let normal = 0.5 * (phi * y * (1.0 - y)).ln() - LN_SQRT_2PI - 0.5;
                assert!((value - normal).abs() < 2e-4, "{link:?} at {y}");
                assert!((slope / (phi * information).sqrt() + 1.0).abs() < 2e-4);
            }
        }
    }
}
