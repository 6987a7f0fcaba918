//! The textbook priors. Gamma distributions have a shape and a rate.

use std::f64::consts::{LN_2, PI};
use std::sync::Arc;

use super::{Conjugate, Point, Prior, Support};
use crate::numeric::math::{ln_gamma, LN_SQRT_2PI};

/// Implements [`Prior`] from a support, a log-density, and perhaps a conjugate form.
macro_rules! prior {
    ($name:ty, |$this:ident, $x:ident, $parent:ident| $support:expr, $ln_density:expr $(, $conjugate:expr)?) => {
        impl Prior for $name {
            fn support(&self) -> Support {
                let $this = self;
                let _ = $this;
                $support
            }

            fn ln_density(&self, $x: &Point, $parent: f64) -> f64 {
                let $this = self;
                $ln_density
            }

            $(fn conjugate(&self) -> Option<Conjugate> {
                let $this = self;
                Some($conjugate)
            })?
        }
    };
}

pub struct Flat;
prior!(
    Flat,
    |_p, _x, _parent| Support::Real,
    0.0,
    Conjugate::Normal {
        mean: 0.0,
        sd: f64::INFINITY
    }
);

pub struct Normal {
    pub mean: f64,
    pub sd: f64,
}
prior!(
    Normal,
    |p, x, _parent| Support::Real,
    -0.5 * ((x.value - p.mean) / p.sd).powi(2) - p.sd.ln() - LN_SQRT_2PI,
    Conjugate::Normal {
        mean: p.mean,
        sd: p.sd
    }
);

/// A Student-t prior. If `df` is None, the parent parameter gives the degrees of freedom.
pub struct Student {
    pub df: Option<f64>,
    pub mean: f64,
    pub scale: f64,
}
prior!(
    Student,
    |p, x, parent| Support::Real,
    {
        let (df, t) = (p.df.unwrap_or(parent), (x.value - p.mean) / p.scale);
        let constant = ln_gamma(0.5 * (df + 1.0)) - ln_gamma(0.5 * df) - 0.5 * (df * PI).ln();
        constant - p.scale.ln() - 0.5 * (df + 1.0) * (t * t / df).ln_1p()
    },
    Conjugate::Student {
        df: p.df,
        mean: p.mean,
        scale: p.scale
    }
);

/// Holds the standard deviation.
pub struct HalfNormal(pub f64);
prior!(HalfNormal, |p, x, _parent| Support::Positive, {
    -0.5 * (x.value / p.0).powi(2) - p.0.ln() - LN_SQRT_2PI + LN_2
});

/// The positive half of a Student-t distribution, which must be centred on zero.
pub struct HalfStudent(pub Student);
prior!(HalfStudent, |p, x, parent| Support::Positive, {
    p.0.ln_density(x, parent) + LN_2
});

/// Holds the rate. If that is None, the parent parameter gives the rate.
pub struct Exponential(pub Option<f64>);
prior!(
    Exponential,
    |p, x, parent| Support::Positive,
    {
        let rate = p.0.unwrap_or(parent);
        rate.ln() - rate * x.value
    },
    Conjugate::Exponential { rate: p.0 }
);

pub struct Gamma {
    shape: f64,
    rate: f64,
    constant: f64,
}

impl Gamma {
    pub fn new(shape: f64, rate: f64) -> Self {
        Self {
            shape,
            rate,
            constant: shape * rate.ln() - ln_gamma(shape),
        }
    }
}
prior!(Gamma, |p, x, _parent| Support::Positive, {
    p.constant + (p.shape - 1.0) * x.ln - p.rate * x.value
});

/// An inverse-gamma prior on x. Holds the gamma distribution of 1 / x.
pub struct InverseGamma(pub Gamma);
prior!(
    InverseGamma,
    |p, x, _parent| Support::Positive,
    p.0.constant - (p.0.shape + 1.0) * x.ln - p.0.rate / x.value,
    Conjugate::InverseGamma {
        shape: p.0.shape,
        rate: p.0.rate
    }
);

pub struct Uniform(pub Support);
prior!(Uniform, |p, _x, _parent| p.0, {
    let (lower, upper) = p.0.bounds();
    -(upper - lower).ln()
});

pub struct LogUniform(pub Support);
prior!(LogUniform, |p, x, _parent| p.0, {
    let (lower, upper) = p.0.bounds();
    -x.ln - (upper.ln() - lower.ln()).ln()
});

pub struct Beta {
    a: f64,
    b: f64,
    constant: f64,
}

