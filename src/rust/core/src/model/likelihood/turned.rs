//! The *turned* likelihoods, which are functions of a second predictor d with eta held fixed. What
//! they need to know of eta is in `Theta::given`, as columns with an entry for each row.

use super::Likelihood;
use crate::model::parameter::Theta;
use crate::numeric::math::{sum, LN_SQRT_2PI};
use crate::numeric::simd::{exp, ln, ln_gamma_and_slope, wide};

/// Above this precision, the beta density has too few correct digits to be used.
pub(super) const LARGEST_PRECISION: f64 = 1e11;

/// The likelihood of excess zeros. Let l be d plus the first column of `given`, and b the second
/// column. A row's probability is (eˡ + eᵇ) / (1 + eˡ) if its count can be zero, and eᵇ / (1 + eˡ)
/// if not.
pub struct OfZeros {
    /// By row: 0 if the count can be zero, and otherwise −∞.
    pub ln_allowed: Vec<f64>,
    /// By row: a first guess at d.
    pub start: Vec<f64>,
}

#[inline(always)]
fn of_zero(logit: f64, ln_allowed: f64, ln_rest: f64) -> (f64, f64) {
    let ln_zero = logit + ln_allowed;
    let (odds, ratio) = (exp(-logit.abs()), exp(-(ln_zero - ln_rest).abs()));
    let (top, part) = if ln_zero > ln_rest {
        (ln_zero, 1.0)
    } else {
        (ln_rest, ratio)
    };
    let (larger, own) = if logit > 0.0 {
        (logit, 1.0)
    } else {
        (0.0, odds)
    };
    let inverse = 1.0 / (1.0 + odds);
    (
        top - larger + ln((1.0 + ratio) * inverse),
        part / (1.0 + ratio) - own * inverse,
    )
}

impl Likelihood for OfZeros {
    fn row(&self, theta: &Theta, row: usize, d: f64) -> (f64, f64) {
        let (shifts, rest) = theta.given.split_at(self.start.len());
        of_zero(d + shifts[row], self.ln_allowed[row], rest[row])
    }

    fn evaluate(&self, theta: &Theta, d: &[f64], slope: &mut [f64], value: &mut [f64]) -> f64 {
        let (shifts, rest) = theta.given.split_at(d.len());
        let rows = (d.iter().zip(shifts)).zip(self.ln_allowed.iter().zip(rest));
        let rows = rows.zip(value.iter_mut().zip(slope));
        wide!(
            for (((d, shift), (&allowed, &rest)), (value, slope)) in rows {
                (*value, *slope) = of_zero(d + shift, allowed, rest);
            }
        );
        sum(value)
    }

    fn rough_site(&self, row: usize) -> (f64, f64) {
        (self.start[row], 0.2)
    }
}

/// The likelihood of a beta family's precision eᵈ. The columns of `given` are the mean μ, 1 − μ,
/// and the divergence μ ln(μ / y) + (1 − μ) ln((1 − μ) / (1 − y)).
pub struct OfPrecision {
    /// Any greater precision is treated as equal to this.
    pub ceiling: f64,
    /// A guess at d.
    pub start: f64,
}

/// ln Γ(x) − x (ln x − 1), and its slope.
#[inline(always)]
pub(super) fn ln_gamma_rest(x: f64) -> (f64, f64) {
    let ((value, slope), ln_x, last) = (ln_gamma_and_slope(x), ln(x), 1.0 / (12.0 * x));
    if x < 1e4 {
        (value - x * (ln_x - 1.0), slope - ln_x)
    } else {
        (LN_SQRT_2PI - 0.5 * ln_x + last, -(0.5 + last) / x)
    }
}

#[inline(always)]
fn of_precision(d: f64, ceiling: f64, (p, q, divergence): (f64, f64, f64)) -> (f64, f64) {
    let free = exp(d);
    let phi = if free > ceiling { ceiling } else { free };
    let (a, b) = (phi * p, phi * q);
    let (whole, first, second) = (ln_gamma_rest(phi), ln_gamma_rest(a), ln_gamma_rest(b));
    let value = whole.0 - first.0 - second.0 - phi * divergence;
    let slope = phi * (whole.1 - divergence) - a * first.1 - b * second.1;
    let computable = (a > 1e-300) & (b > 1e-300) & (phi <= LARGEST_PRECISION);
    (
        if computable { value } else { f64::NEG_INFINITY },
        if free > ceiling { 0.0 } else { slope },
    )
}

impl Likelihood for OfPrecision {
    fn row(&self, theta: &Theta, row: usize, d: f64) -> (f64, f64) {
        let given = |k: usize| theta.given[k * theta.given.len() / 3 + row];
        of_precision(d, self.ceiling, (given(0), given(1), given(2)))
    }

    fn evaluate(&self, theta: &Theta, d: &[f64], slope: &mut [f64], value: &mut [f64]) -> f64 {
        let (n, ceiling) = (d.len(), self.ceiling);
        let [p, q, divergence] = [0, 1, 2].map(|k| &theta.given[k * n..][..n]);
        let rows = (d.iter().zip(p)).zip(q.iter().zip(divergence));
        let rows = rows.zip(value.iter_mut().zip(slope));
        wide!(
            for (((&d, &p), (&q, &divergence)), (value, slope)) in rows {
                (*value, *slope) = of_precision(d, ceiling, (p, q, divergence));
            }
        );
        sum(value)
    }

    fn rough_site(&self, _row: usize) -> (f64, f64) {
        (self.start, 0.5)
    }
}
