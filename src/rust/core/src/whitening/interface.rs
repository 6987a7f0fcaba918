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
    /// By area: u (`structured`), and b (`effect`).
    pub structured: Vec<f64>,
    pub effect: Vec<f64>,
    /// The terms' effects, by node.
    pub terms: Vec<f64>,
    /// By row: eta, and the log-likelihood's slope.
    pub eta: Vec<f64>,
    pub slope: Vec<f64>,
    /// The remainder R, without the likelihood's `constant`.
    pub remainder: f64,
    /// Whether `remainder` is −∞ because rounding has swamped eta.
    pub swamped: bool,
    /// Whether this is an inner point of an HMC trajectory. `remainder` then need only show whether
    /// R is finite.
    pub passing: bool,
    /// By row: R's gradient in eta. If there is a `surplus`, this is not computed and `slope` is
    /// used instead.
    pub(super) excess: Vec<f64>,
    /// Set only by an approximate whitening: z'z over the sparse part, less that part's sum of
    /// squares under the prior. `kept` holds the values that the gradient of this difference needs
    /// again.
    pub(super) surplus: Option<f64>,
    pub(super) kept: Vec<f64>,
    /// The correction that an expanded factor adds to 2 R. It is so small that HMC leaves out its
    /// gradient.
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

    /// Copies the latent vector, but not z or the values by row.
    pub fn copy_from(&mut self, other: &Self) {
        self.gamma.copy_from(&other.gamma);
        self.structured.copy_from_slice(&other.structured);
        self.effect.copy_from_slice(&other.effect);
        self.terms.copy_from_slice(&other.terms);
    }
}

/// The *form*: the sites' sum of squares with the sparse part integrated out, as a quadratic form
/// in (−γ, 1).
pub struct Form {
    /// The form's matrix. Only its lower triangle need be filled.
    pub matrix: DMatrix<f64>,
    /// For each diagonal entry, the size of the terms that cancelled in computing it.
    pub cancelled: DVector<f64>,
}

impl Form {
    /// Returns (−γ, 1). The columns (x, r) times this vector give the residual r − x'γ.
    pub fn contrast(gamma: &DVector<f64>) -> impl Iterator<Item = f64> + '_ {
        gamma.iter().map(|g| -g).chain([1.0])
    }

    /// Returns (−γ, 1), and `matrix` times that vector. Both triangles of `matrix` must be filled.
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
    /// Pools the rows' sites into one site for each of `count` groups, which need not be areas.
    /// `rest` is eta without the group's effect.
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

    /// Computes μ and T at θ. `loading` is 1 / √ψ by area. Writes `form`, and returns the part of
    /// ln Z that the form leaves out.
    fn factorise(
        &mut self,
        theta: &Theta,
        sites: &Rc<SitesAt>,
        loading: &[f64],
        form: &mut Form,
    ) -> Result<f64, Breakdown>;

    /// Writes the sparse part of `latent`, from its z and its γ.
    fn apply(&mut self, latent: &mut Latent);

    /// Given R's gradient in eta, writes R's gradient in z to `by_z`. Also adds to `by_gamma` the
    /// gradient that arises because μ depends on γ.
    fn apply_transpose(&mut self, latent: &Latent, by_z: &mut [f64], by_gamma: &mut [f64]);

    /// The inverse of `apply`. `unused` fills the coordinates that nothing depends on.
    fn invert(&mut self, latent: &mut Latent, unused: &mut dyn FnMut() -> f64);

    /// Fills an empty `out` with u's prior precision at the θ of `factorise`, without edge mixing.
    fn field_precision(&mut self, theta: &Theta, out: &mut Precision);

    /// Returns the sites on the areas' effects b, given the rest. `rest` is eta without b.
    fn area_sites(&self, sites: &SitesAt, gamma: &DVector<f64>, rest: &[f64]) -> AreaSites;

    /// Prepares for `factorise` at the next `LANES` values of θ, which `upcoming` gives, if that
    /// saves time. `factorise` must be called again before T is used.
    fn foresee(
        &mut self,
        _upcoming: &dyn Fn(usize) -> Theta,
        _sites: &Rc<SitesAt>,
        _loading: &[f64],
    ) {
    }

    /// Returns a copy of the factor that `factorise` made, if that kind of factor can be expanded.
    fn snapshot(&mut self) -> Option<Snapshot> {
        None
    }

    /// Returns the columns whose product with (−γ, 1) is u's mean, under the factor of `snapshot`.
    fn mean_fits(&mut self) -> Vec<f64> {
        Vec::new()
    }

    fn set_expansion(&mut self, _expansion: Option<Rc<Expansion>>) {}
}
