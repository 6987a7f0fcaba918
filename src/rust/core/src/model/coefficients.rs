//! Regression coefficients, and the well-conditioned coordinates in which they are sampled.
//!
//! A coefficient with a flat, normal or Student-t prior is *latent*, which means Gaussian given θ.
//! The latent coefficients are β = `reference` + A γ. The matrix A (`basis`) makes a rough
//! posterior precision of γ the identity, so that no covariate's unit or origin matters. A fixed or
//! bounded coefficient belongs to θ instead. The field's levels (see `FlatLevel`) are sampled here
//! too, and come after the latent coefficients.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::Design;
use crate::error::{Error, Result};
use crate::model::field::FlatLevel;
use crate::model::likelihood::Likelihood;
use crate::model::parameter::{Guess, Handle, Parameters, Role, Theta};
use crate::model::prior::{Conjugate, Tails};
use crate::monitor::Monitor;
use crate::numeric::math::{axpy, column, dot, mean, variance};

/// The largest standard deviation that a coefficient's part of eta may have, in units of eta.
/// Beyond it, that part cancels with the areas' effects b, and eta is lost to rounding.
const WIDEST: f64 = 1e9;

pub struct Coefficients {
    /// Where the coefficient of each column of the user's design is held: in γ, or in θ.
    places: Vec<Place>,
    priors: Vec<GaussianPrior>,
    first_level: usize,
    reference: DVector<f64>,
    basis: DMatrix<f64>,
    /// The design matrix X times `reference`, for the observed rows.
    base: Vec<f64>,
    least_pivots: Vec<f64>,
    /// The coefficients that belong to θ, each with its column of the design.
    outside: Vec<(Handle, Vec<f64>)>,
}

enum Place {
    Latent(usize),
    Outside(Handle),
}

/// The prior N(`mean`, 1 / (`precision` · `weight`)). A precision of 0 makes it flat. The `weight`
/// is the mixing variable of a Student-t prior, and is 1 if absent.
struct GaussianPrior {
    mean: f64,
    precision: f64,
    weight: Option<Handle>,
}

impl GaussianPrior {
    /// Reads the prior of a coefficient. Returns None if it is not a scale mixture of normals.
    fn new(name: &str, table: &mut Parameters) -> Result<Option<Self>> {
        let (mean, sd, weight) = match table.declared(name)?.conjugate() {
            Some(Conjugate::Normal { mean, sd }) => (mean, sd, None),
            Some(Conjugate::Student { df, mean, scale }) => {
                let parent = table.add_parent(name)?;
                let df = parent.or_else(|| df.map(|df| table.constant(df)));
                let (prior, guess) = (Arc::new(Tails::Student), Guess::Near(1.0));
                (
                    mean,
                    scale,
                    Some(table.add_with(None, prior, df, Role::Passive, guess)),
                )
            }
            _ => return Ok(None),
        };
        Ok(Some(Self {
            mean,
            precision: sd.powi(-2),
            weight,
        }))
    }

    /// The part of the log-density at `beta` that changes with the weight or with `beta`.
    fn ln_density(&self, ln_weight: f64, beta: f64) -> f64 {
        0.5 * (ln_weight - self.precision * ln_weight.exp() * (beta - self.mean).powi(2))
    }
}