impl Beta {
    pub fn new(a: f64, b: f64) -> Self {
        let constant = ln_gamma(a + b) - ln_gamma(a) - ln_gamma(b);
        Self { a, b, constant }
    }
}
prior!(Beta, |p, x, _parent| Support::Between(0.0, 1.0), {
    p.constant + (p.a - 1.0) * x.ln + (p.b - 1.0) * x.ln_complement
});

/// A logit-normal prior on x. Holds the normal distribution of logit x.
pub struct LogitNormal(pub Normal);
prior!(LogitNormal, |p, x, parent| Support::Between(0.0, 1.0), {
    p.0.ln_density(&Point::new(x.ln - x.ln_complement), parent) - x.ln - x.ln_complement
});

/// The penalised-complexity prior, under which x^`power` is exponential. `power` is 1 if x is a
/// standard deviation, and ½ if x is a variance.
pub struct PcSd {
    pub rate: f64,
    pub power: f64,
}
prior!(PcSd, |p, x, _parent| Support::Positive, {
    (p.rate * p.power).ln() + (p.power - 1.0) * x.ln - p.rate * (p.power * x.ln).exp()
});

/// Beta(a, a), stretched over (−1, 1). It holds a.
pub struct SymmetricBeta(pub f64);
prior!(
    SymmetricBeta,
    |p, x, _parent| Support::Between(-1.0, 1.0),
    {
        let constant = ln_gamma(p.0 + 0.5) - ln_gamma(p.0) - 0.5 * PI.ln();
        let ln_room = x.ln_complement + x.value.max(f64::EPSILON - 1.0).ln_1p();
        constant + (p.0 - 1.0) * ln_room
    }
);

/// The prior on x that follows from a prior on x², which this holds.
pub struct OnSquare(pub Arc<dyn Prior>);
prior!(
    OnSquare,
    |p, x, parent| match p.0.support() {
        Support::Between(lower, upper) => Support::Between(lower.sqrt(), upper.sqrt()),
        other => other,
    },
    {
        let square = Point {
            ln_complement: x.ln_complement + x.value.ln_1p(),
            ..Point::from_ln(2.0 * x.ln)
        };
        p.0.ln_density(&square, parent) + LN_2 + x.ln
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::prior::{expectation, log_spread, Tails};

    #[test]
    fn each_has_unit_mass_and_its_known_second_moment() {
        let student = Student {
            df: None,
            mean: 1.0,
            scale: 0.5,
        };
        let half_student = HalfStudent(Student {
            df: Some(8.0),
            mean: 0.0,
            scale: 2.0,
        });
        let pc = |power| PcSd { rate: 2.0, power };
        let cases: [(&dyn Prior, f64); 18] = [
            (&half_student, 4.0 * 8.0 / 6.0),
            (&SymmetricBeta(2.0), 0.2),
            (&OnSquare(Arc::new(Gamma::new(3.0, 2.0))), 1.5),
            (&OnSquare(Arc::new(Beta::new(2.0, 3.0))), 0.4),
            (&Normal { mean: 1.0, sd: 2.0 }, 5.0),
            (&student, 1.0 + 0.25 * 8.0 / 6.0),
            (&HalfNormal(3.0), 9.0),
            (&Exponential(Some(0.5)), 8.0),
            (&Exponential(None), 2.0 / 64.0),
            (&Gamma::new(3.0, 2.0), 3.0),
            (&InverseGamma(Gamma::new(4.0, 3.0)), 1.5),
            (&Uniform(Support::Between(-1.0, 2.0)), 1.0),
            (&LogUniform(Support::Between(1.0, 3.0)), 4.0 / 3.0_f64.ln()),
            (&Beta::new(0.5, 0.25), 0.75 / (0.75 * 1.75)),
            (&pc(1.0), 0.5),
            (&pc(0.5), 1.5),
            (&Tails::Student, 1.25),
            (&Tails::Slash, 4.0 / 6.0),
        ];
        for (k, (prior, second)) in cases.into_iter().enumerate() {
            assert!((expectation(prior, 8.0, |_| 1.0) - 1.0).abs() < 1e-6, "{k}");
            assert!(
                (expectation(prior, 8.0, |x| x * x) - second).abs() < 1e-6,
                "{k}"
            );
        }
    }

    #[test]
    fn the_log_of_an_exponential_has_sd_pi_over_root_six() {
        assert!((log_spread(&Exponential(Some(3.0))) - PI / 6.0_f64.sqrt()).abs() < 1e-6);
    }
}
