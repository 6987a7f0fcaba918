//! Random fields. To add one, implement [`Field`] and name it in [`FIELDS`].
//!
//! Given θ, an area's effect is b = u + v: a structured Gaussian u, and independent normals v.

mod bym;
mod bym2;
mod gp;
mod iid;
mod intrinsic;
mod islands;
mod proper;

pub use intrinsic::Intrinsic;

use super::precision::Precision;
use crate::error::{Breakdown, Result};
use crate::model::parameter::{Parameters, Theta, Variance};
use crate::model::prior::Tails;
use crate::monitor::Monitor;
use crate::numeric::linalg::{ConstrainedFactor, Pattern};
use crate::numeric::math::variance;
use crate::value::Value;

pub trait Field: Send + Sync {
    /// Allocates a square root of u's covariance, with its working storage. Each chain holds a few.
    fn new_factor(&self) -> Box<dyn Factor<'_> + '_>;

    /// The variance of v.
    fn iid_variance(&self, _theta: &Theta) -> f64 {
        0.0
    }

    fn parts(&self) -> Parts {
        Parts {
            structured: true,
            iid: false,
        }
    }

    /// The pairs of areas at which the prior precision of u is not zero.
    fn edges(&self) -> Vec<(usize, usize)> {
        self.intrinsic()
            .map_or_else(Vec::new, |u| u.graph.edges.clone())
    }

    /// The sets of areas over which u, without its levels, sums to zero.
    fn zero_sums(&self) -> Vec<Vec<usize>> {
        self.intrinsic()
            .map_or_else(Vec::new, |u| u.islands.zero_sums())
    }

    /// The part of the field's variance that changes from area to area, and so can be mistaken for
    /// a family's noise. It affects speed only.
    fn local_variance(&self) -> Option<Variance> {
        None
    }

    /// The variance to which u's covariance is proportional when the other parameters are held
    /// fixed. Only the moves of area mixing need it, and None costs them some speed.
    fn spread(&self) -> Option<Variance> {
        None
    }

    /// The directions of u that `Factor` leaves out, such as an island's own intercept. They are
    /// sampled with the coefficients.
    fn levels(&self) -> &[FlatLevel] {
        self.intrinsic().map_or(&[], |u| &u.levels)
    }

    /// The logarithm of the factor that multiplies each level's precision at θ.
    fn ln_level_weight(&self, _theta: &Theta) -> f64 {
        0.0
    }

    /// The quantities that are reported with each draw, given u.
    fn derive(&self, theta: &Theta, structured: &[f64]) -> Vec<(&'static str, f64)> {
        let Parts {
            structured: true,
            iid: true,
        } = self.parts()
        else {
            return Vec::new();
        };
        vec![(
            "spatial_share",
            spatial_share(structured, self.iid_variance(theta)),
        )]
    }

    /// The intrinsic autoregression that u follows, or None for any other kind of field.
    fn intrinsic(&self) -> Option<&Intrinsic> {
        None
    }

    /// Constants that were computed for this map, to be reported once.
    fn notes(&self) -> Vec<(&str, Value)> {
        Vec::new()
    }
}

/// Says which of the parts u (`structured`) and v (`iid`) a field has.
#[derive(Debug, Clone, Copy)]
pub struct Parts {
    pub structured: bool,
    pub iid: bool,
}

/// A *level*: an intercept for one part of the map. u gains the vector `loading` times a normal
/// variable with mean zero and this `precision`. A precision of 0 makes its prior flat.
pub struct FlatLevel {
    pub loading: Vec<f64>,
    pub precision: f64,
}

/// A square root T of the covariance of u, when the data add a precision c to each area.
pub trait Factor<'a> {
    /// The sparse Cholesky factor behind T, if there is one.
    fn sparse(&mut self) -> Option<&mut ConstrainedFactor<'a>> {
        None
    }

    /// Computes T at θ. Returns ln E exp(−½ Σ c u²) under the prior of u, up to a constant that
    /// depends on neither θ nor c.
    fn factorise(&mut self, theta: &Theta, c: &[f64]) -> std::result::Result<f64, Breakdown>;

    /// Calls `factorise` and then `apply_transpose`, which can be cheaper when done together.
    fn factorise_with(
        &mut self,
        theta: &Theta,
        c: &[f64],
        x: &mut [f64],
    ) -> std::result::Result<f64, Breakdown> {
        self.factorise(theta, c)
            .inspect(|_| self.apply_transpose(x))
    }

    /// x ← T x
    fn apply(&mut self, x: &mut [f64]);

    /// x ← Tᵀ x, for each of the vectors that lie end to end in `x`.
    fn apply_transpose(&mut self, x: &mut [f64]);

    /// x ← T⁻¹ x. `unused` fills the coordinates that T ignores.
    fn invert(&mut self, x: &mut [f64], unused: &mut dyn FnMut() -> f64);

    /// Writes u's prior precision, without edge mixing, to an empty `out`. Call `factorise` again
    /// before using T, unless its last call was at this θ.
    fn prior_precision(&mut self, theta: &Theta, out: &mut Precision);

    /// Returns the log-determinant of u's prior precision, up to a constant. This can overwrite T,
    /// so call `factorise` again before using T.
    fn prior_ln_det(&mut self, theta: &Theta) -> std::result::Result<f64, Breakdown>;
}

