//! y ~ Beta(μφ, (1 − μ)φ), with μ = link⁻¹(offset + eta). The precision φ is one parameter, or
//! ln φ = z'δ.

use super::link::{Link, Split};
use super::{evaluate_by_row, Data, Likelihood};
use crate::error::Result;
use crate::model::parameter::{Guess, Handle, Parameters, Theta, Variance};
use crate::numeric::math::{dot, ln_gamma, sum, LN_SQRT_2PI};
use crate::numeric::simd::{exp, ln_gamma_and_slope, wide};

/// Above this, rounding hides the density.
const LARGEST_PRECISION: f64 = 1e11;
/// Above this, the ln Γ terms are so large that their leading parts are cancelled by hand. Summed
/// over the rows as they are, their rounding would move the posterior.
const SHARP: f64 = 1e5;
/// A row with a smaller shape is skewed.
const SKEWED: f64 = 2.0;

pub struct Beta {
    link: Link,
    y: Vec<f64>,
    /// ln y and ln(1 − y)
    logs: Vec<(f64, f64)>,
    offset: Vec<f64>,
    /// `precision`, or δ.
    parameters: Vec<Handle>,
    /// The design of ln φ, by columns.
    z: Option<Vec<f64>>,
    /// Any greater φ counts as this.
    ceiling: f64,
}

impl Beta {
    pub(super) fn new(data: &Data<'_>, table: &mut Parameters) -> Result<Self> {
        let (rows, guess) = (data.y.len(), 20.0_f64);
        let (mut parameters, mut z) = (Vec::new(), None);
        if data.spec.find("terms").is_some() {
            let terms = data.spec.texts("terms")?;
            let design = data.spec.column("z", rows * terms.len())?;
            for (k, name) in terms.iter().enumerate() {
                let x = crate::numeric::math::column(design, rows, k);
                let centre = if x.iter().all(|&x| x == 1.0) {
                    guess.ln()
                } else {
                    0.0
                };
                let size = (dot(x, x) / rows as f64).sqrt();
                let error = if size > 0.0 { 0.5 / size } else { 1.0 };
                parameters.push(data.add(table, name, Guess::Around(centre, error))?);
            }
            z = Some(design.to_vec());
        } else {
            parameters.push(data.add(table, "precision", Guess::Near(guess))?);
        }
        Ok(Self {
            link: data.spec.choose("link", &Link::WORDS)?,
            y: data.y.clone(),
            logs: data.y.iter().map(|y| (y.ln(), (-y).ln_1p())).collect(),
            offset: data.offset.clone(),
            parameters,
            z,
            ceiling: data
                .spec
                .find("ceiling")
                .map_or(Ok(f64::INFINITY), |_| data.spec.positive("ceiling"))?,
        })
    }

    fn precision(&self, theta: &Theta, row: usize) -> f64 {
        let Some(z) = &self.z else {
            return theta[self.parameters[0]].min(self.ceiling);
        };
        let terms = self
            .parameters
            .iter()
            .zip(z.iter().skip(row).step_by(self.y.len()));
        terms
            .map(|(&delta, z)| theta[delta] * z)
            .sum::<f64>()
            .exp()
            .min(self.ceiling)
    }
}

/// The log-likelihood and its slope, given the two shapes and the slope of ln μ.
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

/// ln Γ(x) − x (ln x − 1), and its slope.
fn ln_gamma_rest(x: f64) -> (f64, f64) {
    if x < 1e4 {
        let (value, slope) = ln_gamma_and_slope(x);
        (value - x * (x.ln() - 1.0), slope - x.ln())
    } else {
        let last = 1.0 / (12.0 * x);
        (LN_SQRT_2PI - 0.5 * x.ln() + last, -(0.5 + last) / x)
    }
}

/// `kernel` plus φ (ln φ − 1), which `ln_normaliser` takes away again.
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

/// What a row's log-likelihood has besides its kernel.
fn ln_normaliser(phi: f64) -> f64 {
    if phi > SHARP {
        ln_gamma_rest(phi).0
    } else {
        ln_gamma(phi)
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
        (value.iter_mut().enumerate()).for_each(|(row, phi)| *phi = self.precision(theta, row));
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
        let mut last = (f64::NAN, f64::NAN);
        let term = |row: usize| {
            let phi = self.precision(theta, row);
            if phi != last.0 && phi <= LARGEST_PRECISION {
                last = (phi, ln_normaliser(phi));
            }
            if phi == last.0 {
                last.1
            } else {
                f64::NAN
            }
        };
        (0..self.y.len()).map(term).sum()
    }

    fn noise(&self) -> Option<Variance> {
        let information: f64 = (0..self.y.len()).map(|row| self.rough_site(row).1).sum();
        self.z.is_none().then(|| Variance {
            factor: self.y.len() as f64 / information,
            ..Variance::of(self.parameters[0], -1.0)
        })
    }

    fn site_scale(&self, theta: &Theta, row: usize) -> f64 {
        self.precision(theta, row) + 1.0
    }

    fn skewed_response(&self, row: usize, eta: f64, scale: f64) -> Option<f64> {
        let at = self.link.split(eta + self.offset[row]);
        let (p, q, phi) = (at.ln_p.exp(), at.ln_q.exp(), scale - 1.0);
        let slope = |phi: f64| kernel(phi * p, phi * q, at.slope_p, self.logs[row]).1;
        (phi * p.min(q) < SKEWED).then(|| (slope(phi + 1e-3 * scale) - slope(phi)) / 1e-3)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sharp_kernel_matches_the_plain_one_and_then_the_normal_limit() {
        for link in [Link::Logit, Link::Probit, Link::Cloglog] {
            for y in [0.003_f64, 0.4, 0.98] {
                let ((peak, information), logs) = (link.locate(y), (y.ln(), (-y).ln_1p()));
                // Both are taken one standard error from the peak.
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
