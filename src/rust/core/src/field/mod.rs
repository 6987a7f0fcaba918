//! Random fields. To add one, implement [`Field`] and name it in [`read`].
//!
//! Given θ, an area's effect is b = u + v: a structured Gaussian u, and independent normals v.

mod bym;
mod bym2;
mod intrinsic;

use crate::error::{Breakdown, Error, Result};
use crate::job::Monitor;
use crate::math::variance;
use crate::parameter::{Parameters, Theta};
use crate::value::Value;

pub trait Field: Send + Sync {
    /// Working storage for u. Each chain holds a few.
    fn new_factor(&self) -> Box<dyn Factor + '_>;

    /// The variance of v.
    fn iid_variance(&self, theta: &Theta) -> f64;

    /// The names of the quantities that `derive` reports with each draw.
    fn derived_names(&self) -> &[&str] {
        &[]
    }

    fn derive(&self, _theta: &Theta, _structured: &[f64], _out: &mut Vec<f64>) {}

    /// Constants that were computed for this map, to be reported once.
    fn notes(&self) -> Vec<(&str, Value)> {
        Vec::new()
    }
}

/// A square root T of the covariance of u, when data add a precision c to each area.
pub trait Factor {
    /// Returns ln E[exp(−½ Σ c u²)] under the prior of u, up to a constant free of θ and c.
    fn factorise(&mut self, theta: &Theta, c: &[f64]) -> std::result::Result<f64, Breakdown>;

    /// x ← T x
    fn apply(&mut self, x: &mut [f64]);

    /// x ← Tᵀ x
    fn apply_transpose(&mut self, x: &mut [f64]);
}

/// Builds the field that `spec` names, and adds its parameters to `table`.
pub fn read(spec: &Value, table: &mut Parameters, monitor: &Monitor) -> Result<Box<dyn Field>> {
    Ok(match spec.text("name")? {
        "bym" => Box::new(bym::Bym::read(spec, table, monitor)?),
        "bym2" => Box::new(bym2::Bym2::read(spec, table, monitor)?),
        other => return Err(Error::unknown("field", other)),
    })
}

/// The share of the area effects' variance that is structured.
fn spatial_share(structured: &[f64], iid_variance: f64) -> f64 {
    let spread = variance(structured);
    spread / (spread + iid_variance)
}
