//! Random fields. To add one, implement [`Field`] and name it in [`read`].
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

use crate::error::{Breakdown, Error, Result};
use crate::job::Monitor;
use crate::linalg::{ConstrainedFactor, Pattern};
use crate::math::variance;
use crate::parameter::{Parameters, Theta, Variance};
use crate::value::Value;

pub trait Field: Send + Sync {
    /// Working storage for u. Each chain holds a few.
    fn new_factor(&self) -> Box<dyn Factor + '_>;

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
        Vec::new()
    }

    /// The sets of areas over which u, without its levels, sums to zero.
    fn groups(&self) -> Vec<Vec<usize>> {
        Vec::new()
    }

    /// The part of the field that can pass for a family's noise. It affects speed only.
    fn local_variance(&self) -> Option<Variance> {
        None
    }

    /// Directions of u that `Factor` leaves out. They are sampled with the coefficients.
    fn levels(&self) -> &[Level] {
        &[]
    }

    /// The logarithm of what multiplies each level's precision.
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

    /// Constants that were computed for this map, to be reported once.
    fn notes(&self) -> Vec<(&str, Value)> {
        Vec::new()
    }
}

/// The prior precision of u: by area, and by edge of [`Field::edges`]. Empty if there is no u.
#[derive(Default)]
pub struct Precision {
    pub diagonal: Vec<f64>,
    pub off_diagonal: Vec<f64>,
}

impl Precision {
    /// Multiplies each edge's weight by its ψ.
    pub fn mix_edges(&mut self, edges: &[(usize, usize)], psi: &[f64]) {
        for ((&(i, j), entry), psi) in edges.iter().zip(&mut self.off_diagonal).zip(psi) {
            self.diagonal[i] -= *entry * (psi - 1.0);
            self.diagonal[j] -= *entry * (psi - 1.0);
            *entry *= psi;
        }
    }

    pub fn times(&self, edges: &[(usize, usize)], u: &[f64]) -> Vec<f64> {
        let mut product: Vec<f64> = self.diagonal.iter().zip(u).map(|(q, u)| q * u).collect();
        for (&(i, j), entry) in edges.iter().zip(&self.off_diagonal) {
            product[i] += entry * u[j];
            product[j] += entry * u[i];
        }
        product
    }
}

/// Which of u and v a field has.
#[derive(Debug, Clone, Copy)]
pub struct Parts {
    pub structured: bool,
    pub iid: bool,
}

/// u gains `loading` times a normal variable with mean zero. A `precision` of 0 is flat.
pub struct Level {
    pub loading: Vec<f64>,
    pub precision: f64,
}

/// A square root T of the covariance of u, when data add a precision c to each area.
pub trait Factor {
    /// Returns ln E[exp(−½ Σ c u²)] under the prior of u, up to a constant free of θ and c.
    fn factorise(&mut self, theta: &Theta, c: &[f64]) -> std::result::Result<f64, Breakdown>;

    /// x ← T x
    fn apply(&mut self, x: &mut [f64]);

    /// x ← Tᵀ x, for each of the vectors that fill `x`.
    fn apply_transpose(&mut self, x: &mut [f64]);

    /// x ← T⁻¹ x. `unused` fills the coordinates that T ignores.
    fn invert(&mut self, x: &mut [f64], unused: &mut dyn FnMut() -> f64);

    /// Fills an empty `out`, without edge mixing. `factorise` must follow, unless it came at this θ.
    fn prior_precision(&mut self, theta: &Theta, out: &mut Precision);
}

/// Builds the field that `spec` names, and adds its parameters to `table`.
pub fn read(spec: &Value, table: &mut Parameters, monitor: &Monitor) -> Result<Box<dyn Field>> {
    Ok(match spec.text("name")? {
        "bym" => Box::new(bym::Bym::read(spec, true, table, monitor)?),
        "icar" => Box::new(bym::Bym::read(spec, false, table, monitor)?),
        "leroux" | "car" => Box::new(proper::Proper::read(spec, table, monitor)?),
        "gp" => Box::new(gp::Gp::read(spec, table, monitor)?),
        "iid" => Box::new(iid::Iid::new(table)?),
        "none" => Box::new(iid::Iid::none()),
        "bym2" => Box::new(bym2::Bym2::read(spec, table, monitor)?),
        other => return Err(Error::unknown("field", other)),
    })
}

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
}

fn sparse_factor<'a>(pattern: &'a Pattern, field: impl Sparse + 'a) -> Box<dyn Factor + 'a> {
    Box::new(SparseFactor(ConstrainedFactor::new(pattern), field))
}

struct SparseFactor<'a, F>(ConstrainedFactor<'a>, F);

impl<F: Sparse> Factor for SparseFactor<'_, F> {
    fn factorise(&mut self, theta: &Theta, c: &[f64]) -> std::result::Result<f64, Breakdown> {
        self.1.factorise(&mut self.0, theta, c)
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
}
