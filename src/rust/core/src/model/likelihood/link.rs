//! Links from the real line to a probability, accurate in both tails.

use std::f64::consts::FRAC_1_SQRT_2;

use statrs::distribution::{ContinuousCDF, Normal};

use crate::numeric::math::{logistic, logit, LN_SQRT_2PI};

#[derive(Debug, Clone, Copy)]
pub enum Link {
    Logit,
    Probit,
    Cloglog,
}

/// A probability p and its complement q = 1 − p, held as their logarithms and as the derivatives of
/// those logarithms in the linear predictor.
pub struct Split {
    pub ln_p: f64,
    pub ln_q: f64,
    pub slope_p: f64,
    pub slope_q: f64,
}

impl Link {
    pub const WORDS: [(&'static str, Self); 3] = [
        ("logit", Self::Logit),
        ("probit", Self::Probit),
        ("cloglog", Self::Cloglog),
    ];

    /// Returns the x at which the probability is `p`, and the Fisher information (dp/dx)² / pq of
    /// one trial there.
    pub fn locate(self, p: f64) -> (f64, f64) {
        let x = match self {
            Self::Logit => logit(p),
            Self::Probit => Normal::standard().inverse_cdf(p),
            Self::Cloglog => (-(-p).ln_1p()).ln(),
        };
        let split = self.split(x);
        (x, -split.slope_p * split.slope_q)
    }

    #[inline]
    pub fn split(self, x: f64) -> Split {
        // For a symmetric link: the logarithm of the larger of p and q and the size of its slope,
        // and then the same two for the smaller.
        let [ln_large, slope_large, ln_small, slope_small] = match self {
            Self::Logit => {
                let odds = (-x.abs()).exp();
                let (ln_large, large) = (-odds.ln_1p(), 1.0 / (1.0 + odds));
                [ln_large, odds * large, ln_large - x.abs(), large]
            }
            Self::Probit => normal_tails(x.abs()),
            Self::Cloglog => return cloglog(x),
        };
        let (ln_p, slope_p, ln_q, slope_q) = if x > 0.0 {
            (ln_large, slope_large, ln_small, -slope_small)
        } else {
            (ln_small, slope_small, ln_large, -slope_large)
        };
        Split {
            ln_p,
            ln_q,
            slope_p,
            slope_q,
        }
    }
}

pub type InverseLink = fn(f64) -> f64;

/// The inverse of every family's link.
pub const INVERSE_LINKS: [(&str, InverseLink); 5] = [
    ("identity", |x| x),
    ("log", f64::exp),
    ("logit", logistic),
    ("probit", |x| Link::Probit.split(x).ln_p.exp()),
    ("cloglog", |x| -(-x.exp()).exp_m1()),
];

fn normal_tails(x: f64) -> [f64; 4] {
    let ln_density = -0.5 * x * x - LN_SQRT_2PI;
    if x > 35.0 {
        // The tail probability is about to underflow, so use the continued fraction for Mills's
        // ratio.
        let hazard = x + 1.0 / (x + 2.0 / (x + 3.0 / (x + 4.0 / x)));
        return [0.0, 0.0, ln_density - hazard.ln(), hazard];
    }
    let (tail, density) = (0.5 * libm::erfc(x * FRAC_1_SQRT_2), ln_density.exp());
    [
        (-tail).ln_1p(),
        density / (1.0 - tail),
        tail.ln(),
        density / tail,
    ]
}

fn cloglog(x: f64) -> Split {
    let hazard = x.min(700.0).exp();
    let p = -(-hazard).exp_m1();
    let (ln_p, slope_p) = if x < -40.0 {
        (x, 1.0)
    } else {
        (p.ln(), hazard * (1.0 - p) / p)
    };
    Split {
        ln_p,
        ln_q: -hazard,
        slope_p,
        slope_q: -hazard,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sides_add_up_and_slopes_match_differences() {
        for link in [Link::Logit, Link::Probit, Link::Cloglog] {
            for x in [-800.0, -40.0, -35.0, -2.0, 0.0, 0.7, 5.0, 35.0, 60.0] {
                let (at, low, high) = (link.split(x), link.split(x - 1e-5), link.split(x + 1e-5));
                assert!((at.ln_p.exp() + at.ln_q.exp() - 1.0).abs() < 1e-14);
                let close = |slope: f64, rise: f64| {
                    (rise / 2e-5 - slope).abs() < 1e-6 * (1.0 + slope.abs())
                };
                assert!(close(at.slope_p, high.ln_p - low.ln_p), "{link:?} at {x}");
                assert!(close(at.slope_q, high.ln_q - low.ln_q), "{link:?} at {x}");
            }
            assert!((link.split(link.locate(0.2).0).ln_p.exp() - 0.2).abs() < 1e-9);
        }
    }
}
