//! Priors on single parameters. To add one, implement [`Prior`] and name it in [`read`].

mod mixing;
mod pc_phi;
mod standard;
mod support;

pub use mixing::Tails;
pub use pc_phi::PcPhi;
pub use support::{Point, Support};

use crate::error::{Error, Result};
use crate::value::Value;
use standard::*;

pub trait Prior: Send + Sync {
    fn support(&self) -> Support;

    /// The normalised log-density. `parent` is the value of the parameter that a hierarchical
    /// prior depends on; other priors ignore it.
    fn ln_density(&self, x: &Point, parent: f64) -> f64;
}

/// Builds the prior that `spec` names. A hierarchical one lacks the argument that its parent gives.
pub fn read(spec: &Value) -> Result<Box<dyn Prior>> {
    let or_parent = |key: &str| spec.find(key).map(|_| spec.positive(key)).transpose();
    let range = || Support::between(spec.number("lower")?, spec.number("upper")?);
    Ok(match spec.text("name")? {
        "flat" => Box::new(Flat),
        "normal" => Box::new(Normal {
            mean: spec.number("mean")?,
            sd: spec.positive("sd")?,
        }),
        "student" => Box::new(Student {
            df: or_parent("df")?,
            mean: spec.number("mean")?,
            scale: spec.positive("scale")?,
        }),
        "half_normal" => Box::new(HalfNormal(spec.positive("sd")?)),
        "exponential" => Box::new(Exponential(or_parent("rate")?)),
        "gamma" => Box::new(Gamma::new(spec.positive("shape")?, spec.positive("rate")?)),
        "inv_gamma" => Box::new(InverseGamma(Gamma::new(
            spec.positive("shape")?,
            spec.positive("rate")?,
        ))),
        "uniform" => Box::new(Uniform(range()?)),
        "log_uniform" => Box::new(LogUniform(range()?)),
        "beta" => Box::new(Beta::new(spec.positive("a")?, spec.positive("b")?)),
        "pc_sd" => Box::new(PcSd {
            rate: -spec.positive("alpha")?.ln() / spec.positive("u")?,
            power: if spec.flag("on_variance")? { 0.5 } else { 1.0 },
        }),
        other => return Err(Error::unknown("prior", other)),
    })
}

/// The standard deviation of ln x under a prior on positive numbers, by a coarse quadrature.
pub fn log_spread(prior: &dyn Prior) -> f64 {
    let support = prior.support();
    let grid: Vec<(f64, f64)> = (-1000..=1000)
        .map(|k| {
            let (x, ln_jacobian) = support.locate(0.05 * f64::from(k));
            (x.ln, prior.ln_density(&x, 1.0) + ln_jacobian)
        })
        .collect();
    let top = grid.iter().map(|g| g.1).fold(f64::NEG_INFINITY, f64::max);
    let moment = |k: i32| -> f64 { grid.iter().map(|g| g.0.powi(k) * (g.1 - top).exp()).sum() };
    let (mass, first, second) = (moment(0), moment(1), moment(2));
    (second / mass - (first / mass).powi(2)).max(0.0).sqrt()
}

/// ∫ f(x) p(x) dx, on the sampler's own scale, so that the Jacobians are checked too.
#[cfg(test)]
pub fn expectation(prior: &dyn Prior, parent: f64, f: impl Fn(f64) -> f64) -> f64 {
    let term = |k: i32| {
        let (x, ln_jacobian) = prior.support().locate(1e-3 * f64::from(k));
        f(x.value) * (prior.ln_density(&x, parent) + ln_jacobian).exp()
    };
    1e-3 * (-100_000..100_000).map(term).sum::<f64>()
}
