//! Priors on single parameters. To add one, implement [`Prior`] and name it in [`density`].

mod pc_phi;
mod standard;
mod support;
mod tails;

pub use pc_phi::PcPhi;
pub use standard::SymmetricBeta;
pub use support::{Point, Support};
pub use tails::Tails;

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::value::Value;
use standard::*;

pub trait Prior: Send + Sync {
    fn support(&self) -> Support;

    /// The normalised log-density. `parent` is the value of the parameter that a hierarchical
    /// prior depends on; other priors ignore it.
    fn ln_density(&self, x: &Point, parent: f64) -> f64;

    fn conjugate(&self) -> Option<Conjugate> {
        None
    }
}

/// The priors for which some sampler has a closed-form update.
#[derive(Debug, Clone, Copy)]
pub enum Conjugate {
    /// A normal prior, which is flat if `sd` is infinite.
    Normal {
        mean: f64,
        sd: f64,
    },
    Student {
        df: Option<f64>,
        mean: f64,
        scale: f64,
    },
    InverseGamma {
        shape: f64,
        rate: f64,
    },
    Exponential {
        rate: Option<f64>,
    },
}

/// A prior as the user gave it.
#[derive(Clone)]
pub enum Declared {
    Fixed(f64),
    /// A density, with the name of its parent if it is hierarchical.
    Density(Arc<dyn Prior>, Option<String>),
    /// `PcPhi` becomes a density once its field is known, and `Lkj` once its term is.
    PcPhi {
        u: f64,
        alpha: f64,
    },
    Lkj {
        eta: f64,
    },
}

impl Declared {
    pub fn read(spec: &Value) -> Result<Self> {
        Ok(match spec.text("name")? {
            "fixed" => Self::Fixed(spec.number("value")?),
            "pc_phi" => Self::PcPhi {
                u: spec.positive("u")?,
                alpha: spec.positive("alpha")?,
            },
            "lkj" => Self::Lkj {
                eta: spec.positive("eta")?,
            },
            name => {
                let mut prior = density(name, spec)?;
                if spec.flag("squared")? {
                    prior = Arc::new(OnSquare(prior));
                }
                let parent = spec
                    .find("parent")
                    .map(|_| spec.text("parent"))
                    .transpose()?;
                Self::Density(prior, parent.map(String::from))
            }
        })
    }

    pub fn conjugate(&self) -> Option<Conjugate> {
        match self {
            Self::Density(prior, _) => prior.conjugate(),
            _ => None,
        }
    }
}

/// Builds the prior of this `name`. The description of a hierarchical prior lacks the argument that
/// its parent supplies.
fn density(name: &str, spec: &Value) -> Result<Arc<dyn Prior>> {
    let or_parent = |key: &str| spec.find(key).map(|_| spec.positive(key)).transpose();
    let range = || Support::between(spec.number("lower")?, spec.number("upper")?);
    let gamma = || Ok::<_, Error>(Gamma::new(spec.positive("shape")?, spec.positive("rate")?));
    let normal = || {
        let (mean, sd) = (spec.number("mean")?, spec.positive("sd")?);
        Ok::<_, Error>(Normal { mean, sd })
    };
    Ok(match name {
        "flat" => Arc::new(Flat),
        "normal" => Arc::new(normal()?),
        "logit_normal" => Arc::new(LogitNormal(normal()?)),
        "student" => Arc::new(Student {
            df: or_parent("df")?,
            mean: spec.number("mean")?,
            scale: spec.positive("scale")?,
        }),
        "half_normal" => Arc::new(HalfNormal(spec.positive("sd")?)),
        "half_student" => Arc::new(HalfStudent(Student {
            df: Some(spec.positive("df")?),
            mean: 0.0,
            scale: spec.positive("scale")?,
        })),
        "exponential" => Arc::new(Exponential(or_parent("rate")?)),
        "gamma" => Arc::new(gamma()?),
        "inv_gamma" => Arc::new(InverseGamma(gamma()?)),
        "uniform" => Arc::new(Uniform(range()?)),
        "log_uniform" => Arc::new(LogUniform(range()?)),
        "beta" => Arc::new(Beta::new(spec.positive("a")?, spec.positive("b")?)),
        "pc_sd" => Arc::new(PcSd {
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

/// Computes ∫ f(x) p(x) dx by a sum on the sampler's own scale, so that the Jacobians are checked
/// too.
#[cfg(test)]
pub fn expectation(prior: &dyn Prior, parent: f64, f: impl Fn(f64) -> f64) -> f64 {
    let term = |k: i32| {
        let (x, ln_jacobian) = prior.support().locate(1e-3 * f64::from(k));
        f(x.value) * (prior.ln_density(&x, parent) + ln_jacobian).exp()
    };
    1e-3 * (-100_000..100_000).map(term).sum::<f64>()
}
