//! The terms of a formula. To add one, implement [`Term`] and name it in [`TERMS`].
//!
//! A term is a Gaussian vector with one effect at each of its nodes. A `Term` knows only that
//! Gaussian prior. The predictor says how the effects enter the rows, and the whitening decides how
//! they are sampled.

mod autoregression;
mod cells;
mod copies;
mod covariance;
mod differences;
mod group;
mod separable;
mod series;
mod slope;
mod walk;

pub use cells::Cells;
pub use separable::Separable;

use super::parameter::{Guess, Handle, Parameters, Role, Theta};
use super::precision::Precision;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::linalg::Constraint;
use crate::value::Value;

pub trait Term: Send + Sync {
    /// The term's parameters. The first, if there is any, is its scale.
    fn parameters(&self) -> Vec<Handle>;

    /// The pairs of nodes at which the precision is not zero, each listed once. For a separable
    /// term, the edges and the precision are those of its free values (see `Differenced`).
    fn edges(&self) -> Vec<(usize, usize)>;

    /// An orthonormal basis of the precision's null space, to which the effects are orthogonal.
    fn constraints(&self) -> Vec<Constraint> {
        Vec::new()
    }

    /// Appends the precision at θ to `out`. Returns its log-determinant under the constraints, up
    /// to a constant.
    fn precision(&self, theta: &Theta, out: &mut Precision) -> f64;

    /// The factor by which the precision was multiplied, so that the marginal variances are about
    /// `sd`².
    fn scaling(&self) -> f64 {
        1.0
    }

    /// The values to report for any parameters that are sampled in another form, as correlations
    /// are.
    fn restate(&self, _theta: &Theta) -> Vec<(Handle, f64)> {
        Vec::new()
    }

    /// Constants that were computed for this map, to be reported once.
    fn notes(&self) -> Vec<(&str, Value)> {
        Vec::new()
    }

    /// The term as differences of free values, if a joint factor should use those values in place
    /// of its effects.
    fn differenced(&self) -> Option<&dyn Differenced> {
        None
    }

    /// Returns the term as a `Separable`, if it is one. `cells` does the same for `Cells`. These
    /// are the two kinds of term that have an effect for each cell.
    fn separable(&self) -> Option<&Separable> {
        None
    }

    fn cells(&self) -> Option<&Cells> {
        None
    }
}

/// A term with many constraints, whose effects are written as differences of *free values*. Those
/// values have no constraints.
pub trait Differenced {
    /// The number of free values.
    fn rank(&self) -> usize;

    /// The edges and the precision of the free values, as in [`Term::edges`] and
    /// [`Term::precision`].
    fn free_edges(&self) -> Vec<(usize, usize)>;
    fn free_precision(&self, theta: &Theta, out: &mut Precision) -> f64;

    /// The effect at `node` is a weighted sum of free values. Returns each of them once, with its
    /// weight.
    fn loadings(&self, node: usize) -> Vec<(usize, f64)>;

    fn write_effects(&self, values: &[f64], effects: &mut [f64]);

    /// The inverse of `write_effects`.
    fn free_values(&self, effects: &[f64]) -> Vec<f64>;
}

/// What a term needs while it is built. The term adds its parameters to `table`.
pub struct Context<'a> {
    pub table: &'a mut Parameters,
    /// The number of the term's nodes.
    pub size: usize,
    pub monitor: &'a Monitor,
}

impl Context<'_> {
    /// Adds the standard deviations that `spec` names as `sd`. For each of them, the entry `scale`
    /// gives the value at which the term would move eta by one unit.
    fn add_sds(&mut self, spec: &Value) -> Result<Vec<Handle>> {
        let (names, unit) = (spec.texts("sd")?, self.table.unit);
        let pairs = names.iter().zip(spec.column("scale", names.len())?);
        pairs
            .map(|(name, scale)| {
                self.table
                    .add(name, Role::Active, Guess::Near(0.15 * unit * scale))
            })
            .collect()
    }

    fn add_sd(&mut self, spec: &Value) -> Result<Handle> {
        spec.text("sd")?;
        Ok(self.add_sds(spec)?[0])
    }
}

pub type Reader = fn(&Value, &mut Context<'_>) -> Result<Box<dyn Term>>;

pub const TERMS: &[(&str, Reader)] = &[
    ("group", group::read),
    ("walk", |spec, context| {
        copies::read(spec, context, walk::read)
    }),
    ("ar1", |spec, context| {
        copies::read(spec, context, autoregression::read)
    }),
    ("svc", slope::read),
    ("separable", separable::read),
    ("cells", cells::read),
];

/// A term whose precision is a fixed matrix, `structure`, divided by the variance `sd`².
struct Scaled {
    sd: Handle,
    edges: Vec<(usize, usize)>,
    structure: Precision,
    scaling: f64,
    constraints: Vec<Constraint>,
}

impl Term for Scaled {
    fn parameters(&self) -> Vec<Handle> {
        vec![self.sd]
    }

    fn edges(&self) -> Vec<(usize, usize)> {
        self.edges.clone()
    }

    fn constraints(&self) -> Vec<Constraint> {
        self.constraints.clone()
    }

    fn scaling(&self) -> f64 {
        self.scaling
    }

    fn precision(&self, theta: &Theta, out: &mut Precision) -> f64 {
        let ln_tau = -2.0 * theta.point(self.sd).ln;
        out.extend_scaled(ln_tau.exp(), &self.structure);
        (self.structure.diagonal.len() - self.constraints.len()) as f64 * ln_tau
    }
}
