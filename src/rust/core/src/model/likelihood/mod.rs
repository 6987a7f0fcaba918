//! Likelihoods. To add a family, implement [`Likelihood`] (or `CountDistribution`) and name it in
//! [`read`].
//!
//! A row's *slope* is the derivative of its log-likelihood in eta, and its *curvature* is minus the
//! second derivative. Its *site* is a Gaussian approximation to its likelihood (see `whitening`).

mod beta;
mod betabinomial;
mod binomial;
mod counts;
mod formula;
mod gamma;
mod link;
mod negbin;
mod normal;
mod poisson;
mod turned;
mod zeros;

use crate::error::{Error, Result};
use crate::model::parameter::{Guess, Handle, Parameters, Role, Theta, Variance};
use crate::numeric::math::sum;
use crate::value::Value;
use counts::{CountDistribution, Counts};
pub use formula::{Formula, TwoSided};
pub use link::{InverseLink, INVERSE_LINKS};

/// The likelihood of the observed rows, as a function of the linear predictor without its offset.
pub trait Likelihood: Send + Sync {
    /// One row's log-likelihood, up to terms free of `eta`, and its derivative in `eta`.
    fn row(&self, theta: &Theta, row: usize, eta: f64) -> (f64, f64);

    /// A first guess at a row's site: the eta at which its likelihood peaks, and its curvature
    /// there divided by `site_scale`.
    fn rough_site(&self, row: usize) -> (f64, f64);

    /// The family's own parameters.
    fn parameters(&self) -> &[Handle] {
        &[]
    }

    /// The terms of a row's log-likelihood that depend on θ but not on eta, which `row` leaves out.
    fn row_constant(&self, _theta: &Theta, _row: usize) -> f64 {
        0.0
    }

    /// The sum of `row_constant` over all rows.
    fn constant(&self, _theta: &Theta) -> f64 {
        0.0
    }

    /// A factor that says roughly how a row's curvature changes with θ. It affects speed only.
    fn site_scale(&self, _theta: &Theta, _row: usize) -> f64 {
        1.0
    }

    /// Replaces `site_scale` in a family whose slope and curvature at `eta` change with θ by the
    /// same factor. Other families return None.
    fn site_scale_at(&self, _theta: &Theta, _row: usize, _eta: f64) -> Option<f64> {
        None
    }

    /// Whether the row's likelihood is far from symmetric, in a way that changes with θ. It is
    /// judged at `eta`, with `scale` as the row's `site_scale`. It affects speed only.
    fn is_skewed(&self, _row: usize, _eta: f64, _scale: f64) -> bool {
        false
    }

    /// The family's *noise*: roughly, the variance that its own parameter adds to a row, on the
    /// scale of eta. It affects speed only.
    fn noise(&self) -> Option<Variance> {
        None
    }

    /// Where a formula sets the noise: the formula's coefficients that have normal priors, each
    /// with its prior's standard deviation. It affects speed only.
    fn noise_coefficients(&self) -> &[(Handle, f64)] {
        &[]
    }

    /// Returns this likelihood as a `TwoSided`, if the family has a formula of its own.
    fn two_sided(&self) -> Option<&dyn TwoSided> {
        None
    }

    /// Whether `rough_site` and `site_scale` are exact.
    fn is_gaussian(&self) -> bool {
        false
    }

    /// Sums `row` over all rows, and writes its two results to `value` and `slope`.
    fn evaluate(&self, theta: &Theta, eta: &[f64], slope: &mut [f64], value: &mut [f64]) -> f64 {
        evaluate_by_row(self, theta, eta, slope, value)
    }
}

fn evaluate_by_row(
    likelihood: &(impl Likelihood + ?Sized),
    theta: &Theta,
    eta: &[f64],
    slope: &mut [f64],
    value: &mut [f64],
) -> f64 {
    for (j, ((&eta, slope), value)) in eta.iter().zip(slope).zip(&mut *value).enumerate() {
        (*value, *slope) = likelihood.row(theta, j, eta);
    }
    sum(value)
}

/// The observed rows, as a family reads them.
struct Data<'a> {
    spec: &'a Value,
    /// The response. For a count that is known only to lie in a range, this is the range's lower
    /// end.
    y: Vec<f64>,
    offset: Vec<f64>,
    /// Whether the family's formula is sampled as a model of its own.
    apart: bool,
}

impl Data<'_> {
    fn column(&self, key: &str) -> Result<Vec<f64>> {
        Ok(self.spec.column(key, self.y.len())?.to_vec())
    }

    /// Adds one of the family's parameters. Without data the parameter enters only its own prior,
    /// and so is passive.
    fn add(&self, table: &mut Parameters, name: &str, guess: Guess) -> Result<Handle> {
        let role = if self.y.is_empty() {
            Role::Passive
        } else {
            Role::Active
        };
        table.add(name, role, guess)
    }
}

/// Builds the family that `spec` names, for `rows` observed rows.
pub fn read(
    spec: &Value,
    rows: usize,
    apart: bool,
    table: &mut Parameters,
) -> Result<Box<dyn Likelihood>> {
    let data = &Data {
        spec,
        y: spec.column("y", rows)?.to_vec(),
        offset: spec.column("offset", rows)?.to_vec(),
        apart,
    };
    Ok(match spec.text("name")? {
        "poisson" => of_counts(data, poisson::Poisson::new(data), table)?,
        "negbin" => of_counts(data, negbin::NegativeBinomial::new(data, table)?, table)?,
        "binomial" => of_counts(data, binomial::Binomial::new(data)?, table)?,
        "betabinomial" => Box::new(betabinomial::BetaBinomial::new(data, table)?),
        "survey" => Box::new(binomial::Binomial::of_survey(data)?),
        "normal" => Box::new(normal::Normal::with_standard_errors(data, table)?),
        "gaussian" => Box::new(normal::Normal::with_unknown_variance(data, table)?),
        "gamma" => Box::new(gamma::Gamma::new(data, table)?),
        "beta" => Box::new(beta::Beta::new(data, table)?),
        other => return Err(Error::unknown("family", other)),
    })
}

/// Makes a likelihood of a count distribution. It has excess zeros if the description has
/// `excess_terms`.
fn of_counts(
    data: &Data<'_>,
    distribution: impl CountDistribution + 'static,
    table: &mut Parameters,
) -> Result<Box<dyn Likelihood>> {
    let counts = Counts::new(data, distribution)?;
    Ok(match data.spec.find("excess_terms") {
        Some(_) => Box::new(zeros::Zeros::new(data, counts, table)?),
        None => Box::new(counts),
    })
}
