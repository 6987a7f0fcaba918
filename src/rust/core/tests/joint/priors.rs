//! Priors that can be both described to the sampler and drawn from.

use std::collections::HashMap;

use rand::Rng;
use rand_distr as distr;
use smnrf_core::Value;

pub type Random = rand_xoshiro::Xoshiro256PlusPlus;
pub type Values = HashMap<String, f64>;

#[derive(Clone)]
pub enum Prior {
    Fixed(f64),
    Normal(f64, f64),
    LogitNormal(f64, f64),
    HalfNormal(f64),
    Gamma(f64, f64),
    InvGamma(f64, f64),
    Uniform(f64, f64),
    LogUniform(f64, f64),
    Beta(f64, f64),
    PcSd(f64, f64),
    /// U, α, and the eigenvalues of the scaled covariance.
    PcPhi(f64, f64, Vec<f64>),
    /// The first field names the parameter that gives the degrees of freedom, or the rate.
    Student(&'static str, f64, f64),
    Exponential(&'static str),
    /// The prior of the square.
    Squared(Box<Prior>),
    /// Holds the LKJ prior's η. The term draws this correlation, together with its other
    /// correlations.
    Lkj(f64),
}

pub fn named(name: &str, numbers: &[(&str, f64)]) -> Value {
    let numbers = numbers.iter().map(|&(key, x)| (key, x.into()));
    Value::record(numbers.chain([("name", name.into())]))
}

pub fn with(mut record: Value, key: &str, value: impl Into<Value>) -> Value {
    if let Value::Record(entries) = &mut record {
        entries.insert(0, (key.into(), value.into()));
    }
    record
}

pub fn normal(rng: &mut Random) -> f64 {
    rng.sample(distr::StandardNormal)
}

pub fn gamma(shape: f64, rate: f64, rng: &mut Random) -> f64 {
    rng.sample(distr::Gamma::new(shape, 1.0 / rate).unwrap())
}

impl Prior {
    pub fn spec(&self) -> Value {
        match *self {
            Self::Fixed(value) => named("fixed", &[("value", value)]),
            Self::Normal(mean, sd) => named("normal", &[("mean", mean), ("sd", sd)]),
            Self::LogitNormal(mean, sd) => named("logit_normal", &[("mean", mean), ("sd", sd)]),
            Self::HalfNormal(sd) => named("half_normal", &[("sd", sd)]),
            Self::Gamma(a, b) => named("gamma", &[("shape", a), ("rate", b)]),
            Self::InvGamma(a, b) => named("inv_gamma", &[("shape", a), ("rate", b)]),
            Self::Uniform(a, b) => named("uniform", &[("lower", a), ("upper", b)]),
            Self::LogUniform(a, b) => named("log_uniform", &[("lower", a), ("upper", b)]),
            Self::Beta(a, b) => named("beta", &[("a", a), ("b", b)]),
            Self::PcSd(u, alpha) => named("pc_sd", &[("u", u), ("alpha", alpha)]),
            Self::PcPhi(u, alpha, _) => named("pc_phi", &[("u", u), ("alpha", alpha)]),
            Self::Student(df, mean, scale) => with(
                named("student", &[("mean", mean), ("scale", scale)]),
                "parent",
                df,
            ),
            Self::Exponential(rate) => with(named("exponential", &[]), "parent", rate),
            Self::Squared(ref prior) => with(prior.spec(), "squared", 1.0),
            Self::Lkj(eta) => named("lkj", &[("eta", eta)]),
        }
    }

    pub fn draw(&self, earlier: &Values, rng: &mut Random) -> f64 {
        match *self {
            Self::Fixed(value) => value,
            Self::Normal(mean, sd) => mean + sd * normal(rng),
            Self::LogitNormal(mean, sd) => 1.0 / (1.0 + (-mean - sd * normal(rng)).exp()),
            Self::HalfNormal(sd) => sd * normal(rng).abs(),
            Self::Gamma(a, b) => gamma(a, b, rng),
            Self::InvGamma(a, b) => 1.0 / gamma(a, b, rng),
            Self::Uniform(a, b) => rng.random_range(a..b),
            Self::LogUniform(a, b) => rng.random_range(a.ln()..b.ln()).exp(),
            Self::Beta(a, b) => rng.sample(distr::Beta::new(a, b).unwrap()),
            Self::PcSd(u, alpha) => gamma(1.0, -alpha.ln() / u, rng),
            Self::PcPhi(u, alpha, ref eigenvalues) => draw_pc_phi(u, alpha, eigenvalues, rng),
            Self::Student(df, mean, scale) => {
                mean + scale * rng.sample(distr::StudentT::new(earlier[df]).unwrap())
            }
            Self::Exponential(rate) => gamma(1.0, earlier[rate], rng),
            Self::Squared(ref prior) => prior.draw(earlier, rng).sqrt(),
            Self::Lkj(_) => f64::NAN,
        }
    }
}

/// Draws φ from its penalised-complexity prior. The distance is drawn from an exponential,
/// truncated as the prior is, and is turned into φ by bisection.
fn draw_pc_phi(u: f64, alpha: f64, eigenvalues: &[f64], rng: &mut Random) -> f64 {
    let distance = |phi: f64| {
        let term = |gamma: &f64| phi * (gamma - 1.0) - (phi * (gamma - 1.0)).ln_1p();
        eigenvalues.iter().map(term).sum::<f64>().sqrt()
    };
    let (mut low, mut high) = (0.0, 1.0 / (1.0 + (-12.0_f64).exp()));
    let rate = -(1.0 - alpha).ln() / distance(u);
    let mut draws = std::iter::repeat_with(|| gamma(1.0, rate, rng));
    let wanted = draws.find(|&d| d < distance(high)).unwrap();
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        *(if distance(middle) < wanted {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    low
}
