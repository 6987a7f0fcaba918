//! Likelihoods. To add a family, implement [`Likelihood`] and name it in [`read`].

mod poisson;

use crate::error::{Error, Result};
use crate::parameter::{Parameters, Theta};
use crate::value::Value;

/// The likelihood of the observed rows, as a function of the linear predictor without its offset.
pub trait Likelihood: Send + Sync {
    /// Returns the log-likelihood, up to terms free of `eta` and θ, and writes its derivative in
    /// each `eta` to `gradient`.
    fn evaluate(&self, theta: &Theta, eta: &[f64], gradient: &mut [f64]) -> f64;

    /// A first guess at the peak of one row's likelihood, and at its curvature there.
    fn rough_site(&self, row: usize) -> (f64, f64);
}

/// Builds the family that `spec` names, for `rows` observed rows.
pub fn read(spec: &Value, rows: usize, _table: &mut Parameters) -> Result<Box<dyn Likelihood>> {
    Ok(match spec.text("name")? {
        "poisson" => Box::new(poisson::Poisson::read(spec, rows)?),
        other => return Err(Error::unknown("family", other)),
    })
}
