//! Counts that are exact, or known only to lie in a range.
//!
//! Every distribution here has P(y + 1) / P(y) = (a + b y) / (y + 1). A range's probability is
//! built from those ratios, relative to one term on the log scale, so it stays accurate far in the
//! tails.

use super::{Data, Likelihood};
use crate::error::{require, Result};
use crate::model::parameter::{Handle, Theta, Variance};
use crate::numeric::math::sum;

/// A range that is narrower than this is summed term by term.
const NARROW: f64 = 32.0;
const MOST_TERMS: u32 = 1_000_000;

pub trait CountDistribution: Send + Sync {
    /// The terms of ln P(y) that change with `eta`, and their derivative, which is linear in y.
    fn kernel(&self, theta: &Theta, row: usize, y: f64, eta: f64) -> (f64, f64);

    /// Writes `kernel` for every row to `out`, which holds the values and then the slopes. A
    /// distribution can override this with a vectorised loop.
    fn kernels(&self, theta: &Theta, y: &[f64], eta: &[f64], out: (&mut [f64], &mut [f64])) {
        for (j, (value, slope)) in out.0.iter_mut().zip(out.1).enumerate() {
            (*value, *slope) = self.kernel(theta, j, y[j], eta[j]);
        }
    }

    /// The terms of ln P(y) that `kernel` leaves out.
    fn ln_factor(&self, theta: &Theta, row: usize, y: f64) -> f64;

    /// Returns a and b in the recurrence P(y + 1) / P(y) = (a + b y) / (y + 1).
    fn recurrence(&self, theta: &Theta, row: usize, eta: f64) -> (f64, f64);

    /// A first guess at the site of a row whose count is `y`, as in [`Likelihood::rough_site`].
    fn rough_site(&self, row: usize, y: f64) -> (f64, f64);

    fn parameters(&self) -> &[Handle] {
        &[]
    }

    /// The terms of `ln_factor` that change with θ. They depend on the row only through y.
    fn ln_shared_factor(&self, _theta: &Theta, _y: f64) -> f64 {
        0.0
    }

    fn noise(&self) -> Option<Variance> {
        None
    }

    fn site_scale(&self, _theta: &Theta, _row: usize) -> f64 {
        1.0
    }

    fn site_scale_at(&self, _theta: &Theta, _row: usize, _eta: f64) -> Option<f64> {
        None
    }
}

pub struct Counts<L> {
    pub distribution: L,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The rows whose count is known only to lie in a range.
    pub ranges: Vec<usize>,
    /// Each distinct exact count, and how often it occurs.
    tally: Vec<(f64, f64)>,
}

impl<L: CountDistribution> Counts<L> {
    pub(super) fn new(data: &Data<'_>, distribution: L) -> Result<Self> {
        let upper = match data.spec.find("upper") {
            Some(_) => data.column("upper")?,
            None => data.y.clone(),
        };
        let rows = || data.y.iter().zip(&upper);
        require(
            rows().all(|(l, u)| 0.0 <= *l && l <= u),
            "a count is negative or reversed",
        )?;
        let mut exact: Vec<f64> = rows().filter(|(l, u)| l == u).map(|(&l, _)| l).collect();
        exact.sort_by(f64::total_cmp);
        let runs = exact.chunk_by(|a, b| a == b);
        Ok(Self {
            distribution,
            lower: data.y.clone(),
            ranges: (0..upper.len())
                .filter(|&j| data.y[j] != upper[j])
                .collect(),
            tally: runs.map(|run| (run[0], run.len() as f64)).collect(),
            upper,
        })
    }

    fn range(&self, theta: &Theta, row: usize, eta: f64) -> (f64, f64) {
        self.between(theta, row, (self.lower[row], self.upper[row]), eta)
    }

    /// Returns ln P(`lower` ≤ Y ≤ `upper`), with no term left out, and its derivative in `eta`.
    #[inline(never)]
    pub fn between(
        &self,
        theta: &Theta,
        row: usize,
        (lower, upper): (f64, f64),
        eta: f64,
    ) -> (f64, f64) {
        let (a, b) = self.distribution.recurrence(theta, row, eta);
        let ln_p = |y: f64| {
            self.distribution.kernel(theta, row, y, eta).0
                + self.distribution.ln_factor(theta, row, y)
        };
        let (ln_probability, mean) = Recurrence { a, b }.range(lower, upper, ln_p);
        (
            ln_probability,
            self.distribution.kernel(theta, row, mean, eta).1,
        )
    }
}