impl Coefficients {
    /// Returns the coefficients, and the design matrix X A of γ for the observed rows.
    pub fn new(
        given: &Design<'_>,
        observed: &[usize],
        likelihood: &dyn Likelihood,
        levels: &[FlatLevel],
        table: &mut Parameters,
        monitor: &Monitor,
    ) -> Result<(Self, Vec<f64>)> {
        let rows = &given.predictor;
        let origin = table.origin();
        let rough = (0..observed.len()).map(|j| {
            let (peak, curvature) = likelihood.rough_site(j);
            (peak, curvature * likelihood.site_scale(&origin, j))
        });
        let (mut peaks, weights): (Vec<f64>, Vec<f64>) = rough.unzip();
        let (mut places, mut priors, mut outside) = (Vec::new(), Vec::new(), Vec::new());
        let mut design = Vec::new();
        for (k, name) in given.names.iter().enumerate() {
            let x: Vec<f64> = observed.iter().map(|&j| rows.covariate(k)[j]).collect();
            if let Some(prior) = GaussianPrior::new(name, table)? {
                places.push(Place::Latent(priors.len()));
                priors.push(prior);
                design.extend(x);
            } else {
                let handle = table.add(name, Role::Active, guess(&x, &peaks, &weights))?;
                axpy(-table.origin()[handle], &x, &mut peaks);
                places.push(Place::Outside(handle));
                outside.push((handle, x));
            }
        }
        let first_level = priors.len();
        for level in levels {
            design.extend(observed.iter().map(|&j| level.loading[rows.area[j]]));
            priors.push(GaussianPrior {
                mean: 0.0,
                precision: level.precision,
                weight: None,
            });
        }
        let mut coefficients = Self {
            places,
            first_level,
            reference: DVector::zeros(priors.len()),
            basis: DMatrix::identity(priors.len(), priors.len()),
            priors,
            base: vec![0.0; observed.len()],
            least_pivots: Vec::new(),
            outside,
        };
        coefficients.orthonormalise(&mut design, &peaks, &weights, table, monitor)?;
        let least_pivot = |k: usize| {
            let reach =
                (column(&design, observed.len(), k).iter()).fold(0.0, |most, x| x.abs().max(most));
            (reach / table.unit).min(1.0) / WIDEST
        };
        coefficients.least_pivots = (0..coefficients.len()).map(least_pivot).collect();
        Ok((coefficients, design))
    }

    /// Finds A by Gram–Schmidt orthonormalisation of the `design` under the rough posterior
    /// precision, and sets `reference` to the rough posterior mean.
    fn orthonormalise(
        &mut self,
        design: &mut [f64],
        peaks: &[f64],
        weights: &[f64],
        table: &Parameters,
        monitor: &Monitor,
    ) -> Result<()> {
        let (n, p) = (weights.len(), self.len());
        let (theta, ln_level_weight) = (table.origin(), -2.0 * table.unit.ln());
        let precision = DVector::from_fn(p, |k, _| {
            self.priors[k].precision * self.ln_weight(k, &theta, ln_level_weight).exp()
        });
        let means = DVector::from_iterator(p, self.priors.iter().map(|b| b.mean));
        for k in 0..p {
            monitor.check()?;
            let (x, later) = design[k * n..].split_at_mut(n);
            let mut weighted: Vec<f64> = x.iter().zip(weights).map(|(x, w)| x * w).collect();
            let on_prior = self.basis.column(k).component_mul(&precision);
            let norm = (dot(&weighted, x) + on_prior.dot(&self.basis.column(k))).sqrt();
            if !(norm > 0.0 && norm.is_finite()) {
                let problem = "the data and priors do not determine the coefficients";
                return Err(Error::Numerical(problem.into()));
            }
            x.iter_mut().chain(&mut weighted).for_each(|x| *x /= norm);
            let (a, on_prior) = (self.basis.column(k) / norm, on_prior / norm);
            self.basis.set_column(k, &a);
            for l in k + 1..p {
                let other = &mut later[(l - k - 1) * n..(l - k) * n];
                let overlap = dot(&weighted, other) + on_prior.dot(&self.basis.column(l));
                axpy(-overlap, x, other);
                self.basis.column_mut(l).axpy(-overlap, &a, 1.0);
            }
            let fitted = dot(&weighted, peaks) - dot(&weighted, &self.base)
                + on_prior.dot(&(&means - &self.reference));
            self.reference.axpy(fitted, &a, 1.0);
            axpy(fitted, x, &mut self.base);
        }
        Ok(())
    }

    /// The length of γ.
    pub fn len(&self) -> usize {
        self.priors.len()
    }

    /// The smallest Cholesky pivot (root of the conditional precision) of γ's coordinate k at which
    /// eta can still be computed. The limit is set on the scale of eta, since one very precise row
    /// can make γ's own unit arbitrarily small.
    pub fn least_pivot(&self, k: usize) -> f64 {
        self.least_pivots[k]
    }

    /// Writes the regression's part of eta at γ = 0.
    pub fn base(&self, theta: &Theta, out: &mut [f64]) {
        out.copy_from_slice(&self.base);
        for (handle, x) in &self.outside {
            axpy(theta[*handle], x, out);
        }
    }

