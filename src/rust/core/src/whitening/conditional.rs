//! The Gaussian distribution of the latent vector given θ and the sites. It provides the marginal
//! likelihood Z(θ), the map from z to eta, and the remainder R, which is the true log-likelihood
//! minus that of the sites.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::dense::{Cavity, DenseFactor};
use super::expansion::Expansion;
use super::interface::{AreaSites, Form, Latent, Whitening};
use super::partition::Partition;
use super::sites::SitesAt;
use crate::error::Breakdown;
use crate::model::mixing::Mixing;
use crate::model::parameter::Theta;
use crate::model::precision::Precision;
use crate::model::predictor::Effects;
use crate::model::Model;
use crate::numeric::linalg::Snapshot;
use crate::numeric::math::{normal, squared_length, sum_pairs, Random};
use crate::numeric::simd::wide;

pub struct Conditional<'a> {
    model: &'a Model,
    partition: &'a Partition,
    pub theta: Theta,
    pub sites: Rc<SitesAt>,
    /// By area: ln ψ, and 1 / √ψ.
    pub ln_psi: Vec<f64>,
    pub loading: Vec<f64>,
    whitening: Box<dyn Whitening + 'a>,
    form: Form,
    /// The part of `ln_marginal` that `change_dense` can reuse. It comes from the sparse factor,
    /// the likelihood's `constant`, and the prior of any areas' ψ.
    ln_sparse: f64,
    dense: DenseFactor,
    /// ln p(θ) + ln Z(θ), plus the likelihood's `constant`.
    pub ln_marginal: f64,
}

/// The state that `undo` needs to reverse a `change_dense`.
pub struct Previous {
    theta: Theta,
    dense: DenseFactor,
    ln_marginal: f64,
}

impl<'a> Conditional<'a> {
    pub(super) fn new(
        model: &'a Model,
        partition: &'a Partition,
        whitening: Box<dyn Whitening + 'a>,
        theta: Theta,
        sites: Rc<SitesAt>,
    ) -> Self {
        let (m, p) = (model.areas(), partition.columns);
        Self {
            model,
            partition,
            theta,
            sites,
            ln_psi: vec![0.0; m],
            loading: vec![1.0; m],
            whitening,
            form: Form {
                matrix: DMatrix::zeros(p + 1, p + 1),
                cancelled: DVector::zeros(p + 1),
            },
            ln_sparse: f64::NAN,
            dense: DenseFactor::default(),
            ln_marginal: f64::NAN,
        }
    }

    pub fn new_latent(&self) -> Latent {
        let (n, m, p) = (
            self.model.rows(),
            self.model.areas(),
            self.partition.columns,
        );
        Latent {
            z: vec![0.0; p + self.whitening.dimension()],
            gamma: DVector::zeros(p),
            structured: vec![0.0; m],
            effect: vec![0.0; m],
            terms: vec![0.0; self.model.predictor.nodes()],
            eta: vec![0.0; n],
            slope: vec![0.0; n],
            remainder: 0.0,
            swamped: false,
            passing: false,
            excess: vec![0.0; n],
            surplus: None,
            kept: Vec::new(),
            slack: 0.0,
        }
    }

    /// Brings everything up to date with `theta` and `sites`.
    pub fn factorise(&mut self) -> Result<(), Breakdown> {
        self.ln_sparse = self.sites.ln_constant;
        if let Mixing::Area(mixing) = &self.model.mixing {
            self.ln_sparse += mixing.restore(&self.theta, &mut self.ln_psi, &mut self.loading);
        }
        self.ln_sparse +=
            (self.whitening).factorise(&self.theta, &self.sites, &self.loading, &mut self.form)?;
        self.factorise_dense()
    }

    /// Prepares for the `upcoming` values of θ, as in [`Whitening::foresee`].
    pub fn foresee(&mut self, upcoming: &dyn Fn(usize) -> Theta, sites: &Rc<SitesAt>) {
        self.whitening.foresee(upcoming, sites, &self.loading);
    }

    fn factorise_dense(&mut self) -> Result<(), Breakdown> {
        self.dense = DenseFactor::new(self.model, self.partition, &self.theta, &self.form)?;
        self.ln_marginal = self.model.parameters.ln_prior(&self.theta) + self.ln_sparse
            - self.dense.ln_root
            + 0.5 * (self.dense.ln_prior_det - self.dense.least_squares);
        self.ln_marginal.is_finite().then_some(()).ok_or(Breakdown)
    }

    /// Moves to a `theta` that differs only in γ's prior, so that the sparse factor stays valid. If
    /// the factorisation fails, nothing changes.
    pub fn change_dense(&mut self, theta: Theta) -> Result<Previous, Breakdown> {
        let previous = Previous {
            theta: std::mem::replace(&mut self.theta, theta),
            dense: std::mem::take(&mut self.dense),
            ln_marginal: self.ln_marginal,
        };
        match self.factorise_dense() {
            Ok(()) => Ok(previous),
            Err(cause) => {
                self.undo(previous);
                Err(cause)
            }
        }
    }

    pub fn undo(&mut self, previous: Previous) {
        (self.theta, self.dense) = (previous.theta, previous.dense);
        self.ln_marginal = previous.ln_marginal;
    }