impl<L: CountDistribution> Likelihood for Counts<L> {
    #[inline]
    fn row(&self, theta: &Theta, row: usize, eta: f64) -> (f64, f64) {
        if self.lower[row] == self.upper[row] {
            self.distribution.kernel(theta, row, self.lower[row], eta)
        } else {
            self.range(theta, row, eta)
        }
    }

    fn evaluate(&self, theta: &Theta, eta: &[f64], slope: &mut [f64], value: &mut [f64]) -> f64 {
        self.distribution
            .kernels(theta, &self.lower, eta, (value, slope));
        for &j in &self.ranges {
            (value[j], slope[j]) = self.range(theta, j, eta[j]);
        }
        sum(value)
    }

    fn rough_site(&self, row: usize) -> (f64, f64) {
        let lower = self.lower[row];
        let width = self.upper[row] - lower;
        let inside = lower + (0.5 * width).min(lower + 2.0);
        let (peak, curvature) = self.distribution.rough_site(row, inside);
        (
            peak,
            curvature / (1.0 + width.min(inside + 3.0).powi(2) / (12.0 * (inside + 1.0))),
        )
    }

    fn parameters(&self) -> &[Handle] {
        self.distribution.parameters()
    }

    fn row_constant(&self, theta: &Theta, row: usize) -> f64 {
        if self.lower[row] == self.upper[row] {
            self.distribution.ln_shared_factor(theta, self.lower[row])
        } else {
            0.0
        }
    }

    fn constant(&self, theta: &Theta) -> f64 {
        let term = |&(y, times): &(f64, f64)| times * self.distribution.ln_shared_factor(theta, y);
        self.tally.iter().map(term).sum()
    }

    fn noise(&self) -> Option<Variance> {
        self.distribution.noise()
    }

    fn site_scale(&self, theta: &Theta, row: usize) -> f64 {
        self.distribution.site_scale(theta, row)
    }

    fn site_scale_at(&self, theta: &Theta, row: usize, eta: f64) -> Option<f64> {
        self.distribution.site_scale_at(theta, row, eta)
    }
}

struct Recurrence {
    a: f64,
    b: f64,
}

impl Recurrence {
    /// P(y + 1) / P(y)
    fn ratio(&self, y: f64) -> f64 {
        (self.a + self.b * y).max(0.0) / (y + 1.0)
    }

    /// ln P(`lower` ≤ Y ≤ `upper`), and the mean of Y in that range.
    fn range(&self, lower: f64, upper: f64, ln_p: impl Fn(f64) -> f64) -> (f64, f64) {
        if upper - lower < NARROW {
            return self.narrow_range(lower, upper, ln_p);
        }
        // Each tail is summed away from the mean, where its terms fall.
        let beyond = upper.is_finite() && self.ratio(upper) > 0.0;
        let at_least = |y: f64| ln_p(y) + self.upper_tail(y).ln();
        let at_most = |y: f64| ln_p(y) + self.lower_tail(y).ln();
        let above = || {
            if beyond {
                at_least(upper + 1.0)
            } else {
                f64::NEG_INFINITY
            }
        };
        let below = || {
            if lower > 0.0 {
                at_most(lower - 1.0)
            } else {
                f64::NEG_INFINITY
            }
        };
        let difference = |all: f64, part: f64| all + (-(part - all).exp_m1()).ln();
        let mean = self.a / (1.0 - self.b);
        let ln_probability = if lower > mean {
            difference(at_least(lower), above())
        } else if upper < mean {
            difference(at_most(upper), below())
        } else {
            (-below().exp() - above().exp()).ln_1p()
        };
        // The mean within the range comes from summing (y + 1) P(y + 1) = (a + b y) P(y) over the
        // range, which leaves only the terms at its two ends.
        let end = |y: f64| y * (ln_p(y) - ln_probability).exp();
        let ends = end(lower) - if beyond { end(upper + 1.0) } else { 0.0 };
        (ln_probability, (self.a + ends) / (1.0 - self.b))
    }