    /// The coefficients that belong to θ.
    pub fn outside(&self) -> impl Iterator<Item = Handle> + '_ {
        self.outside.iter().map(|(handle, _)| *handle)
    }

    fn ln_weight(&self, k: usize, theta: &Theta, of_levels: f64) -> f64 {
        match self.priors[k].weight {
            Some(weight) => theta.point(weight).ln,
            None if k >= self.first_level && self.priors[k].precision > 0.0 => of_levels,
            None => 0.0,
        }
    }

    /// Adds the prior of γ to the first rows and columns of the precision `p` and the linear term
    /// `h`. Its log-density is ½ (ln w − k − γ'Pγ) + h'γ, where w is the product of the priors'
    /// weights and k is the quadratic form at γ = 0. Returns ln w and k.
    pub fn add_prior(
        &self,
        theta: &Theta,
        ln_level_weight: f64,
        p: &mut DMatrix<f64>,
        h: &mut DVector<f64>,
    ) -> (f64, f64) {
        let (mut ln_weights, mut squares) = (0.0, 0.0);
        for (k, prior) in self.priors.iter().enumerate() {
            if prior.precision > 0.0 {
                let ln_weight = self.ln_weight(k, theta, ln_level_weight);
                let (a, precision) = (
                    self.basis.row(k).transpose(),
                    prior.precision * ln_weight.exp(),
                );
                p.view_mut((0, 0), (a.len(), a.len()))
                    .ger(precision, &a, &a, 1.0);
                h.rows_mut(0, a.len())
                    .axpy(precision * (prior.mean - self.reference[k]), &a, 1.0);
                ln_weights += ln_weight;
                squares += precision * (prior.mean - self.reference[k]).powi(2);
            }
        }
        (ln_weights, squares)
    }

    /// Whether a passive parameter enters the prior of γ.
    pub fn has_weights(&self) -> bool {
        self.priors.iter().any(|prior| prior.weight.is_some())
    }

    /// Returns the latent coefficients β, from the first coordinates of `gamma`.
    pub fn latent(&self, gamma: &DVector<f64>) -> DVector<f64> {
        &self.reference + &self.basis * gamma.rows(0, self.len())
    }

    /// Moves `gamma` so that the user's `k`-th coefficient has this `value`, if it is latent.
    pub fn assign(&self, k: usize, value: f64, gamma: &mut DVector<f64>) {
        if let Place::Latent(k) = self.places[k] {
            let mut step = DVector::zeros(self.len());
            step[k] = value - self.latent(gamma)[k];
            self.basis.solve_upper_triangular_mut(&mut step);
            axpy(1.0, step.as_slice(), gamma.as_mut_slice());
        }
    }

    /// The terms of the latent coefficients' log prior that change with `handle`.
    pub fn ln_prior_around(&self, theta: &Theta, handle: Handle, latent: &DVector<f64>) -> f64 {
        let pairs = self.priors.iter().zip(latent);
        let touched = pairs.filter(|(prior, _)| prior.weight == Some(handle));
        touched
            .map(|(prior, &b)| prior.ln_density(theta.point(handle).ln, b))
            .sum()
    }

    /// Returns the values of the field's levels, which are the last of the `latent` coefficients.
    pub fn levels<'a>(&self, latent: &'a DVector<f64>) -> &'a [f64] {
        &latent.as_slice()[self.first_level..]
    }

    /// Appends β, in the order of the user's design.
    pub fn report(&self, theta: &Theta, latent: &DVector<f64>, out: &mut Vec<f64>) {
        out.extend(self.places.iter().map(|place| match *place {
            Place::Latent(k) => latent[k],
            Place::Outside(handle) => theta[handle],
        }));
    }
}

/// Guesses the value of a bounded coefficient whose covariate is `x`. The guess is the data's mean
/// level for an intercept, and 0 for any other coefficient.
fn guess(x: &[f64], peaks: &[f64], weights: &[f64]) -> Guess {
    let size = (dot(x, x) / x.len() as f64).sqrt();
    if x.len() < 2 || size == 0.0 {
        return Guess::Around(0.0, 1.0);
    }
    let level = dot(peaks, weights) / weights.iter().sum::<f64>();
    let is_intercept = x.iter().all(|&value| value == x[0]);
    let error = (variance(peaks) + 1.0 / mean(weights)).sqrt().min(1e100) / size;
    Guess::Around(if is_intercept { level / x[0] } else { 0.0 }, 0.3 * error)
}