/// What one mixing variable ψ scales: the whole field, one area's effect, or one edge's weight.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scope {
    Global,
    Area,
    Edge,
}

#[derive(Debug, Clone, Copy)]
pub struct HeavyTails {
    pub tails: Tails,
    pub scope: Scope,
}

impl HeavyTails {
    /// Reads the field's `tails` and `mixing`. Returns None for normal tails.
    pub fn read(spec: &Value) -> Result<Option<Self>> {
        let scopes = [
            ("global", Scope::Global),
            ("area", Scope::Area),
            ("edge", Scope::Edge),
        ];
        let scope = spec.choose_or_first("mixing", &scopes)?;
        let tails = spec.choose_or_first("tails", &Tails::WORDS)?;
        Ok(tails.map(|tails| Self { tails, scope }))
    }
}

/// What a field needs while it is built. The field adds its parameters to `table`.
pub struct Context<'a> {
    pub table: &'a mut Parameters,
    pub heavy: Option<HeavyTails>,
    pub monitor: &'a Monitor,
}

impl Context<'_> {
    fn tails_with(&self, scope: Scope) -> Option<Tails> {
        self.heavy
            .filter(|heavy| heavy.scope == scope)
            .map(|heavy| heavy.tails)
    }
}

pub type Reader = fn(&Value, &mut Context<'_>) -> Result<Box<dyn Field>>;

pub const FIELDS: &[(&str, Reader)] = &[
    ("bym", bym::read_bym),
    ("icar", bym::read_icar),
    ("bym2", bym2::read),
    ("leroux", proper::read_leroux),
    ("car", proper::read_car),
    ("gp", gp::read),
    ("iid", iid::read_iid),
    ("none", iid::read_none),
];

/// The share of the area effects' variance that is structured.
pub fn spatial_share(structured: &[f64], iid_variance: f64) -> f64 {
    let spread = variance(structured);
    spread / (spread + iid_variance)
}

/// A field whose u has a sparse precision. The methods are as in [`Factor`].
trait Sparse {
    fn factorise(
        &self,
        factor: &mut ConstrainedFactor<'_>,
        theta: &Theta,
        c: &[f64],
    ) -> std::result::Result<f64, Breakdown>;

    fn prior_precision(&self, theta: &Theta, out: &mut Precision);

    /// `factor` is scratch space, and can be overwritten.
    fn prior_ln_det(
        &self,
        factor: &mut ConstrainedFactor<'_>,
        theta: &Theta,
    ) -> std::result::Result<f64, Breakdown>;
}

fn sparse_factor<'a>(pattern: &'a Pattern, field: impl Sparse + 'a) -> Box<dyn Factor<'a> + 'a> {
    Box::new(SparseFactor(ConstrainedFactor::new(pattern), field))
}

struct SparseFactor<'a, F>(ConstrainedFactor<'a>, F);

impl<'a, F: Sparse> Factor<'a> for SparseFactor<'a, F> {
    fn sparse(&mut self) -> Option<&mut ConstrainedFactor<'a>> {
        Some(&mut self.0)
    }

    fn factorise(&mut self, theta: &Theta, c: &[f64]) -> std::result::Result<f64, Breakdown> {
        self.1.factorise(&mut self.0, theta, c)
    }

    fn factorise_with(
        &mut self,
        theta: &Theta,
        c: &[f64],
        x: &mut [f64],
    ) -> std::result::Result<f64, Breakdown> {
        (self.0).factorise_with(x, |factor| self.1.factorise(factor, theta, c))
    }

    fn apply(&mut self, x: &mut [f64]) {
        self.0.apply(x);
    }

    fn apply_transpose(&mut self, x: &mut [f64]) {
        self.0.apply_transpose(x);
    }

    fn invert(&mut self, x: &mut [f64], unused: &mut dyn FnMut() -> f64) {
        self.0.invert(x, unused);
    }

    fn prior_precision(&mut self, theta: &Theta, out: &mut Precision) {
        self.1.prior_precision(theta, out);
    }

    fn prior_ln_det(&mut self, theta: &Theta) -> std::result::Result<f64, Breakdown> {
        self.1.prior_ln_det(&mut self.0, theta)
    }
}