    fn narrow_range(&self, lower: f64, upper: f64, ln_p: impl Fn(f64) -> f64) -> (f64, f64) {
        let rising = self.ratio(upper - 1.0) > 1.0;
        let first = if rising { upper } else { lower };
        let (mut y, mut term, mut sum, mut moment) = (first, 1.0, 1.0, first);
        for _ in 0..(upper - lower) as u32 {
            (y, term) = if rising {
                (y - 1.0, term / self.ratio(y - 1.0))
            } else {
                (y + 1.0, term * self.ratio(y))
            };
            sum += term;
            moment += y * term;
        }
        (ln_p(first) + sum.ln(), moment / sum)
    }

    /// P(Y ≤ y) / P(y), for y below the mean.
    fn lower_tail(&self, mut y: f64) -> f64 {
        let (mut term, mut sum) = (1.0_f64, 1.0);
        for _ in 0..MOST_TERMS {
            if y < 1.0 || term < 1e-17 * sum || term.is_nan() {
                return sum;
            }
            y -= 1.0;
            term /= self.ratio(y);
            sum += term;
        }
        f64::NAN
    }

    /// P(Y ≥ y) / P(y), for y above the mean: the continued fraction of the incomplete beta
    /// function, by Lentz's method.
    fn upper_tail(&self, y: f64) -> f64 {
        let (mut fraction, mut c, mut d) = (1.0, 1.0, 0.0);
        for step in 0..MOST_TERMS {
            let (m, before) = (f64::from(step), fraction);
            let odd = -(y + m) * (self.a + self.b * (y + m)) / (y + 2.0 * m);
            let even = (m + 1.0) * (self.a - self.b * (m + 1.0)) / (y + 2.0 * m + 2.0);
            for numerator in [odd, even].map(|x| x / (y + 2.0 * m + 1.0)) {
                (c, d) = (1.0 + numerator / c, 1.0 / (1.0 + numerator * d));
                fraction *= c * d;
            }
            if (fraction / before - 1.0).abs() < 1e-15 || fraction.is_nan() {
                return 1.0 / fraction;
            }
        }
        f64::NAN
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::math::ln_sum_exp;

    #[test]
    fn ranges_match_a_direct_sum_far_into_both_tails() {
        let poisson = |mean: f64| (mean, 0.0, -mean);
        let negbin = |size: f64, q: f64| (size * q, q, size * (1.0 - q).ln());
        let binomial = |odds: f64| (2000.0 * odds, -odds, -2000.0 * odds.ln_1p());
        let distributions = [1e-12, 3.0, 120.0, 1100.0, 9000.0].map(poisson).into_iter();
        let distributions =
            distributions.chain([negbin(0.3, 0.99), negbin(40.0, 0.7), negbin(500.0, 0.9)]);
        for (a, b, ln_zero) in distributions.chain([1e-9, 0.06, 1.2, 1e6].map(binomial)) {
            let distribution = Recurrence { a, b };
            let mut table = vec![ln_zero];
            (0..20_000).for_each(|y| table.push(table[y] + distribution.ratio(y as f64).ln()));
            let ranges = [
                (1, 4),
                (0, 9),
                (0, 100),
                (90, 150),
                (1000, 1200),
                (1950, 2000),
            ];
            for (lower, upper) in ranges.into_iter().chain([(5, 20_000), (1500, 20_000)]) {
                let exact = ln_sum_exp(&table[lower..=upper]);
                let mean: f64 = (lower..=upper)
                    .map(|y| y as f64 * (table[y] - exact).exp())
                    .sum();
                let end = if upper == 20_000 {
                    f64::INFINITY
                } else {
                    upper as f64
                };
                let found = distribution.range(lower as f64, end, |y| table[y as usize]);
                let case = format!("a = {a}, b = {b}, from {lower} to {upper}: {found:?}");
                assert!((found.0 - exact).abs() < 1e-8, "{case}");
                assert!((found.1 - mean).abs() < 1e-7 * (1.0 + mean), "{case}");
            }
        }
    }
}
