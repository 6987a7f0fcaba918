//! What every kind of whitening provides, and the state that it works on.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::expansion::Expansion;
use super::sites::SitesAt;
use crate::error::Breakdown;
use crate::model::parameter::Theta;
use crate::model::precision::Precision;
use crate::model::predictor::Effects;
use crate::numeric::linalg::Snapshot;

/// A value of z, and what follows from it at one θ.
#[derive(Clone)]
pub struct Latent {
    pub z: Vec<f64>,
    pub gamma: DVector<f64>,
    /// u and b, by area.
    pub structured: Vec<f64>,
    pub effect: Vec<f64>,
    /// The terms' effects, by node.
    pub terms: Vec<f64>,
    /// By row: eta, and the log-likelihood's slope.
    pub eta: Vec<f64>,
    pub slope: Vec<f64>,
    /// R without the likelihood's `constant`.
    pub remainder: f64,
    /// Whether `remainder` is −∞ because rounding has swamped eta.
    pub swamped: bool,
    /// Whether it lies inside a trajectory, so that `remainder` need only show whether it is finite.
    pub passing: bool,
    /// R's gradient in eta, unless there is a `surplus`: that is then `slope`.
    pub(super) excess: Vec<f64>,
    /// From a whitening that is approximate: its z'z less the sparse part's sum of squares under the
    /// prior, and what it needs again for the gradient of that.
    pub(super) surplus: Option<f64>,
    pub(super) kept: Vec<f64>,
    /// What an expanded factor adds to 2 R. It is too small to need a gradient.
    pub(super) slack: f64,
}

impl Latent {
    pub fn effects(&self) -> Effects<'_> {
        Effects {
            coefficients: self.gamma.as_slice(),
            areas: &self.effect,
            terms: &self.terms,
        }
    }

    /// Copies the latent vector, but not z or what follows by row.
    pub fn copy_from(&mut self, other: &Self) {
        self.gamma.copy_from(&other.gamma);
        self.structured.copy_from_slice(&other.structured);
        self.effect.copy_from_slice(&other.effect);
        self.terms.copy_from_slice(&other.terms);
    }
}

/// The sites' sum of squares with the sparse part integrated out: a quadratic form in (−γ, 1).
pub struct Form {
    /// Its lower triangle.
    pub matrix: DMatrix<f64>,
    /// For each of γ's pivots, the size of what cancelled in it.
    pub cancelled: DVector<f64>,
}

impl Form {
    /// (−γ, 1): what multiplies the columns of the design and of the sites' means in a residual.
    pub fn contrast(gamma: &DVector<f64>) -> impl Iterator<Item = f64> + '_ {
        gamma.iter().map(|g| -g).chain([1.0])
    }

    /// That, and its product with a `matrix` that has both its triangles.
    pub fn at(&self, gamma: &DVector<f64>) -> (DVector<f64>, DVector<f64>) {
        let contrast = DVector::from_iterator(gamma.len() + 1, Self::contrast(gamma));
        let product = &self.matrix * &contrast;
        (contrast, product)
    }
}

/// The Gaussian sites on each area's effect, given the rest: exp(−½ `weight` (b − `residual`)²).
pub struct AreaSites {
    pub weight: Vec<f64>,
    pub residual: Vec<f64>,
}

impl AreaSites {
    /// For any grouping of the rows into `count` groups. `rest` is eta without the group's effect.
    pub fn pool(sites: &SitesAt, group: &[usize], count: usize, rest: &[f64]) -> Self {
        let (mut weight, mut residual) = (vec![0.0; count], vec![0.0; count]);
        for (j, &a) in group.iter().enumerate() {
            weight[a] += sites.precision[j];
            residual[a] += sites.precision[j] / weight[a] * (sites.mean[j] - rest[j] - residual[a]);
        }
        Self { weight, residual }
    }
}

/// The map z ↦ μ + T z for the sparse part given γ. Here z leaves out γ's coordinates.
pub trait Whitening {
    /// The length of z.
    fn dimension(&self) -> usize;

    /// `loading` is 1 / √ψ by area. Writes `form`, and returns the part of ln Z that it leaves out.
    fn factorise(
        &mut self,
        theta: &Theta,
        sites: &Rc<SitesAt>,
        loading: &[f64],
        form: &mut Form,
    ) -> Result<f64, Breakdown>;

    /// Writes the sparse part of `latent`, from its z and its γ.
    fn apply(&mut self, latent: &mut Latent);

    /// From R's gradient in eta: writes that in z, and adds to `by_gamma` what reaches γ through μ.
    fn apply_transpose(&mut self, latent: &Latent, by_z: &mut [f64], by_gamma: &mut [f64]);

    /// The inverse of `apply`. `unused` fills the coordinates that nothing depends on.
    fn invert(&mut self, latent: &mut Latent, unused: &mut dyn FnMut() -> f64);

    /// Fills an empty `out` with u's prior precision at the θ of `factorise`, without edge mixing.
    fn field_precision(&mut self, theta: &Theta, out: &mut Precision);

    /// `rest` is eta without b.
    fn area_sites(&self, sites: &SitesAt, gamma: &DVector<f64>, rest: &[f64]) -> AreaSites;

    /// Gets ready for `factorise` at the `LANES` values of θ that `upcoming` gives, if that saves time. `factorise`
    /// must follow.
    fn foresee(
        &mut self,
        _upcoming: &dyn Fn(usize) -> Theta,
        _sites: &Rc<SitesAt>,
        _loading: &[f64],
    ) {
    }

    /// The factor that `factorise` made, if it is one that can be expanded.
    fn snapshot(&mut self) -> Option<Snapshot> {
        None
    }

    /// With that: u's mean is these columns times (−γ, 1).
    fn mean_fits(&mut self) -> Vec<f64> {
        Vec::new()
    }

    fn set_expansion(&mut self, _expansion: Option<Rc<Expansion>>) {}
}
