//! The range of a parameter, and the map to it from the real line on which the sampler moves.

use crate::error::{require, Result};
use crate::numeric::math::{logistic, logit, softplus};

/// A value, with logarithms that stay accurate where the value itself rounds to 0 or 1.
#[derive(Debug, Clone, Copy)]
pub struct Point {
    pub value: f64,
    /// ln x
    pub ln: f64,
    /// ln(1 − x)
    pub ln_complement: f64,
}

impl Point {
    pub fn new(value: f64) -> Self {
        Self {
            value,
            ln: value.ln(),
            ln_complement: (-value).ln_1p(),
        }
    }

    pub fn from_ln(ln: f64) -> Self {
        Self {
            ln,
            ..Self::new(ln.exp())
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Support {
    Real,
    Positive,
    Between(f64, f64),
}

impl Support {
    pub fn between(lower: f64, upper: f64) -> Result<Self> {
        let valid = lower < upper && (upper - lower).is_finite();
        require(valid, "`lower` must be below `upper`")?;
        Ok(Self::Between(lower, upper))
    }

    pub fn bounds(self) -> (f64, f64) {
        match self {
            Self::Real => (f64::NEG_INFINITY, f64::INFINITY),
            Self::Positive => (0.0, f64::INFINITY),
            Self::Between(lower, upper) => (lower, upper),
        }
    }

    /// Maps t on the real line to the support. Returns the point x(t), and ln dx/dt.
    pub fn locate(self, t: f64) -> (Point, f64) {
        match self {
            Self::Real => (Point::new(t), 0.0),
            Self::Positive => (Point::from_ln(t), t),
            Self::Between(lower, upper) => {
                let width = upper - lower;
                let (ln_above, ln_below) = (width.ln() - softplus(-t), width.ln() - softplus(t));
                let mut point = Point::new(lower + width * logistic(t));
                if lower == 0.0 {
                    point.ln = ln_above;
                }
                if upper == 1.0 {
                    point.ln_complement = ln_below;
                }
                (point, ln_above + ln_below - width.ln())
            }
        }
    }

    /// The inverse of `locate`. If `x` is not strictly inside a bounded support, this returns the t
    /// of a point a little inside the nearest bound.
    pub fn nearest(self, x: f64) -> f64 {
        match self {
            Self::Real => x,
            Self::Positive => x.ln(),
            Self::Between(lower, upper) if x <= lower => {
                logit((0.1 * lower.abs().max(1.0) / (upper - lower)).min(0.1))
            }
            Self::Between(lower, upper) if x >= upper => {
                -logit((0.1 * upper.abs().max(1.0) / (upper - lower)).min(0.1))
            }
            Self::Between(lower, upper) => logit((x - lower) / (upper - lower)),
        }
    }
}