    /// Refactorises the dense block after a change in γ's prior, and moves z so that the latent
    /// vector stays as it is.
    pub fn rewhiten_dense(&mut self, latent: &mut Latent) -> Result<(), Breakdown> {
        self.factorise_dense()?;
        self.dense
            .invert(&latent.gamma, &mut latent.z[..self.partition.columns]);
        Ok(())
    }

    /// Returns the cavity of all the dense terms, with the coefficients not yet integrated out.
    pub fn cavity(&self) -> Cavity<'a> {
        Cavity::new(self.model, self.partition, &self.theta, &self.form)
    }

    /// Fills in all of `latent` from its z.
    pub fn evaluate(&mut self, latent: &mut Latent) {
        self.dense
            .apply(&latent.z[..self.partition.columns], &mut latent.gamma);
        (self.partition).write_effects(self.model, latent.gamma.as_slice(), &mut latent.terms);
        self.whitening.apply(latent);
        self.evaluate_rows(latent);
    }

    /// The inverse of `evaluate`: finds z from the latent vector. Coordinates that nothing depends
    /// on are drawn afresh.
    pub fn whiten(&mut self, latent: &mut Latent, rng: &mut Random) {
        self.dense
            .invert(&latent.gamma, &mut latent.z[..self.partition.columns]);
        self.whitening.invert(latent, &mut || normal(rng));
        self.evaluate_rows(latent);
    }

    /// Writes eta without b to `latent.eta`. Returns the sites on the areas' effects b, given the
    /// rest of eta.
    pub fn area_sites(&self, latent: &mut Latent) -> AreaSites {
        let effects = Effects {
            coefficients: latent.gamma.as_slice(),
            areas: &[],
            terms: &latent.terms,
        };
        (self.model.predictor).add_to(&self.sites.base, effects, &mut latent.eta);
        self.whitening
            .area_sites(&self.sites, &latent.gamma, &latent.eta)
    }

    pub fn snapshot(&mut self) -> Option<Snapshot> {
        self.whitening.snapshot()
    }

    pub fn mean_fits(&mut self) -> Vec<f64> {
        self.whitening.mean_fits()
    }

    pub fn set_expansion(&mut self, expansion: Option<Rc<Expansion>>) {
        self.whitening.set_expansion(expansion);
    }

    /// u's prior precision, without edge mixing.
    pub fn field_precision(&mut self) -> Precision {
        let mut precision = Precision::default();
        self.whitening.field_precision(&self.theta, &mut precision);
        precision
    }

    fn evaluate_rows(&self, latent: &mut Latent) {
        let effects = Effects {
            coefficients: latent.gamma.as_slice(),
            areas: &latent.effect,
            terms: &latent.terms,
        };
        (self.model.predictor).add_to(&self.sites.base, effects, &mut latent.eta);
        // `excess` serves as scratch space until its final value is written below.
        let (eta, slope, excess) = (&latent.eta[..], &mut latent.slope, &mut latent.excess);
        let ln_likelihood = (self.model.likelihood).evaluate(&self.theta, eta, slope, excess);
        if let Some(surplus) = latent.surplus {
            let (contrast, product) = self.form.at(&latent.gamma);
            let remainder = ln_likelihood + 0.5 * (contrast.dot(&product) + surplus);
            latent.swamped = remainder.is_nan() && ln_likelihood.is_finite();
            latent.remainder = remainder.max(f64::NEG_INFINITY);
            return;
        }
        let (t, w) = (&self.sites.mean, &self.sites.precision);
        if latent.passing && ln_likelihood.is_finite() {
            let rows = excess
                .iter_mut()
                .zip(eta.iter().zip(t))
                .zip(slope.iter().zip(w));
            wide!(rows.for_each(|((out, (eta, t)), (slope, w))| *out = slope + w * (eta - t)));
            (latent.swamped, latent.remainder) = (false, ln_likelihood);
            return;
        }
        let rows = excess.iter_mut().zip(eta).zip(t);
        wide!(rows.for_each(|((gap, eta), t)| *gap = eta - t));
        let squares = sum_pairs(excess, w, |gap, w| w * gap * gap);
        let rows = excess.iter_mut().zip(&*slope).zip(w);
        wide!(rows.for_each(|((gap, slope), w)| *gap = slope + w * *gap));
        // The sum of squares over the sites and the prior together is its least value plus z'z. If
        // the sites' part alone is larger, eta has been lost to rounding, and R would wrongly
        // favour this state.
        let sound = squares <= 1.001 * (self.dense.least_squares + squared_length(&latent.z)) + 1.0;
        latent.swamped = !sound && ln_likelihood.is_finite();
        latent.remainder = if sound {
            ln_likelihood + 0.5 * (squares + latent.slack)
        } else {
            f64::NEG_INFINITY
        };
    }

    /// Writes the gradient of R in z, by applying the transpose of the map in `evaluate`.
    pub fn gradient(&mut self, latent: &Latent, out: &mut [f64]) {
        let p = self.partition.columns;
        let by_eta = latent.surplus.map_or(&latent.excess, |_| &latent.slope);
        let mut by_gamma = self.partition.transpose(self.model, by_eta);
        (self.whitening).apply_transpose(latent, &mut out[p..], by_gamma.as_mut_slice());
        if latent.surplus.is_some() {
            by_gamma -= self.form.at(&latent.gamma).1.rows(0, p);
        }
        self.dense.apply_transpose(&mut by_gamma);
        out[..p].copy_from_slice(by_gamma.as_slice());
    }
}
